//! Cuts a layer into tiles: squares of the index's grid, each with all the points in it, of whatever level.
//!
//! The blocks above a tile are decoded once, on the way down, and their points dealt out to the quadrants. So no
//! tile is empty, however far a stray point stretches the layer's box.

use std::ops::Range;

use anyhow::Result;
use clod_core::cell::Cell;
use clod_core::fetch::Part;
use clod_core::format::Layer;
use clod_core::lod::FINEST_LEVEL;
use clod_core::query::Block;
use clod_core::space::Rect;
use clod_core::tree::Slice;

use super::point::{Point, points_of};
use super::step::Scope;
use crate::{Progress, Site};

const TILE_POINTS: u64 = 300_000;
const SLICES_AT_ONCE: usize = 8;

/// The layer that is worked on, and how much of it.
pub struct Subject<'a> {
    /// Its manifest has the step's columns already.
    pub site: &'a Site,
    pub layer_index: usize,
    /// The indices of those columns.
    pub columns: &'a [usize],
    pub scope: Scope,
    pub progress: &'a Progress,
}

impl Subject<'_> {
    pub fn layer(&self) -> &Layer {
        &self.site.manifest().layers[self.layer_index]
    }

    /// Those of some blocks that are in scope, with their pages read.
    fn open(&self, mut blocks: Vec<Block>) -> Result<Vec<Block>> {
        let skipped = blocks.extract_if(.., |block| !(self.scope)(&block.summary.bounds.into()));
        self.progress.advance(skipped.map(|block| block.summary.points).sum());
        self.site.wait(self.site.reader().open(&mut blocks))?;
        Ok(blocks)
    }

    fn read(&self, slices: &[Slice], into: &mut Gathered) -> Result<()> {
        let all = self.site.read_columns(self.layer(), slices, &|index| self.columns.contains(&index))?;
        for (slice, points) in slices.iter().zip(&all) {
            into.push(slice.hot, points_of(points, self.layer(), self.columns));
        }
        Ok(())
    }
}

/// Points of several slices.
#[derive(Default)]
pub struct Gathered {
    pub points: Vec<Point>,
    /// The hot part of each slice, and where its points lie among all.
    pub slices: Vec<(Part, Range<usize>)>,
}

impl Gathered {
    fn push(&mut self, slice: Part, points: impl IntoIterator<Item = Point>) {
        let start = self.points.len();
        self.points.extend(points);
        self.slices.extend((start < self.points.len()).then_some((slice, start..self.points.len())));
    }
}

pub struct Tile {
    pub cell: Cell,
    /// Its points in the blocks above.
    above: Gathered,
    /// The subtrees that lie in it.
    blocks: Vec<Block>,
}

impl Tile {
    /// The rectangle around its points.
    pub fn area(&self) -> Rect {
        let above = Rect::around(self.above.points.iter().map(|&Point { position: [x, y, _], .. }| [x, y]));
        self.blocks.iter().fold(above, |area, block| area.union(&block.summary.bounds.into()))
    }

    /// Reads its points, in one piece unless they are piled on one spot.
    pub fn read(self, subject: &Subject, mut take: impl FnMut(Gathered) -> Result<()>) -> Result<()> {
        let (mut gathered, mut blocks) = (self.above, self.blocks);
        while !blocks.is_empty() {
            let opened = subject.open(blocks)?;
            for slices in opened.iter().flat_map(|block| block.slices().chunks(SLICES_AT_ONCE)) {
                if gathered.points.len() as u64 > TILE_POINTS {
                    take(std::mem::take(&mut gathered))?;
                }
                subject.read(slices, &mut gathered)?;
            }
            blocks = opened.iter().flat_map(Block::below).collect();
        }
        take(gathered)
    }

    fn is_crowded(&self) -> bool {
        let has_more = |block: &Block| block.link().is_some() || !block.children().is_empty();
        let points = self.blocks.iter().map(|block| block.summary.points).sum::<u64>();
        points > TILE_POINTS && self.cell.level < FINEST_LEVEL && self.blocks.iter().any(has_more)
    }

    fn quadrants(self, subject: &Subject) -> Result<[Self; 4]> {
        let (Cell { level, x, y, .. }, mut above) = (self.cell, self.above);
        let (here, mut below): (Vec<_>, Vec<_>) =
            self.blocks.into_iter().partition(|it| it.summary.cell.level <= level);
        for block in subject.open(here)? {
            block.slices().chunks(SLICES_AT_ONCE).try_for_each(|slices| subject.read(slices, &mut above))?;
            below.extend(block.below());
        }
        let units = subject.site.manifest().units;
        Ok([(0, 0), (0, 1), (1, 0), (1, 1)].map(|(east, north)| {
            let cell = Cell { level: level + 1, x: 2 * x + east, y: 2 * y + north, z: None };
            let mut own = Gathered::default();
            for (slice, span) in &above.slices {
                let is_inside = |point: &Point| Cell::around(units.fine(point.position), cell.level) == cell;
                own.push(*slice, above.points[span.clone()].iter().copied().filter(is_inside));
            }
            let blocks = below.iter().filter(|block| square_around(block.summary.cell, cell.level) == cell);
            Self { cell, above: own, blocks: blocks.cloned().collect() }
        }))
    }
}

/// The square of a level that holds a cell of that level or a finer one.
pub fn square_around(cell: Cell, level: u8) -> Cell {
    let shift = cell.level - level;
    Cell { level, x: cell.x >> shift, y: cell.y >> shift, z: None }
}

/// The stretch of the Morton curve that a cell covers, seen from above. Tiles come in this order.
pub fn stretch_of(cell: Cell) -> Range<u128> {
    let pair = |bit: u8| u128::from(cell.x >> bit & 1) << 1 | u128::from(cell.y >> bit & 1);
    let code = (0..cell.level).rev().fold(0, |code, bit| code << 2 | pair(bit));
    let finer_bits = 2 * Cell::side_bits(cell.level);
    code << finer_bits..(code + 1) << finer_bits
}

/// The tiles that are in scope.
pub struct Tiles<'a> {
    subject: &'a Subject<'a>,
    coarsest_level: u8,
    /// The last comes first.
    waiting: Vec<Tile>,
}

impl<'a> Tiles<'a> {
    pub fn new(subject: &'a Subject<'a>, coarsest_level: u8) -> Self {
        let blocks = vec![Block::root(subject.site.dataset(), subject.layer_index)];
        Self {
            subject,
            coarsest_level,
            waiting: vec![Tile { cell: Cell::ALL, above: Gathered::default(), blocks }],
        }
    }

    pub fn peek(&mut self) -> Result<Option<&Tile>> {
        while let Some(tile) =
            self.waiting.pop_if(|it| it.cell.level < self.coarsest_level || it.is_crowded())
        {
            for quadrant in tile.quadrants(self.subject)?.into_iter().rev() {
                let below: u64 = quadrant.blocks.iter().map(|block| block.summary.points).sum();
                match below + quadrant.above.points.len() as u64 {
                    0 => {}
                    _ if (self.subject.scope)(&quadrant.area()) => self.waiting.push(quadrant),
                    skipped => self.subject.progress.advance(skipped),
                }
            }
        }
        Ok(self.waiting.last())
    }

    /// The tile that [`peek`](Self::peek) has shown.
    pub fn take(&mut self) -> Option<Tile> {
        self.waiting.pop()
    }
}
