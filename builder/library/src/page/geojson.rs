//! The publisher's GeoJSON or DXF: checked now, so that a mistake does not first show in a visitor's browser.
//!
//! The page places features in degrees or in the site's CRS itself. A file in any other system is converted to
//! degrees here, where the EPSG database is. In degrees it stays right if the site grows or changes its CRS.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use clod_core::geojson::{CrsName, Document, Geometry, to_degrees};
use clod_core::space::Bounds;
use clod_formats::dxf::MOST_POSITIONS;
use clod_formats::write::rounding::Rounding;
use glam::DVec3;
use serde_json::{Value, json};

use crate::crs::{Frame, Grids, Transform};
use crate::error::unusable;
use crate::shape::feature::members;
use crate::shape::{Shapes, frame_named, is_drawing, read_drawing, upward_metres};
use crate::text;

const LARGEST_FILE: u64 = 32_000_000;

/// The metres that a converted edge may be off. The finest that keeps within the limit counts.
const TOLERANCES: [f64; 3] = [0.01, 0.3, 10.0];

/// A feature is far from a site beyond this many metres, or beyond the site's own size if that is more.
const NEAR: f64 = 1000.0;

pub fn read(path: &Path, notes: &mut Vec<String>) -> Result<Value> {
    let mut read = || {
        let json = if is_drawing(path) {
            read_drawing(path, notes)?
        } else {
            let size = path.metadata()?.len();
            ensure!(size <= LARGEST_FILE, "it has {size} bytes, and the limit is {LARGEST_FILE}");
            serde_json::from_str(&text::read(path)?)
                .context("it is not JSON; ogr2ogr converts other formats to GeoJSON")?
        };
        let document = Document::read(&json)?;
        document.crs.as_ref().map(frame_named).transpose()?;
        ensure!(count_positions(&document.features) > 0, "it has no geometry");
        check_positions(&document.features)?;
        Ok(json)
    };
    read().map_err(|error| unusable(path.display(), error))
}

pub fn read_places(path: &Path, notes: &mut Vec<String>) -> Result<Value> {
    let json = read(path, notes)?;
    let is_named = members(&json).iter().any(|feature| name_of(feature).is_some());
    ensure!(is_named, "no feature in {} has a `name`, `title` or `label` property", path.display());
    Ok(json)
}

/// A file as the page can place it. Notes say what of it will not be seen.
pub fn for_page(bytes: Vec<u8>, name: &str, shapes: &mut Shapes) -> Vec<u8> {
    let mut convert = || {
        let text = text::decode(&bytes);
        if text.contains(char::REPLACEMENT_CHARACTER) {
            shapes
                .notes
                .push(format!("the text in {name} lacks letters; save the file as UTF-8 to keep them"));
        }
        let json: Value = serde_json::from_str(&text)?;
        let document = Document::read(&json)?;
        note_unseen(&json, &document, name, shapes)?;
        document
            .crs
            .as_ref()
            .filter(|crs| is_foreign(crs, shapes))
            .map(|crs| in_degrees(json, &document.features, crs, &shapes.frame))
            .transpose()
    };
    match convert() {
        Ok(converted) => converted.map_or(bytes, |json| json.to_string().into_bytes()),
        Err(error) => {
            shapes.notes.push(format!("{name} cannot be shown: {error:#}"));
            bytes
        }
    }
}

/// Whether the page cannot place what is in a system.
pub fn is_foreign(crs: &CrsName, shapes: &Shapes) -> bool {
    let has_other_heights =
        matches!(crs, CrsName::Compound(_, code) if shapes.frame.vertical_code() != Some(*code));
    *crs != CrsName::WGS84 && shapes.frame.crs.is_some() && (has_other_heights || !shapes.is_own(crs))
}

pub fn check_positions(features: &[Geometry]) -> Result<()> {
    let positions = count_positions(features);
    ensure!(positions <= MOST_POSITIONS, "it has {positions} positions, and the limit is {MOST_POSITIONS}");
    Ok(())
}

