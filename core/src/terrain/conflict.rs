//! Conflict zones, which must hold no point for an answer to stand, and the search for points in them.
//!
//! A triangle is Delaunay if its circle is empty, and an edge is on the hull if the half-plane beyond it
//! is. Both zones are where `curve·|q|² − pull·q` is negative, for the offset `q` from a corner. That form
//! has no division, so it stays sound for slivers, whose centres are lost to rounding.

use glam::DVec2;

use super::plane::{Vertex, in_circle, order, side, xy};
use super::sliver::Sliver;
use crate::space::Rect;

/// Far more than the relative error of the few operations that judge a rectangle.
const SLACK: f64 = 1e-13;

/// The sine of an angle under which [`SLACK`] blurs a triangle's circle.
const THIN: f64 = 1e-7;

enum Shape {
    /// Anywhere but at the corners.
    Plane,
    /// To the right of the line from the first corner to the second.
    HalfPlane,
    /// In the circle through the three corners.
    Disc,
}

/// A zone that may hold points, and those that have been found there.
pub(super) struct ConflictZone {
    shape: Shape,
    corners: Vec<Vertex>,
    /// What makes x and y equally long.
    stretch: DVec2,
    origin: DVec2,
    curve: f64,
    pull: DVec2,
    /// The sizes of the products that `curve` and `pull` are differences of.
    magnitudes: (f64, DVec2),
    /// The triangle, if `curve` is nearly lost to rounding.
    sliver: Option<Sliver>,
    /// The point furthest inside, after its power.
    deepest: Option<(f64, Vertex)>,
    /// Points right on a circle, and points below a corner.
    on_rim: Vec<Vertex>,
    /// Whether a point that is known already lies on the circle.
    is_tied: bool,
}

impl ConflictZone {
    /// Whether there is any point besides these.
    pub fn besides(known: &[Vertex]) -> Self {
        Self {
            shape: Shape::Plane,
            corners: known.to_vec(),
            stretch: DVec2::ONE,
            origin: DVec2::ZERO,
            curve: 0.0,
            pull: DVec2::ZERO,
            magnitudes: (0.0, DVec2::ZERO),
            sliver: None,
            deepest: None,
            on_rim: Vec::new(),
            is_tied: false,
        }
    }

    /// Whether an edge lies on the hull, which runs counter-clockwise.
    pub fn edge(from: Vertex, to: Vertex) -> Self {
        let origin = DVec2::from(xy(from));
        let pull = -(DVec2::from(xy(to)) - origin).perp();
        Self {
            shape: Shape::HalfPlane,
            origin,
            pull,
            magnitudes: (0.0, pull.abs()),
            ..Self::besides(&[from, to])
        }
    }

    /// Whether a counter-clockwise triangle is Delaunay.
    pub fn triangle(corners: [Vertex; 3], stretch: DVec2, is_tied: bool) -> Self {
        let flat @ [origin, b, c] = corners.map(|corner| DVec2::from(xy(corner)) * stretch);
        let (b, c) = (b - origin, c - origin);
        let (first, second) = (b.perp() * c.length_squared(), c.perp() * b.length_squared());
        let is_thin = b.perp_dot(c) < THIN * b.length() * c.length();
        Self {
            shape: Shape::Disc,
            sliver: is_thin.then(|| Sliver::new(flat)).flatten(),
            is_tied,
            stretch,
            origin,
            curve: b.perp_dot(c),
            pull: first - second,
            magnitudes: ((b.x * c.y).abs() + (b.y * c.x).abs(), first.abs() + second.abs()),
            ..Self::besides(&corners)
        }
    }

    /// Whether a point has been found inside.
    pub fn has_conflict(&self) -> bool {
        self.deepest.is_some()
    }

    /// The points to take in: the deepest, which rules out the most, and those on the rim.
    pub fn found(&self) -> impl Iterator<Item = Vertex> {
        self.deepest.iter().map(|deepest| deepest.1).chain(self.on_rim.iter().copied())
    }

    /// After a full search, the triangle if its circle has no other point inside it or on it.
    pub fn proved(&self) -> Option<[Vertex; 3]> {
        self.corners[..].try_into().ok().filter(|_| !self.is_tied && self.found().next().is_none())
    }

