//! A job, as one process runs some or all of it.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use anyhow::{Context, Result, anyhow, ensure};
use clod_core::format::SourceEntry;
use clod_core::parallel::{self, lock};
use clod_core::region::Filter;

use super::job::{Addition, Job};
use super::spool;
use super::workspace::Workspace;
use crate::Site;
use crate::crs::Frame;
use crate::error::Stopped;
use crate::progress::Progress;
use crate::source::{self, Input, Source};
use crate::store::{Changed, Store};

pub struct Session<'a> {
    pub job: &'a Job,
    pub store: Arc<dyn Store>,
    pub workspace: &'a Workspace,
    pub progress: &'a Progress,
    pub pool: rayon::ThreadPool,
    /// The points to keep.
    pub filter: Filter,
    /// The site before the build.
    pub site: Option<Site>,
    /// The job's inputs, where this process has opened them already.
    sources: Vec<Arc<dyn Source>>,
    /// Otherwise, those that one of its threads is using.
    reopened: Vec<Mutex<Option<Weak<dyn Source>>>>,
}

impl<'a> Session<'a> {
    pub fn new(
        job: &'a Job,
        store: Arc<dyn Store>,
        workspace: &'a Workspace,
        progress: &'a Progress,
        sources: Vec<Box<dyn Source>>,
    ) -> Result<Self> {
        Ok(Self {
            job,
            workspace,
            progress,
            pool: job.options.resources.thread_pool()?,
            filter: job.options.exclusions.filter()?,
            site: job.before.clone().map(|manifest| Site::with_manifest(store.clone(), manifest)),
            sources: sources.into_iter().map(Arc::from).collect(),
            reopened: job.inputs.iter().map(|_| Mutex::default()).collect(),
            store,
        })
    }

    pub fn base(&self) -> Result<&Site> {
        self.site.as_ref().with_context(|| format!("{} has no site to change", self.store))
    }

    /// The sources that the layer has before the build, if its points stay.
    pub fn present_sources(&self) -> Result<Vec<SourceEntry>> {
        self.job.base_layer().map_or(Ok(Vec::new()), |layer| self.base()?.sources(layer))
    }

    pub fn source(&self, input: usize) -> Result<Arc<dyn Source>> {
        if let Some(source) = self.sources.get(input) {
            return Ok(source.clone());
        }
        // The threads of a task often need one input, and opening it may mean unpacking and reading all of it.
        let mut shared = lock(&self.reopened[input]);
        let source = match shared.as_ref().and_then(Weak::upgrade) {
            Some(source) => source,
            None => self.reopen(&self.job.inputs[input])?,
        };
        *shared = Some(Arc::downgrade(&source));
        Ok(source)
    }

    fn reopen(&self, planned: &Addition) -> Result<Arc<dyn Source>> {
        let (reading, resources) = (&self.job.options.reading, &self.job.options.resources);
        let file = find_again(planned)?.with_spool(&spool(&*self.store, resources));
        let is_copy = !file.stamp.is_same(&planned.stamp);
        let unpack = |archive, member| source::member(&archive, member, self.progress);
        let input = planned.inside.iter().try_fold(file, unpack).with_context(|| planned.to_string())?;
        if is_copy && input.fingerprint()? != planned.fingerprint {
            return Err(changed(planned));
        }
        let frame = Frame::from(&self.job.after);
        let source = source::open(&input, reading)?;
        let unified = source::unify(&[input], vec![source], reading, Some(&frame))?;
        let source = unified.sources.into_iter().next().context("an input got lost in reprojection")?;
        let format = &source.description().format;
        ensure!(
            *format == planned.format,
            "{planned} was planned as {}, but here it would be {format}; every task needs the same grids",
            planned.format
        );
        Ok(source.into())
    }

    /// Fails unless every input is as it was when the job was made.
    pub fn check_inputs(&self) -> Result<()> {
        let Job { given, inputs, .. } = self.job;
        let checked = self.pool.install(|| match given.is_empty() {
            true => parallel::try_map(inputs, |planned| find_again(planned).map(drop)),
            false => parallel::try_map(given, Input::check_unchanged),
        });
        checked.map(drop)
    }

    /// Runs `count` tasks on threads that each keep a state, and stops them all at the first failure.
    pub fn run_parallel<S: Default, T: Send>(
        &self,
        count: usize,
        threads: usize,
        task: impl Fn(&mut S, usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let (next, results) = (AtomicUsize::new(0), Mutex::new(Vec::with_capacity(count)));
        let work = || {
            let mut state = S::default();
            while let index = next.fetch_add(1, Relaxed)
                && index < count
                && self.progress.check().is_ok()
            {
                let result = task(&mut state, index).inspect_err(|_| self.progress.stop());
                lock(&results).push((index, result));
            }
        };
        std::thread::scope(|scope| (0..threads.min(count)).for_each(|_| _ = scope.spawn(work)));
        let mut results = results.into_inner().unwrap_or_else(PoisonError::into_inner);
        // The error to report is the one that stopped the others.
        results.sort_by_key(|(index, result)| {
            (result.as_ref().is_err_and(|error| error.is::<Stopped>()), *index)
        });
        let results = results.into_iter().map(|(_, result)| result).collect::<Result<_>>()?;
        self.progress.check()?;
        Ok(results)
    }
}

/// The file that another process has planned with, or what may be this machine's copy of it.
fn find_again(planned: &Addition) -> Result<Input> {
    let file = Input::at(planned.signed_address.as_ref().unwrap_or(&planned.address))?;
    let fits = file.stamp.is_same(&planned.stamp) || file.stamp.may_be_copy_of(&planned.stamp);
    if fits { Ok(file) } else { Err(changed(planned)) }
}

fn changed(planned: &Addition) -> anyhow::Error {
    anyhow!(Changed).context(planned.to_string())
}
