//! Keeps a visitor on the map from sinking under the ground, and from drifting off the cloud.
//!
//! Each limit only holds back a step that would cross it. A camera that a script has put beyond a limit is
//! not pulled back, and moves freely until it has returned.

use clod_core::space::Bounds;
use glam::{DVec2, DVec3, Vec3Swizzles};

use super::{Focus, Gesture, Navigator};
use crate::camera::{Camera, Pose};

/// The camera stays as far above the ground as its points lie apart, but at most this share of its distance
/// from the target.
const CLEARANCE: f64 = 0.05;

/// Keys and coasting may go past the edge of the cloud by this share of the distance from the target.
const OVERRUN: f64 = 0.1;

/// Ground that is not classified, and rises more steeply than this, may as well be a ceiling.
const STEEPEST: f64 = 2.0;

#[derive(Clone, Copy, Debug)]
pub struct Ground {
    /// In world units.
    pub height: f64,
    /// How far around the points lie that tell of it, in metres.
    pub radius: f64,
    pub is_classified: bool,
}

impl Ground {
    /// In shown metres, for a camera at a distance from its target.
    fn clearance(&self, distance: f64) -> f64 {
        self.radius.min(CLEARANCE * distance)
    }
}

impl Navigator {
    /// Takes back as much of the step from `before` as went under the ground.
    pub fn stay_above(&mut self, before: Camera, ground_at: impl Fn(DVec3) -> Option<Ground>) {
        if self.is_free || !self.has_strayed {
            return;
        }
        let pivot = self.grip.map_or(self.camera.target, |grip| grip.pivot);
        let (old, new) = (before.pose(&self.lens).pitch, self.pose().pitch);
        if self.lens.orthographic {
            // Only the direction shows, and a level one is of use for sections.
            if new > old.max(0.0) + 1e-9 {
                self.turn(pivot, 0.0, old.max(0.0) - new);
            }
            return;
        }
        let Some(mut floor) = self.floor(before, &ground_at) else { return };
        if new > old + 1e-9 && self.camera.position.z < floor {
            // Tilting back keeps the pivot in its place on screen, which lifting would not.
            let (tilted, mut back, mut step) = (self.camera, new - old, new - old);
            for _ in 0..12 {
                (self.camera, step) = (tilted, step / 2.0);
                self.turn(pivot, 0.0, step - back);
                back -= if self.camera.position.z >= floor { step } else { 0.0 };
            }
            self.camera = tilted;
            self.turn(pivot, 0.0, -back);
            floor = self.floor(before, &ground_at).unwrap_or(floor);
        }
        self.camera = self.camera.shifted(DVec3::Z * (floor - self.camera.position.z).max(0.0));
    }

    /// The camera that looks at a point from `share` of the present distance, in the present direction.
    pub fn approach(&self, focus: Focus, share: f64, ground_at: impl Fn(DVec3) -> Option<Ground>) -> Camera {
        let reach = self.reach(focus.position);
        let distance = (share * reach).max(self.nearest(Some(focus)).min(reach));
        let mut camera = Pose { target: focus.position, distance, ..self.pose() }.camera(&self.lens);
        if let Some(ground) = ground_at(camera.position).filter(|_| !self.is_free && !self.lens.orthographic)
        {
            // Up to the point's own level at most, where the ground is not sure to be no ceiling.
            let floor = ground.height + ground.clearance(distance) / self.lens.scale.z;
            let is_sure = ground.is_classified
                && ground_at(self.camera.position).is_none_or(|it| !self.is_under(self.camera.position, it));
            camera.position.z =
                camera.position.z.max(if is_sure { floor } else { floor.min(focus.position.z) });
        }
        camera
    }

    fn is_under(&self, position: DVec3, ground: Ground) -> bool {
        (ground.height - position.z) * self.lens.scale.z > ground.clearance(self.pose().distance)
    }

    /// The least world height at which a step from `before` may end.
    fn floor(&self, before: Camera, ground_at: impl Fn(DVec3) -> Option<Ground>) -> Option<f64> {
        let (from, to, scale) = (before.position, self.camera.position, self.lens.scale);
        let ground = ground_at(to)?;
        let clearance = ground.clearance(self.pose().distance) / scale.z;
        if to.z >= ground.height + clearance {
            return None;
        }
        let left = ground_at(from).unwrap_or(ground);
        let above = from.z - left.height;
        let run = ((to - from) * scale).xy().length() + ground.radius;
        let is_ceiling = !ground.is_classified && (ground.height - from.z) * scale.z > STEEPEST * run;
        (!self.is_under(from, left) && !is_ceiling).then_some(ground.height + clearance.min(above.max(0.0)))
    }

    /// Takes back as much of the step from `before` as led the ground in view away from the cloud.
    pub fn stay_near(&mut self, before: Camera, cloud: Bounds) {
        // What the cursor holds, it may take anywhere.
        let is_coasting =
            self.grip.is_some_and(|grip| grip.coasting.is_some() && grip.gesture != Gesture::Orbit);
        if self.is_free || !(is_coasting || self.steering.is_some_and(|(keys, _)| keys.walks())) {
            return;
        }
        let lens = &self.lens;
        // By how much the ground between the target and the lower part of the view misses the cloud.
        let miss = |camera: Camera| {
            let lower = camera.at_height(lens, lens.size * DVec2::new(0.5, 0.75), camera.target.z);
            let (near, far) = (lower.unwrap_or(camera.position).xy(), camera.target.xy());
            let margin = OVERRUN * camera.pose(lens).distance / lens.scale.xy();
            let (min, max) = (DVec3::from(cloud.min).xy() - margin, DVec3::from(cloud.max).xy() + margin);
            (near.min(far) - max).max(DVec2::ZERO) + (near.max(far) - min).min(DVec2::ZERO)
        };
        let (allowed, missed) = (miss(before), miss(self.camera));
        let excess = missed - missed.clamp(allowed.min(DVec2::ZERO), allowed.max(DVec2::ZERO));
        self.camera = self.camera.shifted(-excess.extend(0.0));
    }
}
