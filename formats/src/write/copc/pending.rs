//! Points that wait for their nodes, in memory while they are few and otherwise in a temporary file.

use std::io::{self, Read, Seek, Write};

use anyhow::Result;
use glam::IVec3;

use crate::write::{NewTempFile, TempFile};

const IN_MEMORY: usize = 1 << 20;

/// A row is a LAS record, then the `f32` spacing in metres at which the point appears.
pub(super) const SPACING_BYTES: usize = 4;

#[inline]
pub(super) fn spacing_of(row: &[u8]) -> f32 {
    row.last_chunk().map_or(0.0, |bytes| f32::from_le_bytes(*bytes))
}

#[inline]
pub(super) fn integers_of(row: &[u8]) -> IVec3 {
    let (words, _) = row[..12].as_chunks();
    IVec3::new(i32::from_le_bytes(words[0]), i32::from_le_bytes(words[1]), i32::from_le_bytes(words[2]))
}

pub(super) struct Pending<'a> {
    temp_file: NewTempFile<'a>,
    file: Option<Box<dyn TempFile>>,
    /// The rows after those in the file.
    latest: Vec<u8>,
    pub points: u64,
    pub lowest: IVec3,
    pub highest: IVec3,
    pub widest_spacing: f32,
}

impl<'a> Pending<'a> {
    pub fn new(temp_file: NewTempFile<'a>) -> Self {
        let (lowest, highest) = (IVec3::MAX, IVec3::MIN);
        Self { temp_file, file: None, latest: Vec::new(), points: 0, lowest, highest, widest_spacing: 0.0 }
    }

    #[inline]
    pub fn add(&mut self, row: &[u8]) -> io::Result<()> {
        let integers = integers_of(row);
        self.points += 1;
        (self.lowest, self.highest) = (self.lowest.min(integers), self.highest.max(integers));
        self.widest_spacing = self.widest_spacing.max(spacing_of(row));
        self.latest.extend_from_slice(row);
        if self.latest.len() >= IN_MEMORY { self.spill() } else { Ok(()) }
    }

    /// Passes on each row, in the order that they were added.
    pub fn drain(self, length: usize, mut take: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        if let Some(mut file) = self.file {
            let (mut left, mut rows) = (file.stream_position()?, vec![0; IN_MEMORY / 4 / length * length]);
            file.rewind()?;
            while left > 0 {
                rows.truncate(left.min(rows.len() as u64) as usize);
                file.read_exact(&mut rows)?;
                left -= rows.len() as u64;
                rows.chunks_exact(length).try_for_each(&mut take)?;
            }
        }
        self.latest.chunks_exact(length).try_for_each(take)
    }

    #[cold]
    fn spill(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert((self.temp_file)()?),
        };
        file.write_all(&self.latest)?;
        self.latest.clear();
        Ok(())
    }
}
