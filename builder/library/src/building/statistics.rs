//! The statistics of a layer that was built: from an even sample, and what is known of all its points.

use std::collections::BTreeMap;

use anyhow::Result;
use clod_core::format::{Layer, LayerNoData, SourceEntry, Statistics, Summary};
use clod_core::points::ColourDepth;
use clod_core::statistics::of_sample;

use super::scatter::Ranges;
use crate::Site;

pub fn of_layer(
    site: &Site,
    layer: &Layer,
    summary: &Summary,
    sources: &[SourceEntry],
    no_data: &LayerNoData,
    ranges: &Ranges,
) -> Result<Statistics> {
    let ends = |index: usize| {
        let column = &layer.columns[index];
        match no_data.get(&column.name).is_some_and(|declared| !declared.is_empty()) {
            true => ranges.of(index).unwrap_or([f64::NAN; 2]),
            false => summary.range(index).map(|raw| column.value(raw)),
        }
    };
    let mut classes = BTreeMap::new();
    for &(class, count) in sources.iter().flat_map(|source| &source.classes) {
        *classes.entry(class).or_default() += count;
    }
    let has_colour = sources.iter().any(|source| source.colour != ColourDepth::None);
    let lods = summary.lods.map(|lod| lod.value(layer.top_level));
    let sampled = of_sample(layer, site.sample_for_statistics(layer)?, no_data, lods, ends);
    Ok(Statistics { classes, has_colour, ..sampled })
}
