//! What an eye sees, and how far away it takes things to be.
//!
//! World coordinates are too large for a projection matrix and need not be in metres. So all geometry here
//! is done on *offsets*: metres from the eye, along the world's axes.

use glam::{DMat4, DVec3, DVec4};

use crate::space::Bounds;

/// No point counts as nearer than this many metres, which keeps the logarithm of a distance finite.
const NEAREST: f64 = 1e-6;

/// The space that an eye sees. It has four sides, and no near or far end unless it is [cut](Self::cut_by).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frustum {
    eye: DVec3,
    scale: DVec3,
    clip_from_offset: DMat4,
    /// Unit normals that point inward, each with its plane's distance from the eye.
    sides: [DVec4; 4],
    /// More such planes, of which the first `cut_count` are in use.
    cuts: [DVec4; Self::MOST_CUTS],
    cut_count: usize,
    fixed_distance: Option<f64>,
}

impl Frustum {
    /// The most planes that it can be cut by.
    pub const MOST_CUTS: usize = 8;

    /// A perspective view from `eye`, in world coordinates whose units are `scale` metres long.
    ///
    /// The columns of `axes` are the unit vectors to the right, up and forward, in metres. `spread` is half
    /// the width and half the height of the view at a depth of 1.
    pub fn perspective(eye: DVec3, scale: DVec3, axes: [DVec3; 3], spread: [f64; 2]) -> Self {
        Self::of_rows(eye, scale, Self::clip_rows(axes, spread, axes[2].extend(0.0)), None)
    }

    /// A view with parallel rays, as large as the perspective one is at `distance`. All that it sees,
    /// behind the eye too, counts as being that far away.
    pub fn orthographic(eye: DVec3, scale: DVec3, axes: [DVec3; 3], spread: [f64; 2], distance: f64) -> Self {
        Self::of_rows(eye, scale, Self::clip_rows(axes, spread, DVec4::W * distance), Some(distance))
    }

    /// A perspective view from `eye` to `target` with z up, or with north up if it is vertical.
    /// `fov` is the vertical field of view in degrees, and `aspect` the width over the height.
    pub fn look_at(eye: DVec3, target: DVec3, scale: DVec3, fov: f64, aspect: f64) -> Self {
        let forward = ((target - eye) * scale).normalize_or(DVec3::NEG_Z);
        let right = forward.cross(DVec3::Z).normalize_or(DVec3::X);
        let spread = (fov.to_radians() / 2.0).tan();
        Self::perspective(eye, scale, [right, right.cross(forward), forward], [spread * aspect, spread])
    }

    fn clip_rows([right, up, forward]: [DVec3; 3], [across, upward]: [f64; 2], w: DVec4) -> [DVec4; 4] {
        [(right / across).extend(0.0), (up / upward).extend(0.0), forward.extend(0.0), w]
    }

    /// The view whose [`clip_from_offset`](Self::clip_from_offset) has these rows. It may be lopsided or mirrored.
    pub fn of_rows(eye: DVec3, scale: DVec3, [x, y, z, w]: [DVec4; 4], fixed_distance: Option<f64>) -> Self {
        let sides = [w + x, w - x, w + y, w - y].map(with_unit_normal);
        let (clip_from_offset, cuts) = (DMat4::from_cols(x, y, z, w).transpose(), Default::default());
        Self { eye, scale, clip_from_offset, sides, cuts, cut_count: 0, fixed_distance }
    }

    /// The same picture, with each side turned outward by a small angle in radians.
    pub fn widened(self, angle: f64) -> Self {
        let turned = |side| with_unit_normal(side + self.clip_from_offset.row(3) * angle);
        Self { sides: self.sides.map(turned), ..self }
    }

    /// Only the part where `plane · (offset, 1)` is not negative, for the first [`Self::MOST_CUTS`] planes.
    pub fn cut_by(mut self, planes: impl IntoIterator<Item = DVec4>) -> Self {
        self.cut_count = self.cuts.iter_mut().zip(planes).map(|(cut, plane)| *cut = plane).count();
        self
    }

