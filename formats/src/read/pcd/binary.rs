//! The points of a binary PCD file: point after point, or field after field once it is decompressed.

use std::sync::Arc;

use anyhow::Result;

use super::header::{Content, Field, Header};
use super::{lzf, unpack_colour};
use crate::ensure_intact;
use crate::read::blob::{Appendable, Blob};
use crate::read::damage::damaged;
use crate::read::table::{RowSink, Rows, Value};

/// Bytes in a part, which is read at once.
const PART_BYTES: u64 = 4 << 20;

pub(super) struct BinaryRows {
    head: Vec<u8>,
    /// What holds the points, and where they start in it.
    data: Blob,
    start: u64,
    points: u64,
    /// The fields that lie side by side for each point. One group's values all come before the next one's.
    groups: Vec<Vec<Field>>,
}

impl BinaryRows {
    pub fn plain(input: &Blob, Header { fields, points, size, .. }: Header) -> Result<Self> {
        let length = length(&fields)?;
        let capacity = (input.size - size) / length;
        ensure_intact!(
            points <= capacity,
            "it is cut short: its header says {points} points, but it holds {capacity}"
        );
        // PCL fills the file up with zeros.
        let end = size + points * length;
        ensure_intact!(
            capacity == points || input.read(end..end + PART_BYTES)?.iter().all(|&byte| byte == 0),
            "it holds more than the {points} points that its header says"
        );
        Ok(Self {
            head: input.read(0..size)?,
            data: input.clone(),
            start: size,
            points,
            groups: vec![fields],
        })
    }

    pub fn compressed(input: &Blob, Header { mut fields, points, size, .. }: Header) -> Result<Self> {
        let (sizes, start) = (input.read(size..size + 8)?, size + 8);
        let [packed, unpacked] = match sizes.as_chunks().0 {
            &[packed, unpacked] => [packed, unpacked].map(|bytes| u64::from(u32::from_le_bytes(bytes))),
            _ if points == 0 => [0, 0],
            _ => return Err(damaged("it is cut short before its points")),
        };
        let held = input.size.saturating_sub(start);
        ensure_intact!(
            packed <= held,
            "it is cut short: its points take {packed} bytes, but it has {held} for them"
        );
        // PCL leaves the padding out here, and other writers keep it.
        if points.checked_mul(length(&fields)?) != Some(unpacked) {
            fields.retain(|field| field.content != Content::Padding);
        }
        ensure_intact!(
            points.checked_mul(length(&fields)?) == Some(unpacked),
            "it is corrupt: its header says {points} points, which do not make the {unpacked} bytes that it holds"
        );
        let bytes = Arc::<dyn Appendable>::from(lzf::unpack(input, start..start + packed, unpacked)?);
        let groups = fields.into_iter().map(|field| vec![field]).collect();
        Ok(Self {
            head: input.read(0..size)?,
            data: Blob { size: unpacked, bytes, ..input.clone() },
            start: 0,
            points,
            groups,
        })
    }

    fn part_points(&self) -> u64 {
        PART_BYTES / self.groups.iter().flatten().map(Field::bytes).sum::<u64>()
    }
}

/// The bytes of a point.
fn length(fields: &[Field]) -> Result<u64> {
    let length = fields.iter().map(Field::bytes).sum();
    ensure_intact!(length > 0, "its PCD header names no fields");
    Ok(length)
}

impl Rows for BinaryRows {
    fn parts(&self) -> usize {
        self.points.div_ceil(self.part_points()) as usize
    }

    fn read(&self, part: usize, sink: &mut RowSink) -> Result<u64> {
        let first = part as u64 * self.part_points();
        let end = self.points.min(first + self.part_points());
        let (mut start, mut buffers) = (self.start, Vec::new());
        for group in &self.groups {
            let length: u64 = group.iter().map(Field::bytes).sum();
            buffers.push(self.data.read(start + first * length..start + end * length)?);
            start += self.points * length;
        }
        let mut rests: Vec<&[u8]> = buffers.iter().map(Vec::as_slice).collect();
        let mut row = Vec::new();
        for _ in first..end {
            row.clear();
            for (group, rest) in self.groups.iter().zip(&mut rests) {
                for field in group {
                    let bytes;
                    (bytes, *rest) = rest.split_at(field.bytes() as usize);
                    push_values(field, bytes, &mut row);
                }
            }
            sink(&row)?;
        }
        Ok(0)
    }

    fn head(&self) -> Result<Vec<u8>> {
        Ok(self.head.clone())
    }
}

#[inline]
fn push_values(field: &Field, bytes: &[u8], row: &mut Vec<Value>) {
    let bits = |bytes: &[u8]| bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
    match field.content {
        Content::Padding => {}
        Content::Numbers if field.count == 1 => row.push(Value::of_bits(bits(bytes), field.kind)),
        Content::Numbers => {
            row.extend(bytes.chunks_exact(field.kind.size()).map(|it| Value::of_bits(bits(it), field.kind)))
        }
        Content::Colour { channels } => row.extend(&unpack_colour(Some(bits(bytes) as u32))[..channels]),
    }
}
