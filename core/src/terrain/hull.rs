//! The convex hull, worked out only as far as the questions need it.
//!
//! A polygon of known points grows outwards, as in quickhull, until it holds the area in question or one of
//! its edges is proved to shut that area out. A question in the middle of a cloud is thus enclosed by
//! coarse points, and never reads the rim. All questions to a surface share what has been found.

use std::collections::HashSet;
use std::sync::Mutex;

use glam::DVec2;

use super::Error;
use super::cloud::{CachedCloud, Cloud};
use super::conflict::ConflictZone;
use super::plane::{Vertex, clip, convex, keep_lowest, key, ring_area, side, sides, xy};
use crate::parallel::lock;
use crate::space::Rect;

/// Points whose hull is thinner than this share of their coordinates are off their line by rounding alone.
const THINNEST: f64 = 1e-14;

#[derive(Default)]
pub(super) struct Hull {
    /// Counter-clockwise from the lowest x and y, with no three on a line.
    corners: Vec<Vertex>,
    proved: HashSet<[[u64; 2]; 2]>,
}

impl Hull {
    /// Finds a first polygon that has an area.
    pub async fn start<C: Cloud>(cloud: &CachedCloud<C>) -> Result<Mutex<Self>, Error<C::Error>> {
        let mut known = Vec::new();
        while known.len() < 3 {
            let mut zone = [ConflictZone::besides(&known)];
            cloud.find_conflicts(&mut zone, &Rect::EMPTY).await.map_err(Error::Read)?;
            if !zone[0].has_conflict() {
                return Err(Error::TooFewPoints(known.len()));
            }
            known.extend(zone[0].found());
            keep_lowest(&mut known);
        }
        let hull = Mutex::new(Self { corners: convex(known), ..Self::default() });
        while lock(&hull).is_thin() {
            let edges = lock(&hull).unproved().collect();
            if !Self::push_out(&hull, cloud, edges).await.map_err(Error::Read)? {
                return Err(Error::OnOneLine);
            }
        }
        Ok(hull)
    }

    /// The corners of the whole hull.
    pub async fn complete<C: Cloud>(
        hull: &Mutex<Self>,
        cloud: &CachedCloud<C>,
    ) -> Result<Vec<Vertex>, C::Error> {
        loop {
            let edges = lock(hull).unproved().collect();
            if !Self::push_out(hull, cloud, edges).await? {
                return Ok(lock(hull).corners.clone());
            }
        }
    }

    /// The corners of a polygon that covers as much of an area as the hull does; none if it covers nothing.
    pub async fn around<C: Cloud>(
        hull: &Mutex<Self>,
        cloud: &CachedCloud<C>,
        area: &Rect,
    ) -> Result<Vec<Vertex>, C::Error> {
        let beyond = |&(from, to): &(Vertex, Vertex)| {
            area.corners().iter().filter(|&&corner| side(xy(from), xy(to), corner) < 0.0).count()
        };
        loop {
            let edges: Vec<_> = {
                let hull = lock(hull);
                if sides(&hull.corners).any(|edge| beyond(&edge) == 4 && hull.is_proved(edge)) {
                    return Ok(Vec::new());
                }
                let edges: Vec<_> =
                    sides(&hull.corners).filter(|edge| beyond(edge) > 0 && !hull.is_proved(*edge)).collect();
                if edges.is_empty() {
                    return Ok(hull.covering(area));
                }
                edges
            };
            Self::push_out(hull, cloud, edges).await?;
        }
    }

    /// The parts of a window's sides that may lie within the hull, as far as it is proved.
    pub fn exits(&self, window: &Rect) -> Vec<Rect> {
        let (mut ring, mut spare) = (window.corners().to_vec(), Vec::new());
        for (from, to) in sides(&self.corners) {
            let [start, end] = [from, to].map(|corner| DVec2::from(xy(corner)));
            let largest =
                [start, end, window.min.into(), window.max.into()].map(DVec2::abs).into_iter().sum::<DVec2>();
            let slack = THINNEST * largest.max_element() * start.distance(end);
            let depth = |at: [f64; 2]| side(xy(from), xy(to), at) + slack;
            if window.corners().iter().any(|&corner| depth(corner) < 0.0) && self.is_proved((from, to)) {
                clip(&ring, depth, &mut spare);
                std::mem::swap(&mut ring, &mut spare);
            }
        }
        let exit = |(axis, along): (usize, f64)| {
            let on_side = || ring.iter().copied().filter(|at| at[axis] == along);
            on_side().next().map(|_| Rect::around(on_side()))
        };
        [window.min, window.max]
            .into_iter()
            .flat_map(|corner| corner.into_iter().enumerate())
            .filter_map(exit)
            .collect()
    }

    /// Proves each edge, or takes in a point beyond it. False if there were no edges.
    async fn push_out<C: Cloud>(
        hull: &Mutex<Self>,
        cloud: &CachedCloud<C>,
        edges: Vec<(Vertex, Vertex)>,
    ) -> Result<bool, C::Error> {
        let mut zones: Vec<ConflictZone> =
            edges.iter().map(|&(from, to)| ConflictZone::edge(from, to)).collect();
        cloud.find_conflicts(&mut zones, &Rect::EMPTY).await?;
        let mut hull = lock(hull);
        let proved = edges.iter().zip(&zones).filter(|(_, zone)| !zone.has_conflict());
        hull.proved.extend(proved.map(|(&(from, to), _)| [key(from), key(to)]));
        hull.corners =
            convex(hull.corners.iter().copied().chain(zones.iter().flat_map(ConflictZone::found)).collect());
        Ok(!edges.is_empty())
    }

    /// Few corners that cover as much of an area as all do. A round hull has thousands.
    fn covering(&self, area: &Rect) -> Vec<Vertex> {
        let count = self.corners.len();
        let mut chords = Vec::from([0, 1, 2].map(|third| [third, third + 1].map(|it| it * count / 3)));
        let mut kept = Vec::new();
        while let Some([from, to]) = chords.pop() {
            let [start, end] = [from, to % count].map(|corner| xy(self.corners[corner]));
            if to - from > 1 && area.corners().iter().any(|&corner| side(start, end, corner) <= 0.0) {
                chords.extend([[from, from.midpoint(to)], [from.midpoint(to), to]]);
            } else {
                kept.push(self.corners[from]);
            }
        }
        kept
    }

    fn is_proved(&self, (from, to): (Vertex, Vertex)) -> bool {
        self.proved.contains(&[key(from), key(to)])
    }

    fn unproved(&self) -> impl Iterator<Item = (Vertex, Vertex)> {
        sides(&self.corners).filter(|&edge| !self.is_proved(edge))
    }

    fn is_thin(&self) -> bool {
        let ring: Vec<_> = self.corners.iter().copied().map(xy).collect();
        let rect = Rect::around(ring.iter().copied());
        let [min, max] = [rect.min, rect.max].map(DVec2::from);
        ring_area(&ring) <= THINNEST * min.abs().max(max.abs()).max_element() * min.distance(max)
    }
}
