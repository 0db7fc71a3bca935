//! CSV's quoting: cells that hold separators, and records that run over several lines.
//!
//! `csv-core` reads the quoted cells. It is given one record at a time and not the file, so that parts of the file
//! can be read at the same time, and so that a quote which nothing closes cannot swallow the points after it.

use std::ops::Range;

use anyhow::Result;
use clod_core::parallel;
use csv_core::{ReadFieldResult, Reader, ReaderBuilder, Terminator};

use super::cells::Separator;
use super::lines::{Line, Lines, MAX_LINE, SavedLine};
use super::without_comment;

/// Cuts records into cells.
pub(super) struct Splitter {
    separator: Separator,
    /// It takes a while to make, and most files need none.
    reader: Option<Reader>,
    cell: Vec<u8>,
}

impl Splitter {
    pub fn new(separator: Separator) -> Self {
        Self { separator, reader: None, cell: Vec::new() }
    }

    /// Passes on each cell, without the quotes and blanks around it. Returns whether the last one lacks its
    /// closing quote.
    #[inline]
    pub fn split(&mut self, record: &[u8], sink: impl FnMut(&[u8])) -> bool {
        if memchr::memchr(b'"', record).is_none() {
            self.separator.split(record).for_each(sink);
            return false;
        }
        self.split_quoted(record, sink)
    }

    fn split_quoted(&mut self, record: &[u8], mut sink: impl FnMut(&[u8])) -> bool {
        let reader = self.reader.get_or_insert_with(|| {
            // No line end is left in a record, so the terminator is free to be the second kind of blank.
            let terminator = Terminator::Any(if self.separator == Separator::Blanks { b'\t' } else { b'\n' });
            ReaderBuilder::new().delimiter(self.separator.byte()).terminator(terminator).build()
        });
        self.cell.resize(record.len() + 1, 0);
        let mut rest = self.separator.skip_padding(record);
        let mut length = 0;
        while !rest.is_empty() {
            let (result, read, written) = reader.read_field(rest, &mut self.cell);
            if !matches!(result, ReadFieldResult::Field { .. }) {
                length = written;
                break;
            }
            sink(self.cell[..written].trim_ascii());
            rest = self.separator.skip_padding(&rest[read..]);
        }
        if rest.is_empty() && self.separator == Separator::Blanks {
            return false;
        }
        sink(self.cell[..length].trim_ascii());
        // One more separator ends the last cell, unless that is still in quotes.
        let (result, ..) = reader.read_field(&[self.separator.byte()], &mut self.cell);
        reader.reset();
        !matches!(result, ReadFieldResult::Field { .. })
    }

    /// Whether a line that starts a record ends within a quoted cell. The quote in `12" pipe` opens none.
    #[inline]
    fn is_left_open(&mut self, line: &[u8]) -> bool {
        has_odd_quotes(line) && without_comment(line).is_none() && self.split(line, |_| {})
    }
}

#[inline]
fn has_odd_quotes(line: &[u8]) -> bool {
    let first = memchr::memchr(b'"', line);
    first.is_some_and(|first| line[first..].iter().fold(false, |is_odd, &byte| is_odd ^ (byte == b'"')))
}

/// Joins the lines that a quoted cell runs over, with a space for each break.
///
/// Its sinks take a record, and the lines that it was joined from if there were several.
pub(super) struct Joiner {
    splitter: Splitter,
    /// The lines since a quote was opened.
    open: Vec<SavedLine>,
}

impl Joiner {
    pub fn new(separator: Separator) -> Self {
        Self { splitter: Splitter::new(separator), open: Vec::new() }
    }

