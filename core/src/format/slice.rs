//! The bytes of a slice: one hot chunk, and one chunk for each cold column that varies.
//!
//! Points keep their source's own integers, and the hot chunk opens with the grid of each source in it.
//! Merging sources onto one grid would save those few bytes, but no grid fits all files, and coordinates
//! would no longer round exactly as they do in the source.

use super::codec::{Decoder, Encoder, Input, Shape, is_constant, put_varint};
use crate::lod::{self, LAST_LEVEL, Lod};
use crate::points::{ColourDepth, Points, Run};
use crate::record::Column;
use crate::space::{Grid, Units};
use crate::tree::{Cold, Slice};

/// No slice has more points than this.
pub const MAX_SLICE_POINTS: usize = 1 << 16;

const COLOUR_DEPTHS: [ColourDepth; 3] = [ColourDepth::None, ColourDepth::Eight, ColourDepth::Sixteen];

/// Whether drawing needs a column, so that it is stored with the positions.
pub fn is_hot(column: &Column) -> bool {
    matches!(
        column.name.as_str(),
        "intensity"
            | "return_number"
            | "number_of_returns"
            | "classification"
            | "withheld"
            | "red"
            | "green"
            | "blue"
    )
}

/// Decodes a cold chunk of `count` points.
pub fn decode_cold(bytes: &[u8], count: usize) -> Result<Vec<u64>, &'static str> {
    Decoder::new(count).column(&mut Input(bytes))
}

/// Decodes a hot chunk of `count` points, in a layer with those columns. The cold ones of the result are `None`.
pub fn decode_hot(
    bytes: &[u8],
    count: usize,
    columns: &[Column],
    units: Units,
) -> Result<Points, &'static str> {
    let input = &mut Input(bytes);
    let runs = decode_runs(input, count)?;
    let y_leads = input.byte()? != 0;
    let mut decoder = Decoder::new(count);
    let levels = decoder.column(input)?;
    let (z, leading, following) = (decoder.column(input)?, decoder.column(input)?, decoder.column(input)?);
    let (x, y) = if y_leads { (following, leading) } else { (leading, following) };
    if levels.iter().any(|&level| level > LAST_LEVEL.into()) {
        return Err("a point is beyond the last level");
    }
    let mut hot_column = || if input.0.is_empty() { Ok(vec![0; count]) } else { decoder.column(input) };
    let columns = columns.iter().map(|column| is_hot(column).then(&mut hot_column).transpose());
    let mut points = Points { runs, columns: columns.collect::<Result<_, _>>()?, ..Points::default() };

    points.integers = x.iter().zip(&y).zip(&z).map(|((&x, &y), &z)| [x as i64, y as i64, z as i64]).collect();
    let mut positions = Vec::with_capacity(count);
    for (run, span) in points.spans() {
        positions.extend(points.integers[span].iter().map(|&integers| run.grid.world(integers)));
    }
    let lod = |(&position, &level)| Lod::new(level as u8, lod::fraction(lod::priority(units.fine(position))));
    points.lods = positions.iter().zip(&levels).map(lod).collect();
    points.positions = positions;
    Ok(points)
}

