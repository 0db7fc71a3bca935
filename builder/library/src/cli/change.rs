//! `clod change`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::ArgGroup;

use super::measured_points::MeasuredPoints;
use super::with_notes;
use crate::Site;
use crate::Usage;
use crate::change::{Change, Grid, Scale, Statistic};
use crate::cli::output::write_text;
use crate::measured_points::Reach;
use crate::output::{Guard, format_of, temp_files_beside, write_file};
use crate::progress::Progress;

#[derive(clap::Args)]
#[command(
    group = ArgGroup::new("grid").required(true).args(["resolution", "spacing"]),
    mut_arg("spacing", |flag| flag.help("Compares in squares of this size").help_heading(None)),
    mut_arg("layer", |flag| flag.hide(true).conflicts_with("from")),
)]
pub struct Arguments {
    /// A folder, an http(s):// URL or an s3:// URL
    site: String,
    /// The earlier layer
    #[arg(long, value_name = "LAYER")]
    from: String,
    /// The later layer
    #[arg(long, value_name = "LAYER")]
    to: String,
    /// Compares in cells of the global grid: 17 is 54 m wide, and each step halves that
    #[arg(long, value_name = "N", value_parser = super::cell::resolution())]
    resolution: Option<u8>,
    /// The height of a cell [default: mean]
    #[arg(long)]
    height: Option<Height>,
    /// The file to write: .csv, .geojson, .png or, for squares, .tif [default: CSV on standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also draws a map in this PNG file
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    /// The change that the map and GeoJSON show in colour [default: height]
    #[arg(long)]
    color: Option<Colour>,
    /// Writes GeoJSON in longitude and latitude
    #[arg(long)]
    wgs84: bool,
    #[command(flatten)]
    points: MeasuredPoints,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Height {
    Mean,
    Min,
    Max,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Colour {
    Height,
    Density,
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Csv,
    GeoJson,
    GeoTiff,
    Png,
}

pub fn run(mut arguments: Arguments) -> Result<()> {
    use Format::{Csv, GeoJson, GeoTiff, Png};
    let output = arguments.output.as_deref();
    let choices = [
        ("csv", Csv),
        ("geojson", GeoJson),
        ("json", GeoJson),
        ("tif", GeoTiff),
        ("tiff", GeoTiff),
        ("png", Png),
    ];
    let format = format_of(output, &choices)?;
    format_of(arguments.map.as_deref(), &[("png", ())])?;
    if format == GeoTiff && arguments.resolution.is_some() {
        return Err(Usage("a GeoTIFF needs squares: use --spacing, or write .geojson or .csv".into()).into());
    }
    if arguments.map.as_deref().is_some_and(|path| path == "-") {
        return Err(Usage("--map needs the name of a .png file".into()).into());
    }
    if arguments.wgs84 && format != GeoJson {
        return Err(Usage("--wgs84 is for GeoJSON only".into()).into());
    }
    let has_colours = arguments.map.is_some() || matches!(format, Png | GeoJson);
    ensure!(
        has_colours || arguments.color.is_none(),
        Usage("--color is for a map or GeoJSON: add --map, or write .png or .geojson".into())
    );
    let has_heights = format != Png || arguments.color != Some(Colour::Density);
    ensure!(
        has_heights || arguments.height.is_none(),
        Usage("--height has no effect on a map of density".into())
    );

    let site = Site::open(&arguments.site)?;
    let guard = Guard::new(&site, arguments.points.filters.shapes());
    guard.check_all(output.into_iter().chain(arguments.map.as_deref()))?;
    let spacing = arguments.points.filters.spacing.take();
    let grid = spacing.map_or(Grid::Global(arguments.resolution.unwrap_or_default()), Grid::Squares);
    let grid = with_notes(|notes| grid.on(&site, notes))?;
    let mut query = |flag, layer: &String| {
        arguments.points.filters.layer = Some(layer.clone());
        arguments.points.query(&site, flag, Reach::Everywhere)
    };
    let queries = [query("--from", &arguments.from)?, query("--to", &arguments.to)?];
    let height = match arguments.height.unwrap_or(Height::Mean) {
        Height::Mean => Statistic::Mean,
        Height::Min => Statistic::Min,
        Height::Max => Statistic::Max,
    };
    let change = Change::of_selected(&site, &queries, grid, height, &Progress::on_terminal())?;
    let scale = match arguments.color.unwrap_or(Colour::Height) {
        Colour::Height => Scale::of_height(&change),
        Colour::Density => Scale::of_density(&change),
    };
    match (format, output) {
        (GeoTiff, Some(path)) => {
            write_file(path, |out| Ok(change.write_geotiff_via(out, &temp_files_beside(path)?)?))?
        }
        (Png, _) => write_text(output, |out| Ok(change.write_map(out, &scale)?))?,
        (GeoJson, _) => write_text(output, |out| {
            Ok(with_notes(|notes| change.write_geojson(out, &scale, arguments.wgs84, notes))?)
        })?,
        _ => write_text(output, |out| Ok(change.write_csv(out)?))?,
    }
    if let Some(path) = &arguments.map {
        write_file(path, |out| Ok(change.write_map(out, &scale)?))?;
    }
    let (cells, shared) = change.counts();
    say!("Compared {cells} cells; {shared} have points of both layers");
    if has_colours {
        say!("Colours show {}", scale.caption());
    }
    Ok(())
}
