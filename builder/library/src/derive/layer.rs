//! Runs one step on one layer, and describes the result in the manifest.

use anyhow::{Result, ensure};
use clod_core::derived::columns_of;
use clod_core::format::{Layer, LayerNoData, Manifest, NoData, Summary};
use clod_core::statistics::of_sample;

use super::pages::Pages;
use super::report::Report;
use super::step::{Scope, Step, everywhere};
use super::tiles::Subject;
use super::values::Supply;
use crate::site::{Derivation, Derivations, NO_LENGTH, derived_column, derived_columns};
use crate::{Progress, Site};

/// Writes the packs, and returns the site as it will be once its manifest is committed.
pub fn derive(
    before: &Site,
    layer_index: usize,
    step: &mut dyn Step,
    progress: &Progress,
    report: &mut Report,
) -> Result<Site> {
    let (old, mut manifest) = (&before.manifest().layers[layer_index], before.manifest().clone());
    let (name, derivation, mut derivations) = (step.name(), step.derivation(), Derivations::of(&manifest));
    let columns = &add_columns(before, &mut manifest.layers[layer_index], name)?;
    let Some(scope) = scope_of(step, derivations.get(old, name), &manifest)? else {
        step.conclude(before, old, 0, report)?;
        return Ok(before.clone());
    };

    let earlier_flags = derivations.get(old, name).into_iter().flat_map(|earlier| &earlier.flags);
    for (flag, value) in earlier_flags.filter(|(flag, _)| !derivation.flags.contains_key(*flag)) {
        report
            .notes
            .push(format!("the last run had --{} {value}, and this one has not", flag.replace('_', "-")));
    }
    progress.begin("Deriving", old.points);
    let site = &Site::with_manifest(before.store().clone(), manifest.clone());
    let subject = &Subject { site, layer_index, columns, scope, progress };
    let mut pages = Pages::new(subject, Supply::new(subject, step), before.safe_file_size()? as usize);
    let (summary, index, opening) = pages.write_all()?;
    let Pages { supply: Supply { tally, .. }, ends, pack_bytes, .. } = pages;
    report.points += tally.points;
    report.pack_bytes += pack_bytes;

    let mut layer = Layer { index, opening, ..subject.layer().clone() };
    let no_data = no_data_of(&manifest, &layer, columns);
    let written: Vec<_> = columns.iter().copied().zip(ends).collect();
    update_statistics(site, &mut layer, &summary, &no_data, &written, tally.points < old.points)?;
    manifest.layers[layer_index] = layer;
    manifest.update_no_data(Some((old.name.clone(), no_data)));
    derivations.columns_changed(&old.name, name, &tally.changed);
    derivations.insert(old, name, derivation);
    derivations.store(&mut manifest);

    let after = Site::with_manifest(before.store().clone(), manifest);
    step.conclude(&after, &after.manifest().layers[layer_index], tally.points, report)?;
    Ok(after)
}

/// The indices of a step's columns, which are added if they are new.
fn add_columns(site: &Site, layer: &mut Layer, step: &str) -> Result<Vec<usize>> {
    let ours = derived_columns(site.manifest(), layer, &site.sources(layer)?);
    let present: Vec<&str> =
        columns_of(step).iter().copied().filter(|it| layer.column_index(it).is_some()).collect();
    let index_of = |&name: &&str| {
        let Some(index) = layer.column_index(name) else {
            layer.columns.push(derived_column(name).0);
            return Ok(layer.columns.len() - 1);
        };
        ensure!(
            ours.contains(&index),
            "its sources have a column {name} of their own, and stored values are never changed; \
             build it with --drop-columns {} to derive that anew",
            present.join(",")
        );
        Ok(index)
    };
    columns_of(step).iter().map(index_of).collect()
}

/// Where values must be worked out, unless all are up to date.
fn scope_of(step: &dyn Step, earlier: Option<&Derivation>, manifest: &Manifest) -> Result<Option<Scope>> {
    let areas = earlier.and_then(|earlier| {
        let is_same = earlier.recipe == step.derivation().recipe;
        let replaced = if is_same { Vec::new() } else { step.replaced(earlier)? };
        Some([earlier.stale_areas(manifest)?, replaced].concat())
    });
    match areas {
        None => Ok(Some(everywhere())),
        Some(areas) if areas.is_empty() => Ok(None),
        Some(areas) => step.affected(&areas).map(Some),
    }
}

fn no_data_of(manifest: &Manifest, layer: &Layer, written: &[usize]) -> LayerNoData {
    let declared = layer.columns.iter().enumerate().map(|(index, column)| {
        let is_length = written.contains(&index) && derived_column(&column.name).1 == NO_LENGTH;
        let no_data = if is_length {
            NoData::of_all_sources(NO_LENGTH as u64)
        } else {
            manifest.no_data(layer, column)
        };
        (column.name.clone(), no_data)
    });
    declared.filter(|(_, no_data)| !no_data.is_empty()).collect()
}

/// `written` has the index of each of the step's columns, and the ends of the raw values that it got.
fn update_statistics(
    site: &Site,
    layer: &mut Layer,
    summary: &Summary,
    no_data: &LayerNoData,
    written: &[(usize, Option<[u64; 2]>)],
    is_partial: bool,
) -> Result<()> {
    let ends = |index: usize| {
        let column = &layer.columns[index];
        let known = layer.statistics.columns.get(&column.name).map_or([f64::NAN; 2], |it| [it.min, it.max]);
        let Some((_, raws)) = written.iter().find(|it| it.0 == index) else { return known };
        let [min, max] = raws.map_or([f64::NAN; 2], |raws| raws.map(|raw| column.value(raw)));
        match no_data.contains_key(&column.name) {
            true if is_partial => [min.min(known[0]), max.max(known[1])],
            true => [min, max],
            false => summary.range(index).map(|raw| column.value(raw)),
        }
    };
    let lods = summary.lods.map(|lod| lod.value(layer.top_level));
    layer.statistics = of_sample(layer, site.sample_for_statistics(layer)?, no_data, lods, ends);
    Ok(())
}
