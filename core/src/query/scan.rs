//! Hands out the slices of a query in loads of bounded size.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::order::{Order, UpTo};
use super::rank::{Entry, Found, Search};
use super::task::{POINTS_PER_LOAD, SliceTask};
use super::{Batch, Block, Error, Fetched, Host, Query, Reader, Walk};
use crate::parallel;
use crate::region::{Region, Relation};

/// Slices are planned this far ahead and sorted by address, so that neighbours in a file share a load.
const POINTS_PLANNED: u64 = 64 * POINTS_PER_LOAD;

/// A search for neighbours waits on each request and reads little, so it bridges wide gaps.
const NEIGHBOUR_GAP: u64 = 512 << 10;

/// A query under way.
#[derive(Debug)]
pub struct Scan {
    query: Arc<Query>,
    walk: Walk,
    /// What comes next, last first.
    planned: Vec<SliceTask>,
    sorted: Vec<Batch>,
}

/// A share of a query that can be [fetched](Reader::fetch) while others are.
#[derive(Debug)]
pub struct Load {
    query: Arc<Query>,
    tasks: Vec<SliceTask>,
    sorted: Vec<Batch>,
}

impl Scan {
    /// The next share of the work. The order is the same from run to run.
    pub async fn next_load(&mut self, reader: &Reader<impl Host>) -> Result<Option<Load>, Error> {
        if self.planned.is_empty() {
            self.plan(reader).await?;
        }
        let (mut tasks, mut points) = (Vec::new(), 0);
        while points < POINTS_PER_LOAD
            && let Some(task) = self.planned.pop()
        {
            points += task.weight();
            tasks.push(task);
        }
        let sorted = std::mem::take(&mut self.sorted);
        Ok((points > 0 || !sorted.is_empty()).then(|| Load { query: self.query.clone(), tasks, sorted }))
    }

    /// The next load, fetched and decoded. Some of its batches may be empty.
    pub async fn next(&mut self, reader: &Reader<impl Host>) -> Result<Option<Vec<Batch>>, Error> {
        let Some(load) = self.next_load(reader).await? else { return Ok(None) };
        reader.decode_all(reader.fetch(load).await?).map(Some)
    }

    async fn plan(&mut self, reader: &Reader<impl Host>) -> Result<(), Error> {
        let (filter, manifest) = (&self.query.filter, &reader.manifest);
        let is_wanted = |block: &Block| filter.relate(&block.extent(manifest)) != Relation::Outside;
        let mut points = 0;
        while points < POINTS_PLANNED
            && let Some(block) = self.walk.next(reader, is_wanted).await?
        {
            let tasks = SliceTask::all_in(&block, filter, manifest);
            points += tasks.iter().map(SliceTask::points).sum::<u64>();
            self.planned.extend(tasks);
        }
        sort_last_first(&mut self.planned);
        Ok(())
    }
}

/// Files rank by when they are first met. By their names, which are hashes, a copy of the top levels would reorder all.
fn sort_last_first(tasks: &mut [SliceTask]) {
    let mut ranks = BTreeMap::new();
    for task in &*tasks {
        let next = ranks.len();
        ranks.entry(task.slice().hot.file).or_insert(next);
    }
    tasks.sort_by_cached_key(|task| (ranks[&task.slice().hot.file], Reverse(task.slice().hot.offset)));
}

impl<H: Host> Reader<H> {
    /// Starts a query. If it asks for a number of points, they are searched for now.
    pub async fn scan(&self, query: &Query) -> Result<Scan, Error> {
        let mut scan = Scan {
            query: Arc::new(query.clone()),
            walk: Walk::new(self.dataset(), &[]),
            planned: Vec::new(),
            sorted: Vec::new(),
        };
        match (self.rank(query).await?, query.near) {
            (None, _) => scan.walk = Walk::new(self.dataset(), &query.layers(&self.manifest)?),
            (Some(Found { tasks, .. }), Some((at, _))) => {
                scan.sorted = self.nearest_first(tasks, query, at).await?
            }
            (Some(Found { tasks, .. }), None) => scan.planned = tasks,
        }
        sort_last_first(&mut scan.planned);
        Ok(scan)
    }

    /// The same query with its numbers of points turned into regions, so that parts of its answer can be asked
    /// for without searching again. Points that tie with the last one wanted are all kept.
    pub async fn resolve_limits(&self, query: &Query) -> Result<Query, Error> {
        let mut resolved = Query { max_points: None, near: None, ..query.clone() };
        let steps = [
            (Query { near: None, ..query.clone() }, Some(query.sample_order())),
            (query.clone(), query.near.map(|(at, _)| self.distance_from(at))),
        ];
        for (step, order) in steps {
            if let Some(order) = order
                && let Some(found) = self.rank(&step).await?
            {
                resolved = resolved.within(UpTo(order, found.limit));
            }
        }
        Ok(resolved)
    }

