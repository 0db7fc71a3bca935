//! The first step: decode each point once, and put it with its neighbours.

mod cell_rows;
mod deltas;
mod partition;
mod ranges;
mod spill;
mod tally;

use std::sync::Arc;

use anyhow::Result;
use serde::{Deserialize, Serialize};

pub use self::cell_rows::{CellRows, is_tall};
use self::partition::Partitioner;
pub use self::partition::{Cut, Extent};
pub use self::ranges::Ranges;
pub use self::spill::{DamagedSpill, Segment, Spill};
pub use self::tally::Tally;
use super::Session;
use super::exclude::RecordFilter;
use super::job::Portion;
use super::workspace::Workspace;
use crate::source::{Damaged, Source};

/// Rows are partitioned this many bytes at a time: enough for large segments, and still in cache.
const BUFFER_BYTES: usize = 6 << 20;

/// What became of a portion.
#[derive(Serialize, Deserialize)]
pub struct Scattered {
    pub input: usize,
    pub rows: CellRows,
    pub tally: Tally,
    /// Why it could not be read, if damage is to be skipped.
    pub damage: Option<String>,
}

/// Runs some of the job's scatter tasks.
pub fn run(session: &Session, tasks: &[usize], spill: &Spill) -> Result<Vec<Scattered>> {
    let threads = session.pool.current_num_threads();
    let task = |scatterer: &mut Scatterer, index: usize| scatterer.run(session, spill, tasks[index]);
    Ok(session.run_parallel(tasks.len(), threads, task)?.into_iter().flatten().collect())
}

/// What a scatter task has saved.
pub fn load(workspace: &Workspace, task: usize) -> Result<Vec<Scattered>> {
    workspace.load(&result_name(task))
}

fn result_name(task: usize) -> String {
    format!("scattered/{task}")
}

/// The buffers of one thread.
#[derive(Default)]
struct Scatterer {
    /// The last source, which is kept open since the next task will often go on with it.
    source: Option<Arc<dyn Source>>,
    partitioner: Partitioner,
    rows: Vec<u8>,
    sorted: Vec<u8>,
    /// The groups in `sorted`, and the portion that each came from.
    groups: Vec<(Extent, u32)>,
    owners: Vec<usize>,
}

impl Scatterer {
    /// Runs one of the job's scatter tasks, unless an earlier run has.
    fn run(&mut self, session: &Session, spill: &Spill, task: usize) -> Result<Vec<Scattered>> {
        let name = result_name(task);
        if let Some(done) = session.workspace.find::<Vec<Scattered>>(&name)? {
            session.progress.reuse(done.iter().map(|portion| portion.tally.points).sum());
            return Ok(done);
        }
        let mut results = Vec::new();
        for portion in &session.job.scatters[task] {
            let input = portion.input;
            results.push(Scattered {
                input,
                rows: CellRows::default(),
                tally: Tally::default(),
                damage: None,
            });
            // Skipping a replacement would leave a hole where the old tile was.
            let may_skip = session.job.options.skip_damaged && !session.job.inputs[input].replaces;
            match self.read(session, spill, portion, &mut results) {
                Err(error) if may_skip && error.is::<Damaged>() => {
                    self.rows.clear();
                    let last = results.len() - 1;
                    results[last].damage = Some(error.root_cause().to_string());
                }
                outcome => outcome?,
            }
        }
        self.keep(session, spill, &mut results)?;
        if results.iter().flat_map(|portion| &portion.rows.0).all(Segment::is_in_file) {
            session.workspace.save(&name, &results)?;
        }
        Ok(results)
    }

    /// Reads a portion into the last of `results`.
    fn read(
        &mut self,
        session: &Session,
        spill: &Spill,
        portion: &Portion,
        results: &mut [Scattered],
    ) -> Result<()> {
        let (schema, last) = (&session.job.schema, results.len() - 1);
        let id = session.job.inputs[portion.input].id;
        let (origin, shape) = schema.origin(id);
        let source = self.source.insert(session.source(portion.input)?).clone();
        let filter = RecordFilter::new(&session.filter, schema, id);
        for part in portion.parts.clone() {
            source.read(part, &mut |records| {
                session.progress.check()?;
                let read = (records.len() / usize::from(shape.layout.length)) as u64;
                let records = filter.apply(records);
                results[last].tally.add(records, read, shape, origin.grid);
                results[last].tally.ranges.add(records, shape, schema);
                schema.push_records(&mut self.rows, id, records);
                session.progress.advance(read);
                if self.rows.len() >= BUFFER_BYTES { self.sort(session, spill, results) } else { Ok(()) }
            })?;
        }
        self.sort(session, spill, results)
    }

    fn sort(&mut self, session: &Session, spill: &Spill, results: &mut [Scattered]) -> Result<()> {
        self.groups.extend(self.partitioner.partition(
            &session.job.schema,
            &self.rows,
            Cut::Plan,
            0,
            &mut self.sorted,
        ));
        self.owners.resize(self.groups.len(), results.len() - 1);
        self.rows.clear();
        // Small inputs share a spill file.
        if self.sorted.len() >= BUFFER_BYTES / 2 { self.keep(session, spill, results) } else { Ok(()) }
    }

    fn keep(&mut self, session: &Session, spill: &Spill, results: &mut [Scattered]) -> Result<()> {
        let segments = spill.keep(&self.sorted, session.job.schema.row_length(), &self.groups)?;
        for (segment, owner) in segments.into_iter().zip(self.owners.drain(..)) {
            results[owner].rows.0.push(segment);
        }
        self.sorted.clear();
        self.groups.clear();
        Ok(())
    }
}
