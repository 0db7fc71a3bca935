//! A map projection with its parameters, and how it is written as text.

mod read;

use std::collections::BTreeMap;

use crate::methods::{self, METHODS, Method, PARAMETERS};
use crate::unit::DEGREE;

/// A method with its parameters, in degrees and metres, under their PROJ names.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Projection {
    method: &'static Method,
    values: BTreeMap<&'static str, f64>,
}

impl Projection {
    /// Brings the parameters to one form, so that two spellings of a projection compare equal.
    pub fn new(method: &'static Method, mut values: BTreeMap<&'static str, f64>) -> Self {
        // Angles that went through radians or sexagesimal digits come back a little off, as 90.0000000000003.
        values.values_mut().for_each(|value| *value = tidy(*value));
        let origin = values.get("lat_0").copied().unwrap_or(0.0);
        let parallel = values.get("lat_1").copied();
        match method.proj {
            "lcc" | "aea" => {
                let first = parallel.unwrap_or(origin);
                let second = values.get("lat_2").copied().unwrap_or(first);
                values.extend([("lat_1", first.min(second)), ("lat_2", first.max(second))]);
            }
            // WKT 1 calls the latitude of true scale the origin.
            "stere" => {
                let true_scale = parallel.unwrap_or(origin);
                values.extend([("lat_0", 90f64.copysign(true_scale)), ("lat_1", true_scale)]);
            }
            "omerc" | "omerc +no_uoff" => {
                let azimuth = values.get("alpha").copied().unwrap_or(0.0);
                let skew = values.get("gamma").copied().unwrap_or(azimuth);
                values.extend([("alpha", azimuth.rem_euclid(360.0)), ("gamma", skew.rem_euclid(360.0))]);
            }
            _ => {}
        }
        values.retain(|&key, value| key.starts_with("lat_") || *value != default(key));
        Self { method, values }
    }

    /// A zone of the Universal Transverse Mercator.
    pub fn utm(zone: u32, south: bool) -> Self {
        let northing = if south { 10_000_000.0 } else { 0.0 };
        let values =
            [("lon_0", f64::from(zone) * 6.0 - 183.0), ("k", 0.9996), ("x_0", 500_000.0), ("y_0", northing)];
        Self::new(&METHODS[0], values.into())
    }

    /// The `PROJECTION` and `PARAMETER` clauses of WKT 1.
    pub fn to_wkt(&self, length_unit: f64) -> String {
        let (mut name, mut values) = (self.method.wkt, self.values.clone());
        match self.method.proj {
            // Only Esri's name takes a scale together with parallels of its own.
            "lcc" if values.contains_key("k") && !self.is_tangent_at_origin() => {
                name = "Lambert_Conformal_Conic"
            }
            "lcc" if values.contains_key("k") => {
                name = "Lambert_Conformal_Conic_1SP";
                values.retain(|&key, _| key != "lat_1" && key != "lat_2");
            }
            "merc" if self.value("lat_1") != 0.0 => name = "Mercator_2SP",
            "stere" => {
                values.remove("lat_1");
                values.insert("lat_0", self.value("lat_1"));
            }
            _ => {}
        }
        for key in ["lat_0", "lon_0", "x_0", "y_0"] {
            values.entry(key).or_insert(0.0);
        }
        let has_centre = ["aea", "laea", "omerc", "krovak", "mod_krovak", "aeqd", "labrd"]
            .iter()
            .any(|name| self.method.proj.starts_with(name));
        let clauses = PARAMETERS.into_iter().filter_map(|(key, name, ..)| {
            let name = match key {
                "lat_0" if has_centre => "latitude_of_center",
                "lon_0" if has_centre => "longitude_of_center",
                _ => name,
            };
            Some(format!(",PARAMETER[\"{name}\",{}]", values.get(key)? / unit_size(key, DEGREE, length_unit)))
        });
        let is_krovak = self.method.proj.contains("krovak");
        let parallel = if is_krovak { ",PARAMETER[\"pseudo_standard_parallel_1\",78.5]" } else { "" };
        format!("PROJECTION[\"{name}\"]{}{parallel}", clauses.collect::<String>())
    }

