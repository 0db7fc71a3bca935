//! What the units of length in the header of a table make of a CRS.

use anyhow::{Result, ensure};
use clod_core::crs::{Length, Lengths};

use crate::system::{Shape, System};
use crate::unit::{self, FOOT, SURVEY_FOOT};
use crate::vertical::Vertical;

/// Metres in a unit, beside a CRS whose own unit has `near` of them.
fn metres(length: Length, near: f64) -> f64 {
    match length {
        Length::Metre => 1.0,
        Length::Millimetre => 0.001,
        Length::Centimetre => 0.01,
        Length::Kilometre => 1000.0,
        Length::AnyFoot if (near - FOOT).abs() < 1e-5 => near,
        Length::AnyFoot | Length::Foot => FOOT,
        Length::SurveyFoot => SURVEY_FOOT,
        Length::Yard => 0.9144,
        Length::Fathom => 1.8288,
    }
}

impl System {
    /// The system of a file that has units but no CRS. Metres need none.
    pub fn of_lengths(lengths: Lengths) -> Option<Self> {
        let unit = lengths.0[0].or(lengths.0[1]).map_or(1.0, |it| metres(it, 1.0));
        let system = Self::new(&format!("local grid ({})", unit::name(unit)), Shape::Unplaced, unit);
        lengths.0.iter().flatten().any(|&it| it != Length::Metre).then(|| system.with_z_in(lengths.0[2]))
    }

    /// This system with z in a header's unit. Other units of x and y would move the points, so they are refused.
    pub fn with_lengths(&self, lengths: Lengths) -> Result<Self> {
        let axes = if self.is_geocentric() { 3 } else { 2 };
        for (axis, length) in ["x", "y", "z"].into_iter().zip(lengths.0).take(axes) {
            let size = length.map_or(self.unit, |it| metres(it, self.unit));
            let [own, other] = [size, self.unit].map(unit::name);
            ensure!(
                unit::same(size, self.unit),
                "its header has {axis} in {own}, but {self} has it in {other}"
            );
        }
        Ok(self.with_z_in(lengths.0[2]))
    }

    /// Fails unless a header agrees with this system in all three axes.
    pub fn check_lengths(&self, lengths: Lengths) -> Result<()> {
        let [own, other] = [&self.with_lengths(lengths)?, self].map(Self::height_unit_name);
        ensure!(own == other, "its header has z in {own}, but {self} has it in {other}");
        Ok(())
    }

    fn with_z_in(&self, length: Option<Length>) -> Self {
        let old = self.height_unit();
        // Over US feet, a plain foot is one of those.
        let near = if old == 1.0 { self.unit } else { old };
        let Some(unit) = length.map(|it| metres(it, near)).filter(|&it| !unit::same(it, old)) else {
            return self.clone();
        };
        let vertical = self.vertical.as_ref().map(|it| it.measured(unit, it.is_depth));
        self.horizontal().with_vertical(vertical.unwrap_or_else(|| Vertical::in_unit(unit)))
    }
}