fn name_of(feature: &Value) -> Option<&Value> {
    let mut properties = feature["properties"].as_object()?.iter();
    properties
        .find(|(key, _)| ["name", "title", "label"].contains(&key.to_lowercase().as_str()))
        .map(|it| it.1)
}

fn count_positions(features: &[Geometry]) -> usize {
    features.iter().flat_map(Geometry::positions).count()
}

fn note_unseen(json: &Value, document: &Document, name: &str, shapes: &mut Shapes) -> Result<()> {
    let (bounds, units) = (shapes.bounds, DVec3::from(shapes.frame.units.0));
    let reach = (DVec3::from(bounds.size()) * units).truncate().max_element().max(NEAR) / units;
    let around = Bounds {
        min: (DVec3::from(bounds.min) - reach).into(),
        max: (DVec3::from(bounds.max) + reach).into(),
    };
    // The page takes its own way, so the accuracy of this one is of no interest.
    let placer = shapes.placer_and_caveat(document, name, 0.0)?;
    let is_near = |feature: &Geometry| match &placer {
        Some((placer, _)) => placer.near(feature, 1.0).is_ok_and(|placed| placed.may_meet(&around)),
        None => feature.may_meet(&around),
    };
    let unseen = document.features.iter().zip(members(json)).filter(|(feature, _)| !is_near(feature));
    let (empty, far): (Vec<_>, Vec<_>) = unseen.partition(|(feature, _)| feature.is_empty());
    let far_cause = match shapes.frame.crs {
        Some(_) => "lie far from the site",
        None => "lie far from the site, which has no CRS to place degrees by (see --source-crs)",
    };
    for (features, cause) in [(empty, "have no geometry, and cannot be shown"), (far, far_cause)] {
        if !features.is_empty() {
            let names = features.iter().filter_map(|(_, member)| name_of(member)).take(5);
            let names: Vec<_> = names.map(|name| format!("{:.60}", name.to_string())).collect();
            let example =
                if names.is_empty() { String::new() } else { format!(", such as {}", names.join(", ")) };
            let (count, all) = (features.len(), document.features.len());
            shapes.notes.push(format!("{count} of the {all} features of {name} {cause}{example}"));
        }
    }
    Ok(())
}

/// The same properties and legend, with each geometry in longitude, latitude and metres.
fn in_degrees(mut json: Value, features: &[Geometry], crs: &CrsName, site: &Frame) -> Result<Value> {
    // The page goes back from degrees by the shift that suits the site's place, without a grid. So does this.
    let mut frame = frame_named(crs)?;
    let from_site = Transform::between(site, &frame)?;
    frame.extent =
        site.extent.and_then(|extent| from_site.apply(extent.centre())).map(|at| Bounds::around([at]));
    let transform = Transform::to_wgs84_with(&frame, &Grids::default())?;
    let height_unit = upward_metres(&frame);
    let convert = |at| transform.apply_flat(at);
    let round = |[x, y, z]: [f64; 3]| Rounding::DEGREES.position([x, y, z * height_unit]);
    for tolerance in TOLERANCES {
        // A feature beyond its own CRS has been counted among the far ones.
        let converted: Vec<_> = features
            .iter()
            .map(|feature| to_degrees(feature, &convert, tolerance).unwrap_or_default())
            .collect();
        if count_positions(&converted) <= MOST_POSITIONS {
            let feature = |(member, geometry): (&Value, &Geometry)| json!({"type": "Feature", "properties": member["properties"], "geometry": geometry.to_json(round)});
            let features: Value = members(&json).iter().zip(&converted).map(feature).collect();
            let crs = json!({"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}});
            let legend = json["legend"].take();
            return Ok(
                json!({"type": "FeatureCollection", "crs": crs, "legend": legend, "features": features}),
            );
        }
    }
    bail!("in degrees it has more than {MOST_POSITIONS} positions")
}
