//! Opens a build's inputs, and works out how they relate to the sources that a layer already has.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result, bail};
use clod_core::format::{Skipped, SourceEntry};
use rayon::prelude::*;

use super::BuildOptions;
use super::options::Change;
use crate::source::{self, Damaged, Input, Source};

pub struct Opened {
    pub input: Input,
    pub fingerprint: String,
    pub source: Box<dyn Source>,
}

/// Opens all inputs, in an order that does not depend on how they were named.
pub fn open_all(inputs: Vec<Input>, options: &BuildOptions) -> Result<(Vec<Opened>, Vec<Skipped>)> {
    let open = |input: &Input| anyhow::Ok((source::open(input, &options.reading)?, input.fingerprint()?));
    let outcomes: Vec<_> = options.resources.thread_pool()?.install(|| inputs.par_iter().map(open).collect());
    let (mut opened, mut skipped) = (Vec::new(), Vec::new());
    for (input, outcome) in inputs.into_iter().zip(outcomes) {
        match outcome {
            Err(error) if options.skip_damaged && error.is::<Damaged>() => {
                skipped.push(Skipped { name: input.name, reason: error.root_cause().to_string() });
            }
            outcome => {
                let (source, fingerprint) = outcome?;
                opened.push(Opened { input, fingerprint, source });
            }
        }
    }
    opened.sort_by(|a, b| (&a.input.name, &a.fingerprint).cmp(&(&b.input.name, &b.fingerprint)));
    Ok((opened, skipped))
}

/// Takes the inputs that the layer has out of `opened`, and returns the ids of the sources to withdraw.
pub fn reconcile(
    opened: &mut Vec<Opened>,
    present: &[SourceEntry],
    change: &Change,
    notes: &mut Vec<String>,
) -> Result<BTreeSet<u32>> {
    let mut withdrawn = BTreeSet::new();
    for path in &change.remove {
        withdrawn.insert(source_to_remove(path, present)?);
    }
    if change.replace {
        for new in opened.iter() {
            match namesakes(new, present)[..] {
                [old] => _ = withdrawn.insert(old.id),
                [] if change.append => {}
                [] => bail!(
                    "the layer has no source named {} to replace; add --append to add it",
                    new.input.name
                ),
                _ => bail!(
                    "several sources named {} lie there; withdraw one with --remove first",
                    new.input.name
                ),
            }
        }
    }
    let staying = || present.iter().filter(|old| !withdrawn.contains(&old.id));
    let fingerprints: std::collections::HashMap<_, _> =
        staying().map(|old| (&old.fingerprint, &old.name)).collect();
    opened.retain(|new| {
        let twin = fingerprints.get(&new.fingerprint);
        notes.extend(
            twin.map(|name| format!("{}: skipped, since the site already has it as {name}", new.input.name)),
        );
        twin.is_none()
    });
    for new in opened.iter() {
        if staying().any(|old| old.name == new.input.name && lies_over(new, old)) {
            bail!(
                "the site has another {} in the same place; use --replace to correct it, or rename the file to add it too",
                new.input.name
            );
        }
    }
    Ok(withdrawn)
}

/// The sources with an input's name; if there are several, those in the same place.
fn namesakes<'a>(new: &Opened, present: &'a [SourceEntry]) -> Vec<&'a SourceEntry> {
    let mut found: Vec<_> = present.iter().filter(|old| old.name == new.input.name).collect();
    if found.len() > 1 {
        found.retain(|old| lies_over(new, old));
    }
    found
}

/// Neighbouring tiles touch, so this asks for more: the middle of the new one lies over the old one.
fn lies_over(new: &Opened, old: &SourceEntry) -> bool {
    new.source.description().bounds_hint.is_none_or(|bounds| {
        (0..2).all(|axis| (old.bounds.min[axis]..=old.bounds.max[axis]).contains(&bounds.centre()[axis]))
    })
}

fn source_to_remove(path: &Path, present: &[SourceEntry]) -> Result<u32> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let mut found: Vec<_> = present.iter().filter(|entry| entry.name == name).collect();
    if found.len() > 1 {
        let several =
            || format!("{} sources are named {name}; give the path of the very file to remove", found.len());
        let fingerprint = Input::local(path).and_then(|input| input.fingerprint()).with_context(several)?;
        found.retain(|entry| entry.fingerprint == fingerprint);
    }
    let none = || format!("the layer has no source {}; `clod info --sources` lists them", path.display());
    Ok(found.first().with_context(none)?.id)
}
