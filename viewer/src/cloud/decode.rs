//! The decoding of one slice, as plain data that a worker can be sent.

use clod_core::dataset::{Dataset, SliceRead};
use serde::{Deserialize, Serialize};

use crate::failure::Failure;
use crate::splats::{Decoded, ExtraColumns};

#[derive(Clone, Serialize, Deserialize)]
pub struct PartBytes(#[serde(with = "crate::plain_bytes")] pub Vec<u8>);

#[derive(Clone, Serialize, Deserialize)]
pub struct DecodeJob {
    pub layer: usize,
    pub read: SliceRead,
    /// One for each part of the read.
    pub parts: Vec<PartBytes>,
    pub extras: ExtraColumns,
}

impl DecodeJob {
    pub fn run(&self, dataset: &(dyn Dataset + 'static)) -> Result<Decoded, Failure> {
        let manifest = dataset.manifest();
        let (layer, bytes): (_, Vec<_>) =
            (&manifest.layers[self.layer], self.parts.iter().map(|it| &*it.0).collect());
        Ok(Decoded::new(&dataset.decode(layer, &self.read, &bytes)?, layer, manifest, self.extras.clone()))
    }
}
