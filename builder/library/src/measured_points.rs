//! The points that terrain, change, sections and derived heights measure, with notes on what could mislead.

use anyhow::Result;
use clod_core::derived::{CLASS, HIGH_NOISE, LOW_NOISE};
use clod_core::format::{Layer, Manifest};
use clod_core::region::Region;

use crate::query::{Bounds, Polytope, Query, layers_in};
use crate::site::Site;
use crate::text::counted;

/// Layers with up to this many points are read in a moment, however little the answer needs.
const FEW_POINTS: u64 = 2_000_000;

/// Where an answer reads all points, so that counting the withheld ones there adds little.
#[derive(Clone, Copy)]
pub enum Reach {
    Everywhere,
    Within(Bounds),
    Nowhere,
}

/// The query without the withheld points, unless they are wanted. `flag` is the one that chose its layers.
pub fn select(
    site: &Site,
    query: Query,
    keep_withheld: bool,
    flag: &str,
    reach: Reach,
    notes: &mut Vec<String>,
) -> Result<Query> {
    let layers = layers_in(site.manifest(), &query)?;
    if layers.len() > 1 {
        let names: Vec<&str> = layers.iter().map(|layer| &*layer.name).collect();
        notes.push(format!(
            "this mixes the points of the layers {}; choose one with {flag}",
            names.join(", ")
        ));
    }
    if site.frame().has_depths() {
        notes.push(
            "the site's z is a depth, so high and low, and cut and fill, are the other way round".into(),
        );
    }
    let has_withheld = |layer: &&Layer| {
        let is_unknown = site.manifest().has_partial_statistics() && layer.column_index("withheld").is_some();
        is_unknown || layer.statistics.columns.get("withheld").is_some_and(|it| [it.min, it.max] != [0.0; 2])
    };
    if keep_withheld || query.filter.reads("withheld") || !layers.iter().any(has_withheld) {
        return Ok(query);
    }
    let is_small = layers.iter().map(|layer| layer.points).sum::<u64>() <= FEW_POINTS;
    let is_search = query.max_points.is_some() || query.near.is_some();
    let reach = match (is_small, is_search) {
        // It may have none, and counting them would read what the question does not need.
        (false, _) if site.manifest().has_partial_statistics() => {
            return without_withheld(site.manifest(), query);
        }
        (true, _) => Reach::Everywhere,
        (_, true) => Reach::Nowhere,
        _ => reach,
    };
    notes.extend(note_on_withheld(site, &query, reach)?);
    without_withheld(site.manifest(), query)
}

/// The query without withheld points, unless its filters name them.
pub fn without_withheld(manifest: &Manifest, query: Query) -> Result<Query> {
    unless_named(manifest, query, "withheld", "== 0")
}

/// The query without noise, by each column of classes that its filters do not name.
pub fn without_noise(manifest: &Manifest, query: Query) -> Result<Query> {
    without_noise_in(manifest, without_noise_in(manifest, query, "classification")?, CLASS)
}

/// The same by one of those columns.
pub fn without_noise_in(manifest: &Manifest, query: Query, column: &str) -> Result<Query> {
    unless_named(manifest, query, column, &format!("not in ({LOW_NOISE}, {HIGH_NOISE})"))
}

/// Keeps a query to the points whose column passes a test. Whoever names that column has chosen already.
fn unless_named(manifest: &Manifest, query: Query, column: &str, test: &str) -> Result<Query> {
    let is_stored = layers_in(manifest, &query)?.iter().any(|layer| layer.column_index(column).is_some());
    if !is_stored || query.filter.reads(column) {
        return Ok(query);
    }
    Ok(query.within(Polytope::parse(&format!("{column} {test}"))?))
}

/// The query without the dated layers before the newest, as the viewer opens, unless it names its layers.
pub fn without_earlier_dates(manifest: &Manifest, mut query: Query, notes: &mut Vec<String>) -> Query {
    let date = |name: &str| manifest.date_of(name);
    let names = manifest.layers.iter().map(|layer| &*layer.name);
    let Some(newest) = names.clone().filter_map(date).max().filter(|_| query.layer.is_none()) else {
        return query;
    };
    let (earlier, kept): (Vec<_>, Vec<_>) = names.partition(|name| date(name).is_some_and(|it| it < newest));
    if !earlier.is_empty() {
        let earlier = earlier.join(", ");
        notes.push(format!(
            "this is the survey of {newest}, without the earlier {earlier}; choose with --layer"
        ));
        query.layer = Some(kept.join(","));
    }
    query
}

fn note_on_withheld(site: &Site, query: &Query, reach: Reach) -> Result<Option<String>> {
    let mut withheld = query.clone().within(Polytope::parse("withheld != 0")?);
    (withheld.max_points, withheld.near) = (None, None);
    let count = match reach {
        Reach::Everywhere => Some(site.count(&withheld)?),
        Reach::Within(bounds) => Some(site.count(&withheld.within(Polytope::cuboid(bounds)))?),
        Reach::Nowhere => None,
    };
    let points = match count {
        Some(0) => return Ok(None),
        Some(count) => counted(count, "withheld point"),
        None => "the withheld points".into(),
    };
    let layer = query.layer.as_ref().map(|name| format!(" of {name}")).unwrap_or_default();
    Ok(Some(format!("left out {points}{layer}; --keep-withheld keeps them")))
}
