//! A cLoD for the points of another program's octree, from their node's depth and a hash of their position.
//!
//! It is reckoned in *density*, `4^cLoD`: the points of a level come in at an even rate over that, so their number
//! grows as the one drawing rule expects. Where a writer has stopped dividing, a node holds more than its level's
//! share, and would show as a dense square. There the surplus goes to the levels that it would have had.

use std::collections::HashMap;

use clod_core::lod::{FINEST_LEVEL, Lod, fraction, priority};
use clod_core::space::Bounds;
use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::key::Key;
use super::octree::Octree;

/// The level of a dataset's coarsest points. The cells above it are for a catalogue's own index.
pub const TOP_LEVEL: u8 = 8;

/// The most levels that the surplus of a node is spread over.
pub const SURPLUS_LEVELS: u8 = 6;

/// The densities between which the points of a root come in. That of the top level's first point is 1.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Ranking(pub [f64; 2]);

/// The cLoD of a density from 1 up.
#[inline]
pub fn lod_of(density: f64) -> Lod {
    let level =
        (((density.to_bits() >> 52) as u16).saturating_sub(1023) / 2).min((FINEST_LEVEL - TOP_LEVEL).into());
    let within = density * f64::from_bits(u64::from(1023 - 2 * level) << 52);
    Lod::new(TOP_LEVEL + level as u8, ((within - 1.0) * (f64::from(u32::MAX) / 3.0)) as u32)
}

/// The hash of a point.
#[inline]
pub fn hash_of(integers: [i64; 3]) -> u64 {
    priority(integers.map(i64::cast_unsigned))
}

impl Ranking {
    /// For an octree that is a dataset by itself.
    pub const ALONE: Self = Self([1.0, 4.0]);

    /// The densities between which the points of a depth come in.
    pub fn span(self, octree: &Octree, depth: u8) -> [f64; 2] {
        let finer = (octree.voxels[1] / octree.voxels[0]).powi(2);
        let end = |depth: u8| self.0[1] * if depth == 0 { 1.0 } else { finer * 4f64.powi(depth.into()) };
        [depth.checked_sub(1).map_or(self.0[0], end), end(depth)]
    }

    /// The cLoD of each point of a node. `children` has a bit for each octant that is divided further.
    pub fn lods(
        self,
        octree: &Octree,
        (key, children): (Key, u8),
        integers: &[[i64; 3]],
        positions: &[[f64; 3]],
    ) -> Vec<Lod> {
        let hashes: Vec<u64> = integers.iter().copied().map(hash_of).collect();
        let at_depth = |depth: u8| {
            let [start, end] = self.span(octree, depth);
            let step = (end - start) / f64::from(u32::MAX);
            move |hash: u64| lod_of((start + step * f64::from(fraction(hash))).min(end))
        };
        let mut lods: Vec<Lod> = hashes.iter().copied().map(at_depth(key.depth)).collect();

        let cube = key.cube(&octree.cube);
        let middle = cube.centre();
        let is_undivided = |&point: &u32| children >> octant_of(positions[point as usize], middle) & 1 == 0;
        let mut surplus: Vec<u32> = (0..lods.len() as u32).filter(is_undivided).collect();
        for below in 0..SURPLUS_LEVELS {
            let voxels = octree.voxels[usize::from(key.depth + below > 0)] * f64::from(1u8 << below);
            surplus = outranked(&surplus, &cube, voxels, |point| (positions[point], hashes[point])).1;
            let lod = at_depth(key.depth + below + 1);
            surplus.iter().for_each(|&point| lods[point as usize] = lod(hashes[point as usize]));
        }
        lods
    }
}

/// As [`Key::child`] counts.
#[inline]
pub fn octant_of(position: [f64; 3], middle: [f64; 3]) -> u8 {
    (0..3).fold(0, |octant, axis| octant << 1 | u8::from(position[axis] >= middle[axis]))
}

/// Of some points with a position and a hash: those with the lowest hash in their voxel, and the others.
pub fn outranked(
    points: &[u32],
    cube: &Bounds,
    voxels: f64,
    describe: impl Fn(usize) -> ([f64; 3], u64),
) -> (Vec<u32>, Vec<u32>) {
    let (corner, per_unit) = (DVec3::from(cube.min), voxels / DVec3::from(cube.size()));
    let mut best =
        HashMap::with_capacity_and_hasher(points.len().min(1 << 17), foldhash::fast::FixedState::default());
    let mut others = Vec::new();
    for &point in points {
        let (position, hash) = describe(point as usize);
        let voxel = ((DVec3::from(position) - corner) * per_unit).as_uvec3().as_u64vec3();
        let held: &mut (u64, u32) =
            best.entry(voxel.x << 42 ^ voxel.y << 21 ^ voxel.z).or_insert((hash, point));
        if held.1 != point {
            others.push(if hash < held.0 { std::mem::replace(held, (hash, point)).1 } else { point });
        }
    }
    (best.into_values().map(|(_, point)| point).collect(), others)
}
