//! What the generator knows of a model that it has written. The oracle reads this, never the text.

use super::expr::{Expr, Readable};

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    /// It starts at 0, unless it has a random start or the model several.
    pub greatest: i64,
    pub initial: i64,
    pub is_boolean: bool,
    /// It is 0 again after each step, as in JANI.
    pub is_transient: bool,
}

#[derive(Clone)]
pub struct Assignment {
    pub variable: usize,
    pub value: Expr,
    /// It sees the results of those with a lower index, as in JANI.
    pub index: i64,
}

#[derive(Clone)]
pub struct Branch {
    pub weight: Expr,
    pub assignments: Vec<Assignment>,
}

#[derive(Clone, Default)]
pub struct Distribution {
    pub branches: Vec<Branch>,
    pub is_weighted: bool,
    /// Each of two probabilities may be this much higher or lower.
    pub leeway: f64,
}

#[derive(Clone)]
pub struct Command {
    /// Empty for none.
    pub action: &'static str,
    /// `None` for `else`.
    pub guard: Option<Expr>,
    pub choices: Vec<Distribution>,
}

#[derive(Clone)]
pub struct Module {
    pub name: String,
    pub variables: Vec<usize>,
    pub commands: Vec<Command>,
}

/// Rates are per hour, and times in hours.
#[derive(Clone, Default)]
pub struct Mode {
    pub variable: usize,
    /// The phase of its life, that it is under repair, or that the demand held a step ago.
    pub memory: usize,
    /// Whether a failure without effect keeps it from failing.
    pub masked: usize,
    pub rate: Option<Expr>,
    /// The probability that a failure has an effect, if it is not 1.
    pub share: Option<f64>,
    pub repair_rate: Option<f64>,
    /// The period, and the time of the first.
    pub tests: Option<[i64; 2]>,
    pub phases: Option<i64>,
    pub starts_failed: f64,
    /// The condition, and the probability of a failure.
    pub demand: Option<(Expr, Expr)>,
    pub is_transient: bool,
}

#[derive(Clone, Default)]
pub struct Rewards {
    /// Guards and values.
    pub in_states: Vec<(Expr, Expr)>,
    pub on_actions: Vec<(&'static str, Expr, Expr)>,
    /// It is read after the assignments of each step, as in JANI.
    pub after_steps: Option<Expr>,
}

/// One way for PRISM's or JANI's modules to move.
#[derive(Clone)]
pub struct Move {
    pub action: &'static str,
    /// Each module that takes part, with the action of its commands.
    pub parts: Vec<(usize, &'static str)>,
}

#[derive(Clone, Copy, PartialEq, Default)]
pub enum Language {
    #[default]
    Saml,
    Prism,
    Jani,
}

#[derive(Clone, Default)]
pub struct Model {
    pub language: Language,
    pub is_continuous: bool,
    /// Whether a query must say `min` or `max`.
    pub has_choices: bool,
    pub has_intervals: bool,
    /// In hours, if steps have a length.
    pub time_step: Option<f64>,
    pub variables: Vec<Variable>,
    pub modules: Vec<Module>,
    pub modes: Vec<Mode>,
    pub moves: Vec<Move>,
    /// A Boolean variable that starts with either value.
    pub free_at_start: Option<usize>,
    pub rewards: Vec<Rewards>,
    pub readable: Readable,
    pub hazard: Option<Expr>,
    /// The text, in pieces that may come in any order.
    pub declarations: Vec<String>,
    /// Further files, by name.
    pub imports: Vec<(String, String)>,
    /// What `--const` must set.
    pub settings: Vec<String>,
}

impl Model {
    pub fn add_variable(&mut self, name: &str, greatest: i64, is_boolean: bool) -> usize {
        let name = name.to_owned();
        let variable = Variable { name, greatest, initial: 0, is_boolean, is_transient: false };
        self.variables.push(variable);
        self.variables.len() - 1
    }

    pub fn add_mode(&mut self, name: &str, mode: Mode) -> Expr {
        let variable = self.add_variable(name, 1, true);
        let memory = self.add_variable(&format!("{name}.under_repair"), 2, true);
        let masked = self.add_variable(&format!("{name}.masked"), 1, true);
        self.modes.push(Mode { variable, memory, masked, ..mode });
        self.read(variable)
    }

    pub fn read(&self, variable: usize) -> Expr {
        Expr::Variable(variable, self.variables[variable].name.clone())
    }

    pub fn hazard(&self) -> &Expr {
        self.hazard.as_ref().unwrap()
    }

