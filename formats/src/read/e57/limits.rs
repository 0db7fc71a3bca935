//! The darkest and the brightest that each scan's colour and intensity can be.
//!
//! Scans in one file can come from different scanners. Where their limits differ, each is stretched over 16 bits
//! by its own. Many writers give the extremes of the data as limits, which is no reason to stretch anything.

use e57::{PointCloud, RecordDataType, RecordName as Name, RecordValue};

use super::fields::value;

pub(super) type Limits = [f64; 2];

/// Full brightness of fractions, and of 8, 10, 12, 14 and 16 bits.
const DEPTHS: [f64; 6] = [1.0, 255.0, 1023.0, 4095.0, 16383.0, 65535.0];

/// Limits that each cover this much of all are taken for one scale.
const ALIKE: f64 = 0.9;

pub(super) const COLOURS: [Name; 3] = [Name::ColorRed, Name::ColorGreen, Name::ColorBlue];

/// The limits of a scan's intensity, if it states any.
pub(super) fn intensity(scan: &PointCloud) -> Option<Limits> {
    let kind = kind_of(scan, &Name::Intensity)?;
    let stated =
        scan.intensity_limits.as_ref().and_then(|it| pair(&it.intensity_min, &it.intensity_max, kind));
    stated.or_else(|| of_type(kind))
}

/// The limits of a scan's colour, if it states any.
pub(super) fn colour(scan: &PointCloud) -> Option<Limits> {
    let maxima = [stated_colour(scan), kind_of(scan, &Name::ColorRed).and_then(of_type)]
        .map(|it| it.map(|[_, max]| max));
    let full = maxima.into_iter().flatten().find(|max| DEPTHS.contains(max));
    Some([0.0, full.or_else(|| maxima[0].or(maxima[1]).map(depth_above))?])
}

/// Full brightness, if colour is stated to have 10, 12 or 14 bits, which its values alone would not tell.
pub(super) fn odd_colour_depth(scan: &PointCloud) -> Option<f64> {
    stated_colour(scan).map(|[_, max]| max).filter(|max| DEPTHS[2..5].contains(max))
}

/// The limits to assume of values between these extremes.
pub(super) fn around([min, max]: Limits) -> Limits {
    if min >= 0.0 { [0.0, depth_above(max)] } else { [min, max.max(0.0)] }
}

pub(super) fn union(all: &[Option<Limits>]) -> Option<Limits> {
    all.iter().flatten().copied().reduce(|[min, max], [low, high]| [min.min(low), max.max(high)])
}

pub(super) fn differ(all: &[Option<Limits>]) -> bool {
    union(all)
        .is_some_and(|[min, max]| all.iter().flatten().any(|[low, high]| high - low < ALIKE * (max - min)))
}

pub(super) fn kind_of<'a>(scan: &'a PointCloud, name: &Name) -> Option<&'a RecordDataType> {
    scan.prototype.iter().find(|record| record.name == *name).map(|record| &record.data_type)
}

fn depth_above(max: f64) -> f64 {
    DEPTHS.into_iter().find(|&depth| depth >= max).unwrap_or(max)
}

fn stated_colour(scan: &PointCloud) -> Option<Limits> {
    let (limits, kind) = (scan.color_limits.as_ref()?, kind_of(scan, &Name::ColorRed)?);
    let channels = [
        (&limits.red_min, &limits.red_max),
        (&limits.green_min, &limits.green_max),
        (&limits.blue_min, &limits.blue_max),
    ];
    channels.into_iter().filter_map(|(min, max)| pair(min, max, kind)).max_by(|a, b| a[1].total_cmp(&b[1]))
}

fn of_type(kind: &RecordDataType) -> Option<Limits> {
    let [min, max] = match *kind {
        RecordDataType::Single { min, max } => [min, max].map(|it| it.map(RecordValue::Single)),
        RecordDataType::Double { min, max } => [min, max].map(|it| it.map(RecordValue::Double)),
        RecordDataType::ScaledInteger { min, max, .. } => {
            [min, max].map(|it| Some(RecordValue::ScaledInteger(it)))
        }
        RecordDataType::Integer { min, max } => [min, max].map(|it| Some(RecordValue::Integer(it))),
    };
    pair(&min, &max, kind)
}

/// Limits that span nothing, or all that a type can hold, say nothing.
fn pair(min: &Option<RecordValue>, max: &Option<RecordValue>, kind: &RecordDataType) -> Option<Limits> {
    let [min, max] = [min, max].map(|limit| value(limit.as_ref()?, kind).number());
    Some([min?, max?]).filter(|[min, max]| min < max && max - min < f64::from(i32::MAX))
}
