//! Turns bytes into text, for every file that clod reads as text.
//!
//! The rule is the web's: UTF-8, unless a byte order mark says UTF-16. A byte that is not valid becomes U+FFFD,
//! so the numbers in a file of any code page are read, and only its accented letters are not.

use std::borrow::Cow;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

/// Some bytes as text, without their byte order mark.
pub fn decode(bytes: &[u8]) -> String {
    UTF_8.decode(bytes).0.into_owned()
}

/// The encoding of a file that is too large to decode whole, and is read in pieces.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Encoding(&'static encoding_rs::Encoding);

impl Encoding {
    /// The encoding that [`decode`] takes for a file that starts so, and the length of its byte order mark.
    pub fn of(start: &[u8]) -> (Self, u64) {
        let (encoding, mark) = encoding_rs::Encoding::for_bom(start).unwrap_or((UTF_8, 0));
        (Self(encoding), mark as u64)
    }

    pub fn utf8() -> Self {
        Self(UTF_8)
    }

    /// Bytes in a line end.
    #[inline]
    pub fn width(self) -> u64 {
        if self.0 == UTF_8 { 1 } else { 2 }
    }

    /// Where the first line of a piece ends.
    #[inline]
    pub fn line_end(self, piece: &[u8]) -> Option<usize> {
        let ends: [[u8; 2]; 2] = match self.0 {
            encoding if encoding == UTF_16LE => [*b"\n\0", *b"\r\0"],
            encoding if encoding == UTF_16BE => [*b"\0\n", *b"\0\r"],
            _ => return memchr::memchr2(b'\n', b'\r', piece),
        };
        piece.as_chunks().0.iter().position(|unit| ends.contains(unit)).map(|index| 2 * index)
    }

    /// A piece in UTF-8. One that is in UTF-8 already is not checked, since most of it will be numbers.
    #[inline]
    pub fn to_utf8(self, piece: &[u8]) -> Cow<'_, [u8]> {
        if self.0 == UTF_8 {
            return piece.into();
        }
        self.0.decode_without_bom_handling(piece).0.into_owned().into_bytes().into()
    }
}
