//! What can be wrong with the bytes of a dataset.

use super::{PackName, VERSION};
use crate::fetch::Damage;

/// Why bytes could not be read as part of a site or another dataset.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message names its fields")]
pub enum Error {
    #[error("it is not a clod manifest: {0}")]
    NotAManifest(String),
    #[error("the site has format version {0}, but this clod reads up to version {VERSION}: use a newer clod")]
    NewerVersion(u64),
    #[error("{} {}", pack.path(), Damage::Length { offset: *offset, expected: *expected, found: *found })]
    Length { pack: PackName, offset: u64, expected: u32, found: usize },
    #[error("{} {}", pack.path(), Damage::Checksum { offset: *offset, length: *length })]
    Checksum { pack: PackName, offset: u64, length: u32 },
    #[error("{} {}", pack.path(), Damage::Malformed { offset: *offset, cause: cause.clone() })]
    Malformed { pack: PackName, offset: u64, cause: String },
    /// Any of the three above, for a part of any dataset.
    #[error("{path} {damage}")]
    Part { path: String, damage: Damage },
}
