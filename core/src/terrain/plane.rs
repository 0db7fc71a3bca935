//! Exact predicates and clipping in the xy plane, and what triangulation asks of a rectangle.

use std::array::from_fn;
use std::cmp::Ordering;

use glam::DVec2;

use crate::space::{Rect, Units};

/// World coordinates of a point of the surface.
pub type Vertex = [f64; 3];

impl Rect {
    /// The share of it that lies in another.
    pub(super) fn share_in(&self, other: &Self) -> f64 {
        // A side without length gives 0/0, which `min` turns into 1.
        let share =
            |common: Self| (0..2).map(|axis| (common.size()[axis] / self.size()[axis]).min(1.0)).product();
        self.intersection(other).map_or(0.0, share)
    }

    /// The square around it. A thin rectangle has few points in it, but may pass many.
    pub(super) fn squared(&self) -> Self {
        let side = self.size()[self.longer_axis()];
        self.grown(self.size().map(|size| (side - size) / 2.0))
    }

    /// A little larger, by more than any rounding of a coordinate.
    pub(super) fn padded(&self) -> Self {
        self.grown(from_fn(|axis| self.min[axis].abs().max(self.max[axis].abs()) * 1e-14))
    }

    /// Whether a counter-clockwise triangle and the rectangle share a place, edges included.
    #[inline]
    pub(super) fn touches(&self, triangle: &[Vertex; 3]) -> bool {
        let (a, b, c) = (xy(triangle[0]), xy(triangle[1]), xy(triangle[2]));
        let reaches = |(from, to)| self.corners().iter().any(|&corner| side(from, to, corner) >= 0.0);
        self.contains(a)
            || self.meets(&Self::around([a, b, c])) && [(a, b), (b, c), (c, a)].into_iter().all(reaches)
    }
}

#[inline]
pub(super) fn xy([x, y, _]: Vertex) -> [f64; 2] {
    [x, y]
}

/// What makes x and y equally long. Circles are round on the ground, also where x and y are degrees.
pub(super) fn stretch(units: Units) -> DVec2 {
    DVec2::new(1.0, units.0[1] / units.0[0])
}

/// A place as a key for maps.
pub(super) fn key(vertex: Vertex) -> [u64; 2] {
    xy(vertex).map(f64::to_bits)
}

/// By x, then y, then z.
#[inline]
pub(super) fn order(a: &Vertex, b: &Vertex) -> Ordering {
    a.partial_cmp(b).unwrap_or(Ordering::Equal)
}

/// Sorts points, and keeps the lowest of those that share x and y.
pub(super) fn keep_lowest(points: &mut Vec<Vertex>) {
    // One comparison of numbers needs no branch, and few points share an x.
    points.sort_unstable_by(|a, b| (a[0] + 0.0).total_cmp(&(b[0] + 0.0)));
    points.chunk_by_mut(|a, b| a[0] == b[0]).for_each(|column| column.sort_unstable_by(order));
    points.dedup_by_key(|point| xy(*point));
}

