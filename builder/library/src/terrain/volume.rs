//! Cut and fill.

use clod_core::region::InvalidArgument;
use clod_core::space::Rect;
use clod_core::terrain::{self, Boundary, Toe};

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
    /// Triangles across the surface along the boundary's outer rings, which follow the slope that a pile stands on.
    Toe,
    /// The level of the lowest place along those.
    Lowest,
    /// The level of the mean height along those, by length.
    Mean,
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
    /// The z of a [`Base::Lowest`] or a [`Base::Mean`].
    pub level: Option<f64>,
    /// Says if the surface does not cover the boundary, or its toe.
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
    ///
    /// A base from the boundary itself needs a surface under half of each outer ring. As one stray point there
    /// would move it, noise is then left out, unless the query names the column of its classes.
    pub fn volume(&self, within: Option<&Boundary>, base: Base, progress: &Progress) -> Result<Volume> {
        match base {
            Base::Level(_) | Base::Terrain(_) => self.measure(within, base, progress),
            Base::Toe | Base::Lowest | Base::Mean => self.without_noise()?.measure(within, base, progress),
        }
    }

    fn measure(&self, within: Option<&Boundary>, base: Base, progress: &Progress) -> Result<Volume> {
        let (mut notes, mut level) = (Vec::new(), None);
        let triangles;
        let base = match base {
            Base::Level(z) => check_finite("the level", z).map(|()| terrain::Base::Level(z))?,
            Base::Terrain(other) => {
                if other.site.manifest().crs != self.site.manifest().crs || other.units() != self.units() {
                    return Err(InvalidArgument::new("the two surfaces differ in their CRS or units").into());
                }
                terrain::Base::Surface(&other.surface)
            }
            Base::Toe => {
                let toe = self.toe(within, &mut notes)?;
                triangles = self.ask(async { toe.base() })?;
                terrain::Base::Tin(&triangles)
            }
            Base::Lowest => terrain::Base::Level(*level.insert(self.toe(within, &mut notes)?.lowest())),
            Base::Mean => terrain::Base::Level(*level.insert(self.toe(within, &mut notes)?.mean())),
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
        notes.extend(note);
        Ok(Volume { cut, fill, area, level, notes })
    }

    fn toe(&self, within: Option<&Boundary>, notes: &mut Vec<String>) -> Result<Toe> {
        let boundary =
            within.ok_or_else(|| InvalidArgument::new("a base from the outline needs a polygon"))?;
        let toe = self.ask(self.surface.toe(boundary))?;
        let (gap, length) = (toe.gap(), toe.length());
        notes.extend((gap > 0.0).then(|| {
            format!(
                "{gap:.2} of the outline's {length:.2} m have no surface, so the base comes from the rest"
            )
        }));
        Ok(toe)
    }
}
