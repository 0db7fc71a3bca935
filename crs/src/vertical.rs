//! What heights are measured from, in which unit and in which direction.

use crate::epsg;
use crate::unit;
use crate::wkt::{Node, authority, grids_clause, quoted, squeezed};

/// The surface on which a height is zero.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Surface {
    Unknown,
    /// The ellipsoid of the horizontal datum.
    Ellipsoid,
    /// A vertical datum, with its EPSG code and name.
    Datum(u32, String),
    /// The value of PROJ's `+geoidgrids`.
    Grids(String),
}

/// A vertical CRS.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Vertical {
    pub name: String,
    pub code: Option<u32>,
    pub surface: Surface,
    /// Metres in one unit.
    pub unit: f64,
    pub is_depth: bool,
}

impl Vertical {
    /// Heights of which only the unit is known.
    pub fn in_unit(unit: f64) -> Self {
        let name = format!("height ({})", unit::name(unit));
        Self { name, code: None, surface: Surface::Unknown, unit, is_depth: false }
    }

    pub fn ellipsoidal(unit: f64) -> Self {
        Self {
            name: format!("ellipsoidal height ({})", unit::name(unit)),
            surface: Surface::Ellipsoid,
            ..Self::in_unit(unit)
        }
    }

    /// The vertical system with a code, or the heights of a geographic one.
    pub fn of_code(code: u32) -> Option<Self> {
        let node = Node::parse(epsg::current(code)?).ok()?;
        match &*node.keyword {
            "VERTCRS" => Some(Self::as_written(&node)),
            "GEOGCRS" => Some(Self::ellipsoidal(1.0)),
            _ => None,
        }
    }

    /// What a file means by a code. A `unit` that it gives besides wins: the code then only tells the datum.
    pub fn stated(code: u32, unit: Option<f64>) -> Self {
        match Self::of_code(code) {
            Some(listed) => listed.measured(unit.unwrap_or(listed.unit), listed.is_depth),
            None => Self {
                name: format!("height EPSG:{code}"),
                code: Some(code),
                ..Self::in_unit(unit.unwrap_or(1.0))
            },
        }
    }

    /// Heights above the vertical datum with a code.
    pub fn on_datum(datum: u32, unit: f64) -> Option<Self> {
        Some(Self::as_written(&epsg::verticals(Some(datum)).next()?).measured(unit, false))
    }

    pub fn from_wkt(node: &Node) -> Self {
        let written = Self::as_written(node);
        if let Some(listed) =
            node.code().and_then(Self::of_code).filter(|it| it.surface != Surface::Ellipsoid)
        {
            // Some writers say "up" of every axis, but none says "down" by mistake.
            let meant =
                listed.measured(unit::of(node).unwrap_or(listed.unit), listed.is_depth || written.is_depth);
            return Self { name: written.name, ..meant };
        }
        let by_name = || {
            let names = [Some(node.name()), datum_of(node).map(Node::name)].map(|it| it.map(squeezed));
            let is_meant = |listed: &Node| {
                let short = listed.name().trim_end_matches(" height");
                let listed = [Some(listed.name()), Some(short), datum_of(listed).map(Node::name)];
                listed.into_iter().flatten().any(|name| names.contains(&Some(squeezed(name))))
            };
            Some(Self::as_written(&epsg::verticals(None).find(is_meant)?).surface)
        };
        match written.surface {
            Surface::Unknown => Self { surface: by_name().unwrap_or(Surface::Unknown), ..written },
            _ => written,
        }
    }

    fn as_written(node: &Node) -> Self {
        const ELLIPSOIDAL: f64 = 2002.0;
        let surface = match datum_of(node) {
            Some(datum) if datum.number(1) == Some(ELLIPSOIDAL) || datum.child(&["SPHEROID"]).is_some() => {
                Surface::Ellipsoid
            }
            Some(datum) => (datum.code().map(|code| Surface::Datum(code, datum.name().into())))
                .or(datum.grids().map(Surface::Grids))
                .unwrap_or(Surface::Unknown),
            None => Surface::Unknown,
        };
        let esri_down = |it: &Node| it.name().eq_ignore_ascii_case("direction") && it.number(1) == Some(-1.0);
        let is_depth =
            node.directions().any(|way| way == "down") || node.children("PARAMETER").any(esri_down);
        Self {
            name: node.name().into(),
            code: node.code(),
            surface,
            unit: unit::of(node).unwrap_or(1.0),
            is_depth,
        }
    }

    /// The same surface with another unit or direction, under the code that EPSG has for that, if any.
    pub fn measured(&self, unit: f64, is_depth: bool) -> Self {
        if unit::same(unit, self.unit) && is_depth == self.is_depth {
            return self.clone();
        }
        let base = [" height", " depth", "_depth"].iter().find_map(|word| self.name.split_once(word));
        let base = base.map_or(&*self.name, |parts| parts.0);
        let name = format!("{base} {} ({})", if is_depth { "depth" } else { "height" }, unit::name(unit));
        let own = Self { name, code: None, surface: self.surface.clone(), unit, is_depth };
        own.listed().unwrap_or(own)
    }

    /// EPSG's system with this surface, unit and direction.
    pub fn listed(&self) -> Option<Self> {
        let Surface::Datum(datum, _) = self.surface else { return None };
        let mut on_datum = epsg::verticals(Some(datum)).map(|node| Self::as_written(&node));
        on_datum.find(|it| unit::same(it.unit, self.unit) && it.is_depth == self.is_depth)
    }

    pub fn to_wkt(&self) -> String {
        let datum = match &self.surface {
            Surface::Unknown => "\"unknown\",2005".into(),
            Surface::Ellipsoid => "\"Ellipsoid\",2002".into(),
            Surface::Datum(code, name) => format!("{},2005{}", quoted(name), authority(Some(*code))),
            Surface::Grids(grids) => format!("\"unknown\",2005{}", grids_clause(grids)),
        };
        let axis = if self.is_depth { "\"Depth\",DOWN" } else { "\"Up\",UP" };
        let (name, unit, code) = (quoted(&self.name), unit::to_wkt(self.unit), authority(self.code));
        format!("VERT_CS[{name},VERT_DATUM[{datum}],{unit},AXIS[{axis}]{code}]")
    }

    /// Whether the two are known to count from different surfaces.
    pub fn has_other_datum(&self, other: &Self) -> bool {
        match (&self.surface, &other.surface) {
            (Surface::Unknown, _) | (_, Surface::Unknown) => {
                self.code.zip(other.code).is_some_and(|(one, other)| one != other)
            }
            (Surface::Datum(one, _), Surface::Datum(other, _)) => one != other,
            (one, other) => one != other,
        }
    }
}

fn datum_of(node: &Node) -> Option<&Node> {
    let base = node.child(&["BASEVERTCRS"]).unwrap_or(node);
    base.child(&["VERT_DATUM", "VDATUM", "VERTICALDATUM", "VRF", "ENSEMBLE", "DATUM"])
}
