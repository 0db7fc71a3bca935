//! Counts the points of a query: exactly, reading only the slices that an edge cuts, or roughly, reading some
//! of those or none.

use super::task::{POINTS_PER_LOAD, SliceTask};
use super::{Block, Error, Host, Query, Reader, Walk};
use crate::cell::Cell;
use crate::lod::Lod;
use crate::parallel;
use crate::region::{Extent, Filter, Region, Relation};

/// An estimate tries this many spots of a slice's box.
const PROBES: u32 = 64;

/// Steps that spread the spots evenly over x, y and cLoD: the powers of 1/φ for the φ with φ⁴ = φ + 1.
const PROBE_STEPS: [f64; 3] = [0.819_172_513_4, 0.671_043_606_7, 0.549_700_477_9];

/// A number of points, and the limits that it is certain to lie within.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Count {
    /// The best guess, which is exact if the limits meet.
    pub points: u64,
    /// The lower limit.
    pub least: u64,
    /// The upper limit.
    pub most: u64,
}

/// The walk that all counts share: it adds up whole subtrees and slices, and stops at those that are cut.
struct Tally<'a, H> {
    reader: &'a Reader<H>,
    filter: &'a Filter,
    walk: Walk,
    whole: u64,
}

impl<'a, H: Host> Tally<'a, H> {
    fn new(reader: &'a Reader<H>, query: &'a Query) -> Result<Self, Error> {
        let walk = Walk::new(reader.dataset(), &query.layers(&reader.manifest)?);
        Ok(Self { reader, filter: &query.filter, walk, whole: 0 })
    }

    /// Some more cut slices; none at the end.
    async fn next_cut(&mut self) -> Result<Vec<SliceTask>, Error> {
        let Self { reader, filter, walk, whole } = self;
        let (mut cut, mut points, counts_subtrees) = (Vec::new(), 0, reader.dataset().counts_subtrees());
        while points < 16 * POINTS_PER_LOAD {
            let is_cut = |block: &Block| {
                let is_counted = counts_subtrees || block.summary.cell == Cell::ALL;
                let relation = filter.relate(&block.extent(&reader.manifest));
                let relation = if is_counted { relation } else { relation.min(Relation::Cut) };
                *whole += if relation == Relation::Inside { block.summary.points } else { 0 };
                relation == Relation::Cut
            };
            let Some(block) = walk.next(reader, is_cut).await? else { break };
            for task in SliceTask::all_in(&block, filter, &reader.manifest) {
                if task.is_whole() {
                    *whole += task.points();
                } else {
                    points += task.points();
                    cut.push(task);
                }
            }
        }
        Ok(cut)
    }
}

impl<H: Host> Reader<H> {
    /// The number of points that a query selects.
    pub async fn count(&self, query: &Query) -> Result<u64, Error> {
        if query.filter.is_everything() {
            return self.estimate(query).await;
        }
        if let Some(found) = self.rank(query).await? {
            return Ok(found.points);
        }
        let (mut tally, mut counted) = (Tally::new(self, query)?, 0);
        loop {
            let cut = tally.next_cut().await?;
            if cut.is_empty() {
                return Ok(tally.whole + counted);
            }
            counted += self.count_in(cut, query).await?;
        }
    }

    /// Counts exactly if that takes reading at most `budget` points. Otherwise it reads that many, in slices spread
    /// over the selection, and corrects the [estimate](Self::estimate) by what it finds in them.
    pub async fn count_within(&self, query: &Query, budget: u64) -> Result<Count, Error> {
        let guess = |task: &SliceTask| {
            task.points() as f64 * share_within(&query.filter, &task.extent(&self.manifest))
        };
        let mut tally = Tally::new(self, query)?;
        let (mut sample, mut sampled, mut stride) = (Vec::new(), 0, 1);
        let (mut slices, mut points, mut guessed) = (0_u64, 0, 0.0);
        loop {
            let cut = tally.next_cut().await?;
            if cut.is_empty() {
                break;
            }
            for task in cut {
                points += task.points();
                guessed += guess(&task);
                if slices.is_multiple_of(stride) {
                    sampled += task.points();
                    sample.push(task);
                }
                slices += 1;
                while sampled > budget && sample.len() > 1 {
                    sample = sample.into_iter().step_by(2).collect();
                    sampled = sample.iter().map(SliceTask::points).sum();
                    stride *= 2;
                }
            }
        }
        let expected: f64 = sample.iter().map(guess).sum();
        let counted = self.count_in(sample, query).await?;
        let correction = if expected > 0.0 { counted as f64 / expected } else { 1.0 };
        let (least, unread) = (tally.whole + counted, points - sampled);
        let rest = (((guessed - expected) * correction).round() as u64).min(unread);
        let [points, least, most] = [least + rest, least, least + unread].map(|count| limited(count, query));
        Ok(Count { points, least, most })
    }

    async fn count_in(&self, tasks: Vec<SliceTask>, query: &Query) -> Result<u64, Error> {
        let fetched = self.fetch_tasks(tasks, &query.clone().with_columns([]), self.host.gap()).await?;
        let decoder = &self.decoder;
        parallel::map(fetched, |it| decoder.decode(it).map(|batch| batch.points.len() as u64))
            .into_iter()
            .sum()
    }

    /// About how many points a query selects, from the index alone.
    ///
    /// It takes points to lie evenly over x, y and cLoD in each slice, and to pass conditions on anything else.
    pub async fn estimate(&self, query: &Query) -> Result<u64, Error> {
        let (mut tally, mut guessed) = (Tally::new(self, query)?, 0.0);
        loop {
            let cut = tally.next_cut().await?;
            if cut.is_empty() {
                return Ok(limited(tally.whole + f64::round(guessed) as u64, query));
            }
            for task in cut {
                guessed += task.points() as f64 * share_within(&query.filter, &task.extent(&self.manifest));
            }
        }
    }
}

/// How many of the points that pass its filter a query keeps.
fn limited(points: u64, query: &Query) -> u64 {
    query.max_points.into_iter().chain(query.near.map(|(_, count)| count)).fold(points, u64::min)
}

fn share_within(filter: &Filter, extent: &Extent) -> f64 {
    let passes = |probe: &u32| {
        let shares = PROBE_STEPS.map(|step| (0.5 + step * f64::from(*probe)).fract());
        let mut spot = *extent;
        for (axis, share) in shares[..2].iter().enumerate() {
            spot.bounds.min[axis] += share * extent.bounds.size()[axis];
            spot.bounds.max[axis] = spot.bounds.min[axis];
        }
        let [Lod(lowest), Lod(highest)] = extent.lods;
        spot.lods = [Lod(lowest + (shares[2] * (highest - lowest) as f64) as u64); 2];
        filter.relate(&spot) != Relation::Outside
    };
    (0..PROBES).filter(passes).count() as f64 / f64::from(PROBES)
}
