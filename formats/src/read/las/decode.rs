//! Decompresses the chunks of a LAZ file, and checks that each is as long as the file says.
//!
//! Overwritten bytes decode to nonsense without complaint, but nonsense seldom takes exactly the bytes that were
//! there. In a layered chunk the library only shows a layer that runs out, not one with bytes to spare. So if its
//! points stray from the header's bounds, the chunk is compressed again to learn how many they took.

use std::io::{Seek, SeekFrom};

use anyhow::Result;
use laz::record::{
    LayeredPointRecordCompressor, LayeredPointRecordDecompressor, RecordCompressor, RecordDecompressor,
    SequentialPointRecordDecompressor,
};
use laz::{DecompressionSelection, LazItemType};

use super::chunks::{Chunk, Chunks, word};
use crate::ensure_intact;
use crate::las::PointFormat;
use crate::read::damage::decoding;
use crate::read::stream::Stream;
use crate::read::{BATCH_BYTES, Blob, Sink};

/// The last of the layers that all of formats 6 to 10 have.
const GPS_TIME_LAYER: usize = 8;

/// Passes the records of a part to `sink`.
pub(super) fn read_part(input: &Blob, chunks: &Chunks, part: usize, sink: &mut Sink) -> Result<()> {
    let members = chunks.part(part);
    let start = members.clone().next().map_or(0, |(_, chunk)| chunk.start);
    let end = members.clone().next_back().map_or(0, |(_, chunk)| chunk.start + chunk.bytes);
    let stream = Stream::new(input, start..end);
    if chunks.layered {
        decode(LayeredPointRecordDecompressor::new(stream), input, chunks, members, sink)
    } else {
        decode(SequentialPointRecordDecompressor::new(stream), input, chunks, members, sink)
    }
}

/// The records in one layered chunk, with true values in the positions and in the fields that are `wanted`.
/// `claimed` is the lowest and the highest X, Y and Z that they should have.
pub(crate) fn read_chunk<'a>(
    bytes: &[u8],
    (format, length): (PointFormat, u16),
    points: u32,
    claimed: [[i64; 3]; 2],
    wanted: impl Iterator<Item = &'a str>,
) -> Result<Vec<u8>> {
    let chunk = Chunk { start: 0, bytes: bytes.len() as u64, points: points.into() };
    let mut chunks = Chunks::only(chunk, format, length, claimed)?;
    chunks.selection = DecompressionSelection(
        wanted.fold(DecompressionSelection::Z, |layers, name| layers | layer_of(name)),
    );
    let mut records = Vec::with_capacity(points as usize * chunks.record_length);
    read_part(&Blob::in_memory("", bytes.into()), &chunks, 0, &mut |batch| {
        records.extend_from_slice(batch);
        Ok(())
    })?;
    Ok(records)
}

/// The layer that holds a field of point formats 6 to 8.
fn layer_of(field: &str) -> u32 {
    match field {
        "return_number" | "number_of_returns" => DecompressionSelection::XY_RETURNS_CHANNEL,
        "synthetic" | "key_point" | "withheld" | "overlap" => DecompressionSelection::FLAGS,
        "scanner_channel" | "scan_direction_flag" | "edge_of_flight_line" => DecompressionSelection::FLAGS,
        "classification" => DecompressionSelection::CLASSIFICATION,
        "intensity" => DecompressionSelection::INTENSITY,
        "scan_angle" => DecompressionSelection::SCAN_ANGLE,
        "user_data" => DecompressionSelection::USER_DATA,
        "point_source_id" => DecompressionSelection::POINT_SOURCE_ID,
        "gps_time" => DecompressionSelection::GPS_TIME,
        "red" | "green" | "blue" => DecompressionSelection::RGB,
        "nir" => DecompressionSelection::NIR,
        _ => DecompressionSelection::ALL_EXTRA_BYTES,
    }
}

