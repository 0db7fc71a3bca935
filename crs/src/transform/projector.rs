//! Between the coordinates of one system and longitude, latitude and height on its own datum.

use anyhow::{Context, Result, anyhow};
use glam::DVec3;
use proj_core::{CrsDef, DatumToWgs84, GeographicCrsDef, LinearUnit, ProjectedCrsDef, ProjectionMethod};
use proj4rs::Proj;

use crate::ellipsoid::{Ellipsoid, Geodetic};
use crate::projection::Projection;
use crate::system::{Shape, System};
use crate::unit::DEGREE;

/// A position in an earth-centred system that is further than this from the surface, in metres, is mislabelled.
const MAX_HEIGHT: f64 = 100_000.0;

pub(crate) struct Projector {
    map: Map,
    /// Metres or degrees in a unit of each axis. That of a depth is negative.
    units: DVec3,
    axes: &'static str,
    meridian: f64,
}

enum Map {
    Geographic,
    Geocentric(Ellipsoid),
    /// The projection, and longitude and latitude on its ellipsoid.
    Common(Box<[Proj; 2]>),
    /// Forwards and backwards, for the methods that `proj4rs` lacks.
    Rare(Box<[proj_core::Transform; 2]>),
}

impl Projector {
    pub fn new(system: &System) -> Result<Self> {
        let datum =
            system.datum().with_context(|| format!("clod does not know where {system} lies on the earth"))?;
        let (map, unit, axes) = match &system.shape {
            Shape::Projected(_, projection) => {
                let map = Map::new(&projection.upright(), datum.ellipsoid);
                (map.with_context(|| format!("cannot use {system}"))?, system.unit, projection.axes())
            }
            Shape::Geocentric(_) => (Map::Geocentric(datum.ellipsoid), system.unit, "enu"),
            _ => (Map::Geographic, system.unit / DEGREE, "enu"),
        };
        let height_unit = system.height_unit() * if system.has_depths() { -1.0 } else { 1.0 };
        Ok(Self { map, units: DVec3::new(unit, unit, height_unit), axes, meridian: datum.meridian })
    }

    pub fn geodetic(&self, position: [f64; 3]) -> Option<Geodetic> {
        let scaled = DVec3::from(position) * self.units;
        let (x, y) = self.turned(scaled.x, scaled.y);
        let (longitude, latitude) = match &self.map {
            Map::Geographic => Some((x, y)).filter(|_| x.abs() <= 360.0)?,
            Map::Geocentric(ellipsoid) => {
                return Some(ellipsoid.geodetic(scaled)).filter(|it| it[2].abs() <= MAX_HEIGHT);
            }
            Map::Common(pair) => {
                let (longitude, latitude) = proj4rs::adaptors::transform_xy(&pair[0], &pair[1], x, y).ok()?;
                (longitude.to_degrees(), latitude.to_degrees())
            }
            Map::Rare(pair) => pair[1].convert((x, y)).ok()?,
        };
        (longitude.is_finite() && latitude.abs() <= 90.0).then_some([
            longitude + self.meridian,
            latitude,
            scaled.z,
        ])
    }

    pub fn position(&self, place: Geodetic) -> Option<[f64; 3]> {
        let [longitude, latitude, height] = place;
        let longitude = longitude - self.meridian;
        let longitude =
            if longitude.abs() > 180.0 { longitude - 360f64.copysign(longitude) } else { longitude };
        let (x, y) = match &self.map {
            Map::Geographic => (longitude, latitude),
            Map::Geocentric(ellipsoid) => return Some((ellipsoid.cartesian(place) / self.units).into()),
            Map::Common(pair) => proj4rs::adaptors::transform_xy(
                &pair[1],
                &pair[0],
                longitude.to_radians(),
                latitude.to_radians(),
            )
            .ok()?,
            Map::Rare(pair) => pair[0].convert((longitude, latitude)).ok()?,
        };
        let (x, y) = self.turned(x, y);
        Some(DVec3::new(x, y, height) / self.units).filter(|it| it.is_finite()).map(Into::into)
    }

    /// Between the system's axes and east and north, either way.
    fn turned(&self, x: f64, y: f64) -> (f64, f64) {
        match self.axes {
            "wsu" => (-x, -y),
            "swu" => (-y, -x),
            _ => (x, y),
        }
    }
}

impl Map {
    fn new(projection: &Projection, ellipsoid: Ellipsoid) -> Result<Self> {
        if let Some(method) = rare_method(projection) {
            let figure = proj_core::Ellipsoid::from_a_rf(ellipsoid.radius, ellipsoid.inverse_flattening)?;
            let datum = proj_core::Datum::new(figure, DatumToWgs84::Identity)?;
            let degrees = CrsDef::Geographic(GeographicCrsDef::new(0, datum.clone(), ""));
            let map = CrsDef::Projected(ProjectedCrsDef::new(0, datum, method, LinearUnit::metre(), ""));
            let forward = proj_core::Transform::from_crs_defs(&degrees, &map)?;
            let backward = forward.inverse()?;
            return Ok(Self::Rare(Box::new([forward, backward])));
        }
        let sphere = Ellipsoid { inverse_flattening: 0.0, ..ellipsoid };
        let figure = if projection.is_web_mercator() { sphere } else { ellipsoid }.to_proj();
        let parse = |name: &str| {
            Proj::from_proj_string(&format!("{name}{figure}")).map_err(|error| anyhow!("{error}"))
        };
        Ok(Self::Common(Box::new([parse(&projection.to_proj())?, parse("+proj=longlat")?])))
    }
}

fn rare_method(projection: &Projection) -> Option<ProjectionMethod> {
    let [lon0, lat0, k0, false_easting, false_northing, alpha, h0] =
        ["lon_0", "lat_0", "k", "x_0", "y_0", "alpha", "h_0"].map(|key| projection.value(key));
    Some(match projection.name() {
        "col_urban" => ProjectionMethod::ColombiaUrban { lon0, lat0, h0, false_easting, false_northing },
        "labrd" => ProjectionMethod::LabordeObliqueMercator {
            lon0,
            lat0,
            azimuth: alpha,
            k0,
            false_easting,
            false_northing,
        },
        "mod_krovak" => ProjectionMethod::KrovakModifiedNorthOrientated {
            lon0,
            lat0,
            co_latitude_cone_axis: alpha,
            lat_pseudo_standard_parallel: 78.5,
            k0,
            false_easting,
            false_northing,
        },
        _ => return None,
    })
}
