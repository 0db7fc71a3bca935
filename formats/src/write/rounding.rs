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

/// The least of 1, 2 and 5 times a power of ten that is at least `least`.
pub fn round_step(least: f64) -> f64 {
    let exponent = least.log10().floor() as i32;
    // Dividing gives the number nearest to a decimal fraction, which multiplying by one does not.
    let scaled = |factor: f64| factor * 10f64.powi(exponent.max(0)) / 10f64.powi(-exponent.min(0));
    [1.0, 2.0, 5.0].map(scaled).into_iter().find(|&step| step >= least).unwrap_or(scaled(10.0))
}

/// The multiples of a [round step](round_step) in a range, each with its text.
pub fn round_values([low, high]: [f64; 2], step: f64) -> impl Iterator<Item = (f64, String)> {
    let decimals = (-step.log10() - 1e-9).ceil() as usize;
    let multiples = (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
    multiples.map(move |it| it as f64 * step).map(move |value| (value, format!("{value:.decimals$}")))
}

fn rounded_to(value: f64, steps: f64) -> f64 {
    // Adding zero drops the sign of −0. Numbers too large to scale are whole already.
    Some((value * steps).round() / steps + 0.0).filter(|it| it.is_finite()).unwrap_or(value)
}
