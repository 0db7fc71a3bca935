//! A Delaunay triangulation of some points, mended until it is right within one area.

use std::collections::HashSet;

use glam::DVec2;
use spade::handles::{DirectedEdgeHandle, FaceHandle, FixedFaceHandle, FixedVertexHandle, InnerTag};
use spade::{DelaunayTriangulation, HasPosition, InsertionError, Point2, Triangulation};

use super::buckets;
use super::conflict::ConflictZone;
use super::plane::{Vertex, is_on_circle, keep_lowest, key, order, sides, stretch, xy};
use super::tin::Tin;
use crate::space::{Rect, Units};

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
    /// The parts of the window's sides that lie within the hull.
    pub exits: Vec<Rect>,
    pub units: Units,
    /// Triangles with an edge of more metres than this are left out.
    pub max_edge: f64,
}

impl Scope {
    fn stretch(&self) -> DVec2 {
        stretch(self.units)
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
    fn holds_circle(&self, a: DVec2, b: DVec2, c: DVec2) -> bool {
        let (b, c, stretch) = (b - a, c - a, self.stretch());
        let spoke = (b.perp() * c.length_squared() - c.perp() * b.length_squared()) / (2.0 * b.perp_dot(c));
        let (centre, reach) = (a + spoke, 1.001 * spoke.length());
        let (min, max) = (DVec2::from(self.window.min) * stretch, DVec2::from(self.window.max) * stretch);
        (centre - reach).cmpgt(min).all() && (centre + reach).cmplt(max).all()
    }
}

pub(super) struct Patch {
    pub scope: Scope,
    points: Vec<Vertex>,
    mesh: DelaunayTriangulation<Post>,
    /// The triangles that need no proof.
    trusted: HashSet<[[u64; 2]; 3]>,
}

impl Patch {
    /// Triangulates the points of the window, no two of which may share x and y.
    pub fn new(scope: Scope, points: Vec<Vertex>) -> Result<Self, InsertionError> {
        let posts = points.iter().enumerate().map(|(index, &point)| scope.post(point, index)).collect();
        Ok(Self { mesh: DelaunayTriangulation::bulk_load(posts)?, points, scope, trusted: HashSet::new() })
    }

