//! Keeps whole files from hosts that ignore ranges, so that each is fetched only once.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex, Weak};

use anyhow::{Context, Result};
use clod_core::parallel::lock;
use tempfile::{NamedTempFile, TempPath};

use crate::scratch::{Purpose, Scratch};

/// A temporary file and its folder, once there is one.
#[derive(Default)]
pub struct Download(Mutex<Option<(TempPath, Arc<Scratch>)>>);

impl Download {
    /// Keeps what `write` writes, unless another thread has done so meanwhile.
    pub fn fill(&self, write: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
        let mut kept = lock(&self.0);
        if kept.is_none() {
            let folder = folder().context("cannot make a temporary folder")?;
            let mut file = NamedTempFile::new_in(folder.path()).context("cannot make a temporary file")?;
            write(file.as_file_mut())?;
            *kept = Some((file.into_temp_path(), folder));
        }
        Ok(())
    }

    /// What `read` makes of the file, if it has been downloaded.
    pub fn read<T>(&self, read: impl FnOnce(&Path) -> Result<T>) -> Result<Option<T>> {
        lock(&self.0).as_ref().map(|(path, _)| read(path)).transpose()
    }
}

/// One folder for all downloads, since each folder holds a file open.
fn folder() -> io::Result<Arc<Scratch>> {
    static SHARED: Mutex<Weak<Scratch>> = Mutex::new(Weak::new());
    let mut shared = lock(&SHARED);
    let folder = shared.upgrade().map_or_else(|| Scratch::temporary(Purpose::Download).map(Arc::new), Ok)?;
    *shared = Arc::downgrade(&folder);
    Ok(folder)
}
