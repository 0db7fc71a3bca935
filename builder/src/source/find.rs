//! From what the user names (files, folders and `@list.txt`) to a list of inputs.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::input::{Input, extension};
use super::{remote, text};
use crate::store;

/// What a search of a folder takes. A file that is named is read whatever its extension.
const EXTENSIONS: [&str; 8] = ["las", "laz", "e57", "ply", "xyz", "pts", "csv", "txt"];

/// Whether a file that a search came upon is meant. Folders of tiles also hold read-mes and indexes.
fn is_meant(input: &Input) -> bool {
    !matches!(&*extension(&input.name), "csv" | "txt") || text::has_points(input)
}

/// Expands files, folders (with their sub-folders) and `@list.txt` files. A file named twice counts once.
pub fn find(paths: &[PathBuf]) -> Result<Vec<Input>> {
    let mut search = Search::default();
    paths.iter().try_for_each(|path| search.named(path))?;
    Ok(search.inputs)
}

#[derive(Default)]
struct Search {
    inputs: Vec<Input>,
    /// Files, folders and lists, with links resolved.
    seen: HashSet<PathBuf>,
}

impl Search {
    fn named(&mut self, path: &Path) -> Result<()> {
        match path.to_str().and_then(|path| path.strip_prefix('@')) {
            Some(list) if !path.exists() => self.list(Path::new(list)),
            _ if store::is_url(path) => self.remote(&path.to_string_lossy()),
            _ if path.is_dir() => {
                let found = self.folder(path)?;
                ensure!(
                    found,
                    "the folder {} holds no point files (.{})",
                    path.display(),
                    EXTENSIONS.join(", .")
                );
                Ok(())
            }
            _ => self.file(path),
        }
    }

    fn is_new(&mut self, path: &Path) -> bool {
        self.seen.insert(path.canonicalize().unwrap_or_else(|_| path.into()))
    }

    fn file(&mut self, path: &Path) -> Result<()> {
        if self.is_new(path) {
            self.inputs.push(Input::local(path)?);
        }
        Ok(())
    }

    fn remote(&mut self, url: &str) -> Result<()> {
        for input in remote::files(url, |name| EXTENSIONS.contains(&&*extension(name)))? {
            if (input.address == url || is_meant(&input)) && self.seen.insert(PathBuf::from(&input.address)) {
                self.inputs.push(input);
            }
        }
        Ok(())
    }

    /// Returns false if the folder is new and holds no point file.
    fn folder(&mut self, folder: &Path) -> Result<bool> {
        if !self.is_new(folder) {
            return Ok(true);
        }
        let entries =
            fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut paths: Vec<PathBuf> = entries.with_context(|| format!("cannot list {}", folder.display()))?;
        paths.sort();
        let mut found = false;
        for path in paths {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            // Hidden files include the `._tile.laz` that macOS leaves on foreign disks.
            if name.starts_with('.') {
                continue;
            }
            if path.is_dir() {
                found |= self.folder(&path)?;
            } else if EXTENSIONS.contains(&&*extension(&name)) && is_meant(&Input::local(&path)?) {
                self.file(&path)?;
                found = true;
            }
        }
        Ok(found)
    }

    fn list(&mut self, list: &Path) -> Result<()> {
        if !self.is_new(list) {
            return Ok(());
        }
        let bytes = fs::read(list).with_context(|| format!("cannot read the list {}", list.display()))?;
        let (encoding, start) = text::Encoding::detect(&bytes);
        let text = encoding.decode(&bytes[start as usize..]);
        let lines = text.lines().map(|line| line.trim().trim_matches('"')).zip(1..);
        let entries: Vec<_> = lines.filter(|(line, _)| !line.is_empty() && !line.starts_with('#')).collect();
        ensure!(!entries.is_empty(), "the list {} names no files", list.display());
        for (entry, line) in entries {
            let beside = list.with_file_name(entry);
            let path = if beside.exists() { &beside } else { Path::new(entry) };
            self.named(path).with_context(|| format!("{}, line {line}", list.display()))?;
        }
        Ok(())
    }
}
