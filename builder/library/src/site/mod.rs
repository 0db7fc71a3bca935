//! An opened site: its manifest, and checked reads of its packs.

mod derivations;
mod foreign;
mod host;
mod ledger;
mod pack;
mod ranges;
mod subtree;
mod tiles;
mod update;
mod walk;

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use clod_core::dataset::{self, Dataset, SliceRead, Sources};
use clod_core::fetch::{ByteRange, Bytes, Part, read_parts};
use clod_core::format::{
    Chunk, Layer, MANIFEST_PATH, Manifest, PackName, SourceDirectory, SourceEntry, SourcePage, decode_cold,
};
use clod_core::points::Points;
use clod_core::query::Reader;
use clod_core::tree::{Slice, Tree};
use clod_formats::foreign::Boxes;
use indicatif::HumanCount;
use pollster::block_on;
use sha2::{Digest, Sha256};

pub(crate) use self::derivations::{
    Derivation, Derivations, METRES_PER_STEP, NO_LENGTH, derived_column, derived_columns, notes_on_stale,
};
pub(crate) use self::foreign::{FIRST_FILES, Foreign, first_file, first_file_in, is_part_of_dataset};
pub(crate) use self::host::StoreHost;
pub(crate) use self::ledger::{Files, PageFile, RECORD_PATH, is_broken, site_that_owns};
pub(crate) use self::pack::{OPENING_BYTES, PackWriter, Packing, drawn_cold_columns};
pub(crate) use self::ranges::widen;
pub(crate) use self::subtree::{Body, Draft, Stored, Subtree};
pub(crate) use self::tiles::{TILE_FOLDER, TileIndex};
pub(crate) use self::update::{Keep, Update, require_packs};
use crate::ErrorKind;
use crate::crs::Frame;
use crate::store::{self, Store};

/// The strictest common host takes files of up to 25 MiB.
pub(crate) const DEFAULT_PACK_SIZE: u64 = 24 << 20;

/// Reading a small gap costs less than another request.
const MERGE_GAP: u64 = 16 << 10;
const LONGEST_REQUEST: u64 = 16 << 20;

/// The name of the pack with that content.
pub(crate) fn name_of(bytes: &[u8]) -> PackName {
    PackName(*Sha256::digest(bytes).first_chunk().expect("a SHA-256 has 32 bytes"))
}

/// A hash that stands for a value, and does not give it away.
pub(crate) fn digest(value: serde_json::Value) -> String {
    name_of(value.to_string().as_bytes()).to_string()
}

/// A file whose name holds the hash of its content: a pack, or one of [`tiles`].
pub(crate) struct HashedFile {
    pub path: String,
    hash: PackName,
}

impl From<PackName> for HashedFile {
    fn from(pack: PackName) -> Self {
        Self { path: pack.path(), hash: pack }
    }
}

impl HashedFile {
    /// All of it, if its bytes are those that its name stands for.
    pub fn read(&self, store: &dyn Store) -> Result<Vec<u8>> {
        let path = &self.path;
        let bytes = store.get(path)?.with_context(|| format!("{store}/{path} is missing"))?;
        let length = bytes.len();
        ensure!(
            name_of(&bytes) == self.hash,
            "{store}/{path} is damaged: the checksum of its {length} bytes is not the one in its name"
        );
        Ok(bytes)
    }
}

/// A source's name without its folders.
pub(crate) fn file_name(source: &SourceEntry) -> &str {
    source.name.rsplit('/').next().unwrap_or_default()
}

/// Some layers with their sizes, for a message.
pub(crate) fn layers_in_words<'a>(layers: impl IntoIterator<Item = &'a Layer>) -> String {
    let words = |layer: &Layer| format!("{:?} ({} points)", layer.name, HumanCount(layer.points));
    let layers: Vec<_> = layers.into_iter().map(words).collect();
    format!("the layer{} {}", if layers.len() == 1 { "" } else { "s" }, layers.join(", "))
}

