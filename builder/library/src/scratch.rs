//! Folders for unfinished work, which go even if their process is killed.
//!
//! A folder's owner holds a lock on a file in it, and the system lets go of that when the owner dies. Whoever next
//! makes a folder in the same place deletes those whose lock is free. Where no lock can tell, age does.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::time::Duration;

use tempfile::TempDir;

const LOCK: &str = ".clod-lock";

/// The random letters that end a folder's name. The first release used fewer, and no lock.
const LETTERS: usize = 10;
const LETTERS_WITHOUT_LOCK: usize = 6;

/// No command that is alive leaves its files untouched for this long.
const IDLE: Duration = Duration::from_secs(24 * 3600);

/// What a folder is for, which its name tells.
#[derive(Clone, Copy)]
pub enum Purpose {
    Query,
    Export,
    Draft,
    View,
    Download,
}

impl Purpose {
    const ALL: [Self; 5] = [Self::Query, Self::Export, Self::Draft, Self::View, Self::Download];

    fn prefix(self) -> &'static str {
        match self {
            Self::Query => ".clod-query-",
            Self::Export => ".clod-export-",
            Self::Draft => ".clod-draft-",
            Self::View => "clod-view-",
            Self::Download => "clod-download-",
        }
    }
}

/// A folder that is deleted when this is dropped.
#[derive(Debug)]
pub struct Scratch {
    /// Closed first: network file systems cannot delete a folder with an open file.
    _lock: File,
    folder: TempDir,
}

impl Scratch {
    /// A folder in the system's place for such.
    pub fn temporary(purpose: Purpose) -> io::Result<Self> {
        Self::within(&std::env::temp_dir(), purpose)
    }

    pub fn within(parent: &Path, purpose: Purpose) -> io::Result<Self> {
        sweep(parent);
        loop {
            let folder =
                tempfile::Builder::new().prefix(purpose.prefix()).rand_bytes(LETTERS).tempdir_in(parent)?;
            // Until it is locked, another process may sweep it away.
            let mut lock = match open_lock(folder.path()) {
                Err(error) if error.kind() == ErrorKind::NotFound => continue,
                opened => opened?,
            };
            if lock.lock().is_err() {
                lock.write_all(b"This file could not be locked.\n")?;
            }
            if folder.path().join(LOCK).exists() {
                return Ok(Self { _lock: lock, folder });
            }
        }
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }
}

fn open_lock(folder: &Path) -> io::Result<File> {
    File::options().write(true).create(true).truncate(false).open(folder.join(LOCK))
}

/// Deletes the folders of dead processes. What cannot be deleted, such as another user's, is no reason to fail.
fn sweep(parent: &Path) {
    for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let letters = Purpose::ALL.iter().find_map(|purpose| name.to_str()?.strip_prefix(purpose.prefix()));
        let letters = letters.filter(|letters| letters.bytes().all(|byte| byte.is_ascii_alphanumeric()));
        let _ = match letters.filter(|_| entry.file_type().is_ok_and(|kind| kind.is_dir())).map(str::len) {
            Some(LETTERS) => delete_if_unlocked(&entry.path()),
            // Only hidden ones: a visible name this short may be a user's, or a site that is still served.
            Some(LETTERS_WITHOUT_LOCK) if name.as_encoded_bytes().starts_with(b".") => {
                delete_if_idle(&entry.path())
            }
            _ => Ok(()),
        };
    }
}

fn delete_if_unlocked(folder: &Path) -> io::Result<()> {
    // An owner makes the lock before all else, so what holds only other files is not clod's.
    if fs::read_dir(folder)?.next().is_some() && !folder.join(LOCK).exists() {
        return Ok(());
    }
    let lock = open_lock(folder)?;
    match lock.try_lock() {
        Err(TryLockError::WouldBlock) => Ok(()),
        Ok(()) if lock.metadata()?.len() == 0 => fs::remove_dir_all(folder).or_else(|_| {
            drop(lock);
            fs::remove_dir(folder)
        }),
        _ => {
            drop(lock);
            delete_if_idle(folder)
        }
    }
}

fn delete_if_idle(folder: &Path) -> io::Result<()> {
    if is_idle(folder)? { fs::remove_dir_all(folder) } else { Ok(()) }
}

fn is_idle(path: &Path) -> io::Result<bool> {
    let metadata = path.symlink_metadata()?;
    let is_old = metadata.modified()?.elapsed().is_ok_and(|age| age > IDLE);
    if !is_old || !metadata.is_dir() {
        return Ok(is_old);
    }
    fs::read_dir(path)?.try_fold(true, |so_far, entry| Ok(so_far && is_idle(&entry?.path())?))
}
