//! The name and the units of a CRS as far as a file spells them out, for the browser, which has no database of systems.
//!
//! The twin of `Frame::declared` in `clod-crs`, whose tests compare the two.

use super::wkt::{Node, squeezed};
use super::{Crs, Declared, unit};
use crate::space::Units;

/// Those of WGS 84. Any other ellipsoid is within a few parts in 10,000.
const RADIUS: f64 = 6_378_137.0;
const ECCENTRICITY_SQUARED: f64 = 0.006_694_379_990_14;

const WEB_MERCATOR: u32 = 3857;

/// A CRS and its units.
#[derive(Clone, Debug, PartialEq)]
pub struct Stated {
    /// The CRS, if one is named.
    pub crs: Option<Crs>,
    /// Metres in a unit of each axis.
    pub units: Units,
    /// Whether the CRS is known only by a code, so that metres are a guess.
    pub is_guess: bool,
}

#[derive(Default)]
struct Parts {
    name: Option<String>,
    codes: [Option<u32>; 2],
    is_geographic: bool,
    /// Radians or metres.
    unit: Option<f64>,
    height_unit: Option<f64>,
    mercator: Option<Mercator>,
}

#[derive(Clone, Copy)]
struct Mercator {
    /// Of the equator on the map, in metres.
    radius: f64,
    false_northing: f64,
    is_spherical: bool,
}

impl Mercator {
    const WEB: Self = Self { radius: RADIUS, false_northing: 0.0, is_spherical: true };

    fn latitude(self, northing: f64) -> f64 {
        let conformal = ((northing - self.false_northing) / self.radius).sinh().atan();
        conformal + if self.is_spherical { 0.0 } else { ECCENTRICITY_SQUARED / 2.0 * (2.0 * conformal).sin() }
    }
}

impl Stated {
    /// What a file declares, for points around a position.
    pub fn of(declared: &Declared, [_, y, _]: [f64; 3]) -> Self {
        let wkt = declared.text.as_deref().and_then(|text| Some((text, Node::parse(text).ok()?)));
        let from_text = || wkt.as_ref().map(|it| Parts::in_wkt(&it.1));
        let from_keys = || declared.keys.as_ref().and_then(|[directory, ..]| Parts::in_keys(directory));
        let parts = from_text().or_else(from_keys).or_else(|| declared.text.as_deref().map(Parts::in_line));
        let Some(Parts { name, codes, is_geographic, unit, height_unit, mercator }) = parts else {
            return Self { crs: None, units: Units::METRES, is_guess: false };
        };
        let mercator = if codes[0] == Some(WEB_MERCATOR) { Some(Mercator::WEB) } else { mercator };
        let size = unit.unwrap_or(if is_geographic { unit::DEGREE } else { 1.0 });
        let [east, north] = match mercator {
            _ if is_geographic => radii(y * size).map(|radius| radius * size),
            Some(map) => {
                let latitude = map.latitude(y * size);
                let [east, north] = radii(latitude);
                [east, if map.is_spherical { north * latitude.cos() } else { east }]
                    .map(|it| it / map.radius * size)
            }
            None => [size; 2],
        };
        let code = codes[0].map(|code| match codes[1] {
            Some(vertical) => format!("EPSG:{code}+{vertical}"),
            None => format!("EPSG:{code}"),
        });
        let crs = Crs {
            name: name.or(code.clone()).unwrap_or("unnamed".into()),
            code,
            wkt: wkt.map(|(text, _)| text.into()),
            // Pages take the unit of a map's own coordinates from here.
            proj: mercator.map(|_| format!("+proj=merc +to_meter={size}")),
            geographic: is_geographic,
        };
        let up = height_unit.unwrap_or(if is_geographic { 1.0 } else { size });
        let is_guess = unit.is_none() && !is_geographic && mercator.is_none();
        Self { crs: Some(crs), units: Units([east, north, up]), is_guess }
    }
}

/// Metres in a radian of longitude and in one of latitude.
fn radii(latitude: f64) -> [f64; 2] {
    let latitude = latitude.clamp(-89.9 * unit::DEGREE, 89.9 * unit::DEGREE);
    let shrinking = 1.0 - ECCENTRICITY_SQUARED * latitude.sin().powi(2);
    [latitude.cos(), (1.0 - ECCENTRICITY_SQUARED) / shrinking]
        .map(|factor| RADIUS * factor / shrinking.sqrt())
}

/// The first node of a kind, from the top down.
fn find<'a>(node: &'a Node, keywords: &[&str]) -> Option<&'a Node> {
    Some(node)
        .filter(|node| node.is(keywords))
        .or_else(|| node.children.iter().find_map(|it| find(it, keywords)))
}

