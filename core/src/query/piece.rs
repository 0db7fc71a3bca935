//! One slice that a query needs: which of its bytes to fetch, and how to turn them into the wanted points.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::order::Order;
use super::reader::Bytes;
use super::{Batch, Block, Error, Host, Query, Reader};
use crate::format::{Chunk, Layer, Manifest, Slice, is_hot};
use crate::region::{Extent, Filter, Region, Relation, Sample};

/// Where a search for the best points ended, for a slice that has points on both sides of that.
#[derive(Clone, Debug)]
pub(super) struct Cutoff {
    pub order: Order,
    /// Points that score lower are kept.
    pub score: f64,
    /// So are this many of those that score the same.
    pub ties: u32,
}

#[derive(Clone, Debug)]
pub(super) struct Piece {
    block: Block,
    slice: usize,
    /// The regions that cut it.
    tests: Filter,
    pub cutoffs: Vec<Cutoff>,
}

impl Piece {
    /// The slices of a block that are not outside a filter.
    pub fn all_in(block: &Block, filter: &Filter, manifest: &Manifest) -> Vec<Self> {
        let mut extent = block.extent(manifest);
        let filter = filter.cutting(&extent);
        let piece = |(index, slice): (usize, &Slice)| {
            extent.lods = slice.lods;
            let tests = filter.cutting(&extent);
            let is_wanted = tests.relate(&extent) != Relation::Outside;
            is_wanted.then(|| Self { block: block.clone(), slice: index, tests, cutoffs: Vec::new() })
        };
        block.slices().iter().enumerate().filter_map(piece).collect()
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

    /// The indices of the cold columns that the tests or the caller need.
    fn cold_columns(&self, layer: &Layer, query: &Query) -> Vec<usize> {
        let is_needed = |name: &str| query.reads(name) || self.tests.reads(name);
        let columns = layer.columns.iter().enumerate();
        columns
            .filter(|(_, column)| !is_hot(column) && is_needed(&column.name))
            .map(|(index, _)| index)
            .collect()
    }
}

/// The bytes of one slice, ready to be [decoded](Reader::decode) on any thread.
#[derive(Debug)]
pub struct Fetched(Stage);

#[derive(Debug)]
enum Stage {
    Encoded { piece: Piece, hot: Bytes, cold: Vec<(usize, Option<Bytes>)> },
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

    pub(super) async fn fetch_pieces(
        &self,
        pieces: Vec<Piece>,
        query: &Query,
        gap: u64,
    ) -> Result<Vec<Fetched>, Error> {
        let cold_chunks = |piece: &Piece| -> Vec<(usize, Option<Chunk>)> {
            let layer = &self.manifest.layers[piece.block.layer_index()];
            let columns = piece.cold_columns(layer, query).into_iter();
            columns.map(|column| (column, piece.slice().cold_chunk(layer, column))).collect()
        };
        let cold: Vec<_> = pieces.iter().map(cold_chunks).collect();
        let hot = pieces.iter().map(|piece| piece.slice().hot);
        let chunks: Vec<Chunk> = hot.chain(cold.iter().flatten().filter_map(|(_, chunk)| *chunk)).collect();

        let mut hot_bytes = self.chunks(&chunks, gap).await?;
        let mut cold_bytes = hot_bytes.split_off(pieces.len()).into_iter();
        let fetched = pieces.into_iter().zip(hot_bytes).zip(cold).map(|((piece, hot), cold)| {
            let cold =
                cold.into_iter().map(|(column, chunk)| (column, chunk.and_then(|_| cold_bytes.next())));
            Fetched(Stage::Encoded { piece, hot, cold: cold.collect() })
        });
        Ok(fetched.collect())
    }
}

/// The part of a reader that threads share even where its host is tied to one.
#[derive(Debug)]
pub(super) struct Decoder {
    pub manifest: Arc<Manifest>,
    pub points_read: AtomicU64,
}

impl Decoder {
    pub fn decode(&self, fetched: Fetched) -> Result<Batch, Error> {
        let (piece, hot, cold) = match fetched.0 {
            Stage::Encoded { piece, hot, cold } => (piece, hot, cold),
            Stage::Decoded(batch) => return Ok(batch),
        };
        let (layer, units) = (&self.manifest.layers[piece.block.layer_index()], self.manifest.units);
        let mut points = piece.slice().decode_hot(&hot, layer, units)?;
        self.points_read.fetch_add(piece.points(), Relaxed);
        let decode_cold = |(column, bytes): &(usize, Option<Bytes>)| {
            piece.slice().decode_cold(bytes.as_deref().unwrap_or_default(), layer, *column)
        };
        let (tested, others): (Vec<_>, Vec<_>) =
            cold.iter().partition(|(column, _)| piece.tests.reads(&layer.columns[*column].name));
        for cold in tested {
            points.columns[cold.0] = Some(decode_cold(cold)?);
        }

        let mut keep = vec![true; points.len()];
        let sample = Sample::in_site(&points, layer, &self.manifest);
        piece.tests.sift(&sample, &mut keep);
        for Cutoff { order, score: limit, ties } in &piece.cutoffs {
            let mut ties = 0..*ties;
            for (keep, score) in keep.iter_mut().zip(order.scores(&sample)) {
                *keep = *keep && (score < *limit || score == *limit && ties.next().is_some());
            }
        }

        let keeps_any = keep.contains(&true);
        for cold in others {
            points.columns[cold.0] = Some(if keeps_any { decode_cold(cold)? } else { Vec::new() });
        }
        if keep.contains(&false) {
            points.retain(&keep);
        }
        Ok(Batch { points, layer: piece.block.layer_index(), manifest: self.manifest.clone() })
    }
}
