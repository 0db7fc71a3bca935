//! States the CRS of a raster as GeoTIFF keys.

use super::*;
use crate::frame::Frame;
use crate::system::{self, System};
use crate::unit;
use crate::vertical::{Surface, Vertical};

const TEXT_TAG: u16 = 34737;
const PIXEL_IS_AREA: u32 = 1;

/// The contents of the GeoTIFF tags for keys and for their texts.
pub struct GeoKeys {
    /// The key directory, with its header.
    pub directory: Vec<u16>,
    /// The texts that keys point into.
    pub text: String,
}

impl Frame {
    /// The system by its EPSG codes, or else as text in the way that GDAL and Esri read.
    pub fn geo_keys(&self) -> Option<GeoKeys> {
        let system = self.system()?;
        // Readers look for heights only in version 1.1.
        let minor_version = system.vertical.is_some().into();
        let mut keys = GeoKeys { directory: vec![1, 1, minor_version, 0], text: String::new() };
        let horizontal = system.horizontal();
        let code = horizontal.code.or_else(|| system::twin(&horizontal)?.code);
        match code.filter(|&code| code < USER_DEFINED.into()) {
            Some(code) => {
                let (model, key) = match system.is_geographic() {
                    true => (MODEL_GEOGRAPHIC, GEOGRAPHIC_CRS),
                    false => (MODEL_PROJECTED, PROJECTED_CRS),
                };
                keys.code(MODEL, model);
                keys.code(RASTER_TYPE, PIXEL_IS_AREA);
                keys.code(key, code);
                if let Some(unit) = unit::code(system.unit).filter(|_| system.datum().is_none()) {
                    keys.code(LENGTH_UNIT, unit);
                }
            }
            None => {
                keys.code(MODEL, USER_DEFINED.into());
                keys.code(RASTER_TYPE, PIXEL_IS_AREA);
                keys.text(PROJECTED_CITATION, &format!("ESRI PE String = {}", system.wkt()?))?;
            }
        }
        if let Some(vertical) = &system.vertical {
            keys.heights(&system, vertical)?;
        }
        Some(keys)
    }
}

impl GeoKeys {
    fn heights(&mut self, system: &System, vertical: &Vertical) -> Option<()> {
        let with_three_axes = system
            .code
            .filter(|_| vertical.surface == Surface::Ellipsoid && system.horizontal().code.is_none());
        let code = vertical.code.or(with_three_axes).or_else(|| vertical.listed()?.code);
        if let Some(code) = code.filter(|&code| code < USER_DEFINED.into()) {
            self.code(VERTICAL_CRS, code);
        } else {
            self.code(VERTICAL_CRS, USER_DEFINED.into());
            self.text(VERTICAL_CITATION, &vertical.name)?;
            let datum =
                if let Surface::Datum(code, _) = vertical.surface { code } else { USER_DEFINED.into() };
            self.code(VERTICAL_DATUM, datum);
        }
        unit::code(vertical.unit).into_iter().for_each(|unit| self.code(VERTICAL_UNIT, unit));
        Some(())
    }

    /// Keys must be added in rising order.
    fn add(&mut self, entry: [u16; 4]) {
        self.directory.extend(entry);
        self.directory[3] += 1;
    }

    fn code(&mut self, key: u16, code: u32) {
        self.add([key, 0, 1, code.try_into().unwrap_or(USER_DEFINED)]);
    }

    fn text(&mut self, key: u16, text: &str) -> Option<()> {
        let text = text.replace('|', " ") + "|";
        self.add([key, TEXT_TAG, text.len().try_into().ok()?, self.text.len().try_into().ok()?]);
        self.text += &text;
        Some(())
    }
}
