//! Points as lines of text: `.xyz`, `.txt`, `.csv` and `.pts`.
//!
//! Titles, comments, blank rows and repeated headers are passed over. Any other line that is not a point is an
//! error that names it, because a reader that skips what it does not understand loses points in silence.

pub(super) mod cells;
mod commented_rows;
mod guess;
mod labels;
mod lines;
mod records;
mod rows;
mod sniff;

use anyhow::Result;
use clod_core::crs::{Declared, Lengths};

use self::labels::{DEPTH_ADVICE, Labels};
use self::lines::SavedLine;
pub(super) use self::lines::{Line, Lines};
use self::rows::TextRows;
pub use self::sniff::ADVICE;
use self::sniff::Sample;
use super::blob::Blob;
use super::table::{POSITION, Rows, Table, Value};
use crate::ensure_intact;

/// How a file is written is told from the lines that start in this many bytes.
const SAMPLE_BYTES: u64 = 64 << 10;

/// What the user has said about text files.
pub struct TextHints<'a> {
    /// What their columns hold, as in `x,y,z,-,intensity`.
    pub columns: Option<&'a str>,
    /// Whether a z that counts downwards has been seen to.
    pub takes_depths: &'a dyn Fn() -> bool,
}

/// Reads a text file as a table.
pub(super) fn table(input: &Blob, hints: &TextHints) -> Result<Table> {
    let columns = hints.columns;
    let (lines, sample) = first_lines(input, &POSITION, columns)?;
    ensure_intact!(
        sample.has_table() || matches!(&sample.records[..], [count] if count.text.trim_ascii() == b"0"),
        "it is not a point file: it is not LAS, LAZ, E57, PLY, PTX or PCD, and none of its first lines has three numbers outside a comment"
    );
    let mut notes = Vec::new();
    let headings = sample.headings(if sample.has_table() { columns } else { Some("x,y,z") }, &mut notes)?;
    let rows = Box::new(TextRows::new(&lines, &sample, &headings, sample.starts_with_name(columns))?);
    let labels = Labels::new(&sample, &headings);
    if labels.has_depths() && !(hints.takes_depths)() {
        notes.push(format!("its z is headed as a depth, but is taken to count upwards; {DEPTH_ADVICE}"));
    }
    let crs = Declared::in_lengths(labels.lengths(&mut notes));
    Ok(Table { format: "text".into(), headings, rows, noise: 0.0, crs, notes })
}

/// A list of places in plan.
#[derive(Default)]
pub struct Places {
    /// Each x and y.
    pub positions: Vec<[f64; 2]>,
    /// Whether the columns are named as longitude and latitude.
    pub are_degrees: bool,
    /// The units that the header names.
    pub lengths: Lengths,
    /// What the user should hear. They do not name the file.
    pub notes: Vec<String>,
}

/// Reads the x and y of a text file as its points would be, except that it needs no z.
pub fn places(input: &Blob, columns: Option<&str>) -> Result<Places> {
    let (lines, sample) = first_lines(input, &POSITION[..2], columns)?;
    if !sample.has_table() {
        let first = sample.rows.iter().position(|row| row.iter().any(|&cell| cell != Value::Missing));
        return match first {
            Some(index) => Err(lines.fault(sample.records[index].at, "has no x and y")),
            None => Ok(Places::default()),
        };
    }
    let mut notes = Vec::new();
    let mut headings = sample.headings(columns, &mut notes)?;
    let rows = TextRows::new(&lines, &sample, &headings, sample.starts_with_name(columns))?;
    let mut positions = Vec::new();
    for part in 0..rows.parts() {
        rows.read(part, &mut |row| {
            positions.extend(
                row[rows.position[0]].number().zip(row[rows.position[1]].number()).map(<[f64; 2]>::from),
            );
            Ok(())
        })?;
    }
    notes.extend(rows.notes());
    // The unit of a z that is not read does not matter.
    headings.iter_mut().filter(|it| it.is("z")).for_each(|it| it.role = None);
    let lengths = Labels::new(&sample, &headings).lengths(&mut notes);
    Ok(Places { positions, are_degrees: headings[rows.position[0]].is_longitude(), lengths, notes })
}

/// What a file holds that may as well be a read-me or an index of tiles.
pub enum Content {
    /// Coordinates.
    Points,
    /// Rows of numbers after a name, or under a header without coordinates, and no `--columns` to explain them.
    Table,
    /// Anything else.
    Other,
}

/// Tells what a file holds by its first lines.
pub fn content(input: &Blob, columns: Option<&str>) -> Result<Content> {
    // Read apart, so that a failure to read does not pass for a file of another kind.
    let start = Blob::in_memory(&input.name, input.read(0..3 * SAMPLE_BYTES)?);
    let Ok((_, sample)) = first_lines(&start, &POSITION, columns) else { return Ok(Content::Other) };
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
fn first_lines(
    input: &Blob,
    axes: &'static [&'static str],
    columns: Option<&str>,
) -> Result<(Lines, Sample)> {
    let lines = Lines::of(input)?;
    let mut first: Vec<SavedLine> = Vec::new();
    lines.starting_in(lines.range.start..lines.range.start + SAMPLE_BYTES, |line: Line| {
        first.push(line.save());
        Ok(())
    })?;
    let sample = Sample::new(&first, axes, true)?;
    // Where all points are named as `#1` is, only they can tell how the file is written.
    let whole = sample.solid().next().is_none().then(|| Sample::new(&first, axes, false)).transpose()?;
    Ok((lines, whole.filter(|whole| whole.starts_with_name(columns)).unwrap_or(sample)))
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
