//! Charts as plain data, and as SVG.

use super::axis::{Axis, Scale};
use super::escaped;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use std::fmt::Write;

const WIDTH: u32 = 800;
const LONGEST_LABEL: usize = 44;
/// The dots of a longer line would only blur it.
const MOST_MARKED_POINTS: usize = 100;
/// Told apart also with the common kinds of colour blindness.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(60, 60, 60),
];
pub(super) const MOST_SERIES: usize = COLOURS.len();

pub(super) struct Point {
    pub at: (f64, f64),
    /// Shown under the pointer.
    pub tip: String,
}

pub(super) enum Mark {
    /// Its name, if it has one, goes into the legend.
    Line(String, Vec<Point>),
    Dots(Vec<Point>),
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
}

pub(crate) struct Chart {
    pub(super) title: String,
    pub(super) x: (String, Scale),
    pub(super) y: (String, Scale),
    pub(super) marks: Vec<Mark>,
}

impl Mark {
    /// A coordinate that the mark lacks is NaN.
    fn points(&self) -> Vec<(f64, f64)> {
        match self {
            Mark::Line(_, points) | Mark::Dots(points) => {
                points.iter().map(|point| point.at).collect()
            }
            Mark::Cloud(points) => points.clone(),
            Mark::Bar(point) => vec![point.at],
            Mark::Column([from, to, height]) => vec![(*from, *height), (*to, *height)],
            Mark::Interval(ends, _) => ends.to_vec(),
            Mark::AtX(x, _) => vec![(*x, f64::NAN)],
            Mark::AtY(y, _) => vec![(f64::NAN, *y)],
        }
    }
}

