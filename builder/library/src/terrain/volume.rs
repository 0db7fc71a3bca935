//! Cut and fill.

use clod_core::region::InvalidArgument;
use clod_core::space::Rect;
use clod_core::terrain::{self, Boundary};

use super::surface::{Terrain, as_phase, check_finite};
use crate::error::Result;
use crate::progress::Progress;

/// What a volume is measured against.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Base<'a> {
    /// A z, in the site's unit.
    Level(f64),
    /// Another surface in the same coordinates, such as that of an earlier layer.
    Terrain(&'a Terrain),
}

/// The space between a surface and its base, which is exact for the triangles.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Volume {
    /// The cubic metres above the base.
    pub cut: f64,
    /// The cubic metres of room below the base.
    pub fill: f64,
    /// The square metres on which both exist.
    pub area: f64,
    /// Says if that is less than the boundary holds.
    pub notes: Vec<String>,
}

impl Volume {
    /// The cut less the fill.
    pub fn net(&self) -> f64 {
        self.cut - self.fill
    }
}

impl Terrain {
    /// The volume within a boundary, or else everywhere. Points around the boundary shape the surface at its edge.
    pub fn volume(&self, within: Option<&Boundary>, base: Base, progress: &Progress) -> Result<Volume> {
        let base = match base {
            Base::Level(z) => check_finite("the level", z).map(|()| terrain::Base::Level(z))?,
            Base::Terrain(other) => {
                if other.site.manifest().crs != self.site.manifest().crs || other.units() != self.units() {
                    return Err(InvalidArgument::new("the two surfaces differ in their CRS or units").into());
                }
                terrain::Base::Surface(&other.surface)
            }
        };
        let everywhere = Rect::from(self.site.manifest().bounds()).into();
        let boundary = within.unwrap_or(&everywhere);
        let tiles = self.ask(self.surface.tiles(Some(boundary.bounds())))?;
        let mut total = terrain::Volume::default();
        let measure = |tile: &Rect| self.ask(self.surface.volume(boundary, &base, *tile));
        as_phase(&tiles, progress, measure, |_, volume| {
            total += volume;
            Ok(())
        })?;
        let terrain::Volume { cut, fill, area } = total;
        let asked = boundary.area() * self.units().0[0] * self.units().0[1];
        let note = (within.is_some() && area < 0.9999 * asked)
            .then(|| format!("there is a surface on only {area:.2} of the polygon's {asked:.2} m²"));
        Ok(Volume { cut, fill, area, notes: Vec::from_iter(note) })
    }
}
