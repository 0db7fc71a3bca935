//! CSV: x, y, z, every column, then cLoD.
//!
//! A number that was stored in decimal steps is written in those steps, as 85000.123 and not as
//! 85000.12300000001. Any other has the fewest digits that read back as the same number. No data is an empty cell.

use super::columns::{self, Shared};
use clod_core::format::Manifest;
use clod_core::query::{Batch, Query};
use clod_core::record::{Column, Kind};
use clod_core::region::InvalidArgument;

const MOST_DECIMALS: u32 = 12;

/// The columns of a CSV file.
#[derive(Clone, Debug)]
pub struct CsvPlan {
    columns: Vec<Shared>,
}

impl CsvPlan {
    /// The plan for the points of a query.
    pub fn new(manifest: &Manifest, query: &Query) -> Result<Self, InvalidArgument> {
        Ok(Self { columns: columns::wanted(manifest, &query.layers(manifest)?, |name| query.wants(name)) })
    }

    /// The first line.
    pub fn header(&self) -> String {
        let names: String = self.columns.iter().map(|shared| quoted(&shared.column.name) + ",").collect();
        format!("x,y,z,{names}clod\n")
    }

    /// A line for each point.
    pub fn encode(&self, batch: &Batch) -> Vec<u8> {
        let (points, top_level) = (&batch.points, batch.layer().top_level);
        let cell = |shared: &'_ Shared| {
            (Decimal::of(shared.column.scale, shared.column.offset), shared.raw(batch), shared.missing(batch))
        };
        let cells: Vec<_> = self.columns.iter().map(cell).collect();
        let mut text = Vec::with_capacity(points.len() * (56 + 3 * cells.len()));
        for (run, span) in points.spans() {
            let axes = [0, 1, 2].map(|axis| Decimal::of(run.grid.scale[axis], run.grid.offset[axis]));
            for index in span {
                for (axis, decimal) in axes.iter().enumerate() {
                    if decimal.and_then(|it| it.put(points.integers[index][axis], &mut text)).is_none() {
                        put_float(points.positions[index][axis], &mut text);
                    }
                    text.push(b',');
                }
                for (shared, (decimal, raw, missing)) in self.columns.iter().zip(&cells) {
                    if !missing.as_ref().is_some_and(|missing| missing[index]) {
                        put_value(&shared.column, *decimal, raw.map_or(0, |raw| raw[index]), &mut text);
                    }
                    text.push(b',');
                }
                put_float(points.lods[index].value(top_level), &mut text);
                text.push(b'\n');
            }
        }
        text
    }
}

/// A name as a cell that a spreadsheet shows as text.
pub fn quoted(name: &str) -> String {
    let guard = if name.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    match name.contains([',', ';', '"', '\n', '\r']) {
        true => format!("\"{guard}{}\"", name.replace('"', "\"\"")),
        false => format!("{guard}{name}"),
    }
}

fn put_float(number: impl zmij::Float, text: &mut Vec<u8>) {
    text.extend(zmij::Buffer::new().format(number).as_bytes());
}

fn put_integer(number: impl itoa::Integer, text: &mut Vec<u8>) {
    text.extend(itoa::Buffer::new().format(number).as_bytes());
}

fn put_value(column: &Column, decimal: Option<Decimal>, raw: u64, text: &mut Vec<u8>) {
    match (column.kind, column.is_scaled()) {
        (Kind::F32, false) => put_float(f32::from_bits(raw as u32), text),
        (Kind::F64, false) => put_float(f64::from_bits(raw), text),
        (Kind::U64, false) => put_integer(raw, text),
        (_, false) => put_integer(raw as i64, text),
        (Kind::F32 | Kind::F64 | Kind::U64, true) => put_float(column.value(raw), text),
        (_, true) => {
            if decimal.and_then(|decimal| decimal.put(raw as i64, text)).is_none() {
                put_float(column.value(raw), text);
            }
        }
    }
}

/// A scale and an offset that are whole numbers of `10^-places`.
#[derive(Clone, Copy, Debug)]
struct Decimal {
    places: u32,
    scale: i64,
    offset: i64,
}

impl Decimal {
    fn of(scale: f64, offset: f64) -> Option<Self> {
        (0..=MOST_DECIMALS).find_map(|places| {
            let unit = 10u64.pow(places) as f64;
            let whole = |number: f64| {
                let steps = (number * unit).round();
                (steps.abs() < 1e15 && steps / unit == number).then_some(steps as i64)
            };
            Some(Self { places, scale: whole(scale)?, offset: whole(offset)? })
        })
    }

    /// Writes nothing if the number is too large.
    fn put(self, integer: i64, text: &mut Vec<u8>) -> Option<()> {
        let steps = integer.checked_mul(self.scale)?.checked_add(self.offset)?;
        let (size, unit) = (steps.unsigned_abs(), 10u64.pow(self.places));
        text.extend((steps < 0).then_some(b'-'));
        put_integer(size / unit, text);
        if self.places > 0 {
            // The added unit brings the leading zeros, and its own digit makes way for the point.
            let point = text.len();
            put_integer(size % unit + unit, text);
            text[point] = b'.';
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimal_steps_are_written_as_people_write_them() {
        let written = |scale, offset, integer| {
            let mut text = Vec::new();
            Decimal::of(scale, offset)?.put(integer, &mut text)?;
            String::from_utf8(text).ok()
        };
        assert_eq!(written(0.001, 0.0, 85_000_123).unwrap(), "85000.123");
        assert_eq!(written(0.01, 0.0, -5).unwrap(), "-0.05");
        assert_eq!(written(0.00025, 500_000.5, 1).unwrap(), "500000.50025");
        assert_eq!(written(2.0, 1.0, -3).unwrap(), "-5");
        assert_eq!(written(1.0 / 3.0, 0.0, 1), None);
        assert_eq!(written(0.5, 0.0, i64::MAX), None);
    }

    #[test]
    fn names_stay_text() {
        assert_eq!(["height", "=1+1", "a,\"b\""].map(quoted), ["height", "'=1+1", "\"a,\"\"b\"\"\""]);
    }
}
