//! The two kinds of cells that layers are compared in.

use anyhow::{Context, Result, ensure};
use clod_core::global_grid::GlobalCell;
use clod_core::region::square_of;
use clod_core::space::Units;

use crate::Site;
use crate::crs::Transform;
use crate::query::Locator;
use crate::query::Query;

pub enum Grid {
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
    pub fn squares(site: &Site, metres: f64) -> Result<Self> {
        ensure!((1e-3..=1e7).contains(&metres), "squares can be from 0.001 to 10000000 m wide, not {metres}");
        let units = site.manifest().units;
        Ok(Self::Squares { metres, size: [0, 1].map(|axis| metres / units.0[axis]), units })
    }

    pub fn global(site: &Site, resolution: u8) -> Result<Self> {
        Ok(Self::Global {
            locator: Locator::new(site.manifest(), &Query::default(), 2, resolution)?.into(),
            from_wgs84: Transform::from_wgs84(&site.frame())?.into(),
            area: GlobalCell::around(&[0.0; 2], resolution)?.area(),
        })
    }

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

    /// The corners of a cell in the site's coordinates, counter-clockwise.
    pub(super) fn ring(&self, place: Place) -> Result<Vec<[f64; 2]>> {
        match (self, place) {
            (Self::Squares { size, .. }, Place::Square { row, column }) => {
                let corner =
                    |[right, up]: [i64; 2]| [(column + right) as f64 * size[0], (row + up) as f64 * size[1]];
                Ok([[0, 0], [1, 0], [1, 1], [0, 1]].map(corner).into())
            }
            (Self::Global { from_wgs84, .. }, Place::Global(cell)) => {
                let project = |[longitude, latitude]: [f64; 2]| {
                    from_wgs84.apply([longitude, latitude, 0.0]).map(|[x, y, _]| [x, y])
                };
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
