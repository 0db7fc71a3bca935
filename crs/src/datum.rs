//! Geodetic datums: an ellipsoid, a prime meridian, and a name or code by which EPSG knows them.

use crate::ellipsoid::Ellipsoid;
use crate::epsg::{self, WGS84, operations};
use crate::helmert::Shift;
use crate::unit::{self, DEGREE};
use crate::wkt::{Node, authority, grids_clause, quoted, squeezed};

/// How a definition itself says that its datum lies against WGS 84.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Stated {
    Shift(Shift),
    /// The value of PROJ's `+nadgrids`.
    Grids(String),
}

/// A geodetic datum.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Datum {
    pub name: String,
    /// Its EPSG code, as given or as found by its name.
    pub code: Option<u32>,
    pub ellipsoid: Ellipsoid,
    pub ellipsoid_name: String,
    /// Degrees east of Greenwich.
    pub meridian: f64,
    pub stated: Option<Stated>,
    /// The name and code of the geographic system on it.
    pub geographic: (String, Option<u32>),
}

impl Datum {
    /// A datum of which only the ellipsoid is known.
    pub fn on_ellipsoid(ellipsoid: Ellipsoid) -> Self {
        Self {
            name: "unknown".into(),
            code: None,
            ellipsoid,
            ellipsoid_name: "unnamed".into(),
            meridian: 0.0,
            stated: None,
            geographic: ("unknown".into(), None),
        }
    }

    /// The datum of a geographic or geocentric CRS.
    pub fn from_wkt(crs: &Node) -> Option<Self> {
        let datum = crs.child(&["DATUM", "GEODETICDATUM", "TRF", "ENSEMBLE"])?;
        let figure = datum.child(&["SPHEROID", "ELLIPSOID"])?;
        let ellipsoid = Ellipsoid {
            radius: figure.number(1).filter(|&radius| radius > 0.0)? * unit::of(figure).unwrap_or(1.0),
            inverse_flattening: figure.number(2)?,
        };
        let shift = datum.child(&["TOWGS84"]).map(|it| std::array::from_fn(|n| it.number(n).unwrap_or(0.0)));
        let found = || epsg::datum_code(datum.name(), crs.code(), ellipsoid);
        Some(Self {
            name: datum.name().to_owned(),
            code: datum.code().or_else(found),
            ellipsoid,
            ellipsoid_name: figure.name().to_owned(),
            meridian: crs.child(&["PRIMEM", "PRIMEMERIDIAN"]).and_then(|it| meridian(it, crs)).unwrap_or(0.0),
            stated: datum.grids().map(Stated::Grids).or(shift.map(Stated::Shift)),
            geographic: (crs.name().to_owned(), crs.code()),
        })
    }

    /// The `DATUM` and `PRIMEM` clauses.
    pub fn to_wkt(&self) -> String {
        let Ellipsoid { radius, inverse_flattening } = self.ellipsoid;
        let figure = format!("SPHEROID[{},{radius},{inverse_flattening}]", quoted(&self.ellipsoid_name));
        let stated = match &self.stated {
            Some(Stated::Shift(shift)) => format!(",TOWGS84[{}]", listed(*shift)),
            Some(Stated::Grids(grids)) => grids_clause(grids),
            None => String::new(),
        };
        let (name, code, meridian) = (quoted(&self.name), authority(self.code), self.meridian);
        let origin = if meridian == 0.0 { "Greenwich" } else { "unnamed" };
        format!("DATUM[{name},{figure}{stated}{code}],PRIMEM[\"{origin}\",{meridian}]")
    }

    /// The codes under which EPSG lists its transformations. Longitudes are counted from Greenwich before any
    /// of them applies, so a datum on another meridian shares those of its twin.
    pub fn codes(&self) -> Vec<u32> {
        let twin = || epsg::on_greenwich(self.code?);
        let twin = (self.meridian != 0.0).then(twin).flatten();
        self.code.map(epsg::with_transformations).into_iter().chain(twin).collect()
    }