    /// The planes that it is cut by.
    pub fn cuts(&self) -> &[DVec4] {
        &self.cuts[..self.cut_count]
    }

    /// The eye, in world coordinates.
    pub fn eye(&self) -> DVec3 {
        self.eye
    }

    /// Metres in one world unit on each axis.
    pub fn scale(&self) -> DVec3 {
        self.scale
    }

    /// Gives x and y that lie between −w and w inside the frustum, and the depth in metres as z.
    pub fn clip_from_offset(&self) -> DMat4 {
        self.clip_from_offset
    }

    /// The planes of the four sides: `side · (offset, 1)` is how far an offset lies inside one.
    pub fn sides(&self) -> [DVec4; 4] {
        self.sides
    }

    /// The distance of everything in an orthographic view.
    pub fn fixed_distance(&self) -> Option<f64> {
        self.fixed_distance
    }

    /// The offset of a world position.
    #[inline]
    pub fn offset(&self, position: DVec3) -> DVec3 {
        (position - self.eye) * self.scale
    }

    /// The lowest and the highest corner of a box, as offsets.
    #[inline]
    pub fn offsets(&self, bounds: &Bounds) -> [DVec3; 2] {
        [bounds.min, bounds.max].map(|corner| self.offset(corner.into()))
    }

    /// The box that has these offsets, grown by more than their rounding.
    pub(super) fn bounds_of(&self, [min, max]: [DVec3; 2]) -> Bounds {
        let [min, max] = [min - NEAREST, max + NEAREST].map(|corner| (self.eye + corner / self.scale).into());
        Bounds { min, max }
    }

    /// The distance that the cLoD rule uses for an offset.
    #[inline]
    pub fn distance(&self, offset: DVec3) -> f64 {
        self.fixed_distance.unwrap_or_else(|| offset.length()).max(NEAREST)
    }

    /// Whether an offset is in view.
    #[inline]
    pub fn contains(&self, offset: DVec3) -> bool {
        let is_inside = |plane: &DVec4| plane.dot(offset.extend(1.0)) >= 0.0;
        self.sides.iter().all(is_inside) && self.cuts().iter().all(is_inside)
    }

    /// The least distance of any visible part of a box of offsets, or `None` if it is out of view.
    /// It errs toward seeing too much, and too near.
    #[inline]
    pub fn nearest(&self, [min, max]: [DVec3; 2]) -> Option<f64> {
        let meets = |planes| spans(planes, [min, max]).all(|(middle, reach)| middle + reach >= 0.0);
        (meets(&self.sides) && meets(self.cuts())).then(|| self.distance(DVec3::ZERO.max(min).min(max)))
    }

    /// Roughly the share of a box that is in view. It changes smoothly as the view moves.
    #[inline]
    pub(super) fn share(&self, corners: [DVec3; 2]) -> f64 {
        let inside = |(middle, reach): (f64, f64)| (0.5 + 0.5 * middle / reach.max(NEAREST)).clamp(0.0, 1.0);
        let mut shares = spans(&self.sides, corners).map(inside);
        // Opposite sides cut off different parts of the box; neighbouring sides cut independently.
        let mut between = || (shares.by_ref().take(2).sum::<f64>() - 1.0).max(0.0);
        between() * between() * spans(self.cuts(), corners).map(inside).product::<f64>()
    }
}

fn with_unit_normal(plane: DVec4) -> DVec4 {
    plane / plane.truncate().length()
}

/// For each plane: how far inside it the middle of a box lies, and how far the box reaches either way.
#[inline]
fn spans(planes: &[DVec4], [min, max]: [DVec3; 2]) -> impl Iterator<Item = (f64, f64)> {
    let (middle, half) = (min.midpoint(max).extend(1.0), (max - min) / 2.0);
    planes.iter().map(move |plane| (plane.dot(middle), plane.truncate().abs().dot(half)))
}
