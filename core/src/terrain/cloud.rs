//! Walks over the blocks of a cloud: to count, to gather a window, and to search conflict zones.

use std::hash::Hash;
use std::sync::{Arc, Mutex};

use glam::DVec2;

use super::block::Block;
use super::cache::Cache;
use super::conflict::ConflictZone;
use super::outline::Outline;
use super::plane::{Vertex, keep_lowest};
use crate::parallel::lock;
use crate::space::Rect;

/// This many blocks are asked for at once, so that their requests merge and overlap.
const BATCH: usize = 16;

const BLOCK_BYTES: usize = 128 << 20;
const OUTLINE_BYTES: usize = 64 << 20;

/// What the index says of a block.
#[derive(Clone, Copy, Debug)]
pub struct Branch<Id> {
    /// What the cloud knows it by.
    pub id: Id,
    /// Holds its points and all those below it.
    pub area: Rect,
    /// About how many of its own points are selected, at most.
    pub points: f64,
}

/// Selected points in a tree of blocks, the coarsest on top.
#[expect(async_fn_in_trait, reason = "a future stays on the thread that made it")]
pub trait Cloud {
    /// Tells blocks apart.
    type Id: Clone + Eq + Hash;

    /// Why reading failed.
    type Error;

    /// The children of some blocks, or with `None` the top blocks, if their areas matter. Those with nothing
    /// selected may be left out.
    async fn below(
        &self,
        parents: Option<&[Branch<Self::Id>]>,
        matters: impl FnMut(&Rect) -> bool,
    ) -> Result<Vec<Branch<Self::Id>>, Self::Error>;

    /// The selected points of each block.
    async fn read(&self, blocks: &[Self::Id]) -> Result<Vec<Vec<Vertex>>, Self::Error>;
}

/// A cloud with a cache. Many threads may walk it at once.
pub(super) struct CachedCloud<C: Cloud> {
    cloud: C,
    /// What makes x and y equally long.
    stretch: DVec2,
    cache: Mutex<Cache<C::Id, Block>>,
    /// These outlast their blocks, so that a long circle need not have the cloud read again.
    outlines: Mutex<Cache<C::Id, Outline>>,
}

impl<C: Cloud> CachedCloud<C> {
    pub fn new(cloud: C, stretch: DVec2) -> Self {
        Self {
            cloud,
            stretch,
            cache: Cache::new(BLOCK_BYTES).into(),
            outlines: Cache::new(OUTLINE_BYTES).into(),
        }
    }

    /// A rectangle around all points.
    pub async fn bounds(&self) -> Result<Rect, C::Error> {
        Ok(self.cloud.below(None, |_| true).await?.iter().fold(Rect::EMPTY, |all, top| all.union(&top.area)))
    }

    /// About how many points an area holds at most, by the index alone. Counting stops past `enough`.
    pub async fn estimate(&self, area: &Rect, enough: f64) -> Result<f64, C::Error> {
        let matters = |block: &Rect| block.meets(area);
        let (mut level, mut total) = (self.cloud.below(None, matters).await?, 0.0);
        loop {
            total += level.iter().map(|branch| branch.points * branch.area.share_in(area)).sum::<f64>();
            if level.is_empty() || total > enough {
                return Ok(total);
            }
            level = self.cloud.below(Some(&level), matters).await?;
        }
    }

    /// The lowest point at each place in a window, sorted.
    pub async fn gather(&self, window: &Rect) -> Result<Vec<Vertex>, C::Error> {
        let mut points = Vec::new();
        self.each_block(window, |block| block.gather(window, &mut points)).await?;
        keep_lowest(&mut points);
        Ok(points)
    }

    /// Passes on each block that meets a window.
    pub async fn each_block(&self, window: &Rect, mut take: impl FnMut(&Block)) -> Result<(), C::Error> {
        let matters = |block: &Rect| block.meets(window);
        let mut level = self.cloud.below(None, matters).await?;
        while !level.is_empty() {
            for batch in level.chunks(BATCH) {
                self.load(batch).await?.iter().for_each(|block| take(block));
            }
            level = self.cloud.below(Some(&level), matters).await?;
        }
        Ok(())
    }

    /// Searches each zone until a point is found in it, or all blocks that reach into it have none. The points
    /// in `known` are not tested. A zone that holds a coarse point costs no fine block, so the wide circles
    /// of an early guess shrink before they can make much be read.
    pub async fn find_conflicts(&self, zones: &mut [ConflictZone], known: &Rect) -> Result<(), C::Error> {
        let mut open: Vec<&mut ConflictZone> = zones.iter_mut().collect();
        let mut parents: Option<Vec<_>> = None;
        while parents.as_ref().is_none_or(|parents| !parents.is_empty()) {
            let matters = |block: &Rect| !known.encloses(block) && open.iter().any(|it| it.reaches(block));
            let level = self.cloud.below(parents.as_deref(), matters).await?;
            self.search(&level, &mut open, known).await?;
            open.retain(|zone| !zone.has_conflict());
            parents = Some(level);
        }
        Ok(())
    }

    /// Tests the points of some blocks against zones. Only those are read whose outlines will not do.
    async fn search(
        &self,
        branches: &[Branch<C::Id>],
        zones: &mut [&mut ConflictZone],
        known: &Rect,
    ) -> Result<(), C::Error> {
        for batch in branches.chunks(BATCH) {
            let mut unserved = Vec::new();
            for branch in batch {
                let outline = lock(&self.outlines).get(&branch.id);
                let count = zones.len();
                let needs_block = |&index: &usize| {
                    let zone = &mut *zones[index];
                    zone.reaches(&branch.area) && !outline.as_ref().is_some_and(|it| it.search(zone))
                };
                let indices: Vec<usize> = (0..count).filter(needs_block).collect();
                unserved.extend((!indices.is_empty()).then(|| (branch.clone(), indices)));
            }
            let (batch, indices): (Vec<_>, Vec<_>) = unserved.into_iter().unzip();
            for ((branch, indices), block) in batch.iter().zip(indices).zip(self.load(&batch).await?) {
                let mut outline: Option<Arc<Outline>> = None;
                for index in indices {
                    if !outline.as_ref().is_some_and(|it| it.search(zones[index])) {
                        block.search(zones[index], known);
                    }
                    if let Some(new) = block.outline_if_due(self.stretch) {
                        let new = outline.insert(new.into());
                        lock(&self.outlines).insert(branch.id.clone(), new.clone(), new.bytes());
                    }
                }
            }
        }
        Ok(())
    }

    async fn load(&self, branches: &[Branch<C::Id>]) -> Result<Vec<Arc<Block>>, C::Error> {
        let mut blocks: Vec<_> = branches.iter().map(|branch| lock(&self.cache).get(&branch.id)).collect();
        let lacking: Vec<usize> = (0..blocks.len()).filter(|&index| blocks[index].is_none()).collect();
        if !lacking.is_empty() {
            let wanted: Vec<_> = lacking.iter().map(|&index| branches[index].id.clone()).collect();
            for (index, points) in lacking.into_iter().zip(self.cloud.read(&wanted).await?) {
                let block = blocks[index].insert(Arc::new(Block::new(&points)));
                lock(&self.cache).insert(branches[index].id.clone(), block.clone(), block.bytes());
            }
        }
        Ok(blocks.into_iter().flatten().collect())
    }
}
