//! Output files that appear whole or not at all.
//!
//! The work goes into a file without a name, which the system removes however the process ends.

use std::fs::File;
use std::io::{self, BufWriter, Seek};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use clod_formats::write::TempFile;

use crate::scratch::{Purpose, Scratch};
use crate::store::parent;

/// Makes nameless files beside `path`: the system's folder for such files may be in memory.
pub fn temp_files_beside(path: &Path) -> Result<impl Fn() -> io::Result<Box<dyn TempFile>>> {
    // Tried at once, so that the error names the output.
    temp_file_beside(path)?;
    Ok(|| Ok(Box::new(tempfile::tempfile_in(existing(parent(path)))?) as _))
}

fn temp_file_beside(path: &Path) -> Result<File> {
    check_replaceable(path)?;
    tempfile::tempfile_in(existing(parent(path))).with_context(|| cannot_write(path))
}

/// Makes a file of what `write` writes, unless that fails.
pub fn write_file<T>(path: &Path, write: impl FnOnce(&mut BufWriter<File>) -> Result<T>) -> Result<T> {
    let mut draft = BufWriter::with_capacity(1 << 16, temp_file_beside(path)?);
    let name_file = |error: anyhow::Error| {
        let is_io = |error: &crate::Error| error.downcast_ref::<io::Error>().is_some();
        if error.is::<io::Error>() || error.downcast_ref().is_some_and(is_io) {
            error.context(cannot_write(path))
        } else {
            error
        }
    };
    let result = write(&mut draft).map_err(name_file)?;
    let mut publish = || {
        std::fs::create_dir_all(parent(path))?;
        let scratch = Scratch::within(parent(path), Purpose::Draft)?;
        let named = scratch.path().join("draft");
        draft.rewind()?;
        io::copy(draft.get_mut(), &mut File::create_new(&named)?)?;
        std::fs::rename(named, path)
    };
    publish().with_context(|| cannot_write(path))?;
    Ok(result)
}

/// A hidden folder from which files can be moved to `folder`, even if that has yet to be made.
pub fn staging_folder(folder: &Path, purpose: Purpose) -> io::Result<Scratch> {
    let existing = existing(folder);
    if !existing.is_dir() {
        return Err(io::Error::other(format!("{} is not a folder", existing.display())));
    }
    Scratch::within(existing, purpose)
}

/// Moving a file into place would destroy a folder, a pipe or a device of that name.
pub fn check_replaceable(path: &Path) -> Result<()> {
    ensure!(!path.exists() || path.is_file(), "{}: it exists and is not a file", cannot_write(path));
    Ok(())
}

fn existing(folder: &Path) -> &Path {
    folder.ancestors().find(|folder| folder.exists()).unwrap_or(Path::new("."))
}

pub fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}
