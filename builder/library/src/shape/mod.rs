//! Polygons and lines as flags give them: WKT, GeoJSON, a file of either, or a drawing.

pub mod feature;
mod geojson_crs;

use std::path::Path;

use anyhow::{Context, Result, ensure};
use clod_core::format::Manifest;
use clod_core::geojson::{Document, Failure, Geometry, Path as Line, Placer};
use clod_core::region::{Corridor, InvalidArgument, Polygon};
use clod_core::space::Bounds;
use clod_formats::dxf;
use clod_formats::read::extension;
use serde_json::Value;

pub use self::geojson_crs::{frame_named, plane_of, upward_metres};
use crate::crs::Frame;
use crate::error::unusable;
use crate::text;

/// The metres that a converted edge may be off. The finest that needs no more vertices than a shape may have counts.
const TOLERANCES: [f64; 4] = [1e-4, 1e-3, 1e-2, 1e-1];
/// A drawing takes several times the bytes of GeoJSON for the same positions.
const LARGEST_DRAWING: u64 = 128_000_000;

/// Whether a file is for [`read_drawing`], which says what to do with a DWG.
pub fn is_drawing(path: &Path) -> bool {
    ["dxf", "dwg"].contains(&&*extension(&path.to_string_lossy()))
}

/// A DXF file as GeoJSON. What is left out of it is added to `notes`.
pub fn read_drawing(path: &Path, notes: &mut Vec<String>) -> Result<Value> {
    let size = path.metadata()?.len();
    ensure!(size <= LARGEST_DRAWING, "it has {size} bytes, and the limit is {LARGEST_DRAWING}");
    let drawing = dxf::read(&std::fs::read(path)?)?;
    notes.extend(drawing.notes.iter().map(|note| format!("{}: {note}", path.display())));
    Ok(drawing.geojson)
}

/// The text of a shape, and the file that it came from.
pub struct Shape {
    pub text: String,
    file: Option<String>,
}

impl Shape {
    /// The argument itself if it is WKT or GeoJSON, or else the file that it names.
    pub fn read(argument: &str) -> Result<Self> {
        let is_text = argument.contains(['(', '{']) || argument.to_ascii_uppercase().ends_with(" EMPTY");
        if is_text && !Path::new(argument).exists() {
            return Ok(Self::known(argument, argument));
        }
        let text = text::read(Path::new(argument))
            .with_context(|| format!("cannot read {argument}, which is not WKT or GeoJSON either"))?;
        Ok(Self::known(argument, &text))
    }

    /// A shape whose text was read from an argument earlier.
    pub fn known(argument: &str, text: &str) -> Self {
        Self { text: text.into(), file: (argument != text).then(|| argument.into()) }
    }

    pub fn name(&self) -> &str {
        self.file.as_deref().unwrap_or("the shape")
    }

    /// A mistake in a file is bad input, and not wrong usage.
    pub fn blame(&self, invalid: InvalidArgument) -> anyhow::Error {
        match &self.file {
            Some(file) => unusable(file, invalid.into()),
            None => invalid.into(),
        }
    }
}

/// What is wanted of a shape.
#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    Polygons,
    /// Its lines, as far as they come within some metres of the data.
    Lines(f64),
    /// Its lines from their starts on, for measuring along them.
    WholeLines,
}

/// Reads shapes into the coordinates of some data.
pub struct Shapes {
    pub frame: Frame,
    pub bounds: Bounds,
    /// What the user should hear about how shapes were understood.
    pub notes: Vec<String>,
}

impl Shapes {
    pub fn on(manifest: &Manifest) -> Self {
        Self { frame: manifest.into(), bounds: manifest.bounds(), notes: Vec::new() }
    }

    /// Parses a shape in the data's coordinates. There is none if it lies too far from the data to be converted.
    pub fn parse<T>(
        &mut self,
        shape: &Shape,
        wanted: Wanted,
        parse: impl FnOnce(&str) -> Result<T, InvalidArgument>,
    ) -> Result<Option<T>> {
        let parsed = self.converted(shape, wanted).and_then(|converted| match converted {
            None => parse(&shape.text).map(Some),
            Some(geometry) if geometry.is_empty() => {
                self.notes.push(format!("{} lies far from the points", shape.name()));
                Ok(None)
            }
            Some(geometry) => parse(&geometry.to_json(|position| position).to_string()).map(Some),
        });
        parsed.map_err(|invalid| shape.blame(invalid))
    }

