//! Lays chunks out in packs, and writes them.

use std::collections::VecDeque;

use anyhow::Result;
use clod_core::derived::{CLASS, IMAGE_COLOUR};
use clod_core::format::{Chunk, PackName, PackRange, Page, is_hot};
use clod_core::record::Column;
use clod_core::tree::{Cold, Content, Node, Slice};

use super::name_of;
use super::subtree::{Body, Subtree};
use crate::store::Store;

/// The most bytes of coarse slices that come with the first page.
pub const OPENING_BYTES: u64 = 320 << 10;

/// The places among a slice's cold columns of those that a first picture needs.
pub fn drawn_cold_columns(columns: &[Column]) -> Vec<usize> {
    let is_drawn = |column: &Column| column.name == CLASS || IMAGE_COLOUR.contains(&&*column.name);
    let cold = columns.iter().filter(|column| !is_hot(column)).enumerate();
    cold.filter(|(_, column)| is_drawn(column)).map(|(place, _)| place).collect()
}

/// Fills one pack after another. Until a pack is sealed it has only a number, counted from 0.
pub struct PackWriter<'a> {
    store: &'a dyn Store,
    limit: usize,
    open: Vec<u8>,
    /// The name and size of each pack that has been written.
    pub sealed: Vec<(PackName, u64)>,
}

impl<'a> PackWriter<'a> {
    pub fn new(store: &'a dyn Store, limit: usize) -> Self {
        Self { store, limit, open: Vec::new(), sealed: Vec::new() }
    }

    pub fn add(&mut self, bytes: &[u8]) -> Result<Chunk<usize>> {
        if self.open.len() + bytes.len() > self.limit {
            self.seal()?;
        }
        let chunk = Chunk::new(self.sealed.len(), self.open.len() as u32, bytes);
        self.open.extend_from_slice(bytes);
        Ok(chunk)
    }

    /// Adds bytes that refer to earlier chunks, and so depend on which of their packs are sealed by then.
    pub fn add_referring(&mut self, encode: impl Fn(&Self) -> Vec<u8>) -> Result<Chunk<usize>> {
        let bytes = encode(self);
        if self.open.len() + bytes.len() <= self.limit {
            return self.add(&bytes);
        }
        self.seal()?;
        self.add(&encode(self))
    }

    /// A chunk's address, which is in [`PackName::SAME`] while its pack is open.
    pub fn address(&self, chunk: &Chunk<usize>) -> Chunk {
        chunk.in_pack(self.sealed.get(chunk.pack).map_or(PackName::SAME, |(name, _)| *name))
    }

    pub fn seal(&mut self) -> Result<()> {
        if !self.open.is_empty() {
            let name = name_of(&self.open);
            self.store.put(&name.path(), &self.open)?;
            self.sealed.push((name, self.open.len() as u64));
            self.open.clear();
        }
        Ok(())
    }

    /// Writes a subtree, and returns its page and the range that gives a first picture of it.
    ///
    /// Cold chunks come first, then hot ones from the deepest blocks to the top, then the page. So the
    /// blocks of a level lie side by side, and the coarsest lie next to the page. Cold chunks that are drawn
    /// follow their hot ones.
    pub fn write_subtree(
        &mut self,
        top: Subtree<impl Into<Packing>>,
        columns: &[Column],
    ) -> Result<(Chunk, PackRange)> {
        let (mut depths, drawn) = (breadth_first(top), drawn_cold_columns(columns));
        let bytes = depths
            .iter()
            .flatten()
            .flat_map(|node| node.slices())
            .flat_map(Slice::parts)
            .map(Packing::unplaced_bytes);
        self.open.reserve_exact((bytes.sum::<usize>() + (256 << 10)).min(self.limit));
        for slice in depths.iter_mut().rev().flatten().flat_map(slices_mut) {
            self.place_cold(slice, |place| !drawn.contains(&place))?;
        }
        let mut starts = Vec::new();
        for nodes in depths.iter_mut().rev() {
            starts.push((self.sealed.len(), self.open.len() as u64));
            for slice in nodes.iter_mut().flat_map(slices_mut) {
                self.place(&mut slice.hot)?;
                self.place_cold(slice, |place| drawn.contains(&place))?;
            }
        }
        let page = self.add_referring(|writer| {
            let address = |part: Packing| match part {
                Packing::Placed(chunk) => writer.address(&chunk),
                Packing::Elsewhere(chunk) => chunk,
                Packing::Bytes(_) => unreachable!("every slice has been placed"),
            };
            Page::encode(depths.iter().flatten().map(|node| node.clone().map(address)))
        })?;
        self.seal()?;

        let page_start = u64::from(page.offset);
        let fits = |&(pack, start): &(usize, u64)| pack == page.pack && page_start - start <= OPENING_BYTES;
        let start = starts.into_iter().find(fits).map_or(page_start, |(_, start)| start);
        let page = self.address(&page);
        Ok((page, PackRange { start, ..page.range() }))
    }

    fn place_cold(&mut self, slice: &mut Slice<Packing>, is_due: impl Fn(usize) -> bool) -> Result<()> {
        slice.cold.iter_mut().enumerate().try_for_each(|(place, cold)| match cold {
            Cold::Stored(part) if is_due(place) => self.place(part),
            _ => Ok(()),
        })
    }

    fn place(&mut self, part: &mut Packing) -> Result<()> {
        if let Packing::Bytes(bytes) = part {
            *part = Packing::Placed(self.add(bytes)?);
        }
        Ok(())
    }
}

/// A chunk on its way into a pack.
#[derive(Clone)]
pub enum Packing {
    Bytes(Vec<u8>),
    Placed(Chunk<usize>),
    Elsewhere(Chunk),
}

impl From<Vec<u8>> for Packing {
    fn from(bytes: Vec<u8>) -> Self {
        Self::Bytes(bytes)
    }
}

impl Packing {
    pub fn size(&self) -> u64 {
        match self {
            Self::Bytes(bytes) => bytes.len() as u64,
            Self::Placed(Chunk { length, .. }) | Self::Elsewhere(Chunk { length, .. }) => (*length).into(),
        }
    }

    fn unplaced_bytes(&self) -> usize {
        if let Self::Bytes(bytes) = self { bytes.len() } else { 0 }
    }
}

/// The nodes of a page, by depth.
fn breadth_first(top: Subtree<impl Into<Packing>>) -> Vec<Vec<Node<Packing>>> {
    let (mut depths, mut waiting, mut numbered) = (Vec::new(), VecDeque::from([(0, top)]), 1);
    while let Some((depth, Subtree { summary, body })) = waiting.pop_front() {
        let content = match body {
            Body::Link(page) => Content::Link(Packing::Elsewhere(page)),
            Body::Block { slices, children } => {
                let indices = (numbered..numbered + children.len()).collect();
                numbered += children.len();
                waiting.extend(children.into_iter().map(|child| (depth + 1, child)));
                Content::Block {
                    slices: slices.into_iter().map(|slice| slice.map(Into::into)).collect(),
                    children: indices,
                }
            }
        };
        depths.resize_with(depth + 1, Vec::new);
        depths[depth].push(Node { summary, content });
    }
    depths
}

fn slices_mut(node: &mut Node<Packing>) -> &mut [Slice<Packing>] {
    match &mut node.content {
        Content::Block { slices, .. } => slices,
        Content::Link(_) => &mut [],
    }
}
