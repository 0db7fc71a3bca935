//! A finished piece of the surface, and the plane of one triangle.

use glam::DVec2;

use super::plane::{Vertex, side, sides, xy};
use crate::space::{Rect, Units};

/// The triangles of the whole surface that touch one area.
///
/// A triangle that several pieces share is the same in each down to the order of its corners, so what is
/// computed from it agrees to the last bit, and there are no seams.
#[derive(Clone, Debug)]
pub struct Tin {
    pub(super) area: Rect,
    pub(super) units: Units,
    /// In the order of their coordinates. Some belong to no triangle.
    pub(super) vertices: Vec<Vertex>,
    /// Each counter-clockwise from its first vertex, and sorted.
    pub(super) triangles: Vec<[u32; 3]>,
}

impl Tin {
    #[inline]
    pub(super) fn triangle(&self, [a, b, c]: [u32; 3]) -> Triangle {
        Triangle([self.vertices[a as usize], self.vertices[b as usize], self.vertices[c as usize]])
    }

    pub(super) fn triangles(&self) -> impl DoubleEndedIterator<Item = Triangle> {
        self.triangles.iter().map(|&corners| self.triangle(corners))
    }
}

/// Three points of the surface, counter-clockwise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Triangle(pub [Vertex; 3]);

impl Triangle {
    /// The height of its plane at a place.
    pub fn height(&self, at: [f64; 2]) -> f64 {
        let [a, b, c] = self.0;
        // Weights, unlike a gradient, keep the height between those of the corners on a sliver too.
        let weights = [(b, c), (c, a), (a, b)].map(|(from, to)| side(xy(from), xy(to), at).max(0.0));
        a[2] + (weights[1] * (b[2] - a[2]) + weights[2] * (c[2] - a[2])) / weights.iter().sum::<f64>()
    }

    /// Its steepness in degrees.
    pub fn slope(&self, units: Units) -> f64 {
        self.gradient(units).length().atan().to_degrees()
    }

    /// The way that it faces, downhill, in degrees clockwise from the y axis. A level triangle has none.
    pub fn aspect(&self, units: Units) -> Option<f64> {
        let down = -self.gradient(units);
        (down != DVec2::ZERO).then(|| (down.x.atan2(down.y).to_degrees() + 360.0) % 360.0)
    }

    /// The rise in metres for each metre along x and y.
    pub(super) fn gradient(&self, units: Units) -> DVec2 {
        let [a, b, c] = self.0;
        let towards = |to: Vertex| DVec2::from(xy(to)) - DVec2::from(xy(a));
        let rise = towards(b).perp() * (c[2] - a[2]) - towards(c).perp() * (b[2] - a[2]);
        rise / side(xy(a), xy(b), xy(c)) * units.0[2] / DVec2::from(xy(units.0))
    }

    /// Edges included.
    pub(super) fn contains(&self, at: [f64; 2]) -> bool {
        let [a, b, c] = self.0.map(xy);
        side(a, b, at) >= 0.0 && side(b, c, at) >= 0.0 && side(c, a, at) >= 0.0
    }

    pub(super) fn bounds(&self) -> Rect {
        Rect::around(self.0.map(xy))
    }

    /// About the lowest and highest x of its part between two values of y.
    pub(super) fn span(&self, [bottom, top]: [f64; 2]) -> [f64; 2] {
        let mut span = [f64::INFINITY, f64::NEG_INFINITY];
        for (a, b) in sides(&self.0).filter(|(a, b)| a[1].min(b[1]) <= top && a[1].max(b[1]) >= bottom) {
            let x_at = |end: Vertex| match end[1].clamp(bottom, top) {
                y if y == end[1] => end[0],
                y => a[0] + (b[0] - a[0]) * (y - a[1]) / (b[1] - a[1]),
            };
            span = [a, b].map(x_at).iter().fold(span, |[low, high], &x| [low.min(x), high.max(x)]);
        }
        span
    }
}
