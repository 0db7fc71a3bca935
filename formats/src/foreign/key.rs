//! The nodes of an octree, and the files that hold them.

use std::fmt;

use anyhow::Result;
use clod_core::fetch::FileId;
use clod_core::space::Bounds;

use crate::ensure_intact;

/// COPC's keys have 32 bits with a sign.
pub const MAX_DEPTH: u8 = 30;

/// A node. Parents sort before their children.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key {
    pub depth: u8,
    /// Its place among the cubes of its depth.
    pub index: [u32; 3],
}

impl Key {
    pub const ROOT: Self = Self { depth: 0, index: [0; 3] };

    /// How many of the low bits [`bits`](Self::bits) fills.
    pub const BITS: u32 = 3 * MAX_DEPTH as u32 + 5;

    pub fn new([depth, x, y, z]: [i64; 4]) -> Result<Self> {
        ensure_intact!(
            depth <= MAX_DEPTH.into(),
            "node {depth}-{x}-{y}-{z} is more than {MAX_DEPTH} levels deep, which is the limit"
        );
        ensure_intact!(
            depth >= 0 && [x, y, z].iter().all(|along| (0..1 << depth).contains(along)),
            "{depth}-{x}-{y}-{z} is no node of an octree"
        );
        Ok(Self { depth: depth as u8, index: [x, y, z].map(|along| along as u32) })
    }

    /// From `depth-x-y-z`.
    pub fn parse(name: &str) -> Result<Self> {
        let numbers: Option<Vec<i64>> = name.split('-').map(|number| number.parse().ok()).collect();
        let numbers = numbers.and_then(|numbers| numbers.try_into().ok());
        ensure_intact!(numbers.is_some(), "{name:?} is no node of an octree");
        Self::new(numbers.unwrap_or_default())
    }

    /// The octant counts 4 for the upper half in x, 2 for y and 1 for z, as in Potree's names.
    pub fn child(self, octant: u8) -> Result<Self> {
        let along = |axis: usize| 2 * i64::from(self.index[axis]) + i64::from(octant >> (2 - axis) & 1);
        Self::new([i64::from(self.depth) + 1, along(0), along(1), along(2)])
    }

    /// Which of its parent's children it is.
    pub fn octant(self) -> u8 {
        self.index.iter().fold(0, |octant, along| octant << 1 | (along & 1) as u8)
    }

    pub fn parent(self) -> Self {
        self.above(self.depth.saturating_sub(1))
    }

    /// The node at a depth that holds this one. At a greater depth than its own, itself.
    pub fn above(self, depth: u8) -> Self {
        let depth = depth.min(self.depth);
        Self { depth, index: self.index.map(|along| along >> (self.depth - depth)) }
    }

    /// Its part of the root's box.
    pub fn cube(self, root: &Bounds) -> Bounds {
        let side = root.size().map(|side| side / f64::from(1u32 << self.depth));
        let corner = |step: u32| {
            std::array::from_fn(|axis| root.min[axis] + side[axis] * f64::from(self.index[axis] + step))
        };
        Bounds { min: corner(0), max: corner(1) }
    }

    /// Such as `r014`.
    pub fn potree_name(self) -> String {
        let octants = (1..=self.depth).map(|depth| char::from(b'0' + self.above(depth).octant()));
        std::iter::once('r').chain(octants).collect()
    }

    pub fn bits(self) -> u128 {
        self.index.iter().fold(self.depth.into(), |bits, &along| bits << MAX_DEPTH | u128::from(along))
    }

    pub fn from_bits(bits: u128) -> Self {
        let field = |place: u8| (bits >> (place * MAX_DEPTH)) as u32 & ((1 << MAX_DEPTH) - 1);
        Self { depth: (field(3) as u8 & 31).min(MAX_DEPTH), index: [2, 1, 0].map(field) }
    }
}

impl fmt::Display for Key {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { depth, index: [x, y, z] } = self;
        write!(out, "{depth}-{x}-{y}-{z}")
    }
}

/// What some bytes of a dataset are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Points,
    /// A page of the hierarchy.
    Page,
    /// A LAS header with its VLRs.
    Head,
    /// Some members of a catalogue. The key's x and y are the first of them, and the one after the last.
    Group,
}

/// What a [`FileId`] stands for. Where all nodes lie in one file, its key is the root's.
#[derive(Clone, Copy, Debug)]
pub struct File {
    /// The number of its octree.
    pub octree: u32,
    pub role: Role,
    pub key: Key,
}

impl From<File> for FileId {
    fn from(File { octree, role, key }: File) -> Self {
        ((u128::from(octree) << 2 | role as u128) << Key::BITS | key.bits()).into()
    }
}

impl From<FileId> for File {
    fn from(id: FileId) -> Self {
        let (bits, roles) = (u128::from(id), [Role::Points, Role::Page, Role::Head, Role::Group]);
        let above = bits >> Key::BITS;
        Self { octree: (above >> 2) as u32, role: roles[above as usize & 3], key: Key::from_bits(bits) }
    }
}
