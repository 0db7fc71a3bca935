//! A job: everything about a build that is settled before a point is read.
//!
//! It can be saved, so that any machine can run any of its tasks.

use std::collections::BTreeSet;
use std::ops::Range;

use anyhow::{Result, ensure};
use clod_core::format::{Layer, Manifest, NoData, Skipped};
use clod_core::points::ColourDepth;
use clod_core::space::Bounds;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::inputs::{self, Opened};
use super::reconcile::Sources;
use super::schema::{Schema, Shape};
use super::{BuildOptions, extent, gps_time, target, unused_flags};
use crate::Progress;
use crate::crs::Frame;
use crate::page::{self, Outlook, Pictures, Target};
use crate::shape::Shapes;
use crate::site::derived_columns;
use crate::source::{self, Input, Member, Source, Stamp};

const MOST_COLUMNS: usize = 4096;
const MOST_SOURCE_IDS: u32 = 1 << 24;

/// Annotations do not fit the points that were read.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Misfit(String);

/// An input that the job adds to the layer.
#[derive(Serialize, Deserialize)]
pub struct Addition {
    pub id: u32,
    pub name: String,
    pub address: String,
    /// The address with the secrets that a saved job leaves out of `address`.
    #[serde(skip)]
    pub signed_address: Option<String>,
    /// The state of the file at that address, and the way into it if it is an archive.
    pub stamp: Stamp,
    pub inside: Vec<Member>,
    pub fingerprint: String,
    pub format: String,
    pub points_hint: u64,
    /// Whether a source is withdrawn in its favour.
    pub replaces: bool,
}

impl std::fmt::Display for Addition {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&source::shown(&self.address, &self.inside))
    }
}

/// Some parts of one of the job's inputs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Portion {
    pub input: usize,
    pub parts: Range<usize>,
}

#[derive(Serialize, Deserialize)]
pub struct Job {
    pub options: BuildOptions,
    /// The site's manifest when the job was made.
    pub before: Option<Manifest>,
    /// The manifest to be, without the new layer.
    pub after: Manifest,
    /// The layer that is built or changed, unless the job only withdraws layers.
    pub layer: Option<String>,
    pub standard_time: Option<bool>,
    pub schema: Schema,
    pub inputs: Vec<Addition>,
    /// The ids of the layer's sources that go.
    pub withdrawn: BTreeSet<u32>,
    /// What each scatter task reads.
    pub scatters: Vec<Vec<Portion>>,
    pub skipped: Vec<Skipped>,
    pub notes: Vec<String>,
    /// In a saved job, the [signed addresses](super::signed_urls) of its inputs.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sealed: Vec<u8>,
    /// In the process that made the job: all files that it was given, whether it adds them or not.
    #[serde(skip)]
    pub given: Vec<Input>,
    /// The new photos and logo. A plan saves them apart, as only its last task needs them.
    #[serde(skip)]
    pub pictures: Pictures,
    /// Whether packed copies of other inputs were left out.
    #[serde(skip)]
    pub has_copies: bool,
}

