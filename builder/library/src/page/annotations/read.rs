//! Reads a file of annotations into the form in which it is published, and finds all that is wrong with it on any site.
//!
//! Of a feature, only what the viewer shows is kept. A GIS adds columns of its own, such as the path of a layer's
//! file, which are not for the web.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use clod_core::geojson::{Document, Geometry};
use serde_json::{Value, json};

use super::photos::Photos;
use super::{in_lines, settings};
use crate::error::unusable;
use crate::page::link::Link;
use crate::page::measurement;
use crate::page::picture::Pictures;
use crate::page::{Settings, geojson};
use crate::shape::feature::{self, Kind, TITLE, as_list, as_text, property};
use crate::shape::frame_named;
use crate::{Site, text};

const MOST_ANNOTATIONS: usize = 2000;
/// Without its photos. The viewer fetches it whole.
const LARGEST_PUBLISHED: usize = 8 << 20;

const DESCRIPTION: [&str; 2] = ["description", "text"];
const PHOTOS: [&str; 2] = ["photos", "photo"];

pub struct File {
    pub document: Value,
    pub start_view: Option<String>,
    pub photos: Pictures,
}

/// `site` is the one that it is for, as it is now.
pub fn read(path: &Path, site: Option<&Site>, notes: &mut Vec<String>) -> Result<File> {
    let mut reader = Reader {
        photos: Photos::new(path.parent().unwrap_or(path), site),
        ids: HashMap::new(),
        annotations: 0,
        unused: BTreeSet::new(),
        faults: Vec::new(),
        notes: Vec::new(),
    };
    let name = path.display();
    let (document, start_view) = reader.file(path).map_err(|error| unusable(&name, error))?;
    let Reader { photos, unused, faults, notes: mut own, .. } = reader;
    ensure!(faults.is_empty(), "cannot use {name}:{}", in_lines(&faults));
    if !unused.is_empty() {
        let unused = Vec::from_iter(unused.iter().take(10).map(|name| format!("`{name:.40}`"))).join(", ");
        own.push(format!("the page has no use for {unused}, so that is not published"));
    }
    notes.extend(own.into_iter().chain(photos.note()).map(|note| format!("{name}: {note}")));
    Ok(File { document, start_view, photos: photos.pictures })
}

struct Reader<'a> {
    photos: Photos<'a>,
    /// The index of the feature that has each.
    ids: HashMap<String, usize>,
    annotations: usize,
    /// The names of the properties that were left out.
    unused: BTreeSet<String>,
    faults: Vec<String>,
    notes: Vec<String>,
}

