//! Divides the scattered points into steps, by their counts alone.
//!
//! The planner walks down from the cell of all space with the new points and, for an append, the old
//! subtrees. An old subtree that nothing touches is kept. A touched one gives its top block's points back,
//! to be dealt out to its children with the new ones. A fresh build is an append to nothing.

use std::collections::BTreeMap;

use anyhow::Result;
use clod_core::cell::Cell;
use clod_core::format::Layer;
use clod_core::lod::FINEST_LEVEL;
use clod_core::parallel;
use serde::{Deserialize, Serialize};

use super::scatter::{CellRows, Cut, Extent, Spill, is_tall};
use super::schema::Schema;
use crate::site::{Body, Site, Stored};

/// Each tier of steps covers this many times the points of the one below, with a page of about as many links.
pub const TIER_RATIO: u64 = 100;

/// A cell with at most this many points, those of coarser levels included, has no children.
pub const LEAF_POINTS: u64 = 48_000;

/// A subtree with at most this many points stays in its parent's page.
const INLINE_POINTS: u64 = 100_000;

/// What is to be done for one cell.
#[derive(Serialize, Deserialize)]
pub struct Work {
    pub cell: Cell,
    /// All points in the cell, whatever their level.
    pub points: u64,
    pub task: Task,
}

#[derive(Serialize, Deserialize)]
pub enum Task {
    /// Build the whole subtree from these rows.
    Build(CellRows),
    /// Build the top block from what the children hand up.
    Merge(Vec<Work>),
    /// Keep an old subtree. The rows are its points of coarser levels.
    Keep { subtree: Stored, handed_up: CellRows },
    /// Take the outcome of the step with this number.
    Step(usize),
}

impl Work {
    /// The cells that are built from rows, with their numbers of rows.
    pub fn cells_to_build(&self) -> Vec<(Cell, u64)> {
        match &self.task {
            Task::Build(_) => vec![(self.cell, self.points)],
            Task::Merge(children) => children.iter().flat_map(Self::cells_to_build).collect(),
            Task::Keep { .. } | Task::Step(_) => Vec::new(),
        }
    }

    pub fn rows_to_build(&self) -> u64 {
        self.cells_to_build().iter().map(|(_, rows)| rows).sum()
    }
}

/// Work that ends in a page. It needs only steps of lower tiers.
#[derive(Serialize, Deserialize)]
pub struct Step {
    pub tier: u32,
    pub work: Work,
}

/// The most points in a step of the lowest tier, so that it fills about one pack.
pub fn step_points(pack_bytes: usize) -> u64 {
    const BYTES_PER_POINT: u64 = 12;
    (pack_bytes as u64 / BYTES_PER_POINT).max(1 << 21)
}

/// The tier of a step with that many points.
pub fn tier(points: u64, step_points: u64) -> u32 {
    (points.saturating_sub(1) / step_points).checked_ilog(TIER_RATIO).map_or(0, |tier| tier + 1)
}

/// Whether splitting a cell would ever part its rows.
pub fn can_split(cell: Cell, rows: &CellRows) -> bool {
    cell.level < FINEST_LEVEL && rows.extent().size() != [0; 3]
}

/// The layer that is being changed.
pub struct Base<'a> {
    pub site: &'a Site,
    pub layer: &'a Layer,
    /// Where the sources that are withdrawn lie.
    pub withdrawn: Vec<Extent>,
}

pub struct Planner<'a> {
    pub schema: &'a Schema,
    pub spill: &'a Spill<'a>,
    pub base: Option<Base<'a>>,
    pub top_level: u8,
    pub step_points: u64,
}

/// What lies in a cell.
#[derive(Default)]
struct Contents {
    new: CellRows,
    /// Old points from the blocks above.
    returned: CellRows,
    /// Old subtrees, at this level or, where the cloud has grown, below it.
    old: Vec<Stored>,
}

