//! Output files: whole or not at all, never over what they were made from, and in the site's CRS.

mod atomic;
mod georeference;
mod guard;

use std::path::{Path, PathBuf};

use clod_core::region::InvalidArgument;

pub use self::atomic::{cannot_write, check_replaceable, staging_folder, temp_files_beside, write_file};
pub use self::georeference::{Quantity, start_drawing, start_features, start_geotiff};
pub use self::guard::Guard;

/// A file and, if it is a raster as PNG or a mesh as glTF, the one that goes beside it.
pub fn with_sidecar(path: &Path) -> Vec<PathBuf> {
    let is_kind =
        |kind: &&str| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(kind));
    let sidecar = [("png", "pgw"), ("gltf", "bin")].into_iter().find(|(kind, _)| is_kind(kind));
    [path.to_owned()].into_iter().chain(sidecar.map(|(_, sidecar)| path.with_extension(sidecar))).collect()
}

/// What the extension of a file's name stands for. Standard output takes the first choice.
pub fn format_of<T: Copy>(path: Option<&Path>, choices: &[(&str, T)]) -> Result<T, InvalidArgument> {
    let Some(path) = path.filter(|&path| path != "-") else { return Ok(choices[0].1) };
    let extension = path.extension().unwrap_or_default();
    choices.iter().find(|(name, _)| extension.eq_ignore_ascii_case(name)).map(|choice| choice.1).ok_or_else(
        || {
            let names: Vec<_> = choices.iter().map(|(name, _)| format!(".{name}")).collect();
            InvalidArgument::new(format!(
                "cannot tell the format of {}: end its name in one of {}",
                path.display(),
                names.join(", ")
            ))
        },
    )
}
