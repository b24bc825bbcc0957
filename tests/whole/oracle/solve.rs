//! Textbook numerics on small graphs. Nothing is subtracted, so doubles lose no digits.

/// One choice of a state.
#[derive(Clone, Default)]
pub struct Row {
    /// Targets with their probabilities or rates.
    pub edges: Vec<(usize, f64)>,
    /// For each step, or each unit of time.
    pub gain: f64,
}

/// By state, its choices.
pub type Graph = Vec<Vec<Row>>;

/// By state, the value that ends a run there, if any.
pub type Fixed = [Option<f64>];

/// What a run is worth that never ends.
#[derive(Clone, Copy, PartialEq)]
pub enum Forever {
    Worth(f64),
    /// Infinite if it goes on gaining.
    Total,
    /// Its gain for each step or unit of time. What came before does not count.
    Average,
    /// 1 if it goes on gaining. What came before does not count.
    Recurs,
}

impl Row {
    fn worth(&self, values: &[f64]) -> f64 {
        self.gain + self.edges.iter().map(|&(target, weight)| weight * values[target]).sum::<f64>()
    }
}

fn better(maximises: bool) -> fn(f64, f64) -> f64 {
    if maximises { f64::max } else { f64::min }
}

/// The values one step earlier.
pub fn step(graph: &Graph, fixed: &Fixed, values: &[f64], maximises: bool) -> Vec<f64> {
    let best = |rows: &Vec<Row>| rows.iter().map(|row| row.worth(values)).reduce(better(maximises));
    graph.iter().zip(fixed).map(|(rows, fixed)| fixed.or(best(rows)).unwrap()).collect()
}

/// The values some time earlier. With Q = q (P - I), this is the Taylor series of
/// exp(Q t) = exp(-q t) exp(q t P), whose terms are all positive.
pub fn flow(graph: &Graph, fixed: &Fixed, values: &[f64], time: f64) -> Vec<f64> {
    let exit = |rows: &Vec<Row>| rows[0].edges.iter().map(|edge| edge.1).sum::<f64>();
    let rate = 1.0 + graph.iter().map(exit).fold(0.0, f64::max);
    let uniformised = Vec::from_iter(graph.iter().enumerate().map(|(state, rows)| {
        let edges = rows[0].edges.iter().copied().chain([(state, rate - exit(rows))]);
        let edges = edges.map(|(target, weight)| (target, weight / rate)).collect();
        vec![Row { edges, gain: rows[0].gain / rate }]
    }));
    let mut term =
        Vec::from_iter(values.iter().zip(fixed).map(|(value, fixed)| fixed.unwrap_or(*value)));
    let mut sum = vec![0.0; values.len()];
    let mut weight = (-rate * time).exp();
    for power in 1..30 + 4 * (rate * time) as usize {
        sum.iter_mut().zip(&term).for_each(|(sum, term)| *sum += weight * term);
        term = step(&uniformised, fixed, &term, true);
        weight *= rate * time / power as f64;
    }
    sum.iter().zip(fixed).map(|(sum, fixed)| fixed.unwrap_or(*sum)).collect()
}

