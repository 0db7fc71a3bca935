//! Finds the N points that come first in an [`Order`], by best-first search.
//!
//! The search keeps no points, only slices: its result is the slices that hold the N, each with the score at
//! which to cut it. So N may be far more than fits in memory. Slices that the index shows to be wholly among
//! the N are not read at all, and scores are kept only for the few that straddle the cut.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::order::Order;
use super::task::{Cutoff, POINTS_PER_LOAD, SliceTask};
use super::walk::PAGES_AT_ONCE;
use super::{Block, Error, Host, Query, Reader};
use crate::parallel;
use crate::region::{Region, Relation};

/// Slices read in a round, at least. Later rounds grow with the work done, to bound both trips and waste.
const SMALLEST_ROUND: usize = 8;

pub(super) enum Entry {
    Subtree(Block),
    Slice(SliceTask),
}

/// An entry with the lowest score that it can hold. The greatest in this order is the one to follow first.
struct Candidate {
    lowest: f64,
    entry: Entry,
}

impl Ord for Candidate {
    fn cmp(&self, other: &Self) -> Ordering {
        let is_subtree = |candidate: &Self| matches!(candidate.entry, Entry::Subtree(_));
        other.lowest.total_cmp(&self.lowest).then(is_subtree(self).cmp(&is_subtree(other)))
    }
}

impl PartialOrd for Candidate {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Candidate {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Candidate {}

/// What a search found.
pub(super) struct Found {
    /// The slices that hold the points, cut to hold no others.
    pub tasks: Vec<SliceTask>,
    pub points: u64,
    /// None of the points scores more, and none of the others less.
    pub limit: f64,
}

/// A slice that the search has reached.
struct Taken {
    task: SliceTask,
    highest: f64,
    /// How many of its points are known to be among the N.
    certain: u64,
}

pub(super) struct Search<'a, H> {
    reader: &'a Reader<H>,
    /// The query, wanting no columns.
    query: Query,
    order: Order,
    gap: u64,
    frontier: BinaryHeap<Candidate>,
    taken: Vec<Taken>,
    /// Fewer than N points score under this, so all that do are among the N.
    floor: f64,
    /// The sum of `certain` over `taken`.
    certain: u64,
    /// Whole slices that are counted but not read, by their index in `taken`.
    unread: Vec<usize>,
    /// The points that are read, and may or may not be among the N, with the index of their slice.
    undecided: Vec<(f64, usize)>,
    slices_read: usize,
}

impl<'a, H: Host> Search<'a, H> {
    pub fn new(reader: &'a Reader<H>, query: &Query, order: Order, gap: u64, entries: Vec<Entry>) -> Self {
        let mut search = Self {
            reader,
            query: query.clone().with_columns([]),
            order,
            gap,
            frontier: BinaryHeap::new(),
            taken: Vec::new(),
            floor: f64::NEG_INFINITY,
            certain: 0,
            unread: Vec::new(),
            undecided: Vec::new(),
            slices_read: 0,
        };
        entries.into_iter().for_each(|entry| search.offer(entry));
        search
    }

    /// The first `count` points, or all if there are fewer.
    pub async fn first(mut self, count: u64) -> Result<Found, Error> {
        if count == 0 {
            return Ok(Found { tasks: Vec::new(), points: 0, limit: f64::NEG_INFINITY });
        }
        if !self.gather(count).await? {
            let points = self.found();
            let tasks = self.taken.into_iter().map(|taken| taken.task).collect();
            return Ok(Found { tasks, points, limit: f64::INFINITY });
        }
        let mut round = std::mem::take(&mut self.unread);
        loop {
            self.read(&round).await?;
            // Fewer than `count` points lie under the floor, unless the index is wrong about its slices.
            let places = (count.saturating_sub(self.certain) as usize).min(self.undecided.len());
            let Some(last) = places.checked_sub(1) else { return Ok(self.cut(f64::INFINITY)) };
            let limit = self
                .undecided
                .select_nth_unstable_by(last, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)))
                .1
                .0;
            self.undecided.truncate(places);

