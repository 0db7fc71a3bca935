//! The placed and coloured points of some drawings, waiting in a temporary file.

use std::collections::BTreeMap;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use clod_core::space::Rect;

use crate::write::TempFile;

/// Two coordinates and three channels.
const MARK_BYTES: usize = 19;

/// The marks of one batch, by drawing.
pub struct Marked {
    layer: usize,
    drawings: BTreeMap<usize, (Rect, Vec<u8>)>,
}

impl Marked {
    pub(super) fn of_layer(layer: usize) -> Self {
        Self { layer, drawings: BTreeMap::new() }
    }

    pub(super) fn add(&mut self, drawing: usize, at: [f64; 2], colour: [u8; 3]) {
        let (extent, bytes) = self.drawings.entry(drawing).or_insert((Rect::EMPTY, Vec::new()));
        *extent = extent.union(&Rect { min: at, max: at });
        bytes.extend_from_slice(at.map(f64::to_le_bytes).as_flattened());
        bytes.extend_from_slice(&colour);
    }

    /// The number of marks.
    pub fn count(&self) -> u64 {
        self.drawings.values().map(|(_, bytes)| (bytes.len() / MARK_BYTES) as u64).sum()
    }
}

/// Marks of one layer that follow each other in the file. They came in one batch, so they lie close together.
#[derive(Clone)]
struct Run {
    layer: usize,
    extent: Rect,
    bytes: Range<u64>,
}

/// The marks of one drawing.
#[derive(Clone)]
pub(super) struct Sheet {
    pub points: u64,
    pub extent: Rect,
    runs: Vec<Run>,
}

pub(super) struct Marks {
    file: Box<dyn TempFile>,
    end: u64,
    pub sheets: Vec<Sheet>,
}

impl Marks {
    pub fn new(file: Box<dyn TempFile>, drawings: usize) -> Self {
        Self {
            file,
            end: 0,
            sheets: vec![Sheet { points: 0, extent: Rect::EMPTY, runs: Vec::new() }; drawings],
        }
    }

    pub fn total(&self) -> u64 {
        self.end / MARK_BYTES as u64
    }

    /// Returns the drawings that grew. All marks must be added before any is read.
    pub fn add(&mut self, Marked { layer, drawings }: Marked) -> io::Result<Vec<usize>> {
        for (&drawing, (extent, bytes)) in &drawings {
            self.file.write_all(bytes)?;
            let (sheet, start) = (&mut self.sheets[drawing], self.end);
            self.end += bytes.len() as u64;
            sheet.points += (bytes.len() / MARK_BYTES) as u64;
            sheet.extent = sheet.extent.union(extent);
            sheet.runs.push(Run { layer, extent: *extent, bytes: start..self.end });
        }
        Ok(drawings.into_keys().collect())
    }

    /// Passes on the layer, place and colour of a drawing's marks: all that lie in an area, and some others.
    pub fn each(
        &mut self,
        drawing: usize,
        area: &Rect,
        mut take: impl FnMut(usize, [f64; 2], [u8; 3]) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut bytes = Vec::new();
        for run in self.sheets[drawing].runs.iter().filter(|run| run.extent.meets(area)) {
            bytes.resize((run.bytes.end - run.bytes.start) as usize, 0);
            self.file.seek(SeekFrom::Start(run.bytes.start))?;
            self.file.read_exact(&mut bytes)?;
            for mark in bytes.as_chunks::<MARK_BYTES>().0 {
                let (at, colour) = mark.as_chunks();
                take(run.layer, [at[0], at[1]].map(f64::from_le_bytes), [colour[0], colour[1], colour[2]])?;
            }
        }
        Ok(())
    }
}
