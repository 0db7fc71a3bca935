//! Reads a projection from well-known text.

use std::collections::BTreeMap;

use super::{Projection, unit_size};
use crate::methods::{self, FIXED, METHODS, Method, PARAMETERS};
use crate::unit;
use crate::wkt::{Node, squeezed};

/// Esri has no axes. It turns Krovak's with these parameters, and those of other maps with a negative scale.
const ESRI_AXES: [&str; 3] = ["xscale", "yscale", "xyplanerotation"];

impl Projection {
    /// The projection of a projected CRS, unless its method, its axes or one of its parameters is unknown,
    /// or two parameters contradict each other.
    pub fn from_wkt(crs: &Node, angle_unit: f64, length_unit: f64) -> Option<Self> {
        let conversion = crs.child(&["CONVERSION"]).unwrap_or(crs);
        let method_name = squeezed(conversion.child(&["METHOD", "PROJECTION"])?.name());
        let method = method(crs, &method_name)?;
        let is_krovak = method.proj.contains("krovak");

        let mut values = BTreeMap::new();
        for node in conversion.children("PARAMETER") {
            let (name, number) = (squeezed(node.name()), node.number(1)?);
            let is_fixed = FIXED.iter().any(|&(fixed, value)| fixed == name && (number - value).abs() < 1e-9);
            if is_fixed || is_krovak && (ESRI_AXES.contains(&&*name) || is_modified_krovak_constant(&name)) {
                continue;
            }
            let (key, ..) =
                PARAMETERS.into_iter().find(|known| known.2.iter().any(|start| name.starts_with(start)))?;
            // Variant B has a false origin too, and its natural one is where the cone touches.
            let is_tangent = method_name.ends_with("1spvariantb") && name == "latitudeofnaturalorigin";
            let key = if is_tangent { "lat_1" } else { key };
            let own_unit = unit::of(node);
            let size = unit_size(key, own_unit.unwrap_or(angle_unit), own_unit.unwrap_or(length_unit));
            if values.insert(key, number * size).is_some_and(|earlier| earlier != number * size) {
                return None;
            }
        }
        if method_name == "stereographic" && values.get("lat_0")?.abs() != 90.0 {
            return None;
        }
        let axes = match values.get_mut("k").filter(|scale| **scale < 0.0) {
            Some(scale) => {
                *scale = -*scale;
                "wsu"
            }
            None => axes(crs)?,
        };
        let turned = || methods::named(&format!("{} +axis={axes}", method.proj.split(' ').next()?));
        Some(Self::new(if axes == "enu" { method } else { turned()? }, values))
    }
}

fn method(crs: &Node, name: &str) -> Option<&'static Method> {
    // WKT 1 cannot say that a map treats the ellipsoid as a sphere, except in its name or a remark.
    let remark = crs.child(&["EXTENSION"]).and_then(|extension| extension.values.get(1));
    let remarks_sphere = remark.is_some_and(|it| it.contains("+proj=merc") && it.contains("+b=6378137"));
    let is_called = |word| squeezed(crs.name()).contains(word);
    if remarks_sphere || is_called("pseudomercator") || is_called("webmercator") {
        methods::named("webmerc")
    } else if is_called("nationalatlasequalarea") {
        methods::named("laea +R_A")
    } else {
        METHODS.iter().find(|method| squeezed(method.wkt) == name || method.aliases.contains(&name))
    }
}

/// Where x, y and z point, by their first letters. North before east counts as east before north.
fn axes(crs: &Node) -> Option<&'static str> {
    let number = |name| crs.children("PARAMETER").find(|it| squeezed(it.name()) == name)?.number(1);
    let directions: Vec<_> = crs.directions().take(2).collect();
    match (&directions.iter().map(String::as_str).collect::<Vec<_>>()[..], ESRI_AXES.map(number)) {
        (["west", "south"], _) => Some("wsu"),
        (["south", "west"], _) | ([], [Some(1.0), Some(1.0), Some(0.0)]) => Some("swu"),
        (["west", _] | [_, "west"], _) => None,
        (_, [None, ..] | [Some(-1.0), Some(1.0), Some(90.0)]) => Some("enu"),
        _ => None,
    }
}

/// The polynomial that defines modified Krovak, which is built in.
fn is_modified_krovak_constant(name: &str) -> bool {
    name.starts_with("ordinate") || name.strip_prefix('c').is_some_and(|rest| rest.parse::<u8>().is_ok())
}
