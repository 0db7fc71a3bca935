//! Units of length and of angle, each known by its size in metres or in radians.

#![expect(missing_docs, reason = "the names say it")]

use std::f64::consts::PI;

use super::wkt::{Node, authority, quoted, squeezed};

pub const DEGREE: f64 = PI / 180.0;
pub const FOOT: f64 = 0.3048;
pub const SURVEY_FOOT: f64 = 1200.0 / 3937.0;

/// The EPSG code, the name and the size.
const UNITS: [(u32, &str, f64); 22] = [
    (9001, "metre", 1.0),
    (9002, "foot", FOOT),
    (9003, "US survey foot", SURVEY_FOOT),
    (9005, "Clarke's foot", 0.3047972654),
    (9014, "fathom", 1.8288),
    (9030, "nautical mile", 1852.0),
    (9031, "German legal metre", 1.0000135965),
    (9037, "Clarke's yard", 0.9143917962),
    (9039, "Clarke's link", 0.201166195164),
    (9040, "British yard (Sears 1922)", 0.914398414616029),
    (9041, "British foot (Sears 1922)", 0.304799471538676),
    (9042, "British chain (Sears 1922)", 20.1167651215526),
    (9084, "Indian yard", 0.914398530744441),
    (9094, "Gold Coast foot", 0.304799710181509),
    (9096, "yard", 0.9144),
    (9098, "link", 0.201168),
    (9101, "radian", 1.0),
    (9036, "kilometre", 1000.0),
    (1033, "centimetre", 0.01),
    (1025, "millimetre", 0.001),
    (9102, "degree", DEGREE),
    (9105, "grad", PI / 200.0),
];

/// Whether two sizes are one, written with more or fewer digits. The two feet differ by 2 in a million.
pub fn same(one: f64, other: f64) -> bool {
    (one / other - 1.0).abs() < 2e-7
}

fn known(size: f64) -> Option<(u32, &'static str, f64)> {
    let miss = |unit: &(u32, &str, f64)| (unit.2 - size).abs();
    UNITS.into_iter().filter(|unit| same(unit.2, size)).min_by(|one, other| miss(one).total_cmp(&miss(other)))
}

pub fn of_code(code: u32) -> Option<f64> {
    UNITS.into_iter().find(|unit| unit.0 == code).map(|unit| unit.2)
}

pub fn name(size: f64) -> String {
    known(size).map_or_else(|| format!("units of {size} m"), |unit| unit.1.to_owned())
}

/// The unit of a node, or else that of its first axis.
pub fn of(node: &Node) -> Option<f64> {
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

pub fn to_wkt(size: f64) -> String {
    format!("UNIT[{},{size}{}]", quoted(&name(size)), authority(code(size)))
}

pub fn code(size: f64) -> Option<u32> {
    known(size).map(|unit| unit.0)
}
