//! Units of length and of angle, each known by its size in metres or in radians.

use std::f64::consts::PI;

use super::wkt::{Node, authority, quoted, squeezed};

pub(super) const DEGREE: f64 = PI / 180.0;
pub(super) const FOOT: f64 = 0.3048;
pub(super) const SURVEY_FOOT: f64 = 1200.0 / 3937.0;

/// The EPSG code, the name and the size.
const UNITS: [(u32, &str, f64); 9] = [
    (9001, "metre", 1.0),
    (9002, "foot", FOOT),
    (9003, "US survey foot", SURVEY_FOOT),
    (9005, "Clarke's foot", 0.3047972654),
    (9036, "kilometre", 1000.0),
    (1033, "centimetre", 0.01),
    (1025, "millimetre", 0.001),
    (9102, "degree", DEGREE),
    (9105, "grad", PI / 200.0),
];

/// Whether two sizes are one, written with more or fewer digits. The two feet differ by 2 in a million.
pub(super) fn same(one: f64, other: f64) -> bool {
    (one / other - 1.0).abs() < 2e-7
}

fn known(size: f64) -> Option<(u32, &'static str, f64)> {
    UNITS.into_iter().find(|unit| same(unit.2, size))
}

pub(super) fn of_code(code: u32) -> Option<f64> {
    UNITS.into_iter().find(|unit| unit.0 == code).map(|unit| unit.2)
}

pub(super) fn name(size: f64) -> String {
    known(size).map_or_else(|| format!("units of {size} m"), |unit| unit.1.to_owned())
}

/// The unit of a node, or else that of its first axis.
pub(super) fn of(node: &Node) -> Option<f64> {
    const KEYWORDS: [&str; 4] = ["UNIT", "LENGTHUNIT", "ANGLEUNIT", "SCALEUNIT"];
    let unit = node.child(&KEYWORDS).or_else(|| node.child(&["AXIS"])?.child(&KEYWORDS))?;
    let size = unit.number(1).filter(|&size| size > 1e-9)?;
    // Some writers give a foot the size 1.
    let name = squeezed(unit.name());
    if size == 1.0 && (name.contains("foot") || name.contains("feet")) {
        return Some(if name.contains("us") { SURVEY_FOOT } else { FOOT });
    }
    Some(known(size).map_or(size, |unit| unit.2))
}

pub(super) fn to_wkt(size: f64) -> String {
    format!("UNIT[{},{size}{}]", quoted(&name(size)), authority(known(size).map(|unit| unit.0)))
}
