//! A job, as one process runs some or all of it.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context, Result, ensure};
use clod_core::region::Filter;

use super::job::Job;
use super::plan::Work;
use super::scatter::{Scattered, Scatterer, Spill};
use super::step;
use super::subtree::Builder;
use super::workspace::Workspace;
use crate::Site;
use crate::crs::{self, Frame};
use crate::progress::{Progress, Stopped};
use crate::source::{self, Input, Source};
use crate::store::Store;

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
            store,
        })
    }

    pub fn base(&self) -> Result<&Site> {
        self.site.as_ref().with_context(|| format!("{} has no site to change", self.store))
    }

    pub fn source(&self, input: usize) -> Result<Arc<dyn Source>> {
        if let Some(source) = self.sources.get(input) {
            return Ok(source.clone());
        }
        let (planned, reading) = (&self.job.inputs[input], &self.job.options.reading);
        let input = Input::at(planned.signed_address.as_ref().unwrap_or(&planned.address))?;
        ensure!(
            (input.size, &input.stamp) == (planned.size, &planned.stamp),
            "{planned} has changed since the build was planned; plan it again"
        );
        let frame = Frame::from(&self.job.after);
        let source = source::open(&input, reading)?;
        let unified = crs::unify(&[input], vec![source], reading, Some(&frame))?;
        Ok(unified.sources.into_iter().next().context("an input got lost in reprojection")?.into())
    }

    /// Runs some of the job's scatter tasks.
    pub fn scatter(&self, tasks: &[usize], spill: &Spill) -> Result<Vec<Scattered>> {
        let threads = self.pool.current_num_threads();
        let results = self.share_out(tasks.len(), threads, |scatterer: &mut Scatterer, index| {
            scatterer.run(self, spill, tasks[index])
        });
        Ok(results?.into_iter().flatten().collect())
    }

    /// Runs steps that do not depend on each other. `work` gives each step's work, once.
    pub fn build(
        &self,
        builder: &Builder,
        steps: &[usize],
        work: impl Fn(usize) -> Result<Work> + Sync,
    ) -> Result<()> {
        // A step holds its encoded blocks and one pack. The pool's threads help each other within steps,
        // and one more step than threads keeps them busy while a pack is being written.
        let options = &self.job.options;
        let step_bytes =
            2 * super::plan::step_points(options.pack_bytes()) * builder.schema.row_length() as u64 / 4;
        let affordable = (options.resources.memory_bytes() / 3 / step_bytes).max(1) as usize;
        let at_once = affordable.min(self.pool.current_num_threads() + 1);
        self.share_out(steps.len(), at_once, |(): &mut (), index| {
            let work = work(steps[index])?;
            let outcome = self.pool.install(|| step::run(builder, steps[index], work))?;
            step::record(builder, steps[index], &outcome)
        })?;
        Ok(())
    }

    /// Runs `count` tasks on threads that each keep a state, and stops them all at the first failure.
    fn share_out<S: Default, T: Send>(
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
                results.lock().unwrap_or_else(PoisonError::into_inner).push((index, result));
            }
        };
        std::thread::scope(|scope| (0..threads.min(count)).for_each(|_| _ = scope.spawn(work)));
        let mut results = results.into_inner().unwrap_or_else(PoisonError::into_inner);
        // The error to report is a cause, not one of its echoes.
        results.sort_by_key(|(index, result)| {
            (result.as_ref().is_err_and(|error| error.is::<Stopped>()), *index)
        });
        let results = results.into_iter().map(|(_, result)| result).collect::<Result<_>>()?;
        self.progress.check()?;
        Ok(results)
    }
}
