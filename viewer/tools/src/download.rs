//! Cuts a LAZ file out of a site, and says beforehand how large it will be.

use std::io::{self, Seek, SeekFrom, Write};

use clod_core::query::{Block, Count, Query, Reader, Walk};
use clod_core::record::Kind;
use clod_core::region::{Region, Relation};
use clod_formats::write::las::{Compression, LasOptions, LasPlan, LasWriter, Purpose};
use js_sys::{Array, Uint8Array};
use serde::Serialize;
use tsify::Tsify;
use wasm_bindgen::prelude::*;

use crate::caller::Caller;
use crate::selection::Selection;

/// The most points that are read to count a selection: about 5 MB.
const POINTS_COUNTED: u64 = 1_000_000;

/// Blocks whose stored size is looked at to judge the size of a file.
const BLOCKS_SAMPLED: usize = 64;

/// LAZ is made for points in the order of scanning, and does a little worse than a site on the order of slices.
const LAZ_BYTES_PER_STORED_BYTE: f64 = 1.1;

/// A site is about this much smaller than plain LAS.
const USUAL_SHARE_OF_RECORDS: f64 = 0.24;

#[wasm_bindgen]
extern "C" {
    /// It leaves a worker without being copied.
    #[wasm_bindgen(typescript_type = "Blob")]
    pub type Blob;

    #[wasm_bindgen(constructor)]
    fn new(parts: &Array) -> Blob;
}

#[derive(Serialize, Tsify)]
pub struct Estimate {
    points: f64,
    least: f64,
    most: f64,
    bytes: f64,
}

pub async fn estimate(reader: &Reader<Caller>, selection: &Selection) -> Result<Estimate, JsError> {
    let query = selection.query(reader.manifest())?;
    let Count { points, least, most } =
        reader.count_within(&query, selection.budget.unwrap_or(POINTS_COUNTED)).await?;
    let [points, least, most] = [points, least, most].map(|count| count as f64);
    let bytes = points * stored_bytes_per_point(reader, &query).await? * LAZ_BYTES_PER_STORED_BYTE;
    Ok(Estimate { points, least, most, bytes: bytes.round() })
}

async fn stored_bytes_per_point(reader: &Reader<Caller>, query: &Query) -> Result<f64, JsError> {
    let manifest = reader.manifest();
    // Other formats may not compress, or not say how long their nodes are.
    if manifest.has_partial_statistics() {
        let fields =
            manifest.layers[0].columns.iter().filter(|it| it.kind != Kind::U8).map(|it| it.kind.size());
        return Ok(USUAL_SHARE_OF_RECORDS * (16 + fields.sum::<usize>()) as f64);
    }
    let mut walk = Walk::new(reader.dataset(), &query.layers(manifest)?);
    let is_wanted = |block: &Block| query.filter.relate(&block.extent(manifest)) != Relation::Outside;
    let (mut bytes, mut points) = (0.0, 0.0);
    for _ in 0..BLOCKS_SAMPLED {
        let Some(block) = walk.next(reader, is_wanted).await? else { break };
        for slice in block.slices() {
            bytes += slice.parts().filter_map(|part| part.length).map(f64::from).sum::<f64>();
            points += f64::from(slice.points);
        }
    }
    Ok(bytes / points.max(1.0))
}

pub async fn laz(reader: &Reader<Caller>, selection: &Selection) -> Result<Blob, JsError> {
    let query = selection.query(reader.manifest())?;
    let expected = reader.estimate(&query).await?.max(1) as f64;
    let plan = plan(reader, &query).await?;
    let mut writer = LasWriter::new(Parts::default(), &plan, Compression::Even, None)?;
    let (mut scan, mut written) = (reader.scan(&query).await?, 0);
    while let Some(load) = scan.next_load(reader).await? {
        for fetched in reader.fetch(load).await? {
            let batch = reader.decode(fetched)?;
            writer.write(&plan.encode(&batch)?)?;
            written += batch.points.len();
            reader.host().progress((written as f64 / expected).min(0.99)).await?;
        }
    }
    let parts = writer.finish(reader).await?;
    reader.host().progress(1.0).await?;
    Ok(parts.blob())
}

async fn plan(reader: &Reader<Caller>, query: &Query) -> Result<LasPlan, JsError> {
    let (manifest, sources) = (reader.manifest(), reader.sources(query).await?);
    let options = LasOptions {
        purpose: Purpose::Extract,
        copc: false,
        reach: query.filter.bounds(manifest.units),
        scale: None,
        // A visitor has no other format to turn to.
        may_round: true,
        wants: &|_| true,
        set: &[],
        // Nothing here can compare systems, so the site's own definition is always the one written.
        has_site_crs: &|_, _| manifest.crs.is_none(),
    };
    Ok(LasPlan::new(reader, &sources, options).await?)
}

/// A file whose first write can be written over. The rest leaves wasm's memory, which never shrinks, at once.
#[derive(Default)]
pub struct Parts {
    head: Vec<u8>,
    rest: Array,
    position: u64,
}

impl Parts {
    pub fn blob(&self) -> Blob {
        Blob::new(&Array::of1(&Uint8Array::from(&self.head[..])).concat(&self.rest))
    }
}

impl Write for Parts {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let start = usize::try_from(self.position).unwrap_or(usize::MAX);
        match self.head.get_mut(start..start.saturating_add(bytes.len())) {
            Some(place) => place.copy_from_slice(bytes),
            None if start == 0 => self.head = bytes.to_vec(),
            None => drop(self.rest.push(&Uint8Array::from(bytes))),
        }
        self.position += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Parts {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let SeekFrom::Start(position) = to else { return Err(io::ErrorKind::Unsupported.into()) };
        self.position = position;
        Ok(position)
    }
}
