//! Reads a DXF drawing as GeoJSON, in its own coordinates and with simplestyle's colours.
//!
//! ```text
//! groups ──► drawing ──► scene ──────────► shapes, curves, text
//! codes and  layers and  blocks in place,  one entity
//! values     blocks      colours
//! ```

mod colour;
mod curves;
mod drawing;
mod groups;
mod scene;
mod shapes;
mod text;

use anyhow::Result;
use serde_json::Value;

pub use self::shapes::MOST_POSITIONS;

/// A drawing as a map.
#[derive(Debug)]
pub struct Converted {
    /// A collection with a feature for each entity that model space shows.
    pub geojson: Value,
    /// What was left out.
    pub notes: Vec<String>,
}

/// Reads a DXF of any version, as text or binary.
///
/// ```
/// let dxf = "0\nSECTION\n2\nENTITIES\n0\nPOINT\n10\n3\n20\n4\n0\nENDSEC\n0\nEOF\n";
/// let map = clod_formats::dxf::read(dxf.as_bytes())?.geojson;
/// assert_eq!(map["features"][0]["geometry"]["coordinates"].to_string(), "[3.0,4.0]");
/// # anyhow::Ok(())
/// ```
pub fn read(bytes: &[u8]) -> Result<Converted> {
    let groups = groups::read(bytes)?;
    let (features, notes) = scene::draw(&drawing::Drawing::of(&groups))?;
    let mut geojson = serde_json::json!({ "type": "FeatureCollection" });
    geojson["features"] = features.into();
    Ok(Converted { geojson, notes })
}
