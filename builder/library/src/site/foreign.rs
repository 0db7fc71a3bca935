//! Opens another program's dataset where it lies, as a site that can only be read.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use clod_core::crs::{Crs, Declared};
use clod_core::format::MANIFEST_PATH;
use clod_core::query;
use clod_core::space::Units;
use clod_formats::foreign::{Description, NotCopc, Recorder, describe, find};
use clod_formats::read::{Damaged, extension};
use pollster::block_on;

use super::StoreHost;
use crate::ErrorKind;
use crate::crs::Frame;
use crate::store::{self, Linked};

/// The first files of the formats that are folders.
pub(crate) const FIRST_FILES: [&str; 3] = ["ept.json", "metadata.json", "cloud.js"];

/// The ways into a STAC API that answer with items.
const ITEM_PATHS: [&str; 2] = ["items", "search"];

/// A dataset that is no site.
pub(crate) struct Foreign {
    pub description: Description,
    pub files: Arc<Linked>,
}

/// The first file of the EPT or Potree dataset that a folder is.
pub(crate) fn first_file_in(folder: &Path) -> Option<PathBuf> {
    // Any folder may have a `metadata.json`.
    let is_there =
        |name: &&str| folder.join(if *name == "metadata.json" { "hierarchy.bin" } else { name }).is_file();
    FIRST_FILES.into_iter().find(is_there).map(|name| folder.join(name))
}

/// Whether a file is a VPC, or one of an EPT or Potree dataset.
pub(crate) fn is_part_of_dataset(file: &Path) -> bool {
    let owns = |folder: &Path| {
        let first = first_file_in(folder)?;
        let top = file.strip_prefix(folder).ok()?.iter().next()?;
        let others = ["ept-data", "ept-hierarchy", "hierarchy.bin", "octree.bin"];
        Some(
            first == file
                || others.iter().any(|name| top == *name)
                || first.ends_with("cloud.js") && top == "data",
        )
    };
    file.extension().is_some_and(|ending| ending == "vpc")
        || file.ancestors().any(|folder| owns(folder) == Some(true))
}

/// The address of a dataset's first file, if that is what an address looks like.
pub(crate) fn first_file(address: &Path) -> Option<String> {
    if address.is_dir() {
        let first = first_file_in(address).filter(|_| !address.join(MANIFEST_PATH).exists());
        return first.map(|path| path.to_string_lossy().into());
    }
    let files = Linked::from(address.to_str()?);
    let (name, is_url) = (files.name(), store::is_url(address));
    let has_ending =
        matches!(&*extension(name), "las" | "laz" | "vpc" | "json" | "geojson") && name != MANIFEST_PATH;
    let is_named = has_ending || FIRST_FILES.contains(&name) || is_url && ITEM_PATHS.contains(&name);
    (is_named && (is_url || address.is_file())).then(|| address.to_string_lossy().into())
}

fn place(declared: &Declared, position: [f64; 3], notes: &mut Vec<String>) -> (Option<Crs>, Units) {
    let Frame { crs, units, .. } = Frame::declared(declared, position).unwrap_or_else(|error| {
        notes.push(format!("its CRS cannot be read, so its units are taken for metres: {error:#}"));
        Frame::default()
    });
    (crs, units)
}

impl Foreign {
    /// Also returns a host that knows what has been read.
    pub fn open(address: &str) -> Result<(Self, StoreHost)> {
        let files = Arc::new(Linked::from(address));
        let (host, name) = (Recorder::new(StoreHost::new(files.clone())), files.name());
        let described = block_on(async { describe(&host, name, find(&host, name).await?, &place).await });
        let description = described.map_err(|error| explain(error, &files))?;
        Ok((Self { description, files: files.clone() }, StoreHost::new(files).knowing(host.finish())))
    }

    /// Whether a file on this machine, with links resolved, is the dataset's first or a member of it.
    pub fn has_file(&self, real: &Path) -> bool {
        let is_it = |link: &str| {
            let address = self.files.resolve(link).ok();
            address.and_then(|it| Path::new(&it).canonicalize().ok()).is_some_and(|path| path == real)
        };
        self.description.first_files().into_iter().chain([self.files.name()]).any(is_it)
    }
}

fn explain(error: anyhow::Error, files: &Linked) -> anyhow::Error {
    // Its own name is in the context that is added here.
    let message = format!("{error:#}");
    let cause =
        message.strip_prefix(files.name()).and_then(|rest| rest.strip_prefix(": ")).unwrap_or(&message);
    let kind = if error.is::<query::Error>() {
        ErrorKind::Io
    } else if error.is::<NotCopc>() {
        let advice = "`clod build` makes a site of it";
        return ErrorKind::NoSite.because(format_args!("{files} is not a clod site: {cause}; {advice}"));
    } else if error.is::<Damaged>() {
        ErrorKind::DamagedSite
    } else {
        ErrorKind::Other
    };
    kind.because(format_args!("cannot read {files}: {cause}"))
}
