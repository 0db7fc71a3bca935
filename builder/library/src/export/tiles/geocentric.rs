//! From a site's coordinates to earth-centred ones.

use anyhow::{Context, Result};
use clod_crs::Ellipsoid;
use glam::DVec3;

use super::Placement;
use crate::crs::{Frame, Grids, Transform};

pub(super) struct Geocentric {
    to_wgs84: Transform,
    height_offset: f64,
    /// Why heights are not known to be above the ellipsoid, unless they are or the user has seen to it.
    lacks_geoid: Option<String>,
}

impl Geocentric {
    pub fn new(frame: &Frame, placement: &Placement) -> Result<Self> {
        let (grids, height_offset) = (Grids::new(placement.grids.as_deref())?, placement.height_offset);
        let by_geoid =
            (height_offset == 0.0).then(|| Transform::to_wgs84_ellipsoid(frame, &grids)).transpose()?;
        let (to_wgs84, lacks_geoid) = match by_geoid {
            Some(Ok(transform)) => (transform, None),
            other => (Transform::to_wgs84_with(frame, &grids)?, other.and_then(Result::err)),
        };
        Ok(Self { to_wgs84, height_offset, lacks_geoid })
    }

    /// The earth-centred position (EPSG:4978) of a position in the site.
    pub fn place(&self, position: [f64; 3]) -> Result<DVec3> {
        let [longitude, latitude, height] = self.to_wgs84.convert(position).with_context(|| {
            format!("{position:?} cannot be put on the earth; if the site's CRS is wrong, name it with --source-crs")
        })?;
        Ok(Ellipsoid::WGS84.cartesian([longitude, latitude, height + self.height_offset]))
    }

    pub fn notes(&self) -> Vec<String> {
        let heights = self.lacks_geoid.iter().map(|why| {
            format!(
                "heights are taken to be above the WGS 84 ellipsoid, which may be 100 m off, because {why}. \
                 Or give the geoid's height at the site with --height-offset"
            )
        });
        self.to_wgs84.caveat().map(String::from).into_iter().chain(heights).collect()
    }
}
