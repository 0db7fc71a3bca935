//! What a file says of its CRS, before anything is made of it.

use anyhow::Result;
use clod_core::las::{Header, Vlr, VlrId};

use crate::frame::Frame;
use crate::lengths::Lengths;
use crate::system::System;
use crate::{geotiff, parse};

/// The CRS as a file states it. Tiles of one survey state the same bytes, which are then understood once.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Declared {
    /// Well-known text, an EPSG code or a PROJ string.
    text: Option<String>,
    /// The GeoTIFF key directory, its numbers and its texts.
    keys: Option<[Vec<u8>; 3]>,
    /// Whether the text counts before the keys.
    text_first: bool,
    /// The units in the header of a table, which apply to whichever system it is given.
    pub lengths: Lengths,
}

impl Declared {
    /// A CRS given as well-known text, an EPSG code or a PROJ string.
    pub fn in_text(text: &str) -> Self {
        let text = text.trim_matches(|letter: char| letter.is_whitespace() || "\0'\"".contains(letter));
        Self { text: (!text.is_empty()).then(|| text.to_owned()), text_first: true, ..Self::default() }
    }

    /// What the VLRs and EVLRs of a LAS file say. Of two records of a kind, the later supersedes the earlier.
    pub fn in_las(header: &Header, records: &[Vlr]) -> Self {
        const LIBLAS_WKT: VlrId = VlrId("liblas", 2112);
        let data = |id| records.iter().rfind(|record| record.is(id)).map(|record| &record.data);
        let text = [VlrId::WKT, LIBLAS_WKT].into_iter().filter_map(data).find_map(|bytes| {
            let text = String::from_utf8_lossy(bytes);
            Self::in_text(text.split('\0').next().unwrap_or_default()).text
        });
        let keys = [VlrId::GEO_KEYS, VlrId::GEO_DOUBLES, VlrId::GEO_TEXT].map(|id| data(id).cloned());
        Self {
            text,
            keys: keys[0].is_some().then(|| keys.map(Option::unwrap_or_default)),
            text_first: header.global_encoding & Header::WKT != 0,
            lengths: Lengths::default(),
        }
    }

    /// No CRS, but perhaps units.
    pub fn in_lengths(lengths: Lengths) -> Self {
        Self { lengths, ..Self::default() }
    }

    /// Whether this states the system of a site.
    pub fn states(&self, frame: &Frame) -> bool {
        matches!((self.system(), System::of_frame(frame)), (Ok(Some(own)), Ok(Some(site))) if own.is_same(&site))
    }

    /// The system that is meant, if any. Of text and keys, the one that says where on earth it lies counts.
    pub fn system(&self) -> Result<Option<System>> {
        let from_text = self.text.as_deref().map(parse::text).transpose();
        let Some(from_keys) = self.keys.as_ref().and_then(geotiff::system) else {
            return from_text;
        };
        let text_counts = |system: &System| match (system.datum(), from_keys.datum()) {
            (Some(_), Some(_)) => self.text_first || from_keys.code.is_none(),
            (_, by_keys) => by_keys.is_none(),
        };
        Ok(Some(from_text.ok().flatten().filter(text_counts).unwrap_or(from_keys)))
    }
}