/// The expected gain of a chain until a fixed state, and that state's value, by eliminating one
/// state after another. A state that is left with no way out is the last of a closed class.
pub fn chain(rows: &[&Row], fixed: &Fixed, forever: Forever) -> Vec<f64> {
    let count = rows.len();
    let mut matrix = vec![vec![0.0; count]; count];
    for (dense, row) in matrix.iter_mut().zip(rows) {
        row.edges.iter().for_each(|&(target, weight)| dense[target] += weight);
    }
    let mut gain = Vec::from_iter(rows.iter().map(|row| row.gain));
    let mut time = vec![1.0; count];
    let mut values = Vec::from_iter(fixed.iter().map(|value| value.unwrap_or(0.0)));
    let mut eliminated = Vec::new();
    for state in (0..count).rev().filter(|&state| fixed[state].is_none()) {
        matrix[state][state] = 0.0;
        let edges = matrix[state].iter().copied().enumerate().filter(|edge| edge.1 > 0.0);
        let edges = Vec::from_iter(edges);
        let exit: f64 = edges.iter().map(|edge| edge.1).sum();
        if edges.is_empty() {
            values[state] = match forever {
                Forever::Worth(value) => value,
                Forever::Average => gain[state] / time[state],
                Forever::Total if gain[state] > 0.0 => f64::INFINITY,
                Forever::Total | Forever::Recurs => f64::from(gain[state] > 0.0),
            };
            continue;
        }
        for earlier in 0..state {
            let share = std::mem::take(&mut matrix[earlier][state]) / exit;
            if share > 0.0 {
                edges
                    .iter()
                    .for_each(|&(target, weight)| matrix[earlier][target] += share * weight);
                gain[earlier] += share * gain[state];
                time[earlier] += share * time[state];
            }
        }
        let counts = matches!(forever, Forever::Worth(_) | Forever::Total);
        eliminated.push((state, exit, Row { edges, gain: if counts { gain[state] } else { 0.0 } }));
    }
    for (state, exit, row) in eliminated.into_iter().rev() {
        values[state] = row.worth(&values) / exit;
    }
    values
}

/// Howard's policy iteration. It leaves the best `policy` behind.
pub fn improve(
    graph: &Graph,
    fixed: &Fixed,
    forever: Forever,
    maximises: bool,
    policy: &mut [usize],
) -> Vec<f64> {
    loop {
        let rows = Vec::from_iter(graph.iter().zip(&*policy).map(|(rows, &choice)| &rows[choice]));
        let values = chain(&rows, fixed, forever);
        let mut has_changed = false;
        for state in (0..graph.len()).filter(|&state| fixed[state].is_none()) {
            for (choice, row) in graph[state].iter().enumerate() {
                let [new, old] = [row, &graph[state][policy[state]]].map(|row| row.worth(&values));
                let [high, low] = if maximises { [new, old] } else { [old, new] };
                if high > low * (1.0 + 1e-13) {
                    (policy[state], has_changed) = (choice, true);
                }
            }
        }
        if !has_changed {
            return values;
        }
    }
}

/// The probability of reaching a fixed 1, and a policy that attains it. The graph has no gains.
pub fn reach(graph: &Graph, fixed: &Fixed, maximises: bool) -> (Vec<f64>, Vec<usize>) {
    let mut policy = vec![0; graph.len()];
    let mut fixed = fixed.to_vec();
    if !maximises {
        // Policy iteration cannot see that staying away for ever pays, so those states come first.
        let mut avoids = Vec::from_iter(fixed.iter().map(|value| *value != Some(1.0)));
        let way_out = |state: usize, avoids: &[bool]| {
            graph[state].iter().position(|row| row.edges.iter().all(|edge| avoids[edge.0]))
        };
        while let Some(caught) = (0..graph.len()).find(|&state| {
            avoids[state] && fixed[state].is_none() && way_out(state, &avoids).is_none()
        }) {
            avoids[caught] = false;
        }
        for state in (0..graph.len()).filter(|&state| avoids[state]) {
            (fixed[state], policy[state]) = (Some(0.0), way_out(state, &avoids).unwrap_or(0));
        }
    }
    (improve(graph, &fixed, Forever::Worth(0.0), maximises, &mut policy), policy)
}

/// The best over all memoryless policies, each tried. `None` if they are too many.
pub fn by_every_policy(graph: &Graph, forever: Forever, maximises: bool) -> Option<Vec<f64>> {
    let count = graph.iter().map(Vec::len).fold(1, usize::saturating_mul);
    let values_of = |mut number: usize| {
        let rows = Vec::from_iter(graph.iter().map(|rows| {
            let choice = number % rows.len();
            number /= rows.len();
            &rows[choice]
        }));
        chain(&rows, &vec![None; graph.len()], forever)
    };
    let best =
        |a: Vec<f64>, b: Vec<f64>| a.iter().zip(b).map(|(a, b)| better(maximises)(*a, b)).collect();
    (0..count).take_while(|_| count <= 256).map(values_of).reduce(best)
}
