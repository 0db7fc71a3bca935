//! Rasters, made one band of rows at a time.

use std::io::{BufReader, Read, Write};
use std::path::Path;

use anyhow::{Result, ensure};
use clod_core::terrain::{Pixels, Rect, Shading};

use super::{Terrain, in_order};
use crate::output::{Description, Draft, GeoTiff, start_png, write_file};

const MOST_PIXELS: u64 = 4_000_000_000;
const LONGEST_SIDE: u64 = 1_000_000;

/// Taller bands read fewer blocks twice.
const BAND_PIXELS: u64 = 16 << 20;
const BAND_ROWS: u64 = 1024;

#[derive(Clone, Copy)]
pub enum ImageFormat {
    GeoTiff,
    Png,
}

impl ImageFormat {
    pub const EXTENSIONS: [(&str, Self); 3] =
        [("tif", Self::GeoTiff), ("tiff", Self::GeoTiff), ("png", Self::Png)];
}

/// Refuses a raster that could hardly be finished or opened.
pub fn check_size(pixels: &Pixels) -> Result<()> {
    let [width, height] = pixels.counts();
    let is_countable = pixels.steps.iter().all(|steps| steps.start.unsigned_abs() < 1 << 40);
    ensure!(
        is_countable && width.max(height) <= LONGEST_SIDE && width * height <= MOST_PIXELS,
        "the raster would be {width} × {height} pixels; the limits are {LONGEST_SIDE} a side and {MOST_PIXELS} in all: \
         choose larger pixels or a smaller area"
    );
    Ok(())
}

impl Terrain<'_> {
    /// Returns the lowest and highest value, unless no pixel has one.
    pub fn raster(
        &self,
        pixels: &Pixels,
        shading: Shading,
        path: &Path,
        format: ImageFormat,
    ) -> Result<Option<[f32; 2]>> {
        check_size(pixels)?;
        let name = match shading {
            Shading::Height => "height",
            Shading::Slope => "slope",
            Shading::Hillshade { .. } => "hillshade",
        };
        match format {
            ImageFormat::GeoTiff => write_file(path, |out| {
                let bands = &[name];
                let mut tiff = GeoTiff::new(out, Description { pixels, frame: self.site.frame(), bands })?;
                let range = self.each_band(pixels, shading, |rows| Ok(tiff.write_rows(rows)?))?;
                tiff.finish()?;
                Ok(range)
            }),
            ImageFormat::Png => {
                let range =
                    write_file(path, |out| self.png(pixels, shading, name, Draft::beside(path)?, out))?;
                write_file(&path.with_extension("pgw"), |out| {
                    let ([width, depth], Rect { min, max }) = (pixels.size, pixels.area());
                    let (x, y) = (min[0] + width / 2.0, max[1] - depth / 2.0);
                    Ok(writeln!(out, "{width}\n0\n0\n{}\n{x}\n{y}", -depth)?)
                })?;
                Ok(range)
            }
        }
    }

    /// Values wait in a file until their range is known.
    fn png(
        &self,
        pixels: &Pixels,
        shading: Shading,
        name: &str,
        mut values: Draft,
        out: impl Write,
    ) -> Result<Option<[f32; 2]>> {
        let range = self.each_band(pixels, shading, |rows| {
            Ok(rows.iter().try_for_each(|value| values.out().write_all(&value.to_le_bytes()))?)
        })?;
        let [black, white] =
            range.filter(|_| !matches!(shading, Shading::Hillshade { .. })).unwrap_or([0.0, 1.0]);
        let caption = format!("{name} from {black} (black) to {white} (white)");
        let mut png = start_png(out, pixels.counts(), png::ColorType::GrayscaleAlpha, &caption)?;
        let (mut stream, mut values) = (png.stream_writer()?, BufReader::new(values.into_reader()?));
        let [width, height] = pixels.counts();
        let mut row = vec![[0; 4]; width as usize];
        for _ in 0..height {
            values.read_exact(row.as_flattened_mut())?;
            let grey = |value: f32| {
                [(255.0 * (value - black) / (white - black)).round() as u8, u8::from(!value.is_nan()) * 255]
            };
            stream.write_all(
                &row.iter().flat_map(|&bytes| grey(f32::from_le_bytes(bytes))).collect::<Vec<_>>(),
            )?;
        }
        stream.finish()?;
        png.finish()?;
        Ok(range)
    }

    fn each_band(
        &self,
        pixels: &Pixels,
        shading: Shading,
        mut take: impl FnMut(&[f32]) -> Result<()>,
    ) -> Result<Option<[f32; 2]>> {
        let ([width, height], [columns, rows]) = (pixels.counts(), pixels.steps.clone());
        let band_rows = (BAND_PIXELS / width).min(BAND_ROWS) as i64;
        let mut range = [f32::NAN; 2];
        self.progress.begin("Surface", width * height);
        let done = (rows.start + 1..=rows.end).rev().step_by(band_rows as usize).try_for_each(|top| {
            let band =
                Pixels { size: pixels.size, steps: [columns.clone(), rows.start.max(top - band_rows)..top] };
            let image = self.band(&band, shading)?;
            range = image.iter().fold(range, |[low, high], &value| [low.min(value), high.max(value)]);
            take(&image)
        });
        self.progress.end();
        done.map(|()| Some(range).filter(|range| !range[0].is_nan()))
    }

    fn band(&self, band: &Pixels, shading: Shading) -> Result<Vec<f32>> {
        let tiles = self.ask(self.surface.tiles(Some(band.area())))?;
        let parts: Vec<_> =
            tiles.iter().map(|tile| (*tile, band.within(tile))).filter(|it| it.1.total() > 0).collect();
        self.progress.advance(band.total() - parts.iter().map(|(_, part)| part.total()).sum::<u64>());
        let paint = |(tile, part): &(Rect, Pixels)| {
            let values = self.ask(self.surface.tin(*tile))?.raster(part, shading);
            self.progress.advance(part.total());
            Ok(values)
        };
        let mut image = vec![f32::NAN; band.total() as usize];
        in_order(&parts, paint, |(_, part), values| {
            let [columns, rows] = part.steps.clone();
            for (row, values) in rows.rev().zip(values.chunks(part.counts()[0] as usize)) {
                image[band.index(columns.start, row)..][..values.len()].copy_from_slice(values);
            }
            Ok(())
        })?;
        Ok(image)
    }
}
