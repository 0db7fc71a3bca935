//! Starts files of other formats in a site's CRS, which each of them states in its own way.

use std::io::Write;

use anyhow::Result;
use clod_core::terrain::Pixels;
use clod_formats::write::NewTempFile;
use clod_formats::write::dxf::Drawing;
use clod_formats::write::geojson::{Coordinates, Features};
use clod_formats::write::geotiff::{Description, GeoTiff};
use serde_json::Value;

use crate::crs::{Frame, Transform};
use crate::shape::upward_metres;

/// GeoJSON with some other `members`. What limits the accuracy of longitude and latitude is added to `notes`.
pub fn start_features<W: Write>(
    out: W,
    frame: &Frame,
    in_wgs84: bool,
    members: &[(&str, Value)],
    notes: &mut Vec<String>,
) -> Result<Features<W>> {
    if !in_wgs84 {
        return Features::new(
            out,
            Coordinates::Site { definition: frame.definition(), units: frame.units },
            members,
        );
    }
    let transform = Transform::to_wgs84(frame)?;
    notes.extend(transform.caveat().map(String::from));
    let convert = Box::new(move |at| transform.apply_flat(at));
    Features::new(out, Coordinates::Wgs84 { convert, height_unit: upward_metres(frame) }, members)
}

/// What the first band of a raster holds.
#[derive(Clone, Copy)]
pub enum Quantity {
    /// The frame's z, in its unit and vertical system.
    Z,
    Metres,
    Other,
}

pub fn start_geotiff<'a>(
    pixels: &'a Pixels,
    frame: &Frame,
    bands: &'a [&'a str],
    quantity: Quantity,
    temp_file: NewTempFile,
) -> Result<GeoTiff<'a>> {
    let (keys, height_unit) = match quantity {
        Quantity::Z => (frame.geo_keys(), frame.height_unit_name()),
        Quantity::Metres => (frame.horizontal().geo_keys(), Some("metre".into())),
        Quantity::Other => (frame.horizontal().geo_keys(), None),
    };
    let keys = keys.map(|keys| (keys.directory, keys.text));
    Ok(GeoTiff::new(Description { pixels, keys, bands, height_unit }, temp_file)?)
}

pub fn start_drawing<W: Write>(out: W, frame: &Frame) -> Result<Drawing<W>> {
    let crs = frame.crs.as_ref().zip(frame.height_unit_name());
    let comment = crs.map(|(crs, unit)| format!("{:.200}; unit of z: {unit}", crs.name));
    Ok(Drawing::new(out, comment.as_deref(), frame.unit_name().as_deref())?)
}
