//! The files of a site that show it: the page, the viewer, the poster, and the publisher's map data, annotations and logo.
//!
//! All but the tiles of an orthophoto follow from the manifest and a coarse sample of the points. They are made anew whenever the
//! manifest changes, so changing a title or a start view costs the same for a country as for one tile.

mod annotations;
mod app;
mod basemap;
mod dates;
mod geography;
mod geojson;
mod html;
mod kept;
mod link;
mod logo;
mod measurement;
mod picture;
mod poster;
mod presentation;
mod reach;
#[cfg(feature = "cli")]
mod restate;
mod sample;

use std::path::Path;

use anyhow::Result;
use clod_core::format::Manifest;
use clod_core::query::Query;
use serde_json::{Map, Value};

pub(crate) use self::annotations::{Outlook, check as check_annotations};
pub use self::app::write_app;
pub(crate) use self::basemap::Orthophoto;
pub(crate) use self::kept::lost_files;
pub(crate) use self::picture::Pictures;
pub(crate) use self::presentation::Target;
pub use self::presentation::{Presentation, Setting};
#[cfg(feature = "cli")]
pub(crate) use self::restate::Statement;
use crate::shape::Shapes;
use crate::site::{self, Keep, Update, not_a_site};
use crate::{Progress, Site, store, viewer_files};

const PAGE_PATH: &str = "index.html";
const POSTER_PATH: &str = "poster.jpg";
const GEOGRAPHY_PATH: &str = "page/geography.json";
const PLACES_PATH: &str = "page/places.geojson";

/// A manifest's `presentation`.
type Settings = Map<String, Value>;

/// The path and bytes of each file.
type Files = Vec<(String, Vec<u8>)>;

/// Changes how the site at a path or an `s3://` URL is presented, and gives it this version's viewer.
/// Its packs stay as they are. Returns notes for the user.
pub fn configure(site: impl AsRef<Path>, changes: &Presentation) -> Result<Vec<String>> {
    configure_with(site.as_ref(), changes, &Progress::hidden())
}

/// [`configure`], which `progress` follows while it tiles an orthophoto.
pub(crate) fn configure_with(
    site: &Path,
    changes: &Presentation,
    progress: &Progress,
) -> Result<Vec<String>> {
    let store = store::open(site)?;
    let missing = not_a_site(&*store);
    let update = Update::begin(store)?;
    let site = update.site().ok_or(missing)?;
    let (mut manifest, mut notes) = (site.manifest().clone(), Vec::new());
    let layers = &dates::layer_names(site.manifest());
    let target = Target { site: Some(site), units: manifest.units, layers, built: None };
    let pictures = changes.apply(&mut manifest.presentation, &target, &mut notes)?;
    let options =
        CommitOptions { orthophoto: changes.orthophoto()?, pictures, pack_size: None, keep: Keep::Packs };
    Ok([notes, commit(&update, manifest, options, progress)?].concat())
}

pub(crate) struct CommitOptions {
    /// A new one, to be tiled.
    pub orthophoto: Option<Orthophoto>,
    /// The largest file of its tiles, if the user has said.
    pub pack_size: Option<u64>,
    /// The photos and the logo that the site does not have yet.
    pub pictures: Pictures,
    pub keep: Keep,
}

/// Commits a manifest together with the page that shows it. Returns notes for the user.
pub(crate) fn commit(
    update: &Update,
    mut manifest: Manifest,
    options: CommitOptions,
    progress: &Progress,
) -> Result<Vec<String>> {
    let dropped = update.site().and_then(|before| basemap::drop_if_misplaced(before, &mut manifest));
    let followed = update
        .site()
        .and_then(|before| dates::follow(&before.manifest().presentation, &mut manifest.presentation));
    let mut notes = commit_as_it_is(update, manifest, options, progress)?;
    notes.extend(dropped.into_iter().chain(followed));
    Ok(notes)
}

/// [`commit`], with no regard to the settings that the site had.
fn commit_as_it_is(
    update: &Update,
    mut manifest: Manifest,
    options: CommitOptions,
    progress: &Progress,
) -> Result<Vec<String>> {
    let has_new_annotations = manifest.presentation.get(annotations::KEY).is_some_and(Value::is_object);
    let given = options
        .pictures
        .keys()
        .cloned()
        .chain(has_new_annotations.then(|| annotations::PATH.into()))
        .collect();
    let site = update.preview(manifest.clone());
    let Page { settings, files, mut notes } = Page::of(&site, options.pictures)?;
    manifest.presentation = settings;
    if let Some(orthophoto) = options.orthophoto {
        let file_size = options.pack_size.map_or_else(|| site.safe_file_size(), Ok)?;
        notes.extend(orthophoto.write_tiles(&**site.store(), &mut manifest, file_size, progress)?);
        // A bucket has no lock, and to anyone else who changes the site meanwhile, new tiles look stale.
        update.preview(manifest.clone()).find_tiles()?;
    }
    notes.extend(update.commit(manifest, &site::Files { own: files, edited: None, given }, options.keep)?);
    Ok(notes)
}

