//! A Delaunay triangulation of some points, mended until it is right within one area.

use std::collections::HashSet;

use glam::DVec2;
use spade::handles::{DirectedEdgeHandle, FaceHandle, FixedFaceHandle, FixedVertexHandle, InnerTag};
use spade::{DelaunayTriangulation, HasPosition, InsertionError, Point2, Triangulation};

use super::doubt::Doubt;
use super::plane::{Rect, Vertex, in_circle, keep_lowest, order, sides, xy};
use super::tin::Tin;
use crate::space::Units;

type Face<'a> = FaceHandle<'a, InnerTag, Post, (), (), ()>;
type Edge<'a> = DirectedEdgeHandle<'a, Post, (), (), ()>;

/// A point as the triangulation sees it.
struct Post {
    /// Its x and y, made equally long.
    flat: [f64; 2],
    /// Its index in the patch's points.
    point: u32,
}

impl HasPosition for Post {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        self.flat.into()
    }
}

/// Where a patch must be right, and what it knows.
pub(super) struct Scope {
    /// The triangles that touch this are the answer.
    pub area: Rect,
    /// The patch has all points in here.
    pub window: Rect,
    pub units: Units,
    /// Triangles with an edge of more metres than this are left out.
    pub max_edge: f64,
}

impl Scope {
    /// Circles are round on the ground, also where x and y are degrees.
    fn stretch(&self) -> DVec2 {
        DVec2::new(1.0, self.units.0[1] / self.units.0[0])
    }

    fn post(&self, point: Vertex, index: usize) -> Post {
        Post { flat: (DVec2::from(xy(point)) * self.stretch()).to_array(), point: index as u32 }
    }

    fn is_too_long(&self, triangle: &[Vertex; 3]) -> bool {
        let metres = |(from, to): (Vertex, Vertex)| {
            (DVec2::from(xy(from)) - DVec2::from(xy(to))) * DVec2::from(xy(self.units.0))
        };
        self.max_edge.is_finite() && sides(triangle).any(|edge| metres(edge).length() > self.max_edge)
    }

    /// A quick test that errs towards false.
    fn holds_circle(&self, face: Face) -> bool {
        let (centre, squared_radius) = face.circumcircle();
        let centre = DVec2::new(centre.x, centre.y) / self.stretch();
        let reach = 1.001 * squared_radius.sqrt() / self.stretch();
        self.window.encloses(&Rect { min: (centre - reach).into(), max: (centre + reach).into() })
    }
}

pub(super) struct Patch {
    pub scope: Scope,
    points: Vec<Vertex>,
    mesh: DelaunayTriangulation<Post>,
}

impl Patch {
    /// Triangulates the points of the window, no two of which may share x and y.
    pub fn new(scope: Scope, points: Vec<Vertex>) -> Result<Self, InsertionError> {
        let posts = points.iter().enumerate().map(|(index, &point)| scope.post(point, index)).collect();
        Ok(Self { mesh: DelaunayTriangulation::bulk_load(posts)?, points, scope })
    }

    /// Takes in points, and returns the faces that are new or have a lower corner than before.
    pub fn insert(
        &mut self,
        mut points: Vec<Vertex>,
    ) -> Result<Vec<FixedFaceHandle<InnerTag>>, InsertionError> {
        keep_lowest(&mut points);
        let mut changed: Vec<FixedVertexHandle> = Vec::new();
        for point in points {
            let post = self.scope.post(point, self.points.len());
            if let Some(twin) = self.mesh.locate_vertex(post.position()) {
                let known = &mut self.points[twin.data().point as usize];
                if point[2] < known[2] {
                    *known = point;
                    changed.push(twin.fix());
                }
            } else {
                self.points.push(point);
                changed.push(self.mesh.insert(post)?);
            }
        }
        let edges = changed.into_iter().flat_map(|vertex| self.mesh.vertex(vertex).out_edges());
        let mut faces: Vec<_> = edges.filter_map(|edge| edge.face().fix().as_inner()).collect();
        faces.sort_unstable();
        faces.dedup();
        Ok(faces)
    }

    pub fn faces(&self) -> Vec<FixedFaceHandle<InnerTag>> {
        self.mesh.fixed_inner_faces().collect()
    }

