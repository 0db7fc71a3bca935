//! The viewer with no cloud, whose page opens whatever its visitor names.

use std::path::Path;

use anyhow::{Result, ensure};
use clod_core::format::MANIFEST_PATH;

use crate::{store, viewer_files};

/// The folder of the viewer's files that only the app has. Its page takes any address, as a site's must not.
pub const APP_FOLDER: &str = "app/";

const PAGE: &str = "index.html";

/// Writes the app to a folder or a bucket, or brings the one there up to date.
pub fn write_app(address: impl AsRef<Path>) -> Result<()> {
    let store = store::open(address)?;
    ensure!(
        store.get(MANIFEST_PATH)?.is_none(),
        "{store} holds a site, whose page would be lost; choose another folder"
    );
    let is_ours = |page: Vec<u8>| String::from_utf8_lossy(&page).contains(r#"src="app/index.js""#);
    ensure!(
        store.get(PAGE)?.is_none_or(is_ours),
        "{store} has an {PAGE} that `clod app` did not write; choose another folder"
    );
    let files = viewer_files::all().iter().filter(|(path, _)| *path != PAGE);
    let (page, others): (Vec<_>, Vec<_>) =
        files.partition(|(path, _)| path.strip_prefix(APP_FOLDER) == Some(PAGE));
    others.into_iter().try_for_each(|(path, bytes)| store.put(path, bytes))?;
    page.into_iter().try_for_each(|(_, bytes)| store.put(PAGE, bytes))?;
    store.flush()
}
