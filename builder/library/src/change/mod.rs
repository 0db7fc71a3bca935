//! Compares two layers cell by cell.
//!
//! Each layer is read once, and only a tally for each cell is kept. Both grids are fixed to the Earth and
//! not to the data, so any two comparisons of one place have the same cells.

mod grid;
mod map;
mod tables;

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::{Result, ensure};

pub use self::grid::Grid;
use self::grid::Place;
pub use self::map::Scale;
use crate::Site;
use crate::progress::Progress;
use crate::query::{Batch, Query};

/// About a gigabyte of tallies.
const MOST_CELLS: usize = 7_000_000;

/// The measures of a cell: three of the first layer, of the second, and of their difference.
const MEASURES: [&str; 9] = [
    "height_from",
    "height_to",
    "height_change",
    "density_from",
    "density_to",
    "density_change",
    "count_from",
    "count_to",
    "count_change",
];

/// Which height stands for the points of a cell.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Height {
    Mean,
    Min,
    Max,
}

/// The points of one layer in one cell.
#[derive(Clone, Copy, Default)]
struct Tally {
    count: u64,
    /// The sum, the lowest or the highest of their z.
    z: f64,
}

impl Height {
    fn join(self, a: Tally, b: Tally) -> Tally {
        let z = match self {
            _ if a.count == 0 => b.z,
            Self::Mean => a.z + b.z,
            Self::Min => a.z.min(b.z),
            Self::Max => a.z.max(b.z),
        };
        Tally { count: a.count + b.count, z }
    }

    /// NaN without points.
    fn of(self, tally: Tally) -> f64 {
        match self {
            _ if tally.count == 0 => f64::NAN,
            Self::Mean => tally.z / tally.count as f64,
            Self::Min | Self::Max => tally.z,
        }
    }
}

/// The cells in which either layer has a point.
pub struct Change<'a> {
    site: &'a Site,
    grid: Arc<Grid>,
    height: Height,
    /// Sorted.
    cells: Vec<(Place, [Tally; 2])>,
}

impl<'a> Change<'a> {
    pub fn measure(
        site: &'a Site,
        queries: &[Query; 2],
        grid: Grid,
        height: Height,
        progress: &Progress,
    ) -> Result<Self> {
        let (grid, mut cells) = (Arc::new(grid), HashMap::<Place, [Tally; 2]>::new());
        for (side, query) in queries.iter().enumerate() {
            let layers = query.layers(site.manifest())?;
            progress.begin(
                ["From", "To"][side],
                layers.iter().map(|&layer| site.manifest().layers[layer].points).sum(),
            );
            let grid = grid.clone();
            for tallies in
                site.query_map(&query.clone().with_columns([]), move |batch| tally(&batch, &grid, height))
            {
                for (place, tally) in tallies? {
                    let total = &mut cells.entry(place).or_default()[side];
                    *total = height.join(*total, tally);
                    progress.advance(tally.count);
                }
                ensure!(
                    cells.len() <= MOST_CELLS,
                    "the points lie in more than {MOST_CELLS} cells: choose larger cells or a smaller region"
                );
            }
        }
        progress.end();
        ensure!(!cells.is_empty(), "neither layer has a point to compare: {}", site.why_none(&queries[0]));
        let mut cells = Vec::from_iter(cells);
        cells.sort_unstable_by_key(|cell| cell.0);
        Ok(Self { site, grid, height, cells })
    }

    /// The number of cells, and of those that have points of both layers.
    pub fn counts(&self) -> (usize, usize) {
        (self.cells.len(), self.cells.iter().filter(|(_, [from, to])| from.count > 0 && to.count > 0).count())
    }

    /// The [`MEASURES`] in metres and points per square metre, with NaN where a layer has no height.
    fn measures(&self, tallies: [Tally; 2]) -> [f64; 9] {
        let heights = tallies.map(|tally| self.height.of(tally) * self.site.manifest().units.0[2]);
        let counts = tallies.map(|tally| tally.count as f64);
        let rows = [heights, counts.map(|count| count / self.grid.cell_area()), counts]
            .map(|[from, to]| [from, to, to - from]);
        std::array::from_fn(|index| rows.as_flattened()[index])
    }

    fn measures_at(&self, place: Place) -> Option<[f64; 9]> {
        let index = self.cells.binary_search_by_key(&place, |cell| cell.0).ok()?;
        Some(self.measures(self.cells[index].1))
    }
}

/// Points that follow one another often share a cell, and then reach the one thread that sums them as one.
fn tally(batch: &Batch, grid: &Grid, height: Height) -> Result<Vec<(Place, Tally)>> {
    let mut tallies: Vec<(Place, Tally)> = Vec::new();
    for &position in &batch.points.positions {
        let (place, one) = (grid.place(position)?, Tally { count: 1, z: position[2] });
        match tallies.last_mut() {
            Some((last, tally)) if *last == place => *tally = height.join(*tally, one),
            _ => tallies.push((place, one)),
        }
    }
    Ok(tallies)
}
