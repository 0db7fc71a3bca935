//! The arithmetic between two datums, one stage after the other.

use std::sync::Arc;

use anyhow::{Result, bail};
use glam::{DAffine3, DMat3, DVec3};

use crate::datum::Shift;
use crate::ellipsoid::{Ellipsoid, Geodetic};
use crate::grid::Grid;

const ARC_SECOND: f64 = std::f64::consts::PI / 648_000.0;

/// A similarity between the earth-centred coordinates of two datums.
#[derive(Clone, Copy)]
pub(super) struct Helmert {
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

/// Grids of which the first that has a place counts.
#[derive(Clone)]
pub(super) struct GridList {
    pub grids: Vec<Arc<Grid>>,
    /// Whether a place on none of them stays as it is, as PROJ's `null` grid asks.
    pub may_miss: bool,
}

impl GridList {
    fn first<T>(&self, look: impl Fn(&Grid) -> Result<Option<T>>) -> Result<Option<T>> {
        let found = self.grids.iter().find_map(|grid| look(grid).transpose()).transpose()?;
        if found.is_none() && !self.may_miss {
            bail!(OffGrid(self.names()));
        }
        Ok(found)
    }

    pub fn names(&self) -> String {
        self.grids.iter().map(|grid| &*grid.name).collect::<Vec<_>>().join(", ")
    }
}

/// The error for a place that these grids lack.
#[derive(Debug)]
pub(super) struct OffGrid(pub String);

impl std::fmt::Display for OffGrid {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "it lies outside the grid {}", self.0)
    }
}

#[derive(Clone)]
pub(super) enum Stage {
    /// A height above a geoid is not changed by a shift of the ellipsoid, so it may be kept.
    Helmert {
        helmert: Box<Helmert>,
        keeps_height: bool,
    },
    DatumGrid {
        grids: GridList,
        is_reversed: bool,
        keeps_height: bool,
    },
    /// Adds a grid's value, times a sign, to the height.
    HeightGrid {
        grids: GridList,
        sign: f64,
    },
}

impl Stage {
    pub fn grid_names(&self) -> Option<String> {
        match self {
            Self::Helmert { .. } => None,
            Self::DatumGrid { grids, .. } | Self::HeightGrid { grids, .. } => Some(grids.names()),
        }
    }

    fn apply(&self, place: Geodetic) -> Result<Geodetic> {
        let [longitude, latitude, height] = place;
        let here = [longitude, latitude];
        Ok(match *self {
            Self::Helmert { ref helmert, keeps_height } => {
                let Helmert { ellipsoids: [from, to], matrices } = &**helmert;
                let moved = to.geodetic(matrices[0].transform_point3(from.cartesian(place)));
                if keeps_height { [moved[0], moved[1], height] } else { moved }
            }
            Self::DatumGrid { ref grids, is_reversed, keeps_height } => {
                let moved = grids.first(|grid| {
                    let moved = if is_reversed { grid.unshifted(here)? } else { grid.shifted(here)? };
                    let Some([x, y]) = moved else { return Ok(None) };
                    let rise = if keeps_height { 0.0 } else { grid.height(here)?.unwrap_or(0.0) };
                    Ok(Some([x, y, if is_reversed { height - rise } else { height + rise }]))
                });
                moved?.unwrap_or(place)
            }
            Self::HeightGrid { ref grids, sign } => {
                [longitude, latitude, height + sign * grids.first(|grid| grid.height(here))?.unwrap_or(0.0)]
            }
        })
    }
}

pub(super) fn run(stages: &[Stage], place: Geodetic) -> Result<Geodetic> {
    stages.iter().try_fold(place, |place, stage| stage.apply(place))
}

/// The grids that lack one of the places, if any do.
pub(super) fn first_miss(stages: &[Stage], places: &[Geodetic]) -> Result<Option<String>> {
    match places.iter().try_for_each(|&place| run(stages, place).map(drop)) {
        Ok(()) => Ok(None),
        Err(error) => error.downcast().map(|OffGrid(names)| Some(names)),
    }
}
