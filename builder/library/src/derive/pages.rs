//! Writes the new columns and the index that points to them, page by page from the bottom up.
//!
//! Each page gets a pack of its own, as in a build. So a later run replaces whole packs, and a source that is
//! withdrawn leaves none of its values behind. All other chunks stay where they are.

use std::cmp::Reverse;
use std::collections::HashMap;

use anyhow::Result;
use clod_core::format::{Chunk, PackRange, SliceEncoder, Summary, is_hot};
use clod_core::tree::{Cold, Slice};
use rayon::prelude::*;

use super::tiles::{Subject, stretch_of};
use super::values::{Patch, Supply};
use crate::site::{
    Body, NO_LENGTH, OPENING_BYTES, PackWriter, Packing, Stored, Subtree, drawn_cold_columns, widen,
};

const POINTS_PER_COPIED_BYTE: u64 = 3;

/// A subtree with new chunks among those that stay where they are.
type Amended = Subtree<Packing>;

pub struct Pages<'a> {
    subject: &'a Subject<'a>,
    pub supply: Supply<'a>,
    pack_size: usize,
    /// For each of the step's columns, the lowest and highest raw value that was written and is a value.
    pub ends: Vec<Option<[u64; 2]>>,
    pub pack_bytes: u64,
}

/// A slice with its new columns, and their ranges.
struct Rewritten {
    slice: Slice<Packing>,
    ranges: Vec<Option<[u64; 2]>>,
    ends: Vec<Option<[u64; 2]>>,
}

impl<'a> Pages<'a> {
    pub fn new(subject: &'a Subject<'a>, supply: Supply<'a>, pack_size: usize) -> Self {
        Self { subject, supply, pack_size, ends: vec![None; subject.columns.len()], pack_bytes: 0 }
    }

    /// Returns the layer's summary, first page and opening.
    pub fn write_all(&mut self) -> Result<(Summary, Chunk, PackRange)> {
        let Subject { site, .. } = self.subject;
        let mut top = self.rewrite(Stored::of(&site.dataset().tree(self.subject.layer()), 0))?;
        self.copy_opening(&mut top)?;
        self.write(top)
    }

    fn write(&mut self, top: Amended) -> Result<(Summary, Chunk, PackRange)> {
        let (summary, mut writer) =
            (top.summary.clone(), PackWriter::new(&**self.subject.site.store(), self.pack_size));
        let (page, opening) = writer.write_subtree(top, &self.subject.layer().columns)?;
        self.pack_bytes += writer.sealed.iter().map(|(_, size)| size).sum::<u64>();
        Ok((summary, page, opening))
    }

    /// The blocks of a link's page with their new columns. The pages below it are written.
    fn rewrite(&mut self, link: Stored) -> Result<Amended> {
        let mut top = link.load(self.subject.site)?;
        let mut links = Vec::new();
        links_in(&mut top, &mut links);
        // In the order of the tiles, and a square's fullest storey first, so that values do not wait long.
        links.sort_by_key(|link| (stretch_of(link.summary.cell).start, Reverse(link.summary.points)));
        for link in links.into_iter().filter(|link| (self.subject.scope)(&link.summary.bounds.into())) {
            let draft = self.rewrite(link.clone())?;
            let (summary, page, _) = self.write(draft)?;
            *link = Stored { summary, body: Body::Link(page) };
        }
        self.supply.complete(top.summary.cell)?;
        let slices: Vec<_> =
            top.slices().into_iter().map(|it| (it, self.supply.take(&it.hot.into()))).collect();
        let subject = self.subject;
        let encode = |encoder: &mut SliceEncoder, (slice, patches): (&Slice<Chunk>, Vec<Patch>)| {
            Ok((slice.hot, rewrite_slice(slice, &patches, subject, encoder)?))
        };
        let mut slices =
            slices.into_par_iter().map_init(SliceEncoder::default, encode).collect::<Result<_>>()?;
        Ok(self.assemble(top, &mut slices))
    }

