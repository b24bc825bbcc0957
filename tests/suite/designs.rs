//! `optimize` and `sweep`: fronts against formulas, and the kinds of variables, goals and
//! constraints.

use crate::support::{ask, read, run, saml};
use samlc::{Design, Options, Search};
use serde_json::{Value, json};
use std::f64::consts::FRAC_PI_2;

pub const PUMPS: &str = "param constant int pumps : [1..4];
param constant double q : {0.1, 0.01};
module plant dry : bool; true -> pow(q, pumps):(dry'=true) + 1-pow(q, pumps):(dry'=false); endmodule
minimize risk := P=? [X dry];
minimize cost := pumps * (q < 0.05 ? 2.5 : 1);
";

fn output(command: &str, model: &str, flags: &[&str]) -> Value {
    let result = run(&[("m.saml", model)], &[&[command, "m.saml", "--json"], flags].concat());
    assert_eq!(result.status, 0, "{}", result.stdout);
    result.json()
}

fn designs(rows: &Value) -> Vec<String> {
    let values = |row: &Value| {
        row["design"]
            .as_object()
            .unwrap()
            .values()
            .map(|value| value.to_string().replace('"', ""))
            .collect::<Vec<_>>()
            .join(" ")
    };
    rows.as_array().unwrap().iter().map(values).collect()
}

fn front(model: &str, flags: &[&str]) -> Vec<String> {
    designs(&output("optimize", model, flags)["front"])
}

#[test]
fn the_front_holds_what_nothing_dominates() {
    // One good pump is as safe as two poor ones and dearer. That they tie shows only through their
    // bounds.
    let expected = ["4 0.01", "3 0.01", "4 0.1", "3 0.1", "2 0.1", "1 0.1"];
    assert_eq!(front(PUMPS, &[]), expected);
    for estimator in ["none", "ann"] {
        let found = output(
            "optimize",
            PUMPS,
            &["--algorithm", "nsga2", "--population", "2", "--estimator", estimator],
        );
        assert_eq!(
            (designs(&found["front"]), &found["evaluations"]),
            (expected.map(String::from).to_vec(), &json!(8))
        );
    }
}

#[test]
fn flags_replace_objectives_and_add_requirements() {
    assert_eq!(front(PUMPS, &["--minimize", "cost", "--require", "P<0.002 [X dry]"]), ["3 0.1"]);
    assert_eq!(
        front(
            PUMPS,
            &["--maximize", "safety := 1 - risk", "--require", "cost <= 8", "--precision", "1e-12"]
        ),
        ["3 0.01"]
    );
    assert_eq!(front(PUMPS, &["--const", "pumps=2:3,q=0.1"]), ["3", "2"]);
    assert!(front(PUMPS, &["--require", "cost < 0"]).is_empty());
    assert_eq!(
        front(
            PUMPS,
            &["--minimize", "risk", "--minimize", "cost := pumps", "--require", "cost <= 2"]
        ),
        ["2 0.01", "1 0.01"]
    );
}

#[test]
fn an_ill_formed_design_is_reported_and_the_search_goes_on() {
    let found = output("optimize", &PUMPS.replace("{0.1, 0.01}", "{0.1, 1.5}"), &[]);
    assert_eq!(designs(&found["infeasible"]), ["1 1.5", "2 1.5", "3 1.5", "4 1.5"]);
    assert_eq!(found["infeasible"][0]["reason"], "a probability is 1.5 (line 3)");
    assert_eq!(designs(&found["front"]).len(), 4);
}

