//! The columns that `clod derive` adds to a layer, and what they mean to those who read it.

use crate::format::{Layer, Manifest};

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

/// Whether `clod derive ground` has run on a layer.
pub fn has_ground(manifest: &Manifest, layer: &Layer) -> bool {
    let step = manifest.presentation.get(KEY).and_then(|all| all.get(&layer.name)?.get("ground"));
    step.is_some() && layer.column_index(CLASS).is_some()
}

/// The condition that a layer's ground points meet: its derived ground if it has that, and else its sources'.
pub fn ground_condition(manifest: &Manifest, layer: &Layer) -> String {
    format!("{} == {GROUND}", if has_ground(manifest, layer) { CLASS } else { "classification" })
}
