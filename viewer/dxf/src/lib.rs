//! Reads a visitor's DXF drawing. It is a module of its own, as the code pages of old drawings are large.

#![cfg(target_arch = "wasm32")]

use clod_formats::dxf;
use serde_json::json;
use wasm_bindgen::prelude::*;

/// The JSON text of `{geojson, notes}`.
#[wasm_bindgen(js_name = readDxf)]
pub fn read_dxf(bytes: &[u8]) -> Result<String, JsError> {
    let drawing = dxf::read(bytes).map_err(|error| JsError::new(&format!("{error:#}")))?;
    Ok(json!({ "geojson": drawing.geojson, "notes": drawing.notes }).to_string())
}