fn decode<'a>(
    mut decoder: impl RecordDecompressor<Stream<'a>>,
    input: &Blob,
    chunks: &Chunks,
    members: impl Iterator<Item = (u32, Chunk)>,
    sink: &mut Sink,
) -> Result<()> {
    let length = chunks.record_length;
    let mut buffer = vec![0; BATCH_BYTES / length * length];
    let mut filled = 0;
    for (number, chunk) in members {
        if chunks.tabled {
            decoder.get_mut().seek(SeekFrom::Start(chunk.start))?;
        }
        let start = decoder.get().position();
        let name = if start == 0 { "its data".into() } else { format!("chunk {number}, at byte {start},") };
        let sizes =
            chunks.layered.then(|| check_layers(decoder.get_mut(), chunks, chunk, &name)).transpose()?;
        check_time_stream(decoder.get_mut(), chunks, &name)?;
        decoder.reset();
        decoding("its LASzip record", || decoder.set_fields_from(&chunks.items))?;
        decoder.set_selection(chunks.selection);

        let (mut left, mut strays) = (chunk.points, false);
        while left > 0 {
            let count = left.min(((buffer.len() - filled) / length) as u64) as usize;
            let records = &mut buffer[filled..][..count * length];
            decoding(&name, || decoder.decompress_many(records))?;
            strays |=
                chunks.layered && records.chunks_exact(length).any(|record| is_stray(record, chunks.claimed));
            (left, filled) = (left - count as u64, filled + count * length);
            if filled == buffer.len() {
                sink(&mut buffer[..std::mem::take(&mut filled)])?;
            }
        }
        let used = decoder.get().position() - start;
        ensure_intact!(
            !chunks.tabled || used == chunk.bytes,
            "{name} is corrupt: its {} points take {used} bytes, but the chunk table says {}",
            chunk.points,
            chunk.bytes
        );
        if let Some(sizes) = sizes.filter(|_| strays) {
            let stream = Stream::new(input, start..start + used);
            let taken = decoding(&name, || recompress(stream, chunks, chunk.points))?;
            ensure_intact!(
                taken == sizes,
                "{name} is corrupt: its xy and z take {taken:?} bytes, but it has {sizes:?} for them"
            );
        }
    }
    if filled > 0 { sink(&mut buffer[..filled]) } else { Ok(()) }
}

/// Checks the count and the sizes that a layered chunk starts with, before the decoder allocates those sizes.
/// Returns the sizes of the layers of xy and z.
fn check_layers(stream: &mut Stream, chunks: &Chunks, chunk: Chunk, name: &str) -> Result<[u32; 2]> {
    let sizes_at = chunks.record_length + 4;
    let head_bytes = sizes_at + 4 * layer_count(chunks);
    let head = stream.peek(head_bytes)?;
    ensure_intact!(head.len() >= head_bytes, "it is cut short: {name} is not whole");

    let number = |at| u64::from(word(head, at).unwrap_or(0));
    let points = number(chunks.record_length);
    let bytes = head_bytes as u64 + (sizes_at..head_bytes).step_by(4).map(number).sum::<u64>();
    ensure_intact!(
        points == chunk.points && bytes <= chunk.bytes,
        "{name} is corrupt: it claims {points} points in {bytes} bytes, where there should be {} in {}",
        chunk.points,
        chunk.bytes
    );
    Ok(position_layers(head, chunks))
}

fn layer_count(chunks: &Chunks) -> usize {
    let layers = chunks.items.iter().map(|item| match item.item_type() {
        LazItemType::Point14 => GPS_TIME_LAYER + 1,
        LazItemType::RGBNIR14 => 2,
        LazItemType::Byte14(count) => usize::from(count),
        _ => 1,
    });
    layers.sum()
}

/// Refuses a stream of GPS times that starts with ones, as erased flash memory reads and no encoder writes.
/// They say "switch to another sequence" without end, and the library recurses until the stack overflows.
fn check_time_stream(stream: &mut Stream, chunks: &Chunks, name: &str) -> Result<()> {
    let (mut at, mut ones) = (chunks.record_length, &[0xff; 4][..]);
    if chunks.layered {
        let head = stream.peek(at + 4 * (GPS_TIME_LAYER + 2))?;
        let size = |layer: usize| word(head, at + 4 + 4 * layer).unwrap_or(0) as usize;
        if size(GPS_TIME_LAYER) == 0 {
            return Ok(());
        }
        at += 4 + 4 * layer_count(chunks) + (0..GPS_TIME_LAYER).map(size).sum::<usize>();
        ones = &ones[..3];
    }
    let start = stream.peek(at + ones.len())?.get(at..).unwrap_or_default();
    ensure_intact!(!start.starts_with(ones), "{name} is corrupt: it is overwritten with ones");
    Ok(())
}

fn position_layers(chunk: &[u8], chunks: &Chunks) -> [u32; 2] {
    [4, 8].map(|at| word(chunk, chunks.record_length + at).unwrap_or(0))
}

#[inline]
fn is_stray(record: &[u8], [min, max]: [[i64; 3]; 2]) -> bool {
    (0..3).any(|axis| {
        let integer = i64::from(word(record, 4 * axis).unwrap_or(0) as i32);
        // Writers round their bounds either way.
        integer + 1 < min[axis] || integer - 1 > max[axis]
    })
}

/// The sizes of the layers of xy and z when the points of a layered chunk are compressed again.
fn recompress(stream: Stream, chunks: &Chunks, points: u64) -> Result<[u32; 2]> {
    let mut decoder = LayeredPointRecordDecompressor::new(stream);
    let mut encoder = LayeredPointRecordCompressor::new(Vec::new());
    decoder.set_fields_from(&chunks.items)?;
    encoder.set_fields_from(&chunks.items)?;
    let mut record = vec![0; chunks.record_length];
    for _ in 0..points {
        decoder.decompress_next(&mut record)?;
        encoder.compress_next(&record)?;
    }
    encoder.done()?;
    Ok(position_layers(&encoder.into_inner(), chunks))
}
