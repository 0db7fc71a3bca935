//! Addresses of bytes in the files of a dataset.

use std::hash::{Hash, Hasher};
use std::ops::Range;

use serde::{Deserialize, Serialize};

/// A file, in its dataset's own terms: a pack's hash, an octree key or just a number. The dataset knows its path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct FileId(pub [u8; 16]);

impl From<u128> for FileId {
    fn from(number: u128) -> Self {
        Self(number.to_be_bytes())
    }
}

impl From<FileId> for u128 {
    fn from(file: FileId) -> Self {
        Self::from_be_bytes(file.0)
    }
}

/// Bytes of a file that are checked and decoded as one: a page of an index, some points, or a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Part {
    /// The file.
    pub file: FileId,
    /// The first byte.
    pub offset: u64,
    /// The number of bytes. `None` stands for a whole file of unknown length.
    pub length: Option<u32>,
    /// Their CRC-32, if the format has one.
    pub checksum: Option<u32>,
}

/// The viewer looks up thousands of parts in a frame, and where one starts tells it from the others.
impl Hash for Part {
    #[inline]
    fn hash<S: Hasher>(&self, state: &mut S) {
        state.write_u128(u128::from_le_bytes(self.file.0));
        state.write_u64(self.offset);
    }
}

impl Part {
    /// Some bytes of a file.
    pub fn new(file: FileId, offset: u64, length: u32) -> Self {
        Self { file, offset, length: Some(length), checksum: None }
    }

    /// All of a file.
    pub fn whole(file: FileId) -> Self {
        Self { file, offset: 0, length: None, checksum: None }
    }

    /// Whether it needs no request, as a page that its dataset makes up.
    pub fn is_empty(&self) -> bool {
        self.length == Some(0)
    }

    /// Where it lies.
    pub fn range(&self) -> ByteRange {
        let end =
            self.length.map_or(ByteRange::END_OF_FILE, |length| self.offset.saturating_add(length.into()));
        ByteRange { file: self.file, start: self.offset, end }
    }

    /// Checks that `bytes` are this part, as far as its length and checksum can tell.
    pub fn verify(&self, bytes: &[u8]) -> Result<(), Damage> {
        let (offset, found) = (self.offset, bytes.len());
        match (self.length, self.checksum) {
            (Some(expected), _) if found != expected as usize => {
                Err(Damage::Length { offset, expected, found })
            }
            (_, Some(checksum)) if crc32fast::hash(bytes) != checksum => {
                Err(Damage::Checksum { offset, length: found as u32 })
            }
            _ => Ok(()),
        }
    }
}

/// What is wrong with a part. It prints as the rest of a sentence that starts with the file's path.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message names its fields")]
pub enum Damage {
    #[error("is cut short: {expected} bytes from byte {offset} are needed, but {found} arrived")]
    Length { offset: u64, expected: u32, found: usize },
    #[error("is damaged: the {length} bytes from byte {offset} fail their checksum")]
    Checksum { offset: u64, length: u32 },
    #[error("is malformed at byte {offset}: {cause}")]
    Malformed { offset: u64, cause: String },
}

/// Bytes `start..end` of a file: what one request asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ByteRange {
    /// The file.
    pub file: FileId,
    /// The first byte.
    pub start: u64,
    /// The byte after the last, or [`END_OF_FILE`](Self::END_OF_FILE).
    pub end: u64,
}

impl ByteRange {
    /// The end of a [whole](Part::whole) file.
    pub const END_OF_FILE: u64 = u64::MAX;

    /// Whether all of another range lies in this one.
    pub fn covers(&self, other: &Self) -> bool {
        self.file == other.file && self.start <= other.start && other.end <= self.end
    }

    /// Where a part lies among the first `received` bytes of this range; `None` if it is not all there.
    pub(super) fn span_of(&self, part: &Part, received: usize) -> Option<Range<usize>> {
        let start = self.covers(&part.range()).then(|| usize::try_from(part.offset - self.start))?.ok()?;
        let end = part.length.map_or(Some(received), |length| start.checked_add(length as usize))?;
        (start <= end && end <= received).then_some(start..end)
    }

    /// The bytes of a part within `bytes`, which are those of this range; `None` if they are not all there.
    pub fn cut<'a>(&self, bytes: &'a [u8], part: &Part) -> Option<&'a [u8]> {
        self.span_of(part, bytes.len()).map(|span| &bytes[span])
    }
}

/// A [`ByteRange`] as a host reads it, knowing nothing of datasets.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileRange {
    /// The file's path, from the dataset's own address.
    pub path: String,
    /// The bytes, or `None` for the whole file.
    pub bytes: Option<Range<u64>>,
}

/// Bytes that were read to open a dataset, and need not be read again.
#[derive(Debug, Default)]
pub struct Kept(pub Vec<(FileRange, Vec<u8>)>);

impl Kept {
    /// The bytes of that very range.
    pub fn get(&self, range: &FileRange) -> Option<Vec<u8>> {
        self.0.iter().find(|(kept, _)| kept == range).map(|(_, bytes)| bytes.clone())
    }
}
