//! Walks the index in bounded memory and few round trips.
//!
//! A walk visits all that it can without reading, and then reads many pages at once. It takes the links that
//! it met last, so it goes deep before it goes wide, and never holds more than a few rows of pages.

use std::ops::Deref;
use std::sync::Arc;

use super::{Error, Host, Reader};
use crate::dataset::Dataset;
use crate::fetch::Part;
use crate::format::Manifest;
use crate::region::Extent;
use crate::tree::{Node, Tree};

pub(super) const PAGES_AT_ONCE: usize = 32;

/// A node of a layer's index, which keeps its page alive.
#[derive(Clone, Debug)]
pub struct Block {
    layer: usize,
    page: Arc<Tree>,
    index: usize,
}

impl Block {
    /// The link to the whole of the layer with that index.
    pub fn root(dataset: &dyn Dataset, layer: usize) -> Self {
        Self { layer, page: Arc::new(dataset.tree(&dataset.manifest().layers[layer])), index: Tree::ROOT }
    }

    /// The index of its layer in the manifest.
    pub fn layer_index(&self) -> usize {
        self.layer
    }

    /// The box around its points and all those below.
    pub fn extent<'a>(&'a self, manifest: &'a Manifest) -> Extent<'a> {
        Extent::of(&self.summary, &manifest.layers[self.layer], manifest.units).in_site(manifest)
    }

    /// Its children that have any points. A link has none until it is [opened](Reader::open).
    pub fn below(&self) -> impl DoubleEndedIterator<Item = Self> {
        let children = self.children().iter().map(|&index| Self { index, ..self.clone() });
        children.filter(|child| child.summary.points > 0)
    }
}

impl Deref for Block {
    type Target = Node;

    fn deref(&self) -> &Node {
        &self.page[self.index]
    }
}

impl<H: Host> Reader<H> {
    /// Replaces each link among `blocks` by the block that it leads to.
    pub async fn open(&self, blocks: &mut [Block]) -> Result<(), Error> {
        let mut unread: Vec<(&mut Block, Part)> = Vec::new();
        for block in blocks {
            let Some(&link) = block.link() else { continue };
            // A page that was checked against another link must be checked against this one.
            let is_described = |page: &Arc<Tree>| page[Tree::ROOT].summary.cell == block.summary.cell;
            match self.cached_page(&link).filter(is_described) {
                Some(page) => (block.page, block.index) = (page, Tree::ROOT),
                None => unread.push((block, link)),
            }
        }
        let links: Vec<Part> = unread.iter().map(|(_, link)| *link).collect();
        for ((block, link), bytes) in unread.into_iter().zip(self.parts(&links, self.host.gap()).await?) {
            let mut page = Tree::below(block.summary.clone(), link);
            self.dataset().attach(&mut page, Tree::ROOT, &bytes)?;
            (block.page, block.index) = (Arc::new(page), Tree::ROOT);
            self.remember_page(&link, &block.page);
        }
        Ok(())
    }
}

/// A visit to the blocks of some layers, parents before their children.
#[derive(Debug)]
pub struct Walk {
    ahead: Vec<Block>,
    links: Vec<Block>,
}

impl Walk {
    /// A walk over the layers with those indices.
    pub fn new(dataset: &dyn Dataset, layers: &[usize]) -> Self {
        Self {
            ahead: layers.iter().rev().map(|&layer| Block::root(dataset, layer)).collect(),
            links: Vec::new(),
        }
    }

    /// The next block that `enter` accepts. A block that it refuses is skipped with all below it, unread.
    /// It is asked about a link, and if it accepts, again about the block that the link leads to.
    pub async fn next(
        &mut self,
        reader: &Reader<impl Host>,
        mut enter: impl FnMut(&Block) -> bool,
    ) -> Result<Option<Block>, Error> {
        loop {
            match self.ahead.pop() {
                Some(block) if !enter(&block) => {}
                Some(block) if block.link().is_some() => self.links.push(block),
                Some(block) => {
                    self.ahead.extend(block.below().rev());
                    return Ok(Some(block));
                }
                None if self.links.is_empty() => return Ok(None),
                None => {
                    self.ahead = self.links.split_off(self.links.len().saturating_sub(PAGES_AT_ONCE));
                    self.ahead.reverse();
                    reader.open(&mut self.ahead).await?;
                }
            }
        }
    }
}
