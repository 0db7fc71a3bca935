//! The flags that select points, for every command that has them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use clod_core::format::Manifest;

use super::degrees::in_site_crs;
use super::{Bounds, Corridor, Frustum, GlobalCell, InCell, Mistake, Not, Polygon, Polytope, Query, Spacing};

/// Room for the most vertices that a shape may have, written out generously.
const LARGEST_TEXT_FILE: u64 = 128 << 20;

/// As many as the viewer draws on a modest machine.
const POINTS_IN_VIEW: u64 = 1_000_000;
const FIELD_OF_VIEW: f64 = 60.0;
const ASPECT: f64 = 16.0 / 9.0;

/// A selection of points, as typed. Coordinates are in the site's CRS, and distances in metres.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Filters", about = None, long_about = None)]
#[non_exhaustive]
pub struct Filters {
    /// Keeps the points in a box, edges included: x0,y0,x1,y1 or x0,y0,z0,x1,y1,z1
    #[arg(long = "box", value_name = "CORNERS", allow_hyphen_values = true, value_parser = corners)]
    pub bounds: Option<Bounds>,
    /// Keeps the points in a polygon, given as WKT or as a WKT or GeoJSON file
    #[arg(long, value_name = "WKT|FILE")]
    pub polygon: Option<String>,
    /// Leaves out the points in a polygon
    #[arg(long, value_name = "WKT|FILE")]
    pub exclude_polygon: Vec<String>,
    /// Keeps the points along a line, given as WKT or as a WKT or GeoJSON file
    #[arg(long, value_name = "WKT|FILE", requires = "width")]
    pub corridor: Option<String>,
    /// The full width of the corridor
    #[arg(long, value_name = "METRES", requires = "corridor", allow_hyphen_values = true, value_parser = positive)]
    pub width: Option<f64>,
    /// Keeps the points that meet linear conditions: "z - 0.1*x <= 5 and classification in (2, 6)"
    #[arg(long = "where", value_name = "CONDITIONS", allow_hyphen_values = true)]
    pub conditions: Vec<String>,
    /// Keeps the points up to this cLoD
    #[arg(long, value_name = "L", allow_hyphen_values = true, value_parser = finite)]
    pub lod: Option<f64>,
    /// Keeps an even sample with points about this far apart
    #[arg(long, value_name = "METRES", allow_hyphen_values = true, value_parser = positive)]
    pub spacing: Option<f64>,
    /// Keeps an even sample of this many points
    #[arg(long, value_name = "N", allow_hyphen_values = true, value_parser = whole)]
    pub max_points: Option<u64>,
    /// Keeps what the viewer would draw from here: --max-points of them, or a million
    #[arg(long, value_name = "X,Y,Z", requires = "target", allow_hyphen_values = true, value_parser = position)]
    pub eye: Option<[f64; 3]>,
    /// Where the eye looks
    #[arg(long, value_name = "X,Y,Z", requires = "eye", allow_hyphen_values = true, value_parser = position)]
    pub target: Option<[f64; 3]>,
    /// The eye's vertical field of view [default: 60]
    #[arg(long, value_name = "DEGREES", requires = "eye", allow_hyphen_values = true, value_parser = finite)]
    pub fov: Option<f64>,
    /// The width of the eye's view over its height [default: 1.778]
    #[arg(long, value_name = "RATIO", requires = "eye", allow_hyphen_values = true, value_parser = positive)]
    pub aspect: Option<f64>,
    /// Keeps the points nearest to here, nearest first
    #[arg(long, value_name = "X,Y,Z", requires = "neighbours", allow_hyphen_values = true, value_parser = position)]
    pub near: Option<[f64; 3]>,
    /// How many of the nearest points
    #[arg(short = 'k', value_name = "K", requires = "near", allow_hyphen_values = true, value_parser = whole)]
    pub neighbours: Option<u64>,
    /// Keeps the points in a cell of the global grid
    #[arg(long, value_name = "CODE")]
    pub cell: Option<GlobalCell>,
    /// Keeps one layer, or several: 2010,2023
    #[arg(long, value_name = "NAME")]
    pub layer: Option<String>,
}

impl Filters {
    /// The query that these filters make of a site, with all columns. Reads the files that they name.
    pub fn query(&self, manifest: &Manifest) -> Result<Query> {
        let mut query = Query::default();
        query.layer.clone_from(&self.layer);
        query.max_points = self.max_points;
        query.near = self.near.map(|at| (at, self.neighbours.unwrap_or(1)));
        let polygon = |shape| parse_shape(shape, |text| Polygon::parse(&in_site_crs(text, manifest)));
        // Cheap tests come first, and spare the dear ones some points.
        if let Some(bounds) = self.bounds {
            query = query.within(Polytope::cuboid(bounds));
        }
        for text in &self.conditions {
            query = query.within(Polytope::parse(text)?);
        }
        if let Some(lod) = self.lod {
            query = query.within(Polytope::up_to_lod(lod));
        }
        if let Some(metres) = self.spacing {
            query = query.within(Spacing(metres));
        }
        if let Some(shape) = &self.polygon {
            query = query.within(polygon(shape)?);
        }
        for shape in &self.exclude_polygon {
            query = query.within(Not(polygon(shape)?));
        }
        if let Some(shape) = &self.corridor {
            let width = self.width.ok_or_else(|| Mistake::new("a corridor needs a width"))?;
            query = query
                .within(parse_shape(shape, |text| Corridor::parse(&in_site_crs(text, manifest), width))?);
        }
        if let Some(cell) = self.cell {
            let in_cell = InCell::new(manifest, &query, cell)?;
            query = query.within(in_cell);
        }
        if let Some(frustum) = self.frustum(manifest)? {
            query = query.seen_in(frustum, self.max_points.unwrap_or(POINTS_IN_VIEW));
        }
        query.layers(manifest)?;
        Ok(query)
    }

