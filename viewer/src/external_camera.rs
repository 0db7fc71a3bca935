//! A camera that someone else moves, in a space of their own: a headset in a room, or the camera of a 3-D scene.
//!
//! Its matrices are WebGL's: by columns, with views along −z. Rather than move the cloud into that space, the
//! camera is moved into the site, once for each copy of the cloud. The usual rule then chooses points from
//! there, and all eyes draw that one choice.

use clod_core::view::Frustum;
use glam::{DMat4, DVec2, DVec3, UVec2, Vec3Swizzles};
use serde::Deserialize;

use crate::camera::Lens;

/// An eye lies beside the head's middle, so it sees past the head's frustum, up to this far away.
const CLOSEST: f64 = 0.2;

#[derive(Clone, Copy, Default, Deserialize)]
#[cfg_attr(target_arch = "wasm32", derive(tsify::Tsify), tsify(type = "Iterable<number>"))]
#[serde(try_from = "Vec<f64>")]
struct Matrix(DMat4);

impl TryFrom<Vec<f64>> for Matrix {
    type Error = &'static str;

    fn try_from(numbers: Vec<f64>) -> Result<Self, Self::Error> {
        (numbers.len() == 16).then(|| Self(DMat4::from_cols_slice(&numbers))).ok_or("a matrix has 16 numbers")
    }
}

/// Where a copy of the cloud stands.
#[derive(Deserialize)]
#[cfg_attr(target_arch = "wasm32", derive(tsify::Tsify))]
pub struct Placement {
    /// A world position.
    anchor: [f64; 3],
    /// Takes shown metres east, north and up from the anchor to the camera's space. It scales all axes alike.
    matrix: Matrix,
}

#[derive(Deserialize)]
#[cfg_attr(target_arch = "wasm32", derive(tsify::Tsify))]
#[serde(rename_all = "camelCase")]
pub struct Eye {
    pose: Matrix,
    /// A perspective one. It need not be symmetric.
    projection: Matrix,
    /// Left, bottom, width and height, in device pixels.
    viewport: [u32; 4],
    /// Device pixels in one CSS pixel.
    pixel_ratio: f64,
}

impl Eye {
    /// The corner and the size.
    pub fn viewport(&self) -> [UVec2; 2] {
        let [x, y, width, height] = self.viewport;
        [UVec2::new(x, y), UVec2::new(width, height).max(UVec2::ONE)]
    }

    pub fn projection(&self) -> DMat4 {
        self.projection.0
    }

    /// A lens with pixels as large as this eye's. `scale` is the shown metres in one world unit.
    pub fn lens(&self, scale: DVec3) -> Lens {
        let (size, spread) = (self.viewport()[1].as_dvec2(), 1.0 / self.projection.0.y_axis.y);
        Lens { scale, size: size / self.pixel_ratio, fov: 2.0 * spread.atan(), orthographic: false }
    }

    /// The corners of its view at a depth.
    fn corners(&self, depth: f64) -> [DVec3; 4] {
        let (matrix, pose) = (self.projection.0.to_cols_array(), self.pose.0);
        [(-1.0, -1.0), (1.0, -1.0), (-1.0, 1.0), (1.0, 1.0)].map(|(x, y)| {
            let ray = DVec3::new((x + matrix[8]) / matrix[0], (y + matrix[9]) / matrix[5], -1.0);
            pose.transform_point3(ray * depth)
        })
    }
}

/// The camera and the cloud's copies in one frame.
#[derive(Default, Deserialize)]
#[cfg_attr(target_arch = "wasm32", derive(tsify::Tsify))]
pub struct ExternalCamera {
    /// The pose from which points are chosen: between the eyes, or that of the only one.
    head: Matrix,
    pub eyes: Vec<Eye>,
    pub placements: Vec<Placement>,
}