/// Does most of [`keep_lowest`] in one pass and keeps the order, so that a pile at one place takes no room.
pub(super) fn thin_piles(points: &mut Vec<Vertex>) {
    const SLOT_BITS: u32 = 10;
    let (mut latest, mut kept) = ([usize::MAX; 1 << SLOT_BITS], 0);
    for index in 0..points.len() {
        let point = points[index];
        let hash = key(point)
            .iter()
            .fold(0, |hash: u64, bits| (hash.rotate_left(32) ^ bits).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let slot = &mut latest[(hash >> (u64::BITS - SLOT_BITS)) as usize];
        match points.get_mut(*slot).filter(|twin| xy(**twin) == xy(point)) {
            Some(twin) => twin[2] = twin[2].min(point[2]),
            None => (points[kept], *slot, kept) = (point, kept, kept + 1),
        }
    }
    points.truncate(kept);
    points.shrink_to_fit();
}

/// Twice the area of a triangle, positive if `at` lies left of the line. The sign is exact.
#[inline]
pub(super) fn side(from: [f64; 2], to: [f64; 2], at: [f64; 2]) -> f64 {
    robust::orient2d(coord(from), coord(to), coord(at))
}

/// Positive if `at` lies inside the circle of a counter-clockwise triangle. The sign is exact.
#[inline]
pub(super) fn in_circle([a, b, c]: [[f64; 2]; 3], at: [f64; 2]) -> f64 {
    robust::incircle(coord(a), coord(b), coord(c), coord(at))
}

/// Whether `at` lies exactly on the circle of a triangle. Plain arithmetic rules out nearly all places first.
#[inline]
pub(super) fn is_on_circle(triangle: [[f64; 2]; 3], at: [f64; 2]) -> bool {
    let to = |corner: usize| DVec2::from(triangle[corner]) - DVec2::from(at);
    let (a, b, c) = (to(0), to(1), to(2));
    let (aa, bb, cc) = (a.length_squared(), b.length_squared(), c.length_squared());
    let determinant = aa * b.perp_dot(c) + bb * c.perp_dot(a) + cc * a.perp_dot(b);
    // No term exceeds the square of this sum, so its rounding is far under the margin.
    let size = aa + bb + cc;
    determinant.abs() <= 1e-12 * size * size && in_circle(triangle, at) == 0.0
}

#[inline]
fn coord([x, y]: [f64; 2]) -> robust::Coord<f64> {
    robust::Coord { x, y }
}

#[inline]
pub(super) fn between<const N: usize>(from: [f64; N], to: [f64; N], share: f64) -> [f64; N] {
    from_fn(|axis| from[axis] + (to[axis] - from[axis]) * share)
}

/// Each side of a ring, the closing one last.
pub(super) fn sides<T: Copy>(ring: &[T]) -> impl Iterator<Item = (T, T)> {
    ring.iter().copied().zip(ring.iter().copied().cycle().skip(1))
}

/// Sets `kept` to the part of a ring where the linear function `depth` is not negative. Parts that fall
/// apart stay joined by sides that enclose no area.
pub(crate) fn clip(ring: &[[f64; 2]], depth: impl Fn([f64; 2]) -> f64, kept: &mut Vec<[f64; 2]>) {
    kept.clear();
    let Some(mut last) = ring.last().map(|&at| (at, depth(at))) else { return };
    for &at in ring {
        let here = depth(at);
        if last.1 * here < 0.0 {
            kept.push(between(last.0, at, last.1 / (last.1 - here)));
        }
        if here >= 0.0 {
            kept.push(at);
        }
        last = (at, here);
    }
}

/// The area of a ring, positive if it runs counter-clockwise.
pub fn ring_area(ring: &[[f64; 2]]) -> f64 {
    integrate(ring, |_| 0.0).0
}

/// The [`ring_area`], and the integral of a linear function over it.
pub(super) fn integrate(ring: &[[f64; 2]], value: impl Fn([f64; 2]) -> f64) -> (f64, f64) {
    let Some((&apex, others)) = ring.split_first() else { return (0.0, 0.0) };
    others.windows(2).fold((0.0, 0.0), |(total, integral), pair| {
        let area = side(apex, pair[0], pair[1]) / 2.0;
        (total + area, integral + area * (value(apex) + value(pair[0]) + value(pair[1])) / 3.0)
    })
}

/// The corners of the convex hull, counter-clockwise from the first in [`order`], by Andrew's monotone chain.
pub(super) fn convex(mut points: Vec<Vertex>) -> Vec<Vertex> {
    keep_lowest(&mut points);
    let mut ring = Vec::new();
    for _ in 0..2 {
        let mut chain: Vec<Vertex> = Vec::new();
        for &point in &points {
            while let [.., before, last] = chain[..]
                && side(xy(before), xy(last), xy(point)) <= 0.0
            {
                chain.pop();
            }
            chain.push(point);
        }
        chain.pop();
        ring.append(&mut chain);
        points.reverse();
    }
    ring
}
