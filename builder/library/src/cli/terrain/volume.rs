//! `clod terrain volume`: measures each pile on each layer.

use std::collections::BTreeSet;
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use clap::ArgGroup;
use clod_core::format::Manifest;
use clod_core::query;
use clod_core::space::Rect;
use clod_core::terrain::Error;

use super::Question;
use super::piles::{Figures, Row, Survey, write_csv, write_json, write_table};
use crate::cli::output::write_text;
use crate::cli::with_notes;
use crate::flag_values::finite;
use crate::measured_points::Reach;
use crate::output::{Guard, format_of};
use crate::query::{layers_in, of_layers};
use crate::terrain::{Base, Outlines, Terrain};
use crate::{Progress, Usage};

pub const BOUNDARY_HELP: &str = "Where to measure: WKT, or a WKT, GeoJSON or DXF file with an outline for each pile [default: everywhere]";

#[derive(clap::Args)]
#[group(skip)]
#[command(group = ArgGroup::new("bases").required(true).args(["base", "level", "against"]))]
#[command(group = ArgGroup::new("surfaces").multiple(true).args(["layer", "each_layer"]))]
pub struct Arguments {
    /// Measures against the surface along each outline
    #[arg(long, requires = "polygon")]
    base: Option<FromOutline>,
    /// Measures against this z
    #[arg(long, value_name = "Z", allow_hyphen_values = true, value_parser = finite)]
    level: Option<f64>,
    /// Measures the surface of --layer against that of this layer
    #[arg(long, value_name = "LAYER", requires = "surfaces")]
    against: Option<String>,
    /// Measures each layer, or each of --layer, on its own and in the order of their dates
    #[arg(long)]
    each_layer: bool,
    /// Prints JSON
    #[arg(long)]
    json: bool,
    /// Prints CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// The file to write: .csv or .json [default: a table on standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum FromOutline {
    /// Triangles across the ground along the outline, which follow its slope
    Toe,
    /// The level of the lowest place along the outline
    Lowest,
    /// The level of the mean height along the outline
    Mean,
}

#[derive(Clone, Copy)]
enum Format {
    Table,
    Csv,
    Json,
}

impl Arguments {
    fn format(&self) -> Result<Format> {
        let (csv, json) = (("csv", Format::Csv), ("json", Format::Json));
        let choices: &[_] = match (self.csv, self.json) {
            (true, _) => &[csv],
            (_, true) => &[json],
            _ if self.output.as_ref().is_none_or(|path| path == "-") => return Ok(Format::Table),
            _ => &[csv, json],
        };
        Ok(format_of(self.output.as_deref(), choices)?)
    }

    /// The `--layer` of each surface to measure.
    fn layers(&self, manifest: &Manifest, chosen: Option<String>) -> Result<Vec<Option<String>>> {
        let layers = layers_in(manifest, &of_layers(chosen.as_deref()))?;
        let mut names = Vec::from_iter(layers.into_iter().map(|layer| &layer.name));
        names.sort_by_key(|name| manifest.date_of(name).map_or((true, ""), |date| (false, date)));
        if !self.each_layer {
            let dates = BTreeSet::from_iter(names.iter().filter_map(|name| manifest.date_of(name)));
            if chosen.is_none() && dates.len() > 1 {
                let names = Vec::from_iter(names.into_iter().map(String::as_str)).join(", ");
                bail!(Usage(format!(
                    "the layers are of different dates, so they make no one surface; \
                     choose one of {names} with --layer, or use --each-layer"
                )));
            }
            return Ok(vec![chosen]);
        }
        names.retain(|&name| Some(name) != self.against.as_ref());
        ensure!(!names.is_empty(), Usage("there is no layer to measure but that of --against".into()));
        Ok(names.into_iter().cloned().map(Some).collect())
    }
}

