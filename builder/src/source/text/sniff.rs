//! Works out from its first lines how a text file is written, and what its columns hold.
//!
//! What the file leaves open is either noted as an assumption or, where a wrong guess would misplace the points,
//! refused with a request for `--columns`.

use std::collections::BTreeMap;

use anyhow::{Result, bail, ensure};

use super::cells::{Separator, value};
use super::without_comment;
use crate::source::table::{Heading, POSITION, Value};
use crate::text::decode;

/// In order of preference. The comma is last because it also marks decimals.
const SEPARATORS: [Separator; 5] = [
    Separator::Byte(b'\t'),
    Separator::Byte(b';'),
    Separator::Byte(b'|'),
    Separator::Blanks,
    Separator::Byte(b','),
];

const ADVICE: &str = "say what they hold with --columns, as in --columns id,y,x,z";

/// The first lines of a file, cut into cells.
pub(super) struct Sample<'a> {
    pub separator: Separator,
    pub mark: Option<u8>,
    pub lines: &'a [Vec<u8>],
    /// The values of each line. Comments have none.
    pub rows: Vec<Vec<Value>>,
    /// The usual number of cells in a row of numbers.
    pub width: usize,
}

impl<'a> Sample<'a> {
    /// Takes the separator that gives the most, and then the most regular, rows of numbers.
    pub fn new(lines: &'a [Vec<u8>]) -> Self {
        let score = |sample: &Self| {
            let named = sample.header().is_some();
            (sample.solid().count(), named, sample.solid().filter(|row| row.len() == sample.width).count())
        };
        let mut best = Self::split(lines, SEPARATORS[0]);
        for sample in SEPARATORS[1..].iter().map(|&separator| Self::split(lines, separator)) {
            if score(&sample) > score(&best) {
                best = sample;
            }
        }
        best
    }

    fn split(lines: &'a [Vec<u8>], separator: Separator) -> Self {
        let cells = |line: &'a Vec<u8>| separator.split(line).filter(|_| without_comment(line).is_none());
        let mark = decimal_mark(lines.iter().flat_map(cells));
        let rows = lines.iter().map(|line| cells(line).map(|cell| value(cell, mark)).collect()).collect();
        let sample = Self { separator, mark, lines, rows, width: 0 };
        Self { width: commonest(sample.solid().map(<[Value]>::len)), ..sample }
    }

    /// The rows with enough numbers for a position.
    pub fn solid(&self) -> impl Iterator<Item = &[Value]> {
        self.rows
            .iter()
            .map(Vec::as_slice)
            .filter(|row| row.iter().filter_map(|cell| cell.number()).count() >= 3)
    }

    /// The usual number of cells up to the last number of a row.
    pub fn numeric_width(&self) -> usize {
        commonest(self.solid().map(numeric_width))
    }

    /// The first line that names x, y and z, and its headings.
    pub fn header(&self) -> Option<(usize, Vec<Heading>)> {
        (0..self.lines.len()).filter(|&index| self.is_words(index)).take(100).find_map(|index| {
            let headings = Heading::all(self.without_label(self.names(index, self.separator)));
            (axes_named(&headings) == 3).then_some((index, headings))
        })
    }

