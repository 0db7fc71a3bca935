//! GeoJSON, written one feature at a time.
//!
//! Coordinates are the site's, like all others that clod prints and reads, and the `crs` member of the 2008
//! specification tells GDAL and QGIS so. RFC 7946 allows only longitude and latitude, which are an option.

use std::io::Write;

use anyhow::{Context, Result};
use clod_core::geojson::{Geometry, to_degrees};
use glam::{DVec2, DVec3};
use serde_json::{Value, json};

use super::Rounding;
use crate::crs::{Frame, Transform};
use crate::shape::upward_metres;

/// The metres that an edge may be off in longitude and latitude.
const TOLERANCE: f64 = 0.001;

pub struct Features<W> {
    out: W,
    to_wgs84: Option<Transform>,
    /// Metres up in a unit of the site's z.
    height_unit: f64,
    rounding: Rounding,
    count: u64,
}

impl<W: Write> Features<W> {
    /// Starts a collection that has these other members.
    pub fn new(mut out: W, frame: &Frame, in_wgs84: bool, members: &[(&str, Value)]) -> Result<Self> {
        let to_wgs84 = in_wgs84.then(|| Transform::to_wgs84(frame)).transpose()?;
        if let Some(caveat) = to_wgs84.as_ref().and_then(Transform::caveat) {
            say!("note: {caveat}");
        }
        write!(out, r#"{{"type":"FeatureCollection","#)?;
        let name = frame.definition().filter(|_| !in_wgs84).map(as_name);
        let crs = name.map(|name| ("crs", json!({"type": "name", "properties": {"name": name}})));
        for (name, value) in crs.iter().chain(members) {
            write!(out, r#""{name}":{value},"#)?;
        }
        write!(out, r#""features":["#)?;
        let rounding = if in_wgs84 { Rounding::DEGREES } else { Rounding::new(frame.units) };
        Ok(Self { out, to_wgs84, height_unit: upward_metres(frame), rounding, count: 0 })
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
        let json = match &self.to_wgs84 {
            None => geometry.to_json(|position| self.rounding.position(position)),
            Some(transform) => {
                let convert =
                    |at: DVec2| transform.apply([at.x, at.y, 0.0]).map(|[x, y, _]| DVec2::new(x, y));
                let degrees = to_degrees(&geometry, &convert, TOLERANCE)
                    .context("cannot write longitude and latitude")?;
                degrees.to_json(|[x, y, z]| self.rounding.position([x, y, z * self.height_unit]))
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
