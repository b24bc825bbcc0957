//! The examples, and the commands that the README and the manual show.

use crate::support::{assert_near, read, repository, run_in, saml};
use samlc::Options;

#[test]
fn every_example_is_free_of_errors_and_warnings() {
    for entry in std::fs::read_dir(repository().join("examples")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "saml" || extension == "prism") {
            let result = run_in(repository(), &["check", path.to_str().unwrap()]);
            assert!(result.status == 0 && !result.stderr.contains("warning"), "{}", result.stderr);
        }
    }
}

#[test]
fn the_crossing_has_the_hazard_probability_that_storm_finds() {
    let design = Options::new()
        .constant("odometer_error", 0.01)
        .constant("margin", 30)
        .constant("speed_limit", 8);
    assert_near(
        &saml(&read("examples/crossing.saml")),
        "Pmax=? [F hazard]",
        &design,
        STORM_CROSSING,
    );
}

/// From Storm 2.0, on a translation of the example into PRISM's language.
const STORM_CROSSING: f64 = 5.557389563394144e-06;

#[test]
fn the_voter_follows_the_two_out_of_three_formula() {
    let failed = -(-0.1_f64).exp_m1();
    let channels_hold = 1.0 - (3.0 * failed.powi(2) - 2.0 * failed.powi(3));
    assert_near(
        &saml(&read("examples/voter.saml")),
        "P=? [F<=1000 h hazard]",
        &Options::new(),
        1.0 - channels_hold * (-1e-3_f64).exp(),
    );
}

/// Splits a command as a shell would, given that only single quotes are used.
fn words(command: &str) -> Vec<&str> {
    command
        .split('\'')
        .enumerate()
        .flat_map(
            |(index, part)| {
                if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() }
            },
        )
        .collect()
}

#[test]
fn the_documented_commands_print_what_is_shown() {
    let pages = std::fs::read_dir(repository().join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|end| end == "md"))
        .map(|path| std::fs::read_to_string(path).unwrap());
    let mut commands = 0;
    for page in pages.chain([read("README.md")]) {
        for block in
            page.split("```console\n").skip(1).map(|rest| rest.split("```").next().unwrap())
        {
            for shown in format!("\n{}", block.replace("\\\n", "")).split("\n$ ").skip(1) {
                let (command, expected) = shown.split_once('\n').unwrap_or((shown, ""));
                let arguments = command
                    .strip_prefix("samlc ")
                    .or(command.strip_prefix("cargo run --release -- "))
                    .unwrap();
                let result = run_in(repository(), &words(arguments));
                let printed = if result.status == 0 { result.stdout } else { result.stderr };
                assert_eq!(printed.trim_end(), expected.trim_end(), "{command}");
                commands += 1;
            }
        }
    }
    assert!(commands >= 3);
}

#[test]
fn each_command_has_an_example_in_its_help_that_runs() {
    let overview = run_in(repository(), &["--help"]).stdout;
    let listed =
        overview.split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    let commands: Vec<&str> = listed
        .filter_map(|line| line.split_whitespace().next())
        .filter(|&command| command != "help")
        .collect();
    assert!(commands.len() >= 14);
    let completions = run_in(repository(), &["completions", "bash"]).stdout;
    for command in commands {
        let help = run_in(repository(), &[command, "--help"]).stdout;
        let example = help.lines().last().unwrap().trim().strip_prefix("samlc ").unwrap();
        let example = example.replace("'samlc ", &format!("'{} ", env!("CARGO_BIN_EXE_samlc")));
        assert!(
            example.contains(command) && completions.contains(&format!("samlc,{command})")),
            "{command}"
        );
        assert!(
            command == "lsp" || run_in(repository(), &words(&example)).status == 0,
            "{example}"
        );
    }
}
