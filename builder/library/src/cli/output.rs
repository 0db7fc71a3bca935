//! Where the text of a command goes.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use anyhow::Result;

use crate::output::write_file;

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
