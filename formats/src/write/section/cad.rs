//! A drawing as DXF: its points at full size, in a frame with labelled ticks.

use std::io::{self, Write};

use clod_core::crs::unit;
use clod_core::section::Color;
use clod_core::space::{Rect, Units};

use super::SectionPlan;
use super::marks::Marks;
use crate::write::dxf::{Align, Drawing, Palette};
use crate::write::rounding::{Rounding, round_step, round_values};

/// The longer side of the frame has at most this many steps between ticks.
const MOST_STEPS: f64 = 12.0;

/// Twelve letters fit between two ticks.
const LETTERS_IN_STEP: f64 = 12.0;

pub(super) fn write(
    plan: &SectionPlan,
    marks: &mut Marks,
    index: usize,
    out: &mut dyn Write,
) -> io::Result<()> {
    let ([scale, _], points) = (plan.slab.scale(), marks.sheets[index].extent);
    let rounding = Rounding::new(Units([scale; 3]));
    let frame = Frame::around(plan.area(points), plan.slab.ends().is_some(), rounding);
    let title =
        plan.slab.title(index) + &plan.crs().map(|crs| format!("; {:.200}", crs.name)).unwrap_or_default();
    let view = frame.area.grown([frame.step; 2]);
    let mut drawing = Drawing::showing(out, Some(&title), Some(&unit::name(scale)), Some(view))?;

    let (layers, mut palette) = (layer_names(plan), Palette::default());
    marks.each(index, &points, |layer, at, colour| {
        let colour = (plan.color != Color::Ink).then(|| palette.nearest(colour));
        drawing.point(&layers[layer], frame.flat(at), colour)
    })?;
    frame.draw(&mut drawing, &title)?;
    if !plan.slab.stations().is_empty() {
        drawing.line("CENTRE_LINE", [frame.area.min[1], frame.area.max[1]].map(|z| frame.flat([0.0, z])))?;
    }
    drawing.finish()
}

/// A layer of the drawing for each of the site. Release 12 takes 31 letters, digits and a few signs.
fn layer_names(plan: &SectionPlan) -> Vec<String> {
    let mut names = Vec::new();
    for layer in &plan.manifest.layers {
        let plain = layer.name.replace(|letter: char| !letter.is_ascii_alphanumeric() && letter != '-', "_");
        let mut name = format!("POINTS_{:.20}", plain.to_ascii_uppercase());
        while names.contains(&name) {
            name += &format!("_{}", names.len() + 1);
        }
        names.push(name);
    }
    if names.len() == 1 { vec!["POINTS".into()] } else { names }
}

struct Frame {
    area: Rect,
    /// From one tick to the next, on both axes.
    step: f64,
    rounding: Rounding,
}

impl Frame {
    /// Its sides lie on ticks, clear of the points, except that a section's are its two ends.
    fn around(inside: Rect, is_section: bool, rounding: Rounding) -> Self {
        let [width, height] = inside.size();
        let step = round_step(width.max(height).max(0.1) / MOST_STEPS);
        let clear = inside.grown([step / 10.0; 2]);
        let mut area = Rect {
            min: clear.min.map(|low| (low / step).floor() * step),
            max: clear.max.map(|high| (high / step).ceil() * step),
        };
        if is_section {
            (area.min[0], area.max[0]) = (inside.min[0], inside.max[0]);
        }
        Self { area, step, rounding }
    }

    fn flat(&self, [x, y]: [f64; 2]) -> [f64; 3] {
        self.rounding.position([x, y, 0.0])
    }

    fn draw(&self, drawing: &mut Drawing<impl Write>, title: &str) -> io::Result<()> {
        let (Rect { min: [left, bottom], max: [right, top] }, step) = (self.area, self.step);
        let [letter, ..] = self.flat([step / LETTERS_IN_STEP, 0.0]);
        drawing.polyline("FRAME", self.area.corners().map(|corner| self.flat(corner)), true)?;
        for (x, label) in round_values([left, right], step) {
            drawing.line("TICKS", [bottom, bottom - letter].map(|y| self.flat([x, y])))?;
            drawing.label("LABELS", self.flat([x, bottom - 1.5 * letter]), letter, &label, Align::Below)?;
        }
        for (y, label) in round_values([bottom, top], step) {
            drawing.line("TICKS", [left, left - letter].map(|x| self.flat([x, y])))?;
            drawing.label("LABELS", self.flat([left - 1.5 * letter, y]), letter, &label, Align::Before)?;
        }
        drawing.text("TITLE", self.flat([left, top + letter]), letter, title)
    }
}
