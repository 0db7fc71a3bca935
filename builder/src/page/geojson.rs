//! Checks the publisher's GeoJSON, so that a mistake shows now and not in a visitor's browser.
//!
//! The page itself places the features, in `www/controls/map/geojson.js`: visitors can open files too.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;

use crate::text;

const LARGEST_FILE: u64 = 32_000_000;
/// The page's own limit.
const MOST_POSITIONS: usize = 250_000;

pub fn read(path: &Path) -> Result<Value> {
    let read = || {
        let size = fs::metadata(path)?.len();
        ensure!(size <= LARGEST_FILE, "it has {size} bytes, and the limit is {LARGEST_FILE}");
        let json = serde_json::from_str(&text::read(path)?).context("it is not JSON")?;
        let positions = count_positions(&json)?;
        ensure!(positions > 0, "it has no geometry");
        ensure!(
            positions <= MOST_POSITIONS,
            "it has {positions} positions, and the limit is {MOST_POSITIONS}"
        );
        Ok(json)
    };
    read().with_context(|| format!("cannot read {} as GeoJSON", path.display()))
}

pub fn read_places(path: &Path) -> Result<Value> {
    let json = read(path)?;
    let features = json["features"].as_array().map_or(std::slice::from_ref(&json), Vec::as_slice);
    let mut keys =
        features.iter().filter_map(|feature| feature["properties"].as_object()).flat_map(|it| it.keys());
    let is_named = keys.any(|key| ["name", "title", "label"].contains(&key.to_lowercase().as_str()));
    ensure!(is_named, "no feature in {} has a `name`, `title` or `label` property", path.display());
    Ok(json)
}

fn count_positions(object: &Value) -> Result<usize> {
    let each = |key: &str| {
        let members = object[key].as_array().with_context(|| format!("its `{key}` are not a list"))?;
        let count = |(index, member)| count_positions(member).with_context(|| format!("in `{key}[{index}]`"));
        members.iter().enumerate().map(count).sum()
    };
    let nesting = match object["type"].as_str() {
        Some("FeatureCollection") => return each("features"),
        Some("GeometryCollection") => return each("geometries"),
        Some("Feature") if object["geometry"].is_null() => return Ok(0),
        Some("Feature") => return count_positions(&object["geometry"]),
        Some("Point") => 0,
        Some("MultiPoint" | "LineString") => 1,
        Some("MultiLineString" | "Polygon") => 2,
        Some("MultiPolygon") => 3,
        _ => bail!("the `type` is {}, which GeoJSON does not have", object["type"]),
    };
    count_nested(&object["coordinates"], nesting)
}

fn count_nested(coordinates: &Value, nesting: u8) -> Result<usize> {
    match coordinates.as_array() {
        Some(lists) if nesting > 0 => lists.iter().map(|list| count_nested(list, nesting - 1)).sum(),
        Some(numbers) if numbers.len() >= 2 && numbers[..2].iter().all(Value::is_number) => Ok(1),
        _ => bail!("{:.60} does not fit the geometry's type", coordinates.to_string()),
    }
}
