//! A job: everything about a build that is settled before a point is read.
//!
//! It can be saved, so that any machine can run any of its tasks.

use std::collections::BTreeSet;

use anyhow::{Context, Result, bail, ensure};
use clod_core::format::{Layer, Manifest, Skipped, SourceEntry};
use clod_core::points::ColourDepth;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::BuildOptions;
use super::inputs::{self, Opened};
use super::scatter::Portion;
use super::schema::{Schema, Shape};
use crate::cli::Usage;
use crate::crs::{self, Frame, Unified};
use crate::source::{Input, Source};

/// The name of a layer that was given none.
const DEFAULT_LAYER: &str = "main";

const MOST_COLUMNS: usize = 4096;
const MOST_SOURCE_IDS: u32 = 1 << 24;

/// An input that the job adds to the layer.
#[derive(Serialize, Deserialize)]
pub struct Addition {
    pub id: u32,
    pub name: String,
    pub address: String,
    pub size: u64,
    pub stamp: String,
    pub fingerprint: String,
    pub format: String,
    pub points_hint: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Job {
    pub options: BuildOptions,
    /// The site's manifest when the job was made.
    pub before: Option<Manifest>,
    /// The manifest to be, without the new layer.
    pub after: Manifest,
    /// The layer that is built or changed.
    pub layer: String,
    pub standard_time: Option<bool>,
    pub schema: Schema,
    pub inputs: Vec<Addition>,
    /// The ids of the layer's sources that go.
    pub withdrawn: BTreeSet<u32>,
    /// What each scatter task reads.
    pub scatters: Vec<Vec<Portion>>,
    pub skipped: Vec<Skipped>,
    pub notes: Vec<String>,
}

impl Job {
    /// Checks all that can be checked early. Also returns the opened source of each of the job's inputs.
    pub fn prepare(
        inputs: Vec<Input>,
        site: Option<&crate::Site>,
        options: &BuildOptions,
    ) -> Result<(Self, Vec<Box<dyn Source>>)> {
        let options = &BuildOptions { exclusions: options.exclusions.self_contained()?, ..options.clone() };
        let change = &options.change;
        let before = site.map(|site| site.manifest().clone());
        let mut layers =
            before.iter().filter(|_| change.edits_site()).flat_map(|it| it.layers.clone()).collect();
        remove_layers(&mut layers, &change.remove_layer)?;
        let name = layer_name(&layers, options, !inputs.is_empty())?;
        let base = layers.iter().find(|layer| layer.name == name).filter(|_| change.edits_layer());
        if let (Some(base), Some(wanted)) = (base, options.sampling) {
            ensure!(
                base.sampling == wanted,
                "layer {name:?} has {:?} sampling, which an append cannot change",
                base.sampling
            );
        }

        let (mut opened, skipped) = inputs::open_all(inputs, options)?;
        let present = site.zip(base).map_or(Ok(Vec::new()), |(site, base)| site.sources(base))?;
        let mut notes = Vec::new();
        let withdrawn = inputs::reconcile(&mut opened, &present, change, &mut notes)?;
        let others_stay = base.is_some() || layers.iter().any(|layer| layer.name != name);
        let frame =
            before.as_ref().filter(|_| others_stay).map(|it| Frame { crs: it.crs.clone(), units: it.units });
        let (frame, opened) = unify(opened, options, frame, &mut notes)?;

        let mut presentation = before.as_ref().map(|it| it.presentation.clone()).unwrap_or_default();
        options.presentation.apply(&mut presentation)?;
        let first_id = present.last().map_or(0, |entry| entry.id + 1);
        ensure!(
            opened.len() <= (MOST_SOURCE_IDS - first_id) as usize,
            "a layer takes at most {MOST_SOURCE_IDS} files"
        );
        let staying = present.iter().filter(|entry| !withdrawn.contains(&entry.id));
        let job = Self {
            options: options.clone(),
            standard_time: standard_time(&opened, base, options)?,
            schema: schema(&frame, base, staying, (first_id..).zip(&opened), options)?,
            inputs: (first_id..).zip(&opened).map(addition).collect(),
            scatters: scatters(&opened),
            after: Manifest {
                version: clod_core::format::VERSION,
                crs: frame.crs,
                units: frame.units,
                layers,
                presentation,
            },
            layer: name,
            before,
            withdrawn,
            skipped,
            notes,
        };
        Ok((job, opened.into_iter().map(|opened| opened.source).collect()))
    }

    /// The layer as it is now, if its points stay.
    pub fn base_layer(&self) -> Option<&Layer> {
        self.after
            .layers
            .iter()
            .find(|layer| layer.name == self.layer)
            .filter(|_| self.options.change.edits_layer())
    }

    /// Whether any layer needs building, and not just the manifest.
    pub fn has_work(&self) -> bool {
        !self.inputs.is_empty() || !self.withdrawn.is_empty()
    }

    pub fn points_hint(&self) -> u64 {
        self.inputs.iter().fold(0, |sum, input| sum.saturating_add(input.points_hint))
    }

