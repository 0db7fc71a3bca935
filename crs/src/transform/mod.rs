//! Converts positions from one CRS to another.
//!
//! PROJ chooses a transformation for each point, which tears a cloud where two areas of use meet. Here one is
//! chosen for a whole place, by the same ranking, and a note names it with its accuracy.

mod heights;
mod projector;
mod route;
mod shift;
mod stage;

use anyhow::{Context, Result, bail};
use glam::DVec2;

use self::heights::HeightChange;
pub(crate) use self::heights::NoGeoid;
pub(crate) use self::projector::Projector;
use self::shift::{DatumShift, Setting};
use self::stage::Stage;
use crate::ellipsoid::Geodetic;
use crate::grid::Grids;
use crate::helmert::Shift;
use crate::system::System;
use crate::vertical::Surface;

const WHERE_GRIDS_GO: &str = if cfg!(feature = "grids") {
    "get it from PROJ-data, and name its folder with --grids or PROJ_DATA"
} else {
    "the browser has none, but `clod build --crs` can use it"
};

/// A conversion between two coordinate reference systems.
///
/// x is east or longitude and y north or latitude, whatever order a registry gives them. Heights change their
/// datum where both systems name one, and otherwise only their unit and direction.
pub struct Transform {
    from: Projector,
    to: Projector,
    stages: Vec<Stage>,
    /// Where heights take another way than positions, by a datum that neither system is on.
    height_stages: Option<Vec<Stage>>,
    /// For places beyond the grids of `stages`.
    spare_stages: Option<Vec<Stage>>,
    method: Option<String>,
    caveat: Option<String>,
}

impl Transform {
    /// The best conversion that the grids allow for positions in `from`, of which the first is their middle.
    pub fn new(from: &System, to: &System, positions: &[[f64; 3]], grids: &Grids) -> Result<Self> {
        let projector = Projector::new(from)?;
        let places = places(&projector, positions);
        Self::at(projector, [from, to], Setting { places: &places, grids })
    }

    /// Shapes and tables reach far beyond a site, so this conversion for `positions` in it goes on where a grid ends.
    pub(crate) fn beyond_grids(
        [from, to]: [&System; 2],
        site: &System,
        positions: &[[f64; 3]],
        grids: &Grids,
    ) -> Result<Self> {
        let places = places(&Projector::new(site)?, positions);
        let mut transform = Self::at(Projector::new(from)?, [from, to], Setting { places: &places, grids })?;
        if transform.stages.iter().any(|stage| matches!(stage, Stage::DatumGrid { .. })) {
            let spare = Self::at(
                Projector::new(from)?,
                [from, to],
                Setting { places: &places, grids: &Grids::default() },
            );
            transform.spare_stages = spare.ok().map(|spare| spare.stages);
        }
        Ok(transform)
    }

    fn at(projector: Projector, [from, to]: [&System; 2], setting: Setting) -> Result<Self> {
        let target = Projector::new(to)?;
        let datums = from.datum().zip(to.datum()).context("a CRS has no datum")?;
        let surfaces = [from.surface(), to.surface()];
        let is_known = !surfaces.contains(&&Surface::Unknown);
        let has_ellipsoid = surfaces.contains(&&Surface::Ellipsoid);
        let changes_surface =
            from.has_other_vertical_datum(to) || (has_ellipsoid && surfaces[0] != surfaces[1] && is_known);
        if changes_surface && !is_known {
            bail!("the heights of {from} and {to} differ by a datum grid that clod does not know");
        }
        let change =
            changes_surface.then(|| HeightChange::new(surfaces, datums.into(), setting)).transpose()?;
        let (stages, height_stages, shifts, of_heights) = match change {
            Some(change) if has_ellipsoid => (change.stages, None, change.shifts, change.notes),
            change => {
                let moves_height = (has_ellipsoid && is_known) || from.is_geocentric() || to.is_geocentric();
                let mut shift = DatumShift::new(datums.0, datums.1, !moves_height, setting)?;
                let (height_stages, notes) = change.map(|it| (it.stages, it.notes)).unzip();
                (std::mem::take(&mut shift.stages), height_stages, vec![shift], notes.unwrap_or_default())
            }
        };
        let codes = shifts.iter().flat_map(|shift| &shift.codes).map(|code| format!("EPSG:{code}"));
        let grids = stages.iter().chain(height_stages.iter().flatten()).filter_map(Stage::grid_names);
        let method = joined(codes.chain(grids), ", ");
        let caveat = joined(shifts.into_iter().filter_map(|shift| shift.note).chain(of_heights), "; ");
        Ok(Self { from: projector, to: target, stages, height_stages, spare_stages: None, method, caveat })
    }

    /// Whether [`Self::new`] has any use for positions.
    pub fn depends_on_place(from: &System, to: &System) -> bool {
        from.surface() != to.surface()
            || from.datum().zip(to.datum()).is_some_and(|(from, to)| !from.is_same(to))
    }

    /// The codes of the transformations and the names of the grids that are used, if any are.
    pub fn method(&self) -> Option<&str> {
        self.method.as_deref()
    }

    /// The transformations that were chosen and how accurate they are, if the datums differ.
    pub fn caveat(&self) -> Option<&str> {
        self.caveat.as_deref()
    }

    /// The converted position, or why there is none.
    pub fn convert(&self, position: [f64; 3]) -> Result<[f64; 3]> {
        let start = self.from.geodetic(position).context("it is out of range")?;
        let mut place = stage::run(&self.stages, start)?;
        if let Some(stages) = &self.height_stages {
            place[2] = stage::run(stages, start)?[2];
        }
        self.to.position(place).context("it is out of range")
    }

    /// The converted position, or `None` if it lies outside what either system can show.
    pub fn apply(&self, position: [f64; 3]) -> Option<[f64; 3]> {
        self.convert(position).ok().or_else(|| {
            self.to.position(stage::run(self.spare_stages.as_ref()?, self.from.geodetic(position)?).ok()?)
        })
    }

    /// The same for a place on the map, at a height of zero.
    pub fn apply_flat(&self, at: DVec2) -> Option<DVec2> {
        self.apply([at.x, at.y, 0.0]).map(|[x, y, _]| DVec2::new(x, y))
    }
}

/// The best shift without a grid from a system to WGS 84.
pub(crate) fn single_shift(system: &System, positions: &[[f64; 3]]) -> Option<Shift> {
    let setting =
        Setting { places: &places(&Projector::new(system).ok()?, positions), grids: &Grids::default() };
    DatumShift::new(system.datum()?, listed(4326).ok()?.datum()?, true, setting).ok()?.as_one()
}

fn places(projector: &Projector, positions: &[[f64; 3]]) -> Vec<Geodetic> {
    positions.iter().filter_map(|&position| projector.geodetic(position)).collect()
}

pub(crate) fn listed(code: u32) -> Result<System> {
    System::of_code(code).with_context(|| format!("EPSG:{code} is not listed"))
}

fn joined(parts: impl Iterator<Item = String>, between: &str) -> Option<String> {
    parts.reduce(|all, part| all + between + &part)
}

fn metres(length: f64) -> String {
    format!("{} m", (length * 1000.0).round() / 1000.0)
}
