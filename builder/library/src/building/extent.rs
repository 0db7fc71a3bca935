//! Where a build's points lie, before they are read.

use anyhow::bail;
use clod_core::parallel;
use clod_core::space::Bounds;

use super::inputs::Opened;
use crate::source::Source;

/// About the bounds of some sources. A header is believed only if it holds the first of its points.
pub fn of(opened: &[Opened]) -> Bounds {
    parallel::map(opened, |opened| of_source(&*opened.source)).into_iter().fold(Bounds::EMPTY, Bounds::union)
}

/// The same, unless a source does not state its bounds, so that only its first points are known.
pub fn if_stated(opened: &[Opened]) -> Option<Bounds> {
    is_stated(opened).then(|| of(opened))
}

pub fn is_stated(opened: &[Opened]) -> bool {
    opened.iter().all(|opened| opened.source.description().bounds_hint.is_some())
}

fn of_source(source: &dyn Source) -> Bounds {
    let (description, mut first) = (source.description(), Bounds::EMPTY);
    if source.parts() > 0 {
        // One batch is enough. If the file is damaged, the build itself will say so.
        let _ = source.read(0, &mut |batch| {
            let records = batch.chunks_exact(description.layout.length.into());
            first = Bounds::of_integers(
                records.map(|record| description.layout.integers(record)),
                description.grid,
            );
            bail!("enough")
        });
    }
    description.bounds_hint.filter(|hint| hint.meets(&first)).map_or(first, |hint| hint.union(first))
}