impl Parts {
    fn in_wkt(top: &Node) -> Self {
        const GEOGRAPHIC: [&str; 5] = ["GEOGCS", "GEOGCRS", "GEOGRAPHICCRS", "GEODCRS", "GEODETICCRS"];
        let others = ["PROJCS", "PROJCRS", "PROJECTEDCRS", "LOCAL_CS", "ENGCRS", "GEOCCS"];
        let horizontal = find(top, &[&GEOGRAPHIC[..], &others].concat());
        let vertical = find(top, &["VERT_CS", "VERTCS", "VERTCRS", "VERTICALCRS"]);
        let is_cartesian =
            |node: &Node| node.child(&["CS"]).is_some_and(|it| squeezed(it.name()) == "cartesian");
        Self {
            name: Some(top.name().to_owned()).filter(|name| !name.is_empty()),
            codes: [horizontal, vertical].map(|node| node?.code()),
            is_geographic: horizontal.is_some_and(|node| node.is(&GEOGRAPHIC) && !is_cartesian(node)),
            unit: horizontal.and_then(unit::of),
            height_unit: vertical.and_then(unit::of),
            mercator: horizontal.and_then(mercator_in),
        }
    }

    fn in_keys(directory: &[u8]) -> Option<Self> {
        let entries = directory.as_chunks::<8>().0.get(1..)?;
        let code = |key: u16| {
            let words = entries.iter().map(|it| [0, 2, 6].map(|at| u16::from_le_bytes([it[at], it[at + 1]])));
            let mut found =
                words.filter(|&[id, place, value]| (id, place) == (key, 0) && (1..32767).contains(&value));
            found.next().map(|[.., value]| u32::from(value))
        };
        let [model, geographic, projected, length, vertical, height] =
            [1024, 2048, 3072, 3076, 4096, 4099].map(code);
        let is_geographic = projected.is_none() && model.map_or(geographic.is_some(), |model| model == 2);
        let [unit, height_unit] =
            [length, height].map(|it| it.filter(|&code| code < 9100).and_then(unit::of_code));
        let codes = [if is_geographic { geographic } else { projected }, vertical];
        let unit = unit.filter(|_| !is_geographic);
        (codes[0].is_some() || unit.is_some()).then(|| Self {
            codes,
            is_geographic,
            unit,
            height_unit,
            ..Self::default()
        })
    }

    /// EPSG codes, or a PROJ string.
    fn in_line(text: &str) -> Self {
        let value = |key: &str| text.split_whitespace().find_map(|it| it.strip_prefix(key));
        let Some(method) = value("+proj=") else {
            let mut codes =
                text.rsplit(':').next().unwrap_or_default().split('+').map(|it| it.trim().parse().ok());
            let codes = [codes.next().flatten(), codes.next().flatten()];
            return Self { codes, is_geographic: codes[0] == Some(4326), ..Self::default() };
        };
        let number = |key: &str| value(key)?.parse::<f64>().ok().filter(|it| it.is_finite());
        let size = |name: &str, metres: &str| match value(name) {
            Some("m") => Some(1.0),
            Some("ft") => Some(unit::FOOT),
            Some("us-ft") => Some(unit::SURVEY_FOOT),
            _ => number(metres).filter(|&size| size > 1e-9),
        };
        let is_geographic = method.starts_with("lon") || method.starts_with("lat");
        let mercator =
            method.strip_suffix("merc").filter(|kind| ["", "web"].contains(kind)).map(|kind| Mercator {
                radius: radii(number("+lat_ts=").unwrap_or(0.0) * unit::DEGREE)[0]
                    * number("+k=").unwrap_or(1.0),
                false_northing: number("+y_0=").unwrap_or(0.0),
                is_spherical: kind == "web" || number("+b=") == Some(RADIUS),
            });
        Self {
            is_geographic,
            unit: (!is_geographic).then(|| size("+units=", "+to_meter=").unwrap_or(1.0)),
            height_unit: size("+vunits=", "+vto_meter="),
            mercator,
            ..Self::default()
        }
    }
}

fn mercator_in(system: &Node) -> Option<Mercator> {
    let conversion = system.child(&["CONVERSION"]).unwrap_or(system);
    let method = squeezed(conversion.child(&["PROJECTION", "METHOD"])?.name());
    let is_web =
        |name: &str| ["pseudomercator", "auxiliarysphere", "webmercator"].iter().any(|it| name.contains(it));
    if is_web(&method) || is_web(&squeezed(system.name())) {
        return Some(Mercator::WEB);
    }
    let parameter = |part: &str| {
        conversion
            .children("PARAMETER")
            .find(|it| squeezed(it.name()).contains(part))
            .and_then(|it| it.number(1))
    };
    method.starts_with("mercator").then(|| Mercator {
        radius: radii(parameter("standardparallel").unwrap_or(0.0) * unit::DEGREE)[0]
            * parameter("scalefactor").filter(|&scale| scale > 0.0).unwrap_or(1.0),
        false_northing: parameter("falsenorthing").unwrap_or(0.0) * unit::of(system).unwrap_or(1.0),
        is_spherical: false,
    })
}