    /// `Format: X Y Z` names three columns, if the rows have three.
    fn without_label(&self, mut names: Vec<String>) -> Vec<String> {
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
            let doubt = format!("its header has {} words, but its rows have {longest} values", header.len());
            ensure!(axes_named(&header[..3]) == 3, "{doubt}; {ADVICE}");
            let names: Vec<_> = header[..longest].iter().map(|heading| &*heading.name).collect();
            notes.push(format!("{doubt}, taken as {}; --columns sets them", names.join(",")));
        }
        Ok(())
    }

    /// The headings of the file: those of `--columns`, else of its header, else what its values suggest.
    pub fn headings(&self, columns: Option<&str>, notes: &mut Vec<String>) -> Result<Vec<Heading>> {
        let header = self.header().map(|(_, headings)| headings).or_else(|| self.comment_header());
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

    /// A header such as `# x y z` above rows with commas, or the other way round.
    fn comment_header(&self) -> Option<Vec<Heading>> {
        let lines = (0..self.lines.len()).take_while(|&index| self.is_words(index));
        let spellings =
            lines.flat_map(|index| SEPARATORS.map(|separator| Heading::all(self.names(index, separator))));
        spellings.take(500).find(|headings| headings.len() == self.width && axes_named(headings) == 3)
    }

    fn is_words(&self, index: usize) -> bool {
        self.rows[index].iter().filter_map(|cell| cell.number()).count() < 2
    }

    fn names(&self, index: usize, separator: Separator) -> Vec<String> {
        let line = &self.lines[index];
        let cells = separator.split(without_comment(line).unwrap_or(line)).map(decode);
        // In `X (m) Y (m)`, the units are no columns.
        let names = cells.filter(|name| separator != Separator::Blanks || !name.starts_with(['(', '[']));
        names.enumerate().map(|(index, name)| if name.is_empty() { numbered(index) } else { name }).collect()
    }

    fn guess(&self, widest: usize, notes: &mut Vec<String>) -> Result<Vec<String>> {
        let column = |index: usize| self.solid().filter_map(move |row| row.get(index)?.number());
        let rows = self.solid().count();
        let numeric: Vec<usize> = (0..widest).filter(|&index| 2 * column(index).count() > rows).collect();
        ensure!(numeric.len() >= 3, "it has no three columns of numbers; {ADVICE}");

        let first_row = (0..self.lines.len()).find(|&index| !self.is_words(index)).unwrap_or(0);
        if let Some(above) = first_row.checked_sub(1).filter(|&above| self.rows[above].len() == self.width) {
            let names = self.names(above, self.separator);
            let is_title = self.separator == Separator::Blanks
                || self.rows[above][1..].iter().all(|&cell| cell == Value::Missing);
            if axes_named(&Heading::all(&names)) > 0 || (!is_title && numeric.len() > 3) {
                bail!("its columns ({:.200}) do not name all of x, y and z; {ADVICE}", names.join(", "));
            }
        }
        let is_whole = |index| column(index).all(|number| number.fract() == 0.0);
        let steps = || column(numeric[0]).zip(column(numeric[0]).skip(1)).map(|(one, next)| next - one);
        let counts_up = rows > 1 && steps().all(|step| step == 1.0);
        if numeric.len() > 3 && is_whole(numeric[0]) && (counts_up || !is_whole(numeric[1])) {
            bail!("its first column looks like point numbers, after which x or y may come first; {ADVICE}");
        }
        ensure!(
            numeric[0] == 0 || column(0).count() == 0 && self.solid().all(|row| row[0] == Value::Missing),
            "its first column looks like point names, after which x or y may come first; {ADVICE}"
        );

        let all =
            |columns: &[usize], test: fn(f64) -> bool| columns.iter().all(|&index| column(index).all(test));
        let is_colour = |columns| all(columns, |n| n.fract() == 0.0 && (0.0..=65535.0).contains(&n));
        let is_byte = |columns| all(columns, |n| n.fract() == 0.0 && (0.0..=255.0).contains(&n));
        let is_normal = |columns: &[usize]| {
            let length = |row: &[Value]| {
                columns.iter().filter_map(|&index| row.get(index)?.number()).map(|n| n * n).sum::<f64>()
            };
            self.solid().all(|row| (length(row) - 1.0).abs() < 0.02)
        };
        let rest = &numeric[3..];
        let roles: &[&str] = match rest.len() {
            1 => &["intensity"],
            3 if is_normal(rest) => &["nx", "ny", "nz"],
            3 if is_colour(rest) => &["red", "green", "blue"],
            4 if is_byte(&rest[..3]) && !is_byte(&rest[3..]) => &["red", "green", "blue", "intensity"],
            4 if is_colour(&rest[1..]) => &["intensity", "red", "green", "blue"],
            6 if is_colour(&rest[..3]) && is_normal(&rest[3..]) => {
                &["red", "green", "blue", "nx", "ny", "nz"]
            }
            6 if is_normal(&rest[..3]) && is_colour(&rest[3..]) => {
                &["nx", "ny", "nz", "red", "green", "blue"]
            }
            _ => &[],
        };
        let mut names: Vec<String> = (0..widest).map(numbered).collect();
        for (&index, &role) in numeric.iter().zip(POSITION.iter().chain(roles)) {
            names[index] = role.into();
        }
        if !rest.is_empty() {
            notes.push(format!(
                "it has no header, so its columns are taken as {}; --columns sets them",
                names.join(",")
            ));
        }
        Ok(names)
    }
}

/// The cells of a row up to its last number.
pub(super) fn numeric_width(row: &[Value]) -> usize {
    row.iter().rposition(|cell| cell.number().is_some()).map_or(0, |last| last + 1)
}

fn numbered(index: usize) -> String {
    format!("column_{}", index + 1)
}

fn axes_named(headings: &[Heading]) -> usize {
    POSITION.iter().filter(|axis| headings.iter().any(|heading| heading.is(axis))).count()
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
