//! `clod info`: what a site holds.

use std::collections::HashMap;
use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clod_core::derived::columns_of;
use clod_core::format::{Layer, SourceEntry};
use clod_core::space::Grid;
use indicatif::HumanCount;
use serde_json::{Value, json};

use crate::Site;
use crate::building::numbered;
use crate::crs::Frame;
use crate::site::{Derivations, file_name};

#[derive(clap::Args)]
pub struct Arguments {
    /// A site, COPC file, ept.json, Potree 2 metadata.json, VPC or STAC item collection: a path or a URL
    site: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// List every source file
    #[arg(long)]
    sources: bool,
}

/// The most grids that the text lists.
const MOST_GRIDS: usize = 4;

pub fn run(arguments: Arguments) -> Result<()> {
    let site = super::open_dataset(&arguments.site)?;
    let manifest = site.manifest();
    let sources = sources_by_layer(&site)?;
    let out = &mut std::io::stdout().lock();
    if arguments.json {
        return Ok(writeln!(out, "{:#}", as_json(&site, &sources, arguments.sources))?);
    }
    let name = manifest.crs.as_ref().map_or("unknown", |crs| &crs.name);
    let crs = Frame::from(manifest).in_words().unwrap_or(name.into());
    let bounds = manifest.bounds();
    writeln!(out, "Points    {}", HumanCount(manifest.points()))?;
    writeln!(out, "Bounds    {} to {}", triple(bounds.min), triple(bounds.max))?;
    writeln!(out, "CRS       {crs}")?;
    writeln!(out, "Units     {} metres", triple(manifest.units.0))?;
    for (layer, sources) in manifest.layers.iter().zip(&sources) {
        print_layer(out, &site, layer, sources, arguments.sources)?;
    }
    Ok(())
}

/// What `clod info --json` prints.
pub fn describe(site: &Site) -> Result<Value> {
    Ok(as_json(site, &sources_by_layer(site)?, false))
}

fn sources_by_layer(site: &Site) -> Result<Vec<Vec<SourceEntry>>> {
    site.manifest().layers.iter().map(|layer| site.sources(layer)).collect()
}

fn print_layer(
    out: &mut impl Write,
    site: &Site,
    layer: &Layer,
    sources: &[SourceEntry],
    list_sources: bool,
) -> Result<()> {
    let columns: Vec<_> = layer.columns.iter().map(|column| column.name.as_str()).collect();
    let classes: Vec<_> = layer
        .statistics
        .classes
        .iter()
        .map(|(class, count)| format!("{class} ({})", HumanCount(*count)))
        .collect();
    writeln!(out, "\nLayer     {}", layer.name)?;
    if let Some(date) = site.manifest().date_of(&layer.name) {
        writeln!(out, "Date      {date}")?;
    }
    let ranking = match site.foreign() {
        Some(_) => "read in place".into(),
        None => format!("{} sampling", json!(layer.sampling).as_str().unwrap_or_default()),
    };
    writeln!(out, "Points    {}, {ranking}", HumanCount(layer.points))?;
    writeln!(out, "Columns   {}", [&["x", "y", "z", "clod"], &columns[..]].concat().join(", "))?;
    let derived: Vec<_> = derived_steps(site, layer)
        .into_iter()
        .map(|(step, is_stale)| format!("{step}{}", if is_stale { " (stale)" } else { "" }))
        .collect();
    if !derived.is_empty() {
        writeln!(out, "Derived   {}", derived.join(", "))?;
    }
    if !classes.is_empty() {
        writeln!(out, "Classes   {}", classes.join(", "))?;
    }
    let grids = grids(site, sources);
    for grid in grids.iter().take(MOST_GRIDS) {
        writeln!(out, "Grid      scale {}, offset {}", triple(grid.scale), triple(grid.offset))?;
    }
    if grids.len() > MOST_GRIDS {
        writeln!(out, "          and {} more", grids.len() - MOST_GRIDS)?;
    }
    writeln!(out, "Sources   {}", HumanCount(sources.len() as u64))?;
    let mut uses = HashMap::<_, usize>::new();
    sources.iter().for_each(|source| *uses.entry(file_name(source)).or_default() += 1);
    for source in sources.iter().filter(|_| list_sources || sources.len() == 1) {
        let id = if uses[file_name(source)] > 1 { format!(" ({})", numbered(source)) } else { String::new() };
        let format = if is_catalogue(site, sources) { "as listed" } else { &source.format };
        writeln!(out, "          {}: {} points, {format}{id}", source.name, HumanCount(source.points))?;
    }
    for skipped in &layer.skipped {
        writeln!(out, "Skipped   {}: {}", skipped.name, skipped.reason)?;
    }
    Ok(())
}

fn as_json(site: &Site, sources: &[Vec<SourceEntry>], list_sources: bool) -> Value {
    let manifest = site.manifest();
    let layers = manifest.layers.iter().zip(sources).map(|(layer, sources)| {
        let mut described = json!({
            "name": layer.name,
            "points": layer.points,
            "bounds": layer.bounds,
            "sampling": layer.sampling,
            "columns": layer.columns,
            "classes": layer.statistics.classes,
            "grids": grids(site, sources),
            "source_count": sources.len(),
            "skipped": layer.skipped,
        });
        if let Some(date) = manifest.date_of(&layer.name) {
            described["date"] = date.into();
        }
        for (step, is_stale) in derived_steps(site, layer) {
            described["derived"][step] = json!({"columns": columns_of(step), "stale": is_stale});
        }
        if list_sources {
            let describe = |source: &SourceEntry| {
                let bounds = (source.points > 0).then_some(source.bounds);
                let read = Some(source).filter(|_| !is_catalogue(site, sources));
                json!({"id": source.id, "name": file_name(source), "path": source.name, "format": read.map(|it| &it.format), "points": source.points, "bounds": bounds, "grid": read.map(|it| it.grid)})
            };
            described["sources"] = sources.iter().map(describe).collect();
        }
        described
    });
    json!({
        "format_version": site.foreign().is_none().then_some(manifest.version),
        "points": manifest.points(),
        "bounds": manifest.bounds(),
        "crs": manifest.crs,
        "units": manifest.units,
        "layers": layers.collect::<Value>(),
    })
}

/// The steps of `clod derive` that a layer has had, and whether each is stale.
fn derived_steps(site: &Site, layer: &Layer) -> Vec<(&'static str, bool)> {
    Derivations::of(site.manifest())
        .steps(layer)
        .map(|(step, it)| (step, it.is_stale(site.manifest())))
        .collect()
}

/// Whether the sources are files that have not been opened.
fn is_catalogue(site: &Site, sources: &[SourceEntry]) -> bool {
    site.foreign().is_some() && sources.len() > 1
}

/// The distinct grids of some sources, as far as they are known.
fn grids(site: &Site, sources: &[SourceEntry]) -> Vec<Grid> {
    let sources = if is_catalogue(site, sources) { &[] } else { sources };
    let mut seen = std::collections::HashSet::new();
    let bits = |grid: &Grid| [grid.scale, grid.offset].map(|numbers| numbers.map(f64::to_bits));
    sources.iter().map(|source| source.grid).filter(|grid| seen.insert(bits(grid))).collect()
}

/// Twelve digits, which hides the rounding of `integer × scale + offset`.
fn triple(numbers: [f64; 3]) -> String {
    numbers.map(|number| (format!("{number:.11e}").parse().unwrap_or(number) + 0.0).to_string()).join(", ")
}
