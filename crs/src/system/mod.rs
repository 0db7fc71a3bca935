//! A CRS as clod understands it, whichever way it was written down.

mod listed;
mod parse;
mod read;
mod write;

use anyhow::Result;

pub(crate) use self::listed::twin;
use crate::datum::{Datum, Stated};
use crate::projection::Projection;
use crate::unit;
use crate::vertical::{Surface, Vertical};

/// How x and y relate to the earth.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Shape {
    Projected(Datum, Projection),
    Geographic(Datum),
    Geocentric(Datum),
    /// A site grid, or a projection that is not known here.
    Unplaced,
}

/// A horizontal CRS, perhaps with a vertical one.
#[derive(Clone, Debug, PartialEq)]
pub struct System {
    /// The name of the horizontal part.
    pub(crate) name: String,
    /// The EPSG code of the horizontal part.
    pub(crate) code: Option<u32>,
    /// The code that a file gave it, if that stands for the same map in another unit.
    declared_code: Option<u32>,
    pub(crate) shape: Shape,
    /// Metres in a unit of x and y, or radians if they are angles.
    pub(crate) unit: f64,
    pub(crate) vertical: Option<Vertical>,
    /// The whole system as text. Only a bare code that is not listed has none.
    pub(crate) wkt: Option<String>,
}

impl System {
    /// Reads EPSG codes, well-known text or a PROJ string.
    pub fn parse(text: &str) -> Result<Self> {
        parse::text(text)
    }

    fn bare(name: &str, code: Option<u32>, shape: Shape, unit: f64) -> Self {
        Self { name: name.into(), code, declared_code: None, shape, unit, vertical: None, wkt: None }
    }

    /// A system that has no text yet.
    pub(crate) fn new(name: &str, shape: Shape, unit: f64) -> Self {
        Self::bare(name, None, shape, unit).written()
    }

    /// A system of which only the code is known, and perhaps the unit.
    pub(crate) fn unlisted(code: u32, unit: Option<f64>) -> Self {
        let unit = unit.unwrap_or(1.0);
        let system = Self::bare(&format!("EPSG:{code}"), Some(code), Shape::Unplaced, unit);
        if unit == 1.0 { system } else { system.written() }
    }

    pub(crate) fn of_code(code: u32) -> Option<Self> {
        listed::system(code)
    }

    /// The same map with its coordinates in another unit of length, under the code that EPSG has for that.
    pub(crate) fn with_unit(self, unit: f64) -> Self {
        if unit::same(self.unit, unit) {
            return self;
        }
        let name = format!("{} ({})", self.name, unit::name(unit));
        let own = Self::new(&name, self.shape, unit).under_fitting_code(self.code);
        self.vertical.into_iter().fold(own, Self::with_vertical)
    }

    /// The listed system that this is, if any, for a file that gave it the code of one in another unit.
    fn under_fitting_code(self, declared_code: Option<u32>) -> Self {
        Self { declared_code, ..twin(&self).unwrap_or(self) }
    }

    /// The code that a file gave it, if that stands for the same map in another unit.
    pub fn declared_code(&self) -> Option<u32> {
        self.declared_code
    }

    /// Adds heights to a system that has none.
    pub(crate) fn with_vertical(self, vertical: Vertical) -> Self {
        let says_nothing = (vertical.code, &vertical.surface, vertical.is_depth)
            == (None, &Surface::Unknown, false)
            && unit::same(vertical.unit, self.height_unit());
        if self.vertical.is_some() || says_nothing {
            return self;
        }
        let horizontal = self.wkt.clone().unwrap_or_else(|| self.horizontal_wkt());
        let system = Self { vertical: Some(vertical), ..self };
        Self { wkt: Some(system.compound_wkt(horizontal)), ..system }
    }

    /// The system without its heights.
    pub fn horizontal(&self) -> Self {
        if self.vertical.is_none() {
            return self.clone();
        }
        let listed = self.code.and_then(Self::of_code);
        let bare = Self { vertical: None, ..self.clone() };
        match listed.filter(|listed| listed.has_same_definition(&bare)) {
            Some(listed) if listed.vertical.is_none() && listed.stated_shift() == bare.stated_shift() => {
                listed
            }
            // The code of a geographic system with heights does not fit the rest.
            Some(listed) if listed.vertical.is_some() => Self { code: None, ..bare }.written(),
            _ => bare.written(),
        }
    }

