//! Where rows wait: in memory while the allowance lasts, and in the workspace after that.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::Result;
use clod_core::format::Chunk;
use serde::{Deserialize, Serialize};

use super::Extent;
use crate::build::workspace::Workspace;

/// Rows that lie close together, kept as one.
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
        matches!(self.place, Place::File(_))
    }
}

/// A spill file that does not hold what was written to it.
#[derive(Debug, thiserror::Error)]
#[error("a temporary file was damaged; run the build again")]
pub struct SpoiledSpill;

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
    pub fn keep(&self, rows: &[u8], row_length: usize, groups: &[(Extent, u32)]) -> Result<Vec<Segment>> {
        let fits =
            self.allowance.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(rows.len() as u64)).is_ok();
        // Random, so that tasks that run twice or on several machines never share a file.
        let file = fastrand::u64(..);
        if !fits {
            self.workspace.put(&file_name(file), rows)?;
        }
        let mut offset = 0;
        let segments = groups.iter().map(|&(extent, count)| {
            let bytes = &rows[offset..][..count as usize * row_length];
            let place = if fits {
                Place::Memory(Held { bytes: bytes.to_vec(), allowance: self.allowance.clone() })
            } else {
                Place::File(Chunk::new(file, offset as u32, bytes))
            };
            offset += bytes.len();
            Segment { extent, rows: count, place }
        });
        Ok(segments.collect())
    }

    pub fn read<'s>(&self, segment: &'s Segment) -> Result<Cow<'s, [u8]>> {
        match &segment.place {
            Place::Memory(held) => Ok(Cow::Borrowed(&held.bytes)),
            Place::File(chunk) => {
                let start = u64::from(chunk.offset);
                match self.workspace.get_range(&file_name(chunk.pack), start..start + u64::from(chunk.length))
                {
                    Ok(bytes) if Chunk::new(chunk.pack, chunk.offset, &bytes) == *chunk => {
                        Ok(Cow::Owned(bytes))
                    }
                    Ok(_) => Err(SpoiledSpill.into()),
                    Err(error) if self.workspace.local_path().is_some() => Err(error.context(SpoiledSpill)),
                    Err(error) => Err(error),
                }
            }
        }
    }
}

fn file_name(number: u64) -> String {
    format!("spill/{number:016x}")
}
