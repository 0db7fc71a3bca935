//! Keeps two processes from writing one folder.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

const LOCK_PATH: &str = ".clod-lock";

/// A lock that the system lets go of when its process dies. It leaves no trace, not even a folder.
pub(crate) struct Lock {
    file: Option<File>,
    path: PathBuf,
    /// The folders that had to be made, innermost first.
    made: Vec<PathBuf>,
}

impl Lock {
    pub fn take(folder: &Path) -> Result<Self> {
        ensure!(!folder.is_file(), "{} is a file, and a site is a folder", folder.display());
        let cannot = || format!("cannot write to {}", folder.display());
        let is_missing = |path: &&Path| !path.as_os_str().is_empty() && !path.exists();
        let made = folder.ancestors().take_while(is_missing).map(Path::to_owned).collect();
        fs::create_dir_all(folder).with_context(cannot)?;
        let path = folder.join(LOCK_PATH);
        // Windows cannot lock a file that is open only for appending.
        let file =
            File::options().write(true).create(true).truncate(false).open(&path).with_context(cannot)?;
        match file.try_lock() {
            // Some network file systems have no locks; `commit` still notices a second build.
            Ok(()) | Err(TryLockError::Error(_)) if path.exists() => {
                Ok(Self { file: Some(file), path, made })
            }
            _ => bail!("another build is writing {}; wait for it to end", folder.display()),
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // Tidying is best effort: a folder that is not empty stays, as it should.
        let _ = fs::remove_file(&self.path);
        self.file = None;
        let _ = self.made.iter().try_for_each(fs::remove_dir);
    }
}