    fn frustum(&self, manifest: &Manifest) -> Result<Option<Frustum>, Mistake> {
        let Some(eye) = self.eye else { return Ok(None) };
        let target = self.target.filter(|target| *target != eye);
        let target = target.ok_or_else(|| Mistake::new("the eye needs a target other than itself"))?;
        let (fov, aspect) = (self.fov.unwrap_or(FIELD_OF_VIEW), self.aspect.unwrap_or(ASPECT));
        if !(fov > 0.0 && fov < 180.0) {
            return Err(Mistake::new(format!(
                "the field of view must lie between 0 and 180 degrees, not at {fov}"
            )));
        }
        Ok(Some(Frustum::look_at(eye.into(), target.into(), manifest.units.0.into(), fov, aspect)))
    }
}

/// A shape from WKT, GeoJSON or a file of either. A mistake in a file is bad input, and not wrong usage.
pub(crate) fn parse_shape<T>(argument: &str, parse: impl FnOnce(&str) -> Result<T, Mistake>) -> Result<T> {
    let text = read_shape(argument)?;
    if text == argument {
        return Ok(parse(&text)?);
    }
    parse(&text).map_err(|mistake| anyhow::anyhow!("cannot use {argument}: {mistake}"))
}

/// The text of a shape: the argument itself if it is WKT or GeoJSON, or else the file that it names.
pub fn read_shape(argument: &str) -> Result<String> {
    let is_text = argument.contains(['(', '{']) || argument.to_ascii_uppercase().ends_with(" EMPTY");
    if is_text && !Path::new(argument).exists() {
        return Ok(argument.to_owned());
    }
    read_text(Path::new(argument))
        .with_context(|| format!("cannot read {argument}, which is not WKT or GeoJSON either"))
}

/// The text of a file, however it was saved.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    let length = File::open(path)?.take(LARGEST_TEXT_FILE + 1).read_to_end(&mut bytes)?;
    ensure!(
        length as u64 <= LARGEST_TEXT_FILE,
        "the file is over the limit of {} MiB",
        LARGEST_TEXT_FILE >> 20
    );
    // PowerShell saves text as UTF-16.
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    Ok(match bytes[..] {
        [0xff, 0xfe, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(&bytes).into_owned(),
    })
}

pub(crate) fn finite(text: &str) -> Result<f64, String> {
    let text = text.trim();
    text.parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
        .ok_or_else(|| format!("`{text}` is not a number"))
}

/// A number above zero.
pub(crate) fn positive(text: &str) -> Result<f64, String> {
    Some(finite(text)?).filter(|&number| number > 0.0).ok_or_else(|| "it must be more than 0".into())
}

/// A count, also as `1e6` or `1_000_000`.
fn whole(text: &str) -> Result<u64, String> {
    let number = finite(&text.replace('_', ""))?;
    if number >= 0.0 && number.fract() == 0.0 {
        Ok(number as u64)
    } else {
        Err("it must be a whole number from 0".into())
    }
}

/// Numbers with commas between them.
pub(crate) fn numbers(text: &str) -> Result<Vec<f64>, String> {
    text.split(',').map(finite).collect()
}

fn position(text: &str) -> Result<[f64; 3], String> {
    numbers(text)?
        .try_into()
        .map_err(|found: Vec<_>| format!("x,y,z are 3 numbers, but this has {}", found.len()))
}

pub(crate) fn corners(text: &str) -> Result<Bounds, String> {
    let (min, max) = match numbers(text)?[..] {
        [x0, y0, x1, y1] => ([x0, y0, f64::NEG_INFINITY], [x1, y1, f64::INFINITY]),
        [x0, y0, z0, x1, y1, z1] => ([x0, y0, z0], [x1, y1, z1]),
        ref found => {
            return Err(format!(
                "a box is x0,y0,x1,y1 or x0,y0,z0,x1,y1,z1, but this has {} numbers",
                found.len()
            ));
        }
    };
    match (0..3).find(|&axis| min[axis] > max[axis]) {
        Some(axis) => {
            let name = ["x", "y", "z"][axis];
            Err(format!(
                "{name}0 = {} is above {name}1 = {}: give the low corner first",
                min[axis], max[axis]
            ))
        }
        None => Ok(Bounds { min, max }),
    }
}
