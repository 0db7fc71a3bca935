//! The top of everything, as a raster: a digital surface model.
//!
//! A pixel with points is at the highest. Sampling a surface at its centre would cut the tops off trees, and even first
//! returns come from all through a crown. A pixel without points lies on the Delaunay surface. Both kinds take the
//! rim in place of a point that lies in a [pit](super::pits). All depends only on the points, so there are no seams.

use super::highest::Highest;
use super::pits::{Cover, Gathering, WIDEST_PIT};
use super::plane::{Vertex, xy};
use super::raster::{Pixels, Shading};
use super::{Answer, Cloud, Error, Surface, TILE_POINTS};
use crate::region::square_of;
use crate::space::{Rect, Units};

/// Metres. A narrower piece would read more for its margin than for itself.
const NARROW_PIECE: f64 = 32.0;

/// The most pixels of a piece that has more points than a tile.
const CROWDED_PIXELS: u64 = 250_000;

/// The highest points of a cloud. Many threads may ask it at once.
pub struct Tops<C: Cloud>(Surface<C>);

/// The row and column of a pixel.
type Place = [i64; 2];

impl<C: Cloud> Tops<C> {
    /// Like [`Surface::new`]. A surface keeps the lowest point at a place, so the cloud must give the opposite of each
    /// z, as an [upturned](super::Selection::upturned) selection does.
    pub async fn new(upturned: C, units: Units, max_edge: Option<f64>) -> Answer<Self, C> {
        Surface::new(upturned, units, max_edge).await.map(Self)
    }

    /// The rectangle around all points.
    pub async fn area(&self) -> Answer<Rect, C> {
        Ok(Rect::around(self.0.hull().await?.into_iter().map(xy)))
    }

    /// Cuts a raster into pieces that can each be painted in little memory.
    pub async fn pieces(&self, pixels: &Pixels) -> Answer<Vec<Pixels>, C> {
        let (mut pieces, mut open) = (Vec::new(), vec![pixels.clone()]);
        while let Some(piece) = open.pop() {
            let (area, [width, height]) = (piece.area(), piece.counts());
            let axis = usize::from(height > width);
            let is_narrow = area.size()[axis] * self.0.units.0[axis] <= NARROW_PIECE;
            let is_small = piece.total() == 1 || is_narrow && piece.total() <= CROWDED_PIXELS;
            if is_small || self.0.estimate(&area).await? <= TILE_POINTS {
                pieces.push(piece);
                continue;
            }
            let middle = piece.steps[axis].start.midpoint(piece.steps[axis].end);
            let (mut lower, mut upper) = (piece.clone(), piece);
            (lower.steps[axis].end, upper.steps[axis].start) = (middle, middle);
            open.extend([upper, lower]);
        }
        Ok(pieces)
    }

    /// Passes on the column, row and z of those pixels of a piece that have one. A pixel's last value counts.
    pub async fn paint(&self, piece: &Pixels, mut set: impl FnMut(i64, i64, f32)) -> Answer<(), C> {
        let (tops, mut cover) = self.survey(piece).await?;
        let raise = |&(_, point): &(Place, Vertex)| cover.as_mut().map_or(point[2], |cover| cover.top(point));
        let heights: Vec<f64> = tops.iter().map(raise).collect();
        let find = |[column, row]: [i64; 2]| {
            tops.binary_search_by(|(at, _)| (at[0], at[1]).cmp(&(row, column))).ok()
        };
        for tile in self.0.tiles(Some(piece.area())).await? {
            let pixels = piece.within(&tile);
            let full = tops.iter().filter(|([row, column], _)| pixels.contains(*column, *row)).count();
            if full as u64 == pixels.total() {
                continue;
            }
            let mut tin = self.0.tin(tile).await?;
            let mut is_needed = vec![false; tin.vertices.len()];
            tin.each_pixel(&pixels, |corners, _, column, row| {
                if !corners.iter().all(|&corner| is_needed[corner as usize]) && find([column, row]).is_none()
                {
                    corners.into_iter().for_each(|corner| is_needed[corner as usize] = true);
                }
            });
            for (vertex, is_needed) in tin.vertices.iter_mut().zip(is_needed) {
                vertex[2] = upright(*vertex)[2];
                if let Some(cover) = cover.as_mut().filter(|_| is_needed) {
                    // Where pixels are small, most corners are the top of one.
                    let known = find(self.pixel_of(*vertex, piece)).filter(|&top| tops[top].1 == *vertex);
                    vertex[2] = match known {
                        Some(top) => heights[top],
                        None => self.top_of(*vertex, cover).await?,
                    };
                }
            }
            tin.paint(&pixels, Shading::Height, &mut set);
        }
        tops.iter().zip(heights).for_each(|(&([row, column], _), z)| set(column, row, z as f32));
        Ok(())
    }

    /// The column and row of a point.
    fn pixel_of(&self, point: Vertex, pixels: &Pixels) -> [i64; 2] {
        square_of(point, pixels.size[0] * self.0.units.0[0], self.0.units)
    }

    /// The highest point of each pixel, and what covers the piece, unless its pixels are too large to be pits.
    async fn survey(&self, piece: &Pixels) -> Answer<(Vec<(Place, Vertex)>, Option<Cover>), C> {
        let units = self.0.units;
        // The margin has most of the corners of the triangles along the edges.
        let area = piece.area().grown(xy(units.0).map(|unit| 1.0 / unit));
        let (metres, mut tops) = (piece.size[0] * units.0[0], Highest::default());
        let mut around = (metres < WIDEST_PIT).then(|| Gathering::new(area, units));
        self.each_point(&around.as_ref().map_or(area, Gathering::window), |point| {
            let [column, row] = self.pixel_of(point, piece);
            if piece.contains(column, row) {
                tops.add([row, column], point);
            }
            around.iter_mut().for_each(|around| around.add(point));
        })
        .await?;
        Ok((tops.finish(), around.map(Gathering::finish)))
    }

    /// A corner of a triangle may lie far from the piece, as across a lake.
    async fn top_of(&self, corner: Vertex, cover: &mut Cover) -> Answer<f64, C> {
        if cover.area.contains(xy(corner)) {
            return Ok(cover.top(corner));
        }
        let mut around = Gathering::new(Rect::around([xy(corner)]), self.0.units);
        self.each_point(&around.window(), |point| around.add(point)).await?;
        Ok(around.finish().top(corner))
    }

    async fn each_point(&self, window: &Rect, mut take: impl FnMut(Vertex)) -> Answer<(), C> {
        let mut points = Vec::new();
        let each_block = self.0.cloud.each_block(window, |block| {
            block.gather(window, &mut points);
            points.drain(..).map(upright).for_each(&mut take);
        });
        each_block.await.map_err(Error::Read)
    }
}

fn upright([x, y, z]: Vertex) -> Vertex {
    [x, y, 0.0 - z]
}
