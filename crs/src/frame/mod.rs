//! The CRS of a site, and how long its units are on the ground.

mod record;
mod transforms;

use anyhow::{Context, Result, bail};
use clod_core::crs::Crs;
use clod_core::format::Manifest;
use clod_core::space::{Bounds, Units};

use crate::system::{Shape, System};
use crate::transform::Projector;
use crate::unit;
use crate::vertical::Vertical;

/// The CRS of a site and the lengths of its units.
#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    /// The CRS, if any input or option names one.
    pub crs: Option<Crs>,
    /// Metres in one unit of each axis.
    pub units: Units,
    /// Where most points lie, if that is known. Transformations are chosen for this place.
    pub extent: Option<Bounds>,
}

impl Default for Frame {
    /// Metres, and no place on the earth.
    fn default() -> Self {
        Self { crs: None, units: Units::METRES, extent: None }
    }
}

impl From<&Manifest> for Frame {
    fn from(manifest: &Manifest) -> Self {
        let extent = Some(manifest.frame()).filter(|bounds| bounds.min[0] <= bounds.max[0]);
        Self { crs: manifest.crs.clone(), units: manifest.units, extent }
    }
}

impl Frame {
    /// The frame of EPSG codes, well-known text or a PROJ string. Units that vary with latitude are those at the
    /// equator.
    pub fn named(crs: &str) -> Result<Self> {
        Ok(Self::of(&System::parse(crs)?, None))
    }

    /// The frame of a system, for points around a position.
    pub fn of(system: &System, position: Option<[f64; 3]>) -> Self {
        let local = position.filter(|_| system.has_varying_scale()).and_then(|at| on_the_ground(system, at));
        let [x, y] = local.unwrap_or([system.rough_units()[0]; 2]);
        let units = Units([x, y, system.height_unit()]);
        // Programs pair a site's code with its units, so the code stays the declared one. The text says all.
        let crs = Crs { code: system.declared_codes(), ..system.to_crs(position.as_slice()) };
        Self { crs: Some(crs), units, extent: None }
    }

    /// The EPSG code of the horizontal system.
    pub fn epsg_code(&self) -> Option<u32> {
        self.system()?.code
    }

    /// The EPSG code of the vertical system.
    pub fn vertical_code(&self) -> Option<u32> {
        self.system()?.vertical?.code
    }

    /// The CRS for people, with the code that fits its units.
    pub fn in_words(&self) -> Option<String> {
        self.system().map(|system| system.to_string())
    }

    /// The CRS on one line. A site's own record may name the code of a system in other units.
    pub fn definition(&self) -> Option<String> {
        self.system()?.to_crs(&[]).shortest_definition()
    }

    /// The same frame for values that are no heights.
    pub fn horizontal(&self) -> Self {
        Self { crs: self.system().map(|system| system.horizontal().to_crs(&[])), ..self.clone() }
    }

    /// The unit of x and y in words, where the CRS tells it.
    pub fn unit_name(&self) -> Option<String> {
        Some(unit::name(self.system()?.unit))
    }

    /// The unit of z in words, where the CRS tells it.
    pub fn height_unit_name(&self) -> Option<String> {
        Some(self.system()?.height_unit_name())
    }

    /// Whether z grows downwards.
    pub fn has_depths(&self) -> bool {
        self.system().is_some_and(|system| system.has_depths())
    }

    pub(crate) fn system(&self) -> Option<System> {
        System::of_frame(self).ok()?
    }

    /// The middle and the corners of the extent.
    pub(crate) fn place(&self) -> Vec<[f64; 3]> {
        self.extent.iter().flat_map(|it| [it.centre()].into_iter().chain(it.corners())).collect()
    }
}

impl System {
    /// The system of an existing site.
    pub fn of_frame(frame: &Frame) -> Result<Option<Self>> {
        let Some(crs) = &frame.crs else { return Ok(None) };
        let codes = crs.code.iter().flat_map(|code| code.trim_start_matches("EPSG:").split('+'));
        let mut codes = codes.filter_map(|code| code.parse().ok());
        Ok(Some(match (&crs.wkt, codes.next()) {
            (Some(wkt), _) => Self::from_wkt(wkt).context("the site's CRS cannot be read")?,
            (None, Some(code)) => {
                let [unit, _, height_unit] = frame.units.0;
                let listed = Self::of_code(code).filter(|it| it.is_geographic() || unit::same(it.unit, unit));
                let vertical = codes.next().map(|code| Vertical::stated(code, Some(height_unit)));
                let horizontal = listed.unwrap_or_else(|| Self::unlisted(code, Some(unit)));
                horizontal.with_vertical(vertical.unwrap_or(Vertical::in_unit(height_unit)))
            }
            (None, None) => bail!("the site's CRS, {}, has no definition", crs.name),
        }))
    }

    /// Whether the length of a unit depends on the latitude, as for degrees and Mercator.
    fn has_varying_scale(&self) -> bool {
        self.is_geographic() || matches!(&self.shape, Shape::Projected(_, map) if map.is_cylindrical())
    }

    /// Metres in a unit of each axis, at the equator.
    pub fn rough_units(&self) -> [f64; 3] {
        let radius = self.datum().filter(|_| self.is_geographic()).map_or(1.0, |it| it.ellipsoid.radius);
        [radius * self.unit, radius * self.unit, self.height_unit()]
    }
}

/// Metres in a unit of x and y. The place is rounded, so that they do not hang on which point was asked about.
fn on_the_ground(system: &System, position: [f64; 3]) -> Option<[f64; 2]> {
    const STEP: f64 = 0.01;
    let projector = Projector::new(system).ok()?;
    let [longitude, latitude, _] = projector.geodetic(position)?;
    let longitude = longitude.round().clamp(-179.0, 179.0);
    let latitude = ((latitude / STEP).round() * STEP).clamp(-89.9, 89.9);

    let low = projector.position([longitude - STEP / 2.0, latitude - STEP / 2.0, 0.0])?;
    let high = projector.position([longitude + STEP / 2.0, latitude + STEP / 2.0, 0.0])?;
    let metres = system.datum()?.ellipsoid.degree_lengths(latitude);
    // Seven digits are the same on every machine, which the last ones of a sine are not.
    let length =
        |axis: usize| format!("{:.6e}", metres[axis] * STEP / (high[axis] - low[axis]).abs()).parse().ok();
    Some([length(0)?, length(1)?])
        .filter(|lengths: &[f64; 2]| lengths.iter().all(|length| length.is_normal()))
}
