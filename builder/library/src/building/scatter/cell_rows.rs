//! All the rows of a cell, as a list of segments.
//!
//! Splitting them mostly just deals the segments out; only those that straddle a border are read and
//! partitioned again. The outcome depends on the rows alone, never on how they were segmented.

use std::collections::BTreeMap;

use anyhow::Result;
use clod_core::cell::Cell;
use serde::{Deserialize, Serialize};

use super::{Cut, Extent, Partitioner, Segment, Spill};
use crate::building::schema::Schema;

/// Straddling segments are partitioned again in batches of about this many bytes.
const BATCH_BYTES: usize = 4 << 20;

#[derive(Default, Serialize, Deserialize)]
pub struct CellRows(pub Vec<Segment>);

impl CellRows {
    /// Partitions some rows, and keeps them.
    pub fn of(rows: &[u8], cut: Cut, level: u8, schema: &Schema, spill: &Spill) -> Result<Self> {
        if rows.is_empty() {
            return Ok(Self::default());
        }
        let mut sorted = Vec::new();
        let groups = Partitioner::default().partition(schema, rows, cut, level, &mut sorted);
        spill.keep(&sorted, schema.row_length(), &groups).map(Self)
    }

    pub fn count(&self) -> u64 {
        self.0.iter().map(|segment| u64::from(segment.rows)).sum()
    }

    pub fn extent(&self) -> Extent {
        self.0.iter().fold(Extent::EMPTY, |extent, segment| extent.union(segment.extent))
    }

    pub fn append(&mut self, mut other: Self) {
        self.0.append(&mut other.0);
    }

    pub fn read(self, schema: &Schema, spill: &Spill) -> Result<Vec<u8>> {
        let mut rows = Vec::with_capacity(self.count() as usize * schema.row_length());
        for segment in self.0 {
            spill.read(&segment, schema.row_length(), &mut rows)?;
        }
        Ok(rows)
    }

    /// Deals the rows out to the cells of a level. A cut by height is for rows in one square of that level.
    pub fn split(self, cut: Cut, level: u8, schema: &Schema, spill: &Spill) -> Result<BTreeMap<Cell, Self>> {
        let mut cells = BTreeMap::<Cell, Self>::new();
        let mut waiting = std::collections::VecDeque::from(self.0);
        let mut straddling = Vec::new();
        while let Some(segment) = waiting.pop_front() {
            let cell = cut.cell(segment.extent.min, level);
            if cell == cut.cell(segment.extent.max, level) {
                cells.entry(cell).or_default().0.push(segment);
            } else {
                spill.read(&segment, schema.row_length(), &mut straddling)?;
            }
            if straddling.len() >= BATCH_BYTES || waiting.is_empty() {
                waiting.extend(Self::of(&straddling, cut, level, schema, spill)?.0);
                straddling.clear();
            }
        }
        Ok(cells)
    }
}

/// Whether rows in one square of a level are taller than it is wide.
pub fn is_tall(extent: Extent, level: u8) -> bool {
    extent.size()[2] >> Cell::side_bits(level) > 0
}
