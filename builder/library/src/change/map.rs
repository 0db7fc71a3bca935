//! A change in colour: blue for less, red for more, and grey where only one layer has a height.

use std::io::Write;

use anyhow::Result;
use clod_formats::write::png::write_rgba;
use glam::Vec3;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::{Change, MEASURES};

/// Blue against red stays apart for all common kinds of colour blindness.
const COLOURS: [[u8; 3]; 5] =
    [[24, 78, 158], [122, 176, 219], [246, 244, 240], [240, 150, 108], [172, 28, 40]];
const UNKNOWN: [u8; 3] = [150; 3];

/// The share of cells that the colours span; the rest get the deepest.
const SPANNED: f64 = 0.98;

/// The pixels along a map's longer side.
const MAP_SIDE: f64 = 1200.0;

/// The colours of one measure.
pub struct Scale {
    measure: usize,
    unit: &'static str,
    /// The change that gets the deepest red. Its opposite gets the deepest blue.
    limit: f64,
}

impl Scale {
    pub fn of_height(change: &Change) -> Self {
        Self::new(change, 2, "m")
    }

    pub fn of_density(change: &Change) -> Self {
        Self::new(change, 5, "points/m²")
    }

    fn new(change: &Change, measure: usize, unit: &'static str) -> Self {
        let sizes = change.cells.iter().map(|&(_, tallies)| change.measures(tallies)[measure].abs());
        let mut sizes: Vec<f64> = sizes.filter(|&size| size > 1e-9).collect();
        sizes.sort_unstable_by(f64::total_cmp);
        let limit = sizes.get((sizes.len() as f64 * SPANNED) as usize).unwrap_or(&1.0);
        // Two digits read well in a legend.
        Self { measure, unit, limit: format!("{limit:.1e}").parse().unwrap_or(*limit) }
    }

    pub fn caption(&self) -> String {
        let Self { unit, limit, .. } = self;
        format!("{} from -{limit} {unit} (blue) to +{limit} {unit} (red)", self.name())
    }

    pub(super) fn legend(&self) -> Value {
        let title = format!("{} ({})", self.name(), self.unit);
        json!({"title": title, "low": -self.limit, "high": self.limit, "colors": COLOURS.map(hex)})
    }

    pub(super) fn hex(&self, measures: &[f64]) -> String {
        hex(self.colour(measures))
    }

    fn name(&self) -> String {
        MEASURES[self.measure].replace('_', " ")
    }

    fn colour(&self, measures: &[f64]) -> [u8; 3] {
        let along = 2.0 + 2.0 * (measures[self.measure] / self.limit).clamp(-1.0, 1.0) as f32;
        let step = (along as usize).min(3);
        let [from, to] = [step, step + 1].map(|step| Vec3::from(COLOURS[step].map(f32::from)));
        if along.is_nan() {
            UNKNOWN
        } else {
            from.lerp(to, along - step as f32).round().to_array().map(|it| it as u8)
        }
    }
}

fn hex([red, green, blue]: [u8; 3]) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

impl Change<'_> {
    /// A PNG in the site's CRS, clear where there are no points.
    pub fn write_map(&self, out: impl Write, scale: &Scale) -> Result<()> {
        let (area, units) = (self.area()?, self.site.manifest().units);
        let metres = [0, 1].map(|axis| area.size()[axis] * units.0[axis]);
        let [width, height] = metres.map(|side| (MAP_SIDE * side / metres[0].max(metres[1])).ceil() as u64);
        let pixel = |index: u64| {
            let x = area.min[0] + area.size()[0] * ((index % width) as f64 + 0.5) / width as f64;
            let y = area.max[1] - area.size()[1] * ((index / width) as f64 + 0.5) / height as f64;
            let measures = self.grid.place([x, y, 0.0]).ok().and_then(|place| self.measures_at(place));
            measures
                .map(|measures| scale.colour(&measures))
                .map_or([0; 4], |[red, green, blue]| [red, green, blue, 255])
        };
        let pixels: Vec<[u8; 4]> = (0..width * height).into_par_iter().map(pixel).collect();
        write_rgba(out, [width, height], &pixels, &scale.caption())
    }
}
