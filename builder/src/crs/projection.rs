//! Map projections: one table of methods and one of parameters serve WKT, GeoTIFF keys and PROJ strings.

use std::collections::BTreeMap;

use super::unit::{self, DEGREE};
use super::wkt::{Node, squeezed};

/// A way of projecting.
#[derive(Debug, PartialEq)]
pub(super) struct Method {
    /// Its PROJ name, with the flags that belong to it.
    pub proj: &'static str,
    /// Its name in WKT 1.
    wkt: &'static str,
    /// Its other names, from EPSG and Esri, squeezed.
    aliases: &'static [&'static str],
    /// Its GeoTIFF coordinate transformation codes.
    pub geotiff: &'static [u32],
}

const fn method(
    proj: &'static str,
    wkt: &'static str,
    geotiff: &'static [u32],
    aliases: &'static [&'static str],
) -> Method {
    Method { proj, wkt, aliases, geotiff }
}

#[rustfmt::skip]
pub(super) static METHODS: [Method; 16] = [
    method("tmerc", "Transverse_Mercator", &[1], &["gausskruger"]),
    method("tmerc +axis=wsu", "Transverse_Mercator_South_Orientated", &[27], &[]),
    method("lcc", "Lambert_Conformal_Conic_2SP", &[8, 9], &[
        "lambertconformalconic", "lambertconformalconic1sp", "lambertconicconformal1sp", "lambertconicconformal2sp",
    ]),
    method("aea", "Albers_Conic_Equal_Area", &[11], &["albers", "albersequalarea"]),
    method("laea", "Lambert_Azimuthal_Equal_Area", &[10], &[]),
    method("sterea", "Oblique_Stereographic", &[16], &["doublestereographic"]),
    method("stere", "Polar_Stereographic", &[15], &[
        "polarstereographicvarianta", "polarstereographicvariantb", "stereographicnorthpole", "stereographicsouthpole",
    ]),
    method("omerc", "Hotine_Oblique_Mercator_Azimuth_Center", &[9815], &[
        "hotineobliquemercatorvariantb", "rectifiedskeworthomorphiccenter",
    ]),
    method("omerc +no_uoff", "Hotine_Oblique_Mercator", &[3], &[
        "hotineobliquemercatorvarianta", "hotineobliquemercatorazimuthnaturalorigin",
        "rectifiedskeworthomorphicnaturalorigin",
    ]),
    method("merc", "Mercator_1SP", &[7], &["mercator", "mercator2sp", "mercatorvarianta", "mercatorvariantb"]),
    method("webmerc", "Popular_Visualisation_Pseudo_Mercator", &[], &["mercatorauxiliarysphere"]),
    method("cass", "Cassini_Soldner", &[18], &["cassini"]),
    method("poly", "Polyconic", &[22], &["americanpolyconic"]),
    method("krovak", "Krovak", &[], &["krovaknorthorientated"]),
    method("cea", "Cylindrical_Equal_Area", &[28], &["lambertcylindricalequalarea"]),
    method("aeqd", "Azimuthal_Equidistant", &[12], &[]),
];

/// A parameter's PROJ name, its name in WKT 1, how its squeezed names start, and its GeoTIFF keys.
pub(super) type Parameter = (&'static str, &'static str, &'static [&'static str], &'static [u16]);

/// The first that matches a name is meant.
#[rustfmt::skip]
pub(super) const PARAMETERS: [Parameter; 9] = [
    ("lat_1", "standard_parallel_1", &["standardparallel1", "latitudeof1st", "latitudeofstandard"], &[3078]),
    ("lat_2", "standard_parallel_2", &["standardparallel2", "latitudeof2nd"], &[3079]),
    ("lat_0", "latitude_of_origin", &["latitudeof"], &[3081, 3085, 3089]),
    ("lon_0", "central_meridian", &["longitudeof", "centralmeridian"], &[3080, 3084, 3088, 3095]),
    ("alpha", "azimuth", &["azimuth", "colatitude"], &[3094]),
    ("gamma", "rectified_grid_angle", &["rectifiedgrid", "anglefromrectified", "xyplanerotation"], &[3096]),
    ("k", "scale_factor", &["scalefactor"], &[3092, 3093]),
    ("x_0", "false_easting", &["falseeasting", "eastingat"], &[3082, 3086, 3090]),
    ("y_0", "false_northing", &["falsenorthing", "northingat"], &[3083, 3087, 3091]),
];

