//! The features of GeoJSON and their properties, as the viewer or a GIS writes them.

use std::ops::RangeInclusive;

use anyhow::{Result, anyhow};
use glam::DVec3;
use serde_json::Value;

pub const TITLE: [&str; 3] = ["title", "name", "label"];
const MOST_CORNERS: usize = 200;

/// What a feature of the viewer measures.
#[derive(PartialEq)]
pub struct Kind {
    pub name: &'static str,
    pub corners: RangeInclusive<usize>,
    pub is_ring: bool,
    /// Whether only x and y count, so that a corner may lie where there are no points.
    pub is_flat: bool,
}

/// The twin of `www/controls/shapes/kinds.js`.
static KINDS: [Kind; 6] = [
    Kind { name: "distance", corners: 2..=MOST_CORNERS, is_ring: false, is_flat: false },
    Kind { name: "height", corners: 2..=2, is_ring: false, is_flat: false },
    Kind { name: "area", corners: 3..=MOST_CORNERS, is_ring: true, is_flat: false },
    Kind { name: "angle", corners: 3..=3, is_ring: false, is_flat: false },
    Kind { name: "profile", corners: 2..=MOST_CORNERS, is_ring: false, is_flat: true },
    Kind { name: "volume", corners: 3..=MOST_CORNERS, is_ring: true, is_flat: true },
];

impl Kind {
    pub fn named(name: &str) -> Option<&'static Self> {
        KINDS.iter().find(|kind| kind.name == name)
    }

    pub fn all_in_words() -> String {
        Vec::from_iter(KINDS.iter().map(|kind| kind.name)).join(", ")
    }
}

/// The members of a collection, or else the one feature. A `Document` has a geometry for each.
pub fn members(json: &Value) -> &[Value] {
    let features = json["features"].as_array().filter(|_| json["type"] == "FeatureCollection");
    features.map_or(std::slice::from_ref(json), Vec::as_slice)
}

/// The same for what must be a collection.
pub fn all(collection: &Value) -> &[Value] {
    collection["features"].as_array().map_or(&[], Vec::as_slice)
}

/// The first of some properties that has a value, in any case. A table gives every feature every column.
pub fn property<'a>(feature: &'a Value, names: &[&str]) -> Option<&'a Value> {
    let properties = feature["properties"].as_object()?;
    let named = |name: &&str| {
        properties
            .iter()
            .find(|(key, value)| key.eq_ignore_ascii_case(name) && !is_blank(value))
            .map(|it| it.1)
    };
    names.iter().find_map(named)
}

pub fn is_blank(value: &Value) -> bool {
    value.is_null() || value.as_str().is_some_and(|text| text.trim().is_empty())
}

/// A text, or a number as one.
pub fn as_text(value: &Value) -> Option<String> {
    value.as_str().map(String::from).or_else(|| value.as_number().map(ToString::to_string))
}

/// A property as a list. In a GIS, a list may have become its JSON.
pub fn as_list(value: &Value) -> Vec<Value> {
    let parsed = value.as_str().and_then(|text| serde_json::from_str(text).ok());
    parsed.or_else(|| value.as_array().cloned()).unwrap_or_else(|| vec![value.clone()])
}

/// What it measures, unless it is an annotation.
pub fn kind(feature: &Value) -> Option<&'static Kind> {
    Kind::named(feature["properties"]["kind"].as_str()?)
}

/// Its coordinates in the site's CRS, if it states them.
pub fn positions(feature: &Value) -> Result<Option<Vec<DVec3>>> {
    let Some(value) = property(feature, &["positions"]) else { return Ok(None) };
    let positions: Vec<[f64; 3]> = serde_json::from_value(as_list(value).into())
        .map_err(|_| anyhow!("has `positions` that are not a list of [x, y, z]"))?;
    Ok(Some(positions.into_iter().map(DVec3::from).collect()))
}

pub fn to_json(positions: &[DVec3]) -> Value {
    positions.iter().map(|at| Value::from(at.to_array())).collect()
}

/// What a message calls it.
pub fn name(feature: &Value, index: usize) -> String {
    let title = property(feature, &TITLE).and_then(as_text).map(|it| format!(" ({:?})", format!("{it:.60}")));
    format!("feature {}{}", index + 1, title.unwrap_or_default())
}
