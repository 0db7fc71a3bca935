//! Queries a site from Rust: open it, say what you want, and iterate over batches of columns.
//!
//! The choice of slices and their decoding are in [`clod_core::query`]. This module adds threads.

mod assignment;
mod filters;
mod global_cells;
mod stream;

use clod_core::derived::has_ground;
use clod_core::format::{Layer, Manifest};
pub use clod_core::global_grid::GlobalCell;
use clod_core::query::Error;
pub use clod_core::query::{Batch, Query};
/// The name that [`InvalidArgument`] had in the first release.
pub use clod_core::region::InvalidArgument as Mistake;
pub use clod_core::region::{
    Corridor, Extent, InvalidArgument, Not, Polygon, Polytope, Region, Relation, Sample, Spacing,
};
pub use clod_core::space::{Bounds, Units};
pub use clod_core::view::Frustum;
use pollster::block_on;

pub use self::assignment::Assignment;
pub(crate) use self::assignment::Assignments;
pub use self::filters::Filters;
pub use self::global_cells::{InCell, Locator};
pub(crate) use self::stream::Fetching;
pub use self::stream::Stream;
use crate::site::Site;

/// What has been read from a site since it was opened.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Cost {
    /// Points decoded, wanted or not.
    pub points_read: u64,
    /// Bytes received, the manifest and the index included.
    pub bytes_read: u64,
    /// Requests sent, or reads of a local file.
    pub requests: u64,
}

/// All points of the layers that a `--layer` names.
pub(crate) fn of_layers(names: Option<&str>) -> Query {
    let mut query = Query::default();
    query.layer = names.map(String::from);
    query
}

/// The layers that a query reads.
pub(crate) fn layers_in<'a>(
    manifest: &'a Manifest,
    query: &Query,
) -> Result<Vec<&'a Layer>, InvalidArgument> {
    Ok(query.layers(manifest)?.into_iter().map(|index| &manifest.layers[index]).collect())
}

impl Site {
    /// The points of a query, in batches that are never empty. Reading and decoding run ahead on other threads,
    /// by a bounded amount. The same query gives the same batches in the same order.
    pub fn query(&self, query: &Query) -> Stream<Batch> {
        self.query_map(query, Ok)
    }

    /// Like [`query`](Self::query), with `work` done to each batch on all cores.
    pub fn query_map<T: Send + 'static>(
        &self,
        query: &Query,
        work: impl Fn(Batch) -> anyhow::Result<T> + Send + Sync + 'static,
    ) -> Stream<T> {
        Fetching::start(self, query).map(work)
    }

    /// The number of points that a query selects. Only slices that an edge of its region cuts are read.
    pub fn count(&self, query: &Query) -> anyhow::Result<u64> {
        self.wait(self.reader().count(query))
    }

    /// What all queries so far have cost.
    pub fn cost(&self) -> Cost {
        let traffic = self.store().traffic();
        Cost {
            points_read: self.reader().points_read(),
            bytes_read: traffic.bytes,
            requests: traffic.requests,
        }
    }

    /// Why a query has no points, with the bounds that a better one should meet.
    pub(crate) fn why_none(&self, query: &Query) -> String {
        let manifest = self.manifest();
        let layers = layers_in(manifest, query).unwrap_or_default().into_iter();
        let bounds = layers.clone().fold(Bounds::EMPTY, |bounds, layer| bounds.union(layer.bounds));
        let has_derived_ground = layers.clone().any(|layer| has_ground(manifest, layer));
        let mut extents = layers.map(|layer| Extent::within(layer.bounds, layer, manifest.units));
        let cause = match extents.all(|extent| query.filter.relate(&extent) == Relation::Outside) {
            true => "the region misses the data",
            false if has_derived_ground && query.filter.reads("classification") => {
                "no point passes the filters (the derived ground is `derived_class == 2`)"
            }
            false => "no point passes the filters",
        };
        // Nine places are finer than any survey, even in degrees, and hide the noise of binary fractions.
        let spans = ["x", "y", "z"].iter().enumerate().map(|(axis, name)| {
            let [min, max] = [bounds.min[axis], bounds.max[axis]].map(|end| format!("{end:.9}"));
            let [min, max] = [&min, &max].map(|end| end.trim_end_matches('0').trim_end_matches('.'));
            format!("{name} {min} to {max}")
        });
        let crs = manifest.crs.as_ref().map(|crs| format!(", in {}", crs.name)).unwrap_or_default();
        format!("{cause}; the site's bounds are {}{crs}", spans.collect::<Vec<_>>().join(", "))
    }

    /// Passes on each batch of a query. Unlike [`query`](Self::query), it keeps to the threads of the caller's pool.
    pub(crate) fn for_each(&self, query: &Query, visit: &mut dyn FnMut(Batch)) -> anyhow::Result<()> {
        self.wait(self.reader().for_each(query, visit))
    }

    /// The answer of its [reader](Self::reader).
    pub(crate) fn wait<T>(&self, answer: impl Future<Output = Result<T, Error>>) -> anyhow::Result<T> {
        block_on(answer).map_err(|error| self.explain(error))
    }

    /// An error of a query, with the site's address unless the query itself is at fault.
    pub(crate) fn explain(&self, error: Error) -> anyhow::Error {
        match error {
            Error::Invalid(invalid) => invalid.into(),
            other if self.foreign().is_some() => {
                anyhow::Error::new(other).context(format!("cannot read {self}"))
            }
            other => anyhow::Error::new(other).context(format!("cannot read the site in {}", self.store())),
        }
    }
}
