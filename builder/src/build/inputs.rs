//! Opens a build's inputs, and brings them into one CRS.

use std::io::Read;

use anyhow::{Result, ensure};
use clod_core::format::Skipped;
use rayon::prelude::*;

use super::BuildOptions;
use crate::Progress;
use crate::crs::{self, Frame, Unified};
use crate::source::{self, Damaged, Envelope, Input, ReadOptions, Source};

pub struct Opened {
    pub input: Input,
    pub fingerprint: String,
    pub source: Box<dyn Source>,
    /// Whether a source is withdrawn in its favour.
    pub replaces: bool,
}

/// Passes over the read-mes and indexes that a search of folders has come upon.
pub fn meant(inputs: Vec<Input>, options: &ReadOptions, notes: &mut Vec<String>) -> Result<Vec<Input>> {
    const MOST_NAMED: usize = 5;
    let verdicts: Vec<bool> =
        inputs.par_iter().map(|input| input.is_meant(options)).collect::<Result<_>>()?;
    let (meant, others): (Vec<_>, Vec<_>) =
        inputs.into_iter().zip(verdicts).partition(|(_, is_meant)| *is_meant);
    if !others.is_empty() {
        let mut names: Vec<_> = others.iter().take(MOST_NAMED).map(|(input, _)| input.to_string()).collect();
        names.extend((others.len() > MOST_NAMED).then(|| format!("{} more", others.len() - MOST_NAMED)));
        let note =
            format!("no rows of coordinates were found in {}; name such a file to read it", names.join(", "));
        ensure!(!meant.is_empty(), "the search found no point files: {note}");
        notes.push(note);
    }
    Ok(meant.into_iter().map(|(input, _)| input).collect())
}

/// Opens all inputs, in an order that does not depend on how they were named.
pub fn open_all(
    inputs: Vec<Input>,
    options: &BuildOptions,
    progress: &Progress,
) -> Result<(Vec<Opened>, Vec<Skipped>)> {
    let filters_points = !options.exclusions.filter()?.is_everything();
    let open = |input: &Input| {
        progress.check()?;
        let source = source::open(input, &options.reading)?;
        ensure!(
            !(filters_points && holds_waveforms(&*source)?),
            "{input} holds waveforms, and those of excluded points cannot be left out; strip them first"
        );
        Ok((source, input.fingerprint()?))
    };
    let outcomes: Vec<_> = options.resources.thread_pool()?.install(|| inputs.par_iter().map(open).collect());
    let (mut opened, mut skipped) = (Vec::new(), Vec::new());
    for (input, outcome) in inputs.into_iter().zip(outcomes) {
        match outcome {
            Err(error) if options.skip_damaged && error.is::<Damaged>() => {
                skipped.push(Skipped { name: input.name, reason: error.root_cause().to_string() });
            }
            outcome => {
                let (source, fingerprint) = outcome?;
                opened.push(Opened { input, fingerprint, source, replaces: false });
            }
        }
    }
    opened.sort_by(|a, b| (&a.input.name, &a.fingerprint).cmp(&(&b.input.name, &b.fingerprint)));
    Ok((opened, skipped))
}

fn holds_waveforms(source: &dyn Source) -> Result<bool> {
    /// The byte of a LAS header, and the bit in it, that say that waveforms follow the points.
    const INTERNAL_WAVEFORMS: (usize, u8) = (6, 0b10);
    if source.description().layout.field("wavepacket_index").is_none() {
        return Ok(false);
    }
    let (Envelope { head, mut tail }, (byte, bit)) = (source.envelope()?, INTERNAL_WAVEFORMS);
    Ok(head.get(byte).is_some_and(|flags| flags & bit != 0) && tail.read(&mut [0])? > 0)
}

/// Brings the inputs into one CRS, which is that of `site` if they join one, and gathers their notes.
pub fn unify(
    opened: Vec<Opened>,
    options: &BuildOptions,
    site: Option<Frame>,
    notes: &mut Vec<String>,
) -> Result<(Frame, Vec<Opened>)> {
    let parts = opened
        .into_iter()
        .map(|Opened { input, fingerprint, source, replaces }| (input, ((fingerprint, replaces), source)));
    let (inputs, (details, sources)): (Vec<_>, (Vec<_>, Vec<_>)) = parts.unzip();
    let Unified { frame, sources, notes: more } =
        crs::unify(&inputs, sources, &options.reading, site.as_ref())?;
    let joined = inputs.into_iter().zip(details).zip(sources);
    let opened: Vec<_> = joined
        .map(|((input, (fingerprint, replaces)), source)| Opened { input, fingerprint, source, replaces })
        .collect();

    // A thousand tiles with one quirk get one note.
    let mut quirks = std::collections::BTreeMap::<&str, (&str, usize)>::new();
    for Opened { input, source, .. } in &opened {
        source
            .description()
            .notes
            .iter()
            .for_each(|note| quirks.entry(note).or_insert((&input.name, 0)).1 += 1);
    }
    notes.extend(quirks.into_iter().map(|(note, (name, count))| match count {
        1 => format!("{name}: {note}"),
        _ => format!("{name} and {} more: {note}", count - 1),
    }));
    notes.extend(more);
    Ok((frame, opened))
}
