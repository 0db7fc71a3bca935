//! `clod build` without inputs and `--output`: it follows `clod.toml`.

use std::env::{current_dir, set_current_dir};
use std::path::{PathBuf, absolute};

use anyhow::{Result, bail, ensure};
use indicatif::HumanCount;

use super::question::{ask, is_attended};
use crate::building::{BuildOptions, flags_given};
use crate::config::{Action, Config, Deployment, Outcome};
use crate::source::some_of;
use crate::text::counted;
use crate::{Progress, Usage, store};

const FILE: &str = "clod.toml";

/// The flags that may stand beside the file, as all resources may.
const BESIDE: [&str; 3] = ["--skip-damaged", "--keep-old", "--yes"];

pub fn run(path: Option<PathBuf>, given: &BuildOptions, is_dry: bool) -> Result<Outcome> {
    if path.is_none() && !PathBuf::from(FILE).exists() {
        bail!(Usage(match PathBuf::from(format!("{FILE}.txt")).exists() {
            true => format!("there is no {FILE} here, but a {FILE}.txt; take the .txt off its name"),
            false => format!(
                "name the inputs and the site, as in `clod build tiles/ --output site`, or describe them in a {FILE}; \
                 there is none here, and --config FILE names one elsewhere"
            ),
        }));
    }
    let path = path.unwrap_or(FILE.into());
    let path = if path.is_dir() { path.join(FILE) } else { path };
    let misplaced = misplaced(given).join(" and ");
    ensure!(
        misplaced.is_empty(),
        Usage(format!(
            "without --output the build follows {}, and that takes no {misplaced} beside it; give --output, or change the file",
            path.display()
        ))
    );
    let mut given = given.clone();
    given.resources.tmp = given.resources.tmp.map(absolute).transpose()?;
    let config = Config::read(&path, &given)?;

    // Only the code that takes a value knows whether it is a path: a CRS or a polygon may be either.
    let before = current_dir()?;
    set_current_dir(store::parent(&path))?;
    let outcome = follow(&config, is_dry);
    set_current_dir(before)?;
    outcome
}

/// The flags that the next run would take back.
fn misplaced(given: &BuildOptions) -> Vec<String> {
    let given = &BuildOptions { resources: Default::default(), ..given.clone() };
    let groups = |flag: String| match &*flag {
        "--change" => flags_given(&given.change),
        "--reading" => flags_given(&given.reading),
        "--exclusions" => flags_given(&given.exclusions),
        "--presentation" => flags_given(&given.presentation),
        _ => vec![flag],
    };
    flags_given(given).into_iter().flat_map(groups).filter(|flag| !BESIDE.contains(&&**flag)).collect()
}

fn follow(config: &Config, is_dry: bool) -> Result<Outcome> {
    let progress = Progress::on_terminal();
    let deployment = Deployment::plan(config, &progress)?;
    let losses = deployment.losses()?.join(", ");
    let warning =
        (!losses.is_empty()).then(|| format!("the site loses what the file does not name: {losses}"));
    let outcome = if is_dry {
        let outcome = deployment.dry_run()?;
        outcome.actions.iter().for_each(|action| say!("Would {}.", in_words(action)));
        super::say_notes(warning);
        outcome
    } else {
        super::say_notes(warning);
        if !losses.is_empty() && is_attended() && !config.options.change.yes {
            ensure!(ask("That cannot be undone.")?, "the site is as it was");
        }
        deployment.apply(|action| say!("Will {}.", in_words(action)))?
    };
    super::say_notes(outcome.notes.iter().cloned());
    outcome.skipped.iter().for_each(|it| say!("skipped: {}: {}", it.name, it.reason));
    match outcome.changed {
        false => say!("Nothing to do: {} is up to date.", outcome.site),
        true if is_dry => say!("This was a dry run, so {} is as it was.", outcome.site),
        true => say!("Updated {}. It has {} points.", outcome.site, HumanCount(outcome.site_points)),
    }
    Ok(outcome)
}

fn in_words(action: &Action) -> String {
    match action {
        Action::RemoveLayer { layer } => format!("withdraw layer {layer:?}"),
        Action::Build { layer, reason, files } => {
            format!("build layer {layer:?} from {}, as {reason}", counted(*files as u64, "file"))
        }
        Action::Update { layer, appended, replaced, withdrawn } => {
            let parts = [("append", appended), ("replace", replaced), ("withdraw", withdrawn)];
            let parts = parts.iter().filter(|(_, names)| !names.is_empty());
            let parts = Vec::from_iter(parts.map(|(verb, names)| format!("{verb} {}", some_of(names))));
            format!("{} in layer {layer:?}", parts.join("; "))
        }
        Action::Derive { layer, step } => format!("derive {step} in layer {layer:?}"),
        Action::Page => "write the page".into(),
    }
}
