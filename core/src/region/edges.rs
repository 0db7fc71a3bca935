//! The edges of polygons and lines, and rectangles.

use glam::DVec2;

use crate::space::Bounds;

/// A rectangle, edges included.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rect {
    pub min: DVec2,
    pub max: DVec2,
}

impl Rect {
    pub const EMPTY: Self = Self { min: DVec2::INFINITY, max: DVec2::NEG_INFINITY };

    pub fn at(point: DVec2) -> Self {
        Self { min: point, max: point }
    }

    pub fn around<'a>(points: impl IntoIterator<Item = &'a DVec2>) -> Self {
        points.into_iter().copied().map(Self::at).fold(Self::EMPTY, Self::union)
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

    pub fn centre(self) -> DVec2 {
        self.min.midpoint(self.max)
    }

    pub fn corners(self) -> [DVec2; 4] {
        [self.min, DVec2::new(self.max.x, self.min.y), self.max, DVec2::new(self.min.x, self.max.y)]
    }

    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    pub fn meets(self, other: Self) -> bool {
        (self.min.cmple(other.max) & other.min.cmple(self.max)).all()
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub from: DVec2,
    pub to: DVec2,
}

impl Edge {
    pub fn rect(&self) -> Rect {
        Rect::at(self.from).union(Rect::at(self.to))
    }

    /// Positive if the point is to the left of the edge, negative if to the right.
    fn side(&self, point: DVec2) -> f64 {
        (self.to - self.from).perp_dot(point - self.from)
    }

    /// Whether a ray from the point to the east crosses the edge. Of its ends, only the lower one counts.
    #[inline]
    pub fn is_east_of(&self, point: DVec2) -> bool {
        let rises = self.to.y > point.y;
        rises != (self.from.y > point.y) && rises == (self.side(point) > 0.0)
    }

    /// The way to a point from the nearest one of the edge.
    #[inline]
    pub fn offset(&self, point: DVec2) -> DVec2 {
        beyond(self.to - self.from, point - self.from)
    }

    /// The distance to a point in metres, given the metres in a unit of x and y.
    #[inline]
    pub fn distance(&self, point: DVec2, metres: DVec2) -> f64 {
        beyond((self.to - self.from) * metres, (point - self.from) * metres).length()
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

/// The way to a point from the nearest one on the segment between the origin and `end`.
#[inline]
fn beyond(end: DVec2, point: DVec2) -> DVec2 {
    let squared = end.length_squared();
    point - end * if squared > 0.0 { (point.dot(end) / squared).clamp(0.0, 1.0) } else { 0.0 }
}
