//! Statistics for framing and colouring a dataset, from the first nodes of an octree.

use anyhow::{Context, Result};
use clod_core::fetch::http::without_query;
use clod_core::format::Statistics;
use clod_core::points::{ColourDepth, Points};
use clod_core::query::Host;
use clod_core::statistics::of_sample;

use super::description::Description;
use super::key::Key;
use super::members::Members;
use super::page::Ranked;
use super::stored::Stored;

/// The root alone will do if it has this many points. Otherwise its children are read too.
const ENOUGH_POINTS: u64 = 5_000;
const MOST_NODES: usize = 9;

impl Description {
    /// Replaces the statistics that a header gives by those of the coarsest points.
    pub async fn sample(&mut self, host: &impl Host) -> Result<()> {
        let stored = &self.foreign.stored;
        let mut nodes = stored.first_entries(host).await?;
        nodes.retain(|node| node.points.is_some_and(|points| points > 0));
        let has_enough =
            nodes.first().is_some_and(|root| root.key.depth == 0 && root.points >= Some(ENOUGH_POINTS));
        nodes.truncate(if has_enough { 1 } else { MOST_NODES });

        let files: Vec<_> = nodes.iter().map(|node| stored.locate(node)).collect();
        let (ranked, layer) = (Ranked::from(stored.clone()), &self.manifest.layers[0]);
        let (columns, mut sample) = (Vec::from_iter(0..layer.columns.len()), Vec::new());
        for ((node, file), bytes) in nodes.iter().zip(&files).zip(host.read(&files).await?) {
            // As if all its octants were divided, since the order of the points plays no part.
            let slice = (node.key.bits() | u128::MAX << Key::BITS, node.points.unwrap_or(0) as u32);
            let points = stored
                .check_length(node, &bytes)
                .and_then(|()| ranked.points(layer, slice, &columns, &bytes, (&|_| true, &|_, _| ())));
            sample.push(points.with_context(|| without_query(&file.path).to_owned())?);
        }
        if !sample.is_empty() {
            self.manifest.layers[0].statistics = self.statistics(sample);
        }
        Ok(())
    }

    fn statistics(&self, sample: Vec<Points>) -> Statistics {
        let (manifest, layer) = (&self.manifest, &self.manifest.layers[0]);
        let raws =
            |index: usize| sample.iter().flat_map(move |points| points.column(index).unwrap_or_default());
        let no_data = |index: usize| manifest.no_data(layer, &layer.columns[index]);
        let ends_of = |index: usize| {
            let values = sample.iter().flat_map(|points| no_data(index).values(points, layer, index));
            values.flatten().fold([f64::NAN; 2], |[min, max], value| [min.min(value), max.max(value)])
        };
        let ends: Vec<[f64; 2]> = (0..layer.columns.len()).map(ends_of).collect();
        let mut classes = std::collections::BTreeMap::new();
        for &class in layer.column_index("classification").into_iter().flat_map(raws) {
            *classes.entry(class as u8).or_default() += 1;
        }
        let is_lit = |name| layer.column_index(name).is_some_and(|index| ends[index][1] > 0.0);
        let has_colour = sample.iter().flat_map(|it| &it.runs).any(|run| run.colour != ColourDepth::None)
            && ["red", "green", "blue"].into_iter().any(is_lit);
        let no_data =
            (0..ends.len()).map(|index| (layer.columns[index].name.clone(), no_data(index))).collect();
        let deepest = (layer.points as f64).log2() / 2.0;
        let sampled = of_sample(layer, sample, &no_data, [0.0, deepest], |index| ends[index]);

        let mut statistics = Statistics { classes, has_colour, ..sampled };
        if let Some(members) = &self.foreign.members {
            spread(&mut statistics, &self.foreign.stored, members);
            for axis in 0..2 {
                (statistics.framing.min[axis], statistics.framing.max[axis]) =
                    (layer.bounds.min[axis], layer.bounds.max[axis]);
            }
        }
        statistics
    }
}

/// Takes the heights of one member for those of all, each from its own lowest point up.
fn spread(statistics: &mut Statistics, model: &Stored, members: &Members) {
    let mut rises: Vec<f64> =
        members.list.iter().map(|it| it.bounds.min[2] - model.octree.bounds.min[2]).collect();
    rises.sort_by(f64::total_cmp);
    let tail = rises.len() / 20;
    let (down, up) = (rises[tail].min(0.0), rises[rises.len() - 1 - tail].max(0.0));
    statistics.framing.min[2] += down;
    statistics.framing.max[2] += up;
    statistics.outline.clear();
    if let Some(z) = statistics.columns.get_mut("z") {
        (z.low, z.high) = ((z.low + down).max(z.min), (z.high + up).min(z.max));
    }
}
