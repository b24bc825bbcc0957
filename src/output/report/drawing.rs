//! Lays a chart out, and draws it as SVG.

use super::axis::{Axis, Scale};
use super::chart::{Chart, MOST_SERIES, Mark, Picture, Point, WIDTH, wrapped};
use super::html::{escaped, printable};
use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use std::fmt::Write;

/// In pixels, for the widest of the usual fonts.
const CHARACTER: u32 = 8;
const LINE: u32 = 17;
const MARGIN: u32 = 12;
/// In characters. A longer name stands above its bar, not beside it.
const LONGEST_BESIDE: usize = 30;
const LONGEST_LINE: usize = 88;
const LONGEST_TITLE: usize = 72;
/// The dots of a longer line would only blur it.
const MOST_MARKED_POINTS: usize = 100;
/// Told apart also with the common kinds of colour blindness.
const COLOURS: [RGBColor; MOST_SERIES] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(60, 60, 60),
];
const GREY: RGBColor = RGBColor(70, 70, 70);

/// The texts around a chart's plot, in lines.
struct Frame {
    title: Vec<String>,
    /// The names of the axes.
    names: [Vec<String>; 2],
    /// By line of the chart.
    legend: Vec<Vec<String>>,
    /// By row, the name that stands above its bar. Empty if the names stand beside them.
    above: Vec<Vec<String>>,
    plot_height: u32,
}

impl Frame {
    fn top(&self) -> u32 {
        2 * MARGIN + 22 * self.title.len() as u32 + LINE * self.names[1].len() as u32
    }

    fn bottom(&self) -> u32 {
        MARGIN + LINE * (self.names[0].len() + self.legend.iter().flatten().count()) as u32
    }

    fn height(&self) -> u32 {
        self.top() + self.plot_height + self.bottom()
    }
}

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// From their top left corner.
fn write_lines(
    area: &Area<'_>,
    lines: &[String],
    (left, top): (i32, i32),
    colour: RGBColor,
) -> Drawn {
    let font = ("sans-serif", 15).into_font().color(&colour);
    (0..).zip(lines).try_for_each(|(row, line)| {
        area.draw(&Text::new(line.clone(), (left, top + row * LINE as i32), font.clone()))
    })
}

impl Chart {
    pub(super) fn picture(&self, caption: impl Into<String>) -> Picture {
        let (axes, frame) = self.layout();
        let mut svg = String::new();
        let mut tips = String::new();
        // Drawing into a string cannot fail.
        let _ = self.draw(axes, &frame, &mut svg, &mut tips);
        let body =
            svg.split_once('>').map_or("", |(_, rest)| rest).trim_end().trim_end_matches("</svg>");
        Picture::new(&self.title, &(body.to_owned() + &tips), frame.height(), caption.into())
    }

    fn layout(&self) -> ([Axis; 2], Frame) {
        let (xs, ys): (Vec<f64>, Vec<f64>) = self.marks.iter().flat_map(Mark::points).unzip();
        let rows = if let Scale::Names(names) = &self.y.1 { &names[..] } else { &[] };
        let is_long = rows.iter().any(|name| name.chars().count() > LONGEST_BESIDE);
        let above: Vec<Vec<String>> =
            rows.iter().filter(|_| is_long).map(|name| wrapped(name, LONGEST_LINE)).collect();
        let beside = rows.iter().map(|name| if is_long { String::new() } else { printable(name) });
        let x = Axis::new(&self.x.1, &xs);
        let x = if matches!(self.marks.first(), Some(Mark::Bar(_))) { x.for_bars() } else { x };
        let y = Axis::new(
            &if rows.is_empty() { self.y.1.clone() } else { Scale::Names(beside.collect()) },
            &ys,
        );
        let name = |name: &str, axis: &Axis| {
            let remark = if axis.is_logarithmic { " (log scale)" } else { "" };
            wrapped(&format!("{name}{remark}"), LONGEST_LINE)
        };
        let legend = self.marks.iter().filter_map(|mark| {
            let Mark::Line(name, _) = mark else { return None };
            Some(wrapped(name, LONGEST_LINE - 4))
        });
        let row_height = 26 + LINE * above.iter().map(Vec::len).max().unwrap_or(0) as u32;
        let frame = Frame {
            title: wrapped(&self.title, LONGEST_TITLE),
            names: [name(&self.x.0, &x), name(&self.y.0, &y)],
            legend: legend.collect(),
            above,
            plot_height: if rows.is_empty() { 320 } else { 40 + row_height * rows.len() as u32 },
        };
        ([x, y], frame)
    }

