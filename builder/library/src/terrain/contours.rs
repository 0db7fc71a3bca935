//! Contour lines, in memory or as GeoJSON or DXF.

use std::io::Write;

use anyhow::{Result, ensure};
use clod_core::terrain::{Contour, Joiner, Levels};
use clod_formats::write::rounding::Rounding;
use serde_json::json;

use super::surface::{Terrain, check_finite, check_positive};
use crate::output::{start_drawing, start_features};
use crate::progress::Progress;

/// Between the lowest and the highest point of a site.
const MOST_LEVELS: f64 = 100_000.0;

/// The heights that have a line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ContourOptions {
    /// The metres between two lines; 1 by default.
    pub interval: f64,
    /// A z that has a line.
    pub base: f64,
}

impl Default for ContourOptions {
    fn default() -> Self {
        Self { interval: 1.0, base: 0.0 }
    }
}

/// How lines are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LineFormat {
    /// GeoJSON in the site's coordinates.
    GeoJson,
    /// GeoJSON in longitude and latitude.
    GeoJsonWgs84,
    /// DXF with 3-D polylines.
    Dxf,
}

impl Terrain {
    /// Whole lines, with the higher ground on their left. A closed one ends where it starts.
    pub fn contours(&self, options: &ContourOptions, progress: &Progress) -> crate::Result<Vec<Contour>> {
        let mut contours = Vec::new();
        self.each_contour(self.levels(options)?, progress, &mut |contour| {
            contours.push(contour);
            Ok(())
        })?;
        Ok(contours)
    }

    /// Writes the lines as they are found, and returns their number. What limits the accuracy of longitude and
    /// latitude is added to `notes`.
    pub fn write_contours(
        &self,
        out: impl Write,
        format: LineFormat,
        options: &ContourOptions,
        notes: &mut Vec<String>,
        progress: &Progress,
    ) -> crate::Result<u64> {
        let (levels, in_wgs84) = (self.levels(options)?, format == LineFormat::GeoJsonWgs84);
        let rounding = Rounding::new(self.units());
        if format == LineFormat::Dxf {
            let mut drawing = start_drawing(out, &self.site.frame())?;
            let lines = self.each_contour(levels, progress, &mut |Contour { height, line, .. }| {
                let is_closed = line.first() == line.last();
                let vertices = line[..line.len() - usize::from(is_closed)].iter();
                Ok(drawing.polyline(
                    "CONTOURS",
                    vertices.map(|&[x, y]| rounding.position([x, y, height])),
                    is_closed,
                )?)
            })?;
            drawing.finish()?;
            return Ok(lines);
        }
        let mut features = start_features(out, &self.site.frame(), in_wgs84, &[], notes)?;
        let lines = self.each_contour(levels, progress, &mut |Contour { height, line, .. }| {
            features.add_line(&line, &json!({"height": rounding.position([0.0, 0.0, height])[2]}))
        })?;
        features.finish()?;
        Ok(lines)
    }

    fn levels(&self, options: &ContourOptions) -> Result<Levels> {
        check_positive("the interval", options.interval)?;
        check_finite("the base", options.base)?;
        let interval = options.interval / self.units().0[2];
        let count = (self.site.manifest().bounds().size()[2] / interval).floor();
        ensure!(
            count <= MOST_LEVELS,
            "the site's heights span {count} intervals; the limit is {MOST_LEVELS}"
        );
        Ok(Levels { base: options.base % interval, interval })
    }

    fn each_contour(
        &self,
        levels: Levels,
        progress: &Progress,
        write: &mut dyn FnMut(Contour) -> Result<()>,
    ) -> Result<u64> {
        let (mut joiner, mut lines) = (Joiner::default(), 0);
        self.each_tin(
            progress,
            |tin| tin.contours(levels),
            |pieces| {
                let contours = pieces.into_iter().filter_map(|piece| joiner.add(piece));
                contours.inspect(|_| lines += 1).try_for_each(&mut *write)
            },
        )?;
        Ok(lines)
    }
}
