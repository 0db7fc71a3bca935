//! States the CRS of a raster as GeoTIFF keys.

use super::Frame;

/// The contents of the three GeoTIFF tags.
#[derive(Default)]
pub(crate) struct GeoKeys {
    pub directory: Vec<u16>,
    pub numbers: Vec<f64>,
    pub text: String,
}

impl Frame {
    /// The horizontal system by its EPSG code, or else as text in the way that GDAL and Esri read.
    pub(crate) fn geo_keys(&self) -> Option<GeoKeys> {
        const USER_DEFINED: u16 = 32767;
        const PIXEL_IS_AREA: [u16; 4] = [1025, 0, 1, 1];
        let crs = self.crs.as_ref()?;
        let code = self.epsg_code().and_then(|code| u16::try_from(code).ok()).filter(|&it| it < USER_DEFINED);
        let mut text = String::new();
        let (model, system) = match code {
            Some(code) if crs.geographic => (2, [2048, 0, 1, code]),
            Some(code) => (1, [3072, 0, 1, code]),
            None => {
                text = format!("ESRI PE String = {}|", crs.wkt.as_ref()?);
                (USER_DEFINED, [3073, 34737, text.len().try_into().ok()?, 0])
            }
        };
        let directory = [[1, 1, 0, 3], [1024, 0, 1, model], PIXEL_IS_AREA, system].concat();
        Some(GeoKeys { directory, text, ..GeoKeys::default() })
    }
}
