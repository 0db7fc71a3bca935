//! COPC 1.0: a LAZ file whose chunks are the nodes of an octree, with pages that say where each lies.

use anyhow::Result;
use clod_core::space::Bounds;
use serde::{Deserialize, Serialize};

use super::key::{Key, Role};
use super::octree::{Entry, NodeRead, Octree, Place, Storage};
use crate::ensure_intact;
use crate::las::{ExtraBytes, Header, PointFormat, Vlr, VlrId, declared_crs};
use crate::read::las::read_chunk;
use crate::read::{Description, MAX_HEAD_BYTES, damaged};

/// The header, and the record that must follow it.
pub const START_BYTES: u64 = 589;

const INFO: VlrId = VlrId("copc", 1);
const ENTRY_BYTES: usize = 32;

/// PDAL and Untwine state the voxels of the root, and sample all other nodes more finely.
const PDAL_VOXELS: [f64; 2] = [147.0, 221.0];

/// A LAS or LAZ file has no octree.
#[derive(Debug, thiserror::Error)]
#[error("it is plain LAS or LAZ and not COPC, so it has no index by which to read it in place")]
pub struct NotCopc;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Copc {
    point_format: u8,
    pub first_page: (u64, u64),
}

/// What the first [`START_BYTES`] say.
pub struct Start {
    pub header: Header,
    pub copc: Copc,
    cube: Bounds,
    spacing: f64,
}

impl Start {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let header = Header::parse(bytes).map_err(damaged)?;
        let info = header.vlrs(bytes).into_iter().next().filter(|record| record.is(INFO)).ok_or(NotCopc)?;
        let words = info.data.as_chunks::<8>().0.first_chunk::<7>().ok_or(NotCopc)?.map(u64::from_le_bytes);
        let [x, y, z, half, spacing, ..] = words.map(f64::from_bits);
        let point_format = header.format.id();
        ensure_intact!(
            header.compressed && (6..=8).contains(&point_format),
            "COPC has compressed points of format 6, 7 or 8, but its header says otherwise"
        );
        ensure_intact!(
            (START_BYTES..=MAX_HEAD_BYTES).contains(&header.points_at.into()),
            "its header and VLRs take {} bytes; the limit is {MAX_HEAD_BYTES}",
            header.points_at
        );
        let [min, max] = [-half, half].map(|reach| [x, y, z].map(|along| along + reach));
        let copc = Copc { point_format, first_page: (words[5], words[6]) };
        Ok(Self { header, copc, cube: Bounds { min, max }, spacing })
    }

    /// `head` is all that comes before the points.
    pub fn octree(&self, head: &[u8], evlrs: Vec<Vlr>) -> Result<Octree> {
        let (header, format) = (&self.header, self.header.format);
        let vlrs = [header.vlrs(head), evlrs].concat();
        let descriptors = ExtraBytes::in_records(&vlrs);
        let layout = format.layout(header.record_length, &descriptors).map_err(damaged)?;
        let records = Description {
            format: format!("LAZ 1.4, point format {}, COPC", format.id()),
            no_data: format.no_data(&layout, &descriptors),
            layout,
            grid: header.grid,
            points_hint: header.points,
            bounds_hint: Some(header.bounds),
            standard_time: Some(header.global_encoding & Header::STANDARD_TIME != 0),
            crs: declared_crs(header, &vlrs),
            notes: Vec::new(),
        };
        let mut octree = Octree::new(self.cube, self.cube.size()[0] / self.spacing, records)?.with_head(head);
        if octree.voxels[0].round() == PDAL_VOXELS[0] {
            octree.voxels = PDAL_VOXELS;
        }
        Ok(octree)
    }
}

impl Storage for Copc {
    fn first_page(&self) -> Place {
        Some(self.first_page)
    }

    fn path(&self, _: Role, _: Key) -> Option<String> {
        None
    }

    fn entries(&self, _top: Key, page: &[u8]) -> Result<Vec<Entry>> {
        let (entries, rest) = page.as_chunks::<ENTRY_BYTES>();
        ensure_intact!(rest.is_empty(), "a page of its hierarchy ends within an entry");
        let entry = |bytes: &[u8; ENTRY_BYTES]| {
            let words: [i32; 8] = std::array::from_fn(|at| i32::from_le_bytes(bytes.as_chunks().0[at]));
            let [depth, x, y, z, _, _, length, points] = words.map(i64::from);
            let (key, offset) = (Key::new([depth, x, y, z])?, u64::from_le_bytes(bytes.as_chunks().0[2]));
            ensure_intact!(length >= 0 && points >= -1, "node {key} has {points} points in {length} bytes");
            Ok(Entry { key, points: points.try_into().ok(), place: Some((offset, length as u64)) })
        };
        entries.iter().map(entry).collect()
    }

    fn records(&self, octree: &Octree, node: NodeRead, bytes: &[u8]) -> Result<Vec<u8>> {
        let (reach, fields) = (octree.reach(node.key), octree.layout.fields.iter());
        let wanted = fields.map(|field| &*field.column.name).filter(|name| (node.wants)(name));
        let claimed = [reach.min, reach.max].map(|corner| octree.grid.integers(corner));
        read_chunk(
            bytes,
            (PointFormat::new(self.point_format)?, octree.layout.length),
            node.points,
            claimed,
            wanted,
        )
    }
}