    #[inline]
    pub fn add(&mut self, line: Line, mut sink: impl FnMut(Line, &[SavedLine]) -> Result<()>) -> Result<()> {
        if self.open.first().is_some_and(|first| line.at - first.at > MAX_LINE) {
            self.finish(&mut sink)?;
        }
        let is_first = self.open.is_empty();
        if is_first && !self.splitter.is_left_open(line.text) {
            return sink(line, &[]);
        }
        self.open.push(line.save());
        if !is_first && has_odd_quotes(line.text) {
            let lines = std::mem::take(&mut self.open);
            let text = lines.iter().map(|line| &line.text[..]).collect::<Vec<_>>().join(&b' ');
            return sink(Line { at: lines[0].at, text: &text, is_ended: line.is_ended }, &lines);
        }
        Ok(())
    }

    /// A quote that was never closed is a slip, and its lines are records of their own.
    pub fn finish(&mut self, mut sink: impl FnMut(Line, &[SavedLine]) -> Result<()>) -> Result<()> {
        self.open.drain(..).try_for_each(|line| sink(line.borrow(), &[]))
    }
}

/// The records of a file, in parts that cut none of them.
pub(super) struct Records {
    pub lines: Lines,
    pub separator: Separator,
    /// Where each part starts, and the last one ends.
    borders: Vec<u64>,
}

impl Records {
    /// A record is at most [`MAX_LINE`] long, so a border can cut one only if a line within that distance before
    /// it is left open. Only then must the part before be read to find where the record ends.
    pub fn new(lines: Lines, separator: Separator) -> Result<Self> {
        // A file with no lines has a part too, in which its count is heard.
        let borders = (0..=lines.parts().max(1)).map(|part| lines.start_of(part)).collect();
        let mut records = Self { lines, separator, borders };
        let inner = 1..records.parts();
        let cuts = parallel::map(inner.clone(), |part| records.may_cut(part));
        for (part, may_cut) in inner.zip(cuts) {
            if may_cut? {
                records.borders[part] = records.first_record_of(part)?;
            }
        }
        Ok(records)
    }

    pub fn parts(&self) -> usize {
        self.borders.len() - 1
    }

    /// Passes on the records of a part, as [`Joiner`] does.
    pub fn in_part(&self, part: usize, sink: impl FnMut(Line, &[SavedLine]) -> Result<()>) -> Result<()> {
        self.starting_in(self.borders[part]..self.borders[part + 1], sink)
    }

    fn starting_in(
        &self,
        bytes: Range<u64>,
        mut sink: impl FnMut(Line, &[SavedLine]) -> Result<()>,
    ) -> Result<()> {
        let mut joiner = Joiner::new(self.separator);
        self.lines.starting_in(bytes, |line| joiner.add(line, &mut sink))?;
        joiner.finish(sink)
    }

    fn may_cut(&self, part: usize) -> Result<bool> {
        let (border, mut splitter, mut may_cut) = (self.borders[part], Splitter::new(self.separator), false);
        self.lines.starting_in(border - MAX_LINE..border, |line| {
            may_cut |= splitter.is_left_open(line.text);
            Ok(())
        })?;
        Ok(may_cut)
    }

    fn first_record_of(&self, part: usize) -> Result<u64> {
        let border = self.borders[part];
        let mut first = border + MAX_LINE;
        self.starting_in(self.borders[part - 1]..first, |record, _| {
            first = if record.at >= border { first.min(record.at) } else { first };
            Ok(())
        })?;
        Ok(first)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_hold_a_cell_together() {
        let split = |separator, record: &str| {
            let mut cells = Vec::new();
            Splitter::new(separator)
                .split(record.as_bytes(), |cell| cells.push(crate::read::encoding::decode(cell)));
            cells
        };
        assert_eq!(
            split(Separator::Byte(b','), r#"1, "a,""b,""" ,12" pipe,,2,"#),
            ["1", r#"a,"b,""#, "12\" pipe", "", "2", ""]
        );
        assert_eq!(split(Separator::Byte(b'\t'), "\t \"a\tb\"\t\t2"), ["", "a\tb", "", "2"]);
        assert_eq!(split(Separator::Blanks, "  1\t \"a b\"  2 "), ["1", "a b", "2"]);
    }
}
