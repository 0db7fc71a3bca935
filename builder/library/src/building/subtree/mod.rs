//! Builds blocks from the bottom up.
//!
//! A small cell is ranked whole. It keeps the points of its own level and finer, and hands the others up.
//! Its parent does the same with what its children hand up, and so on to the top. No block ever sees more
//! than its own points and those of the levels above, so memory does not grow with the cloud, and it makes
//! no difference whether a child was built by this thread, on another machine or last year.

mod candidates;
mod morton;
mod rank;
mod slices;
mod summary;

use anyhow::Result;
use clod_core::cell::Cell;
use clod_core::format::PackName;
use clod_core::parallel;

use self::candidates::{Candidates, split_by};
pub use self::rank::{Ranking, top_level};
use self::summary::Summariser;
use super::Session;
use super::outcome::Outcome;
use super::plan::{LEAF_POINTS, Task, Work, can_split};
use super::scatter::{CellRows, Cut, Spill, is_tall};
use super::schema::Schema;
use crate::site::{Body, Draft};

/// A subtree, unless all its points belong higher up, and the points that do.
pub struct Built {
    pub draft: Option<Draft>,
    pub handed_up: Candidates,
    /// The name and size of each pack that earlier steps wrote for it.
    pub packs: Vec<(PackName, u64)>,
}

pub struct Builder<'a> {
    pub session: &'a Session<'a>,
    pub schema: &'a Schema,
    pub ranking: Ranking,
    pub spill: &'a Spill<'a>,
}

impl Builder<'_> {
    pub fn build(&self, work: Work) -> Result<Built> {
        self.session.progress.check()?;
        match work.task {
            Task::Build(mut rows) => {
                self.spill.prefetch(&mut rows.0)?;
                self.build_rows(work.cell, rows)
            }
            Task::Merge(children) => {
                Ok(self.merge(work.cell, parallel::try_map(children, |child| self.build(child))?))
            }
            Task::Keep { subtree, handed_up } => Ok(Built {
                draft: Some(subtree.copy(self.session.base()?)?),
                handed_up: Candidates::new(handed_up.read(self.schema, self.spill)?, self.schema),
                packs: Vec::new(),
            }),
            Task::Step(step) => {
                let Outcome { page, handed_up, packs, .. } = Outcome::load(self.session.workspace, step)?;
                let draft = page.map(|(summary, page)| Draft { summary, body: Body::Link(page) });
                Ok(Built { draft, handed_up: Candidates::new(handed_up, self.schema), packs })
            }
        }
    }

    fn build_rows(&self, cell: Cell, rows: CellRows) -> Result<Built> {
        let below_last_level = self.ranking.random_level.is_some_and(|last| cell.level >= last);
        if rows.count() <= LEAF_POINTS || below_last_level || !can_split(cell, &rows) {
            let candidates = Candidates::new(rows.read(self.schema, self.spill)?, self.schema);
            self.session.progress.advance(candidates.places.len() as u64);
            return Ok(self.block(cell, candidates, None));
        }
        let (level, mut children) = (cell.level + 1, Vec::new());
        for (square, rows) in rows.split(Cut::Plan, level, self.schema, self.spill)? {
            if is_tall(rows.extent(), level) {
                children.extend(rows.split(Cut::Height, level, self.schema, self.spill)?);
            } else {
                children.push((square, rows));
            }
        }
        Ok(self.merge(cell, parallel::try_map(children, |(cell, rows)| self.build_rows(cell, rows))?))
    }

    fn merge(&self, cell: Cell, children: Vec<Built>) -> Built {
        let packs = children.iter().flat_map(|child| &child.packs).copied().collect();
        let (drafts, parts): (Vec<_>, Vec<_>) =
            children.into_iter().map(|it| (it.draft, it.handed_up)).unzip();
        let block = self.block(
            cell,
            Candidates::join(parts, self.schema),
            Some(drafts.into_iter().flatten().collect()),
        );
        Built { packs, ..block }
    }

    /// Makes a cell's block, which is a leaf if it has no list of children.
    fn block(&self, cell: Cell, mut candidates: Candidates, children: Option<Vec<Draft>>) -> Built {
        let mut levels = std::mem::take(&mut candidates.levels);
        self.ranking.rank(cell, &candidates.places, &mut levels, |point| candidates.row(point));
        if cell.level == self.ranking.top_level {
            levels.iter_mut().for_each(|level| *level = cell.level.max(*level));
        }
        if children.is_some() {
            // Random sampling's odds shift a little when an append adds a level; what was handed up stays up.
            levels.iter_mut().for_each(|level| *level = cell.level.min(*level));
        }
        candidates.levels = levels;
        let (own, higher) = split_by(candidates.scan_order(self.schema), |point| {
            candidates.levels[point as usize] >= cell.level
        });

        let mut summariser = Summariser::new(&self.schema.columns);
        let slices = slices::encode(self.schema, &candidates, &own, &mut summariser);
        let children = children.unwrap_or_default();
        children.iter().for_each(|child| summariser.add_child(&child.summary, &self.schema.columns));
        let draft =
            summariser.finish(cell).map(|summary| Draft { summary, body: Body::Block { slices, children } });
        Built { draft, handed_up: candidates.select(&higher), packs: Vec::new() }
    }
}
