//! The public header block.

use super::{Error, PointFormat, TimeOffset, Vlr, bytes_at};
use clod_core::space::{Bounds, Grid};

/// LASzip marks compressed points in the top bit of the format's number; early versions used the next one.
const COMPRESSED: u8 = 0b1100_0000;

/// The header of a LAS file. Fields that a version lacks are zero.
#[derive(Clone, Debug, PartialEq)]
pub struct Header {
    /// The flight line or other source of the file.
    pub file_source_id: u16,
    /// Flags: see [`Self::STANDARD_TIME`], [`Self::OFFSET_TIME`] and [`Self::WKT`].
    pub global_encoding: u16,
    /// The project's GUID.
    pub project_id: [u8; 16],
    /// The x of LAS 1.x.
    pub minor_version: u8,
    /// The hardware or operation that made the points: a [`text_field`](super::text_field).
    pub system: [u8; 32],
    /// The program that wrote the file: a [`text_field`](super::text_field).
    pub software: [u8; 32],
    /// The day of the year, and the year, in which the file was made.
    pub created: [u16; 2],
    /// Bytes in the header, after which the VLRs start.
    pub size: u16,
    /// Where the points start.
    pub points_at: u32,
    /// How many VLRs there are said to be.
    pub vlr_count: u32,
    /// The point format.
    pub format: PointFormat,
    /// Whether the points are compressed with LASzip.
    pub compressed: bool,
    /// Bytes in a record, extra bytes included.
    pub record_length: u16,
    /// How many points there are said to be.
    pub points: u64,
    /// How many points there are said to be of each return number, from 1.
    pub points_by_return: [u64; 15],
    /// Scales and offsets.
    pub grid: Grid,
    /// Where the points are said to lie.
    pub bounds: Bounds,
    /// Where the waveform record starts, or 0.
    pub waveform_at: u64,
    /// Where the EVLRs start.
    pub evlrs_at: u64,
    /// How many EVLRs there are said to be.
    pub evlr_count: u32,
    /// The lowest and the highest GPS time that is not zero.
    pub times: [f64; 2],
    /// The [`TimeOffset`], if the flags say that there is one.
    pub time_offset: u16,
}

impl Header {
    /// The flag for adjusted standard GPS time, as opposed to seconds of the week.
    pub const STANDARD_TIME: u16 = 1;
    /// The flag for a CRS given as WKT, as opposed to GeoTIFF keys.
    pub const WKT: u16 = 1 << 4;
    /// The flag, in LAS 1.5, for standard time that counts from the header's time offset.
    pub const OFFSET_TIME: u16 = 1 << 6;

    /// Bytes that LAS 1.x defines in its header.
    pub const fn standard_size(minor_version: u8) -> u16 {
        match minor_version {
            0..=2 => 227,
            3 => 235,
            4 => 375,
            _ => 393,
        }
    }