    /// The `AXIS` clauses of WKT 1, where x is not east or y is not north.
    pub fn axes_wkt(&self) -> &'static str {
        match self.axes() {
            "wsu" => ",AXIS[\"Westing\",WEST],AXIS[\"Southing\",SOUTH]",
            "swu" => ",AXIS[\"Southing\",SOUTH],AXIS[\"Westing\",WEST]",
            _ => "",
        }
    }

    /// Where x, y and z point, by their first letters.
    pub fn axes(&self) -> &'static str {
        self.method.proj.split_once("+axis=").map_or("enu", |parts| parts.1)
    }

    /// The same projection with x to the east and y to the north.
    pub fn upright(&self) -> Self {
        let name = self.method.proj.split(" +axis=").next();
        Self { method: name.and_then(methods::named).unwrap_or(self.method), values: self.values.clone() }
    }

    pub fn name(&self) -> &'static str {
        self.method.proj
    }

    /// Whether other programs agree on how version 1 of well-known text spells this.
    pub fn has_wkt1(&self) -> bool {
        match self.upright().name() {
            "lcc" => self.value("k") == 1.0 || self.is_tangent_at_origin(),
            name => !matches!(name, "mod_krovak" | "col_urban" | "eqearth" | "webmerc" | "laea +R_A"),
        }
    }

    fn is_tangent_at_origin(&self) -> bool {
        ["lat_1", "lat_2"].iter().all(|key| self.value(key) == self.value("lat_0"))
    }

    /// The projection's part of a PROJ string.
    pub fn to_proj(&self) -> String {
        let right_angled = ["alpha", "gamma"].iter().all(|key| (self.value(key) - 90.0).abs() < 1e-9);
        let name = match self.method.proj {
            "omerc" if right_angled => "somerc",
            "webmerc" => "merc",
            name => name,
        };
        let terms = self.values.iter().filter_map(|(&key, &value)| match (name, key) {
            ("somerc", "alpha" | "gamma") => None,
            ("merc", "lat_1") if value == 0.0 => None,
            ("merc" | "stere" | "cea", "lat_1") => Some(format!(" +lat_ts={value}")),
            ("labrd", "alpha") => Some(format!(" +azi={value}")),
            (_, "lon_0") if name.starts_with("omerc") => Some(format!(" +lonc={value}")),
            _ => Some(format!(" +{key}={value}")),
        });
        format!("+proj={name}{}", terms.collect::<String>())
    }

    pub fn is_web_mercator(&self) -> bool {
        self.method.proj == "webmerc"
    }

    /// Whether this is a map of the world, whose scale depends on the latitude and is nowhere near 1.
    pub fn is_cylindrical(&self) -> bool {
        matches!(self.method.proj, "merc" | "webmerc" | "cea")
    }

    /// Whether the two agree to a few millimetres, as when one is written with fewer digits.
    pub fn is_same(&self, other: &Self) -> bool {
        let close =
            |key| (self.value(key) - other.value(key)).abs() < if is_length(key) { 5e-3 } else { 2e-8 };
        self.method == other.method && PARAMETERS.iter().all(|parameter| close(parameter.0))
    }

    pub fn value(&self, key: &str) -> f64 {
        self.values.get(key).copied().unwrap_or_else(|| default(key))
    }
}

fn default(key: &str) -> f64 {
    if key == "k" { 1.0 } else { 0.0 }
}

fn tidy(number: f64) -> f64 {
    let round = (number * 1e6).round() / 1e6;
    if (number - round).abs() < 1e-11 { round } else { number }
}

fn is_length(key: &str) -> bool {
    matches!(key, "x_0" | "y_0" | "h_0")
}

/// What turns a parameter, written in the given units, into degrees or metres.
pub(crate) fn unit_size(key: &str, angle_unit: f64, length_unit: f64) -> f64 {
    match key {
        "k" => 1.0,
        _ if is_length(key) => length_unit,
        _ => angle_unit / DEGREE,
    }
}