    /// True only if the centre of the circle lies outside a rectangle. That of a half-plane always does.
    pub fn is_centred_outside(&self, rect: &Rect) -> bool {
        // There the power, whose lowest point is the centre, is still falling away from the rectangle.
        let falls = |at: [f64; 2], outwards: f64| {
            let q = DVec2::from(at) * self.stretch - self.origin;
            let error = SLACK * (2.0 * self.magnitudes.0 * q.abs() + self.magnitudes.1);
            ((self.pull - 2.0 * self.curve * q) * outwards).cmpgt(error).any()
        };
        falls(rect.min, -1.0) || falls(rect.max, 1.0)
    }

    /// False only if no point in a rectangle could change what has been found.
    #[inline]
    pub fn reaches(&self, rect: &Rect) -> bool {
        let [low, high] = [rect.min, rect.max].map(|at| DVec2::from(at) * self.stretch - self.origin);
        let least_along = |axis: usize| {
            let (curve, pull) = (self.curve - SLACK * self.magnitudes.0, self.pull[axis]);
            let bottom =
                if curve > 0.0 { (pull / (2.0 * curve)).max(low[axis]).min(high[axis]) } else { low[axis] };
            self.least_power(axis, bottom).min(self.least_power(axis, high[axis]))
        };
        least_along(0) + least_along(1) <= self.power_to_beat()
    }

    /// True only if no point among some corners could change what has been found in a circle. Their x and y
    /// are equally long, and they lie within `radius` of one place.
    pub fn misses_polygon(&self, corners: &[DVec2], radius: f64) -> bool {
        // Between the corners the power sags below a plane, but by no more than this.
        let sag = (self.curve + SLACK * self.magnitudes.0) * radius * radius;
        let is_clear =
            |q: DVec2| self.least_power(0, q.x) + self.least_power(1, q.y) - sag > self.power_to_beat();
        let is_just_clear = |corner: DVec2| {
            let sag = |sliver: Sliver| 1.001 * sliver.curve * radius * radius;
            let least = self.sliver.and_then(|sliver| Some(sliver.power(corner)?.start() - sag(sliver)));
            least.is_some_and(|least| least > self.power_to_beat())
        };
        matches!(self.shape, Shape::Disc)
            && corners.iter().all(|&corner| is_clear(corner - self.origin) || is_just_clear(corner))
    }

    /// What an offset along one axis adds to the power, at the least.
    #[inline]
    fn least_power(&self, axis: usize, q: f64) -> f64 {
        let curve = self.curve - SLACK * self.magnitudes.0;
        (curve * q - self.pull[axis]) * q - SLACK * self.magnitudes.1[axis] * q.abs()
    }

    #[inline]
    fn power_to_beat(&self) -> f64 {
        self.deepest.map_or(0.0, |deepest| deepest.0)
    }

    /// Takes note of a point, if it matters.
    #[inline]
    pub fn consider(&mut self, point: Vertex) {
        let q = DVec2::from(xy(point)) * self.stretch - self.origin;
        if self.least_power(0, q.x) + self.least_power(1, q.y) <= self.power_to_beat() {
            self.examine(point);
        }
    }

    fn examine(&mut self, point: Vertex) {
        if let Some(corner) = self.corners.iter().find(|&&corner| xy(corner) == xy(point)) {
            if order(&point, corner).is_lt() {
                self.on_rim.push(point);
            }
            return;
        }
        let flat = |vertex| (DVec2::from(xy(vertex)) * self.stretch).to_array();
        let corner = |index: usize| flat(self.corners[index]);
        let bounds = self.sliver.and_then(|sliver| sliver.power(flat(point).into()));
        if bounds.as_ref().is_some_and(|bounds| *bounds.start() > self.power_to_beat()) {
            return;
        }
        let inside = match self.shape {
            Shape::Plane => 1.0,
            Shape::HalfPlane => side(corner(1), corner(0), flat(point)),
            Shape::Disc => in_circle([0, 1, 2].map(corner), flat(point)),
        };
        if inside > 0.0 {
            let offset = DVec2::from(flat(point)) - self.origin;
            let rough = self.curve * offset.length_squared() - self.pull.dot(offset);
            let power = bounds.map_or(rough, |bounds| *bounds.start());
            if self.deepest.is_none_or(|deepest| power < deepest.0) {
                self.deepest = Some((power, point));
            }
        } else if inside == 0.0 && matches!(self.shape, Shape::Disc) {
            self.on_rim.push(point);
        }
    }
}
