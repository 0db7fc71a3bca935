//! The map under the points: someone's tile server, or the publisher's orthophoto as tiles in the site.
//!
//! An orthophoto is resampled into the site's own coordinates, and not into Web Mercator. So it keeps its pixels
//! where the two share a CRS, and a site needs no CRS at all.
//!
//! ```text
//! placement ──► grid ──► resample ──► pyramid ──► packer
//! site to       finest   one tile     coarser     files and
//! pixel         tiles                 tiles       their index
//! ```

mod grid;
mod packer;
mod pyramid;
mod resample;
mod template;

use anyhow::{Context, Result, ensure};
use clod_core::format::Manifest;
use clod_core::space::Rect;
use clod_formats::image::GeoImage;
use serde_json::{Value, json};

use self::grid::Grid;
use self::packer::Packer;
use super::Settings;
use crate::crs::Frame;
use crate::error::unusable;
use crate::placement::{Placement, is_same_plane};
use crate::source::Input;
use crate::store::{self, Store};
use crate::{Progress, Site};

pub(super) const KEY: &str = "basemap";

/// Whether the value of `--basemap` names a file. One in a bucket is a file too.
pub(super) fn is_file(value: &str) -> bool {
    !store::is_url(value) && !value.contains("{z}") || store::is_bucket(value)
}

/// Applies the three flags. An orthophoto gets its `path` later, from [`Orthophoto::write_tiles`].
pub(super) fn apply(
    settings: &mut Settings,
    value: Option<&str>,
    attribution: Option<&str>,
    max_zoom: Option<u8>,
) -> Result<()> {
    // A credit and a zoom belong to their map, so they go with it.
    match value {
        Some(file) if is_file(file) => settings.insert(KEY.into(), json!({})),
        Some(url) => settings.insert(KEY.into(), json!({ "tiles": template::checked(url)? })),
        None if attribution.is_none() && max_zoom.is_none() => return Ok(()),
        None => None,
    };
    let basemap = settings.get_mut(KEY).and_then(Value::as_object_mut);
    let basemap = basemap.context("the site has no base map to change; give it one with --basemap")?;
    match attribution.map(str::trim) {
        Some("") => basemap.remove("attribution"),
        Some(text) => basemap.insert("attribution".into(), text.into()),
        None => None,
    };
    if let Some(zoom) = max_zoom {
        ensure!(basemap.contains_key("tiles"), "--basemap-max-zoom is for a tile server, and not for a file");
        ensure!(zoom <= 30, "--basemap-max-zoom is {zoom}, and the most is 30");
        basemap.insert("maxZoom".into(), zoom.into());
    }
    Ok(())
}

/// What is amiss with the base map that a site has.
pub(super) fn notes(site: &Site, is_on_earth: bool) -> Vec<String> {
    let Some(basemap) = site.manifest().presentation.get(KEY) else { return Vec::new() };
    let mut notes = Vec::from_iter(site.find_tiles().err().map(|fault| format!("{fault:#}")));
    if basemap.get("tiles").is_some() && basemap.get("attribution").is_none() {
        notes.push("most tile servers require a credit; give it with --basemap-attribution".into());
    }
    if basemap.get("tiles").is_some() && !is_on_earth {
        notes.push(
            "the base map is not shown, because the site has no known CRS; build it with --source-crs".into(),
        );
    }
    if let Ok(Some(index)) = site.tile_index() {
        let tiled =
            Rect::around([[index.left, index.top], [index.left + index.width, index.top - index.height]]);
        if !tiled.meets(&site.manifest().bounds().into()) {
            notes.push("the orthophoto lies beside the points; `--unset basemap` takes it back".into());
        }
    }
    notes
}

/// Drops the tiles of a site whose CRS changes, since they would lie in the wrong place. Returns a note if it does.
pub(super) fn drop_if_misplaced(before: &Site, after: &mut Manifest) -> Option<String> {
    let had_tiles = before.tile_index_file().is_some();
    let has_same_tiles =
        had_tiles && before.manifest().presentation[KEY]["path"] == after.presentation.get(KEY)?["path"];
    (has_same_tiles && !is_same_plane(&before.manifest().into(), &(&*after).into())).then(|| {
        after.presentation.remove(KEY);
        "the orthophoto was dropped, because the site's CRS has changed; give it again with --basemap".into()
    })
}

/// A GeoTIFF that is about to become the base map.
pub(crate) struct Orthophoto {
    file: Input,
    image: GeoImage,
}

impl Orthophoto {
    pub fn open(address: &str) -> Result<Self> {
        let open = || {
            let file = Input::at(address)?;
            Ok(Self { image: GeoImage::open(&file.blob())?, file })
        };
        open().map_err(|error| unusable(store::without_secrets(address), error))
    }

    /// Its address, from any working directory.
    pub fn address(&self) -> &str {
        &self.file.address
    }

    /// Fails if it cannot be placed on a site, or misses the frame's extent where that is known.
    pub fn check(&self, frame: &Frame) -> Result<()> {
        let check = || {
            let placement = Placement::new(&self.image.georeference, frame)?;
            frame.extent.map_or(Ok(()), |bounds| Grid::new(&placement, frame, bounds).map(drop))
        };
        check().map_err(|error| unusable(&self.file, error))
    }

    /// Writes files of at most `file_size` bytes, and names them in the manifest. Returns notes for the user.
    pub(super) fn write_tiles(
        &self,
        store: &dyn Store,
        manifest: &mut Manifest,
        file_size: u64,
        progress: &Progress,
    ) -> Result<Vec<String>> {
        let (frame, mut packer) = (Frame::from(&*manifest), Packer::new(store, file_size));
        let mut write = || {
            let placement = Placement::new(&self.image.georeference, &frame)?;
            let grid = Grid::new(&placement, &frame, manifest.bounds())?;
            pyramid::build(&self.image, &grid, &mut packer, progress)?;
            Ok((packer.finish(&grid)?, placement.note()))
        };
        let outcome = write();
        progress.end();
        let (path, note) = outcome.map_err(|error| {
            packer.undo();
            unusable(&self.file, error)
        })?;
        manifest.presentation.entry(KEY).or_insert(json!({}))["path"] = path.into();
        Ok(note.map(|note| format!("{}: {note}", self.file.name)).into_iter().collect())
    }
}
