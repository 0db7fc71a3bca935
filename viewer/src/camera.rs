//! Where the visitor stands and looks, and how that maps to pixels.
//!
//! A [`Camera`] is kept in world coordinates, as scripts get and set it. Angles and lengths only make sense
//! in *shown* space, where every axis is in metres and heights are exaggerated; the [`Lens`] leads there.

use std::f64::consts::FRAC_PI_2;

use clod_core::view::{Frustum, first_view};
use glam::{DVec2, DVec3, Vec3Swizzles, Vec4Swizzles};

/// The limits of the distance between camera and target, in shown metres.
pub const DISTANCES: [f64; 2] = [1e-4, 1e9];

/// All that turns a camera into a picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lens {
    /// Shown metres in one world unit.
    pub scale: DVec3,
    /// The size of the picture in CSS pixels.
    pub size: DVec2,
    /// The vertical field of view in radians.
    pub fov: f64,
    pub orthographic: bool,
}

impl Default for Lens {
    fn default() -> Self {
        Self { scale: DVec3::ONE, size: DVec2::ONE, fov: 60f64.to_radians(), orthographic: false }
    }
}

impl Lens {
    /// Half the width and half the height of the view at a depth of 1.
    fn spread(&self) -> DVec2 {
        self.size / self.size.y * (self.fov / 2.0).tan()
    }

    /// The length of a pixel at a depth of 1.
    pub fn pixel(&self) -> f64 {
        2.0 * self.spread().y / self.size.y
    }

    /// The pixel at clip coordinates that have been divided by w.
    pub fn pixel_at(&self, clip: DVec2) -> DVec2 {
        DVec2::new(1.0 + clip.x, 1.0 - clip.y) * self.size / 2.0
    }
}

/// A camera as it turns round its target.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose {
    pub target: DVec3,
    /// In shown metres.
    pub distance: f64,
    /// Radians clockwise from north.
    pub heading: f64,
    /// Radians above the horizon.
    pub pitch: f64,
}

impl Pose {
    /// The unit vectors to the right, up and forward.
    pub fn axes(&self) -> [DVec3; 3] {
        let ((east, north), (rise, run)) = (self.heading.sin_cos(), self.pitch.sin_cos());
        let (right, forward) = (DVec3::new(north, -east, 0.0), DVec3::new(east * run, north * run, rise));
        [right, right.cross(forward), forward]
    }

