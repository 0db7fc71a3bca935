//! Points as lines of text: `.xyz`, `.txt`, `.csv` and `.pts`.
//!
//! Titles, comments, blank rows and repeated headers are passed over. Any other line that is not a point is an
//! error that names it, because a reader that skips what it does not understand loses points in silence.

pub(super) mod cells;
mod lines;
mod sniff;

use anyhow::{Context, Result};

use self::cells::Separator;
pub(super) use self::lines::{Line, Lines};
use self::sniff::{Sample, numeric_width};
use super::Input;
use super::damage::intact;
use super::input::extension;
use super::table::{POSITION, RowSink, Rows, Table, Value};
use crate::crs::Declared;
use crate::text::decode;

/// How a file is written is told from the lines that start in this many bytes.
const SAMPLE_BYTES: u64 = 64 << 10;

struct TextRows {
    /// From the first point on.
    lines: Lines,
    separator: Separator,
    mark: Option<u8>,
    columns: usize,
    position: [usize; 3],
    /// The usual number of cells up to the last number.
    width: usize,
    /// The cells of the lines before the first point. They recur where files were joined.
    preamble: Vec<Vec<u8>>,
    /// In a file whose scans each start with their count, that of the first.
    count: Option<u64>,
}

/// Reads a text file as a table. `columns` names what its columns hold, in place of its header.
pub(super) fn table(input: &Input, columns: Option<&str>) -> Result<Table> {
    let (lines, places, texts) = first_lines(input)?;
    let sample = Sample::new(&texts);
    let header = sample.header().map(|(index, _)| index);
    intact!(
        header.is_some()
            || sample.solid().next().is_some()
            || (texts.len() == 1 && texts[0].trim_ascii() == b"0"),
        "it is not a point file: it is not LAS, LAZ, E57 or PLY, and none of its first lines has three numbers"
    );

    let mut notes = Vec::new();
    let is_empty = header.is_none() && sample.solid().next().is_none();
    let headings = sample.headings(if is_empty { Some("x,y,z") } else { columns }, &mut notes)?;
    let [x, y, z] = POSITION.map(|axis| headings.iter().position(|heading| heading.is(axis)));
    let position = x.zip(y).zip(z).map(|((x, y), z)| [x, y, z]).context("--columns must name x, y and z")?;

    // A faulty first point must not pass for a title, nor a title with a date in it for a point.
    let is_point = |index: usize| {
        let row = &sample.rows[index];
        let numbers = position.map(|column| row.get(column).and_then(|cell| cell.number()).is_some());
        match header {
            Some(header) if index <= header => row.len() == sample.width && numbers == [true; 3],
            Some(_) => numbers.contains(&true) && row.len() > 1,
            None => {
                numbers.iter().filter(|&&is| is).count() >= 2 && (numbers[0] || row.len() == sample.width)
            }
        }
    };
    let first = (0..texts.len()).find(|&index| is_point(index)).unwrap_or(texts.len());
    let start = places
        .get(first)
        .or(places.last().filter(|_| input.size > SAMPLE_BYTES))
        .copied()
        .unwrap_or(input.size);
    let count = sample.rows[..first]
        .iter()
        .rev()
        .find_map(|row| count_in(row))
        .filter(|_| extension(&input.name) == "pts");

    let rows = TextRows {
        lines: lines.within(start..input.size),
        separator: sample.separator,
        mark: sample.mark,
        columns: headings.len(),
        position,
        width: sample.numeric_width(),
        preamble: texts[..first].iter().chain(header.map(|index| &texts[index])).take(20).cloned().collect(),
        count,
    };
    Ok(Table {
        format: "text".into(),
        headings,
        rows: Box::new(rows),
        noise: 0.0,
        crs: Declared::default(),
        notes,
    })
}

/// Whether a file that may as well be a read-me starts with rows of numbers. An index of tiles has such rows after
/// a name, so those count only if the file's header or the user says what the columns are.
pub(super) fn has_points(input: &Input, has_columns: bool) -> Result<bool> {
    // Read apart, so that a failure to read does not pass for a file of another kind.
    let start = Input::in_memory(&input.name, input.read(0..3 * SAMPLE_BYTES)?);
    Ok(first_lines(&start).is_ok_and(|(_, _, texts)| {
        let sample = Sample::new(&texts);
        let is_named = sample.header().is_some();
        let numeric = sample.solid().filter(|row| is_named || has_columns || row[0] != Value::Text).count();
        numeric > 0 && (is_named || 2 * numeric >= sample.rows.iter().filter(|row| !row.is_empty()).count())
    }))
}

