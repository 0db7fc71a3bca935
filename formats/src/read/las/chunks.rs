//! Where the chunks of a LAZ file lie, and how many points each holds.
//!
//! LAZ has no checksum. What it has is redundancy: the header's count, the chunk table, and in LAS 1.4 formats a
//! count in every chunk must all agree. They are compared here and in [`super::decode`].

use std::ops::Range;

use crate::las::{Header, PointFormat, Vlr, VlrId};
use anyhow::{Result, bail};
use laz::laszip::ChunkTable;
use laz::{DecompressionSelection, LazItem, LazItemRecordBuilder, LazVlr};

use crate::ensure_intact;
use crate::read::damage::{damaged, decoding};
use crate::read::stream::Stream;
use crate::read::{Blob, PART_POINTS};

/// The most chunks in a file: over 800 billion points at the usual 50,000 each.
const MAX_CHUNKS: u64 = 1 << 24;

/// The compressor of LASzip 1.x, which writes all points as one chunk and has no table.
const UNCHUNKED: [u8; 2] = 1u16.to_le_bytes();

/// Points that are compressed together.
#[derive(Clone, Copy)]
pub(super) struct Chunk {
    /// The first byte. Without a table, only that of the first chunk is known.
    pub start: u64,
    pub bytes: u64,
    pub points: u64,
}

pub(super) struct Chunks {
    pub items: Vec<LazItem>,
    pub record_length: usize,
    /// Whether each field is a stream of its own, as in point formats 6 to 10.
    pub layered: bool,
    /// Whether a table gave the places of the chunks. If not, they can only be read one after another.
    pub tabled: bool,
    /// The lowest and highest X, Y and Z that the header's bounds allow.
    pub claimed: [[i64; 3]; 2],
    /// The layers to decode.
    pub selection: DecompressionSelection,
    list: Vec<Chunk>,
    /// The chunks of each part.
    parts: Vec<Range<u32>>,
}

impl Chunks {
    pub fn locate(input: &Blob, header: &Header, vlrs: &[Vlr]) -> Result<Self> {
        let Some(record) = vlrs.iter().find(|record| record.is(VlrId::LASZIP)) else {
            bail!(damaged("its points are compressed, but the LASzip record that says how is missing"));
        };
        let vlr = decoding("its LASzip record", || LazVlr::from_buffer(&record.data))?;
        check_items(header, vlr.items())?;
        let mut chunks = Self {
            items: vlr.items().clone(),
            record_length: header.record_length.into(),
            layered: header.format.is_extended(),
            tabled: false,
            claimed: [header.bounds.min, header.bounds.max].map(|corner| header.grid.integers(corner)),
            selection: DecompressionSelection::all(),
            list: Vec::new(),
            parts: Vec::new(),
        };

        let start = u64::from(header.points_at);
        if header.points == 0 && input.size <= start + 8 {
            return Ok(chunks);
        } else if record.data.starts_with(&UNCHUNKED) {
            ensure_intact!(
                header.points > 0,
                "its header has no count of points, and its compression keeps none"
            );
            chunks.list.push(Chunk { start, bytes: input.size - start, points: header.points });
        } else if let Some(table_at) = table_position(input, start)? {
            chunks.tabled = true;
            chunks.read_table(input, &vlr, start + 8..table_at)?;
            chunks.settle_counts(input, &vlr, header.points)?;
        } else {
            chunks.list = untabled(input, &vlr, start + 8, header.points)?;
        }
        chunks.group();
        Ok(chunks)
    }

    /// One layered chunk, of records with that format and length.
    pub fn only(chunk: Chunk, format: PointFormat, length: u16, claimed: [[i64; 3]; 2]) -> Result<Self> {
        let extra = length.saturating_sub(format.length());
        let mut chunks = Self {
            items: LazItemRecordBuilder::default_for_point_format_id(format.id(), extra)?,
            record_length: (format.length() + extra).into(),
            layered: true,
            tabled: true,
            claimed,
            selection: DecompressionSelection::all(),
            list: vec![chunk],
            parts: Vec::new(),
        };
        chunks.group();
        Ok(chunks)
    }

    pub fn points(&self) -> u64 {
        self.list.iter().map(|chunk| chunk.points).sum()
    }

    /// A byte that nothing but points comes before.
    pub fn known_end(&self) -> u64 {
        self.list.last().map_or(1, |chunk| chunk.start + if self.tabled { chunk.bytes } else { 0 })
    }

    pub fn parts(&self) -> usize {
        self.parts.len()
    }

    /// The chunks of a part, each with its number in the file, from 1.
    pub fn part(&self, part: usize) -> impl DoubleEndedIterator<Item = (u32, Chunk)> + Clone {
        self.parts[part].clone().map(|index| (index + 1, self.list[index as usize]))
    }

