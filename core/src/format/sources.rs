//! The paged table of the files that a layer was built from: all that giving one back needs.

use serde::{Deserialize, Serialize};

use super::{Chunk, Error, wire};
use crate::points::ColourDepth;
use crate::record::Layout;
use crate::space::{Bounds, Grid};

/// One input file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SourceEntry {
    /// What the runs of slices call it. Ids rise through the table, with gaps where a source was removed.
    pub id: u32,
    /// The file's name. If it shares that with another source of the layer, some folders may precede it: `a/t.las`.
    pub name: String,
    /// Its format in words, such as `LAZ 1.4, point format 8`.
    pub format: String,
    /// Recognises the same file when it is offered again.
    pub fingerprint: String,
    /// How many of its points the layer has.
    pub points: u64,
    /// Their tight box.
    pub bounds: Bounds,
    /// The number of them in each class that has any.
    pub classes: Vec<(u8, u64)>,
    /// What their integers mean.
    pub grid: Grid,
    /// What their colours mean.
    pub colour: ColourDepth,
    /// The shape of its records.
    pub layout: Layout,
    /// For each field of `layout`, the index of the layer's column that holds it; `None` if it was dropped.
    pub columns: Vec<Option<u16>>,
    /// The bytes before its points, in order: for LAS, the header and the VLRs.
    pub head: Vec<Chunk>,
    /// The bytes after its points, in order: for LAS, waveform data and the EVLRs.
    pub tail: Vec<Chunk>,
}

/// Some consecutive entries of the table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SourcePage(pub Vec<SourceEntry>);

/// The pages of the table, each with the id of its first entry.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SourceDirectory(pub Vec<(u32, Chunk)>);

impl SourcePage {
    /// The page's bytes.
    pub fn encode(&self) -> Vec<u8> {
        wire::encode(self)
    }

    /// The page at `chunk`, checked so that each field lies within its record.
    pub fn decode(chunk: &Chunk, bytes: &[u8]) -> Result<Self, Error> {
        let mut page: Self = wire::decode(chunk, bytes)?;
        for part in page.0.iter_mut().flat_map(|entry| entry.head.iter_mut().chain(&mut entry.tail)) {
            *part = part.resolved(chunk.pack);
        }
        match page.0.iter().find(|it| !it.layout.is_sound() || it.columns.len() != it.layout.fields.len()) {
            Some(entry) => {
                Err(chunk.malformed(format!("the fields of {:?} do not fit its records", entry.name)))
            }
            None => Ok(page),
        }
    }
}

impl SourceDirectory {
    /// The directory's bytes.
    pub fn encode(&self) -> Vec<u8> {
        wire::encode(self)
    }

    /// The pages, in order.
    pub fn pages(&self) -> Vec<Chunk> {
        self.0.iter().map(|(_, page)| *page).collect()
    }

    /// The directory at `chunk`.
    pub fn decode(chunk: &Chunk, bytes: &[u8]) -> Result<Self, Error> {
        let Self(pages) = wire::decode(chunk, bytes)?;
        Ok(Self(pages.into_iter().map(|(first, page)| (first, page.resolved(chunk.pack))).collect()))
    }
}
