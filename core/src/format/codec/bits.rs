//! Variable-length integers, and runs of bits packed lowest first.

use super::Bin;

const CUT_SHORT: &str = "a column ends too early";

pub(in crate::format) fn put_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

pub(super) fn put_signed(out: &mut Vec<u8>, value: i64) {
    put_varint(out, (value << 1 ^ value >> 63) as u64);
}

pub(super) fn put_sized(out: &mut Vec<u8>, bytes: &[u8]) {
    put_varint(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

/// The bytes that are left to read.
pub(in crate::format) struct Input<'a>(pub &'a [u8]);

impl<'a> Input<'a> {
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], &'static str> {
        let (first, rest) = self.0.split_first_chunk().ok_or(CUT_SHORT)?;
        self.0 = rest;
        Ok(*first)
    }

    pub fn byte(&mut self) -> Result<u8, &'static str> {
        self.array().map(|[byte]| byte)
    }

    pub fn varint(&mut self) -> Result<u64, &'static str> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err("a number is longer than 64 bits")
    }

    pub fn signed(&mut self) -> Result<i64, &'static str> {
        self.varint().map(|value| (value >> 1) as i64 ^ -((value & 1) as i64))
    }

    pub fn sized(&mut self) -> Result<&'a [u8], &'static str> {
        let length = usize::try_from(self.varint()?).map_err(|_| CUT_SHORT)?;
        self.0.split_off(..length).ok_or(CUT_SHORT)
    }
}

/// The most bits that one unaligned 64-bit word is sure to hold.
const WORD_BITS: u8 = 56;

/// Packs the offset of each residual within its bin.
pub(super) fn pack<'a>(
    bins: &[Bin],
    symbols: &[u8],
    residuals: &[i64],
    scratch: &'a mut Vec<u8>,
) -> &'a [u8] {
    let widest = bins.iter().map(|bin| bin.bits).max().unwrap_or(0);
    if widest == 0 {
        return &[];
    }
    let mut table = [(0, 0); 256];
    table
        .iter_mut()
        .zip(bins)
        .for_each(|(entry, bin)| *entry = ((1u64 << bin.bits) - 1, u32::from(bin.bits)));
    // A bin starts at a multiple of its size, so the offset is just the residual's low bits.
    let offset = |symbol: u8, residual: i64| {
        let (mask, width) = table[usize::from(symbol)];
        (residual as u64 & mask, width)
    };
    scratch.resize(scratch.len().max(residuals.len() * 8 + 8), 0);
    let mut writer = BitWriter { out: scratch, length: 0, pending: 0, filled: 0 };
    // Two offsets nearly always fit one word, and joining them does not wait on the writer.
    let pairs = if widest <= WORD_BITS / 2 { symbols.len() / 2 } else { 0 };
    for (symbols, residuals) in symbols.as_chunks::<2>().0[..pairs].iter().zip(residuals.as_chunks::<2>().0) {
        let ((low, low_width), (high, width)) =
            (offset(symbols[0], residuals[0]), offset(symbols[1], residuals[1]));
        writer.write(low | high << low_width, low_width + width);
    }
    for (&symbol, &residual) in symbols.iter().zip(residuals).skip(2 * pairs) {
        match offset(symbol, residual) {
            (value, width) if width <= WORD_BITS.into() => writer.write(value, width),
            (value, width) => {
                writer.write(value & u64::from(u32::MAX), 32);
                writer.write(value >> 32, width - 32);
            }
        }
    }
    let length = writer.length + usize::from(writer.filled > 0);
    &scratch[..length]
}

struct BitWriter<'a> {
    out: &'a mut [u8],
    length: usize,
    pending: u64,
    filled: u32,
}

impl BitWriter<'_> {
    #[inline(always)]
    fn write(&mut self, value: u64, width: u32) {
        self.pending |= value << self.filled;
        self.filled += width;
        self.out[self.length..self.length + 8].copy_from_slice(&self.pending.to_le_bytes());
        self.length += self.filled as usize / 8;
        self.pending >>= self.filled & !7;
        self.filled &= 7;
    }
}

/// Reads what [`pack`] wrote, and returns the residuals.
pub(super) fn unpack(bins: &[Bin], symbols: &[u8], bytes: &[u8]) -> Result<Vec<i64>, &'static str> {
    let mut table = [(0, 0, 0); 256];
    for (entry, bin) in table.iter_mut().zip(bins) {
        *entry = (bin.lowest, (1u64 << bin.bits) - 1, usize::from(bin.bits));
    }
    // With zeros after the end, every read is of one whole word.
    let padded = [bytes, &[0; 8]].concat();
    let word = |position: usize| {
        let word = padded[(position / 8).min(bytes.len())..].first_chunk();
        word.map_or(0, |&word| u64::from_le_bytes(word)) >> (position % 8)
    };
    let (mut residuals, mut position) = (vec![0; symbols.len()], 0);
    for (residual, &symbol) in residuals.iter_mut().zip(symbols) {
        let (lowest, mask, width) = table[usize::from(symbol)];
        let mut offset = word(position);
        if width > WORD_BITS.into() {
            offset = u64::from(offset as u32) | word(position + 32) << 32;
        }
        *residual = lowest.wrapping_add((offset & mask) as i64);
        position += width;
    }
    if position.div_ceil(8) == bytes.len() {
        Ok(residuals)
    } else {
        Err("a column has the wrong number of bits")
    }
}
