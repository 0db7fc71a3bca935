//! Rasters, made one part at a time.

use std::io::Write;
use std::path::Path;

use anyhow::{Result, anyhow};
use clod_core::space::Rect;
use clod_core::terrain::{Pixels, Shading};
use clod_formats::write::png::{GreyImage, world_file};
use clod_formats::write::tiling::{Tile, Tiling, check_size};

use super::painter::Painter;
use super::surface::{Terrain, check_finite, check_positive};
use crate::output::{Guard, Quantity, format_of, start_geotiff, temp_files_beside, with_sidecar, write_file};
use crate::progress::Progress;
use crate::query::InvalidArgument;

/// The columns and rows of a part, which are whole tiles of the image. Taller parts read fewer blocks twice.
const PART: [i64; 2] = [16_384, 1024];

/// Four gigabytes.
const MOST_PIXELS_IN_MEMORY: u64 = 1_000_000_000;

/// What a raster shows. The edges of its pixels lie on multiples of the resolution.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RasterOptions {
    /// The size of a pixel in metres; 1 by default.
    pub resolution: f64,
    /// What each pixel tells; the height by default.
    pub shading: Shading,
    /// The area to cover, as `[x0, y0, x1, y1]`; that of the hull by default. Points around it count too.
    pub extent: Option<[f64; 4]>,
}

impl Default for RasterOptions {
    fn default() -> Self {
        Self { resolution: 1.0, shading: Shading::Height, extent: None }
    }
}

impl RasterOptions {
    pub(crate) fn check(&self) -> Result<(), InvalidArgument> {
        check_positive("the resolution", self.resolution)?;
        if let Shading::Hillshade { azimuth, altitude } = self.shading {
            check_finite("the sun's azimuth", azimuth)?;
            if !(0.0..=90.0).contains(&altitude) {
                return Err(InvalidArgument::new(format!(
                    "the sun stands from 0 to 90 degrees high, not {altitude}"
                )));
            }
        }
        let Some(extent @ [x0, y0, x1, y1]) = self.extent else { return Ok(()) };
        extent.into_iter().try_for_each(|end| check_finite("a corner of the extent", end))?;
        let is_sound = x0 <= x1 && y0 <= y1;
        is_sound.then_some(()).ok_or_else(|| InvalidArgument::new("give the low corner of the extent first"))
    }
}

/// A raster in memory.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Raster {
    /// The pixels in a row.
    pub width: usize,
    /// The rows.
    pub height: usize,
    /// Row by row from the top left, with NaN where there is no surface.
    pub values: Vec<f32>,
    /// The top left corner of the top left pixel, in the site's coordinates.
    pub corner: [f64; 2],
    /// A pixel's width and depth in the site's units.
    pub pixel_size: [f64; 2],
}

/// A raster that was written.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RasterSummary {
    /// The pixels in a row.
    pub width: u64,
    /// The rows.
    pub height: u64,
    /// The lowest and the highest value, unless no pixel has one.
    pub range: Option<[f32; 2]>,
}

impl Terrain {
    /// A raster of up to a billion pixels.
    pub fn raster(&self, options: &RasterOptions, progress: &Progress) -> crate::Result<Raster> {
        let (painter, pixels) = self.prepare(options)?;
        let [width, height] = pixels.counts().map(|count| count as usize);
        if pixels.total() > MOST_PIXELS_IN_MEMORY {
            let limit = format!(
                "the limit in memory is {MOST_PIXELS_IN_MEMORY}: choose larger pixels or a smaller area"
            );
            return Err(anyhow!("the raster would be {width} × {height} pixels; {limit}").into());
        }
        check_size(&pixels)?;
        let Tiling { side, counts, .. } = Tiling::of(&pixels);
        let mut values = vec![f32::NAN; width * height];
        each_part(&painter, &pixels, progress, |tiles| {
            for (tile, painted) in tiles {
                let (left, top) = (tile % counts[0] * side, tile / counts[0] * side);
                // Tiles at the right and the bottom overhang the image.
                let length = side.min(width - left);
                for (row, painted) in values.chunks_mut(width).skip(top).zip(painted.chunks(side)) {
                    row[left..left + length].copy_from_slice(&painted[..length]);
                }
            }
            Ok(())
        })?;
        let (pixel_size, [columns, rows]) = (pixels.size, &pixels.steps);
        let corner = [columns.start as f64 * pixel_size[0], rows.end as f64 * pixel_size[1]];
        Ok(Raster { width, height, values, corner, pixel_size })
    }