#[test]
fn a_search_finds_a_narrow_feasible_region() {
    let model = "param constant double x : [1e-9..1] log; param constant double y : [0..100];
        module m s : bool; true -> x:(s'=true) + 1-x:true; endmodule
        maximize gain := y + log(x, 10); require P<=1e-7 [X s]; require abs(y - 30) <= 0.5;";
    let best =
        output("optimize", model, &["--evaluations", "600"])["front"][0]["objectives"]["gain"]
            .as_f64()
            .unwrap();
    assert!((23.3..=23.5).contains(&best), "{best}");
}

#[test]
fn a_shared_exploration_gives_what_each_design_gives_alone() {
    let text = read("examples/crossing-designs.saml");
    for row in output("sweep", &text, &["risk", "--const", "speed_limit=6,margin={0,10}"])["rows"]
        .as_array()
        .unwrap()
    {
        let set = |options: Options, (name, value): (&String, &Value)| {
            options.constant(name, value.to_string().replace('"', ""))
        };
        let options = row["design"]
            .as_object()
            .unwrap()
            .iter()
            .fold(Options::new().constant("speed_limit", 6), set);
        let (lower, upper) = ask(&saml(&text), "risk", &options.precision(1e-12)).bounds().unwrap();
        assert!(
            row["bounds"]["risk"][0].as_f64().unwrap() <= upper
                && lower <= row["bounds"]["risk"][1].as_f64().unwrap(),
            "{row}"
        );
    }
}

#[test]
fn a_sweep_copes_with_vanishing_edges_and_structural_doubles() {
    let model = "constant double p; constant double top; module m s : [0..3]; s < top -> \
     p:(s'=s+1) + 1-p:true; else -> true; endmodule";
    let table = run(
        &[("m.saml", model)],
        &[
            "sweep",
            "m.saml",
            "\"time\": T=? [F s=2]",
            "P>=1 [F s>0]",
            "--const",
            "top={0.5,1.5},p=0:1/2:1",
            "--csv",
            "-",
        ],
    );
    let expected = "top,p,time,P>=1 [F s>0]\n0.5,0,inf,false\n0.5,0.5,inf,true\n0.5,1,inf,true\n\
     1.5,0,inf,false\n1.5,0.5,4,true\n1.5,1,2,true\n";
    assert_eq!(table.stdout, expected, "{}", table.stderr);
}

#[test]
fn a_sweep_spaces_continuous_variables_and_keeps_fractions_exact() {
    let model = "param constant double q : [1e-4..1] log; param constant double third : [0..0.5] \
     step 1/3; module m endmodule";
    let rows = &output("sweep", model, &["q", "--points", "3"])["rows"];
    assert_eq!(designs(rows), ["0.0001 0", "0.0001 1/3", "0.01 0", "0.01 1/3", "1 0", "1 1/3"]);
}

#[test]
fn percentiles_use_the_same_draws_for_every_design() {
    let model = "constant double u ~ UNIFORM(0, 1); param constant double k : {0.5, 1};
        module m s : bool; true -> k*u:(s'=true) + 1-k*u:true; endmodule";
    let rows = &output("sweep", model, &["\"high\": percentile(90, P=? [X s])"])["rows"];
    let [half, whole] = [0, 1].map(|row| rows[row]["values"]["high"].as_f64().unwrap());
    assert!((whole - 0.9).abs() < 0.02 && (2.0 * half - whole).abs() < 1e-14, "{half} {whole}");
    let interval = &rows[1]["percentiles"][0];
    assert!(
        interval["lower"].as_f64().unwrap() < whole && whole < interval["upper"].as_f64().unwrap()
    );
}

#[test]
fn the_robust_deployment_differs_from_the_best_on_average() {
    let model = read("examples/robust-deployment.saml");
    let robust = front(
        &model,
        &[
            "--maximize",
            "percentile(5, P=? [F \"success\"])",
            "--require",
            "store_host = logic_host & gateway_host = proven",
        ],
    );
    assert_eq!(robust, ["proven proven proven"]);
    assert_eq!(
        front(&model, &["--minimize", "P=? [F \"done\" & service_failed]"]),
        ["new new new"]
    );
}

#[test]
fn a_confidence_bound_can_be_required() {
    // No failure in 300 trials leaves up to 1 - 0.025^(1/300) = 0.01222 for one, and its cube is
    // the first below 1e-5.
    let model = "param double y = 300 0; param constant int tries : [1..5];
        module m n : [0..6]; n < tries -> y1:(n'=6) + y2:(n'=n+1); else -> true; endmodule
        minimize effort := tries; require upper_bound(0.95, P=? [F n=tries]) <= 1e-5;";
    assert_eq!(front(model, &[]), ["3"]);
}

fn unit_variables(count: usize) -> String {
    (0..count)
        .map(|index| format!("param constant double x{index} : [0..1];\n"))
        .collect::<String>()
        + "module m endmodule\n"
}

/// From each point of the true front to the nearest that was found, on average.
fn distance(truth: &[Vec<f64>], found: &[Vec<f64>]) -> f64 {
    let between =
        |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
    truth
        .iter()
        .map(|point| found.iter().map(|other| between(point, other)).fold(f64::INFINITY, f64::min))
        .sum::<f64>()
        / truth.len() as f64
}

#[test]
fn nsga2_reaches_the_fronts_of_zdt1_and_zdt2() {
    for power in [0.5, 2.0] {
        let rest: Vec<String> = (1..8).map(|index| format!("x{index}")).collect();
        let model = format!(
            "{}formula g := 1 + 9*({})/7; minimize f1 := x0; minimize f2 := g*(1 - \
             pow(x0/g, {power}));",
            unit_variables(8),
            rest.join("+")
        );
        let search = output("optimize", &model, &["--evaluations", "3000", "--population", "40"]);
        let point = |row: &Value| {
            ["f1", "f2"].map(|name| row["objectives"][name].as_f64().unwrap()).to_vec()
        };
        let found: Vec<_> = search["front"].as_array().unwrap().iter().map(point).collect();
        let truth: Vec<_> = (0..=50)
            .map(|step| f64::from(step) / 50.0)
            .map(|x| vec![x, 1.0 - x.powf(power)])
            .collect();
        assert!(distance(&truth, &found) < 0.01, "{}", distance(&truth, &found));
        let volumes: Vec<f64> = search["hypervolume"]
            .as_array()
            .unwrap()
            .iter()
            .map(|step| step["value"].as_f64().unwrap())
            .collect();
        assert!(
            volumes.len() == 75 && volumes.is_sorted() && volumes[0] < volumes[74],
            "{volumes:?}"
        );
    }
}

#[test]
fn nsga2_reaches_the_sphere_of_dtlz2_through_the_rust_trait() {
    let on_sphere = |a: f64, b: f64| {
        let a = a * FRAC_PI_2;
        let b = b * FRAC_PI_2;
        vec![a.cos() * b.cos(), a.cos() * b.sin(), a.sin()]
    };
    let objective = |axis: usize| {
        move |design: &Design| {
            let x = |index: usize| design.number(&format!("x{index}")).unwrap();
            Ok((1.0 + (2..7).map(|index| (x(index) - 0.5).powi(2)).sum::<f64>())
                * on_sphere(x(0), x(1))[axis])
        }
    };
    let search = (0..3).fold(Search::new().evaluations(1500), |search, axis| {
        search.minimize(&format!("f{axis}"), objective(axis))
    });
    let front = saml(&unit_variables(7)).optimize(&search, &Options::new()).unwrap();
    let found: Vec<_> = front
        .points()
        .iter()
        .map(|point| ["f0", "f1", "f2"].map(|name| point.objective(name).unwrap()).to_vec())
        .collect();
    let truth: Vec<_> =
        (0..121).map(|n| on_sphere(f64::from(n / 11) / 10.0, f64::from(n % 11) / 10.0)).collect();
    assert!(
        distance(&truth, &found) < 0.06 && !front.is_complete(),
        "{}",
        distance(&truth, &found)
    );
}

#[test]
fn the_hypervolume_is_that_of_the_staircase() {
    let model =
        "param constant int x : [0..2]; module m endmodule minimize a := x; maximize b := x;";
    let volume = output("optimize", model, &[])["hypervolume"][0]["value"].as_f64().unwrap();
    assert!((volume - (0.5 * 0.1 + 0.5 * 0.6 + 0.1 * 1.1) / 1.21).abs() < 0.01, "{volume}");
}

#[cfg(unix)]
#[test]
fn a_command_can_be_an_objective() {
    let script = r#"while read request; do case "$request" in
        *'"pumps":4'*) echo '{"infeasible": "no room"}';; *'"pumps":2'*) echo '{"value": 7}';; *) echo '{"value": 1}';; esac; done"#;
    let found = output(
        "optimize",
        PUMPS,
        &["--minimize", "risk", "--maximize-command", &format!("beauty={script}")],
    );
    assert_eq!(designs(&found["front"]), ["3 0.01", "2 0.01"]);
    let fixed = output(
        "optimize",
        PUMPS,
        &["--const", "pumps=2", "--minimize-command", &format!("beauty={script}")],
    );
    assert_eq!(fixed["front"][0]["objectives"]["beauty"], 7.0);
    assert_eq!(
        (&found["front"][1]["objectives"]["beauty"], &found["infeasible"][0]["reason"]),
        (&json!(7.0), &json!("no room"))
    );
}

#[test]
fn a_goal_can_ask_which_module_is_chosen() {
    let model = "param module brake module disc endmodule module drum endmodule module band \
     endmodule endparam
        minimize cost := brake = disc ? 3 : brake = drum ? 2 : 1; require brake != band;";
    assert_eq!(front(model, &[]), ["drum"]);
}
