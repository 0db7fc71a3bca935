//! What a file says of its CRS, before anything is made of it.

use serde::{Deserialize, Serialize};

/// The CRS as a file states it. Tiles of one survey state the same bytes, which are then understood once.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Declared {
    /// Well-known text, an EPSG code or a PROJ string.
    pub text: Option<String>,
    /// The GeoTIFF key directory, its numbers and its texts.
    pub keys: Option<[Vec<u8>; 3]>,
    /// Whether the text counts before the keys.
    pub text_first: bool,
    /// The units in the header of a table, which apply to whichever system it is given.
    #[serde(skip)]
    pub lengths: Lengths,
}

impl Declared {
    /// A CRS given as well-known text, an EPSG code or a PROJ string.
    pub fn in_text(text: &str) -> Self {
        let text = text.trim_matches(|letter: char| letter.is_whitespace() || "\0'\"".contains(letter));
        Self { text: (!text.is_empty()).then(|| text.to_owned()), text_first: true, ..Self::default() }
    }

    /// No CRS, but perhaps units.
    pub fn in_lengths(lengths: Lengths) -> Self {
        Self { lengths, ..Self::default() }
    }

    /// Whether it has a text or keys, be they sound or not.
    pub fn names_system(&self) -> bool {
        self.text.is_some() || self.keys.is_some()
    }
}

/// A unit as a header names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Length {
    Metre,
    Millimetre,
    Centimetre,
    Kilometre,
    /// Whichever foot the CRS has, and else the international one.
    AnyFoot,
    Foot,
    SurveyFoot,
    Yard,
    Fathom,
}

/// The units of x, y and z, as far as they are named.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Lengths(pub [Option<Length>; 3]);
