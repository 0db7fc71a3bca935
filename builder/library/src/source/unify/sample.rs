//! Where sources lie, from some of their points: the bounds in a header can be wrong.

use anyhow::bail;

use crate::source::Source;

/// A real point near the middle, from south to north. It does not depend on the order of the sources.
pub(super) fn typical_position(sources: &[Box<dyn Source>]) -> Option<[f64; 3]> {
    let place = |source: &dyn Source| {
        let description = source.description();
        let [x, y, z] = description.bounds_hint.map_or([0.0; 3], |bounds| bounds.centre());
        [y, x, z, description.points_hint as f64]
    };
    let mut order: Vec<_> = sources.iter().map(AsRef::as_ref).filter(|source| source.parts() > 0).collect();
    order.sort_by(|&one, &other| place(one).partial_cmp(&place(other)).unwrap_or(std::cmp::Ordering::Equal));
    let middle = order.len() / 2;
    order.rotate_left(middle);
    order.into_iter().find_map(|source| median(&mut first_batch(source, source.parts() / 2)))
}

/// A point in the middle of a source, and then the outermost of those at its start, middle and end.
pub(super) fn outline(source: &dyn Source) -> Vec<[f64; 3]> {
    let mut parts = vec![0, source.parts() / 2, source.parts().saturating_sub(1)];
    parts.dedup();
    let mut positions: Vec<_> = parts.into_iter().flat_map(|part| first_batch(source, part)).collect();
    let middle = median(&mut positions);
    let outermost = |(axis, sign): (usize, f64)| {
        positions.iter().copied().max_by(|one, other| (sign * one[axis]).total_cmp(&(sign * other[axis])))
    };
    middle
        .into_iter()
        .chain([(0, -1.0), (0, 1.0), (1, -1.0), (1, 1.0)].into_iter().filter_map(outermost))
        .collect()
}

fn first_batch(source: &dyn Source, part: usize) -> Vec<[f64; 3]> {
    let (description, mut positions) = (source.description(), Vec::new());
    // If the file is damaged, the build itself will say so.
    let _ = source.read(part, &mut |batch| {
        let records = batch.chunks_exact(description.layout.length.into());
        positions.extend(records.map(|record| description.grid.world(description.layout.integers(record))));
        bail!("enough")
    });
    positions
}

fn median(positions: &mut [[f64; 3]]) -> Option<[f64; 3]> {
    positions.sort_by(|one, other| one[1].total_cmp(&other[1]));
    positions.get(positions.len() / 2).copied()
}
