//! The boundary within which a volume is measured.

use glam::DVec2;

use super::plane::{clip, ring_area, side, sides};
use crate::region::InvalidArgument;
use crate::space::Rect;

/// Checking a boundary can take the square of this.
const MOST_VERTICES: usize = 20_000;

type Ring = Vec<[f64; 2]>;

/// One or more polygons, with holes.
#[derive(Clone, Debug)]
pub struct Boundary {
    /// Outer rings run counter-clockwise and holes clockwise, so that their integrals add up.
    pub(super) rings: Vec<Ring>,
}

impl Boundary {
    /// Each polygon is an outer ring and then its holes. Rings may run either way. Shapes that cross or
    /// overlap are refused, since some of their ground would count twice, or negatively.
    pub fn new(polygons: Vec<Vec<Ring>>) -> Result<Self, InvalidArgument> {
        let oriented = |(index, mut ring): (usize, Ring)| {
            ring.dedup();
            if (ring_area(&ring) > 0.0) != (index == 0) {
                ring.reverse();
            }
            ring
        };
        let rings = polygons.into_iter().flat_map(|rings| rings.into_iter().enumerate().map(oriented));
        let boundary = Self { rings: rings.collect() };
        let count = boundary.edges().count();
        if count > MOST_VERTICES {
            return Err(InvalidArgument::new(format!(
                "the polygon has {count} vertices; the limit for a volume is {MOST_VERTICES}"
            )));
        }
        if let Some([x, y]) = boundary.crossing().or_else(|| boundary.overlap()) {
            return Err(InvalidArgument::new(format!(
                "the polygon crosses or overlaps itself, or has no area, near {x} {y}"
            )));
        }
        Ok(boundary)
    }

    /// The rectangle around it.
    pub fn bounds(&self) -> Rect {
        Rect::around(self.rings.iter().flatten().copied())
    }

    /// Its area in square world units.
    pub fn area(&self) -> f64 {
        self.rings.iter().map(|ring| ring_area(ring)).sum()
    }

    /// The area that lies in another too, in square world units.
    pub fn area_shared_with(&self, other: &Self) -> f64 {
        let Some(common) = self.bounds().intersection(&other.bounds()) else { return 0.0 };
        let (own, apex) = (self.within(&common.corners()), common.min);
        // The other is the sum of a triangle from one place to each edge, where those that run clockwise subtract.
        let under = |(from, to)| match side(apex, from, to) {
            0.0 => 0.0,
            ..0.0 => -own.within(&[apex, to, from]).area(),
            _ => own.within(&[apex, from, to]).area(),
        };
        if common.size().contains(&0.0) {
            0.0
        } else {
            other.within(&common.corners()).edges().map(under).sum()
        }
    }

    /// Its part within a convex, counter-clockwise ring.
    pub(super) fn within(&self, convex: &[[f64; 2]]) -> Self {
        let mut spare = Vec::new();
        let inside = |ring: &Ring| {
            let mut ring = ring.clone();
            for (from, to) in sides(convex) {
                clip(&ring, |at| side(from, to, at), &mut spare);
                std::mem::swap(&mut ring, &mut spare);
            }
            (ring.len() > 2).then_some(ring)
        };
        Self { rings: self.rings.iter().filter_map(inside).collect() }
    }

    pub(super) fn edges(&self) -> impl Iterator<Item = ([f64; 2], [f64; 2])> {
        self.rings.iter().flat_map(|ring| sides(ring))
    }

    /// The start of an edge that crosses another.
    fn crossing(&self) -> Option<[f64; 2]> {
        let mut edges: Vec<_> = self.edges().map(|(a, b)| (Rect::around([a, b]), [a, b])).collect();
        edges.sort_by(|a, b| a.0.min[0].total_cmp(&b.0.min[0]));
        let parts = |[a, b]: [[f64; 2]; 2], [c, d]: [[f64; 2]; 2]| side(a, b, c) * side(a, b, d) < 0.0;
        edges.iter().enumerate().find_map(|(index, &(rect, edge))| {
            let mut near = edges[index + 1..].iter().take_while(|other| other.0.min[0] <= rect.max[0]);
            near.any(|other| rect.meets(&other.0) && parts(edge, other.1) && parts(other.1, edge))
                .then_some(edge[0])
        })
    }

    /// The start of a ring whose ground does not count just once.
    fn overlap(&self) -> Option<[f64; 2]> {
        let winding = |at: [f64; 2]| -> i32 {
            let turn = |(a, b): ([f64; 2], [f64; 2])| match (a[1] <= at[1], b[1] <= at[1]) {
                (true, false) => i32::from(side(a, b, at) > 0.0),
                (false, true) => -i32::from(side(a, b, at) < 0.0),
                _ => 0,
            };
            self.edges().map(turn).sum()
        };
        let is_sound = |ring: &&Ring| {
            let edges = || sides(ring).map(|(a, b)| (DVec2::from(a), DVec2::from(b) - DVec2::from(a)));
            let beside =
                |(start, along): (DVec2, DVec2)| winding((start + along * 0.43 + along.perp() * 1e-6).into());
            let longest = edges().max_by(|a, b| a.1.length().total_cmp(&b.1.length()));
            // Rings can overlap without crossing, where they share a line. Beside a short edge, rounding may give 0.
            longest.is_none_or(|edge| beside(edge) == 1)
                && edges().all(|edge| (0..=1).contains(&beside(edge)))
        };
        self.rings.iter().find(|ring| !is_sound(ring)).map(|ring| ring[0])
    }
}

impl From<Rect> for Boundary {
    fn from(rect: Rect) -> Self {
        Self { rings: vec![rect.corners().into()] }
    }
}
