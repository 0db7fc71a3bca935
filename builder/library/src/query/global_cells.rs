//! Places a site's points on the global grid: for the `--cell` filter, for a column of codes, and for change.

use std::fmt;
use std::io::Write;

use anyhow::{Context, Result, ensure};
use clod_core::format::Manifest;
use clod_core::global_grid::GlobalCell;
use clod_core::query::{Batch, Query};
use clod_core::region::{Extent, Region, Relation, Sample};

use crate::crs::{Frame, Transform};

/// LAS files store GPS time less this many seconds.
const TIME_ADJUSTMENT: f64 = 1e9;

/// Over a wider box, a projection may bend too much for its corners to tell where it lies.
const WIDEST_BOX_METRES: f64 = 1e6;

/// Finds the cells of one resolution that a site's points lie in.
pub struct Locator {
    to_wgs84: Transform,
    dimensions: usize,
    resolution: u8,
}

impl fmt::Debug for Locator {
    fn fmt(&self, text: &mut fmt::Formatter) -> fmt::Result {
        write!(text, "{}-D cells of resolution {}", self.dimensions, self.resolution)
    }
}

impl Locator {
    /// For the layers that a query reads. Cells have 2 dimensions, 3 with height, or 4 with time too.
    pub fn new(manifest: &Manifest, query: &Query, dimensions: usize, resolution: u8) -> Result<Self> {
        GlobalCell::around(&vec![0.0; dimensions.min(5)], resolution)?;
        let to_wgs84 = Transform::to_wgs84(&Frame::from(manifest)).context("cannot use the global grid")?;
        for layer in query.layers(manifest)?.into_iter().map(|layer| &manifest.layers[layer]) {
            ensure!(
                dimensions < 4
                    || layer.standard_time == Some(true) && layer.column_index("gps_time").is_some(),
                "4-D cells need standard GPS time, and layer {:?} has only week time or none",
                layer.name
            );
        }
        Ok(Self { to_wgs84, dimensions, resolution })
    }

    /// How the site's datum is taken to WGS 84, if it is another.
    pub(crate) fn caveat(&self) -> Option<&str> {
        self.to_wgs84.caveat()
    }

    /// Whether points must be read with their `gps_time`.
    pub(crate) fn needs_time(&self) -> bool {
        self.dimensions == 4
    }

    pub(crate) fn locate(&self, position: [f64; 3], gps_time: f64) -> Result<GlobalCell> {
        let place = self.to_wgs84.apply(position);
        let [longitude, latitude, height] =
            place.with_context(|| format!("{position:?} lies outside its CRS"))?;
        let place = [longitude, latitude, height, gps_time + TIME_ADJUSTMENT];
        Ok(GlobalCell::around(&place[..self.dimensions], self.resolution)?)
    }

    /// The CSV lines of a batch, each with the code of its point at the end.
    pub(crate) fn add_column(&self, lines: &[u8], batch: &Batch) -> Result<Vec<u8>> {
        let mut longer = Vec::with_capacity(2 * lines.len());
        for (line, cell) in lines.split(|&byte| byte == b'\n').zip(self.cells(batch)?) {
            longer.extend(line);
            writeln!(longer, ",{cell}")?;
        }
        Ok(longer)
    }

    /// The cell of each point. For 4-D cells, the batch needs `gps_time`.
    pub fn cells(&self, batch: &Batch) -> Result<Vec<GlobalCell>> {
        let times = if self.needs_time() {
            batch.values("gps_time").context("gps_time was not read")?
        } else {
            Vec::new()
        };
        let times = times.into_iter().chain(std::iter::repeat(0.0));
        batch
            .points
            .positions
            .iter()
            .zip(times)
            .map(|(&position, time)| self.locate(position, time))
            .collect()
    }
}

/// The points in one cell of the global grid.
#[derive(Debug)]
pub struct InCell {
    cell: GlobalCell,
    locator: Locator,
}

impl InCell {
    /// For the layers that a query reads.
    pub fn new(manifest: &Manifest, query: &Query, cell: GlobalCell) -> Result<Self> {
        Ok(Self { cell, locator: Locator::new(manifest, query, cell.dimensions(), cell.resolution())? })
    }

    pub(crate) fn caveat(&self) -> Option<&str> {
        self.locator.caveat()
    }
}

impl Region for InCell {
    fn relate(&self, extent: &Extent) -> Relation {
        let (bounds, units) = (extent.bounds, extent.units);
        let ([x0, y0, z0], [x1, y1, z1]) = (bounds.min, bounds.max);
        let corners = [bounds.centre(), bounds.min, [x1, y0, z0], [x0, y1, z1], bounds.max];
        let places = corners.iter().map(|&corner| self.locator.to_wgs84.apply(corner));
        let Some(places) = places.collect::<Option<Vec<_>>>() else { return Relation::Cut };
        let is_small = units.metres(bounds.size()).iter().all(|&side| side < WIDEST_BOX_METRES);
        let degrees: Vec<_> = places.iter().map(|&[longitude, latitude, _]| [longitude, latitude]).collect();
        let misses_heights = self.cell.heights().is_some_and(|[bottom, top]| {
            places.iter().all(|place| place[2] < bottom) || places.iter().all(|place| place[2] > top)
        });
        Relation::known(is_small && (misses_heights || !self.cell.may_meet(&degrees)), false)
    }

    fn sift(&self, sample: &Sample, keep: &mut [bool]) {
        let times = sample.column("gps_time").filter(|_| self.locator.needs_time());
        for (index, keep) in keep.iter_mut().enumerate().filter(|(_, keep)| **keep) {
            let time = times.as_ref().map_or(0.0, |(column, raw)| column.value(raw[index]));
            *keep = self.locator.locate(sample.positions[index], time).is_ok_and(|cell| cell == self.cell);
        }
    }

    fn reads(&self, column: &str) -> bool {
        column == "gps_time" && self.locator.needs_time()
    }
}
