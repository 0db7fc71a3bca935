//! Subtrees as the builder holds them: owned, and not yet (or no longer) cut into pages.

use anyhow::Result;
use clod_core::format::Chunk;
use clod_core::tree::{Content, Node, Slice, Summary, Tree};
use serde::{Deserialize, Serialize};

use super::Site;

/// A block and all below it, whose chunks are `C`.
#[derive(Clone, Serialize, Deserialize)]
pub struct Subtree<C> {
    pub summary: Summary,
    pub body: Body<C>,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Body<C> {
    Block {
        slices: Vec<Slice<C>>,
        children: Vec<Subtree<C>>,
    },
    /// It has a page of its own, and stays where it is.
    Link(Chunk),
}

/// A subtree whose bytes wait to be packed.
pub type Draft = Subtree<Vec<u8>>;

/// A subtree of an existing site.
pub type Stored = Subtree<Chunk>;

impl Stored {
    pub fn of(tree: &Tree, index: usize) -> Self {
        let Node { summary, content } =
            tree[index].clone().map(|part| Chunk::of_part(part).expect("a site's parts are chunks"));
        let body = match content {
            Content::Link(page) => Body::Link(page),
            Content::Block { slices, children } => Body::Block {
                slices,
                children: children.into_iter().map(|child| Self::of(tree, child)).collect(),
            },
        };
        Self { summary, body }
    }

    /// The same subtree with its top block at hand.
    pub fn load(self, site: &Site) -> Result<Self> {
        let Body::Link(page) = self.body else { return Ok(self) };
        let mut tree = Tree::below(self.summary, page.into());
        site.attach(&mut tree, Tree::ROOT)?;
        Ok(Self::of(&tree, Tree::ROOT))
    }

    /// The top block's slices and children.
    pub fn open(self, site: &Site) -> Result<(Vec<Slice>, Vec<Self>)> {
        match self.body {
            Body::Block { slices, children } => {
                Ok((slices.into_iter().map(|it| it.map(Into::into)).collect(), children))
            }
            Body::Link(_) => self.load(site)?.open(site),
        }
    }

    /// The slices of all blocks that are at hand.
    pub fn slices(&self) -> Vec<&Slice<Chunk>> {
        let Body::Block { slices, children } = &self.body else { return Vec::new() };
        slices.iter().chain(children.iter().flat_map(Self::slices)).collect()
    }

    /// Reads the bytes of the blocks that have no page of their own, to pack them anew as they are.
    pub fn copy(self, site: &Site) -> Result<Draft> {
        let body = match self.body {
            Body::Link(page) => Body::Link(page),
            Body::Block { slices, children } => {
                let chunks: Vec<Chunk> = slices.iter().flat_map(Slice::parts).copied().collect();
                let mut bytes = site.read_chunks(&chunks)?.into_iter();
                let slices =
                    slices.into_iter().map(|slice| slice.map(|_| bytes.next().unwrap_or_default())).collect();
                Body::Block {
                    slices,
                    children: children.into_iter().map(|child| child.copy(site)).collect::<Result<_>>()?,
                }
            }
        };
        Ok(Draft { summary: self.summary, body })
    }
}
