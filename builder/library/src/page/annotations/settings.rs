//! The properties of a measurement, in the one form that `www/controls/shapes/import.js` reads. A GIS may have
//! changed the case of their names, or made texts of their values.

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::page::Settings;
use crate::shape::feature::{self, Kind, TITLE, as_list, property};

const BASES: [&str; 6] = ["toe", "lowest", "mean", "corners", "level", "layer"];
const TEXTS: [&str; 9] = ["kind", "title", "name", "label", "layer", "against", "base", "stamp", "problem"];
const SWITCHES: [&str; 3] = ["ground_line", "ground_only", "withheld"];
const LISTS: [&str; 3] = ["positions", "layers", "without_classes"];
const UNITS: [&str; 4] = ["_m", "_m2", "_m3", "_degrees"];

fn is_figure(name: &str) -> bool {
    UNITS.iter().any(|unit| name.ends_with(unit))
}

/// `name` is in lower case.
pub fn is_known(name: &str) -> bool {
    is_figure(name) || [&TEXTS[..], &SWITCHES, &LISTS].concat().contains(&name)
}

/// Its errors complete a sentence that starts with the feature's name.
pub fn of_measurement(member: &Value, kind: &Kind) -> Result<Settings> {
    let mut properties = Settings::new();
    for (name, value) in member["properties"].as_object().into_iter().flatten() {
        let name = name.to_lowercase();
        if is_known(&name) && name != "positions" && !feature::is_blank(value) {
            let value =
                typed(&name, value).with_context(|| format!("has a `{name:.40}` that makes no sense"))?;
            properties.insert(name, value);
        }
    }
    let (name, value) = match feature::positions(member)? {
        Some(positions) => ("positions", Some(feature::to_json(&positions))),
        // It was drawn in a GIS. Beside the `positions` that it will get, a `name` would count as made by the viewer.
        None => ("title", property(member, &TITLE).cloned()),
    };
    properties.extend(value.map(|value| (name.into(), value)));

    if let Some(base) = properties.get("base").filter(|_| kind.name == "volume") {
        let is_known = base.as_str().is_some_and(|base| BASES.contains(&base));
        ensure!(is_known, "has the `base` {:.40}, which is none of {}", base.to_string(), BASES.join(", "));
        for (name, needed) in [("level", "base_level_m"), ("layer", "against")] {
            ensure!(
                base != name || properties.contains_key(needed),
                "has the `base` {base}, but no `{needed}`"
            );
        }
    }
    if let Some(width) = properties.get("width_m").filter(|_| kind.name == "profile") {
        ensure!(width.as_f64().is_some_and(|it| it > 0.0), "has a `width_m` that is not a number above 0");
    }
    Ok(properties)
}

fn typed(name: &str, value: &Value) -> Option<Value> {
    let parsed = value.as_str().and_then(|text| serde_json::from_str(&text.to_lowercase()).ok());
    let parsed: Value = parsed.unwrap_or_else(|| value.clone());
    match name {
        "without_classes" => {
            let classes = if parsed.is_number() { vec![parsed] } else { as_list(value) };
            classes.iter().all(|class| class.as_u64().is_some_and(|it| it < 256)).then(|| classes.into())
        }
        "layers" => Some(as_list(value).into()),
        _ if SWITCHES.contains(&name) => {
            parsed.as_bool().or(parsed.as_u64().map(|it| it > 0)).map(Value::from)
        }
        _ if is_figure(name) => Some(parsed).filter(Value::is_number),
        _ => Some(value.clone()),
    }
}
