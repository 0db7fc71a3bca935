//! Reads the first files of a dataset, whose names and contents tell its format.

use std::cell::RefCell;

use anyhow::{Context, Result};
use clod_core::fetch::http::without_query;
use clod_core::fetch::{FileRange, Kept};
use clod_core::query::{self, Host};
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::catalogue::Listing;
use super::copc::{START_BYTES, Start};
use super::fetch::read;
use super::json::json;
use super::laz_node::LazNode;
use super::stored::{Format, Stored};
use super::{ept, potree1, potree2};
use crate::las::{ExtraBytes, Header, Vlr, VlrId, declared_crs};
use crate::read::{MAX_HEAD_BYTES, damaged, extension};

/// The EVLRs that are searched for a CRS. Each costs a round trip.
const MOST_EVLRS: u32 = 16;

/// JSON up to this length is parsed twice, first to learn its format. Only catalogues are longer.
const LONGEST_METADATA: usize = 4 << 20;

/// What an address has turned out to be.
pub enum Found {
    /// The manifest of a site, or a [description](super::Description).
    Manifest(String),
    /// COPC, EPT or Potree.
    Octree(Box<Stored>),
    /// A list of files.
    Catalogue(Box<Listing>),
}

/// The members that only one format has.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Marks {
    clod: Option<IgnoredAny>,
    data_type: Option<IgnoredAny>,
    attributes: Option<IgnoredAny>,
    octree_dir: Option<IgnoredAny>,
    features: Option<IgnoredAny>,
    #[serde(rename = "stac_version")]
    stac_version: Option<IgnoredAny>,
}

/// Reads the dataset whose first file the host knows by that name. Errors name the file.
pub async fn find(host: &impl Host, name: &str) -> Result<Found> {
    if matches!(&*extension(name), "las" | "laz") {
        return Ok(Found::Octree(open_copc(host, name, true).await?.into()));
    }
    let (bytes, named) = (read(host, name, None).await?, || name.to_owned());
    // The tables of encodings would be a large part of the browser's download.
    #[cfg(feature = "read")]
    let bytes = crate::read::decode(&bytes).into_bytes();
    let is_catalogue = bytes.len() > LONGEST_METADATA;
    let marks = if is_catalogue { Marks::default() } else { json(&bytes).with_context(named)? };
    let (octree, format) = if marks.clod.is_some() {
        return Ok(Found::Manifest(String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').into()));
    } else if is_catalogue || marks.features.or(marks.stac_version).is_some() {
        return Ok(Found::Catalogue(Listing::read(host, name, bytes).await?.into()));
    } else if marks.data_type.is_some() {
        let metadata: ept::Metadata = json(&bytes).with_context(named)?;
        let model = read_model(host, metadata.model_path()).await?;
        metadata.open(model.as_ref()).map(|(octree, format)| (octree, Format::Ept(format)))
    } else if marks.octree_dir.is_some() {
        let metadata: potree1::Metadata = json(&bytes).with_context(named)?;
        let model = read_model(host, metadata.model_path()).await?;
        metadata.open(model.as_ref()).map(|(octree, format)| (octree, Format::Potree1(format)))
    } else if marks.attributes.is_some() {
        let metadata = json::<potree2::Metadata>(&bytes);
        metadata.and_then(|it| it.open()).map(|(octree, format)| (octree, Format::Potree2(format)))
    } else {
        Err(damaged("it is not a clod manifest, EPT, Potree or a STAC item collection"))
    }
    .with_context(named)?;
    let stored = Stored { name: name.into(), number: 0, octree, format };
    stored.check(&stored.root()).with_context(named)?;
    Ok(Found::Octree(stored.into()))
}

async fn read_model(host: &impl Host, path: Option<String>) -> Result<Option<LazNode>> {
    let Some(path) = path else { return Ok(None) };
    LazNode::open(&read(host, &path, None).await?).map(Some).context(path)
}

/// `with_page` asks for its first page in the same round trip as its VLRs, for a [`Recorder`] to keep.
pub(super) async fn open_copc(host: &impl Host, path: &str, with_page: bool) -> Result<Stored> {
    let named = || without_query(path).to_owned();
    let start = Start::parse(&read(host, path, Some(0..START_BYTES)).await?).with_context(named)?;
    let mut ranges = vec![FileRange { path: path.into(), bytes: Some(0..start.header.points_at.into()) }];
    let (offset, length) = start.copc.first_page;
    // Were it longer, it would be refused, or not be kept.
    if with_page && (1..LONGEST_KEPT as u64).contains(&length) && offset < 1 << 53 {
        ranges.push(FileRange { path: path.into(), bytes: Some(offset..offset + length) });
    }
    let head = host.read(&ranges).await?.swap_remove(0);
    let evlrs = useful_evlrs(host, path, &start.header, &head).await?;
    let octree = start.octree(&head, evlrs).with_context(named)?;
    let stored = Stored { name: path.into(), number: 0, octree, format: Format::Copc(start.copc) };
    stored.check(&stored.root()).with_context(named)?;
    Ok(stored)
}

/// The EVLRs that tell the CRS or describe extra bytes, if the VLRs do not.
async fn useful_evlrs(host: &impl Host, path: &str, header: &Header, head: &[u8]) -> Result<Vec<Vlr>> {
    let (vlrs, mut found, mut at) = (header.vlrs(head), Vec::new(), header.evlrs_at);
    let has_fields =
        header.record_length == header.format.length() || !ExtraBytes::in_records(&vlrs).is_empty();
    // One of them is the hierarchy.
    if header.evlr_count < 2 || has_fields && declared_crs(header, &vlrs).text.is_some() {
        return Ok(found);
    }
    for _ in 0..header.evlr_count.min(MOST_EVLRS) {
        let data_at = at.saturating_add(Vlr::EXTENDED_HEAD as u64);
        let Some((record, length)) = Vlr::parse_head(&read(host, path, Some(at..data_at)).await?, true)
        else {
            break;
        };
        at = data_at.saturating_add(length);
        if (record.is(VlrId::WKT) || record.is(VlrId::EXTRA_BYTES)) && (1..=MAX_HEAD_BYTES).contains(&length)
        {
            found.push(Vlr { data: read(host, path, Some(data_at..at)).await?, ..record });
        }
    }
    Ok(found)
}

const LONGEST_KEPT: usize = 4 << 20;
const MOST_KEPT: usize = 24;

/// A host that remembers the first reads of a dataset, since its reader will begin with the same ones.
pub struct Recorder<H> {
    host: H,
    kept: RefCell<Kept>,
}

impl<H: Host> Recorder<H> {
    /// One that has read nothing.
    pub fn new(host: H) -> Self {
        Self { host, kept: RefCell::default() }
    }

    /// What it has read.
    pub fn finish(self) -> Kept {
        self.kept.into_inner()
    }
}

impl<H: Host> Host for Recorder<H> {
    async fn read(&self, ranges: &[FileRange]) -> Result<Vec<Vec<u8>>, query::Error> {
        if let Some(known) = ranges.iter().map(|range| self.kept.borrow().get(range)).collect() {
            return Ok(known);
        }
        let answers = self.host.read(ranges).await?;
        let Kept(kept) = &mut *self.kept.borrow_mut();
        let small = ranges.iter().zip(&answers).filter(|(_, bytes)| bytes.len() <= LONGEST_KEPT);
        kept.extend(small.take(MOST_KEPT - kept.len()).map(|(range, bytes)| (range.clone(), bytes.clone())));
        Ok(answers)
    }
}
