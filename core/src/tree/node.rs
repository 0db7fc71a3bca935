//! The nodes of an index: each a block with its slices, or a link to a further page.
//!
//! The types are generic in `C`, the way that they refer to bytes: a [`Part`] for readers, a chunk in a site's pages,
//! and the bytes themselves while the builder has yet to lay them out.

use serde::{Deserialize, Serialize};

use crate::cell::Cell;
use crate::fetch::Part;
use crate::lod::Lod;
use crate::space::Bounds;

/// What is known of a subtree without reading it: of the block's own points and all those below.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    /// The cell of the subtree's top block.
    pub cell: Cell,
    /// The number of points.
    pub points: u64,
    /// A box around them. In a site it is tight, and [`Bounds::EMPTY`] if all the cell's points lie in blocks above.
    pub bounds: Bounds,
    /// Their lowest and highest cLoD.
    pub lods: [Lod; 2],
    /// The lowest and highest raw value of each column, or nothing if they are not known; use [`range`](Self::range).
    pub ranges: Vec<[u64; 2]>,
}

impl Summary {
    /// The raw values of the lowest and highest number in a column. If any is NaN, so is one of the two.
    pub fn range(&self, column: usize) -> [u64; 2] {
        self.ranges.get(column).copied().unwrap_or_default()
    }
}

/// A column of one slice that is kept apart from its positions, and read only when it is wanted.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Cold<C = Part> {
    /// Every point has this raw value.
    Constant(u64),
    /// The values are in a part of their own.
    Stored(C),
}

impl<C> Cold<C> {
    /// Its part, if it needs one.
    pub fn stored(&self) -> Option<&C> {
        match self {
            Self::Constant(_) => None,
            Self::Stored(part) => Some(part),
        }
    }
}

/// Points of a block that can be decoded alone. In a site they are a few thousand.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Slice<C = Part> {
    /// The number of points.
    pub points: u32,
    /// Their lowest and highest cLoD. A block's slices come in rising cLoD.
    pub lods: [Lod; 2],
    /// Positions, levels and the hot columns.
    pub hot: C,
    /// The layer's cold columns, in its order. A format that stores whole records has none.
    pub cold: Vec<Cold<C>>,
    /// Its node, in the terms of a format that needs to know that to decode it. It is 0 only in a site.
    #[serde(skip)]
    pub node: u128,
}

impl<C> Slice<C> {
    /// The hot part, then the cold ones.
    pub fn parts(&self) -> impl Iterator<Item = &C> {
        std::iter::once(&self.hot).chain(self.cold.iter().filter_map(Cold::stored))
    }

    /// The same slice with each part converted, in the order of [`parts`](Self::parts).
    pub fn map<D>(self, mut convert: impl FnMut(C) -> D) -> Slice<D> {
        let hot = convert(self.hot);
        let cold = self.cold.into_iter().map(|cold| match cold {
            Cold::Constant(value) => Cold::Constant(value),
            Cold::Stored(part) => Cold::Stored(convert(part)),
        });
        Slice { points: self.points, lods: self.lods, hot, cold: cold.collect(), node: self.node }
    }
}

/// What a page says of a subtree besides its summary.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Content<C = Part> {
    /// The top block itself.
    Block {
        /// Its points.
        slices: Vec<Slice<C>>,
        /// The indices of its children, in the page or the [`Tree`](super::Tree) that holds it.
        children: Vec<usize>,
    },
    /// The page that starts with the top block.
    Link(C),
}

/// An entry of the index.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Node<C = Part> {
    /// What the subtree holds.
    pub summary: Summary,
    /// Where it is.
    pub content: Content<C>,
}

impl<C> Node<C> {
    /// The block's slices: none for a link.
    pub fn slices(&self) -> &[Slice<C>] {
        match &self.content {
            Content::Block { slices, .. } => slices,
            Content::Link(_) => &[],
        }
    }

    /// The block's children: none for a link.
    pub fn children(&self) -> &[usize] {
        match &self.content {
            Content::Block { children, .. } => children,
            Content::Link(_) => &[],
        }
    }

    /// The page to read next, if this is a link.
    pub fn link(&self) -> Option<&C> {
        match &self.content {
            Content::Block { .. } => None,
            Content::Link(page) => Some(page),
        }
    }

    /// The parts of the block's slices, or the link's page.
    pub fn parts(&self) -> impl Iterator<Item = &C> {
        self.slices().iter().flat_map(Slice::parts).chain(self.link())
    }

    /// The same node with each part converted.
    pub fn map<D>(self, mut convert: impl FnMut(C) -> D) -> Node<D> {
        let content = match self.content {
            Content::Link(page) => Content::Link(convert(page)),
            Content::Block { slices, children } => Content::Block {
                slices: slices.into_iter().map(|slice| slice.map(&mut convert)).collect(),
                children,
            },
        };
        Node { summary: self.summary, content }
    }
}
