//! The surface at single places.

use super::lookup::Lookup;
use super::plane::{Vertex, order, xy};
use super::tin::{Tin, Triangle};
use super::{Answer, Cloud, Surface, TILE_POINTS};
use crate::space::Rect;

/// Searching for one triangle takes about as long as triangulating this many points.
const POINTS_PER_SEARCH: f64 = 1000.0;

/// The neighbours of a vertex, counter-clockwise. Each two in a row make a triangle with it, and so do the
/// last and the first. `None` stands for a gap: the outside of the hull, or a hole.
pub type Star = Vec<Option<Vertex>>;

/// The surface at one place.
#[derive(Clone, Debug, PartialEq)]
pub struct Spot {
    /// The triangle there. On an edge or a vertex, the first in the order of coordinates.
    pub triangle: Triangle,
    /// The star of each of its corners, if they were asked for.
    pub stars: Vec<Star>,
}

impl<C: Cloud> Surface<C> {
    /// The indices of places, in groups that are best asked for together. Those far off are left out.
    pub async fn group(&self, places: &[[f64; 2]]) -> Answer<Vec<Vec<usize>>, C> {
        let near = (0..places.len()).filter(|&index| self.bounds.padded().contains(places[index]));
        let (mut groups, mut open) = (Vec::new(), vec![near.collect::<Vec<_>>()]);
        while let Some(mut group) = open.pop().filter(|group| !group.is_empty()) {
            let area = Rect::around(group.iter().map(|&index| places[index]));
            let affordable = TILE_POINTS.min(group.len() as f64 * POINTS_PER_SEARCH);
            if area.min == area.max || self.estimate(&area.squared()).await? <= affordable {
                groups.push(group);
                continue;
            }
            let axis = area.longer_axis();
            let half = group.len() / 2;
            group.select_nth_unstable_by(half, |&a, &b| places[a][axis].total_cmp(&places[b][axis]));
            open.extend([group.split_off(half), group]);
        }
        Ok(groups)
    }

    /// The surface at each place of a [group](Self::group), or `None` where there is none.
    pub async fn spots(&self, places: &[[f64; 2]], with_stars: bool) -> Answer<Vec<Option<Spot>>, C> {
        let tin = self.tin(Rect::around(places.iter().copied())).await?;
        let lookup = Lookup::new(&tin);
        let mut spots: Vec<_> = places
            .iter()
            .map(|&at| Some(Spot { triangle: lookup.first_at(at)?, stars: Vec::new() }))
            .collect();
        for spot in spots.iter_mut().flatten().filter(|_| with_stars) {
            for corner in spot.triangle.0 {
                spot.stars.push(if tin.area.contains(xy(corner)) {
                    star(corner, lookup.at(xy(corner)))
                } else {
                    star(corner, self.tin(Rect::around([xy(corner)])).await?.triangles())
                });
            }
        }
        Ok(spots)
    }

    /// The height at each of many places that lie close together, or NaN where there is no surface.
    pub async fn heights(&self, places: &[[f64; 2]]) -> Answer<Vec<f64>, C> {
        let mut heights = vec![f64::NAN; places.len()];
        for group in self.group(places).await? {
            let some = || group.iter().map(|&index| places[index]);
            let found = self.tin(Rect::around(some())).await?.heights(some());
            group.iter().zip(found).for_each(|(&index, height)| heights[index] = height);
        }
        Ok(heights)
    }
}

impl Tin {
    /// The height at each place, or NaN where it has no triangle.
    pub fn heights(&self, places: impl IntoIterator<Item = [f64; 2]>) -> Vec<f64> {
        let lookup = Lookup::new(self);
        places.into_iter().map(|at| lookup.first_at(at).map_or(f64::NAN, |it| it.height(at))).collect()
    }
}

fn star(centre: Vertex, triangles: impl Iterator<Item = Triangle>) -> Star {
    let far_side = |Triangle(corners)| {
        let index = corners.iter().position(|&corner| corner == centre)?;
        Some((corners[(index + 1) % 3], corners[(index + 2) % 3]))
    };
    let mut rim: Vec<(Vertex, Vertex)> = triangles.filter_map(far_side).collect();
    let bearing = |to: Vertex| (to[1] - centre[1]).atan2(to[0] - centre[0]);
    rim.sort_by(|a, b| bearing(a.0).total_cmp(&bearing(b.0)).then(order(&a.0, &b.0)));
    let mut star = Vec::new();
    for (index, &(from, to)) in rim.iter().enumerate() {
        star.push(Some(from));
        if to != rim[(index + 1) % rim.len()].0 {
            star.extend([Some(to), None]);
        }
    }
    star
}
