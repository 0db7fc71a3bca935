//! The units of length that the header of a table gives its coordinates, and what they make of a CRS.

use anyhow::{Result, ensure};

use crate::system::{Shape, System};
use crate::unit::{self, FOOT, SURVEY_FOOT};
use crate::vertical::Vertical;

/// A unit as a header names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Length {
    Metre,
    Millimetre,
    Centimetre,
    Kilometre,
    /// Whichever foot the CRS has, and else the international one.
    AnyFoot,
    Foot,
    SurveyFoot,
    Yard,
    Fathom,
}

impl Length {
    /// Metres in this unit, beside a CRS whose own unit has `near` of them.
    fn size(self, near: f64) -> f64 {
        match self {
            Self::Metre => 1.0,
            Self::Millimetre => 0.001,
            Self::Centimetre => 0.01,
            Self::Kilometre => 1000.0,
            Self::AnyFoot if (near - FOOT).abs() < 1e-5 => near,
            Self::AnyFoot | Self::Foot => FOOT,
            Self::SurveyFoot => SURVEY_FOOT,
            Self::Yard => 0.9144,
            Self::Fathom => 1.8288,
        }
    }
}

/// The units of x, y and z, as far as they are named.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Lengths(pub [Option<Length>; 3]);

impl Lengths {
    /// The system of a file that lies in no CRS. Metres need none.
    pub fn alone(self) -> Option<System> {
        let unit = self.0[0].or(self.0[1]).map_or(1.0, |it| it.size(1.0));
        let system = System::new(&format!("local grid ({})", unit::name(unit)), Shape::Unplaced, unit);
        self.0.iter().flatten().any(|&it| it != Length::Metre).then(|| self.with_heights(&system))
    }

    /// A system with z in the header's unit. Other units of x and y would move the points, so they are refused.
    pub fn applied_to(self, system: &System) -> Result<System> {
        let axes = if system.is_geocentric() { 3 } else { 2 };
        for (axis, length) in ["x", "y", "z"].into_iter().zip(self.0).take(axes) {
            let size = length.map_or(system.unit, |it| it.size(system.unit));
            let [own, other] = [size, system.unit].map(unit::name);
            ensure!(
                unit::same(size, system.unit),
                "its header has {axis} in {own}, but {system} has it in {other}"
            );
        }
        Ok(self.with_heights(system))
    }

    /// Fails unless the header agrees with a system in all three axes.
    pub fn check(self, system: &System) -> Result<()> {
        let [own, other] = [&self.applied_to(system)?, system].map(System::height_unit_name);
        ensure!(own == other, "its header has z in {own}, but {system} has it in {other}");
        Ok(())
    }

    fn with_heights(self, system: &System) -> System {
        let old = system.height_unit();
        // Over US feet, a plain foot is one of those.
        let near = if old == 1.0 { system.unit } else { old };
        let Some(unit) = self.0[2].map(|it| it.size(near)).filter(|&it| !unit::same(it, old)) else {
            return system.clone();
        };
        let vertical = system.vertical.as_ref().map(|it| it.measured(unit, it.is_depth));
        system.horizontal().with_vertical(vertical.unwrap_or_else(|| Vertical::in_unit(unit)))
    }
}
