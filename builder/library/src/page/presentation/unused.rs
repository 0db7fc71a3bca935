//! Settings that will have no effect on a site. They are no errors: by the time that they show, a long build has
//! done its work, and `clod configure` mends them in a moment.

use clod_core::derived::{self, image_depth};
use clod_core::format::Manifest;
use clod_core::region::nearest_name;

use super::{Setting, start_view};

/// The ways of colouring that are not the name of a stored column.
const COLORINGS: [&str; 12] = [
    "auto",
    "rgb",
    "original_rgb",
    "basemap",
    "height",
    "classification",
    "returns",
    "layer",
    "clod",
    "x",
    "y",
    "z",
];

pub fn notes_on_unused(manifest: &Manifest, is_on_earth: bool) -> Vec<String> {
    let settings = &manifest.presentation;
    let mut notes = Vec::new();
    let columns = manifest.layers.iter().flat_map(|layer| &layer.columns).map(|column| column.name.as_str());
    let known: Vec<&str> = COLORINGS.into_iter().chain(columns).collect();
    let color = settings.get(Setting::Style.key()).and_then(|style| style["color"].as_str());
    if let Some(color) = color.filter(|color| !known.contains(color)) {
        let guess = nearest_name(color, &known).map(|name| format!("; did you mean `{name}`?"));
        notes.push(format!("the site has no column `{color}` to colour by{}", guess.unwrap_or_default()));
    }
    let has_colour = manifest.layers.iter().any(|layer| layer.statistics.has_colour);
    if color == Some("rgb") && !has_colour && manifest.layers.iter().all(|layer| image_depth(layer).is_none())
    {
        notes.push("the site has no colours for `rgb` to show".into());
    }
    if color == Some("original_rgb") && !has_colour {
        notes.push("the site's sources have no colours for `original_rgb` to show".into());
    }
    if color == Some("basemap") && !settings.contains_key(Setting::Basemap.key()) {
        notes.push("the site has no base map to colour by; give it one with --basemap".into());
    }
    let style = |name| settings.get(Setting::Style.key()).is_some_and(|style| style.get(name).is_some());
    let has_classes =
        known[COLORINGS.len()..].iter().any(|name| ["classification", derived::CLASS].contains(name));
    if !has_classes
        && (settings.contains_key(Setting::ClassName.key()) || style("classColors") || style("hiddenClasses"))
    {
        notes.push("the settings for classes do nothing, because the site has no classification".into());
    }
    notes.extend(start_view::notes(manifest));
    if settings.contains_key(Setting::Geocoder.key()) && !is_on_earth {
        notes.push(
            "the geocoder is not used, because the site has no known CRS; build it with --source-crs".into(),
        );
    }
    notes
}