    /// Writes a cloud-optimised `.tif`, or a `.png` with a world file beside it, in bounded memory.
    pub fn write_raster(
        &self,
        path: impl AsRef<Path>,
        options: &RasterOptions,
        progress: &Progress,
    ) -> crate::Result<RasterSummary> {
        let (path, shading) = (path.as_ref(), options.shading);
        let is_png = format_of(Some(path), &[("tif", false), ("tiff", false), ("png", true)])?;
        Guard::new(&self.site, [""; 0]).check_all(with_sidecar(path))?;
        let (painter, pixels) = &self.prepare(options)?;
        check_size(pixels)?;
        let (name, quantity) = match shading {
            Shading::Height => ("height", Quantity::Z),
            Shading::Slope => ("slope", Quantity::Other),
            Shading::Surface => ("surface", Quantity::Z),
            Shading::Canopy => ("canopy", Quantity::Metres),
            _ => ("hillshade", Quantity::Other),
        };
        let temp_file = &temp_files_beside(path)?;
        let range = if is_png {
            let mut image = GreyImage::new(pixels, temp_file)?;
            let range = each_part(painter, pixels, progress, |tiles| image.add(tiles))?;
            let shown = range.filter(|_| !matches!(shading, Shading::Hillshade { .. }));
            write_file(path, |out| image.write(out, name, shown.unwrap_or([0.0, 1.0])))?;
            write_file(&path.with_extension("pgw"), |out| Ok(out.write_all(world_file(pixels).as_bytes())?))?;
            range
        } else {
            write_file(path, |out| {
                let bands = &[name];
                let mut tiff = start_geotiff(pixels, &self.site.frame(), bands, quantity, temp_file)?;
                let range = each_part(painter, pixels, progress, |tiles| Ok(tiff.add(tiles)?))?;
                tiff.write(out)?;
                Ok(range)
            })?
        };
        let [width, height] = pixels.counts();
        Ok(RasterSummary { width, height, range })
    }

    fn prepare(&self, options: &RasterOptions) -> Result<(Painter<'_>, Pixels)> {
        options.check()?;
        let painter = Painter::new(self, options.shading)?;
        let area = match options.extent {
            Some([x0, y0, x1, y1]) => Rect { min: [x0, y0], max: [x1, y1] },
            None => painter.area()?,
        };
        Ok((painter, Pixels::covering(&area, [0, 1].map(|axis| options.resolution / self.units().0[axis]))))
    }
}

/// Passes on the tiles that have data, and returns the range of their values.
fn each_part(
    painter: &Painter,
    pixels: &Pixels,
    progress: &Progress,
    mut take: impl FnMut(&[Tile]) -> Result<()>,
) -> Result<Option<[f32; 2]>> {
    let mut range = [f32::INFINITY, f32::NEG_INFINITY];
    progress.begin("Surface", pixels.total() * painter.passes());
    let done = parts(pixels).try_for_each(|part| {
        let tiles = painter.part(&part, Tiling::of(pixels), progress)?;
        let values = tiles.iter().flat_map(|(_, values)| values).filter(|value| !value.is_nan());
        range = values.fold(range, |[low, high], &value| [low.min(value), high.max(value)]);
        take(&tiles)
    });
    progress.end();
    done.map(|()| Some(range).filter(|[low, high]| low <= high))
}

/// From the top left, as tiles are.
fn parts(pixels: &Pixels) -> impl Iterator<Item = Pixels> {
    let ([columns, rows], [width, height]) = (&pixels.steps, PART);
    (rows.start + 1..=rows.end).rev().step_by(height as usize).flat_map(move |top| {
        columns.clone().step_by(width as usize).map(move |left| Pixels {
            size: pixels.size,
            steps: [left..columns.end.min(left + width), rows.start.max(top - height)..top],
        })
    })
}
