//! Formats that give rows of numbers, not records: text, PLY, PCD, PTX and E57.
//!
//! A record needs a grid and a type for each column, and these files state neither reliably: the first million
//! lines can be whole numbers and the next have four decimals. Guessing from a sample would round those away.
//! So a table is read twice: on opening, on all cores, for the statistics of its values, and again to make records.

mod columns;
mod grid;
mod heading;
mod no_data;
mod positions;
mod statistics;

use crate::las::MAX_COLUMNS;
use anyhow::{Result, ensure};
use clod_core::record::{Kind, Layout};
use rayon::prelude::*;

use self::columns::Encoding;
pub(super) use self::heading::{COLOUR, Heading, POSITION};
use self::positions::Positions;
use self::statistics::Statistics;
use super::{BATCH_BYTES, Description, Envelope, Sink, Source};
use crate::ensure_intact;
use crate::read::blob::Changed;
use clod_core::crs::Declared;

/// One cell of a table.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Value {
    Missing,
    /// Something other than a number.
    Text,
    Whole(i64),
    Real(f64),
}

impl Value {
    /// The value of a binary number, whose bits are the lowest of `bits`.
    #[inline]
    pub fn of_bits(bits: u64, kind: Kind) -> Self {
        let unused = 64 - 8 * kind.size();
        match kind {
            Kind::F32 | Kind::F64 => Self::Real(kind.number(bits)),
            _ if kind.is_signed() => Self::Whole((bits as i64) << unused >> unused),
            _ => Self::Whole(bits as i64),
        }
    }

    #[inline]
    pub fn number(self) -> Option<f64> {
        match self {
            Self::Whole(number) => Some(number as f64),
            Self::Real(number) => Some(number),
            Self::Missing | Self::Text => None,
        }
    }
}

/// Takes one row, with a value for each heading.
pub(super) type RowSink<'a> = dyn FnMut(&[Value]) -> Result<()> + 'a;

/// The rows of a file, in parts that can be read at the same time.
pub(super) trait Rows: Send + Sync {
    fn parts(&self) -> usize;

    /// Passes on the rows of a part. Returns how many rows of the file the part announces, as counts in PTS do.
    fn read(&self, part: usize, sink: &mut RowSink) -> Result<u64>;

    /// What the file has to say besides its rows.
    fn head(&self) -> Result<Vec<u8>>;

    /// What the user should hear, once all parts have been read.
    fn notes(&self) -> Vec<String> {
        Vec::new()
    }
}

/// What a format's reader makes of a file.
pub(super) struct Table {
    pub format: String,
    pub headings: Vec<Heading>,
    pub rows: Box<dyn Rows>,
    /// Digits of the coordinates below this size are known to be noise from arithmetic.
    pub noise: f64,
    pub crs: Declared,
    pub notes: Vec<String>,
}

pub(super) struct TableSource {
    rows: Box<dyn Rows>,
    description: Description,
    positions: Positions,
    /// For each field of the layout: its column, and how that is stored.
    encodings: Vec<(usize, Encoding)>,
}

impl TableSource {
    pub fn open(table: Table) -> Result<Self> {
        let Table { format, headings, rows, noise, crs, mut notes } = table;
        ensure!(
            headings.len() <= MAX_COLUMNS,
            "it has {} columns; the limit is {MAX_COLUMNS}",
            headings.len()
        );
        let position = heading::position(&headings)?;

        let statistics = |positions| survey_rows(&*rows, headings.len(), &positions);
        let statistics = no_data::statistics_without(position, statistics, &mut notes)?;
        let Statistics { points, unplaced, announced, .. } = statistics;
        notes.extend(rows.notes());
        let held = statistics.rows();
        ensure_intact!(held >= announced, "it is cut short: it says {announced} points, but it holds {held}");
        if held > announced && announced > 0 {
            notes.push(format!("it says {announced} points, but it holds {held}"));
        }
        if unplaced > 0 {
            notes.push(format!("{unplaced} of its {held} records have no valid position, and are left out"));
        }

        if headings[position[0]].is_longitude() && crs == Declared::in_lengths(crs.lengths) {
            notes.push(
                "x and y are named as degrees, and the file has no CRS; --source-crs EPSG:4326 gives one"
                    .into(),
            );
        }

        let (grid, wide) = grid::choose(&statistics.axes, noise)?;
        let (encodings, columns): (Vec<_>, Vec<_>) =
            columns::plan(&headings, &statistics, &mut notes).into_iter().unzip();
        let [x, y, z] = grid.scale.map(|step| {
            if step < 1e-4 { format!("{step:.3e}").replace(".000", "") } else { step.to_string() }
        });
        let steps = if x == y && y == z { x } else { format!("{x}, {y} and {z}") };
        let description = Description {
            format: format!("{format}, on a grid of {steps}"),
            layout: Layout::packed(wide, columns),
            grid,
            points_hint: points,
            bounds_hint: (points > 0).then(|| statistics.bounds()),
            standard_time: None,
            no_data: Vec::new(),
            crs,
            notes,
        };
        Ok(Self { rows, description, positions: statistics.positions, encodings })
    }
}

fn survey_rows(rows: &dyn Rows, columns: usize, positions: &Positions) -> Result<Statistics> {
    let blank = || Statistics::new(columns, positions.clone());
    let survey_part = |part| {
        let mut statistics = blank();
        let announced = rows.read(part, &mut |row| {
            statistics.add(row);
            Ok(())
        })?;
        Ok(Statistics { announced, ..statistics })
    };
    // Joining in order reports the first fault in the file, whichever thread finds one first.
    let join = |one: Result<Statistics>, other: Result<Statistics>| Ok(one?.join(&other?));
    (0..rows.parts()).into_par_iter().map(survey_part).reduce(|| Ok(blank()), join)
}

impl Source for TableSource {
    fn description(&self) -> &Description {
        &self.description
    }

    fn parts(&self) -> usize {
        if self.description.points_hint == 0 { 0 } else { self.rows.parts() }
    }

    fn read(&self, part: usize, sink: &mut Sink) -> Result<()> {
        let Description { layout, grid, bounds_hint, .. } = &self.description;
        let length = usize::from(layout.length);
        let mut buffer = vec![0; BATCH_BYTES / length * length];
        let mut filled = 0;
        self.rows.read(part, &mut |row| {
            let Ok(position) = self.positions.of(row) else { return Ok(()) };
            ensure!(bounds_hint.is_some_and(|bounds| bounds.contains(position)), Changed);
            let record = &mut buffer[filled..filled + length];
            layout.put_integers(record, grid.integers(position));
            for (field, &(column, encoding)) in layout.fields.iter().zip(&self.encodings) {
                field.put(record, encoding.raw(row[column], field.column.kind));
            }
            filled += length;
            if filled == buffer.len() { sink(&mut buffer[..std::mem::take(&mut filled)]) } else { Ok(()) }
        })?;
        if filled > 0 { sink(&mut buffer[..filled]) } else { Ok(()) }
    }

    fn envelope(&self) -> Result<Envelope<'_>> {
        Ok(Envelope { head: self.rows.head()?, tail: Box::new(std::io::empty()) })
    }
}
