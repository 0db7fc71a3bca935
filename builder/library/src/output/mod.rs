//! What the commands that write files share: whole-or-nothing output, and the general file formats.

mod draft;
mod geojson;
mod geotiff;
mod gltf;
mod guard;
mod picture;
mod rounding;
mod tiling;

use std::path::Path;

use clod_core::region::InvalidArgument;

pub use self::draft::{Draft, check_replaceable, staging_folder, write_file, write_text};
pub use self::geojson::Features;
pub use self::geotiff::{Description, GeoTiff};
pub use self::gltf::write_glb;
pub use self::guard::Guard;
pub use self::picture::start_png;
pub use self::rounding::{Rounding, rounded};
pub use self::tiling::{Tile, Tiling};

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