    /// Takes in triangles that are known to be part of the surface.
    pub fn trust(&mut self, triangles: &[[Vertex; 3]]) -> Result<(), InsertionError> {
        self.trusted.extend(triangles.iter().map(triangle_key));
        self.insert(triangles.concat()).map(drop)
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

    /// The conflict zones that must still be searched, for those of the faces that are part of the answer.
    pub fn open_zones(&self, faces: &[FixedFaceHandle<InnerTag>]) -> Vec<ConflictZone> {
        let scope = &self.scope;
        // Then every short triangle that touches the area is known, and no long one can hide it.
        let has_all_short =
            scope.window.encloses(&scope.area.grown(xy(scope.units.0).map(|unit| scope.max_edge / unit)));
        let zone = |face: Face| {
            let ([a, b, c], flat) =
                (vertices_of(face), |vertex: u32| DVec2::from(self.flat(vertex as usize)));
            if scope.holds_circle(flat(a), flat(b), flat(c)) {
                return None;
            }
            let corners = self.corners(face);
            if !scope.area.touches(&corners) || self.trusted.contains(&triangle_key(&corners)) {
                return None;
            }
            let has_tie = face.adjacent_edges().into_iter().any(is_tied);
            let is_hole = has_all_short && scope.is_too_long(&corners) && !has_tie;
            let zone = ConflictZone::triangle(corners, scope.stretch(), has_tie);
            // A circle shares a convex piece with the hull, and that can leave the window only by an exit.
            let leaves_window = corners.iter().any(|&corner| !scope.window.contains(xy(corner)))
                || scope.exits.iter().any(|exit| zone.reaches(exit));
            (leaves_window && !is_hole).then_some(zone)
        };
        faces.iter().filter_map(|&face| zone(self.mesh.face(face))).collect()
    }

    /// The triangles that touch the area, in a form and an order that their coordinates alone decide.
    pub fn finish(self, owned: Rect) -> Tin {
        let mut sorted: Vec<usize> = (0..self.points.len()).collect();
        sorted.sort_by(|&a, &b| order(&self.points[a], &self.points[b]));
        let mut ranks = vec![0; sorted.len()];
        sorted.iter().zip(0..).for_each(|(&point, rank)| ranks[point] = rank);
        let vertices: Vec<Vertex> = sorted.iter().map(|&point| self.points[point]).collect();

        let ranks_of: Vec<u32> =
            self.mesh.vertices().map(|vertex| ranks[vertex.data().point as usize]).collect();
        let mut faces = vec![[0; 3]; self.mesh.num_all_faces()];
        self.mesh.inner_faces().for_each(|face| faces[face.index()] = vertices_of(face));
        let has_tie = self.ties(&faces);

        let (mut triangles, mut done) = (Vec::with_capacity(faces.len()), HashSet::new());
        for face in self.mesh.inner_faces() {
            if !has_tie[face.index()] {
                let [a, b, c] = faces[face.index()];
                triangles.push(from_lowest(ranks_of[a as usize], ranks_of[b as usize], ranks_of[c as usize]));
            } else if done.insert(face.index()) {
                // Points on one circle become a fan from the first in the order of coordinates.
                let mut ring: Vec<u32> =
                    trace_circle(face, &mut done).into_iter().map(|point| ranks[point as usize]).collect();
                let first = (0..ring.len()).min_by_key(|&index| ring[index]).unwrap_or(0);
                ring.rotate_left(first);
                triangles.extend(ring[1..].windows(2).map(|pair| [ring[0], pair[0], pair[1]]));
            }
        }
        triangles.retain(|&[a, b, c]| {
            let corners = [vertices[a as usize], vertices[b as usize], vertices[c as usize]];
            self.scope.area.touches(&corners) && !self.scope.is_too_long(&corners)
        });
        Tin {
            area: owned,
            units: self.scope.units,
            triangles: in_order(&triangles, vertices.len()),
            vertices,
        }
    }

    /// For each face, whether it [is tied](is_tied) with a neighbour. Plain arrays spare a walk at each edge.
    fn ties(&self, faces: &[[u32; 3]]) -> Vec<bool> {
        let flat: Vec<[f64; 2]> = self.mesh.vertices().map(|vertex| vertex.data().flat).collect();
        let mut has_tie = vec![false; faces.len()];
        for edge in self.mesh.undirected_edges().filter(|edge| !edge.is_part_of_convex_hull()) {
            let edge = edge.as_directed();
            let (from, to) = (edge.from().index(), edge.to().index());
            let (left, right) = (edge.face().index(), edge.rev().face().index());
            let opposite = |[a, b, c]: [u32; 3]| flat[(a ^ b ^ c) as usize ^ from ^ to];
            if is_on_circle([flat[from], flat[to], opposite(faces[left])], opposite(faces[right])) {
                (has_tie[left], has_tie[right]) = (true, true);
            }
        }
        has_tie
    }

    #[inline]
    fn flat(&self, vertex: usize) -> [f64; 2] {
        self.mesh.vertex(FixedVertexHandle::from_index(vertex)).data().flat
    }

    fn corners(&self, face: Face) -> [Vertex; 3] {
        face.vertices().map(|vertex| self.points[vertex.data().point as usize])
    }
}

fn triangle_key(corners: &[Vertex; 3]) -> [[u64; 2]; 3] {
    let mut keys = corners.map(key);
    keys.sort_unstable();
    keys
}

/// The indices of a face's corners, counter-clockwise. It runs for every face, and beats `Face::vertices`.
#[inline(always)]
fn vertices_of(face: Face) -> [u32; 3] {
    let edge = face.adjacent_edge();
    [edge.from().index() as u32, edge.to().index() as u32, edge.prev().from().index() as u32]
}

/// The same corners in the same turn, with the lowest first. Which that is cannot be predicted.
#[inline(always)]
fn from_lowest(a: u32, b: u32, c: u32) -> [u32; 3] {
    let first = usize::from(b < a && b < c) + 2 * usize::from(c < a && c < b);
    let ring = [a, b, c, a, b];
    [ring[first], ring[first + 1], ring[first + 2]]
}

/// Triangles sorted by their corners. A vertex comes first in two of them on average, so counting does most of it.
fn in_order(triangles: &[[u32; 3]], vertices: usize) -> Vec<[u32; 3]> {
    let (mut sorted, _) = buckets::sort(triangles, vertices, |triangle| triangle[0] as usize);
    sorted.chunk_by_mut(|a, b| a[0] == b[0]).for_each(|fan| fan.sort_unstable_by_key(|triangle| triangle[1]));
    sorted
}

/// Whether the faces on both sides of an edge have the same circle.
fn is_tied(edge: Edge) -> bool {
    let (Some(left), Some(right)) = (edge.opposite_vertex(), edge.rev().opposite_vertex()) else {
        return false;
    };
    is_on_circle([edge.from(), edge.to(), left].map(|vertex| vertex.data().flat), right.data().flat)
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
