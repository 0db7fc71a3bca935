//! Opens a surface, and shares its tiles among threads.
//!
//! Each thread gets a few tiles at a time, and their results are taken in order. So memory stays bounded, and the
//! same question gives the same bytes.

use std::sync::{Arc, OnceLock};

use clod_core::parallel;
use clod_core::query::{self, Reader};
use clod_core::region::InvalidArgument;
use clod_core::space::Units;
use clod_core::terrain::{Error, Selection, Surface, Tin};
use pollster::block_on;

use crate::error::Result;
use crate::measured_points::{Reach, select, without_noise};
use crate::progress::Progress;
use crate::query::Query;
use crate::site::{Site, StoreHost};

/// Enough that threads seldom wait for the slowest tile of a round.
const TILES_PER_THREAD: usize = 8;

pub(super) type Points = Selection<Arc<Reader<StoreHost>>>;

/// Which of a query's points and triangles make the surface.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TerrainOptions {
    /// Leaves a hole for each triangle with an edge of more than this many metres in plan.
    pub max_edge: Option<f64>,
    /// Uses withheld points too, as does a query that names that column.
    pub keep_withheld: bool,
}

/// The surface of the points that a query selects. It keeps what it last read, so ask one many questions, from any
/// number of threads.
pub struct Terrain {
    pub(super) site: Site,
    pub(super) surface: Surface<Points>,
    pub(super) query: Query,
    pub(super) options: TerrainOptions,
    notes: Vec<String>,
    without_noise: OnceLock<Box<Self>>,
}

impl Terrain {
    /// Reads just enough to know that there is a surface: three points that are not on one line.
    pub fn open(site: &Site, query: &Query, options: &TerrainOptions) -> Result<Self> {
        options.max_edge.map(|metres| check_positive("the longest edge", metres)).transpose()?;
        let mut notes = Vec::new();
        let query =
            select(site, query.clone(), options.keep_withheld, "--layer", Reach::Nowhere, &mut notes)?;
        Ok(Self { notes, ..Self::of_selected(site, &query, options)? })
    }

    /// The same for a query that [`select`] has made.
    pub(crate) fn of_selected(site: &Site, query: &Query, options: &TerrainOptions) -> anyhow::Result<Self> {
        let surface =
            block_on(Surface::new(points_of(site, query)?, site.manifest().units, options.max_edge));
        let surface = surface.map_err(|error| explain_opening(site, query, error))?;
        Ok(Self {
            site: site.clone(),
            surface,
            query: query.clone(),
            options: options.clone(),
            notes: Vec::new(),
            without_noise: OnceLock::new(),
        })
    }

    /// The surface of the same points but noise, unless the query names its classes.
    pub(super) fn without_noise(&self) -> anyhow::Result<&Self> {
        if let Some(terrain) = self.without_noise.get() {
            return Ok(terrain);
        }
        let query = without_noise(self.site.manifest(), self.query.clone())?;
        let terrain = Self::of_selected(&self.site, &query, &self.options)?;
        Ok(self.without_noise.get_or_init(|| terrain.into()))
    }

    /// The site whose points it joins.
    pub fn site(&self) -> &Site {
        &self.site
    }

    /// What could mislead about the choice of points: mixed layers, depths, or withheld points that were left out.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    pub(super) fn units(&self) -> Units {
        self.site.manifest().units
    }

    /// The answer to a question to the surface.
    pub(super) fn ask<T>(
        &self,
        question: impl Future<Output = Result<T, Error<query::Error>>>,
    ) -> anyhow::Result<T> {
        block_on(question).map_err(|error| explain(&self.site, error))
    }

    /// Does `work` on each tile of the whole surface, and passes on the results in order.
    pub(super) fn each_tin<T: Send>(
        &self,
        progress: &Progress,
        work: impl Fn(&Tin) -> T + Sync,
        mut take: impl FnMut(T) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let tiles = self.ask(self.surface.tiles(None))?;
        let work = |tile: &_| Ok(work(&self.ask(self.surface.tin(*tile))?));
        as_phase(&tiles, progress, work, |_, result| take(result))
    }
}

/// [`in_order`], with each item as one unit of progress.
pub(super) fn as_phase<I: Sync, T: Send>(
    items: &[I],
    progress: &Progress,
    work: impl Fn(&I) -> anyhow::Result<T> + Sync,
    take: impl FnMut(&I, T) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    progress.begin("Surface", items.len() as u64);
    let done = in_order(items, progress, |item| work(item).inspect(|_| progress.advance(1)), take);
    progress.end();
    done
}

pub(super) fn in_order<I: Sync, T: Send>(
    items: &[I],
    progress: &Progress,
    work: impl Fn(&I) -> anyhow::Result<T> + Sync,
    mut take: impl FnMut(&I, T) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let work = |item| {
        progress.check()?;
        work(item)
    };
    for round in items.chunks(TILES_PER_THREAD * rayon::current_num_threads()) {
        let results = parallel::try_map(round, work)?;
        round.iter().zip(results).try_for_each(|(item, result)| take(item, result))?;
    }
    Ok(())
}

pub(super) fn points_of(site: &Site, query: &Query) -> anyhow::Result<Points> {
    site.wait(Selection::new(site.reader().clone(), query))
}

pub(super) fn explain_opening(site: &Site, query: &Query, error: Error<query::Error>) -> anyhow::Error {
    match error {
        Error::TooFewPoints(0) => anyhow::anyhow!("{error}: {}", site.why_none(query)),
        other => explain(site, other),
    }
}

fn explain(site: &Site, error: Error<query::Error>) -> anyhow::Error {
    match error {
        Error::Read(error) => site.explain(error),
        other => other.into(),
    }
}

pub(super) fn check_finite(what: &str, value: f64) -> Result<(), InvalidArgument> {
    value.is_finite().then_some(()).ok_or_else(|| InvalidArgument::new(format!("{what} cannot be {value}")))
}

pub(super) fn check_positive(what: &str, value: f64) -> Result<(), InvalidArgument> {
    check_finite(what, value)?;
    (value > 0.0).then_some(()).ok_or_else(|| InvalidArgument::new(format!("{what} must be more than 0")))
}
