//! Some neighbouring points, and the shapes that suit those in their middle.
//!
//! On a surface, a disc must reach the farthest corner of its point's Voronoi cell: then the surface is closed,
//! however unevenly it was scanned, and nothing sticks out farther than it must.

use std::f32::consts::{FRAC_1_SQRT_2, PI};

use glam::{Mat3A, Vec2, Vec3A, Vec4};

use crate::shape::Spheroid;

/// Covers the corners between the eight directions that are tried, and the steps in which a shape is kept.
const OVERLAP: f32 = 1.12;

/// In mean spacings: a cell that reaches farther is open, so its point lies on an edge.
const WIDEST_CELL: f32 = 2.3;

/// In mean spacings: the radius of a point on an edge.
const EDGE_RADIUS: f32 = 0.75;

/// In mean spacings: the thickness up to which a patch is one plane, and how far from a plane its points may lie.
const FLAT: f32 = 0.12;
const PLANE_TOLERANCE: f32 = 0.17;

/// A plane with this share of a patch's points is no accident.
const SIDE_SHARE: f32 = 0.5;

/// A patch is a surface up to the first ratio of thickness to width, and foliage from the second on.
const THICKNESSES: [f32; 2] = [0.2, 0.45];

/// In mean spacings: the radius of a point of foliage, which should not close.
const LEAF_RADIUS: f32 = 0.36;

/// A point is on a wire if so many of its nearest neighbours stray from a line by at most this share of their distance.
const WIRE_NEIGHBOURS: usize = 4;
const WIRE_STRAY: f32 = 0.2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    Surface,
    Edge,
    Wire,
    Foliage,
}

#[derive(Clone, Copy)]
pub struct Fit {
    pub spheroid: Spheroid,
    pub place: Place,
}

pub struct Patch<'a> {
    points: &'a [Vec3A],
    normal: Vec3A,
    tangents: [Vec3A; 2],
    /// The standard deviation along the normal.
    thickness: f32,
    /// From 0 for a surface to 1 for foliage.
    scatter: f32,
    /// The root of the area for each point.
    pub spacing: f32,
}

impl<'a> Patch<'a> {
    /// `points` are offsets from one of them.
    pub fn new(points: &'a [Vec3A]) -> Self {
        let whole = Self::of(points, |_| true);
        if whole.thickness < FLAT * whole.spacing {
            return whole;
        }
        // At a ridge, a corner or an eave, the middle point's own side is flat.
        let tolerance = PLANE_TOLERANCE * whole.spacing;
        let is_on = |normal: Vec3A, point: Vec3A| normal.dot(point).abs() < tolerance;
        let pairs = points.iter().zip(points.iter().cycle().skip(5));
        let normals = pairs.filter_map(|(a, b)| a.cross(*b).try_normalize());
        let support = |normal| (points.iter().filter(|&&point| is_on(normal, point)).count(), normal);
        match normals.map(support).max_by_key(|(count, _)| *count) {
            Some((count, normal)) if count as f32 >= SIDE_SHARE * points.len() as f32 => {
                Self::of(points, |point| is_on(normal, point))
            }
            _ => whole,
        }
    }

    /// With the plane of some of the points. The middle one is left out, as it may be a stray far from the others.
    fn of(points: &'a [Vec3A], counts: impl Fn(Vec3A) -> bool) -> Self {
        let (mut count, mut sum, mut squares) = (-1f32, Vec3A::ZERO, Mat3A::ZERO);
        for &point in points.iter().filter(|&&point| counts(point)) {
            (count, sum, squares) = (count + 1.0, sum + point, squares + outer_square(point));
        }
        let covariance = squares / count - outer_square(sum / count);
        let total = trace(covariance).max(1e-30);
        let shares = covariance / total;
        let Mat3A { x_axis: x, y_axis: y, z_axis: z } = shares;
        // The adjugate has the same axes, with the shortest as its longest.
        let normal = longest_axis(Mat3A::from_cols(y.cross(z), z.cross(x), x.cross(y)));
        let length = longest_axis(shares).reject_from_normalized(normal);
        let length = length.try_normalize().unwrap_or_else(|| normal.any_orthonormal_vector());
        let tangents = [length, normal.cross(length)];
        let [long, wide, thickness] =
            [tangents[0], tangents[1], normal].map(|axis| (axis.dot(shares * axis).max(0.0) * total).sqrt());
        let [surface, foliage] = THICKNESSES;
        let scatter = ((thickness / wide.max(1e-15) - surface) / (foliage - surface)).clamp(0.0, 1.0);
        // An evenly filled ellipse has radii of two standard deviations.
        Self {
            points,
            normal,
            tangents,
            thickness,
            scatter,
            spacing: (4.0 * PI * long * wide / count).sqrt(),
        }
    }

