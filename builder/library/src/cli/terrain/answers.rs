//! The terrain commands that measure: height, profile and volume.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::ArgGroup;
use clod_core::space::Rect;
use clod_core::terrain::{Base, Boundary, Spot, Station};
use clod_formats::write::rounding::{Rounding, rounded};
use clod_formats::write::svg::write_chart;
use serde::Serialize;
use serde_json::json;

use super::{Files, Question};
use crate::Site;
use crate::cli::ground::Reach;
use crate::cli::say_notes;
use crate::flag_values::{finite, numbers, position};
use crate::output::{format_of, write_file, write_text};
use crate::progress::Progress;
use crate::query::{Bounds, Corridor, InvalidArgument, Polygon};
use crate::shape::{Shape, Shapes, Wanted};
use crate::terrain::{Terrain, read_places};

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
    fn new([x, y]: [f64; 2], spot: Option<Spot>, terrain: &Terrain) -> Self {
        let Some(Spot { triangle, stars }) = spot else { return Self { x, y, ..Self::default() } };
        let (units, rounding) = (terrain.units(), Rounding::new(terrain.units()));
        let round = |vertex| rounding.position(vertex);
        Self {
            x,
            y,
            z: Some(round([x, y, triangle.height([x, y])])[2]),
            slope: Some(rounded(triangle.slope(units))),
            aspect: triangle.aspect(units).map(|aspect| rounded(aspect) % 360.0),
            triangle: Some(triangle.0.map(round)),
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
        let mut shapes = Shapes::on(terrain.site.manifest());
        let read = |path| read_places(path, self.columns.as_deref(), &mut shapes);
        let listed = self.points.as_deref().map(read).transpose()?;
        say_notes(shapes.notes.drain(..));
        let places = [self.at.clone(), listed.unwrap_or_default()].concat();
        let spots = terrain.spots(&places, self.stars)?;
        match spots.iter().filter(|spot| spot.is_none()).count() {
            _ if places.is_empty() => say!("note: the file of --points holds no places"),
            0 => {}
            off if off == places.len() && self.points.is_some() => say!(
                "note: all places lie off the surface, the first at x {} and y {}; check their CRS, and --columns",
                places[0][0],
                places[0][1]
            ),
            off => say!("note: places off the surface have no height: {off} of {}", places.len()),
        }
        let readings = places.iter().zip(spots).map(|(&at, spot)| Reading::new(at, spot, terrain));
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
        let (line, units) = (self.line(Shapes::on(terrain.site.manifest()))?, terrain.units());
        let metres = |pair: &[[f64; 2]]| {
            ((pair[1][0] - pair[0][0]) * units.0[0]).hypot((pair[1][1] - pair[0][1]) * units.0[1])
        };
        let length: f64 = line.windows(2).map(metres).sum();
        ensure!(length > 0.0, InvalidArgument::new("the line has no length"));
        let runs = terrain.ask(terrain.surface.profile(&line))?;
        if runs.is_empty() {
            say!("note: the line misses the surface");
        }
        if let Some(path) = self.output.as_deref().filter(|_| is_chart) {
            let plot = |run: &Vec<Station>| {
                run.iter().map(|it| [it.distance, it.position[2] * units.0[2]]).collect()
            };
            return write_file(path, |out| {
                Ok(write_chart(out, &runs.iter().map(plot).collect::<Vec<_>>(), length)?)
            });
        }
        write_text(self.output.as_deref(), |out| {
            writeln!(out, "distance,x,y,z,part")?;
            for (run, part) in runs.iter().zip(1..) {
                for station in run {
                    let [x, y, z] = Rounding::new(units).position(station.position);
                    writeln!(out, "{},{x},{y},{z},{part}", rounded(station.distance))?;
                }
            }
            Ok(())
        })
    }

    fn line(&self, mut shapes: Shapes) -> Result<Vec<[f64; 2]>> {
        if let Ok(numbers) = numbers(&self.line) {
            let (line, odd) = numbers.as_chunks();
            ensure!(
                odd.is_empty(),
                InvalidArgument::new(format!(
                    "a line is pairs of x,y, but this has {} numbers",
                    numbers.len()
                ))
            );
            Corridor::new(line, 0.0)?;
            return Ok(line.to_vec());
        }
        let line = shapes.parse(&Shape::read(&self.line)?, Wanted::WholeLines, |text| {
            match <[_; 1]>::try_from(Corridor::lines_in(text)?) {
                Ok([line]) => Ok(line),
                Err(lines) => Err(InvalidArgument::new(format!(
                    "a profile follows one line, but the shape has {}",
                    lines.len()
                ))),
            }
        })?;
        say_notes(shapes.notes.drain(..));
        line.context("the line misses the site")
    }
}

