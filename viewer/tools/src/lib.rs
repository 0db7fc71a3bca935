//! The queries of the viewer's tools, made by the same code as `clod query`. `www/tools.js` is their client.
//!
//! This is a module of its own so that the LAZ writer is fetched only by those who use it. It runs in a worker
//! and fetches nothing itself: it asks the page for byte ranges, so credentials, retries and the handling of
//! poor hosts stay in one place. Requests come as JSON.

#![cfg(target_arch = "wasm32")]

mod download;
mod page;
mod selection;
mod terrain;

use clod_core::dataset::site;
use clod_core::format::Manifest;
use clod_core::query::Reader;
use js_sys::{Float64Array, Object, Reflect};
use wasm_bindgen::prelude::*;

use self::page::Page;
use self::selection::Selection;

type Result<T> = std::result::Result<T, JsError>;

/// Runs the tool of that name on a site.
#[wasm_bindgen]
pub async fn run(tool: &str, manifest: &str, request: &str, page: Page) -> Result<JsValue> {
    let reader = Reader::new(site(Manifest::parse(manifest.as_bytes())?), page);
    match tool {
        "estimate" => download::estimate(&reader, &serde_json::from_str(request)?).await,
        "download" => download::laz(&reader, &serde_json::from_str(request)?).await,
        "corridor" => columns(&reader, &serde_json::from_str(request)?).await,
        "groundLine" => terrain::ground_line(&reader, &serde_json::from_str(request)?).await,
        "volume" => terrain::volume(&reader, &serde_json::from_str(request)?).await,
        _ => Err(JsError::new(&format!("there is no tool {tool}"))),
    }
}

/// x, y, z and the wanted columns of a selection, and the index of each point's layer, each as one array.
async fn columns(reader: &Reader<Page>, selection: &Selection) -> Result<JsValue> {
    let query = selection.query(reader.manifest())?;
    let names = ["x", "y", "z"].into_iter().chain(query.columns.iter().flatten().map(String::as_str));
    let mut columns: Vec<(&str, Vec<f64>)> = names.map(|name| (name, Vec::new())).collect();
    let (mut layers, absent) = (Vec::new(), if selection.blanks { f64::NAN } else { 0.0 });
    let append = |batch: clod_core::query::Batch| {
        for (name, values) in &mut columns {
            values.extend(batch.values(name).unwrap_or_else(|| vec![absent; batch.points.len()]));
        }
        layers.resize(layers.len() + batch.points.len(), batch.layer_index() as f64);
    };
    reader.for_each(&query, append).await?;
    let arrays = columns.iter().map(|(name, values)| (*name, Float64Array::from(&values[..]).into()));
    Ok(object([("columns", object(arrays)), ("layers", Float64Array::from(&layers[..]).into())]))
}

fn object<'a>(members: impl IntoIterator<Item = (&'a str, JsValue)>) -> JsValue {
    let object = Object::new();
    for (name, value) in members {
        // A plain object refuses no member.
        let _ = Reflect::set(&object, &name.into(), &value);
    }
    object.into()
}
