//! The view that a site opens with, unless its publisher has chosen one.

use glam::{DVec2, DVec3, Vec3Swizzles};

use crate::space::Bounds;

/// A cloud of a single position is framed as if it reached this many metres to each side.
const AROUND_A_POINT: f64 = 3.0;

/// The share of the picture that the outline fills, in the direction in which it fits tightest.
const FILL: f64 = 0.9;

/// The eye and the target of an oblique view from the south-south-west that has some points in its middle.
///
/// World units are `scale` metres long. `spread` is half the width and half the height of the view at a
/// depth of 1.
pub fn first_view(outline: &[[f64; 3]], scale: DVec3, spread: DVec2) -> [DVec3; 2] {
    let bounds = Bounds::around(outline.iter().copied());
    let (centre, half) = (DVec3::from(bounds.centre()), DVec3::from(bounds.size()) * scale / 2.0);
    let corners: Vec<DVec3> = match half == DVec3::ZERO {
        true => [DVec3::X, DVec3::Y, DVec3::NEG_X, DVec3::NEG_Y].map(|way| way * AROUND_A_POINT).into(),
        false => outline.iter().map(|&corner| (DVec3::from(corner) - centre) * scale).collect(),
    };
    // A tree or a facade is best seen from the side, a landscape from above.
    let pitch: f64 = if half.z > 0.5 * half.xy().max_element() { -20.0 } else { -40.0 };
    let ((east, north), (rise, run)) = (20f64.to_radians().sin_cos(), pitch.to_radians().sin_cos());
    let (right, forward) = (DVec3::new(north, -east, 0.0), DVec3::new(east * run, north * run, rise));
    let up = right.cross(forward);

    // Each side of the frustum is moved in until it touches a corner. Opposite sides then meet at the eye,
    // which is not in line with the box's centre: near corners look larger than far ones.
    let [across, upward] = [(right, FILL * spread.x), (up, FILL * spread.y)].map(|(axis, spread)| {
        let reach =
            |side: DVec3| corners.iter().map(|it| it.dot(side - forward * spread)).fold(f64::MIN, f64::max);
        let (one, other) = (reach(axis), reach(-axis));
        (axis * (one - other) / 2.0, (one + other) / 2.0 / spread)
    });
    // A line of points along the gaze would fit with the eye on top of it.
    let nearest = corners.iter().map(|it| -it.dot(forward)).fold(0.0, f64::max);
    let distance = across.1.max(upward.1).max(nearest + 0.25 * half.length());
    // Seen from there, the middle of what shows is found in a few rounds.
    let mut aside = across.0 + upward.0;
    for _ in 0..4 {
        for axis in [right, up] {
            let slopes = corners.iter().map(|it| (*it - aside).dot(axis) / (it.dot(forward) + distance));
            let (low, high) =
                slopes.fold((f64::MAX, f64::MIN), |(low, high), it| (low.min(it), high.max(it)));
            aside += axis * low.midpoint(high) * (distance - nearest).midpoint(distance);
        }
    }
    // The target is where the line of sight passes the middle height of the box.
    let beyond = (-aside.z / rise).max(-distance / 2.0);
    [-distance, beyond].map(|along| centre + (aside + forward * along) / scale)
}
