//! Partitions of a set of states, as diagrams whose leaves number the classes.
//!
//! Outside the set, such a diagram is false. So `and` restricts one, and `or` joins two that do not
//! overlap.

use super::bdd::Bdd;
use super::table::{BOTTOM, Level, Made, Manager, Node, Tag};
use hashbrown::HashMap;

/// Below every variable.
const LEAF: Level = BOTTOM - 1;

pub struct Partition {
    pub diagram: Bdd,
    /// How many numbers have been given out.
    numbers: u32,
}

/// One refinement: by class and key, the class of its states from now on.
struct Split {
    classes: HashMap<(Bdd, Bdd), Bdd>,
    /// The classes that some part has been left with.
    kept: Option<hashbrown::HashSet<Bdd>>,
    done: HashMap<(Bdd, Bdd), Bdd>,
}

/// A node of a finished partition.
pub enum Fork {
    Outside,
    Class,
    /// Its children are positions in the list, and come before it.
    Test {
        level: Level,
        children: [u32; 2],
    },
}

impl Partition {
    /// With one class.
    pub fn of(states: Bdd, manager: &mut Manager) -> Made<Partition> {
        let mut partition = Partition { diagram: Bdd::FALSE, numbers: 0 };
        let class = partition.new_class(manager);
        partition.diagram = manager.and(states, class)?;
        Ok(partition)
    }

    fn new_class(&mut self, manager: &mut Manager) -> Bdd {
        self.numbers += 1;
        Bdd(manager.intern(Node { level: LEAF, low: self.numbers, high: 0 }))
    }

    /// Parts the states of a set from the others.
    pub fn separate(&mut self, states: Bdd, manager: &mut Manager) -> Made<()> {
        self.refine(states, false, manager).map(|_| ())
    }

    /// Parts states with different `keys`, and tells whether there were any. Each class has keys in
    /// all of its states or in none.
    pub fn split(&mut self, keys: Bdd, manager: &mut Manager) -> Made<bool> {
        self.refine(keys, true, manager)
    }

    /// Where it `keeps` numbers, most of the diagram stays as it is, and so do the cached results.
    fn refine(&mut self, keys: Bdd, keeps: bool, manager: &mut Manager) -> Made<bool> {
        let kept = keeps.then(Default::default);
        let split = &mut Split { classes: HashMap::new(), kept, done: HashMap::new() };
        let before = self.diagram;
        self.diagram = self.paired(before, keys, split, manager)?;
        Ok(self.diagram != before)
    }

    fn paired(
        &mut self,
        set: Bdd,
        key: Bdd,
        split: &mut Split,
        manager: &mut Manager,
    ) -> Made<Bdd> {
        if set == Bdd::FALSE || key == Bdd::FALSE {
            return Ok(set);
        }
        let level = manager.level(set).min(manager.level(key));
        if level >= LEAF {
            let class = || match split.kept.as_mut().is_some_and(|kept| kept.insert(set)) {
                true => set,
                false => self.new_class(manager),
            };
            return Ok(*split.classes.entry((set, key)).or_insert_with(class));
        }
        if let Some(&known) = split.done.get(&(set, key)) {
            return Ok(known);
        }
        manager.step()?;
        let [owns, keys] = [set, key].map(|part| manager.cofactors(part, level));
        let low = self.paired(owns[0], keys[0], split, manager)?;
        let high = self.paired(owns[1], keys[1], split, manager)?;
        let result = manager.branch(level, low, high);
        split.done.insert((set, key), result);
        Ok(result)
    }

    /// Its nodes, with the root last.
    pub fn forks(&self, manager: &Manager) -> Vec<Fork> {
        fn list(set: Bdd, manager: &Manager, all: &mut (Vec<Fork>, HashMap<Bdd, u32>)) -> u32 {
            if let Some(&known) = all.1.get(&set) {
                return known;
            }
            let fork = match manager.level(set) {
                BOTTOM => Fork::Outside,
                LEAF => Fork::Class,
                level => {
                    let children =
                        manager.cofactors(set, level).map(|cofactor| list(cofactor, manager, all));
                    Fork::Test { level, children }
                }
            };
            all.0.push(fork);
            *all.1.entry(set).or_insert(all.0.len() as u32 - 1)
        }
        let mut all = Default::default();
        list(self.diagram, manager, &mut all);
        all.0
    }
}

impl Manager {
    /// For each state that a `step` leads on from, what `later` says of the state that it leads to.
    /// The step gives one value to each bit that it writes, at the odd level below that bit.
    pub fn after(&mut self, step: Bdd, later: Bdd) -> Made<Bdd> {
        match (step, later) {
            (Bdd::FALSE, _) | (_, Bdd::FALSE) => return Ok(Bdd::FALSE),
            (Bdd::TRUE, _) => return Ok(later),
            _ => {}
        }
        let expand = |manager: &mut Manager| {
            let bit = manager.level(step).min(manager.level(later)) & !1;
            let steps = manager.cofactors(step, bit);
            let laters = manager.cofactors(later, bit);
            let mut results = [Bdd::FALSE; 2];
            for (value, step) in steps.into_iter().enumerate() {
                results[value] = if manager.level(step) == bit + 1 {
                    let [to_low, to_high] = manager.cofactors(step, bit + 1);
                    let low = manager.after(to_low, laters[0])?;
                    let high = manager.after(to_high, laters[1])?;
                    manager.or(low, high)?
                } else {
                    manager.after(step, laters[value])?
                };
            }
            Ok(manager.branch(bit, results[0], results[1]).0)
        };
        self.cached([step.0, later.0, Tag::After as u32], expand).map(Bdd)
    }
}