    /// Whether this is the other datum, perhaps under another spelling of its name.
    pub fn is_same(&self, other: &Self) -> bool {
        let agree = match self.code.zip(other.code) {
            Some((one, another)) => {
                return epsg::is_one_datum(one, another)
                    || self.codes().iter().any(|code| other.codes().contains(code));
            }
            None if self.is_named() && other.is_named() => {
                self.marks() == other.marks() && self.may_be_called(other)
            }
            None => self.may_lie_as(other) && other.may_lie_as(self),
        };
        agree && self.ellipsoid.is_same(other.ellipsoid)
    }

    /// Whether the shift that this states, if any, is one that is known of the other.
    fn may_lie_as(&self, other: &Self) -> bool {
        match (&self.stated, &other.stated, other.code) {
            (Some(own), Some(theirs), _) => own == theirs,
            (Some(Stated::Shift(shift)), None, Some(code)) => operations::is_listed_shift(code, shift),
            (Some(_), None, Some(_)) => false,
            _ => true,
        }
    }

    /// Most datums on the ellipsoid of GPS were defined with GPS, and lie within two metres of WGS 84.
    pub fn is_near_wgs84(&self) -> bool {
        self.ellipsoid.is_same(Ellipsoid::WGS84) && !self.code.is_some_and(operations::is_far_from_wgs84)
    }

    /// The name of its geographic system, such as NAD83, which people know better.
    pub fn short_name(&self) -> String {
        match self.code {
            Some(WGS84) => "WGS 84".into(),
            Some(_) => self.geographic.0.trim_start_matches("GCS_").replace('_', " "),
            None => self.to_string(),
        }
    }

    pub fn is_named(&self) -> bool {
        let name = squeezed(&self.name);
        !["unknown", "unnamed", "notspecified"].iter().any(|word| name.contains(word)) && !name.is_empty()
    }

    /// Many old datums share an ellipsoid and have no year, yet lie a hundred metres apart.
    fn may_be_called(&self, other: &Self) -> bool {
        let [one, another] = [self, other].map(|datum| squeezed(datum.name.trim_start_matches("D_")));
        let are_modern = self.is_near_wgs84() && other.is_near_wgs84();
        are_modern || !self.marks().0.is_empty() || one.contains(&another) || another.contains(&one)
    }

    /// What all spellings of a name keep: its years, and the words that tell realisations of NAD83 apart.
    fn marks(&self) -> (Vec<&str>, bool, bool) {
        let numbers =
            self.name.split(|letter: char| !letter.is_ascii_digit()).filter(|digits| digits.len() > 1);
        let name = squeezed(&self.name);
        let says = |words: [&str; 2]| words.iter().any(|word| name.contains(word));
        let years = numbers.map(|digits| &digits[digits.len() - 2..]).collect();
        (years, says(["harn", "highaccuracy"]), says(["csrs", "canadian"]))
    }
}

impl std::fmt::Display for Datum {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{}", self.name.trim_start_matches("D_").replace('_', " "))
    }
}

/// Degrees east of Greenwich, from the `PRIMEM` of a CRS.
fn meridian(node: &Node, crs: &Node) -> Option<f64> {
    let number = node.number(1)?;
    // Without a unit, both versions mean that of the CRS, but GDAL and Esri write degrees in version 1. Only
    // the meridian of Paris comes with grads, so its value tells which was meant.
    let is_paris_in_grads = (number - 2.5969).abs() < 1e-4;
    let implied = unit::of(crs).filter(|_| is_paris_in_grads).unwrap_or(DEGREE);
    Some(number * (unit::of(node).unwrap_or(implied) / DEGREE))
}

/// The numbers of a shift with commas between.
pub(crate) fn listed(shift: Shift) -> String {
    shift.map(|number| number.to_string()).join(",")
}
