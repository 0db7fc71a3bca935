//! Answers queries from the byte ranges of a dataset, the same on a desktop and in a browser.
//!
//! A query goes through three steps. The index is walked, and what the [`Filter`] does not rule out becomes a
//! list of slices. If the query asks for the best N of something, a best-first search trims that list. Then a
//! [`Scan`] hands the slices out in [`Load`]s of bounded size, which are fetched and decoded into [`Batch`]es.
//! Only the fetching is `async`, and it asks its [`Host`] for many ranges at once, so a host can be threads
//! that block or a page's `fetch`, and no runtime is needed.
//!
//! ```
//! # #[path = "../../tests/in_memory/mod.rs"] mod in_memory;
//! # fn main() {
//! # let files = in_memory::Files::new();
//! # let (dataset, host) = (files.dataset.clone(), &files);
//! use clod_core::query::{Query, Reader};
//! use clod_core::region::Polytope;
//!
//! # in_memory::now(async {
//! let reader = Reader::new(dataset, host);
//! let roofs = Query::default().within(Polytope::parse("classification == 6 and z < 5")?).with_columns([]);
//! let mut highest = f64::NEG_INFINITY;
//! reader.for_each(&roofs, |batch| {
//!     highest = batch.points.positions.iter().fold(highest, |highest, at| highest.max(at[2]));
//! }).await?;
//! assert_eq!(highest, 4.99);
//! # Ok::<(), clod_core::query::Error>(())
//! # }).unwrap() }
//! ```

mod batch;
mod cache;
mod count;
mod order;
mod rank;
mod reader;
mod scan;
mod sources;
mod task;
mod walk;

use std::collections::BTreeSet;

pub use batch::Batch;
pub use count::Count;
pub use reader::{Host, Reader};
pub use scan::{Load, Scan};
pub use sources::LayerSource;
pub use task::Fetched;
pub use walk::{Block, Walk};

use self::order::Order;
use crate::format::{self, Manifest};
use crate::gps_time::TimeOffset;
use crate::region::{Filter, InvalidArgument, Region, nearest_name};
use crate::view::Frustum;

/// The most neighbours that one query finds. They are sorted in memory.
pub const MAX_NEIGHBOURS: u64 = 1_000_000;

/// Which points to read, and which of their columns. The default is all of both.
///
/// The parts apply in the order of the fields: of the points that pass the filter, the `max_points` most
/// important are kept, and of those the nearest.
#[derive(Clone, Debug, Default)]
pub struct Query {
    /// The layer to read, or several with commas between them, or else all.
    pub layer: Option<String>,
    /// The region to read.
    pub filter: Filter,
    /// Keeps this many points: those of lowest cLoD, or those that a [view](Self::seen_in) draws first.
    pub max_points: Option<u64>,
    /// Keeps this many points nearest to a position, and gives them nearest first.
    pub near: Option<([f64; 3], u64)>,
    /// The columns wanted besides x, y, z and cLoD, or else all. Batches may have more.
    pub columns: Option<Vec<String>>,
    view: Option<Frustum>,
}

impl Query {
    /// The same query, kept to a region.
    #[must_use]
    pub fn within(self, region: impl Region + 'static) -> Self {
        Self { filter: self.filter.and(region), ..self }
    }

    /// The same query as a perspective selection: the `points` that the viewer would draw in a frustum.
    #[must_use]
    pub fn seen_in(self, frustum: Frustum, points: u64) -> Self {
        Self { view: Some(frustum), max_points: Some(points), ..self.within(frustum) }
    }

    /// The same query, reading only what these columns need.
    #[must_use]
    pub fn with_columns<'a>(self, columns: impl IntoIterator<Item = &'a str>) -> Self {
        Self { columns: Some(columns.into_iter().map(String::from).collect()), ..self }
    }

    /// Checks the query against a site, and returns the indices of the layers that it reads.
    pub fn layers(&self, manifest: &Manifest) -> Result<Vec<usize>, InvalidArgument> {
        let names: Vec<&str> = manifest.layers.iter().map(|layer| &*layer.name).collect();
        let layers = match &self.layer {
            None => (0..names.len()).collect(),
            Some(name) if names.contains(&&**name) => vec![find("layer", name, &names)?],
            Some(list) => {
                let found = list.split(',').map(|name| find("layer", name.trim(), &names));
                found.collect::<Result<BTreeSet<_>, _>>()?.into_iter().collect()
            }
        };
        let mut columns = vec!["clod"];
        for column in layers.iter().flat_map(|&layer| &manifest.layers[layer].columns) {
            if !columns.contains(&&*column.name) {
                columns.push(&column.name);
            }
        }
        self.filter.check(&columns)?;
        columns.splice(0..0, ["x", "y", "z"]);
        for name in self.columns.iter().flatten() {
            find("column", name, &columns)?;
        }
        match self.near {
            Some((_, count)) if count > MAX_NEIGHBOURS => Err(InvalidArgument::new(format!(
                "{count} neighbours were asked for; the limit is {MAX_NEIGHBOURS}"
            ))),
            Some((at, _)) if !at.iter().all(|along| along.is_finite()) => {
                Err(InvalidArgument::new(format!("{at:?} is not a position")))
            }
            _ => Ok(layers),
        }
    }

    fn sample_order(&self) -> Order {
        self.view.map_or(Order::Lod, Order::seen_in)
    }

    /// Whether the caller wants the column of that name.
    pub fn wants(&self, column: &str) -> bool {
        self.columns.as_ref().is_none_or(|names| names.iter().any(|name| name == column))
    }

    /// Whether batches must have that column. A LAS file may hold `gps_time` as the offset time that it came from.
    fn reads(&self, column: &str) -> bool {
        self.wants(column) || self.wants("gps_time") && TimeOffset::of_column(column).is_some()
    }
}

fn find(what: &str, name: &str, known: &[&str]) -> Result<usize, InvalidArgument> {
    known.iter().position(|known| *known == name).ok_or_else(|| {
        let guess = nearest_name(name, known).map(|it| format!("did you mean `{it}`? ")).unwrap_or_default();
        InvalidArgument::new(format!("there is no {what} `{name}`; {guess}the site has {}", known.join(", ")))
    })
}

/// Why a query failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The query does not fit the site.
    #[error(transparent)]
    Invalid(#[from] InvalidArgument),
    /// The site's bytes are wrong.
    #[error(transparent)]
    Format(#[from] format::Error),
    /// The [`Host`] could not read, or was told to stop.
    #[error(transparent)]
    Host(Box<dyn std::error::Error + Send + Sync>),
}
