//! Works out from its first lines how a text file is written, and which of them names its columns.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};

use super::cells::{Separator, value};
use super::lines::{Line, SavedLine};
use super::records::{Joiner, Splitter};
use super::without_comment;
use crate::read::encoding::decode;
use crate::read::table::{Heading, POSITION, Value};

/// In order of preference. The comma is last because it also marks decimals.
const SEPARATORS: [Separator; 5] = [
    Separator::Byte(b'\t'),
    Separator::Byte(b';'),
    Separator::Byte(b'|'),
    Separator::Blanks,
    Separator::Byte(b','),
];

/// What to do about a table whose columns are not known.
pub const ADVICE: &str = "say what they hold with --columns, as in --columns id,y,x,z";

/// The first lines of a file, cut into cells.
pub(super) struct Sample {
    /// The coordinates that each row must have.
    pub axes: &'static [&'static str],
    pub separator: Separator,
    pub mark: Option<u8>,
    pub records: Vec<SavedLine>,
    /// The values of each record. Comments have none.
    pub rows: Vec<Vec<Value>>,
    /// The usual number of cells in a row of numbers.
    pub width: usize,
}

impl Sample {
    /// Takes the separator that gives the most, and then the most regular, rows of numbers.
    pub fn new(lines: &[SavedLine], axes: &'static [&'static str], has_comments: bool) -> Result<Self> {
        let score = |sample: &Self| {
            let named = sample.header().is_some();
            (sample.solid().count(), named, sample.solid().filter(|row| row.len() == sample.width).count())
        };
        let mut best = Self::split(lines, SEPARATORS[0], axes, has_comments)?;
        for &separator in &SEPARATORS[1..] {
            let sample = Self::split(lines, separator, axes, has_comments)?;
            if score(&sample) > score(&best) {
                best = sample;
            }
        }
        Ok(best)
    }

    fn split(
        lines: &[SavedLine],
        separator: Separator,
        axes: &'static [&'static str],
        has_comments: bool,
    ) -> Result<Self> {
        let (mut joiner, mut splitter) = (Joiner::new(separator), Splitter::new(separator));
        let (mut records, mut cells) = (Vec::new(), Vec::new());
        let mut keep = |record: Line, _: &[SavedLine]| {
            let mut own = Vec::new();
            if !has_comments || without_comment(record.text).is_none() {
                splitter.split(record.text, |cell| own.push(cell.to_vec()));
            }
            records.push(record.save());
            cells.push(own);
            Ok(())
        };
        lines.iter().try_for_each(|line| joiner.add(line.borrow(), &mut keep))?;
        joiner.finish(keep)?;

        let mark = decimal_mark(cells.iter().flatten().map(Vec::as_slice));
        let rows = cells.iter().map(|row| row.iter().map(|cell| value(cell, mark)).collect()).collect();
        let sample = Self { axes, separator, mark, records, rows, width: 0 };
        Ok(Self { width: commonest(sample.solid().map(<[Value]>::len)), ..sample })
    }

    /// The rows with enough numbers for a position.
    pub fn solid(&self) -> impl Iterator<Item = &[Value]> {
        self.rows
            .iter()
            .map(Vec::as_slice)
            .filter(|row| row.iter().filter_map(|cell| cell.number()).count() >= self.axes.len())
    }

    pub fn has_table(&self) -> bool {
        self.solid().next().is_some() || self.header().is_some()
    }

    /// The usual number of cells up to the last number of a row.
    pub fn numeric_width(&self) -> usize {
        commonest(self.solid().map(numeric_width))
    }

    /// The first line that names the axes, and its headings.
    pub fn header(&self) -> Option<(usize, Vec<Heading>)> {
        (0..self.records.len()).filter(|&index| self.is_words(index)).take(100).find_map(|index| {
            let headings = Heading::all(self.without_label(self.names(index, self.separator)));
            self.names_all_axes(&headings).then_some((index, headings))
        })
    }

    /// `Format: X Y Z` names three columns, if the rows have three.
    pub fn without_label(&self, mut names: Vec<String>) -> Vec<String> {
        let label = names.len().saturating_sub(self.width);
        if self.separator == Separator::Blanks && label > 0 && names[label - 1].ends_with(':') {
            names.drain(..label);
        }
        names
    }

    /// Where spaces separate the columns, a name of two words shifts all that follow it.
    fn check_fit(&self, header: &[Heading], notes: &mut Vec<String>) -> Result<()> {
        let longest = self.solid().map(<[Value]>::len).max().unwrap_or(usize::MAX);
        if self.separator == Separator::Blanks && header.len() > longest {
            let mismatch =
                format!("its header has {} words, but its rows have {longest} values", header.len());
            ensure!(self.names_all_axes(&header[..self.axes.len()]), "{mismatch}; {ADVICE}");
            let names: Vec<_> = header[..longest].iter().map(|heading| &*heading.name).collect();
            notes.push(format!("{mismatch}, taken as {}; --columns sets them", names.join(",")));
        }
        Ok(())
    }

    /// The headings of the file: those of `--columns`, else of its header, else what its values suggest.
    pub fn headings(&self, columns: Option<&str>, notes: &mut Vec<String>) -> Result<Vec<Heading>> {
        let header = self.header().map(|(_, headings)| headings).or_else(|| Some(self.comment_header()?.1));
        let widest = self.solid().map(numeric_width).max().unwrap_or(0).max(self.width);
        match (columns, header) {
            (Some(columns), header) => {
                let given = columns
                    .split(',')
                    .map(str::trim)
                    .map(|name| if matches!(name, "-" | "_") { "" } else { name });
                let mut names: Vec<String> = given.map(String::from).collect();
                ensure!(
                    widest == 0 || names.len() <= widest,
                    "--columns names {} columns, but it has {widest}",
                    names.len()
                );
                let own = |index: usize| Some(header.as_ref()?.get(index)?.name.clone());
                names
                    .extend((names.len()..widest).map(|index| own(index).unwrap_or_else(|| numbered(index))));
                Ok(Heading::all(names))
            }
            (None, Some(header)) => self.check_fit(&header, notes).map(|()| header),
            (None, None) => Ok(Heading::all(self.guess(widest, notes)?)),
        }
    }

    /// A header such as `# x y z` above rows with commas, or the other way round: its line, its separator and its headings.
    pub fn comment_header(&self) -> Option<((usize, Separator), Vec<Heading>)> {
        let lines = (0..self.records.len()).take_while(|&index| self.is_words(index));
        let spellings = lines.flat_map(|index| SEPARATORS.map(|separator| (index, separator)));
        let spellings = spellings.map(|line| (line, Heading::all(self.names(line.0, line.1))));
        spellings
            .take(500)
            .find(|(_, headings)| headings.len() == self.width && self.names_all_axes(headings))
    }

    /// Whether `--columns` or a header says that the first column is no coordinate.
    pub fn starts_with_name(&self, columns: Option<&str>) -> bool {
        let given = columns.map(|columns| Heading::all(columns.split(',')));
        let headings = given.or_else(|| Some(self.header()?.1)).or_else(|| Some(self.comment_header()?.1));
        headings.is_some_and(|headings| !POSITION.iter().any(|axis| headings[0].is(axis)))
    }

    pub fn axes_in_words(&self) -> &'static str {
        if self.axes.len() == 2 { "x and y" } else { "x, y and z" }
    }

    fn names_all_axes(&self, headings: &[Heading]) -> bool {
        self.axes.iter().all(|axis| headings.iter().any(|heading| heading.is(axis)))
    }

    pub fn is_words(&self, index: usize) -> bool {
        self.rows[index].iter().filter_map(|cell| cell.number()).count() < 2
    }

    pub fn cells(&self, index: usize, separator: Separator) -> Vec<String> {
        let (line, mut cells) = (&self.records[index].text, Vec::new());
        Splitter::new(separator)
            .split(without_comment(line).unwrap_or(line), |cell| cells.push(decode(cell)));
        cells
    }

    pub fn names(&self, index: usize, separator: Separator) -> Vec<String> {
        // In `X (m) Y (m)`, the units are no columns.
        let names = self
            .cells(index, separator)
            .into_iter()
            .filter(|name| separator != Separator::Blanks || !name.starts_with(['(', '[']));
        names.enumerate().map(|(index, name)| if name.is_empty() { numbered(index) } else { name }).collect()
    }
}

