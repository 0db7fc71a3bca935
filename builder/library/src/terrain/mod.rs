//! The surface of a site on all cores, and the files that are made from it.
//!
//! The geometry is in [`clod_core::terrain`]. Here its tiles are shared among threads, a few for each at a
//! time, and their results are taken in order. So memory stays bounded, and the same question gives the
//! same bytes.

mod contours;
mod mesh;
mod places;
mod raster;

use anyhow::Result;
use clod_core::query;
use clod_core::space::{Rect, Units};
use clod_core::terrain::{Base, Boundary, Error, Selection, Spot, Surface, Tin, Volume};
use rayon::prelude::*;

pub use self::contours::LineFormat;
pub use self::mesh::MeshFormat;
pub use self::places::read_places;
pub use self::raster::ImageFormat;
use crate::progress::Progress;
use crate::query::Query;
use crate::site::{Site, StoreHost, block_on};

/// Enough that threads seldom wait for the slowest tile of a round.
const TILES_PER_THREAD: usize = 8;

pub type SiteSurface<'a> = Surface<Selection<'a, StoreHost>>;

/// The surface of the points that a query selects.
pub struct Terrain<'a> {
    pub site: &'a Site,
    pub surface: SiteSurface<'a>,
    progress: &'a Progress,
}

impl<'a> Terrain<'a> {
    pub fn open(
        site: &'a Site,
        query: &Query,
        max_edge: Option<f64>,
        progress: &'a Progress,
    ) -> Result<Self> {
        let selection =
            block_on(Selection::new(site.reader(), query)).map_err(|error| site.explain(error))?;
        let surface = block_on(Surface::new(selection, site.manifest().units, max_edge));
        let surface = surface.map_err(|error| match error {
            Error::TooFewPoints(0) => anyhow::anyhow!("{error}: {}", site.why_none(query)),
            other => explain(site, other),
        })?;
        Ok(Self { site, surface, progress })
    }

    pub fn units(&self) -> Units {
        self.site.manifest().units
    }

    /// The answer to a question to the surface.
    pub fn ask<T>(&self, question: impl Future<Output = Result<T, Error<query::Error>>>) -> Result<T> {
        block_on(question).map_err(|error| explain(self.site, error))
    }

    /// The surface at each place.
    pub fn spots(&self, places: &[[f64; 2]], with_stars: bool) -> Result<Vec<Option<Spot>>> {
        let groups = self.ask(self.surface.group(places))?;
        let find = |group: &Vec<usize>| {
            let places: Vec<_> = group.iter().map(|&index| places[index]).collect();
            self.ask(self.surface.spots(&places, with_stars))
        };
        let mut spots = vec![None; places.len()];
        self.with_bar(&groups, find, |group, found| {
            group.iter().zip(found).for_each(|(&index, spot)| spots[index] = spot);
            Ok(())
        })?;
        Ok(spots)
    }

    pub fn volume(&self, boundary: &Boundary, base: &Base<Selection<'a, StoreHost>>) -> Result<Volume> {
        let (tiles, mut total) = (self.ask(self.surface.tiles(Some(boundary.bounds())))?, Volume::default());
        let measure = |tile: &Rect| self.ask(self.surface.volume(boundary, base, *tile));
        self.with_bar(&tiles, measure, |_, volume| {
            total += volume;
            Ok(())
        })?;
        Ok(total)
    }

    /// Does `work` on each tile of the whole surface, and passes on the results in order.
    fn each_tin<T: Send>(
        &self,
        work: impl Fn(&Tin) -> T + Sync,
        mut take: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let tiles = self.ask(self.surface.tiles(None))?;
        self.with_bar(&tiles, |tile| Ok(work(&self.ask(self.surface.tin(*tile))?)), |_, result| take(result))
    }

    fn with_bar<I: Sync, T: Send>(
        &self,
        items: &[I],
        work: impl Fn(&I) -> Result<T> + Sync,
        take: impl FnMut(&I, T) -> Result<()>,
    ) -> Result<()> {
        self.progress.begin("Surface", items.len() as u64);
        let done = in_order(items, |item| work(item).inspect(|_| self.progress.advance(1)), take);
        self.progress.end();
        done
    }
}

fn in_order<I: Sync, T: Send>(
    items: &[I],
    work: impl Fn(&I) -> Result<T> + Sync,
    mut take: impl FnMut(&I, T) -> Result<()>,
) -> Result<()> {
    for round in items.chunks(TILES_PER_THREAD * rayon::current_num_threads()) {
        let results: Vec<T> = round.par_iter().map(&work).collect::<Result<_>>()?;
        round.iter().zip(results).try_for_each(|(item, result)| take(item, result))?;
    }
    Ok(())
}

fn explain(site: &Site, error: Error<query::Error>) -> anyhow::Error {
    match error {
        Error::Read(error) => site.explain(error),
        other => other.into(),
    }
}
