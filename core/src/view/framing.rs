//! The view that a site opens with, unless its publisher has chosen one.

use glam::{BVec3, DVec2, DVec3, Vec3Swizzles};

use crate::space::Bounds;

/// A cloud of a single position is framed as if it reached this many metres to each side.
const AROUND_A_POINT: f64 = 3.0;

/// The share of the picture that the box fills, in the direction in which it fits tightest.
const FILL: f64 = 0.96;

/// The eye and the target of an oblique view from the south-south-west that has a box in its middle.
///
/// World units are `scale` metres long. `spread` is half the width and half the height of the view at a
/// depth of 1.
pub fn first_view(bounds: &Bounds, scale: DVec3, spread: DVec2) -> [DVec3; 2] {
    let half = DVec3::from(bounds.size()) * scale / 2.0;
    let half = if half == DVec3::ZERO { DVec3::new(AROUND_A_POINT, AROUND_A_POINT, 0.0) } else { half };
    // A tree or a facade is best seen from the side, a landscape from above.
    let pitch: f64 = if half.z > 0.5 * half.xy().max_element() { -20.0 } else { -40.0 };
    let ((east, north), (rise, run)) = (20f64.to_radians().sin_cos(), pitch.to_radians().sin_cos());
    let (right, forward) = (DVec3::new(north, -east, 0.0), DVec3::new(east * run, north * run, rise));
    let up = right.cross(forward);

    // Each side of the frustum is moved in until it touches a corner. Opposite sides then meet at the eye,
    // which is not in line with the box's centre: near corners look larger than far ones.
    let corners: [_; 8] =
        std::array::from_fn(|at| DVec3::select(BVec3::new(at & 1 > 0, at & 2 > 0, at & 4 > 0), half, -half));
    let [across, upward] = [(right, FILL * spread.x), (up, FILL * spread.y)].map(|(axis, spread)| {
        let reach =
            |side: DVec3| corners.iter().map(|it| it.dot(side - forward * spread)).fold(0.0, f64::max);
        let (one, other) = (reach(axis), reach(-axis));
        (axis * (one - other) / 2.0, (one + other) / 2.0 / spread)
    });
    let distance = across.1.max(upward.1);
    // From farther back than a pair of sides needs, the box looks less lopsided.
    let aside = (across.0 * across.1 + upward.0 * upward.1) / distance;
    // The target is where the line of sight passes the middle height of the box.
    let beyond = (-aside.z / rise).max(-distance / 2.0);
    [-distance, beyond].map(|along| DVec3::from(bounds.centre()) + (aside + forward * along) / scale)
}
