//! GeoJSON, written one feature at a time.
//!
//! Coordinates are the site's, like all others that clod prints and reads, and the `crs` member of the 2008
//! specification tells GDAL and QGIS so. RFC 7946 allows only longitude and latitude, which are an option.

use std::io::Write;

use anyhow::{Context, Result};
use clod_core::geojson::{Convert, Geometry, to_degrees};
use clod_core::space::Units;
use glam::DVec3;
use serde_json::{Value, json};

use super::rounding::Rounding;

/// The metres that an edge may be off in longitude and latitude.
const TOLERANCE: f64 = 0.001;

/// The coordinates that a file is written in.
pub enum Coordinates {
    /// The site's own.
    Site {
        /// Its CRS on one line.
        definition: Option<String>,
        /// Its units, which decide the decimals.
        units: Units,
    },
    /// Longitude, latitude and metres.
    Wgs84 {
        /// From the site's x and y.
        convert: Box<Convert<'static>>,
        /// Metres up in a unit of the site's z.
        height_unit: f64,
    },
}

/// A feature collection that is being written.
pub struct Features<W> {
    out: W,
    coordinates: Coordinates,
    rounding: Rounding,
    count: u64,
}

impl<W: Write> Features<W> {
    /// Starts a collection that has these other members.
    pub fn new(mut out: W, coordinates: Coordinates, members: &[(&str, Value)]) -> Result<Self> {
        let (name, rounding) = match &coordinates {
            Coordinates::Site { definition, units } => {
                (definition.clone().map(as_name), Rounding::new(*units))
            }
            Coordinates::Wgs84 { .. } => (None, Rounding::DEGREES),
        };
        write!(out, r#"{{"type":"FeatureCollection","#)?;
        let crs = name.map(|name| ("crs", json!({"type": "name", "properties": {"name": name}})));
        for (name, value) in crs.iter().chain(members) {
            write!(out, r#""{name}":{value},"#)?;
        }
        write!(out, r#""features":["#)?;
        Ok(Self { out, coordinates, rounding, count: 0 })
    }

    /// Adds a line in plan, from the site's coordinates.
    pub fn add_line(&mut self, line: &[[f64; 2]], properties: &Value) -> Result<()> {
        let line = line.iter().map(|&[x, y]| DVec3::new(x, y, f64::NAN)).collect();
        self.add(Geometry { lines: vec![line], ..Geometry::default() }, properties)
    }

    /// Adds a polygon from its corners, in the site's coordinates.
    pub fn add_polygon(
        &mut self,
        ring: impl IntoIterator<Item = [f64; 3]>,
        properties: &Value,
    ) -> Result<()> {
        let ring = ring.into_iter().map(DVec3::from).collect();
        self.add(Geometry { polygons: vec![vec![ring]], ..Geometry::default() }, properties)
    }

    /// Adds the outline of a global cell, which is in degrees and cut at 180°, at some metres of height.
    pub fn add_outline(
        &mut self,
        rings: Vec<Vec<[f64; 2]>>,
        height: Option<f64>,
        properties: &Value,
    ) -> Result<()> {
        let lift = |[x, y]: [f64; 2]| DVec3::new(x, y, height.unwrap_or(f64::NAN));
        let polygons = rings.into_iter().map(|ring| vec![ring.into_iter().map(lift).collect()]).collect();
        let geometry = Geometry { polygons, ..Geometry::default() };
        self.write(&geometry.to_json(|position| Rounding::DEGREES.position(position)), properties)
    }

    fn add(&mut self, geometry: Geometry, properties: &Value) -> Result<()> {
        let json = match &self.coordinates {
            Coordinates::Site { .. } => geometry.to_json(|position| self.rounding.position(position)),
            Coordinates::Wgs84 { convert, height_unit } => {
                let degrees = to_degrees(&geometry, convert, TOLERANCE)
                    .context("cannot write longitude and latitude")?;
                degrees.to_json(|[x, y, z]| self.rounding.position([x, y, z * height_unit]))
            }
        };
        self.write(&json, properties)
    }

    fn write(&mut self, geometry: &Value, properties: &Value) -> Result<()> {
        let comma = if self.count > 0 { "," } else { "" };
        self.count += 1;
        // Readers that stream want the type first, and `Value` would put it last.
        let geometry = match geometry {
            Value::Null => "null".into(),
            _ => format!(r#"{{"type":{},"coordinates":{}}}"#, geometry["type"], geometry["coordinates"]),
        };
        Ok(write!(
            self.out,
            "{comma}\n{{\"type\":\"Feature\",\"properties\":{properties},\"geometry\":{geometry}}}"
        )?)
    }

    /// Ends the collection.
    pub fn finish(mut self) -> Result<()> {
        Ok(writeln!(self.out, "\n]}}")?)
    }
}

/// EPSG codes as OGC's URN, and any other definition as it is.
fn as_name(definition: String) -> String {
    match definition.strip_prefix("EPSG:").map(|codes| (codes, codes.split_once('+'))) {
        Some((_, Some((map, heights)))) => format!("urn:ogc:def:crs,crs:EPSG::{map},crs:EPSG::{heights}"),
        Some((code, None)) => format!("urn:ogc:def:crs:EPSG::{code}"),
        None => definition,
    }
}
