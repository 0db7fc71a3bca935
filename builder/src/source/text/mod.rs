//! Points as lines of text: `.xyz`, `.txt`, `.csv` and `.pts`.
//!
//! Titles, comments, blank rows and repeated headers are passed over. Any other line that is not a point is an
//! error that names it, because a reader that skips what it does not understand loses points in silence.

pub(super) mod cells;
mod guess;
mod lines;
mod records;
mod rows;
mod sniff;

use anyhow::Result;

use self::lines::SavedLine;
pub(super) use self::lines::{Line, Lines};
use self::rows::TextRows;
pub(super) use self::sniff::ADVICE;
use self::sniff::Sample;
use super::Input;
use super::damage::intact;
use super::table::{POSITION, Rows, Table, Value};
use crate::crs::Declared;

/// How a file is written is told from the lines that start in this many bytes.
const SAMPLE_BYTES: u64 = 64 << 10;

/// Reads a text file as a table. `columns` names what its columns hold, in place of its header.
pub(super) fn table(input: &Input, columns: Option<&str>) -> Result<Table> {
    let (lines, sample) = first_lines(input, &POSITION)?;
    intact!(
        sample.has_table() || matches!(&sample.records[..], [count] if count.text.trim_ascii() == b"0"),
        "it is not a point file: it is not LAS, LAZ, E57, PLY, PTX or PCD, and none of its first lines has three numbers"
    );
    let mut notes = Vec::new();
    let headings = sample.headings(if sample.has_table() { columns } else { Some("x,y,z") }, &mut notes)?;
    let rows = Box::new(TextRows::new(&lines, &sample, &headings)?);
    Ok(Table { format: "text".into(), headings, rows, noise: 0.0, crs: Declared::default(), notes })
}

/// A list of places in plan.
#[derive(Default)]
pub(crate) struct Places {
    pub positions: Vec<[f64; 2]>,
    /// Whether the columns are named as longitude and latitude.
    pub are_degrees: bool,
}

/// Reads the x and y of a text file as [`table`] would, except that it needs no z.
pub(crate) fn places(input: &Input, columns: Option<&str>) -> Result<Places> {
    let (lines, sample) = first_lines(input, &POSITION[..2])?;
    if !sample.has_table() {
        let first = sample.rows.iter().position(|row| row.iter().any(|&cell| cell != Value::Missing));
        return match first {
            Some(index) => Err(lines.fault(sample.records[index].at, "has no x and y")),
            None => Ok(Places::default()),
        };
    }
    let headings = sample.headings(columns, &mut Vec::new())?;
    let rows = TextRows::new(&lines, &sample, &headings)?;
    let mut positions = Vec::new();
    for part in 0..rows.parts() {
        rows.read(part, &mut |row| {
            positions.extend(
                row[rows.position[0]].number().zip(row[rows.position[1]].number()).map(<[f64; 2]>::from),
            );
            Ok(())
        })?;
    }
    Ok(Places { positions, are_degrees: headings[rows.position[0]].is_longitude() })
}

/// What a file holds that may as well be a read-me or an index of tiles.
pub(super) enum Content {
    Points,
    /// Rows of numbers after a name, or under a header without coordinates, and no `--columns` to explain them.
    Table,
    Other,
}

pub(super) fn content(input: &Input, columns: Option<&str>) -> Result<Content> {
    // Read apart, so that a failure to read does not pass for a file of another kind.
    let start = Input::in_memory(&input.name, input.read(0..3 * SAMPLE_BYTES)?);
    let Ok((_, sample)) = first_lines(&start, &POSITION) else { return Ok(Content::Other) };
    let is_most = |count| count > 0 && 2 * count >= sample.rows.iter().filter(|row| !row.is_empty()).count();
    let (numeric, is_named) = (sample.solid().count(), sample.header().is_some());
    let is_plain = || is_most(sample.solid().filter(|row| row[0] != Value::Text).count());
    Ok(match is_most(numeric) {
        _ if is_named && numeric > 0 => Content::Points,
        true if columns.is_some() || (is_plain() && !sample.is_about_other_things()) => Content::Points,
        true => Content::Table,
        false => Content::Other,
    })
}

/// The lines of a file, and what the first ones tell of it.
fn first_lines(input: &Input, axes: &'static [&'static str]) -> Result<(Lines, Sample)> {
    let lines = Lines::of(input)?;
    let mut first: Vec<SavedLine> = Vec::new();
    lines.starting_in(lines.range.start..lines.range.start + SAMPLE_BYTES, |line: Line| {
        first.push(line.save());
        Ok(())
    })?;
    Ok((lines, Sample::new(&first, axes)?))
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
