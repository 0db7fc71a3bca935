//! Moves an export into its folder, where it replaces an earlier export and leaves all other files alone.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use clod_formats::write::tiles3d::is_own_tileset;

use super::{TILES, TILESET};

/// Moves the tileset and the tiles in `staging` to `folder`.
pub(super) fn move_in(staging: &Path, folder: &Path) -> io::Result<()> {
    let (from, to) = (staging.join(TILES), folder.join(TILES));
    let move_tileset = || fs::rename(staging.join(TILESET), folder.join(TILESET));
    fs::create_dir_all(folder)?;
    if !to.exists() {
        return move_tileset().and_then(|()| fs::rename(from, to));
    }
    let (old, new) = (own_tiles(&to)?, own_tiles(&from)?);
    for tile in &new {
        fs::create_dir_all(to.join(tile).with_file_name(""))?;
        fs::rename(from.join(tile), to.join(tile))?;
    }
    move_tileset()?;
    for tile in old.difference(&new) {
        fs::remove_file(to.join(tile))?;
        // A folder goes with its last file.
        let _ = fs::remove_dir(to.join(tile).with_file_name(""));
    }
    Ok(())
}

/// The files that an export has written: `LAYER-PACK/OFFSET-SLICE.glb` and `LAYER-PACK/OFFSET.json`.
///
/// Their names tell, and not the tileset, to which a user may have added models.
fn own_tiles(tiles: &Path) -> io::Result<BTreeSet<PathBuf>> {
    let is_number = |text: &str| text.parse::<u64>().is_ok();
    let is_pack = |text: &str| text.len() == 16 && u64::from_str_radix(text, 16).is_ok();
    let mut found = BTreeSet::new();
    for folder in fs::read_dir(tiles)? {
        let folder = folder?;
        let name = folder.file_name().to_string_lossy().into_owned();
        let is_named = name.split_once('-').is_some_and(|(layer, pack)| is_number(layer) && is_pack(pack));
        if !is_named || !folder.file_type()?.is_dir() {
            continue;
        }
        for file in fs::read_dir(folder.path())? {
            let file = file?;
            let is_own = match file.file_name().to_string_lossy().rsplit_once('.') {
                Some((stem, "glb")) => {
                    stem.split_once('-').is_some_and(|(at, slice)| is_number(at) && is_number(slice))
                }
                Some((stem, "json")) => is_number(stem) && is_ours(&file.path()),
                _ => false,
            };
            found.extend(is_own.then(|| Path::new(&name).join(file.file_name())));
        }
    }
    Ok(found)
}

/// Whether a file is a tileset that clod wrote.
pub(super) fn is_ours(path: &Path) -> bool {
    fs::read(path).is_ok_and(|bytes| is_own_tileset(&bytes))
}
