//! A change in colour: blue for less, red for more, and grey where only one layer has a height.

use std::io::Write;

use clod_core::colour::Ramp;
use clod_formats::write::png::write_rgba;
use glam::Vec3;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::measure::{Change, MEASURES};
use crate::error::Result;

const UNKNOWN: Vec3 = Vec3::splat(150.0);

/// The share of cells that the colours span; the rest get the deepest.
const SPANNED: f64 = 0.98;

/// The pixels along a map's longer side.
const MAP_SIDE: f64 = 1200.0;

/// The colours of one measure, which span 98% of the cells that changed.
pub struct Scale {
    measure: usize,
    unit: &'static str,
    /// The change that gets the deepest red. Its opposite gets the deepest blue.
    limit: f64,
    ramp: Ramp,
}

impl Scale {
    /// Colours the change in height.
    pub fn of_height(change: &Change) -> Self {
        Self::new(change, 2, "m")
    }

    /// Colours the change in density.
    pub fn of_density(change: &Change) -> Self {
        Self::new(change, 5, "points/m²")
    }

    fn new(change: &Change, measure: usize, unit: &'static str) -> Self {
        let sizes = change.cells.iter().map(|&(_, tallies)| change.measures(tallies)[measure].abs());
        let mut sizes: Vec<f64> = sizes.filter(|&size| size > 1e-9).collect();
        sizes.sort_unstable_by(f64::total_cmp);
        let limit = sizes.get((sizes.len() as f64 * SPANNED) as usize).unwrap_or(&1.0);
        // Two digits read well in a legend.
        Self { measure, unit, ramp: Ramp::change(), limit: format!("{limit:.1e}").parse().unwrap_or(*limit) }
    }

    /// What the colours mean, in words.
    pub fn caption(&self) -> String {
        let Self { unit, limit, .. } = self;
        format!("{} from -{limit} {unit} (blue) to +{limit} {unit} (red)", self.name())
    }

    pub(super) fn legend(&self) -> Value {
        let title = format!("{} ({})", self.name(), self.unit);
        json!({"title": title, "low": -self.limit, "high": self.limit, "colors": Vec::from_iter(self.ramp.stops().iter().map(|&stop| hex(bytes(stop))))})
    }

    pub(super) fn hex(&self, measures: &[f64]) -> String {
        hex(self.colour(measures))
    }

    fn name(&self) -> String {
        MEASURES[self.measure].replace('_', " ")
    }

    fn colour(&self, measures: &[f64]) -> [u8; 3] {
        let share = (measures[self.measure] / self.limit) as f32;
        bytes(if share.is_nan() { UNKNOWN } else { self.ramp.at(0.5 + share / 2.0) })
    }
}

fn bytes(colour: Vec3) -> [u8; 3] {
    colour.round().to_array().map(|channel| channel as u8)
}

fn hex([red, green, blue]: [u8; 3]) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

impl Change {
    /// A PNG in the site's CRS, clear where there are no points.
    pub fn write_map(&self, mut out: impl Write, scale: &Scale) -> Result<()> {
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
        Ok(write_rgba(&mut out, [width, height], &pixels, &scale.caption())?)
    }
}
