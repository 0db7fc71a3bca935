//! The dates of layers, and which layers a view shows.
//!
//! Surveys of one place lie on top of each other, so of the layers with a date only the newest is shown, unless a
//! style says otherwise. The twin is in `www/element/style.js`.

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

pub(crate) fn date_of<'a>(manifest: &'a Manifest, layer: &str) -> Option<&'a str> {
    manifest.presentation.get(KEY)?.get(layer)?.as_str()
}

pub fn layer_names(manifest: &Manifest) -> Vec<&str> {
    manifest.layers.iter().map(|layer| &*layer.name).collect()
}

/// Oldest first. Layers of one date keep the site's order.
fn dated(manifest: &Manifest) -> Vec<&str> {
    let mut layers = layer_names(manifest);
    layers.retain(|layer| date_of(manifest, layer).is_some());
    layers.sort_by_key(|layer| date_of(manifest, layer));
    layers
}

/// The layers that a style's `hiddenLayers` names.
pub fn hidden_by(style: &Value) -> Option<Vec<&str>> {
    Some(style["hiddenLayers"].as_array()?.iter().filter_map(Value::as_str).collect())
}

/// The layers on the left and the right of a style's `swipe`.
pub fn swiped_by(style: &Value) -> Option<[&str; 2]> {
    Some([style["swipe"]["left"].as_str()?, style["swipe"]["right"].as_str()?])
}

fn start_style(manifest: &Manifest) -> &Value {
    manifest.presentation.get("appearance").unwrap_or(&Value::Null)
}

/// The layers of the start view. Of two that it compares, only the right one.
pub fn shown_at_first(manifest: &Manifest) -> Vec<&str> {
    let (style, mut layers) = (start_style(manifest), layer_names(manifest));
    match swiped_by(style).filter(|pair| pair.iter().all(|layer| layers.contains(layer))) {
        Some([_, right]) => layers.retain(|layer| *layer == right),
        None => {
            let hidden =
                hidden_by(style).unwrap_or_else(|| dated(manifest).into_iter().rev().skip(1).collect());
            layers.retain(|layer| !hidden.contains(layer));
        }
    }
    layers
}

/// The dated layers that a style shows, if it chooses them by `hiddenLayers`.
fn chosen<'a>(manifest: &'a Manifest, style: &Value) -> Option<Vec<&'a str>> {
    let hidden = hidden_by(style).filter(|_| swiped_by(style).is_none())?;
    Some(dated(manifest).into_iter().filter(|layer| !hidden.contains(layer)).collect())
}

/// In words, the layers of different dates that a style shows together.
pub fn stacked(manifest: &Manifest, style: &Value) -> Option<String> {
    let shown = chosen(manifest, style)?;
    (date_of(manifest, shown.first()?) != date_of(manifest, shown.last()?)).then(|| listed(&shown))
}

/// Keeps the start view to its point when dated layers come or go: a style names the layers to hide, so it would
/// show every new one. A view of the newest moves on to the new newest, and a view of an older one stays. Returns a note.
pub fn follow(before: &Manifest, after: &mut Manifest) -> Option<String> {
    let (old, new, style) = (dated(before), dated(after), start_style(after));
    let newest = *new.last().filter(|_| old != new)?;
    if let Some(pair) = swiped_by(style).filter(|pair| !pair.contains(&newest)) {
        let pair = listed(&pair);
        return Some(format!(
            "the start view compares {pair}, and so does not show the newest layer, {newest:?}"
        ));
    }
    let shown = chosen(after, style)?;
    let mut staying = Vec::from_iter(shown.iter().copied().filter(|layer| old.contains(layer)));
    if staying.is_empty() || staying.last() == old.last() {
        staying = vec![newest];
    }
    if shown.len() == 1 || shown == staying {
        return None;
    }
    let others = hidden_by(style)?.into_iter().filter(|layer| !new.contains(layer));
    let hidden = json!(Vec::from_iter(others.chain(new.iter().copied().filter(|it| !staying.contains(it)))));
    let note = format!("of the dated layers, the start view shows only {}", listed(&staying));
    after.presentation.get_mut("appearance")?["hiddenLayers"] = hidden;
    Some(note)
}
