//! Writes a family of sets as a tree of gates, by algebraic factoring (Brayton, "Factoring Logic
//! Functions", 1987).
//!
//! The family is a polynomial. Its derivatives at a random point show which items can be merged,
//! and which lie in different factors. That is only a guess, so the result is multiplied out again
//! and compared.
//!
//! The sets {a, c}, {b, c} and {d} are the polynomial ac + bc + d. They become `(a | b) & c | d`.

use super::algebra::Fate;
use super::family::Family;
use super::polynomial::Polynomial;
use super::table::{Level, Made, Manager, Node};
use super::zdd::{EMPTY_SET, NO_SET};
use crate::limits::Limits;
use hashbrown::HashMap;
use indexmap::IndexSet;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};
use std::collections::BTreeMap;
use std::num::Wrapping;

/// Beyond this, each node of the diagram simply becomes a gate or two.
const EFFORT: u64 = 1 << 22;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Input {
    Item(usize),
    Gate(usize),
}

/// It holds if at least so many of its inputs do.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Gate {
    pub least: usize,
    pub inputs: Vec<Input>,
}

/// The first gate is the top. Only it may have fewer than two inputs.
pub struct Factored {
    pub gates: Vec<Gate>,
}

/// By level, what an item stands for by now.
type Meanings = BTreeMap<Level, Input>;

struct Factorer {
    manager: Manager,
    /// Each comes after its inputs.
    gates: IndexSet<Gate>,
    known: HashMap<(u32, Meanings), Input>,
    random: Xoshiro256PlusPlus,
}

impl Gate {
    pub fn is_or(&self) -> bool {
        self.least == 1
    }

    pub fn is_and(&self) -> bool {
        self.least == self.inputs.len()
    }
}

impl Factored {
    pub fn of(family: &Family, limits: &Limits) -> Factored {
        let mut factorer = Factorer {
            manager: Manager::new(EFFORT, limits),
            gates: IndexSet::new(),
            known: HashMap::new(),
            random: Xoshiro256PlusPlus::seed_from_u64(0),
        };
        let (root, items) = family.copy_into(&mut factorer.manager);
        let meanings: Meanings =
            items.iter().map(|(&level, &item)| (level, Input::Item(item))).collect();
        let factored = factorer.factor(root, meanings.clone()).ok();
        let top = factored.filter(|&top| factorer.multiplied_out(top, &items) == Ok(root));
        let top = top.unwrap_or_else(|| factorer.plainly(root, &meanings));
        Factored::from_the_top(&Vec::from_iter(factorer.gates), top)
    }

    /// Only what the top needs. A gate that is used once goes into a parent of its own kind.
    fn from_the_top(gates: &[Gate], top: Input) -> Factored {
        let Input::Gate(top) = top else {
            return Factored { gates: vec![Gate { least: 1, inputs: vec![top] }] };
        };
        let mut uses = vec![0; top + 1];
        uses[top] = 1;
        for index in (0..=top).rev() {
            for input in gates[index].inputs.iter().filter(|_| uses[index] > 0).collect::<Vec<_>>()
            {
                if let Input::Gate(child) = *input {
                    uses[child] += 1;
                }
            }
        }
        let mut order = IndexSet::from([top]);
        let mut result = Vec::new();
        while let Some(gate) = order.get_index(result.len()).map(|&index| &gates[index]) {
            let is_alike =
                |inner: &Gate| (inner.is_or() && gate.is_or()) || (inner.is_and() && gate.is_and());
            let mut inputs = Vec::new();
            let mut pending = Vec::from_iter(gate.inputs.iter().rev());
            while let Some(&input) = pending.pop() {
                match input {
                    Input::Gate(index) if uses[index] == 1 && is_alike(&gates[index]) => {
                        pending.extend(gates[index].inputs.iter().rev())
                    }
                    Input::Gate(index) => inputs.push(Input::Gate(order.insert_full(index).0)),
                    item => inputs.push(item),
                }
            }
            inputs.sort_unstable();
            result.push(Gate {
                least: if gate.is_and() { inputs.len() } else { gate.least },
                inputs,
            });
        }
        Factored { gates: result }
    }
}

impl Factorer {
    fn gate(&mut self, least: usize, mut inputs: Vec<Input>) -> Input {
        inputs.sort_unstable();
        match inputs[..] {
            [only] => only,
            _ => Input::Gate(self.gates.insert_full(Gate { least, inputs }).0),
        }
    }

    /// The sets with an item, and those without. The empty set and no set need no gate.
    fn fork(&mut self, item: Input, with: Option<Input>, without: Option<Input>) -> Input {
        let product = with.map_or(item, |rest| self.gate(2, vec![item, rest]));
        without.map_or(product, |others| self.gate(1, vec![product, others]))
    }

    fn plainly(&mut self, root: u32, meanings: &Meanings) -> Input {
        let mut done: HashMap<u32, Input> = HashMap::new();
        for id in self.manager.below([root]) {
            let Node { level, low, high } = self.manager.node(id);
            let input =
                self.fork(meanings[&level], done.get(&high).copied(), done.get(&low).copied());
            done.insert(id, input);
        }
        done.get(&root)
            .copied()
            .unwrap_or_else(|| self.gate(usize::from(root == NO_SET), Vec::new()))
    }

