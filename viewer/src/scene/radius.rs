//! The outline that the shader gives a point. The twin of `spheroid_of` and `splat` in render/points.wgsl.

use glam::{DMat2, DVec2, DVec3};

use super::{Scene, Shown};
use crate::shape::Spheroid;

/// A radius over the spacing of points. Samples are irregular, so discs must overlap to close.
const CLOSING_RADIUS: f64 = 0.95;
const OPEN_RADIUS: f64 = 0.57;

/// The largest provisional shape, over the radius that the spacing in its block would give.
const MOST_PROVISIONAL: f64 = 1.1;

/// Of the radius that the rule gives: how thin a point of a surface may be.
const LEAST_THICKNESS: f64 = 0.4;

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

    /// A point as it is drawn, where the clip space has a `w`. Its radii are in CSS pixels.
    fn spheroid(&self, shown: &Shown, point: usize, position: DVec3, w: f64) -> (DVec3, DVec2) {
        let (look, frustum) = (&self.look, &self.chooser.frustum);
        let factor = if look.close_gaps { CLOSING_RADIUS } else { OPEN_RADIUS };
        let (by_block, shape) = (factor * self.least_spacing(shown), shown.splats.shapes.borrow().of(point));
        let thinned = frustum.distance(frustum.offset(position)) / self.threshold.exp2();
        let least = if look.discrete { 0.0 } else { factor * thinned };
        let (axis, radii) = match shape.spheroid().filter(|_| look.has_shapes()) {
            None => (DVec3::Z, DVec2::splat(by_block.max(least))),
            Some(Spheroid { axis, across, along }) => {
                let (axis, radii) = (axis.as_dvec3(), DVec2::new(across.into(), along.into()));
                let most = if shape.is_provisional() { MOST_PROVISIONAL * by_block } else { f64::INFINITY };
                let (ratio, radii) = (radii.y / radii.x, radii * (most / radii.max_element()).min(1.0));
                let tall = self.lens.scale.z / self.dataset.manifest().units.0[2];
                let axis =
                    axis * if ratio > 1.0 { DVec3::new(1.0, 1.0, tall) } else { DVec3::new(tall, tall, 1.0) };
                let stretch = match ratio {
                    ..=0.5 => DVec2::new(axis.length().sqrt(), 1.0),
                    ..=1.0 => DVec2::ONE,
                    _ => DVec2::new(1.0, axis.length()),
                };
                (
                    axis.normalize(),
                    (radii * stretch).max(least * DVec2::new(1.0, ratio.clamp(LEAST_THICKNESS, 1.0))),
                )
            }
        };
        let ([least, most], radii) = (self.radii(), radii * look.point_size / (w * self.lens.pixel()));
        (axis, (radii * (most / radii.max_element()).min(1.0)).max(DVec2::splat(least)))
    }

    /// For a pixel that lies `apart` from a point: the square of its place in the point's outline, which is 1 on
    /// the rim, and the point's radius in pixels.
    pub(super) fn place_in_outline(
        &self,
        shown: &Shown,
        point: usize,
        position: DVec3,
        apart: DVec2,
    ) -> (f64, f64) {
        let clip_from_offset = self.frustum.clip_from_offset();
        let clip = clip_from_offset * self.frustum.offset(position).extend(1.0);
        let (axis, radii) = self.spheroid(shown, point, position, clip.w);
        // What a step of one pixel's length in the world makes on the screen, to the right and down.
        let [right, down] = [(0, 1.0), (1, -1.0)].map(|(row, sign)| {
            let change = clip_from_offset.row(row) - clip[row] / clip.w * clip_from_offset.row(3);
            change.truncate() * sign * self.lens.size[row] / 2.0 * self.lens.pixel()
        });
        // A finger or a cursor is not finer than a pixel.
        let [across, along] = radii.max(DVec2::ONE).to_array().map(|it| it * it);
        let extent = |a: DVec3, b: DVec3| across * a.dot(b) + (along - across) * a.dot(axis) * b.dot(axis);
        let both = extent(right, down);
        let extents = DMat2::from_cols_array(&[extent(right, right), both, both, extent(down, down)]);
        (apart.dot(extents.inverse() * apart), across.sqrt())
    }
}
