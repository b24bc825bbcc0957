//! Small random plants in SAML: units of many kinds, which may share buses, under a random hazard.

use rand::prelude::*;

/// How likely each departure from independent, lasting failures is.
#[derive(Clone, Copy, Default)]
pub struct Mix {
    pub repairs: f64,
    pub negations: f64,
    pub shared_reads: f64,
    pub choices: f64,
    pub buses: usize,
    pub watchdog: f64,
    /// A trial that is certain to fail.
    pub certainty: f64,
    /// Whether the chances are multiples of the open constant `p`.
    pub is_open: bool,
}

struct Writer<'a> {
    rng: &'a mut StdRng,
    mix: Mix,
    text: String,
}

impl Writer<'_> {
    fn chance(&mut self) -> String {
        let chance = *["0.1", "0.25", "0.5", "0.03", "1e-8"].choose(self.rng).unwrap();
        if self.mix.is_open { format!("{chance}*p") } else { chance.to_owned() }
    }

    fn mode(&mut self, name: &str, demand: &str) {
        let kind = if self.rng.random_bool(self.mix.repairs) { "transient" } else { "persistent" };
        let chance =
            if self.rng.random_bool(self.mix.certainty) { "1".to_owned() } else { self.chance() };
        self.text += &format!(
            "pd_{kind}_failure_module {name} demand := {demand}; failure_probability := {chance}; \
             endpd_{kind}_failure_module\n"
        );
    }

    /// Declares the formula `d{index}`, which says that the unit is down.
    fn unit(&mut self, index: usize) {
        let bus = |plant: &mut Self| match plant.mix.buses {
            _ if index > 0 && plant.rng.random_bool(plant.mix.shared_reads) => {
                format!("d{}", index - 1)
            }
            0 => "false".to_owned(),
            buses => format!("bus{}", plant.rng.random_range(0..buses)),
        };
        let [main_bus, spare_bus] = [bus(self), bus(self)];
        let [wear, repair] = [self.chance(), self.chance()];
        let x = format!("x{index}");
        let mut commands = String::new();
        let down = match self.rng.random_range(0..4) {
            0 => {
                self.mode(&format!("f{index}"), &format!("!{spare_bus}"));
                format!("f{index} | {main_bus}")
            }
            1 => {
                self.mode(&format!("f{index}"), "true");
                self.mode(&format!("g{index}"), &format!("{x} = 1"));
                commands += &format!(
                    "{x} = 0 & (f{index} | {main_bus}) -> ({x}'=1);
                     {x} = 1 & (g{index} | {spare_bus}) -> ({x}'=2);"
                );
                format!("{x} = 2")
            }
            2 if self.rng.random_bool(self.mix.repairs) => {
                commands += &format!("{x} < 2 -> ({x}'={x}+1); {x} = 2 -> ({x}'=1);");
                format!("{x} = 2")
            }
            _ => {
                self.mode(&format!("f{index}"), "true");
                let other = match self.rng.random_bool(self.mix.choices) {
                    true => format!(" + choice ({repair}:({x}'=2) + 1-{repair}:({x}'=0))"),
                    false => String::new(),
                };
                commands += &format!(
                    "{x} < 2 & (f{index} | {main_bus}) -> choice ({wear}:({x}'={x}+1) + 1-{wear}:true){other};"
                );
                if self.rng.random_bool(self.mix.repairs) {
                    commands += &format!("{x} = 2 -> {repair}:({x}'=0) + 1-{repair}:true;");
                }
                format!("{x} = 2")
            }
        };
        if !commands.is_empty() {
            self.text +=
                &format!("module m{index} {x} : [0..2]; {commands} else -> true; endmodule\n");
        }
        self.text += &format!("formula d{index} := {down};\n");
    }

    fn condition(&mut self, mut operands: Vec<String>) -> String {
        operands.push(operands.choose(self.rng).unwrap().clone());
        for operand in &mut operands {
            if self.rng.random_bool(self.mix.negations) {
                *operand = format!("!{operand}");
            }
        }
        while operands.len() > 1 {
            operands.shuffle(self.rng);
            let taken =
                operands.split_off(operands.len().saturating_sub(self.rng.random_range(2..4)));
            operands.push(match self.rng.random_range(0..4) {
                0 => format!("({})", taken.join(" & ")),
                1 => format!("(count({}) >= 2)", taken.join(", ")),
                _ => format!("({})", taken.join(" | ")),
            });
        }
        operands.remove(0)
    }
}

/// It has the formula `hazard`, and one reward structure.
pub fn plant(rng: &mut StdRng, units: usize, mix: Mix) -> String {
    let text = if mix.is_open { "constant double p;\n" } else { "" }.to_owned();
    let mut writer = Writer { rng, mix, text };
    (0..mix.buses).for_each(|bus| writer.mode(&format!("bus{bus}"), "true"));
    (0..units).for_each(|index| writer.unit(index));
    let mut hazard = writer.condition((0..units).map(|index| format!("d{index}")).collect());
    if writer.rng.random_bool(mix.watchdog) {
        writer.text += &format!(
            "module watchdog streak : [0..2]; streak < 2 -> (streak'={hazard} ? streak+1 : 0); \
             else -> true; endmodule\n"
        );
        hazard = "streak = 2".to_owned();
    }
    writer.text
        + &format!(
            "formula hazard := {hazard};
             rewards hazard : 3; !d0 : 0.5 + 2*count(d0, d1);  endrewards\n"
        )
}

/// A mix for each seed: some meet every precondition, and most miss one.
pub fn mix_for(seed: u64) -> Mix {
    let plain = Mix::default();
    [
        plain,
        Mix { repairs: 0.25, ..plain },
        Mix { negations: 0.25, ..plain },
        Mix { shared_reads: 0.2, ..plain },
        Mix { choices: 0.7, ..plain },
        Mix { choices: 0.7, negations: 0.3, repairs: 0.2, ..plain },
        Mix { buses: 1, ..plain },
        Mix { buses: 2, ..plain },
        Mix { buses: 2, repairs: 0.15, negations: 0.1, choices: 0.2, ..plain },
        Mix { watchdog: 1.0, ..plain },
        Mix { watchdog: 1.0, repairs: 0.15, negations: 0.15, buses: 1, ..plain },
        Mix { repairs: 0.9, ..plain },
        Mix { certainty: 0.3, negations: 0.3, buses: 1, ..plain },
    ][seed as usize % 13]
}
