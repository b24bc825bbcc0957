//! Architectures: one run through components on two hosts.

use crate::dice::Seed;
use crate::oracle::solve::{self, Forever, Row};

/// The text, in which the design variable `place` must be `back`, and the reliability of a run.
pub fn architecture(seed: &Seed) -> (String, f64) {
    const HOSTS: [(&str, f64, f64); 2] = [("front", 4.0, 0.1), ("back", 2.0, 0.2)];
    let host = |(name, speed, rate): (&str, f64, f64)| {
        format!("host {name} speed {speed} failure_rate {rate} per s;")
    };
    let mut lines = vec![
        "param constant host place : {front, back};".to_owned(),
        "architecture shop".to_owned(),
    ];
    lines.extend(HOSTS.map(host));
    lines.push("bus lan connects front, back data_rate 8 failure_rate 0.5 per s;".to_owned());
    let count = seed.parts.len();
    let hosts = Vec::from_iter(seed.parts.iter().map(|dice| dice.clone().below(2)));
    let [success, failure] = [count, count + 1];
    let mut rows = Vec::new();
    for (index, dice) in seed.parts.iter().enumerate() {
        let dice = &mut dice.clone();
        let (name, speed, rate) = HOSTS[dice.below(2)];
        let place = if name == "back" && dice.one_in(2) { "place" } else { name };
        let [workload, exit, call, data] = [(); 4].map(|()| dice.between(1, 3) as f64);
        let target = dice.below(count);
        let start = if index == 0 { " start 1" } else { "" };
        lines.push(format!("component c{index} on {place} workload {workload}{start};"));
        lines.push(format!(
            "call c{index} -> c{target} weight {call} data {data}; exit c{index} weight {exit};"
        ));
        let survives = (-rate * workload / speed).exp();
        let arrives = if hosts[index] == hosts[target] { 1.0 } else { (-0.5 * data / 8.0).exp() };
        let [exits, goes_on] =
            [exit, call * arrives].map(|weight| survives * weight / (exit + call));
        let edges = vec![(success, exits), (target, goes_on), (failure, 1.0 - exits - goes_on)];
        rows.push(Row { edges, gain: 0.0 });
    }
    lines.push("endarchitecture".to_owned());
    rows.extend([Row::default(), Row::default()]);
    let fixed = [vec![None; count], vec![Some(1.0), Some(0.0)]].concat();
    (lines.join("\n"), solve::chain(&Vec::from_iter(&rows), &fixed, Forever::Worth(0.0))[0])
}