    /// Reads the header from the first bytes of a file, and checks what reading the points relies on.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        if !bytes.starts_with(b"LASF") {
            return Err(Error::Signature);
        }
        let cut = |needed: u16| Error::Cut { needed: needed.into(), found: bytes.len() };
        let oldest = Self::standard_size(0);
        if bytes.len() < oldest.into() {
            return Err(cut(oldest));
        }
        let (size, points_at) =
            (u16::from_le_bytes(bytes_at(bytes, 94)), u32::from_le_bytes(bytes_at(bytes, 96)));
        if bytes[24] != 1 {
            return Err(Error::Version(bytes[24], bytes[25]));
        }
        if size < oldest || points_at < size.into() {
            return Err(Error::Size { size, points_at });
        }

        // Some files name a version whose fields they lack. Those read as zero.
        let known = size.min(Self::standard_size(bytes[25]));
        let mut padded = [0; Self::standard_size(5) as usize];
        padded[..known.into()].copy_from_slice(bytes.get(..known.into()).ok_or_else(|| cut(known))?);
        let bytes = &padded;
        let short = |at| u16::from_le_bytes(bytes_at(bytes, at));
        let word = |at| u32::from_le_bytes(bytes_at(bytes, at));
        let long = |at| u64::from_le_bytes(bytes_at(bytes, at));
        let triple = |at: usize, step: usize| [0, 1, 2].map(|axis| f64::from_bits(long(at + step * axis)));
        let count = |wide, legacy: u32| if long(wide) > 0 { long(wide) } else { legacy.into() };

        let (scale, offset) = (triple(131, 8), triple(155, 8));
        if !(0..3).all(|axis| scale[axis].is_normal() && offset[axis].is_finite()) {
            return Err(Error::Grid { scale, offset });
        }
        Ok(Self {
            file_source_id: short(4),
            global_encoding: short(6),
            project_id: bytes_at(bytes, 8),
            minor_version: bytes[25],
            system: bytes_at(bytes, 26),
            software: bytes_at(bytes, 58),
            created: [short(90), short(92)],
            size,
            points_at,
            vlr_count: word(100),
            format: PointFormat::new(bytes[104] & !COMPRESSED)?,
            compressed: bytes[104] & COMPRESSED != 0,
            record_length: short(105),
            points: count(247, word(107)),
            points_by_return: std::array::from_fn(|n| {
                count(255 + 8 * n, if n < 5 { word(111 + 4 * n) } else { 0 })
            }),
            grid: Grid { scale, offset },
            bounds: Bounds { min: triple(187, 16), max: triple(179, 16) },
            waveform_at: long(227),
            evlrs_at: long(235),
            evlr_count: word(243),
            times: [383, 375].map(|at| f64::from_bits(long(at))),
            time_offset: short(391),
        })
    }

    /// What the file's times count from, unless they are week time or adjusted standard time.
    pub fn own_time_offset(&self) -> Option<TimeOffset> {
        let flags = Self::STANDARD_TIME | Self::OFFSET_TIME;
        let has_offset = self.minor_version >= 5
            && self.size >= Self::standard_size(5)
            && self.global_encoding & flags == flags;
        Some(TimeOffset(self.time_offset)).filter(|&offset| has_offset && offset != TimeOffset::ADJUSTED)
    }

    /// Makes the times of LAS 1.5 count from an offset.
    pub fn set_time_offset(&mut self, offset: TimeOffset) {
        self.global_encoding |= Self::STANDARD_TIME | Self::OFFSET_TIME;
        self.time_offset = offset.0;
    }

    /// Takes the time offset out of the bytes of a header that has one, and leaves all else as it is.
    pub fn erase_time_offset(bytes: &mut [u8]) {
        bytes[6] &= !(Self::OFFSET_TIME as u8);
        bytes[391..393].fill(0);
    }

    /// Makes standard time mean adjusted standard time.
    pub fn drop_time_offset(&mut self) {
        self.global_encoding &= !Self::OFFSET_TIME;
        self.time_offset = 0;
    }

    /// The VLRs in `head`, the bytes before the points. Where the header claims more than fit, those that do.
    pub fn vlrs(&self, head: &[u8]) -> Vec<Vlr> {
        let bytes = head.get(self.size.into()..).unwrap_or_default();
        Vlr::parse_all(bytes, false).take(self.vlr_count as usize).collect()
    }

    /// The header's `size` bytes. The 32-bit counts are zero where LAS 1.4 says that they must be.
    pub fn to_bytes(&self) -> Vec<u8> {
        let has_legacy_counts =
            u32::try_from(self.points).is_ok() && (self.minor_version < 4 || !self.format.is_extended());
        let legacy = |count: u64| if has_legacy_counts { count as u32 } else { 0 }.to_le_bytes();
        let Bounds { min, max } = self.bounds;

        let mut bytes = b"LASF".to_vec();
        bytes.extend(self.file_source_id.to_le_bytes());
        bytes.extend(self.global_encoding.to_le_bytes());
        bytes.extend(self.project_id);
        bytes.extend([1, self.minor_version]);
        bytes.extend(self.system);
        bytes.extend(self.software);
        bytes.extend(self.created.map(u16::to_le_bytes).as_flattened());
        bytes.extend(self.size.to_le_bytes());
        bytes.extend(self.points_at.to_le_bytes());
        bytes.extend(self.vlr_count.to_le_bytes());
        bytes.push(self.format.id() | u8::from(self.compressed) << 7);
        bytes.extend(self.record_length.to_le_bytes());
        bytes.extend(legacy(self.points));
        bytes.extend(self.points_by_return[..5].iter().copied().flat_map(legacy));
        bytes.extend(self.grid.scale.map(f64::to_le_bytes).as_flattened());
        bytes.extend(self.grid.offset.map(f64::to_le_bytes).as_flattened());
        bytes.extend([max[0], min[0], max[1], min[1], max[2], min[2]].map(f64::to_le_bytes).as_flattened());
        bytes.extend(self.waveform_at.to_le_bytes());
        bytes.extend(self.evlrs_at.to_le_bytes());
        bytes.extend(self.evlr_count.to_le_bytes());
        bytes.extend(self.points.to_le_bytes());
        bytes.extend(self.points_by_return.map(u64::to_le_bytes).as_flattened());
        bytes.extend([self.times[1], self.times[0]].map(f64::to_le_bytes).as_flattened());
        bytes.extend(self.time_offset.to_le_bytes());
        bytes.truncate(Self::standard_size(self.minor_version).into());
        bytes.resize(self.size.into(), 0);
        bytes
    }
}