    fn factor(&mut self, family: u32, mut meanings: Meanings) -> Made<Input> {
        let nodes = self.manager.below([family]);
        if nodes.len() < 2 {
            return Ok(self.plainly(family, &meanings));
        }
        let support =
            IndexSet::<Level>::from_iter(nodes.iter().map(|&node| self.manager.node(node).level));
        meanings.retain(|level, _| support.contains(level));
        let key = (family, meanings);
        if let Some(&known) = self.known.get(&key) {
            return Ok(known);
        }
        nodes.iter().try_for_each(|_| self.manager.step())?;
        let found = self.take_apart(&Polynomial::of(&self.manager, &nodes), family, &key.1)?;
        self.known.insert(key, found);
        Ok(found)
    }

    fn take_apart(
        &mut self,
        polynomial: &Polynomial,
        family: u32,
        meanings: &Meanings,
    ) -> Made<Input> {
        let mut point =
            Vec::from_iter(polynomial.levels.iter().map(|_| Wrapping(self.random.next_u64() | 1)));
        let (value, slopes) = polynomial.at(&point);
        // Items with the same partners are alternatives, and items with the same sets go together.
        let shares =
            Vec::from_iter(slopes.iter().zip(&point).map(|(slope, wrapping)| slope * wrapping));
        for (keys, fate) in [(&slopes, Fate::TakesItsSets), (&shares, Fate::Goes)] {
            let classes = polynomial.classes(|item| keys[item].0);
            if classes.len() < point.len() {
                return self.merge(family, &classes, fate, meanings);
            }
        }
        let mut components = polynomial.components();
        let summands = polynomial.classes(|item| components.find_mut(item) as u64);
        if summands.len() > 1 {
            let inputs = self.parts(family, &summands, Fate::TakesItsSets, meanings)?;
            return Ok(self.gate(1, inputs));
        }
        point[0] = Wrapping(self.random.next_u64() | 1);
        let (moved_value, moved_slopes) = polynomial.at(&point);
        let is_apart =
            |item: usize| item > 0 && slopes[item] * moved_value == moved_slopes[item] * value;
        let factors = polynomial.classes(|item| is_apart(item).into());
        if factors.len() > 1 {
            let inputs = self.parts(family, &factors, Fate::Goes, meanings)?;
            return Ok(self.gate(2, inputs));
        }
        let items =
            Vec::from_iter(polynomial.levels.iter().map(|&level| self.manager.singleton(level)));
        let least = polynomial.size_of_one_set();
        if polynomial.nodes.len() == least * (items.len() - least + 1)
            && self.choices(least, &items)? == family
        {
            return Ok(self.gate(least, meanings.values().copied().collect()));
        }
        self.divide(polynomial, family, meanings)
    }

    /// One item of each class stands for all of it.
    fn merge(
        &mut self,
        family: u32,
        classes: &[Vec<Level>],
        fate: Fate,
        meanings: &Meanings,
    ) -> Made<Input> {
        let mut merged = Meanings::new();
        for class in classes {
            let least = if fate == Fate::Goes { class.len() } else { 1 };
            merged.insert(
                class[0],
                self.gate(least, class.iter().map(|level| meanings[level]).collect()),
            );
        }
        let rest = self.manager.project(family, |level| {
            if merged.contains_key(&level) { Fate::Stays } else { fate }
        })?;
        self.factor(rest, merged)
    }

    /// For each class, the family with just its items.
    fn parts(
        &mut self,
        family: u32,
        classes: &[Vec<Level>],
        others: Fate,
        meanings: &Meanings,
    ) -> Made<Vec<Input>> {
        let part = |class: &Vec<Level>| {
            let fate = |level: Level| {
                if class.binary_search(&level).is_ok() { Fate::Stays } else { others }
            };
            let part = self.manager.project(family, fate)?;
            self.factor(part, meanings.clone())
        };
        classes.iter().map(part).collect()
    }

    /// By the item that is in the most sets, where a smaller set counts for more.
    fn divide(&mut self, polynomial: &Polynomial, family: u32, meanings: &Meanings) -> Made<Input> {
        let (_, weights) = polynomial.at(&vec![0.25_f64; polynomial.levels.len()]);
        let heaviest = (0..weights.len()).max_by(|&a, &b| weights[a].total_cmp(&weights[b]));
        let pivot = polynomial.levels[heaviest.unwrap_or(0)];
        let with = self.manager.quotient(family, pivot)?;
        let without = self.manager.project(family, |level| {
            if level == pivot { Fate::TakesItsSets } else { Fate::Stays }
        })?;
        let with = (with != EMPTY_SET).then(|| self.factor(with, meanings.clone())).transpose()?;
        let without =
            (without != NO_SET).then(|| self.factor(without, meanings.clone())).transpose()?;
        Ok(self.fork(meanings[&pivot], with, without))
    }

    /// The ways to take a set each from so many of the families.
    fn choices(&mut self, count: usize, families: &[u32]) -> Made<u32> {
        let mut by_count = vec![NO_SET; count + 1];
        by_count[0] = EMPTY_SET;
        for (left, &family) in families.iter().enumerate().rev() {
            for taken in (count.saturating_sub(left).max(1)..=count).rev() {
                let with = self.manager.join(family, by_count[taken - 1])?;
                by_count[taken] = self.manager.union(by_count[taken], with)?;
            }
        }
        Ok(by_count[count])
    }

    fn multiplied_out(&mut self, top: Input, items: &BTreeMap<Level, usize>) -> Made<u32> {
        let singleton =
            |(&level, &item): (&Level, &usize)| (Input::Item(item), self.manager.singleton(level));
        let mut families: HashMap<Input, u32> = items.iter().map(singleton).collect();
        for index in 0..self.gates.len() {
            let inputs =
                Vec::from_iter(self.gates[index].inputs.iter().map(|input| families[input]));
            families.insert(Input::Gate(index), self.choices(self.gates[index].least, &inputs)?);
        }
        Ok(families[&top])
    }
}
