//! The arithmetic between two datums, one stage after the other.

use std::sync::Arc;

use anyhow::{Result, bail};

use crate::ellipsoid::Geodetic;
use crate::grid::Grid;
use crate::helmert::Helmert;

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
#[derive(Debug, thiserror::Error)]
#[error("it lies outside the grid {0}")]
pub(super) struct OffGrid(pub String);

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
