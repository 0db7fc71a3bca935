//! A temporary file for what has been decompressed, since readers jump about in a file and compression does not.
//!
//! All inputs share one file, so thousands of them take one handle. It has no name, so the system frees it
//! however the process ends.

use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, ensure};
use clod_core::parallel::lock;
use clod_formats::read::{Appendable, ReadAt};
use indicatif::HumanBytes;

const ADVICE: &str = "--tmp names another folder";

/// A temporary file, which is made when it is first needed and goes with the last clone.
#[derive(Clone)]
pub(crate) struct Spool(Arc<Shared>);

struct Shared {
    folder: PathBuf,
    file: Mutex<Option<File>>,
}

impl Default for Spool {
    fn default() -> Self {
        Self::in_folder(std::env::temp_dir())
    }
}

impl Spool {
    pub fn in_folder(folder: PathBuf) -> Self {
        Self(Arc::new(Shared { folder, file: Mutex::new(None) }))
    }

    /// Refuses at once what would fill the disk.
    pub(super) fn check_space(&self, bytes: u64) -> Result<()> {
        let folder = &self.0.folder;
        let free = fs4::available_space(folder).unwrap_or(u64::MAX);
        ensure!(
            bytes <= free,
            "unpacking it takes {}, but the disk of {} has {} free; {ADVICE}",
            HumanBytes(bytes),
            folder.display(),
            HumanBytes(free)
        );
        Ok(())
    }

    fn with_file<T>(&self, work: impl FnOnce(&mut File) -> std::io::Result<T>) -> Result<T> {
        let Shared { folder, file } = &*self.0;
        let attempt = || match &mut *lock(file) {
            Some(file) => work(file),
            none => {
                work(none.insert(fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder))?))
            }
        };
        attempt().with_context(|| format!("cannot unpack it in {} ({ADVICE})", folder.display()))
    }
}

/// The bytes of one file in a [`Spool`], between those of others that were written meanwhile.
pub(super) struct Unpacked {
    spool: Spool,
    /// For each piece: where it ends among these bytes, and where it ends in the spool file.
    ends: Vec<(u64, u64)>,
}

impl Unpacked {
    pub fn new(spool: &Spool) -> Self {
        Self { spool: spool.clone(), ends: Vec::new() }
    }

    pub fn size(&self) -> u64 {
        self.ends.last().map_or(0, |&(end, _)| end)
    }
}

impl Appendable for Unpacked {
    fn append(&mut self, piece: &[u8]) -> Result<()> {
        let end = self.spool.with_file(|file| {
            file.seek(SeekFrom::End(0))?;
            file.write_all(piece)?;
            file.stream_position()
        })?;
        self.ends.push((self.size() + piece.len() as u64, end));
        Ok(())
    }
}

impl ReadAt for Unpacked {
    fn read_at(&self, mut offset: u64, mut buffer: &mut [u8]) -> Result<()> {
        while !buffer.is_empty() {
            let piece = self.ends.get(self.ends.partition_point(|&(end, _)| end <= offset));
            let &(end, end_in_file) = piece.context("a read goes past its end")?;
            let (now, later) = buffer.split_at_mut(buffer.len().min((end - offset) as usize));
            self.spool.with_file(|file| {
                file.seek(SeekFrom::Start(end_in_file - (end - offset)))?;
                file.read_exact(now)
            })?;
            (offset, buffer) = (end, later);
        }
        Ok(())
    }
}
