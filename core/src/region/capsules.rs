//! The edges of polygons or lines under a tree of capsules, so that a coastline costs little more than a square.
//!
//! A capsule is all within a radius of a segment, its spine. It lies along its edges, so it stays tight around
//! long slanting ones, whose boxes would all overlap. Edges that follow each other lie near each other, so a path
//! is halved again and again. Above that, whole paths are grouped by where they lie.
//!
//! A ray from a point outside a capsule crosses a piece of a ring in it an odd number of times exactly if it
//! crosses the chord between the ends of that piece. So only the capsules that hold a point are opened for it.

use std::ops::{ControlFlow, Range};

use glam::DVec2;

use super::ROUNDING;
use super::edges::Edge;
use crate::space::Rect;

const EDGES_PER_LEAF: usize = 4;

/// What the edges of a node are.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Whole {
    /// Polygons, which may overlap.
    Parts,
    /// Rings of one polygon.
    Paths,
    /// A path, or a piece of one.
    Piece,
}

#[derive(Clone, Debug)]
struct Node {
    spine: Edge,
    radius: f64,
    whole: Whole,
    edges: Range<usize>,
    /// Its two halves, unless it is a leaf.
    halves: Option<[u32; 2]>,
}

#[derive(Clone, Debug)]
pub(super) struct Capsules {
    edges: Vec<Edge>,
    /// Each node comes after its halves, so the top is the last.
    nodes: Vec<Node>,
    rect: Rect,
}

impl Capsules {
    /// The tree for one or more parts, each of one or more paths with edges. A ring ends with its first vertex.
    pub fn new(parts: &[Vec<Vec<DVec2>>]) -> Self {
        let rect = Rect::around(parts.iter().flatten().flatten().copied());
        let mut tree = Self { edges: Vec::new(), nodes: Vec::new(), rect };
        let mut parts: Vec<_> =
            parts.iter().map(|it| (Rect::around(it.iter().flatten().copied()).centre(), it)).collect();
        tree.add_group(&mut parts, Whole::Parts, &|tree, paths| {
            let mut paths: Vec<_> =
                paths.iter().map(|path| (Rect::around(path.iter().copied()).centre(), path)).collect();
            tree.add_group(&mut paths, Whole::Paths, &|tree, path| tree.add_piece(path))
        });
        tree
    }

    pub fn rect(&self) -> Rect {
        self.rect
    }

    /// Whether the `distance` of any edge is at most `limit`. That must be a distance in metres, or the greatest
    /// of several, and a unit of x or y must have at most `metres`.
    pub fn any_within(&self, limit: f64, metres: f64, distance: impl Fn(&Edge) -> f64) -> bool {
        self.nodes.last().is_some_and(|top| self.search(top, limit, metres, &distance))
    }

    /// Whether a point lies in one of the polygons, or `is_on` one of their edges within `margin` of it.
    pub fn holds(&self, point: DVec2, margin: f64, is_on: impl Fn(&Edge) -> bool) -> bool {
        let crossings = |top| self.crossings(top, point, margin, &is_on);
        self.nodes.last().is_some_and(|top| crossings(top) != ControlFlow::Continue(false))
    }

    fn search(&self, node: &Node, limit: f64, metres: f64, distance: &impl Fn(&Edge) -> f64) -> bool {
        let Some(halves) = node.halves else {
            return self.edges[node.edges.clone()].iter().any(|edge| distance(edge) <= limit);
        };
        let [one, other] = halves.map(|half| {
            let half = &self.nodes[half as usize];
            (distance(&half.spine) * (1.0 - 4.0 * ROUNDING) - half.radius * metres, half)
        });
        let nearer_first = if one.0 <= other.0 { [one, other] } else { [other, one] };
        nearer_first.into_iter().any(|(least, half)| {
            let is_too_far = least > limit;
            !is_too_far && self.search(half, limit, metres, distance)
        })
    }

