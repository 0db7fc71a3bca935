//! Cut and fill between a surface and a level or another surface.
//!
//! The polygon is clipped to each triangle, and to each triangle of the other surface. On what is left both
//! are planes, so one more clip, where they meet, makes the integral exact.

use std::ops::AddAssign;

use super::plane::{Rect, clip, integrate, side, sides, xy};
use super::tin::{Lookup, Triangle};
use super::{Answer, Cloud, Surface};

/// What a surface is measured against.
pub enum Base<'a, C: Cloud> {
    /// A z, in the units of the site.
    Level(f64),
    /// Another surface.
    Surface(&'a Surface<C>),
}

/// The earth between a surface and its base.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Volume {
    /// Cubic metres above the base.
    pub cut: f64,
    /// Cubic metres of room below it.
    pub fill: f64,
    /// Square metres in plan where both exist.
    pub area: f64,
}

impl AddAssign for Volume {
    fn add_assign(&mut self, other: Self) {
        *self =
            Self { cut: self.cut + other.cut, fill: self.fill + other.fill, area: self.area + other.area };
    }
}

/// The ground that a volume is measured on.
#[derive(Clone, Debug, Default)]
pub struct Plot {
    /// Outer rings run counter-clockwise and holes clockwise, so that their integrals add up.
    rings: Vec<Vec<[f64; 2]>>,
}

impl Plot {
    /// Polygons that do not overlap, each an outer ring and then its holes. Rings may run either way.
    pub fn new(polygons: impl IntoIterator<Item = Vec<Vec<[f64; 2]>>>) -> Self {
        let oriented = |(index, mut ring): (usize, Vec<[f64; 2]>)| {
            if (integrate(&ring, |_| 0.0).0 > 0.0) != (index == 0) {
                ring.reverse();
            }
            ring
        };
        Self {
            rings: polygons
                .into_iter()
                .flat_map(|rings| rings.into_iter().enumerate().map(oriented))
                .collect(),
        }
    }

    /// The rectangle around it.
    pub fn bounds(&self) -> Rect {
        Rect::around(self.rings.iter().flatten().copied())
    }

    /// Its area in square world units.
    pub fn area(&self) -> f64 {
        self.rings.iter().map(|ring| integrate(ring, |_| 0.0).0).sum()
    }

    /// Its part within a convex, counter-clockwise ring.
    fn within(&self, convex: &[[f64; 2]]) -> Self {
        let mut spare = Vec::new();
        let inside = |ring: &Vec<[f64; 2]>| {
            let mut ring = ring.clone();
            for (from, to) in sides(convex) {
                clip(&ring, |at| side(from, to, at), &mut spare);
                std::mem::swap(&mut ring, &mut spare);
            }
            (ring.len() > 2).then_some(ring)
        };
        Self { rings: self.rings.iter().filter_map(inside).collect() }
    }

    fn under(&self, triangle: &Triangle) -> Self {
        self.within(&triangle.0.map(xy))
    }

    /// In world units, for a linear height above the base.
    fn measure(&self, height: impl Fn([f64; 2]) -> f64) -> Volume {
        let (mut volume, mut part) = (Volume::default(), Vec::new());
        for ring in &self.rings {
            let mut above = |sign: f64| {
                clip(ring, |at| sign * height(at), &mut part);
                integrate(&part, |at| (sign * height(at)).max(0.0)).1
            };
            volume += Volume { cut: above(1.0), fill: above(-1.0), area: integrate(ring, |_| 0.0).0 };
        }
        volume
    }
}

impl<C: Cloud> Surface<C> {
    /// The volume on the part of a plot that lies in one of the [tiles](Self::tiles).
    pub async fn volume(&self, plot: &Plot, base: &Base<'_, C>, tile: Rect) -> Answer<Volume, C> {
        let mut total = Volume::default();
        let plot = plot.within(&tile.corners());
        if plot.rings.is_empty() || tile.size().contains(&0.0) {
            return Ok(total);
        }
        let tin = self.tin(tile).await?;
        match *base {
            Base::Level(level) => {
                tin.triangles()
                    .for_each(|top| total += plot.under(&top).measure(|at| top.height(at) - level));
            }
            Base::Surface(other) => {
                for part in
                    other.tiles(Some(tile)).await?.into_iter().filter(|part| !part.size().contains(&0.0))
                {
                    let (plot, below) = (plot.within(&part.corners()), other.tin(part).await?);
                    let below = Lookup::new(&below);
                    for top in tin.triangles().filter(|top| part.touches(&top.0)) {
                        let plot = plot.under(&top);
                        for bottom in below.near(&top) {
                            total += plot.under(&bottom).measure(|at| top.height(at) - bottom.height(at));
                        }
                    }
                }
            }
        }
        let [x, y, z] = self.units.0;
        Ok(Volume { cut: total.cut * x * y * z, fill: total.fill * x * y * z, area: total.area * x * y })
    }
}
