//! How a plan states its CRS.

use clod_core::crs::{Crs, Declared, Stated};

use super::SectionPlan;

/// GeoTIFF's key directory, and the texts that it points into.
pub type GeoKeys = (Vec<u16>, String);

impl SectionPlan {
    /// A section's axes are in no CRS.
    pub(super) fn crs(&self) -> Option<&Crs> {
        self.manifest.crs.as_ref().filter(|_| self.slab.ends().is_none())
    }
}

/// The keys of a CRS that has an EPSG code, for the browser, which has no database to spell out any other.
pub fn keys_by_code(crs: &Crs) -> Option<GeoKeys> {
    const USER_DEFINED: u16 = 32767;
    // A site's code may be that of a system in other units. Its text then names none.
    let stated = Stated::of(&Declared::in_text(definition(crs)?), [0.0; 3]).crs?.code?;
    let code =
        stated.strip_prefix("EPSG:")?.split('+').next()?.parse().ok().filter(|&it| it < USER_DEFINED)?;
    let (model, key) = if crs.geographic { (2, 2048) } else { (1, 3072) };
    let (head, pixel_is_area) = ([1, 1, 0, 3], [1025, 0, 1, 1]);
    Some(([head, [1024, 0, 1, model], pixel_is_area, [key, 0, 1, code]].concat(), String::new()))
}

/// The `.aux.xml` file in which GDAL, QGIS and ArcGIS look for a picture's CRS. GDAL reads no `.prj` beside a PNG.
pub(super) fn auxiliary(crs: &Crs) -> Option<String> {
    let text = definition(crs)?.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    Some(format!("<PAMDataset>\n  <SRS>{}</SRS>\n</PAMDataset>\n", text.replace(char::is_control, " ")))
}

fn definition(crs: &Crs) -> Option<&str> {
    crs.wkt.as_deref().or(crs.code.as_deref())
}
