//! Lists of places: text, as a build reads it, or the points of some GeoJSON.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use clod_core::geojson::{Document, Geometry};
use clod_formats::read::Blob;
use clod_formats::read::text::places;
use glam::DVec3;

use crate::crs::System;
use crate::shape::Shapes;
use crate::text;

/// The x and y of each place, in the site's coordinates. `columns` names what the columns of text hold.
pub fn read_places(path: &Path, columns: Option<&str>, shapes: &mut Shapes) -> Result<Vec<[f64; 2]>> {
    let name = path.display().to_string();
    // It is read whole, since it may be a pipe.
    let text = text::read(path).with_context(|| format!("cannot read {name}"))?;
    // A mistake in a file is bad input, and not wrong usage.
    parse(text, &name, columns, shapes).map_err(|error| anyhow::anyhow!("cannot use {name}: {error:#}"))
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
        let doubt = match system {
            Some(system) => system.check_lengths(places.lengths).err().map(|cause| cause.to_string()),
            None => System::of_lengths(places.lengths)
                .map(|own| format!("its header means a {own}, but the site is in metres")),
        };
        shapes.notes.extend(doubt.map(|doubt| format!("{name}: {doubt}; the places are not converted")));
        return Ok(places.positions);
    }
    let points = places.positions.into_iter().map(|[x, y]| DVec3::new(x, y, f64::NAN)).collect();
    shapes.points(&Document { crs: None, features: vec![Geometry { points, ..Geometry::default() }] }, name)
}
