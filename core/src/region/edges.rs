//! The edges of polygons and lines.

use glam::DVec2;

use crate::space::Rect;

#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub from: DVec2,
    pub to: DVec2,
}

impl Edge {
    pub fn rect(&self) -> Rect {
        Rect { min: self.from.min(self.to).into(), max: self.from.max(self.to).into() }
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
        let corners = rect.corners().map(DVec2::from);
        let sides = corners.map(|corner| self.side(corner));
        let is_clear = sides.iter().all(|&side| side > 0.0) || sides.iter().all(|&side| side < 0.0);
        if !is_clear && self.rect().meets(&rect) {
            return 0.0;
        }
        let ends =
            [self.from, self.to].map(|end| ((end - end.max(corners[0]).min(corners[2])) * metres).length());
        let corners = corners.map(|corner| self.distance(corner, metres));
        ends.into_iter().chain(corners).fold(f64::INFINITY, f64::min)
    }
}

/// The way to a point from the nearest one on the segment between the origin and `end`.
#[inline]
fn beyond(end: DVec2, point: DVec2) -> DVec2 {
    let squared = end.length_squared();
    point - end * if squared > 0.0 { (point.dot(end) / squared).clamp(0.0, 1.0) } else { 0.0 }
}
