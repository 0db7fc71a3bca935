//! Where rows wait: in memory while the allowance lasts, and in the workspace after that.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::Result;
use clod_core::format::Chunk;
use serde::{Deserialize, Serialize};

use super::{Extent, deltas};
use crate::building::workspace::Workspace;

/// Rows that lie close together, kept as one. If they take fewer bytes than rows do, they are [packed](deltas).
#[derive(Serialize, Deserialize)]
pub struct Segment {
    pub extent: Extent,
    pub rows: u32,
    place: Place,
}

#[derive(Serialize, Deserialize)]
enum Place {
    Memory(Held),
    /// In the spill file with that number.
    File(Chunk<u64>),
}

/// Bytes that give their share of the allowance back when they are dropped.
#[derive(Serialize, Deserialize)]
struct Held {
    bytes: Vec<u8>,
    #[serde(skip)]
    allowance: Arc<AtomicU64>,
}

impl Drop for Held {
    fn drop(&mut self) {
        self.allowance.fetch_add(self.bytes.len() as u64, Relaxed);
    }
}

impl Segment {
    /// A segment that can be planned with, but not read.
    #[cfg(test)]
    pub fn imagined(extent: Extent, rows: u32) -> Self {
        Self { extent, rows, place: Place::File(Chunk::new(0, 0, &[])) }
    }

    pub fn is_in_file(&self) -> bool {
        self.chunk().is_some()
    }

    fn chunk(&self) -> Option<Chunk<u64>> {
        if let Place::File(chunk) = self.place { Some(chunk) } else { None }
    }

    fn is_followed_by(&self, next: &Self) -> bool {
        let chunks = self.chunk().zip(next.chunk());
        chunks.is_some_and(|(this, next)| this.pack == next.pack && this.offset + this.length == next.offset)
    }
}

/// A spill file that does not hold what was written to it.
#[derive(Debug, thiserror::Error)]
#[error("a temporary file was damaged; run the build again")]
pub struct DamagedSpill;

/// Keeps segments.
pub struct Spill<'a> {
    workspace: &'a Workspace,
    allowance: Arc<AtomicU64>,
}

impl<'a> Spill<'a> {
    pub fn new(workspace: &'a Workspace, memory: u64) -> Self {
        Self { workspace, allowance: Arc::new(memory.into()) }
    }

    /// Keeps consecutive groups of rows, given by their extents and numbers, as one segment each.
    pub fn keep(&self, mut rows: &[u8], row_length: usize, groups: &[(Extent, u32)]) -> Result<Vec<Segment>> {
        let fits = self.reserve(rows.len() as u64);
        // Random, so that tasks that run twice or on several machines never share a file.
        let (file, mut bytes) =
            (fastrand::u64(..), Vec::with_capacity(if fits { 0 } else { rows.len() / 2 }));
        let segments = groups.iter().map(|&(extent, count)| {
            let own;
            (own, rows) = rows.split_at(count as usize * row_length);
            let place =
                if fits { self.hold(own) } else { Place::File(append(own, row_length, file, &mut bytes)) };
            Segment { extent, rows: count, place }
        });
        let segments = segments.collect();
        if !fits {
            self.workspace.put(&file_name(file), &bytes)?;
        }
        Ok(segments)
    }

    /// Appends the rows of a segment to `rows`.
    pub fn read(&self, segment: &Segment, row_length: usize, rows: &mut Vec<u8>) -> Result<()> {
        let bytes = match &segment.place {
            Place::Memory(held) => &held.bytes,
            Place::File(chunk) => &self.read_run(&[*chunk])?,
        };
        let (start, length) = (rows.len(), segment.rows as usize * row_length);
        if bytes.len() == length {
            rows.extend_from_slice(bytes);
        } else {
            rows.resize(start + length, 0);
            deltas::unpack(bytes, row_length, &mut rows[start..]);
        }
        Ok(())
    }

    /// Brings segments from a bucket into memory, as far as the allowance lasts.
    ///
    /// A request costs far more than a segment's bytes, so those that lie side by side come in one.
    pub fn prefetch(&self, segments: &mut [Segment]) -> Result<()> {
        if self.workspace.local_path().is_some() {
            return Ok(());
        }
        for run in segments.chunk_by_mut(Segment::is_followed_by) {
            let chunks: Vec<_> = run.iter().filter_map(Segment::chunk).collect();
            if chunks.is_empty() || !self.reserve(run_length(&chunks)) {
                continue;
            }
            let bytes = self.read_run(&chunks)?;
            for (segment, piece) in run.iter_mut().zip(pieces(&bytes, &chunks)) {
                segment.place = self.hold(piece);
            }
        }
        Ok(())
    }

    /// Reads and checks chunks that follow each other in one file.
    fn read_run(&self, run: &[Chunk<u64>]) -> Result<Vec<u8>> {
        let start = u64::from(run[0].offset);
        let is_whole =
            |(chunk, piece): (&Chunk<u64>, _)| Chunk::new(chunk.pack, chunk.offset, piece) == *chunk;
        match self.workspace.get_range(&file_name(run[0].pack), start..start + run_length(run)) {
            Ok(bytes) if run.iter().zip(pieces(&bytes, run)).all(is_whole) => Ok(bytes),
            Ok(_) => Err(DamagedSpill.into()),
            Err(error) if self.workspace.local_path().is_some() => Err(error.context(DamagedSpill)),
            Err(error) => Err(error),
        }
    }

    /// Takes a share of the allowance, if that much is left.
    fn reserve(&self, bytes: u64) -> bool {
        self.allowance.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(bytes)).is_ok()
    }

    fn hold(&self, reserved: &[u8]) -> Place {
        Place::Memory(Held { bytes: reserved.to_vec(), allowance: self.allowance.clone() })
    }
}

/// Adds rows to the bytes of a spill file, packed unless that would make them no smaller.
fn append(rows: &[u8], row_length: usize, file: u64, bytes: &mut Vec<u8>) -> Chunk<u64> {
    let start = bytes.len();
    deltas::pack(rows, row_length, bytes);
    if bytes.len() - start >= rows.len() {
        bytes.truncate(start);
        bytes.extend_from_slice(rows);
    }
    Chunk::new(file, start as u32, &bytes[start..])
}

fn run_length(run: &[Chunk<u64>]) -> u64 {
    run.iter().map(|chunk| u64::from(chunk.length)).sum()
}

/// Cuts the bytes of a run into those of its chunks.
fn pieces<'a>(bytes: &'a [u8], run: &'a [Chunk<u64>]) -> impl Iterator<Item = &'a [u8]> {
    run.iter().map(move |chunk| &bytes[(chunk.offset - run[0].offset) as usize..][..chunk.length as usize])
}

fn file_name(number: u64) -> String {
    format!("spill/{number:016x}")
}
