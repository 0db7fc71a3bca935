//! The system that a file means by what it declares.

use anyhow::Result;
use clod_core::crs::Declared;

use crate::frame::Frame;
use crate::geotiff;
use crate::system::System;

impl Frame {
    /// The frame that a file declares, for points around a position.
    pub fn declared(declared: &Declared, position: [f64; 3]) -> Result<Self> {
        Ok(System::declared(declared)?.map(|system| Self::of(&system, Some(position))).unwrap_or_default())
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