/// The lines of a file, and the places and texts of the first ones.
fn first_lines(input: &Input) -> Result<(Lines, Vec<u64>, Vec<Vec<u8>>)> {
    let lines = Lines::of(input)?;
    let start = lines.range.start;
    let (mut places, mut texts) = (Vec::new(), Vec::new());
    lines.starting_in(start..start + SAMPLE_BYTES, |line| {
        places.push(line.at);
        texts.push(line.text.to_vec());
        Ok(())
    })?;
    Ok((lines, places, texts))
}

/// What follows the mark of a comment, if the line is one.
fn without_comment(line: &[u8]) -> Option<&[u8]> {
    const SPREADSHEET_ERRORS: [&str; 7] = ["N/A", "VALUE!", "REF!", "DIV/0!", "NUM!", "NAME?", "NULL!"];
    match line.trim_ascii_start() {
        [b'#', rest @ ..] if SPREADSHEET_ERRORS.iter().any(|error| rest.starts_with(error.as_bytes())) => {
            None
        }
        [b'#' | b'%', rest @ ..] | [b'/', b'/', rest @ ..] => Some(rest),
        _ => None,
    }
}

fn count_in(row: &[Value]) -> Option<u64> {
    match row {
        [Value::Whole(count), rest @ ..] if rest.iter().all(|&cell| cell == Value::Missing) => {
            (*count).try_into().ok()
        }
        _ => None,
    }
}

impl TextRows {
    /// Whether a line that is not a point has a right to be there.
    fn is_harmless(&self, line: &Line, row: &[Value]) -> bool {
        let text = line.text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line.text);
        row.iter().all(|&cell| cell == Value::Missing)
            || self.preamble.iter().any(|seen| seen.trim_ascii() == text.trim_ascii())
    }

    /// What is wrong with a row, if anything.
    #[inline]
    fn fault(&self, line: &Line, row: &[Value]) -> Option<String> {
        let shown = |text: &[u8]| format!("{:?}", format!("{:.80}", decode(text)));
        // Without separators to count, a missing value would shift the others into the wrong columns.
        if row.len() < self.width && (self.separator == Separator::Blanks || !line.is_ended) {
            let cause = if line.is_ended { "has" } else { "is cut short: it has" };
            return Some(format!(
                "{cause} {} values where the others have {}: {}",
                row.len(),
                self.width,
                shown(line.text)
            ));
        }
        for (axis, column) in POSITION.into_iter().zip(self.position) {
            if row.get(column).and_then(|cell| cell.number()).is_none() {
                return Some(format!(
                    "has no number for {axis} in column {}: {}",
                    column + 1,
                    shown(line.text)
                ));
            }
        }
        (row.len() > self.columns && numeric_width(row) > self.columns).then(|| {
            format!("has {} values, but there are {} columns: {}", row.len(), self.columns, shown(line.text))
        })
    }
}

impl Rows for TextRows {
    fn parts(&self) -> usize {
        // The count of a file that was cut right after it must still be heard.
        self.lines.parts().max(1)
    }

    fn read(&self, part: usize, sink: &mut RowSink) -> Result<u64> {
        let mut announced = self.count.filter(|_| part == 0).unwrap_or(0);
        let mut row = Vec::with_capacity(self.columns);
        self.lines.in_part(part, |line| {
            if without_comment(line.text).is_some() {
                return Ok(());
            }
            row.clear();
            row.extend(self.separator.split(line.text).map(|cell| cells::value(cell, self.mark)));
            match (self.fault(&line, &row), self.count.and(count_in(&row))) {
                (None, _) => {
                    row.resize(self.columns, Value::Missing);
                    return sink(&row);
                }
                (_, Some(count)) if line.is_ended => announced = announced.saturating_add(count),
                _ if self.is_harmless(&line, &row) => {}
                (Some(fault), _) => return Err(self.lines.fault(line.at, fault)),
            }
            Ok(())
        })?;
        Ok(announced)
    }

    fn head(&self) -> Result<Vec<u8>> {
        self.lines.input.read(0..self.lines.range.start)
    }
}
