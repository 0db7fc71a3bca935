//! The surface at the centres of pixels.

use std::ops::Range;

use glam::DVec3;

use super::plane::Vertex;
use super::tin::{Tin, Triangle};
use crate::space::{Rect, Units};

/// What a pixel tells of the surface.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Shading {
    /// Its z, in the units of the site.
    Height,
    /// Its steepness in degrees.
    Slope,
    /// From 0 to 1, how squarely it faces the sun.
    Hillshade {
        /// Degrees clockwise from the y axis.
        azimuth: f64,
        /// Degrees above the horizon.
        altitude: f64,
    },
    /// The z of the highest point in the pixel, without pits. It takes [`Tops`](super::Tops): a [`Tin`] gives its height.
    Surface,
    /// The metres from the ground up to that, and never below 0. A [`Tin`] gives its height here too.
    Canopy,
}

impl Shading {
    fn value(self, triangle: &Triangle, at: [f64; 2], units: Units) -> f64 {
        match self {
            Self::Height | Self::Surface | Self::Canopy => triangle.height(at),
            Self::Slope => triangle.slope(units),
            Self::Hillshade { azimuth, altitude } => {
                let ((east, north), (up, level)) =
                    (azimuth.to_radians().sin_cos(), altitude.to_radians().sin_cos());
                let normal = (-triangle.gradient(units)).extend(1.0).normalize();
                normal.dot(DVec3::new(east * level, north * level, up)).max(0.0)
            }
        }
    }
}

/// A rectangle of pixels on a grid that starts at the origin of the CRS, so that rasters line up.
#[derive(Clone, Debug, PartialEq)]
pub struct Pixels {
    /// A pixel's width and depth in world units.
    pub size: [f64; 2],
    /// The columns, counted along x, and the rows, counted along y.
    pub steps: [Range<i64>; 2],
}

impl Pixels {
    /// The fewest pixels that cover an area.
    pub fn covering(area: &Rect, size: [f64; 2]) -> Self {
        // An edge that misses a grid line by rounding alone must not add a row.
        let steps = [0, 1].map(|axis| {
            let start = (area.min[axis] / size[axis] + 1e-6).floor() as i64;
            start..((area.max[axis] / size[axis] - 1e-6).ceil() as i64).max(start.saturating_add(1))
        });
        Self { size, steps }
    }

    /// The number of columns and of rows.
    pub fn counts(&self) -> [u64; 2] {
        self.steps.each_ref().map(|steps| steps.end.abs_diff(steps.start))
    }

    /// The number of pixels.
    pub fn total(&self) -> u64 {
        self.counts().into_iter().fold(1, u64::saturating_mul)
    }

    /// The outer edges.
    pub fn area(&self) -> Rect {
        let [x, y] = &self.steps;
        let corner = |steps: [i64; 2]| [0, 1].map(|axis| steps[axis] as f64 * self.size[axis]);
        Rect { min: corner([x.start, y.start]), max: corner([x.end, y.end]) }
    }

    /// The index of a column and row in an image, which starts at the top left.
    pub fn index(&self, column: i64, row: i64) -> usize {
        let [x, y] = &self.steps;
        ((y.end - 1 - row) * (x.end - x.start) + column - x.start) as usize
    }

    pub(super) fn contains(&self, column: i64, row: i64) -> bool {
        self.steps[0].contains(&column) && self.steps[1].contains(&row)
    }

    /// The pixels whose centres a tile owns.
    pub fn within(&self, tile: &Rect) -> Self {
        let steps = [0, 1].map(|axis| {
            let near = self.near(axis, [tile.min[axis], tile.max[axis]]);
            let first_from =
                |edge: f64| near.clone().find(|&step| self.centre(axis, step) >= edge).unwrap_or(near.end);
            first_from(tile.min[axis])..first_from(tile.max[axis])
        });
        Self { size: self.size, steps }
    }

    fn centre(&self, axis: usize, step: i64) -> f64 {
        (step as f64 + 0.5) * self.size[axis]
    }

    /// The steps whose centres lie in a range or a hair outside it.
    fn near(&self, axis: usize, [low, high]: [f64; 2]) -> Range<i64> {
        let Range { start, end } = self.steps[axis];
        let from = (low / self.size[axis] - 0.501).ceil() as i64;
        let to = (high / self.size[axis] + 0.501).floor() as i64;
        from.clamp(start, end)..to.clamp(start, end)
    }
}

impl Tin {
    /// An image of pixels [within](Pixels::within) the tile, with NaN where there is no surface.
    pub fn raster(&self, pixels: &Pixels, shading: Shading) -> Vec<f32> {
        let mut image = vec![f32::NAN; pixels.total() as usize];
        self.paint(pixels, shading, |column, row, value| image[pixels.index(column, row)] = value);
        image
    }

    /// Passes on the column, row and value of just the pixels on the surface. A pixel's last value counts.
    pub fn paint(&self, pixels: &Pixels, shading: Shading, mut set: impl FnMut(i64, i64, f32)) {
        self.each_pixel(pixels, |_, triangle, column, row| {
            let at = [pixels.centre(0, column), pixels.centre(1, row)];
            set(column, row, shading.value(triangle, at, self.units) as f32);
        });
    }

    /// Passes on each triangle, as indices and as points, with the column and row of each pixel whose centre it holds.
    pub(super) fn each_pixel(&self, pixels: &Pixels, mut visit: impl FnMut([u32; 3], &Triangle, i64, i64)) {
        // Most triangles are no larger than a pixel, so the steps beside a vertex are worked out only once.
        let beside = |vertex: &Vertex| {
            [0, 1].map(|axis| pixels.near(axis, [vertex[axis]; 2])).map(|it| [it.start, it.end])
        };
        let besides: Vec<_> = self.vertices.iter().map(beside).collect();
        // Backwards, so that on an edge the first triangle wins, as it does for a single place.
        for &corners in self.triangles.iter().rev() {
            let [columns, rows] = [0, 1].map(|axis| {
                let [a, b, c] = corners.map(|corner| besides[corner as usize][axis]);
                a[0].min(b[0]).min(c[0])..a[1].max(b[1]).max(c[1])
            });
            if columns.is_empty() {
                continue;
            }
            let (triangle, is_wide) = (self.triangle(corners), columns.end - columns.start > 3);
            for row in rows {
                let y = pixels.centre(1, row);
                for column in if is_wide { pixels.near(0, triangle.span([y, y])) } else { columns.clone() } {
                    if triangle.contains([pixels.centre(0, column), y]) {
                        visit(corners, &triangle, column, row);
                    }
                }
            }
        }
    }
}
