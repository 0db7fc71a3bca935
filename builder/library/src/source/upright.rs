//! A source whose height lies along another axis than z, stood up by a rotation.
//!
//! Quarter turns only swap axes and signs, so the integers, and with them every digit, are kept.

use anyhow::ensure;
use clod_core::record::{Column, Field, Kind, Layout};
use clod_core::space::{Bounds, Grid};
use serde::{Deserialize, Serialize};

use super::converted::converted;
use super::{Description, Source};

/// The axis of an input that points up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names say it, and comments here would become help text")]
pub enum Up {
    X,
    Y,
    Z,
    #[cfg_attr(feature = "cli", value(name = "-x"))]
    MinusX,
    #[cfg_attr(feature = "cli", value(name = "-y"))]
    MinusY,
    #[cfg_attr(feature = "cli", value(name = "-z"))]
    MinusZ,
}

/// For each new axis: the old one that it is, and whether that is reversed.
type Turn = [(usize, bool); 3];

impl Up {
    fn turn(self) -> Turn {
        match self {
            Self::X => [(2, true), (1, false), (0, false)],
            Self::Y => [(0, false), (2, true), (1, false)],
            Self::Z => [(0, false), (1, false), (2, false)],
            Self::MinusX => [(2, false), (1, false), (0, true)],
            Self::MinusY => [(0, false), (2, false), (1, true)],
            Self::MinusZ => [(0, false), (1, true), (2, true)],
        }
    }
}

/// The columns that are directions, in lower case and without punctuation: normals, and the beams of waveforms.
const DIRECTIONS: [[&str; 3]; 7] = [
    ["nx", "ny", "nz"],
    ["normalx", "normaly", "normalz"],
    ["normal0", "normal1", "normal2"],
    ["normals0", "normals1", "normals2"],
    ["nornormalx", "nornormaly", "nornormalz"],
    ["scalarnx", "scalarny", "scalarnz"],
    ["xt", "yt", "zt"],
];

pub(super) fn upright(source: Box<dyn Source>, up: Up) -> Box<dyn Source> {
    let (turn, mut description) = (up.turn(), source.description().clone());
    // Subtracting from zero makes no negative zero.
    let turned =
        |old: [f64; 3]| turn.map(|(axis, is_reversed)| if is_reversed { 0.0 - old[axis] } else { old[axis] });
    let Grid { scale, offset } = description.grid;
    description.grid = Grid { scale: turn.map(|(axis, _)| scale[axis]), offset: turned(offset) };
    description.bounds_hint = description.bounds_hint.map(|it| Bounds::around([it.min, it.max].map(turned)));
    description.crs.lengths.0 = turn.map(|(axis, _)| description.crs.lengths.0[axis]);
    description.format += ", stood up";
    let Description { layout, no_data, .. } = &mut description;
    let negated = turn_directions(layout, turn);
    for (name, _) in no_data.iter_mut() {
        let Some(old) = source.description().layout.field(name) else { continue };
        let new = layout.fields.iter().find(|new| (new.byte, new.bits) == (old.byte, old.bits));
        name.clone_from(&new.unwrap_or(old).column.name);
    }
    let with_no_data = |field: Field| {
        let raw = no_data.iter().find(|(name, _)| *name == field.column.name).map(|&(_, raw)| raw);
        (field, raw)
    };
    // These change their sign, but for the value that means no data.
    let negated: Vec<_> = negated.into_iter().map(with_no_data).collect();
    let layout = layout.clone();
    converted(source, description, move |batch, sink| {
        for record in batch.chunks_exact_mut(layout.length.into()) {
            let old = layout.integers(record);
            let new = turn.map(|(axis, is_reversed)| if is_reversed { -old[axis] } else { old[axis] });
            ensure!(
                layout.wide || !new.contains(&(1 << 31)),
                "a point at the very end of its grid cannot be turned"
            );
            layout.put_integers(record, new);
            for (field, no_data) in &negated {
                let raw = field.get(record);
                if Some(raw) != *no_data {
                    field.put(record, negate(raw, field.column.kind));
                }
            }
        }
        sink(batch)
    })
}

/// Lets each component of a direction take over the bytes of the one that it turns out of, since their types may
/// differ. Returns the fields whose values are to be negated.
fn turn_directions(layout: &mut Layout, turn: Turn) -> Vec<Field> {
    let plain =
        |field: &Field| field.column.name.to_lowercase().replace(|it: char| !it.is_alphanumeric(), "");
    let names: Vec<_> = layout.fields.iter().map(plain).collect();
    let mut negated = Vec::new();
    for direction in DIRECTIONS {
        let [Some(x), Some(y), Some(z)] = direction.map(|name| names.iter().position(|it| it == name)) else {
            continue;
        };
        let old = [x, y, z].map(|index| layout.fields[index].clone());
        for (index, (axis, is_reversed)) in [x, y, z].into_iter().zip(turn) {
            let mut field = old[axis].clone();
            field.column.name = layout.fields[index].column.name.clone();
            let Column { kind, scale, offset, .. } = &mut field.column;
            if is_reversed {
                *offset = 0.0 - *offset;
                match kind.is_float() || kind.is_signed() {
                    true => negated.push(field.clone()),
                    false => *scale = -*scale,
                }
            }
            layout.fields[index] = field;
        }
    }
    negated
}

fn negate(raw: u64, kind: Kind) -> u64 {
    match kind {
        Kind::F32 => (0.0 - f32::from_bits(raw as u32)).to_bits().into(),
        Kind::F64 => (0.0 - f64::from_bits(raw)).to_bits(),
        // The lowest integer has no opposite, so it gets the nearest.
        _ => (raw as i64).saturating_neg().min(i64::MAX >> (64 - 8 * kind.size())) as u64,
    }
}
