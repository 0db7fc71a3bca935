//! Draws a tile of the finest zoom from the pixels of the image.

use clod_formats::image::{Picture, Window};
use glam::{DVec2, UVec2, Vec4};

use super::grid::{Grid, TILE};

/// A CRS is converted once in this many pixels. Between those, it is as good as straight.
const SPAN: u32 = 64;
const NODES: usize = (TILE / SPAN) as usize + 1;

/// Where in the image a tile lies.
pub struct Warp {
    tile: Window,
    nodes: [[DVec2; NODES]; NODES],
}

impl Warp {
    pub fn of(grid: &Grid, tile: UVec2) -> Self {
        let node = |x, y| grid.image_pixel_at(tile * TILE + UVec2::new(x as u32, y as u32) * SPAN);
        let nodes = std::array::from_fn(|y| std::array::from_fn(|x| node(x, y)));
        Self { tile: Window { min: tile * TILE, max: (tile + 1) * TILE }, nodes }
    }

    /// The pixels that it needs of an image of some size.
    pub fn source(&self, size: UVec2) -> Window {
        let nodes = || self.nodes.as_flattened().iter().copied().filter(|node| node.is_finite());
        let (min, max) = (nodes().fold(DVec2::MAX, DVec2::min), nodes().fold(DVec2::MIN, DVec2::max));
        Window { min: (min - 0.5).floor().as_uvec2(), max: (max + 0.5).ceil().as_uvec2().min(size) }
    }

    pub fn draw(&self, source: &Picture) -> Picture {
        let between =
            |pixel: u32| ((pixel / SPAN) as usize, (f64::from(pixel % SPAN) + 0.5) / f64::from(SPAN));
        let (origin, mut pixels) = (source.window.min.as_dvec2(), Vec::with_capacity(self.tile.area()));
        for (above, down) in (0..TILE).map(between) {
            let row: [DVec2; NODES] =
                std::array::from_fn(|x| self.nodes[above][x].lerp(self.nodes[above + 1][x], down) - origin);
            let places = (0..TILE).map(between).map(|(left, across)| row[left].lerp(row[left + 1], across));
            pixels.extend(places.map(|at| bilinear(source, at)));
        }
        Picture { window: self.tile, pixels }
    }
}

#[inline]
fn bilinear(source: &Picture, at: DVec2) -> [u8; 4] {
    let size = source.window.size();
    if !(at.cmpge(DVec2::ZERO) & at.cmplt(size.as_dvec2())).all() {
        return [0; 4];
    }
    let among_middles = (at - 0.5).max(DVec2::ZERO);
    let first = among_middles.as_uvec2();
    let (share, last) = ((among_middles - first.as_dvec2()).as_vec2(), (first + 1).min(size - 1));
    let pixel = |x: u32, y: u32| Vec4::from(source.pixels[(y * size.x + x) as usize].map(f32::from));
    let in_row = |y| pixel(first.x, y).lerp(pixel(last.x, y), share.x);
    (in_row(first.y).lerp(in_row(last.y), share.y) + 0.5).to_array().map(|level| level as u8)
}

/// A picture at half its size, in the pixels of the next coarser zoom.
pub fn halved(picture: &Picture) -> Picture {
    let width = picture.window.size().x as usize;
    let mut pixels = Vec::with_capacity(picture.pixels.len() / 4);
    for (upper, lower) in picture.pixels.chunks_exact(2 * width).map(|rows| rows.split_at(width)) {
        pixels.extend(upper.as_chunks().0.iter().zip(lower.as_chunks().0).map(|([a, b], [c, d])| {
            let sum =
                |channel: usize| [a, b, c, d].iter().map(|pixel| u16::from(pixel[channel])).sum::<u16>();
            std::array::from_fn(|channel| ((sum(channel) + 2) / 4) as u8)
        }));
    }
    Picture { window: Window { min: picture.window.min / 2, max: picture.window.max / 2 }, pixels }
}
