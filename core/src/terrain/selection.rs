//! The points that a query selects from a dataset, as a cloud to triangulate.

use std::hash::{Hash, Hasher};
use std::ops::Deref;

use super::cloud::{Branch, Cloud};
use super::plane::{Vertex, thin_piles};
use crate::fetch::Part;
use crate::query::{Batch, Block, Error, Host, Query, Reader};
use crate::region::{Region, Relation};
use crate::space::Rect;

/// The points of a query, block by block. `R` borrows or shares a [`Reader`].
pub struct Selection<R> {
    reader: R,
    query: Query,
    layers: Vec<usize>,
    /// Holds all that the filter passes.
    limits: Rect,
    is_upturned: bool,
}

/// A block of a dataset.
#[derive(Clone, Debug)]
pub struct BlockId(Block);

impl BlockId {
    /// Blocks without slices have the same points, none, and so may count as one.
    fn key(&self) -> (usize, Option<Part>) {
        (self.0.layer_index(), self.0.slices().first().map(|slice| slice.hot))
    }
}

impl PartialEq for BlockId {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for BlockId {}

impl Hash for BlockId {
    fn hash<S: Hasher>(&self, state: &mut S) {
        self.key().hash(state);
    }
}

impl<H: Host, R: Deref<Target = Reader<H>>> Selection<R> {
    /// If the query asks for a number of points, they are searched for now.
    pub async fn new(reader: R, query: &Query) -> Result<Self, Error> {
        let (layers, units) = (query.layers(reader.manifest())?, reader.manifest().units);
        let query = reader.resolve_limits(&query.clone().with_columns([])).await?;
        // A region's box is right only to a rounding.
        let limits = Rect::from(query.filter.bounds(units)).grown([0, 1].map(|axis| 1e-6 / units.0[axis]));
        Ok(Self { reader, query, layers, limits, is_upturned: false })
    }

    /// The same points with the opposite z.
    #[must_use]
    pub fn upturned(self) -> Self {
        Self { is_upturned: !self.is_upturned, ..self }
    }

    fn branch(&self, block: Block) -> Option<Branch<BlockId>> {
        let mut extent = block.extent(self.reader.manifest());
        let whole = Rect::from(extent.bounds);
        let area = whole.intersection(&self.limits)?;
        let wanted = block.slices().iter().filter(|slice| {
            extent.lods = slice.lods;
            self.query.filter.relate(&extent) != Relation::Outside
        });
        let points = wanted.map(|slice| f64::from(slice.points)).sum::<f64>() * whole.share_in(&area);
        Some(Branch { id: BlockId(block), area, points })
    }

    fn may_hold_points(&self, block: &Block) -> bool {
        self.query.filter.relate(&block.extent(self.reader.manifest())) != Relation::Outside
    }
}

impl<H: Host, R: Deref<Target = Reader<H>>> Cloud for Selection<R> {
    type Id = BlockId;
    type Error = Error;

    async fn below(
        &self,
        parents: Option<&[Branch<BlockId>]>,
        mut matters: impl FnMut(&Rect) -> bool,
    ) -> Result<Vec<Branch<BlockId>>, Error> {
        let mut blocks: Vec<Block> = match parents {
            None => self.layers.iter().map(|&layer| Block::root(self.reader.dataset(), layer)).collect(),
            Some(parents) => parents.iter().flat_map(|parent| parent.id.0.below()).collect(),
        };
        blocks.retain(|block| matters(&block.summary.bounds.into()) && self.may_hold_points(block));
        self.reader.open(&mut blocks).await?;
        Ok(blocks.into_iter().filter_map(|block| self.branch(block)).filter(|it| matters(&it.area)).collect())
    }

    async fn read(&self, ids: &[BlockId]) -> Result<Vec<Vec<Vertex>>, Error> {
        let is_upturned = self.is_upturned;
        let positions = |mut batch: Batch| {
            if is_upturned {
                batch.points.positions.iter_mut().for_each(|position| position[2] = -position[2]);
            }
            thin_piles(&mut batch.points.positions);
            batch.points.positions
        };
        let blocks = self.reader.map_blocks(ids.iter().map(|id| &id.0), &self.query, positions).await?;
        Ok(blocks.into_iter().map(|slices| slices.concat()).collect())
    }
}
