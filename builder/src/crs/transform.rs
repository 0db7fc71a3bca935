//! Converts positions from one CRS to another.

use anyhow::{Context, Result, anyhow, ensure};
use proj4rs::Proj;

use super::Frame;
use super::datum::Datum;
use super::system::{Shape, System};
use super::unit::DEGREE;

/// A position in an earth-centred system that is further than this from the surface, in metres, is mislabelled.
const MAX_HEIGHT: f64 = 100_000.0;

/// A conversion between two coordinate reference systems.
///
/// x is east or longitude and y north or latitude, whatever order a registry gives them. Heights change their
/// unit but not their datum: no geoid is applied.
pub struct Transform {
    from: End,
    to: End,
    caveat: Option<String>,
}

struct End {
    proj: Proj,
    /// What turns coordinates into those that `proj` takes: radians for angles, metres for heights.
    factors: [f64; 3],
}

impl End {
    fn new(system: &System, shifted: bool) -> Result<Self> {
        let datum =
            system.datum().with_context(|| format!("clod does not know where {system} lies on the earth"))?;
        let definition = system.to_proj(shifted).with_context(|| {
            format!(
                "the datum {} can only be converted with a datum grid, which is lacking: convert the files \
                 with PDAL, or give their CRS as a PROJ string with +towgs84",
                datum.name
            )
        })?;
        let proj =
            Proj::from_proj_string(&definition).map_err(|error| anyhow!("cannot use {system}: {error}"))?;
        let factors = match system.shape {
            Shape::Geographic(_) => [system.unit, system.unit, system.height_unit()],
            Shape::Geocentric(_) => [1.0; 3],
            _ => [1.0, 1.0, system.height_unit()],
        };
        Ok(Self { proj, factors })
    }
}

impl Transform {
    /// From a site's coordinates to longitude and latitude on WGS 84, in degrees, and height in metres.
    pub fn to_wgs84(frame: &Frame) -> Result<Self> {
        Self::new(&placed(frame)?, &wgs84())
    }

    /// The inverse of [`Self::to_wgs84`].
    pub fn from_wgs84(frame: &Frame) -> Result<Self> {
        Self::new(&wgs84(), &placed(frame)?)
    }

    /// From x and y in one frame to those in another. Heights are not converted.
    pub fn between(from: &Frame, to: &Frame) -> Result<Self> {
        let [from, to] = [placed(from)?, placed(to)?].map(|mut system| {
            system.vertical = None;
            system
        });
        Self::new(&from, &to)
    }

    pub(super) fn new(from: &System, to: &System) -> Result<Self> {
        ensure!(
            !from.has_other_vertical_datum(to),
            "the heights of {from} and {to} differ by a datum grid (a geoid), which is lacking"
        );
        let datums = from.datum().zip(to.datum()).filter(|(from, to)| !from.is_same(to));
        let caveat = datums.map(|(from, to)| {
            let [from, to] = [from, to].map(|datum| datum.name.replace('_', " "));
            format!(
                "a datum grid from {from} to {to} is lacking, so one shift serves for the whole area: \
                 positions can differ from an official transformation by a metre or two"
            )
        });
        Ok(Self { from: End::new(from, datums.is_some())?, to: End::new(to, datums.is_some())?, caveat })
    }

    /// What limits the accuracy, if anything does.
    pub fn caveat(&self) -> Option<&str> {
        self.caveat.as_deref()
    }

    /// The converted position, or `None` if it lies outside what either system can show.
    pub fn apply(&self, position: [f64; 3]) -> Option<[f64; 3]> {
        let [x, y, z] = std::array::from_fn(|axis| position[axis] * self.from.factors[axis]);
        let (from, to) = (&self.from.proj, &self.to.proj);
        if from.is_latlong() && (x.abs() > 360.0 * DEGREE || y.abs() > 90.0 * DEGREE) {
            return None;
        }
        let mut point = (x, y, z);
        proj4rs::transform::transform(from, to, &mut point).ok()?;
        let height = if from.is_geocent() || to.is_geocent() { point.2 } else { z };
        let is_mislabelled = from.is_geocent() && !to.is_geocent() && height.abs() > MAX_HEIGHT;
        let result: [f64; 3] =
            std::array::from_fn(|axis| [point.0, point.1, height][axis] / self.to.factors[axis]);
        (result.iter().all(|coordinate| coordinate.is_finite()) && !is_mislabelled).then_some(result)
    }
}

fn placed(frame: &Frame) -> Result<System> {
    System::of_frame(frame)?.context("the site has no CRS: build it with --source-crs")
}

fn wgs84() -> System {
    let ellipsoid = Datum::on_ellipsoid(6378137.0, 298.257223563);
    let datum = Datum {
        name: "WGS 84".into(),
        code: Some(Datum::WGS84_CODE),
        stated_shift: Some([0.0; 7]),
        ..ellipsoid
    };
    System::new("WGS 84", Shape::Geographic(datum), DEGREE)
}
