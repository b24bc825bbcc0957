//! Each pass on small models.

use super::{Bindings, Demand, instantiate, least_chance_of, observed_by, slice};
use crate::ir::{Expr, Instance};
use crate::source::Sources;
use samlc_front::lower::Program;

/// The instance of a model in PRISM's language, and a property of it.
pub fn prepared(model: &str, property: &str) -> (Instance, Expr) {
    prepared_as("model.prism", model, property)
}

fn prepared_as(name: &str, model: &str, property: &str) -> (Instance, Expr) {
    let mut sources = Sources::default();
    let model = sources.add(name, model.to_owned()).expect("a short text");
    let property = sources.add("property", property.to_owned()).expect("a short text");
    let mut program =
        Program::load(&mut sources, model, None, &Default::default(), &mut |_| unreachable!())
            .expect("a valid model");
    let properties = program.add_properties(&sources, &[property]).expect("a valid property");
    let bindings = Bindings::new(&program.model, &[]).expect("valid constants");
    let instance =
        instantiate(&program.model, &bindings, |_| Default::default()).expect("no open constants");
    (instance, bindings.apply(&properties[0].value))
}

/// The variables that stay when a further module stands beside `a`, and only `a` is observed.
fn kept(module: &str) -> Vec<String> {
    let model =
        format!("dtmc module m a : bool; [t] true -> 0.5:(a'=true) + 0.5:true; endmodule {module}");
    let (whole, property) = prepared(&model, "P=? [F a]");
    let sliced = slice(&whole, observed_by(&[property], &whole));
    let instance = sliced.as_ref().unwrap_or(&whole);
    let variables = instance.slots.iter().zip(&instance.names.variables);
    variables
        .filter(|(slot, _)| slot.is_some())
        .map(|(_, variable)| variable.name.to_string())
        .collect()
}

#[test]
fn slicing_drops_a_bystander() {
    assert_eq!(kept("module n b : bool; [t] true -> (b'=!a); endmodule"), ["a"]);
}

#[test]
fn slicing_keeps_what_can_block_a_move() {
    assert_eq!(kept("module n b : bool; [t] !b -> (b'=true); endmodule"), ["a", "b"]);
}

#[test]
fn slicing_keeps_what_can_leave_its_range() {
    assert_eq!(kept("module n b : [0..3]; [t] true -> (b'=b+1); endmodule"), ["a", "b"]);
    assert_eq!(kept("module n b : [0..3]; [t] true -> (b'=min(3, b+1)); endmodule"), ["a"]);
}

const COUNTER: &str = "dtmc const int n = 2; module m x : [0..9]; [] x<9 -> (x'=x+1); endmodule";

#[test]
fn folding_leaves_only_what_depends_on_the_state() {
    let (instance, property) = prepared(COUNTER, "n > 1 & (n = 3 ? x = 0 : x < n * 4)");
    assert_eq!(instance.names.spelled(&property).replace(' ', ""), "x<8");
}

#[test]
fn exploration_stops_only_where_no_answer_changes() {
    let demand = |property: &str| {
        let (instance, property) = prepared(COUNTER, property);
        let demand = Demand::of(&[property], &instance);
        (demand.horizon, demand.settled.is_some())
    };
    assert_eq!(demand("P=? [F<=5 x=3]"), (Some(5), true));
    assert_eq!(demand("P=? [F x=3]"), (None, true));
    // The goal may be passed before the window opens.
    assert_eq!(demand("P=? [F[4,5] x=3]"), (Some(5), false));
    // The inner query is asked in every state.
    assert_eq!(demand("P=? [F<=5 P>0 [X x=3]]"), (None, false));
}

#[test]
fn the_least_chance_of_a_goal_is_that_of_its_likeliest_sure_set() {
    let model = "module ma a : bool init false; !a -> 0.1:(a'=true) + 0.9:true; else -> true; \
     endmodule
        module mb b : bool init false; !b -> 0.5:(b'=true) + 0.5:true; b -> 0.75:(b'=false) + \
     0.25:true; endmodule
        module mc c : bool init false; a -> 0.9:(c'=true) + 0.1:true; else -> true; endmodule
        module md d : bool init false; true -> 0.01:(d'=true) + 0.99:(d'=false); endmodule";
    let chance = |goal: &str| {
        let (instance, goal) = prepared_as("model.saml", model, goal);
        least_chance_of(&goal, &instance).map(|chance| (chance * 1e9).round() / 1e9)
    };
    // A failed `b` stays so less often than a working one fails.
    assert_eq!(chance("a & b | d"), Some(0.025));
    assert_eq!(chance("c | d"), Some(0.01));
    assert_eq!(chance("c & a"), None);
    assert_eq!(chance("a & !c"), None);
}
