//! Sorts points along the Morton curve, on which the points of every voxel, of any size, are consecutive.
//!
//! A full key has 156 bits. Sorting on its first 40 or so, packed into one word with the point's index,
//! settles nearly all points; the few that still tie are sorted again on the bits that follow.

use clod_core::space::Fine;

use crate::building::scatter::Extent;

/// Sorts `order`, which indexes `places`. Points at one position are ordered by `tie_break`.
///
/// The curve starts at a multiple of `2^alignment`, so larger voxels than that are not kept together.
pub fn sort<K: Ord>(order: &mut [u32], places: &[Fine], alignment: u32, tie_break: &impl Fn(u32) -> K) {
    let Extent { min, max } = Extent::around(order.iter().map(|&point| places[point as usize]));
    let origin = min.map(|along| along >> alignment << alignment);
    if min == max {
        return order.sort_unstable_by_key(|&point| tie_break(point));
    }
    let differing =
        (0..3).fold(0, |bits, axis| bits | (min[axis] - origin[axis]) ^ (max[axis] - origin[axis]));
    let index_bits = order.len().next_power_of_two().ilog2();
    let axis_bits = ((64 - index_bits) / 3).min(16);
    let shift = (differing.ilog2() + 1).saturating_sub(axis_bits);

    let key = |(index, &point): (usize, &u32)| {
        let part = |axis: usize| {
            spread((places[point as usize][axis] - origin[axis]) >> shift & ((1 << axis_bits) - 1))
        };
        (part(0) | part(1) << 1 | part(2) << 2) << index_bits | index as u64
    };
    let mut keys: Vec<u64> = order.iter().enumerate().map(key).collect();
    keys.sort_unstable();
    let unsorted = order.to_vec();
    for (point, key) in order.iter_mut().zip(&keys) {
        *point = unsorted[(key & ((1 << index_bits) - 1)) as usize];
    }
    let mut start = 0;
    for tied in keys.chunk_by(|a, b| a >> index_bits == b >> index_bits) {
        if tied.len() > 1 {
            sort(&mut order[start..start + tied.len()], places, alignment, tie_break);
        }
        start += tied.len();
    }
}

/// Puts two zero bits after each of 16 bits.
#[inline(always)]
fn spread(bits: u64) -> u64 {
    const BYTES: [u32; 256] = {
        let mut table = [0; 256];
        let mut byte = 1;
        while byte < 256 {
            table[byte] = table[byte >> 1] << 3 | byte as u32 & 1;
            byte += 1;
        }
        table
    };
    u64::from(BYTES[usize::from(bits as u8)]) | u64::from(BYTES[usize::from((bits >> 8) as u8)]) << 24
}
