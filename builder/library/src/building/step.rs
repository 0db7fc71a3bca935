//! A step: builds one subtree of the plan, and writes it as a page with packs of its own.

use anyhow::Result;
use clod_core::format::{Chunk, PackName, PackRange, Summary};
use serde::{Deserialize, Serialize};

use super::pack::PackWriter;
use super::plan::Work;
use super::subtree::{Builder, Built};
use super::workspace::Workspace;

/// All that the step above needs to know.
#[derive(Serialize, Deserialize)]
pub struct Outcome {
    /// The subtree's page, unless it has no points.
    pub page: Option<(Summary, Chunk)>,
    /// The page with its coarsest slices.
    pub opening: Option<PackRange>,
    /// The rows that belong to coarser levels.
    pub handed_up: Vec<u8>,
    /// The name and size of its packs, and of those of the steps below.
    pub packs: Vec<(PackName, u64)>,
}

impl Outcome {
    pub fn load(workspace: &Workspace, step: usize) -> Result<Self> {
        workspace.load(&name(step))
    }
}

/// Runs a step, unless an earlier run has and its packs are still there.
pub fn run(builder: &Builder, step: usize, work: Work) -> Result<Outcome> {
    let session = builder.session;
    let is_there =
        |&(pack, size): &(PackName, u64)| session.store.size(&pack.path()).is_ok_and(|it| it == Some(size));
    if let Some(done) = session.workspace.find::<Outcome>(&name(step))?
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
        let (chunk, range) = writer.write_subtree(draft)?;
        (page, opening) = (Some((summary, chunk)), Some(range));
    }
    Ok(Outcome { page, opening, handed_up: handed_up.rows, packs: [packs, writer.sealed].concat() })
}

/// Records a step as done, once its packs are safely stored.
pub fn record(builder: &Builder, step: usize, outcome: &Outcome) -> Result<()> {
    builder.session.store.flush()?;
    builder.session.workspace.save(&name(step), outcome)
}

fn name(step: usize) -> String {
    format!("built/{step}")
}