    pub fn has_tests(&self) -> bool {
        self.modes.iter().any(|mode| mode.tests.is_some())
    }

    /// Whether the manual leaves open which states a filter ranges over.
    pub fn has_hidden_state(&self) -> bool {
        let is_hidden = |mode: &Mode| mode.starts_failed > 0.0 || self.is_continuous;
        self.has_tests() || self.modes.iter().any(is_hidden)
    }

    pub fn text(&self) -> String {
        self.declarations.join("\n")
    }

    /// A variable's declaration, in SAML or PRISM.
    pub fn declaration(&self, variable: usize) -> String {
        let Variable { name, greatest, initial, is_boolean, .. } = &self.variables[variable];
        match (is_boolean, self.free_at_start) {
            (true, Some(_)) => format!("{name} : bool;"),
            (true, None) => format!("{name} : bool init {};", *initial == 1),
            (false, _) if *initial == 0 => format!("{name} : [0..{greatest}];"),
            (false, Some(_)) => format!("{name} : [0..{greatest}];"),
            (false, None) => format!("{name} : [0..{greatest}] init {initial};"),
        }
    }

    pub fn module_text(&self, module: &Module, declarations: &[String]) -> String {
        let commands = module.commands.iter().map(|command| self.command_text(command));
        let lines = Vec::from_iter(declarations.iter().cloned().chain(commands));
        format!("module {}\n  {}\nendmodule", module.name, lines.join("\n  "))
    }

    fn command_text(&self, command: &Command) -> String {
        let guard = command.guard.as_ref().map_or("else".to_owned(), Expr::to_string);
        let choices = command.choices.iter().map(|choice| {
            let text = self.distribution_text(choice);
            match (command.choices.len() > 1, choice.is_weighted) {
                (true, true) => format!("choice weighted ({text})"),
                (true, false) => format!("choice ({text})"),
                (false, true) => format!("weighted ({text})"),
                (false, false) => text,
            }
        });
        let choices = Vec::from_iter(choices).join(" + ");
        match self.language {
            Language::Saml => format!("{guard} -> {choices};"),
            _ => format!("[{}] {guard} -> {choices};", command.action),
        }
    }

    fn distribution_text(&self, distribution: &Distribution) -> String {
        let Distribution { branches, leeway, .. } = distribution;
        let branch_text = |Branch { weight, assignments }: &Branch| {
            let updates = assignments.iter().map(|Assignment { variable, value, .. }| {
                format!("({}'={value})", self.variables[*variable].name)
            });
            let updates = updates.reduce(|a, b| format!("{a} & {b}")).unwrap_or("true".to_owned());
            let weight = weight.enclosed();
            match (&*weight, branches.len()) {
                ("1", 1) => updates,
                _ if *leeway > 0.0 => format!("[{weight}-{leeway},{weight}+{leeway}]:{updates}"),
                _ => format!("{weight}:{updates}"),
            }
        };
        Vec::from_iter(branches.iter().map(branch_text)).join(" + ")
    }

    /// They are called "r1", "r2" and so on.
    pub fn declare_rewards(&mut self) {
        for (number, rewards) in (1..).zip(&self.rewards) {
            let item = |guard: &Expr, value: &Expr| format!("{} : {value};", guard.enclosed());
            let in_states = rewards.in_states.iter().map(|(guard, value)| item(guard, value));
            let on_actions = rewards.on_actions.iter();
            let on_actions = on_actions
                .map(|(action, guard, value)| format!("[{action}] {}", item(guard, value)));
            let items = Vec::from_iter(in_states.chain(on_actions)).join(" ");
            self.declarations.push(format!("rewards \"r{number}\" {items} endrewards"));
        }
    }
}

pub fn assign(variable: usize, value: Expr) -> Vec<Assignment> {
    vec![Assignment { variable, value, index: 0 }]
}

pub fn surely(assignments: Vec<Assignment>) -> Distribution {
    let branches = vec![Branch { weight: Expr::Int(1), assignments }];
    Distribution { branches, ..Distribution::default() }
}

pub fn coin(chance: Expr, heads: Vec<Assignment>, tails: Vec<Assignment>) -> Distribution {
    let tails = Branch { weight: Expr::Int(1).with("-", chance.clone()), assignments: tails };
    let branches = vec![Branch { weight: chance, assignments: heads }, tails];
    Distribution { branches, ..Distribution::default() }
}

pub fn command(guard: Option<Expr>, distribution: Distribution) -> Command {
    Command { action: "", guard, choices: vec![distribution] }
}
