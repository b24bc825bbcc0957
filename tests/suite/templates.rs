//! Imports, templates, and each part of the standard library against its textbook formula.

use crate::support::{assert_exact, assert_near, run, run_in, saml};
use samlc::Options;

const COIN: &str =
    "template coin(double p) module m up : bool; true -> p:(up'=true) + 1-p:(up'=false); \
 endmodule
  label \"heads\" := up; rewards \"wins\" up : stake; endrewards endtemplate constant int stake \
 := 3;\n";

fn with(part: &str, rest: &str) -> samlc::Model {
    saml(&format!("import std.{part};\n{COIN}time_step := 1 h;\n{rest}"))
}

#[test]
fn instances_have_their_own_names_and_may_nest() {
    let model = saml(&format!(
        "{COIN}template pair(double p, bool[] also) instance a := coin(p); instance b \
         := coin(p/2); formula all := count(a.up, b.up, also) = 3; endtemplate
         instance x := pair(0.5, y.up); instance y := coin(0.2); formula up := false;"
    ));
    assert_exact(
        &model,
        &[
            ("P=? [X x.all]", "1/40"),
            ("P=? [X \"x.b.heads\" & !up]", "1/4"),
            ("R{\"y.wins\"}=? [I=1]", "3/5"),
        ],
    );
}

#[test]
fn files_are_imported_once_from_the_folder_of_their_importer() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("parts")).unwrap();
    for (name, text) in [
        (
            "m.saml",
            "import \"parts/a.saml\"; import \"./parts/../parts/coin.saml\"; param \
             constant int n : [1..2]; instance c := coin(n * bias);",
        ),
        ("parts/a.saml", "import \"coin.saml\"; constant double bias ~ EMPIRICAL(\"bias.csv\");"),
        ("parts/bias.csv", "0.1\n0.3\n"),
        ("parts/coin.saml", COIN),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let evaluator = format!("{} evaluate", env!("CARGO_BIN_EXE_samlc"));
    let sweep =
        ["sweep", "m.saml", "P=? [X c.up]", "--json", "--journal", "j", "--evaluator", &evaluator];
    assert_eq!(run_in(folder.path(), &sweep).json()["rows"][1]["values"]["P=? [X c.up]"], 0.4);
    std::fs::write(
        folder.path().join("parts/coin.saml"),
        COIN.replace("(up'=true)", "(up'=false)"),
    )
    .unwrap();
    assert!(run_in(folder.path(), &sweep).stdout.contains("bad-journal"));
}

#[test]
fn a_cycle_of_imports_is_named() {
    let result = run(
        &[("a.saml", "import \"b.saml\";"), ("b.saml", "import \"a.saml\";")],
        &["check", "a.saml"],
    );
    assert!(
        result.status == 1 && result.stderr.contains("a.saml -> b.saml -> a.saml"),
        "{}",
        result.stderr
    );
}

#[test]
fn emitted_code_copes_with_the_names_of_instances() {
    let model = "template t() constant double p; module m x : bool; true -> p:(x'=true) + \
     1-p:true; endmodule endtemplate instance a := t();";
    let code =
        run(&[("m.saml", model)], &["param", "m.saml", "P=? [X a.x]", "--emit", "python"]).stdout;
    assert!(code.contains("_a_p = parameters[\"a.p\"]"), "{code}");
}

#[test]
fn the_voter_follows_the_binomial_sum() {
    let coins: String = (1..=4).map(|n| format!("instance c{n} := coin(0.9);")).collect();
    // 4 * 0.9^3 * 0.1 + 0.9^4
    assert_exact(
        &with("voter", &format!("{coins} instance v := voter(3, c1.up, c2.up, c3.up, c4.up);")),
        &[("P=? [X v.ok]", "9477/10000")],
    );
}

#[test]
fn the_watchdog_and_the_timer_wait_for_a_run_of_events() {
    // The mean wait for k events in a row is (1 - q^k) / ((1 - q) q^k), here 14. A coin shows its
    // first toss at step 1.
    let watchdog =
        with("watchdog", "instance silent := coin(0.5); instance w := watchdog(3, !silent.up);");
    assert_exact(
        &watchdog,
        &[("T=? [F w.tripped]", "15"), ("A [G w.tripped => A [G w.tripped]]", "true")],
    );
    let timer = with("timer", "instance busy := coin(0.5); instance t := timer(3, busy.up);");
    assert_exact(&timer, &[("T=? [F t.expired]", "15"), ("S=? [t.expired]", "1/8")]);
}

#[test]
fn the_channel_delivers_after_a_geometric_wait() {
    let model = with(
        "lossy_channel",
        "instance c := lossy_channel(true, 0.2); instance idle := lossy_channel(false, 0.2);",
    );
    assert_exact(
        &model,
        &[
            ("T=? [F c.delivered]", "5/4"),
            ("P=? [F<=3 c.delivered]", "124/125"),
            ("P=? [F idle.delivered]", "0"),
        ],
    );
}

#[test]
fn the_sensor_follows_the_law_of_total_probability() {
    let model = with(
        "noisy_sensor",
        "instance fire := coin(0.1); instance s := noisy_sensor(fire.up, 0.05, 0.02);",
    );
    assert_exact(&model, &[("S=? [s.reading]", "113/1000")]);
}

#[test]
fn a_spare_adds_its_lifetime() {
    let model = with(
        "standby_spare",
        "instance cold := standby_spare(0.01, 0, 0.1); instance hot := \
         standby_spare(0.01, 0.01, 0);",
    );
    let chance = -(-0.01_f64).exp_m1();
    assert_near(&model, "T=? [F cold.failed]", &Options::new(), 1.0 / chance + 0.9 / chance + 0.1);
    assert_near(&model, "P=? [F<=50 h hot.failed]", &Options::new(), (-0.5_f64).exp_m1().powi(2));
}

#[test]
fn a_common_cause_group_follows_the_beta_factor_model() {
    let model = with(
        "common_cause",
        "instance g := common_cause(1e-3, 0.1); instance a := member(g.own_rate, \
         g.shock); instance b := member(g.own_rate, g.shock);",
    );
    assert_near(&model, "P=? [F<=100 h a.failed]", &Options::new(), -(-0.1_f64).exp_m1());
    assert_near(
        &model,
        "P=? [G<=100 h !(a.failed & b.failed)]",
        &Options::new(),
        2.0 * (-0.1_f64).exp() - (-0.19_f64).exp(),
    );
}

#[test]
fn a_service_gives_up_when_every_attempt_fails() {
    let model = with("retrying_service", "instance s := retrying_service(true, 3, 0.1);");
    assert_exact(
        &model,
        &[
            ("P=? [!s.served U s.gave_up]", "1/1000"),
            ("T=? [F s.served | s.gave_up]", "111/100"),
            ("S=? [s.gave_up]", "1/1110"),
        ],
    );
}
