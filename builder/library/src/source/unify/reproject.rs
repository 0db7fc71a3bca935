//! Sources whose points come out in another CRS.
//!
//! Reprojected integers are 64 bits wide and count from zero, so no header needs to be believed about where the
//! points lie, and tiles of one survey still share a grid.

use anyhow::{Context, Result};
use clod_core::record::Field;
use clod_core::space::{Bounds, Grid};

use crate::crs::{System, Transform};
use crate::source::{Description, Envelope, Sink, Source};

pub(super) struct Reprojected {
    source: Box<dyn Source>,
    transform: Transform,
    description: Description,
    /// The start of an error's message: the file and its CRS.
    culprit: String,
}

impl Reprojected {
    pub fn new(
        source: Box<dyn Source>,
        address: &str,
        [from, to]: [&System; 2],
        transform: Transform,
    ) -> Result<Self> {
        let mut description = source.description().clone();
        let layout = &mut description.layout;
        if !layout.wide {
            layout.wide = true;
            layout.length = layout
                .length
                .checked_add(12)
                .with_context(|| format!("{address}: its records are too long"))?;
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
        let culprit = format!("{address}: cannot reproject from {from} to {to}");
        Ok(Self { source, transform, description, culprit })
    }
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

impl Source for Reprojected {
    fn description(&self) -> &Description {
        &self.description
    }

    fn parts(&self) -> usize {
        self.source.parts()
    }

    fn read(&self, part: usize, sink: &mut Sink) -> Result<()> {
        let (old, new) = (self.source.description(), &self.description);
        let (old_length, new_length) = (usize::from(old.layout.length), usize::from(new.layout.length));
        let fields = new_length - 24;
        let mut converted = Vec::new();
        self.source.read(part, &mut |batch| {
            converted.resize(batch.len() / old_length * new_length, 0);
            for (record, out) in batch.chunks_exact(old_length).zip(converted.chunks_exact_mut(new_length)) {
                let position = old.grid.world(old.layout.integers(record));
                let moved = self.transform.convert(position);
                let moved = moved.with_context(|| format!("{}: the point {position:?}", self.culprit))?;
                new.layout.put_integers(out, new.grid.integers(moved));
                out[24..].copy_from_slice(&record[old_length - fields..]);
            }
            sink(&mut converted)
        })
    }

    fn envelope(&self) -> Result<Envelope<'_>> {
        self.source.envelope()
    }
}

/// A source whose depths come out as heights. Only the sign of its grid changes, so no value is rounded.
pub(super) struct Upturned {
    source: Box<dyn Source>,
    description: Description,
}

impl Upturned {
    pub fn new(source: Box<dyn Source>) -> Self {
        let mut description = source.description().clone();
        description.grid = description.grid.upturned();
        description.bounds_hint = description.bounds_hint.map(Bounds::upturned);
        Self { source, description }
    }
}

impl Source for Upturned {
    fn description(&self) -> &Description {
        &self.description
    }

    fn parts(&self) -> usize {
        self.source.parts()
    }

    fn read(&self, part: usize, sink: &mut Sink) -> Result<()> {
        self.source.read(part, sink)
    }

    fn envelope(&self) -> Result<Envelope<'_>> {
        self.source.envelope()
    }
}