    pub fn camera(&self, lens: &Lens) -> Camera {
        let position = self.target - self.axes()[2] * self.distance / lens.scale;
        Camera { position, target: self.target, heading: self.heading }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Camera {
    pub position: DVec3,
    pub target: DVec3,
    /// Which way is up in the picture when the view is vertical, and the two positions cannot tell.
    pub heading: f64,
}

impl Camera {
    pub fn new(position: DVec3, target: DVec3) -> Self {
        Self { position, target, heading: 0.0 }
    }

    /// The view that a cloud with this outline is first seen in.
    pub fn framing(outline: &[[f64; 3]], lens: &Lens) -> Self {
        let [position, target] = first_view(outline, lens.scale, lens.spread());
        Self::new(position, target)
    }

    pub fn pose(&self, lens: &Lens) -> Pose {
        let gaze = (self.target - self.position) * lens.scale;
        let (distance, run) = (gaze.length().max(DISTANCES[0]), gaze.xy().length());
        // Far from the origin, rounding alone moves a position sideways.
        let rounding = 64.0 * f64::EPSILON * (self.target * lens.scale).abs().max_element();
        let (heading, pitch) = if run > rounding.max(1e-9 * distance) {
            (gaze.x.atan2(gaze.y), gaze.z.atan2(run))
        } else {
            (self.heading, if gaze.z > 0.0 { FRAC_PI_2 } else { -FRAC_PI_2 })
        };
        Pose { target: self.target, distance, heading, pitch }
    }

    pub fn frustum(&self, lens: &Lens) -> Frustum {
        let (pose, spread) = (self.pose(lens), lens.spread().into());
        if lens.orthographic {
            Frustum::orthographic(self.position, lens.scale, pose.axes(), spread, pose.distance)
        } else {
            Frustum::perspective(self.position, lens.scale, pose.axes(), spread)
        }
    }

    /// The world position at a pixel and a depth.
    pub fn at_depth(&self, lens: &Lens, pixel: DVec2, depth: f64) -> DVec3 {
        let pose = self.pose(lens);
        let [right, up, forward] = pose.axes();
        let aside =
            (pixel - lens.size / 2.0) * lens.pixel() * if lens.orthographic { pose.distance } else { depth };
        self.position + (right * aside.x - up * aside.y + forward * depth) / lens.scale
    }

    /// How far in front of the camera a world position lies.
    pub fn depth_of(&self, lens: &Lens, position: DVec3) -> f64 {
        ((position - self.position) * lens.scale).dot(self.pose(lens).axes()[2])
    }

    /// Where the ray through a pixel meets the level plane at world height `z`.
    pub fn at_height(&self, lens: &Lens, pixel: DVec2, z: f64) -> Option<DVec3> {
        let reach = self.pose(lens).distance;
        let [start, end] = [0.0, reach].map(|depth| self.at_depth(lens, pixel, depth));
        let along = (z - start.z) / (end.z - start.z);
        (along.is_finite() && (along > 0.0 || lens.orthographic)).then(|| start.lerp(end, along).with_z(z))
    }

    /// The pixels at the ends of a line, which is cut where it passes behind the camera.
    pub fn project(&self, lens: &Lens, line: [DVec3; 2]) -> Option<[DVec2; 2]> {
        let frustum = self.frustum(lens);
        let [a, b] = line.map(|end| frustum.clip_from_offset() * frustum.offset(end).extend(1.0));
        let near = 1e-4 * a.w.max(b.w);
        (near > 0.0).then(|| {
            [(a, b), (b, a)].map(|(end, other)| {
                let end =
                    if end.w < near { end.lerp(other, (near - end.w) / (other.w - end.w)) } else { end };
                lens.pixel_at(end.xy() / end.w)
            })
        })
    }

    /// The same view from a position that has moved by a world offset.
    pub fn shifted(self, by: DVec3) -> Self {
        Self { position: self.position + by, target: self.target + by, ..self }
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    /// Heights in feet, 6,000 km from the origin.
    pub fn far_view() -> (Camera, Lens) {
        let lens =
            Lens { scale: DVec3::new(1.0, 1.0, 0.3048), size: DVec2::new(800.0, 500.0), ..Lens::default() };
        let target = DVec3::new(5e5, 6e6, 30.0);
        (Camera::new(target + DVec3::new(-40.0, -90.0, 250.0), target), lens)
    }

    pub fn pixel_of(camera: &Camera, lens: &Lens, position: DVec3) -> DVec2 {
        camera.project(lens, [position; 2]).unwrap()[0]
    }

    #[test]
    fn pixels_and_positions_round_trip_in_both_projections() {
        let (camera, lens) = far_view();
        for lens in [lens, Lens { orthographic: true, ..lens }] {
            let pixel = DVec2::new(123.0, 456.0);
            let ground = camera.at_height(&lens, pixel, 12.0).unwrap();
            assert!(pixel_of(&camera, &lens, ground).distance(pixel) < 1e-6);
            assert!(pixel_of(&camera, &lens, camera.target).distance(lens.size / 2.0) < 1e-6);
        }
    }

    #[test]
    fn looking_down_has_north_up_and_east_to_the_right() {
        let (_, lens) = far_view();
        let camera = Camera::new(DVec3::Z * 100.0, DVec3::ZERO);
        let aside = pixel_of(&camera, &lens, DVec3::new(1.0, 2.0, 0.0)) - lens.size / 2.0;
        assert!(aside.x > 0.0 && (aside.y + 2.0 * aside.x).abs() < 1e-9);
    }

    #[test]
    fn a_line_is_cut_behind_the_camera() {
        let (camera, lens) = (Camera::new(DVec3::Z, DVec3::new(0.0, 9.0, 1.0)), far_view().1);
        assert_eq!(camera.project(&lens, [DVec3::NEG_Y; 2]), None);
        let [behind, ahead] = camera.project(&lens, [DVec3::NEG_Y, DVec3::Y * 5.0]).unwrap();
        assert!(behind.y > lens.size.y && ahead.y > lens.size.y / 2.0 && ahead.y < lens.size.y);
    }

    #[test]
    fn the_first_view_just_holds_the_data() {
        let (_, lens) = far_view();
        let mut random = fastrand::Rng::with_seed(1);
        for size in [[900.0, 300.0, 100.0], [20.0, 2000.0, 5.0], [10.0, 10.0, 90.0]].repeat(20) {
            let outline: Vec<_> = (0..5).map(|_| size.map(|side: f64| side * random.f64())).collect();
            let camera = Camera::framing(&outline, &lens);
            let pixels = outline.iter().map(|&corner| pixel_of(&camera, &lens, corner.into()) / lens.size);
            let (low, high) =
                pixels.fold((DVec2::MAX, DVec2::MIN), |(low, high), it| (low.min(it), high.max(it)));
            assert!((0.6..0.95).contains(&(high - low).max_element()), "{outline:?}: {low} to {high}");
            assert!(low.midpoint(high).distance(DVec2::splat(0.5)) < 0.02, "{outline:?}: {low} to {high}");
        }
    }
}
