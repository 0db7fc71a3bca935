//! Decompresses the chunks of a LAZ file, and checks that each is as long as the file says.

use std::io::{Seek, SeekFrom};

use anyhow::Result;
use laz::LazItemType;
use laz::record::{LayeredPointRecordDecompressor, RecordDecompressor, SequentialPointRecordDecompressor};

use super::chunks::{Chunk, Chunks, word};
use crate::source::damage::{decoding, intact};
use crate::source::stream::Stream;
use crate::source::{BATCH_BYTES, Input, Sink};

/// Passes the records of a part to `sink`.
pub(super) fn read_part(input: &Input, chunks: &Chunks, part: usize, sink: &mut Sink) -> Result<()> {
    let members = chunks.part(part);
    let start = members.clone().next().map_or(0, |(_, chunk)| chunk.start);
    let end = members.clone().next_back().map_or(0, |(_, chunk)| chunk.start + chunk.bytes);
    let stream = Stream::new(input, start..end);
    if chunks.layered {
        decode(LayeredPointRecordDecompressor::new(stream), chunks, members, sink)
    } else {
        decode(SequentialPointRecordDecompressor::new(stream), chunks, members, sink)
    }
}

fn decode<'a>(
    mut decoder: impl RecordDecompressor<Stream<'a>>,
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
        let name = format!("chunk {number}, at byte {start},");
        if chunks.layered {
            check_layers(decoder.get_mut(), chunks, chunk, &name)?;
        }
        decoder.reset();
        decoding("its LASzip record", || decoder.set_fields_from(&chunks.items))?;

        let mut left = chunk.points;
        while left > 0 {
            let count = left.min(((buffer.len() - filled) / length) as u64) as usize;
            decoding(&name, || decoder.decompress_many(&mut buffer[filled..][..count * length]))?;
            (left, filled) = (left - count as u64, filled + count * length);
            if filled == buffer.len() {
                sink(&mut buffer[..std::mem::take(&mut filled)])?;
            }
        }
        let used = decoder.get().position() - start;
        intact!(
            !chunks.tabled || used == chunk.bytes,
            "{name} is corrupt: its {} points take {used} bytes, but the chunk table says {}",
            chunk.points,
            chunk.bytes
        );
    }
    if filled > 0 { sink(&mut buffer[..filled]) } else { Ok(()) }
}

/// Checks the count and the sizes that a layered chunk starts with, before the decoder allocates those sizes.
fn check_layers(stream: &mut Stream, chunks: &Chunks, chunk: Chunk, name: &str) -> Result<()> {
    let layers = chunks.items.iter().map(|item| match item.item_type() {
        LazItemType::Point14 => 9,
        LazItemType::RGBNIR14 => 2,
        LazItemType::Byte14(count) => usize::from(count),
        _ => 1,
    });
    let sizes_at = chunks.record_length + 4;
    let head_bytes = sizes_at + 4 * layers.sum::<usize>();
    let head = stream.peek(head_bytes)?;
    intact!(head.len() >= head_bytes, "it is cut short: {name} is not whole");

    let number = |at| u64::from(word(head, at).unwrap_or(0));
    let points = number(chunks.record_length);
    let bytes = head_bytes as u64 + (sizes_at..head_bytes).step_by(4).map(number).sum::<u64>();
    intact!(
        points == chunk.points && bytes <= chunk.bytes,
        "{name} is corrupt: it claims {points} points in {bytes} bytes, where there should be {} in {}",
        chunk.points,
        chunk.bytes
    );
    Ok(())
}
