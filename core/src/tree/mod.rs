//! A layer's index in memory, growing as its pages arrive.
//!
//! The tree does no reading. Whoever walks it meets [links](Node::link), fetches those pages in their own
//! way, and have their [dataset](crate::dataset) attach them. So the viewer, which must never wait, and queries, which do,
//! share it.

mod node;

use std::ops::Index;

pub use self::node::{Cold, Content, Node, Slice, Summary};
use crate::cell::Cell;
use crate::fetch::Part;
use crate::lod::{FINEST_LEVEL, Lod};

/// The nodes of one layer that have been read. A node keeps its index for the life of the tree.
#[derive(Clone, Debug)]
pub struct Tree {
    nodes: Vec<Node>,
}

impl Tree {
    /// The index of the node for the whole layer. In a site it has no slices, only the top blocks below it.
    pub const ROOT: usize = 0;

    /// A tree that is only a link to the page of one subtree.
    pub fn below(summary: Summary, page: Part) -> Self {
        Self { nodes: vec![Node { summary, content: Content::Link(page) }] }
    }

    /// Checks the nodes of a page, and puts them in place of the link at `index`. With `counts_subtrees`, the
    /// numbers of points must add up.
    pub fn attach(&mut self, index: usize, mut page: Vec<Node>, counts_subtrees: bool) -> Result<(), String> {
        check_page(&page, counts_subtrees)?;
        let (link, top) = (&self.nodes[index].summary, &page[0].summary);
        if top.cell != link.cell || top.points != link.points && (counts_subtrees || link.cell == Cell::ALL) {
            return Err("the page is not the one that its link describes".into());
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

/// Levels rise from parent to child, so no walk over pages can loop, and counts add up, so none overflows.
fn check_page(nodes: &[Node], counts_subtrees: bool) -> Result<(), String> {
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
            if slice.points == 0 || !is_range(slice.lods) {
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
        if counts_subtrees && node.link().is_none() && counted != u128::from(*points) {
            return Err(format!("node {index} claims {points} points, but has {counted}"));
        }
    }
    Ok(())
}

fn is_range([lowest, highest]: [Lod; 2]) -> bool {
    lowest <= highest && highest <= Lod::MAX
}
