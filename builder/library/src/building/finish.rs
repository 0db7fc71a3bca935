//! The last step: describes the new layer, and makes it part of the site.

use std::path::Path;

use anyhow::{Context, Result, bail};
use clod_core::cell::Cell;
use clod_core::format::{Layer, LayerNoData, Manifest, Skipped, Statistics};
use clod_core::geojson::Plane;
use clod_core::lod::VOXEL_BITS;
use clod_core::space::{Bounds, FINE_PER_METRE, Units};

use super::inventory::{Inventory, no_points};
use super::outcome::Outcome;
use super::{Session, derived, no_data, source_table, statistics};
use crate::crs::Frame;
use crate::shape::plane_of;
use crate::site::{Keep, Update, require_packs};
use crate::{Site, page};

/// The layers that the site is about to get.
const COMMITTING: &str = "committing";

/// What a build did.
#[derive(Clone, Debug, Default, serde::Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The files that were added.
    pub files: usize,
    /// The points that were added.
    pub points: u64,
    /// The points that the filters left out.
    pub excluded: u64,
    /// The points of sources that were withdrawn or replaced.
    pub withdrawn: u64,
    /// The damaged inputs that were left out.
    pub skipped: Vec<Skipped>,
    /// The points that the site now has, in all layers.
    pub site_points: u64,
    /// The bytes of the packs that were written for the points.
    pub pack_bytes: u64,
    /// Whether finished steps of an interrupted build were used.
    pub resumed: bool,
    /// What else the user should hear.
    pub notes: Vec<String>,
    /// The id of each new source, with the address of its file or archive.
    #[serde(skip)]
    pub(crate) sources: Vec<(u32, String)>,
    /// Whether packed copies of other inputs were left out.
    #[serde(skip)]
    pub(crate) has_copies: bool,
}

/// `inventory` is `None` for a job that has no points to add or withdraw.
pub fn finish(session: &Session, update: &Update, inventory: Option<&Inventory>) -> Result<Report> {
    let job = session.job;
    let mut manifest = job.after.clone();
    let mut report = Report { skipped: job.skipped.clone(), notes: job.notes.clone(), ..Report::default() };
    let mut declared = None;
    if let Some(inventory) = inventory {
        let top = Outcome::load(session.workspace, inventory.tiers.len() - 1)?;
        require_packs(&*session.store, top.packs.iter().map(|&(pack, _)| pack))?;
        report.pack_bytes = top.packs.iter().map(|(_, size)| size).sum();
        let (layer, no_data) = describe_layer(session, inventory, top)?;
        declared = Some((layer.name.clone(), no_data));
        let tallies = || inventory.tallies.iter().flatten();
        let added = job.inputs.iter().zip(&inventory.tallies).filter(|(_, tally)| tally.is_some());
        report.sources = added.map(|(input, _)| (input.id, input.address.clone())).collect();
        report.has_copies = job.has_copies;
        report.files = tallies().count();
        report.points = tallies().map(|tally| tally.points).sum();
        report.excluded = tallies().map(|tally| tally.excluded).sum();
        report.withdrawn = job.base_layer().map_or(0, |base| base.points) + report.points - layer.points;
        report.skipped.clone_from(&inventory.skipped);
        if report.points > 0 && report.excluded == 0 && !job.options.exclusions.exclude_polygon.is_empty() {
            report.notes.push("--exclude-polygon holds no point, so none is left out".into());
        }
        match manifest.layers.iter_mut().find(|old| old.name == layer.name) {
            Some(old) => *old = layer,
            None => manifest.layers.push(layer),
        }
    } else if manifest.layers.is_empty() || !job.skipped.is_empty() && job.base_layer().is_none() {
        bail!(no_points(session, &[], &job.skipped));
    } else if job.options.change.is_exact {
        let layers = manifest.layers.iter_mut().filter(|layer| Some(&layer.name) == job.layer.as_ref());
        layers.for_each(|layer| layer.skipped.extend_from_slice(&job.skipped));
    }
    manifest.update_no_data(declared);
    report.notes.extend(derived::update(session, inventory, &mut manifest)?);
    report.notes.extend(torn_at_antimeridian(&manifest));
    report.site_points = manifest.points();
    report.resumed = session.progress.has_reused();
    session.check_inputs()?;
    session.progress.check()?;
    let is_ours = session.workspace.holds(&job.key()?)?;
    if is_ours {
        session.workspace.put(COMMITTING, &serde_json::to_vec(&manifest.layers)?)?;
    }
    let options = page::CommitOptions {
        orthophoto: job.options.presentation.orthophoto()?,
        pictures: job.pictures.clone(),
        pack_size: job.options.pack_size.map(|_| job.options.pack_bytes() as u64),
        keep: Keep::old(job.options.change.keep_old),
    };
    report.notes.extend(session.pool.install(|| page::commit(update, manifest, options, session.progress))?);
    if is_ours {
        session.workspace.clear()?;
    }
    Ok(report)
}

