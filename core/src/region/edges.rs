//! The edges of a polygon or line, under a tree of boxes, so that a coastline costs little more than a square.
//!
//! Edges that follow each other lie near each other, so halving the list again and again makes a good tree
//! without sorting. It also keeps the edges of one polygon together, which counting crossings relies on.

use std::ops::ControlFlow;

use glam::DVec2;

use crate::space::Bounds;

const EDGES_PER_LEAF: usize = 4;

/// A rectangle, edges included.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rect {
    pub min: DVec2,
    pub max: DVec2,
}

impl Rect {
    const EMPTY: Self = Self { min: DVec2::INFINITY, max: DVec2::NEG_INFINITY };

    pub fn at(point: DVec2) -> Self {
        Self { min: point, max: point }
    }

    pub fn under(Bounds { min, max }: Bounds) -> Self {
        Self { min: DVec2::new(min[0], min[1]), max: DVec2::new(max[0], max[1]) }
    }

    /// The box of any height over this.
    pub fn column(self) -> Bounds {
        Bounds { min: self.min.extend(f64::NEG_INFINITY).into(), max: self.max.extend(f64::INFINITY).into() }
    }

    pub fn grown(self, margin: DVec2) -> Self {
        Self { min: self.min - margin, max: self.max + margin }
    }

    pub fn corners(self) -> [DVec2; 4] {
        [self.min, DVec2::new(self.max.x, self.min.y), self.max, DVec2::new(self.min.x, self.max.y)]
    }

    fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    fn meets(self, other: Self) -> bool {
        (self.min.cmple(other.max) & other.min.cmple(self.max)).all()
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub from: DVec2,
    pub to: DVec2,
    /// Which polygon or line it belongs to.
    pub part: usize,
}

impl Edge {
    fn rect(&self) -> Rect {
        Rect::at(self.from).union(Rect::at(self.to))
    }

    /// Positive if the point is to the left of the edge, negative if to the right.
    pub fn side(&self, point: DVec2) -> f64 {
        (self.to - self.from).perp_dot(point - self.from)
    }

    /// The distance to a point in metres, given the metres in a unit of x and y.
    pub fn distance(&self, point: DVec2, metres: DVec2) -> f64 {
        let (along, offset) = ((self.to - self.from) * metres, (point - self.from) * metres);
        let squared = along.length_squared();
        let share = if squared > 0.0 { (offset.dot(along) / squared).clamp(0.0, 1.0) } else { 0.0 };
        (offset - along * share).length()
    }

    /// The distance to the nearest point of a rectangle, in metres.
    pub fn distance_to_rect(&self, rect: Rect, metres: DVec2) -> f64 {
        let sides = rect.corners().map(|corner| self.side(corner));
        let is_clear = sides.iter().all(|&side| side > 0.0) || sides.iter().all(|&side| side < 0.0);
        if !is_clear && self.rect().meets(rect) {
            return 0.0;
        }
        let ends =
            [self.from, self.to].map(|end| ((end - end.max(rect.min).min(rect.max)) * metres).length());
        let corners = rect.corners().map(|corner| self.distance(corner, metres));
        ends.into_iter().chain(corners).fold(f64::INFINITY, f64::min)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Edges {
    edges: Vec<Edge>,
    /// A complete binary tree: the top is at 1, and the children of `n` are at `2n` and `2n + 1`.
    rects: Vec<Rect>,
}

impl Edges {
    pub fn new(edges: Vec<Edge>) -> Self {
        let leaves = edges.len().div_ceil(EDGES_PER_LEAF).next_power_of_two();
        let mut rects = vec![Rect::EMPTY; 2 * leaves];
        for (rect, edges) in rects[leaves..].iter_mut().zip(edges.chunks(EDGES_PER_LEAF)) {
            *rect = edges.iter().map(Edge::rect).fold(Rect::EMPTY, Rect::union);
        }
        for node in (1..leaves).rev() {
            rects[node] = rects[2 * node].union(rects[2 * node + 1]);
        }
        Self { edges, rects }
    }

    pub fn rect(&self) -> Rect {
        self.rects[1]
    }

    /// Whether any edge whose box meets `rect` passes a test. Edges are tried in their order.
    pub fn any_near(&self, rect: Rect, mut test: impl FnMut(&Edge) -> bool) -> bool {
        self.search(1, rect, &mut test).is_break()
    }

    fn search(&self, node: usize, rect: Rect, test: &mut impl FnMut(&Edge) -> bool) -> ControlFlow<()> {
        if !self.rects[node].meets(rect) {
            return ControlFlow::Continue(());
        }
        let Some(leaf) = node.checked_sub(self.rects.len() / 2) else {
            self.search(2 * node, rect, test)?;
            return self.search(2 * node + 1, rect, test);
        };
        let mut edges = self.edges.iter().skip(leaf * EDGES_PER_LEAF).take(EDGES_PER_LEAF);
        match edges.any(|edge| edge.rect().meets(rect) && test(edge)) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}