    /// Whether a point lies on the surface, or among the foliage, that the patch stands for.
    pub fn includes(&self, point: Vec3A) -> bool {
        self.normal.dot(point).abs() <= (FLAT * self.spacing).max(3.0 * self.thickness)
    }

    pub fn fit(&self, point: Vec3A) -> Fit {
        let [forth, back] = self.cell_around(point);
        let reach = forth.max(back).max_element();
        let is_enclosed = reach <= WIDEST_CELL * self.spacing;
        if let Some(spheroid) = (!is_enclosed).then(|| self.rod_at(point)).flatten() {
            return Fit { spheroid, place: Place::Wire };
        }
        let closing = if is_enclosed { OVERLAP * reach } else { EDGE_RADIUS * self.spacing };
        let across = closing + (LEAF_RADIUS * self.spacing - closing) * self.scatter;
        let place = match self.scatter {
            0.5.. => Place::Foliage,
            _ if is_enclosed => Place::Surface,
            _ => Place::Edge,
        };
        Fit {
            spheroid: Spheroid { axis: self.normal, across, along: (1.7 * self.thickness).min(across) },
            place,
        }
    }

    /// How far the point's Voronoi cell reaches in eight directions of the plane.
    fn cell_around(&self, point: Vec3A) -> [Vec4; 2] {
        const COSINES: Vec4 = Vec4::new(1.0, FRAC_1_SQRT_2, 0.0, -FRAC_1_SQRT_2);
        const SINES: Vec4 = Vec4::new(0.0, FRAC_1_SQRT_2, 1.0, FRAC_1_SQRT_2);
        let (mut forth, mut back) = (Vec4::ZERO, Vec4::ZERO);
        for &other in self.points {
            let step = other - point;
            // A ray in direction d meets the bisector after |step|² / (2 d · step).
            let inverse = Vec2::from(self.tangents.map(|it| it.dot(step))) / step.length_squared().max(1e-30);
            let nearness = COSINES * inverse.x + SINES * inverse.y;
            (forth, back) = (forth.max(nearness), back.max(-nearness));
        }
        [forth, back].map(|nearness| 0.5 / nearness.abs())
    }

    /// A rod that reaches the next points, if the nearest ones lie on a line.
    fn rod_at(&self, point: Vec3A) -> Option<Spheroid> {
        let mut nearest = [Vec3A::INFINITY; WIRE_NEIGHBOURS];
        for mut step in self.points.iter().map(|&other| other - point).filter(|&it| it != Vec3A::ZERO) {
            for kept in &mut nearest {
                if step.length_squared() < kept.length_squared() {
                    std::mem::swap(kept, &mut step);
                }
            }
        }
        let farthest = nearest[WIRE_NEIGHBOURS - 1];
        let axis = farthest.try_normalize()?;
        let stray = nearest.iter().map(|it| it.cross(axis).length()).fold(0.0, f32::max);
        // Between two points of a wire there is one on each side; a stray has all its neighbours in one place.
        let gap = nearest[1].length();
        let is_wire = stray < WIRE_STRAY * gap && farthest.length() > 1.3 * nearest[0].length();
        is_wire.then_some(Spheroid { axis, across: stray, along: 0.8 * gap })
    }
}

fn outer_square(vector: Vec3A) -> Mat3A {
    Mat3A::from_cols(vector * vector.x, vector * vector.y, vector * vector.z)
}

fn trace(matrix: Mat3A) -> f32 {
    matrix.diagonal().element_sum()
}

/// The eigenvector of a symmetric matrix's greatest eigenvalue, which is all that a high power of it keeps.
fn longest_axis(mut matrix: Mat3A) -> Vec3A {
    for _ in 0..4 {
        matrix /= trace(matrix).max(1e-30);
        matrix *= matrix;
    }
    matrix.col(matrix.diagonal().max_position()).normalize_or(Vec3A::Z)
}
