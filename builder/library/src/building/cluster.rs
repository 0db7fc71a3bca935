//! A build as separate tasks, for many machines that share only the site's store.
//!
//! [`plan`] saves the job in the site and returns its stages. The tasks of a stage can run in any order, at
//! the same time and more than once; a stage starts when the one before it is done. Scheduling and retrying
//! are left to Dask, Slurm or a shell loop.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use clod_core::parallel;
use serde::{Deserialize, Serialize};

use super::inventory::Inventory;
use super::job::Job;
use super::plan::{TIER_RATIO, step_points, tier};
use super::scatter::Spill;
use super::subtree::Builder;
use super::workspace::Workspace;
use super::{BuildOptions, Report, Resources, Session, finish, scatter, signed_urls, step, with_spool};
use crate::Usage;
use crate::site::Update;
use crate::source::Input;
use crate::{Progress, Site, store};

/// The most tasks in a stage, which is what Slurm allows in an array by default.
const MOST_TASKS: u64 = 1000;

const FINISH: &str = "finish";
const JOB: &str = "job.json";
const PICTURES: &str = "pictures";
const INVENTORY: &str = "survey";

/// Tasks that can run at the same time.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stage {
    /// `scatter`, `survey`, `build`, `merge-1` and so on, or `finish`.
    pub name: String,
    /// The tasks are numbered from 0 to one less than this.
    pub tasks: usize,
}

/// Checks the inputs, saves the job in the site's store, and returns the stages in order.
///
/// Planning the same job again keeps the results of its finished tasks.
pub fn plan(inputs: Vec<Input>, site: impl AsRef<Path>, options: &BuildOptions) -> Result<Vec<Stage>> {
    save_plan(inputs, site.as_ref(), options, &Progress::hidden())
}

/// [`plan`], which `progress` follows and can stop.
pub fn plan_with(
    inputs: Vec<Input>,
    site: impl AsRef<Path>,
    options: &BuildOptions,
    progress: &Progress,
) -> crate::Result<Vec<Stage>> {
    Ok(save_plan(inputs, site.as_ref(), options, progress)?)
}

fn save_plan(
    inputs: Vec<Input>,
    site: &Path,
    options: &BuildOptions,
    progress: &Progress,
) -> Result<Vec<Stage>> {
    refuse_tmp(&options.resources)?;
    let store = store::open(site)?;
    let update = Update::begin(store.clone())?;
    if let Some(input) = inputs.iter().find(|input| store::has_password(&input.address)) {
        bail!(Usage(format!(
            "the password for {input} would outlast the job that holds it; use a signed URL, or copy the inputs to a bucket"
        )));
    }
    let inputs = with_spool(inputs, &*store, &options.resources);
    let (mut job, _) = Job::prepare(inputs, update.site(), options, progress)?;
    progress.check()?;
    signed_urls::seal(&mut job)?;
    let workspace = Workspace::in_site(&store);
    if !workspace.holds(&job.key()?)? {
        workspace.clear()?;
        workspace.claim(&job.key()?)?;
    }
    workspace.save(PICTURES, &job.pictures)?;
    workspace.put(JOB, &serde_json::to_vec(&job)?)?;
    Ok(stages(&job).into_iter().map(|(stage, _)| stage).collect())
}

/// What the tasks of a stage do.
#[derive(Clone, Copy)]
enum StageKind {
    Scatter,
    Inventory,
    Build {
        tier: u32,
    },
    /// Builds the tiers from this one up, and commits.
    Finish {
        tier: u32,
    },
}

/// Task counts come from the headers. If those are wrong, tasks take more steps each, or `finish` does.
fn stages(job: &Job) -> Vec<(Stage, StageKind)> {
    let (points, per_step) = (job.points_hint(), step_points(job.options.pack_bytes()));
    // Steps are about half full.
    let steps = |tier: u32| points.div_ceil(per_step * TIER_RATIO.pow(tier) / 2);
    let top_tier = tier(points, per_step).max(1);
    let mut stages = Vec::new();
    let mut add = |name: &str, tasks: u64, kind: StageKind| {
        stages.push((Stage { name: name.into(), tasks: tasks.clamp(1, MOST_TASKS) as usize }, kind));
    };
    if job.has_work() {
        add("scatter", steps(0).min(job.scatters.len() as u64), StageKind::Scatter);
        add("survey", 1, StageKind::Inventory);
        add("build", steps(0), StageKind::Build { tier: 0 });
        (1..top_tier).for_each(|tier| add(&format!("merge-{tier}"), steps(tier), StageKind::Build { tier }));
    }
    add(FINISH, 1, StageKind::Finish { tier: top_tier });
    stages
}

/// Runs one task of the job that was planned for a site. `finish` returns the build's report, unless it finds
/// nothing left to do.
pub fn run_task(
    site: impl AsRef<Path>,
    stage: &str,
    task: usize,
    resources: &Resources,
) -> Result<Option<Report>> {
    run_planned(site.as_ref(), stage, task, resources, &Progress::hidden())
}

