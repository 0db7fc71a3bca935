//! An input file, wherever it is kept.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use sha2::{Digest, Sha256};

use super::{ReadOptions, remote, text};
use crate::store::{self, Stat};

/// Positioned reads of one file. Readers ask for about a megabyte at a time, from many threads.
pub(super) trait ReadAt: Send + Sync {
    /// Fills `buffer` with the bytes from `offset` on, which lie within the file.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()>;
}

/// A file that may hold points. It is cheap to clone, and holds no handle between reads.
/// Its `Display` is its address without passwords and signatures.
#[derive(Clone)]
pub struct Input {
    /// The file's name without its folder.
    pub name: String,
    /// Where the file is, in a form that [`Input::at`] opens from any working directory.
    pub address: String,
    /// Bytes in the file.
    pub size: u64,
    /// Changes when the file does: its time of modification, or its entity tag.
    pub(crate) stamp: String,
    pub(super) bytes: Arc<dyn ReadAt>,
    /// Whether a search of a folder came upon it, and no one named it.
    pub(super) was_searched: bool,
}

impl std::fmt::Display for Input {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&store::without_secrets(&self.address))
    }
}

impl Input {
    /// The file at an address.
    pub fn at(address: &str) -> Result<Self> {
        if store::is_url(address) { remote::file(address) } else { Self::local(Path::new(address)) }
    }

    /// The file at a path.
    pub fn local(path: &Path) -> Result<Self> {
        let cannot = || format!("cannot read {}", path.display());
        let metadata = path.metadata().with_context(cannot)?;
        ensure!(metadata.is_file(), "{}: it is not a regular file; save it as one first", cannot());
        let Stat { size, version: stamp } = Stat::from(&metadata);
        let path = std::path::absolute(path).with_context(cannot)?;
        Ok(Self {
            name: path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            address: path.display().to_string(),
            size,
            stamp,
            bytes: Arc::new(LocalFile(path)),
            was_searched: false,
        })
    }

    /// A file that exists only in memory.
    pub fn in_memory(name: &str, bytes: Vec<u8>) -> Self {
        let (size, bytes) = (bytes.len() as u64, Arc::new(bytes));
        Self {
            name: name.into(),
            address: name.into(),
            size,
            stamp: String::new(),
            bytes,
            was_searched: false,
        }
    }

    /// Folders of tiles also hold read-mes and indexes, with the extensions of point files.
    pub(crate) fn is_meant(&self, options: &ReadOptions) -> Result<bool> {
        if !self.was_searched || !matches!(&*extension(&self.name), "csv" | "txt") {
            return Ok(true);
        }
        text::has_points(self, options.columns.is_some()).with_context(|| format!("cannot read {self}"))
    }

    /// The bytes of a range, less what lies beyond the end of the file.
    pub(crate) fn read(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let mut bytes = vec![0; range.end.min(self.size).saturating_sub(range.start).try_into()?];
        if !bytes.is_empty() {
            self.bytes.read_at(range.start, &mut bytes)?;
        }
        Ok(bytes)
    }

    /// 32 hexadecimal digits that a copy of the file shares, whatever its name, place and date.
    ///
    /// They cover all of a small file, and the size, both ends and 14 pieces between of a large one. Any change
    /// to a LAZ file moves its later bytes or its chunk table; a few edited records in a large LAS file can slip through.
    pub(crate) fn fingerprint(&self) -> Result<String> {
        const PIECES: u64 = 16;
        const PIECE: u64 = 64 << 10;
        let read = |range| self.read(range).with_context(|| format!("cannot read {self}"));
        let mut hash = Sha256::new_with_prefix(self.size.to_le_bytes());
        if self.size <= 4 * PIECES * PIECE {
            hash.update(read(0..self.size)?);
        } else {
            for piece in 0..PIECES {
                let start = (self.size - PIECE) * piece / (PIECES - 1);
                hash.update(read(start..start + PIECE)?);
            }
        }
        Ok(hash.finalize()[..16].iter().map(|byte| format!("{byte:02x}")).collect())
    }
}

/// What follows the last dot of a file name, in lower case.
pub(super) fn extension(name: &str) -> String {
    name.rsplit_once('.').map(|(_, extension)| extension.to_ascii_lowercase()).unwrap_or_default()
}

struct LocalFile(PathBuf);

impl ReadAt for LocalFile {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let mut file = File::open(&self.0)?;
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(buffer).with_context(|| format!("cannot read {} bytes at {offset}", buffer.len()))
    }
}

impl ReadAt for Vec<u8> {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        Ok(self.get(offset as usize..).unwrap_or_default().read_exact(buffer)?)
    }
}