/// What shows a site.
pub(crate) struct Page {
    /// The site's presentation, with the paths of the files below in it.
    pub settings: Settings,
    pub files: Files,
    /// Settings that will have no effect, and why.
    pub notes: Vec<String>,
}

impl Page {
    pub fn of(site: &Site, new: Pictures) -> Result<Self> {
        let manifest = site.manifest();
        let mut settings = manifest.presentation.clone();
        let mut shapes = Shapes::on(manifest);
        let mut files = map_files(site, &mut settings, &mut shapes)?;
        files.extend(annotations_and_logo(site, &mut settings, new, &mut shapes.notes)?);

        let overview = sample::overview(site, Query::default())?;
        let geography = geography::Table::of(manifest, &overview);
        files.push((GEOGRAPHY_PATH.into(), serde_json::to_vec(&geography)?));
        settings.insert("geography".into(), GEOGRAPHY_PATH.into());
        files.push((POSTER_PATH.into(), poster::draw(site, overview)?));

        for (path, bytes) in viewer_of_a_site() {
            let bytes = match path {
                PAGE_PATH => html::page(str::from_utf8(bytes)?, manifest).into_bytes(),
                _ => bytes.into(),
            };
            files.push((path.into(), bytes));
        }
        let notes = [
            presentation::notes_on_unused(manifest, geography.is_on_earth()),
            kept::lost_documents(site),
            basemap::notes(site, geography.is_on_earth()),
            shapes.notes,
        ]
        .concat();
        Ok(Self { settings, files, notes })
    }
}

fn viewer_of_a_site() -> impl Iterator<Item = (&'static str, &'static [u8])> {
    viewer_files::all().iter().copied().filter(|(path, _)| !path.starts_with(app::APP_FOLDER))
}

/// The page of another program's dataset. Its manifest is told of them.
pub(crate) fn files_for_foreign(manifest: &mut Manifest) -> Result<Files> {
    let mut files: Files = viewer_of_a_site().map(|(path, bytes)| (path.into(), bytes.into())).collect();
    files.push((GEOGRAPHY_PATH.into(), serde_json::to_vec(&geography::Table::of(manifest, &[]))?));
    manifest.presentation.insert("geography".into(), GEOGRAPHY_PATH.into());
    Ok(files)
}

/// The places and overlays. New ones arrive inside the settings, and leave their path there; that way they
/// travel with a planned build, and stay out of the manifest that every visitor waits for.
fn map_files(site: &Site, settings: &mut Settings, shapes: &mut Shapes) -> Result<Files> {
    let mut files = Files::new();
    let mut keep = |entry: &mut Value, path: String, name: &str| {
        let bytes = match &*entry {
            Value::Object(_) => Some(serde_json::to_vec(entry)?),
            Value::String(old) if *old == path => site.store().get(old)?,
            // The publisher has pointed it at a file of their own.
            _ => return Ok(()),
        };
        *entry = path.clone().into();
        files.extend(bytes.map(|bytes| (path, geojson::for_page(bytes, name, shapes))));
        anyhow::Ok(())
    };
    if let Some(places) = settings.get_mut("places") {
        keep(places, PLACES_PATH.into(), "--places")?;
    }
    let overlays = settings.get_mut("overlays").and_then(Value::as_array_mut).into_iter().flatten();
    for (index, overlay) in overlays.filter(|overlay| overlay.get("path").is_some()).enumerate() {
        let name = format!("the overlay {}", overlay["name"]);
        keep(&mut overlay["path"], format!("page/overlay-{}.geojson", index + 1), &name)?;
    }
    Ok(files)
}

fn annotations_and_logo(
    site: &Site,
    settings: &mut Settings,
    new: Pictures,
    notes: &mut Vec<String>,
) -> Result<Files> {
    let annotations = match settings.get_mut(annotations::KEY) {
        Some(entry) if entry.is_object() || *entry == annotations::PATH => {
            let published = if entry.is_object() { None } else { site.store().get(annotations::PATH)? };
            *entry = annotations::PATH.into();
            annotations::for_page(site.manifest(), published, notes)?
        }
        _ => None,
    };
    let mut files = kept::pictures(site, settings, annotations.as_deref(), new, notes)?;
    files.extend(annotations.map(|bytes| (annotations::PATH.into(), bytes)));
    Ok(files)
}
