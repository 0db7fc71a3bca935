//! From a site's coordinates to earth-centred ones.

use anyhow::{Context, Result};
use clod_core::space::Bounds;
use clod_crs::Ellipsoid;
use glam::{DMat3, DVec3};

use super::Placement;
use crate::crs::{Frame, Grids, Transform};

/// A box is at least this many metres from its middle to its faces: viewers mishandle flat ones.
const MARGIN: f64 = 0.01;

pub(super) struct Globe {
    to_wgs84: Transform,
    height_offset: f64,
    /// Why heights are not known to be above the ellipsoid, unless they are or the user has seen to it.
    lacks_geoid: Option<String>,
    /// East, north and up in the middle of the site. Boxes along the earth's own axes would be far too large.
    earth_from_upright: DMat3,
}

impl Globe {
    pub fn new(frame: &Frame, middle: [f64; 3], placement: &Placement) -> Result<Self> {
        let (grids, height_offset) = (Grids::new(placement.grids.as_deref())?, placement.height_offset);
        let by_geoid =
            (height_offset == 0.0).then(|| Transform::to_wgs84_ellipsoid(frame, &grids)).transpose()?;
        let (to_wgs84, lacks_geoid) = match by_geoid {
            Some(Ok(transform)) => (transform, None),
            other => (Transform::to_wgs84_with(frame, &grids)?, other.and_then(Result::err)),
        };
        let mut globe = Self { to_wgs84, height_offset, lacks_geoid, earth_from_upright: DMat3::IDENTITY };
        let up = globe.place(middle)?.normalize();
        let east = DVec3::Z.cross(up).normalize_or(DVec3::Y);
        globe.earth_from_upright = DMat3::from_cols(east, up.cross(east), up);
        Ok(globe)
    }

    /// The earth-centred position (EPSG:4978) of a position in the site.
    pub fn place(&self, position: [f64; 3]) -> Result<DVec3> {
        let [longitude, latitude, height] = self.to_wgs84.convert(position).with_context(|| {
            format!("{position:?} cannot be put on the earth; if the site's CRS is wrong, name it with --source-crs")
        })?;
        Ok(Ellipsoid::WGS84.cartesian([longitude, latitude, height + self.height_offset]))
    }

    /// The upright box around earth-centred positions.
    pub fn upright_bounds(&self, positions: &[DVec3]) -> Bounds {
        let upright_from_earth = self.earth_from_upright.transpose();
        Bounds::around(positions.iter().map(|&position| (upright_from_earth * position).to_array()))
    }

    /// The earth-centred middle of an upright box, to the millimetre.
    pub fn middle(&self, bounds: &Bounds) -> DVec3 {
        (self.earth_from_upright * DVec3::from(bounds.centre()) * 1000.0).round() / 1000.0
    }

    /// An upright box as 3D Tiles writes it: its middle and three half axes.
    pub fn box_of(&self, bounds: &Bounds) -> Vec<f64> {
        let half_axes =
            self.earth_from_upright * DMat3::from_diagonal(DVec3::from(bounds.size()) / 2.0 + MARGIN);
        let half_axes = half_axes.to_cols_array().map(|number| (number * 1e6).round() / 1e6);
        [&self.middle(bounds).to_array()[..], &half_axes].concat()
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