    fn draw(&self, [x, y]: [Axis; 2], frame: &Frame, svg: &mut String, tips: &mut String) -> Drawn {
        let area = SVGBackend::with_string(svg, (WIDTH, frame.height())).into_drawing_area();
        area.fill(&WHITE)?;
        let bands = self.marks.iter().filter_map(|mark| {
            if let Mark::Band(_, name) = mark { Some(name.len() as u32) } else { None }
        });
        let mut chart = ChartBuilder::on(&area)
            .margin_left(MARGIN)
            .margin_top(frame.top())
            .margin_bottom(frame.bottom())
            .margin_right(bands.max().map_or(0, |longest| CHARACTER * longest + MARGIN).max(48))
            .x_label_area_size(30)
            .y_label_area_size(24 + CHARACTER * y.widest_label() as u32)
            .build_cartesian_2d(x.clone(), y.clone())?;
        let mut mesh = chart.configure_mesh();
        mesh.max_light_lines(0)
            .light_line_style(TRANSPARENT)
            .bold_line_style(RGBColor(228, 228, 228));
        if !frame.above.is_empty() {
            mesh.disable_y_mesh();
        }
        mesh.label_style(("sans-serif", 15)).draw()?;
        frame.draw(&area)?;
        let pixel = |at: (f64, f64)| chart.backend_coord(&at);
        let mut pen =
            Pen { area: &area, axes: [&x, &y], pixel: &pixel, frame, tips, lines: 0, dashes: 0 };
        self.marks.iter().try_for_each(|mark| pen.draw(mark))?;
        area.present()
    }
}

impl Frame {
    fn draw(&self, area: &Area<'_>) -> Drawn {
        let left = MARGIN as i32;
        for (row, line) in (0..).zip(&self.title) {
            let font = ("sans-serif", 19).into_font();
            area.draw(&Text::new(line.clone(), (left, left + 22 * row), font))?;
        }
        write_lines(area, &self.names[1], (left, left + 22 * self.title.len() as i32 + 4), GREY)?;
        let mut top = (self.height() - self.bottom()) as i32;
        let widest =
            self.names[0].iter().map(|line| line.chars().count() as u32).max().unwrap_or(0);
        write_lines(area, &self.names[0], ((WIDTH - CHARACTER * widest) as i32 / 2, top), GREY)?;
        top += (LINE as usize * self.names[0].len()) as i32 + 4;
        for (entry, colour) in
            self.legend.iter().zip(COLOURS.iter().cycle()).filter(|(entry, _)| !entry.is_empty())
        {
            area.draw(&PathElement::new(
                [(left, top + 6), (left + 20, top + 6)],
                colour.stroke_width(3),
            ))?;
            write_lines(area, entry, (left + 28, top), BLACK)?;
            top += (LINE as usize * entry.len()) as i32;
        }
        Ok(())
    }
}

