//! Colours where no viewer chooses them: in posters, maps and exports. Channels run from 0 to 255.

use glam::Vec3;
use serde_json::Value;

use crate::derived::{IMAGE_COLOUR, image_depth};
use crate::format::Manifest;
use crate::points::ColourDepth;
use crate::query::Batch;

/// The colour of a point that has none, among points that do. The twin of `GREY` in `viewer/src/splats.rs`.
pub const GREY: Vec3 = Vec3::splat(150.0);

/// Colours at even steps from 0 to 1. All ramps are in `ramps.json`, which the viewer's scripts read too.
pub struct Ramp(Vec<Vec3>);

impl Ramp {
    /// From low ground to high.
    pub fn terrain() -> Self {
        Self::listed("/points/terrain")
    }

    /// Blue for less and red for more, which stay apart for all common kinds of colour blindness.
    pub fn change() -> Self {
        Self::listed("/change")
    }

    fn listed(pointer: &str) -> Self {
        let all = ramps();
        let stop = |stop| number_of(stop).map(channels);
        let stops = all.pointer(pointer).and_then(|stops| stops.as_array()?.iter().map(stop).collect());
        Self(stops.expect("ramps.json lists that ramp as #rrggbb"))
    }

    /// The colours that it runs through.
    pub fn stops(&self) -> &[Vec3] {
        &self.0
    }

    /// The colour at a place from 0 to 1, or at the nearer end.
    pub fn at(&self, place: f32) -> Vec3 {
        let place = place.clamp(0.0, 1.0) * (self.0.len() - 1) as f32;
        self.0[place as usize].lerp(self.0[place.ceil() as usize], place.fract())
    }
}

/// The channels of `0xrrggbb`.
pub fn channels(colour: u32) -> Vec3 {
    let [_, red, green, blue] = colour.to_be_bytes().map(f32::from);
    Vec3::new(red, green, blue)
}

/// The colour that each point has from its source, whether that used 8 or 16 bits, or else [`GREY`].
pub fn stored(batch: &Batch) -> Vec<Vec3> {
    let colour = &samples(batch, ["red", "green", "blue"]);
    let runs = batch.points.spans().flat_map(|(run, span)| {
        span.map(move |point| match run.colour {
            ColourDepth::None => GREY,
            ColourDepth::Eight => colour(point),
            ColourDepth::Sixteen => colour(point) / 257.0,
        })
    });
    runs.collect()
}

/// The true colour of each point: that from an image if it has one and that was read, and else the [`stored`] one.
pub fn true_colours(batch: &Batch) -> Vec<Vec3> {
    let mut colours = stored(batch);
    if let Some(bits) = image_depth(batch.layer()) {
        let (image, white) = (samples(batch, IMAGE_COLOUR), ((1u32 << bits) - 1) as f32);
        for (point, colour) in colours.iter_mut().enumerate().filter(|(point, _)| image(*point) != Vec3::ZERO)
        {
            *colour = (image(point) * 255.0 / white).min(Vec3::splat(255.0));
        }
    }
    colours
}

fn samples<'a>(batch: &'a Batch, names: [&str; 3]) -> impl Fn(usize) -> Vec3 + use<'a> {
    let columns = names.map(|name| batch.points.column(batch.layer().column_index(name)?));
    move |point| Vec3::from(columns.map(|values| values.map_or(0.0, |values| values[point] as f32)))
}

/// The colour for each z of a site.
pub fn by_height(manifest: &Manifest) -> impl Fn(f64) -> Vec3 {
    over_heights(manifest, Ramp::terrain())
}

/// The colour for each z and class of a site that has none of its own, as the viewer first shows it.
pub fn as_landscape(manifest: &Manifest) -> impl Fn(f64, u8) -> Vec3 {
    let (all, colour_at) = (ramps(), over_heights(manifest, Ramp::listed("/points/landscape")));
    // A tint is `#rrggbbaa`.
    let tints: Vec<_> =
        (0..=255).map(|class| number_of(&all["tints"][class.to_string()]).unwrap_or(0)).collect();
    move |z, class| {
        let tint = tints[usize::from(class)];
        colour_at(z).lerp(channels(tint >> 8), f32::from(tint as u8) / 255.0)
    }
}

fn over_heights(manifest: &Manifest, ramp: Ramp) -> impl Fn(f64) -> Vec3 + use<> {
    let heights = manifest.layers.iter().filter_map(|layer| layer.statistics.columns.get("z"));
    let (low, high) = heights.fold((f64::MAX, f64::MIN), |(low, high), z| (low.min(z.low), high.max(z.high)));
    move |z| ramp.at(((z - low) / (high - low).max(1e-9)) as f32)
}

fn ramps() -> Value {
    serde_json::from_str(include_str!("ramps.json")).expect("ramps.json is JSON")
}

fn number_of(colour: &Value) -> Option<u32> {
    u32::from_str_radix(colour.as_str()?.strip_prefix('#')?, 16).ok()
}
