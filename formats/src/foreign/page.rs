//! A page of an octree as nodes of a dataset's tree.

use anyhow::Result;
use clod_core::cell::Cell;
use clod_core::lod::Lod;
use clod_core::space::Bounds;
use clod_core::tree::{Content, Node, Slice, Summary};
use serde::{Deserialize, Serialize};

use super::key::Key;
use super::octree::Entry;
use super::ranking::{Ranking, SURPLUS_LEVELS, TOP_LEVEL, lod_of};
use super::stored::Stored;

/// In [`Slice::node`], the key is followed by a bit for each octant that is divided, and last by this one.
const IS_NODE: u128 = 1 << 127;

/// What the index promises of the points below a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Boxes {
    /// They are certain to lie within its box and its cLoDs, as a query needs.
    Certain,
    /// Nearly all do, if the header is right. That is tighter, and serves to choose what to draw.
    Likely,
}

/// An octree with its place among the cLoDs of a dataset.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ranked {
    pub stored: Stored,
    pub ranking: Ranking,
    /// Why a query of the column with that index would be wrong, or without an index, one of all columns.
    pub conflicts: Vec<(Option<usize>, String)>,
}

impl From<Stored> for Ranked {
    fn from(stored: Stored) -> Self {
        Self { stored, ranking: Ranking::ALONE, conflicts: Vec::new() }
    }
}

pub fn cell_of(key: Key) -> Cell {
    let [x, y, z] = key.index.map(u64::from);
    Cell { level: TOP_LEVEL + key.depth, x, y, z: Some(z) }
}

pub fn key_of(Cell { level, x, y, z }: Cell) -> Key {
    Key { depth: level.saturating_sub(TOP_LEVEL), index: [x, y, z.unwrap_or(0)].map(|along| along as u32) }
}

/// A page with a node that has no points of its own on top, and then others. `children` are indices among those.
pub fn under(top: &Summary, children: impl Iterator<Item = usize>, mut nodes: Vec<Node>) -> Vec<Node> {
    for node in &mut nodes {
        if let Content::Block { children, .. } = &mut node.content {
            children.iter_mut().for_each(|child| *child += 1);
        }
    }
    let content = Content::Block { slices: Vec::new(), children: children.map(|child| child + 1).collect() };
    nodes.insert(0, Node { summary: top.clone(), content });
    nodes
}

impl Ranked {
    pub fn bounds_of(&self, key: Key, boxes: Boxes) -> Bounds {
        let octree = &self.stored.octree;
        let likely = key.cube(&octree.cube).intersection(octree.bounds);
        if boxes == Boxes::Likely && !likely.is_empty() { likely } else { octree.reach(key) }
    }

    /// `points` is a guess at those of a link's subtree.
    pub fn node(&self, entry: &Entry, points: u64, boxes: Boxes) -> Node {
        let (Entry { key, .. }, hot) = (*entry, self.stored.part(entry));
        let span = |depth| self.ranking.span(&self.stored.octree, depth);
        let last = key.depth + if boxes == Boxes::Certain { SURPLUS_LEVELS } else { 0 };
        let lods = [span(key.depth)[0], span(last)[1]].map(lod_of);
        let slice = |points: u64| Slice {
            points: points as u32,
            lods,
            hot,
            cold: Vec::new(),
            node: IS_NODE | key.bits(),
        };
        let content = match entry.points {
            Some(own) => {
                Content::Block { slices: Vec::from_iter((own > 0).then(|| slice(own))), children: Vec::new() }
            }
            None => Content::Link(hot),
        };
        let (cell, bounds, points) =
            (cell_of(key), self.bounds_of(key, boxes), entry.points.unwrap_or(points));
        Node {
            summary: Summary { cell, points, bounds, lods: [lods[0], Lod::MAX], ranges: Vec::new() },
            content,
        }
    }

    /// The nodes in the page that starts at one.
    pub fn page(&self, top: Key, bytes: &[u8], boxes: Boxes) -> Result<Vec<Node>> {
        let entries = self.stored.entries(top, bytes)?;
        if let Some(total) =
            entries.iter().map(|entry| entry.points).sum::<Option<u64>>().filter(|_| top == Key::ROOT)
        {
            self.stored.check_total(total)?;
        }
        let usual = entries.iter().filter_map(|entry| entry.points).sum::<u64>() / entries.len() as u64;
        let mut nodes: Vec<Node> =
            entries.iter().map(|entry| self.node(entry, usual.max(1), boxes)).collect();
        for (index, Entry { key, .. }) in entries.iter().enumerate().skip(1).rev() {
            let parent = entries.partition_point(|entry| entry.key < key.parent());
            let points = nodes[index].summary.points;
            nodes[parent].summary.points += points;
            if let Content::Block { slices, children } = &mut nodes[parent].content {
                let is_divided = u128::from(points > 0) << (Key::BITS + u32::from(key.octant()));
                slices.iter_mut().for_each(|slice| slice.node |= is_divided);
                children.insert(0, index);
            }
        }
        Ok(nodes)
    }
}
