//! Potree 2: `metadata.json`, the pages in `hierarchy.bin`, and the nodes in `octree.bin`, plain or in Brotli.

use std::io::Read;

use anyhow::{Result, bail};
use clod_core::crs::Declared;
use clod_core::record::{Column, Kind};
use clod_core::space::{Bounds, Grid};
use serde::{Deserialize, Serialize};

use super::key::{Key, Role};
use super::octree::{Entry, NodeRead, Octree, Place, Storage, VOXELS_PER_POTREE_SPACING, check_count};
use super::packing::{Packing, kind_named};
use crate::ensure_intact;
use crate::las::element_name;
use crate::read::{Description, damaged, decoding};

const ENTRY_BYTES: usize = 22;

/// The type of an entry that stands for a further page.
const PROXY: u8 = 2;

/// `metadata.json`.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Metadata {
    points: u64,
    projection: Option<String>,
    hierarchy: Hierarchy,
    offset: [f64; 3],
    scale: [f64; 3],
    spacing: f64,
    bounding_box: Bounds,
    encoding: Option<String>,
    attributes: Vec<Attribute>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Hierarchy {
    first_chunk_size: u64,
}

/// One field, or a few that belong together. The last converters for Potree 1 describe theirs alike.
#[derive(Deserialize)]
pub struct Attribute {
    pub name: String,
    size: u16,
    #[serde(rename = "type")]
    kind: String,
    #[serde(default)]
    min: Vec<Option<f64>>,
    #[serde(default)]
    max: Vec<Option<f64>>,
    #[serde(default)]
    scale: Vec<f64>,
    #[serde(default)]
    offset: Vec<f64>,
}

impl Attribute {
    pub fn add_to(&self, packing: &mut Packing) -> Result<Run> {
        let kind = kind_named(&self.kind).filter(|kind| usize::from(self.size).is_multiple_of(kind.size()));
        let (kind, name) = (kind.unwrap_or(Kind::U8), &*self.name);
        let count = usize::from(self.size) / kind.size();
        match (name, kind, count) {
            ("position", Kind::I32, 3) => {
                (0..3).try_for_each(|axis| packing.add_axis(axis, Column::new("", kind)))?;
                Ok(Run::Position)
            }
            ("rgb" | "rgba", Kind::U16, 3) => {
                ["red", "green", "blue"]
                    .into_iter()
                    .try_for_each(|name| packing.add(Column::new(name, kind)))?;
                Ok(Run::Colour)
            }
            _ => {
                for index in 0..count {
                    let scale = self.scale.get(index).copied().filter(|&scale| scale != 0.0).unwrap_or(1.0);
                    let offset = self.offset.get(index).copied().unwrap_or(0.0);
                    packing.add(Column { name: element_name(name, index, count), kind, scale, offset })?;
                }
                Ok(Run::Plain(self.size))
            }
        }
    }

    fn bounds(&self) -> Option<Bounds> {
        let corner = |ends: &[Option<f64>]| Some([(*ends.first()?)?, (*ends.get(1)?)?, (*ends.get(2)?)?]);
        Some(Bounds { min: corner(&self.min)?, max: corner(&self.max)? })
    }
}

/// How a Brotli stream has one attribute of all the points of a node.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Run {
    /// Two Morton codes for each: of the upper and of the lower 16 bits.
    Position,
    /// One Morton code.
    Colour,
    /// So many bytes as they are.
    Plain(u16),
}

impl Run {
    /// Its bytes for each point in the stream, and in a record.
    fn sizes(self) -> [usize; 2] {
        match self {
            Self::Position => [16, 12],
            Self::Colour => [8, 6],
            Self::Plain(size) => [size.into(); 2],
        }
    }

    #[inline]
    fn decode(self, stored: &[u8], plain: &mut [u8]) {
        let axis = |code: usize, axis: usize| {
            every_third_bit(u64::from_le_bytes(stored.as_chunks().0[code]) >> axis)
        };
        match self {
            Self::Position => (0..3).for_each(|at| {
                plain.as_chunks_mut().0[at] =
                    (u32::from(axis(0, at)) << 16 | u32::from(axis(1, at))).to_le_bytes();
            }),
            Self::Colour => (0..3).for_each(|at| plain.as_chunks_mut().0[at] = axis(0, at).to_le_bytes()),
            Self::Plain(_) => plain.copy_from_slice(stored),
        }
    }
}

