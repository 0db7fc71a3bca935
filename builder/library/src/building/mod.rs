//! Builds a site from point files.
//!
//! ```text
//! job ──► scatter ──► inventory ──► steps, tier by tier ──► finish
//!         decode,     count,        rank, cut, encode,      sources, statistics,
//!         spill       plan          pack                    page, manifest
//! ```
//!
//! Tasks hand each other results through a workspace, and skip what is already there. [`build`] runs them
//! all on this machine; [`cluster`] offers the same tasks one by one. What is written depends on the points
//! alone: not on threads, memory, the order of the inputs or how often the build was interrupted.

pub mod cluster;
#[cfg(test)]
mod country_tests;
mod derived;
mod exclude;
mod extent;
mod finish;
mod gps_time;
mod inputs;
mod inventory;
mod job;
mod names;
mod no_data;
mod options;
mod outcome;
mod plan;
mod reconcile;
mod scatter;
mod schema;
mod session;
mod signed_urls;
mod source_table;
mod statistics;
mod step;
mod subtree;
mod target;
mod unused_flags;
mod workspace;

use std::path::Path;
use std::sync::Mutex;

use anyhow::{Context, Result, ensure};
use clod_core::parallel::lock;
use clod_formats::read::is_change;
use indicatif::HumanBytes;

pub use self::exclude::Exclusions;
pub use self::finish::Report;
pub(crate) use self::inputs::frame_of;
use self::inventory::{Inventory, NoPoints};
use self::job::{Job, Misfit};
pub(crate) use self::names::numbered;
pub use self::options::{BuildOptions, Change, Resources};
pub(crate) use self::reconcile::Refused;
use self::scatter::{DamagedSpill, Spill};
use self::session::Session;
use self::subtree::Builder;
pub(crate) use self::target::dropped;
pub(crate) use self::unused_flags::flags_given;
use self::workspace::Workspace;
use crate::Progress;
use crate::site::Update;
use crate::source::{Damaged, Input, Spool};
use crate::store::{self, Store};

/// Builds `inputs` into the site at a path or an `s3://` URL.
///
/// Until it succeeds, the site is as it was. After an interruption, the same call goes on where it stopped.
pub fn build(
    inputs: Vec<Input>,
    site: impl AsRef<Path>,
    options: &BuildOptions,
    progress: &Progress,
) -> Result<Report> {
    let store = store::open(site)?;
    let update = Update::begin(store.clone())?;
    let inputs = with_spool(inputs, &*store, &options.resources);
    let (job, sources) = Job::prepare(inputs, update.site(), options, progress)
        .map_err(|error| if options.change.is_exact { error.context(Refused) } else { error })?;
    let workspace = &Workspace::local(&store, options.resources.tmp.as_deref())?;
    let session = Session::new(&job, store, workspace, progress, sources)?;

    let outcome = run(&session, &update);
    progress.end();
    // Finished steps are worth keeping only if running again could succeed.
    let is_final = |error: &anyhow::Error| {
        error.is::<Damaged>() || error.is::<NoPoints>() || error.is::<DamagedSpill>() || is_change(error)
    };
    if outcome.as_ref().is_err_and(is_final) {
        workspace.clear()?;
    }
    outcome
}

/// The same inputs, set to be unpacked where the spill goes.
fn with_spool(inputs: Vec<Input>, site: &dyn Store, resources: &Resources) -> Vec<Input> {
    let spool = spool(site, resources);
    inputs.into_iter().map(|input| input.with_spool(&spool)).collect()
}

/// Where compressed inputs are unpacked, which is where the spill goes.
fn spool(site: &dyn Store, resources: &Resources) -> Spool {
    let folder = resources.tmp.as_deref().or(site.local_path());
    folder.map_or_else(Spool::default, |folder| Spool::in_folder(folder.into()))
}

fn run(session: &Session, update: &Update) -> Result<Report> {
    let Session { job, workspace, progress, .. } = session;
    if !job.has_work() {
        return finish::finish(session, update, None);
    }
    // Spilling some rows but not others would save little, and leave a task that cannot be resumed.
    let memory = job.options.resources.memory_bytes();
    let row_bytes = job.points_hint().saturating_mul(job.schema.row_length() as u64);
    let fits = row_bytes <= memory / 3;
    let is_new = !workspace.holds(&job.key()?)?;
    if is_new {
        workspace.clear()?;
        check_disks(session, !fits)?;
        workspace.claim(&job.key()?)?;
    }

    progress.begin("Reading", job.points_hint());
    let tasks: Vec<usize> = (0..job.scatters.len()).collect();
    let scattered = scatter::run(session, &tasks, &Spill::new(workspace, if fits { memory / 3 } else { 0 }))?;
    let spill = &Spill::new(workspace, memory / 8);
    let counted = Inventory::new(session, scattered, spill);
    // What has been spilled serves the next run, with the annotations mended.
    if is_new && fits && counted.as_ref().is_err_and(|error| error.is::<Misfit>()) {
        workspace.clear()?;
    }
    let (inventory, steps) = counted?;

    progress.begin("Building", steps.iter().map(|step| step.work.rows_to_build()).sum());
    let builder = Builder { session, schema: &inventory.schema, ranking: inventory.ranking, spill };
    let waiting = Mutex::new(steps.into_iter().map(|step| Some(step.work)).collect::<Vec<_>>());
    for tier in 0..=inventory.top_tier() {
        step::run(&builder, &inventory.steps_of(tier), |step| {
            lock(&waiting)[step].take().context("a step was run twice")
        })?;
    }
    finish::finish(session, update, Some(&inventory))
}

/// Refuses at once a build that would fill its disk hours later.
fn check_disks(session: &Session, spills: bool) -> Result<()> {
    const LEAST_PACK_BYTES_PER_POINT: u64 = 3;
    const LEAST_SPILL_BYTES_PER_POINT: u64 = 8;
    if !session.filter.is_everything() {
        return Ok(());
    }
    let points = session.job.points_hint();
    let pack_bytes = points.saturating_mul(LEAST_PACK_BYTES_PER_POINT);
    let spill_bytes = if spills { points.saturating_mul(LEAST_SPILL_BYTES_PER_POINT) } else { 0 };
    let (site, tmp) = (session.store.local_path(), session.workspace.local_path());
    let shared = site.zip(tmp.as_deref()).is_some_and(|(site, tmp)| tmp.starts_with(site));
    let needs = [
        (
            tmp.as_deref(),
            spill_bytes.saturating_add(if shared { pack_bytes } else { 0 }),
            "; --tmp puts the spill elsewhere",
        ),
        (site, pack_bytes, ""),
    ];
    for (folder, needed, advice) in needs {
        let Some(folder) = folder.and_then(|it| it.ancestors().find(|it| it.exists())) else { continue };
        let free = fs4::available_space(folder).unwrap_or(u64::MAX);
        ensure!(
            needed <= free,
            "the disk of {} is too small: the build needs at least {} there, and {} is free{advice}",
            folder.display(),
            HumanBytes(needed),
            HumanBytes(free)
        );
    }
    Ok(())
}
