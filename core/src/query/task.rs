//! One slice that a query needs: which of its bytes to fetch, and how to turn them into the wanted points.

use std::sync::atomic::Ordering::Relaxed;

use super::order::Order;
use super::reader::Decoder;
use super::{Batch, Block, Error, Host, Query, Reader};
use crate::dataset::SliceRead;
use crate::fetch::{Bytes, Part};
use crate::format::Manifest;
use crate::points::Points;
use crate::region::{Extent, Filter, Region, Relation, Sample};
use crate::tree::Slice;

/// About two megabytes to fetch, and some tens of them once decoded.
pub(super) const POINTS_PER_LOAD: u64 = 1 << 18;

/// Where a search for the best points ended, for a slice that has points on both sides of that.
#[derive(Clone, Debug)]
pub(super) struct Cutoff {
    pub order: Order,
    /// Points that score lower are kept.
    pub score: f64,
    /// So are this many of those that score the same.
    pub ties: u32,
}

/// A slice, with the tests that its points must pass.
#[derive(Clone, Debug)]
pub(super) struct SliceTask {
    block: Block,
    slice: usize,
    /// The regions that cut it.
    tests: Filter,
    pub cutoffs: Vec<Cutoff>,
}

impl SliceTask {
    /// The slices of a block that are not outside a filter.
    pub fn all_in(block: &Block, filter: &Filter, manifest: &Manifest) -> Vec<Self> {
        let mut extent = block.extent(manifest);
        let filter = filter.cutting(&extent);
        let task = |(index, slice): (usize, &Slice)| {
            extent.lods = slice.lods;
            let tests = filter.cutting(&extent);
            let is_wanted = tests.relate(&extent) != Relation::Outside;
            is_wanted.then(|| Self { block: block.clone(), slice: index, tests, cutoffs: Vec::new() })
        };
        block.slices().iter().enumerate().filter_map(task).collect()
    }

    pub fn slice(&self) -> &Slice {
        &self.block.slices()[self.slice]
    }

    pub fn points(&self) -> u64 {
        self.slice().points.into()
    }

    /// Its points, counted more than once if they have so many columns that they take unusual memory.
    pub fn weight(&self) -> u64 {
        const USUAL_COLD_COLUMNS: u64 = 16;
        self.points() * (self.slice().cold.len() as u64).div_ceil(USUAL_COLD_COLUMNS).max(1)
    }

    pub fn extent<'a>(&'a self, manifest: &'a Manifest) -> Extent<'a> {
        let mut extent = self.block.extent(manifest);
        extent.lods = self.slice().lods;
        extent
    }

    /// Whether all its points are wanted, so that they can be counted without being read.
    pub fn is_whole(&self) -> bool {
        self.tests.is_everything() && self.cutoffs.is_empty()
    }
}

/// The bytes of one slice, ready to be [decoded](Reader::decode) on any thread.
#[derive(Debug)]
pub struct Fetched(Stage);

#[derive(Debug)]
enum Stage {
    Encoded { task: SliceTask, read: SliceRead, bytes: Vec<Bytes> },
    Decoded(Batch),
}

impl From<Batch> for Fetched {
    fn from(batch: Batch) -> Self {
        Self(Stage::Decoded(batch))
    }
}

impl<H: Host> Reader<H> {
    /// Decodes a slice and keeps the points that its query selects, which may be none.
    pub fn decode(&self, fetched: Fetched) -> Result<Batch, Error> {
        self.decoder.decode(fetched)
    }

    pub(super) async fn fetch_tasks(
        &self,
        tasks: Vec<SliceTask>,
        query: &Query,
        gap: u64,
    ) -> Result<Vec<Fetched>, Error> {
        let plan = |task: &SliceTask| {
            let layer = &self.manifest.layers[task.block.layer_index()];
            let is_needed = |name: &str| query.reads(name) || task.tests.reads(name);
            self.dataset().plan_read(layer, task.slice(), &|column| is_needed(&layer.columns[column].name))
        };
        let reads: Vec<SliceRead> = tasks.iter().map(plan).collect();
        let parts: Vec<Part> = reads.iter().flat_map(SliceRead::parts).copied().collect();
        let mut bytes = self.parts(&parts, gap).await?.into_iter();
        let fetched = tasks.into_iter().zip(reads).map(|(task, read)| {
            let bytes = bytes.by_ref().take(read.parts().count()).collect();
            Fetched(Stage::Encoded { task, read, bytes })
        });
        Ok(fetched.collect())
    }
}

impl Decoder {
    pub fn decode(&self, fetched: Fetched) -> Result<Batch, Error> {
        let (task, read, bytes) = match fetched.0 {
            Stage::Encoded { task, read, bytes } => (task, read, bytes),
            Stage::Decoded(batch) => return Ok(batch),
        };
        let layer = &self.manifest.layers[task.block.layer_index()];
        let sift = |points: &Points, keep: &mut [bool]| {
            let sample = Sample::in_site(points, layer, &self.manifest);
            task.tests.sift(&sample, keep);
            for Cutoff { order, score: limit, ties } in &task.cutoffs {
                let mut ties = 0..*ties;
                for (keep, score) in keep.iter_mut().zip(order.scores(&sample)) {
                    *keep = *keep && (score < *limit || score == *limit && ties.next().is_some());
                }
            }
        };
        let is_tested = |column: usize| task.tests.reads(&layer.columns[column].name);
        let bytes: Vec<&[u8]> = bytes.iter().map(|bytes| &**bytes).collect();
        let points = self.dataset.decode_where(layer, &read, &bytes, &is_tested, &sift)?;
        self.points_read.fetch_add(task.points(), Relaxed);
        Ok(Batch { points, layer: task.block.layer_index(), manifest: self.manifest.clone() })
    }
}
