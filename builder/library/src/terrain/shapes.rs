//! Places, lines and boundaries as the command takes them, brought into a site's coordinates.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use clod_core::geojson::{Document, Geometry};
use clod_core::region::{Corridor, InvalidArgument, Polygon};
use clod_core::terrain::Boundary;
use clod_formats::read::Blob;
use clod_formats::read::text::places;
use glam::DVec3;

use crate::crs::System;
use crate::error::unusable;
use crate::flag_values::numbers;
use crate::shape::{Shape, Shapes, Wanted};
use crate::site::Site;
use crate::text;

/// The places in a file of text or GeoJSON. `columns` names what the columns of text hold, such as `id,y,x`.
///
/// Here and for lines and boundaries, GeoJSON may be in another CRS, and how it was understood is added to `notes`.
pub fn read_places(
    site: &Site,
    path: impl AsRef<Path>,
    columns: Option<&str>,
    notes: &mut Vec<String>,
) -> crate::Result<Vec<[f64; 2]>> {
    on_site(site, notes, |shapes| places_in(path.as_ref(), columns, shapes))
}

/// The line in `x0,y0,x1,y1,…`, WKT or GeoJSON, or in the file of either that `text` names.
pub fn read_line(site: &Site, text: &str, notes: &mut Vec<String>) -> crate::Result<Vec<[f64; 2]>> {
    if let Ok(numbers) = numbers(text) {
        let (line, []) = numbers.as_chunks() else {
            let cause = format!("a line is pairs of x,y, but this has {} numbers", numbers.len());
            return Err(InvalidArgument::new(cause).into());
        };
        return Ok(line.to_vec());
    }
    let only_line = |text: &str| match <[_; 1]>::try_from(Corridor::lines_in(text)?) {
        Ok([line]) => Ok(line),
        Err(lines) => {
            Err(InvalidArgument::new(format!("one line is needed, but the shape has {}", lines.len())))
        }
    };
    let line =
        on_site(site, notes, |shapes| shapes.parse(&Shape::read(text)?, Wanted::WholeLines, only_line))?;
    Ok(line.context("the line misses the site")?)
}

/// The polygons in WKT or GeoJSON, or in the file of either that `text` names.
pub fn read_boundary(site: &Site, text: &str, notes: &mut Vec<String>) -> crate::Result<Boundary> {
    boundary_of(site, &Shape::read(text)?, notes)
}

pub(super) fn boundary_of(site: &Site, shape: &Shape, notes: &mut Vec<String>) -> crate::Result<Boundary> {
    let parse = |text: &str| Boundary::new(Polygon::rings_in(text)?);
    let boundary = on_site(site, notes, |shapes| shapes.parse(shape, Wanted::Polygons, parse))?;
    Ok(boundary.map_or_else(|| Boundary::new(Vec::new()), Ok)?)
}

pub(super) fn on_site<T>(
    site: &Site,
    notes: &mut Vec<String>,
    read: impl FnOnce(&mut Shapes) -> Result<T>,
) -> crate::Result<T> {
    let mut shapes = Shapes::on(site.manifest());
    let found = read(&mut shapes)?;
    notes.append(&mut shapes.notes);
    Ok(found)
}

fn places_in(path: &Path, columns: Option<&str>, shapes: &mut Shapes) -> Result<Vec<[f64; 2]>> {
    let name = path.display().to_string();
    // It is read whole, since it may be a pipe.
    let text = text::read(path).with_context(|| format!("cannot read {name}"))?;
    parse(text, &name, columns, shapes).map_err(|error| unusable(name, error))
}

fn parse(text: String, name: &str, columns: Option<&str>, shapes: &mut Shapes) -> Result<Vec<[f64; 2]>> {
    if let Some(document) = Document::parse(&text).transpose()? {
        ensure!(columns.is_none(), "it is GeoJSON, and --columns is for text");
        let all = document.all();
        ensure!(!all.points.is_empty() || all.is_empty(), "it has no Point or MultiPoint in it");
        if all.paths().next().is_some() {
            shapes.notes.push(format!("only the points of {name} are read, and not its lines or polygons"));
        }
        return shapes.points(&document, name);
    }
    let places = places(&Blob::in_memory(name, text.into_bytes()), columns)?;
    shapes.notes.extend(places.notes.iter().map(|note| format!("{name}: {note}")));
    if !places.are_degrees {
        let system = System::of_frame(&shapes.frame).ok().flatten();
        let caveat = match system {
            Some(system) => system.check_lengths(places.lengths).err().map(|cause| cause.to_string()),
            None => System::of_lengths(places.lengths)
                .map(|own| format!("its header means a {own}, but the site is in metres")),
        };
        shapes.notes.extend(caveat.map(|caveat| format!("{name}: {caveat}; the places are not converted")));
        return Ok(places.positions);
    }
    let points = places.positions.into_iter().map(|[x, y]| DVec3::new(x, y, f64::NAN)).collect();
    shapes.points(&Document { crs: None, features: vec![Geometry { points, ..Geometry::default() }] }, name)
}