fn decode_runs(input: &mut Input<'_>, mut points_left: usize) -> Result<Vec<Run>, &'static str> {
    let mut runs = Vec::new();
    let (mut source, mut numbers) = (0u32, [0.0; 6]);
    while points_left > 0 {
        source = source.wrapping_add(input.varint()? as u32);
        let points = input.varint()?;
        if !(1..=points_left as u64).contains(&points) {
            return Err("the runs do not add up to the slice");
        }
        points_left -= points as usize;
        let flags = input.byte()?;
        for (bit, number) in numbers.iter_mut().enumerate() {
            if flags >> bit & 1 == 1 {
                *number = f64::from_le_bytes(input.array()?);
            }
        }
        if !numbers.iter().all(|number| number.is_finite()) {
            return Err("a scale or offset is not a number");
        }
        let [sx, sy, sz, ox, oy, oz] = numbers;
        let colour = *COLOUR_DEPTHS.get(usize::from(flags >> 6)).ok_or("a colour depth is unknown")?;
        let grid = Grid { scale: [sx, sy, sz], offset: [ox, oy, oz] };
        runs.push(Run { source, points: points as u32, grid, colour });
    }
    Ok(runs)
}

fn encode_runs(runs: &[Run], out: &mut Vec<u8>) {
    let (mut source, mut numbers) = (0u32, [0u64; 6]);
    for run in runs {
        put_varint(out, run.source.wrapping_sub(source).into());
        put_varint(out, run.points.into());
        source = run.source;
        let flags_at = out.len();
        out.push((run.colour as u8) << 6);
        for (bit, number) in run.grid.scale.iter().chain(&run.grid.offset).enumerate() {
            if std::mem::replace(&mut numbers[bit], number.to_bits()) != number.to_bits() {
                out[flags_at] |= 1 << bit;
                out.extend(number.to_le_bytes());
            }
        }
    }
}

/// Encodes slices, reusing its buffers from one to the next.
///
/// Any order of points decodes, but the order of scanning compresses best.
#[derive(Default)]
pub struct SliceEncoder {
    encoder: Encoder,
    values: Vec<u64>,
}

impl SliceEncoder {
    /// Encodes from 1 to [`MAX_SLICE_POINTS`] points. `fill` appends the raw values of the column with the
    /// given index to an empty vector, or just one value if all points have it.
    pub fn encode(
        &mut self,
        runs: &[Run],
        integers: &[[i64; 3]],
        lods: &[Lod],
        columns: &[Column],
        mut fill: impl FnMut(usize, &mut Vec<u64>),
    ) -> Slice<Vec<u8>> {
        let Self { encoder, values } = self;
        let mut hot = Vec::with_capacity(lods.len() * 8);
        encode_runs(runs, &mut hot);
        // Along a scan line, the axis that moves more predicts the other.
        let lead =
            |pair: &[[i64; 3]]| (pair[1][1].abs_diff(pair[0][1]) > pair[1][0].abs_diff(pair[0][0])) as usize;
        let y_leads = integers.windows(2).step_by(8).map(lead).sum::<usize>() > integers.len() / 16;
        hot.push(y_leads.into());

        encoder.start_chunk();
        values.clear();
        values.extend(lods.iter().map(|lod| u64::from(lod.level())));
        encoder.column(values, Shape::Plain, &mut hot);
        for (axis, shape) in
            [(2, Shape::Leads), (y_leads.into(), Shape::Leads), ((!y_leads).into(), Shape::Follows)]
        {
            values.clear();
            values.extend(integers.iter().map(|point| point[axis] as u64));
            encoder.column(values, shape, &mut hot);
        }
        for (index, column) in columns.iter().enumerate().filter(|(_, column)| is_hot(column)) {
            let shape = match column.name.as_str() {
                "red" => Shape::Leads,
                "green" | "blue" => Shape::Follows,
                _ => Shape::Plain,
            };
            values.clear();
            fill(index, values);
            encoder.column(values, shape, &mut hot);
        }
        hot.shrink_to_fit();

        let cold = columns.iter().enumerate().filter(|(_, column)| !is_hot(column)).map(|(index, column)| {
            values.clear();
            fill(index, values);
            encode_cold(encoder, values, column)
        });
        let cold = cold.collect();
        let range = lods.iter().fold([Lod::MAX, Lod(0)], |[low, high], &lod| [low.min(lod), high.max(lod)]);
        Slice { points: lods.len() as u32, lods: range, hot, cold, node: 0 }
    }

    /// Encodes the raw values of one cold column of a slice.
    pub fn encode_cold(&mut self, values: &[u64], column: &Column) -> Cold<Vec<u8>> {
        encode_cold(&mut self.encoder, values, column)
    }
}

fn encode_cold(encoder: &mut Encoder, values: &[u64], column: &Column) -> Cold<Vec<u8>> {
    if is_constant(values) {
        return Cold::Constant(values[0]);
    }
    let mut bytes = Vec::new();
    encoder.start_chunk();
    encoder.column(values, if column.kind.size() >= 4 { Shape::Repeats } else { Shape::Plain }, &mut bytes);
    Cold::Stored(bytes)
}
