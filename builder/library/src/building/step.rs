//! A step: builds one subtree of the plan, and writes it as a page with packs of its own.

use anyhow::Result;
use clod_core::format::PackName;

use super::outcome::Outcome;
use super::plan::{Work, step_points};
use super::subtree::{Builder, Built};
use crate::site::PackWriter;

/// Runs steps that do not depend on each other. `work` gives each step's work, once.
pub fn run(builder: &Builder, steps: &[usize], work: impl Fn(usize) -> Result<Work> + Sync) -> Result<()> {
    // A step holds its encoded blocks and one pack. The pool's threads help each other within steps,
    // and one more step than threads keeps them busy while a pack is being written.
    let (session, options) = (builder.session, &builder.session.job.options);
    let step_bytes = 2 * step_points(options.pack_bytes()) * builder.schema.row_length() as u64 / 4;
    let affordable = (options.resources.memory_bytes() / 3 / step_bytes).max(1) as usize;
    let at_once = affordable.min(session.pool.current_num_threads() + 1);
    session.run_parallel(steps.len(), at_once, |(): &mut (), index| {
        let work = work(steps[index])?;
        let outcome = session.pool.install(|| run_one(builder, steps[index], work))?;
        // A step is done only once its packs are safely stored.
        session.store.flush()?;
        session.workspace.save(&Outcome::file_name(steps[index]), &outcome)
    })?;
    Ok(())
}

/// Runs a step, unless an earlier run has and its packs are still there.
fn run_one(builder: &Builder, step: usize, work: Work) -> Result<Outcome> {
    let session = builder.session;
    let is_there =
        |&(pack, size): &(PackName, u64)| session.store.size(&pack.path()).is_ok_and(|it| it == Some(size));
    if let Some(done) = session.workspace.find::<Outcome>(&Outcome::file_name(step))?
        && done.packs.iter().all(is_there)
    {
        session.progress.reuse(work.rows_to_build());
        return Ok(done);
    }
    let Built { draft, handed_up, packs } = builder.build(work)?;
    let mut writer = PackWriter::new(&*session.store, session.job.options.pack_bytes());
    let (mut page, mut opening) = (None, None);
    if let Some(draft) = draft {
        let summary = draft.summary.clone();
        let (chunk, range) = writer.write_subtree(draft, &builder.schema.columns)?;
        (page, opening) = (Some((summary, chunk)), Some(range));
    }
    Ok(Outcome { page, opening, handed_up: handed_up.rows, packs: [packs, writer.sealed].concat() })
}
