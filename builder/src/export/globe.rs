//! From a site's coordinates to earth-centred ones.

use anyhow::{Context, Result};
use clod_core::space::Bounds;
use glam::{DMat3, DVec3};

use crate::crs::{Frame, Transform};

const WGS84_RADIUS: f64 = 6_378_137.0;
const WGS84_FLATTENING: f64 = 1.0 / 298.257_223_563;

/// A box is at least this many metres from its middle to its faces: viewers mishandle flat ones.
const MARGIN: f64 = 0.01;

pub(super) struct Globe {
    to_wgs84: Transform,
    height_offset: f64,
    /// East, north and up in the middle of the site. Boxes along the earth's own axes would be far too large.
    earth_from_upright: DMat3,
}

impl Globe {
    pub fn new(frame: &Frame, middle: [f64; 3], height_offset: f64) -> Result<Self> {
        let mut globe = Self {
            to_wgs84: Transform::to_wgs84(frame)?,
            height_offset,
            earth_from_upright: DMat3::IDENTITY,
        };
        let up = globe.place(middle)?.normalize();
        let east = DVec3::Z.cross(up).normalize_or(DVec3::Y);
        globe.earth_from_upright = DMat3::from_cols(east, up.cross(east), up);
        Ok(globe)
    }

    /// The earth-centred position (EPSG:4978) of a position in the site.
    pub fn place(&self, position: [f64; 3]) -> Result<DVec3> {
        let place = self.to_wgs84.apply(position);
        let [longitude, latitude, height] = place.with_context(|| {
            format!(
                "{position:?} is not on the earth in the site's CRS; name the right one with --source-crs"
            )
        })?;
        let eccentricity_squared = WGS84_FLATTENING * (2.0 - WGS84_FLATTENING);
        let ((sin_lon, cos_lon), (sin_lat, cos_lat)) =
            (longitude.to_radians().sin_cos(), latitude.to_radians().sin_cos());
        let across = WGS84_RADIUS / (1.0 - eccentricity_squared * sin_lat * sin_lat).sqrt();
        let up = DVec3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat);
        Ok(up * (across + height + self.height_offset) - DVec3::Z * (eccentricity_squared * across * sin_lat))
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
        let heights = "heights are taken to be above the WGS 84 ellipsoid; if they are above sea level, \
                       give the geoid's height there with --height-offset";
        let heights = (self.height_offset == 0.0).then_some(heights);
        self.to_wgs84.caveat().into_iter().chain(heights).map(String::from).collect()
    }
}