/// [`run_task`], which `progress` follows and can stop.
pub fn run_task_with(
    site: impl AsRef<Path>,
    stage: &str,
    task: usize,
    resources: &Resources,
    progress: &Progress,
) -> crate::Result<Option<Report>> {
    Ok(run_planned(site.as_ref(), stage, task, resources, progress)?)
}

fn run_planned(
    site: &Path,
    stage: &str,
    task: usize,
    resources: &Resources,
    progress: &Progress,
) -> Result<Option<Report>> {
    refuse_tmp(resources)?;
    let store = store::open(site)?;
    let workspace = &Workspace::in_site(&store);
    let Some(job) = workspace.get(JOB)? else {
        // `finish` clears the workspace, and may itself be run again.
        ensure!(
            Site::find(store.clone())?.is_some() && stage == FINISH,
            "no build is planned for {store}: run `clod plan` first"
        );
        return Ok(None);
    };
    let mut job: Job =
        serde_json::from_slice(&job).context("the build was planned by another version of clod")?;
    signed_urls::unseal(&mut job, resources)?;
    let planned = &mut job.options.resources;
    (planned.memory, planned.threads) =
        (resources.memory.or(planned.memory), resources.threads.or(planned.threads));
    let stages = stages(&job);
    let Some(&(Stage { tasks, .. }, kind)) =
        stages.iter().find(|(it, _)| it.name == stage && task < it.tasks)
    else {
        let all: Vec<_> = stages.iter().map(|(it, _)| format!("{} 0 to {}", it.name, it.tasks - 1)).collect();
        bail!(Usage(format!("there is no task {stage} {task}; the plan has {}", all.join(", "))));
    };
    let flags = &job.options.presentation;
    if matches!(kind, StageKind::Finish { .. }) && (flags.annotations.is_some() || flags.logo.is_some()) {
        job.pictures = workspace.find(PICTURES)?.context("the plan has lost its pictures; plan it again")?;
    }
    let session = Session::new(&job, store, workspace, progress, Vec::new())?;
    let share = Share { task, tasks };
    match kind {
        StageKind::Scatter => {
            _ = scatter::run(
                &session,
                &share.of((0..job.scatters.len()).collect()),
                &Spill::new(workspace, 0),
            )?
        }
        StageKind::Inventory => inventory(&session)?,
        StageKind::Build { tier } => build_tier(&session, &workspace.load(INVENTORY)?, tier, share)?,
        StageKind::Finish { tier } => return finish_job(&session, tier),
    }
    Ok(None)
}

fn refuse_tmp(resources: &Resources) -> Result<()> {
    ensure!(
        resources.tmp.is_none(),
        Usage("--tmp does not apply: tasks keep their spill in the site".into())
    );
    Ok(())
}

/// One task's part of a stage.
#[derive(Clone, Copy)]
struct Share {
    task: usize,
    tasks: usize,
}

impl Share {
    /// Consecutive items, since neighbours tend to need the same input.
    fn of(self, all: Vec<usize>) -> Vec<usize> {
        all[all.len() * self.task / self.tasks..all.len() * (self.task + 1) / self.tasks].to_vec()
    }
}

fn spill<'a>(session: &Session<'a>) -> Spill<'a> {
    Spill::new(session.workspace, session.job.options.resources.memory_bytes() / 8)
}

fn inventory(session: &Session) -> Result<()> {
    let workspace = session.workspace;
    let load = |task| scatter::load(workspace, task);
    let results = session.pool.install(|| parallel::try_map(0..session.job.scatters.len(), load))?;
    let scattered = results.into_iter().flatten().collect();
    let (inventory, steps) = Inventory::new(session, scattered, &spill(session))?;
    let save =
        |(number, step): (usize, &super::plan::Step)| workspace.save(&format!("steps/{number}"), &step.work);
    session.pool.install(|| parallel::try_map(steps.iter().enumerate(), save))?;
    workspace.save(INVENTORY, &inventory)
}

fn build_tier(session: &Session, inventory: &Inventory, tier: u32, share: Share) -> Result<()> {
    let builder =
        Builder { session, schema: &inventory.schema, ranking: inventory.ranking, spill: &spill(session) };
    step::run(&builder, &share.of(inventory.steps_of(tier)), |step| {
        session.workspace.load(&format!("steps/{step}"))
    })
}

fn finish_job(session: &Session, first_tier: u32) -> Result<Option<Report>> {
    let update = Update::begin(session.store.clone())?;
    if finish::has_committed(session, &update)? {
        return session.workspace.clear().map(|()| None);
    }
    ensure!(
        update.site().map(Site::manifest) == session.job.before.as_ref(),
        "{} has changed since the build was planned; plan it again",
        session.store
    );
    let inventory: Option<Inventory> =
        session.job.has_work().then(|| session.workspace.load(INVENTORY)).transpose()?;
    if let Some(inventory) = &inventory {
        for tier in first_tier..=inventory.top_tier() {
            build_tier(session, inventory, tier, Share { task: 0, tasks: 1 })?;
        }
    }
    finish::finish(session, &update, inventory.as_ref()).map(Some)
}
