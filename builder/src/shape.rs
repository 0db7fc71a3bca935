//! Polygons and lines as flags give them: WKT, GeoJSON, or a file of either.
//!
//! GeoJSON comes in longitude and latitude by its standard and from most web maps, but in the site's own
//! coordinates from many a GIS. It is converted if its numbers could all be degrees, and as they stand
//! would miss the data.

use std::borrow::Cow;
use std::path::Path;

use anyhow::{Context, Result};
use clod_core::format::Manifest;
use clod_core::region::Mistake;
use clod_core::space::Bounds;
use serde_json::Value;

use crate::crs::{Frame, Transform};
use crate::text;

/// Reads shapes into the coordinates of some data.
pub struct Shapes {
    pub frame: Frame,
    pub bounds: Bounds,
}

impl Shapes {
    pub fn on(manifest: &Manifest) -> Self {
        Self { frame: manifest.into(), bounds: manifest.bounds() }
    }

    /// Like [`parse_shape`], with the text in the data's coordinates.
    pub fn parse<T>(&self, argument: &str, parse: impl FnOnce(&str) -> Result<T, Mistake>) -> Result<T> {
        parse_shape(argument, |text| {
            self.check_srid(text)?;
            parse(&self.converted(text).map_or(text.into(), Cow::from))
        })
    }

    /// PostGIS puts `SRID=4326;` in front of WKT.
    fn check_srid(&self, text: &str) -> Result<(), Mistake> {
        let srid = text.trim_start_matches('\u{feff}').trim().strip_prefix("SRID=");
        let stated = srid.and_then(|rest| Frame::named(rest.split_once(';')?.0).ok()?.epsg_code());
        match stated.zip(self.frame.epsg_code()) {
            Some((stated, own)) if stated != own => Err(Mistake::new(format!(
                "the shape is in EPSG:{stated}, but the points are in EPSG:{own}; \
                 give it in their coordinates, or as GeoJSON in longitude and latitude"
            ))),
            _ => Ok(()),
        }
    }

    fn converted(&self, text: &str) -> Option<String> {
        const GLOBE: Bounds = Bounds { min: [-180.0, -90.0, 0.0], max: [180.0, 90.0, 0.0] };
        let mut json: Value = serde_json::from_str(text.trim_start_matches('\u{feff}')).ok()?;
        let mut vertices = Vec::new();
        collect_vertices(&mut json, false, &mut vertices);

        let (around, mut data) =
            (Bounds::around(vertices.iter().map(|(position, _)| *position)), self.bounds);
        (data.min[2], data.max[2]) = (0.0, 0.0);
        if around.union(GLOBE) != GLOBE || around.meets(&data) {
            return None;
        }
        let transform = Transform::from_wgs84(&self.frame).ok()?;
        for (position, vertex) in vertices {
            *vertex = transform.apply(position)?[..2].into();
        }
        Some(json.to_string())
    }
}

/// A shape as it is written. A mistake in a file is bad input, and not wrong usage.
pub fn parse_shape<T>(argument: &str, parse: impl FnOnce(&str) -> Result<T, Mistake>) -> Result<T> {
    let text = read_shape(argument)?;
    if text == argument {
        return Ok(parse(&text)?);
    }
    parse(&text).map_err(|mistake| anyhow::anyhow!("cannot use {argument}: {mistake}"))
}

/// The text of a shape: the argument itself if it is WKT or GeoJSON, or else the file that it names.
fn read_shape(argument: &str) -> Result<String> {
    let is_text = argument.contains(['(', '{']) || argument.to_ascii_uppercase().ends_with(" EMPTY");
    if is_text && !Path::new(argument).exists() {
        return Ok(argument.to_owned());
    }
    text::read(Path::new(argument))
        .with_context(|| format!("cannot read {argument}, which is not WKT or GeoJSON either"))
}

/// Finds each `[x, y, …]` below a member called `coordinates`.
fn collect_vertices<'a>(json: &'a mut Value, is_geometry: bool, found: &mut Vec<([f64; 3], &'a mut Value)>) {
    if let (true, Some(x), Some(y)) = (is_geometry, json[0].as_f64(), json[1].as_f64()) {
        return found.push(([x, y, 0.0], json));
    }
    match json {
        Value::Array(items) => items.iter_mut().for_each(|item| collect_vertices(item, is_geometry, found)),
        Value::Object(members) => {
            for (name, member) in members.iter_mut().filter(|(name, _)| *name != "properties") {
                collect_vertices(member, name == "coordinates", found);
            }
        }
        _ => {}
    }
}
