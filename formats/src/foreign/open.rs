//! From what was found at an address to a description of it.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail, ensure};
use clod_core::crs::{Crs, Declared};
use clod_core::fetch::FileRange;
use clod_core::fetch::http::without_query;
use clod_core::format::{Layer, LayerNoData, Manifest, NoData, VERSION};
use clod_core::query::Host;
use clod_core::record::{Column, Field};
use clod_core::space::Units;

use super::catalogue::{Item, Listing, MAX_MEMBERS};
use super::copc::{START_BYTES, Start};
use super::description::{Description, Foreign};
use super::find::{Found, open_copc};
use super::members::{Member, Members};
use super::page::Boxes;
use super::ranking::TOP_LEVEL;
use super::stored::{Format, Stored};

/// The most members whose headers are read because the catalogue gives no count or box for them.
const MOST_UNDESCRIBED: usize = 2_000;
const HEADERS_AT_ONCE: usize = 64;

/// The most members that are opened to learn the fields of all.
const MOST_MODELS: usize = 16;

/// Makes a CRS and its units of what a file declares, for points around a position. It may add notes.
pub type Placer<'a> = &'a dyn Fn(&Declared, [f64; 3], &mut Vec<String>) -> (Option<Crs>, Units);

/// Describes what was found under a name, without a look at its points.
pub async fn describe(host: &impl Host, name: &str, found: Found, place: Placer<'_>) -> Result<Description> {
    match found {
        Found::Manifest(_) => bail!("{name}: it is the manifest of a site, which must be called clod.json"),
        Found::Catalogue(listing) => catalogue(host, *listing, place).await.with_context(|| name.to_owned()),
        Found::Octree(mut stored) => {
            ensure!(
                !matches!(stored.format, Format::Potree1(_)),
                "{name}: it is of Potree 1, whose counts cannot be trusted in place; `clod build` converts it"
            );
            if stored.octree.points > 0 {
                let entries = stored.first_entries(host).await?;
                if let Some(total) = entries.iter().map(|entry| entry.points).sum() {
                    stored.check_nodes(host, &entries).await?;
                    stored.octree.points = total;
                }
            }
            ensure!(stored.octree.points > 0, "{name}: it holds no points");
            Ok(Description::of(vec![*stored], None, place))
        }
    }
}

async fn catalogue(host: &impl Host, listing: Listing, place: Placer<'_>) -> Result<Description> {
    if let Some(clash) = listing.clash {
        bail!("{clash}; files are read in place only if they share one. `clod build --crs` joins them");
    }
    let mut items = listing.items;
    read_headers(host, &mut items).await?;
    let mut by_schema = BTreeMap::<usize, Vec<&str>>::new();
    for item in items.iter().filter(|item| item.points != Some(0)) {
        by_schema.entry(item.schema).or_default().push(&item.href);
    }
    let mut models = Vec::new();
    for alike in by_schema.values().take(MOST_MODELS) {
        models.push(open_any(host, alike).await?);
    }
    let first = &mut models.first_mut().context("its files hold no points")?.octree;
    if !first.crs.names_system() {
        first.crs = listing.crs;
    }
    let member = |Item { href, bounds, points, .. }| {
        Some(Member { href, points: points.filter(|&points| points > 0)?, bounds: bounds? })
    };
    let list: Vec<Member> = items.into_iter().filter_map(member).collect();
    ensure!(list.iter().all(|it| it.points < 1 << 36), "it claims more points for a file than any can hold");
    let members = Members::new(list, first);
    models[0].number = members.list.iter().position(|it| it.href == models[0].name).unwrap_or(0) as u32;
    Ok(Description::of(models, Some(members), place))
}

/// One of some files. A bad one is an error for those who need it, and should not keep them from the rest.
async fn open_any(host: &impl Host, hrefs: &[&str]) -> Result<Stored> {
    let mut places = vec![0, hrefs.len() / 2, hrefs.len() - 1];
    places.dedup();
    let mut outcome = open_copc(host, hrefs[0], false).await;
    for &place in &places[1..] {
        if outcome.is_err() {
            outcome = open_copc(host, hrefs[place], false).await.or(outcome);
        }
    }
    outcome
}

