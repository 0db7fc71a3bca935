//! Addresses of bytes in packs, as a site stores them.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Error, PackName};
use crate::fetch::{ByteRange, FileId, Part};

/// Bytes in a pack that are checked and decoded as one. Within a page, `P` is an index into its packs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Chunk<P = PackName> {
    /// The pack.
    pub pack: P,
    /// The first byte.
    pub offset: u32,
    /// The number of bytes.
    pub length: u32,
    /// Their CRC-32.
    pub checksum: u32,
}

impl<P> Chunk<P> {
    /// The address of `bytes`, lying at `offset` of a pack.
    pub fn new(pack: P, offset: u32, bytes: &[u8]) -> Self {
        Self { pack, offset, length: bytes.len() as u32, checksum: crc32fast::hash(bytes) }
    }

    /// The same bytes, with their pack named another way.
    pub fn in_pack<Q>(&self, pack: Q) -> Chunk<Q> {
        Chunk { pack, offset: self.offset, length: self.length, checksum: self.checksum }
    }
}

impl Chunk {
    /// The chunk that a part of a site was made from. `None` for a part of another dataset that no chunk can express.
    pub fn of_part(part: Part) -> Option<Self> {
        let offset = part.offset.try_into().ok()?;
        Some(Self { pack: PackName(part.file.0), offset, length: part.length?, checksum: part.checksum? })
    }

    /// Where the chunk lies.
    pub fn range(&self) -> PackRange {
        let start = u64::from(self.offset);
        PackRange { pack: self.pack, start, end: start + u64::from(self.length) }
    }

    /// Checks that `bytes` are this chunk.
    pub fn verify(&self, bytes: &[u8]) -> Result<(), Error> {
        let Self { pack, length, .. } = *self;
        let offset = self.offset.into();
        if bytes.len() != length as usize {
            return Err(Error::Length { pack, offset, expected: length, found: bytes.len() });
        }
        if crc32fast::hash(bytes) != self.checksum {
            return Err(Error::Checksum { pack, offset, length });
        }
        Ok(())
    }

    /// The address of this chunk, given the pack of the page that refers to it.
    pub(super) fn resolved(self, page: PackName) -> Self {
        if self.pack == PackName::SAME { self.in_pack(page) } else { self }
    }

    pub(super) fn malformed(&self, cause: impl fmt::Display) -> Error {
        Error::Malformed { pack: self.pack, offset: self.offset.into(), cause: cause.to_string() }
    }
}

/// Bytes `start..end` of a pack: what one range request asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct PackRange {
    /// The pack.
    pub pack: PackName,
    /// The first byte.
    pub start: u64,
    /// The byte after the last.
    pub end: u64,
}

impl PackRange {
    /// The bytes of `chunk` within `bytes`, which are those of this range; `None` if they are not all there.
    pub fn cut<'a>(&self, bytes: &'a [u8], chunk: &Chunk) -> Option<&'a [u8]> {
        ByteRange::from(*self).cut(bytes, &Part::from(*chunk))
    }
}

impl From<Chunk> for Part {
    fn from(chunk: Chunk) -> Self {
        Self {
            checksum: Some(chunk.checksum),
            ..Self::new(FileId(chunk.pack.0), chunk.offset.into(), chunk.length)
        }
    }
}

impl From<PackRange> for ByteRange {
    fn from(PackRange { pack, start, end }: PackRange) -> Self {
        Self { file: FileId(pack.0), start, end }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chunk(pack: u8, offset: u32, length: usize) -> Chunk {
        Chunk::new(PackName([pack; 16]), offset, &vec![7; length])
    }

    #[test]
    fn short_and_changed_bytes_are_told_apart() {
        let chunk = chunk(1, 0, 3);
        assert_eq!(chunk.verify(&[7; 3]), Ok(()));
        assert!(matches!(chunk.verify(&[7; 2]), Err(Error::Length { found: 2, .. })));
        assert!(matches!(chunk.verify(&[7, 7, 8]), Err(Error::Checksum { .. })));
    }
}
