//! The flags that select points, for every command that has them.

use anyhow::Result;
use clod_core::format::Manifest;
use clod_core::region::{Extent, Region, Relation, Sample};

use super::{
    Bounds, Corridor, Frustum, GlobalCell, InCell, InvalidArgument, Not, Polygon, Polytope, Query, Spacing,
};
#[cfg(feature = "cli")]
use crate::flag_values::{corners, finite, position, positive, whole};
use crate::shape::{Shape, Shapes, Wanted};

/// As many as the viewer draws on a modest machine.
const POINTS_IN_VIEW: u64 = 1_000_000;
const FIELD_OF_VIEW: f64 = 60.0;
const ASPECT: f64 = 16.0 / 9.0;

/// A selection of points, as typed. Coordinates are in the site's CRS, and distances in metres.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[cfg_attr(feature = "cli", command(next_help_heading = "Filters", about = None, long_about = None))]
#[non_exhaustive]
pub struct Filters {
    /// Keeps the points in a box, edges included: x0,y0,x1,y1 or x0,y0,z0,x1,y1,z1
    #[cfg_attr(feature = "cli", arg(long = "box", value_name = "CORNERS", allow_hyphen_values = true, value_parser = corners))]
    pub bounds: Option<Bounds>,
    /// Keeps the points in a polygon, given as WKT or as a WKT or GeoJSON file
    #[cfg_attr(feature = "cli", arg(long, value_name = "WKT|FILE"))]
    pub polygon: Option<String>,
    /// Leaves out the points in a polygon
    #[cfg_attr(feature = "cli", arg(long, value_name = "WKT|FILE"))]
    pub exclude_polygon: Vec<String>,
    /// Keeps the points along a line, given as WKT or as a WKT or GeoJSON file
    #[cfg_attr(feature = "cli", arg(long, value_name = "WKT|FILE", requires = "width"))]
    pub corridor: Option<String>,
    /// The full width of the corridor
    #[cfg_attr(feature = "cli", arg(long, value_name = "METRES", requires = "corridor", allow_hyphen_values = true, value_parser = positive))]
    pub width: Option<f64>,
    /// Keeps the points that meet linear conditions: "z - 0.1*x <= 5 and not (classification in (7, 18) or z > 90)"
    #[cfg_attr(feature = "cli", arg(long = "where", value_name = "CONDITIONS", allow_hyphen_values = true))]
    pub conditions: Vec<String>,
    /// Keeps the points up to this cLoD
    #[cfg_attr(feature = "cli", arg(long, value_name = "L", allow_hyphen_values = true, value_parser = finite))]
    pub lod: Option<f64>,
    /// Keeps an even sample with points about this far apart
    #[cfg_attr(feature = "cli", arg(long, value_name = "METRES", allow_hyphen_values = true, value_parser = positive))]
    pub spacing: Option<f64>,
    /// Keeps an even sample of this many points
    #[cfg_attr(feature = "cli", arg(long, value_name = "N", allow_hyphen_values = true, value_parser = whole))]
    pub max_points: Option<u64>,
    /// Keeps what the viewer would draw from here: --max-points of them, or a million
    #[cfg_attr(feature = "cli", arg(long, value_name = "X,Y,Z", requires = "target", allow_hyphen_values = true, value_parser = position::<3>))]
    pub eye: Option<[f64; 3]>,
    /// Where the eye looks
    #[cfg_attr(feature = "cli", arg(long, value_name = "X,Y,Z", requires = "eye", allow_hyphen_values = true, value_parser = position::<3>))]
    pub target: Option<[f64; 3]>,
    /// The eye's vertical field of view [default: 60]
    #[cfg_attr(feature = "cli", arg(long, value_name = "DEGREES", requires = "eye", allow_hyphen_values = true, value_parser = finite))]
    pub fov: Option<f64>,
    /// The width of the eye's view over its height [default: 1.778]
    #[cfg_attr(feature = "cli", arg(long, value_name = "RATIO", requires = "eye", allow_hyphen_values = true, value_parser = positive))]
    pub aspect: Option<f64>,
    /// Keeps the points nearest to here, nearest first
    #[cfg_attr(feature = "cli", arg(long, value_name = "X,Y,Z", requires = "neighbours", allow_hyphen_values = true, value_parser = position::<3>))]
    pub near: Option<[f64; 3]>,
    /// How many of the nearest points
    #[cfg_attr(feature = "cli", arg(short = 'k', value_name = "K", requires = "near", allow_hyphen_values = true, value_parser = whole))]
    pub neighbours: Option<u64>,
    /// Keeps the points in a cell of the global grid
    #[cfg_attr(feature = "cli", arg(long, value_name = "CODE"))]
    pub cell: Option<GlobalCell>,
    /// Keeps one layer, or several: 2010,2023
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAME"))]
    pub layer: Option<String>,
}

