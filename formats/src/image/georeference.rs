//! Where an image lies, and how a GeoTIFF says so.

use anyhow::{Result, bail, ensure};
use clod_core::crs::Declared;
use glam::{DAffine2, DVec2, UVec2};
use tiff::decoder::ifd::Value;
use tiff::tags::Tag;

use super::Directory;

/// The entry of the key directory which ties the middles of pixels to the map, and not their corners.
const PIXEL_IS_POINT: [u16; 4] = [1025, 0, 1, 2];

/// Where an image lies.
pub struct Georeference {
    /// Its columns and rows.
    pub size: UVec2,
    /// From those to the image's own CRS. The outer corner of the first pixel is 0, 0.
    pub world_from_pixel: DAffine2,
    /// What it says of that CRS.
    pub crs: Declared,
}

impl Georeference {
    pub(super) fn new(size: UVec2, world_from_pixel: DAffine2, crs: Declared) -> Result<Self> {
        ensure!(world_from_pixel.inverse().is_finite(), "its georeference gives its pixels no size");
        Ok(Self { size, world_from_pixel, crs })
    }

    /// The way back. It rounds as GDAL does, so that a point on the edge between two pixels gets the same one.
    pub fn pixel_from_world(&self) -> DAffine2 {
        match self.world_from_pixel.to_cols_array() {
            [width, 0.0, 0.0, height, x, y] => {
                DAffine2::from_cols_array(&[1.0 / width, 0.0, 0.0, 1.0 / height, -x / width, -y / height])
            }
            _ => self.world_from_pixel.inverse(),
        }
    }
}

/// The way from pixels to the CRS if the TIFF has one, and that CRS.
pub fn read(directory: &mut Directory) -> Result<(Option<DAffine2>, Declared)> {
    let matrix = numbers(directory, Tag::ModelTransformationTag)?;
    let scale = numbers(directory, Tag::ModelPixelScaleTag)?;
    let ties = numbers(directory, Tag::ModelTiepointTag)?;
    let mut world_from_pixel = match (&matrix[..], &scale[..], &ties[..]) {
        (_, &[width, height, ..], &[column, row, _, x, y, ..]) => Some(
            DAffine2::from_scale_angle_translation(DVec2::new(width, -height), 0.0, DVec2::new(x, y))
                * DAffine2::from_translation(-DVec2::new(column, row)),
        ),
        (&[a, b, _, x, c, d, _, y, ..], ..) => Some(DAffine2::from_cols_array(&[a, c, b, d, x, y])),
        (_, _, [_, ..]) => bail!("it is georeferenced only by control points; `gdalwarp` rectifies it"),
        _ => None,
    };

    let keys: Vec<u16> = directory.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag)?.unwrap_or_default();
    if keys.as_chunks().0.iter().skip(1).any(|entry| *entry == PIXEL_IS_POINT) {
        world_from_pixel = world_from_pixel.map(|it| it * DAffine2::from_translation(DVec2::splat(-0.5)));
    }
    // A text in an old code page is only a name, which the CRS can do without.
    let text = directory.get_tag_ascii_string(Tag::GeoAsciiParamsTag).unwrap_or_default();
    let records = [
        keys.iter().flat_map(|key| key.to_le_bytes()).collect(),
        numbers(directory, Tag::GeoDoubleParamsTag)?.into_iter().flat_map(f64::to_le_bytes).collect(),
        text.into_bytes(),
    ];
    Ok((world_from_pixel, Declared { keys: (!keys.is_empty()).then_some(records), ..Declared::default() }))
}

fn numbers(directory: &mut Directory, tag: Tag) -> Result<Vec<f64>> {
    Ok(directory.find_tag(tag)?.map(Value::into_f64_vec).transpose()?.unwrap_or_default())
}