    /// Whether a ray to the east crosses a node's edges an odd number of times. Breaks if the point is held anyway.
    fn crossings(
        &self,
        node: &Node,
        point: DVec2,
        margin: f64,
        is_on: &impl Fn(&Edge) -> bool,
    ) -> ControlFlow<(), bool> {
        let edges = &self.edges[node.edges.clone()];
        if node.spine.offset(point).length_squared() > (node.radius + margin).powi(2) {
            let chord = || Edge { from: edges[0].from, to: edges[edges.len() - 1].to };
            return ControlFlow::Continue(node.whole == Whole::Piece && chord().is_east_of(point));
        }
        let mut is_odd = false;
        let Some(halves) = node.halves else {
            if edges.iter().any(is_on) {
                return ControlFlow::Break(());
            }
            edges.iter().for_each(|edge| is_odd ^= edge.is_east_of(point));
            return ControlFlow::Continue(is_odd);
        };
        for half in halves {
            is_odd ^= self.crossings(&self.nodes[half as usize], point, margin, is_on)?;
            if is_odd && node.whole == Whole::Parts {
                return ControlFlow::Break(());
            }
        }
        ControlFlow::Continue(is_odd)
    }

    /// Adds things that have a centre, halved across the way in which they are spread most.
    fn add_group<T: Copy>(
        &mut self,
        members: &mut [([f64; 2], T)],
        whole: Whole,
        add: &impl Fn(&mut Self, T) -> u32,
    ) -> u32 {
        if let [(_, only)] = *members {
            return add(self, only);
        }
        let spread = Rect::around(members.iter().map(|(centre, _)| *centre));
        let (axis, middle) = (spread.longer_axis(), members.len() / 2);
        members.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]));
        let (start, (lower, upper)) = (self.edges.len(), members.split_at_mut(middle));
        let halves = [lower, upper].map(|half| self.add_group(half, whole, add));
        self.add_node(start, whole, Some(halves))
    }

    fn add_piece(&mut self, vertices: &[DVec2]) -> u32 {
        let (start, middle) = (self.edges.len(), vertices.len() / 2);
        if vertices.len() <= EDGES_PER_LEAF + 1 {
            self.edges.extend(vertices.windows(2).map(|pair| Edge { from: pair[0], to: pair[1] }));
            return self.add_node(start, Whole::Piece, None);
        }
        let halves = [&vertices[..=middle], &vertices[middle..]].map(|half| self.add_piece(half));
        self.add_node(start, Whole::Piece, Some(halves))
    }

    /// Adds the node for the edges from `start` on.
    fn add_node(&mut self, start: usize, whole: Whole, halves: Option<[u32; 2]>) -> u32 {
        let (spine, radius) = capsule_around(&self.edges[start..]);
        self.nodes.push(Node { spine, radius, whole, edges: start..self.edges.len(), halves });
        self.nodes.len() as u32 - 1
    }
}

/// A spine along the principal axis of some edges, and a radius that reaches them all.
fn capsule_around(edges: &[Edge]) -> (Edge, f64) {
    let ends = || edges.iter().flat_map(|edge| [edge.from, edge.to]);
    let mean = ends().sum::<DVec2>() / (2 * edges.len()) as f64;
    // Opposite directions are the same once their angles are doubled, and then add up.
    let doubled: DVec2 = ends().map(|end| (end - mean).rotate(end - mean)).sum();
    let along = DVec2::from_angle(doubled.to_angle() / 2.0);
    let turned = Rect::around(ends().map(|end| [along.dot(end - mean), along.perp_dot(end - mean)]));
    let [min, max] = [turned.min, turned.max].map(DVec2::from);
    let [from, to] = [min.x, max.x].map(|end| mean + along.rotate(DVec2::new(end, min.y.midpoint(max.y))));
    let rounding = 8.0 * ROUNDING * (mean.abs() + max - min).element_sum();
    (Edge { from, to }, (max.y - min.y) / 2.0 + rounding)
}
