//! Gives the columns of a table their names and types in a record.
//!
//! A standard column has the type that LAS gives it. Values that do not fit that type are kept in a column
//! `original_…`; brightnesses are then also stretched over the standard column, so that they can be seen.

use crate::las::{Names, PointFormat};
use clod_core::record::{Column, Field, Kind};

use super::statistics::{Spread, Statistics};
use super::{COLOUR, Heading, Value};

const BRIGHTEST: f64 = u16::MAX as f64;

/// How a cell becomes a raw value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Encoding {
    Exact,
    /// From the first value to the second over all 16 bits.
    Stretched(f64, f64),
}

impl Encoding {
    /// A cell without a number is NaN in a floating-point column, and else 0.
    #[inline]
    pub fn raw(self, value: Value, kind: Kind) -> u64 {
        let number = value.number().unwrap_or(f64::NAN);
        match (self, kind, value) {
            (Self::Stretched(low, high), ..) => {
                (((number - low) / (high - low) * BRIGHTEST + 0.5) as u16).into()
            }
            (_, Kind::F32, _) => (number as f32).to_bits().into(),
            (_, Kind::F64, _) => number.to_bits(),
            (.., Value::Whole(whole)) => whole as u64,
            _ => number as i64 as u64,
        }
    }
}

/// The columns of the record, each with the column of the table that it comes from.
pub(super) fn plan(
    headings: &[Heading],
    statistics: &Statistics,
    notes: &mut Vec<String>,
) -> Vec<((usize, Encoding), Column)> {
    let standard: Vec<Field> =
        [8, 0].into_iter().flat_map(PointFormat::new).flat_map(PointFormat::fields).collect();
    let is_colour = |heading: &Heading| COLOUR.iter().any(|channel| heading.is(channel));
    let channels = headings.iter().zip(&statistics.columns).filter(|(heading, _)| is_colour(heading));
    let colour = channels.map(|(_, spread)| *spread).reduce(|one, other| one.join(&other));

    let mut names = Names::default();
    let mut planned = Vec::new();
    for (index, (heading, spread)) in headings.iter().zip(&statistics.columns).enumerate() {
        let name = &heading.name;
        if name.is_empty() || statistics.positions.columns.contains(&index) {
            continue;
        }
        match (spread.texts, spread.numbers) {
            (0, _) => {}
            (_, 0) => notes.push(format!("the column {name} is left out, as it holds no numbers")),
            (texts, _) => {
                notes.push(format!("{texts} values in the column {name} are not numbers, and are left out"))
            }
        }
        if spread.numbers == 0 {
            continue;
        }

        if name.contains(char::REPLACEMENT_CHARACTER) && heading.role.is_none() {
            notes.push(format!(
                "the name of the column {name} lacks letters; save the file as UTF-8 to keep them"
            ));
        }

        let own_kind = own_kind(heading, spread, statistics.points);
        let Some(field) = standard.iter().find(|field| heading.is(&field.column.name)) else {
            planned.push(((index, Encoding::Exact), Column::new(names.claim(name), own_kind)));
            continue;
        };
        let encoding = match &*field.column.name {
            "intensity" | "nir" => Some(brightness(spread, heading.full, heading.limits)),
            _ if is_colour(heading) => {
                colour.map(|colour| brightness(&colour, heading.full.or(full_colour(&colour)), None))
            }
            _ => fits(spread, field).then_some(Encoding::Exact),
        };
        planned.extend(encoding.map(|encoding| ((index, encoding), field.column.clone())));
        if encoding != Some(Encoding::Exact) {
            let original = names.claim(&format!("original_{}", field.column.name));
            let standard = &field.column.name;
            match encoding {
                None => notes.push(format!("the column {name} does not fit LAS's {standard}, and is kept as {original}")),
                // Another file of the survey may span other values, and be stretched otherwise or not at all.
                Some(Encoding::Stretched(low, high)) if low != 0.0 => notes.push(format!(
                    "its {standard} is stretched from {low}…{high} over 16 bits, and kept as it was in {original}"
                )),
                _ => {}
            }
            planned.push(((index, Encoding::Exact), Column::new(original, own_kind)));
        }
    }
    // Standard columns come in LAS's order, whatever the file's.
    let place =
        |column: &Column| standard.iter().take_while(|field| field.column.name != column.name).count();
    planned.sort_by_key(|(_, column)| place(column));
    planned
}

/// A type that holds every value. Text gets few types, so that the files of one survey agree on them.
fn own_kind(heading: &Heading, spread: &Spread, points: u64) -> Kind {
    match heading.kind {
        Some(kind) => kind,
        None if spread.has_reals || spread.numbers < points => {
            if spread.all_single && !spread.all_whole {
                Kind::F32
            } else {
                Kind::F64
            }
        }
        None if spread.is_within(i32::MIN.into(), i32::MAX.into()) => Kind::I32,
        None => Kind::I64,
    }
}

fn fits(spread: &Spread, field: &Field) -> bool {
    let kind = field.column.kind;
    let values = 2f64.powi(field.bits.map_or(8 * kind.size() as i32, |(_, count)| count.into()));
    match kind {
        Kind::F64 => spread.has_reals || spread.is_within(-9e15, 9e15),
        _ if kind.is_signed() => spread.all_whole && spread.is_within(-values / 2.0, values / 2.0 - 1.0),
        _ => spread.all_whole && spread.is_within(0.0, values - 1.0),
    }
}

/// Full brightness of colours that are fractions: they count to 1 or to 255.
fn full_colour(colour: &Spread) -> Option<f64> {
    [1.0, 255.0]
        .into_iter()
        .find(|&full| colour.has_reals && colour.max <= full && (full == 1.0 || !colour.all_whole))
}

fn brightness(spread: &Spread, full: Option<f64>, limits: Option<[f64; 2]>) -> Encoding {
    let is_plain = spread.all_whole && spread.is_within(0.0, BRIGHTEST);
    match (full, limits) {
        (None, _) if is_plain => Encoding::Exact,
        (Some(full), _) if spread.is_within(0.0, full) => Encoding::Stretched(0.0, full),
        (_, Some([low, high])) if spread.is_within(low, high) && (low < 0.0 || high > 1.0) => {
            Encoding::Stretched(low, high)
        }
        _ if spread.is_within(0.0, 1.0) => Encoding::Stretched(0.0, 1.0),
        // The signed 12 bits of PTS.
        _ if spread.all_whole && spread.is_within(-2048.0, 2047.0) => Encoding::Stretched(-2048.0, 2047.0),
        _ => Encoding::Stretched(spread.min, spread.max),
    }
}
