//! The view that a site opens with, unless its publisher has chosen one.

use glam::{BVec3, DVec2, DVec3, Vec3Swizzles};

use crate::space::Bounds;

/// How far the eye stands from a cloud of a single position, in metres.
const FROM_A_POINT: f64 = 10.0;

/// The eye of an oblique view from the south-south-west that looks at the middle of a box and just holds it.
///
/// World units are `scale` metres long. `spread` is half the width and half the height of the view at a
/// depth of 1.
pub fn first_eye(bounds: &Bounds, scale: DVec3, spread: DVec2) -> DVec3 {
    let half = DVec3::from(bounds.size()) * scale / 2.0;
    // A tree or a facade is best seen from the side, a landscape from above.
    let pitch: f64 = if half.z > 0.5 * half.xy().max_element() { -20.0 } else { -40.0 };
    let ((east, north), (rise, run)) = (20f64.to_radians().sin_cos(), pitch.to_radians().sin_cos());
    let (right, forward) = (DVec3::new(north, -east, 0.0), DVec3::new(east * run, north * run, rise));
    let distance_to_hold = |corner: u8| {
        let corner = DVec3::select(BVec3::new(corner & 1 > 0, corner & 2 > 0, corner & 4 > 0), half, -half);
        let aside = DVec2::new(corner.dot(right), corner.dot(right.cross(forward))).abs() / spread;
        aside.max_element() - corner.dot(forward)
    };
    let least = if half == DVec3::ZERO { FROM_A_POINT } else { 1e-2 };
    DVec3::from(bounds.centre()) - forward * (0..8).map(distance_to_hold).fold(least, f64::max) / scale
}
