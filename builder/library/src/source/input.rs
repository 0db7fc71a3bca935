//! An input file, wherever it is kept.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use clod_formats::read::{Blob, Changed, ReadAt};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::search_filter::PassedOver;
use super::spool::{Spool, Unpacked};
use super::stamp::Stamp;
use crate::site::FIRST_FILES;
use crate::store;

/// Of a larger file, a fingerprint sees only pieces.
pub(super) const LARGEST_SEEN_WHOLE: u64 = 4 << 20;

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
    /// The state of the file at `address`.
    pub(crate) stamp: Stamp,
    /// If the file at `address` is an archive: the way to this one, through any archives within that.
    pub(crate) inside: Vec<Member>,
    pub(super) bytes: Arc<dyn ReadAt>,
    /// Where what is compressed in it gets unpacked.
    pub(super) spool: Spool,
    /// Whether a search of a folder or an archive came upon it, and no one named it.
    pub(super) was_searched: bool,
    /// On the first input of a search: the files that it did not take.
    pub(super) passed_over: PassedOver,
    /// Of a zip: the paths and patterns that were named in it. With none, all of it is meant.
    pub(super) chosen: Vec<String>,
    /// The `.prj` file of the same name beside it.
    pub(super) prj: Option<String>,
}

/// The place of a file in an archive.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Member {
    pub index: usize,
    /// Empty for the one file in a gzip.
    pub path: String,
}

impl Member {
    /// The name without its folder.
    pub fn name(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default()
    }
}

impl std::fmt::Display for Input {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&shown(&self.address, &self.inside))
    }
}

/// An address for messages, in which an archive reads like a folder.
pub(crate) fn shown(address: &str, inside: &[Member]) -> String {
    let paths = inside.iter().map(|member| &member.path).filter(|path| !path.is_empty());
    paths.fold(store::without_secrets(address), |address, path| format!("{address}/{path}"))
}

/// The first files of all EPT and Potree datasets have the same names, so those go by their folder's.
fn dataset_name(name: &str, address: &str) -> Option<String> {
    let address = store::without_secrets(address);
    let mut names = address.rsplit(std::path::is_separator);
    let folder = names.next().filter(|last| *last == name && FIRST_FILES.contains(last)).and(names.next())?;
    Some(format!("{folder}.{}", if name == "ept.json" { "ept" } else { "potree" }))
}

impl Input {
    pub(super) fn new(name: &str, address: &str, stamp: Stamp, bytes: impl ReadAt + 'static) -> Self {
        Self {
            name: dataset_name(name, address).unwrap_or_else(|| name.into()),
            address: address.into(),
            size: stamp.size,
            stamp,
            inside: Vec::new(),
            bytes: Arc::new(bytes),
            spool: Spool::default(),
            was_searched: false,
            passed_over: PassedOver::default(),
            chosen: Vec::new(),
            prj: None,
        }
    }

    /// The file at a path.
    pub fn local(path: &Path) -> Result<Self> {
        let cannot = || format!("cannot read {}", path.display());
        let metadata = path.metadata().with_context(cannot)?;
        ensure!(metadata.is_file(), "{}: it is not a regular file; save it as one first", cannot());
        let (path, stamp) = (std::path::absolute(path).with_context(cannot)?, Stamp::from(&metadata));
        let file = LocalFile { path: path.clone(), stamp: stamp.clone() };
        Ok(Self::new(
            &path.file_name().unwrap_or_default().to_string_lossy(),
            &path.to_string_lossy(),
            stamp,
            file,
        ))
    }

    /// A file that exists only in memory.
    pub fn in_memory(name: &str, bytes: Vec<u8>) -> Self {
        Self { size: bytes.len() as u64, ..Self::new(name, name, Stamp::default(), bytes) }
    }

    /// The same file, which unpacks into `spool`.
    pub(crate) fn with_spool(self, spool: &Spool) -> Self {
        Self { spool: spool.clone(), ..self }
    }

    /// Its bytes, for a reader.
    pub(crate) fn blob(&self) -> Blob {
        let spool = self.spool.clone();
        let new_temp_file = Arc::new(move || Box::new(Unpacked::new(&spool)) as _);
        Blob { name: self.name.clone(), size: self.size, bytes: self.bytes.clone(), new_temp_file }
    }

    /// Fails unless the file is as it was when it was found.
    pub(crate) fn check_unchanged(&self) -> Result<()> {
        self.bytes.check_unchanged().with_context(|| self.to_string())
    }

    /// 32 hexadecimal digits that a copy of the file shares, whatever its name, place and date.
    pub(crate) fn fingerprint(&self) -> Result<String> {
        fingerprint(&*self.bytes, self.size).with_context(|| format!("cannot read {self}"))
    }
}

/// A hash of all of a small file, and of the size, both ends and 14 pieces between of a large one. Any change to a
/// LAZ file moves its later bytes or its chunk table; a few edited records in a large LAS file can slip through.
pub(super) fn fingerprint(file: &dyn ReadAt, size: u64) -> Result<String> {
    const PIECES: u64 = 16;
    const PIECE: u64 = 64 << 10;
    let (pieces, length) = if size <= LARGEST_SEEN_WHOLE { (1, size) } else { (PIECES, PIECE) };
    let (mut hash, mut bytes) = (Sha256::new_with_prefix(size.to_le_bytes()), vec![0; length as usize]);
    for piece in 0..pieces {
        file.read_at((size - length) * piece / (PIECES - 1), &mut bytes)?;
        hash.update(&bytes);
    }
    Ok(hash.finalize()[..16].iter().map(|byte| format!("{byte:02x}")).collect())
}

struct LocalFile {
    path: PathBuf,
    stamp: Stamp,
}

impl ReadAt for LocalFile {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(offset))?;
        let outcome = file.read_exact(buffer);
        // Asked afterwards, so that it covers a write during the read.
        ensure!(self.stamp.is_same(&Stamp::from(&file.metadata()?)), Changed);
        outcome.with_context(|| format!("cannot read {} bytes at {offset}", buffer.len()))
    }

    fn check_unchanged(&self) -> Result<()> {
        self.read_at(0, &mut [])
    }
}
