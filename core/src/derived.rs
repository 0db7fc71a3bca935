//! The columns that `clod derive` adds to a layer, and what they mean to those who read it.

use serde_json::Value;

use crate::format::{Layer, Manifest};
use crate::points::Points;

/// The member of a manifest's `presentation` that lists the steps that each layer has had.
pub const KEY: &str = "derived";

/// The samples of an orthophoto. A point that is black in all three has no colour from one.
pub const IMAGE_COLOUR: [&str; 3] = ["image_red", "image_green", "image_blue"];
/// [`GROUND`], [`LOW_NOISE`], [`HIGH_NOISE`] or [`UNASSIGNED`]; 0 for a point that no step has seen.
pub const CLASS: &str = "derived_class";
/// Metres above the ground's surface.
pub const HEIGHT: &str = "height_above_ground";
/// Metres above another layer's surface.
pub const DIFFERENCE: &str = "difference";

/// The steps in the order to run them in, each with the columns that it writes.
pub const STEPS: [(&str, &[&str]); 5] = [
    ("color", &IMAGE_COLOUR),
    ("noise", &[CLASS]),
    ("ground", &[CLASS]),
    ("height", &[HEIGHT]),
    ("difference", &[DIFFERENCE]),
];

/// The class of a point that is none of the others, as LAS numbers it.
pub const UNASSIGNED: u8 = 1;
/// The class of bare earth.
pub const GROUND: u8 = 2;
/// The class of a stray point below the surface.
pub const LOW_NOISE: u8 = 7;
/// The class of a stray point above it.
pub const HIGH_NOISE: u8 = 18;

/// Whether a class is one of the two for noise.
pub const fn is_noise(class: u8) -> bool {
    matches!(class, LOW_NOISE | HIGH_NOISE)
}

/// The class that a point is shown in. Derived noise overrules its source, and derived ground only fills in.
///
/// ```
/// use clod_core::derived::shown_class;
///
/// assert_eq!([shown_class(0, 2), shown_class(6, 2), shown_class(6, 18), shown_class(1, 0)], [2, 6, 18, 1]);
/// ```
#[inline]
pub const fn shown_class(stored: u8, derived: u8) -> u8 {
    if is_noise(derived) || stored <= UNASSIGNED && derived == GROUND { derived } else { stored }
}

/// The columns that a step writes.
pub fn columns_of(step: &str) -> &'static [&'static str] {
    STEPS.into_iter().find(|it| it.0 == step).map_or(&[], |it| it.1)
}

/// The steps that have run on a layer, each with its record. A release that knows nothing of them keeps the record
/// of a layer that it builds anew, so the columns must be there too.
pub fn steps<'a>(
    manifest: &'a Manifest,
    layer: &'a Layer,
) -> impl Iterator<Item = (&'static str, &'a Value)> {
    let records = manifest.presentation.get(KEY).and_then(|all| all.get(&layer.name));
    let present =
        STEPS.into_iter().filter(|(_, names)| names.iter().all(|it| layer.column_index(it).is_some()));
    present.filter_map(move |(step, _)| Some((step, records?.get(step)?)))
}

/// The indices of the columns that those steps wrote.
pub fn columns<'a>(manifest: &'a Manifest, layer: &'a Layer) -> impl Iterator<Item = usize> {
    let is_derived = |name: &str| steps(manifest, layer).any(|(step, _)| columns_of(step).contains(&name));
    (0..layer.columns.len()).filter(move |&index| is_derived(&layer.columns[index].name))
}

/// The [class that each point is shown in](shown_class), by its index. A column that was not read counts as 0.
pub fn shown_classes<'a>(points: &'a Points, layer: &Layer) -> impl Fn(usize) -> u8 + use<'a> {
    let columns = ["classification", CLASS].map(|name| points.column(layer.column_index(name)?));
    move |point| {
        let [stored, derived] = columns.map(|values| values.map_or(0, |values| values[point] as u8));
        shown_class(stored, derived)
    }
}

/// The bits in a layer's image colours, from 8 to 16, as its brightest sample tells. `None` if it has no colours.
pub fn image_depth(layer: &Layer) -> Option<u32> {
    let brightest = |name| layer.statistics.columns.get(name).map(|column| column.max as u16);
    let [red, green, blue] = IMAGE_COLOUR.map(brightest);
    Some((red? | green? | blue?).checked_ilog2()?.max(7) + 1)
}

/// Whether a layer lacks a length that another has had derived. Its points have no value in that, where 0 would
/// say that they lie on the surface.
pub fn lacks_length(manifest: &Manifest, layer: &Layer, name: &str) -> bool {
    let has_it = |other: &Layer| columns(manifest, other).any(|index| other.columns[index].name == name);
    [HEIGHT, DIFFERENCE].contains(&name)
        && layer.column_index(name).is_none()
        && manifest.layers.iter().any(has_it)
}

/// Whether `clod derive ground` has run on a layer, or on the site that its sources were exported from.
pub fn has_ground(manifest: &Manifest, layer: &Layer) -> bool {
    let is_sampled = layer.statistics.columns.get(CLASS).is_some_and(|it| it.high == f64::from(GROUND));
    is_sampled || steps(manifest, layer).any(|(step, _)| step == "ground")
}

/// The condition that a layer's ground points meet: its derived ground if it has that, and else its sources'.
pub fn ground_condition(manifest: &Manifest, layer: &Layer) -> String {
    format!("{} == {GROUND}", if has_ground(manifest, layer) { CLASS } else { "classification" })
}
