//! Runs a query as a pipeline, so that the network, the cores and the caller are all busy at once.
//!
//! ```text
//! planner ──▶ a thread for each load, fetching ──▶ decoder, on all cores ──▶ caller
//! ```
//!
//! The queues between the stages are short, which bounds memory, and keep their order, which makes the output
//! repeatable. When the caller leaves, each stage finds its queue closed and stops.

use std::panic::resume_unwind;
use std::sync::mpsc::{Receiver, sync_channel};
use std::sync::{LazyLock, Mutex};
use std::thread::{self, JoinHandle};

use anyhow::Result;
use clod_core::parallel;
use clod_core::query::{Batch, Error, Fetched, Query};
use pollster::block_on;

use super::assignment::Assignments;
use crate::site::Site;

/// About 30 MB in flight, which fills a fast line at 50 ms.
const LOADS_AHEAD: usize = 12;

/// A load of another format may be three nodes, which would leave threads idle.
const SLICES_PER_THREAD: usize = 6;

/// The caller may be on rayon's global pool, with all of its threads waiting for streams.
static DECODERS: LazyLock<Option<rayon::ThreadPool>> =
    LazyLock::new(|| rayon::ThreadPoolBuilder::new().build().ok());

fn on_decoders<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    match &*DECODERS {
        Some(pool) => pool.install(work),
        None => work(),
    }
}

type Fetch = JoinHandle<Result<Vec<Fetched>, Error>>;

/// A query whose bytes are on their way, while the caller works out what to do with them.
pub(crate) struct Fetching {
    site: Site,
    fetches: Receiver<Fetch>,
    planner: JoinHandle<Result<(), Error>>,
    assignments: Assignments,
}

impl Fetching {
    pub fn start(site: &Site, query: &Query) -> Self {
        let (sender, fetches) = sync_channel(LOADS_AHEAD);
        let (reader, query) = (site.reader().clone(), query.clone());
        let planner = thread::spawn(move || {
            let mut scan = on_decoders(|| block_on(reader.scan(&query)))?;
            while let Some(load) = block_on(scan.next_load(&reader))? {
                let reader = reader.clone();
                if sender.send(thread::spawn(move || block_on(reader.fetch(load)))).is_err() {
                    break;
                }
            }
            Ok(())
        });
        Self { site: site.clone(), fetches, planner, assignments: Assignments::default() }
    }

    /// The same, with some columns of each batch set. The site is the one that came with the assignments.
    pub fn setting(site: &Site, query: &Query, assignments: &Assignments) -> Self {
        Self { assignments: assignments.clone(), ..Self::start(site, &assignments.reading(query)) }
    }

    pub fn map<T: Send + 'static>(
        self,
        work: impl Fn(Batch) -> Result<T> + Send + Sync + 'static,
    ) -> Stream<T> {
        let Self { site, fetches, planner, assignments } = self;
        let (sender, results) = sync_channel(0);
        let decoder = thread::spawn(move || {
            let explain = |error| site.explain(error);
            let decode = |fetched| {
                let batch = site.reader().decode(fetched).map_err(explain)?;
                (!batch.points.is_empty())
                    .then(|| work(assignments.apply(batch, site.manifest())?))
                    .transpose()
            };
            let enough = SLICES_PER_THREAD * on_decoders(rayon::current_num_threads);
            while let Ok(first) = fetches.recv() {
                let (mut round, mut more) = (join(first).map_err(explain)?, fetches.iter().take(LOADS_AHEAD));
                while round.len() < enough
                    && let Some(fetch) = more.next()
                {
                    round.extend(join(fetch).map_err(explain)?);
                }
                let done = on_decoders(|| parallel::try_map(round, decode))?;
                if sender.send(done.into_iter().flatten().collect()).is_err() {
                    return Ok(());
                }
            }
            join(planner).map_err(explain)
        });
        Stream { ready: Vec::new().into_iter(), results: Mutex::new(results), decoder: Some(decoder) }
    }
}

/// The results of a query as they come. After an error there are no more.
pub struct Stream<T> {
    ready: std::vec::IntoIter<T>,
    /// The lock is never taken. It makes a stream `Sync`, which bindings to other languages need.
    results: Mutex<Receiver<Vec<T>>>,
    decoder: Option<JoinHandle<Result<()>>>,
}

impl<T> Iterator for Stream<T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(item) = self.ready.next() {
                return Some(Ok(item));
            }
            match self.results.get_mut().ok()?.recv() {
                Ok(items) => self.ready = items.into_iter(),
                Err(_) => return join(self.decoder.take()?).err().map(Err),
            }
        }
    }
}

/// A panic in a stage must not pass for the end of the points.
fn join<T>(thread: JoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|panic| resume_unwind(panic))
}