    /// Equal for two jobs whose finished tasks can stand in for each other.
    pub fn key(&self) -> Result<String> {
        let BuildOptions { sampling, pack_size, skip_damaged, reading, exclusions, .. } = &self.options;
        let what = (&self.inputs, &self.withdrawn, &self.schema, self.base_layer());
        let how = (
            env!("CARGO_PKG_VERSION"),
            sampling,
            pack_size,
            skip_damaged,
            reading,
            exclusions,
            &self.after.crs,
        );
        Ok(format!("{:x}", Sha256::digest(serde_json::to_vec(&(what, how))?)))
    }
}

fn remove_layers(layers: &mut Vec<Layer>, names: &[String]) -> Result<()> {
    for name in names {
        let index = layers.iter().position(|layer| layer.name == *name);
        layers.remove(index.with_context(|| format!("the site has no layer {name:?}{}", choices(layers)))?);
    }
    Ok(())
}

fn choices(layers: &[Layer]) -> String {
    let names: Vec<_> = layers.iter().map(|layer| format!("{:?}", layer.name)).collect();
    if names.is_empty() { String::new() } else { format!("; it has {}", names.join(", ")) }
}

fn layer_name(layers: &[Layer], options: &BuildOptions, has_inputs: bool) -> Result<String> {
    let change = &options.change;
    if !has_inputs && change.remove.is_empty() && change.remove_layer.is_empty() {
        bail!(Usage("name at least one input: a file, a folder or @list.txt".into()));
    }
    Ok(match (&change.layer, layers) {
        (Some(name), _) => name.clone(),
        (None, [only]) if change.edits_layer() => only.name.clone(),
        (None, [_, ..]) if change.edits_layer() || has_inputs => {
            bail!(Usage(format!("say which layer with --layer{}", choices(layers))))
        }
        (None, [_, ..]) => String::new(),
        (None, []) => DEFAULT_LAYER.into(),
    })
}

fn unify(
    opened: Vec<Opened>,
    options: &BuildOptions,
    site: Option<Frame>,
    notes: &mut Vec<String>,
) -> Result<(Frame, Vec<Opened>)> {
    let parts =
        opened.into_iter().map(|Opened { input, fingerprint, source }| (input, (fingerprint, source)));
    let (inputs, (fingerprints, sources)): (Vec<_>, (Vec<_>, Vec<_>)) = parts.unzip();
    let Unified { frame, sources, notes: more } =
        crs::unify(&inputs, sources, &options.reading, site.as_ref())?;
    let joined = inputs.into_iter().zip(fingerprints).zip(sources);
    let opened: Vec<_> =
        joined.map(|((input, fingerprint), source)| Opened { input, fingerprint, source }).collect();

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

fn standard_time(opened: &[Opened], base: Option<&Layer>, options: &BuildOptions) -> Result<Option<bool>> {
    let mut kinds = base.and_then(|layer| layer.standard_time).into_iter().collect::<BTreeSet<_>>();
    for Opened { input, source, .. } in opened {
        kinds.extend(source.description().standard_time);
        ensure!(
            kinds.len() < 2 || options.reading.mixed_gps_time,
            "{} and the layer differ: one has GPS week time, the other standard time; --mixed-gps-time takes both",
            input.name
        );
    }
    Ok(kinds.first().copied().filter(|_| kinds.len() == 1))
}

fn schema<'a>(
    frame: &Frame,
    base: Option<&Layer>,
    staying: impl Iterator<Item = &'a SourceEntry>,
    added: impl Iterator<Item = (u32, &'a Opened)> + Clone,
    options: &BuildOptions,
) -> Result<Schema> {
    if added.clone().next().is_some() {
        options.exclusions.check(added.clone().map(|(_, opened)| &opened.source.description().layout))?;
    }
    let mut schema = Schema::new(frame.units, base.map(|layer| layer.columns.clone()).unwrap_or_default());
    staying.for_each(|entry| schema.add_entry(entry));
    for (id, Opened { input, source, .. }) in added {
        let description = source.description();
        let shape =
            Shape::fit(&description.layout, &mut schema.columns, |name| options.exclusions.drops(name));
        ensure!(
            schema.columns.len() <= MOST_COLUMNS,
            "with {}, the layer has over {MOST_COLUMNS} columns",
            input.name
        );
        schema.add(id, shape, description.grid, ColourDepth::None);
    }
    Ok(schema)
}

fn addition((id, Opened { input, fingerprint, source }): (u32, &Opened)) -> Addition {
    let Input { name, address, size, stamp, .. } = input.clone();
    let (format, points_hint) = (source.description().format.clone(), source.description().points_hint);
    Addition { id, name, address, size, stamp, fingerprint: fingerprint.clone(), format, points_hint }
}

/// Groups the inputs' parts into enough tasks to keep many cores busy, each small enough to lose.
fn scatters(opened: &[Opened]) -> Vec<Vec<Portion>> {
    let points = |opened: &Opened| opened.source.description().points_hint;
    let target = (opened.iter().map(points).fold(0, u64::saturating_add) / 128).clamp(50_000, 16_000_000);
    let (mut tasks, mut filled) = (Vec::<Vec<Portion>>::new(), target);
    for (input, opened) in opened.iter().enumerate() {
        let parts = opened.source.parts();
        for part in 0..parts {
            if filled >= target {
                tasks.push(Vec::new());
                filled = 0;
            }
            filled += points(opened) / parts as u64;
            let last = tasks.len() - 1;
            match tasks[last].last_mut() {
                Some(portion) if portion.input == input => portion.parts.end += 1,
                _ => tasks[last].push(Portion { input, parts: part..part + 1 }),
            }
        }
    }
    tasks
}
