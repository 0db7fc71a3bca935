//! Lines of equal height, traced within tiles and joined across them.
//!
//! A line is a chain of crossings of a level with an edge. A tile owns the crossings that lie in it, and has
//! the triangles on both sides of each. So it knows whether a line truly ends there or goes on elsewhere,
//! and only lines that are under way need be kept.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};
use std::ops::RangeInclusive;

use super::plane::{Vertex, between, key, sides, xy};
use super::tin::Tin;

/// The heights `base + n × interval`, in the units of z.
#[derive(Clone, Copy, Debug)]
pub struct Levels {
    /// Any one of them.
    pub base: f64,
    /// The step between two.
    pub interval: f64,
}

impl Levels {
    fn height(&self, level: i64) -> f64 {
        self.base + level as f64 * self.interval
    }

    /// At least the levels within a range of heights.
    fn around(&self, low: f64, high: f64) -> RangeInclusive<i64> {
        let level = |z: f64| (z - self.base) / self.interval;
        (level(low) - 1e-6).ceil() as i64..=(level(high) + 1e-6).floor() as i64
    }
}

/// A whole line, with the higher ground on its left. A closed one ends where it starts.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Contour {
    /// Its z.
    pub height: f64,
    /// Two or more places.
    pub line: Vec<[f64; 2]>,
}

/// A level, and the lower and upper end of an edge, as all tiles know them.
type Crossing = (i64, [[u64; 2]; 2]);

/// A part of a line.
#[derive(Clone, Debug)]
pub struct Piece {
    height: f64,
    line: VecDeque<[f64; 2]>,
    /// Its first crossing, if the line comes from elsewhere.
    head: Option<Crossing>,
    /// The crossing after its last, if the line goes on.
    tail: Option<Crossing>,
}

impl Tin {
    /// The parts of lines that the tile owns, for a [`Joiner`].
    pub fn contours(&self, levels: Levels) -> Vec<Piece> {
        // One level at a time keeps the tables small, however many levels there are.
        let mut crossed = BTreeMap::<i64, Vec<u32>>::new();
        for (triangle, index) in self.triangles().zip(0..) {
            let [a, b, c] = triangle.0.map(|corner| corner[2]);
            levels
                .around(a.min(b).min(c), a.max(b).max(c))
                .for_each(|it| crossed.entry(it).or_default().push(index));
        }
        crossed
            .into_iter()
            .flat_map(|(level, triangles)| self.trace(levels.height(level), level, &triangles))
            .collect()
    }

    /// The parts of the lines of one level, given the triangles that it may cross.
    fn trace(&self, height: f64, level: i64, triangles: &[u32]) -> Vec<Piece> {
        let vertex = |index: u32| self.vertices[index as usize];
        let place = |edge: [u32; 2]| {
            let [low, high]: [Vertex; 2] = edge.map(vertex);
            // From the upper end, which may lie right on the level and must then come out unrounded.
            between(xy(high), xy(low), (high[2] - height) / (high[2] - low[2]))
        };
        let is_owned = |crossing| self.area.owns(place(crossing));

        let is_above = |corner: u32| vertex(corner)[2] >= height;
        let step = |&index: &u32| {
            let corners = &self.triangles[index as usize];
            let (high, low) = sides(corners).find(|&(from, to)| is_above(from) && !is_above(to))?;
            let rising = sides(corners).find(|&(from, to)| !is_above(from) && is_above(to))?;
            Some(([low, high], <[u32; 2]>::from(rising)))
        };
        let mut steps: Vec<_> = triangles.iter().filter_map(step).collect();
        steps.retain(|&(from, to)| is_owned(from) || is_owned(to));
        let next: HashMap<_, _> = steps.iter().copied().collect();
        let reached: HashSet<_> = steps.iter().map(|step| step.1).collect();

        // Lines are picked up where they begin or come in. What is left then are loops.
        let entries = steps.iter().filter_map(|&(from, to)| match is_owned(from) {
            true => (!reached.contains(&from)).then_some(from),
            false => Some(to),
        });
        let shared = |edge: [u32; 2]| (level, edge.map(|end| key(vertex(end))));
        let (mut pieces, mut traced) = (Vec::new(), HashSet::new());
        for first in entries.chain(steps.iter().map(|step| step.0)) {
            let (mut line, mut crossing) = (VecDeque::new(), Some(first));
            while let Some(here) = crossing.filter(|&here| is_owned(here) && traced.insert(here)) {
                line.push_back(place(here));
                crossing = next.get(&here).copied();
            }
            if !line.is_empty() {
                let head = reached.contains(&first).then(|| shared(first));
                pieces.push(Piece { height, line, head, tail: crossing.map(shared) });
            }
        }
        pieces
    }
}

/// Joins the pieces from all tiles of a surface.
#[derive(Default)]
pub struct Joiner {
    /// Pieces that wait for more, by their heads and tails.
    waiting: HashMap<(Option<Crossing>, Option<Crossing>), Piece>,
    tail_of: HashMap<Crossing, Option<Crossing>>,
    head_of: HashMap<Crossing, Option<Crossing>>,
}

impl Joiner {
    /// Takes a piece, and returns the line that it completes.
    pub fn add(&mut self, mut piece: Piece) -> Option<Contour> {
        if let Some(before) = piece.head.and_then(|head| self.take(*self.head_of.get(&head)?, Some(head))) {
            piece = before.then(piece);
        }
        if let Some(after) = piece.tail.and_then(|tail| self.take(Some(tail), *self.tail_of.get(&tail)?)) {
            piece = piece.then(after);
        }
        if piece.head != piece.tail {
            self.tail_of.extend(piece.head.map(|head| (head, piece.tail)));
            self.head_of.extend(piece.tail.map(|tail| (tail, piece.head)));
            self.waiting.insert((piece.head, piece.tail), piece);
            return None;
        }
        let mut line = Vec::from(piece.line);
        if piece.head.is_some() {
            line.push(line[0]);
        }
        // Crossings fall together at a vertex that lies on the level.
        line.dedup();
        (line.len() > 1).then_some(Contour { height: piece.height, line })
    }

    fn take(&mut self, head: Option<Crossing>, tail: Option<Crossing>) -> Option<Piece> {
        head.map(|head| self.tail_of.remove(&head));
        tail.map(|tail| self.head_of.remove(&tail));
        self.waiting.remove(&(head, tail))
    }
}

impl Piece {
    fn then(mut self, mut after: Self) -> Self {
        // Moving the shorter one keeps a line across many tiles from costing the square of its length.
        if self.line.len() >= after.line.len() {
            self.line.append(&mut after.line);
            Self { tail: after.tail, ..self }
        } else {
            self.line.iter().rev().for_each(|&at| after.line.push_front(at));
            Self { head: self.head, ..after }
        }
    }
}
