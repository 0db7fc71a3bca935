//! How a dataset's bytes are addressed and asked for. The reading itself is left to the caller.

pub mod http;
mod merge;
mod part;
mod patchwork;

pub use merge::{Bytes, Request, merge_requests, read_parts};
pub use part::{ByteRange, Damage, FileId, FileRange, Kept, Part};
pub use patchwork::Patchwork;
