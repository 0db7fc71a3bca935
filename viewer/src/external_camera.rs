//! Copies of the cloud that stand in a room, and the eyes that see them there.
//!
//! The room is WebXR's: metres, with y up and views along −z. Rather than move the cloud into the room, the
//! head is moved into the site, once for each copy. The usual rule then chooses points from there, and both
//! eyes draw that one choice.

use std::f64::consts::FRAC_PI_2;

use clod_core::view::Frustum;
use glam::{DMat3, DMat4, DVec2, DVec3, DVec4, UVec2, Vec3Swizzles};
use serde::Deserialize;

use crate::camera::Lens;

/// The angle that stands in for a CSS pixel, where the display's own pixels are finer.
const PIXEL_ANGLE: f64 = 0.0013;

/// An eye lies beside the head's middle, so it sees past the head's frustum, up to this many metres away.
const CLOSEST: f64 = 0.2;

/// A copy of the cloud.
#[derive(Deserialize)]
pub struct Model {
    /// A world position, and where in the room it lies.
    anchor: [f64; 3],
    at: [f64; 3],
    /// Radians anticlockwise, seen from above. With none, north is along −z.
    turn: f64,
    /// Metres of the room in one shown metre.
    pub scale: f64,
}

impl Model {
    fn room_from_site(&self) -> DMat3 {
        DMat3::from_rotation_y(self.turn) * DMat3::from_rotation_x(-FRAC_PI_2)
    }
}

#[derive(Deserialize)]
pub struct Eye {
    pose: [f64; 16],
    projection: [f64; 16],
    size: [u32; 2],
}

impl Eye {
    pub fn size(&self) -> UVec2 {
        self.size.into()
    }

    /// A lens with pixels as large as this eye's. `scale` is the shown metres in one world unit.
    pub fn lens(&self, scale: DVec3) -> Lens {
        let (size, spread) = (self.size().as_dvec2(), 1.0 / self.projection[5]);
        let pixel_ratio = (PIXEL_ANGLE * size.y / (2.0 * spread)).clamp(1.0, 2.0);
        Lens { scale, size: size / pixel_ratio, fov: 2.0 * spread.atan(), orthographic: false }
    }

    /// The corners of its view at a depth, in the room. The view need not be symmetric.
    fn corners(&self, depth: f64) -> [DVec3; 4] {
        let (matrix, pose) = (&self.projection, DMat4::from_cols_array(&self.pose));
        [(-1.0, -1.0), (1.0, -1.0), (-1.0, 1.0), (1.0, 1.0)].map(|(x, y)| {
            let ray = DVec3::new((x + matrix[8]) / matrix[0], (y + matrix[9]) / matrix[5], -1.0);
            pose.transform_point3(ray * depth)
        })
    }
}

/// One moment in the room. `www/xr/index.js` writes it.
#[derive(Default, Deserialize)]
pub struct Sight {
    head: [f64; 16],
    pub eyes: Vec<Eye>,
    pub models: Vec<Model>,
}

impl Sight {
    /// All that the eyes see of a model, from the head's position in the site.
    pub fn frustum(&self, model: &Model, scale: DVec3) -> Frustum {
        let head = DMat4::from_cols_array(&self.head);
        let (head_from_room, site_from_room) = (head.inverse(), model.room_from_site().transpose());
        let corners = self.eyes.iter().flat_map(|eye| [eye.corners(CLOSEST), eye.corners(1e6)]).flatten();
        let spread = corners
            .map(|corner| head_from_room.transform_point3(corner))
            .map(|corner| corner.xy().abs() / (-corner.z).max(0.1 * corner.length()))
            .fold(DVec2::splat(0.01), DVec2::max);
        let offset = site_from_room * (head.w_axis.truncate() - DVec3::from(model.at)) / model.scale;
        let axes = [head.x_axis, head.y_axis, -head.z_axis].map(|axis| site_from_room * axis.truncate());
        Frustum::perspective(DVec3::from(model.anchor) + offset / scale, scale, axes, spread.into())
    }

    /// Takes offsets from the head to an eye's picture. Depths are in the room's metres, which all models share.
    pub fn clip_from_offset(&self, model: &Model, eye: &Eye) -> DMat4 {
        let mut room_from_offset = DMat4::from_mat3(model.room_from_site() * model.scale);
        room_from_offset.w_axis = DVec4::from_slice(&self.head[12..]);
        let eye_from_room = DMat4::from_cols_array(&eye.pose).inverse();
        let clip = DMat4::from_cols_array(&eye.projection) * eye_from_room * room_from_offset;
        DMat4::from_cols(clip.row(0), clip.row(1), clip.row(3), clip.row(3)).transpose()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Eyes that look along −z from a height of 1.5 m, each seeing further to its own side.
    fn headset() -> Sight {
        let at = |x| DMat4::from_translation(DVec3::new(x, 1.5, 0.0)).to_cols_array();
        let eye = |side: f64| Eye {
            pose: at(0.03 * side),
            projection: [1., 0., 0., 0., 0., 1., 0., 0., 0.25 * side, 0., -1., -1., 0., 0., -0.2, 0.],
            size: [100, 100],
        };
        Sight { head: at(0.0), eyes: vec![eye(-1.0), eye(1.0)], models: Vec::new() }
    }

    #[test]
    fn a_point_of_a_turned_model_is_seen_where_it_stands() {
        let model = Model { anchor: [5e5, 6e6, 0.0], at: [0.0, 1.0, -2.0], turn: FRAC_PI_2, scale: 0.01 };
        let (sight, scale) = (headset(), DVec3::new(1.0, 1.0, 0.5));
        // North has turned to the left, and east away: this lies at (−1, 2, −4).
        let offset = sight.frustum(&model, scale).offset(DVec3::new(5e5 + 200.0, 6e6 + 100.0, 200.0));
        let clip = sight.clip_from_offset(&model, &sight.eyes[1]) * offset.extend(1.0);
        assert!(clip.abs_diff_eq(DVec4::new(-1.03 - 1.0, 0.5, 4.0, 4.0), 1e-6), "{clip}");
    }

    #[test]
    fn the_head_chooses_all_that_either_eye_sees() {
        let model = Model { anchor: [0.0; 3], at: [0.0; 3], turn: 0.0, scale: 1.0 };
        let frustum = headset().frustum(&model, DVec3::ONE);
        let is_chosen = |east, north| frustum.contains(frustum.offset(DVec3::new(east, north, 1.5)));
        assert!(is_chosen(0.03 + 1.24 * 0.3, 0.3) && is_chosen(-124.0, 100.0));
        assert!(!is_chosen(150.0, 100.0) && !is_chosen(0.0, -1.0));
    }
}