/// Draws marks into a plot.
struct Pen<'a, 'b> {
    area: &'a Area<'b>,
    axes: [&'a Axis; 2],
    pixel: &'a dyn Fn((f64, f64)) -> (i32, i32),
    frame: &'a Frame,
    tips: &'a mut String,
    /// How many of each it has drawn.
    lines: usize,
    dashes: i32,
}

impl Pen<'_, '_> {
    fn draw(&mut self, mark: &Mark) -> Drawn {
        let Pen { area, pixel, axes: [x, y], .. } = *self;
        let colour = COLOURS[0];
        let [left, right, bottom, top] =
            [x.range().start, x.range().end, y.range().start, y.range().end];
        match mark {
            Mark::Dots(points) => self.points(points, Some(4), colour.filled()),
            Mark::Rings(points) => self.points(points, Some(4), colour.stroke_width(1)),
            Mark::Line(_, points) => {
                let colour = COLOURS[self.lines % COLOURS.len()];
                self.lines += 1;
                let radius = (points.len() <= MOST_MARKED_POINTS).then_some(2);
                self.points(points, radius, colour.filled())?;
                // A logarithmic axis has no 0, so the line falls to its edge. Skipping the point would
                // hide that a test has found every failure.
                let places = points
                    .iter()
                    .filter(|point| x.holds(point.at.0) && point.at.1.is_finite())
                    .map(|&Point { at, .. }| {
                        pixel((at.0, if y.holds(at.1) { at.1 } else { bottom }))
                    });
                area.draw(&PathElement::new(Vec::from_iter(places), colour.stroke_width(2)))
            }
            Mark::Cloud(points) => {
                let visible = points.iter().filter(|at| x.holds(at.0) && y.holds(at.1));
                let places: indexmap::IndexSet<(i32, i32)> = visible.map(|&at| pixel(at)).collect();
                let mut thinned = places.iter().step_by(places.len().div_ceil(3000).max(1));
                thinned.try_for_each(|&place| {
                    area.draw(&Circle::new(place, 2, RGBColor(190, 190, 190).filled()))
                })
            }
            Mark::Bar(Point { at, tip }) => {
                let name = self.frame.above.get(at.1 as usize).map_or(&[][..], Vec::as_slice);
                let shift = (LINE as usize * name.len()) as i32 / 2;
                let [from, to] =
                    [pixel((0.0, at.1)), pixel(*at)].map(|(across, down)| (across, down + shift));
                let corner = (pixel((left, at.1)).0 + 4, from.1 - 8 - 2 * shift);
                write_lines(area, name, corner, BLACK)?;
                self.tip(from, to, tip);
                area.draw(&Rectangle::new(
                    [(from.0, from.1 - 8), (to.0, to.1 + 8)],
                    COLOURS[usize::from(at.0 < 0.0)].filled(),
                ))
            }
            &Mark::Column([from, to, _]) if from == to => Ok(()),
            &Mark::Column([from, to, height]) => area.draw(&Rectangle::new(
                [pixel((from, height)), pixel((to, 0.0))],
                colour.mix(0.75).filled(),
            )),
            Mark::Interval(ends, text) => {
                let [from, to] = ends.map(pixel);
                self.tip(from, to, text);
                [from, to]
                    .into_iter()
                    .try_for_each(|end| area.draw(&Circle::new(end, 3, colour.filled())))?;
                area.draw(&PathElement::new([from, to], colour.stroke_width(3)))
            }
            // Each name has a line of its own, so that close values do not overprint.
            Mark::AtX(value, name) => {
                let [from, to] = [(*value, top), (*value, bottom)].map(pixel);
                let width = (CHARACTER as usize * name.chars().count()) as i32;
                let across =
                    if from.0 + width + 6 < WIDTH as i32 { from.0 + 6 } else { from.0 - width - 6 };
                self.dashes += 1;
                let height = from.1 + 2 + LINE as i32 * (self.dashes - 1);
                self.dashed([from, to], name, (across, height))
            }
            Mark::AtY(value, name) => {
                let [from, to] = [(left, *value), (right, *value)].map(pixel);
                let shift = if from.1 - pixel((left, top)).1 < 20 { 5 } else { -16 };
                self.dashed([from, to], name, (from.0 + 6, from.1 + shift))
            }
            Mark::Band([low, high], name) => {
                let [from, to] = [(left, *high), (right, *low)].map(pixel);
                area.draw(&Rectangle::new([from, to], COLOURS[2].mix(0.1).filled()))?;
                area.draw(&Rectangle::new([from, to], COLOURS[2].mix(0.5).stroke_width(1)))?;
                let corner = (to.0 + 6, (from.1 + to.1) / 2 - 6);
                write_lines(area, std::slice::from_ref(name), corner, COLOURS[2])
            }
        }
    }

    /// Returns where they lie. Points that coincide share one tip, so that none is hidden.
    fn points(&mut self, points: &[Point], radius: Option<i32>, style: ShapeStyle) -> Drawn {
        let shown = points
            .iter()
            .filter(|point| self.axes[0].holds(point.at.0) && self.axes[1].holds(point.at.1));
        let mut texts: indexmap::IndexMap<(i32, i32), Vec<&str>> = indexmap::IndexMap::new();
        shown.for_each(|point| texts.entry((self.pixel)(point.at)).or_default().push(&point.tip));
        for (place, texts) in texts {
            radius
                .into_iter()
                .try_for_each(|radius| self.area.draw(&Circle::new(place, radius, style)))?;
            self.tip(place, place, &texts[..texts.len().min(8)].join("\n\n"));
        }
        Ok(())
    }

    fn dashed(&self, ends: [(i32, i32); 2], name: &str, place: (i32, i32)) -> Drawn {
        self.area.draw(&DashedPathElement::new(ends, 6, 4, COLOURS[1].stroke_width(2)))?;
        let corner =
            (place.0 + (CHARACTER as usize * name.chars().count()) as i32 - 6, place.1 + 13);
        self.area
            .draw(&Rectangle::new([(place.0 - 2, place.1 - 2), corner], WHITE.mix(0.8).filled()))?;
        write_lines(self.area, &[printable(name)], place, COLOURS[1])
    }

    fn tip(&mut self, (a, b): (i32, i32), (c, d): (i32, i32), text: &str) {
        let [x, y] = [a.min(c) - 6, b.min(d) - 6];
        let [width, height] = [(a - c).abs() + 12, (b - d).abs() + 12];
        let place = format!(r#"x="{x}" y="{y}" width="{width}" height="{height}""#);
        let _ = write!(
            self.tips,
            r#"<rect class="tip" {place} rx="6" fill="none" pointer-events="all"><title>{}</title></rect>"#,
            escaped(text)
        );
    }
}
