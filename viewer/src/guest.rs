//! The cloud as a guest in a map or a 3-D scene, whose owner has the camera.
//!
//! The owner gives one matrix, from the site to their clip space. It may stretch, shear and mirror, so the frustum is
//! read from its rows and not from a pose. A map's projection is no matrix, and adds a polynomial to it.

use clod_core::view::Frustum;
use glam::{DMat3, DMat4, DVec2, DVec3, DVec4, UVec2, Vec3Swizzles, Vec4Swizzles};
use serde::Deserialize;

use crate::camera::Lens;

/// How its owner sees the cloud. Lengths are shown metres east, north and up from the anchor.
#[derive(Deserialize)]
#[cfg_attr(target_arch = "wasm32", derive(tsify::Tsify))]
#[serde(rename_all = "camelCase")]
pub struct OwnerView {
    /// A world position.
    anchor: Vec<f64>,
    /// By columns, to WebGL's clip space.
    matrix: Vec<f64>,
    /// None, or the nine columns of a [`Bend`] around the anchor.
    bend: Vec<f64>,
    /// The radians by which that may move a point into view.
    slack: f64,
    /// Four numbers for each plane that cuts the cloud. Its positive side stays.
    planes: Vec<f64>,
    /// Left, bottom, width and height, in device pixels.
    viewport: Vec<f64>,
    pixel_ratio: f64,
    /// The depths that are stored for the near and the far plane.
    depth_range: Vec<f64>,
    /// If it is not zero, depths are this times `log2(1 + w)`.
    depth_logarithm: f64,
    /// Whether the framebuffer holds light, and not sRGB.
    is_linear: bool,
    /// The part of its budget that the cloud may use.
    share: f64,
}

/// What a projection adds to offsets. The twin of `bent` in render/points.wgsl.
#[derive(Clone, Copy, PartialEq)]
pub struct Bend {
    /// The offset where it adds nothing.
    pub centre: DVec3,
    /// The factors of x², xy, y²; x³, x²y, xy²; and y³, xz, yz.
    pub terms: [DMat3; 3],
}

impl Default for Bend {
    fn default() -> Self {
        Self { centre: DVec3::ZERO, terms: [DMat3::ZERO; 3] }
    }
}

impl Bend {
    pub fn apply(&self, offset: DVec3) -> DVec3 {
        let at = offset - self.centre;
        let squares = at.xxy() * at.xyy();
        let last = DVec3::new(squares.z * at.y, at.x * at.z, at.y * at.z);
        offset + self.terms[0] * squares + self.terms[1] * (squares * at.x) + self.terms[2] * last
    }
}

/// All that decides which points are drawn, and where.
#[derive(Clone, Copy, PartialEq)]
pub struct Viewpoint {
    pub frustum: Frustum,
    pub lens: Lens,
    pub bend: Option<Bend>,
    pub share: f64,
}

impl Viewpoint {
    fn blind(scale: DVec3) -> Self {
        let frustum = Frustum::look_at(DVec3::Z, DVec3::ZERO, scale, 60.0, 1.0).cut_by([DVec4::NEG_W]);
        Self { frustum, lens: Lens { scale, ..Lens::default() }, bend: None, share: 1.0 }
    }
}

/// A part of someone else's framebuffer.
#[derive(Default)]
pub struct SharedTarget {
    /// Its corner and its size.
    pub viewport: [UVec2; 2],
    /// The owner's clip z and w are `xy × depth + zw`.
    pub projection: DVec4,
    pub depth_range: [f64; 2],
    pub depth_logarithm: f64,
    pub is_linear: bool,
}

/// A projection whose z over w is the depth that is stored.
pub fn window_depth(projection: DVec4, [near, far]: [f64; 2]) -> DVec4 {
    let z = projection.yw() * near.midpoint(far) + projection.xz() * (far - near) / 2.0;
    DVec4::new(z.x, projection.y, z.y, projection.w)
}

impl OwnerView {
    /// `scale` is the shown metres in one world unit. A matrix that flattens the cloud shows none of it.
    pub fn resolve(&self, scale: DVec3) -> (Viewpoint, SharedTarget) {
        let [left, bottom, width, height] = DVec4::from_slice(&self.viewport).as_uvec4().to_array();
        let size = UVec2::new(width, height).max(UVec2::ONE);
        let Some(Projection { eye, rows, fixed_distance, spread, depth }) =
            Projection::of(DMat4::from_cols_slice(&self.matrix))
        else {
            return (
                Viewpoint::blind(scale),
                SharedTarget { viewport: [UVec2::ZERO, size], ..Default::default() },
            );
        };
        let planes = self.planes.chunks_exact(4).map(DVec4::from_slice);
        let cuts = planes.map(|plane| plane.with_w(plane.dot(eye.extend(1.0))));
        let frustum =
            Frustum::of_rows(DVec3::from_slice(&self.anchor) + eye / scale, scale, rows, fixed_distance)
                .widened(self.slack)
                .cut_by(cuts);
        let (fov, orthographic) = (2.0 * spread.atan(), fixed_distance.is_some());
        let lens = Lens { scale, size: size.as_dvec2() / self.pixel_ratio, fov, orthographic };
        let terms = |numbers: &[f64]| [0, 9, 18].map(|start| DMat3::from_cols_slice(&numbers[start..]));
        let bend = self.bend.get(..27).map(|numbers| Bend { centre: -eye, terms: terms(numbers) });
        let target = SharedTarget {
            viewport: [UVec2::new(left, bottom), size],
            projection: depth,
            depth_range: DVec2::from_slice(&self.depth_range).into(),
            depth_logarithm: self.depth_logarithm,
            is_linear: self.is_linear,
        };
        (Viewpoint { frustum, lens, bend, share: self.share }, target)
    }
}

