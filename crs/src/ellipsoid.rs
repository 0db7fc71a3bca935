//! The figure of the earth, and earth-centred coordinates.

use glam::{DVec2, DVec3};

/// Longitude from Greenwich and latitude in degrees, and a height in metres.
pub(crate) type Geodetic = [f64; 3];

/// An ellipsoid of revolution.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ellipsoid {
    /// The semi-major axis in metres.
    pub(crate) radius: f64,
    /// Zero for a sphere.
    pub(crate) inverse_flattening: f64,
}

impl Ellipsoid {
    /// The ellipsoid of GPS.
    pub const WGS84: Self = Self { radius: 6_378_137.0, inverse_flattening: 298.257_223_563 };

    pub(crate) fn with_axes(major: f64, minor: f64) -> Self {
        Self { radius: major, inverse_flattening: if major == minor { 0.0 } else { major / (major - minor) } }
    }

    /// Whether the two agree but for their digits. GRS 80 and WGS 84 do.
    pub(crate) fn is_same(self, other: Self) -> bool {
        (self.radius - other.radius).abs() < 0.01
            && (self.inverse_flattening - other.inverse_flattening).abs() < 1e-4
    }

    /// Its terms of a PROJ string, after a space.
    pub(crate) fn to_proj(self) -> String {
        let Self { radius, inverse_flattening } = self;
        match inverse_flattening {
            0.0 => format!(" +a={radius} +b={radius}"),
            _ => format!(" +a={radius} +rf={inverse_flattening}"),
        }
    }

    fn eccentricity_squared(self) -> f64 {
        let flattening = if self.inverse_flattening == 0.0 { 0.0 } else { self.inverse_flattening.recip() };
        flattening * (2.0 - flattening)
    }

    /// The radius of curvature from west to east, where the latitude has this sine.
    fn prime_vertical(self, sine: f64) -> f64 {
        self.radius / (1.0 - self.eccentricity_squared() * sine * sine).sqrt()
    }

    /// Metres in one degree of longitude and of latitude, at a latitude in degrees.
    pub(crate) fn degree_lengths(self, latitude: f64) -> [f64; 2] {
        let (sine, cosine) = latitude.to_radians().sin_cos();
        let across = self.prime_vertical(sine);
        let along = across.powi(3) * (1.0 - self.eccentricity_squared()) / self.radius.powi(2);
        [across * cosine, along].map(f64::to_radians)
    }

    /// The earth-centred position of a longitude and latitude in degrees, with a height in metres.
    pub fn cartesian(self, [longitude, latitude, height]: [f64; 3]) -> DVec3 {
        let (sine, cosine) = latitude.to_radians().sin_cos();
        let across = self.prime_vertical(sine);
        let up = (DVec2::from_angle(longitude.to_radians()) * cosine).extend(sine);
        up * (across + height) - DVec3::Z * (self.eccentricity_squared() * across * sine)
    }

    /// The inverse of [`Self::cartesian`], by Bowring's formula: good to a micrometre near the surface.
    pub(crate) fn geodetic(self, position: DVec3) -> Geodetic {
        let squared = self.eccentricity_squared();
        let (major, minor) = (self.radius, self.radius * (1.0 - squared).sqrt());
        let from_axis = position.truncate().length();
        let reduced = DVec2::new(from_axis * minor, position.z * major).normalize();
        let normal = DVec2::new(
            from_axis - squared * major * reduced.x.powi(3),
            position.z + squared / (1.0 - squared) * minor * reduced.y.powi(3),
        )
        .normalize();
        let height =
            normal.dot(DVec2::new(from_axis, position.z)) - major * major / self.prime_vertical(normal.y);
        [position.y.atan2(position.x).to_degrees(), normal.to_angle().to_degrees(), height]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn earth_centred_positions_come_back() {
        for place in [[4.36, 52.01, 44.0], [-179.9, -77.8, 8848.0], [0.0, 90.0, -11000.0], [90.0, 0.0, 0.0]] {
            let position = Ellipsoid::WGS84.cartesian(place);
            assert!(
                Ellipsoid::WGS84.cartesian(Ellipsoid::WGS84.geodetic(position)).distance(position) < 1e-5
            );
        }
        assert!((Ellipsoid::WGS84.cartesian([0.0, 90.0, 0.0]).z - 6_356_752.314_245).abs() < 1e-6);
    }
}
