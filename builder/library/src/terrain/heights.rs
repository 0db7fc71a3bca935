//! The surface at single places.

use clod_core::space::Rect;
use clod_core::terrain::{Influence, Spot};

use super::surface::{Terrain, as_phase};
use crate::error::Result;
use crate::progress::Progress;

/// The surface at a place.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Height {
    /// In the site's unit of z.
    pub z: f64,
    /// The steepness in degrees.
    pub slope: f64,
    /// The way downhill, in degrees clockwise from the y axis. Level ground has none.
    pub aspect: Option<f64>,
    /// The corners of the triangle there.
    pub triangle: [[f64; 3]; 3],
    /// If asked for, the neighbours of each corner, counter-clockwise. `None` is a gap, at the hull or a hole.
    pub stars: Vec<Vec<Option<[f64; 3]>>>,
}

impl Terrain {
    /// The surface at each place, or `None` where there is none. Many places at once cost less than one by one.
    pub fn heights(&self, places: &[[f64; 2]], progress: &Progress) -> Result<Vec<Option<Height>>> {
        self.find_heights(places, false, progress)
    }

    /// The same, with [`Height::stars`].
    pub fn heights_with_stars(
        &self,
        places: &[[f64; 2]],
        progress: &Progress,
    ) -> Result<Vec<Option<Height>>> {
        self.find_heights(places, true, progress)
    }

    /// Just the z at each of many places that lie close together, on this thread. It is NaN off the surface.
    pub(crate) fn z_at(&self, places: &[[f64; 2]]) -> anyhow::Result<Vec<f64>> {
        self.ask(self.surface.heights(places))
    }

    /// Where heights depend on the points in some areas, for any surface of which this is a sample from outside them.
    pub(crate) fn influence(&self, areas: &[Rect]) -> anyhow::Result<Influence> {
        self.ask(self.surface.influence(areas))
    }

    fn find_heights(
        &self,
        places: &[[f64; 2]],
        with_stars: bool,
        progress: &Progress,
    ) -> Result<Vec<Option<Height>>> {
        let groups = self.ask(self.surface.group(places))?;
        let find = |group: &Vec<usize>| {
            let places: Vec<_> = group.iter().map(|&index| places[index]).collect();
            self.ask(self.surface.spots(&places, with_stars))
        };
        let (mut heights, units) = (vec![None; places.len()], self.units());
        as_phase(&groups, progress, find, |group, spots| {
            for (&index, spot) in group.iter().zip(spots) {
                heights[index] = spot.map(|Spot { triangle, stars }| Height {
                    z: triangle.height(places[index]),
                    slope: triangle.slope(units),
                    aspect: triangle.aspect(units),
                    triangle: triangle.0,
                    stars,
                });
            }
            Ok(())
        })?;
        Ok(heights)
    }
}
