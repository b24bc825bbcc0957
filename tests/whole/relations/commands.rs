//! The commands that vary a constant agree with the oracle at each of its values.

use super::{Case, generated};
use crate::generate::Variation;
use crate::generate::model::Language;
use crate::oracle::semantics;
use crate::trial::{Outcome, Reply, Trial, encloses, is_close, number, require};

/// Each has the mean 1/4.
const DISTRIBUTIONS: [&str; 10] = [
    "UNIFORM(0.125, 0.375)",
    "NORMAL, 0.25, 0.01",
    "BETA(1, 3)",
    "BETA_SHD(0, 0.5, 2, 2)",
    "EXP(4)",
    "TRIANGULAR(0, 0.25, 0.5)",
    "GAMMA(2, 0.125)",
    "WEIBULL(1, 0.25)",
    "DISCRETE(0.25, 0.5, 0.75, 0.5) in [0..0.5]",
    "EMPIRICAL(\"samples.csv\")",
];

struct Question<'a> {
    case: &'a Case<'a>,
    text: &'a str,
    /// Where `q` is 1/4, and where it is 1/2.
    values: [f64; 2],
}

pub fn other_commands_agree(case: &Case<'_>, trial: &mut Trial) {
    let is_number = |property: &&super::Property| {
        property.is_query && !property.is_boolean && !property.text.starts_with("multi")
    };
    let Some(property) = case.properties.iter().find(is_number) else { return };
    let values = || {
        let other =
            generated(case.seed, case.model.language, Variation { q: 0.5, ..Variation::USUAL });
        let values =
            [case.expected(property)?[0], property.expected(&semantics::space(&other).ok()?)?[0]];
        Some(values).filter(|_| {
            case.model.free_at_start.is_none() && values.iter().all(|value| value.is_finite())
        })
    };
    let Some(values) = (if trial.wants_only_texts() { Some([0.0; 2]) } else { values() }) else {
        return;
    };
    let question = Question { case, text: &property.text, values };
    question.at_points(trial);
    question.over_designs(trial);
    question.under_uncertainty(trial);
}

impl Question<'_> {
    /// `judge` sees the reply if it is an answer. These commands take fewer queries than `pctl`.
    fn ask(
        &self,
        (command, declarations): (&str, &str),
        words: &[&str],
        trial: &mut Trial,
        judge: impl Fn(&Reply) -> Outcome,
    ) {
        let file = &self.case.write_variant(command, declarations, trial);
        for flags in [&[][..], &["--assume-large"]] {
            trial.relation(&format!("`{command}` agrees"), |trial| {
                let reply = self.case.run_on(file, command, &[words, flags].concat(), trial)?;
                if reply.status != 0 {
                    return Ok(());
                }
                trial.count(command);
                judge(&reply)
            });
        }
    }

    fn at_points(&self, trial: &mut Trial) {
        let [usual, other] = self.values;
        let holds = |value: f64| {
            move |reply: &Reply| encloses(&reply.json["results"][0], value, "the value")
        };
        self.ask(
            ("param", "constant double q;"),
            &[self.text, "--at", "q=0.5"],
            trial,
            holds(other),
        );
        let words = [self.text, "--runs", "400", "--level", "0.999999999"];
        self.ask(("simulate", "prob q = 0.25;"), &words, trial, holds(usual));
        if self.case.model.language == Language::Prism {
            let idle = "evolve module idle endmodule\n".repeat(2);
            let design = format!("evolve distribution p [2]; const double q = p2;\n{idle}");
            let words = [self.text, "--const", "p1=0.75", "--const", "idle=idle_2"];
            self.ask(("pctl", &design), &words, trial, holds(usual));
        }
        let observed =
            ["param double seen = 250 750; const double q = seen1;", "param double q = 25 in 100;"];
        let observed = observed[usize::from(self.case.model.is_continuous)];
        self.ask(("confidence", observed), &[self.text], trial, holds(usual));
        self.ask(("sweep", "rate q;"), &[self.text, "--const", "q={0.25,0.5}"], trial, |reply| {
            let rows = reply.json["rows"].as_array().unwrap();
            require(rows.len() == 2, || "the table does not have two rows".into())?;
            let values = rows
                .iter()
                .map(|row| row["values"].as_object().and_then(|values| values.values().next()));
            values.zip(self.values).try_for_each(|(found, value)| {
                found.map_or(Ok(()), |found| is_close(found, value, "a row"))
            })
        });
    }

    fn over_designs(&self, trial: &mut Trial) {
        let dice = &mut self.case.seed.questions[0].clone();
        let domains = [
            "param constant double q : {0.25, 0.5};",
            "param constant double q : [0.25..0.5] step 0.25;",
            "param const int n : [1..2]; const double q = n / 4; param constant double unused : [1..1] log;",
            "evolve int n [1..2]; const double q = n / 4;",
        ];
        let domains =
            if self.case.model.language == Language::Saml { &domains[..3] } else { &domains[3..] };
        let domain = domains[dice.below(256) % domains.len()];
        let (sense, best) =
            dice.pick(&[("minimize", f64::min as fn(f64, f64) -> f64), ("maximize", f64::max)]);
        let declarations = format!("{domain}\n{sense} target := {};\nrequire q > 0;", self.text);
        self.ask(("optimize", &declarations), &[], trial, |reply| {
            let is_complete = reply.json["infeasible"].as_array().is_none_or(Vec::is_empty);
            let found = &reply.json["front"][0]["objectives"]["target"];
            if is_complete {
                is_close(found, best(self.values[0], self.values[1]), "the best")
            } else {
                Ok(())
            }
        });
    }

    fn under_uncertainty(&self, trial: &mut Trial) {
        let [usual, other] = self.values;
        trial.write("samples.csv", "0.125\n0.375\n");
        let distribution =
            DISTRIBUTIONS[self.case.seed.whole.clone().below(256) % DISTRIBUTIONS.len()];
        self.ask(
            ("pctl", &format!("const double q ~ {distribution};")),
            &[self.text],
            trial,
            |reply| encloses(&reply.json["results"][0], usual, "the value at the mean"),
        );
        let two_values = "const double q ~ DISCRETE(0.25, 0.5, 0.5, 0.5);";
        let words = [self.text, "--samples", "40", "--precision", "1e-7"];
        self.ask(("uncertainty", two_values), &words, trial, |reply| {
            let result = &reply.json["results"][0];
            require(number(&result["samples"]) == Some(40.0), || "samples are missing".into())?;
            is_close(&result["min"], usual.min(other), "the least sample")?;
            is_close(&result["max"], usual.max(other), "the greatest sample")
        });
    }
}
