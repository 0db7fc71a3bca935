//! The view that a site opens with: a link's camera, way of looking, style and measurements.

use anyhow::{Result, bail, ensure};
use clod_core::format::Manifest;
use clod_core::space::Units;
use serde::Deserialize;
use serde_json::{Value, json};

use super::appearance;
use crate::page::link::Link;
use crate::page::measurement::{self, Measurement};
use crate::page::reach::Reach;
use crate::page::{Settings, annotations, dates};

pub const CAMERA: &str = "camera";
const VIEW: &str = "view";
const MEASUREMENTS: &str = "measurements";

/// The style has a setting of its own, and stays.
pub fn unset(settings: &mut Settings) {
    settings.retain(|key, _| ![CAMERA, VIEW, MEASUREMENTS].contains(&&**key));
}

/// Takes out the measurements, each with its parts of a link.
pub fn take_measurements(settings: &mut Settings) -> Vec<(Measurement, String)> {
    Link::measurements_in(settings.remove(MEASUREMENTS).unwrap_or_default().as_str().unwrap_or_default())
}

pub fn apply(settings: &mut Settings, text: &str, units: Units, notes: &mut Vec<String>) -> Result<()> {
    let link: Link = text.parse()?;
    let Link { position, target, heading, aspect, view, style, date, others, .. } = link;
    for (index, (measurement, _)) in link.measurements.iter().enumerate() {
        if let Some(fault) = measurement.fault(units) {
            bail!("{} {fault}", name_of(measurement, index));
        }
    }
    // A link leaves out the published measurements that it shows.
    let mut measurements = take_measurements(settings);
    measurements
        .retain(|(_, old)| !link.has_all_measurements && link.measurements.iter().all(|(_, new)| new != old));
    if !measurements.is_empty() {
        notes.push(
            "the start view keeps its earlier measurements; with `--unset start-view` it starts afresh"
                .into(),
        );
    }
    if link.has_all_measurements && settings.contains_key(annotations::KEY) {
        notes.push(
            "a start view cannot change or delete the measurements of --annotations, so those stay".into(),
        );
    }
    measurements.extend(link.measurements);
    let count = measurements.len();
    ensure!(
        count <= measurement::MOST,
        "it has {count} measurements, and the limit is {}",
        measurement::MOST
    );
    unset(settings);
    let mut camera = json!({ "position": position, "target": target });
    heading.into_iter().for_each(|degrees| camera["heading"] = degrees.into());
    aspect.into_iter().for_each(|ratio| camera["aspect"] = ratio.into());
    settings.insert(CAMERA.into(), camera);
    if !view.is_empty() {
        settings.insert(VIEW.into(), view.into());
    }
    if !measurements.is_empty() {
        let parts = Vec::from_iter(measurements.into_iter().map(|(_, parts)| parts));
        settings.insert(MEASUREMENTS.into(), parts.join("&").into());
    }
    style.into_iter().for_each(|(name, value)| _ = appearance(settings).insert(name, value));
    if let Some(date) = date {
        notes.extend(dates::start_at(settings, &date));
    }
    if !others.is_empty() {
        let names = Vec::from_iter(others.iter().map(|name| format!("`{name:.40}`"))).join(", ");
        notes.push(format!("the start view leaves out what it cannot keep or read of the link: {names}"));
    }
    Ok(())
}

fn name_of(measurement: &Measurement, index: usize) -> String {
    let title = measurement.title.as_ref().map(|title| format!(" {title:?}")).unwrap_or_default();
    format!("measurement {} (the {}{title})", index + 1, measurement.kind.name)
}

/// What of the start view does not fit a site.
pub fn notes(manifest: &Manifest) -> Vec<String> {
    let (settings, bounds, layers) =
        (&manifest.presentation, manifest.bounds(), dates::layer_names(manifest));
    let mut notes = Vec::new();
    if let Some(Ok(target)) = settings.get(CAMERA).map(|camera| <[f64; 3]>::deserialize(&camera["target"])) {
        let (centre, reach) = (bounds.centre(), 2.0 * bounds.size().into_iter().fold(0.0, f64::max));
        if (0..2).any(|axis| (target[axis] - centre[axis]).abs() > reach) {
            notes.push(format!("the start view looks at {target:?}, far from the points around {centre:.1?}; `--unset start-view` takes it back"));
        }
    }
    let parts = settings.get(MEASUREMENTS).and_then(Value::as_str).unwrap_or_default();
    let reach = Reach::around(bounds, manifest.units);
    for (index, (measurement, _)) in Link::measurements_in(parts).iter().enumerate() {
        let lacking = measurement.layers.iter().find(|layer| !layers.contains(&layer.as_str()));
        let fault = lacking.map(|layer| format!("needs the layer {layer:?}, which the site lacks"));
        let fault = fault.or_else(|| reach.fault(&measurement.points, measurement.kind.is_flat));
        notes.extend(fault.map(|fault| format!("the start view's {} {fault}", name_of(measurement, index))));
    }
    let style = settings.get("appearance").unwrap_or(&Value::Null);
    if let Some(layer) = dates::swiped_by(style).into_iter().flatten().find(|it| !layers.contains(it)) {
        notes.push(format!("the start view compares the layer {layer:?}, which the site lacks"));
    }
    if let Some(stacked) = dates::stacked(settings, style) {
        notes.push(format!(
            "the start view shows the dated layers {stacked} on top of each other; after `--unset style` it shows the newest"
        ));
    }
    notes
}
