//! Finds the places where the data runs out, so that only those cost a search for neighbours.
//!
//! Where a scan is denser than a level, three points in four belong to the last level. Where it is not, few do.

use glam::Vec3A;

use super::neighbours::Point;
use crate::Map;

/// The side of the cubes that are counted, in spacings of the level.
const SIDE: f32 = 8.0;

/// A cube is dense if its last level has this share of its points. They then lie at most 1.3 spacings apart.
const DENSE_SHARE: f32 = 0.5;

/// Fewer points in a cube tell nothing: they may be a corner of a dense surface.
const FEWEST_TO_TELL: u32 = 6;

/// What adds to a cube's place to give the six beside it.
const FACES: [i64; 6] = [1, 1 << 21, 1 << 42, -1, -1 << 21, -1 << 42];

#[derive(Clone, Copy)]
pub struct Candidate {
    pub point: Point,
    /// Whether it is of the last level, or finer.
    pub is_fine: bool,
    pub is_wanted: bool,
    /// Whether it is wanted, and not only in the margin, which has no finer points.
    pub is_in_block: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Density {
    /// In or beside a sparse place.
    Sparse,
    Dense,
    Unknown,
}

#[derive(Default)]
struct Cube {
    place: i64,
    points: u32,
    fine: u32,
}

impl Cube {
    fn is_dense(&self) -> bool {
        self.points >= FEWEST_TO_TELL && self.fine as f32 >= DENSE_SHARE * self.points as f32
    }
}

/// Three rounded numbers in one. Adding 2²³ and a half of that leaves each in the mantissa, much faster than a cast.
#[inline]
fn place_of(position: Vec3A) -> i64 {
    let [x, y, z] = (position + 12_582_912.0)
        .to_array()
        .map(|it| i64::from(it.to_bits().wrapping_add(1 << 20) % (1 << 21)));
    x | y << 21 | z << 42
}

/// How each candidate lies, against a `spacing`.
pub fn densities(candidates: &[Candidate], spacing: f32) -> Vec<Density> {
    let (mut numbers, mut cubes) = (Map::<i64, usize>::default(), Vec::<Cube>::new());
    let (per_metre, mut last) = (1.0 / (SIDE * spacing), 0);
    let count = |it: &Candidate| {
        let place = place_of(it.point.at() * per_metre);
        // A point mostly shares the cube of the one before.
        if cubes.get(last).is_none_or(|cube| cube.place != place) {
            last = *numbers.entry(place).or_insert_with(|| {
                cubes.push(Cube { place, ..Cube::default() });
                cubes.len() - 1
            });
        }
        let cube = &mut cubes[last];
        cube.points += u32::from(it.is_in_block);
        cube.fine += u32::from(it.is_in_block && it.is_fine);
        last
    };
    let cube_of_each: Vec<_> = candidates.iter().map(count).collect();

    let mut is_sparse = vec![false; cubes.len()];
    for (number, cube) in cubes.iter().enumerate().filter(|(_, cube)| cube.points > 0 && !cube.is_dense()) {
        let beside = FACES.map(|face| numbers.get(&cube.place.wrapping_add(face)).copied());
        if cube.points >= FEWEST_TO_TELL || !beside.iter().flatten().any(|&it| cubes[it].is_dense()) {
            beside.into_iter().flatten().chain([number]).for_each(|it| is_sparse[it] = true);
        }
    }
    let density = |number: usize| match (is_sparse[number], cubes[number].is_dense()) {
        (true, _) => Density::Sparse,
        (false, true) => Density::Dense,
        (false, false) => Density::Unknown,
    };
    cube_of_each.into_iter().map(density).collect()
}
