//! The one reader of GeoJSON: RFC 7946, with the `crs` member of the 2008 specification.

use glam::DVec3;
use serde_json::Value;

use super::{CrsName, Geometry, Path};
use crate::invalid::InvalidArgument;

/// The shapes in some GeoJSON, in its own coordinates.
#[derive(Clone, Debug, Default)]
pub struct Document {
    /// The system that it names, if any.
    pub crs: Option<CrsName>,
    /// One for each member of a feature collection, and else one in all.
    pub features: Vec<Geometry>,
}

impl Document {
    /// Reads a text, unless it is not a JSON object.
    pub fn parse(text: &str) -> Option<Result<Self, InvalidArgument>> {
        let text = text.trim_start_matches('\u{feff}').trim();
        let json = text.starts_with('{').then(|| serde_json::from_str(text))?;
        Some(json.map_err(|cause| bad(&cause.to_string())).and_then(|json| Self::read(&json)))
    }

    /// Reads a geometry, a feature or a collection.
    pub fn read(json: &Value) -> Result<Self, InvalidArgument> {
        let mut document = Self::default();
        let features = if json["type"] == "FeatureCollection" {
            document.note_crs(json).and_then(|()| document.members(json, "features"))
        } else {
            document.geometry(json).map(|geometry| vec![geometry])
        };
        document.features = features.map_err(|cause| bad(&cause))?;
        Ok(document)
    }

    /// The shapes of all features.
    pub fn all(&self) -> Geometry {
        union(self.features.iter().cloned())
    }

    /// PostGIS names the system in each geometry, and not once for the file.
    fn note_crs(&mut self, json: &Value) -> Result<(), String> {
        match (CrsName::read(&json["crs"])?, &self.crs) {
            (Some(name), Some(known)) if name != *known => Err(format!("it names both {known} and {name}")),
            (name, _) => {
                self.crs = name.or(self.crs.take());
                Ok(())
            }
        }
    }

    fn members(&mut self, json: &Value, key: &str) -> Result<Vec<Geometry>, String> {
        let members = json[key].as_array().ok_or_else(|| format!("its `{key}` are not a list"))?;
        let read =
            |(index, member)| self.geometry(member).map_err(|cause| format!("in `{key}[{index}]`, {cause}"));
        members.iter().enumerate().map(read).collect()
    }

    fn geometry(&mut self, json: &Value) -> Result<Geometry, String> {
        self.note_crs(json)?;
        let (coordinates, mut geometry) = (&json["coordinates"], Geometry::default());
        match json["type"].as_str().unwrap_or_default() {
            "FeatureCollection" => geometry = union(self.members(json, "features")?),
            "GeometryCollection" => geometry = union(self.members(json, "geometries")?),
            "Feature" if json["geometry"].is_null() => {}
            "Feature" => geometry = self.geometry(&json["geometry"])?,
            "Point" | "LineString" | "Polygon" if coordinates.as_array().is_some_and(Vec::is_empty) => {}
            "Point" => geometry.points = vec![position(coordinates)?],
            "MultiPoint" => geometry.points = path(coordinates)?,
            "LineString" => geometry.lines = vec![path(coordinates)?],
            "MultiLineString" => geometry.lines = paths(coordinates)?,
            "Polygon" => geometry.polygons = vec![paths(coordinates)?],
            "MultiPolygon" => geometry.polygons = list(coordinates, paths)?,
            _ => return Err(format!("an object has the \"type\" {:.60}", json["type"].to_string())),
        }
        Ok(geometry)
    }
}

fn bad(cause: &str) -> InvalidArgument {
    InvalidArgument::new(format!("bad GeoJSON: {cause}"))
}

fn union(parts: impl IntoIterator<Item = Geometry>) -> Geometry {
    let mut all = Geometry::default();
    parts.into_iter().for_each(|part| all.add(part));
    all
}

fn list<T>(json: &Value, item: fn(&Value) -> Result<T, String>) -> Result<Vec<T>, String> {
    json.as_array().ok_or_else(|| misfit(json, "a list"))?.iter().map(item).collect()
}

fn paths(json: &Value) -> Result<Vec<Path>, String> {
    list(json, path)
}

fn path(json: &Value) -> Result<Path, String> {
    list(json, position)
}

fn position(json: &Value) -> Result<DVec3, String> {
    match [0, 1, 2].map(|axis| json[axis].as_f64()) {
        [Some(x), Some(y), z] => Ok(DVec3::new(x, y, z.unwrap_or(f64::NAN))),
        _ => Err(misfit(json, "[x, y]")),
    }
}

fn misfit(found: &Value, wanted: &str) -> String {
    format!("{:.60} does not fit the geometry's type: expected {wanted}", found.to_string())
}
