//! The value of a plan, in any domain.

use super::conditioning::{Roots, conditioned};
use super::distribution::Chances;
use super::domain::{Domain, Pass};
use super::plan::Plan;
use super::question::Moment;
use crate::ir::{Expr, Names};
use crate::source::Fallible;

/// What a query comes to.
pub(super) struct Outcome<N> {
    pub value: N,
    /// For a probability, that of the other paths.
    pub complement: Option<N>,
}

impl Plan {
    pub fn evaluate<D: Domain>(
        &self,
        pass: &mut Pass<'_, D>,
        names: &Names,
    ) -> Fallible<Outcome<D::Number>> {
        let roots = self.roots(pass)?;
        let Some(factors) = &self.question.factors else {
            let side = usize::from(!self.question.is_negated);
            let complement = Some(roots[0][1 - side].clone());
            return Ok(Outcome { value: roots[0][side].clone(), complement });
        };
        let mut value = D::zero();
        for ([_, chance], (term, amount)) in roots.iter().zip(&*self.combination.amounts) {
            let factor = D::constant(pass, &factors[*term], names)?;
            let amount = D::constant(pass, &Expr::real(amount.clone(), self.question.span), names)?;
            let earned = pass.domain.times(&factor, &amount);
            pass.domain.add_product(&mut value, &earned, chance);
        }
        Ok(Outcome { value, complement: None })
    }

    fn roots<D: Domain>(&self, pass: &mut Pass<'_, D>) -> Fallible<Roots<D::Number>> {
        let Plan { question, combination, signals } = self;
        let steps = question.moment.horizon().unwrap_or(0);
        let timings = signals.iter().map(|(_, own)| own.timing(pass, steps));
        let timings = &timings.collect::<Fallible<Vec<_>>>()?;
        if self.shared().contains(&true) {
            return conditioned(self, timings, pass);
        }
        let roots = &combination.diagram.roots;
        if let Moment::StepsBefore(steps) = question.moment {
            let mut sums = vec![[D::zero(), D::zero()]; roots.len()];
            combination.for_each_step(pass, (steps, false), timings, |domain, nodes| {
                for ([_, sum], &root) in sums.iter_mut().zip(roots) {
                    domain.add_product(sum, &nodes[root as usize][1], &D::one());
                }
            })?;
            return Ok(sums);
        }
        let chances =
            combination.members.iter().map(|member| member.chances(pass, question, timings));
        let chances: Vec<Chances<D>> = chances.collect::<Fallible<_>>()?;
        let mut nodes = Vec::new();
        combination.diagram.evaluate(&mut pass.domain, |member| &chances[member], &mut nodes);
        Ok(roots.iter().map(|&root| nodes[root as usize].clone()).collect())
    }
}
