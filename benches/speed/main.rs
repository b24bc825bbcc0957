//! Times the `samlc` binary, as a whole process, on generated models and on the examples.
//!
//! `cargo bench` runs every case; `cargo bench -- voter` runs those whose name holds the word.

mod editing;
mod models;

use std::error::Error;
use std::process::{Command, Stdio};
use std::time::Instant;

struct Case {
    name: &'static str,
    file: &'static str,
    text: String,
    /// The command, and then what follows the model.
    arguments: &'static [&'static str],
}

fn cases() -> Vec<Case> {
    let case = |name, file, text, arguments| Case { name, file, text, arguments };
    let web = |name, arguments| {
        case(
            name,
            "m.prism",
            include_str!("../../examples/web-application.prism").to_owned(),
            arguments,
        )
    };
    vec![
        case(
            "crossing",
            "m.saml",
            include_str!("../../examples/crossing.saml").to_owned(),
            &[
                "pctl",
                "Pmax=? [F hazard]",
                "--const",
                "odometer_error=0.01,margin=30,speed_limit=8",
            ],
        ),
        case("voter-16", "m.saml", models::voter(16, false), &["pctl", "P=? [F<=1000 hazard]"]),
        case(
            "voter-repair-12",
            "m.saml",
            models::voter(12, true),
            &["pctl", "P=? [F<=1000 hazard]"],
        ),
        case(
            "voter-repair-12-mean-time",
            "m.saml",
            models::voter(12, true),
            &["pctl", "T=? [F hazard]"],
        ),
        case(
            "voter-repair-18",
            "m.saml",
            models::voter(18, true),
            &["pctl", "P=? [F<=100 hazard]"],
        ),
        case(
            "pipeline",
            "m.prism",
            models::pipeline(5, 9),
            &["pctl", "R{\"waiting\"}max=? [F \"drained\"]"],
        ),
        case(
            "walkers",
            "m.prism",
            models::walkers(30),
            &["pctl", "Pmax=? [!\"crash\" U \"home\"]"],
        ),
        case(
            "wheel-brake",
            "m.saml",
            include_str!("../../examples/wheel-brake.saml").to_owned(),
            &["pctl", "P=? [F<=10 h loss_of_braking]"],
        ),
        case("commands-100000", "m.prism", models::countdown(100_000), &["pctl", "T=? [F s=0]"]),
        case(
            "dcca-voter-16",
            "m.saml",
            models::voter(16, false),
            &["dcca", "hazard", "--within", "1000"],
        ),
        case("plant-400", "m.saml", models::plant(100, false), &["pctl", "P=? [F<=1000 h hazard]"]),
        case(
            "plant-4000",
            "m.saml",
            models::plant(1000, false),
            &["pctl", "P=? [F<=1000 h hazard]"],
        ),
        case(
            "plant-400-samples",
            "m.saml",
            models::plant(100, true),
            &["uncertainty", "P=? [F<=10 h hazard]", "--samples", "20000"],
        ),
        case(
            "sum-100000",
            "m.prism",
            models::countdown(1) + &format!("label \"sum\" = s{} > 0;", " + s".repeat(99_999)),
            &["check"],
        ),
        web("web-R1", &["confidence", "P>=0.65 [!(s=4 | s=6) U s=8]"]),
        web("web-R2", &["confidence", "P>=0.995 [F s=8]"]),
        web("web-R3", &["confidence", "P>=0.88 [F<=4 s=8]"]),
        web("web-R4", &["confidence", "R{\"cost\"}<=2.5 [F s>6]"]),
        web("web-R5", &["confidence", "R{\"response\"}<=15 [F s>6]"]),
        case(
            "brakes-4-million-samples",
            "m.saml",
            include_str!("../../examples/anti-lock-brakes.saml").to_owned(),
            &["uncertainty", "P=? [F \"success\"]", "--samples", "4e6"],
        ),
        case(
            "search-6200-designs",
            "m.saml",
            include_str!("crossing-lite.saml").to_owned(),
            &["optimize", "--algorithm", "exhaustive"],
        ),
    ]
}

/// Seconds, peak megabytes where the system tells them, and the JSON output.
fn measure(command: &mut Command) -> Result<(f64, Option<i64>, serde_json::Value), Box<dyn Error>> {
    let start = Instant::now();
    let child = command.stdout(Stdio::piped()).spawn()?;
    let status_file = format!("/proc/{}/status", child.id());
    let watcher = std::thread::spawn(move || {
        let peak = || {
            std::fs::read_to_string(&status_file)
                .ok()?
                .split("VmHWM:")
                .nth(1)?
                .split_whitespace()
                .next()?
                .parse::<i64>()
                .ok()
        };
        std::iter::from_fn(peak)
            .inspect(|_| std::thread::sleep(std::time::Duration::from_millis(5)))
            .last()
    });
    let output = child.wait_with_output()?;
    let seconds = start.elapsed().as_secs_f64();
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stdout).into());
    }
    Ok((
        seconds,
        watcher.join().ok().flatten().map(|kilobytes| kilobytes / 1024),
        serde_json::from_slice(&output.stdout)?,
    ))
}

fn main() -> Result<(), Box<dyn Error>> {
    let wanted =
        std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    let folder = tempfile::tempdir()?;
    println!("{:28}{:>12}{:>10}{:>8}  value", "case (median of 3)", "states", "seconds", "MB");
    for case in cases().into_iter().filter(|case| case.name.contains(&wanted)) {
        std::fs::write(folder.path().join(case.file), &case.text)?;
        let mut command = Command::new(env!("CARGO_BIN_EXE_samlc"));
        command
            .current_dir(&folder)
            .args([case.arguments[0], case.file, "--json"])
            .args(&case.arguments[1..]);
        let mut runs = (0..3).map(|_| measure(&mut command)).collect::<Result<Vec<_>, _>>()?;
        runs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (seconds, megabytes, output) = &runs[1];
        let states = output["model"]["states"].to_string();
        let megabytes = megabytes.map_or("-".to_owned(), |peak| peak.to_string());
        println!(
            "{:28}{states:>12}{seconds:>10.3}{megabytes:>8}  {}",
            case.name, output["results"][0]["value"]
        );
    }
    if "edit-5000-lines".contains(&wanted) {
        println!("{:28}{:>12}{:>10.3}", "edit-5000-lines", "-", editing::median_delay()?);
    }
    Ok(())
}
