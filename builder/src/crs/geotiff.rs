//! GeoTIFF keys, in which LAS files before 1.4 state their CRS.
//!
//! Where a unit key contradicts the EPSG code, the key wins: writers of state plane data in feet often name
//! the metric system and add the unit.

use std::collections::BTreeMap;

use super::datum::Datum;
use super::projection::{METHODS, PARAMETERS, Projection, unit_size};
use super::system::{Shape, System};
use super::unit::{self, DEGREE};
use super::vertical::Vertical;

const MODEL: u16 = 1024;
const CITATION: u16 = 1026;
const GEOGRAPHIC_CRS: u16 = 2048;
const DATUM: u16 = 2050;
const ANGLE_UNIT: u16 = 2054;
const ELLIPSOID: u16 = 2056;
const SEMI_MAJOR_AXIS: u16 = 2057;
const SEMI_MINOR_AXIS: u16 = 2058;
const INVERSE_FLATTENING: u16 = 2059;
const PROJECTED_CRS: u16 = 3072;
const PROJECTED_CITATION: u16 = 3073;
const PROJECTION: u16 = 3074;
const METHOD: u16 = 3075;
const LENGTH_UNIT: u16 = 3076;
const LENGTH_UNIT_SIZE: u16 = 3077;
const VERTICAL_CRS: u16 = 4096;
const VERTICAL_UNIT: u16 = 4099;

const MODEL_GEOGRAPHIC: u32 = 2;
const MODEL_GEOCENTRIC: u32 = 3;
const USER_DEFINED: u16 = 32767;

/// The key directory, and the numbers and texts that it points into.
struct Keys<'a> {
    /// For each key: where its value is kept, its length, and the value or its index.
    entries: BTreeMap<u16, [u16; 3]>,
    numbers: &'a [[u8; 8]],
    texts: &'a [u8],
}

/// The system that the three GeoTIFF records describe, if any.
pub(super) fn system([directory, numbers, texts]: &[Vec<u8>; 3]) -> Option<System> {
    let entries = directory.as_chunks::<8>().0.iter().skip(1).map(|entry| {
        let [key, value @ ..] = [0, 2, 4, 6].map(|at| u16::from_le_bytes([entry[at], entry[at + 1]]));
        (key, value)
    });
    let keys = Keys { entries: entries.collect(), numbers: numbers.as_chunks().0, texts };
    let horizontal = keys.horizontal()?;
    Some(keys.vertical().into_iter().fold(horizontal, System::with_vertical))
}

impl Keys<'_> {
    fn code(&self, key: u16) -> Option<u32> {
        let &[place, _, value] = self.entries.get(&key)?;
        (place == 0 && value != 0 && value != USER_DEFINED).then_some(value.into())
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
        let model = self.code(MODEL).unwrap_or(if is_projected { 1 } else { MODEL_GEOGRAPHIC });

        if let Some(code) = self.code(PROJECTED_CRS) {
            return Some(match (System::of_code(code), unit) {
                (Some(system), Some(unit)) if !system.is_geographic() => system.with_unit(unit),
                (Some(system), _) => system,
                (None, _) => System::unlisted(code, unit.unwrap_or(1.0)),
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
            let from_minor = self.number(SEMI_MINOR_AXIS).map(|minor| radius / (radius - minor));
            let inverse_flattening = self.number(INVERSE_FLATTENING).or(from_minor)?;
            Some(Datum::on_ellipsoid(
                radius,
                if inverse_flattening.is_finite() { inverse_flattening } else { 0.0 },
            ))
        };
        let by_ellipsoid =
            || below(ELLIPSOID, 3000).map(|on| Datum::on_ellipsoid(on.radius, on.inverse_flattening));
        self.code(GEOGRAPHIC_CRS)
            .and_then(of_crs)
            .or_else(|| below(DATUM, 2000))
            .or_else(by_axes)
            .or_else(by_ellipsoid)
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

    fn vertical(&self) -> Option<Vertical> {
        let unit = self.code(VERTICAL_UNIT).filter(|&code| code < 9100).and_then(unit::of_code);
        match self.code(VERTICAL_CRS) {
            // GeoTIFF 1.0 lists ellipsoids and datums here, where EPSG has systems.
            Some(code @ 5101..=5103) => Some(Vertical::of_code(code + 600, unit)),
            None | Some(5001..=5199) => unit.map(Vertical::in_unit),
            Some(code) => Some(Vertical::of_code(code, unit)),
        }
    }
}
