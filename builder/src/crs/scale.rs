//! How long the units of a CRS are on the ground.
//!
//! For degrees and for Mercator that depends on the latitude. It is taken from real points, because header
//! bounds can be wrong, and rounded, so that it does not hang on which points those are.

use anyhow::bail;
use clod_core::space::Units;

use super::Transform;
use super::system::{Shape, System};
use super::unit::DEGREE;
use crate::source::Source;

/// Metres in a unit of each axis, where the sources lie.
pub(super) fn units(system: &System, sources: &[Box<dyn Source>]) -> Units {
    let varies = match &system.shape {
        Shape::Projected(_, projection) => projection.is_cylindrical(),
        shape => matches!(shape, Shape::Geographic(_)),
    };
    let local = || on_the_ground(system, typical_position(sources)?);
    let at_equator =
        || system.datum().filter(|_| system.is_geographic()).map(|datum| [datum.radius * system.unit; 2]);
    let [x, y] = varies.then(local).flatten().or_else(at_equator).unwrap_or([system.unit; 2]);
    Units([x, y, system.height_unit()])
}

fn on_the_ground(system: &System, position: [f64; 3]) -> Option<[f64; 2]> {
    const STEP: f64 = 0.01;
    let datum = system.datum()?;
    let degrees = System::new("", Shape::Geographic(datum.clone()), DEGREE);
    let [longitude, latitude, _] = Transform::new(system, &degrees).ok()?.apply(position)?;
    let longitude = longitude.round().clamp(-179.0, 179.0);
    let latitude = ((latitude / STEP).round() * STEP).clamp(-89.9, 89.9);

    let back = Transform::new(&degrees, system).ok()?;
    let low = back.apply([longitude - STEP / 2.0, latitude - STEP / 2.0, 0.0])?;
    let high = back.apply([longitude + STEP / 2.0, latitude + STEP / 2.0, 0.0])?;
    let metres = datum.degree_lengths(latitude);
    // Seven digits are the same on every machine, which the last ones of a sine are not.
    let length =
        |axis: usize| format!("{:.6e}", metres[axis] * STEP / (high[axis] - low[axis]).abs()).parse().ok();
    Some([length(0)?, length(1)?])
        .filter(|lengths: &[f64; 2]| lengths.iter().all(|length| length.is_normal()))
}

/// A real point near the middle, from south to north. It does not depend on the order of the sources.
fn typical_position(sources: &[Box<dyn Source>]) -> Option<[f64; 3]> {
    let place = |source: &dyn Source| {
        let description = source.description();
        let [x, y, z] = description.bounds_hint.map_or([0.0; 3], |bounds| bounds.centre());
        [y, x, z, description.points_hint as f64]
    };
    let mut order: Vec<_> = sources.iter().map(AsRef::as_ref).filter(|source| source.parts() > 0).collect();
    order.sort_by(|&one, &other| place(one).partial_cmp(&place(other)).unwrap_or(std::cmp::Ordering::Equal));
    let middle = order.len() / 2;
    order.rotate_left(middle);
    order.into_iter().find_map(|source| {
        let (description, mut positions) = (source.description(), Vec::new());
        // One batch is enough. If the file is damaged, the build itself will say so.
        let _ = source.read(source.parts() / 2, &mut |batch| {
            let records = batch.chunks_exact(description.layout.length.into());
            positions
                .extend(records.map(|record| description.grid.world(description.layout.integers(record))));
            bail!("enough")
        });
        positions.sort_by(|one, other| one[1].total_cmp(&other[1]));
        positions.get(positions.len() / 2).copied()
    })
}
