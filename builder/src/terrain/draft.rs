//! Output files that appear whole or not at all.
//!
//! The work goes into a file without a name, which the system removes however the process ends.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};

pub struct Draft(BufWriter<File>);

impl Draft {
    /// A nameless file beside `path`: the system's folder for such files may be in memory.
    pub fn beside(path: &Path) -> Result<Self> {
        ensure!(
            !path.exists() || path.is_file(),
            "cannot write {}: it exists and is not a file",
            path.display()
        );
        let file = tempfile::tempfile_in(folder(path)).with_context(|| cannot_write(path))?;
        Ok(Self(BufWriter::with_capacity(1 << 16, file)))
    }

    pub fn out(&mut self) -> &mut BufWriter<File> {
        &mut self.0
    }

    /// All that was written, to be read from the start.
    pub fn into_reader(self) -> io::Result<File> {
        let mut file = self.0.into_inner().map_err(io::IntoInnerError::into_error)?;
        file.rewind()?;
        Ok(file)
    }
}

/// Makes a file of what `write` writes, unless that fails.
pub fn write_file<T>(path: &Path, write: impl FnOnce(&mut BufWriter<File>) -> Result<T>) -> Result<T> {
    let mut draft = Draft::beside(path)?;
    let name_file = |error: anyhow::Error| {
        if error.is::<io::Error>() { error.context(cannot_write(path)) } else { error }
    };
    let result = write(draft.out()).map_err(name_file)?;
    let publish = || {
        let mut named =
            tempfile::Builder::new().prefix(".clod-").make_in(folder(path), |it| File::create_new(it))?;
        io::copy(&mut draft.into_reader()?, named.as_file_mut())?;
        named.persist(path).map_err(|failure| failure.error)
    };
    publish().with_context(|| cannot_write(path))?;
    Ok(result)
}

/// Writes to a file, or without one to standard output.
pub fn write_text<T>(path: Option<&Path>, write: impl FnOnce(&mut dyn Write) -> Result<T>) -> Result<T> {
    if let Some(path) = path.filter(|&path| path != "-") {
        return write_file(path, |out| write(out));
    }
    let mut out = BufWriter::new(io::stdout().lock());
    let result = write(&mut out)?;
    out.flush()?;
    Ok(result)
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}