    fn read_table(&mut self, input: &Blob, vlr: &LazVlr, data: Range<u64>) -> Result<()> {
        let head = input.read(data.end..data.end + 8)?;
        let [version, count] = [0, 4].map(|at| u64::from(word(&head, at).unwrap_or(u32::MAX)));
        // Every chunk starts with one record as it is, except for an empty one that some writers end with.
        let most = MAX_CHUNKS.min((data.end - data.start) / self.record_length as u64 + 1);
        ensure_intact!(
            version == 0 && count <= most,
            "its chunk table, at byte {}, is corrupt: it claims version {version} and {count} chunks",
            data.end
        );
        let mut stream = Stream::new(input, data.end..data.end + 64 + 16 * count);
        let table =
            decoding("its chunk table", || ChunkTable::read(&mut stream, vlr.uses_variable_size_chunks()))?;

        let mut start = data.start;
        for entry in &table {
            // The table holds 32-bit numbers, which the library widens as if they were signed.
            let [bytes, points] = [entry.byte_count, entry.point_count].map(|count| u64::from(count as u32));
            if bytes >= self.record_length as u64 {
                self.list.push(Chunk { start, bytes, points });
            }
            start += bytes;
        }
        ensure_intact!(
            start <= data.end,
            "its chunk table is corrupt: the chunks end at byte {start}, but the table starts at {}",
            data.end
        );
        Ok(())
    }

    /// Gives chunks of a fixed size their counts, and holds the total against the header's.
    fn settle_counts(&mut self, input: &Blob, vlr: &LazVlr, claimed: u64) -> Result<()> {
        let size = u64::from(vlr.chunk_size());
        if let (false, Some((last, full))) = (vlr.uses_variable_size_chunks(), self.list.split_last_mut()) {
            full.iter_mut().for_each(|chunk| chunk.points = size);
            last.points = if self.layered {
                let at = last.start + self.record_length as u64;
                word(&input.read(at..at + 4)?, 0).unwrap_or(0).into()
            } else {
                claimed.saturating_sub(size * full.len() as u64)
            };
            ensure_intact!(
                (1..=size).contains(&last.points),
                "it is corrupt: its header says {claimed} points, which does not fit its {} chunks of {size}",
                self.list.len()
            );
        }
        let held = self.points();
        ensure_intact!(
            held >= claimed,
            "it is corrupt: its header says {claimed} points, but its chunks hold {held}"
        );
        Ok(())
    }

    fn group(&mut self) {
        let (mut first, mut points) = (0, 0);
        for (chunk, next) in self.list.iter().zip(1..) {
            points += chunk.points;
            if (self.tabled && points >= PART_POINTS) || next as usize == self.list.len() {
                self.parts.push(first..next);
                (first, points) = (next, 0);
            }
        }
    }
}

/// The little-endian 32-bit number at a place.
pub(super) fn word(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// Checks that the compressed fields are those of the point format, which the decoder takes on trust.
fn check_items(header: &Header, items: &[LazItem]) -> Result<()> {
    let (format, length) = (header.format.id(), header.record_length);
    let wanted = LazItemRecordBuilder::default_for_point_format_id(format, length - header.format.length())?;
    let shape = |item: &LazItem| (item.item_type(), item.size());
    ensure_intact!(
        items.iter().map(shape).eq(wanted.iter().map(shape)),
        "its LASzip record is corrupt: it lists fields of {:?} bytes for records of {length} in point format {format}",
        items.iter().take(8).map(LazItem::size).collect::<Vec<_>>()
    );
    Ok(())
}

/// Where the chunk table starts, or `None` if the writer never got to it.
fn table_position(input: &Blob, points_at: u64) -> Result<Option<u64>> {
    let offset_at = |at: u64| {
        let bytes = input.read(at..at + 8)?;
        bytes
            .first_chunk()
            .copied()
            .map(i64::from_le_bytes)
            .ok_or_else(|| damaged("it is cut short before its points"))
    };
    let possible = |at: i64| u64::try_from(at).ok().filter(|&at| at >= points_at + 8);
    match offset_at(points_at)? {
        // A writer that cannot seek puts the offset at the very end.
        -1 => Ok(possible(offset_at(input.size - 8)?).filter(|&at| at + 16 <= input.size)),
        at => {
            ensure_intact!(
                at <= input.size as i64 - 8,
                "it is cut short: its chunk table should start at byte {at}, but it has {} bytes",
                input.size
            );
            Ok(possible(at))
        }
    }
}

/// The chunks of a file without a table, as far as the header tells them.
fn untabled(input: &Blob, vlr: &LazVlr, start: u64, points: u64) -> Result<Vec<Chunk>> {
    let (size, bytes) = (u64::from(vlr.chunk_size()), input.size - start);
    let count = points.div_ceil(size);
    ensure_intact!(
        !vlr.uses_variable_size_chunks() && (1..=MAX_CHUNKS.min(bytes / vlr.items_size())).contains(&count),
        "it was not written to the end: it has no chunk table, and its header says {points} points"
    );
    Ok((0..count).map(|index| Chunk { start, bytes, points: size.min(points - index * size) }).collect())
}
