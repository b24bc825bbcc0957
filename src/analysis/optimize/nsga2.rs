//! NSGA-II, after Deb, Pratap, Agarwal and Meyarivan (2002). No design is evaluated twice.

use super::scale::{Scale, placed};
use super::screening::{Candidate, Estimator, History, most_promising};
use super::variation::Breeder;
use super::{Search, front};
use crate::design::{Trial, described, try_out};
use crate::source::Fallible;
use hashbrown::HashSet;
use rand::RngExt;

/// With an estimator, so many candidates are bred for each one that is evaluated.
const SCREENED: usize = 15;
/// So many tries at each new design, before the search takes the space for exhausted.
const PATIENCE: usize = 100;

pub(super) struct Evolution<'a> {
    search: &'a Search<'a>,
    size: usize,
    estimator: Option<Box<dyn Estimator>>,
    breeder: Breeder<'a>,
    /// By trial.
    genes: Vec<Vec<f64>>,
    seen: HashSet<String>,
    /// Trials, the fittest first.
    population: Vec<usize>,
    front: Vec<usize>,
}

impl<'a> Evolution<'a> {
    pub fn new(
        search: &'a Search<'a>,
        size: usize,
        estimator: Option<Box<dyn Estimator>>,
        seed: u64,
    ) -> Self {
        let breeder = Breeder::new(search.space, seed);
        Evolution {
            search,
            size,
            estimator,
            breeder,
            genes: Vec::new(),
            seen: HashSet::new(),
            population: Vec::new(),
            front: Vec::new(),
        }
    }

    /// `generations` gets the number of trials at the end of each.
    pub fn run(
        mut self,
        budget: usize,
        trials: &mut Vec<Trial>,
        generations: &mut Vec<usize>,
    ) -> Fallible<()> {
        while trials.len() < budget {
            let done = trials.len() as u64;
            self.search.limits.report("evaluating designs", done, Some(budget as u64))?;
            let first = trials.len();
            let wanted = self.size.min(budget - trials.len());
            let is_screened = self.estimator.is_some() && self.front.len() + first > self.size;
            let mut candidates = self.offspring(
                if is_screened { SCREENED * wanted } else { wanted },
                first as f64 / budget as f64,
            );
            if let Some(estimator) = self.estimator.as_deref_mut().filter(|_| is_screened) {
                let history = History { trials, genes: &self.genes, front: &self.front };
                candidates = most_promising(self.search, estimator, &history, candidates, wanted);
            }
            if candidates.is_empty() {
                break;
            }
            self.seen.extend(candidates.iter().map(|candidate| described(&candidate.design)));
            let (designs, genes): (Vec<_>, Vec<_>) =
                candidates.into_iter().map(|candidate| (candidate.design, candidate.genes)).unzip();
            self.genes.extend(genes);
            try_out(self.search.backend, designs, trials)?;
            generations.push(trials.len());
            if self.estimator.is_some() {
                (first..trials.len()).for_each(|trial| {
                    _ = front::admit(&mut self.front, trial, trials, self.search.goals)
                });
            }
            self.population.extend(first..trials.len());
            let scales = Scale::all(trials, self.search.goals);
            self.population = fittest(&self.population, trials, &scales, self.size);
        }
        Ok(())
    }

    /// Distinct new designs. `age` runs from 0 to 1 over the search.
    fn offspring(&mut self, wanted: usize, age: f64) -> Vec<Candidate> {
        // The paper's rates are for three variables. With more, as many genes change.
        let mutation_rate =
            (0.66 + (0.1 - 0.66) * age) * (3.0 / self.search.space.variables.len() as f64).min(1.0);
        let mut candidates = Vec::new();
        let mut bred = HashSet::new();
        let mut random = Vec::new();
        for attempt in 0..PATIENCE * wanted {
            let genes = if self.population.is_empty() || attempt >= PATIENCE * wanted / 5 {
                if random.is_empty() {
                    random = self.breeder.latin_hypercube(wanted);
                }
                random.pop().unwrap_or_default()
            } else {
                let mother = self.parent();
                let father = self.parent();
                self.breeder.child(&self.genes[mother], &self.genes[father], mutation_rate)
            };
            let design = self.search.space.at_genes(&genes);
            let name = described(&design);
            if !self.seen.contains(&name) && bred.insert(name) {
                candidates.push(Candidate { design, genes });
            }
            if candidates.len() == wanted
                || (attempt >= PATIENCE * wanted / 5 && candidates.len() >= self.size)
            {
                break;
            }
        }
        candidates
    }

    /// The fitter of two, or, where candidates are screened anyway, any design of the front so far.
    fn parent(&mut self) -> usize {
        let rng = &mut self.breeder.rng;
        let count = self.population.len();
        if !self.front.is_empty() && rng.random() {
            return self.front[rng.random_range(0..self.front.len())];
        }
        self.population[rng.random_range(0..count).min(rng.random_range(0..count))]
    }
}

/// Feasible designs by their layer of dominance and then their room, and the others by their
/// violation.
fn fittest(members: &[usize], trials: &[Trial], scales: &[Scale], size: usize) -> Vec<usize> {
    let mut rest: Vec<(usize, Vec<f64>)> = members
        .iter()
        .filter_map(|&member| Some((member, placed(&trials[member], scales)?)))
        .collect();
    let dominates = |a: &[f64], b: &[f64]| a != b && a.iter().zip(b).all(|(a, b)| a <= b);
    let mut ranked = Vec::new();
    while ranked.len() < size && !rest.is_empty() {
        let (mut layer, dominated): (Vec<_>, Vec<_>) = rest
            .iter()
            .cloned()
            .partition(|one| !rest.iter().any(|other| dominates(&other.1, &one.1)));
        // Dropping one at a time keeps two close neighbours from both going.
        while ranked.len() + layer.len() > size {
            layer.remove(by_room(&layer)[layer.len() - 1]);
        }
        ranked.extend(by_room(&layer).into_iter().map(|position| layer[position].0));
        rest = dominated;
    }
    let is_infeasible = |&member: &usize| trials[member].outcome.values().is_none();
    let mut infeasible: Vec<usize> = members.iter().copied().filter(is_infeasible).collect();
    infeasible
        .sort_by(|&a, &b| trials[a].outcome.violation().total_cmp(&trials[b].outcome.violation()));
    ranked.into_iter().chain(infeasible).take(size).collect()
}

/// Positions in a layer, the greatest crowding distance first.
fn by_room(layer: &[(usize, Vec<f64>)]) -> Vec<usize> {
    let mut room = vec![0.0; layer.len()];
    let mut order = (0..layer.len()).collect::<Vec<_>>();
    for goal in 0..layer[0].1.len() {
        let value = |position: usize| layer[position].1[goal];
        order.sort_by(|&a, &b| value(a).total_cmp(&value(b)));
        let first = order[0];
        let last = order[layer.len() - 1];
        room[first] = f64::INFINITY;
        room[last] = f64::INFINITY;
        for three in order.windows(3) {
            room[three[1]] +=
                (value(three[2]) - value(three[0])) / (value(last) - value(first)).max(1e-300);
        }
    }
    order.sort_by(|&a, &b| room[b].total_cmp(&room[a]));
    order
}
