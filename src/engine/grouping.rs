//! Slices the model for each property, and lets properties share a build where that is cheaper than
//! one each.

use crate::ir::{Expr, Instance, Slot};
use crate::passes::{Cone, Demand, Reduction, Slicer, observed_by};
use crate::settings::{Reductions, Settings};
use std::cmp::Reverse;
use std::sync::Arc;

/// A property joins a build whose further variables have no more bits than this. Solving it there
/// costs a little more, and saves a build.
const SPARE_BITS: u32 = 2;

/// Properties that one build serves.
#[derive(Clone)]
pub struct Group {
    /// Their positions among all that were asked.
    pub members: Vec<usize>,
    pub properties: Vec<Expr>,
    pub instance: Arc<Instance>,
    /// Whether that is less than the whole.
    pub is_sliced: bool,
    pub reduction: Reduction,
    pub settings: Settings,
}

impl Group {
    /// One property of an instance as it is.
    pub fn alone(instance: &Arc<Instance>, property: &Expr, settings: Settings) -> Group {
        Group {
            members: vec![0],
            properties: vec![property.clone()],
            instance: instance.clone(),
            is_sliced: false,
            reduction: Reduction::default(),
            settings,
        }
    }

    /// The same, with states merged in the ways that its properties allow.
    pub fn reduced(&self, wanted: Reductions) -> Group {
        let mut group = self.clone();
        if Demand::of(&self.properties, &self.instance).may_slice {
            group.reduction = Reduction::of(&self.instance, &self.properties, wanted);
        }
        if !group.reduction.orbits.is_empty() {
            group.reduction.arrange(Arc::make_mut(&mut group.instance));
        }
        group
    }
}

/// What a property needs of the model.
struct Need {
    /// `None` if it must not be sliced.
    cone: Option<Cone>,
    demand: Demand,
    /// Whether its cost lies in taking steps, and so grows with the model more than a build's does.
    takes_steps: bool,
}

impl Need {
    fn has(&self, variable: usize) -> bool {
        self.cone.as_ref().is_none_or(|cone| cone.variables[variable])
    }

    fn bits(&self, instance: &Instance) -> u32 {
        let slots = instance.slots.iter().enumerate().filter(|(variable, _)| self.has(*variable));
        slots.filter_map(|(_, slot)| *slot).map(Slot::bits).sum()
    }

    /// Whether the build for this can take a property that needs `other`.
    fn serves(&self, other: &Need, instance: &Instance) -> bool {
        let has_variables =
            (0..instance.slots.len()).all(|variable| self.has(variable) || !other.has(variable));
        let has_modules = match (&self.cone, &other.cone) {
            (Some(cone), Some(theirs)) => {
                cone.modules.iter().zip(&theirs.modules).all(|(own, theirs)| *own || !theirs)
            }
            (own, _) => own.is_none() || !own.iter().any(|cone| cone.variables.contains(&false)),
        };
        // More variables make more intervals in a step, of which some methods take only a few.
        let spare = if other.takes_steps || instance.has_intervals() { 0 } else { SPARE_BITS };
        // A build stops only where all its properties allow, so a goal and a horizon must not
        // cancel each other.
        let stops_alike = match (self.demand.horizon, other.demand.horizon) {
            (None, Some(_)) => self.demand.settled.is_none() || other.demand.settled.is_some(),
            (own, theirs) => own.is_some() == theirs.is_some(),
        };
        has_variables
            && has_modules
            && stops_alike
            && self.bits(instance) <= other.bits(instance) + spare
    }
}

/// In the order of their first members.
pub(super) fn groups(
    instance: &Arc<Instance>,
    properties: &[Expr],
    settings: Settings,
) -> Vec<Group> {
    let mut slicer = Slicer::new(instance);
    let mut need_of = |property: &Expr| {
        let alone = std::slice::from_ref(property);
        let demand = Demand::of(alone, instance);
        let mut takes_steps = false;
        property.for_each_query(|query, _| {
            takes_steps |=
                query.window().is_some_and(|window| window.from.is_some() || window.to.is_some())
        });
        let cone = demand.may_slice.then(|| slicer.cone(observed_by(alone, instance)));
        Need { cone, demand, takes_steps }
    };
    let needs: Vec<Need> = properties.iter().map(&mut need_of).collect();
    // The greatest needs come first, so that the others can join them.
    let mut order: Vec<usize> = (0..needs.len()).collect();
    order.sort_by_cached_key(|&index| {
        (Reverse(needs[index].bits(instance)), needs[index].demand.horizon.is_some())
    });
    let mut gathered: Vec<Vec<usize>> = Vec::new();
    for index in order {
        match gathered.iter_mut().rfind(|members| needs[members[0]].serves(&needs[index], instance))
        {
            Some(members) => members.push(index),
            None => gathered.push(vec![index]),
        }
    }
    let group = |mut members: Vec<usize>| {
        let sliced = needs[members[0]].cone.as_ref().and_then(|cone| slicer.instance_of(cone));
        members.sort_unstable();
        Group {
            properties: members.iter().map(|&index| properties[index].clone()).collect(),
            members,
            is_sliced: sliced.is_some(),
            reduction: Reduction::default(),
            settings,
            instance: sliced.map_or_else(|| instance.clone(), Arc::new),
        }
    };
    let mut groups: Vec<Group> = gathered.into_iter().map(group).collect();
    groups.sort_by_key(|group| group.members[0]);
    groups
}