pub const PLOT_HELP: &str = "Where to measure, as WKT or a WKT or GeoJSON file [default: everywhere]";

#[derive(clap::Args)]
#[group(skip)]
#[command(group = ArgGroup::new("base").required(true).args(["level", "against"]))]
pub struct Volume {
    /// Measures against this z
    #[arg(long, value_name = "Z", allow_hyphen_values = true, value_parser = finite)]
    level: Option<f64>,
    /// Measures the surface of --layer against that of this layer
    #[arg(long, value_name = "LAYER", requires = "layer")]
    against: Option<String>,
    /// Prints JSON
    #[arg(long)]
    json: bool,
}

pub fn volume(Question { site, own, max_edge, mut ground }: Question<Volume>) -> Result<()> {
    let (site, progress) = (Site::open(&site)?, Progress::on_terminal());
    // The polygon chooses no points: those around it shape the surface at its edge.
    let polygon = ground
        .filters
        .polygon
        .take()
        .map(|shape| boundary(&shape, Shapes::on(site.manifest())))
        .transpose()?;
    let reach = polygon.as_ref().map(Boundary::bounds).map_or(Reach::Everywhere, |Rect { min, max }| {
        Reach::Within(Bounds {
            min: [min[0], min[1], f64::NEG_INFINITY],
            max: [max[0], max[1], f64::INFINITY],
        })
    });
    let terrain = Terrain::open(&site, &ground.query(&site, "--layer", reach)?, max_edge, &progress)?;
    let other = own.against.map(|layer| {
        ground.filters.layer = Some(layer);
        Terrain::open(&site, &ground.query(&site, "--against", reach)?, max_edge, &progress)
    });
    let other = other.transpose()?;
    let base = other
        .as_ref()
        .map_or(Base::Level(own.level.unwrap_or_default()), |other| Base::Surface(&other.surface));
    let boundary = polygon.clone().unwrap_or_else(|| Rect::from(site.manifest().bounds()).into());
    let volume = terrain.volume(&boundary, &base)?;

    let asked = boundary.area() * terrain.units().0[0] * terrain.units().0[1];
    if polygon.is_some() && volume.area < 0.9999 * asked {
        say!("note: there is a surface on only {:.2} of the polygon's {asked:.2} m²", volume.area);
    }
    let [cut, fill, net, area] =
        [volume.cut, volume.fill, volume.cut - volume.fill, volume.area].map(rounded);
    write_text(None, |out| {
        if own.json {
            return Ok(writeln!(out, "{}", json!({"cut": cut, "fill": fill, "net": net, "area": area}))?);
        }
        Ok(writeln!(out, "cut  {cut:14.3} m³\nfill {fill:14.3} m³\nnet  {net:14.3} m³\narea {area:14.3} m²")?)
    })
}

fn boundary(argument: &str, mut shapes: Shapes) -> Result<Boundary> {
    let parse = |text: &str| Boundary::new(Polygon::rings_in(text)?);
    let boundary = shapes.parse(&Shape::read(argument)?, Wanted::Polygons, parse)?;
    say_notes(shapes.notes.drain(..));
    Ok(boundary.map_or_else(|| Boundary::new(Vec::new()), Ok)?)
}