impl Filters {
    /// The query that these filters make of a site, with all columns. Reads the files that they name.
    pub fn query(&self, manifest: &Manifest) -> Result<Query> {
        self.query_on(manifest, &mut Shapes::on(manifest))
    }

    /// The same, and notes on how its shapes were understood.
    pub fn query_and_notes(&self, manifest: &Manifest) -> crate::Result<(Query, Vec<String>)> {
        let mut shapes = Shapes::on(manifest);
        Ok((self.query_on(manifest, &mut shapes)?, shapes.notes))
    }

    fn query_on(&self, manifest: &Manifest, shapes: &mut Shapes) -> Result<Query> {
        self.check()?;
        let mut query = Query::default();
        query.layer.clone_from(&self.layer);
        query.max_points = self.max_points;
        query.near = self.near.map(|at| (at, self.neighbours.unwrap_or(1)));
        let mut polygon = |shape| shapes.parse(&Shape::read(shape)?, Wanted::Polygons, Polygon::parse);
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
            query = within(query, polygon(shape)?);
        }
        for shape in &self.exclude_polygon {
            if let Some(polygon) = polygon(shape)? {
                query = query.within(Not(polygon));
            }
        }
        if let Some(shape) = &self.corridor {
            let width = self.width.ok_or_else(|| InvalidArgument::new("a corridor needs a width"))?;
            let corridor = |text: &str| Corridor::parse(text, width);
            query = within(query, shapes.parse(&Shape::read(shape)?, Wanted::Lines(width / 2.0), corridor)?);
        }
        if let Some(cell) = self.cell {
            let in_cell = InCell::new(manifest, &query, cell)?;
            shapes.notes.extend(in_cell.caveat().map(|caveat| format!("for --cell, {caveat}")));
            query = query.within(in_cell);
        }
        if let Some(frustum) = self.frustum(manifest)? {
            query = query.seen_in(frustum, self.max_points.unwrap_or(POINTS_IN_VIEW));
        }
        query.layers(manifest)?;
        Ok(query)
    }

    /// The arguments that may name files.
    pub(crate) fn shapes(&self) -> impl Iterator<Item = &String> {
        self.polygon.iter().chain(&self.exclude_polygon).chain(&self.corridor)
    }

    /// Refuses a setting whose filter is lacking. Filters that were not parsed from flags may have one.
    fn check(&self) -> Result<(), InvalidArgument> {
        let shapes_a_view = self.target.is_some() || self.fov.is_some() || self.aspect.is_some();
        let idle = [
            (self.width.is_some() && self.corridor.is_none(), "a width needs a corridor"),
            (shapes_a_view && self.eye.is_none(), "a target, a field of view or an aspect needs an eye"),
            (self.neighbours.is_some() && self.near.is_none(), "neighbours need a place to be near"),
        ];
        idle.into_iter()
            .find(|(is_idle, _)| *is_idle)
            .map_or(Ok(()), |(_, cause)| Err(InvalidArgument::new(cause)))
    }

    fn frustum(&self, manifest: &Manifest) -> Result<Option<Frustum>, InvalidArgument> {
        let Some(eye) = self.eye else { return Ok(None) };
        let target = self.target.filter(|target| *target != eye);
        let target =
            target.ok_or_else(|| InvalidArgument::new("the eye needs a target other than itself"))?;
        let (fov, aspect) = (self.fov.unwrap_or(FIELD_OF_VIEW), self.aspect.unwrap_or(ASPECT));
        if !(fov > 0.0 && fov < 180.0) {
            return Err(InvalidArgument::new(format!(
                "the field of view must lie between 0 and 180 degrees, not at {fov}"
            )));
        }
        Ok(Some(Frustum::look_at(eye.into(), target.into(), manifest.units.0.into(), fov, aspect)))
    }
}

/// A shape that is too far away to be converted holds no point.
fn within(query: Query, shape: Option<impl Region + 'static>) -> Query {
    match shape {
        Some(shape) => query.within(shape),
        None => query.within(Nowhere),
    }
}

#[derive(Debug)]
struct Nowhere;

impl Region for Nowhere {
    fn relate(&self, _: &Extent) -> Relation {
        Relation::Outside
    }

    fn sift(&self, _: &Sample, keep: &mut [bool]) {
        keep.fill(false);
    }
}
