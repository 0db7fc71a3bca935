//! The lines of a text file, a few megabytes at a time, in whichever encoding and with whichever line ends.

use std::fmt::Display;
use std::ops::Range;

use anyhow::{Result, ensure};

use crate::source::Input;
use crate::source::damage::damaged;

/// The most bytes in a line.
const MAX_LINE: u64 = 64 << 10;

/// Bytes in a part: about 100,000 points.
const PART_BYTES: u64 = 4 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::source) enum Encoding {
    /// UTF-8, or any code page that agrees with ASCII.
    Bytes,
    Utf16 {
        big_endian: bool,
    },
}

impl Encoding {
    /// The encoding of a file that starts so, and the length of its byte order mark.
    pub fn detect(start: &[u8]) -> (Self, u64) {
        match start {
            [0xef, 0xbb, 0xbf, ..] => (Self::Bytes, 3),
            [0xff, 0xfe, ..] => (Self::Utf16 { big_endian: false }, 2),
            [0xfe, 0xff, ..] => (Self::Utf16 { big_endian: true }, 2),
            [1..=127, 0, 1..=127, 0, ..] => (Self::Utf16 { big_endian: false }, 0),
            [0, 1..=127, 0, 1..=127, ..] => (Self::Utf16 { big_endian: true }, 0),
            _ => (Self::Bytes, 0),
        }
    }

    /// Bytes in a line end.
    fn width(self) -> u64 {
        if self == Self::Bytes { 1 } else { 2 }
    }

    fn units(self, bytes: &[u8]) -> impl Iterator<Item = u16> {
        let read =
            if self == (Self::Utf16 { big_endian: true }) { u16::from_be_bytes } else { u16::from_le_bytes };
        bytes.as_chunks().0.iter().map(move |&pair| read(pair))
    }

    /// Where the first line of some bytes ends.
    #[inline]
    fn line_end(self, bytes: &[u8]) -> Option<usize> {
        match self {
            Self::Bytes => memchr::memchr2(b'\n', b'\r', bytes),
            Self::Utf16 { .. } => {
                self.units(bytes).position(|unit| unit == 10 || unit == 13).map(|index| 2 * index)
            }
        }
    }

    /// Some bytes as text. What is not Unicode is taken as Latin-1.
    pub fn decode(self, bytes: &[u8]) -> String {
        match (self, std::str::from_utf8(bytes)) {
            (Self::Bytes, Ok(text)) => text.to_owned(),
            (Self::Bytes, Err(_)) => bytes.iter().map(|&byte| char::from(byte)).collect(),
            _ => char::decode_utf16(self.units(bytes))
                .map(|letter| letter.unwrap_or(char::REPLACEMENT_CHARACTER))
                .collect(),
        }
    }
}

/// A line that is not empty.
pub(in crate::source) struct Line<'a> {
    /// Its first byte in the file.
    pub at: u64,
    pub text: &'a [u8],
    /// Whether a line end follows, which only the last line can lack.
    pub is_ended: bool,
}

/// The lines in a range of a file.
#[derive(Clone)]
pub(in crate::source) struct Lines {
    pub input: Input,
    pub encoding: Encoding,
    pub range: Range<u64>,
}

impl Lines {
    pub fn parts(&self) -> usize {
        (self.range.end - self.range.start).div_ceil(PART_BYTES) as usize
    }

    /// Passes on the lines that start in a part.
    pub fn in_part(&self, part: usize, sink: impl FnMut(Line) -> Result<()>) -> Result<()> {
        let start = self.range.start + part as u64 * PART_BYTES;
        self.starting_in(start..start + PART_BYTES, sink)
    }

    /// Passes on the lines that start in some bytes, each to its end.
    pub fn starting_in(&self, bytes: Range<u64>, mut sink: impl FnMut(Line) -> Result<()>) -> Result<()> {
        let width = self.encoding.width();
        // The unit before tells whether a line starts at the first byte.
        let mut is_tail = bytes.start > self.range.start;
        let from = bytes.start - if is_tail { width } else { 0 };
        let buffer = self.input.read(from..self.range.end.min(bytes.end + MAX_LINE + width))?;

        let mut at = from;
        while at < bytes.end.min(self.range.end) {
            let rest = &buffer[(at - from) as usize..];
            let end = self.encoding.line_end(rest);
            let text = &rest[..end.unwrap_or(rest.len())];
            if !std::mem::take(&mut is_tail) && !text.is_empty() {
                ensure!(
                    text.len() as u64 <= MAX_LINE,
                    self.fault(at, format_args!("is longer than {MAX_LINE} bytes, the limit"))
                );
                let decoded = (self.encoding != Encoding::Bytes).then(|| self.encoding.decode(text));
                sink(Line {
                    at,
                    text: decoded.as_ref().map_or(text, String::as_bytes),
                    is_ended: end.is_some(),
                })?;
            }
            at += text.len() as u64 + width;
        }
        Ok(())
    }

    /// The error for a fault in the line that starts at a byte. Lines are only counted when there is one.
    pub fn fault(&self, at: u64, cause: impl Display) -> anyhow::Error {
        let (mut feeds, mut returns) = (0, 0);
        for start in (0..at).step_by(PART_BYTES as usize) {
            let bytes = match self.input.read(start..at.min(start + PART_BYTES)) {
                Ok(bytes) if self.encoding == Encoding::Bytes => bytes,
                Ok(bytes) => self.encoding.decode(&bytes).into_bytes(),
                Err(error) => return error,
            };
            feeds += memchr::memchr_iter(b'\n', &bytes).count();
            returns += memchr::memchr_iter(b'\r', &bytes).count();
        }
        damaged(format_args!("line {} {cause}", 1 + if feeds > 0 { feeds } else { returns }))
    }
}
