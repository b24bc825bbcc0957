//! One snapshot for each diagnostic: the input, the command, and what a person sees.

use crate::support::{read, repository, run};

fn transcript(file: &str, text: &str, arguments: &[&str]) -> String {
    let arguments = [&arguments[..1], &[file], &arguments[1..]].concat();
    let result = run(&[(file, text)], &arguments);
    // How far a run gets depends on the machine.
    let stderr = match result.stderr.split_once("had got to ") {
        Some((before, after)) => {
            format!("{before}had got to N{}", after.trim_start_matches(char::is_numeric))
        }
        None => result.stderr,
    };
    let shown = if text.len() < 2000 { text } else { "(generated)" };
    format!(
        "{shown}\n\n$ samlc {}\n{}{}[status {}]",
        arguments.join(" "),
        stderr,
        result.stdout,
        result.status
    )
}

macro_rules! cases {
    ($($(#[$condition:meta])? $name:ident: $file:literal, $text:expr, [$($argument:expr),*];)*) => {
        $(#[test]
        $(#[$condition])?
        fn $name() {
            insta::with_settings!({omit_expression => true, prepend_module_to_snapshot => false}, {
                insta::assert_snapshot!(transcript($file, &$text, &[$($argument),*]));
            });
        })*
    };
}

const TANK: &str = "module tank\n  level : [0..3] init 0;\n  level < 3 -> 0.5:(level'=level+1) + \
 0.5:true;\n  else -> true;\nendmodule\n";
const CHOICE: &str = "mdp\nmodule m\n  s : [0..2];\n  [a] s=0 -> (s'=1);\n  [b] s<2 -> (s'=2);\n  [] s=2 -> \
 true;\nendmodule\nrewards \"cost\" [a] true : 1; endrewards\n";
const WORN: &str = "time_step := 1 h;\npt_persistent_failure_module worn\n  failure_rate := 0.5 per h;\n\
 endpt_persistent_failure_module\n";
const DESIGN: &str = "param constant int z : [0..100] step 10;\nparam constant double q : {1e-3, 1e-2};\n\
 constant int fixed := 1;\nparam module brake\n  module disc x : [0..z]; true -> true; \
 endmodule\n  module drum x : [0..1]; true -> true; endmodule\nendparam\n";

const PING: &str = "architecture ping\n  host near speed 1 failure_rate 1 per h;\n  component a on near \
 workload 1 start 1;\n  component b on near workload 1;\n  call a -> b weight 1;\n";

fn observed_tank() -> String {
    format!(
        "param double y = 40 60;\n{}",
        tank("0.5:(level'=level+1) + 0.5", "y1:(level'=level+1) + y2")
    )
}

fn uncertain_tank(law: &str) -> String {
    open_tank().replace("double p;", &format!("double p ~ {law};"))
}

fn tank(old: &str, new: &str) -> String {
    assert!(TANK.contains(old));
    TANK.replace(old, new)
}

fn open_tank() -> String {
    format!(
        "constant double p;\n{}",
        tank("0.5:(level'=level+1) + 0.5", "p:(level'=level+1) + 1-p")
    )
}

cases! {
    bad_array: "m.saml", "time_step := 1 h;\nfailure pump[i : 1..2] rate 1 FIT;\nformula hazard := pump[3];", ["check"];
    jani_without_a_system: "m.jani", "{\"jani-version\": 1, \"type\": \"dtmc\"}", ["check"];
    bad_vote: "t.dft", "toplevel T;\nT 2of3 A B;\nA lambda=1;\nB lambda=1;", ["check"];
    order_of_dependents: "t.dft", "toplevel T;\nT pand A B;\nD fdep C A B;\nA lambda=1;\nB lambda=1;\nC lambda=1;", ["check"];
    probability_in_a_tree: "t.xml", "<opsa-mef>\n<define-gate name='top'><event name='e'/></define-gate>\n<define-basic-event name='e'><float value='1.5'/></define-basic-event>\n</opsa-mef>", ["check"];
    never_settles: "m.saml", "time_step := continuous;\nmodule m\n  on : bool;\n  true -> (on'=!on);\nendmodule", ["check"];
    word_for_an_operator: "m.saml", "formula hazard := true and not false;", ["check"];
    percentage: "m.saml", "constant double beta := 10%;", ["check"];
    test_between_steps: "m.saml", "time_step := 2 h;\nfailure valve rate 1 FIT tested every 3 h;", ["check"];
    export_of_a_test: "m.saml", "time_step := 1 h;\nfailure valve rate 1 FIT tested every 3 h;", ["export"];
    rounded_bound_and_coarse_step: "m.saml", WORN, ["pctl", "P=? [F<=90 min worn]"];
    never_observed: "m.saml", observed_tank().replace("40 60", "0 0"), ["pctl", "P=? [F level=3]"];
    ignored_value: "m.saml", open_tank(), ["param", "P=? [X level=1]", "--at", "p=0.5", "--emit", "c"];
    file_as_property: "m.saml", TANK, ["pctl", "m.saml"];
    missing_file: "m.saml", TANK, ["pctl", "--props", "absent.props"];
    deep_nesting: "m.saml", format!("{TANK}formula f := {}1{};", "(".repeat(20_000), ")".repeat(20_000)), ["check"];
    huge_literals: "m.saml", format!("{TANK}constant int a := 99999999999999999999;\n"), ["check"];
    huge_exponent: "m.saml", format!("{TANK}constant double b := 1e999999;\n"), ["check"];
    pasted_characters: "m.saml", tank("< 3 -> 0.5:(level'", "≤\u{a0}2 → 0.5:(level’"), ["check"];
    unterminated: "m.saml", format!("{TANK}label \"full := level=3;\n/* and then"), ["check"];
    several_syntax_errors: "m.saml", "constant double p := 0.1\nconstant int n := 2;\nmodule m\n  x : [0..3] init 0;\n  \
     x == 0 -> (x'=1);\n  x = 1 -> x'=2;\n  x = 2 -> (x=3);\n  x = 3 & 4 -> (x'=0);\nendmodule\n\
     formla f := x;\n", ["check"];
    unclosed_module: "m.saml", tank("endmodule", "module other\nendmodule"), ["check"];
    unfinished_property: "m.saml", TANK, ["pctl", "P=? [F level=3"];
    prism_in_saml: "m.saml", "dtmc\nmodule m\n  x : bool;\n  [] true -> true;\nendmodule\n", ["check"];
    saml_in_prism: "m.prism", "module m\n  x : bool;\n  true -> choice (true);\nendmodule\n", ["check"];
    timed_automaton: "m.prism", "pta\nmodule m\n  x : clock;\n  invariant x<=2 endinvariant\nendmodule\n", ["check"];
    ambiguous_nesting: "m.saml", TANK, ["pctl", "P=? [F level=1 & F level=2]"];
    not_cosafe: "m.saml", TANK, ["pctl", "T=? [F G level=1]"];
    or_for_a_condition: "m.saml", TANK, ["pctl", "P=? [F level=1 || level=2]"];
    coalition: "m.prism", CHOICE, ["pctl", "<<1>> Pmax=? [F s=1]"];
    prism_flag: "m.prism", CHOICE, ["pctl", "-pf", "Pmax=? [F s=1]"];
    player: "m.prism", "mdp\nplayer p1 m endplayer\nmodule m s : bool; endmodule", ["check"];
    observable: "m.prism", "mdp\nobservable \"seen\" = s;\nmodule m s : bool; endmodule", ["check"];
    plus_for_and: "m.prism", "dtmc module m x : bool; y : bool;\n[] true -> 1:(x'=true) + (y'=true);\n[] false -> (x'=true) + (y'=true);\nendmodule", ["check"];
    multi_objective: "m.prism", CHOICE, ["pctl", "multi(Smax=? [s=1], P>=0.5 [F s=2])"];
    unknown_names: "m.saml", format!("{}label \"full\" := flor(level) = 3;\nformula f := full | tank;\n", tank("level < 3", "levle < 3")), ["check"];
    unknown_in_property: "m.prism", CHOICE, ["pctl", "R{\"cots\"}max=? [F \"dedlock\"]", "Pmax=? [F \"s\"]", "filter(avrg, s)"];
    duplicates: "m.saml", format!("{}constant int level;\nlabel \"init\" := true;\n", tank("  else", "  else -> true;\n  else")), ["check"];
    cycle: "m.saml", format!("{TANK}constant int a := b + 1;\nconstant int b := c;\nformula c := 2*a;\n"), ["check"];
    type_mismatches: "m.saml", "module m\n  x : [0..3];\n  mode : {idle, run};\n  door : {open, shut};\n  x -> \
     (x'=x/2);\n  mode = open -> (mode'=shut) & (x'=mod(x, 2.5));\n  else -> (x>1):true;\n\
     endmodule\n", ["check"];
    wrong_arguments: "m.saml", format!("{TANK}constant double a := log(2) + floor(1, 2) + func(3);\n"), ["check"];
    not_constant: "m.saml", format!("{TANK}constant int a := level;\nminimize height := level + 1;\n"), ["check"];
    query_in_guard: "m.saml", tank("level < 3", "P>0 [F level=3]"), ["check"];
    foreign_write: "m.saml", format!("{TANK}module pump\n  on : bool;\n  true -> (level'=0) & (on'=true) & \
     (on'=false);\nendmodule\n"), ["check"];
    synchronised_writes: "m.prism", "global g : [0..2];\nmodule a [go] true -> (g'=1); endmodule\nmodule b [go] true \
     -> (g'=2); endmodule\n", ["check"];
    bad_renamings: "m.prism", "module a x : bool; y : bool; [] k -> true; endmodule\nconst bool k;\nconst int \
     n;\nmodule b = a [x=u] endmodule\nmodule c = a [x=v, y=w, k=n] endmodule\nmodule d = d \
     [x=z] endmodule\n", ["check"];
    incomplete_system: "m.prism", format!("{CHOICE}module other endmodule\nsystem m endsystem\n"), ["check"];
    two_kinds_of_init: "m.prism", "module m s : [0..2] init 1; endmodule\ninit s>0 endinit\n", ["check"];
    no_initial_state: "m.prism", format!("{CHOICE}init s>2 endinit\n"), ["check"];
    bad_failure_modes: "m.saml", "pt_transient_failure_module a\n  failure_rate := 1 per h;\n  repair_rate := 1;\n\
     endpt_persistent_failure_module\npd_transient_failure_module b\n  demand := a;\n\
     endpd_transient_failure_module\n", ["check"];
    negative_rate: "m.saml", WORN.replace("0.5", "-0.5"), ["check"];
    unknown_unit: "m.saml", WORN, ["pctl", "P=? [F<=3 days worn]"];
    unit_without_time_step: "m.saml", TANK, ["pctl", "P=? [F<=3 h level=3]"];
    incomplete_alternative: "m.saml", format!("{}module user y : bool; true -> (y'=x=0); endmodule\n", DESIGN.replace("drum x", "drum other")), ["check"];
    empty_model: "m.saml", "// Nothing yet.\n", ["check"];
    open_constants: "m.saml", DESIGN, ["pctl", "P=? [F x>q]"];
    bad_settings: "m.saml", DESIGN, ["check", "--const", "z=15,q=0.5,brake=rope,fixed=2,zz=1"];
    bad_ranges: "m.saml", "module m\n  x : [3..1];\n  y : [0..3] init 4;\n  true -> true;\nendmodule\n", ["check"];
    bad_bounds: "m.saml", TANK, ["pctl", "P=? [F[3,1] level=3]", "P=? [F<=-1 level=3]", "P>1.5 [F level=3]"];
    needs_direction: "m.prism", CHOICE, ["pctl", "P=? [F s=1]"];
    bad_queries: "m.prism", CHOICE, ["pctl", "Pmax=? [s=1]", "Rmax=? [G s=1]", "Pmax=? [X<=2 s=1]", "1 + filter(range, s)"];
    bad_filters: "m.saml", TANK, ["pctl", "filter(state, level, level>1)", "filter(max, level, false)"];
    overflow: "m.saml", tank("level+1", "min(3, level + 1 + level*9223372036854775807)"), ["check"];
    division_by_zero: "m.saml", tank("level < 3", "1/(2 - level) > 0"), ["check"];
    not_a_number: "m.saml", TANK, ["pctl", "sqrt(level - 1)", "2^(level - 1)", "ln(0)"];
    overlapping_guards: "m.saml", tank("else", "level >= 2"), ["check"];
    missing_guard: "m.saml", tank("  else -> true;\n", ""), ["check"];
    out_of_range: "m.saml", "module m\n  x : [0..40];\n  odd : bool;\n  true -> (x'=x+1) & (odd'=!odd);\n\
     endmodule\n", ["check"];
    negative_probability: "m.saml", tank("0.5:(level'=level+1) + 0.5", "1-level*0.6:(level'=level+1) + level*0.6"), ["check"];
    wrong_sum: "m.saml", tank("0.5:true", "0.4:true"), ["check"];
    zero_weights: "m.saml", tank("0.5:(level'=level+1) + 0.5:true", "weighted (1-level:(level'=1))"), ["check"];
    negative_reward: "m.saml", format!("{TANK}rewards true : 1 - level; endrewards\n"), ["check"];
    warnings: "m.prism", "dtmc\nmodule m\n  s : [0..2];\n  [] s=0 -> 0.333333:(s'=1) + 0.666666:(s'=2);\n  \
     [] s<2 -> (s'=2);\nendmodule\n", ["pctl", "P=? [F s=1]", "--exact"];
    exploration_skipped: "m.saml", DESIGN, ["check"];
    probabilities_skipped: "m.saml", open_tank(), ["check"];
    parameter_in_a_guard: "m.saml", format!("constant double top;\n{}", tank("level < 3", "level < top")), ["param", "P=? [F level=2]"];
    no_single_formula: "m.prism", CHOICE, ["param", "Pmax=? [F s=1]"];
    nested_threshold: "m.saml", open_tank(), ["param", "P=? [F P>0.5 [X level=2]]"];
    outside_the_conditions: "m.saml", open_tank(), ["param", "T=? [F level=3]", "--at", "p=1"];
    never_sums_to_one: "m.saml", open_tank().replace("1-p", "0.9-p"), ["param", "T=? [F level=3]"];
    formula_too_large: "m.saml", open_tank(), ["param", "P=? [F<=1000 level=3]", "--max-operations", "500"];
        bad_observations: "m.saml", open_tank(), ["confidence", "T=? [F level=3]", "--observations", "m.saml"];
    frequencies_stand_in: "m.saml", observed_tank(), ["pctl", "T=? [F level=3]"];
    method_of_the_paper: "m.saml", observed_tank(), ["confidence", "T<=7 [F level=3]", "--method", "fact"];
    bad_distributions: "m.saml", format!("constant double a ~ NORMAL(1, -2);\nconstant double b ~ DISCRETE, 1, 0.5, 2, \
     0.4;\nconstant double c ~ UNIFORM(0, 1) in [2..3];\n{TANK}"), ["check"];
    unknown_distributions: "m.saml", format!("constant double a ~ NORMALL(1, 2);\nconstant double b ~ BETA(1);\n{TANK}"), ["check"];
    impossible_draw: "m.saml", uncertain_tank("NORMAL(0.5, 0.2)"), ["uncertainty", "T=? [F level=3]"];
    too_few_samples: "m.saml", uncertain_tank("BETA(5, 5)"), ["uncertainty", "T=? [F level=3]", "--max-samples", "200"];
    sliding_window: "m.saml", uncertain_tank("BETA(5, 5)"), ["uncertainty", "T=? [F level=3]", "--stop", "sliding-window"];
    unwritable_file: "m.saml", uncertain_tank("BETA(5, 5)"), ["uncertainty", "T=? [F level=3]", "--tolerance", "0.5", "--csv", "absent/out.csv"];
    endless_architecture: "m.saml", format!("{PING}  call b -> a weight 1;\nendarchitecture\n"), ["check"];
    missing_bus: "m.saml", format!("{}  host far speed 1 failure_rate 0 per h;\nendarchitecture\n", PING.replace("b on near", "b on far")), ["check"];
        bad_journal: "m.saml", open_tank(), ["sweep", "T=? [F level=3]", "--const", "p={0.5,1}", "--journal", "m.saml"];
    silent_evaluator: "m.saml", open_tank(), ["sweep", "T=? [F level=3]", "--const", "p={0.5,1}", "--evaluator", "exit"];
    ill_formed_design: "m.saml", open_tank(), ["sweep", "T=? [F level=3]", "--const", "p=0.5:0.5:1.5"];
    unanswered_design: "m.saml", DESIGN.replace("true -> true", "true -> (x'=1)"), ["optimize", "--minimize", "P=? [F x=2]", "--const", "z=10,q=1e-3", "--max-states", "1"];
    empty_sweep: "m.saml", open_tank(), ["sweep", "T=? [F level=3]", "--const", "p=1:0.1:0"];
    no_objective: "m.saml", DESIGN, ["optimize"];
    percentile_elsewhere: "m.saml", uncertain_tank("BETA(5, 5)"), ["pctl", "percentile(5, T=? [F level=3])"];
    error_in_an_instance: "m.saml", "template tank(int top)\n  module m\n    level : [0..2];\n    true -> \
     (level'=min(level+1, top));\n  endmodule\nendtemplate\ninstance small := tank(2);\n\
     instance large := tank(3);\n", ["check"];
    bad_arguments: "m.saml", "template t(int n)\n  formula f := n & nn;\nendtemplate\ninstance a := t(0.5);\n\
     instance b := t(1);\nformula g := a;\nmodule m endmodule\n", ["check"];
    bad_templates: "m.saml", "template t(bool[] all, int n)\n  time_step := 1 s;\nendtemplate\ntemplate u()\n  \
     instance inner := u();\nendtemplate\ninstance a := t();\ninstance v := voter(1, true);\n\
     instance b := u();\n", ["check"];
    bad_imports: "m.saml", format!("import std.votre;\nimport \"absent.saml\";\nimport \"m.saml\";\n{TANK}"), ["check"];
    unused_declarations: "m.saml", format!("import std.timer;\nconstant int spare := 1;\nconstant int _kept := 1;\nformula \
     half := level / 2;\n{WORN}{}", tank("  else", "  level = 4 -> true;\n  else")), ["check"];
    not_formatted: "m.saml", TANK, ["fmt", "--check"];
    negative_ctmc_rate: "m.prism", "ctmc\nmodule m\n  n : [0..3];\n  [] n<3 -> 1.5-n:(n'=n+1);\nendmodule\n", ["check"];
    too_many_steps: "m.prism", "ctmc\nmodule m\n  n : [0..2];\n  [] n=0 -> 1:(n'=1);\n  [] n=1 -> 1e9:(n'=0) + \
     1:(n'=2);\nendmodule\n", ["pctl", "P=? [F<=1e7 n=2]"];
    time_bound_in_a_formula: "m.prism", "ctmc\nconst double r;\nmodule m\n  x : [0..2];\n  [] x<2 -> r:(x'=x+1);\n  [] x=2 -> true;\nendmodule\n", ["param", "P=? [F<=2 x=2]"];
    hazard_with_a_query: "m.saml", WORN, ["dcca", "P>0 [F worn]"];
    #[cfg(target_os = "linux")]
    out_of_memory: "m.saml", "module m\n  x : [0..1000000000];\n  true -> (x'=x+1);\nendmodule\n", ["check", "--max-memory", "50MB"];
        too_many_states: "m.saml", TANK, ["check", "--max-states", "3", "--engine", "explicit"];
    too_many_likely_states: "m.saml", TANK, ["pctl", "P=? [F<=9 level=3]", "--max-states", "2"];
    explanation: "m.saml", TANK, ["pctl", "P=? [F<=9 level=3]", "--explain"];
    engine_declines: "m.saml", TANK, ["pctl", "S=? [level=3]", "--engine", "partial"];
    out_of_time: "m.saml", TANK, ["check", "--time-limit", "0"];
    precision_out_of_reach: "m.saml", WORN, ["pctl", "abs(P=? [X worn] + P=? [X !worn] - 1)"];
    threshold_too_close: "m.saml", WORN, ["pctl", "P>=1-exp(-0.5) [X worn]"];
    no_exact_fraction: "m.saml", WORN, ["pctl", "P=? [X worn]", "--exact"];
}

#[test]
fn columns_read() {
    let files = [("m.saml", &*observed_tank()), ("log.csv", "group,y2,y1,year\ny,60,40,2024\n")];
    let result = run(&files, &["check", "m.saml", "--observations", "log.csv"]);
    insta::with_settings!({omit_expression => true, prepend_module_to_snapshot => false}, {
        insta::assert_snapshot!(result.stderr);
    });
}

#[test]
fn every_code_has_a_snapshot_and_is_documented() {
    let snapshots = std::fs::read_dir(repository().join("tests/suite/snapshots")).unwrap();
    let snapshots: String =
        snapshots.map(|entry| std::fs::read_to_string(entry.unwrap().path()).unwrap()).collect();
    let codes = read("src/base/source/code.rs");
    let manual = read("docs/diagnostics.md");
    let codes: Vec<&str> = codes
        .lines()
        .filter(|line| line.contains(" = \""))
        .filter_map(|line| line.split('"').nth(1))
        .collect();
    assert!(codes.len() > 40);
    for code in codes {
        assert!(snapshots.contains(&format!("[{code}]")), "no snapshot shows `{code}`");
        assert!(manual.contains(&format!("`{code}`")), "the manual lacks `{code}`");
    }
}