    /// The points of a document in the data's coordinates, in their order.
    pub fn points(&mut self, document: &Document, name: &str) -> Result<Vec<[f64; 2]>> {
        let mut geometry = Geometry { points: document.all().points, ..Geometry::default() };
        if let Some(placer) = self.placer(document, name, 0.0)? {
            geometry = placer.whole(&geometry, 0.0)?;
        }
        Ok(geometry.points.iter().map(|point| [point.x, point.y]).collect())
    }

    /// What is wanted of a shape, unless that is in the data's coordinates as it stands.
    fn converted(&mut self, shape: &Shape, wanted: Wanted) -> Result<Option<Geometry>, InvalidArgument> {
        let Some(document) = Document::parse(&shape.text).transpose()? else {
            return self.check_srid(&shape.text).map(|()| None);
        };
        let reach = if let Wanted::Lines(reach) = wanted { reach } else { 0.0 };
        let Some(placer) = self.placer(&document, shape.name(), reach)? else { return Ok(None) };
        // A fault is told in the numbers of the file, and also if it lies in a part that is cut away.
        let Geometry { lines, polygons, .. } = document.all();
        let geometry = match wanted {
            Wanted::Polygons => {
                Polygon::parse(&shape.text).map(|_| Geometry { polygons, ..Geometry::default() })?
            }
            _ => Corridor::parse(&shape.text, 0.0).map(|_| Geometry { lines, ..Geometry::default() })?,
        };
        self.placed(&placer, &geometry, wanted, shape.name()).map(Some)
    }

    /// What is wanted of a geometry in the data's coordinates, with edges as true as their number allows.
    pub fn placed(
        &mut self,
        placer: &Placer,
        geometry: &Geometry,
        wanted: Wanted,
        name: &str,
    ) -> Result<Geometry, InvalidArgument> {
        let mut outcome = Err(Failure::TooLong);
        for tolerance in TOLERANCES {
            outcome = match wanted {
                Wanted::WholeLines => self.whole_lines(placer, geometry, tolerance, name),
                _ => placer.near(geometry, tolerance),
            };
            if outcome.is_ok() && tolerance > 1e-3 {
                self.notes.push(format!("{name} has so many edges that they are true to {tolerance} m only"));
            }
            if !matches!(outcome, Err(Failure::TooLong)) {
                break;
            }
        }
        outcome.map_err(|failure| InvalidArgument::new(format!("it cannot be converted: {failure}")))
    }

    fn whole_lines(
        &mut self,
        placer: &Placer,
        lines: &Geometry,
        tolerance: f64,
        name: &str,
    ) -> Result<Geometry, Failure> {
        let placed = placer.whole(lines, tolerance).or_else(|_| {
            let near = placer.near(lines, tolerance)?;
            self.notes.push(format!(
                "{name} reaches beyond where the site's CRS works, so only its part near the points counts"
            ));
            Ok(near)
        })?;
        // A line that was cut at 180° is one again.
        let mut joined: Vec<Line> = Vec::new();
        for line in placed.lines {
            let gap =
                |last: &Line| ((last[last.len() - 1] - line[0]).truncate() * self.frame.units.0[1]).length();
            match joined.last_mut() {
                Some(last) if gap(last) <= tolerance => last.extend(&line[1..]),
                _ => joined.push(line),
            }
        }
        Ok(Geometry { lines: joined, ..placed })
    }

    /// PostGIS puts `SRID=4326;` in front of WKT.
    fn check_srid(&self, text: &str) -> Result<(), InvalidArgument> {
        let srid = text.trim().strip_prefix("SRID=");
        let stated = srid.and_then(|rest| Frame::named(rest.split_once(';')?.0).ok()?.epsg_code());
        match stated.zip(self.frame.epsg_code()) {
            Some((stated, own)) if stated != own => Err(InvalidArgument::new(format!(
                "the shape is in EPSG:{stated}, but the points are in EPSG:{own}; \
                 give it in their coordinates, or as GeoJSON"
            ))),
            _ => Ok(()),
        }
    }
}