    /// The doubts about those of the faces that are part of the answer.
    pub fn doubts(&self, faces: &[FixedFaceHandle<InnerTag>]) -> Vec<Doubt> {
        let scope = &self.scope;
        // Then every short triangle that touches the area is known, and no long one can hide it.
        let has_all_short =
            scope.window.encloses(&scope.area.grown(xy(scope.units.0).map(|unit| scope.max_edge / unit)));
        let doubt = |face: Face| {
            if scope.holds_circle(face) {
                return None;
            }
            let corners = self.corners(face);
            let is_hole = || {
                has_all_short
                    && scope.is_too_long(&corners)
                    && !face.adjacent_edges().into_iter().any(is_tied)
            };
            (scope.area.touches(&corners) && !is_hole()).then(|| Doubt::triangle(corners, scope.stretch()))
        };
        faces.iter().filter_map(|&face| doubt(self.mesh.face(face))).collect()
    }

    /// The triangles that touch the area, in a form and an order that their coordinates alone decide.
    pub fn finish(self, owned: Rect) -> Tin {
        let mut sorted: Vec<usize> = (0..self.points.len()).collect();
        sorted.sort_by(|&a, &b| order(&self.points[a], &self.points[b]));
        let mut ranks = vec![0; sorted.len()];
        sorted.iter().zip(0..).for_each(|(&point, rank)| ranks[point] = rank);
        let vertices: Vec<Vertex> = sorted.iter().map(|&point| self.points[point]).collect();

        let mut faces = vec![[0; 3]; self.mesh.num_all_faces()];
        for face in self.mesh.inner_faces() {
            faces[face.index()] = face.vertices().map(|vertex| ranks[vertex.data().point as usize]);
        }
        let has_tie = self.ties(&faces, &vertices);

        let (mut triangles, mut done) = (Vec::with_capacity(faces.len()), HashSet::new());
        for face in self.mesh.inner_faces() {
            if !has_tie[face.index()] {
                let [a, b, c] = faces[face.index()];
                triangles.push([a, b, c].min([b, c, a]).min([c, a, b]));
            } else if done.insert(face.index()) {
                // Points on one circle become a fan from the first in the order of coordinates.
                let mut ring: Vec<u32> =
                    trace_circle(face, &mut done).into_iter().map(|point| ranks[point as usize]).collect();
                let first = (0..ring.len()).min_by_key(|&index| ring[index]).unwrap_or(0);
                ring.rotate_left(first);
                triangles.extend(ring[1..].windows(2).map(|pair| [ring[0], pair[0], pair[1]]));
            }
        }
        triangles.retain(|triangle| {
            let corners = triangle.map(|vertex| vertices[vertex as usize]);
            self.scope.area.touches(&corners) && !self.scope.is_too_long(&corners)
        });
        triangles.sort_unstable_by_key(|&[first, second, _]| u64::from(first) << 32 | u64::from(second));
        Tin { area: owned, units: self.scope.units, vertices, triangles }
    }

    /// For each face, whether it [is tied](is_tied) with a neighbour. Plain arrays spare a walk at each edge.
    fn ties(&self, faces: &[[u32; 3]], vertices: &[Vertex]) -> Vec<bool> {
        let flat: Vec<[f64; 2]> = vertices.iter().map(|&vertex| self.scope.post(vertex, 0).flat).collect();
        let mut has_tie = vec![false; faces.len()];
        for edge in self.mesh.undirected_edges().filter(|edge| !edge.is_part_of_convex_hull()) {
            let (left, right) = (edge.as_directed().face().index(), edge.as_directed().rev().face().index());
            let [a, b, c] = faces[left];
            let circle = [flat[a as usize], flat[b as usize], flat[c as usize]];
            let far = faces[right].into_iter().find(|&corner| corner != a && corner != b && corner != c);
            if far.is_some_and(|far| in_circle(circle, flat[far as usize]) == 0.0) {
                (has_tie[left], has_tie[right]) = (true, true);
            }
        }
        has_tie
    }

    fn corners(&self, face: Face) -> [Vertex; 3] {
        face.vertices().map(|vertex| self.points[vertex.data().point as usize])
    }
}

/// Whether the faces on both sides of an edge have the same circle.
fn is_tied(edge: Edge) -> bool {
    let (Some(left), Some(right)) = (edge.opposite_vertex(), edge.rev().opposite_vertex()) else {
        return false;
    };
    in_circle([edge.from(), edge.to(), left].map(|vertex| vertex.data().flat), right.data().flat) == 0.0
}

/// Lists counter-clockwise the points of all faces that share the circle of one, and marks those faces.
fn trace_circle(face: Face, done: &mut HashSet<usize>) -> Vec<u32> {
    let mut ring = Vec::new();
    let mut edges: Vec<Edge> = face.adjacent_edges().into_iter().rev().collect();
    while let Some(edge) = edges.pop() {
        if is_tied(edge) && done.insert(edge.rev().face().index()) {
            edges.extend([edge.rev().prev(), edge.rev().next()]);
        } else {
            ring.push(edge.from().data().point);
        }
    }
    ring
}
