//! How large the shader draws a point. The twin of `spheroid_of` in render/points.wgsl.

use glam::DVec3;

use super::{Scene, Shown};

/// A radius over the spacing of points. Samples are irregular, so discs must overlap to close.
const CLOSING_RADIUS: f64 = 0.95;
const OPEN_RADIUS: f64 = 0.57;

/// The largest provisional shape, over the radius that the spacing in its block would give.
const MOST_PROVISIONAL: f64 = 1.1;

/// The limits of a point's radius in CSS pixels, before the visitor's own factor.
const RADII: [f64; 2] = [0.7, 48.0];

impl Scene {
    /// The limits of a point's radius in CSS pixels.
    pub fn radii(&self) -> [f64; 2] {
        RADII.map(|limit| limit * self.look.point_size)
    }

    /// The spacing that a slice's points are sized for until they have shapes, however many the rule keeps.
    pub fn least_spacing(&self, shown: &Shown) -> f64 {
        if self.look.close_gaps || self.look.discrete { shown.spacing } else { 0.0 }
    }

    /// In CSS pixels, where the clip space has a `w`: the radius of a point across its axis.
    pub(super) fn radius(&self, shown: &Shown, point: usize, position: DVec3, w: f64) -> f64 {
        let (look, frustum) = (&self.look, &self.chooser.frustum);
        let factor = if look.close_gaps { CLOSING_RADIUS } else { OPEN_RADIUS };
        let (by_block, shape) = (factor * self.least_spacing(shown), shown.splats.shapes.borrow().of(point));
        let own = shape.spheroid().filter(|_| look.has_shapes()).map_or(by_block, |spheroid| {
            let most = if shape.is_provisional() { MOST_PROVISIONAL * by_block } else { f64::INFINITY };
            f64::from(spheroid.across) * (most / f64::from(spheroid.across.max(spheroid.along))).min(1.0)
        });
        let thinned = frustum.distance(frustum.offset(position)) / self.threshold.exp2();
        let metres = if look.discrete { own } else { own.max(factor * thinned) };
        let [least, most] = self.radii();
        (metres * look.point_size / (w * self.lens.pixel())).clamp(least, most)
    }
}
