//! Numbers for text files.

use clod_core::space::Units;

/// Rounds coordinates to a micrometre or less, which hides the noise of binary fractions in text.
#[derive(Clone, Copy)]
pub struct Rounding([f64; 3]);

impl Rounding {
    /// For longitude, latitude and metres.
    pub const DEGREES: Self = Self([1e12, 1e12, 1e6]);

    /// For coordinates in these units.
    pub fn new(units: Units) -> Self {
        Self(units.0.map(|metres| 10f64.powi(6 + metres.log10().ceil() as i32)))
    }

    /// A position, rounded.
    pub fn position(self, position: [f64; 3]) -> [f64; 3] {
        std::array::from_fn(|axis| rounded_to(position[axis], self.0[axis]))
    }
}

/// A measure to six decimals.
pub fn rounded(value: f64) -> f64 {
    rounded_to(value, 1e6)
}

fn rounded_to(value: f64, steps: f64) -> f64 {
    // Adding zero drops the sign of −0. Numbers too large to scale are whole already.
    Some((value * steps).round() / steps + 0.0).filter(|it| it.is_finite()).unwrap_or(value)
}
