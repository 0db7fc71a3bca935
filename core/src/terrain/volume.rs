//! Cut and fill between a surface and a level, another surface or the base across a toe.
//!
//! The polygon is clipped to each triangle, and to each triangle of the other surface. On what is left both
//! are planes, so one more clip, where they meet, makes the integral exact.

use std::ops::AddAssign;

use super::boundary::Boundary;
use super::lookup::Lookup;
use super::plane::{clip, integrate, ring_area, xy};
use super::tin::{Tin, Triangle};
use super::{Answer, Cloud, Surface};
use crate::space::Rect;

/// What a surface is measured against.
pub enum Base<'a, C: Cloud> {
    /// A z, in the units of the site.
    Level(f64),
    /// Another surface.
    Surface(&'a Surface<C>),
    /// A few large triangles, such as [`Toe::base`](super::Toe::base) gives.
    Tin(&'a Tin),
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

impl Boundary {
    fn under(&self, triangle: &Triangle) -> Self {
        self.within(&triangle.0.map(xy))
    }

    /// Passes each triangle with the part of the boundary under it. That lies in `area`, which is halved while that
    /// spares clipping many vertices to many triangles.
    fn each_under(&self, area: Rect, triangles: &[Triangle], visit: &mut impl FnMut(&Triangle, Self)) {
        const FEW: usize = 32;
        if self.edges().count() <= FEW || triangles.len() <= FEW {
            return triangles.iter().for_each(|triangle| visit(triangle, self.under(triangle)));
        }
        let halves = area.halves().map(|half| {
            (half, triangles.iter().filter(|triangle| half.touches(&triangle.0)).copied().collect::<Vec<_>>())
        });
        // A fan of triangles round one corner never gets fewer.
        if halves.iter().all(|(_, some)| some.len() == triangles.len())
            || area.size()[area.longer_axis()] < 1e-9
        {
            return triangles.iter().for_each(|triangle| visit(triangle, self.under(triangle)));
        }
        for (half, some) in halves {
            self.within(&half.corners()).each_under(half, &some, visit);
        }
    }

    /// In world units, for a linear height above the base.
    fn measure(&self, height: impl Fn([f64; 2]) -> f64) -> Volume {
        let (mut volume, mut part) = (Volume::default(), Vec::new());
        for ring in &self.rings {
            let mut above = |sign: f64| {
                clip(ring, |at| sign * height(at), &mut part);
                integrate(&part, |at| (sign * height(at)).max(0.0)).1
            };
            volume += Volume { cut: above(1.0), fill: above(-1.0), area: ring_area(ring) };
        }
        volume
    }
}

impl<C: Cloud> Surface<C> {
    /// The volume on the part of a boundary that lies in one of the [tiles](Self::tiles).
    pub async fn volume(&self, boundary: &Boundary, base: &Base<'_, C>, tile: Rect) -> Answer<Volume, C> {
        let mut total = Volume::default();
        let boundary = boundary.within(&tile.corners());
        if boundary.rings.is_empty() || tile.size().contains(&0.0) {
            return Ok(total);
        }
        let tin = self.tin(tile).await?;
        match *base {
            Base::Level(level) => {
                let tops: Vec<_> = tin.triangles().collect();
                boundary.each_under(tile, &tops, &mut |top, boundary| {
                    total += boundary.measure(|at| top.height(at) - level)
                });
            }
            Base::Tin(base) => {
                let above = Lookup::new(&tin);
                for bottom in base.triangles().filter(|bottom| tile.touches(&bottom.0)) {
                    let boundary = boundary.under(&bottom);
                    if boundary.area() == 0.0 {
                        continue;
                    }
                    let tops: Vec<_> = above.near(&bottom).collect();
                    boundary.each_under(tile, &tops, &mut |top, boundary| {
                        total += boundary.measure(|at| top.height(at) - bottom.height(at))
                    });
                }
            }
            Base::Surface(other) => {
                for part in
                    other.tiles(Some(tile)).await?.into_iter().filter(|part| !part.size().contains(&0.0))
                {
                    let (boundary, below) = (boundary.within(&part.corners()), other.tin(part).await?);
                    let below = Lookup::new(&below);
                    let tops: Vec<_> = tin.triangles().filter(|top| part.touches(&top.0)).collect();
                    boundary.each_under(part, &tops, &mut |top, boundary| {
                        for bottom in below.near(top) {
                            total += boundary.under(&bottom).measure(|at| top.height(at) - bottom.height(at));
                        }
                    });
                }
            }
        }
        let [x, y, z] = self.units.0;
        Ok(Volume { cut: total.cut * x * y * z, fill: total.fill * x * y * z, area: total.area * x * y })
    }
}
