//! What is known once every point has been scattered: the layer's sources, its levels and its steps.

use anyhow::{Result, bail};
use clod_core::format::{Skipped, SourceEntry};
use clod_core::lod::{Distribution, FINEST_LEVEL, Sampling, VOXEL_BITS};
use clod_core::space::Bounds;
use serde::{Deserialize, Serialize};

use super::Session;
use super::plan::{Base, Planner, Step, Work, step_points};
use super::scatter::{CellRows, Extent, Scattered, Spill, Tally};
use super::schema::Schema;
use super::subtree::{Ranking, top_level};

/// A layer would be left without a point.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct NoPoints(String);

#[derive(Serialize, Deserialize)]
pub struct Inventory {
    /// The job's schema, with each source's depth of colour.
    pub schema: Schema,
    pub ranking: Ranking,
    /// For each of the job's inputs, what it brought, or `None` if it was damaged.
    pub tallies: Vec<Option<Tally>>,
    pub skipped: Vec<Skipped>,
    /// The tier of each step.
    pub tiers: Vec<u32>,
}

impl Inventory {
    pub fn new(session: &Session, scattered: Vec<Scattered>, spill: &Spill) -> Result<(Self, Vec<Step>)> {
        let job = session.job;
        let (mut tallies, mut skipped) =
            (vec![Some(Tally::default()); job.inputs.len()], job.skipped.clone());
        for Scattered { input, damage, .. } in &scattered {
            if let Some(reason) = damage.clone().filter(|_| tallies[*input].take().is_some()) {
                skipped.push(Skipped { name: job.inputs[*input].name.clone(), reason });
            }
        }
        let (mut new, mut schema) = (CellRows::default(), job.schema.clone());
        for Scattered { input, rows, tally, .. } in scattered {
            if let Some(total) = &mut tallies[input] {
                total.join(tally);
                schema.set_colour(job.inputs[input].id, total.colour);
                new.append(rows);
            }
        }

        let (withdrawn, staying) = session
            .present_sources()?
            .into_iter()
            .partition::<Vec<_>, _>(|it| job.withdrawn.contains(&it.id));
        let extent_of =
            |bounds: Bounds| Extent::around([bounds.min, bounds.max].map(|it| schema.units.fine(it)));
        let extents = |entries: &[SourceEntry]| -> Vec<_> {
            entries.iter().filter(|entry| entry.points > 0).map(|entry| extent_of(entry.bounds)).collect()
        };
        let extent = extents(&staying).into_iter().fold(new.extent(), Extent::union);
        if extent == Extent::EMPTY {
            bail!(no_points(session, &tallies, &skipped));
        }
        let bounds = staying.iter().filter(|entry| entry.points > 0).map(|entry| entry.bounds);
        let bounds = bounds.chain(tallies.iter().flatten().map(|tally| tally.bounds));
        job.check_annotations(bounds.fold(Bounds::EMPTY, Bounds::union))?;
        let base = session.site.as_ref().zip(job.base_layer());
        let planner = Planner {
            schema: &schema,
            spill,
            base: base.map(|(site, layer)| Base { site, layer, withdrawn: extents(&withdrawn) }),
            top_level: top_level(extent),
            step_points: step_points(job.options.pack_bytes()),
        };
        let work = session.pool.install(|| planner.plan(new))?;
        let random_level = match job.base_layer() {
            Some(layer) => layer.random_level.map(|level| level.max(planner.top_level)),
            None => (job.options.sampling == Some(Sampling::Random)).then(|| random_level(&work, &planner)),
        };
        let (ranking, steps) = (Ranking { top_level: planner.top_level, random_level }, planner.steps(work));
        Ok((
            Self { schema, ranking, tallies, skipped, tiers: steps.iter().map(|step| step.tier).collect() },
            steps,
        ))
    }

    /// The numbers of the steps of one tier.
    pub fn steps_of(&self, tier: u32) -> Vec<usize> {
        (0..self.tiers.len()).filter(|&step| self.tiers[step] == tier).collect()
    }

    pub fn top_tier(&self) -> u32 {
        self.tiers.last().copied().unwrap_or(0)
    }
}

/// The last level of the ideal distribution. Where a large cloud fills little of its box, blocks of that
/// level would not fit in memory, so it is at least two levels below the bulk of the steps.
fn random_level(work: &Work, planner: &Planner) -> u8 {
    let capacity = f64::from(1 << (2 * VOXEL_BITS));
    let mut level = planner.top_level + Distribution::for_points(work.points as f64, capacity, 2).last_level;
    if work.points > planner.step_points {
        let mut cells = work.cells_to_build();
        cells.sort_unstable();
        let mut covered = 0;
        let bulk = cells.iter().find(|(_, rows)| {
            covered += rows;
            covered >= work.points / 10 * 9
        });
        level = level.max(bulk.map_or(0, |(cell, _)| cell.level + 2));
    }
    level.min(FINEST_LEVEL)
}

pub fn no_points(session: &Session, tallies: &[Option<Tally>], skipped: &[Skipped]) -> NoPoints {
    let excluded: u64 = tallies.iter().flatten().map(|tally| tally.excluded).sum();
    NoPoints(match (&session.job.inputs[..], skipped) {
        _ if excluded > 0 => {
            format!("the filters leave out all {excluded} points, so there is nothing to build")
        }
        (_, [Skipped { name, reason }, ..]) => format!("no input with points can be read; {name}: {reason}"),
        ([], _) => {
            "that would leave no points; --remove-layer withdraws a whole layer, but a site needs one".into()
        }
        ([only], _) => format!("{only} has no points"),
        ([first, rest @ ..], _) => {
            format!("{first} and the other {} inputs have no points", rest.len())
        }
    })
}
