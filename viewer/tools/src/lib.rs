//! The queries of the viewer's tools, made by the same code as `clod query`. `www/tools.js` is their client.
//!
//! This is a module of its own so that the LAZ writer is fetched only by those who use it. It runs in a worker
//! and fetches nothing itself: it asks the page for byte ranges, so credentials, retries and the handling of
//! poor hosts stay in one place. The build script writes its TypeScript types.

#![cfg(target_arch = "wasm32")]

mod caller;
mod download;
mod section;
mod selection;
mod terrain;

use clod_core::query::Reader;
use clod_formats::foreign::{Boxes, dataset_in};
use js_sys::{Float64Array, Object, Reflect};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tsify::serde_wasm_bindgen::preserve;
use tsify::{Ts, Tsify};
use wasm_bindgen::prelude::*;

use self::caller::Caller;
use self::download::{Blob, Estimate};
use self::section::{SectionFiles, SectionRequest};
use self::selection::Selection;
use self::terrain::{GroundLine, TerrainRequest, VolumeResult};

/// Every tool takes the text of the site's manifest, its request, and the page that reads for it.
fn open<T: Tsify + DeserializeOwned>(
    manifest: &str,
    request: Ts<T>,
    caller: Caller,
) -> Result<(Reader<Caller>, T), JsError> {
    let request =
        T::from_js(request).map_err(|error| JsError::new(error.to_string().trim_start_matches("Error: ")))?;
    Ok((Reader::new(dataset_in(manifest, Boxes::Certain)?, caller), request))
}

/// Counts a selection.
#[wasm_bindgen]
pub async fn estimate(
    manifest: &str,
    selection: Ts<Selection>,
    caller: Caller,
) -> Result<Ts<Estimate>, JsError> {
    let (reader, selection) = open(manifest, selection, caller)?;
    Ok(download::estimate(&reader, &selection).await?.into_ts()?)
}

/// A selection as a LAZ file.
#[wasm_bindgen]
pub async fn download(manifest: &str, selection: Ts<Selection>, caller: Caller) -> Result<Blob, JsError> {
    let (reader, selection) = open(manifest, selection, caller)?;
    download::laz(&reader, &selection).await
}

/// A selection as arrays.
#[wasm_bindgen]
pub async fn corridor(
    manifest: &str,
    selection: Ts<Selection>,
    caller: Caller,
) -> Result<Ts<Columns>, JsError> {
    let (reader, selection) = open(manifest, selection, caller)?;
    Ok(columns(&reader, &selection).await?.into_ts()?)
}

/// The ground along a line.
#[wasm_bindgen(js_name = groundLine)]
pub async fn ground_line(
    manifest: &str,
    request: Ts<TerrainRequest>,
    caller: Caller,
) -> Result<Ts<GroundLine>, JsError> {
    let (reader, request) = open(manifest, request, caller)?;
    Ok(terrain::ground_line(&reader, &request).await?.into_ts()?)
}

/// Cut and fill in a polygon.
#[wasm_bindgen]
pub async fn volume(
    manifest: &str,
    request: Ts<TerrainRequest>,
    caller: Caller,
) -> Result<Ts<VolumeResult>, JsError> {
    let (reader, request) = open(manifest, request, caller)?;
    Ok(terrain::volume(&reader, &request).await?.into_ts()?)
}

/// A section or a floor plan.
#[wasm_bindgen]
pub async fn section(
    manifest: &str,
    request: Ts<SectionRequest>,
    caller: Caller,
) -> Result<Ts<SectionFiles>, JsError> {
    let (reader, request) = open(manifest, request, caller)?;
    Ok(section::draw(&reader, &request).await?.into_ts()?)
}

/// x, y, z and the wanted columns of a selection, and the index of each point's layer.
#[derive(Serialize, Tsify)]
pub struct Columns {
    #[serde(with = "preserve")]
    #[tsify(type = "Record<string, Float64Array>")]
    columns: Object,
    #[serde(with = "preserve")]
    layers: Float64Array,
}

async fn columns(reader: &Reader<Caller>, selection: &Selection) -> Result<Columns, JsError> {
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
    let arrays = Object::new();
    for (name, values) in columns {
        // A plain object refuses no member.
        let _ = Reflect::set(&arrays, &name.into(), &Float64Array::from(&values[..]));
    }
    Ok(Columns { columns: arrays, layers: layers[..].into() })
}
