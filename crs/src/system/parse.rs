//! A CRS as people type it: EPSG codes, a PROJ string or well-known text.

use std::collections::BTreeMap;

use anyhow::{Context, Result, anyhow, bail};
use proj4rs::Proj;

use super::{Shape, System};
use crate::datum::{Datum, Stated};
use crate::ellipsoid::Ellipsoid;
use crate::methods::{self, PARAMETERS};
use crate::projection::Projection;
use crate::unit::DEGREE;
use crate::vertical::{Surface, Vertical};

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
    let mut system =
        System::of_code(*horizontal).with_context(|| format!("EPSG:{horizontal} is no horizontal system that clod knows; give it as well-known text or a .prj file"))?;
    if let [code] = vertical {
        let heights = Vertical::of_code(*code)
            .with_context(|| format!("EPSG:{code} is no vertical system that clod knows"))?;
        system = system.horizontal().with_vertical(heights);
    }
    Ok(system)
}

fn proj_string(text: &str) -> Result<System> {
    let terms = text.split_whitespace().map(|term| term.trim_start_matches('+'));
    let terms: BTreeMap<_, _> = terms.map(|term| term.split_once('=').unwrap_or((term, ""))).collect();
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
    let system = System::new(text, shape, unit);
    let has_unit = terms.contains_key("vunits") || terms.contains_key("vto_meter");
    let heights = Vertical::in_unit(if has_unit { basics.vto_meter() } else { system.height_unit() });
    let surface = terms.get("geoidgrids").map_or(Surface::Unknown, |&grids| Surface::Grids(grids.into()));
    let is_depth = terms.get("axis").is_some_and(|axes| axes.ends_with('d'));
    Ok(system.with_vertical(Vertical { surface, is_depth, ..heights }))
}

fn datum(terms: &BTreeMap<&str, &str>, basics: &Proj) -> Result<Datum> {
    let grids = terms.get("nadgrids").copied();
    let name = if grids == Some("@null") { Some(&"WGS84") } else { terms.get("datum") };
    let mut datum = if let Some(name) = name {
        let known = DATUMS.iter().find(|known| known.0.eq_ignore_ascii_case(name));
        let datum = known.and_then(|known| System::of_code(known.1)?.datum().cloned());
        datum.with_context(|| format!("the datum {name} is not known"))?
    } else {
        let (major, minor) = basics.ellipse_parameters();
        Datum::on_ellipsoid(Ellipsoid::with_axes(major, minor))
    };
    datum.meridian = basics.from_greenwich().to_degrees();
    if let Some(shift) = terms.get("towgs84") {
        let numbers = shift.split(',').map(|value| number("towgs84", value)).collect::<Result<Vec<_>>>()?;
        datum.stated =
            Some(Stated::Shift(std::array::from_fn(|index| numbers.get(index).copied().unwrap_or(0.0))));
    }
    if let Some(grids) = grids.filter(|&grids| grids != "@null") {
        datum.stated = Some(Stated::Grids(grids.into()));
    }
    Ok(datum)
}

fn projection(name: &str, terms: &BTreeMap<&str, &str>) -> Result<Projection> {
    let axes = terms.get("axis").map(|axes| axes.trim_end_matches(['u', 'd'])).filter(|&axes| axes != "en");
    if name == "utm" && axes.is_none() {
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
            "azi" => "alpha",
            "lat_ts" => "lat_1",
            key => key,
        };
        if let Some((key, ..)) = PARAMETERS.into_iter().find(|known| known.0 == key) {
            values.insert(key, number(key, value)?);
        }
    }
    let is_polar = values.get("lat_0").is_some_and(|origin| origin.abs() == 90.0);
    let mut name = match name {
        "merc" if terms.get("nadgrids") == Some(&"@null") => "webmerc",
        "omerc" if terms.contains_key("no_uoff") || terms.contains_key("no_off") => "omerc +no_uoff",
        "laea" if terms.contains_key("R_A") => "laea +R_A",
        "etmerc" => "tmerc",
        "somerc" => {
            values.insert("alpha", 90.0);
            "omerc"
        }
        "stere" if !is_polar => "stere, away from the poles,",
        name => name,
    }
    .to_owned();
    name.extend(axes.map(|axes| format!(" +axis={axes}u")));
    let method = methods::named(&name);
    Ok(Projection::new(method.with_context(|| format!("the projection {name} is not supported"))?, values))
}

fn number(key: &str, value: &str) -> Result<f64> {
    let number = value.parse().ok().filter(|number: &f64| number.is_finite());
    number.with_context(|| format!("+{key}={value} is not a decimal number"))
}
