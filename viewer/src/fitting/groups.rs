//! Fits points in groups that share one patch, and then judges each fit by those around it.

use glam::Vec3A;

use super::neighbours::{Neighbour, Point, Tree};
use super::patch::{Fit, Patch, Place};
use crate::shape::Spheroid;

/// The points of a patch. Fewer would not reach the next scan line.
pub const PATCH_POINTS: usize = 22;

/// A patch serves the points within this share of its reach, which saves three searches in four.
const SERVED: f32 = 0.5;

/// The most that a radius may be, over the median among its neighbours. One large disc is a blot.
const MOST_OVER_USUAL: f32 = 2.0;

/// A group lies within a surface or a wire if this share of its points say so.
const AGREEING: f32 = 0.7;

/// A few leaves lie in one plane by chance. This many points in one piece are a surface.
const FEWEST_IN_SURFACE: u32 = 300;
const FEWEST_IN_WIRE: u32 = 8;

pub struct Fitted {
    pub point: Point,
    pub spheroid: Spheroid,
    /// The distance of its farthest neighbour, and their mean spacing.
    pub reach: f32,
    pub spacing: f32,
    /// Whether it is part of a surface or a wire, which should close however sparse it is.
    pub is_connected: bool,
}

struct Group {
    centre: usize,
    neighbours: [Neighbour; PATCH_POINTS],
    reach: f32,
    spacing: f32,
}

/// A fit, and the group that it came from.
type GroupFit = (Fit, usize);

/// Fits those of at least [`PATCH_POINTS`] points that are wanted.
pub fn fit(points: Vec<Point>, is_wanted: impl Fn(Vec3A) -> bool) -> Vec<Fitted> {
    let tree = Tree::new(points);
    let (fits, groups) = fit_groups(&tree, tree.points.iter().map(|it| is_wanted(it.at())).collect());
    let (mut pieces, mut usual_radii) = (Pieces::new(fits.len()), Vec::with_capacity(groups.len()));
    let mut around = Vec::new();
    for group in &groups {
        around.clear();
        around.extend(group.neighbours.iter().filter_map(|it| Some((it.place(), fits[it.place()]?.0))));
        let own = fits[group.centre].map(|(fit, _)| fit.place);
        let alike = around.iter().filter(|(_, fit)| Some(fit.place) == own);
        if alike.clone().count() as f32 >= AGREEING * around.len() as f32 {
            alike.for_each(|(place, _)| pieces.join(group.centre, *place));
        }
        let (half, radius) = (around.len() / 2, |(_, fit): &(usize, Fit)| fit.spheroid.across);
        usual_radii.push(radius(around.select_nth_unstable_by_key(half, |it| radius(it).to_bits()).1));
    }
    let judge = |(place, fit): (usize, &Option<GroupFit>)| {
        let (Fit { mut spheroid, place: kind }, group) = (*fit)?;
        let is_connected = match kind {
            Place::Surface => pieces.size_of(place) >= FEWEST_IN_SURFACE,
            Place::Wire => pieces.size_of(place) >= FEWEST_IN_WIRE,
            Place::Edge | Place::Foliage => false,
        };
        if kind != Place::Wire {
            let most = if is_connected { MOST_OVER_USUAL } else { 1.0 };
            spheroid.across = spheroid.across.min(most * usual_radii[group]);
            spheroid.along = spheroid.along.min(spheroid.across);
        }
        let Group { reach, spacing, .. } = groups[group];
        // A wire has no area to take a spacing from.
        let spacing = if kind == Place::Wire { spheroid.along } else { spacing };
        Some(Fitted { point: tree.points[place], spheroid, reach, spacing, is_connected })
    };
    fits.iter().enumerate().filter_map(judge).collect()
}

fn fit_groups(tree: &Tree, is_wanted: Vec<bool>) -> (Vec<Option<GroupFit>>, Vec<Group>) {
    let (mut fits, mut groups, mut found) = (vec![None; tree.points.len()], Vec::new(), Vec::new());
    for (centre, origin) in tree.points.iter().map(Point::at).enumerate() {
        if !is_wanted[centre] || fits[centre].is_some() {
            continue;
        }
        tree.nearest(origin, PATCH_POINTS, &mut found);
        let mut neighbours: [_; PATCH_POINTS] = std::array::from_fn(|at| found[at]);
        // Among many doubles, the point itself may not have been found.
        if neighbours.iter().all(|it| it.place() != centre) {
            neighbours[0] = Neighbour::new(centre, 0.0);
        }
        let offsets = neighbours.map(|it| tree.points[it.place()].at() - origin);
        let (patch, reach) = (Patch::new(&offsets), offsets[PATCH_POINTS - 1].length());
        for (place, offset) in neighbours.iter().map(|it| it.place()).zip(offsets) {
            let is_served = place == centre || (offset.length() <= SERVED * reach && patch.includes(offset));
            if is_served && is_wanted[place] && fits[place].is_none() {
                // What looks like an edge may only be that of the patch.
                let holds =
                    |fit: &Fit| place == centre || matches!(fit.place, Place::Surface | Place::Foliage);
                fits[place] = Some(patch.fit(offset)).filter(holds).map(|fit| (fit, groups.len()));
            }
        }
        groups.push(Group { centre, neighbours, reach, spacing: patch.spacing });
    }
    (fits, groups)
}

/// Points that hang together: a disjoint-set forest.
struct Pieces {
    parents: Vec<usize>,
    sizes: Vec<u32>,
}

impl Pieces {
    fn new(points: usize) -> Self {
        Self { parents: (0..points).collect(), sizes: vec![1; points] }
    }

    fn root_of(&self, mut point: usize) -> usize {
        while self.parents[point] != point {
            point = self.parents[point];
        }
        point
    }

    fn size_of(&self, point: usize) -> u32 {
        self.sizes[self.root_of(point)]
    }

    fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root_of(a), self.root_of(b));
        if a != b {
            let (small, large) = if self.sizes[a] < self.sizes[b] { (a, b) } else { (b, a) };
            (self.parents[small], self.sizes[large]) = (large, self.sizes[a] + self.sizes[b]);
        }
    }
}
