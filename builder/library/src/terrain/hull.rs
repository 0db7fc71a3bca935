//! The outline of the surface.

use std::io::Write;

use clod_core::terrain::ring_area;
use clod_formats::write::rounding::rounded;
use serde_json::json;

use super::surface::Terrain;
use crate::error::Result;
use crate::output::start_features;

/// The convex hull of the points, seen from above.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hull {
    /// Counter-clockwise from the lowest x and y.
    pub corners: Vec<[f64; 3]>,
    /// In square metres.
    pub area: f64,
}

impl Terrain {
    /// The convex hull, which has none of the holes that `max_edge` leaves.
    pub fn hull(&self) -> Result<Hull> {
        let (corners, [x, y, _]) = (self.ask(self.surface.hull())?, self.units().0);
        let area = ring_area(&corners.iter().map(|&[x, y, _]| [x, y]).collect::<Vec<_>>()) * x * y;
        Ok(Hull { corners, area })
    }

    /// Writes the hull as GeoJSON. What limits the accuracy of longitude and latitude is added to `notes`.
    pub fn write_hull(&self, out: impl Write, in_wgs84: bool, notes: &mut Vec<String>) -> Result<()> {
        let Hull { corners, area } = self.hull()?;
        let properties = json!({"area": rounded(area), "corners": corners.len()});
        let mut features = start_features(out, &self.site.frame(), in_wgs84, &[], notes)?;
        features.add_polygon(corners, &properties)?;
        Ok(features.finish()?)
    }
}
