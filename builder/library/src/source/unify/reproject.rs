//! Sources whose points come out in another CRS.
//!
//! Reprojected integers are 64 bits wide and count from zero, so no header needs to be believed about where the
//! points lie, and tiles of one survey still share a grid.

use anyhow::{Context, Result};
use clod_core::record::Field;
use clod_core::space::{Bounds, Grid};

use crate::crs::{System, Transform};
use crate::source::Source;
use crate::source::converted::converted;

pub(super) fn reprojected(
    source: Box<dyn Source>,
    address: &str,
    [from, to]: [&System; 2],
    transform: Transform,
) -> Result<Box<dyn Source>> {
    let mut description = source.description().clone();
    let layout = &mut description.layout;
    if !layout.wide {
        layout.wide = true;
        layout.length =
            layout.length.checked_add(12).with_context(|| format!("{address}: its records are too long"))?;
        layout.fields.iter_mut().for_each(|Field { byte, .. }| *byte += 12);
    }
    description.grid = grid(description.grid, from, to);
    description.format += &format!(", reprojected from {from}");
    description.format.extend(transform.method().map(|method| format!(" by {method}")));
    description.notes.extend(transform.caveat().map(str::to_owned));
    description.bounds_hint = description.bounds_hint.and_then(|bounds| {
        let corners = bounds.corners().into_iter().map(|corner| transform.apply(corner));
        corners.collect::<Option<Vec<_>>>().map(Bounds::around)
    });
    let failure = format!("{address}: cannot reproject from {from} to {to}");
    let [old, new] = [source.description(), &description].map(|it| (it.layout.clone(), it.grid));
    Ok(converted(source, description, move |batch, sink| {
        let ((old_layout, old_grid), (layout, grid)) = (&old, &new);
        let (old_length, length) = (usize::from(old_layout.length), usize::from(layout.length));
        let mut records = vec![0; batch.len() / old_length * length];
        for (record, out) in batch.chunks_exact(old_length).zip(records.chunks_exact_mut(length)) {
            let position = old_grid.world(old_layout.integers(record));
            let moved =
                transform.convert(position).with_context(|| format!("{failure}: the point {position:?}"))?;
            layout.put_integers(out, grid.integers(moved));
            out[24..].copy_from_slice(&record[old_length + 24 - length..]);
        }
        sink(&mut records)
    }))
}

/// Decimal steps that are no coarser than the source's, nor than a millimetre.
fn grid(source: Grid, from: &System, to: &System) -> Grid {
    let (old, new) = (from.rough_units(), to.rough_units());
    let scale = std::array::from_fn(|axis| {
        let step = (source.scale[axis].abs() * old[axis]).clamp(1e-6, 1e-3) / new[axis];
        // The margin takes 1e-8 degrees, which are 1.1 mm, for a millimetre.
        10f64.powi(-(step * 1.2).log10().floor() as i32).recip()
    });
    Grid { scale, offset: [0.0; 3] }
}

/// A source whose depths come out as heights. Only the sign of its grid changes, so no value is rounded.
pub(super) fn upturned(source: Box<dyn Source>) -> Box<dyn Source> {
    let mut description = source.description().clone();
    description.grid = description.grid.upturned();
    description.bounds_hint = description.bounds_hint.map(Bounds::upturned);
    converted(source, description, |batch, sink| sink(batch))
}
