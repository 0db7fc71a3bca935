//! A store in a local folder.

use std::collections::BTreeSet;
use std::fmt;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::UNIX_EPOCH;

use anyhow::{Context, Result, ensure};
use clod_core::parallel::lock;

use super::{Meter, Stat, Store, Traffic};

/// Files are written under their name plus this, then renamed.
pub const PARTIAL_SUFFIX: &str = ".clod-partial";

/// A local folder. It is made when the first file is written.
#[derive(Debug)]
pub struct Folder {
    root: PathBuf,
    unflushed: Mutex<Vec<PathBuf>>,
    meter: Meter,
}

impl Folder {
    /// The store at that path.
    pub fn new(root: impl Into<PathBuf>) -> Self {
        Self { root: root.into(), unflushed: Mutex::default(), meter: Meter::default() }
    }

    fn walk(&self, folder: &str, found: &mut Vec<String>) -> io::Result<()> {
        for entry in fs::read_dir(self.root.join(folder))? {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy().into_owned();
            let path = if folder.is_empty() { name } else { format!("{folder}/{name}") };
            if entry.file_type()?.is_dir() {
                self.walk(&path, found)?;
            } else {
                found.push(path);
            }
        }
        Ok(())
    }
}

impl fmt::Display for Folder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.root.display().fmt(formatter)
    }
}

impl Store for Folder {
    fn get(&self, path: &str) -> Result<Option<Vec<u8>>> {
        let path = self.root.join(path);
        let bytes =
            unless_missing(fs::read(&path)).with_context(|| format!("cannot read {}", path.display()))?;
        self.meter.add(1, bytes.as_ref().map_or(0, Vec::len));
        Ok(bytes)
    }

    fn get_range(&self, path: &str, range: Range<u64>) -> Result<Vec<u8>> {
        let path = self.root.join(path);
        let bytes = read_range(&path, range).with_context(|| format!("cannot read {}", path.display()))?;
        self.meter.add(1, bytes.len());
        Ok(bytes)
    }

    fn stat(&self, path: &str) -> Result<Option<Stat>> {
        let path = self.root.join(path);
        let found =
            unless_missing(fs::metadata(&path)).with_context(|| format!("cannot read {}", path.display()))?;
        Ok(found.filter(fs::Metadata::is_file).as_ref().map(Stat::from))
    }

    fn put(&self, path: &str, bytes: &[u8]) -> Result<()> {
        let path = self.root.join(path);
        write_whole(&path, bytes, |_| Ok(()))?;
        lock(&self.unflushed).push(path);
        Ok(())
    }

    fn replace(&self, path: &str, expected: Option<&[u8]>, bytes: &[u8]) -> Result<bool> {
        if self.get(path)?.as_deref() != expected {
            return Ok(false);
        }
        // After a power cut the file must be the old one or the new one, and never an empty one.
        write_whole(&self.root.join(path), bytes, sync)?;
        sync_folder(&self.root);
        Ok(true)
    }

    fn list(&self, folder: &str) -> Result<Vec<String>> {
        let mut found = Vec::new();
        unless_missing(self.walk(folder, &mut found))
            .with_context(|| format!("cannot list {}", self.root.join(folder).display()))?;
        Ok(found)
    }

    fn delete(&self, path: &str) -> Result<()> {
        let path = self.root.join(path);
        unless_missing(fs::remove_file(&path))
            .with_context(|| format!("cannot delete {}", path.display()))?;
        Ok(())
    }

    fn flush(&self) -> Result<()> {
        let paths = std::mem::take(&mut *lock(&self.unflushed));
        for path in &paths {
            unless_missing(File::options().write(true).open(path).and_then(|file| sync(&file)))
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        BTreeSet::from_iter(paths.iter().filter_map(|path| path.parent())).into_iter().for_each(sync_folder);
        Ok(())
    }

    fn delete_unfinished(&self, folder: &str) {
        let entries = fs::read_dir(self.root.join(folder)).into_iter().flatten().flatten();
        for entry in entries.filter(|entry| entry.file_name().to_string_lossy().ends_with(PARTIAL_SUFFIX)) {
            // What cannot be deleted does no harm.
            let _ = fs::remove_file(entry.path());
        }
    }

    fn local_path(&self) -> Option<&Path> {
        Some(&self.root)
    }

    fn traffic(&self) -> Traffic {
        self.meter.total()
    }
}

impl From<&fs::Metadata> for Stat {
    fn from(file: &fs::Metadata) -> Self {
        let modified = file.modified().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        Self { size: file.len(), version: modified.unwrap_or_default().as_nanos().to_string() }
    }
}

/// Writes a file under a name of its own, which no second writer shares, and then renames it.
fn write_whole(path: &Path, bytes: &[u8], before_renaming: impl Fn(&File) -> io::Result<()>) -> Result<()> {
    let partial = path.with_added_extension(format!("{:08x}{PARTIAL_SUFFIX}", fastrand::u32(..)));
    let written = fs::create_dir_all(path.parent().unwrap_or(Path::new(".")))
        .and_then(|()| File::create(&partial))
        .and_then(|mut file| file.write_all(bytes).and_then(|()| before_renaming(&file)))
        .and_then(|()| fs::rename(&partial, path));
    if written.is_err() {
        // The first error is the one to report.
        let _ = fs::remove_file(&partial);
    }
    written.with_context(|| format!("cannot write {}", path.display()))
}

/// Makes a file's bytes last, as far as its file system can. Other failures mean that bytes were lost.
#[cfg(unix)]
fn sync(file: &File) -> io::Result<()> {
    use rustix::io::Errno;
    const UNSUPPORTED: [Errno; 5] =
        [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::NOSYS, Errno::NOTTY, Errno::INVAL];
    let is_unsupported =
        |error: &io::Error| Errno::from_io_error(error).is_some_and(|it| UNSUPPORTED.contains(&it));
    // On a Mac the first is `F_FULLFSYNC`, which SMB and exFAT lack even where they have the second.
    file.sync_data()
        .or_else(|error| if is_unsupported(&error) { Ok(rustix::fs::fsync(file)?) } else { Err(error) })
        .or_else(|error| if is_unsupported(&error) { Ok(()) } else { Err(error) })
}

#[cfg(windows)]
fn sync(file: &File) -> io::Result<()> {
    const INVALID_FUNCTION: i32 = 1;
    const NOT_SUPPORTED: i32 = 50;
    match file.sync_data() {
        Err(error) if matches!(error.raw_os_error(), Some(INVALID_FUNCTION | NOT_SUPPORTED)) => Ok(()),
        outcome => outcome,
    }
}

/// Makes a folder's renames last. Not every system can, and those that cannot need not.
fn sync_folder(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

pub(super) fn read_range(path: &Path, range: Range<u64>) -> Result<Vec<u8>> {
    let mut file = File::open(path)?;
    let length = file.metadata()?.len();
    ensure!(range.end <= length, "it is cut short: {} bytes are needed, but it has {length}", range.end);
    let mut bytes = vec![0; usize::try_from(range.end - range.start)?];
    file.seek(SeekFrom::Start(range.start))?;
    file.read_exact(&mut bytes)?;
    Ok(bytes)
}

fn unless_missing<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(None),
        other => other.map(Some),
    }
}
