//! The lines of a text file, a few megabytes at a time, in whichever encoding and with whichever line ends.

use std::fmt::Display;
use std::ops::Range;

use anyhow::{Result, ensure};

use crate::read::Blob;
use crate::read::damage::damaged;
use crate::read::encoding::{Encoding, decode};
use crate::read::table::{RowSink, Value};

/// The most bytes in a line.
pub(super) const MAX_LINE: u64 = 64 << 10;

/// Bytes in a part: about 100,000 points.
const PART_BYTES: u64 = 4 << 20;

/// A line that is not empty.
pub(in crate::read) struct Line<'a> {
    /// Its first byte in the file.
    pub at: u64,
    pub text: &'a [u8],
    /// Whether a line end follows, which only the last line can lack.
    pub is_ended: bool,
}

impl Line<'_> {
    pub(super) fn save(&self) -> SavedLine {
        SavedLine { at: self.at, text: self.text.into(), is_ended: self.is_ended }
    }
}

/// A [`Line`] that outlives its buffer.
pub(super) struct SavedLine {
    pub at: u64,
    pub text: Vec<u8>,
    is_ended: bool,
}

impl SavedLine {
    pub fn borrow(&self) -> Line<'_> {
        Line { at: self.at, text: &self.text, is_ended: self.is_ended }
    }
}

/// The lines in a range of a file.
#[derive(Clone)]
pub(in crate::read) struct Lines {
    pub input: Blob,
    encoding: Encoding,
    pub range: Range<u64>,
}

impl Lines {
    /// All lines of a text file.
    pub fn of(input: &Blob) -> Result<Self> {
        let (encoding, start) = Encoding::of(&input.read(0..3)?);
        Ok(Self { input: input.clone(), encoding, range: start..input.size })
    }

    /// The lines in some bytes of a file whose format prescribes ASCII.
    pub fn in_ascii(input: &Blob, range: Range<u64>) -> Self {
        Self { input: input.clone(), encoding: Encoding::utf8(), range }
    }

    /// The lines in some bytes of the same file.
    pub fn within(&self, range: Range<u64>) -> Self {
        Self { range, ..self.clone() }
    }

    pub fn parts(&self) -> usize {
        (self.range.end - self.range.start).div_ceil(PART_BYTES) as usize
    }

    pub(super) fn start_of(&self, part: usize) -> u64 {
        self.range.start + part as u64 * PART_BYTES
    }

    /// Passes on the lines that start in a part.
    pub fn in_part(&self, part: usize, sink: impl FnMut(Line) -> Result<()>) -> Result<()> {
        self.starting_in(self.start_of(part)..self.start_of(part + 1), sink)
    }

    /// Passes on the row that `parse` makes of each line of a part. A line that it refuses is not
    /// `expected`, unless none of its bytes `is_content`.
    pub fn rows_in_part(
        &self,
        part: usize,
        expected: &str,
        is_content: fn(&u8) -> bool,
        parse: impl Fn(&[u8], &mut Vec<Value>) -> Option<()>,
        sink: &mut RowSink,
    ) -> Result<()> {
        let mut row = Vec::new();
        self.in_part(part, |line| {
            row.clear();
            match parse(line.text, &mut row) {
                Some(()) => sink(&row),
                None if !line.text.iter().any(is_content) => Ok(()),
                None => {
                    let text = format!("{:.80}", decode(line.text));
                    Err(self.fault(line.at, format_args!("is not {expected}: {text:?}")))
                }
            }
        })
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
                sink(Line { at, text: &self.encoding.to_utf8(text), is_ended: end.is_some() })?;
            }
            at += text.len() as u64 + width;
        }
        Ok(())
    }

    /// The error for a fault in the line that starts at a byte. Lines are only counted when there is one.
    pub fn fault(&self, at: u64, cause: impl Display) -> anyhow::Error {
        let (mut ends, mut last) = (0, 0);
        for start in (0..at).step_by(PART_BYTES as usize) {
            let bytes = match self.input.read(start..at.min(start + PART_BYTES)) {
                Ok(bytes) => bytes,
                Err(error) => return error,
            };
            // One file can have both kinds of end: a spreadsheet breaks cells with LF, and rows with CR or CRLF.
            for &byte in &*self.encoding.to_utf8(&bytes) {
                ends += u64::from(byte == b'\r' || byte == b'\n' && last != b'\r');
                last = byte;
            }
        }
        damaged(format_args!("line {} {cause}", 1 + ends))
    }
}
