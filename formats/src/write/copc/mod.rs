//! Writes COPC 1.0: a LAZ file whose chunks are the nodes of an octree.
//!
//! Nothing has to be sampled again. Each point's cLoD says at which spacing it first appears, so a node takes
//! the points of its cube that its spacing calls for, and passes the others down. Points wait in
//! temporary files and are read once for each level, so memory holds a few nodes however large the cloud is.

mod cube;
mod pending;

use std::io::{Seek, Write};

use anyhow::Result;
use clod_core::parallel;
use clod_core::query::{Batch, Host, Reader};
use clod_core::record::Field;
use clod_core::region::Spacing;
use clod_core::space::{Bounds, Grid};
use glam::{DVec3, IVec3};

use self::cube::{Cube, DEEPEST};
use self::pending::{Pending, SPACING_BYTES, integers_of, spacing_of};
use super::NewTempFile;
use super::las::{Compression, LasPlan, LasWriter, Stored};
use crate::las::{Vlr, VlrId};

const INFO: VlrId = VlrId("copc", 1);
const HIERARCHY: VlrId = VlrId("copc", 1000);
const INFO_BYTES: usize = 160;

/// A node's side, in its own spacings.
const SPACINGS_PER_SIDE: f64 = 128.0;

/// A cube of no more points becomes one node: LAZ compresses smaller chunks badly.
const LEAF_POINTS: u64 = 10_000;
const MOST_NODE_POINTS: usize = 500_000;

/// Points at one position go to a cube, its child and so on, this many to each for as long as the depths last.
const STACKED_POINTS: u64 = 100_000;

/// Nodes are compressed together, on all cores, once they have this many bytes.
const COMPRESSED_AT_ONCE: usize = 8 << 20;

/// The rows of a batch.
pub fn encode(plan: &LasPlan, batch: &Batch) -> Result<Vec<u8>> {
    let records = plan.encode(batch)?;
    let mut rows = Vec::with_capacity(records.len() + SPACING_BYTES * batch.points.len());
    for (record, &lod) in records.chunks_exact(plan.layout().length.into()).zip(&batch.points.lods) {
        rows.extend(record);
        rows.extend((Spacing::of(lod, batch.layer()) as f32).to_le_bytes());
    }
    Ok(rows)
}

/// Writes a file from the rows in `parts`.
pub async fn write(
    reader: &Reader<impl Host>,
    plan: &LasPlan,
    out: impl Write + Seek,
    temp_file: NewTempFile<'_>,
    parts: impl Iterator<Item = Result<Vec<u8>>>,
) -> Result<()> {
    let rows = Rows {
        length: usize::from(plan.layout().length) + SPACING_BYTES,
        grid: plan.grid(),
        time: plan.layout().field("gps_time"),
    };
    let (mut all, mut times) = (Pending::new(temp_file), [f64::INFINITY, f64::NEG_INFINITY]);
    for part in parts {
        for row in part?.chunks_exact(rows.length) {
            all.add(row)?;
            times = [times[0].min(rows.time(row)), times[1].max(rows.time(row))];
        }
    }
    let corners = [all.lowest, all.highest].map(|integers| rows.position(integers).into());
    let bounds = Bounds::around(if all.points > 0 { corners } else { [[0.0; 3]; 2] });
    let (root, units) = (Cube::around(bounds, plan.grid()), reader.manifest().units);

    let writer =
        LasWriter::new(out, plan, Compression::Chosen, Some(Vlr::new(INFO, "", vec![0; INFO_BYTES])))?;
    // Where x and y are degrees, only the longest side of the data in metres says how large the cube is.
    let spacing = DVec3::from(units.metres(bounds.size())).max_element() / SPACINGS_PER_SIDE;
    let mut octree =
        Octree { rows, temp_file, writer, waiting: Vec::new(), waiting_bytes: 0, hierarchy: Vec::new() };
    octree.fill(root, spacing, all)?;
    octree.flush()?;

    let hierarchy_bytes = octree.hierarchy.len() as u64;
    let info = |hierarchy_at: u64| {
        let (centre, half) = root.centre_and_half(bounds);
        let cube = [centre.x, centre.y, centre.z, half, root.side / SPACINGS_PER_SIDE];
        let times = if times[0] <= times[1] { times } else { [0.0; 2] };
        let numbers =
            [&cube.map(f64::to_bits)[..], &[hierarchy_at, hierarchy_bytes], &times.map(f64::to_bits)];
        let mut data: Vec<u8> = numbers.concat().into_iter().flat_map(u64::to_le_bytes).collect();
        data.resize(INFO_BYTES, 0);
        Vlr::new(INFO, "COPC info", data)
    };
    let hierarchy = Vlr::new(HIERARCHY, "COPC hierarchy", octree.hierarchy);
    octree.writer.finish_indexed(reader, hierarchy, info).await?;
    Ok(())
}

