//! The bytes of a file, wherever they are.

use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;

/// Positioned reads of one file. Readers ask for about a megabyte at a time, from many threads.
pub trait ReadAt: Send + Sync {
    /// Fills `buffer` with the bytes from `offset` on, which lie within the file. It fails with [`Changed`]
    /// rather than give bytes of another state of the file.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()>;

    /// Fails with [`Changed`] unless the file is as it was.
    fn check_unchanged(&self) -> Result<()> {
        Ok(())
    }
}

/// Bytes that grow at their end, for what is decompressed as a whole and then read in any order.
pub trait Appendable: ReadAt {
    /// Adds the next bytes.
    fn append(&mut self, piece: &[u8]) -> Result<()>;
}

/// An input is no longer what a build first found.
#[derive(Debug, thiserror::Error)]
#[error("it has changed since the build began; start again once nothing writes to it")]
pub struct Changed;

/// A file to read. It is cheap to clone.
#[derive(Clone)]
pub struct Blob {
    /// Its name without its folder.
    pub name: String,
    /// Its length.
    pub size: u64,
    /// Its content.
    pub bytes: Arc<dyn ReadAt>,
    /// Makes a place for what is compressed in it.
    pub new_temp_file: Arc<dyn Fn() -> Box<dyn Appendable> + Send + Sync>,
}

impl Blob {
    /// A file that is in memory, and is decompressed there.
    pub fn in_memory(name: &str, bytes: Vec<u8>) -> Self {
        let new_temp_file = Arc::new(|| Box::new(Vec::new()) as _);
        Self { name: name.into(), size: bytes.len() as u64, bytes: Arc::new(bytes), new_temp_file }
    }

    /// The bytes of a range, less what lies beyond the end of the file.
    pub fn read(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let mut bytes = vec![0; range.end.min(self.size).saturating_sub(range.start).try_into()?];
        if !bytes.is_empty() {
            self.bytes.read_at(range.start, &mut bytes)?;
        }
        Ok(bytes)
    }
}

/// What follows the last dot of a file name, in lower case.
pub fn extension(name: &str) -> String {
    name.rsplit_once('.').map(|(_, extension)| extension.to_ascii_lowercase()).unwrap_or_default()
}

impl ReadAt for Vec<u8> {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        Ok(self.get(offset as usize..).unwrap_or_default().read_exact(buffer)?)
    }
}

impl Appendable for Vec<u8> {
    fn append(&mut self, piece: &[u8]) -> Result<()> {
        self.extend_from_slice(piece);
        Ok(())
    }
}
