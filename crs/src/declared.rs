//! The system that a file means by what it declares.

use anyhow::{Result, ensure};
use clod_core::crs::Declared;

use crate::frame::Frame;
use crate::geotiff;
use crate::system::System;

impl Frame {
    /// The frame that a file declares, for points around a position.
    pub fn declared(declared: &Declared, position: [f64; 3]) -> Result<Self> {
        Ok(System::declared(declared)?.map(|system| Self::of(&system, Some(position))).unwrap_or_default())
    }

    /// Like [`Self::declared`], but what names a place and cannot be read is an error, not a local grid.
    pub fn understood(declared: &Declared, position: [f64; 3]) -> Result<Self> {
        let frame = Self::declared(declared, position)?;
        if frame.system().is_none_or(|system| system.is_local()) {
            declared.text.as_deref().map(System::parse).transpose()?;
            ensure!(
                !declared.keys.as_ref().is_some_and(geotiff::names_a_place),
                "its GeoTIFF keys have a projection or a datum that clod does not know"
            );
        }
        Ok(frame)
    }

    /// Whether a file declares this system.
    pub fn is_stated_by(&self, declared: &Declared) -> bool {
        matches!((System::declared(declared), System::of_frame(self)), (Ok(Some(own)), Ok(Some(site))) if own.is_same(&site))
    }
}

impl System {
    /// The system that is meant, if any. Of text and keys, the one that says where on earth it lies counts.
    pub fn declared(declared: &Declared) -> Result<Option<Self>> {
        let from_text = declared.text.as_deref().map(System::parse).transpose();
        let Some(from_keys) = declared.keys.as_ref().and_then(geotiff::system) else {
            return from_text;
        };
        let text_counts = |system: &System| match (system.datum(), from_keys.datum()) {
            (Some(_), Some(_)) => declared.text_first || from_keys.code.is_none(),
            (_, by_keys) => by_keys.is_none(),
        };
        Ok(Some(from_text.ok().flatten().filter(text_counts).unwrap_or(from_keys)))
    }
}

#[cfg(test)]
mod tests {
    use clod_core::crs::Stated;

    use super::*;

    /// The browser has no database, and goes by the text alone.
    #[test]
    fn the_browser_finds_the_same_units() {
        let places = [
            ("EPSG:28992+5709", [85e3, 447e3]),
            ("EPSG:2992", [636e3, 849e3]),
            ("EPSG:2991+6360", [194e3, 259e3]),
            ("EPSG:2263", [1e6, 2e5]),
            ("EPSG:3857", [-8.2e6, 4.9e6]),
            ("EPSG:3395", [1e6, -7e6]),
            ("EPSG:3994", [6e6, -3.7e6]),
            ("EPSG:4326", [4.4, 52.0]),
            ("EPSG:4269+6360", [-150.0, 61.0]),
        ];
        for (code, [x, y]) in places {
            let known = Frame::declared(&Declared::in_text(code), [x, y, 0.0]).unwrap();
            let crs = known.crs.unwrap();
            let horizontal = code[5..].parse().ok().and_then(|code| epsg_utils::epsg_to_wkt2(code).ok());
            let proj = crs.proj.filter(|_| !code.contains('+'));
            for text in [crs.wkt, horizontal.map(String::from), proj].into_iter().flatten() {
                let stated = Stated::of(&Declared::in_text(&text), [x, y, 0.0]);
                let misses = [0, 1, 2].map(|axis| (stated.units.0[axis] / known.units.0[axis] - 1.0).abs());
                assert!(misses.iter().all(|&miss| miss < 2e-4) && !stated.is_guess, "{stated:?} for {text}");
                assert_eq!(stated.crs.unwrap().geographic, crs.geographic);
            }
        }
        assert!(Stated::of(&Declared::in_text("EPSG:2992"), [0.0; 3]).is_guess);
    }
}
