//! Rasters, made one part at a time. Only the image's tiles that lie on the surface are ever painted.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::io::Write;
use std::path::Path;

use anyhow::Result;
use clod_core::space::Rect;
use clod_core::terrain::{Pixels, Shading, Tin};
use clod_formats::write::png::{GreyImage, world_file};
use clod_formats::write::tiling::{Tile, Tiling, check_size};

use super::{Terrain, in_order};
use crate::output::{start_geotiff, temp_files_beside, write_file};

/// The columns and rows of a part, which are whole tiles of the image. Taller parts read fewer blocks twice.
const PART: [i64; 2] = [16_384, 1024];

#[derive(Clone, Copy)]
pub enum ImageFormat {
    GeoTiff,
    Png,
}

impl ImageFormat {
    pub const EXTENSIONS: [(&str, Self); 3] =
        [("tif", Self::GeoTiff), ("tiff", Self::GeoTiff), ("png", Self::Png)];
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
                let (bands, has_heights) = (&[name], matches!(shading, Shading::Height));
                let mut tiff = start_geotiff(out, pixels, &self.site.frame(), bands, has_heights)?;
                let range = self.each_part(pixels, shading, |tiles| Ok(tiff.write_tiles(tiles)?))?;
                tiff.finish()?;
                Ok(range)
            }),
            ImageFormat::Png => {
                let mut image = GreyImage::new(pixels, &temp_files_beside(path)?)?;
                let range = self.each_part(pixels, shading, |tiles| image.add(tiles))?;
                let shown = range.filter(|_| !matches!(shading, Shading::Hillshade { .. }));
                write_file(path, |out| image.write(out, name, shown.unwrap_or([0.0, 1.0])))?;
                write_file(&path.with_extension("pgw"), |out| {
                    Ok(out.write_all(world_file(pixels).as_bytes())?)
                })?;
                Ok(range)
            }
        }
    }

    fn each_part(
        &self,
        pixels: &Pixels,
        shading: Shading,
        mut take: impl FnMut(&[Tile]) -> Result<()>,
    ) -> Result<Option<[f32; 2]>> {
        let mut range = [f32::INFINITY, f32::NEG_INFINITY];
        self.progress.begin("Surface", pixels.total());
        let done = parts(pixels).try_for_each(|part| {
            let tiles = self.part(&part, Tiling::of(pixels), shading)?;
            let values = tiles.iter().flat_map(|(_, values)| values).filter(|value| !value.is_nan());
            range = values.fold(range, |[low, high], &value| [low.min(value), high.max(value)]);
            take(&tiles)
        });
        self.progress.end();
        done.map(|()| Some(range).filter(|[low, high]| low <= high))
    }

    /// The tiles of a part that have data.
    fn part(&self, part: &Pixels, tiling: Tiling, shading: Shading) -> Result<Vec<Tile>> {
        let areas = self.ask(self.surface.tiles(Some(part.area())))?;
        let pieces: Vec<_> =
            areas.iter().map(|area| (*area, part.within(area))).filter(|it| it.1.total() > 0).collect();
        self.progress.advance(part.total() - pieces.iter().map(|(_, piece)| piece.total()).sum::<u64>());
        let work = |(area, piece): &(Rect, Pixels)| {
            let tiles = paint(&self.ask(self.surface.tin(*area))?, piece, tiling, shading);
            self.progress.advance(piece.total());
            Ok(tiles)
        };
        let mut image = BTreeMap::<usize, Vec<f32>>::new();
        in_order(&pieces, work, |_, tiles| {
            for (tile, values) in tiles {
                match image.entry(tile) {
                    Entry::Vacant(entry) => drop(entry.insert(values)),
                    Entry::Occupied(mut entry) => {
                        let pairs = entry.get_mut().iter_mut().zip(values);
                        pairs.for_each(|(old, new)| *old = if new.is_nan() { *old } else { new });
                    }
                }
            }
            Ok(())
        })?;
        Ok(image.into_iter().collect())
    }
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

fn paint(tin: &Tin, pixels: &Pixels, tiling: Tiling, shading: Shading) -> Vec<Tile> {
    let [columns, rows] = &pixels.steps;
    let (first, last) =
        (tiling.locate(columns.start, rows.end - 1).0, tiling.locate(columns.end - 1, rows.start).0);
    let mut tiles = vec![None; last + 1 - first];
    tin.paint(pixels, shading, |column, row, value| {
        let (tile, index) = tiling.locate(column, row);
        tiles[tile - first].get_or_insert_with(|| tiling.blank(1))[index] = value;
    });
    (first..).zip(tiles).filter_map(|(tile, values)| Some((tile, values?))).collect()
}
