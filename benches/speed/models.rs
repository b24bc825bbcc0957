//! Families of models for the benchmarks.

/// A weighted voter whose channels fail, and perhaps are repaired. The hazard is three blind steps
/// in a row.
pub fn voter(channels: usize, repair: bool) -> String {
    let weight = |channel: usize| 1 + channel % 3;
    let lost: Vec<String> =
        (0..channels).map(|channel| format!("(down{channel} ? {} : 0)", weight(channel))).collect();
    let mode = |channel: usize| {
        let repair = if repair {
            format!("repair_rate := {}e-4 per h;", 200 + 22 * channel)
        } else {
            String::new()
        };
        format!(
            "pt_persistent_failure_module down{channel} failure_rate := {}e-6 per h; \
             {repair} endpt_persistent_failure_module\n",
            100 + 37 * channel
        )
    };
    format!(
        "time_step := 1 h;
         formula blind := 2*({}) > {};
         formula hazard := streak=3;
         {}
         module watchdog
           streak : [0..3] init 0;
           hazard -> true;
           else -> (streak'=blind ? streak+1 : 0);
         endmodule",
        lost.join(" + "),
        (0..channels).map(weight).sum::<usize>(),
        (0..channels).map(mode).collect::<String>()
    )
}

/// Jobs pass through bounded buffers, and the scheduler picks which stage works next. Large and
/// nearly acyclic.
pub fn pipeline(stages: usize, capacity: usize) -> String {
    let stage = |index: usize| {
        format!(
            "module stage{index}
               queue{index} : [0..{capacity}];
               [move{index}] queue{index} < {capacity} -> 0.9:(queue{index}'=queue{index}+1) + \
             0.1:true;
               [move{}] queue{index} > 0 -> (queue{index}'=queue{index}-1);
               [] drained -> true;
             endmodule\n",
            index + 1
        )
    };
    let queues: Vec<String> = (0..stages).map(|index| format!("queue{index}")).collect();
    format!(
        "mdp
         module source jobs : [0..40] init 40; [move0] jobs > 0 -> (jobs'=jobs-1); endmodule
         {}
         formula drained = jobs + {queued} = 0;
         label \"drained\" = drained;
         rewards \"waiting\" true : {queued}; endrewards",
        (0..stages).map(stage).collect::<String>(),
        queued = queues.join(" + ")
    )
}

/// A steered walker must pass a drunken one on a ring road. One large component with choices.
pub fn walkers(size: usize) -> String {
    format!(
        "mdp
         const int N = {size};
         module steered
           x : [0..N]; lane : [0..N-1];
           [step] x < N -> 0.5:(x'=x+1) + 0.5:(x'=max(x-1, 0));
           [step] x < N -> 0.6:(lane'=mod(lane+1, N)) + 0.4:(x'=max(x-1, 0));
           [step] x = N -> true;
         endmodule
         module drunken
           y : [0..N-1] init floor(N/2);
           [step] true -> 0.5:(y'=mod(y+1, N)) + 0.5:(y'=mod(y-1, N));
         endmodule
         label \"crash\" = x > 0 & mod(x, 5) = 0 & y = lane;
         label \"home\" = x = N;"
    )
}

/// One command for each state, as generators write them.
pub fn countdown(commands: usize) -> String {
    let lines: String = (1..=commands)
        .map(|state| format!("[] s={state} -> 0.5:(s'={}) + 0.5:true;\n", state - 1))
        .collect();
    format!(
        "dtmc module m s : [0..{commands}] init {commands};\n{lines}[] s=0 -> true; endmodule\n"
    )
}

/// Trains with a monitor and a cold spare each, four failure modes a train. Two of any two or three
/// must not be lost. If it `is_uncertain`, each rate has a lognormal factor of its own.
pub fn plant(trains: usize, is_uncertain: bool) -> String {
    let example = include_str!("../../examples/cooling-plant.saml");
    let template = &example[..example.find("endtemplate").unwrap_or(0)];
    let mut text = format!("{template}endtemplate\n");
    for train in 0..trains {
        let mut rates = Vec::new();
        for (mode, exponent) in [7, 6, 5, 7].into_iter().enumerate() {
            let mut rate = format!("{}e-{exponent}", 1000 + (4 * train + mode) * 37 % 8009);
            if is_uncertain {
                text += &format!("constant double u{train}_{mode} ~ LOGNORMAL(0, 0.1);\n");
                rate += &format!(" * u{train}_{mode}");
            }
            rates.push(rate);
        }
        text += &format!("instance t{train} := train({}, true, true);\n", rates.join(", "));
    }
    let down: Vec<String> = (0..trains).map(|train| format!("t{train}.down")).collect();
    let votes = down.chunks(5).flat_map(|five| [&five[..2], &five[2..]]);
    let votes: Vec<String> = votes.map(|vote| format!("count({}) >= 2", vote.join(", "))).collect();
    text + &format!("formula hazard := {};", votes.join(" | "))
}
