//! Files of observations in each layout, and the damage that such files suffer on their way.

use crate::dice::{Dice, Seed};

pub struct Log {
    pub is_rate: bool,
    /// What the file means: the counts of `ok` and `failed`, or the failures and the hours.
    pub truth: [f64; 2],
    /// Whether the model names the file, in place of `--observations`.
    pub is_in_the_model: bool,
    rows: Vec<Vec<String>>,
    separator: &'static str,
}

pub fn log(seed: &Seed) -> Log {
    let dice = &mut seed.whole.clone();
    let layout = dice.below(8);
    let is_rate = layout < 3 || layout == 7;
    let batch = |dice: &Dice| {
        let dice = &mut dice.clone();
        let [many, few] = [dice.between(900, 1100), dice.between(1, 30)].map(|count| count as f64);
        if is_rate { [few, many / 8.0] } else { [many, few] }
    };
    let batches = Vec::from_iter(seed.parts.iter().take(2).map(batch));
    let (header, row) = match layout {
        0..=2 => ("part,failures,hours", "y,A,B"),
        3 => ("service,ok,failed", "y,A,B"),
        4 => ("y.ok,y.failed", "A,B"),
        5 => ("group,outcome,count", "y,ok,A\ny,failed,B"),
        6 => ("ok,failed", "A,B"),
        _ => ("failures,hours", "A,B"),
    };
    let fill = |[a, b]: &[f64; 2]| row.replace('A', &a.to_string()).replace('B', &b.to_string());
    let text = [header.to_owned()]
        .into_iter()
        .chain(batches.iter().map(fill))
        .collect::<Vec<_>>()
        .join("\n");
    Log {
        is_rate,
        truth: [0, 1].map(|column| batches.iter().map(|batch| batch[column]).sum()),
        is_in_the_model: layout >= 6,
        rows: text.lines().map(|line| line.split(',').map(str::to_owned).collect()).collect(),
        separator: dice.pick(&[",", ";", "\t"]),
    }
}

impl Log {
    pub fn model(&self) -> String {
        let data = match (self.is_in_the_model, self.is_rate) {
            (true, _) => "\"log.csv\"",
            (_, true) => "0 in 0 h",
            _ => "ok: 0, failed: 0",
        };
        let law = if self.is_rate { "rate y per h" } else { "probability y.failed" };
        format!("time_step := continuous;\nparam double y = {data};\nfailure valve {law};\n")
    }

    pub fn text(&self) -> String {
        self.rows.iter().map(|row| row.join(self.separator) + "\n").collect()
    }

    /// Whether a time such as `116.625` could have a thousands separator.
    pub fn is_ambiguous(&self) -> bool {
        let has_three_decimals =
            |cell: &String| cell.split('.').nth(1).is_some_and(|decimals| decimals.len() == 3);
        self.separator != "," && self.rows.iter().flatten().any(has_three_decimals)
    }

    fn rescale_last_column(&mut self, heading: &str, divisor: f64) {
        *self.rows[0].last_mut().unwrap() = heading.to_owned();
        for cell in self.rows[1..].iter_mut().map(|row| row.last_mut().unwrap()) {
            *cell = (cell.parse::<f64>().unwrap() / divisor).to_string();
        }
    }

    /// Changes how the file is written, but not what is true. Says what it did.
    pub fn damage(&mut self, dice: &mut Dice) -> &'static str {
        let last = self.rows[0].len() - 1;
        match dice.below(if self.is_rate { 11 } else { 6 }) {
            0 => {
                self.rows[0][last].remove(2);
                "a heading is misspelt"
            }
            1 => {
                self.rows.iter_mut().for_each(|row| row.swap(last - 1, last));
                self.rows[0]
                    .iter_mut()
                    .filter(|_| dice.one_in(2))
                    .for_each(|cell| *cell = cell.to_uppercase());
                "two columns are swapped"
            }
            2 => {
                self.rows.last_mut().unwrap()[last - dice.below(2)].clear();
                "a number is missing"
            }
            3 => {
                let (position, word) =
                    (last - dice.below(2), dice.pick(&["safe", "planned", "other"]));
                let heading = format!("{word} {}", self.rows[0][position]);
                self.rows.iter_mut().for_each(|row| row.insert(position, "7".to_owned()));
                self.rows[0][position] = heading;
                "another column has a heading that fits too"
            }
            4 => {
                let cell = &mut self.rows.last_mut().unwrap()[last];
                *cell = dice.pick(&["n/a", "#REF!", "?", "-", "12 or so"]).to_owned();
                "a number is a word"
            }
            5 => {
                self.rows.swap(0, 1);
                "the header is not the first row"
            }
            6 | 7 => {
                let units = [
                    ("thousand hours", 1e3),
                    ("hours (x1000)", 1e3),
                    ("million hours", 1e6),
                    ("hours [1e6]", 1e6),
                ];
                let (heading, divisor) = dice.pick(&units);
                self.rescale_last_column(heading, divisor);
                "the heading of the hours has a factor"
            }
            8 => {
                let units = [
                    ("exposure (min)", 1.0 / 60.0),
                    ("exposure in years", 8760.0),
                    ("exposure [d]", 24.0),
                ];
                let (heading, divisor) = dice.pick(&units);
                self.rescale_last_column(heading, divisor);
                "the time has another unit"
            }
            9 => {
                self.rows[0][last - 1] = dice
                    .pick(&["failures (FIT)", "failures per million", "failures [%]"])
                    .to_owned();
                self.rows[1..].iter_mut().for_each(|row| row[last - 1] += "00");
                "the failures are a rate"
            }
            _ => {
                self.separator = ";";
                self.rows.iter_mut().for_each(|row| row[last] = row[last].replace('.', ","));
                "the decimal point is a comma"
            }
        }
    }
}
