//! Divides the range of a column's residuals into bins, each of which is one symbol for the entropy coder.
//!
//! One pass counts the residuals in *buckets*: sixteen for each power of two, on either side of zero.
//! Neighbouring buckets then merge wherever that costs fewer bits than listing both. This needs no sort.

use super::Bin;
use super::bits::{Input, put_signed, put_varint};
use super::rans::TOTAL_WEIGHT;

const MOST_BINS: usize = 256;

/// An octave has `2^DETAIL` buckets.
const DETAIL: u32 = 4;
const OCTAVE: usize = 1 << DETAIL;
const BUCKETS_PER_SIGN: usize = 64 * OCTAVE;
const BUCKETS: usize = 2 * BUCKETS_PER_SIGN;

/// About what listing a bin costs, in bits.
const BIN_COST: f32 = 18.0;

/// Slots in the table that finds recurring residuals.
const LITERAL_SLOTS: usize = 2048;
const PLACES: usize = BUCKETS + LITERAL_SLOTS;
const MOST_LITERALS: usize = 200;

#[inline(always)]
fn bucket_of(residual: i64) -> usize {
    let magnitude = (residual ^ residual >> 63) as u64;
    let bits = (magnitude | 1 << DETAIL).ilog2() - DETAIL;
    let place = ((bits as usize) << DETAIL) + (magnitude >> bits) as usize;
    // Negative buckets mirror the others, so that buckets rise as their residuals do.
    ((BUCKETS_PER_SIGN + place) ^ (residual >> 63) as usize) % BUCKETS
}

/// [`bucket_of`] for residuals within ±2⁵², in steps that vectorise: a float's exponent and first bits are
/// its bucket, which saves counting leading zeros.
#[inline(always)]
fn bucket_of_small(residual: i64) -> u16 {
    const WHOLE: f64 = (1u64 << 52) as f64;
    const FIRST_OCTAVE: f64 = OCTAVE as f64;
    let magnitude = f64::from_bits(WHOLE.to_bits() | (residual ^ residual >> 63) as u64) - WHOLE;
    let above = if magnitude > FIRST_OCTAVE { magnitude } else { FIRST_OCTAVE };
    let below = if magnitude < FIRST_OCTAVE { magnitude } else { FIRST_OCTAVE };
    let place = ((above.to_bits() - FIRST_OCTAVE.to_bits()) >> (52 - DETAIL)) + (below + WHOLE).to_bits();
    (((BUCKETS_PER_SIGN as u64 + place) ^ (residual >> 63) as u64) % BUCKETS as u64) as u16
}

/// The bin of `span` buckets from `first`, which lie in one octave.
fn bin_of(first: usize, span: usize, weight: u32) -> Bin {
    let negative = first < BUCKETS_PER_SIGN;
    let place = if negative { BUCKETS_PER_SIGN - first - span } else { first - BUCKETS_PER_SIGN };
    let bucket_bits = (place / OCTAVE).saturating_sub(1);
    let magnitude = ((place - bucket_bits * OCTAVE) as i64) << bucket_bits;
    let bits = (bucket_bits + span.ilog2() as usize) as u8;
    Bin { lowest: if negative { !(magnitude + ((1 << bits) - 1)) } else { magnitude }, bits, weight }
}

/// `log2` to within 0.01, by integer steps and products that give the same bytes on every system.
#[inline]
fn rough_log2(value: f32) -> f32 {
    let fraction = f32::from_bits(value.to_bits() & 0x007f_ffff | 0x3f80_0000) - 1.0;
    (value.to_bits() >> 23) as f32 - 127.0 + fraction + 0.3466 * fraction * (1.0 - fraction)
}

/// About how many bits a few hundred residuals would take, to compare ways of predicting them.
pub(super) fn estimate(residuals: impl Iterator<Item = i64>) -> f32 {
    let mut counts = [0u16; 256];
    let mut bits = 0;
    for residual in residuals {
        let magnitude = (residual ^ residual >> 63) as u64;
        let width = (magnitude | 2).ilog2() - 1;
        counts[usize::from((width as u8 * 2 + (magnitude >> width) as u8) * 2 + u8::from(residual < 0))] += 1;
        bits += width;
    }
    let saved =
        counts.iter().filter(|&&count| count > 1).map(|&count| f32::from(count) * rough_log2(count.into()));
    bits as f32 - saved.sum::<f32>()
}

