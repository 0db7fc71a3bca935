//! The dates of layers, and which layers a view shows.
//!
//! Surveys of one place lie on top of each other, so of the layers with a date only those of the newest date are shown, unless a
//! style says otherwise. The twin is in `www/element/style.js`.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail, ensure};
use chrono::NaiveDate;
use clod_core::format::Manifest;
use serde_json::{Value, json};

use super::Settings;

pub const KEY: &str = "dates";

/// Applies the values of `--date`, and forgets the dates of all but `layers`. `built` is the one that a build writes.
pub fn apply(settings: &mut Settings, values: &[String], layers: &[&str], built: Option<&str>) -> Result<()> {
    let mut dates = settings.get(KEY).and_then(Value::as_object).cloned().unwrap_or_default();
    dates.retain(|layer, _| layers.contains(&&**layer));
    for value in values {
        let (layer, date) = match (value.rsplit_once('='), built, layers) {
            (Some(pair), ..) => pair,
            (None, Some(layer), _) | (None, None, &[layer]) => (layer, &**value),
            _ => bail!("say which layer, as in {}={value}; the site has {}", layers[0], listed(layers)),
        };
        ensure!(layers.contains(&layer), "the site has no layer {layer:?}; it has {}", listed(layers));
        match date.trim() {
            "" => dates.remove(layer),
            date => {
                let cause = || format!("{date:?} is not a date such as 2026-05-14, 2026-05 or 2026");
                dates.insert(layer.into(), checked(date).with_context(cause)?.into())
            }
        };
    }
    if dates.is_empty() {
        settings.remove(KEY)
    } else {
        settings.insert(KEY.into(), dates.into())
    };
    Ok(())
}

fn checked(date: &str) -> Option<&str> {
    let day = format!("{date}{}", "-01-01".get(date.len().checked_sub(4)?..)?);
    let is_plain = [4, 7, 10].contains(&date.len()) && date.starts_with(|first: char| first.is_ascii_digit());
    (is_plain && day.parse::<NaiveDate>().ok()?.to_string() == day).then_some(date)
}

pub fn listed(layers: &[&str]) -> String {
    Vec::from_iter(layers.iter().map(|name| format!("{name:?}"))).join(", ")
}

pub fn layer_names(manifest: &Manifest) -> Vec<&str> {
    manifest.layers.iter().map(|layer| &*layer.name).collect()
}

/// The date of each layer that has one.
fn all(settings: &Settings) -> BTreeMap<&str, &str> {
    let dates = settings.get(KEY).and_then(Value::as_object).into_iter().flatten();
    dates.filter_map(|(layer, date)| Some((&**layer, date.as_str()?))).collect()
}

fn newest(settings: &Settings) -> Option<&str> {
    all(settings).into_values().max()
}

/// Makes the start view show a date. Returns a note unless that is the newest.
pub fn start_at(settings: &mut Settings, date: &str) -> Option<String> {
    let latest = newest(settings).unwrap_or_default().to_owned();
    if date == latest || !all(settings).values().any(|it| *it == date) {
        show_only(settings, &latest);
        return (date != latest).then(|| format!("the start view shows {date:.40}, which no layer has"));
    }
    if hidden_by(start_style(settings)).is_none() {
        settings.entry("appearance").or_insert(json!({}))["hiddenLayers"] = json!([]);
    }
    show_only(settings, date);
    Some(format!("the start view shows {date}, and not the newest layers, of {latest}"))
}

/// Makes a start view that chooses its layers by `hiddenLayers` show, of the dated ones, only those of a date. Some
/// of those may stay hidden, but not all. Twin: `hiddenAt` in `www/controls/months.js`.
fn show_only(settings: &mut Settings, date: &str) {
    let Some(mut hidden) = hidden_by(start_style(settings)) else { return };
    let dates = all(settings);
    let shows_some = dates.iter().any(|(layer, other)| *other == date && !hidden.contains(layer));
    hidden.retain(|layer| dates.get(layer).is_none_or(|other| *other == date && shows_some));
    hidden.extend(dates.iter().filter(|(_, other)| **other != date).map(|(layer, _)| layer));
    let hidden = json!(hidden);
    settings["appearance"]["hiddenLayers"] = hidden;
}

/// The layers that a style's `hiddenLayers` names.
pub fn hidden_by(style: &Value) -> Option<Vec<&str>> {
    Some(style["hiddenLayers"].as_array()?.iter().filter_map(Value::as_str).collect())
}

/// The layers on the left and the right of a style's `swipe`.
pub fn swiped_by(style: &Value) -> Option<[&str; 2]> {
    Some([style["swipe"]["left"].as_str()?, style["swipe"]["right"].as_str()?])
}

fn start_style(settings: &Settings) -> &Value {
    settings.get("appearance").unwrap_or(&Value::Null)
}

/// The layers of the start view. Of two that it compares, only the right one.
pub fn shown_at_first(manifest: &Manifest) -> Vec<&str> {
    let (settings, mut layers) = (&manifest.presentation, layer_names(manifest));
    let style = start_style(settings);
    match (swiped_by(style).filter(|pair| pair.iter().all(|layer| layers.contains(layer))), hidden_by(style))
    {
        (Some([_, right]), _) => layers.retain(|layer| *layer == right),
        (None, Some(hidden)) => layers.retain(|layer| !hidden.contains(layer)),
        (None, None) => {
            layers.retain(|layer| manifest.date_of(layer).is_none_or(|it| Some(it) == newest(settings)))
        }
    }
    layers
}

/// The dated layers that a style shows, if it chooses them by `hiddenLayers`.
fn chosen<'a>(settings: &'a Settings, style: &Value) -> Option<BTreeMap<&'a str, &'a str>> {
    let hidden = hidden_by(style).filter(|_| swiped_by(style).is_none())?;
    Some(all(settings).into_iter().filter(|(layer, _)| !hidden.contains(layer)).collect())
}

/// In words, the layers of different dates that a style shows together.
pub fn stacked(settings: &Settings, style: &Value) -> Option<String> {
    let shown = chosen(settings, style)?;
    (shown.values().min() != shown.values().max()).then(|| listed(&Vec::from_iter(shown.into_keys())))
}

/// Keeps the start view to one date when dates come or go: a style names the layers to hide, so it would show every
/// new one. A view of the newest moves on to the new newest, and a view of an older one stays. Returns a note.
pub fn follow(before: &Settings, after: &mut Settings) -> Option<String> {
    let (old, new, style) = (all(before), all(after), start_style(after));
    let latest = newest(after).filter(|_| old != new)?;
    if let Some(pair) =
        swiped_by(style).filter(|pair| pair.iter().all(|layer| new.get(layer) != Some(&latest)))
    {
        return Some(format!("the start view compares {}, and so does not show {latest}", listed(&pair)));
    }
    let shown = chosen(after, style)?;
    let has_one_date = !shown.is_empty() && stacked(after, style).is_none();
    let staying = shown.iter().filter_map(|(layer, date)| Some((*old.get(layer)?, *date))).max();
    let date =
        staying.filter(|(was, _)| Some(*was) != newest(before)).map_or(latest, |(_, is)| is).to_owned();
    (!has_one_date).then(|| {
        show_only(after, &date);
        format!("of the dated layers, the start view now shows only those of {date}")
    })
}
