//! Finds images, and the small files beside them that say where they lie.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clod_formats::image::Sidecars;
use clod_formats::read::extension;

use super::find::identity;
use super::input::Input;
use super::search_filter::is_hidden;
use super::wildcard::{self, entries, has_wildcards, name_of};
use crate::{store, text};

/// What a search of a folder takes, each with the short extension of its world file.
const KINDS: [(&str, &str); 5] =
    [("tif", "tfw"), ("tiff", "tfw"), ("jpg", "jgw"), ("jpeg", "jgw"), ("png", "pgw")];

/// The images that some files, URLs, patterns and folders stand for, in the order given and each once.
pub fn find_images(paths: &[PathBuf]) -> Result<Vec<Input>> {
    let (mut images, mut seen) = (Vec::new(), HashSet::new());
    for path in paths {
        if store::is_url(path) {
            images.push(Input::at(&path.to_string_lossy())?);
        } else if path.is_dir() || !path.exists() && has_wildcards(&path.to_string_lossy()) {
            let files = search(wildcard::expand(path)?, &mut HashSet::new())?;
            ensure!(!files.is_empty(), "{} holds no .tif, .jpg or .png file", path.display());
            for file in files.iter().filter(|file| seen.insert(identity(file))) {
                images.push(Input::local(file)?);
            }
        } else if !is_sidecar(path) && seen.insert(identity(path)) {
            images.push(Input::local(path)?);
        }
    }
    ensure!(!images.is_empty(), "--image names no image; world files are found beside theirs");
    Ok(images)
}

fn search(paths: Vec<PathBuf>, visited: &mut HashSet<PathBuf>) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        if !path.is_dir() {
            files.extend(KINDS.iter().any(|kind| kind.0 == extension(&name_of(&path))).then_some(path));
        } else if visited.insert(identity(&path)) {
            let shown = entries(&path)?.into_iter().filter(|entry| !is_hidden(&name_of(entry)));
            files.extend(search(shown.collect(), visited)?);
        }
    }
    Ok(files)
}

/// A shell's `ortho/*` names those too.
fn is_sidecar(path: &Path) -> bool {
    let own = extension(&name_of(path));
    let is_world_file = KINDS.iter().any(|&(image, short)| own == short || own == format!("{image}w"));
    is_world_file || ["wld", "prj", "xml", "ovr"].contains(&&*own)
}

/// Those of a local image. A host is not asked for files that no one has named.
pub fn sidecars_of(image: &Input) -> Result<Sidecars> {
    if store::is_url(&image.address) {
        return Ok(Sidecars::default());
    }
    let (path, own) = (Path::new(&image.address), extension(&image.name));
    let read = |candidates: Vec<PathBuf>| {
        let found = candidates.into_iter().find(|path| path.is_file());
        found
            .map(|path| text::read(&path).with_context(|| format!("cannot read {}", path.display())))
            .transpose()
    };
    let beside = |ends: &[&str]| {
        ends.iter()
            .flat_map(|end| [path.with_extension(end), path.with_extension(end.to_uppercase())])
            .collect()
    };
    let short = KINDS.iter().find(|kind| kind.0 == own).map_or("wld", |kind| kind.1);
    Ok(Sidecars {
        world: read(beside(&[short, &format!("{own}w"), "wld"]))?,
        prj: read(beside(&["prj"]))?,
        auxiliary: read(vec![path.with_added_extension("aux.xml")])?,
    })
}
