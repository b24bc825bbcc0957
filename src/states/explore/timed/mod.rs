//! Models in which more happens than steps: events in continuous time after which the modules
//! settle, tests on a schedule, and coins that fall before the start.
//!
//! Each kind of move becomes a plain instance of its own, so the one successor generator serves
//! them all.

mod build;
mod mover;
mod nodes;
mod settle;
mod unroll;
mod untimed;
mod walk;

pub(super) use build::build;
pub use untimed::Untimed;
pub use walk::{Clock, Simulator, Walker};

use super::{Explorer, Request};
use crate::ir::{ActionId, Instance, MOST_PHASES, Timeline};
use crate::model::Graph;
use crate::source::{Code, Fallible};

/// The tests of a built model.
pub struct Tests {
    pub timeline: Timeline,
    /// By round, where it takes each state. In discrete time it acts on the outcome of a step, which
    /// is not seen before that.
    pub jumps: Vec<Graph>,
    /// The states in which the timeline's cycle can begin.
    pub at_cycle: Vec<usize>,
}

/// Something for each kind of move.
struct Kinds<T> {
    step: T,
    start: T,
    /// Only in continuous time.
    events: Option<T>,
    rounds: Vec<T>,
}

impl<T> Kinds<T> {
    fn map<'a, U>(&'a self, mut convert: impl FnMut(&'a T) -> U) -> Kinds<U> {
        Kinds {
            step: convert(&self.step),
            start: convert(&self.start),
            events: self.events.as_ref().map(&mut convert),
            rounds: self.rounds.iter().map(convert).collect(),
        }
    }
}

/// An instance, taken apart.
pub struct Dynamics {
    kinds: Kinds<(Instance, Request)>,
    timeline: Option<Timeline>,
}

impl Dynamics {
    /// The `request` is for its steps.
    pub fn new(instance: &Instance, request: Request) -> Fallible<Dynamics> {
        let timeline = timeline(instance)?;
        let plain = |instance: Instance| (instance, Request::default());
        let rounds = timeline.iter().flat_map(|timeline| &timeline.rounds).map(|due| {
            plain(instance.only(ActionId::TEST, |module| {
                module.schedule.iter().any(|schedule| due.contains(schedule))
            }))
        });
        let step = match instance.is_timed() {
            true => instance.only(ActionId::UNNAMED, |_| true),
            false => instance.clone(),
        };
        let kinds = Kinds {
            step: (step, request),
            start: plain(instance.only(ActionId::START, |_| true)),
            events: instance.settles.then(|| plain(instance.only(ActionId::EVENT, |_| true))),
            rounds: rounds.collect(),
        };
        Ok(Dynamics { kinds, timeline })
    }

    fn explorers(&self) -> Kinds<Explorer<'_>> {
        self.kinds.map(|(instance, request)| Explorer::new(instance, request))
    }
}

fn timeline(instance: &Instance) -> Fallible<Option<Timeline>> {
    let mut tested = instance.modules.iter().filter(|module| module.schedule.is_some());
    let Some(first) = tested.next() else { return Ok(None) };
    let too_long = || {
        let message = format!("the tests do not repeat within {MOST_PHASES} of them");
        Code::StepLimit
            .error(message)
            .at(first.span, "this mode is tested, with others")
            .help("choose periods that divide a common one, such as 730 h, 4380 h and 1 y")
    };
    Ok(Some(Timeline::of(&instance.schedules()).ok_or_else(too_long)?))
}