/// Parameters that have the same value wherever they are used.
const FIXED: [&str; 3] =
    ["pseudostandardparallel1", "latitudeofpseudostandardparallel", "auxiliaryspheretype"];

/// A method with its parameters, in degrees and metres, under their PROJ names.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Projection {
    method: &'static Method,
    values: BTreeMap<&'static str, f64>,
}

impl Projection {
    /// Brings the parameters to one form, so that two spellings of a projection compare equal.
    pub fn new(method: &'static Method, mut values: BTreeMap<&'static str, f64>) -> Self {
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

    /// The projection of a projected CRS, unless its method or one of its parameters is unknown.
    pub fn from_wkt(crs: &Node, angle_unit: f64, length_unit: f64) -> Option<Self> {
        let conversion = crs.child(&["CONVERSION"]).unwrap_or(crs);
        let name = squeezed(conversion.child(&["METHOD", "PROJECTION"])?.name());
        // WKT 1 cannot say that Web Mercator treats the ellipsoid as a sphere, except in a name or a remark.
        let remark = crs.child(&["EXTENSION"]).and_then(|extension| extension.values.get(1));
        let spherical = remark.is_some_and(|remark| remark.contains("+b=6378137"))
            || ["pseudomercator", "webmercator"].iter().any(|word| squeezed(crs.name()).contains(word));
        let method = METHODS.iter().find(|method| match spherical {
            true => method.proj == "webmerc",
            false => squeezed(method.wkt) == name || method.aliases.contains(&&*name),
        })?;
        let points_west =
            |axis: &Node| axis.values.get(1).is_some_and(|way| way.eq_ignore_ascii_case("west"));
        if crs.children("AXIS").any(points_west) && !method.proj.contains("+axis") {
            return None;
        }

        let mut values = BTreeMap::new();
        for node in conversion.children("PARAMETER") {
            let name = squeezed(node.name());
            if !FIXED.contains(&&*name) {
                let (key, ..) = PARAMETERS
                    .into_iter()
                    .find(|known| known.2.iter().any(|start| name.starts_with(start)))?;
                let own_unit = unit::of(node);
                let size = unit_size(key, own_unit.unwrap_or(angle_unit), own_unit.unwrap_or(length_unit));
                values.insert(key, node.number(1)? * size);
            }
        }
        Some(Self::new(method, values))
    }

    /// The `PROJECTION` and `PARAMETER` clauses of WKT 1.
    pub fn to_wkt(&self, length_unit: f64) -> String {
        let (mut name, mut values) = (self.method.wkt, self.values.clone());
        match self.method.proj {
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
        let has_centre =
            ["aea", "laea", "omerc", "krovak", "aeqd"].iter().any(|name| self.method.proj.starts_with(name));
        let clauses = PARAMETERS.into_iter().filter_map(|(key, name, ..)| {
            let name = match key {
                "lat_0" if has_centre => "latitude_of_center",
                "lon_0" if has_centre => "longitude_of_center",
                _ => name,
            };
            Some(format!(",PARAMETER[\"{name}\",{}]", values.get(key)? / unit_size(key, DEGREE, length_unit)))
        });
        format!("PROJECTION[\"{name}\"]{}", clauses.collect::<String>())
    }

    /// The projection's part of a PROJ string.
    pub fn to_proj(&self) -> String {
        let right_angled = self.value("alpha") == 90.0 && self.value("gamma") == 90.0;
        let name = match self.method.proj {
            "omerc" if right_angled => "somerc",
            "webmerc" => "merc",
            name => name,
        };
        let terms = self.values.iter().filter_map(|(&key, &value)| match (name, key) {
            ("somerc", "alpha" | "gamma") => None,
            ("merc", "lat_1") if value == 0.0 => None,
            ("merc" | "stere" | "cea", "lat_1") => Some(format!(" +lat_ts={value}")),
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

    fn value(&self, key: &str) -> f64 {
        self.values.get(key).copied().unwrap_or_else(|| default(key))
    }
}

fn default(key: &str) -> f64 {
    if key == "k" { 1.0 } else { 0.0 }
}

fn is_length(key: &str) -> bool {
    matches!(key, "x_0" | "y_0")
}

/// What turns a parameter, written in the given units, into degrees or metres.
pub(super) fn unit_size(key: &str, angle_unit: f64, length_unit: f64) -> f64 {
    match key {
        "k" => 1.0,
        _ if is_length(key) => length_unit,
        _ => angle_unit / DEGREE,
    }
}
