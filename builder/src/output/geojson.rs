//! GeoJSON, written one feature at a time.
//!
//! Coordinates are the site's, like all others that clod prints and reads, and the `crs` member of the 2008
//! specification tells GDAL and QGIS so. RFC 7946 allows only longitude and latitude, which are an option.

use std::io::Write;

use anyhow::{Context, Result};
use serde_json::{Value, json};

use super::Rounding;
use crate::crs::{Frame, Transform};

pub struct Features<W> {
    out: W,
    to_wgs84: Option<Transform>,
    rounding: Rounding,
    count: u64,
}

impl<W: Write> Features<W> {
    /// Starts a collection that has these other members.
    pub fn new(mut out: W, frame: &Frame, in_wgs84: bool, members: &[(&str, Value)]) -> Result<Self> {
        let to_wgs84 = in_wgs84.then(|| Transform::to_wgs84(frame)).transpose()?;
        write!(out, r#"{{"type":"FeatureCollection","#)?;
        let name = frame.crs.as_ref().filter(|_| !in_wgs84).and_then(|crs| {
            frame.epsg_code().map(|code| format!("urn:ogc:def:crs:EPSG::{code}")).or(crs.wkt.clone())
        });
        let crs = name.map(|name| ("crs", json!({"type": "name", "properties": {"name": name}})));
        for (name, value) in crs.iter().chain(members) {
            write!(out, r#""{name}":{value},"#)?;
        }
        write!(out, r#""features":["#)?;
        let rounding = if in_wgs84 { Rounding::DEGREES } else { Rounding::new(frame.units) };
        Ok(Self { out, to_wgs84, rounding, count: 0 })
    }

    /// Positions of the site as the file has them, with their first `dimensions` coordinates.
    pub fn path(&self, positions: impl IntoIterator<Item = [f64; 3]>, dimensions: usize) -> Result<Value> {
        let convert = |position: [f64; 3]| {
            let converted =
                self.to_wgs84.as_ref().map_or(Some(position), |transform| transform.apply(position));
            let converted =
                converted.with_context(|| format!("{position:?} has no longitude and latitude"))?;
            Ok(Value::from(&self.rounding.position(converted)[..dimensions]))
        };
        positions.into_iter().map(convert).collect()
    }

    pub fn add(&mut self, kind: &str, coordinates: &Value, properties: &Value) -> Result<()> {
        let comma = if self.count > 0 { "," } else { "" };
        self.count += 1;
        let geometry = format_args!(r#"{{"type":"{kind}","coordinates":{coordinates}}}"#);
        Ok(write!(
            self.out,
            "{comma}\n{{\"type\":\"Feature\",\"properties\":{properties},\"geometry\":{geometry}}}"
        )?)
    }

    /// Adds a polygon, or several, from rings that do not yet repeat their first position.
    pub fn add_rings(&mut self, mut rings: Vec<Value>, properties: &Value) -> Result<()> {
        for ring in rings.iter_mut().filter_map(Value::as_array_mut) {
            ring.extend(ring.first().cloned());
        }
        match rings.len() {
            1 => self.add("Polygon", &rings.into(), properties),
            _ => self.add("MultiPolygon", &rings.into_iter().map(|ring| json!([ring])).collect(), properties),
        }
    }

    pub fn finish(mut self) -> Result<()> {
        Ok(writeln!(self.out, "\n]}}")?)
    }
}
