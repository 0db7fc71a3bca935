//! The bytes of a site, as `docs/format.md` specifies them.
//!
//! The [`Manifest`] points to the first page of each layer's index. Pages describe [nodes](crate::tree::Node) and point to
//! their slices and to further pages. All of these are [`Chunk`]s of immutable packs.
//! Every decoder here takes bytes from an untrusted host: it checks, and returns an [`Error`].

mod chunk;
mod codec;
mod error;
mod index;
mod manifest;
mod no_data;
mod pack_name;
mod slice;
mod sources;
mod wire;

pub use chunk::{Chunk, PackRange};
pub use error::Error;
pub use index::Page;
pub use manifest::{ColumnStatistics, Layer, MANIFEST_PATH, Manifest, Skipped, Statistics};
pub use no_data::{LayerNoData, NoData};
pub use pack_name::PackName;
pub use slice::{MAX_SLICE_POINTS, SliceEncoder, decode_cold, decode_hot, is_hot};
pub use sources::{SourceDirectory, SourceEntry, SourcePage};

pub use crate::tree::Summary;

/// The format version that this code writes, and the newest that it reads.
pub const VERSION: u64 = 1;