/// A note for a site on a map of the world that reaches both its edges.
fn torn_at_antimeridian(manifest: &Manifest) -> Option<String> {
    let (Plane::Sphere(turn) | Plane::Cylinder(turn)) = plane_of(&Frame::from(manifest)) else { return None };
    let Bounds { min, max } = manifest.bounds();
    (min[0] < -0.45 * turn && max[0] > 0.45 * turn).then(|| {
        "the points reach from one side of the map to the other. If they lie across 180°, the view, the terrain and \
         all areas are torn apart there; give --crs a map of that region, such as its UTM zone"
            .into()
    })
}

/// Whether an earlier run of the job got as far as changing the site.
pub fn has_committed(session: &Session, update: &Update) -> Result<bool> {
    let layers = update.site().map(|site| serde_json::to_vec(&site.manifest().layers)).transpose()?;
    Ok(layers.is_some() && session.workspace.get(COMMITTING)? == layers)
}

fn describe_layer(session: &Session, inventory: &Inventory, top: Outcome) -> Result<(Layer, LayerNoData)> {
    let job = session.job;
    let ((summary, index), opening) = top.page.zip(top.opening).context("the top step made no page")?;
    let (sources, entries) = source_table::write(session, inventory)?;
    let counted: u64 = entries.iter().map(|entry| entry.points).sum();
    anyhow::ensure!(
        summary.points == counted,
        "{counted} points were read, but {} were built",
        summary.points
    );

    let is_back = |old: &&Skipped| {
        job.inputs.iter().any(|input| Path::new(&input.name).ends_with(&old.name))
            || inventory.skipped.contains(old)
    };
    let skipped =
        job.base_layer().iter().flat_map(|base| &base.skipped).filter(|old| !is_back(old)).cloned().collect();
    let mut layer = Layer {
        name: job.layer.clone().context("the job has points, but no layer for them")?,
        points: summary.points,
        bounds: summary.bounds,
        sampling: inventory.ranking.sampling(),
        top_level: inventory.ranking.top_level,
        random_level: inventory.ranking.random_level,
        spacing: 0.0,
        columns: inventory.schema.columns.clone(),
        standard_time: job.standard_time,
        index,
        opening,
        sources,
        statistics: Statistics {
            framing: summary.bounds,
            outline: Vec::new(),
            columns: [].into(),
            classes: [].into(),
            has_colour: false,
        },
        skipped: [skipped, inventory.skipped.clone()].concat(),
    };
    let site = Site::with_manifest(session.store.clone(), job.after.clone());
    let (declared, ranges) = (no_data::declared(job, &entries), no_data::ranges(job, inventory, &entries));
    layer.statistics = statistics::of_layer(&site, &layer, &summary, &entries, &declared, &ranges)?;
    layer.spacing = spacing(&layer, job.after.units);
    Ok((layer, declared))
}

/// The distance between points at cLoD 0, were the law of the other levels to hold there too.
fn spacing(layer: &Layer, units: Units) -> f64 {
    let Some(random_level) = layer.random_level else {
        let top_voxel = (1u64 << (Cell::side_bits(layer.top_level) - VOXEL_BITS)) as f64 / FINE_PER_METRE;
        return 2.0 * top_voxel;
    };
    let mut sides = units.metres(layer.statistics.framing.size()).map(|side| side.max(1.0 / FINE_PER_METRE));
    sides.sort_by(f64::total_cmp);
    (sides[1] * sides[2] / layer.points as f64).sqrt() * f64::from(random_level - layer.top_level + 1).exp2()
}
