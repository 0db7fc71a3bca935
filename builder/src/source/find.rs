//! From what the user names (files, folders and `@list.txt`) to a list of inputs.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::input::{Input, extension};
use super::remote;
use crate::{store, text};

/// What a search of a folder takes. A file that is named is read whatever its extension.
const EXTENSIONS: [&str; 8] = ["las", "laz", "e57", "ply", "xyz", "pts", "csv", "txt"];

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
            _ => self.file(path, false),
        }
    }

    fn is_new(&mut self, path: &Path) -> bool {
        self.seen.insert(path.canonicalize().unwrap_or_else(|_| path.into()))
    }

    fn file(&mut self, path: &Path, was_searched: bool) -> Result<()> {
        let canonical = |path: &Path| path.canonicalize().ok();
        if self.is_new(path) {
            self.inputs.push(Input { was_searched, ..Input::local(path)? });
        } else if !was_searched {
            let mut twins = self.inputs.iter_mut().filter(|it| path.ends_with(&it.name) && it.was_searched);
            twins
                .find(|it| canonical(it.address.as_ref()) == canonical(path))
                .into_iter()
                .for_each(|it| it.was_searched = false);
        }
        Ok(())
    }

    fn remote(&mut self, url: &str) -> Result<()> {
        for input in remote::files(url, |name| EXTENSIONS.contains(&&*extension(name)))? {
            if self.seen.insert(PathBuf::from(&input.address)) {
                self.inputs.push(Input { was_searched: input.address != url, ..input });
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
            } else if EXTENSIONS.contains(&&*extension(&name)) {
                self.file(&path, true)?;
                found = true;
            }
        }
        Ok(found)
    }

    fn list(&mut self, list: &Path) -> Result<()> {
        if !self.is_new(list) {
            return Ok(());
        }
        let text = text::read(list).with_context(|| format!("cannot read the list {}", list.display()))?;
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
