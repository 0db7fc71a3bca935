//! Finds the point under a pixel, by the sizes and depths that the shader gives to points.
//!
//! Only the few pages that the pixel's ray comes close to are looked into.

use clod_core::space::Bounds;
use glam::{DVec2, DVec3, Vec4Swizzles};

use super::{Scene, Shown};
use crate::splats::Page;

/// A pick that hits no point takes the nearest within this many CSS pixels.
const PICK_REACH: f64 = 6.0;

impl Scene {
    /// The point that is seen at a pixel, or else the nearest one close by.
    pub fn pick(&self, pixel: DVec2) -> Option<(&Shown, usize)> {
        let (lens, clip_from_offset, (factor, radii)) =
            (&self.lens, self.frustum.clip_from_offset(), self.sizing());
        let clip_of = |position| clip_from_offset * self.frustum.offset(position).extend(1.0);
        let reach = self.camera.pose(lens).distance;
        let [start, end] =
            [0.0, reach].map(|depth| self.frustum.offset(self.camera.at_depth(lens, pixel, depth)));
        let ray = (end - start).normalize();
        let radius_of = |shown: &Shown, position, w: f64| {
            let away = self.chooser.frustum.distance(self.chooser.frustum.offset(position));
            let spacing =
                shown.spacing.max(if self.look.discrete { 0.0 } else { away / self.threshold.exp2() });
            (factor * spacing / (w * lens.pixel())).clamp(radii[0], radii[1])
        };
        let is_near_ray = |shown: &Shown, [min, max]: [DVec3; 2]| {
            let (centre, extent) =
                (self.frustum.offset(min.midpoint(max)), ((max - min) * lens.scale).length() / 2.0);
            let w = self.frustum.distance(centre) + extent;
            let pixels = radius_of(shown, min, w).max(PICK_REACH);
            (centre - start).reject_from_normalized(ray).length() < extent + pixels * w * lens.pixel()
        };

        let side = (pixel.x - f64::from(self.look.swipe_at) * lens.size.x) as f32;
        let mut best = (None, (true, PICK_REACH));
        for shown in self.shown.iter().filter(|it| self.look.side_of(it.layer).unwrap_or(0.0) * side >= 0.0) {
            let (splats, Bounds { min, max }) = (&shown.splats, shown.splats.bounds());
            if !is_near_ray(shown, [min.into(), max.into()]) {
                continue;
            }
            let corners = |Page { middle, half }| {
                [middle - half, middle + half].map(|it| splats.position(it.as_uvec3()))
            };
            let pages =
                self.pages(shown).filter(|&(page, _)| is_near_ray(shown, corners(splats.pages[page])));
            for point in pages.flat_map(|(_, points)| points) {
                let position = splats.position(splats.texels[point].steps());
                let clip = clip_of(position);
                let apart = lens.pixel_at(clip.xy() / clip.w).distance(pixel);
                if clip.w <= 0.0 || apart > radii[1].max(PICK_REACH) {
                    continue;
                }
                let radius = radius_of(shown, position, clip.w).max(1.0);
                let bulge = apart * apart / radius * clip.w * lens.pixel();
                // Any point that covers the pixel beats those that miss it.
                let score = if apart <= radius { (false, clip.z + bulge) } else { (true, apart) };
                if score < best.1 && self.rank(shown, point).is_some() {
                    best = (Some((shown, point)), score);
                }
            }
        }
        best.0
    }

    pub fn surface_at(&self, pixel: DVec2) -> Option<DVec3> {
        self.pick(pixel).map(|(shown, point)| shown.splats.position(shown.splats.texels[point].steps()))
    }
}
