//! Charts as plain data, and finished pictures.

use super::axis::{Axis, Scale};
use super::html::{escaped, printable, short, unbroken};
use std::fmt::Write;

pub(super) const WIDTH: u32 = 800;
/// As many as there are colours to tell apart.
pub(super) const MOST_SERIES: usize = 7;

pub(super) struct Point {
    pub at: (f64, f64),
    /// Shown under the pointer.
    pub tip: String,
}

pub(super) enum Mark {
    /// Its name, if it has one, goes into the legend.
    Line(String, Vec<Point>),
    Dots(Vec<Point>),
    /// Hollow, for what matters less than the dots.
    Rings(Vec<Point>),
    /// Faint, as a background.
    Cloud(Vec<(f64, f64)>),
    /// From x = 0 to the point.
    Bar(Point),
    /// Between two values of x, up to a height.
    Column([f64; 3]),
    /// Between two points.
    Interval([(f64, f64); 2], String),
    /// A dashed line at one value of x, or of y, with its name.
    AtX(f64, String),
    AtY(f64, String),
    /// Shaded between two values of y, with its name beside it.
    Band([f64; 2], String),
}

/// A finished drawing.
pub(super) struct Picture {
    pub svg: String,
    pub height: u32,
    pub caption: String,
}

pub(super) struct Chart {
    pub title: String,
    pub x: (String, Scale),
    pub y: (String, Scale),
    pub marks: Vec<Mark>,
}

impl Mark {
    /// A coordinate that the mark lacks is NaN.
    pub fn points(&self) -> Vec<(f64, f64)> {
        match self {
            Mark::Line(_, points) | Mark::Dots(points) | Mark::Rings(points) => {
                points.iter().map(|point| point.at).collect()
            }
            Mark::Cloud(points) => points.clone(),
            Mark::Bar(point) => vec![point.at],
            Mark::Column([from, to, height]) => vec![(*from, *height), (*to, *height)],
            Mark::Interval(ends, _) => ends.to_vec(),
            Mark::AtX(x, _) => vec![(*x, f64::NAN)],
            Mark::AtY(y, _) => vec![(f64::NAN, *y)],
            Mark::Band(ends, _) => ends.map(|y| (f64::NAN, y)).to_vec(),
        }
    }
}

/// Breaks at spaces, and within a word only if that is longer than a line. Nothing is left out.
pub(super) fn wrapped(text: &str, longest: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in printable(text).split_whitespace() {
        for piece in Vec::from_iter(word.chars()).chunks(longest) {
            match lines.last_mut() {
                Some(line) if line.chars().count() + piece.len() < longest => {
                    line.extend([' '].iter().chain(piece))
                }
                _ => lines.push(piece.iter().collect()),
            }
        }
    }
    lines
}

impl Picture {
    pub fn new(title: &str, body: &str, height: u32, caption: String) -> Picture {
        let size = format!(r#"width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}""#);
        let svg = format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" {size} role="img" aria-label="{}">{body}</svg>"#,
            escaped(title)
        );
        Picture { svg, height, caption }
    }

    pub fn html(&self) -> String {
        let caption = unbroken(&self.caption);
        format!("<figure>{}<figcaption>{caption}</figcaption></figure>\n", self.svg)
    }
}

impl Chart {
    /// One bar for each name, the first on top.
    pub(super) fn bars(title: &str, quantity: &str, bars: Vec<(String, f64)>) -> Chart {
        const MOST_BARS: usize = 20;
        let title = if bars.len() > MOST_BARS {
            format!("{title} (the first {MOST_BARS} of {})", bars.len())
        } else {
            title.to_owned()
        };
        let bar = |(row, (name, value)): (usize, &(String, f64))| {
            Mark::Bar(Point { at: (*value, row as f64), tip: format!("{name}: {}", short(*value)) })
        };
        let marks: Vec<Mark> = bars.iter().take(MOST_BARS).enumerate().map(bar).collect();
        let values: Vec<f64> = bars.iter().take(MOST_BARS).map(|bar| bar.1).collect();
        let is_spread =
            Axis::new(&Scale::Fitting, &values).is_logarithmic && quantity.contains("probability");
        let scale = if is_spread { Scale::Logarithmic } else { Scale::FromZero };
        let names = bars.into_iter().take(MOST_BARS).map(|bar| bar.0).collect();
        let y = (String::new(), Scale::Names(names));
        Chart { title, x: (quantity.to_owned(), scale), y, marks }
    }
}

/// All the charts in one picture, one below the other.
pub(super) fn stacked(pictures: &[Picture]) -> String {
    let mut body = String::new();
    let mut height = 0;
    for picture in pictures {
        let _ = write!(body, r#"<g transform="translate(0 {height})">{}</g>"#, picture.svg);
        height += picture.height;
    }
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" \
         height=\"{height}\" viewBox=\"0 0 {WIDTH} {height}\">{body}</svg>\n"
    )
}