pub fn run(Question { site, own, max_edge, mut points }: Question<Arguments>) -> Result<()> {
    let (format, site) = (own.format()?, crate::cli::open_dataset(&site)?);
    Guard::new(&site, points.filters.shapes()).check_all(&own.output)?;
    let layers = own.layers(site.manifest(), points.filters.layer.take())?;
    // The polygon chooses no points: those around it shape the surface at its edge.
    let read = |shape: String| with_notes(|notes| Outlines::read(&site, &shape, notes));
    let outlines = points.filters.polygon.take().map(read).transpose()?;
    let reach = outlines.as_ref().map_or(Reach::Everywhere, |outlines| {
        let bounds = outlines.list.iter().map(|outline| outline.boundary.bounds());
        Reach::Within(bounds.fold(Rect::EMPTY, |all, one| all.union(&one)).column())
    });
    let mut open = |layer: &Option<String>, flag| {
        points.filters.layer.clone_from(layer);
        points.terrain(&site, flag, reach, max_edge)
    };
    let other = own.against.is_some().then(|| open(&own.against, "--against")).transpose()?;
    let base = match (own.base, &other) {
        (Some(FromOutline::Toe), _) => Base::Toe,
        (Some(FromOutline::Lowest), _) => Base::Lowest,
        (Some(FromOutline::Mean), _) => Base::Mean,
        (None, Some(other)) => Base::Terrain(other),
        (None, None) => Base::Level(own.level.unwrap_or_default()),
    };

    let mut surveys: Vec<Survey> = Vec::new();
    for layer in layers {
        let terrain = open(&layer, "--layer")?;
        let layer = layer.filter(|_| own.each_layer);
        let rows = measure(&terrain, outlines.as_ref(), base, layer.as_deref())?;
        let date = layer.as_ref().and_then(|name| site.manifest().date_of(name)).map(String::from);
        let overlap = outlines.as_ref().and_then(|outlines| outlines.overlap.as_deref());
        surveys.push(Survey::new(layer, date, rows, overlap, surveys.last()));
    }
    let has_features = own.base.is_some() || outlines.is_some_and(|outlines| outlines.are_features);
    write_text(own.output.as_deref(), |out| match format {
        Format::Table => write_table(&surveys, out),
        Format::Csv => write_csv(&surveys, out),
        Format::Json => write_json(&surveys, has_features, out),
    })
}

/// A row for each outline. As a flight may miss a pile, on one `layer` of several a row may lack its figures.
fn measure(
    terrain: &Terrain,
    outlines: Option<&Outlines>,
    base: Base,
    layer: Option<&str>,
) -> Result<Vec<Row>> {
    let piles = outlines.map_or(vec![("All", None)], |outlines| {
        outlines.list.iter().map(|outline| (&*outline.name, Some(&outline.boundary))).collect()
    });
    let mut rows = Vec::new();
    for &(name, boundary) in &piles {
        let subject = match layer {
            Some(layer) => format!("{name:?} on the layer {layer}: "),
            None if piles.len() > 1 || !["1", "All"].contains(&name) => format!("{name:?}: "),
            None => String::new(),
        };
        let (figures, notes) = match terrain.volume(boundary, base, &Progress::on_terminal()) {
            // Beside another month's figure, 0 would say that the pile is gone.
            Ok(volume) if layer.is_some() && volume.area == 0.0 => (None, vec!["there is no surface".into()]),
            Ok(volume) => (Some(Figures::of(&volume)), volume.notes),
            Err(error) => match error.downcast_ref::<Error<query::Error>>() {
                Some(Error::NoToe { .. }) if layer.is_some() => (None, vec![error.to_string()]),
                Some(Error::NoToe { .. }) => bail!("{subject}{error}"),
                _ => return Err(error.into()),
            },
        };
        notes.iter().for_each(|note| say!("note: {subject}{note}"));
        rows.push(Row { name: name.into(), figures, change: None, note: notes.join("; ") });
    }
    Ok(rows)
}
