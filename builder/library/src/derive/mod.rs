//! Adds columns to the layers of a site, and changes no stored value.
//!
//! ```text
//! tiles ──► step ──► values ──► pages ──► commit
//! squares of   for each   by slice    new chunks     statistics, what is
//! the index    point                  and the index  stale, manifest
//! ```
//!
//! A step gives a point a value that depends on the data around it and never on the tile that it came in. So the
//! result has no seams and does not depend on threads, and redoing a part gives what redoing all would.

mod classify;
mod color;
mod images;
mod layer;
mod offset;
mod options;
mod pages;
mod point;
mod report;
mod step;
mod surface;
mod tiles;
mod values;

use std::collections::HashSet;
use std::path::Path;

use clod_core::format::Layer;

use self::color::Colouring;
pub use self::options::{
    Classes, ColorOptions, DeriveOptions, DifferenceOptions, GroundOptions, HeightOptions, NoiseOptions,
};
pub use self::report::{Offset, Report};
use self::step::{Inapplicable, Step};
use self::surface::Above;
use crate::building::Resources;
use crate::page::{self, CommitOptions};
use crate::query::{InvalidArgument, of_layers};
use crate::site::{Keep, Update, not_a_site, notes_on_stale, require_packs};
use crate::source::Spool;
use crate::{Progress, Result, Site, store};

/// Beyond so many, it is worth hearing how to be quicker.
const LONG_RUN_POINTS: u64 = 100_000_000;

/// Adds `image_red`, `image_green` and `image_blue`, from orthophotos.
pub fn color(site: impl AsRef<Path>, options: &ColorOptions, progress: &Progress) -> Result<Report> {
    let folder = options.common.resources.tmp.clone().unwrap_or_else(std::env::temp_dir);
    let new_spool = &|| Spool::in_folder(folder.clone());
    run(site.as_ref(), &options.common, color::BYTES_PER_THREAD, progress, &|site, layer| {
        Ok(Box::new(Colouring::new(site, layer, options, new_spool)?))
    })
}

/// Marks isolated low and high points in `derived_class`.
pub fn noise(site: impl AsRef<Path>, options: &NoiseOptions, progress: &Progress) -> Result<Report> {
    run(site.as_ref(), &options.common, classify::BYTES_PER_THREAD, progress, &|site, layer| {
        Ok(Box::new(classify::noise(site, layer, options)?))
    })
}

/// Marks the ground in `derived_class`.
pub fn ground(site: impl AsRef<Path>, options: &GroundOptions, progress: &Progress) -> Result<Report> {
    run(site.as_ref(), &options.common, classify::BYTES_PER_THREAD, progress, &|site, layer| {
        Ok(Box::new(classify::ground(site, layer, options)?))
    })
}

/// Adds `height_above_ground`, in metres.
pub fn height(site: impl AsRef<Path>, options: &HeightOptions, progress: &Progress) -> Result<Report> {
    run(site.as_ref(), &options.common, surface::BYTES_PER_THREAD, progress, &|site, layer| {
        Ok(Box::new(Above::ground(site, layer, options)?))
    })
}

/// Adds `difference` to a layer: its height in metres above the surface of another.
pub fn difference(
    site: impl AsRef<Path>,
    options: &DifferenceOptions,
    progress: &Progress,
) -> Result<Report> {
    if options.common.layer.is_none() {
        return Err(InvalidArgument::new("say with --layer which layer gets the difference").into());
    }
    run(site.as_ref(), &options.common, surface::BYTES_PER_THREAD, progress, &|site, layer| {
        Ok(Box::new(Above::layer(site, layer, options)?))
    })
}

type NewStep<'a> = &'a (dyn Fn(&Site, &Layer) -> anyhow::Result<Box<dyn Step + 'a>> + Sync);

/// Until it succeeds, the site is as it was.
fn run(
    site: &Path,
    options: &DeriveOptions,
    bytes_per_thread: u64,
    progress: &Progress,
    new_step: NewStep,
) -> Result<Report> {
    let store = store::open(site)?;
    if store::is_url(site) || site.is_file() {
        Site::open(site)?.require_built()?;
    }
    let missing = not_a_site(&*store);
    let update = Update::begin(store.clone())?;
    let before = update.site().ok_or(missing)?;
    let packs_before = HashSet::<String>::from_iter(store.list("packs")?);
    let pool = options.resources.thread_pool_for(bytes_per_thread)?;
    let outcome = pool.install(|| derive_and_commit(&update, before, options, progress, new_step));
    progress.end();
    if outcome.is_err() {
        update.discard(&packs_before);
    }
    let (mut report, threads) = (outcome?, pool.current_num_threads());
    let Resources { memory, threads: asked, .. } = options.resources;
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    if threads < cores && report.points > LONG_RUN_POINTS && memory.is_none() && asked.is_none() {
        report
            .notes
            .push(format!("it ran on {threads} of {cores} cores; with more --memory than 1G it uses more"));
    }
    Ok(report)
}

fn derive_and_commit(
    update: &Update,
    before: &Site,
    options: &DeriveOptions,
    progress: &Progress,
    new_step: NewStep,
) -> anyhow::Result<Report> {
    let (mut site, mut report) = (before.clone(), Report::default());
    let (chosen, mut passed_over) = (of_layers(options.layer.as_deref()).layers(before.manifest())?, 0);
    for &index in &chosen {
        let (layers, layer) = (site.manifest().layers.len(), &site.manifest().layers[index]);
        let place = format!("in layer {:?}", layer.name);
        let may_pass_over = options.layer.is_none() && passed_over + 1 < chosen.len();
        match new_step(&site, layer)
            .and_then(|mut it| layer::derive(&site, index, &mut *it, progress, &mut report))
        {
            Ok(after) => site = after,
            Err(error) if may_pass_over && error.is::<Inapplicable>() => {
                passed_over += 1;
                report.notes.push(format!("nothing changes {place}: {error}"));
            }
            Err(error) => return Err(if layers > 1 { error.context(place) } else { error }),
        }
    }
    if site.manifest() != before.manifest() {
        progress.check()?;
        require_packs(&**site.store(), site.packs()?)?;
        let options = CommitOptions {
            orthophoto: None,
            pictures: page::Pictures::new(),
            pack_size: None,
            keep: Keep::old(options.keep_old),
        };
        report.notes.extend(page::commit(update, site.manifest().clone(), options, progress)?);
    }
    report.notes.extend(notes_on_stale(site.manifest()));
    Ok(report)
}
