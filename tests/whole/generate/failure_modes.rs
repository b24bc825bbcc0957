//! SAML's failure modes, with each clause, in the short form and in the long one.

use super::expr::{Expr, apply};
use super::model::Mode;
use super::saml::Writer;
use crate::dice::Dice;

impl Writer {
    fn next_unit(&mut self, count: usize) -> usize {
        self.units_written += 1;
        if self.variation.units == 0 {
            0
        } else {
            (self.variation.units + self.units_written) % count
        }
    }

    pub fn time_text(&mut self, hours: f64) -> String {
        match self.next_unit(6) {
            0 => format!("{hours} h"),
            1 => format!("{} min", hours * 60.0),
            2 => format!("{} s", hours * 3600.0),
            3 => format!("{} ms", hours * 3.6e6),
            4 => format!("({hours} / 24) d"),
            _ => format!("({hours} / 8760) y"),
        }
    }

    fn rate_text(&mut self, per_hour: &Expr) -> String {
        let per_hour = per_hour.enclosed();
        match self.next_unit(4) {
            0 => format!("{per_hour} per h"),
            1 => format!("{per_hour} / 60 per min"),
            2 => format!("{per_hour} * 24 per d"),
            _ => format!("{per_hour} * 1e9 FIT"),
        }
    }

    /// A mode and its clauses. `number` is its rate, or else its probability.
    pub fn law(&mut self, number: Expr, dice: &mut Dice) -> (Mode, Vec<String>) {
        let has_time = self.model.is_continuous || self.model.time_step.is_some();
        match dice.below(10) {
            0..=7 if has_time => self.law_with_rate(number, dice),
            0..=2 | 8 => {
                let clauses = vec![format!("probability {number}")];
                (Mode { starts_failed: number.value(&[]), ..Mode::default() }, clauses)
            }
            _ => {
                let demand = self.link(dice).unwrap_or(Expr::Bool(true));
                let mut clauses = vec![format!("probability {number} on demand {demand}")];
                let is_transient = !self.model.is_continuous && dice.one_in(3);
                clauses.extend(is_transient.then(|| "transient".to_owned()));
                (Mode { demand: Some((demand, number)), is_transient, ..Mode::default() }, clauses)
            }
        }
    }

    fn law_with_rate(&mut self, number: Expr, dice: &mut Dice) -> (Mode, Vec<String>) {
        let link = if dice.one_in(2) { self.link(dice) } else { None };
        let is_constant = link.is_none();
        let rate = match link {
            Some(link) => apply("?", [link, number, Expr::Real(dice.pick(&[0.0, 0.1, 0.8]))]),
            None if dice.one_in(24) => Expr::Real(0.0),
            None => number,
        };
        let mut clauses = vec![format!("rate {}", self.rate_text(&rate))];
        let mut mode = Mode { rate: Some(rate.clone()), ..Mode::default() };
        if !self.model.is_continuous && dice.one_in(12) {
            clauses.push("transient".to_owned());
            return (Mode { is_transient: true, ..mode }, clauses);
        }
        if dice.one_in(4) {
            let mean_time = dice.pick(&[2.0, 0.5, 4.0]);
            mode.repair_rate = Some(1.0 / mean_time);
            clauses.push(match dice.one_in(2) {
                true => format!("repair_rate {}", self.rate_text(&Expr::Real(1.0 / mean_time))),
                false => format!("mttr {}", self.time_text(mean_time)),
            });
        }
        if dice.one_in(10) {
            clauses.push("phases 2".to_owned());
            return (Mode { phases: Some(2), ..mode }, clauses);
        }
        if self.may_test && dice.one_in(2) {
            let period = dice.pick(&[2, 4, 2, 1]);
            let first = dice.pick(&[period, period, period, 1, 0, 3]);
            mode.tests = Some([period, first]);
            clauses.push(format!("tested every {}", self.time_text(period as f64)));
            if first != period {
                clauses.push(format!("first {}", self.time_text(first as f64)));
            }
        }
        match dice.below(12) {
            9 if self.model.is_continuous => {
                mode.share = Some(0.4);
                clauses.push("share 0.4".to_owned());
            }
            10 => {
                mode.starts_failed = 0.125;
                clauses.push("initially 0.125".to_owned());
            }
            11 if is_constant => {
                mode.starts_failed = 1.0 - (-2.0 * rate.value(&[])).exp();
                clauses.push(format!("latent {}", self.time_text(2.0)));
            }
            _ => {}
        }
        (mode, clauses)
    }

    /// Gives the condition that it has failed.
    pub fn failure_mode(&mut self, name: &str, number: Expr, dice: &mut Dice) -> Expr {
        let (mode, clauses) = self.law(number, dice);
        let long_form = if dice.one_in(4) { self.long_form(name, &mode) } else { None };
        let short_form = format!("failure {name} {};", clauses.join(" "));
        self.model.declarations.push(long_form.unwrap_or(short_form));
        let is_found_by_tests = mode.tests.is_some() && mode.repair_rate.is_some();
        let failed = self.add_mode(name, mode);
        if is_found_by_tests && dice.one_in(2) {
            let memory = self.model.modes.last().unwrap().memory;
            self.model.readable.conditions.push(self.model.read(memory));
        }
        failed
    }

    pub fn add_mode(&mut self, name: &str, mode: Mode) -> Expr {
        let has_memory = mode.phases.is_some()
            || mode.share.is_some()
            || (mode.tests.is_some() && mode.repair_rate.is_some());
        self.size *= if has_memory { 3 } else { 2 };
        let failed = self.model.add_mode(name, mode);
        self.model.readable.conditions.push(failed.clone());
        failed
    }

    /// The papers' form, if the mode has one.
    fn long_form(&mut self, name: &str, mode: &Mode) -> Option<String> {
        let is_plain = mode.tests.is_none() && mode.phases.is_none() && mode.share.is_none();
        let (kind, fields) = match (&mode.rate, &mode.demand) {
            _ if !is_plain || mode.starts_failed > 0.0 => return None,
            (Some(rate), _) => {
                let mut fields = format!("failure_rate := {};", self.rate_text(rate));
                if let Some(repair) = mode.repair_rate {
                    fields += &format!(" repair_rate := {};", self.rate_text(&Expr::Real(repair)));
                }
                ("pt", fields)
            }
            (_, Some((demand, chance))) => {
                ("pd", format!("demand asked := {demand}; failure_probability := {chance};"))
            }
            _ => return None,
        };
        let lasting = if mode.is_transient { "transient" } else { "persistent" };
        let keyword = format!("{kind}_{lasting}_failure_module");
        Some(format!("{keyword} {name} {fields} end{keyword}"))
    }
}
