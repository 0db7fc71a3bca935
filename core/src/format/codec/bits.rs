//! Variable-length integers, and runs of bits packed lowest first.

use super::bins::Bin;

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
    let mut widths = [0; 256];
    widths.iter_mut().zip(bins).for_each(|(width, bin)| *width = bin.bits);
    scratch.resize(scratch.len().max(residuals.len() * 8 + 8), 0);
    let out = &mut scratch[..];
    let (mut length, mut pending, mut filled) = (0, 0u64, 0u8);
    let mut write = |value: u64, width: u8| {
        pending |= (value & ((1 << width) - 1)) << filled;
        filled += width;
        out[length..length + 8].copy_from_slice(&pending.to_le_bytes());
        length += usize::from(filled / 8);
        pending >>= filled & !7;
        filled &= 7;
    };
    // A bin starts at a multiple of its size, so the offset is just the residual's low bits.
    for (&symbol, &residual) in symbols.iter().zip(residuals) {
        let width = widths[usize::from(symbol)];
        if width <= WORD_BITS {
            write(residual as u64, width);
        } else {
            write(residual as u64, 32);
            write(residual as u64 >> 32, width - 32);
        }
    }
    &scratch[..length + usize::from(filled > 0)]
}

/// Reads what [`pack`] wrote. Past the end it gives zeros, and `finish` tells.
pub(super) struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// Reads up to 63 bits.
    #[inline(always)]
    pub(super) fn read(&mut self, width: u8) -> u64 {
        if width <= WORD_BITS { self.short(width) } else { self.short(32) | self.short(width - 32) << 32 }
    }

    #[inline(always)]
    fn short(&mut self, width: u8) -> u64 {
        let rest = self.bytes.get(self.position / 8..).unwrap_or_default();
        let word = match rest.first_chunk() {
            Some(word) => u64::from_le_bytes(*word),
            None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        let value = word >> (self.position % 8) & ((1 << width) - 1);
        self.position += usize::from(width);
        value
    }

    pub(super) fn finish(self) -> Result<(), &'static str> {
        if self.position.div_ceil(8) == self.bytes.len() {
            Ok(())
        } else {
            Err("a column has the wrong number of bits")
        }
    }
}
