//! Paints a part of a raster on all cores. Only the image's tiles that have data are ever made.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use anyhow::Result;
use clod_core::space::Rect;
use clod_core::terrain::{Pixels, Shading, Surface, Tops};
use clod_formats::write::tiling::{Tile, Tiling};
use pollster::block_on;

use super::surface::{Points, Terrain, explain_opening, in_order, points_of};
use crate::measured_points::without_noise;
use crate::progress::Progress;
use crate::query::Bounds;

/// The tiles that have data, by their numbers.
type Image = BTreeMap<usize, Vec<f32>>;

/// What one kind of raster is made from.
pub(super) struct Painter<'a> {
    terrain: &'a Terrain,
    shading: Shading,
    /// They take the place of the terrain's surface.
    tops: Option<Tops<Points>>,
    /// What the tops are measured from.
    ground: Option<Surface<Points>>,
}

impl<'a> Painter<'a> {
    pub fn new(terrain: &'a Terrain, shading: Shading) -> Result<Self> {
        let ground = (shading == Shading::Canopy).then(|| terrain.ground()).transpose()?;
        let tops =
            matches!(shading, Shading::Surface | Shading::Canopy).then(|| tops_of(terrain)).transpose()?;
        Ok(Self { terrain, shading, tops, ground })
    }

    /// The rectangle around its points.
    pub fn area(&self) -> Result<Rect> {
        match &self.tops {
            Some(tops) => self.terrain.ask(tops.area()),
            None => Ok(Bounds::around(self.terrain.ask(self.terrain.surface.hull())?).into()),
        }
    }

    /// How many times each pixel counts towards the progress.
    pub fn passes(&self) -> u64 {
        1 + u64::from(self.ground.is_some())
    }

    pub fn part(&self, part: &Pixels, tiling: Tiling, progress: &Progress) -> Result<Vec<Tile>> {
        let mut image = match &self.tops {
            Some(tops) => self.paint_tops(tops, part, tiling, progress)?,
            None => self.sample(&self.terrain.surface, self.shading, part, tiling, progress)?,
        };
        if let Some(ground) = &self.ground {
            let ground = self.sample(ground, Shading::Height, part, tiling, progress)?;
            let metres = self.terrain.units().0[2] as f32;
            image.retain(|tile, tops| {
                let Some(ground) = ground.get(tile) else { return false };
                // Unlike `max`, this keeps NaN.
                let height = |top: f32, ground: f32| ((top - ground) * metres).clamp(0.0, f32::INFINITY);
                tops.iter_mut().zip(ground).for_each(|(top, &ground)| *top = height(*top, ground));
                true
            });
        }
        Ok(image.into_iter().collect())
    }

    fn sample(
        &self,
        surface: &Surface<Points>,
        shading: Shading,
        part: &Pixels,
        tiling: Tiling,
        progress: &Progress,
    ) -> Result<Image> {
        let areas = self.terrain.ask(surface.tiles(Some(part.area())))?;
        let pieces: Vec<_> =
            areas.iter().map(|area| (*area, part.within(area))).filter(|it| it.1.total() > 0).collect();
        progress.advance(part.total() - pieces.iter().map(|(_, piece)| piece.total()).sum::<u64>());
        join(&pieces, progress, |(area, piece)| {
            let (tin, mut canvas) = (self.terrain.ask(surface.tin(*area))?, Canvas::new(piece, tiling));
            tin.paint(piece, shading, |column, row, value| canvas.set(column, row, value));
            progress.advance(piece.total());
            Ok(canvas)
        })
    }

    fn paint_tops(
        &self,
        tops: &Tops<Points>,
        part: &Pixels,
        tiling: Tiling,
        progress: &Progress,
    ) -> Result<Image> {
        join(&self.terrain.ask(tops.pieces(part))?, progress, |piece| {
            let mut canvas = Canvas::new(piece, tiling);
            self.terrain.ask(tops.paint(piece, |column, row, value| canvas.set(column, row, value)))?;
            progress.advance(piece.total());
            Ok(canvas)
        })
    }
}

/// One stray return would be the top of its pixel, so noise is left out by each column that the filters do not name.
fn tops_of(terrain: &Terrain) -> Result<Tops<Points>> {
    let (site, manifest) = (&terrain.site, terrain.site.manifest());
    let query = without_noise(manifest, terrain.query.clone())?;
    let tops = Tops::new(points_of(site, &query)?.upturned(), manifest.units, terrain.options.max_edge);
    block_on(tops).map_err(|error| explain_opening(site, &query, error))
}

/// The tiles under a piece. Each is made when its first pixel is set.
struct Canvas {
    tiling: Tiling,
    first: usize,
    tiles: Vec<Option<Vec<f32>>>,
}

impl Canvas {
    fn new(piece: &Pixels, tiling: Tiling) -> Self {
        let [columns, rows] = &piece.steps;
        let (first, last) =
            (tiling.locate(columns.start, rows.end - 1).0, tiling.locate(columns.end - 1, rows.start).0);
        Self { tiling, first, tiles: vec![None; last + 1 - first] }
    }

    #[inline]
    fn set(&mut self, column: i64, row: i64, value: f32) {
        let (tile, index) = self.tiling.locate(column, row);
        self.tiles[tile - self.first].get_or_insert_with(|| self.tiling.blank(1))[index] = value;
    }
}

fn join<I: Sync>(
    pieces: &[I],
    progress: &Progress,
    paint: impl Fn(&I) -> Result<Canvas> + Sync,
) -> Result<Image> {
    let mut image = Image::new();
    in_order(pieces, progress, paint, |_, Canvas { first, tiles, .. }| {
        for (tile, values) in (first..).zip(tiles).filter_map(|(tile, values)| Some((tile, values?))) {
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
    Ok(image)
}
