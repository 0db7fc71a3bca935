//! The few points of a block that a wide circle can reach first.
//!
//! Along a road, the circle of a sliver skims the edge for kilometres, within a hair of thousands of points.
//! No box around them is tight enough to rule them out. But the point deepest in a circle is the one nearest
//! to its centre. If the centre lies outside a frame around the block, that point's Voronoi cell crosses the
//! frame, and few cells do. Those that cross one side are the lower envelope of a parabola for each point, as
//! in a distance transform, which takes one pass over sorted points. The wider the frame, the fewer are left.

use glam::DVec2;

use super::conflict::ConflictZone;
use super::plane::{Vertex, convex, keep_lowest, xy};
use crate::space::Rect;

/// How far each frame lies from the block, in lengths of the block.
const DISTANCES: [f64; 4] = [0.25, 8.0, 256.0, 8192.0];

/// Far more than the relative error of a squared distance.
const SLACK: f64 = 1e-14;

pub(super) struct Outline {
    /// From the narrowest to the widest, each with all points that can be the nearest to a place outside it.
    frames: Vec<(Rect, Vec<Vertex>)>,
    /// The corners of the block's convex hull, with x and y equally long.
    hull: Vec<DVec2>,
    /// That of a circle around them.
    radius: f64,
}

impl Outline {
    /// The points lie in `area`, and `stretch` makes their x and y equally long.
    pub fn new(mut points: Vec<Vertex>, area: &Rect, stretch: DVec2) -> Self {
        let mut frames: Vec<(Rect, Vec<Vertex>)> = Vec::new();
        for frame in DISTANCES.map(|distance| frame(area, distance)) {
            points = facing(points, &frame, stretch);
            // The straight edge of a lattice faces every frame.
            if frames.last().is_none_or(|(_, more)| 3 * points.len() < 2 * more.len()) {
                frames.push((frame, points.clone()));
            }
        }
        let flat = |vertex| DVec2::from(xy(vertex)) * stretch;
        let corners = convex(points.into_iter().map(|point| flat(point).extend(0.0).to_array()).collect());
        let radius = (DVec2::from(area.padded().size()) * stretch).length() / 2.0;
        Self { frames, hull: corners.into_iter().map(|corner| xy(corner).into()).collect(), radius }
    }

    /// Whether the outline of a block in `area` would do for a zone.
    pub fn would_serve(area: &Rect, zone: &ConflictZone) -> bool {
        zone.is_centred_outside(&frame(area, DISTANCES[0]))
    }

    /// Tests all points of the block that may lie in a zone. False if it lies too near for that.
    pub fn search(&self, zone: &mut ConflictZone) -> bool {
        // A single point has no hull.
        if !self.hull.is_empty() && zone.misses_polygon(&self.hull, self.radius) {
            return true;
        }
        let widest = self.frames.iter().rev().find(|(frame, _)| zone.is_centred_outside(frame));
        widest.inspect(|(_, points)| points.iter().for_each(|&point| zone.consider(point))).is_some()
    }

    pub fn bytes(&self) -> usize {
        let points: usize = self.frames.iter().map(|(_, points)| size_of_val(&points[..])).sum();
        points + size_of_val(&self.frames[..]) + size_of_val(&self.hull[..])
    }
}

fn frame(area: &Rect, distance: f64) -> Rect {
    area.grown([distance * area.size()[area.longer_axis()]; 2]).padded()
}

/// The points that are nearest to some place on the lines through a frame's sides, or all but so.
fn facing(mut points: Vec<Vertex>, frame: &Rect, stretch: DVec2) -> Vec<Vertex> {
    let [min, max] = [frame.min, frame.max].map(|corner| DVec2::from(corner) * stretch);
    let (middle, half) = (min.midpoint(max), (max - min) / 2.0);
    let slack = SLACK * min.abs().max(max.abs()).max_element() * half.max_element();
    let mut kept = Vec::new();
    keep_lowest(&mut points);
    for (along, across) in [(0, 1), (1, 0)] {
        // Equal values in any other order would stop the hull from dropping the points before them.
        points.sort_unstable_by(|a, b| a[along].total_cmp(&b[along]).then(a[across].total_cmp(&b[across])));
        for side in [-half[across], half[across]] {
            // The squared distance to a place on the side, less the terms that are linear in `along`.
            let lifted = |&point: &Vertex| {
                let offset = DVec2::from(xy(point)) * stretch - middle;
                (DVec2::new(offset[along], offset.length_squared() - 2.0 * side * offset[across]), point)
            };
            kept.extend(lower_hull(points.iter().map(lifted), slack));
        }
    }
    keep_lowest(&mut kept);
    kept
}

/// Of points in the order of x, drops those that lie more than `slack` above a line between two others.
fn lower_hull(points: impl Iterator<Item = (DVec2, Vertex)>, slack: f64) -> impl Iterator<Item = Vertex> {
    let mut chain: Vec<(DVec2, Vertex)> = Vec::new();
    for (at, point) in points {
        while let [.., (before, _), (last, _)] = chain[..]
            && (at - before).perp_dot(last - before) > slack * (at.x - before.x)
        {
            chain.pop();
        }
        chain.push((at, point));
    }
    chain.into_iter().map(|(_, point)| point)
}
