//! Long triangles that one tile has proved, for the next tiles that they cross.
//!
//! A sliver along the hull may cross every tile, and finding it takes a look at every block on its way.

use std::collections::VecDeque;

use super::plane::{Vertex, xy};
use crate::space::Rect;

/// Tiles that follow one another lie close together, so the latest proofs are the useful ones.
const MOST_TRIANGLES: usize = 16_384;

/// Triangles whose circles have no other point inside them or on them.
#[derive(Default)]
pub(super) struct Proofs(VecDeque<(Rect, [Vertex; 3])>);

impl Proofs {
    pub fn touching(&self, area: &Rect) -> Vec<[Vertex; 3]> {
        let near = self.0.iter().filter(|(bounds, _)| bounds.meets(area));
        near.map(|&(_, triangle)| triangle).filter(|triangle| area.touches(triangle)).collect()
    }

    /// Keeps those of some triangles that leave the window in which they were found.
    pub fn add(&mut self, triangles: impl Iterator<Item = [Vertex; 3]>, window: &Rect) {
        let bounded = triangles.map(|triangle| (Rect::around(triangle.map(xy)), triangle));
        self.0.extend(bounded.filter(|(bounds, _)| !window.encloses(bounds)));
        self.0.drain(..self.0.len().saturating_sub(MOST_TRIANGLES));
    }
}