impl ExternalCamera {
    /// All that the eyes see of a copy, from the head's position in the site.
    pub fn frustum(&self, placement: &Placement, scale: DVec3) -> Frustum {
        let head_from_space = self.head.0.inverse();
        let corners = self.eyes.iter().flat_map(|eye| [eye.corners(CLOSEST), eye.corners(1e6)]).flatten();
        let spread = corners
            .map(|corner| head_from_space.transform_point3(corner))
            .map(|corner| corner.xy().abs() / (-corner.z).max(0.1 * corner.length()))
            .fold(DVec2::splat(0.01), DVec2::max);
        let head = placement.matrix.0.inverse() * self.head.0;
        let axes = [head.x_axis, head.y_axis, -head.z_axis].map(|axis| axis.truncate().normalize());
        Frustum::perspective(
            DVec3::from(placement.anchor) + head.w_axis.truncate() / scale,
            scale,
            axes,
            spread.into(),
        )
    }

    /// Takes offsets from the head to an eye's picture. Depths are in the camera's units, which all copies share.
    pub fn clip_from_offset(&self, placement: &Placement, eye: &Eye) -> DMat4 {
        let mut space_from_offset = placement.matrix.0;
        space_from_offset.w_axis = self.head.0.w_axis;
        let clip = eye.projection() * eye.pose.0.inverse() * space_from_offset;
        DMat4::from_cols(clip.row(0), clip.row(1), clip.row(3), clip.row(3)).transpose()
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use glam::{DQuat, DVec4};

    use super::*;

    /// In a room with y up. Without a turn, north is along −z.
    fn placed(anchor: [f64; 3], at: [f64; 3], turn: f64, scale: f64) -> Placement {
        let rotation = DQuat::from_rotation_y(turn) * DQuat::from_rotation_x(-FRAC_PI_2);
        let matrix = DMat4::from_scale_rotation_translation(DVec3::splat(scale), rotation, at.into());
        Placement { anchor, matrix: Matrix(matrix) }
    }

    /// Eyes that look along −z from a height of 1.5 m, each seeing further to its own side.
    fn headset() -> ExternalCamera {
        let at = |x| Matrix(DMat4::from_translation(DVec3::new(x, 1.5, 0.0)));
        let eye = |side: f64| Eye {
            pose: at(0.03 * side),
            projection: Matrix(DMat4::from_cols_array(&[
                1.,
                0.,
                0.,
                0.,
                0.,
                1.,
                0.,
                0.,
                0.25 * side,
                0.,
                -1.,
                -1.,
                0.,
                0.,
                -0.2,
                0.,
            ])),
            viewport: [0, 0, 100, 100],
            pixel_ratio: 1.0,
        };
        ExternalCamera { head: at(0.0), eyes: vec![eye(-1.0), eye(1.0)], placements: Vec::new() }
    }

    #[test]
    fn a_point_of_a_turned_model_is_seen_where_it_stands() {
        let model = placed([5e5, 6e6, 0.0], [0.0, 1.0, -2.0], FRAC_PI_2, 0.01);
        let (camera, scale) = (headset(), DVec3::new(1.0, 1.0, 0.5));
        // North has turned to the left, and east away: this lies at (−1, 2, −4).
        let offset = camera.frustum(&model, scale).offset(DVec3::new(5e5 + 200.0, 6e6 + 100.0, 200.0));
        let clip = camera.clip_from_offset(&model, &camera.eyes[1]) * offset.extend(1.0);
        assert!(clip.abs_diff_eq(DVec4::new(-1.03 - 1.0, 0.5, 4.0, 4.0), 1e-6), "{clip}");
    }

    #[test]
    fn the_head_chooses_all_that_either_eye_sees() {
        let model = placed([0.0; 3], [0.0; 3], 0.0, 1.0);
        let frustum = headset().frustum(&model, DVec3::ONE);
        let is_chosen = |east, north| frustum.contains(frustum.offset(DVec3::new(east, north, 1.5)));
        assert!(is_chosen(0.03 + 1.24 * 0.3, 0.3) && is_chosen(-124.0, 100.0));
        assert!(!is_chosen(150.0, 100.0) && !is_chosen(0.0, -1.0));
    }
}
