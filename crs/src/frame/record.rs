//! A system as the manifest of a site records it.

use clod_core::crs::Crs;

use crate::datum::{self, Datum};
use crate::ellipsoid::Ellipsoid;
use crate::system::{Shape, System};
use crate::transform;
use crate::unit::DEGREE;

impl System {
    /// The system as a site records it. The shift in its PROJ string is the best for `place`.
    pub fn to_crs(&self, place: &[[f64; 3]]) -> Crs {
        let has_proj = !self.is_geocentric() && (!self.is_geographic() || self.unit == DEGREE);
        Crs {
            name: self.full_name(),
            code: self.full_code(self.code),
            wkt: self.wkt.clone(),
            proj: has_proj.then(|| self.to_proj(place)).flatten(),
            geographic: self.is_geographic(),
        }
    }

    /// The horizontal part as a PROJ string, if one shift takes it to WGS 84.
    fn to_proj(&self, place: &[[f64; 3]]) -> Option<String> {
        let Datum { ellipsoid, meridian, .. } = *self.datum()?;
        let (mut text, is_web) = match &self.shape {
            Shape::Projected(_, map) => {
                (format!("{} +to_meter={}", map.to_proj(), self.unit), map.is_web_mercator())
            }
            _ => ("+proj=longlat".into(), false),
        };
        text +=
            &if is_web { Ellipsoid { inverse_flattening: 0.0, ..ellipsoid } } else { ellipsoid }.to_proj();
        if meridian != 0.0 {
            text += &format!(" +pm={meridian}");
        }
        let shift = datum::listed(transform::single_shift(self, place)?);
        Some(if is_web { text + " +nadgrids=@null" } else { format!("{text} +towgs84={shift}") })
    }
}
