//! The value of a plan, in any domain.

use super::conditioning::{Roots, conditioned};
use super::distribution::Chances;
use super::domain::{Domain, Pass};
use super::plan::Plan;
use super::question::Moment;
use crate::ir::{Expr, Names};
use crate::source::{Code, Fallible};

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
        let question = &self.question;
        let mut roots =
            if question.is_followed { self.followed(pass, names)? } else { self.roots(pass)? };
        if let Some(scale) = &question.scale {
            let scale = D::constant(pass, scale, names)?;
            roots[0] = roots[0].each_ref().map(|side| pass.domain.times(side, &scale));
        }
        let Some(factors) = question.factors.as_ref().filter(|_| !question.is_followed) else {
            let side = usize::from(!question.is_negated);
            let is_probability = question.factors.is_none() && !question.is_frequency;
            let complement = is_probability.then(|| roots[0][1 - side].clone());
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

    /// As one root, with the weights of all.
    fn followed<D: Domain>(
        &self,
        pass: &mut Pass<'_, D>,
        names: &Names,
    ) -> Fallible<Roots<D::Number>> {
        let span = self.question.span;
        if !D::IS_NUMERIC {
            let error = Code::NoClosedForm.error("parts give no closed form for a mean over time");
            return Err(error.at(span, "this needs every state").into());
        }
        let [off, on] = self
            .follow(pass.accuracy, names, pass.limits)?
            .map(|number| Expr::real(number.to_real(), span));
        Ok(vec![[D::constant(pass, &off, names)?, D::constant(pass, &on, names)?]])
    }

    fn roots<D: Domain>(&self, pass: &mut Pass<'_, D>) -> Fallible<Roots<D::Number>> {
        let Plan { question, combination, signals } = self;
        let steps = question.moment.horizon().unwrap_or(0);
        let timings = signals.iter().map(|(_, combination)| combination.timing(pass, steps));
        let timings = &timings.collect::<Fallible<Vec<_>>>()?;
        if self.shared().contains(&true) {
            return conditioned(self, timings, pass);
        }
        let roots = &combination.diagram.roots;
        if let Moment::StepsBefore(steps) = question.moment {
            let mut sums = vec![[D::zero(), D::zero()]; roots.len()];
            combination.for_each_step(pass, (steps, false), timings, |domain, nodes| {
                for (sums, &root) in sums.iter_mut().zip(roots) {
                    for (sum, chance) in sums.iter_mut().zip(&nodes[root as usize]) {
                        domain.add_product(sum, chance, &D::one());
                    }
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