/// Takes what a catalogue does not say from the headers of its files.
async fn read_headers(host: &impl Host, items: &mut [Item]) -> Result<()> {
    let is_lacking =
        |item: &&mut Item| item.points.is_none() || item.bounds.is_none() && item.points != Some(0);
    let mut lacking: Vec<_> = items.iter_mut().filter(is_lacking).collect();
    ensure!(
        lacking.len() <= MOST_UNDESCRIBED,
        "{} of its items lack pc:count or a proj:bbox with heights; the limit is {MOST_UNDESCRIBED}",
        lacking.len()
    );
    for some in lacking.chunks_mut(HEADERS_AT_ONCE) {
        let ranges: Vec<_> =
            some.iter().map(|it| FileRange { path: it.href.clone(), bytes: Some(0..START_BYTES) }).collect();
        for (item, bytes) in some.iter_mut().zip(host.read(&ranges).await?) {
            let Start { header, .. } =
                Start::parse(&bytes).with_context(|| without_query(&item.href).to_owned())?;
            let has_box = header.bounds.size().map(f64::is_finite) == [true; 3] && !header.bounds.is_empty();
            ensure!(has_box || header.points == 0, "{} has no bounds", without_query(&item.href));
            item.schema =
                MAX_MEMBERS + (usize::from(header.format.id()) << 16 | usize::from(header.record_length));
            (item.points, item.bounds) = (Some(header.points), Some(header.bounds));
        }
    }
    Ok(())
}

impl Description {
    /// `models` is the one octree, or some members that have all the fields between them.
    pub(super) fn of(mut models: Vec<Stored>, members: Option<Members>, place: Placer<'_>) -> Self {
        let (mut columns, mut no_data) = (Vec::<Column>::new(), LayerNoData::new());
        for records in models.iter().map(Stored::description) {
            for Field { column, .. } in records.layout.fields {
                if columns.iter().all(|known| known.name != column.name) {
                    let declared = records.no_data.iter().find(|(name, _)| *name == column.name);
                    let for_all =
                        |&(_, raw): &(_, u64)| NoData::of_sources(&[(0, Some(raw)), (u32::MAX, Some(raw))]);
                    no_data.extend(declared.map(|it| (column.name.clone(), for_all(it))));
                    columns.push(column);
                }
            }
        }
        let stored = models.swap_remove(0);
        let (octree, list) = (&stored.octree, members.as_ref().map(|members| &members.list));
        let points = list.map_or(octree.points, |list| list.iter().map(|member| member.points).sum());
        let bounds = members.as_ref().map_or(octree.bounds, |it| it.bounds(0..it.list.len(), Boxes::Likely));
        let mut notes = octree.notes.clone();
        let (crs, units) = place(&octree.crs, bounds.centre(), &mut notes);
        if crs.as_ref().is_some_and(|crs| crs.geographic) {
            let cause =
                "its octree takes degrees for metres, so its detail is uneven and --spacing thins too little";
            notes.push(format!("{cause}; `clod build` makes an even site of it"));
        }
        let spacing = 2.0 * members.as_ref().map_or(octree.root_voxel(), |it| it.top_voxel) * units.0[0];
        let layer = Layer {
            top_level: TOP_LEVEL,
            standard_time: octree.standard_time,
            ..Layer::from_header("main".into(), points, bounds, spacing, columns)
        };
        let mut manifest =
            Manifest { version: VERSION, crs, units, layers: vec![layer], presentation: Default::default() };
        manifest.update_no_data(Some(("main".into(), no_data)));
        manifest.mark_statistics_as_partial();
        let declared = Some(octree.crs.clone()).filter(Declared::names_system);
        Self { foreign: Foreign { folder: String::new(), stored, members }, manifest, declared, notes }
    }
}
