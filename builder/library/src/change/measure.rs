//! Tallies two layers in the cells of a grid.
//!
//! Each layer is read once, and only a tally for each cell is kept. Both grids are fixed to the Earth and
//! not to the data, so any two comparisons of one place have the same cells.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::{Result, ensure};

use super::grid::{Grid, Place, Placed};
use crate::measured_points::{self, Reach};
use crate::progress::Progress;
use crate::query::{Batch, GlobalCell, Query, layers_in};
use crate::site::Site;

/// About a gigabyte of tallies.
const MOST_CELLS: usize = 7_000_000;

/// The measures of a cell: three of the first layer, of the second, and of their difference.
pub(super) const MEASURES: [&str; 9] = [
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
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Statistic {
    /// Their mean.
    #[default]
    Mean,
    /// The lowest.
    Min,
    /// The highest.
    Max,
}

/// What to compare.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ChangeOptions {
    /// The earlier layer.
    pub from: String,
    /// The later layer.
    pub to: String,
    /// The cells.
    pub grid: Grid,
    /// The height of a cell.
    pub height: Statistic,
    /// Uses withheld points too, as does a query that names that column.
    pub keep_withheld: bool,
}

impl ChangeOptions {
    /// Compares mean heights, without withheld points.
    pub fn new(from: impl Into<String>, to: impl Into<String>, grid: Grid) -> Self {
        Self { from: from.into(), to: to.into(), grid, height: Statistic::Mean, keep_withheld: false }
    }
}

/// One cell. Each pair has the earlier layer's value, and then the later one's.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cell {
    /// That of a square in the site's coordinates, or that of a global cell in longitude and latitude.
    pub centre: [f64; 2],
    /// Its code, in the global grid.
    pub global: Option<GlobalCell>,
    /// In metres, whatever the site's unit. A layer without a point here has NaN.
    pub heights: [f64; 2],
    /// In points per square metre.
    pub densities: [f64; 2],
    /// The points.
    pub counts: [u64; 2],
}

/// The points of one layer in one cell.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    count: u64,
    /// The sum, the lowest or the highest of their z.
    z: f64,
}

impl Statistic {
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
pub struct Change {
    pub(super) site: Site,
    pub(super) grid: Arc<Placed>,
    height: Statistic,
    /// Sorted.
    pub(super) cells: Vec<(Place, [Tally; 2])>,
    notes: Vec<String>,
}

impl Change {
    /// Reads what `query` selects of each layer. The points may lie in up to 7 million cells.
    pub fn measure(
        site: &Site,
        query: &Query,
        options: &ChangeOptions,
        progress: &Progress,
    ) -> crate::Result<Self> {
        let mut notes = Vec::new();
        let grid = options.grid.on(site, &mut notes)?;
        let mut select = |flag, layer: &String| {
            let mut query = query.clone();
            query.layer = Some(layer.clone());
            measured_points::select(site, query, options.keep_withheld, flag, Reach::Everywhere, &mut notes)
        };
        let queries = [select("--from", &options.from)?, select("--to", &options.to)?];
        Ok(Self { notes, ..Self::of_selected(site, &queries, grid, options.height, progress)? })
    }

    /// The same for queries that [`measured_points::select`] has made.
    pub(crate) fn of_selected(
        site: &Site,
        queries: &[Query; 2],
        grid: Placed,
        height: Statistic,
        progress: &Progress,
    ) -> Result<Self> {
        let (grid, mut cells) = (Arc::new(grid), HashMap::<Place, [Tally; 2]>::new());
        for (side, query) in queries.iter().enumerate() {
            let layers = layers_in(site.manifest(), query)?;
            progress.begin(["From", "To"][side], layers.iter().map(|layer| layer.points).sum());
            let grid = grid.clone();
            for tallies in
                site.query_map(&query.clone().with_columns([]), move |batch| tally(&batch, &grid, height))
            {
                progress.check()?;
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
        Ok(Self { site: site.clone(), grid, height, cells, notes: Vec::new() })
    }

    /// What could mislead: withheld points that were left out, depths, or a rough place on the global grid.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Squares row by row from the lowest y, or global cells in the order of their codes.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = Cell> {
        self.cells.iter().map(|&(place, tallies)| {
            let measures = self.measures(tallies);
            Cell {
                centre: self.grid.centre(place),
                global: if let Place::Global(cell) = place { Some(cell) } else { None },
                heights: [measures[0], measures[1]],
                densities: [measures[3], measures[4]],
                counts: tallies.map(|tally| tally.count),
            }
        })
    }

    /// The number of cells, and of those that have points of both layers.
    pub fn counts(&self) -> (usize, usize) {
        (self.cells.len(), self.cells.iter().filter(|(_, [from, to])| from.count > 0 && to.count > 0).count())
    }

    /// The [`MEASURES`] in metres and points per square metre, with NaN where a layer has no height.
    pub(super) fn measures(&self, tallies: [Tally; 2]) -> [f64; 9] {
        let heights = tallies.map(|tally| self.height.of(tally) * self.site.manifest().units.0[2]);
        let counts = tallies.map(|tally| tally.count as f64);
        let rows = [heights, counts.map(|count| count / self.grid.cell_area()), counts]
            .map(|[from, to]| [from, to, to - from]);
        std::array::from_fn(|index| rows.as_flattened()[index])
    }

    pub(super) fn measures_at(&self, place: Place) -> Option<[f64; 9]> {
        let index = self.cells.binary_search_by_key(&place, |cell| cell.0).ok()?;
        Some(self.measures(self.cells[index].1))
    }
}

/// Points that follow one another often share a cell, and then reach the one thread that sums them as one.
fn tally(batch: &Batch, grid: &Placed, height: Statistic) -> Result<Vec<(Place, Tally)>> {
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
