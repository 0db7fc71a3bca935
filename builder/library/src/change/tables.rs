//! A change as CSV, GeoJSON or GeoTIFF.

use std::io::{Seek, Write};

use clod_core::geojson::Plane;
use clod_core::global_grid::GlobalCell;
use clod_core::space::Rect;
use clod_core::terrain::Pixels;
use clod_formats::write::NewTempFile;
use clod_formats::write::rounding::{Rounding, rounded};
use clod_formats::write::tiling::{Tiling, check_size};
use serde_json::{Map, json};

use super::grid::{Place, Placed, segments};
use super::map::Scale;
use super::measure::{Change, MEASURES};
use crate::error::Result;
use crate::output::{Quantity, start_features, start_geotiff};
use crate::query::InvalidArgument;
use crate::shape::plane_of;

/// Enough for many threads to compress.
const TILES_AT_ONCE: usize = 16;

/// The densities of large cells need more than six decimals.
fn tidy(measure: f64) -> Option<f64> {
    measure
        .is_finite()
        .then(|| if measure.abs() < 1e-3 { rounded(measure * 1e6) / 1e6 } else { rounded(measure) })
}

/// A side that is straight on the ground bends in degrees, the more so the more longitude it spans.
fn outline(cell: GlobalCell) -> Vec<Vec<[f64; 2]>> {
    const DEGREES_IN_SEGMENT: f64 = 0.005;
    let span = |ring: &Vec<[f64; 2]>| Rect::around(ring.iter().copied()).size()[0];
    let degrees: f64 = cell.outline(1).iter().map(span).sum();
    cell.outline(segments(cell).max((degrees / DEGREES_IN_SEGMENT).min(32.0) as u32))
}

impl Change {
    /// A row for each cell, after its centre.
    pub fn write_csv(&self, mut out: impl Write) -> Result<()> {
        let rounding = Rounding::new(self.site.manifest().units);
        let start =
            if matches!(*self.grid, Placed::Squares { .. }) { "x,y" } else { "cell,longitude,latitude" };
        writeln!(out, "{start},{}", MEASURES.join(","))?;
        for &(place, tallies) in &self.cells {
            let [x, y] = self.grid.centre(place);
            if let Place::Global(cell) = place {
                write!(out, "{cell},{x:.9},{y:.9}")?;
            } else {
                let [x, y, _] = rounding.position([x, y, 0.0]);
                write!(out, "{x},{y}")?;
            }
            for measure in self.measures(tallies).map(tidy) {
                write!(out, ",{}", measure.map(|it| it.to_string()).unwrap_or_default())?;
            }
            writeln!(out)?;
        }
        Ok(())
    }

    /// Coloured polygons, each at the higher of its two heights, so that a viewer can lay them over the cloud.
    /// What limits the accuracy of longitude and latitude is added to `notes`.
    pub fn write_geojson(
        &self,
        out: impl Write,
        scale: &Scale,
        in_wgs84: bool,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        let frame = self.site.frame();
        let plane = plane_of(&frame);
        let mut features = start_features(out, &frame, in_wgs84, &[("legend", scale.legend())], notes)?;
        for &(place, tallies) in &self.cells {
            let measures = self.measures(tallies);
            let value = |(name, measure): (&str, f64)| {
                (
                    name.to_owned(),
                    if name.starts_with("count") { json!(measure as i64) } else { json!(tidy(measure)) },
                )
            };
            let mut properties: Map<_, _> = MEASURES.into_iter().zip(measures).map(value).collect();
            properties
                .extend([("fill".into(), scale.hex(&measures).into()), ("fill-opacity".into(), json!(0.75))]);
            if let Place::Global(cell) = place {
                properties.insert("cell".into(), cell.to_string().into());
            }
            let metres = measures[0].max(measures[1]);
            match place {
                Place::Global(cell) if in_wgs84 => {
                    features.add_outline(outline(cell), Some(metres), &properties.into())?
                }
                _ => {
                    let (ring, z) = (self.grid.ring(place)?, metres / frame.units.0[2]);
                    // Where the site's x starts anew at 180°, a cell across that stays in one piece.
                    let plane = if matches!(place, Place::Global(_)) { plane } else { Plane::Flat };
                    let corners = ring.iter().map(|&[x, y]| [x + plane.turns_towards(x, ring[0][0]), y, z]);
                    features.add_polygon(corners, &properties.into())?
                }
            }
        }
        Ok(features.finish()?)
    }

    /// A pixel for each square, with a band for each measure. The tiles wait in the system's temporary folder.
    pub fn write_geotiff(&self, out: impl Write + Seek) -> Result<()> {
        self.write_geotiff_via(out, &|| Ok(Box::new(tempfile::tempfile()?)))
    }

    pub(crate) fn write_geotiff_via(&self, out: impl Write, temp_file: NewTempFile) -> Result<()> {
        let Placed::Squares { size, .. } = *self.grid else {
            return Err(InvalidArgument::new("a GeoTIFF needs squares").into());
        };
        let squares = || self.cells.iter().map(|cell| cell.0.square());
        let steps = [0, 1].map(|axis| {
            let along = || squares().map(|square| square[axis]);
            along().min().unwrap_or(0)..along().max().unwrap_or(0).saturating_add(1)
        });
        let pixels = Pixels { size, steps };
        check_size(&pixels)?;
        let mut tiff = start_geotiff(&pixels, &self.site.frame(), &MEASURES, Quantity::Other, temp_file)?;
        let tiling = Tiling::of(&pixels);
        let locate = |cell: usize| {
            let [column, row] = self.cells[cell].0.square();
            tiling.locate(column, row)
        };
        let mut cells: Vec<usize> = (0..self.cells.len()).collect();
        cells.sort_by_key(|&cell| locate(cell).0);
        let paint = |cells: &&[usize]| {
            let mut values = tiling.blank(MEASURES.len());
            for &cell in *cells {
                values.as_chunks_mut().0[locate(cell).1] =
                    self.measures(self.cells[cell].1).map(|it| it as f32);
            }
            (locate(cells[0]).0, values)
        };
        for tiles in Vec::from_iter(cells.chunk_by(|&a, &b| locate(a).0 == locate(b).0)).chunks(TILES_AT_ONCE)
        {
            tiff.add(&tiles.iter().map(paint).collect::<Vec<_>>())?;
        }
        Ok(tiff.write(out)?)
    }

    /// The rectangle around all cells.
    pub(super) fn area(&self) -> Result<Rect> {
        self.cells
            .iter()
            .try_fold(Rect::EMPTY, |area, &(place, _)| Ok(area.union(&Rect::around(self.grid.ring(place)?))))
    }
}
