//! Decides the CRS of a site from its inputs, and refuses inputs that do not belong together.

mod reproject;
mod sample;

use std::collections::{BTreeSet, HashMap};

use anyhow::{Context, Result, anyhow, bail, ensure};
use clod_core::crs::Lengths;
use clod_core::parallel;

use self::reproject::{reprojected, upturned};
use super::{Input, ReadOptions, Source};
use crate::crs::{Declared, Frame, Grids, System, Transform, option};

/// Sources that share a frame.
#[doc(hidden)]
pub struct Unified {
    /// The site's frame.
    pub frame: Frame,
    /// The sources in the order given, reprojected where they had to be.
    pub sources: Vec<Box<dyn Source>>,
    /// What the user should hear.
    pub notes: Vec<String>,
}

const IGNORE_UNITS: &str = "if the header is wrong, --ignore-crs disregards its units";

/// The sources with points that state their CRS in the same words.
struct Group<'a> {
    system: Option<System>,
    lengths: Lengths,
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
#[doc(hidden)]
pub fn unify(
    inputs: &[Input],
    mut sources: Vec<Box<dyn Source>>,
    options: &ReadOptions,
    site: Option<&Frame>,
) -> Result<Unified> {
    let mut notes = BTreeSet::new();
    let mut groups = groups(inputs, &sources, options, &mut notes)?;
    let existing = site.map(System::of_frame).transpose()?.flatten();

    let target = options.crs.as_ref().map(|target| option("--crs", target)).transpose()?;
    let keeps_depths = existing.as_ref().or(target.as_ref()).is_some_and(System::has_depths);
    if keeps_depths {
        notes.insert(
            "the site's z is a depth, so the viewer shows it upside down; without --crs, a new site gets heights".into(),
        );
    } else {
        sources = turn_depths_up(sources, &mut groups, &mut notes)?;
    }

    let system = if let Some(target) = target {
        if let Some(existing) = existing.as_ref().filter(|existing| !existing.is_same(&target)) {
            bail!("the site is in {existing}, so it cannot take points in {target}");
        }
        let (target, grids) = (existing.unwrap_or(target), Grids::new(options.grids.as_deref())?);
        sources = reproject(inputs, sources, &groups, &target, &grids, &mut notes)?;
        Some(target)
    } else {
        notes.extend(
            options
                .grids
                .as_ref()
                .map(|_| "--grids changes nothing, since there is no --crs to reproject to".into()),
        );
        common(&groups, existing, &mut notes)?
    };

    if let Some(system) = system.as_ref().filter(|system| system.is_unknown()) {
        notes.insert(format!(
            "{system} is no code that clod knows, and is taken to be in metres; \
             --ignore-crs with --source-crs gives its definition"
        ));
    }
    if let Some((system, code)) = system.as_ref().and_then(|it| Some((it, it.declared_code()?))) {
        notes.insert(format!(
            "the inputs give EPSG:{code} another unit than its own, so the site is in {system}"
        ));
    }
    if system.as_ref().is_some_and(System::is_geocentric) {
        notes.insert(
            "the CRS is said to be earth-centred; if z is not up in the viewer, name a map with --crs".into(),
        );
    }
    let frame = match (site, &system) {
        (Some(site), _) if site.crs.is_some() => site.clone(),
        (_, Some(system)) => Frame::of(system, sample::typical_position(&sources)),
        (_, None) => Frame::default(),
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
    let given = options.source_crs.as_ref().map(|value| option("--source-crs", value)).transpose()?;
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
        let mut group =
            Group { system: given.clone(), lengths: declared.lengths, first: &inputs[members[0]], members };
        match (System::declared(declared), &given) {
            (Err(error), _) => drop(notes.insert(format!("the CRS of {group} is left out: {error:#}"))),
            // A unit or a mere name gives way to a place on the earth.
            (Ok(Some(own)), Some(_)) if !own.names_a_place() => {}
            (Ok(Some(own)), _) => {
                if given.as_ref().is_some_and(|given| !given.is_same(&own)) {
                    notes.insert(format!(
                        "{group} keeps its own CRS, {own}; --ignore-crs lets --source-crs replace it"
                    ));
                }
                group.system = Some(own);
            }
            (Ok(None), Some(given)) => {
                let own = given.with_lengths(group.lengths);
                let own = own
                    .map_err(|cause| anyhow!("{group} contradicts --source-crs: {cause}; {IGNORE_UNITS}"))?;
                let unit = Some(own.height_unit_name()).filter(|unit| *unit != given.height_unit_name());
                notes.extend(
                    unit.map(|unit| format!("{group} has z in {unit} by its header, so it is in {own}")),
                );
                group.system = Some(own);
            }
            (Ok(None), None) => {}
        }
        Ok(group)
    };
    members.into_iter().map(group).collect()
}