impl Planner<'_> {
    /// The work for the whole layer, in one piece.
    pub fn plan(&self, new: CellRows) -> Result<Work> {
        let old = self.base.iter().map(|base| Stored::of(&base.site.dataset().tree(base.layer), 0)).collect();
        Ok(merge(Cell::ALL, self.divide(Cell::ALL, Contents { new, old, ..Contents::default() })?))
    }

    /// Cuts work into steps. The last is the top, and each comes after those that it needs.
    pub fn steps(&self, mut all: Work) -> Vec<Step> {
        let (mut steps, tier) = (Vec::new(), tier(all.points, self.step_points).max(1));
        self.detach(&mut all, tier, &mut steps);
        steps.push(Step { tier, work: all });
        steps
    }

    fn detach(&self, parent: &mut Work, parent_tier: u32, steps: &mut Vec<Step>) {
        let Task::Merge(children) = &mut parent.task else { return };
        for child in children {
            // The top level always lies with the first page, so that one request gives a picture.
            let stays = child.cell.level <= self.top_level || child.points <= INLINE_POINTS;
            let tier = if stays { parent_tier } else { tier(child.points, self.step_points) };
            self.detach(child, tier, steps);
            let has_page =
                matches!(&child.task, Task::Keep { subtree: Stored { body: Body::Link(_), .. }, .. });
            if tier < parent_tier && !has_page {
                let task = std::mem::replace(&mut child.task, Task::Step(steps.len()));
                steps.push(Step { tier, work: Work { cell: child.cell, points: child.points, task } });
            }
        }
    }

    /// One piece of work; above the top level, where there are no blocks, those of the top cells below.
    fn divide(&self, cell: Cell, mut contents: Contents) -> Result<Vec<Work>> {
        if let Some(base) = &self.base {
            if self.is_untouched(base, cell, &contents) {
                let (subtree, handed_up) = (contents.old.remove(0), contents.returned);
                let points = subtree.summary.points + handed_up.count();
                return Ok(vec![Work { cell, points, task: Task::Keep { subtree, handed_up } }]);
            }
            self.open_blocks(base, cell, &mut contents)?;
        }
        if contents.old.is_empty() {
            contents.new.append(std::mem::take(&mut contents.returned));
            let points = contents.new.count();
            let most = if cell.level > self.top_level { self.step_points } else { LEAF_POINTS };
            if points == 0 {
                return Ok(Vec::new());
            } else if cell.level >= self.top_level && (points <= most || !can_split(cell, &contents.new)) {
                return Ok(vec![Work { cell, points, task: Task::Build(contents.new) }]);
            }
        }
        let children = self.children(cell.level + 1, contents)?;
        let children = parallel::try_map(children, |(cell, contents)| self.divide(cell, contents))?;
        let children = children.into_iter().flatten().collect();
        Ok(if cell.level < self.top_level { children } else { vec![merge(cell, children)] })
    }

    fn is_untouched(&self, base: &Base, cell: Cell, contents: &Contents) -> bool {
        // Top blocks also hold the points of all coarser levels, so they change when the top does.
        matches!(&contents.old[..], [only] if only.summary.cell == cell)
            && cell.level > self.top_level.max(base.layer.top_level)
            && contents.new.0.is_empty()
            && !base.withdrawn.iter().any(|extent| extent.meets(cell))
    }

    /// Turns the old blocks of this level back into rows, leaving their children.
    fn open_blocks(&self, base: &Base, cell: Cell, contents: &mut Contents) -> Result<()> {
        let here: Vec<Stored> =
            contents.old.extract_if(.., |old| old.summary.cell.level == cell.level).collect();
        for block in here {
            let (slices, children) = block.open(base.site)?;
            contents.old.extend(children);
            for some in slices.chunks(16) {
                let mut rows = Vec::new();
                for points in base.site.read_slices(base.layer, some)? {
                    self.schema.push_points(&mut rows, &points);
                }
                contents.returned.append(CellRows::of(
                    &rows,
                    Cut::Plan,
                    cell.level + 1,
                    self.schema,
                    self.spill,
                )?);
            }
        }
        Ok(())
    }

    fn children(&self, level: u8, contents: Contents) -> Result<Vec<(Cell, Contents)>> {
        let mut children = Vec::new();
        for (square, contents) in self.split(contents, Cut::Plan, level)? {
            let by_height = match &contents.old[..] {
                [] => is_tall(contents.new.extent().union(contents.returned.extent()), level),
                old => old.iter().all(|old| old.summary.cell.level == level && old.summary.cell.z.is_some()),
            };
            if by_height {
                children.extend(self.split(contents, Cut::Height, level)?);
            } else {
                children.push((square, contents));
            }
        }
        Ok(children)
    }

    fn split(&self, contents: Contents, cut: Cut, level: u8) -> Result<BTreeMap<Cell, Contents>> {
        let mut cells = BTreeMap::<Cell, Contents>::new();
        for (cell, rows) in contents.new.split(cut, level, self.schema, self.spill)? {
            cells.entry(cell).or_default().new = rows;
        }
        for (cell, rows) in contents.returned.split(cut, level, self.schema, self.spill)? {
            cells.entry(cell).or_default().returned = rows;
        }
        for old in contents.old {
            let inside = self.schema.units.fine(old.summary.bounds.min);
            cells.entry(cut.cell(inside, level)).or_default().old.push(old);
        }
        Ok(cells)
    }
}

fn merge(cell: Cell, children: Vec<Work>) -> Work {
    Work { cell, points: children.iter().map(|child| child.points).sum(), task: Task::Merge(children) }
}