    /// Reads the bytes of a load.
    pub async fn fetch(&self, load: Load) -> Result<Vec<Fetched>, Error> {
        let mut fetched = self.fetch_tasks(load.tasks, &load.query, self.host.gap()).await?;
        fetched.extend(load.sorted.into_iter().map(Fetched::from));
        Ok(fetched)
    }

    /// Runs a query to its end, and passes on each batch that has points.
    pub async fn for_each(&self, query: &Query, mut visit: impl FnMut(Batch)) -> Result<(), Error> {
        let mut scan = self.scan(query).await?;
        while let Some(batches) = scan.next(self).await? {
            batches.into_iter().filter(|batch| !batch.points.is_empty()).for_each(&mut visit);
        }
        Ok(())
    }

    /// For each block, those of its own points that pass a query's filter.
    pub async fn read_blocks(
        &self,
        blocks: impl Iterator<Item = &Block>,
        query: &Query,
    ) -> Result<Vec<Vec<Batch>>, Error> {
        self.map_blocks(blocks, query, |batch| batch).await
    }

    /// The same, keeping only what `digest` makes of each batch. Points at one place fill a block without limit.
    pub(crate) async fn map_blocks<T: Send>(
        &self,
        blocks: impl Iterator<Item = &Block>,
        query: &Query,
        digest: impl Fn(Batch) -> T + Sync,
    ) -> Result<Vec<Vec<T>>, Error> {
        const SLICES_AT_ONCE: usize = 256;
        let tasks: Vec<_> =
            blocks.map(|block| SliceTask::all_in(block, &query.filter, &self.manifest)).collect();
        let (decoder, mut results) = (&self.decoder, Vec::new());
        for some in tasks.concat().chunks(SLICES_AT_ONCE) {
            let fetched = self.fetch_tasks(some.to_vec(), query, self.host.gap()).await?;
            results.extend(parallel::map(fetched, |fetched| decoder.decode(fetched).map(&digest)));
        }
        let mut results = results.into_iter();
        tasks.iter().map(|own| results.by_ref().take(own.len()).collect()).collect()
    }

    fn decode_all(&self, fetched: Vec<Fetched>) -> Result<Vec<Batch>, Error> {
        let decoder = &self.decoder;
        parallel::map(fetched, |fetched| decoder.decode(fetched)).into_iter().collect()
    }

    /// The points of a query that asks for the first so many; `None` for other queries.
    pub(super) async fn rank(&self, query: &Query) -> Result<Option<Found>, Error> {
        let sample = query.max_points.map(|count| (query.sample_order(), count, self.host.gap()));
        let near = query.near.map(|(at, count)| (self.distance_from(at), count, NEIGHBOUR_GAP));
        let layers = query.layers(&self.manifest)?;
        let mut found: Option<Found> = None;
        for (order, count, gap) in [sample, near].into_iter().flatten() {
            let entries = match found {
                Some(Found { tasks, .. }) => tasks.into_iter().map(Entry::Slice).collect(),
                None => {
                    layers.iter().map(|&layer| Entry::Subtree(Block::root(self.dataset(), layer))).collect()
                }
            };
            found = Some(Search::new(self, query, order, gap, entries).first(count).await?);
        }
        Ok(found)
    }

    fn distance_from(&self, position: [f64; 3]) -> Order {
        Order::Distance(position.into(), self.manifest.units)
    }

    async fn nearest_first(
        &self,
        tasks: Vec<SliceTask>,
        query: &Query,
        at: [f64; 3],
    ) -> Result<Vec<Batch>, Error> {
        // Under a narrow filter, the slices hold far more points than are kept.
        const SLICES_AT_ONCE: usize = 64;
        let mut batches = Vec::new();
        for some in tasks.chunks(SLICES_AT_ONCE) {
            batches.extend(self.decode_all(self.fetch_tasks(some.to_vec(), query, NEIGHBOUR_GAP).await?)?);
        }
        let order = self.distance_from(at);
        let mut rows = Vec::new();
        for batch in &batches {
            rows.extend(
                order
                    .scores(&batch.sample())
                    .into_iter()
                    .enumerate()
                    .map(|(index, score)| (score, batch, index)),
            );
        }
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        let gather = |rows: &[(f64, &Batch, usize)]| {
            let mut gathered = rows[0].1.emptied();
            for (index, column) in gathered.layer().columns.clone().iter().enumerate() {
                // A column that only the filter needed was read for some of the slices.
                gathered.points.columns[index].take_if(|_| !query.reads(&column.name));
            }
            rows.iter().for_each(|&(_, batch, index)| gathered.push(batch, index));
            gathered
        };
        Ok(rows.chunk_by(|a, b| a.1.layer == b.1.layer).map(gather).collect())
    }
}
