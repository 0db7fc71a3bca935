//! The rows of a text file, once its first lines have told how it is written.

use anyhow::{Context, Result};

use super::cells::{Separator, value};
use super::commented_rows::Marked;
use super::lines::{Line, Lines, SavedLine};
use super::records::{Records, Splitter};
use super::sniff::{Sample, numeric_width};
use super::{SAMPLE_BYTES, without_comment};
use crate::read::blob::extension;
use crate::read::encoding::decode;
use crate::read::table::{Heading, POSITION, RowSink, Rows, Value};

pub(super) struct TextRows {
    /// From the first point on.
    records: Records,
    mark: Option<u8>,
    columns: usize,
    /// The columns of x, y and, if it is wanted, z.
    pub position: Vec<usize>,
    /// The number of cells that a row must have, where it has no separators to count.
    width: usize,
    /// The lines before the first point. They recur where files were joined.
    preamble: Vec<Vec<u8>>,
    /// In a file whose scans each start with their count, that of the first.
    count: Option<u64>,
    /// Only where the first column is no coordinate can a line that starts with a comment mark be a point.
    marked: Option<Marked>,
}

impl TextRows {
    pub fn new(lines: &Lines, sample: &Sample, headings: &[Heading], has_names: bool) -> Result<Self> {
        let position = sample.axes.iter().map(|axis| headings.iter().position(|heading| heading.is(axis)));
        let position: Vec<usize> = position
            .collect::<Option<_>>()
            .with_context(|| format!("--columns must name {}", sample.axes_in_words()))?;
        let (records, input) = (&sample.records, &lines.input);
        let header = sample.header().map(|(index, _)| index);
        let first = first_point(sample, header, &position);
        let count = (0..first).rev().find_map(|index| Some((index, count_in(&sample.rows[index])?)));
        let count = count.filter(|_| extension(&input.name) == "pts");
        let above = header.max(count.map(|(index, _)| index)).map_or(0, |index| index + 1);
        let is_marked = |&index: &usize| {
            let cells = sample.cells(index, sample.separator);
            let row: Vec<_> = cells.iter().map(|cell| value(cell.as_bytes(), sample.mark)).collect();
            has_names
                && without_comment(&records[index].text).is_some()
                && is_like_a_row(&row, headings.len())
        };
        let start = (above..first).find(is_marked).unwrap_or(first);
        let start = records.get(start).or(records.last().filter(|_| input.size > SAMPLE_BYTES));
        let start = start.map_or(input.size, |record| record.at);
        let preamble = records[..first].iter().chain(header.map(|index| &records[index]));
        let body = Records::new(lines.within(start..input.size), sample.separator)?;
        Ok(Self {
            marked: has_names.then(|| Marked::new(body.parts())),
            records: body,
            mark: sample.mark,
            columns: headings.len(),
            // What follows the x and y of a place is not read.
            width: if position == [0, 1] { 2 } else { sample.numeric_width() },
            position,
            preamble: preamble.take(20).map(|record| record.text.clone()).collect(),
            count: count.map(|(_, count)| count),
        })
    }

    #[inline]
    fn parse(&self, splitter: &mut Splitter, text: &[u8], row: &mut Vec<Value>) {
        row.clear();
        splitter.split(text, |cell| row.push(value(cell, self.mark)));
    }

    /// Whether a line that is not a point has a right to be there.
    fn is_harmless(&self, line: &Line, row: &[Value]) -> bool {
        let text = line.text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line.text);
        row.iter().all(|&cell| cell == Value::Missing)
            || self.preamble.iter().any(|seen| seen.trim_ascii() == text.trim_ascii())
    }

    /// A row of sums has numbers for x, y and z like any other.
    fn is_total(&self, text: &[u8]) -> bool {
        const LABELS: [&str; 7] = ["total", "totals", "subtotal", "grand total", "sum", "summe", "average"];
        let label = self.records.separator.split(text).next().unwrap_or_default();
        let label = label.strip_prefix(b"\"").and_then(|it| it.strip_suffix(b"\"")).unwrap_or(label);
        let label = label.strip_suffix(b":").unwrap_or(label);
        LABELS.iter().any(|word| label.eq_ignore_ascii_case(word.as_bytes()))
    }

    /// Whether the lines of one record could as well be points with stray quotes, such as ditto marks.
    fn may_be_points(&self, splitter: &mut Splitter, lines: &[SavedLine]) -> bool {
        let mut row = Vec::new();
        let mut is_point = |line: &SavedLine| {
            self.parse(splitter, &line.text, &mut row);
            self.fault(&line.borrow(), &row).is_none()
        };
        lines.split_last().is_some_and(|(last, others)| is_point(last) && others.iter().any(is_point))
    }

    /// What is wrong with a row, if anything.
    #[inline]
    fn fault(&self, line: &Line, row: &[Value]) -> Option<String> {
        let shown = || format!("{:?}", format!("{:.80}", decode(line.text)));
        // Without separators to count, a missing value would shift the others into the wrong columns.
        if row.len() < self.width && (self.records.separator == Separator::Blanks || !line.is_ended) {
            let cause = if line.is_ended { "has" } else { "is cut short: it has" };
            return Some(format!(
                "{cause} {} values where the others have {}: {}",
                row.len(),
                self.width,
                shown()
            ));
        }
        // A point at NaN is counted and left out, but each place in a list is owed an answer.
        let is_usable = |number: f64| self.position.len() == POSITION.len() || number.is_finite();
        for (axis, &column) in POSITION.into_iter().zip(&self.position) {
            if !row.get(column).and_then(|cell| cell.number()).is_some_and(is_usable) {
                return Some(format!("has no number for {axis} in column {}: {}", column + 1, shown()));
            }
        }
        (row.len() > self.columns && numeric_width(row) > self.columns)
            .then(|| format!("has {} values, but there are {} columns: {}", row.len(), self.columns, shown()))
    }
}