impl Job {
    /// Checks all that can be checked early. Also returns the opened source of each of the job's inputs.
    pub fn prepare(
        inputs: Vec<Input>,
        site: Option<&crate::Site>,
        options: &BuildOptions,
        progress: &Progress,
    ) -> Result<(Self, Vec<Box<dyn Source>>)> {
        let (given, options) = (&options.exclusions, &mut options.self_contained()?);
        let mut notes = Vec::new();
        let change = &options.change.clone();
        let before = site.map(|site| site.manifest().clone());
        let (layers, name) = target::choose(before.as_ref(), change, !inputs.is_empty())?;
        unused_flags::refuse(options, !inputs.is_empty())?;
        let dropped = before.as_ref().and_then(|site| target::dropped(site, change));
        notes.extend(dropped.map(|layers| {
            format!("without --layer a build replaces the whole site, so it dropped {layers}")
        }));
        let base = target::base(&layers, name.as_deref(), change);
        if let (Some(base), Some(wanted)) = (base, options.sampling) {
            ensure!(
                base.sampling == wanted,
                "layer {:?} has {:?} sampling, which an append cannot change",
                base.name,
                base.sampling
            );
        }

        notes.extend(unused_flags::notes(options, !inputs.is_empty(), base));

        let (mut opened, skipped, has_copies) =
            inputs::open_all(inputs.clone(), options, progress, &mut notes)?;
        let present = site.zip(base).map_or(Ok(Vec::new()), |(site, base)| site.sources(base))?;
        let mut sources = Sources::new(&present, change, &mut notes)?;
        if change.is_exact {
            sources.refuse_copies(&opened)?;
        } else if !change.replace {
            sources.skip_known(&mut opened, &mut notes);
        }
        let others_stay = base.is_some() || layers.iter().any(|layer| Some(&layer.name) != name.as_ref());
        let frame = before.as_ref().filter(|_| others_stay).map(Frame::from);
        let (frame, mut opened) = inputs::unify(opened, options, frame, &mut notes)?;
        sources.take_in(&mut opened, &mut notes)?;
        let withdrawn = sources.withdrawn;
        let bounds = if options.exclusions.has_geojson() { extent::of(&opened) } else { Bounds::EMPTY };
        let mut shapes = Shapes {
            frame: Frame { extent: Some(bounds).filter(|it| !it.is_empty()), ..frame.clone() },
            bounds,
            notes: Vec::new(),
        };
        let exclusions = options.exclusions.placed(given, &mut shapes)?;
        let options = &mut BuildOptions { exclusions, ..options.clone() };
        notes.append(&mut shapes.notes);

        let mut presentation = before.as_ref().map(|it| it.presentation.clone()).unwrap_or_default();
        let names = layer_names(&layers, name.as_deref());
        let target = Target { site, units: frame.units, layers: &names, built: name.as_deref() };
        let pictures = options.presentation.apply(&mut presentation, &target, &mut notes)?;
        let with_layers = |added| layers.iter().fold(added, |all: Bounds, layer| all.union(layer.bounds));
        if options.presentation.annotations.is_some() {
            let (bounds, has_all_points) = (with_layers(extent::of(&opened)), extent::is_stated(&opened));
            let outlook = Outlook { frame: frame.clone(), bounds, has_all_points, layers: names };
            // Without a point, the build will say so.
            if !bounds.is_empty() {
                page::check_annotations(&presentation, &outlook)?;
            }
        }
        if let Some(orthophoto) = options.presentation.orthophoto()? {
            let extent = extent::if_stated(&opened).map(with_layers).filter(|bounds| !bounds.is_empty());
            orthophoto.check(&Frame { extent, ..frame.clone() })?;
            options.presentation.basemap = Some(orthophoto.address().into());
        }
        let options = &*options;
        let first_id = present.last().map_or(0, |entry| entry.id + 1);
        ensure!(
            opened.len() <= (MOST_SOURCE_IDS - first_id) as usize,
            "a layer takes at most {MOST_SOURCE_IDS} files"
        );
        let staying = present.iter().filter(|entry| !withdrawn.contains(&entry.id));
        let mut old = Schema::new(frame.units, base.map(|layer| layer.columns.clone()).unwrap_or_default());
        staying.clone().for_each(|entry| old.add_entry(entry));
        for (site, base) in before.iter().zip(base) {
            derived_columns(site, base, &present).into_iter().for_each(|column| old.add_derived(column));
        }
        let mut job = Self {
            options: options.clone(),
            standard_time: gps_time::is_standard(
                &opened,
                base.filter(|_| staying.clone().count() > 0),
                options,
            )?,
            schema: extended(old, (first_id..).zip(&opened), options, &mut notes)?,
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
            sealed: Vec::new(),
            given: inputs,
            pictures,
            has_copies,
        };
        let has_any =
            |&column: &usize| job.schema.adds_no_data(column) || !job.present_no_data(column).is_empty();
        job.schema.with_no_data = (0..job.schema.columns.len()).filter(has_any).collect();
        Ok((job, opened.into_iter().map(|opened| opened.source).collect()))
    }