/// The cells of a row up to its last number.
pub(super) fn numeric_width(row: &[Value]) -> usize {
    row.iter().rposition(|cell| cell.number().is_some()).map_or(0, |last| last + 1)
}

pub(super) fn numbered(index: usize) -> String {
    format!("column_{}", index + 1)
}

fn commonest(values: impl Iterator<Item = usize>) -> usize {
    let mut counts = BTreeMap::new();
    values.for_each(|value| *counts.entry(value).or_insert(0) += 1);
    counts.into_iter().max_by_key(|&(_, count)| count).map_or(0, |(value, _)| value)
}

/// The mark under which more cells are numbers. If `512,139` is all there is to go by, it has three decimals.
fn decimal_mark<'a>(cells: impl Iterator<Item = &'a [u8]>) -> Option<u8> {
    let (mut lead, mut lead_in_doubt) = (0, 0);
    for cell in cells {
        match [b'.', b','].map(|mark| value(cell, Some(mark)).number()) {
            [Some(_), None] => lead += 1,
            [None, Some(_)] => lead -= 1,
            [Some(point), Some(comma)] if point != comma => {
                lead_in_doubt += if cell.contains(&b',') { -1 } else { 1 }
            }
            _ => {}
        }
    }
    let lead = if lead == 0 { lead_in_doubt } else { lead };
    (lead != 0).then_some(if lead < 0 { b',' } else { b'.' })
}