impl Rows for TextRows {
    fn parts(&self) -> usize {
        self.records.parts()
    }

    fn read(&self, part: usize, sink: &mut RowSink) -> Result<u64> {
        let mut announced = self.count.filter(|_| part == 0).unwrap_or(0);
        let (mut splitter, mut row) = (Splitter::new(self.records.separator), Vec::new());
        let (mut taken, mut left) = (0, 0);
        self.records.in_part(part, |line, joined| {
            if let Some(rest) = without_comment(line.text) {
                if self.marked.is_none() {
                    return Ok(());
                }
                self.parse(&mut splitter, line.text, &mut row);
                // Between blanks, a mark on its own would shift the numbers by a column.
                let is_alone = self.records.separator == Separator::Blanks
                    && rest.first().is_none_or(u8::is_ascii_whitespace);
                if is_alone || self.fault(&line, &row).is_some() {
                    left += u64::from(is_like_a_row(&row, self.columns));
                    return Ok(());
                }
                taken += 1;
            }
            if !joined.is_empty() && self.may_be_points(&mut splitter, joined) {
                let cause = "opens a quote that takes in lines which look like points; close it or remove it";
                return Err(self.records.lines.fault(line.at, cause));
            }
            self.parse(&mut splitter, line.text, &mut row);
            match (self.fault(&line, &row), self.count.and(count_in(&row))) {
                (None, _) if row[0] == Value::Text && self.is_total(line.text) => {
                    let cause =
                        "looks like a spreadsheet's total, and no point; remove it, or rename the point";
                    return Err(self.records.lines.fault(line.at, cause));
                }
                (None, _) => {
                    row.resize(self.columns, Value::Missing);
                    return sink(&row);
                }
                (_, Some(count)) if line.is_ended => announced = announced.saturating_add(count),
                _ if self.is_harmless(&line, &row) => {}
                (Some(fault), _) => return Err(self.records.lines.fault(line.at, fault)),
            }
            Ok(())
        })?;
        self.marked.iter().for_each(|marked| marked.set(part, taken, left));
        Ok(announced)
    }

    fn notes(&self) -> Vec<String> {
        self.marked.iter().flat_map(Marked::notes).collect()
    }

    fn head(&self) -> Result<Vec<u8>> {
        let lines = &self.records.lines;
        lines.input.read(0..lines.range.start)
    }
}

/// The number of records before the first point. A faulty first point must not pass for a title, nor a title with
/// a date in it for a point.
pub(super) fn first_point(sample: &Sample, header: Option<usize>, position: &[usize]) -> usize {
    let is_point = |(index, row): (usize, &Vec<Value>)| {
        let is_number = |column: usize| row.get(column).and_then(|cell| cell.number()).is_some();
        let lacking = position.iter().filter(|&&column| !is_number(column)).count();
        match header {
            Some(header) if index <= header => row.len() == sample.width && lacking == 0,
            Some(_) => lacking < position.len() && row.len() > 1,
            None => lacking <= 1 && (is_number(position[0]) || row.len() == sample.width),
        }
    };
    sample.rows.iter().enumerate().position(is_point).unwrap_or(sample.rows.len())
}

/// Whether a comment has enough numbers to be a point, if a faulty one.
fn is_like_a_row(row: &[Value], columns: usize) -> bool {
    row.iter().filter_map(|cell| cell.number()).count() >= if row.len() == columns { 1 } else { 2 }
}

fn count_in(row: &[Value]) -> Option<u64> {
    match row {
        [Value::Whole(count), rest @ ..] if rest.iter().all(|&cell| cell == Value::Missing) => {
            (*count).try_into().ok()
        }
        _ => None,
    }
}