#[inline]
fn every_third_bit(code: u64) -> u16 {
    let steps = [(2, 0x0c30_c30c_30c3), (4, 0x00f0_0f00_f00f), (8, 0x0000_ff00_00ff), (16, 0xffff)];
    steps.into_iter().fold(code & 0x2492_4924_9249, |bits, (shift, mask)| (bits | bits >> shift) & mask)
        as u16
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Potree2 {
    first_page_bytes: u64,
    packing: Packing,
    brotli: Option<Vec<Run>>,
}

impl Metadata {
    pub fn open(&self) -> Result<(Octree, Potree2)> {
        let mut packing = Packing::default();
        let runs = self.attributes.iter().map(|it| it.add_to(&mut packing)).collect::<Result<_>>()?;
        packing.axes()?;
        let (format, brotli) = match self.encoding.as_deref() {
            None | Some("DEFAULT" | "UNCOMPRESSED") => ("Potree 2", None),
            Some("BROTLI") => ("Potree 2, Brotli", Some(runs)),
            Some(other) => bail!("its encoding is {other:?}; clod reads DEFAULT and BROTLI"),
        };
        let records = Description {
            points_hint: self.points,
            bounds_hint: self.attributes.iter().find(|it| it.name == "position").and_then(Attribute::bounds),
            crs: Declared::in_text(self.projection.as_deref().unwrap_or_default()),
            ..packing.describe(format, Grid { scale: self.scale, offset: self.offset }, false)
        };
        let voxels = self.bounding_box.size()[0] / self.spacing / VOXELS_PER_POTREE_SPACING;
        let first_page_bytes = self.hierarchy.first_chunk_size;
        Ok((Octree::new(self.bounding_box, voxels, records)?, Potree2 { first_page_bytes, packing, brotli }))
    }
}

impl Potree2 {
    /// The plain records in a Brotli stream.
    fn inflate(&self, runs: &[Run], points: usize, bytes: &[u8]) -> Result<Vec<u8>> {
        let (mut stream, length) = (Vec::new(), usize::from(self.packing.length));
        let expected = points * runs.iter().map(|run| run.sizes()[0]).sum::<usize>();
        let mut decoder = brotli_decompressor::Decompressor::new(bytes, 1 << 16).take(expected as u64 + 1);
        decoding("its Brotli stream", || decoder.read_to_end(&mut stream))?;
        ensure_intact!(
            stream.len() == expected,
            "it does not hold the {points} points that the hierarchy says"
        );

        let (mut records, mut rest, mut at) = (vec![0; points * length], &stream[..], 0);
        for run in runs.iter().filter(|run| run.sizes()[0] > 0) {
            let [stored, plain] = run.sizes();
            let values;
            (values, rest) = rest.split_at(points * stored);
            for (value, record) in values.chunks_exact(stored).zip(records.chunks_exact_mut(length)) {
                run.decode(value, &mut record[at..at + plain]);
            }
            at += plain;
        }
        Ok(records)
    }
}

impl Storage for Potree2 {
    fn first_page(&self) -> Place {
        Some((0, self.first_page_bytes))
    }

    fn path(&self, role: Role, _: Key) -> Option<String> {
        Some(if role == Role::Page { "hierarchy.bin" } else { "octree.bin" }.into())
    }

    /// They come breadth first, and each says which children it has.
    fn entries(&self, top: Key, page: &[u8]) -> Result<Vec<Entry>> {
        let (mut keys, mut entries) = (vec![top], Vec::new());
        while let Some(&key) = keys.get(entries.len()) {
            let cut = || damaged(format_args!("its page ends before node {}", key.potree_name()));
            let [kind, children, a, b, c, d, place @ ..] =
                page.as_chunks::<ENTRY_BYTES>().0.get(entries.len()).ok_or_else(cut)?;
            let [offset, length] = [0, 1].map(|at| u64::from_le_bytes(place.as_chunks().0[at]));
            for octant in (0..8).filter(|octant| *kind != PROXY && children >> octant & 1 != 0) {
                keys.push(key.child(octant)?);
            }
            // The converter leaves a count on inner nodes that have given all their points away.
            let points = if length == 0 { 0 } else { u32::from_le_bytes([*a, *b, *c, *d]).into() };
            entries.push(Entry {
                key,
                points: (*kind != PROXY).then_some(points),
                place: Some((offset, length)),
            });
        }
        ensure_intact!(
            entries.len() * ENTRY_BYTES == page.len(),
            "the page of node {} has nodes without a parent",
            top.potree_name()
        );
        Ok(entries)
    }

    fn records(&self, octree: &Octree, node: NodeRead, bytes: &[u8]) -> Result<Vec<u8>> {
        let inflated =
            self.brotli.as_ref().map(|runs| self.inflate(runs, node.points as usize, bytes)).transpose()?;
        let plain = inflated.as_deref().unwrap_or(bytes);
        check_count(self.packing.count(plain)?, node)?;
        self.packing.unpack(plain, &octree.layout, None)
    }

    fn name(&self, key: Key) -> String {
        key.potree_name()
    }
}
