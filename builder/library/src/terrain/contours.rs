//! Contour lines as GeoJSON or DXF.

use std::io::Write;

use anyhow::{Result, ensure};
use clod_core::terrain::{Contour, Joiner, Levels};
use clod_formats::write::rounding::Rounding;
use serde_json::json;

use super::Terrain;
use crate::output::{start_drawing, start_features};

/// Between the lowest and the highest point of a site.
const MOST_LEVELS: f64 = 100_000.0;

#[derive(Clone, Copy, PartialEq)]
pub enum LineFormat {
    GeoJson,
    Dxf,
}

impl LineFormat {
    pub const EXTENSIONS: [(&str, Self); 3] =
        [("geojson", Self::GeoJson), ("json", Self::GeoJson), ("dxf", Self::Dxf)];
}

impl Terrain<'_> {
    /// Returns the number of lines.
    pub fn contours(
        &self,
        levels: Levels,
        format: LineFormat,
        in_wgs84: bool,
        out: &mut dyn Write,
        notes: &mut Vec<String>,
    ) -> Result<u64> {
        let count = (self.site.manifest().bounds().size()[2] / levels.interval).floor();
        ensure!(
            count <= MOST_LEVELS,
            "the site's heights span {count} intervals; the limit is {MOST_LEVELS}"
        );
        let rounding = Rounding::new(self.units());
        if format == LineFormat::Dxf {
            let mut drawing = start_drawing(out, &self.site.frame())?;
            let lines = self.each_contour(levels, |Contour { height, line }| {
                let is_closed = line.first() == line.last();
                let vertices = line[..line.len() - usize::from(is_closed)].iter();
                Ok(drawing.polyline(
                    "CONTOURS",
                    vertices.map(|&[x, y]| rounding.position([x, y, *height])),
                    is_closed,
                )?)
            })?;
            drawing.finish()?;
            return Ok(lines);
        }
        let mut features = start_features(out, &self.site.frame(), in_wgs84, &[], notes)?;
        let lines = self.each_contour(levels, |Contour { height, line }| {
            features.add_line(line, &json!({"height": rounding.position([0.0, 0.0, *height])[2]}))
        })?;
        features.finish()?;
        Ok(lines)
    }

    fn each_contour(&self, levels: Levels, mut write: impl FnMut(&Contour) -> Result<()>) -> Result<u64> {
        let (mut joiner, mut lines) = (Joiner::default(), 0);
        self.each_tin(
            |tin| tin.contours(levels),
            |pieces| {
                let contours = pieces.into_iter().filter_map(|piece| joiner.add(piece));
                contours.inspect(|_| lines += 1).try_for_each(|contour| write(&contour))
            },
        )?;
        Ok(lines)
    }
}
