//! `clod build`, and its two halves for a cluster: `clod plan` and `clod task`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Result, bail, ensure};
use indicatif::{HumanBytes, HumanCount};
use serde_json::json;

use super::question::{ask, is_attended};
use crate::building::{self, BuildOptions, Report, Resources, cluster};
use crate::source::{self, Input};
use crate::text::counted;
use crate::{Progress, Site, Usage, store};

#[derive(clap::Args)]
#[command(
    override_usage = "clod build [OPTIONS] [INPUT]... --output <SITE>\n       clod build [OPTIONS] [--config <FILE>]"
)]
pub struct Arguments {
    /// Point files, archives or folders of them, patterns such as *.laz, URLs, or @list.txt with one on each line
    #[arg(value_name = "INPUT", requires = "output")]
    inputs: Vec<PathBuf>,
    /// The site to write: a folder or an s3:// URL
    #[arg(short, long, value_name = "SITE")]
    output: Option<PathBuf>,
    /// Without inputs and --output: the file that describes the site to bring up to date [default: clod.toml]
    #[arg(long, value_name = "FILE", conflicts_with_all = ["inputs", "output"])]
    config: Option<PathBuf>,
    /// Tell what that file would change, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// Print what was done as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    options: BuildOptions,
}

#[derive(clap::Args)]
pub struct PlanArguments {
    /// Point files, archives or folders of them, patterns such as *.laz, URLs, or @list.txt with one on each line
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The site to write: a folder or an s3:// URL
    #[arg(short, long, value_name = "SITE")]
    output: PathBuf,
    #[command(flatten)]
    options: BuildOptions,
}

#[derive(clap::Args)]
pub struct TaskArguments {
    /// The site that a build was planned for
    site: PathBuf,
    /// The stage's name, as `clod plan` printed it
    stage: String,
    /// The task's number within the stage
    #[arg(default_value_t = 0)]
    task: usize,
    #[command(flatten)]
    resources: Resources,
}

pub fn run(Arguments { inputs, output, config, dry_run, json, options }: Arguments) -> Result<()> {
    let result = match output {
        None => json!(super::config::run(config, &options, dry_run)?),
        Some(_) if dry_run => bail!(Usage(
            "--dry-run is for a build that follows clod.toml, without inputs and --output".into()
        )),
        Some(site) => {
            json!(build_and_report(source::find(&inputs)?, &site, &options, &Progress::on_terminal())?)
        }
    };
    if json {
        writeln!(io::stdout(), "{result:#}")?;
    }
    Ok(())
}

/// Builds, and tells the user what came of it.
pub fn build_and_report(
    inputs: Vec<Input>,
    site: &Path,
    options: &BuildOptions,
    progress: &Progress,
) -> Result<Report> {
    confirm(&inputs, site, options)?;
    let start = Instant::now();
    let report = building::build(inputs, site, options, progress)?;
    tell(&report, &format!(" in {:.1} s", start.elapsed().as_secs_f64()));
    Ok(report)
}

pub fn plan(PlanArguments { inputs, output, options }: PlanArguments) -> Result<()> {
    let inputs = source::find(&inputs)?;
    confirm(&inputs, &output, &options)?;
    let stages = cluster::plan(inputs, &output, &options)?;
    if let Some(layers) = dropped(&output, &options) {
        say!("note: without --layer a build replaces the whole site, so `finish` will drop {layers}");
    }
    Ok(stages.iter().try_for_each(|stage| writeln!(io::stdout(), "{} {}", stage.name, stage.tasks))?)
}

pub fn task(TaskArguments { site, stage, task, resources }: TaskArguments) -> Result<()> {
    match cluster::run_task(site, &stage, task, &resources)? {
        Some(report) => tell(&report, ""),
        None if stage == "finish" => {
            say!("note: no build is waiting: it has finished, or a later one took its place")
        }
        None => {}
    }
    Ok(())
}

/// On a terminal, asks before a build drops named layers.
fn confirm(inputs: &[Input], site: &Path, options: &BuildOptions) -> Result<()> {
    if is_attended()
        && !options.change.yes
        && !inputs.is_empty()
        && let Some(layers) = dropped(site, options)
    {
        let site = store::open(site)?;
        ensure!(
            ask(&format!("Without --layer this build replaces all of {site}, and drops {layers}."))?,
            "{site} is as it was; --layer NAME adds or replaces one layer, and keeps the others"
        );
    }
    Ok(())
}

/// What is wrong with the site is for the build to say.
fn dropped(site: &Path, options: &BuildOptions) -> Option<String> {
    building::dropped(Site::open(site).ok()?.manifest(), &options.change)
}

fn tell(report: &Report, time: &str) {
    let Report { files, points, excluded, withdrawn, site_points, pack_bytes, .. } = *report;
    super::say_notes(report.notes.clone());
    report.skipped.iter().for_each(|it| say!("skipped: {}: {}", it.name, it.reason));
    if report.resumed {
        say!("Resumed from the finished steps of an earlier run.");
    }
    if excluded > 0 {
        say!("Excluded {} points by the filters.", HumanCount(excluded));
    }
    if withdrawn > 0 {
        say!("Withdrew {} points.", HumanCount(withdrawn));
    }
    let from = format!("{} from {}{time}", counted(points, "point"), counted(files as u64, "file"));
    if files == 0 {
        say!("The site has {} points.", HumanCount(site_points));
    } else if points == site_points {
        say!(
            "Built {from}: {}, {:.2} bytes a point.",
            HumanBytes(pack_bytes),
            pack_bytes as f64 / points as f64
        );
    } else {
        say!("Added {from}. The site has {} points.", HumanCount(site_points));
    }
}
