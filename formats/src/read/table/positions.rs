//! Which rows of a table have a position, and not a blank or a customary no-data value.

use std::ops::RangeInclusive;

use super::Value;

#[rustfmt::skip]
const CUSTOMARY: [f64; 14] = [
    -9999.0, -9999.9, -9999.99, -9999.999, -99_999.0, -99_999.9, -99_999.99, -999_999.0, -9_999_999.0,
    -99_999_999.0, -32_767.0, -32_768.0, -2_147_483_647.0, -2_147_483_648.0,
];

/// These are customary for heights only.
const CUSTOMARY_HEIGHTS: [f64; 10] =
    [-999.0, -999.25, -999.9, -999.99, -999.999, 9999.0, 99_999.0, 999_999.0, 32_767.0, 65_535.0];

/// The limits of `f32` and `f64`, however they were rounded, and the blanks of Surfer and netCDF.
const HUGE: [RangeInclusive<f64>; 2] = [1e30..=3.5e38, 1.79e308..=f64::MAX];

pub(super) fn listed(axis: usize) -> impl Iterator<Item = f64> {
    CUSTOMARY.into_iter().chain(CUSTOMARY_HEIGHTS.into_iter().filter(move |_| axis == 2))
}

pub(super) fn is_customary(axis: usize, value: f64) -> bool {
    listed(axis).any(|it| it == value || f64::from(it as f32) == value)
        || HUGE.iter().any(|range| range.contains(&value.abs()))
}

/// Which rows of a table have a position.
#[derive(Clone, Debug)]
pub(super) struct Positions {
    /// The columns of x, y and z.
    pub columns: [usize; 3],
    /// On each axis, the least and the greatest value that are beyond suspicion.
    pub trusted: [[f64; 2]; 3],
}

/// Why a row has no position.
pub(super) enum NoPosition {
    NoNumber,
    NoData { axis: usize, value: f64 },
}

impl Positions {
    #[inline]
    pub fn of(&self, row: &[Value]) -> Result<[f64; 3], NoPosition> {
        let position = self.columns.map(|column| row[column].number().unwrap_or(f64::NAN));
        let is_trusted =
            |axis: usize| (self.trusted[axis][0]..=self.trusted[axis][1]).contains(&position[axis]);
        if (0..3).all(is_trusted) {
            return Ok(position);
        }
        if !position.iter().all(|value| value.is_finite()) {
            return Err(NoPosition::NoNumber);
        }
        match (0..3).find(|&axis| !is_trusted(axis) && is_customary(axis, position[axis])) {
            Some(axis) => Err(NoPosition::NoData { axis, value: position[axis] }),
            None => Ok(position),
        }
    }
}