/// An owner's matrix, taken apart.
struct Projection {
    /// From the anchor.
    eye: DVec3,
    rows: [DVec4; 4],
    fixed_distance: Option<f64>,
    /// Half the height of the view at a depth of 1.
    spread: f64,
    /// As in [`SharedTarget::projection`].
    depth: DVec4,
}

impl Projection {
    fn of(matrix: DMat4) -> Option<Self> {
        let [x, y, z, w] = [0, 1, 2, 3].map(|row| matrix.row(row));
        let is_parallel = w.xyz() == DVec3::ZERO;
        let ahead = if is_parallel { z } else { w }.xyz().normalize();
        let height = y.xyz().reject_from_normalized(ahead).length();
        // Parallel rays have no eye. One is made up at the distance from which a usual lens would see as much.
        let usual = (Lens::default().fov / 2.0).tan();
        let fixed_distance = is_parallel.then(|| w.w / height / usual);
        let (factor, behind) = match fixed_distance {
            Some(distance) => (distance / w.w, distance),
            None => (1.0 / w.xyz().length(), w.w / w.xyz().length()),
        };
        let eye =
            DMat3::from_cols(x.xyz(), y.xyz(), ahead).transpose().inverse() * -DVec3::new(x.w, y.w, behind);
        let [x, y, forward] = [x.xyz() * factor, y.xyz() * factor, ahead].map(|row| row.extend(0.0));
        let rows = [x, y, forward, fixed_distance.map_or(forward, |distance| DVec4::W * distance)];
        let at_eye = eye.extend(1.0);
        let depth = DVec4::new(z.xyz().dot(ahead), w.xyz().dot(ahead), z.dot(at_eye), w.dot(at_eye));
        eye.is_finite().then_some(Self { eye, rows, fixed_distance, spread: 1.0 / (height * factor), depth })
    }
}

#[cfg(test)]
mod tests {
    use glam::DQuat;

    use super::*;

    fn view_through(matrix: DMat4) -> OwnerView {
        OwnerView {
            anchor: vec![5e5, 6e6, 20.0],
            matrix: matrix.to_cols_array().into(),
            bend: Vec::new(),
            slack: 0.0,
            planes: Vec::new(),
            viewport: vec![0.0, 0.0, 800.0, 500.0],
            pixel_ratio: 2.0,
            depth_range: vec![0.0, 0.9],
            depth_logarithm: 0.0,
            is_linear: false,
            share: 1.0,
        }
    }

    #[test]
    fn a_point_gets_the_pixel_and_the_depth_that_its_owner_would_give_it() {
        let mut random = fastrand::Rng::with_seed(3);
        let mut vector = |reach: f64| (DVec3::from([(); 3].map(|()| random.f64())) * 2.0 - 1.0) * reach;
        let lopsided = [1.2, 0., 0., 0., 0., 2., 0., 0., 0.3, -0.2, -1.002, -1., 0., 0., -2.002, 0.];
        let parallel = [0.01, 0., 0., 0., 0., 0.02, 0., 0., 0., 0., -0.002, 0., 0.1, 0., -1., 1.];
        for projection in [lopsided, parallel].repeat(20) {
            let (turn, stretch) =
                (DQuat::from_scaled_axis(vector(3.0)), vector(2.0).map(|it| it + it.signum()));
            let placed =
                DMat4::from_scale_rotation_translation(stretch, turn, vector(50.0) - DVec3::Z * 300.0);
            let matrix = DMat4::from_cols_array(&projection) * placed;
            let (scale, metres) = (DVec3::new(0.3, 0.3, 2.0), vector(30.0));
            let (Viewpoint { frustum, .. }, target) = view_through(matrix).resolve(scale);

            let position = DVec3::new(5e5, 6e6, 20.0) + metres / scale;
            let ours = frustum.clip_from_offset() * frustum.offset(position).extend(1.0);
            let theirs = matrix.project_point3(metres);
            assert!((ours.xy() / ours.w).abs_diff_eq(theirs.xy(), 1e-7), "{ours} and {theirs}");
            let stored = window_depth(target.projection, target.depth_range);
            let stored = stored.xy() * ours.z + stored.zw();
            assert!((stored.x / stored.y - 0.45 * (theirs.z + 1.0)).abs() < 1e-9);
        }
    }

    #[test]
    fn a_flattened_cloud_is_out_of_view() {
        let (Viewpoint { frustum, .. }, _) = view_through(DMat4::ZERO).resolve(DVec3::ONE);
        assert_eq!(frustum.nearest([DVec3::splat(-1e9), DVec3::splat(1e9)]), None);
    }
}
