//! The publisher's annotations and measurements. `docs/annotations.md` specifies their file.
//!
//! ```text
//! read ──────────────────► place ────────────────────► page/annotations.geojson
//! all that the file and    all that takes the site:    and its photos
//! its photos can tell      coordinates and layers
//! ```
//!
//! A new file waits in the settings between the two, as places do, because a build knows its bounds only when it
//! has read its points. What does not fit the site is then an error. A published file is placed again at each
//! change of the site, and then such a thing is a note: it must not keep a tile from being withdrawn.

mod photos;
mod place;
mod read;
mod settings;

use anyhow::{Result, anyhow};
use clod_core::format::Manifest;
use serde_json::{Value, json};

pub use self::photos::{STEM as PHOTO_STEM, photos_named_in};
pub(crate) use self::place::Outlook;
use self::place::Placed;
pub use self::read::{File, read};
use super::link::Link;
use super::{Settings, dates};
use crate::error::unusable;
use crate::shape::feature;
use crate::text;

pub const KEY: &str = "annotations";
pub const PATH: &str = "page/annotations.geojson";

const MOST_FAULTS_SHOWN: usize = 10;

/// Puts a file that was read into the settings, to be published with the next commit.
pub fn set(settings: &mut Settings, name: &str, document: Value) {
    match feature::all(&document).is_empty() {
        true => settings.remove(KEY),
        false => settings.insert(KEY.into(), json!({ "name": name, "document": document })),
    };
}

/// Fails if a new file waits in the settings that does not fit a site.
pub(crate) fn check(settings: &Settings, outlook: &Outlook) -> Result<()> {
    place_new(settings, outlook).map(drop)
}

fn place_new(settings: &Settings, outlook: &Outlook) -> Result<Option<Placed>> {
    let Some(new) = settings.get(KEY).filter(|entry| entry.is_object()) else { return Ok(None) };
    let name = new["name"].as_str().unwrap_or_default();
    let placed =
        place::place(new["document"].clone(), name, outlook).map_err(|error| unusable(name, error))?;
    match placed.faults.is_empty() {
        true => Ok(Some(placed)),
        false => Err(anyhow!("cannot use {name}:{}", in_lines(&placed.faults))),
    }
}

/// The file to publish: the new one in a manifest's settings, or else the one that is `published`.
pub fn for_page(
    manifest: &Manifest,
    published: Option<Vec<u8>>,
    notes: &mut Vec<String>,
) -> Result<Option<Vec<u8>>> {
    let outlook = Outlook::of(manifest);
    let placed = match place_new(&manifest.presentation, &outlook)? {
        Some(placed) => placed,
        None => {
            // One that is lost has a note already.
            let Some(Ok(json)) = published.as_ref().map(|it| serde_json::from_str(&text::decode(it))) else {
                return Ok(published);
            };
            match place::place(json, PATH, &outlook) {
                Ok(placed) => placed,
                Err(error) => {
                    notes.push(format!("{PATH} cannot be shown: {error:#}"));
                    return Ok(published);
                }
            }
        }
    };
    if !placed.faults.is_empty() {
        notes.push(format!(
            "{PATH} no longer fits the site; give --annotations again:{}",
            in_lines(&placed.faults)
        ));
    }
    notes.extend(placed.notes);
    notes.extend(notes_on_stacked(manifest, &placed.document));
    Ok(Some(serde_json::to_vec(&placed.document)?))
}

/// A view that was saved when there were fewer months does not hide the new ones.
fn notes_on_stacked(manifest: &Manifest, document: &Value) -> Option<String> {
    let stacked = feature::all(document).iter().enumerate().filter_map(|(index, feature)| {
        let link: Link = feature["properties"]["view"].as_str()?.parse().ok()?;
        let layers =
            dates::stacked(&manifest.presentation, &link.style.into()).filter(|_| link.date.is_none())?;
        Some(format!("{} shows {layers}", feature::name(feature, index)))
    });
    let stacked = Vec::from_iter(stacked);
    (!stacked.is_empty()).then(|| {
        format!("saved views show dated layers on top of each other; save them again:{}", in_lines(&stacked))
    })
}

/// What follows a colon. All mistakes in a file are told at once, so that it takes one round to mend.
fn in_lines(faults: &[String]) -> String {
    if let [only] = faults {
        return format!(" {only}");
    }
    let more =
        (faults.len() > MOST_FAULTS_SHOWN).then(|| format!("and {} more", faults.len() - MOST_FAULTS_SHOWN));
    faults.iter().take(MOST_FAULTS_SHOWN).chain(&more).map(|fault| format!("\n  {fault}")).collect()
}