    /// Fails if new annotations do not fit the site, now that the bounds of the layer that is built are known.
    pub fn check_annotations(&self, built: Bounds) -> Result<()> {
        let Manifest { crs, units, layers, presentation, .. } = &self.after;
        let others = layers.iter().filter(|layer| Some(&layer.name) != self.layer.as_ref());
        let outlook = Outlook {
            frame: Frame { crs: crs.clone(), units: *units, extent: None },
            bounds: others.fold(built, |all, layer| all.union(layer.bounds)),
            has_all_points: true,
            layers: layer_names(layers, self.layer.as_deref()),
        };
        page::check_annotations(presentation, &outlook).map_err(|error| Misfit(format!("{error:#}")).into())
    }

    /// The layer as it is now, if its points stay.
    pub fn base_layer(&self) -> Option<&Layer> {
        target::base(&self.after.layers, self.layer.as_deref(), &self.options.change)
    }

    /// What the sources that the layer has already declare as no data in a column.
    pub fn present_no_data(&self, column: usize) -> NoData {
        self.base_layer()
            .map(|base| self.after.no_data(base, &self.schema.columns[column]))
            .unwrap_or_default()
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

/// The layers that stay, and the one that is built.
fn layer_names<'a>(staying: &'a [Layer], built: Option<&'a str>) -> Vec<&'a str> {
    let mut names = Vec::from_iter(staying.iter().map(|layer| &*layer.name));
    names.extend(built.filter(|name| !names.contains(name)));
    names
}

/// The schema of the sources that stay, with those that are added.
fn extended<'a>(
    mut schema: Schema,
    added: impl Iterator<Item = (u32, &'a Opened)> + Clone,
    options: &BuildOptions,
    notes: &mut Vec<String>,
) -> Result<Schema> {
    if added.clone().next().is_some() {
        options.exclusions.check(added.clone().map(|(_, opened)| &opened.source.description().layout))?;
    }
    for (id, Opened { input, source, .. }) in added {
        let description = source.description();
        let known = schema.columns.len();
        let shape = Shape::fit(description, &mut schema, |name| options.exclusions.drops(name));
        ensure!(
            schema.columns.len() <= MOST_COLUMNS,
            "with {}, the layer has over {MOST_COLUMNS} columns",
            input.name
        );
        for (index, column) in schema.columns.iter().enumerate().skip(known) {
            if let Some(field) = shape.field(index).filter(|field| field.column.name != column.name) {
                let (file, old, new) = (&input.name, &field.column.name, &column.name);
                let is_derived =
                    (0..known).any(|it| schema.is_derived(it) && schema.columns[it].name == *old);
                let clash = match is_derived {
                    true => "the name of a derived column",
                    false => "another type or scale than that of other inputs",
                };
                notes.push(format!("{file}: its {old} has {clash}, and becomes {new}"));
            }
        }
        schema.add(id, shape, description.grid, ColourDepth::None);
        ensure!(
            schema.has_room(),
            "the records of {} leave no room for the layer's derived columns",
            input.name
        );
    }
    Ok(schema)
}

fn addition((id, Opened { input, fingerprint, source, replaces }): (u32, &Opened)) -> Addition {
    let Input { name, address, stamp, inside, .. } = input.clone();
    let (format, points_hint) = (source.description().format.clone(), source.description().points_hint);
    Addition {
        id,
        name,
        address,
        signed_address: None,
        stamp,
        inside,
        fingerprint: fingerprint.clone(),
        format,
        points_hint,
        replaces: *replaces,
    }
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
