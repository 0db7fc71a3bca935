//! Where on a site an annotation or a measurement may lie.

use clod_core::geojson::Geometry;
use clod_core::space::{Bounds, Units};
use glam::DVec3;

/// Each margin is this share of the site's longest side, and at least this many metres. A label may float.
const BESIDE: (f64, f64) = (0.02, 1.0);
const ABOVE: (f64, f64) = (0.1, 10.0);

pub struct Reach {
    points: Bounds,
    allowed: Bounds,
}

impl Reach {
    pub fn around(points: Bounds, units: Units) -> Self {
        let metres = DVec3::from(units.0).abs();
        let side = (DVec3::from(points.size()) * metres).max_element();
        let margins = [BESIDE, BESIDE, ABOVE].map(|(share, least)| (share * side).max(least));
        Self { points, allowed: points.grown((DVec3::from(margins) / metres).into()) }
    }

    /// Completes a sentence that starts with the name of some positions, if they lie outside. Of those of a flat
    /// shape, a part may.
    pub fn fault(&self, positions: &[DVec3], is_flat: bool) -> Option<String> {
        if is_flat && (Geometry { points: positions.into(), ..Geometry::default() }).may_meet(&self.allowed) {
            return None;
        }
        let misses =
            |at: &DVec3, axis: usize| at[axis] < self.allowed.min[axis] || at[axis] > self.allowed.max[axis];
        let Bounds { min, max } = self.points;
        if let Some(at) = positions.iter().find(|at| misses(at, 0) || misses(at, 1)) {
            let [at, min, max] =
                [at.to_array(), min, max].map(|[x, y, _]| format!("{}, {}", short(x), short(y)));
            return Some(format!("lies outside the site, at {at}; the points reach from {min} to {max}"));
        }
        let [z, min, max] = [positions.iter().find(|at| misses(at, 2))?.z, min[2], max[2]].map(short);
        Some(format!(
            "lies outside the site, at a z of {z} where the points have {min} to {max}; without a z it lies on the cloud"
        ))
    }
}

/// Eight digits tell a metre on any map.
fn short(number: f64) -> f64 {
    format!("{number:.7e}").parse().unwrap_or(number)
}
