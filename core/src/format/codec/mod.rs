//! Lossless compression of one column of a slice.
//!
//! A column is [predicted](predict), which leaves small residuals. Each residual is written as the
//! [bin](bins) that it falls in, [entropy coded](rans), and its plain [bits] within that bin.
//!
//! `pco` works in much the same way and searches harder, but on slices of a few thousand points its search
//! costs more time than the whole build may take. `docs/architecture.md` has the measurements.

mod bins;
mod bits;
mod predict;
mod rans;

pub(super) use bits::{Input, put_varint};
pub(super) use predict::is_constant;

use bins::Binner;
use bits::put_sized;
use predict::History;

/// The residuals `lowest..lowest + 2^bits`.
#[derive(Clone, Copy, Default)]
struct Bin {
    lowest: i64,
    bits: u8,
    /// How often it occurs: a count at first, then a share of [`rans::TOTAL_WEIGHT`].
    weight: u32,
}

/// What is worth trying on a column.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    /// Nothing special.
    Plain,
    /// It changes little from point to point, and the next columns may follow it.
    Leads,
    /// It moves with the two columns before it, as green does with red.
    Follows,
    /// Large steps recur exactly, as the time between pulses does.
    Repeats,
}

/// Encodes the columns of a chunk, one after another.
#[derive(Default)]
pub(super) struct Encoder {
    history: History,
    binner: Binner,
    symbols: Vec<u8>,
    scratch: Vec<u8>,
}

impl Encoder {
    /// Forgets the columns so far, which the next chunk's decoder will not have seen.
    pub(super) fn start_chunk(&mut self) {
        self.history.clear();
    }

    /// Appends a column to `out`. A constant one takes the same bytes however many values it has.
    pub(super) fn column(&mut self, values: &[u64], shape: Shape, out: &mut Vec<u8>) {
        let Some(residuals) = self.history.predict(values, shape, out) else { return };
        let bins = self.binner.choose(residuals, shape == Shape::Repeats, &mut self.symbols);
        bins::write(&bins, out);
        put_sized(out, rans::encode(&bins, &self.symbols, &mut self.scratch));
        put_sized(out, bits::pack(&bins, &self.symbols, residuals, &mut self.scratch));
    }
}

/// Decodes the columns of a chunk, one after another.
pub(super) struct Decoder {
    count: usize,
    history: History,
}

impl Decoder {
    pub(super) fn new(count: usize) -> Self {
        Self { count, history: History::default() }
    }

    pub(super) fn column(&mut self, input: &mut Input<'_>) -> Result<Vec<u64>, &'static str> {
        let count = self.count;
        self.history.restore(input, count, |input| {
            let bins = bins::read(input)?;
            let symbols = rans::decode(&bins, input.sized()?, count)?;
            bits::unpack(&bins, &symbols, input.sized()?)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SHAPES: [Shape; 4] = [Shape::Plain, Shape::Leads, Shape::Follows, Shape::Repeats];

    fn random_column(random: &mut fastrand::Rng, count: usize) -> Vec<u64> {
        let (style, width, stride) =
            (random.u8(..6), random.u32(..64), random.choice([1, 1, 3, 257]).unwrap());
        let choices: Vec<u64> = (0..random.usize(1..400)).map(|_| random.u64(..) >> width).collect();
        let mut last = random.u64(..);
        let mut next = || match style {
            0 => random.u64(..) >> width,
            1 => random.u64(..) >> random.u32(..64) ^ 0u64.wrapping_sub(random.u64(..2)),
            2 => *random.choice(&choices).unwrap(),
            3 => random.choice([0, 1, u64::MAX, 1 << 63, (1 << 63) - 1]).unwrap(),
            4 => u64::from(random.u16(..) == 0),
            _ => {
                last = last.wrapping_add(*random.choice(&choices).unwrap());
                last
            }
        };
        (0..count).map(|_| next().wrapping_mul(stride)).collect()
    }

    fn encode(columns: &[Vec<u64>], mut shape: impl FnMut() -> Shape) -> Vec<u8> {
        let (mut encoder, mut bytes) = (Encoder::default(), Vec::new());
        columns.iter().for_each(|column| encoder.column(column, shape(), &mut bytes));
        bytes
    }

    #[test]
    fn any_columns_come_back() {
        let random = &mut fastrand::Rng::with_seed(1);
        for case in 0..600 {
            let count = if case % 100 == 0 { 1 << 16 } else { random.usize(1..[4, 300, 3000][case % 3]) };
            let columns: Vec<_> = (0..4).map(|_| random_column(random, count)).collect();
            let bytes = encode(&columns, || random.choice(SHAPES).unwrap());
            let (mut decoder, mut input) = (Decoder::new(count), Input(&bytes));
            for column in &columns {
                assert_eq!(decoder.column(&mut input).as_ref(), Ok(column), "case {case}");
            }
            assert!(input.0.is_empty());
        }
    }

    #[test]
    fn changed_bytes_give_an_error_or_a_whole_column() {
        let random = &mut fastrand::Rng::with_seed(2);
        let mut errors = 0;
        for _ in 0..3000 {
            let columns: Vec<_> = (0..2).map(|_| random_column(random, 300)).collect();
            let mut bytes = encode(&columns, || random.choice(SHAPES).unwrap());
            let at = random.usize(..bytes.len().min(60));
            bytes[at] = random.u8(..);
            let (mut decoder, mut input) = (Decoder::new(300), Input(&bytes));
            for _ in &columns {
                match decoder.column(&mut input) {
                    Ok(column) => assert_eq!(column.len(), 300),
                    Err(_) => errors += 1,
                }
            }
        }
        assert!(errors > 1000, "{errors}");
    }

    #[test]
    fn structure_is_found() {
        let random = &mut fastrand::Rng::with_seed(3);
        let bits_each = |columns: &[Vec<u64>], shape| encode(columns, || shape).len() as f64 / 1000.0;
        let mut walk = |step: &mut dyn FnMut(&mut fastrand::Rng) -> u64| -> Vec<u64> {
            (0..8000)
                .scan(0, |sum, _| {
                    *sum += step(random);
                    Some(*sum)
                })
                .collect()
        };
        let time = walk(&mut |random| random.choice([85_212, 93_459, 174_402_115, 0]).unwrap());
        assert!(bits_each(&[time], Shape::Repeats) < 2.1);

        let x = walk(&mut |random| random.u64(..1024));
        let y: Vec<u64> = x.iter().map(|x| x * 2 / 7).collect();
        assert!(bits_each(&[x, y], Shape::Follows) < 10.0 + 2.0);

        let colour: Vec<u64> = (0..8000).map(|_| random.u64(..256) * 257).collect();
        assert!(bits_each(&[colour], Shape::Plain) < 8.1);
    }
}
