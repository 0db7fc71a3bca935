//! The terrain commands that measure: height and profile.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::ArgGroup;
use clod_formats::write::rounding::{Rounding, rounded};
use serde::Serialize;

use super::Files;
use crate::Progress;
use crate::cli::output::write_text;
use crate::cli::with_notes;
use crate::flag_values::position;
use crate::output::format_of;
use crate::terrain::{self, Terrain, read_line, read_places};

#[derive(clap::Args)]
#[group(skip)]
#[command(group = ArgGroup::new("places").required(true).multiple(true).args(["at", "points"]))]
pub struct Height {
    /// A place; may be repeated
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true, value_parser = position::<2>)]
    at: Vec<[f64; 2]>,
    /// A text or CSV file with a place on each line, or GeoJSON with points
    #[arg(long, value_name = "FILE")]
    points: Option<PathBuf>,
    /// What the columns of that file hold, such as id,y,x
    #[arg(long, value_name = "NAMES", requires = "points", allow_hyphen_values = true)]
    columns: Option<String>,
    /// Prints JSON, with the triangle at each place, and not CSV
    #[arg(long)]
    json: bool,
    /// Prints JSON, with the neighbours of each triangle's corners too
    #[arg(long)]
    stars: bool,
}

#[derive(Default, Serialize)]
struct Reading {
    x: f64,
    y: f64,
    z: Option<f64>,
    slope: Option<f64>,
    aspect: Option<f64>,
    triangle: Option<[[f64; 3]; 3]>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    stars: Vec<Vec<Option<[f64; 3]>>>,
}

impl Reading {
    fn new([x, y]: [f64; 2], height: Option<terrain::Height>, rounding: Rounding) -> Self {
        let Some(terrain::Height { z, slope, aspect, triangle, stars }) = height else {
            return Self { x, y, ..Self::default() };
        };
        let round = |vertex| rounding.position(vertex);
        Self {
            x,
            y,
            z: Some(round([x, y, z])[2]),
            slope: Some(rounded(slope)),
            aspect: aspect.map(|aspect| rounded(aspect) % 360.0),
            triangle: Some(triangle.map(round)),
            stars: stars.iter().map(|star| star.iter().map(|vertex| vertex.map(round)).collect()).collect(),
        }
    }
}

impl Files for Height {
    fn outputs(&self) -> Vec<PathBuf> {
        Vec::new()
    }
}

impl Height {
    pub fn answer(&self, terrain: &Terrain) -> Result<()> {
        let (site, progress) = (terrain.site(), &Progress::on_terminal());
        let read = |path| with_notes(|notes| read_places(site, path, self.columns.as_deref(), notes));
        let listed = self.points.as_deref().map(read).transpose()?;
        let places = [self.at.clone(), listed.unwrap_or_default()].concat();
        let find = if self.stars { Terrain::heights_with_stars } else { Terrain::heights };
        let heights = find(terrain, &places, progress)?;
        match heights.iter().filter(|height| height.is_none()).count() {
            _ if places.is_empty() => say!("note: the file of --points holds no places"),
            0 => {}
            off if off == places.len() && self.points.is_some() => say!(
                "note: all places lie off the surface, the first at x {} and y {}; check their CRS, and --columns",
                places[0][0],
                places[0][1]
            ),
            off => say!("note: places off the surface have no height: {off} of {}", places.len()),
        }
        let rounding = Rounding::new(site.manifest().units);
        let readings = places.iter().zip(heights).map(|(&at, height)| Reading::new(at, height, rounding));
        write_text(None, |out| {
            if self.json || self.stars { write_json(readings, out) } else { write_csv(readings, out) }
        })
    }
}

fn write_json(readings: impl Iterator<Item = Reading>, out: &mut dyn Write) -> Result<()> {
    write!(out, "[")?;
    for (index, reading) in readings.enumerate() {
        write!(out, "{}{}", if index > 0 { ",\n " } else { "" }, serde_json::to_string(&reading)?)?;
    }
    Ok(writeln!(out, "]")?)
}

fn write_csv(readings: impl Iterator<Item = Reading>, out: &mut dyn Write) -> Result<()> {
    writeln!(out, "x,y,z,slope,aspect")?;
    for Reading { x, y, z, slope, aspect, .. } in readings {
        let [z, slope, aspect] =
            [z, slope, aspect].map(|value| value.map(|it| it.to_string()).unwrap_or_default());
        writeln!(out, "{x},{y},{z},{slope},{aspect}")?;
    }
    Ok(())
}

#[derive(clap::Args)]
pub struct Profile {
    /// The line: x0,y0,x1,y1 and so on, WKT, or a WKT or GeoJSON file
    #[arg(long, value_name = "X,Y,...|WKT|FILE", allow_hyphen_values = true)]
    line: String,
    /// The file to write: .csv or .svg [default: CSV on standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Files for Profile {
    fn inputs(&self) -> Option<&String> {
        Some(&self.line)
    }

    fn outputs(&self) -> Vec<PathBuf> {
        Vec::from_iter(self.output.clone())
    }
}

impl Profile {
    pub fn answer(&self, terrain: &Terrain) -> Result<()> {
        let is_chart = format_of(self.output.as_deref(), &[("csv", false), ("svg", true)])?;
        let profile = terrain.profile(&with_notes(|notes| read_line(terrain.site(), &self.line, notes))?)?;
        if profile.parts.is_empty() {
            say!("note: the line misses the surface");
        }
        write_text(self.output.as_deref(), |out| {
            Ok(if is_chart { profile.write_svg(out) } else { profile.write_csv(out) }?)
        })
    }
}
