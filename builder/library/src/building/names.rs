//! What sources are called, and which one a path means.
//!
//! A source has its file's name. Where a layer has several of one name, each also gets as many of its folders as tell
//! it from the others: `a/t.las`. No more than that, so that a site does not depend on where its inputs lay. Sources
//! from before the name was shared have no folders, but `t.las#3` names any by its id.

use std::collections::{HashMap, HashSet};

use clod_core::format::SourceEntry;
use indicatif::HumanCount;

use crate::site::file_name;
use crate::source::Input;
use crate::store;

const MOST_LISTED: usize = 20;

/// The folders and the name of a file.
pub struct FilePath(Vec<String>);

impl FilePath {
    pub fn new(address: &str) -> Self {
        let mut names = Vec::new();
        for name in store::without_secrets(address).split(std::path::is_separator) {
            match name {
                "" | "." => {}
                ".." => _ = names.pop(),
                _ => names.push(name.to_owned()),
            }
        }
        Self(names)
    }

    pub fn of(input: &Input) -> Self {
        // An archive counts as a folder.
        let mut path = Self::new(&input.to_string());
        // In a URL the name is escaped, and that of a gzip is longer.
        path.0.pop();
        path.0.push(input.name.clone());
        path
    }

    pub fn name(&self) -> &str {
        self.0.last().map_or("", String::as_str)
    }

    pub fn has_folders(&self) -> bool {
        self.0.len() > 1
    }

    fn last(&self, count: usize) -> String {
        self.0[self.0.len().saturating_sub(count)..].join("/")
    }

    /// The sources whose folders agree with these. Of those that agree in full, only the ones with the most.
    pub fn matches<'a>(&self, sources: &[&'a SourceEntry]) -> Vec<&'a SourceEntry> {
        let depth = |source: &SourceEntry| source.name.split('/').count();
        let agrees = |source: &&SourceEntry| {
            depth(source) > 1 && source.name.rsplit('/').zip(self.0.iter().rev()).all(|(a, b)| a == b)
        };
        let mut found: Vec<_> =
            sources.iter().copied().filter(|_| self.has_folders()).filter(agrees).collect();
        if let Some(most) = found.iter().map(|source| depth(source)).filter(|&it| it <= self.0.len()).max() {
            found.retain(|source| depth(source) == most);
        }
        found
    }
}

/// A name for each of some new files that differs from the others', and from those of the sources that stay.
pub fn distinct<'a>(paths: &[FilePath], staying: impl Iterator<Item = &'a SourceEntry>) -> Vec<String> {
    let taken: HashSet<&str> = staying.flat_map(|source| [&*source.name, file_name(source)]).collect();
    let mut names = vec![None; paths.len()];
    for depth in 1..=paths.iter().map(|path| path.0.len()).max().unwrap_or(0) {
        let mut uses = HashMap::<String, usize>::new();
        paths.iter().for_each(|path| *uses.entry(path.last(depth)).or_default() += 1);
        for (name, path) in names.iter_mut().zip(paths).filter(|(name, _)| name.is_none()) {
            *name = Some(path.last(depth)).filter(|name| uses[name] == 1 && !taken.contains(&**name));
        }
    }
    // URLs may differ in nothing but their query.
    names.into_iter().zip(paths).map(|(name, path)| name.unwrap_or_else(|| path.last(1))).collect()
}

/// The name that no other source of the layer has.
pub fn numbered(source: &SourceEntry) -> String {
    format!("{}#{}", file_name(source), source.id)
}

/// A line for each source, to choose from.
pub fn listing(sources: &[&SourceEntry]) -> String {
    let line = |source: &&SourceEntry| {
        let path =
            if source.name == file_name(source) { String::new() } else { format!("{}, ", source.name) };
        let ([x0, y0, _], [x1, y1, _]) = (source.bounds.min, source.bounds.max);
        let [x0, y0, x1, y1] = [x0, y0, x1, y1].map(|end| (end * 1e6).round() / 1e6);
        let place =
            if source.points == 0 { String::new() } else { format!(" in x {x0} to {x1}, y {y0} to {y1}") };
        format!("\n  {}  {path}{} points{place}", numbered(source), HumanCount(source.points))
    };
    let more = sources.len().checked_sub(MOST_LISTED).filter(|&more| more > 0);
    let more = more.map(|more| format!("\n  and {more} more, which `clod info --sources` lists"));
    sources.iter().take(MOST_LISTED).map(line).chain(more).collect()
}