pub(crate) fn not_a_site(store: &dyn Store) -> anyhow::Error {
    ErrorKind::NoSite.because(format_args!("{store} is not a clod site: it has no {MANIFEST_PATH}"))
}

/// A site in a folder, on a web host or in a bucket, or another program's dataset that is read in place.
/// Its `Display` is its address, without any secret.
#[derive(Clone)]
pub struct Site {
    store: Arc<dyn Store>,
    reader: Arc<Reader<StoreHost>>,
    foreign: Option<Arc<Foreign>>,
}

impl std::fmt::Display for Site {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.store.fmt(out)
    }
}

impl Site {
    /// Opens the site at a path, an `http(s)://` URL or an `s3://` URL.
    ///
    /// It may also be a COPC file, an `ept.json`, Potree 2's `metadata.json`, or a VPC or STAC item collection of
    /// COPC files. Those answer queries as a site does, but cannot be checked or published.
    pub fn open(address: impl AsRef<std::path::Path>) -> Result<Self> {
        let as_site = || Self::in_store(store::open(&address)?);
        let Some(first) = first_file(address.as_ref()) else { return as_site() };
        // A site's folder may have any name.
        Self::in_place(&first).or_else(|error| {
            match store::is_url(&address) && ErrorKind::of(&error) != ErrorKind::NoSite {
                true => as_site().or(Err(error)),
                false => Err(error),
            }
        })
    }

    /// Opens the dataset whose first file has that address.
    pub(crate) fn in_place(address: &str) -> Result<Self> {
        let (foreign, host) = Foreign::open(address)?;
        let reader = Reader::new(foreign.description.clone().dataset(Boxes::Certain), host).into();
        Ok(Self { store: foreign.files.clone(), reader, foreign: Some(foreign.into()) })
    }

    /// What it is, if it is no site.
    pub(crate) fn foreign(&self) -> Option<&Arc<Foreign>> {
        self.foreign.as_ref()
    }

    /// What the user should hear about how it was understood, and what is stale in it.
    pub(crate) fn notes(&self) -> Vec<String> {
        let foreign = self.foreign.iter().flat_map(|it| &it.description.notes);
        foreign.map(|note| format!("{self}: {note}")).chain(notes_on_stale(self.manifest())).collect()
    }

    /// Refuses another program's dataset.
    pub(crate) fn require_built(&self) -> Result<()> {
        let refusal = format_args!("{self} is not a clod site; `clod build` makes one of it");
        self.foreign.as_ref().map_or(Ok(()), |_| Err(ErrorKind::NoSite.because(refusal)))
    }

    /// Opens the site in a store.
    pub(crate) fn in_store(store: Arc<dyn Store>) -> Result<Self> {
        let missing = not_a_site(&*store);
        Self::find(store)?.ok_or(missing)
    }

    /// Opens the site in a store, if there is one.
    pub(crate) fn find(store: Arc<dyn Store>) -> Result<Option<Self>> {
        let Some(bytes) = store.get(MANIFEST_PATH)? else { return Ok(None) };
        let manifest =
            Manifest::parse(&bytes).with_context(|| format!("cannot read {MANIFEST_PATH} in {store}"))?;
        Ok(Some(Self::with_manifest(store, manifest)))
    }

    /// A site whose manifest need not have been written yet.
    pub(crate) fn with_manifest(store: Arc<dyn Store>, manifest: Manifest) -> Self {
        let reader = Arc::new(Reader::new(dataset::site(manifest), StoreHost::new(store.clone())));
        Self { store, reader, foreign: None }
    }

    /// What the site holds.
    pub fn manifest(&self) -> &Manifest {
        self.reader.manifest()
    }

    /// The engine under [`query`](Self::query), for walking the index or driving a scan by hand.
    pub(crate) fn reader(&self) -> &Arc<Reader<StoreHost>> {
        &self.reader
    }

    /// Its CRS and units.
    pub(crate) fn frame(&self) -> Frame {
        Frame::from(self.manifest())
    }

    /// Where its files are.
    pub(crate) fn store(&self) -> &Arc<dyn Store> {
        &self.store
    }

