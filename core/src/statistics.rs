//! Works out how to frame and colour a layer, from an even sample of its points.

use std::collections::BTreeMap;

use glam::{DVec2, DVec3};

use crate::derived::{self, is_noise, shown_classes};
use crate::format::{ColumnStatistics, Layer, LayerNoData, Statistics};
use crate::points::Points;
use crate::space::Bounds;

/// The share of points beyond each end of a colour map, and of the bulk that the first view frames.
const TAIL: f64 = 0.02;

/// What has changed is often a small part of a site, and is what a map of differences is for.
const DIFFERENCE_TAIL: f64 = 0.002;

/// All but the classes and the colour, which are left as the layer has them.
///
/// `lods` is the lowest and the highest cLoD in the layer. `ends` gives the same for the column with an index.
pub fn of_sample(
    layer: &Layer,
    mut sample: Vec<Points>,
    no_data: &LayerNoData,
    [min, max]: [f64; 2],
    ends: impl Fn(usize) -> [f64; 2],
) -> Statistics {
    let shown: Vec<Vec<bool>> = sample.iter().map(|points| shown_at_first(points, layer)).collect();
    if shown.iter().flatten().any(|&shown| shown) {
        sample.iter_mut().zip(&shown).for_each(|(points, shown)| points.retain(shown));
    }
    let positions: Vec<[f64; 3]> = sample.iter().flat_map(|points| &points.positions).copied().collect();
    let along = |axis: usize| positions.iter().map(move |position| position[axis]);

    let mut columns = BTreeMap::new();
    let mut describe = |name: &str, ends: [f64; 2], values: Vec<f64>| {
        // Nothing counts the derived classes, so the highest that is no noise tells whether there is ground.
        let highest = (name == derived::CLASS).then(|| values.iter().copied().fold(0.0, f64::max));
        let tail = if name == derived::DIFFERENCE { DIFFERENCE_TAIL } else { TAIL };
        if let Some(mut statistics) = column_statistics(ends, values, tail) {
            statistics.high = highest.unwrap_or(statistics.high);
            columns.insert(name.to_owned(), statistics);
        }
    };
    describe("z", [layer.bounds.min[2], layer.bounds.max[2]], along(2).collect());
    for (index, column) in layer.columns.iter().enumerate() {
        let (no_data, ends) = (no_data.get(&column.name).cloned().unwrap_or_default(), ends(index));
        let values =
            sample.iter().flat_map(|points| no_data.values(points, layer, index).unwrap_or_default());
        let mut values: Vec<f64> = values.filter(|value| value.is_finite()).collect();
        // Values may be so rare that the sample has none.
        if values.is_empty() && !no_data.is_empty() {
            values.extend(ends);
        }
        describe(&column.name, ends, values);
    }
    // The sample has only the coarse end. Points grow fourfold with each level, which places the other.
    let finest_sampled =
        sample.iter().flat_map(|points| &points.lods).max().map_or(min, |it| it.value(layer.top_level));
    let high = (finest_sampled + (layer.points as f64 / positions.len() as f64).log2() / 2.0 + 1.0).min(max);
    columns.insert("clod".into(), ColumnStatistics { min, max, low: min, high });

    let near = near_the_bulk(&positions);
    let framing = Bounds::around(near.iter().copied());
    Statistics { framing, outline: outline(&near, framing), columns, ..layer.statistics.clone() }
}

fn shown_at_first(points: &Points, layer: &Layer) -> Vec<bool> {
    let withheld = layer.column_index("withheld").and_then(|index| points.column(index));
    let class = shown_classes(points, layer);
    let is_shown = |point: usize| !is_noise(class(point)) && withheld.is_none_or(|flags| flags[point] == 0);
    (0..points.len()).map(is_shown).collect()
}

fn column_statistics(ends: [f64; 2], mut values: Vec<f64>, tail: f64) -> Option<ColumnStatistics> {
    values.retain(|value| value.is_finite());
    let [low, high] = bulk(&mut values, tail)?;
    let finite = ends.into_iter().filter(|end| end.is_finite()).chain(values);
    let [min, max] = finite.fold([low, high], |[min, max], value| [min.min(value), max.max(value)]);
    let [low, high] = if low < high { [low, high] } else { [min, max] };
    Some(ColumnStatistics { min, max, low, high })
}

/// The range of all but the tails.
fn bulk(values: &mut [f64], share: f64) -> Option<[f64; 2]> {
    let (last, tail) = (values.len().checked_sub(1)?, (values.len() as f64 * share) as usize);
    Some([tail, last - tail].map(|rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1))
}

/// A tower counts as near; a stray point or a bird does not.
fn near_the_bulk(positions: &[[f64; 3]]) -> Vec<[f64; 3]> {
    let ranges = [0, 1, 2].map(|axis| {
        bulk(&mut positions.iter().map(|position| position[axis]).collect::<Vec<_>>(), TAIL)
            .unwrap_or_default()
    });
    let margins = [0.5, 0.5, 4.0];
    let is_near = |position: &[f64; 3]| {
        (0..3).all(|axis| {
            let [low, high] = ranges[axis];
            let margin = (high - low) * margins[axis];
            (low - margin..=high + margin).contains(&position[axis])
        })
    };
    positions.iter().copied().filter(is_near).collect()
}

/// The farthest points in some directions. A strip along a river fills little of its box.
fn outline(positions: &[[f64; 3]], bounds: Bounds) -> Vec<[f64; 3]> {
    const AROUND: [[f64; 2]; 6] = [[1.0, 0.0], [2.0, 1.0], [1.0, 2.0], [0.0, 1.0], [-1.0, 2.0], [-2.0, 1.0]];
    let size = DVec3::from(bounds.size()).max(DVec3::splat(1e-12));
    let level =
        AROUND.into_iter().flat_map(|way| [1.0, -1.0].map(|sign| sign * DVec2::from(way).normalize()));
    let tilted =
        level.flat_map(|way| [-0.2, 0.2].map(|rise| way.extend(rise))).chain([DVec3::Z, DVec3::NEG_Z]);
    let farthest = |way: DVec3| {
        let reach =
            |position: &[f64; 3]| ((DVec3::from(*position) - DVec3::from(bounds.min)) / size).dot(way);
        positions.iter().copied().max_by(|a, b| reach(a).total_cmp(&reach(b)))
    };
    let mut outline: Vec<_> = tilted.filter_map(farthest).collect();
    outline.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    outline.dedup();
    outline
}
