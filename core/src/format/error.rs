//! What can be wrong with the bytes of a site.

use super::{PackName, VERSION};

/// Why bytes could not be read as part of a site.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message names its fields")]
pub enum Error {
    #[error("it is not a clod manifest: {0}")]
    NotAManifest(String),
    #[error("the site has format version {0}, but this clod reads up to version {VERSION}: use a newer clod")]
    NewerVersion(u64),
    #[error("{} is cut short: {expected} bytes from byte {offset} are needed, but {found} arrived", pack.path())]
    Length { pack: PackName, offset: u64, expected: u32, found: usize },
    #[error("{} is damaged: the {length} bytes from byte {offset} fail their checksum", pack.path())]
    Checksum { pack: PackName, offset: u64, length: u32 },
    #[error("{} is malformed at byte {offset}: {cause}", pack.path())]
    Malformed { pack: PackName, offset: u64, cause: String },
}