    /// The table of a layer's input files, in the order of their ids.
    pub fn sources(&self, layer: &Layer) -> Result<Vec<SourceEntry>> {
        if let Sources::Listed(entries) | Sources::Catalogued(entries, _) = self.dataset().sources(layer) {
            return Ok(entries);
        }
        let (pages, mut entries) = (self.source_directory(layer)?.pages(), Vec::new());
        for (page, bytes) in pages.iter().zip(self.read_chunks(&pages)?) {
            entries.extend(SourcePage::decode(page, &bytes).with_context(|| self.damaged())?.0);
        }
        Ok(entries)
    }

    pub(crate) fn source_directory(&self, layer: &Layer) -> Result<SourceDirectory> {
        let bytes = self.read(layer.sources.range().into())?;
        SourceDirectory::decode(&layer.sources, &bytes).with_context(|| self.damaged())
    }

    pub(crate) fn dataset(&self) -> &dyn Dataset {
        self.reader.dataset()
    }

    /// Unchecked bytes of a pack.
    pub(crate) fn read(&self, range: ByteRange) -> Result<Vec<u8>> {
        self.reader.host().read_one(&self.dataset().locate(range))
    }

    /// Unlike a query, this reads on the calling thread and keeps nothing: a build or a check is parallel already,
    /// reads each part once, and has its memory counted.
    fn read_parts(&self, parts: &[Part]) -> Result<Vec<Bytes>> {
        let read =
            async |ranges: &[ByteRange]| ranges.iter().map(|&it| self.read(it).map(Arc::new)).collect();
        block_on(read_parts(parts, MERGE_GAP, LONGEST_REQUEST, read))
    }

    /// The checked bytes of each chunk.
    pub(crate) fn read_chunks(&self, chunks: &[Chunk]) -> Result<Vec<Vec<u8>>> {
        let found = self.read_parts(&chunks.iter().copied().map(Part::from).collect::<Vec<_>>())?;
        let checked =
            chunks.iter().zip(found).map(|(chunk, bytes)| chunk.verify(&bytes).map(|()| bytes.to_vec()));
        checked.collect::<Result<_, _>>().with_context(|| self.damaged())
    }

    /// Reads the page of a node, if it is a link.
    pub(crate) fn attach(&self, tree: &mut Tree, node: usize) -> Result<()> {
        let Some(page) = tree[node].link() else { return Ok(()) };
        let bytes = self.read(page.range())?;
        self.dataset().attach(tree, node, &bytes).with_context(|| self.damaged())
    }

    /// The points of some slices, with every column.
    pub(crate) fn read_slices(&self, layer: &Layer, slices: &[Slice]) -> Result<Vec<Points>> {
        self.read_columns(layer, slices, &|_| true)
    }

    /// The same with the hot columns, and the others whose index is `wanted`.
    pub(crate) fn read_columns(
        &self,
        layer: &Layer,
        slices: &[Slice],
        wanted: &dyn Fn(usize) -> bool,
    ) -> Result<Vec<Points>> {
        let reads: Vec<_> = slices.iter().map(|it| self.dataset().plan_read(layer, it, wanted)).collect();
        let found = self.read_parts(&reads.iter().flat_map(SliceRead::parts).copied().collect::<Vec<_>>())?;
        let mut found = found.iter().map(|bytes| &**bytes);
        let decode = |read: &SliceRead| {
            self.dataset().decode(layer, read, &found.by_ref().take(read.parts().count()).collect::<Vec<_>>())
        };
        reads.iter().map(decode).collect::<Result<_, _>>().with_context(|| self.damaged())
    }

    /// The raw values in a cold chunk of so many points.
    pub(crate) fn read_cold(&self, chunk: &Chunk, points: usize) -> Result<Vec<u64>> {
        let raws = decode_cold(&self.read_chunks(&[*chunk])?.concat(), points);
        raws.map_err(|cause| ErrorKind::DamagedSite.because(cause)).with_context(|| self.damaged())
    }

    fn damaged(&self) -> String {
        format!("cannot read the site in {}", self.store)
    }
}