#[derive(Clone, Copy)]
struct Rows<'a> {
    length: usize,
    grid: Grid,
    time: Option<&'a Field>,
}

impl Rows<'_> {
    #[inline]
    fn position(self, integers: IVec3) -> DVec3 {
        integers.as_dvec3() * DVec3::from(self.grid.scale) + DVec3::from(self.grid.offset)
    }

    fn time(self, row: &[u8]) -> f64 {
        self.time.map_or(0.0, |field| f64::from_bits(field.get(row)))
    }

    /// The records of some rows in the order of scanning, which LAZ is made for.
    fn records(self, rows: &[u8]) -> Vec<u8> {
        let mut order: Vec<_> = rows.chunks_exact(self.length).map(|row| (self.time(row), row)).collect();
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        order.iter().map(|(_, row)| &row[..row.len() - SPACING_BYTES]).collect::<Vec<_>>().concat()
    }
}

struct Octree<'a, W> {
    rows: Rows<'a>,
    temp_file: NewTempFile<'a>,
    writer: LasWriter<W>,
    /// Nodes that are not yet compressed.
    waiting: Vec<([i32; 4], Vec<u8>)>,
    waiting_bytes: usize,
    hierarchy: Vec<u8>,
}

impl<W: Write + Seek> Octree<'_, W> {
    fn fill(&mut self, cube: Cube, spacing: f64, pending: Pending) -> Result<()> {
        if pending.lowest == pending.highest {
            return self.stack(cube, pending);
        }
        let (rows, octants) = (self.rows, cube.octants());
        let is_leaf = pending.points <= LEAF_POINTS || cube.depth == DEEPEST;
        // Some readers stop at a node without points, so each takes at least its most important one.
        let least_spacing = spacing.min(pending.widest_spacing.into());
        let (mut own, mut below) = (Vec::new(), [(); 8].map(|()| Pending::new(self.temp_file)));
        let mut on_faces = 0..LEAF_POINTS;
        pending.drain(rows.length, |row| {
            let (octant, is_held) = octants.find(rows.position(integers_of(row)));
            let is_due =
                f64::from(spacing_of(row)) >= least_spacing && own.len() < MOST_NODE_POINTS * row.len();
            // A reader would not look for a point in a child that is rounded past it. A wall of them must go down.
            if is_leaf || is_due || !is_held && on_faces.next().is_some() {
                own.extend_from_slice(row);
                return Ok(());
            }
            Ok(below[octant].add(row)?)
        })?;

        self.add_node(cube, own)?;
        let mut children = below.into_iter().enumerate().filter(|(_, pending)| pending.points > 0);
        children.try_for_each(|(octant, pending)| self.fill(cube.child(octant), spacing / 2.0, pending))
    }

    /// Shares out points at one position, which no cube can part.
    fn stack(&mut self, mut cube: Cube, pending: Pending) -> Result<()> {
        let (position, length) = (self.rows.position(pending.lowest), self.rows.length);
        let points = pending.points.div_ceil((DEEPEST - cube.depth + 1) as u64).max(STACKED_POINTS);
        let mut own = Vec::new();
        pending.drain(length, |row| {
            if (own.len() / length) as u64 == points {
                self.add_node(cube, std::mem::take(&mut own))?;
                cube = cube.child(cube.octants().find(position).0);
            }
            own.extend_from_slice(row);
            Ok(())
        })?;
        self.add_node(cube, own)
    }

    fn add_node(&mut self, cube: Cube, rows: Vec<u8>) -> Result<()> {
        self.waiting_bytes += rows.len();
        self.waiting.push((cube.key(), rows));
        if self.waiting_bytes >= COMPRESSED_AT_ONCE { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        self.waiting_bytes = 0;
        let (rows, nodes) = (self.rows, std::mem::take(&mut self.waiting));
        let nodes = parallel::map(nodes, |(key, own)| (key, rows.records(&own)));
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
