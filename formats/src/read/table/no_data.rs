//! The numbers that rasters and loggers write for a coordinate that has no value.
//!
//! No file declares them, and −9999 is a fair x in a local grid. So such a number counts as no value only where it
//! stands apart from all other values of its axis.

use anyhow::Result;

use super::POSITION;
use super::positions::{Positions, is_customary, listed};
use super::statistics::Statistics;

/// The least gap that sets a value apart, and the gap that does so among heights however widely they range.
const GAPS: [f64; 2] = [100.0, 500.0];

/// The statistics of a table without the rows that have a no-data value for a coordinate. Notes tell of those.
///
/// A value that stands apart is an end of its axis, so a table that has none is read only once.
pub(super) fn statistics_without(
    columns: [usize; 3],
    read: impl Fn(Positions) -> Result<Statistics>,
    notes: &mut Vec<String>,
) -> Result<Statistics> {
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
    let statistics = if (0..3).any(is_trusted) { read(Positions { columns, trusted })? } else { sure };

    if let Some((axis, value)) = statistics.first_no_data {
        let value = if value.abs() < 1e10 { format!("{}", value as f32) } else { format!("{value:.1e}") };
        notes.push(format!(
            "{} of its {} records are left out, as they hold a customary no-data value such as {} = {value}",
            statistics.no_data,
            statistics.rows(),
            POSITION[axis]
        ));
    }
    if let Some(value) = customary_end(&statistics, 2) {
        notes.push(format!(
            "its z reaches {value}, which often stands for no data, but lies near its other heights and is kept; \
             --where can leave it out"
        ));
    }
    Ok(statistics)
}

fn customary_end(statistics: &Statistics, axis: usize) -> Option<f64> {
    [statistics.axes[axis].min, statistics.axes[axis].max].into_iter().find(|&end| is_customary(axis, end))
}
