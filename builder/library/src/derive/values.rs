//! Works out the values of the tiles, some at a time on all cores, and keeps them by slice until they are written.

use std::collections::{HashMap, VecDeque};

use anyhow::Result;
use clod_core::cell::Cell;
use clod_core::fetch::Part;
use clod_core::parallel;
use clod_core::space::Rect;

use super::step::Step;
use super::tiles::{Gathered, Subject, Tile, Tiles, square_around, stretch_of};

/// Enough tiles in a round that threads seldom wait for its slowest.
const TILES_PER_THREAD: usize = 6;
/// A step with squares needs some of those for each thread, and prepares for up to this many tiles to have them.
const MOST_TILES_PER_THREAD: usize = 64;
const SQUARES_PER_THREAD: usize = 2;

/// The values of some points of a slice.
pub struct Patch {
    pub indices: Vec<u16>,
    /// For each of the step's columns, a raw value for each of those points.
    pub columns: Vec<Vec<i32>>,
}

/// What the tiles so far have come to.
#[derive(Default)]
pub struct Tally {
    pub points: u64,
    /// Around the points of each tile whose values are not what they were.
    pub changed: Vec<Rect>,
}

pub struct Supply<'a> {
    subject: &'a Subject<'a>,
    step: &'a mut dyn Step,
    tiles: Tiles<'a>,
    /// Those that the step has prepared for.
    prepared: VecDeque<Tile>,
    /// By the hot part of their slice.
    ready: HashMap<Part, Vec<Patch>>,
    pub tally: Tally,
}

impl<'a> Supply<'a> {
    pub fn new(subject: &'a Subject<'a>, step: &'a mut dyn Step) -> Self {
        let tiles = Tiles::new(subject, step.square_level().unwrap_or(0));
        Self {
            subject,
            step,
            tiles,
            prepared: VecDeque::new(),
            ready: HashMap::new(),
            tally: Tally::default(),
        }
    }

    /// Works until every point of a cell that is in scope has its values.
    pub fn complete(&mut self, cell: Cell) -> Result<()> {
        while self.next_cell()?.is_some_and(|next| stretch_of(next).start < stretch_of(cell).end) {
            let count = self.prepared.len().min(rayon::current_num_threads() * TILES_PER_THREAD);
            let (round, subject, step) = (self.prepared.drain(..count), self.subject, &*self.step);
            let done = parallel::try_map(round, |tile| work_out(tile, subject, step))?;
            for (patches, Tally { points, changed }) in done {
                patches
                    .into_iter()
                    .for_each(|(slice, patch)| self.ready.entry(slice).or_default().push(patch));
                self.tally.points += points;
                self.tally.changed.extend(changed);
            }
        }
        Ok(())
    }

    /// Gives up the values of a slice in a cell that is complete.
    pub fn take(&mut self, slice: &Part) -> Vec<Patch> {
        self.ready.remove(slice).unwrap_or_default()
    }

    fn next_cell(&mut self) -> Result<Option<Cell>> {
        if self.prepared.is_empty() && self.tiles.peek()?.is_some() {
            self.prepared = self.next_tiles()?.into();
            self.step
                .prepare(&self.prepared.iter().map(|tile| (tile.cell, tile.area())).collect::<Vec<_>>())?;
        }
        Ok(self.prepared.front().map(|tile| tile.cell))
    }

    fn next_tiles(&mut self) -> Result<Vec<Tile>> {
        let (threads, level) = (rayon::current_num_threads(), self.step.square_level());
        let most = threads * if level.is_some() { MOST_TILES_PER_THREAD } else { TILES_PER_THREAD };
        let (mut tiles, mut squares) = (Vec::new(), Vec::new());
        while tiles.len() < most
            && let Some(next) = self.tiles.peek()?
        {
            squares.extend(level.map(|level| square_around(next.cell, level)));
            squares.dedup();
            if squares.len() > threads * SQUARES_PER_THREAD {
                break;
            }
            tiles.extend(self.tiles.take());
        }
        Ok(tiles)
    }
}

fn work_out(tile: Tile, subject: &Subject, step: &dyn Step) -> Result<(Vec<(Part, Patch)>, Tally)> {
    let (cell, mut patches, mut tally) = (tile.cell, Vec::new(), Tally::default());
    tile.read(subject, |Gathered { points, slices }| {
        subject.progress.check()?;
        let values = step.values(cell, &points)?;
        for (slice, span) in slices {
            let column = |place: usize| values[span.clone()].iter().map(|values| values[place]).collect();
            let indices = points[span.clone()].iter().map(|point| point.index).collect();
            patches
                .push((slice, Patch { indices, columns: (0..subject.columns.len()).map(column).collect() }));
        }
        let changed = points.iter().zip(&values).filter(|(point, values)| point.before != **values);
        let area = Rect::around(changed.map(|(point, _)| [point.position[0], point.position[1]]));
        tally.changed.extend(Some(area).filter(|area| *area != Rect::EMPTY));
        tally.points += points.len() as u64;
        subject.progress.advance(points.len() as u64);
        Ok(())
    })?;
    Ok((patches, tally))
}
