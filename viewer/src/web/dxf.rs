//! Measurements as DXF. It is here and not among the tools, so that they can be saved while the network is down.

use clod_formats::write::dxf::Drawing;
use serde::Deserialize;
use tsify::{Ts, Tsify};
use wasm_bindgen::prelude::*;

use super::values::from_js;

/// A line with a text beside it.
#[derive(Deserialize, Tsify)]
#[serde(rename_all = "camelCase")]
pub struct LabelledLine {
    layer: String,
    vertices: Vec<[f64; 3]>,
    is_closed: bool,
    text: String,
    text_position: [f64; 3],
    text_height: f64,
}

/// The text of a DXF file.
#[wasm_bindgen]
pub fn dxf(lines: Vec<Ts<LabelledLine>>) -> Result<String, JsValue> {
    let lines: Vec<LabelledLine> = lines.into_iter().map(from_js).collect::<Result<_, _>>()?;
    let mut bytes = Vec::new();
    let write = || {
        let mut drawing = Drawing::new(&mut bytes, None, None)?;
        for line in lines {
            drawing.polyline(&line.layer, line.vertices, line.is_closed)?;
            drawing.text(&line.layer, line.text_position, line.text_height, &line.text)?;
        }
        drawing.finish()
    };
    write().map_err(JsError::from)?;
    Ok(String::from_utf8_lossy(&bytes).into())
}
