//! A section or a floor plan, by the same code as `clod section`.

use std::fmt::Display;
use std::io::{self, BufWriter, Cursor};
use std::sync::Arc;

use clod_core::query::Reader;
use clod_core::section::{Cut, Slab};
use clod_formats::write::TempFile;
use clod_formats::write::section::{Drawings, Format, POINTS_COUNTED, SectionPlan, Written, keys_by_code};
use serde::{Deserialize, Serialize};
use tsify::Tsify;
use tsify::serde_wasm_bindgen::preserve;
use wasm_bindgen::prelude::*;

use crate::caller::Caller;
use crate::download::{Blob, Parts};
use crate::selection::Selection;

/// They wait in 190 MB of memory.
const MOST_POINTS: u64 = 10_000_000;

/// The share of the job that reading is taken to be.
const READING: f64 = 0.9;

/// What `section` in `www/tools/section.js` takes.
#[derive(Default, Deserialize, Tsify)]
#[serde(default)]
pub struct SectionRequest {
    selection: Selection,
    line: Vec<[f64; 2]>,
    plan: Option<f64>,
    thickness: f64,
    format: String,
    resolution: Option<f64>,
    color: Option<String>,
    feet: bool,
}

#[derive(Serialize, Tsify)]
#[serde(rename_all = "camelCase")]
pub struct SectionFiles {
    #[serde(with = "preserve")]
    file: Blob,
    world_file: Option<String>,
    auxiliary: Option<String>,
    points: f64,
}

pub async fn draw(reader: &Reader<Caller>, request: &SectionRequest) -> Result<SectionFiles, JsError> {
    let (manifest, plan) = (reader.manifest(), Arc::new(plan_for(reader, request)?));
    let query = plan.narrow(request.selection.query(manifest)?)?;
    let count = reader.count_within(&query, POINTS_COUNTED).await?;
    plan.foresee(&count).map_err(failure)?;

    let mut drawings = Drawings::new(plan.clone(), in_memory()?);
    let (mut scan, mut points) = (reader.scan(&query).await?, 0.0);
    while let Some(load) = scan.next_load(reader).await? {
        for fetched in reader.fetch(load).await? {
            let marked = plan.encode(&reader.decode(fetched)?);
            points += marked.count() as f64;
            drawings.add(marked).map_err(failure)?;
            reader.host().progress(READING * (points / count.points.max(1) as f64).min(1.0)).await?;
        }
    }
    if points == 0.0 {
        let [low, high] = [manifest.bounds().min[2], manifest.bounds().max[2]];
        let heights = request.plan.map(|_| format!("; the cloud lies from z = {low:.2} to {high:.2}"));
        return Err(failure(format!("the cut has no points to show{}", heights.unwrap_or_default())));
    }

    let (mut out, resolution) = (BufWriter::with_capacity(1 << 20, Parts::default()), drawings.resolution());
    let Written { world_file, auxiliary, .. } =
        drawings.write(0, resolution, &mut out, &in_memory).map_err(failure)?;
    let file = out.into_inner().map_err(failure)?.blob();
    reader.host().progress(1.0).await?;
    Ok(SectionFiles { file, world_file, auxiliary, points })
}

fn plan_for(reader: &Reader<Caller>, request: &SectionRequest) -> Result<SectionPlan, JsError> {
    let (manifest, cut) =
        (reader.manifest(), request.plan.map_or_else(|| Cut::Line(request.line.clone()), Cut::Plan));
    let format = Format::NAMES.iter().find(|it| it.0 == request.format);
    Ok(SectionPlan {
        manifest: manifest.clone(),
        slab: Slab::new(&cut, request.thickness, manifest.units, request.feet)?,
        color: request.color.as_deref().unwrap_or("ink").parse()?,
        format: format.ok_or_else(|| failure("the format is png, tif or dxf"))?.1,
        resolution: request.resolution,
        keys: manifest.crs.as_ref().and_then(keys_by_code),
        most_points: MOST_POINTS,
    })
}

fn in_memory() -> io::Result<Box<dyn TempFile>> {
    Ok(Box::new(Cursor::new(Vec::new())))
}

fn failure(cause: impl Display) -> JsError {
    JsError::new(&format!("{cause:#}"))
}
