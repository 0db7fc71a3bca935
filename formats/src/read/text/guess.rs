//! What the columns of a text file hold, where no header says so.
//!
//! What the file leaves open is either noted as an assumption or, where a wrong guess would misplace the points,
//! refused with a request for `--columns`.

use anyhow::{Result, bail, ensure};

use super::cells::Separator;
use super::labels::{DEPTH_ADVICE, is_depth};
use super::sniff::{ADVICE, Sample, numbered};
use crate::read::table::{Heading, POSITION, Value};

/// No scan has this many rows or columns, and few eastings are smaller.
const LARGEST_INDEX: f64 = 100_000.0;

impl Sample {
    /// Names for the first `widest` columns.
    pub fn guess(&self, widest: usize, notes: &mut Vec<String>) -> Result<Vec<String>> {
        let numeric = self.numeric_columns(widest);
        ensure!(numeric.len() >= self.axes.len(), "it has too few columns of numbers; {ADVICE}");
        let rest = numeric.get(POSITION.len()..).unwrap_or_default();
        let roles = self.roles(rest);
        if let Some(names) = self.unknown_header(!rest.is_empty()) {
            let (names, axes) = (names.join(", "), self.axes_in_words());
            let depths = if is_depth(&names) && self.axes.len() == 3 {
                format!("; {DEPTH_ADVICE}")
            } else {
                String::new()
            };
            bail!("its columns ({names:.200}) do not name all of {axes}; {ADVICE}{depths}");
        }
        self.check_position_is_first(&numeric, roles)?;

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

    fn column(&self, index: usize) -> impl Iterator<Item = f64> {
        self.solid().filter_map(move |row| row.get(index)?.number())
    }

    fn is_whole(&self, index: usize) -> bool {
        self.column(index).all(|number| number.fract() == 0.0)
    }

    /// Whether some columns hold only whole numbers from 0 to `most`.
    fn count_up_to(&self, columns: &[usize], most: f64) -> bool {
        let is_within = |index| self.column(index).all(|number| (0.0..=most).contains(&number));
        columns.iter().all(|&index| self.is_whole(index) && is_within(index))
    }

    /// The names above the first row, if they are a header in words that are not known and cannot pass for a title.
    fn unknown_header(&self, has_rest: bool) -> Option<Vec<String>> {
        let first_row = (0..self.records.len()).find(|&index| !self.is_words(index))?;
        let above = first_row.checked_sub(1).filter(|&above| self.rows[above].len() == self.width)?;
        let names = self.names(above, self.separator);
        let is_title = self.separator == Separator::Blanks
            || self.rows[above].iter().skip(1).all(|&cell| cell == Value::Missing);
        (self.names_an_axis(&names) || (!is_title && has_rest)).then_some(names)
    }

    fn names_an_axis(&self, names: &[String]) -> bool {
        Heading::all(names).iter().any(|it| self.axes.iter().any(|axis| it.is(axis)))
    }

    /// Whether it would be refused for a header without any coordinate, as an index of tiles has.
    pub fn is_about_other_things(&self) -> bool {
        let has_rest = self.numeric_columns(self.numeric_width()).len() > POSITION.len();
        self.comment_header().is_none()
            && self.unknown_header(has_rest).is_some_and(|names| !self.names_an_axis(&names))
    }

    fn numeric_columns(&self, widest: usize) -> Vec<usize> {
        let rows = self.solid().count();
        (0..widest).filter(|&index| 2 * self.column(index).count() > rows).collect()
    }

    fn check_position_is_first(&self, numeric: &[usize], roles: &[&str]) -> Result<()> {
        let first = || self.column(numeric[0]);
        let counts_up =
            first().count() > 1 && first().zip(first().skip(1)).all(|(one, next)| next - one == 1.0);
        // A list of places may also be x, y and z, and then a large first number is an easting.
        let has_room = numeric.len() > 3
            || numeric.len() > self.axes.len() && self.count_up_to(&numeric[..1], LARGEST_INDEX);
        if has_room && self.is_whole(numeric[0]) && (counts_up || !self.is_whole(numeric[1])) {
            bail!("its first column looks like point numbers, after which x or y may come first; {ADVICE}");
        }
        // In a grid of heights, whole numbers or a normal follow z.
        let is_scan = numeric.len() > 4
            && self.count_up_to(&numeric[..2], LARGEST_INDEX)
            && !self.is_whole(numeric[3])
            && roles.first() != Some(&"nx");
        ensure!(
            !is_scan,
            "its first two columns look like the row and column of a scan, and may also be x and y; \
             say what they hold with --columns, as in --columns -,-,x,y,z"
        );
        ensure!(
            numeric[0] == 0 || self.solid().all(|row| row[0] == Value::Missing),
            "its first column looks like point names, after which x or y may come first; {ADVICE}"
        );
        Ok(())
    }

    /// What the columns after x, y and z are.
    fn roles(&self, rest: &[usize]) -> &'static [&'static str] {
        let is_colour = |columns| self.count_up_to(columns, 65535.0);
        let is_byte = |columns| self.count_up_to(columns, 255.0);
        let is_normal = |columns: &[usize]| {
            let length = |row: &[Value]| {
                columns.iter().filter_map(|&index| row.get(index)?.number()).map(|n| n * n).sum::<f64>()
            };
            self.solid().all(|row| (length(row) - 1.0).abs() < 0.02)
        };
        match rest.len() {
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
        }
    }
}
