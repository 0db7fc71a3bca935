//! One indexed mesh from many tiles.
//!
//! A tile owns the vertices in it, and the triangles whose first vertex it owns. A vertex that triangles of
//! several tiles use is remembered only until the last of them has been seen.

use std::collections::{BTreeMap, HashMap};

use super::plane::{Vertex, key, sides, xy};
use super::tin::Tin;

/// What one tile adds to a mesh.
pub struct MeshPart {
    /// Each with its balance: for an owned vertex, how many triangles of other tiles use it; for another,
    /// minus the number of this tile's that do.
    vertices: Vec<(Vertex, i64)>,
    triangles: Vec<[u32; 3]>,
    /// The degree of each vertex that the tile owns.
    degrees: Vec<u32>,
}

impl Tin {
    /// The tile's share of the mesh, for a [`Stitcher`].
    pub fn mesh(&self) -> MeshPart {
        let owns = |vertex: u32| self.area.owns(xy(self.vertices[vertex as usize]));
        let mut numbers = vec![None; self.vertices.len()];
        let mut part = MeshPart { vertices: Vec::new(), triangles: Vec::new(), degrees: Vec::new() };
        let mut edges = Vec::new();
        for corners in &self.triangles {
            let is_ours = owns(corners[0]);
            let numbered = corners.map(|corner| {
                (is_ours || owns(corner)).then(|| {
                    let number = *numbers[corner as usize].get_or_insert_with(|| {
                        part.vertices.push((self.vertices[corner as usize], 0));
                        part.vertices.len() - 1
                    });
                    part.vertices[number].1 += i64::from(owns(corner)) - i64::from(is_ours);
                    number as u32
                })
            });
            if let (true, [Some(a), Some(b), Some(c)]) = (is_ours, numbered) {
                part.triangles.push([a, b, c]);
            }
            edges.extend(sides(corners).map(|(from, to)| [from.min(to), from.max(to)]));
        }
        edges.sort_unstable();
        edges.dedup();
        let mut degrees = vec![0; self.vertices.len()];
        edges.as_flattened().iter().for_each(|&end| degrees[end as usize] += 1);
        part.degrees = degrees
            .into_iter()
            .zip(0..)
            .filter(|&(degree, vertex)| degree > 0 && owns(vertex))
            .map(|it| it.0)
            .collect();
        part
    }
}

/// Numbers the vertices from all tiles of a surface.
#[derive(Default)]
pub struct Stitcher {
    /// The number of each vertex that is still to be used, and its balance of uses so far.
    shared: HashMap<[u64; 2], (u64, i64)>,
    vertices: u64,
    degrees: BTreeMap<u32, u64>,
}

impl Stitcher {
    /// The vertices that are new with a part, and its triangles by their numbers in the whole mesh.
    pub fn add(&mut self, part: MeshPart) -> (Vec<Vertex>, Vec<[u64; 3]>) {
        part.degrees.iter().for_each(|&degree| *self.degrees.entry(degree).or_default() += 1);
        let mut new = Vec::new();
        let mut number = |&(vertex, uses): &(Vertex, i64)| {
            // Other tiles only lower a balance and the owner settles it, so it is zero just once: at the end.
            let known = if uses == 0 { None } else { self.shared.remove(&key(vertex)) };
            let (number, balance) = known.unwrap_or_else(|| {
                new.push(vertex);
                (self.vertices + new.len() as u64 - 1, 0)
            });
            if balance + uses != 0 {
                self.shared.insert(key(vertex), (number, balance + uses));
            }
            number
        };
        let numbers: Vec<u64> = part.vertices.iter().map(&mut number).collect();
        self.vertices += new.len() as u64;
        (new, part.triangles.iter().map(|corners| corners.map(|corner| numbers[corner as usize])).collect())
    }

    /// How many vertices have each number of edges.
    pub fn degrees(&self) -> &BTreeMap<u32, u64> {
        &self.degrees
    }
}
