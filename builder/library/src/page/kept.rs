//! The publisher's own files in a site. clod cannot make them again, so each commit carries them over.

use anyhow::Result;
use serde_json::Value;

use super::picture::{self, Pictures};
use super::{Files, Settings, annotations, logo};
use crate::{Site, text};

/// What is wrong with the files of places, overlays, annotations, photos and the logo that a site names.
pub(crate) fn lost_files(site: &Site) -> Vec<String> {
    let settings = &site.manifest().presentation;
    let annotations =
        settings.get(annotations::KEY).and_then(|_| site.store().get(annotations::PATH).ok()?);
    let pictures = picture_paths(site, settings, annotations.as_deref());
    let faults = pictures.iter().filter_map(|path| picture_fault(path, &site.store().get(path)));
    lost_documents(site).into_iter().chain(faults).collect()
}

/// The same, without the pictures.
pub(super) fn lost_documents(site: &Site) -> Vec<String> {
    let settings = &site.manifest().presentation;
    let overlays = settings.get("overlays").and_then(Value::as_array).into_iter().flatten();
    let entries = ["places", annotations::KEY].into_iter().filter_map(|key| Some((key, settings.get(key)?)));
    let is_json = |bytes: &[u8]| serde_json::from_str::<serde::de::IgnoredAny>(&text::decode(bytes)).is_ok();
    let lost = |(flag, entry): (&str, &Value)| {
        // A publisher may point it anywhere, but only what is in the site can be looked at.
        let is_inside = |path: &&str| !path.contains([':', '?', '%']) && !path.starts_with(['/', '.']);
        let path = entry.as_str().filter(is_inside)?;
        fault(path, &site.store().get(path), is_json, flag)
    };
    entries.chain(overlays.map(|it| ("overlay", &it["path"]))).filter_map(lost).collect()
}

/// The logo, and the photos of the `annotations` that are about to be published. Notes name the lost.
pub(super) fn pictures(
    site: &Site,
    settings: &Settings,
    annotations: Option<&[u8]>,
    mut new: Pictures,
    notes: &mut Vec<String>,
) -> Result<Files> {
    let mut files = Files::new();
    for path in picture_paths(site, settings, annotations) {
        let bytes = new.remove(&path).map_or_else(|| site.store().get(&path), |bytes| Ok(Some(bytes)));
        notes.extend(picture_fault(&path, &bytes));
        files.extend(bytes?.map(|bytes| (path, bytes)));
    }
    Ok(files)
}

fn picture_paths(site: &Site, settings: &Settings, annotations: Option<&[u8]>) -> Vec<String> {
    let mut paths = Vec::new();
    if settings.get(annotations::KEY).is_some_and(|path| path == annotations::PATH) {
        paths = match annotations.map(|bytes| serde_json::from_str(&text::decode(bytes))) {
            Some(Ok(document)) => annotations::photos_named_in(&document),
            // Until the file is mended, nothing says which are needed.
            _ => site
                .listed_page_paths()
                .filter(|it| picture::is_path_of(annotations::PHOTO_STEM, it))
                .collect(),
        };
    }
    let logo = settings.get(logo::KEY).and_then(Value::as_str);
    paths.extend(logo.filter(|path| picture::is_path_of(logo::STEM, path)).map(String::from));
    paths
}

fn picture_fault(path: &str, found: &Result<Option<Vec<u8>>>) -> Option<String> {
    let flag = if path.starts_with(logo::STEM) { logo::KEY } else { annotations::KEY };
    fault(path, found, |bytes| picture::is_sound(path, bytes), flag)
}

fn fault(
    path: &str,
    found: &Result<Option<Vec<u8>>>,
    is_sound: impl Fn(&[u8]) -> bool,
    flag: &str,
) -> Option<String> {
    let state = match found {
        Ok(None) => "is missing".into(),
        Err(error) => format!("cannot be read ({})", error.root_cause()),
        Ok(Some(bytes)) if is_sound(bytes) => return None,
        Ok(Some(_)) => "is damaged".into(),
    };
    Some(format!("{path} {state}; run `clod configure` with `--{flag} FILE`, or with `--unset {flag}`"))
}