/// Chooses bins, reusing its buffers.
#[derive(Default)]
pub(super) struct Binner {
    /// For each residual its bucket, or `BUCKETS` plus its slot if it has a bin of its own.
    places: Vec<u16>,
    /// Zero between uses.
    tallies: Vec<[u32; 4]>,
}

impl Binner {
    /// Returns the bins, and leaves the index of each residual's bin in `symbols`.
    pub(super) fn choose(
        &mut self,
        residuals: &[i64],
        find_literals: bool,
        symbols: &mut Vec<u8>,
    ) -> Vec<Bin> {
        self.places.clear();
        let magnitudes = residuals.iter().fold(0, |bits, residual| bits | residual ^ residual >> 63);
        if magnitudes >> 52 == 0 {
            self.places.extend(residuals.iter().map(|&residual| bucket_of_small(residual)));
        } else {
            self.places.extend(residuals.iter().map(|&residual| bucket_of(residual) as u16));
        }
        let used = bucket_of(!magnitudes) / OCTAVE * OCTAVE..(bucket_of(magnitudes) / OCTAVE + 1) * OCTAVE;
        let mut literals = if find_literals { self.take_literals(residuals) } else { Vec::new() };

        // Four tallies, or a run of equal residuals would wait on one counter.
        self.tallies.resize(PLACES, [0; 4]);
        let tallies = &mut self.tallies[..PLACES];
        let (fours, rest) = self.places.as_chunks::<4>();
        for four in fours {
            (0..4).for_each(|lane| tallies[usize::from(four[lane]) % PLACES][lane] += 1);
        }
        rest.iter().for_each(|&place| tallies[usize::from(place) % PLACES][0] += 1);
        let mut take = |place: usize| std::mem::take(&mut tallies[place]).iter().sum();
        let counts = &mut [0; BUCKETS];
        used.clone().for_each(|bucket| counts[bucket] = take(bucket));
        literals.iter_mut().for_each(|(slot, bin)| bin.weight = take(BUCKETS + *slot));

        let mut merger = Merger {
            counts,
            total_log: rough_log2(residuals.len() as f32),
            bin_cost: BIN_COST,
            spans: Vec::new(),
        };
        // Dearer bins merge more, down to one an octave, of which there are 120.
        loop {
            used.clone().step_by(OCTAVE).for_each(|first| _ = merger.merge(first, OCTAVE));
            let room = MOST_BINS.saturating_sub(literals.len());
            if merger.spans.len() <= room {
                break;
            }
            if merger.bin_cost > 1e7 {
                return self.choose(residuals, false, symbols);
            }
            merger.spans.clear();
            merger.bin_cost *= 2.0;
        }

        let mut symbol_of = [0u8; PLACES];
        let mut bins = Vec::with_capacity(merger.spans.len() + literals.len());
        for &(first, span, count) in &merger.spans {
            symbol_of[first..first + span].fill(bins.len() as u8);
            bins.push(bin_of(first, span, count));
        }
        for (slot, bin) in literals {
            symbol_of[BUCKETS + slot] = bins.len() as u8;
            bins.push(bin);
        }
        symbols.clear();
        symbols.extend(self.places.iter().map(|&place| symbol_of[usize::from(place) % PLACES]));
        share_out(&mut bins, residuals.len() as u32);
        bins
    }

    /// Gives a bin of its own to each large residual that recurs enough to pay for it.
    fn take_literals(&mut self, residuals: &[i64]) -> Vec<(usize, Bin)> {
        let slot_of = |residual: i64| {
            ((residual as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - LITERAL_SLOTS.ilog2())) as usize
        };
        // A slot goes to the residual that most of its visitors have, by Boyer and Moore's vote.
        let (mut holders, mut votes) = ([0i64; LITERAL_SLOTS], [0u32; LITERAL_SLOTS]);
        for &residual in residuals {
            let slot = slot_of(residual);
            holders[slot] = std::hint::select_unpredictable(votes[slot] == 0, residual, holders[slot]);
            votes[slot] = votes[slot] + 2 * u32::from(holders[slot] == residual) - 1;
        }
        let saving = |slot: usize| {
            let bucket_bits = bin_of(bucket_of(holders[slot]), 1, 0).bits;
            (votes[slot] - 1) * u32::from(bucket_bits.saturating_sub(2))
        };
        let mut slots: Vec<usize> =
            (0..LITERAL_SLOTS).filter(|&slot| votes[slot] > 1 && saving(slot) as f32 > BIN_COST).collect();
        slots.sort_by_key(|&slot| std::cmp::Reverse(votes[slot]));
        slots.truncate(MOST_LITERALS);
        slots.sort_unstable_by_key(|&slot| holders[slot]);

        let mut chosen = [false; LITERAL_SLOTS];
        slots.iter().for_each(|&slot| chosen[slot] = true);
        for (place, &residual) in self.places.iter_mut().zip(residuals) {
            let slot = slot_of(residual);
            let is_literal = chosen[slot] & (holders[slot] == residual);
            *place = std::hint::select_unpredictable(is_literal, (BUCKETS + slot) as u16, *place);
        }
        slots.into_iter().map(|slot| (slot, Bin { lowest: holders[slot], bits: 0, weight: 0 })).collect()
    }
}

