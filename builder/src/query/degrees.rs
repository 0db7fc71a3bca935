//! Brings GeoJSON in longitude and latitude, as its standard and most web maps have it, into a site's CRS.

use std::borrow::Cow;

use clod_core::format::Manifest;
use serde_json::Value;

use super::Bounds;
use crate::crs::{Frame, Transform};

/// The text of a shape in the site's CRS. It is converted only if it is GeoJSON whose numbers could all be
/// degrees, and as they stand would miss the site.
pub(super) fn in_site_crs<'a>(text: &'a str, manifest: &Manifest) -> Cow<'a, str> {
    converted(text, manifest).map_or(text.into(), Cow::from)
}

fn converted(text: &str, manifest: &Manifest) -> Option<String> {
    const GLOBE: Bounds = Bounds { min: [-180.0, -90.0, 0.0], max: [180.0, 90.0, 0.0] };
    let mut json: Value = serde_json::from_str(text.trim_start_matches('\u{feff}')).ok()?;
    let mut vertices = Vec::new();
    collect_vertices(&mut json, false, &mut vertices);

    let around = Bounds::around(vertices.iter().map(|(position, _)| *position));
    let mut site = manifest.bounds();
    (site.min[2], site.max[2]) = (0.0, 0.0);
    if around.union(GLOBE) != GLOBE || around.meets(&site) {
        return None;
    }
    let transform =
        Transform::from_wgs84(&Frame { crs: manifest.crs.clone(), units: manifest.units }).ok()?;
    for (position, vertex) in vertices {
        *vertex = transform.apply(position)?[..2].into();
    }
    Some(json.to_string())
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
