//! Helmert's transformation of seven parameters.

use glam::{DAffine3, DMat3, DVec3};

use crate::ellipsoid::Ellipsoid;

const ARC_SECOND: f64 = std::f64::consts::PI / 648_000.0;

/// A Helmert shift, as `TOWGS84` gives it: metres, arc seconds (position vector), parts per million.
pub(crate) type Shift = [f64; 7];

/// A similarity between the earth-centred coordinates of two datums.
#[derive(Clone, Copy)]
pub(crate) struct Helmert {
    pub ellipsoids: [Ellipsoid; 2],
    /// There and back.
    pub matrices: [DAffine3; 2],
}

impl Helmert {
    pub fn new([x, y, z, rx, ry, rz, ppm]: Shift, ellipsoids: [Ellipsoid; 2]) -> Self {
        let [rx, ry, rz] = [rx, ry, rz].map(|seconds| seconds * ARC_SECOND);
        let rotation = DMat3::from_cols_array(&[1.0, rz, -ry, -rz, 1.0, rx, ry, -rx, 1.0]);
        let (translation, scale) = (DVec3::new(x, y, z), 1.0 + ppm * 1e-6);
        // Like PROJ, which takes this matrix for a true rotation on the way back.
        let back =
            DAffine3::from_mat3(rotation.transpose() / scale) * DAffine3::from_translation(-translation);
        Self { ellipsoids, matrices: [DAffine3::from_mat3_translation(rotation * scale, translation), back] }
    }

    pub fn moves_nothing(&self) -> bool {
        self.matrices[0] == DAffine3::IDENTITY && self.ellipsoids[0].is_same(self.ellipsoids[1])
    }

    pub fn reversed(mut self) -> Self {
        self.ellipsoids.reverse();
        self.matrices.reverse();
        self
    }

    /// The seven parameters of a matrix that turns but little.
    pub fn parameters(DAffine3 { matrix3, translation }: DAffine3) -> Shift {
        let scale = matrix3.x_axis.x;
        let [rx, ry, rz] =
            [matrix3.y_axis.z, matrix3.z_axis.x, matrix3.x_axis.y].map(|it| it / scale / ARC_SECOND);
        let DVec3 { x, y, z } = translation;
        [x, y, z, rx, ry, rz, (scale - 1.0) * 1e6].map(|number| (number * 1e7).round() / 1e7 + 0.0)
    }
}