            round.clear();
            let mut reach = limit.next_down();
            while let Some((index, lowest)) = self.take(reach).await? {
                round.push(index);
                if round.len() >= SMALLEST_ROUND.max(self.slices_read / 2) {
                    reach = lowest;
                }
            }
            if round.is_empty() {
                return Ok(self.cut(limit));
            }
        }
    }

    /// Takes slices until they are known to hold `count` points; says whether there are that many.
    async fn gather(&mut self, count: u64) -> Result<bool, Error> {
        while self.found() < count {
            // Under a narrow filter most points fail, so each round may read half as much again as all before.
            let (mut hoped, mut round, mut reach) = (self.found(), Vec::new(), f64::INFINITY);
            let taken_before = self.taken.len();
            while let Some((index, lowest)) = self.take(reach).await? {
                if hoped < count {
                    self.floor = lowest;
                }
                let task = &self.taken[index].task;
                hoped += task.points();
                if task.is_whole() { &mut self.unread } else { &mut round }.push(index);
                if hoped >= count && (round.is_empty() || round.len() >= self.slices_read / 2) {
                    reach = lowest;
                }
            }
            if self.taken.len() == taken_before {
                return Ok(false);
            }
            self.count_certain();
            self.read(&round).await?;
        }
        Ok(true)
    }

    fn found(&self) -> u64 {
        let unread: u64 = self.unread.iter().map(|&index| self.taken[index].task.points()).sum();
        self.certain + unread + self.undecided.len() as u64
    }

    /// Forgets all but the number of the points that lie under the floor.
    fn count_certain(&mut self) {
        let Self { taken, floor, certain, .. } = self;
        for index in self.unread.extract_if(.., |index| taken[*index].highest < *floor).collect::<Vec<_>>() {
            taken[index].certain = taken[index].task.points();
            *certain += taken[index].certain;
        }
        for (_, index) in self.undecided.extract_if(.., |(score, _)| *score < *floor) {
            taken[index].certain += 1;
            *certain += 1;
        }
    }

    async fn read(&mut self, indices: &[usize]) -> Result<(), Error> {
        let Some(&first) = indices.first() else { return Ok(()) };
        let per_load = (4 * POINTS_PER_LOAD).div_ceil(self.taken[first].task.points()) as usize;
        for indices in indices.chunks(per_load) {
            let tasks = indices.iter().map(|&index| self.taken[index].task.clone()).collect();
            let fetched = self.reader.fetch_tasks(tasks, &self.query, self.gap).await?;
            let (decoder, order) = (&self.reader.decoder, &self.order);
            let scores = parallel::map(fetched, |fetched| {
                decoder.decode(fetched).map(|batch| order.scores(&batch.sample()))
            });
            for (&index, scores) in indices.iter().zip(scores) {
                let scores = scores?;
                let (certain, undecided): (Vec<f64>, Vec<f64>) =
                    scores.iter().partition(|&&it| it < self.floor);
                self.taken[index].certain = certain.len() as u64;
                self.certain += certain.len() as u64;
                self.undecided.extend(undecided.into_iter().map(|score| (score, index)));
            }
        }
        self.slices_read += indices.len();
        Ok(())
    }

    /// The slices that have any of the points left standing, each cut at `limit`.
    fn cut(mut self, limit: f64) -> Found {
        let mut ties = vec![0; self.taken.len()];
        for &(score, index) in &self.undecided {
            self.taken[index].certain += 1;
            ties[index] += u32::from(score == limit);
        }
        let points = self.certain + self.undecided.len() as u64;
        let kept = self.taken.into_iter().zip(ties).filter(|(taken, _)| taken.certain > 0);
        let tasks = kept.map(|(Taken { mut task, highest, .. }, ties)| {
            if highest >= limit {
                task.cutoffs.push(Cutoff { order: self.order.clone(), score: limit, ties });
            }
            task
        });
        Found { tasks: tasks.collect(), points, limit }
    }

    fn offer(&mut self, entry: Entry) {
        let manifest = &self.reader.manifest;
        let extent = match &entry {
            Entry::Subtree(block) => block.extent(manifest),
            Entry::Slice(task) => task.extent(manifest),
        };
        if matches!(entry, Entry::Slice(_)) || self.query.filter.relate(&extent) != Relation::Outside {
            self.frontier.push(Candidate { lowest: self.order.range(&extent)[0], entry });
        }
    }

    fn pop(&mut self, reach: f64) -> Option<Candidate> {
        self.frontier.peek().filter(|candidate| candidate.lowest <= reach)?;
        self.frontier.pop()
    }

    /// Takes the next slice, if it can hold a score up to `reach`. Returns its index and its lowest score.
    async fn take(&mut self, reach: f64) -> Result<Option<(usize, f64)>, Error> {
        while let Some(Candidate { lowest, entry }) = self.pop(reach) {
            match entry {
                Entry::Slice(task) => {
                    let highest = self.order.range(&task.extent(&self.reader.manifest))[1];
                    self.taken.push(Taken { task, highest, certain: 0 });
                    return Ok(Some((self.taken.len() - 1, lowest)));
                }
                Entry::Subtree(block) if block.link().is_some() => {
                    self.open(block, reach.min(lowest + self.order.lookahead())).await?;
                }
                Entry::Subtree(block) => {
                    let tasks = SliceTask::all_in(&block, &self.query.filter, &self.reader.manifest);
                    let entries =
                        tasks.into_iter().map(Entry::Slice).chain(block.below().map(Entry::Subtree));
                    entries.for_each(|entry| self.offer(entry));
                }
            }
        }
        Ok(None)
    }

    /// Reads the page of a link, and in the same round trip those of others up to `reach`.
    async fn open(&mut self, link: Block, reach: f64) -> Result<(), Error> {
        let (mut links, mut others) = (vec![link], Vec::new());
        while links.len() < PAGES_AT_ONCE
            && let Some(candidate) = self.pop(reach)
        {
            match candidate.entry {
                Entry::Subtree(block) if block.link().is_some() => links.push(block),
                _ => others.push(candidate),
            }
        }
        self.frontier.extend(others);
        self.reader.open(&mut links).await?;
        links.into_iter().for_each(|block| self.offer(Entry::Subtree(block)));
        Ok(())
    }
}