    /// The same system with z counted upwards, if it counts depths.
    pub fn with_heights_for_depths(&self) -> Option<Self> {
        let depths = self.vertical.as_ref().filter(|vertical| vertical.is_depth)?;
        Some(self.horizontal().with_vertical(depths.measured(depths.unit, false)))
    }

    pub(crate) fn wkt(&self) -> Option<&str> {
        self.wkt.as_deref()
    }

    pub(crate) fn datum(&self) -> Option<&Datum> {
        match &self.shape {
            Shape::Projected(datum, _) | Shape::Geographic(datum) | Shape::Geocentric(datum) => Some(datum),
            Shape::Unplaced => None,
        }
    }

    pub(crate) fn stated_shift(&self) -> Option<&Stated> {
        self.datum()?.stated.as_ref()
    }

    /// Whether it says where on earth it lies, if only by a code that is not listed.
    pub fn names_a_place(&self) -> bool {
        self.datum().is_some() || self.code.is_some()
    }

    /// Whether it claims no place on earth. A map whose projection is not known here does claim one.
    pub(crate) fn is_local(&self) -> bool {
        !self.names_a_place() && !self.wkt().is_some_and(read::has_projection)
    }

    /// Whether it is a bare code that is not listed, so that its unit is a guess.
    pub fn is_unknown(&self) -> bool {
        self.wkt.is_none()
    }

    pub(crate) fn is_geographic(&self) -> bool {
        matches!(self.shape, Shape::Geographic(_))
    }

    /// Whether x, y and z count from the centre of the earth.
    pub fn is_geocentric(&self) -> bool {
        matches!(self.shape, Shape::Geocentric(_))
    }

    /// Whether z grows downwards.
    pub fn has_depths(&self) -> bool {
        self.vertical.as_ref().is_some_and(|vertical| vertical.is_depth)
    }

    /// Metres in a unit of z. Unless a system says otherwise, heights share the unit of x and y.
    pub(crate) fn height_unit(&self) -> f64 {
        match &self.vertical {
            Some(vertical) => vertical.unit,
            None if self.is_geographic() => 1.0,
            None => self.unit,
        }
    }

    /// The unit of z in words.
    pub fn height_unit_name(&self) -> String {
        unit::name(self.height_unit())
    }

    /// The surface from which z counts.
    pub(crate) fn surface(&self) -> &Surface {
        match &self.vertical {
            _ if self.is_geocentric() => &Surface::Ellipsoid,
            Some(vertical) => &vertical.surface,
            None => &Surface::Unknown,
        }
    }

    /// The name of the vertical system, if that says from which surface z counts.
    pub fn known_heights(&self) -> Option<&str> {
        self.vertical.as_ref().filter(|it| it.surface != Surface::Unknown).map(|it| &*it.name)
    }

    /// Whether the same coordinates mean the same place in both, as far as the two say.
    pub fn is_same(&self, other: &Self) -> bool {
        let has_same_code =
            self.code.is_some() && self.code == other.code && unit::same(self.unit, other.unit);
        (has_same_code || self.has_same_definition(other))
            && unit::same(self.height_unit(), other.height_unit())
            && self.has_depths() == other.has_depths()
            && !self.has_other_vertical_datum(other)
    }

    /// Whether x and y are defined alike, whatever codes the two claim.
    pub(crate) fn has_same_definition(&self, other: &Self) -> bool {
        let same_datum =
            |one: &Datum, other: &Datum| one.is_same(other) && (one.meridian - other.meridian).abs() < 1e-7;
        let same_shape = match (&self.shape, &other.shape) {
            (Shape::Projected(a, one), Shape::Projected(b, other)) => one.is_same(other) && same_datum(a, b),
            (Shape::Geographic(a), Shape::Geographic(b)) | (Shape::Geocentric(a), Shape::Geocentric(b)) => {
                same_datum(a, b)
            }
            (Shape::Unplaced, Shape::Unplaced) => self.name == other.name,
            _ => false,
        };
        same_shape && unit::same(self.unit, other.unit)
    }

    /// Whether the two are known to count z from different surfaces.
    pub fn has_other_vertical_datum(&self, other: &Self) -> bool {
        let verticals = self.vertical.as_ref().zip(other.vertical.as_ref());
        verticals.is_some_and(|(one, other)| one.has_other_datum(other))
    }

    /// Orders spellings of one system by how much they say, and then in some way that never varies.
    pub fn detail(&self) -> impl Ord {
        let vertical = self.vertical.as_ref().map(|it| (it.code.is_some(), it.surface != Surface::Unknown));
        (vertical, self.code.is_some(), self.datum().is_some(), &self.wkt)
    }
}
