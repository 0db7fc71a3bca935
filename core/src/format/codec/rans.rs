//! Range asymmetric numeral systems: codes each symbol in the fraction of a bit that it deserves.
//!
//! Huffman codes would spend a whole bit on every flag and class that hardly ever changes.
//! Two states take turns, so that the processor can work on two symbols at once.

use super::Bin;

const WEIGHT_BITS: u32 = 11;

/// The weights of a column's bins add up to this.
pub(super) const TOTAL_WEIGHT: u32 = 1 << WEIGHT_BITS;

/// States stay at or above this, and start and end at it.
const FLOOR: u32 = 1 << 16;

/// The weight of each symbol, and the sum of those before it.
fn spans(bins: &[Bin]) -> [(u32, u32); 256] {
    let mut spans = [(1, 0); 256];
    let mut start = 0;
    for (span, bin) in spans.iter_mut().zip(bins) {
        *span = (bin.weight, start);
        start += bin.weight;
    }
    spans
}

/// Works from the last symbol to the first, so that the decoder can read forwards.
pub(super) fn encode<'a>(bins: &[Bin], symbols: &[u8], scratch: &'a mut Vec<u8>) -> &'a [u8] {
    if bins.len() == 1 {
        return &[];
    }
    // Dividing by a weight is multiplying by this and shifting, exactly so for every state that is not full.
    const RECIPROCAL_BITS: u32 = 32 + WEIGHT_BITS;
    let mut table = [(0, 0, 0, 0); 256];
    for (entry, &(weight, before)) in table.iter_mut().zip(&spans(bins)[..bins.len()]) {
        let reciprocal = (1u64 << RECIPROCAL_BITS).div_ceil(weight.into());
        *entry = (reciprocal, weight << (32 - WEIGHT_BITS), (TOTAL_WEIGHT - weight) as u16, before as u16);
    }
    let end = symbols.len() * 2 + 10;
    scratch.resize(scratch.len().max(end), 0);
    let out = scratch[..end].as_chunks_mut::<2>().0;
    let mut start = out.len();
    let mut put = |state: u32, symbol: u8| {
        let (reciprocal, full, complement, before) = table[usize::from(symbol)];
        // Always writing, and keeping the word only when the state is full, spares an unpredictable branch.
        out[start - 1] = (state as u16).to_le_bytes();
        start -= usize::from(state >= full);
        let state = std::hint::select_unpredictable(state >= full, state >> 16, state);
        let quotient = ((u64::from(state) * reciprocal) >> RECIPROCAL_BITS) as u32;
        state + u32::from(before) + quotient * u32::from(complement)
    };
    let (pairs, odd) = symbols.as_chunks::<2>();
    let mut states = [odd.first().map_or(FLOOR, |&symbol| put(FLOOR, symbol)), FLOOR];
    for &[first, second] in pairs.iter().rev() {
        states[1] = put(states[1], second);
        states[0] = put(states[0], first);
    }
    let code = out[start - 4..].as_flattened_mut();
    code[..8].copy_from_slice(states.map(u32::to_le_bytes).as_flattened());
    code
}

pub(super) fn decode(bins: &[Bin], bytes: &[u8], count: usize) -> Result<Vec<u8>, &'static str> {
    const BROKEN: &str = "a column's entropy code does not end where it should";
    let mut symbols = vec![0; count];
    if bins.len() == 1 {
        return Ok(symbols);
    }
    let spans = spans(bins);
    let mut owners = [0u8; TOTAL_WEIGHT as usize];
    for (symbol, &(weight, before)) in spans[..bins.len()].iter().enumerate() {
        owners[before as usize..][..weight as usize].fill(symbol as u8);
    }
    let (&[a, b, c, d, e, f, g, h], rest) = bytes.split_first_chunk().ok_or(BROKEN)?;
    let mut states = [[a, b, c, d], [e, f, g, h]].map(u32::from_le_bytes);
    let words = rest.as_chunks::<2>().0;
    let mut used = 0;
    let mut take = |state: u32, symbol: &mut u8| {
        let slot = state % TOTAL_WEIGHT;
        *symbol = owners[slot as usize];
        let (weight, before) = spans[usize::from(*symbol)];
        let state = weight * (state >> WEIGHT_BITS) + (slot - before);
        let word = words.get(used).map_or(0, |&word| u16::from_le_bytes(word));
        used += usize::from(state < FLOOR);
        std::hint::select_unpredictable(state < FLOOR, state << 16 | u32::from(word), state)
    };
    let (pairs, odd) = symbols.as_chunks_mut::<2>();
    for [first, second] in pairs {
        states = [take(states[0], first), take(states[1], second)];
    }
    if let [last] = odd {
        states[0] = take(states[0], last);
    }
    if states == [FLOOR; 2] && used * 2 == rest.len() { Ok(symbols) } else { Err(BROKEN) }
}
