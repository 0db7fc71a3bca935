//! The index: pages of nodes, each a block with its slices or a link to a further page.
//!
//! The types are generic in `C`, the way that they refer to bytes: a [`Chunk`] for readers, and the bytes
//! themselves while the builder has yet to lay them out.

use serde::{Deserialize, Serialize};

use super::{Chunk, Error, MAX_SLICE_POINTS, PackName, wire};
use crate::cell::Cell;
use crate::lod::{FINEST_LEVEL, Lod};
use crate::space::Bounds;

/// What is known of a subtree without reading it: of the block's own points and all those below.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    /// The cell of the subtree's top block.
    pub cell: Cell,
    /// The number of points.
    pub points: u64,
    /// Their tight box, which is [`Bounds::EMPTY`] if all the cell's points lie in blocks above.
    pub bounds: Bounds,
    /// Their lowest and highest cLoD.
    pub lods: [Lod; 2],
    /// The lowest and highest raw value of each column; use [`range`](Self::range).
    pub ranges: Vec<[u64; 2]>,
}

impl Summary {
    /// The raw values of the lowest and highest number in a column. If any is NaN, so is one of the two.
    pub fn range(&self, column: usize) -> [u64; 2] {
        self.ranges.get(column).copied().unwrap_or_default()
    }
}

/// One cold column of one slice.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Cold<C = Chunk> {
    /// Every point has this raw value.
    Constant(u64),
    /// The values are in a chunk of their own.
    Stored(C),
}

/// A few thousand points of a block that can be decoded alone.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Slice<C = Chunk> {
    /// The number of points.
    pub points: u32,
    /// Their lowest and highest cLoD. A block's slices come in rising cLoD.
    pub lods: [Lod; 2],
    /// Positions, levels and the hot columns.
    pub hot: C,
    /// The layer's cold columns, in its order.
    pub cold: Vec<Cold<C>>,
}

impl<C> Slice<C> {
    /// The hot chunk, then the cold ones.
    pub fn chunks(&self) -> impl Iterator<Item = &C> {
        let cold = self.cold.iter().filter_map(|cold| match cold {
            Cold::Stored(chunk) => Some(chunk),
            Cold::Constant(_) => None,
        });
        std::iter::once(&self.hot).chain(cold)
    }

    /// The same slice with each chunk converted, in the order of [`chunks`](Self::chunks).
    pub fn map<D>(self, mut convert: impl FnMut(C) -> D) -> Slice<D> {
        let hot = convert(self.hot);
        let cold = self.cold.into_iter().map(|cold| match cold {
            Cold::Constant(value) => Cold::Constant(value),
            Cold::Stored(chunk) => Cold::Stored(convert(chunk)),
        });
        Slice { points: self.points, lods: self.lods, hot, cold: cold.collect() }
    }
}

/// What a page says of a subtree besides its summary.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Content<C = Chunk> {
    /// The top block itself.
    Block {
        /// Its points.
        slices: Vec<Slice<C>>,
        /// The indices of its children, in the page or the [`Tree`](crate::tree::Tree) that holds it.
        children: Vec<usize>,
    },
    /// The page that starts with the top block.
    Link(C),
}

/// An entry of the index.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Node<C = Chunk> {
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

    /// The chunks of the block's slices, or the link's page.
    pub fn chunks(&self) -> impl Iterator<Item = &C> {
        self.slices().iter().flat_map(Slice::chunks).chain(self.link())
    }

    /// The same node with each chunk converted.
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

/// A page of the index. Its nodes are a tree: the first is the top, and each other one is the child of one
/// before it.
#[derive(Serialize, Deserialize)]
pub struct Page {
    /// Each name once, so that a chunk needs only an index.
    packs: Vec<PackName>,
    nodes: Vec<Node<Chunk<usize>>>,
}

impl Page {
    /// The bytes of a page. Chunks in the pack that will hold it are in [`PackName::SAME`].
    pub fn encode(nodes: impl IntoIterator<Item = Node>) -> Vec<u8> {
        let mut packs = Vec::new();
        let mut number = |chunk: Chunk| {
            let index = packs.iter().position(|&pack| pack == chunk.pack).unwrap_or(packs.len());
            if index == packs.len() {
                packs.push(chunk.pack);
            }
            chunk.in_pack(index)
        };
        let nodes = nodes.into_iter().map(|node| node.map(&mut number)).collect();
        wire::encode(&Self { packs, nodes })
    }

    /// The checked nodes of the page at `chunk`.
    pub fn decode(chunk: &Chunk, bytes: &[u8]) -> Result<Vec<Node>, Error> {
        let Self { packs, nodes } = wire::decode(chunk, bytes)?;
        check_tree(&nodes).map_err(|cause| chunk.malformed(cause))?;
        if let Some(stray) = nodes.iter().flat_map(Node::chunks).find(|it| it.pack >= packs.len()) {
            return Err(chunk.malformed(format!("a chunk lies in pack {} of {}", stray.pack, packs.len())));
        }
        let name = |numbered: Chunk<usize>| chunk.resolve(numbered.in_pack(packs[numbered.pack]));
        Ok(nodes.into_iter().map(|node| node.map(name)).collect())
    }
}

/// Levels rise from parent to child, so no walk over pages can loop, and counts add up, so none overflows.
fn check_tree<C>(nodes: &[Node<C>]) -> Result<(), String> {
    if nodes.first().is_none_or(|top| top.link().is_some()) {
        return Err("the page does not start with a block".into());
    }
    let mut has_parent = vec![false; nodes.len()];
    for (index, node) in nodes.iter().enumerate() {
        let Summary { cell, points, bounds, .. } = &node.summary;
        let finite = bounds.min.iter().chain(&bounds.max).all(|along| along.is_finite());
        if cell.level > FINEST_LEVEL || has_parent[index] != (index > 0) || (*points > 0 && !finite) {
            return Err(format!("node {index} has no place in the tree"));
        }
        let mut counted = 0u128;
        for slice in node.slices() {
            if !(1..=MAX_SLICE_POINTS).contains(&(slice.points as usize)) || !is_range(slice.lods) {
                return Err(format!(
                    "node {index} has a slice of {} points at {:?}",
                    slice.points, slice.lods
                ));
            }
            counted += u128::from(slice.points);
        }
        for &child in node.children() {
            let below = nodes.get(child).filter(|it| child > index && it.summary.cell.level > cell.level);
            match below {
                Some(below) if !has_parent[child] => counted += u128::from(below.summary.points),
                _ => return Err(format!("node {child} cannot be a child of node {index}")),
            }
            has_parent[child] = true;
        }
        if node.link().is_none() && counted != u128::from(*points) {
            return Err(format!("node {index} claims {points} points, but has {counted}"));
        }
    }
    Ok(())
}

fn is_range([lowest, highest]: [Lod; 2]) -> bool {
    lowest <= highest && highest <= Lod::MAX
}
