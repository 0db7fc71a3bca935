//! A CRS as people type it: EPSG codes, a PROJ string, well-known text, or a file that holds one of these.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use proj4rs::Proj;

use super::datum::Datum;
use super::projection::{METHODS, PARAMETERS, Projection};
use super::system::{Shape, System};
use super::unit::DEGREE;
use super::vertical::Vertical;

/// The datums that PROJ strings name, each with a geographic system on it.
const DATUMS: [(&str, u32); 10] = [
    ("WGS84", 4326),
    ("NAD83", 4269),
    ("NAD27", 4267),
    ("OSGB36", 4277),
    ("GGRS87", 4121),
    ("potsdam", 4314),
    ("carthage", 4223),
    ("hermannskogel", 4312),
    ("ire65", 4299),
    ("nzgd49", 4272),
];

/// The value of an option, which may also be the path of a `.prj` or `.wkt` file.
pub(super) fn option(flag: &str, value: &str) -> Result<System> {
    read_option(flag, value).map(|(system, _)| system)
}

/// The text that the value of an option stands for, once it is known to be a CRS.
pub(crate) fn definition(flag: &str, value: &str) -> Result<String> {
    read_option(flag, value).map(|(_, definition)| definition)
}

fn read_option(flag: &str, value: &str) -> Result<(System, String)> {
    let is_file = Path::new(value).metadata().is_ok_and(|file| file.is_file() && file.len() < 1 << 20);
    let read = || {
        let bytes = if is_file { std::fs::read(value)? } else { value.into() };
        let definition = String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').to_owned();
        text(&definition).map(|system| (system, definition))
    };
    read().with_context(|| format!("{flag} {value:.60} is not a CRS"))
}

pub(super) fn text(text: &str) -> Result<System> {
    match text.trim() {
        text if text.contains(['[', '(']) => System::from_wkt(text),
        text if text.contains("proj=") => proj_string(text),
        text => codes(text),
    }
}

/// `EPSG:28992`, `epsg:2991+6360`, `28992` or `urn:ogc:def:crs:EPSG::28992`.
fn codes(text: &str) -> Result<System> {
    let code = |part: &str| {
        let (authority, code) = part.rsplit_once(':').unwrap_or(("epsg", part));
        code.trim().parse::<u32>().ok().filter(|_| authority.to_ascii_lowercase().contains("epsg"))
    };
    let codes: Option<Vec<u32>> = text.trim_start_matches('+').split('+').map(code).collect();
    let Some([horizontal, vertical @ ..]) = codes.as_deref().filter(|codes| codes.len() <= 2) else {
        bail!(
            "give an EPSG code such as EPSG:28992, well-known text, a PROJ string or the path of a .prj file"
        );
    };
    let system = System::of_code(*horizontal).with_context(|| {
        format!("clod's table has no horizontal system EPSG:{horizontal}; give it as well-known text or a .prj file")
    })?;
    Ok(vertical.iter().map(|&code| Vertical::of_code(code, None)).fold(system, System::with_vertical))
}

fn proj_string(text: &str) -> Result<System> {
    let terms = text.split_whitespace().map(|term| term.trim_start_matches('+'));
    let terms: BTreeMap<_, _> = terms.map(|term| term.split_once('=').unwrap_or((term, ""))).collect();
    for key in ["nadgrids", "geoidgrids"] {
        let grid = terms.get(key).filter(|&&grid| grid != "@null");
        ensure!(grid.is_none(), "it needs the datum grid {}, and clod has no grids", grid.unwrap_or(&""));
    }
    // The library knows the names of ellipsoids, units and meridians.
    let named = ["a", "b", "rf", "f", "R", "ellps", "pm", "units", "to_meter", "vunits", "vto_meter"];
    let named = named.iter().filter_map(|key| Some(format!(" +{key}={}", terms.get(key)?)));
    let basics = Proj::from_proj_string(&format!("+proj=geocent{}", named.collect::<String>()));
    let basics = basics.map_err(|error| anyhow!("{error}"))?;

    let datum = datum(&terms, &basics)?;
    let (shape, unit) = match terms.get("proj").copied().unwrap_or_default() {
        "longlat" | "latlong" | "lonlat" | "latlon" => (Shape::Geographic(datum), DEGREE),
        "geocent" => (Shape::Geocentric(datum), basics.to_meter()),
        name => (Shape::Projected(datum, projection(name, &terms)?), basics.to_meter()),
    };
    let has_heights = terms.contains_key("vunits") || terms.contains_key("vto_meter");
    let heights = has_heights.then(|| Vertical::in_unit(basics.vto_meter()));
    Ok(heights.into_iter().fold(System::new(text, shape, unit), System::with_vertical))
}

fn datum(terms: &BTreeMap<&str, &str>, basics: &Proj) -> Result<Datum> {
    let name = if terms.contains_key("nadgrids") { Some(&"WGS84") } else { terms.get("datum") };
    let mut datum = if let Some(name) = name {
        let known = DATUMS.iter().find(|known| known.0.eq_ignore_ascii_case(name));
        let datum = known.and_then(|known| System::of_code(known.1)?.datum().cloned());
        datum.with_context(|| format!("the datum {name} is not known"))?
    } else {
        let (major, minor) = basics.ellipse_parameters();
        Datum::on_ellipsoid(major, if major == minor { 0.0 } else { major / (major - minor) })
    };
    datum.meridian = basics.from_greenwich().to_degrees();
    if let Some(shift) = terms.get("towgs84") {
        let numbers = shift.split(',').map(|value| number("towgs84", value)).collect::<Result<Vec<_>>>()?;
        datum.stated_shift = Some(std::array::from_fn(|index| numbers.get(index).copied().unwrap_or(0.0)));
    }
    Ok(datum)
}

fn projection(name: &str, terms: &BTreeMap<&str, &str>) -> Result<Projection> {
    if name == "utm" {
        let zone =
            terms.get("zone").and_then(|zone| zone.parse().ok()).filter(|zone| (1..=60).contains(zone));
        return Ok(Projection::utm(
            zone.context("UTM needs a +zone from 1 to 60")?,
            terms.contains_key("south"),
        ));
    }
    let mut values = BTreeMap::new();
    for (&key, value) in terms {
        let key = match key {
            "k_0" => "k",
            "lonc" => "lon_0",
            "lat_ts" => "lat_1",
            key => key,
        };
        if let Some((key, ..)) = PARAMETERS.into_iter().find(|known| known.0 == key) {
            values.insert(key, number(key, value)?);
        }
    }
    let is_polar = values.get("lat_0").is_some_and(|origin| origin.abs() == 90.0);
    let mut name = match name {
        "merc" if terms.contains_key("nadgrids") => "webmerc",
        "omerc" if terms.contains_key("no_uoff") || terms.contains_key("no_off") => "omerc +no_uoff",
        "etmerc" => "tmerc",
        "somerc" => {
            values.insert("alpha", 90.0);
            "omerc"
        }
        "stere" if !is_polar => "stere, away from the poles,",
        name => name,
    }
    .to_owned();
    name.extend(terms.get("axis").filter(|&&axes| axes != "enu").map(|axes| format!(" +axis={axes}")));
    let method = METHODS.iter().find(|method| method.proj == name);
    Ok(Projection::new(method.with_context(|| format!("the projection {name} is not supported"))?, values))
}

fn number(key: &str, value: &str) -> Result<f64> {
    let number = value.parse().ok().filter(|number: &f64| number.is_finite());
    number.with_context(|| format!("+{key}={value} is not a decimal number"))
}
