//! Reads a system from GeoTIFF keys.
//!
//! Where a unit key contradicts the EPSG code, the key wins: writers of state plane data in feet often name
//! the metric system and add the unit.

use std::collections::BTreeMap;

use super::*;
use crate::datum::Datum;
use crate::ellipsoid::Ellipsoid;
use crate::methods::{METHODS, PARAMETERS};
use crate::projection::{Projection, unit_size};
use crate::system::{Shape, System};
use crate::unit::{self, DEGREE};
use crate::vertical::Vertical;

/// The key directory, and the numbers and texts that it points into.
struct Keys<'a> {
    /// For each key: where its value is kept, its length, and the value or its index.
    entries: BTreeMap<u16, [u16; 3]>,
    numbers: &'a [[u8; 8]],
    texts: &'a [u8],
}

/// The system that the three GeoTIFF records describe, if any.
pub(crate) fn system(records: &[Vec<u8>; 3]) -> Option<System> {
    let keys = Keys::new(records);
    let horizontal = keys.horizontal()?;
    Some(keys.vertical(&horizontal).into_iter().fold(horizontal, System::with_vertical))
}

/// Whether the records name a projection or a datum, be it known here or not.
pub(crate) fn names_a_place(records: &[Vec<u8>; 3]) -> bool {
    let keys = Keys::new(records);
    [PROJECTED_CRS, PROJECTION, METHOD, GEOGRAPHIC_CRS, DATUM].into_iter().any(|key| keys.code(key).is_some())
}

impl<'a> Keys<'a> {
    fn new([directory, numbers, texts]: &'a [Vec<u8>; 3]) -> Self {
        let entries = directory.as_chunks::<8>().0.iter().skip(1).map(|entry| {
            let [key, value @ ..] = [0, 2, 4, 6].map(|at| u16::from_le_bytes([entry[at], entry[at + 1]]));
            (key, value)
        });
        Self { entries: entries.collect(), numbers: numbers.as_chunks().0, texts }
    }

    fn code(&self, key: u16) -> Option<u32> {
        let &[place, _, value] = self.entries.get(&key)?;
        (place == 0 && (1..USER_DEFINED).contains(&value)).then_some(value.into())
    }

    fn number(&self, key: u16) -> Option<f64> {
        let &[34736, _, index] = self.entries.get(&key)? else { return None };
        Some(f64::from_le_bytes(*self.numbers.get(usize::from(index))?)).filter(|number| number.is_finite())
    }

    fn text(&self, key: u16) -> Option<String> {
        let &[34737, length, start] = self.entries.get(&key)? else { return None };
        let bytes = self.texts.get(start.into()..)?.iter().take(length.into());
        let text: String =
            bytes.take_while(|byte| !b"|\0".contains(byte)).map(|&byte| char::from(byte)).collect();
        Some(text.trim().to_owned()).filter(|text| !text.is_empty())
    }

    fn horizontal(&self) -> Option<System> {
        let size = || self.number(LENGTH_UNIT_SIZE).filter(|&size| size > 1e-9);
        let unit = self.code(LENGTH_UNIT).filter(|&code| code < 9100).and_then(unit::of_code).or_else(size);
        let name = self.text(PROJECTED_CITATION).or_else(|| self.text(CITATION)).unwrap_or("unnamed".into());
        let is_projected = self.entries.contains_key(&PROJECTED_CRS) || self.entries.contains_key(&METHOD);
        let model = self.code(MODEL).unwrap_or(if is_projected { MODEL_PROJECTED } else { MODEL_GEOGRAPHIC });

        if let Some(code) = self.code(PROJECTED_CRS) {
            return Some(match (System::of_code(code), unit) {
                (Some(system), Some(unit)) if !system.is_geographic() => system.with_unit(unit),
                (Some(system), _) => system,
                (None, _) => System::unlisted(code, unit),
            });
        }
        let listed = self.code(GEOGRAPHIC_CRS).and_then(System::of_code);
        match model {
            MODEL_GEOGRAPHIC => {
                listed.or_else(|| Some(System::new(&name, Shape::Geographic(self.datum()?), DEGREE)))
            }
            MODEL_GEOCENTRIC => (listed.filter(System::is_geocentric))
                .or_else(|| Some(System::new(&name, Shape::Geocentric(self.datum()?), 1.0))),
            _ => {
                let unit = unit.unwrap_or(1.0);
                match self.datum().zip(self.projection(unit)) {
                    Some((datum, projection)) => {
                        Some(System::new(&name, Shape::Projected(datum, projection), unit))
                    }
                    // Feet are worth knowing even where the place is not.
                    None => (unit != 1.0
                        || self.code(VERTICAL_UNIT).and_then(unit::of_code).is_some_and(|z| z != 1.0))
                    .then(|| System::new(&name, Shape::Unplaced, unit)),
                }
            }
        }
    }

    fn datum(&self) -> Option<Datum> {
        let of_crs = |code| System::of_code(code)?.datum().cloned();
        // EPSG lists a geographic system 2000 below each of its older datums, and 3000 below each ellipsoid.
        let below = |key, distance| of_crs(self.code(key)?.checked_sub(distance)?);
        let by_axes = || {
            let radius = self.number(SEMI_MAJOR_AXIS).filter(|&radius| radius > 0.0)?;
            let flattened = self
                .number(INVERSE_FLATTENING)
                .map(|inverse_flattening| Ellipsoid { radius, inverse_flattening });
            flattened.or_else(|| Some(Ellipsoid::with_axes(radius, self.number(SEMI_MINOR_AXIS)?)))
        };
        let by_ellipsoid = || Some(below(ELLIPSOID, 3000)?.ellipsoid);
        self.code(GEOGRAPHIC_CRS)
            .and_then(of_crs)
            .or_else(|| below(DATUM, 2000))
            .or_else(|| by_axes().or_else(by_ellipsoid).map(Datum::on_ellipsoid))
    }

    fn projection(&self, length_unit: f64) -> Option<Projection> {
        if let Some(code @ (16001..=16060 | 16101..=16160)) = self.code(PROJECTION) {
            return Some(Projection::utm(code % 100, code > 16100));
        }
        let code = self.code(METHOD)?;
        let method = METHODS.iter().find(|method| method.geotiff.contains(&code))?;
        let angle_unit = self.code(ANGLE_UNIT).and_then(unit::of_code).unwrap_or(DEGREE);
        let values = PARAMETERS.into_iter().filter_map(|(name, .., keys)| {
            Some((
                name,
                keys.iter().find_map(|&key| self.number(key))? * unit_size(name, angle_unit, length_unit),
            ))
        });
        Some(Projection::new(method, values.collect()))
    }

    fn vertical(&self, horizontal: &System) -> Option<Vertical> {
        let unit = self.code(VERTICAL_UNIT).filter(|&code| code < 9100).and_then(unit::of_code);
        let on_datum = |datum| Vertical::on_datum(datum, unit.unwrap_or(horizontal.height_unit()));
        let stated = match self.code(VERTICAL_CRS) {
            // GeoTIFF 1.0 lists ellipsoids and datums here, where EPSG has systems.
            Some(5001..=5099) => Some(Vertical::ellipsoidal(unit.unwrap_or(horizontal.height_unit()))),
            Some(datum @ 5100..=5192) => on_datum(datum),
            Some(code) => Some(Vertical::stated(code, unit)),
            None => self.code(VERTICAL_DATUM).and_then(on_datum),
        };
        stated.or(unit.map(Vertical::in_unit))
    }
}
