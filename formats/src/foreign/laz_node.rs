//! Nodes that are LAS or LAZ files of their own, as in EPT and Potree 1.

use anyhow::Result;

use super::octree::{MAX_NODE_BYTES, Octree};
use crate::ensure_intact;
use crate::read::las::LasSource;
use crate::read::{Blob, Description, Source};

pub struct LazNode(LasSource);

impl LazNode {
    pub fn open(bytes: &[u8]) -> Result<Self> {
        LasSource::open(&Blob::in_memory("", bytes.into()), bytes).map(Self)
    }

    pub fn description(&self) -> &Description {
        self.0.description()
    }

    /// Its bytes up to its points.
    pub fn head(&self) -> Result<Vec<u8>> {
        Ok(self.0.envelope()?.head)
    }

    /// Its records, moved to the octree's grid if they have another.
    pub fn records(&self, octree: &Octree) -> Result<Vec<u8>> {
        let Description { layout, grid, points_hint, .. } = self.description();
        ensure_intact!(*layout == octree.layout, "its points have other fields than those of the root");
        ensure_intact!(
            points_hint.saturating_mul(layout.length.into()) <= MAX_NODE_BYTES,
            "its {points_hint} points take more than {MAX_NODE_BYTES} bytes, which is the limit"
        );
        let mut records = Vec::new();
        for part in 0..self.0.parts() {
            self.0.read(part, &mut |batch| {
                records.extend_from_slice(batch);
                Ok(())
            })?;
        }
        for record in records.chunks_exact_mut(layout.length.into()).filter(|_| *grid != octree.grid) {
            layout.put_integers(record, octree.grid.integers(grid.world(layout.integers(record))));
        }
        Ok(records)
    }
}
