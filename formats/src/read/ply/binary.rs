//! The vertices of a binary PLY file.

use std::io::{self, Read, Seek};

use anyhow::Result;
use clod_core::record::Kind;

use super::header::{Element, Property};
use crate::ensure_intact;
use crate::read::damage::decoding;
use crate::read::stream::Stream;
use crate::read::table::{RowSink, Rows, Value};
use crate::read::{Blob, PART_POINTS};

pub(super) struct BinaryRows {
    input: Blob,
    big_endian: bool,
    header_size: u64,
    vertices: Element,
    /// Where each part starts, and where the last one ends.
    starts: Vec<u64>,
}

impl BinaryRows {
    /// Finds the `vertices`, which follow the header and the elements `before` them.
    pub fn new(
        input: &Blob,
        big_endian: bool,
        header_size: u64,
        before: &[Element],
        vertices: &Element,
    ) -> Result<Self> {
        let mut stream = Stream::new(input, header_size..input.size);
        let mut skip = |element: &Element, count: u64| {
            let least: u64 =
                element.properties.iter().map(|it| it.length.unwrap_or(it.kind).size() as u64).sum();
            let (name, claimed) = (&element.name, element.count);
            let capacity = input.size.saturating_sub(stream.position());
            ensure_intact!(
                count.saturating_mul(least) <= capacity,
                "it is cut short: it has no room for its {claimed} {name} elements"
            );
            decoding(format_args!("its {name} list"), || {
                match element.properties.iter().any(|it| it.length.is_some()) {
                    true => (0..count)
                        .try_for_each(|_| read_row(&mut stream, &element.properties, big_endian, |_| ())),
                    false => stream.seek_relative((count * least) as i64),
                }
            })?;
            Ok(stream.position())
        };
        let mut starts =
            vec![before.iter().try_fold(header_size, |_, element| skip(element, element.count))?];
        for first in (0..vertices.count).step_by(PART_POINTS as usize) {
            starts.push(skip(vertices, PART_POINTS.min(vertices.count - first))?);
        }
        Ok(Self { input: input.clone(), big_endian, header_size, vertices: vertices.clone(), starts })
    }
}

impl Rows for BinaryRows {
    fn parts(&self) -> usize {
        self.starts.len() - 1
    }

    fn read(&self, part: usize, sink: &mut RowSink) -> Result<u64> {
        let mut stream = Stream::new(&self.input, self.starts[part]..self.starts[part + 1]);
        let mut row = Vec::new();
        for _ in 0..PART_POINTS.min(self.vertices.count - part as u64 * PART_POINTS) {
            row.clear();
            read_row(&mut stream, &self.vertices.properties, self.big_endian, |value| row.push(value))?;
            sink(&row)?;
        }
        Ok(0)
    }

    fn head(&self) -> Result<Vec<u8>> {
        self.input.read(0..self.header_size)
    }
}

/// Passes on the values of one element, but for its lists.
#[inline]
fn read_row(
    stream: &mut Stream,
    properties: &[Property],
    big_endian: bool,
    mut sink: impl FnMut(Value),
) -> io::Result<()> {
    for property in properties {
        match (read_value(stream, property.length.unwrap_or(property.kind), big_endian)?, property.length) {
            (value, None) => sink(value),
            (Value::Whole(length @ 0..=0xffff_ffff), _) => {
                stream.seek_relative(length * property.kind.size() as i64)?
            }
            _ => return Err(io::Error::other("a list has an impossible length")),
        }
    }
    Ok(())
}

#[inline]
fn read_value(stream: &mut Stream, kind: Kind, big_endian: bool) -> io::Result<Value> {
    let mut bytes = [0; 8];
    stream.read_exact(&mut bytes[..kind.size()])?;
    let unused = 64 - 8 * kind.size();
    let bits = if big_endian { u64::from_be_bytes(bytes) >> unused } else { u64::from_le_bytes(bytes) };
    Ok(Value::of_bits(bits, kind))
}
