//! A layer's index in memory, growing as its pages arrive.
//!
//! The tree does no reading. Whoever walks it meets [links](Node::link), fetches those pages in their own
//! way, and [attaches](Tree::attach) them. So the viewer, which must never wait, and queries, which do,
//! share it.

use std::ops::Index;

use crate::cell::Cell;
use crate::format::{Chunk, Content, Error, Layer, Node, Page, Summary};
use crate::lod::Lod;

/// The nodes of one layer that have been read. A node keeps its index for the life of the tree.
#[derive(Clone, Debug)]
pub struct Tree {
    nodes: Vec<Node>,
}

impl Tree {
    /// The index of the node for the whole layer. It has no slices; the top blocks are its children.
    pub const ROOT: usize = 0;

    /// A tree that is only a link to the layer's first page. Until that is attached, the root's
    /// summary has no column ranges.
    pub fn new(layer: &Layer) -> Self {
        let summary = Summary {
            cell: Cell::ALL,
            points: layer.points,
            bounds: layer.bounds,
            lods: [Lod::new(layer.top_level, 0), Lod::MAX],
            ranges: Vec::new(),
        };
        Self::below(summary, layer.index)
    }

    /// A tree that is only a link to the page of one subtree.
    pub fn below(summary: Summary, page: Chunk) -> Self {
        Self { nodes: vec![Node { summary, content: Content::Link(page) }] }
    }

    /// Replaces the link at `index` by its page. Does nothing if that has been done.
    pub fn attach(&mut self, index: usize, bytes: &[u8]) -> Result<(), Error> {
        let Node { summary, content: Content::Link(chunk) } = &self.nodes[index] else { return Ok(()) };
        let mut page = Page::decode(chunk, bytes)?;
        let top = &page[0].summary;
        if (top.cell, top.points) != (summary.cell, summary.points) {
            return Err(chunk.malformed("the page is not the one that its link describes"));
        }
        let shift = self.nodes.len() - 1;
        for node in &mut page {
            if let Content::Block { children, .. } = &mut node.content {
                children.iter_mut().for_each(|child| *child += shift);
            }
        }
        self.nodes[index] = page.remove(0);
        self.nodes.append(&mut page);
        Ok(())
    }

    /// All nodes so far, by index.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }
}

impl Index<usize> for Tree {
    type Output = Node;

    fn index(&self, index: usize) -> &Node {
        &self.nodes[index]
    }
}
