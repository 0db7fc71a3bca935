//! Shrinks the rows of a segment for the spill.
//!
//! A row is taken as 32-bit words, whatever its fields. Rows lie in scan order, so a word differs little from that of
//! the row before, and only the difference is kept: in 0, 1, 2 or 4 bytes, with two bits that say which. The codec of
//! slices would halve the result, but takes ten times as long, and a spill is read only once.

/// Rows are packed this many at a time and word by word, so that a word which stays the same costs one byte.
const BLOCK_ROWS: usize = 256;

const WORD_BYTES: usize = 4;

/// The bytes of a difference, and their bits, for each two-bit code.
const LENGTHS: [usize; 4] = [0, 1, 2, 4];
const MASKS: [u32; 4] = [0, 0xff, 0xffff, u32::MAX];

/// Appends the packed form of some rows. It may be longer than they are.
pub fn pack(rows: &[u8], row_length: usize, out: &mut Vec<u8>) {
    let mut previous = vec![0; row_length.div_ceil(WORD_BYTES)];
    let (mut differences, mut bytes) = ([0; BLOCK_ROWS], [0; (BLOCK_ROWS + 1) * WORD_BYTES]);
    for block in rows.chunks(BLOCK_ROWS * row_length) {
        for (at, previous) in word_starts(row_length).zip(&mut previous) {
            let mut changes = 0;
            for (row, difference) in block.chunks_exact(row_length).zip(&mut differences) {
                let word = word_at(row, at);
                *difference = zigzag(word.wrapping_sub(std::mem::replace(previous, word)));
                changes |= *difference;
            }
            out.push(u8::from(changes != 0));
            if changes == 0 {
                continue;
            }
            let mut end = 0;
            let fours = differences.as_chunks::<4>().0[..(block.len() / row_length).div_ceil(4)].iter();
            out.extend(fours.map(|four| {
                four.iter().enumerate().fold(0, |codes, (place, &difference)| {
                    let code = MASKS[..3].iter().map(|&mask| usize::from(difference > mask)).sum::<usize>();
                    bytes[end..end + WORD_BYTES].copy_from_slice(&difference.to_le_bytes());
                    end += LENGTHS[code];
                    codes | (code as u8) << (2 * place)
                })
            }));
            out.extend_from_slice(&bytes[..end]);
        }
    }
    // So that every difference can be read as a whole word.
    out.extend([0; WORD_BYTES]);
}

/// Fills `rows` from what [`pack`] made of them.
pub fn unpack(packed: &[u8], row_length: usize, rows: &mut [u8]) {
    let (mut previous, mut next) = (vec![0u32; row_length.div_ceil(WORD_BYTES)], 0);
    let mut differences = [0; BLOCK_ROWS];
    for block in rows.chunks_mut(BLOCK_ROWS * row_length) {
        let fours = (block.len() / row_length).div_ceil(4);
        for (at, word) in word_starts(row_length).zip(&mut previous) {
            let codes = &packed[next + 1..][..fours * usize::from(packed[next])];
            next += 1 + codes.len();
            if codes.is_empty() {
                differences.fill(0);
            }
            for (four, &codes) in differences.as_chunks_mut::<4>().0.iter_mut().zip(codes) {
                for (place, difference) in four.iter_mut().enumerate() {
                    let code = usize::from(codes >> (2 * place) & 3);
                    *difference = word_at(packed, next) & MASKS[code];
                    next += LENGTHS[code];
                }
            }
            for (row, &difference) in block.chunks_exact_mut(row_length).zip(&differences) {
                *word = word.wrapping_add(unzigzag(difference));
                row[at..at + WORD_BYTES].copy_from_slice(&word.to_le_bytes());
            }
        }
    }
}

/// Where a row is no whole number of words, its last one overlaps the one before.
fn word_starts(row_length: usize) -> impl Iterator<Item = usize> {
    (0..row_length).step_by(WORD_BYTES).map(move |at| at.min(row_length - WORD_BYTES))
}

#[inline(always)]
fn word_at(bytes: &[u8], at: usize) -> u32 {
    u32::from_le_bytes(bytes[at..at + WORD_BYTES].as_chunks().0[0])
}

/// Makes small steps down small numbers too.
#[inline(always)]
fn zigzag(difference: u32) -> u32 {
    difference << 1 ^ (difference as i32 >> 31) as u32
}

#[inline(always)]
fn unzigzag(number: u32) -> u32 {
    number >> 1 ^ (number & 1).wrapping_neg()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn packed(rows: &[u8], row_length: usize) -> Vec<u8> {
        let mut out = Vec::new();
        pack(rows, row_length, &mut out);
        out
    }

    #[test]
    fn any_rows_come_back() {
        let random = &mut fastrand::Rng::with_seed(1);
        for case in 0..200 {
            let (length, count) = (random.usize(16..70), random.usize(..[6, 800][case % 2]));
            let odds =
                Vec::from_iter((0..length).map(|_| random.choice([0.0, 0.0, 0.003, 0.3, 1.0]).unwrap()));
            let (mut row, mut rows) = (vec![0; length], Vec::new());
            for _ in 0..count {
                for (byte, &odds) in row.iter_mut().zip(&odds) {
                    *byte ^= random.u8(..) * u8::from(random.f64() < odds);
                }
                rows.extend(&row);
            }
            let mut restored = vec![0xaa; rows.len()];
            unpack(&packed(&rows, length), length, &mut restored);
            assert_eq!(restored, rows, "case {case}");
        }
    }

    #[test]
    fn small_steps_take_a_byte_and_constant_words_none() {
        let words = |step: i32| [84_000_000 + 90 * step, 447_000_000 - 40 * step, 7, 7, 7, 7, 7, 7];
        let rows = Vec::from_iter((0..10_000).flat_map(words).flat_map(i32::to_le_bytes));
        // 180 and 79 as zigzags, each with two bits of code.
        assert!(packed(&rows, 32).len() < 26_000);
    }
}
