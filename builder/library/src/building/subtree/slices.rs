//! Cuts the points of a block into slices, and encodes them.

use clod_core::format::SliceEncoder;
use clod_core::lod::{self, Lod};
use clod_core::points::Run;
use clod_core::record::{Field, Kind};
use clod_core::space::Bounds;
use clod_core::tree::Slice;

use super::Candidates;
use super::summary::Summariser;
use crate::building::schema::{Origin, Schema, copy_row};
use crate::site::widen;

/// Slices are cut between 128ths of a level, which needs a count and no sort.
const STEP_BITS: u32 = 7;

/// A view wants the start of a block, and fetches up to a slice too much; larger slices compress better.
/// So each slice has about as many points as all those before it, within these limits.
const SMALLEST_SLICE: usize = 4096;
const LARGEST_SLICE: usize = 16_384;

/// Cuts the given points, which are in the order to store them in, into slices.
/// Their ranges are added to `summariser`.
pub fn encode(
    schema: &Schema,
    candidates: &Candidates,
    points: &[u32],
    summariser: &mut Summariser,
) -> Vec<Slice<Vec<u8>>> {
    let lod_of = |&point: &u32| {
        Lod::new(
            candidates.levels[point as usize],
            lod::fraction(lod::priority(candidates.places[point as usize])),
        )
    };
    let lods: Vec<Lod> = points.iter().map(lod_of).collect();
    let mut writer = Writer { schema, encoder: SliceEncoder::default(), rows: Vec::new(), summariser };
    let members = cut(&lods);
    let slices = members.iter().map(|members| {
        let length = schema.row_length();
        writer.rows.resize(members.len() * length, 0);
        for (row, &member) in writer.rows.chunks_exact_mut(length).zip(members) {
            copy_row(row, candidates.row(points[member as usize]));
        }
        writer.encode(&members.iter().map(|&member| lods[member as usize]).collect::<Vec<_>>())
    });
    slices.collect()
}

/// The indices of each slice's points, rising.
fn cut(lods: &[Lod]) -> Vec<Vec<u32>> {
    let step_of = |lod: Lod| (lod.0 >> (32 - STEP_BITS)) as usize;
    let Some(lowest) = lods.iter().copied().min().map(step_of) else { return Vec::new() };
    let mut slice_of = vec![0; step_of(Lod::MAX) + 1 - lowest];
    lods.iter().for_each(|&lod| slice_of[step_of(lod) - lowest] += 1);
    let (mut sizes, mut before, mut end) = (Vec::new(), 0, 0);
    for entry in slice_of.iter_mut().filter(|points| **points > 0) {
        let (points, size) = (*entry, before.clamp(SMALLEST_SLICE, LARGEST_SLICE));
        // A short rest joins the slice before it.
        if sizes.is_empty() || before + points / 2 >= end && lods.len() - before >= size * 2 / 3 {
            sizes.push(0);
            end = before + size;
        }
        *entry = sizes.len() - 1;
        sizes[*entry] += points;
        before += points;
    }
    let mut slices: Vec<Vec<u32>> = sizes.into_iter().map(Vec::with_capacity).collect();
    (0..).zip(lods).for_each(|(index, &lod)| slices[slice_of[step_of(lod) - lowest]].push(index));

    let mut pieces = Vec::with_capacity(slices.len());
    for mut slice in slices {
        if slice.len() <= 2 * LARGEST_SLICE {
            pieces.push(slice);
            continue;
        }
        // One step holds very many points, as when they share a position.
        slice.sort_by_key(|&index| lods[index as usize]);
        for piece in slice.chunks_mut(LARGEST_SLICE) {
            piece.sort_unstable();
            pieces.push(piece.to_vec());
        }
    }
    pieces
}

struct Writer<'a> {
    schema: &'a Schema,
    encoder: SliceEncoder,
    rows: Vec<u8>,
    summariser: &'a mut Summariser,
}

impl Writer<'_> {
    fn encode(&mut self, lods: &[Lod]) -> Slice<Vec<u8>> {
        let Self { schema, encoder, rows, summariser } = self;
        let length = schema.row_length();
        let sources: Vec<(u32, &[u8])> = schema.runs(rows).collect();
        let (mut runs, mut integers) = (Vec::new(), Vec::with_capacity(lods.len()));
        for &(source, rows) in &sources {
            let (&Origin { grid, colour, .. }, shape) = schema.origin(source);
            runs.push(Run { source, points: (rows.len() / length) as u32, grid, colour });
            let start = integers.len();
            integers.extend(rows.chunks_exact(length).map(|row| shape.layout.integers(row)));
            summariser.bounds =
                summariser.bounds.union(Bounds::of_integers(integers[start..].iter().copied(), grid));
        }
        let varying = varying_bits(rows, length);
        let first_shape = schema.origin(sources[0].0).0.shape;
        let one_shape = sources.iter().all(|&(source, _)| schema.origin(source).0.shape == first_shape);
        let slice = encoder.encode(&runs, &integers, lods, &schema.columns, |column, values| {
            let field_of = |source: u32| schema.field(source, column);
            match field_of(sources[0].0) {
                field if one_shape && field.is_none_or(|field: &Field| field.get(&varying) == 0) => {
                    values.push(field.map_or(0, |field| field.get(rows)));
                }
                _ => sources.iter().for_each(|&(source, rows)| match field_of(source) {
                    Some(field) => field.get_all(rows, length, values),
                    None => values.resize(values.len() + rows.len() / length, 0),
                }),
            }
            let kind: Kind = schema.columns[column].kind;
            widen(&mut summariser.ranges[column], kind, values);
        });
        summariser.add_slice(&slice);
        slice
    }
}

/// A row whose bits are set where any two rows differ. Most columns of most slices are constant, and
/// this finds them all in one pass.
fn varying_bits(rows: &[u8], length: usize) -> Vec<u8> {
    const ROWS_AT_ONCE: usize = 16;
    let pattern = rows[..length].repeat(ROWS_AT_ONCE);
    let mut varying = vec![0; pattern.len()];
    for some in rows.chunks(pattern.len()) {
        varying.iter_mut().zip(some.iter().zip(&pattern)).for_each(|(bits, (a, b))| *bits |= a ^ b);
    }
    (0..length).map(|byte| varying[byte..].iter().step_by(length).fold(0, |all, bits| all | bits)).collect()
}