impl Reader<'_> {
    fn file(&mut self, path: &Path) -> Result<(Value, Option<String>)> {
        let text = text::read(path)?;
        if text.contains(char::REPLACEMENT_CHARACTER) {
            self.notes.push("its text lacks letters; save the file as UTF-8 to keep them".into());
        }
        let json: Value = serde_json::from_str(&text).context("it is not JSON")?;
        let is_features = json["type"] == "FeatureCollection" || json["type"] == "Feature";
        ensure!(is_features, "it is not a FeatureCollection of GeoJSON");
        let Document { crs, features: geometries } = Document::read(&json)?;
        crs.as_ref().map(frame_named).transpose()?;
        let members = feature::members(&json);
        check_counts(members)?;
        geojson::check_positions(&geometries)?;
        let start_view = Some(&json["view"]).filter(|view| !feature::is_blank(view));
        let start_view = start_view.map(|it| it.as_str().context("its `view` is not a text")).transpose()?;
        ensure!(
            !members.is_empty() || start_view.is_some(),
            "it has no features; `--unset annotations` removes all"
        );

        let mut features = Vec::new();
        for (index, (member, geometry)) in members.iter().zip(&geometries).enumerate() {
            let outcome = match feature::kind(member) {
                Some(kind) => self.measurement(member, kind),
                None => self.annotation(member, geometry, index),
            };
            match outcome {
                Ok(feature) => features.push(feature),
                Err(fault) => self.faults.push(format!("{} {fault:#}", feature::name(member, index))),
            }
            self.photos.check_total()?;
        }
        let mut document = json!({ "type": "FeatureCollection", "features": features });
        json.get("crs").into_iter().for_each(|crs| document["crs"] = crs.clone());
        let is_small = document.to_string().len() <= LARGEST_PUBLISHED;
        ensure!(
            is_small,
            "without its photos, it has more than the limit of {} MiB",
            LARGEST_PUBLISHED >> 20
        );
        Ok((document, start_view.map(String::from)))
    }

    fn annotation(&mut self, member: &Value, geometry: &Geometry, index: usize) -> Result<Value> {
        ensure!(
            geometry.paths().next().is_none(),
            "is a line or a polygon without a `kind` ({}); --overlay draws what is no measurement",
            Kind::all_in_words()
        );
        self.annotations += 1;
        let id = Some(member["id"].clone()).filter(|id| !feature::is_blank(id));
        let id = id.unwrap_or_else(|| self.annotations.to_string().into());
        let id_text = as_text(&id).context("has an `id` that is neither a text nor a number")?;
        if let Some(other) = self.ids.insert(id_text.clone(), index) {
            bail!("has the same id as feature {}: {id_text:?}", other + 1);
        }
        match geometry.points.len() {
            0 => bail!("has no geometry"),
            1 => {}
            count => bail!("has {count} points, and an annotation has one"),
        }

        let mut properties = Settings::new();
        let title = property(member, &TITLE).and_then(as_text).context("has no `title`")?;
        properties.insert("title".into(), title.trim().into());
        if let Some(description) = property(member, &DESCRIPTION) {
            let text = as_text(description).context("has a `description` that is not a text")?;
            properties.insert("description".into(), text.into());
        }
        let photos = PHOTOS.iter().filter_map(|name| property(member, &[name])).flat_map(as_list);
        let photos = photos.map(|photo| self.photos.add(&photo)).collect::<Result<Vec<_>>>()?;
        if !photos.is_empty() {
            properties.insert("photos".into(), photos.into());
        }
        if let Some(view) = property(member, &["view"]) {
            let link = view.as_str().context("it is not a text").and_then(str::parse::<Link>);
            let link = link.context("has a damaged `view`")?;
            if !link.measurements.is_empty() {
                let name = feature::name(member, index);
                self.notes.push(format!(
                    "the view of {name} does not open its measurements; make features of them"
                ));
            }
            properties.insert("view".into(), link.fragment.into());
        }
        if let Some(positions) = feature::positions(member)? {
            ensure!(positions.len() == 1, "has {} `positions`, and an annotation has one", positions.len());
            properties.insert("positions".into(), feature::to_json(&positions));
        }

        let known = [&TITLE[..], &DESCRIPTION, &PHOTOS, &["view", "positions"]].concat();
        self.note_unused(member, |name| known.contains(&name));
        Ok(published(member, Some(id), properties))
    }

    fn measurement(&mut self, member: &Value, kind: &Kind) -> Result<Value> {
        self.note_unused(member, settings::is_known);
        Ok(published(member, member.get("id").cloned(), settings::of_measurement(member, kind)?))
    }

    fn note_unused(&mut self, member: &Value, is_known: impl Fn(&str) -> bool) {
        let given = member["properties"].as_object().into_iter().flatten();
        let unused =
            given.filter(|(name, value)| !is_known(&name.to_lowercase()) && !feature::is_blank(value));
        self.unused.extend(unused.map(|(name, _)| name.clone()));
    }
}

fn check_counts(members: &[Value]) -> Result<()> {
    let measurements = members.iter().filter(|member| feature::kind(member).is_some()).count();
    for (count, what, limit) in [
        (measurements, "measurements", measurement::MOST),
        (members.len() - measurements, "annotations", MOST_ANNOTATIONS),
    ] {
        ensure!(count <= limit, "it has {count} {what}, and the limit is {limit}");
    }
    Ok(())
}

fn published(member: &Value, id: Option<Value>, properties: Settings) -> Value {
    let mut feature = json!({ "type": "Feature", "properties": properties, "geometry": member["geometry"] });
    for (name, value) in [("id", id), ("crs", member.get("crs").cloned())] {
        value.into_iter().for_each(|value| feature[name] = value);
    }
    feature
}