struct Merger<'a> {
    counts: &'a [u32],
    total_log: f32,
    bin_cost: f32,
    /// The first bucket, the number of buckets and the count of each bin so far.
    spans: Vec<(usize, usize, u32)>,
}

impl Merger<'_> {
    /// Covers `span` buckets as cheaply as halving allows, and returns the cost in bits.
    fn merge(&mut self, first: usize, span: usize) -> f32 {
        let count: u32 = self.counts[first..first + span].iter().sum();
        if count == 0 {
            return 0.0;
        }
        let bits_each = self.total_log - rough_log2(count as f32) + span.ilog2() as f32;
        let whole = self.bin_cost + count as f32 * bits_each;
        let before = self.spans.len();
        if span > 1 {
            let halves = self.merge(first, span / 2) + self.merge(first + span / 2, span / 2);
            if halves < whole {
                return halves;
            }
        }
        self.spans.truncate(before);
        self.spans.push((first, span, count));
        whole
    }
}

/// Turns counts into weights of at least 1 that add up to [`TOTAL_WEIGHT`].
fn share_out(bins: &mut [Bin], total: u32) {
    // Each bin gets 1, and the common ones share the rest by how far they exceed that.
    let excess = |bin: &Bin| u64::from((bin.weight * TOTAL_WEIGHT).saturating_sub(total));
    let all_excess: u64 = bins.iter().map(excess).sum();
    let spare = u64::from(TOTAL_WEIGHT) - bins.len() as u64;
    let (mut seen, mut given) = (0, 0);
    for bin in bins {
        seen += excess(bin);
        let due = (seen * spare + all_excess / 2) / all_excess;
        bin.weight = 1 + (due - given) as u32;
        given = due;
    }
}

pub(super) fn write(bins: &[Bin], out: &mut Vec<u8>) {
    out.push((bins.len() - 1) as u8);
    let mut expected = 0i64;
    for bin in bins {
        let gap = bin.lowest.wrapping_sub(expected);
        out.push(bin.bits | u8::from(gap != 0) << 7);
        if gap != 0 {
            put_signed(out, gap);
        }
        put_varint(out, bin.weight.into());
        expected = bin.lowest.wrapping_add(1 << bin.bits);
    }
}

pub(super) fn read(input: &mut Input<'_>) -> Result<Vec<Bin>, &'static str> {
    const BROKEN: &str = "a column's bins do not add up";
    let count = usize::from(input.byte()?) + 1;
    let (mut bins, mut expected) = (Vec::with_capacity(count), 0i64);
    for _ in 0..count {
        let flags = input.byte()?;
        let lowest = if flags < 0x80 { expected } else { expected.wrapping_add(input.signed()?) };
        let (bits, weight) = (flags & 0x7f, input.varint()?);
        if bits > 63 || !(1..=TOTAL_WEIGHT.into()).contains(&weight) {
            return Err(BROKEN);
        }
        bins.push(Bin { lowest, bits, weight: weight as u32 });
        expected = lowest.wrapping_add(1 << bits);
    }
    if bins.iter().map(|bin| bin.weight).sum::<u32>() == TOTAL_WEIGHT { Ok(bins) } else { Err(BROKEN) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_residual_lies_in_the_bin_of_its_bucket() {
        let edges =
            (0..63).flat_map(|bits| [16, 17, 31].map(|top: i64| ((i128::from(top) << bits) >> 4) as i64));
        for residual in edges
            .chain(0..100)
            .flat_map(|edge| [edge - 1, edge, -edge, -edge - 1])
            .chain([i64::MIN, i64::MAX])
        {
            let Bin { lowest, bits, .. } = bin_of(bucket_of(residual), 1, 0);
            assert_eq!(residual >> bits << bits, lowest, "{residual}");
            if residual.unsigned_abs() < 1 << 52 {
                assert_eq!(usize::from(bucket_of_small(residual)), bucket_of(residual), "{residual}");
            }
        }
    }
}
