//! The axes of a tileset's boxes. Boxes along the earth's own axes would be far too large.

use clod_core::space::Bounds;
use glam::{DMat3, DVec3};

/// A box is at least this many metres from its middle to its faces: viewers mishandle flat ones.
const MARGIN: f64 = 0.01;

/// East, north and up at one place. A box along them is upright.
pub struct LocalAxes {
    earth_from_upright: DMat3,
}

impl LocalAxes {
    /// The axes at an earth-centred position.
    pub fn at(position: DVec3) -> Self {
        let up = position.normalize();
        let east = DVec3::Z.cross(up).normalize_or(DVec3::Y);
        Self { earth_from_upright: DMat3::from_cols(east, up.cross(east), up) }
    }

    /// The upright box around earth-centred positions.
    pub(super) fn upright_bounds(&self, positions: &[DVec3]) -> Bounds {
        let upright_from_earth = self.earth_from_upright.transpose();
        Bounds::around(positions.iter().map(|&position| (upright_from_earth * position).to_array()))
    }

    /// The earth-centred middle of an upright box, to the millimetre.
    pub(super) fn middle(&self, bounds: &Bounds) -> DVec3 {
        (self.earth_from_upright * DVec3::from(bounds.centre()) * 1000.0).round() / 1000.0
    }

    /// An upright box as 3D Tiles writes it: its middle and three half axes.
    pub(super) fn box_of(&self, bounds: &Bounds) -> Vec<f64> {
        let half_axes =
            self.earth_from_upright * DMat3::from_diagonal(DVec3::from(bounds.size()) / 2.0 + MARGIN);
        let half_axes = half_axes.to_cols_array().map(|number| (number * 1e6).round() / 1e6);
        [&self.middle(bounds).to_array()[..], &half_axes].concat()
    }
}
