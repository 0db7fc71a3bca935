//! Writes COPC 1.0: a LAZ file whose chunks are the nodes of an octree.
//!
//! Nothing has to be sampled again. Each point's cLoD says at which spacing it first appears, so a node takes
//! the points of its cube that its spacing calls for, and passes the others down. Piles of points wait in
//! scratch files and are read once for each level, so memory holds a few nodes however large the cloud is.

use std::io::{BufReader, BufWriter, Read, Seek, Write};
use std::path::Path;

use anyhow::Result;
use clod_core::las::{Vlr, VlrId};
use clod_core::query::Batch;
use clod_core::record::Field;
use clod_core::space::Bounds;
use clod_core::write::{Compression, LasPlan, LasWriter, Stored};
use glam::DVec3;
use tempfile::SpooledTempFile;

use super::file::Parts;
use super::{Spacing, block_on};
use crate::Site;

const INFO: VlrId = VlrId("copc", 1);
const HIERARCHY: VlrId = VlrId("copc", 1000);
const INFO_BYTES: usize = 160;

/// A node's side, in its own spacings.
const SPACINGS_PER_SIDE: f64 = 128.0;

/// A pile of no more points becomes one node: LAZ compresses smaller chunks badly.
const LEAF_POINTS: u64 = 10_000;
const MOST_NODE_POINTS: usize = 500_000;

/// Keys are 32-bit integers.
const DEEPEST: i32 = 30;

const PILE_IN_MEMORY: usize = 4 << 20;

/// Nodes are compressed together, on all cores, once they have this many bytes.
const COMPRESSED_AT_ONCE: usize = 16 << 20;

/// A row is a record, then the `f32` spacing in metres at which the point appears.
const SPACING_BYTES: usize = 4;

/// The rows of a batch.
pub(super) fn encode(plan: &LasPlan, batch: &Batch) -> Result<Vec<u8>> {
    let records = plan.encode(batch)?;
    let mut rows = Vec::with_capacity(records.len() + SPACING_BYTES * batch.points.len());
    for (record, &lod) in records.chunks_exact(plan.layout().length.into()).zip(&batch.points.lods) {
        rows.extend(record);
        rows.extend((Spacing::of(lod, batch.layer()) as f32).to_le_bytes());
    }
    Ok(rows)
}

/// Writes a file from the rows in `parts`, with scratch files in a folder.
pub(super) fn write(
    site: &Site,
    plan: &LasPlan,
    out: impl Write + Seek,
    scratch: &Path,
    parts: Parts,
) -> Result<()> {
    let rows = Rows { plan, time: plan.layout().field("gps_time") };
    let (mut all, mut times) = (Pile::new(scratch), [f64::INFINITY, f64::NEG_INFINITY]);
    for part in parts {
        for row in part?.bytes.chunks_exact(rows.length()) {
            all.add(row, rows.position(row))?;
            times = [times[0].min(rows.time(row)), times[1].max(rows.time(row))];
        }
    }
    let bounds = if all.points > 0 { all.bounds } else { Bounds::around([[0.0; 3]]) };
    // One step of margin keeps the outermost points inside the cube however a reader rounds its faces.
    let side =
        DVec3::from(bounds.size()).max_element() + 2.0 * DVec3::from(plan.grid().scale).abs().max_element();
    let (root, units) = (Cube { key: [0; 4], centre: bounds.centre().into(), side }, site.manifest().units);

    let writer =
        LasWriter::new(out, plan, Compression::Chosen, Some(Vlr::new(INFO, "", vec![0; INFO_BYTES])))?;
    // Where x and y are degrees, only the longest side of the data in metres says how large the cube is.
    let spacing = DVec3::from(units.metres(bounds.size())).max_element() / SPACINGS_PER_SIDE;
    let mut octree = Octree { rows, scratch, writer, waiting: Vec::new(), hierarchy: Vec::new() };
    octree.fill(root, spacing, all)?;
    octree.flush()?;

    let hierarchy_bytes = octree.hierarchy.len() as u64;
    let info = |hierarchy_at: u64| {
        let cube = [root.centre.x, root.centre.y, root.centre.z, side / 2.0, side / SPACINGS_PER_SIDE];
        let times = if times[0] <= times[1] { times } else { [0.0; 2] };
        let numbers =
            [&cube.map(f64::to_bits)[..], &[hierarchy_at, hierarchy_bytes], &times.map(f64::to_bits)];
        let mut data: Vec<u8> = numbers.concat().into_iter().flat_map(u64::to_le_bytes).collect();
        data.resize(INFO_BYTES, 0);
        Vlr::new(INFO, "COPC info", data)
    };
    let hierarchy = Vlr::new(HIERARCHY, "COPC hierarchy", octree.hierarchy);
    block_on(octree.writer.finish_indexed(site.reader(), hierarchy, info))?;
    Ok(())
}

#[derive(Clone, Copy)]
struct Rows<'a> {
    plan: &'a LasPlan,
    time: Option<&'a Field>,
}

