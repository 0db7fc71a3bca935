//! Writes a system as well-known text of version 1, as a PROJ string, and for people.

use super::{Shape, System};
use crate::unit::{self, DEGREE};
use crate::wkt::{authority, quoted};

impl System {
    /// The system with a text of our own.
    pub(super) fn written(self) -> Self {
        Self { wkt: Some(self.compound_wkt(self.horizontal_wkt())), ..self }
    }

    /// A listed system in version 1, which LAS asks for, unless that would lose something.
    pub(crate) fn rewritten(self) -> Self {
        let has_three_axes = self.vertical.as_ref().is_some_and(|it| it.code.is_none());
        let has_rare_method = matches!(&self.shape, Shape::Projected(_, map) if !map.has_wkt1());
        if self.datum().is_none() || has_three_axes || has_rare_method { self } else { self.written() }
    }

    pub(super) fn horizontal_wkt(&self) -> String {
        let (name, unit, code) = (quoted(&self.name), unit::to_wkt(self.unit), authority(self.code));
        match &self.shape {
            Shape::Projected(datum, projection) => {
                let (base_name, base_code) = &datum.geographic;
                let base_code = authority(base_code.filter(|_| datum.meridian == 0.0));
                let base = format!(
                    "GEOGCS[{},{},{}{base_code}]",
                    quoted(base_name),
                    datum.to_wkt(),
                    unit::to_wkt(DEGREE)
                );
                format!(
                    "PROJCS[{name},{base},{},{unit}{}{code}]",
                    projection.to_wkt(self.unit),
                    projection.axes_wkt()
                )
            }
            Shape::Geographic(datum) => format!("GEOGCS[{name},{},{unit}{code}]", datum.to_wkt()),
            Shape::Geocentric(datum) => format!("GEOCCS[{name},{},{unit}{code}]", datum.to_wkt()),
            Shape::Unplaced => format!("LOCAL_CS[{name},{unit}{code}]"),
        }
    }

    /// The text of the horizontal part, with that of the heights around it.
    pub(super) fn compound_wkt(&self, horizontal: String) -> String {
        let Some(vertical) = &self.vertical else { return horizontal };
        let is_version_1 = horizontal.split('[').next().is_some_and(|keyword| keyword.ends_with("CS"));
        let keyword = if is_version_1 { "COMPD_CS" } else { "COMPOUNDCRS" };
        format!("{keyword}[{},{horizontal},{}]", quoted(&self.full_name()), vertical.to_wkt())
    }

    /// The codes with the one that a file declared, even if its unit is another.
    pub(crate) fn declared_codes(&self) -> Option<String> {
        self.full_code(self.declared_code.or(self.code))
    }

    pub(crate) fn full_name(&self) -> String {
        self.vertical.iter().fold(self.name.clone(), |name, vertical| format!("{name} + {}", vertical.name))
    }

    pub(crate) fn full_code(&self, horizontal: Option<u32>) -> Option<String> {
        let vertical = self.vertical.as_ref().and_then(|vertical| vertical.code);
        Some(vertical.iter().fold(format!("EPSG:{}", horizontal?), |codes, code| format!("{codes}+{code}")))
    }
}

impl std::fmt::Display for System {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let name = self.full_name();
        match self.full_code(self.code).filter(|code| *code != name) {
            Some(code) => write!(out, "{name} ({code})"),
            None => write!(out, "{name}"),
        }
    }
}
