//! The two kinds of cells that layers are compared in.

use anyhow::{Context, Result, ensure};
use clod_core::global_grid::GlobalCell;
use clod_core::region::square_of;
use clod_core::space::Units;

use crate::Site;
use crate::crs::Transform;
use crate::query::Locator;
use crate::query::Query;

/// The cells that layers are compared in.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Grid {
    /// Squares of this many metres a side, with their edges on multiples of that.
    Squares(f64),
    /// The global grid at this resolution: 17 is 54 m wide, and each step halves that. It needs a CRS.
    Global(u8),
}

/// A grid in a site's coordinates.
pub enum Placed {
    /// Squares of `metres` a side, which is `size` in the site's units, from the origin of the CRS.
    Squares {
        metres: f64,
        size: [f64; 2],
        units: Units,
    },
    Global {
        locator: Box<Locator>,
        from_wgs84: Box<Transform>,
        area: f64,
    },
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Place {
    Square { row: i64, column: i64 },
    Global(GlobalCell),
}

impl Place {
    /// The column and row of a square.
    pub fn square(self) -> [i64; 2] {
        match self {
            Self::Square { row, column } => [column, row],
            Self::Global(_) => unreachable!("a grid is asked only about its own places"),
        }
    }
}

impl Grid {
    pub(crate) fn on(self, site: &Site, notes: &mut Vec<String>) -> Result<Placed> {
        match self {
            Self::Squares(metres) => {
                ensure!(
                    (1e-3..=1e7).contains(&metres),
                    "squares can be from 0.001 to 10000000 m wide, not {metres}"
                );
                let units = site.manifest().units;
                Ok(Placed::Squares { metres, size: [0, 1].map(|axis| metres / units.0[axis]), units })
            }
            Self::Global(resolution) => {
                let locator = Box::new(Locator::new(site.manifest(), &Query::default(), 2, resolution)?);
                let from_wgs84 = Transform::from_wgs84(&site.frame())?.into();
                let area = GlobalCell::around(&[0.0; 2], resolution)?.area();
                notes.extend(locator.caveat().map(|caveat| format!("for the global grid, {caveat}")));
                Ok(Placed::Global { locator, from_wgs84, area })
            }
        }
    }
}

impl Placed {
    /// In square metres.
    pub fn cell_area(&self) -> f64 {
        match self {
            Self::Squares { metres, .. } => metres * metres,
            Self::Global { area, .. } => *area,
        }
    }

    pub(super) fn place(&self, position: [f64; 3]) -> Result<Place> {
        Ok(match self {
            Self::Squares { metres, units, .. } => {
                let [column, row] = square_of(position, *metres, *units);
                Place::Square { row, column }
            }
            Self::Global { locator, .. } => Place::Global(locator.locate(position, 0.0)?),
        })
    }

    /// That of a square in the site's coordinates, or that of a global cell in longitude and latitude.
    pub(super) fn centre(&self, place: Place) -> [f64; 2] {
        match (self, place) {
            (_, Place::Global(cell)) => [cell.centre()[0], cell.centre()[1]],
            (Self::Squares { size, .. }, _) => {
                let edge = |axis: usize, step: i64| (place.square()[axis] + step) as f64 * size[axis];
                [0, 1].map(|axis| edge(axis, 0).midpoint(edge(axis, 1)))
            }
            _ => unreachable!("a grid is asked only about its own places"),
        }
    }

    /// The corners of a cell in the site's coordinates, counter-clockwise.
    pub(super) fn ring(&self, place: Place) -> Result<Vec<[f64; 2]>> {
        match (self, place) {
            (Self::Squares { size, .. }, Place::Square { row, column }) => {
                let corner =
                    |[right, up]: [i64; 2]| [(column + right) as f64 * size[0], (row + up) as f64 * size[1]];
                Ok([[0, 0], [1, 0], [1, 1], [0, 1]].map(corner).into())
            }
            (Self::Global { from_wgs84, .. }, Place::Global(cell)) => {
                let project = |degrees: [f64; 2]| from_wgs84.apply_flat(degrees.into()).map(Into::into);
                let ring: Option<_> = cell.border(segments(cell)).into_iter().map(project).collect();
                ring.with_context(|| {
                    format!(
                        "cell {cell} reaches outside the site's CRS: choose a finer resolution, or --wgs84"
                    )
                })
            }
            _ => unreachable!("a grid is asked only about its own places"),
        }
    }
}

/// The sides of cells under two kilometres are as good as straight.
pub(super) fn segments(cell: GlobalCell) -> u32 {
    1 << 12u8.saturating_sub(cell.resolution()).min(5)
}
