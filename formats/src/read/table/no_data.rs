//! The numbers that rasters and loggers write for a coordinate that has no value.
//!
//! No file declares them, and −9999 is a fair x in a local grid. So such a number counts as no value only where it
//! stands apart from all other values of its axis.

use std::ops::RangeInclusive;

use anyhow::Result;

use super::survey::Survey;
use super::{POSITION, Value};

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

/// The least gap that sets a value apart, and the gap that does so among heights however widely they range.
const GAPS: [f64; 2] = [100.0, 500.0];

fn listed(axis: usize) -> impl Iterator<Item = f64> {
    CUSTOMARY.into_iter().chain(CUSTOMARY_HEIGHTS.into_iter().filter(move |_| axis == 2))
}

fn is_customary(axis: usize, value: f64) -> bool {
    listed(axis).any(|it| it == value || f64::from(it as f32) == value)
        || HUGE.iter().any(|range| range.contains(&value.abs()))
}

/// Which rows of a table have a position.
#[derive(Clone, Debug)]
pub(super) struct Positions {
    /// The columns of x, y and z.
    pub columns: [usize; 3],
    /// On each axis, the least and the greatest value that are beyond suspicion.
    trusted: [[f64; 2]; 3],
}

/// Why a row has no position.
pub(super) enum Lack {
    NoNumber,
    NoData { axis: usize, value: f64 },
}

impl Positions {
    #[inline]
    pub fn of(&self, row: &[Value]) -> Result<[f64; 3], Lack> {
        let position = self.columns.map(|column| row[column].number().unwrap_or(f64::NAN));
        let is_trusted =
            |axis: usize| (self.trusted[axis][0]..=self.trusted[axis][1]).contains(&position[axis]);
        if (0..3).all(is_trusted) {
            return Ok(position);
        }
        if !position.iter().all(|value| value.is_finite()) {
            return Err(Lack::NoNumber);
        }
        match (0..3).find(|&axis| !is_trusted(axis) && is_customary(axis, position[axis])) {
            Some(axis) => Err(Lack::NoData { axis, value: position[axis] }),
            None => Ok(position),
        }
    }
}

/// Surveys a table without the rows that have a no-data value for a coordinate, and says what it made of those.
///
/// A value that stands apart is an end of its axis, so a table that has none is read only once.
pub(super) fn survey(
    columns: [usize; 3],
    read: impl Fn(Positions) -> Result<Survey>,
    notes: &mut Vec<String>,
) -> Result<Survey> {
    let all = read(Positions { columns, trusted: [[f64::MIN, f64::MAX]; 3] })?;
    if !(0..3).any(|axis| customary_end(&all, axis).is_some()) {
        return Ok(all);
    }
    let sure = read(Positions { columns, trusted: [[0.0; 2]; 3] })?;
    let trusted = std::array::from_fn(|axis| {
        let (low, high) = (sure.axes[axis].min, sure.axes[axis].max);
        let gap = (high - low).clamp(GAPS[0], if axis == 2 { GAPS[1] } else { f64::MAX });
        match axis {
            _ if sure.points > 0 => [low - gap, high + gap],
            // With no other row to go by, only x and y are given the benefit of the doubt.
            2 => [0.0; 2],
            _ => [-1e9, 1e9],
        }
    });
    let is_trusted = |axis: usize| listed(axis).any(|it| (trusted[axis][0]..=trusted[axis][1]).contains(&it));
    let survey = if (0..3).any(is_trusted) { read(Positions { columns, trusted })? } else { sure };

    if let Some((axis, value)) = survey.first_no_data {
        let value = if value.abs() < 1e10 { format!("{}", value as f32) } else { format!("{value:.1e}") };
        notes.push(format!(
            "{} of its {} records are left out, as they hold a customary no-data value such as {} = {value}",
            survey.no_data,
            survey.rows(),
            POSITION[axis]
        ));
    }
    if let Some(value) = customary_end(&survey, 2) {
        notes.push(format!(
            "its z reaches {value}, which often stands for no data, but lies near its other heights and is kept; \
             --where can leave it out"
        ));
    }
    Ok(survey)
}

fn customary_end(survey: &Survey, axis: usize) -> Option<f64> {
    [survey.axes[axis].min, survey.axes[axis].max].into_iter().find(|&end| is_customary(axis, end))
}
