//! From what the user names (files, folders, patterns and `@list.txt`) to a list of inputs.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clod_formats::read::extension;

use super::search_filter::{EXTENSIONS, PassedOver, is_hidden, is_sought, stem};
use super::wildcard::{self, entries, has_wildcards, name_of};
use super::{Input, remote};
use crate::site::first_file_in;
use crate::{store, text};

/// Expands files, folders (with their sub-folders), wildcards and `@list.txt` files. A file named twice counts
/// once. An archive is one input, which a build unpacks.
pub fn find(paths: &[PathBuf]) -> Result<Vec<Input>> {
    let mut search = Search::default();
    paths.iter().try_for_each(|path| search.named(path))?;
    let Search { mut inputs, places, others, .. } = search;
    if let Some(first) = inputs.first_mut() {
        let unread = others.iter().filter(|path| !places.contains_key(&identity(path)));
        unread.for_each(|path| first.passed_over.add(&name_of(path)));
    }
    Ok(inputs)
}

#[derive(Default)]
struct Search {
    inputs: Vec<Input>,
    /// The index of each input, by its identity.
    places: HashMap<PathBuf, usize>,
    /// The identities of folders and lists.
    visited: HashSet<PathBuf>,
    /// The files in folders and buckets that were not taken.
    others: Vec<PathBuf>,
}

impl Search {
    fn named(&mut self, path: &Path) -> Result<()> {
        match path.to_str().and_then(|path| path.strip_prefix('@')) {
            _ if store::is_url(path) => self.remote(&path.to_string_lossy()),
            _ if path.exists() => self.local(path),
            Some(list) => self.list(Path::new(list)),
            None if let Some((zips, inside)) = in_zips(path) => zips.iter().try_for_each(|zip| {
                self.add(identity(zip), Input { chosen: vec![inside.clone()], ..Input::local(zip)? });
                Ok(())
            }),
            None if has_wildcards(&path.to_string_lossy()) => {
                let paths = wildcard::expand(path)?;
                ensure!(!paths.is_empty(), "no file matches {}", path.display());
                paths.iter().try_for_each(|path| self.local(path))
            }
            None => self.file(path, false),
        }
    }

    fn local(&mut self, path: &Path) -> Result<()> {
        if !path.is_dir() {
            return self.file(path, false);
        }
        if let Some(first) = first_file_in(path) {
            return self.file(&first, false);
        }
        let known = self.others.len();
        if !self.folder(path)? {
            let mut others = PassedOver::default();
            self.others[known..].iter().for_each(|path| others.add(&name_of(path)));
            let (folder, sought) = (path.display(), EXTENSIONS.join(", ."));
            bail!("the folder {folder} holds no point files (.{sought}){}", others.instead());
        }
        Ok(())
    }

    fn file(&mut self, path: &Path, was_searched: bool) -> Result<()> {
        let prjs = ["prj", "PRJ"].map(|end| path.with_file_name(format!("{}.{end}", stem(&name_of(path)))));
        let prj = prjs.iter().find(|prj| prj.is_file()).map(|prj| prj.display().to_string());
        self.add(identity(path), Input { was_searched, prj, ..Input::local(path)? });
        Ok(())
    }

    fn add(&mut self, identity: PathBuf, input: Input) {
        let place = *self.places.entry(identity).or_insert(self.inputs.len());
        match self.inputs.get_mut(place) {
            Some(twin) => {
                twin.was_searched &= input.was_searched;
                // The empty path is all of a zip.
                let has_whole = twin.chosen.is_empty() != input.chosen.is_empty();
                twin.chosen.extend(input.chosen.into_iter().chain(has_whole.then(String::new)));
            }
            None => self.inputs.push(input),
        }
    }

    fn remote(&mut self, url: &str) -> Result<()> {
        let (inputs, others) = remote::files(url)?;
        inputs.into_iter().for_each(|input| self.add(input.address.clone().into(), input));
        self.others.extend(others.into_iter().map(PathBuf::from));
        Ok(())
    }

    /// Returns false if the folder is new and holds no point file.
    fn folder(&mut self, folder: &Path) -> Result<bool> {
        if !self.visited.insert(identity(folder)) {
            return Ok(true);
        }
        let mut found = false;
        for path in entries(folder)? {
            match name_of(&path) {
                name if is_hidden(&name) => {}
                _ if path.is_dir() => found |= self.folder(&path)?,
                name if is_sought(&name) => {
                    self.file(&path, true)?;
                    found = true;
                }
                _ => self.others.push(path),
            }
        }
        Ok(found)
    }

    fn list(&mut self, list: &Path) -> Result<()> {
        if !self.visited.insert(identity(list)) {
            return Ok(());
        }
        let text = text::read(list).with_context(|| format!("cannot read the list {}", list.display()))?;
        let lines = text.lines().map(|line| line.trim().trim_matches('"')).zip(1..);
        let entries: Vec<_> = lines.filter(|(line, _)| !line.is_empty() && !line.starts_with('#')).collect();
        ensure!(!entries.is_empty(), "the list {} names no files", list.display());
        for (entry, line) in entries {
            let beside = list.with_file_name(entry);
            let is_beside =
                wildcard::expand(&beside).is_ok_and(|paths| !paths.is_empty()) || in_zips(&beside).is_some();
            let path = if is_beside { &beside } else { Path::new(entry) };
            self.named(path).with_context(|| format!("{}, line {line}", list.display()))?;
        }
        Ok(())
    }
}

/// The zips that a path such as `agency.zip/**/*.las` leads into, and the rest of it.
fn in_zips(path: &Path) -> Option<(Vec<PathBuf>, String)> {
    path.ancestors().skip(1).filter(|outer| extension(&name_of(outer)) == "zip").find_map(|outer| {
        let zips: Vec<_> = wildcard::expand(outer).ok()?.into_iter().filter(|zip| zip.is_file()).collect();
        let inside = path.strip_prefix(outer).ok()?.to_string_lossy().replace('\\', "/");
        (!zips.is_empty()).then_some((zips, inside))
    })
}

/// What two names of one file have in common.
pub(crate) fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}