impl Rows<'_> {
    fn length(self) -> usize {
        usize::from(self.plan.layout().length) + SPACING_BYTES
    }

    fn position(self, row: &[u8]) -> [f64; 3] {
        self.plan.grid().world(self.plan.layout().integers(row))
    }

    fn time(self, row: &[u8]) -> f64 {
        self.time.map_or(0.0, |field| f64::from_bits(field.get(row)))
    }

    /// The records of some rows in the order of scanning, which LAZ is made for.
    fn records(self, rows: &[u8]) -> Vec<u8> {
        let mut order: Vec<_> = rows.chunks_exact(self.length()).map(|row| (self.time(row), row)).collect();
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        order.iter().map(|(_, row)| &row[..row.len() - SPACING_BYTES]).collect::<Vec<_>>().concat()
    }
}

fn spacing_of(row: &[u8]) -> f64 {
    row.last_chunk().map_or(0.0, |bytes| f32::from_le_bytes(*bytes).into())
}

/// Rows that wait for their nodes.
struct Pile {
    file: BufWriter<SpooledTempFile>,
    points: u64,
    bounds: Bounds,
    widest_spacing: f64,
}

impl Pile {
    fn new(scratch: &Path) -> Self {
        let file = BufWriter::with_capacity(1 << 16, tempfile::spooled_tempfile_in(PILE_IN_MEMORY, scratch));
        Self { file, points: 0, bounds: Bounds::EMPTY, widest_spacing: 0.0 }
    }

    fn add(&mut self, row: &[u8], position: [f64; 3]) -> std::io::Result<()> {
        self.points += 1;
        self.bounds = self.bounds.union(Bounds { min: position, max: position });
        self.widest_spacing = self.widest_spacing.max(spacing_of(row));
        self.file.write_all(row)
    }
}

#[derive(Clone, Copy)]
struct Cube {
    /// Depth, x, y and z.
    key: [i32; 4],
    centre: DVec3,
    side: f64,
}

impl Cube {
    fn child(self, octant: usize) -> Self {
        let ([depth, x, y, z], high) = (self.key, [0, 1, 2].map(|axis| (octant >> axis & 1) as i32));
        let towards = DVec3::from(high.map(f64::from)) - 0.5;
        let key = [depth + 1, 2 * x + high[0], 2 * y + high[1], 2 * z + high[2]];
        Self { key, centre: self.centre + towards * self.side / 2.0, side: self.side / 2.0 }
    }
}

struct Octree<'a, W> {
    rows: Rows<'a>,
    scratch: &'a Path,
    writer: LasWriter<W>,
    /// Nodes that are not yet compressed.
    waiting: Vec<([i32; 4], Vec<u8>)>,
    hierarchy: Vec<u8>,
}

impl<W: Write + Seek> Octree<'_, W> {
    fn fill(&mut self, cube: Cube, spacing: f64, pile: Pile) -> Result<()> {
        let Pile { file, points, bounds, widest_spacing } = pile;
        let is_leaf = points <= LEAF_POINTS || bounds.min == bounds.max || cube.key[0] == DEEPEST;
        // Some readers stop at a node without points, so each takes at least its most important one.
        let least_spacing = spacing.min(widest_spacing);
        let mut file = file.into_inner().map_err(|error| error.into_error())?;
        file.rewind()?;

        let (mut file, mut row) = (BufReader::with_capacity(1 << 16, file), vec![0; self.rows.length()]);
        let (mut own, mut below) = (Vec::new(), [const { None }; 8]);
        for _ in 0..points {
            file.read_exact(&mut row)?;
            if is_leaf || (spacing_of(&row) >= least_spacing && own.len() < MOST_NODE_POINTS * row.len()) {
                own.extend(&row);
            } else {
                let position = self.rows.position(&row);
                let octant = DVec3::from(position).cmpge(cube.centre).bitmask() as usize;
                below[octant].get_or_insert_with(|| Pile::new(self.scratch)).add(&row, position)?;
            }
        }
        drop(file);

        self.waiting.push((cube.key, own));
        if self.waiting.iter().map(|(_, rows)| rows.len()).sum::<usize>() >= COMPRESSED_AT_ONCE {
            self.flush()?;
        }
        let mut piles = below.into_iter().enumerate().filter_map(|(octant, pile)| Some((octant, pile?)));
        piles.try_for_each(|(octant, pile)| self.fill(cube.child(octant), spacing / 2.0, pile))
    }

    fn flush(&mut self) -> Result<()> {
        use rayon::prelude::*;
        let (rows, nodes) = (self.rows, std::mem::take(&mut self.waiting));
        let nodes: Vec<_> = nodes.into_par_iter().map(|(key, own)| (key, rows.records(&own))).collect();
        let chunks = nodes.iter().map(|(_, records)| &records[..]).filter(|records| !records.is_empty());
        // Only the root of an empty file has no chunk.
        let mut stored = self.writer.write_chunks(chunks.collect())?.into_iter();
        for (key, _) in nodes {
            let Stored { offset, bytes, points } = stored.next().unwrap_or_default();
            self.hierarchy.extend(key.map(i32::to_le_bytes).as_flattened());
            self.hierarchy.extend(offset.to_le_bytes());
            self.hierarchy.extend(i32::try_from(bytes)?.to_le_bytes());
            self.hierarchy.extend(i32::try_from(points)?.to_le_bytes());
        }
        Ok(())
    }
}
