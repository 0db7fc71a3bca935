//! Subtrees as the builder holds them: owned, and not yet (or no longer) cut into pages.

use anyhow::Result;
use clod_core::cell::Cell;
use clod_core::format::{Chunk, Content, Node, Slice, Summary};
use clod_core::lod::Lod;
use clod_core::record::{Column, Kind};
use clod_core::space::Bounds;
use clod_core::tree::Tree;
use serde::{Deserialize, Serialize};

use crate::Site;

/// A block and all below it, whose chunks are `C`.
#[derive(Clone, Serialize, Deserialize)]
pub struct Subtree<C> {
    pub summary: Summary,
    pub body: Body<C>,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Body<C> {
    Block {
        slices: Vec<Slice<C>>,
        children: Vec<Subtree<C>>,
    },
    /// It has a page of its own, and stays where it is.
    Link(Chunk),
}

/// A subtree whose bytes wait to be packed.
pub type Draft = Subtree<Vec<u8>>;

/// A subtree of an existing site.
pub type Stored = Subtree<Chunk>;

impl Stored {
    pub fn of(tree: &Tree, index: usize) -> Self {
        let Node { summary, content } = tree[index].clone();
        let body = match content {
            Content::Link(page) => Body::Link(page),
            Content::Block { slices, children } => Body::Block {
                slices,
                children: children.into_iter().map(|child| Self::of(tree, child)).collect(),
            },
        };
        Self { summary, body }
    }

    /// The top block's slices and children.
    pub fn open(self, site: &Site) -> Result<(Vec<Slice>, Vec<Self>)> {
        match self.body {
            Body::Block { slices, children } => Ok((slices, children)),
            Body::Link(page) => {
                let mut tree = Tree::below(self.summary, page);
                site.attach(&mut tree, Tree::ROOT)?;
                Self::of(&tree, Tree::ROOT).open(site)
            }
        }
    }

    /// Reads the bytes of the blocks that have no page of their own, to pack them anew as they are.
    pub fn copy(self, site: &Site) -> Result<Draft> {
        let body = match self.body {
            Body::Link(page) => Body::Link(page),
            Body::Block { slices, children } => {
                let chunks: Vec<Chunk> = slices.iter().flat_map(Slice::chunks).copied().collect();
                let mut bytes = site.read_chunks(&chunks)?.into_iter();
                let slices =
                    slices.into_iter().map(|slice| slice.map(|_| bytes.next().unwrap_or_default())).collect();
                Body::Block {
                    slices,
                    children: children.into_iter().map(|child| child.copy(site)).collect::<Result<_>>()?,
                }
            }
        };
        Ok(Draft { summary: self.summary, body })
    }
}

/// A [`Summary`] in the making.
pub struct Summariser {
    points: u64,
    pub bounds: Bounds,
    lods: [Lod; 2],
    pub ranges: Vec<Option<[u64; 2]>>,
}

impl Summariser {
    pub fn new(columns: &[Column]) -> Self {
        Self { points: 0, bounds: Bounds::EMPTY, lods: [Lod::MAX, Lod(0)], ranges: vec![None; columns.len()] }
    }

    pub fn add_slice<C>(&mut self, slice: &Slice<C>) {
        self.add(slice.points.into(), slice.lods);
    }

    pub fn add_child(&mut self, child: &Summary, columns: &[Column]) {
        self.add(child.points, child.lods);
        self.bounds = self.bounds.union(child.bounds);
        for (index, (range, column)) in self.ranges.iter_mut().zip(columns).enumerate() {
            widen(range, column.kind, &child.range(index));
        }
    }

    /// The summary, unless there are no points.
    pub fn finish(self, cell: Cell) -> Option<Summary> {
        let Self { points, bounds, lods, ranges } = self;
        (points > 0).then(|| Summary {
            cell,
            points,
            bounds,
            lods,
            ranges: ranges.into_iter().flatten().collect(),
        })
    }

    fn add(&mut self, points: u64, [lowest, highest]: [Lod; 2]) {
        self.points += points;
        self.lods = [self.lods[0].min(lowest), self.lods[1].max(highest)];
    }
}

/// Widens a range of raw values to hold some more. Floats are in their total order, with NaN at the ends.
pub fn widen(range: &mut Option<[u64; 2]>, kind: Kind, values: &[u64]) {
    /// `key` maps raw values to numbers in their order, and `raw` maps those back.
    fn by<K: Ord + Copy>(
        range: [u64; 2],
        values: &[u64],
        key: impl Fn(u64) -> K,
        raw: impl Fn(K) -> u64,
    ) -> [u64; 2] {
        values
            .iter()
            .fold(range.map(&key), |[low, high], &value| [low.min(key(value)), high.max(key(value))])
            .map(raw)
    }
    let flip32 = |bits: i32| bits ^ ((bits >> 31) as u32 >> 1) as i32;
    let flip64 = |bits: i64| bits ^ ((bits >> 63) as u64 >> 1) as i64;
    let Some(&first) = values.first() else { return };
    let known = range.unwrap_or([first; 2]);
    *range = Some(match kind {
        Kind::F64 => by(known, values, |raw| flip64(raw as i64), |key| flip64(key) as u64),
        Kind::F32 => by(known, values, |raw| flip32(raw as i32), |key| u64::from(flip32(key) as u32)),
        Kind::U32 | Kind::U64 => by(known, values, |raw| raw, |key| key),
        Kind::I64 => by(known, values, |raw| raw as i64, |key| key as u64),
        _ => by(known, values, |raw| raw as i32, |key| key as u64),
    });
}
