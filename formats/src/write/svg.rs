//! A profile as an SVG chart.

use std::io::{self, Write};

use super::rounding::{round_step, round_values};

const WIDTH: f64 = 960.0;
const HEIGHT: f64 = 400.0;

/// The values that an axis spans, and the pixels at their two ends.
struct Axis {
    values: [f64; 2],
    pixels: [f64; 2],
}

impl Axis {
    fn pixel(&self, value: f64) -> f64 {
        let ([low, high], [start, end]) = (self.values, self.pixels);
        start + (end - start) * (value - low) / (high - low)
    }

    /// The pixel and label of some round values, 1, 2 or 5 times a power of ten apart.
    fn ticks(&self, most: f64) -> impl Iterator<Item = (f64, String)> {
        let step = round_step((self.values[1] - self.values[0]) / most);
        round_values(self.values, step).map(move |(value, label)| (self.pixel(value), label))
    }
}

/// Draws runs of distance and height, both in metres.
pub fn write_chart(out: &mut impl Write, runs: &[Vec<[f64; 2]>], length: f64) -> io::Result<()> {
    let heights = || runs.iter().flatten().map(|station| station[1]);
    let [low, high] = [f64::min, f64::max].map(|pick| heights().reduce(pick).unwrap_or_default());
    let margin = ((high - low) * 0.08).max(0.05);
    let along = Axis { values: [0.0, length], pixels: [70.0, WIDTH - 25.0] };
    let up = Axis { values: [low - margin, high + margin], pixels: [HEIGHT - 50.0, 20.0] };
    let ([left, right], [bottom, top]) = (along.pixels, up.pixels);

    let style = r##"font-family="sans-serif" font-size="13" fill="#333" text-anchor="middle""##;
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" role="img" {style}>"#
    )?;
    writeln!(out, "<title>Height along {length:.1} m, from {low:.2} to {high:.2} m</title>")?;
    writeln!(out, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
    for (x, label) in along.ticks(10.0) {
        writeln!(out, r##"<path d="M{x:.1} {top}V{bottom}" stroke="#ddd"/>"##)?;
        writeln!(out, r#"<text x="{x:.1}" y="{}">{label}</text>"#, bottom + 18.0)?;
    }
    for (y, label) in up.ticks(8.0) {
        writeln!(out, r##"<path d="M{left} {y:.1}H{right}" stroke="#ddd"/>"##)?;
        writeln!(out, r#"<text x="{}" y="{y:.1}" dy="4" text-anchor="end">{label}</text>"#, left - 8.0)?;
    }
    for run in runs {
        let corner = |&[distance, z]: &[f64; 2]| format!("{:.2} {:.2}", along.pixel(distance), up.pixel(z));
        let line = run.iter().map(corner).collect::<Vec<_>>().join("L");
        let start = along.pixel(run[0][0]);
        writeln!(out, r##"<path d="M{line}V{bottom}H{start:.2}Z" fill="#b98a4e" fill-opacity="0.3"/>"##)?;
        writeln!(out, r##"<path d="M{line}" fill="none" stroke="#6b4616" stroke-linejoin="round"/>"##)?;
    }
    let stretch = (up.pixel(0.0) - up.pixel(1.0)) / (along.pixel(1.0) - along.pixel(0.0));
    writeln!(out, r#"<text x="{}" y="{}">Distance (m)</text>"#, left.midpoint(right), HEIGHT - 10.0)?;
    writeln!(
        out,
        r#"<text x="{right}" y="{}" text-anchor="end">heights × {stretch:.1}</text>"#,
        HEIGHT - 10.0
    )?;
    writeln!(
        out,
        r#"<text transform="translate(16 {}) rotate(-90)">Height (m)</text>"#,
        top.midpoint(bottom)
    )?;
    writeln!(out, "</svg>")
}