    /// Puts the slices in their places, and their ranges in the summaries.
    fn assemble(&mut self, old: Stored, new: &mut HashMap<Chunk, Rewritten>) -> Amended {
        let Stored { mut summary, body } = old;
        let (slices, children) = match body {
            Body::Link(page) => return Amended { summary, body: Body::Link(page) },
            Body::Block { slices, children } => (slices, children),
        };
        let slices: Vec<Rewritten> = slices.iter().filter_map(|slice| new.remove(&slice.hot)).collect();
        let children: Vec<Amended> = children.into_iter().map(|child| self.assemble(child, new)).collect();
        let layer = self.subject.layer();
        summary.ranges.resize(layer.columns.len(), [0; 2]);
        for (place, &index) in self.subject.columns.iter().enumerate() {
            let (kind, mut range) = (layer.columns[index].kind, None);
            let own = slices.iter().filter_map(|slice| slice.ranges[place]);
            let below = children.iter().filter(|it| it.summary.points > 0).map(|it| it.summary.range(index));
            own.chain(below).for_each(|part| widen(&mut range, kind, &part));
            summary.ranges[index] = range.unwrap_or_default();
            let ends = slices.iter().filter_map(|slice| slice.ends[place]);
            ends.for_each(|ends| widen(&mut self.ends[place], kind, &ends));
        }
        Amended {
            summary,
            body: Body::Block { slices: slices.into_iter().map(|it| it.slice).collect(), children },
        }
    }

    /// Copies what is drawn of the top levels, so that it still comes in one request with the first page.
    /// A small layer would grow too much by that, and takes one more request.
    fn copy_opening(&self, top: &mut Amended) -> Result<()> {
        let drawn = drawn_cold_columns(&self.subject.layer().columns);
        let (mut level, mut bytes) = (vec![top], 0);
        while !level.is_empty() {
            let (mut parts, mut below) = (Vec::new(), Vec::new());
            for Amended { body, .. } in level {
                let Body::Block { slices, children } = body else { continue };
                below.extend(children);
                for Slice { hot, cold, .. } in slices {
                    parts.push(hot);
                    let cold = cold.iter_mut().enumerate().filter(|(place, _)| drawn.contains(place));
                    parts.extend(
                        cold.filter_map(
                            |(_, it)| if let Cold::Stored(part) = it { Some(part) } else { None },
                        ),
                    );
                }
            }
            bytes += parts.iter().map(|part| part.size()).sum::<u64>();
            if bytes > OPENING_BYTES.min(self.subject.layer().points / POINTS_PER_COPIED_BYTE) {
                break;
            }
            for part in parts {
                if let Packing::Elsewhere(chunk) = part {
                    *part = self.subject.site.read_chunks(&[*chunk])?.concat().into();
                }
            }
            level = below;
        }
        Ok(())
    }
}

fn links_in<'a>(subtree: &'a mut Stored, links: &mut Vec<&'a mut Stored>) {
    match subtree.body {
        Body::Link(_) => links.push(subtree),
        Body::Block { ref mut children, .. } => children.iter_mut().for_each(|child| links_in(child, links)),
    }
}

fn rewrite_slice(
    old: &Slice<Chunk>,
    patches: &[Patch],
    subject: &Subject,
    encoder: &mut SliceEncoder,
) -> Result<Rewritten> {
    let (columns, count) = (&subject.layer().columns, old.points as usize);
    let cold_before = |index: usize| columns[..index].iter().filter(|column| !is_hot(column)).count();
    let mut new =
        Rewritten { slice: old.clone().map(Packing::Elsewhere), ranges: Vec::new(), ends: Vec::new() };
    new.slice.cold.resize(cold_before(columns.len()), Cold::Constant(0));
    let is_covered = patches.iter().map(|patch| patch.indices.len()).sum::<usize>() == count;
    for (place, &index) in subject.columns.iter().enumerate() {
        let (column, cold) = (&columns[index], cold_before(index));
        let mut raws = match old.cold.get(cold).filter(|_| !is_covered) {
            Some(Cold::Stored(chunk)) => subject.site.read_cold(chunk, count)?,
            Some(&Cold::Constant(raw)) => vec![raw; count],
            None => vec![0; count],
        };
        for patch in patches {
            let values = patch.indices.iter().zip(&patch.columns[place]);
            values.for_each(|(&point, &raw)| raws[usize::from(point)] = raw as u64);
        }
        new.slice.cold[cold] = match encoder.encode_cold(&raws, column) {
            Cold::Constant(raw) => Cold::Constant(raw),
            Cold::Stored(bytes) => Cold::Stored(bytes.into()),
        };
        let (mut range, mut ends) = (None, None);
        widen(&mut range, column.kind, &raws);
        raws.retain(|&raw| raw != NO_LENGTH as u64);
        widen(&mut ends, column.kind, &raws);
        new.ranges.push(range);
        new.ends.push(ends);
    }
    Ok(new)
}
