//! A clod site as a dataset.

use std::sync::Arc;

use super::{Dataset, SliceRead, Sources};
use crate::fetch::{ByteRange, FileId, Part};
use crate::format::{self, Layer, Manifest, PackName, Page, is_hot};
use crate::points::Points;
use crate::tree::{Cold, Node, Slice, Summary};

struct Site(Arc<Manifest>);

/// The site with that manifest.
pub fn site(manifest: Manifest) -> Arc<dyn Dataset> {
    Arc::new(Site(manifest.into()))
}

impl Dataset for Site {
    fn manifest(&self) -> &Arc<Manifest> {
        &self.0
    }

    fn path(&self, file: FileId) -> String {
        PackName(file.0).path()
    }

    fn root(&self, layer: &Layer) -> Part {
        layer.index.into()
    }

    fn decode_page(&self, _link: &Summary, page: &Part, bytes: &[u8]) -> Result<Vec<Node>, String> {
        Page::decode(PackName(page.file.0), bytes)
    }

    fn counts_subtrees(&self) -> bool {
        true
    }

    fn decode_hot(&self, layer: &Layer, read: &SliceRead, bytes: &[u8]) -> Result<Points, String> {
        Ok(format::decode_hot(bytes, read.points as usize, &layer.columns, self.0.units)?)
    }

    fn cold_column(&self, layer: &Layer, slice: &Slice, column: usize) -> Option<Cold> {
        let place = || layer.columns[..column].iter().filter(|column| !is_hot(column)).count();
        // A slice may be older than a column that an append brought.
        (!is_hot(&layer.columns[column]))
            .then(|| slice.cold.get(place()).cloned().unwrap_or(Cold::Constant(0)))
    }

    fn decode_cold(&self, _column: usize, points: usize, bytes: &[u8]) -> Result<Vec<u64>, String> {
        Ok(format::decode_cold(bytes, points)?)
    }

    fn opening(&self, layer: &Layer) -> Option<ByteRange> {
        Some(layer.opening.into())
    }

    fn sources(&self, layer: &Layer) -> Sources {
        Sources::Table(layer.sources)
    }
}
