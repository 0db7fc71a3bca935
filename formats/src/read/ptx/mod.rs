//! Leica's PTX: scans in text, each a header with its pose and then a line for every cell of its grid.
//!
//! Points are moved by the header's matrix alone. Writers that have moved the points themselves put the identity
//! there, and still give the scanner's place on the lines above it.

mod scan;

use anyhow::Result;
use glam::{DAffine3, DVec3};

use self::scan::{HEADER, Scan};
use super::Blob;
use super::table::{Heading, RowSink, Rows, Table, Value};
use super::text::cells::{Separator, value};
use super::text::{Line, Lines};
use crate::read::encoding::decode;
use clod_core::crs::Declared;

/// A cell has the first of these, as many as one of [`WIDTHS`].
const COLUMNS: [&str; 10] = ["x", "y", "z", "intensity", "red", "green", "blue", "nx", "ny", "nz"];
const WIDTHS: [usize; 4] = [3, 4, 7, 10];
const NORMAL: usize = 7;

/// Whether a file that starts with this text is PTX.
pub(super) fn starts(text: &str) -> bool {
    let lines = text.split(['\n', '\r']).filter(|line| !line.trim().is_empty());
    let numbers =
        |line: &str| values(line.as_bytes()).try_fold(0, |count, it| it.number().map(|_| count + 1));
    lines.map(numbers).take(HEADER.len()).eq(HEADER.map(Some))
}

/// Reads the scans of a PTX file as one table.
pub(super) fn table(input: &Blob) -> Result<Table> {
    let lines = Lines::of(input)?;
    let scans = scan::find(&lines)?;
    let width = scans.iter().filter_map(|scan| scan.width).max().unwrap_or(0).clamp(3, COLUMNS.len());
    let names = COLUMNS[..width].iter().copied().chain((scans.len() > 1).then_some(super::SCAN_COLUMN));
    let parts_of = |(index, scan): (usize, &Scan)| {
        (0..lines.within(scan.cells.clone()).parts()).map(move |part| (index, part))
    };
    Ok(Table {
        format: format!("PTX, {} scan{}", scans.len(), if scans.len() == 1 { "" } else { "s" }),
        headings: Heading::all(names),
        // Turning a scan makes doubles of its coordinates, but no finer ones.
        noise: if scans.iter().all(|scan| scan.pose == DAffine3::IDENTITY) { 0.0 } else { 1e-6 },
        crs: Declared::default(),
        notes: Vec::new(),
        rows: Box::new(Cells {
            parts: scans.iter().enumerate().flat_map(parts_of).collect(),
            lines,
            scans,
            width,
        }),
    })
}

fn values(line: &[u8]) -> impl Iterator<Item = Value> {
    Separator::Blanks.split(line).map(|cell| value(cell, None))
}

fn is_blank(line: &Line) -> bool {
    !line.text.iter().any(u8::is_ascii_graphic)
}

/// A beam that met nothing is written as the scanner's own place.
fn is_empty_cell(cell: &[Value]) -> bool {
    cell.first_chunk::<3>().is_some_and(|position| position.iter().all(|it| it.number() == Some(0.0)))
}

struct Cells {
    lines: Lines,
    scans: Vec<Scan>,
    /// A scan, and a part of its lines.
    parts: Vec<(usize, usize)>,
    /// The values in the widest cells.
    width: usize,
}

impl Rows for Cells {
    fn parts(&self) -> usize {
        self.parts.len()
    }

    fn read(&self, part: usize, sink: &mut RowSink) -> Result<u64> {
        let (index, part) = self.parts[part];
        let Scan { pose, cells, width } = &self.scans[index];
        let mut row = Vec::new();
        self.lines.within(cells.clone()).in_part(part, |line| {
            row.clear();
            row.extend(values(line.text));
            let is_whole = Some(row.len()) == *width && WIDTHS.contains(&row.len());
            if is_blank(&line) {
                return Ok(());
            } else if is_empty_cell(&row) {
                row.clear();
            } else if is_whole && row.iter().all(|it| it.number().is_some()) {
                change(&mut row[..3], |position| pose.transform_point3(position));
                if let Some(normal) = row.get_mut(NORMAL..NORMAL + 3) {
                    change(normal, |normal| pose.transform_vector3(normal));
                }
            } else {
                let wanted = width
                    .filter(|it| WIDTHS.contains(it))
                    .map_or("3, 4, 7 or 10".into(), |it| it.to_string());
                let text = format!("{:.80}", decode(line.text));
                return Err(self
                    .lines
                    .fault(line.at, format_args!("is not a cell of {wanted} numbers: {text:?}")));
            }
            row.resize(self.width, Value::Missing);
            row.extend((self.scans.len() > 1).then_some(Value::Whole(index as i64 + 1)));
            sink(&row)
        })?;
        Ok(0)
    }

    fn head(&self) -> Result<Vec<u8>> {
        self.lines.input.read(0..self.scans.first().map_or(0, |scan| scan.cells.start))
    }
}

#[inline]
fn change(values: &mut [Value], by: impl Fn(DVec3) -> DVec3) {
    let vector = DVec3::from_array([0, 1, 2].map(|axis| values[axis].number().unwrap_or(f64::NAN)));
    values.copy_from_slice(&by(vector).to_array().map(Value::Real));
}
