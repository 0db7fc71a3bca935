//! Decides the CRS of a site from its inputs, and refuses inputs that do not belong together.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use clod_core::space::Units;

use super::reproject::Reprojected;
use super::system::System;
use super::{Declared, Frame, Transform, parse, scale, unit};
use crate::source::{Input, ReadOptions, Source};

/// Sources that share a frame.
pub struct Unified {
    /// The site's frame.
    pub frame: Frame,
    /// The sources in the order given, reprojected where they had to be.
    pub sources: Vec<Box<dyn Source>>,
    /// What the user should hear.
    pub notes: Vec<String>,
}

/// The sources with points that state their CRS in the same words.
struct Group<'a> {
    system: Option<System>,
    members: Vec<usize>,
    first: &'a Input,
}

impl std::fmt::Display for Group<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self.members.len() - 1 {
            0 => write!(out, "{}", self.first),
            others => write!(out, "{} (and {others} more)", self.first),
        }
    }
}

/// Brings the sources, opened from `inputs`, into one frame: that of `site` if they join one.
pub fn unify(
    inputs: &[Input],
    mut sources: Vec<Box<dyn Source>>,
    options: &ReadOptions,
    site: Option<&Frame>,
) -> Result<Unified> {
    let mut notes = BTreeSet::new();
    let groups = groups(inputs, &sources, options, &mut notes)?;
    let existing = site.map(System::of_frame).transpose()?.flatten();

    let system = if let Some(target) = &options.crs {
        let target = parse::option("--crs", target)?;
        if let Some(existing) = existing.as_ref().filter(|existing| !existing.is_same(&target)) {
            bail!("the site is in {existing}, so it cannot take points in {target}");
        }
        sources = reproject(inputs, sources, &groups, existing.as_ref().unwrap_or(&target), &mut notes)?;
        Some(existing.unwrap_or(target))
    } else {
        common(&groups, existing, &mut notes)?
    };

    if system.as_ref().is_some_and(System::is_geocentric) {
        notes.insert(
            "the CRS is said to be earth-centred; if z is not up in the viewer, name a map with --crs".into(),
        );
    }
    let measure = || system.as_ref().map_or(Units::METRES, |system| scale::units(system, &sources));
    let frame = match site {
        Some(site) if site.crs.is_some() => site.clone(),
        _ => Frame { crs: system.as_ref().map(System::to_crs), units: measure() },
    };
    if let Some((site, system)) = site.zip(system) {
        ensure!(
            site.units == frame.units,
            "the site has no CRS and counts in metres, but the inputs are in {system}"
        );
    }
    Ok(Unified { frame, sources, notes: notes.into_iter().collect() })
}

fn groups<'a>(
    inputs: &'a [Input],
    sources: &[Box<dyn Source>],
    options: &ReadOptions,
    notes: &mut BTreeSet<String>,
) -> Result<Vec<Group<'a>>> {
    let given = options.source_crs.as_ref().map(|value| parse::option("--source-crs", value)).transpose()?;
    let nothing = Declared::default();
    let mut members: HashMap<&Declared, Vec<usize>> = HashMap::new();
    for (index, source) in sources.iter().enumerate().filter(|(_, source)| source.parts() > 0) {
        members
            .entry(if options.ignore_crs { &nothing } else { &source.description().crs })
            .or_default()
            .push(index);
    }
    let mut members: Vec<_> = members.into_iter().collect();
    members.sort_by_key(|(_, members)| members[0]);

    let group = |(declared, members): (&Declared, Vec<usize>)| {
        let mut group = Group { system: given.clone(), first: &inputs[members[0]], members };
        match (declared.system(), &given) {
            (Err(error), _) => drop(notes.insert(format!("the CRS of {group} is left out: {error:#}"))),
            // A unit or a mere name gives way to a place on the earth.
            (Ok(Some(own)), Some(_)) if own.datum().is_none() && own.code.is_none() => {}
            (Ok(Some(own)), _) => {
                if given.as_ref().is_some_and(|given| !given.is_same(&own)) {
                    notes.insert(format!(
                        "{group} keeps its own CRS, {own}; --ignore-crs lets --source-crs replace it"
                    ));
                }
                group.system = Some(own);
            }
            (Ok(None), _) => {}
        }
        group
    };
    Ok(members.into_iter().map(group).collect())
}

/// The one system that all groups and the site are in.
fn common(groups: &[Group], site: Option<System>, notes: &mut BTreeSet<String>) -> Result<Option<System>> {
    let known = || groups.iter().filter_map(|group| Some((group, group.system.as_ref()?)));
    let fullest = known().max_by_key(|(_, system)| system.detail());
    let (owner, system) = match (site, fullest) {
        (Some(site), _) => ("the site".into(), site),
        (None, Some((group, system))) => (group.to_string(), system.clone()),
        (None, None) => return Ok(None),
    };
    if let Some((group, other)) = known().find(|(_, other)| !other.is_same(&system)) {
        bail!("{group} is in {other}, but {owner} is in {system}; --crs reprojects the inputs to one CRS");
    }
    for group in groups.iter().filter(|group| group.system.is_none()) {
        notes.insert(format!("{group} names no CRS, and is taken to be in {system}"));
    }
    Ok(Some(system))
}

fn reproject(
    inputs: &[Input],
    sources: Vec<Box<dyn Source>>,
    groups: &[Group],
    to: &System,
    notes: &mut BTreeSet<String>,
) -> Result<Vec<Box<dyn Source>>> {
    // A target without heights of its own takes any, but not two kinds at once.
    let known: Vec<_> = groups.iter().filter_map(|group| Some((group, group.system.as_ref()?))).collect();
    for (index, (group, system)) in known.iter().enumerate() {
        if let Some((other, theirs)) = known[..index].iter().find(|it| it.1.has_other_vertical_datum(system))
        {
            bail!(
                "{group} is in {system}, but {other} is in {theirs}: their heights differ by a datum grid, which is lacking"
            );
        }
    }
    let mut moves = HashMap::new();
    for group in groups {
        let from = group.system.as_ref();
        let from = from
            .with_context(|| format!("{group} names no CRS to reproject from; give it with --source-crs"))?;
        if from.is_same(to) {
            continue;
        }
        let transform =
            Arc::new(Transform::new(from, to).with_context(|| format!("cannot reproject {group}"))?);
        notes.extend(transform.caveat().map(str::to_owned));
        let [old, new] = [from, to].map(|system| unit::name(system.height_unit()));
        notes.extend((old != new).then(|| format!("heights are converted from {old} to {new}")));
        moves.extend(group.members.iter().map(|&index| (index, (from, transform.clone()))));
    }
    let wrap = |(index, source): (usize, Box<dyn Source>)| match moves.remove(&index) {
        Some((from, transform)) => {
            Ok(Box::new(Reprojected::new(source, &inputs[index].to_string(), [from, to], transform)?) as _)
        }
        None => Ok(source),
    };
    sources.into_iter().enumerate().map(wrap).collect()
}
