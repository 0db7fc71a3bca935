//! Which files a search of a folder, a bucket or an archive takes, and a count of those that it passes over.

use std::collections::BTreeMap;
use std::fmt;

use clod_formats::read::extension;

/// What a search takes. A file that is named is read whatever its extension.
pub(super) const EXTENSIONS: [&str; 12] =
    ["las", "laz", "e57", "ply", "ptx", "pcd", "xyz", "pts", "csv", "txt", "asc", "zip"];

const MOST_NAMES: usize = 3;

/// Whether a search takes a file of this name.
pub(super) fn is_sought(name: &str) -> bool {
    EXTENSIONS.contains(&&*extension(without_gz(name)))
}

/// Whether a file or folder is of the kind that systems make and people do not see, such as the `._tile.laz` and
/// `__MACOSX` that macOS leaves on foreign disks and in archives.
pub(super) fn is_hidden(name: &str) -> bool {
    (name.starts_with('.') && !matches!(name, "." | "..")) || name == "__MACOSX"
}

/// The name of the file in a gzip of this name.
pub(super) fn without_gz(name: &str) -> &str {
    if extension(name) == "gz" { &name[..name.len() - ".gz".len()] } else { name }
}

/// What `tile.las`, `tile.csv.gz`, `tile.copc.laz` and `tile.prj` have in common.
pub(super) fn stem(name: &str) -> &str {
    let name = without_gz(name);
    name.rsplit_once('.').map_or(name, |(stem, _)| stem.strip_suffix(".copc").unwrap_or(stem))
}

/// The number of files of each kind, and the names of the first few.
#[derive(Clone, Debug, Default)]
pub(super) struct PassedOver(BTreeMap<String, (usize, Vec<String>)>);

impl PassedOver {
    /// Counts a file by its extension.
    pub fn add(&mut self, name: &str) {
        match &*extension(name.rsplit('/').next().unwrap_or(name)) {
            "" => self.add_as("without an extension", name),
            extension => self.add_as(&format!(".{extension}"), name),
        }
    }

    pub fn add_as(&mut self, kind: &str, name: &str) {
        self.count(kind.into(), 1, vec![name.into()]);
    }

    pub fn join(&mut self, other: Self) {
        other.0.into_iter().for_each(|(kind, (count, names))| self.count(kind, count, names));
    }

    fn count(&mut self, kind: String, count: usize, names: Vec<String>) {
        let (total, first) = self.0.entry(kind).or_default();
        *total += count;
        first.extend(names.into_iter().take(MOST_NAMES - first.len()));
    }

    pub fn note(&self) -> Option<String> {
        let total: usize = self.0.values().map(|(count, _)| count).sum();
        let files = if total == 1 { "file of another kind" } else { "files of other kinds" };
        let advice = if self.0.contains_key(".prj") { "; a .prj counts only as --source-crs" } else { "" };
        (total > 0).then(|| format!("passed over {total} {files}: {self}{advice}"))
    }

    /// The end of a sentence that says that a place holds no point files.
    pub fn instead(&self) -> String {
        if self.0.is_empty() { String::new() } else { format!(", only {self}") }
    }
}

impl fmt::Display for PassedOver {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        const MOST_KINDS: usize = 20;
        let kind = |(kind, (count, names)): (&String, &(usize, Vec<String>))| {
            format!("{count} {kind} ({}{})", names.join(", "), if *count > names.len() { ", …" } else { "" })
        };
        let mut kinds: Vec<_> = self.0.iter().take(MOST_KINDS).map(kind).collect();
        kinds
            .extend((self.0.len() > MOST_KINDS).then(|| format!("{} more kinds", self.0.len() - MOST_KINDS)));
        out.write_str(&kinds.join(", "))
    }
}
