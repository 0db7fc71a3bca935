//! Opens a build's inputs, and brings them into one CRS.

use std::io::Read;

use anyhow::{Result, ensure};
use clod_core::format::Skipped;
use clod_core::parallel;

use super::BuildOptions;
use crate::Progress;
use crate::crs::Frame;
use crate::source::{self, Damaged, Envelope, Input, Source, Unified};

pub struct Opened {
    pub input: Input,
    pub fingerprint: String,
    pub source: Box<dyn Source>,
    /// Whether a source is withdrawn in its favour.
    pub replaces: bool,
}

/// Opens the point files among and inside the inputs, in an order that does not depend on how they were named.
/// A catalogue's CRS becomes the options' `source_crs`, if files lack one. Also tells whether packed copies were left out.
pub fn open_all(
    inputs: Vec<Input>,
    options: &mut BuildOptions,
    progress: &Progress,
    notes: &mut Vec<String>,
) -> Result<(Vec<Opened>, Vec<Skipped>, bool)> {
    let pool = options.resources.thread_pool()?;
    let expanded = pool.install(|| source::expand(inputs, &options.reading, progress));
    // To a layer that has points, a new zip of documents is no error.
    if !(options.change.is_exact && expanded.inputs.is_empty()) {
        notes.extend(expanded.notes(&options.reading)?);
    }
    let (mut opened, mut skipped) = (Vec::new(), Vec::new());
    let mut skip = |name: String, error: anyhow::Error| {
        if !(options.skip_damaged && error.is::<Damaged>()) {
            return Err(error);
        }
        skipped.push(Skipped { name, reason: error.root_cause().to_string() });
        Ok(())
    };
    expanded.failures.into_iter().try_for_each(|(name, error)| skip(name, error))?;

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
    let outcomes = pool.install(|| parallel::map(&expanded.inputs, open));
    for (input, outcome) in expanded.inputs.into_iter().zip(outcomes) {
        match outcome {
            Ok((source, fingerprint)) => opened.push(Opened { input, fingerprint, source, replaces: false }),
            Err(error) => skip(input.name, error)?,
        }
    }
    opened.sort_by_cached_key(|it| (it.input.name.clone(), it.fingerprint.clone(), it.input.inside.len()));
    let has_copies = drop_packed_copies(&mut opened, notes);
    if expanded.catalogued_crs.len() == 1
        && options.reading.source_crs.is_none()
        && !options.reading.ignore_crs
        && opened.iter().any(|it| !it.source.description().crs.names_system())
    {
        notes.push("the files that name no CRS get the one in the catalogue".into());
        options.reading.source_crs = expanded.catalogued_crs.into_iter().next();
    }
    let files: Vec<_> = opened.iter().map(|it| (&it.input, it.source.description())).collect();
    notes.extend(source::warnings(&files, &options.reading));
    Ok((opened, skipped, has_copies))
}

/// The frame that a new site of these inputs would have. Fails if the options do not fit them.
pub(crate) fn frame_of(inputs: Vec<Input>, options: &BuildOptions, progress: &Progress) -> Result<Frame> {
    let (options, notes) = (&mut options.self_contained()?, &mut Vec::new());
    let (opened, ..) = open_all(inputs, options, progress, notes)?;
    if !opened.is_empty() {
        options.exclusions.check(opened.iter().map(|it| &it.source.description().layout))?;
    }
    Ok(unify(opened, options, None, notes)?.0)
}

/// A download often lies beside what was unpacked from it, and its points must not count twice.
fn drop_packed_copies(sorted: &mut Vec<Opened>, notes: &mut Vec<String>) -> bool {
    let mut copies = Vec::new();
    sorted.dedup_by(|copy, first| {
        let is_copy = !copy.input.inside.is_empty()
            && (&copy.input.name, &copy.fingerprint) == (&first.input.name, &first.fingerprint);
        copies.extend(is_copy.then(|| copy.input.to_string()));
        is_copy
    });
    if !copies.is_empty() {
        notes.push(format!("packed copies of other inputs count once: {}", source::some_of(&copies)));
    }
    !copies.is_empty()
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
        source::unify(&inputs, sources, &options.reading, site.as_ref())?;
    let joined = inputs.into_iter().zip(details).zip(sources);
    let opened: Vec<_> = joined
        .map(|((input, (fingerprint, replaces)), source)| Opened { input, fingerprint, source, replaces })
        .collect();

    // A thousand tiles with one quirk get one note.
    let mut quirks = std::collections::BTreeMap::<&str, (&str, usize)>::new();
    for Opened { input, source, .. } in &opened {
        let own = std::collections::BTreeSet::from_iter(&source.description().notes);
        own.into_iter().for_each(|note| quirks.entry(note).or_insert((&input.name, 0)).1 += 1);
    }
    notes.extend(quirks.into_iter().map(|(note, (name, count))| match count {
        1 => format!("{name}: {note}"),
        _ => format!("{name} and {} more: {note}", count - 1),
    }));
    notes.extend(more);
    Ok((frame, opened))
}
