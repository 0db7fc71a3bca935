//! Where a GeoTIFF says that it lies.

use anyhow::{Result, bail, ensure};
use clod_core::crs::Declared;
use glam::{DAffine2, DVec2};
use tiff::decoder::ifd::Value;
use tiff::tags::Tag;

use super::Directory;

/// The entry of the key directory which ties the middles of pixels to the map, and not their corners.
const PIXEL_IS_POINT: [u16; 4] = [1025, 0, 1, 2];

/// The way from pixels to the CRS, and that CRS.
pub fn read(directory: &mut Directory) -> Result<(DAffine2, Declared)> {
    let matrix = numbers(directory, Tag::ModelTransformationTag)?;
    let scale = numbers(directory, Tag::ModelPixelScaleTag)?;
    let ties = numbers(directory, Tag::ModelTiepointTag)?;
    let mut world_from_pixel = match (&matrix[..], &scale[..], &ties[..]) {
        (_, &[width, height, ..], &[column, row, _, x, y, ..]) => {
            DAffine2::from_scale_angle_translation(DVec2::new(width, -height), 0.0, DVec2::new(x, y))
                * DAffine2::from_translation(-DVec2::new(column, row))
        }
        (&[a, b, _, x, c, d, _, y, ..], ..) => DAffine2::from_cols_array(&[a, c, b, d, x, y]),
        (_, _, [_, ..]) => bail!("it is georeferenced only by control points; `gdalwarp` rectifies it"),
        _ => bail!("it has no georeference; if a .tfw file holds that, `gdal_translate` puts it inside"),
    };
    ensure!(world_from_pixel.inverse().is_finite(), "its georeference gives its pixels no size");

    let keys: Vec<u16> = directory.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag)?.unwrap_or_default();
    if keys.as_chunks().0.iter().skip(1).any(|entry| *entry == PIXEL_IS_POINT) {
        world_from_pixel *= DAffine2::from_translation(DVec2::splat(-0.5));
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