/// Gives soundings heights for their depths, since the viewer and the terrain take z to be up.
fn turn_depths_up(
    sources: Vec<Box<dyn Source>>,
    groups: &mut [Group],
    notes: &mut BTreeSet<String>,
) -> Result<Vec<Box<dyn Source>>> {
    let mut has_depths = vec![false; sources.len()];
    let bare = groups.iter().find(|group| group.system.is_none()).map(Group::to_string);
    for group in groups {
        let Some(upright) = group.system.as_ref().and_then(System::with_heights_for_depths) else { continue };
        if let Some(bare) = bare {
            bail!(
                "{group} has depths, but {bare} names no CRS and may have heights; give its CRS with --source-crs"
            );
        }
        notes.insert(format!("{group} has depths, which become heights: z changes its sign"));
        group.members.iter().for_each(|&index| has_depths[index] = true);
        group.system = Some(upright);
    }
    let turn = |(source, has_depths)| if has_depths { upturned(source) } else { source };
    Ok(sources.into_iter().zip(has_depths).map(turn).collect())
}

/// The one system that all groups and the site are in.
fn common(groups: &[Group], site: Option<System>, notes: &mut BTreeSet<String>) -> Result<Option<System>> {
    let known = || groups.iter().filter_map(|group| Some((group, group.system.as_ref()?)));
    let fullest = known().max_by_key(|(_, system)| system.detail());
    let (owner, system) = match (site, fullest) {
        (Some(site), _) => ("the site".into(), site),
        (None, Some((group, system))) => (group.to_string(), system.clone()),
        (None, None) => {
            match groups.iter().find_map(|group| Some((group, System::of_lengths(group.lengths)?))) {
                Some((group, system)) => (group.to_string(), system),
                None => return Ok(None),
            }
        }
    };
    if let Some((group, other)) = known().find(|(_, other)| !other.is_same(&system)) {
        bail!("{group} is in {other}, but {owner} is in {system}; --crs reprojects the inputs to one CRS");
    }
    for group in groups.iter().filter(|group| group.system.is_none()) {
        if let Err(cause) = system.check_lengths(group.lengths) {
            bail!(
                "{group} does not fit the CRS of {owner}: {cause}; --source-crs with --crs converts it; {IGNORE_UNITS}"
            );
        }
        notes.insert(format!("{group} names no CRS, and is taken to be in {system}"));
    }
    Ok(Some(system))
}

fn reproject(
    inputs: &[Input],
    sources: Vec<Box<dyn Source>>,
    groups: &[Group],
    to: &System,
    grids: &Grids,
    notes: &mut BTreeSet<String>,
) -> Result<Vec<Box<dyn Source>>> {
    // A target without heights of its own takes any, but not two kinds at once.
    let known = groups.iter().filter_map(|group| Some((group, group.system.as_ref()?)));
    let known: Vec<_> = known.filter(|_| to.known_heights().is_none() && !to.is_geocentric()).collect();
    for (index, (group, system)) in known.iter().enumerate() {
        if let Some((other, theirs)) = known[..index].iter().find(|it| it.1.has_other_vertical_datum(system))
        {
            bail!(
                "{group} is in {system}, but {other} is in {theirs}: their heights differ by a datum grid, so --crs must name a vertical system too"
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
        let [old, new] = [from, to].map(System::height_unit_name);
        notes.extend((old != new).then(|| format!("heights are converted from {old} to {new}")));
        notes.extend(match [from, to].map(System::known_heights) {
            [Some(own), None] if !to.is_geocentric() => Some(format!(
                "z keeps the datum of {own}, which the site's CRS does not record; add its code to --crs for that"
            )),
            [None, Some(theirs)] if !from.is_geocentric() => {
                Some(format!("{group} names no vertical datum, so its z is taken to be {theirs} already"))
            }
            _ => None,
        });
        moves.extend(group.members.iter().map(|&index| (index, from)));
    }
    let wrap = |(index, source): (usize, Box<dyn Source>)| {
        let Some(&from) = moves.get(&index) else { return Ok((source, None)) };
        let place =
            if Transform::depends_on_place(from, to) { sample::outline(&*source) } else { Vec::new() };
        let transform = Transform::new(from, to, &place, grids)
            .with_context(|| format!("cannot reproject {} from {from} to {to}", inputs[index]))?;
        let method = transform.method().map(|method| (from.to_string(), method.to_owned()));
        let moved = reprojected(source, &inputs[index].to_string(), [from, to], transform)?;
        Ok((moved, method))
    };
    let wrapped = parallel::map(sources.into_iter().enumerate(), wrap);
    let (sources, methods): (Vec<_>, BTreeSet<_>) = wrapped.into_iter().collect::<Result<_>>()?;
    let methods: Vec<_> = methods.into_iter().flatten().collect();
    for pair in methods.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
        notes.insert(format!(
            "the inputs in {} lie in the areas of different transformations, so neighbours may not quite meet",
            pair[0].0
        ));
    }
    Ok(sources)
}
