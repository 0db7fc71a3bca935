//! A site that stands for a national survey of 640 billion points, for tests.
//!
//! The real planner divides the whole country, and the real builder makes every step on the way down to
//! one street. The steps beside that way are imagined: they hand up a sample, and their pages do not exist.

use clod_core::cell::Cell;
use clod_core::format::{Chunk, PackName, Summary};
use clod_core::lod::Lod;
use clod_core::space::{Bounds, Units};
use clod_core::tree::Tree;

use super::outcome::Outcome;
use super::plan::{Planner, Task, Work, step_points};
use super::scatter::{CellRows, Cut, Extent, Segment, Tally};
use super::subtree::{Ranking, top_level};
use super::*;

const TILE_METRES: f64 = 256.0;
const TILES_PER_SIDE: u32 = 782;
const POINTS_PER_TILE: u32 = 1 << 20;
const STREET: [f64; 3] = [100_224.0, 100_224.0, 0.0];

/// The part of a cell that lies in the country.
fn ground_of(cell: Cell) -> Bounds {
    let side = (1u64 << Cell::side_bits(cell.level)) as f64 / clod_core::space::FINE_PER_METRE;
    let min = [cell.x, cell.y].map(|index| index as f64 * side - clod_core::space::REACH_METRES);
    let max = min.map(|start| (start + side).min(TILE_METRES * f64::from(TILES_PER_SIDE)) - 0.001);
    Bounds { min: [min[0], min[1], 1.0], max: [max[0], max[1], 3.0] }
}

/// Rows on a jittered lattice with `count` points along a side of the cell.
fn rows(schema: &schema::Schema, cell: Cell, count: u32) -> Vec<u8> {
    let (ground, (origin, shape)) = (ground_of(cell), schema.origin(0));
    let step =
        (1u64 << Cell::side_bits(cell.level)) as f64 / clod_core::space::FINE_PER_METRE / f64::from(count);
    let mut random = fastrand::Rng::with_seed(cell.x << 32 ^ cell.y);
    let (mut rows, mut record) = (Vec::new(), vec![0; shape.layout.length.into()]);
    for index in 0..count * count {
        let mut along =
            |axis: usize, index: u32| ground.min[axis] + (f64::from(index) + 0.9 * random.f64()) * step;
        let (x, y) = (along(0, index % count), along(1, index / count));
        let position = [x, y, 2.0 + (x / 30.0).sin() * (y / 40.0).cos()];
        if ground.contains(position) {
            shape.layout.put_integers(&mut record, origin.grid.integers(position));
            schema.push_records(&mut rows, 0, &record);
        }
    }
    rows
}

fn imagine_children(builder: &Builder, work: &Work) -> Result<()> {
    match &work.task {
        Task::Merge(children) => children.iter().try_for_each(|child| imagine_children(builder, child)),
        Task::Step(step) if !ground_of(work.cell).contains([STREET[0], STREET[1], 2.0]) => {
            let Work { cell, points, .. } = *work;
            let handed_up = rows(builder.schema, cell, 64);
            // The poster's sample must not reach into a page that does not exist.
            let lods = [Lod::new(cell.level.max(builder.ranking.top_level + 3), 0), Lod::new(34, u32::MAX)];
            let summary = Summary { cell, points, bounds: ground_of(cell), lods, ranges: Vec::new() };
            let page = Some((summary, Chunk::new(PackName([0xff; 16]), 0, b"imagined")));
            let outcome = Outcome { page, opening: None, handed_up, packs: Vec::new() };
            builder.session.workspace.save(&Outcome::file_name(*step), &outcome)
        }
        _ => Ok(()),
    }
}

#[test]
fn street_level_of_a_country_lies_three_pages_below_the_first() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let store = store::open(folder.path())?;
    let update = Update::begin(store.clone())?;
    let mut options = BuildOptions::default();
    options.change.keep_old = true;
    let corners = Input::in_memory("country.xyz", "0.001 0.001 1.001\n200191.999 200191.999 2.999\n".into());
    let (job, sources) = Job::prepare(vec![corners], None, &options, &Progress::hidden())?;
    let (workspace, progress) = (&Workspace::local(&store, None)?, &Progress::hidden());
    workspace.clear()?;
    let session = Session::new(&job, store, workspace, progress, sources)?;
    let (schema, spill) = (&job.schema, &Spill::new(workspace, u64::MAX));

    let tiles = (0..TILES_PER_SIDE * TILES_PER_SIDE).map(|index| {
        let [x, y] = [index % TILES_PER_SIDE, index / TILES_PER_SIDE].map(|at| f64::from(at) * TILE_METRES);
        let corners = [[x, y, 1.0], [x + TILE_METRES - 0.001, y + TILE_METRES - 0.001, 3.0]];
        Segment::imagined(Extent::around(corners.map(|corner| Units::METRES.fine(corner))), POINTS_PER_TILE)
    });
    let country = CellRows(tiles.collect());
    let (top_level, step_points) = (top_level(country.extent()), step_points(options.pack_bytes()));
    let planner = Planner { schema, spill, base: None, top_level, step_points };
    let steps = planner.steps(planner.plan(country)?);
    let ranking = Ranking { top_level, random_level: None };
    let tiers: Vec<u32> = steps.iter().map(|step| step.tier).collect();

    let builder = Builder { session: &session, schema, ranking, spill };
    let mut points = 0;
    for (number, plan::Step { mut work, .. }) in steps.into_iter().enumerate() {
        if ground_of(work.cell).contains([STREET[0], STREET[1], 2.0]) {
            if let Task::Build(kept) = &mut work.task {
                *kept = CellRows::of(&rows(schema, work.cell, 512), Cut::Plan, 0, schema, spill)?;
            }
            imagine_children(&builder, &work)?;
            let work = std::sync::Mutex::new(Some(work));
            step::run(&builder, &[number], |_| Ok(work.lock().unwrap().take().unwrap()))?;
            let outcome = Outcome::load(builder.session.workspace, number)?;
            points = outcome.page.as_ref().map_or(0, |(summary, _)| summary.points);
        }
    }
    let tallies = vec![Some(Tally { points, ..Tally::default() })];
    let inventory = Inventory { schema: schema.clone(), ranking, tallies, skipped: Vec::new(), tiers };
    finish::finish(&session, &update, Some(&inventory))?;

    let site = crate::Site::in_store(session.store.clone())?;
    let layer = &site.manifest().layers[0];
    assert!(layer.points > 640_000_000_000);
    assert!((100_000..500_000).contains(&(layer.opening.end - layer.opening.start)), "{:?}", layer.opening);
    let (mut tree, mut pages, mut next) = (site.dataset().tree(layer), Vec::new(), Some(Tree::ROOT));
    while let Some(node) = next {
        pages.extend(tree[node].link().and_then(|page| page.length));
        site.attach(&mut tree, node)?;
        let is_above_street =
            |child: &usize| tree[*child].summary.bounds.contains([STREET[0], STREET[1], 2.0]);
        next = tree[node].children().iter().copied().find(is_above_street);
    }
    assert_eq!(pages.len(), 4);
    assert!(pages.iter().all(|&bytes| bytes < 100_000), "{pages:?}");
    Ok(())
}
