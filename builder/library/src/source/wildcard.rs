//! `*`, `?`, `[…]` and `**` in the names of inputs, which Windows shells and lists pass on as they are.
//!
//! The library matches names, and the walk is ours: its own leaves out names that are not Unicode, follows links
//! in circles, and takes the brackets of a real `survey [2024]/` for a pattern.

use std::fs;
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result};
use glob::{MatchOptions, Pattern};

use super::search_filter::is_hidden;

const LIKE_A_SHELL: MatchOptions = MatchOptions {
    case_sensitive: !cfg!(windows),
    require_literal_separator: true,
    require_literal_leading_dot: true,
};

pub(super) fn has_wildcards(name: &str) -> bool {
    name.contains(['*', '?', '['])
}

/// A test for names, or for paths with `/` in them.
pub(super) fn matcher(pattern: &str) -> Result<impl Fn(&str) -> bool> {
    let pattern =
        Pattern::new(pattern).with_context(|| format!("{pattern} is no file and no valid pattern"))?;
    Ok(move |name: &str| pattern.matches_with(name, LIKE_A_SHELL))
}

/// The files and folders that a path stands for, in order. A part of it that exists stands for itself alone.
pub(super) fn expand(path: &Path) -> Result<Vec<PathBuf>> {
    let mut found = vec![PathBuf::new()];
    let mut parts = path.components().peekable();
    while let Some(part) = parts.next() {
        let name = part.as_os_str().to_string_lossy();
        let is_pattern = matches!(part, Component::Normal(_)) && has_wildcards(&name);
        for folder in std::mem::take(&mut found) {
            if !is_pattern || folder.join(part).exists() {
                found.push(folder.join(part));
            } else if !folder.join(".").is_dir() {
                continue;
            } else if name != "**" {
                let matches = matcher(&name)?;
                found.extend(entries(&folder)?.into_iter().filter(|path| matches(&name_of(path))));
            } else if parts.peek().is_some() {
                add_with_sub_folders(folder, &mut found)?;
            } else {
                // A folder is searched to the bottom anyway.
                found.push(folder.join("."));
            }
        }
    }
    found.retain(|path| path.symlink_metadata().is_ok());
    Ok(found)
}

/// As in a shell, `**` does not follow links.
fn add_with_sub_folders(folder: PathBuf, found: &mut Vec<PathBuf>) -> Result<()> {
    let entries = entries(&folder)?;
    found.push(folder);
    entries
        .into_iter()
        .filter(|path| path.is_dir() && !path.is_symlink() && !is_hidden(&name_of(path)))
        .try_for_each(|path| add_with_sub_folders(path, found))
}

pub(super) fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The paths in a folder, in order. The empty path is the working directory.
pub(super) fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let paths = fs::read_dir(folder.join("."))
        .and_then(|entries| entries.map(|entry| Ok(folder.join(entry?.file_name()))).collect());
    let mut paths: Vec<PathBuf> = paths.with_context(|| format!("cannot list {}", folder.display()))?;
    paths.sort();
    Ok(paths)
}
