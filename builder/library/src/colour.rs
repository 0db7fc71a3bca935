//! The colours of points where no viewer chooses them: in posters and exports. Channels run from 0 to 255.

use clod_core::format::Manifest;
use clod_core::points::ColourDepth;
use clod_core::query::Batch;
use glam::Vec3;

/// The twin of the viewer's `terrain` colours, in `www/element/`.
const TERRAIN: [u32; 8] = [0x2f6f8f, 0x3fa39b, 0x7cc48a, 0xd3dd8b, 0xf6d27a, 0xf0a35e, 0xe07a5f, 0xf7e3da];

/// The channels of `0xrrggbb`.
pub fn channels(colour: u32) -> Vec3 {
    let [_, red, green, blue] = colour.to_be_bytes().map(f32::from);
    Vec3::new(red, green, blue)
}

/// The colour that each point has, whether its source used 8 or 16 bits.
pub fn stored(batch: &Batch) -> Vec<Vec3> {
    let columns = ["red", "green", "blue"].map(|name| batch.points.column(batch.layer().column_index(name)?));
    let colour =
        |point: usize| Vec3::from(columns.map(|values| values.map_or(0.0, |values| values[point] as f32)));
    let runs = batch.points.spans().flat_map(|(run, span)| {
        let per_step = if run.colour == ColourDepth::Sixteen { 257.0 } else { 1.0 };
        span.map(move |point| colour(point) / per_step)
    });
    runs.collect()
}

/// The colour for each z of a site.
pub fn by_height(manifest: &Manifest) -> impl Fn(f64) -> Vec3 {
    let heights = manifest.layers.iter().filter_map(|layer| layer.statistics.columns.get("z"));
    let (low, high) = heights.fold((f64::MAX, f64::MIN), |(low, high), z| (low.min(z.low), high.max(z.high)));
    move |z| {
        let place = ((z - low) / (high - low).max(1e-9)).clamp(0.0, 1.0) as f32 * (TERRAIN.len() - 1) as f32;
        channels(TERRAIN[place as usize]).lerp(channels(TERRAIN[place.ceil() as usize]), place.fract())
    }
}