/// Cut to fit, and without what XML cannot hold.
fn label(text: &str, longest: usize) -> String {
    let text = super::printable(text);
    if text.chars().count() > longest { format!("{text:.*}…", longest - 1) } else { text }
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
            Mark::Bar(Point {
                at: (*value, row as f64),
                tip: format!("{name}: {}", super::short(*value)),
            })
        };
        let marks: Vec<Mark> = bars.iter().take(MOST_BARS).enumerate().map(bar).collect();
        let values: Vec<f64> = bars.iter().take(MOST_BARS).map(|bar| bar.1).collect();
        let scale = if Axis::new(&Scale::Fitting, &values).is_logarithmic
            && quantity.contains("probability")
        {
            Scale::Logarithmic
        } else {
            Scale::FromZero
        };
        Chart {
            title,
            x: (quantity.to_owned(), scale),
            y: (
                String::new(),
                Scale::Names(bars.into_iter().take(MOST_BARS).map(|bar| bar.0).collect()),
            ),
            marks,
        }
    }

    pub(super) fn height(&self) -> u32 {
        if let Scale::Names(names) = &self.y.1 { 120 + 26 * names.len() as u32 } else { 400 }
    }

    fn axes(&self) -> [Axis; 2] {
        let (xs, ys): (Vec<f64>, Vec<f64>) = self.marks.iter().flat_map(Mark::points).unzip();
        let y = match &self.y.1 {
            Scale::Names(names) => {
                Scale::Names(names.iter().map(|name| label(name, LONGEST_LABEL)).collect())
            }
            scale => scale.clone(),
        };
        let x = Axis::new(&self.x.1, &xs);
        [
            if matches!(self.marks.first(), Some(Mark::Bar(_))) { x.for_bars() } else { x },
            Axis::new(&y, &ys),
        ]
    }

    pub(super) fn svg(&self) -> String {
        let mut svg = String::new();
        let mut tips = String::new();
        // Drawing into a string cannot fail.
        let _ = self.draw(&mut svg, &mut tips);
        let body =
            svg.split_once('>').map_or("", |(_, rest)| rest).trim_end().trim_end_matches("</svg>");
        let title = escaped(&self.title);
        let height = self.height();
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" role="img" aria-label="{title}">{body}{tips}</svg>"#
        )
    }

    fn draw(
        &self,
        svg: &mut String,
        tips: &mut String,
    ) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        let area = SVGBackend::with_string(svg, (WIDTH, self.height())).into_drawing_area();
        let [x, y] = self.axes();
        area.fill(&WHITE)?;
        let named: Vec<&String> = self
            .marks
            .iter()
            .filter_map(|mark| if let Mark::Line(name, _) = mark { Some(name) } else { None })
            .filter(|name| !name.is_empty())
            .collect();
        let legend = named
            .iter()
            .map(|name| 44 + 7 * label(name, LONGEST_LABEL).chars().count() as u32)
            .max()
            .unwrap_or(0);
        let mut chart = ChartBuilder::on(&area)
            .caption(label(&self.title, 90), ("sans-serif", 19))
            .margin(12)
            .margin_right(30 + legend)
            .x_label_area_size(48)
            .y_label_area_size(40 + 7 * y.widest_label() as u32)
            .build_cartesian_2d(x.clone(), y.clone())?;
        let [x_name, y_name] = [(&self.x.0, &x), (&self.y.0, &y)].map(|(name, axis)| {
            label(name, LONGEST_LABEL) + if axis.is_logarithmic { " (log scale)" } else { "" }
        });
        let mut mesh = chart.configure_mesh();
        mesh.max_light_lines(0)
            .light_line_style(TRANSPARENT)
            .bold_line_style(RGBColor(228, 228, 228))
            .label_style(("sans-serif", 15))
            .x_desc(x_name)
            .y_desc(y_name)
            .draw()?;

        let pixel = |at: (f64, f64)| chart.backend_coord(&at);
        let [left, right] = [x.range().start, x.range().end];
        let [bottom, top] = [y.range().start, y.range().end];
        let is_shown = |point: &&Point| x.holds(point.at.0) && y.holds(point.at.1);
        let mut tip = |(a, b): (i32, i32), (c, d): (i32, i32), text: &str| {
            let x = a.min(c) - 6;
            let y = b.min(d) - 6;
            let width = (a - c).abs() + 12;
            let height = (b - d).abs() + 12;
            let _ = write!(
                tips,
                r#"<rect class="tip" x="{x}" y="{y}" width="{width}" height="{height}" rx="6" fill="none" pointer-events="all"><title>{}</title></rect>"#,
                escaped(text)
            );
        };
        let mut lines = 0;
        let mut entries = 0;
        let font = ("sans-serif", 15).into_font();
        for mark in &self.marks {
            let colour =
                COLOURS[if matches!(mark, Mark::Line(..)) { lines % COLOURS.len() } else { 0 }];
            match mark {
                Mark::Line(_, points) | Mark::Dots(points) => {
                    let places: Vec<(i32, i32)> =
                        points.iter().filter(is_shown).map(|point| pixel(point.at)).collect();
                    // Points that coincide share one tip, so that none is hidden.
                    let mut texts: indexmap::IndexMap<(i32, i32), Vec<&str>> =
                        indexmap::IndexMap::new();
                    places.iter().zip(points.iter().filter(is_shown)).for_each(
                        |(&place, point)| texts.entry(place).or_default().push(&point.tip),
                    );
                    let radius = match mark {
                        Mark::Dots(_) => Some(4),
                        _ => (texts.len() <= MOST_MARKED_POINTS).then_some(2),
                    };
                    for (place, texts) in texts {
                        radius.into_iter().try_for_each(|radius| {
                            area.draw(&Circle::new(place, radius, colour.filled()))
                        })?;
                        tip(place, place, &texts[..texts.len().min(8)].join("\n\n"));
                    }
                    let Mark::Line(name, _) = mark else { continue };
                    area.draw(&PathElement::new(places, colour.stroke_width(2)))?;
                    if !name.is_empty() {
                        let x = (WIDTH - legend - 14) as i32;
                        let y = 60 + 20 * entries;
                        area.draw(&PathElement::new(
                            [(x, y), (x + 20, y)],
                            colour.stroke_width(3),
                        ))?;
                        area.draw(&Text::new(
                            label(name, LONGEST_LABEL),
                            (x + 26, y - 6),
                            font.clone(),
                        ))?;
                        entries += 1;
                    }
                    lines += 1;
                }
                Mark::Cloud(points) => {
                    let places: indexmap::IndexSet<(i32, i32)> = points
                        .iter()
                        .filter(|at| x.holds(at.0) && y.holds(at.1))
                        .map(|&at| pixel(at))
                        .collect();
                    places.iter().step_by(places.len().div_ceil(3000).max(1)).try_for_each(
                        |&place| {
                            area.draw(&Circle::new(place, 2, RGBColor(190, 190, 190).filled()))
                        },
                    )?;
                }
                Mark::Bar(Point { at, tip: text }) => {
                    let [from, to] = [pixel((0.0, at.1)), pixel(*at)];
                    area.draw(&Rectangle::new(
                        [(from.0, from.1 - 8), (to.0, to.1 + 8)],
                        COLOURS[usize::from(at.0 < 0.0)].filled(),
                    ))?;
                    tip(from, to, text);
                }
                &Mark::Column([from, to, height]) => area.draw(&Rectangle::new(
                    [pixel((from, height)), pixel((to, 0.0))],
                    colour.mix(0.75).filled(),
                ))?,
                Mark::Interval(ends, text) => {
                    let [from, to] = ends.map(pixel);
                    area.draw(&PathElement::new([from, to], colour.stroke_width(3)))?;
                    [from, to]
                        .into_iter()
                        .try_for_each(|end| area.draw(&Circle::new(end, 3, colour.filled())))?;
                    tip(from, to, text);
                }
                &Mark::AtX(value, ref name) | &Mark::AtY(value, ref name) => {
                    let [from, to] = if matches!(mark, Mark::AtX(..)) {
                        [(value, top), (value, bottom)]
                    } else {
                        [(left, value), (right, value)]
                    }
                    .map(pixel);
                    area.draw(&DashedPathElement::new(
                        [from, to],
                        6,
                        4,
                        COLOURS[1].stroke_width(2),
                    ))?;
                    let place = (
                        (from.0 + 6).min(WIDTH as i32 - 7 * name.len() as i32),
                        if matches!(mark, Mark::AtX(..)) { from.1 + 2 } else { from.1 - 14 },
                    );
                    area.draw(&Text::new(name.clone(), place, font.color(&COLOURS[1])))?;
                }
            }
        }
        area.present()
    }
}

/// All the charts in one picture, one below the other.
pub(super) fn stacked(charts: &[&Chart]) -> String {
    let mut body = String::new();
    let mut height = 0;
    for chart in charts {
        let _ = write!(body, r#"<g transform="translate(0 {height})">{}</g>"#, chart.svg());
        height += chart.height();
    }
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" \
         height=\"{height}\" viewBox=\"0 0 {WIDTH} {height}\">{body}</svg>\n"
    )
}
