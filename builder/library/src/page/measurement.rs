//! A measurement of the viewer, as far as is needed to tell that it can be published.

use clod_core::space::Units;
use clod_core::terrain::Boundary;
use glam::DVec3;

use crate::shape::feature::Kind;

/// The viewer opens no more. The twin is in `www/controls/shapes/link.js`.
pub const MOST: usize = 200;

/// The settings of a volume that name a layer.
pub const LAYER_SETTINGS: [&str; 2] = ["layer", "against"];

/// A ring is a wall if it looks smaller from above than this share of its size from the side.
const WALL: f64 = 0.1;

pub struct Measurement {
    pub kind: &'static Kind,
    /// In the site's coordinates. A height that is not known is NaN.
    pub points: Vec<DVec3>,
    pub title: Option<String>,
    pub layers: Vec<String>,
}

impl Measurement {
    /// The numbers, from 1, of the corners at which two crossing sides start. A wall is judged from the side.
    /// The twin is `crossesItself` in `www/controls/shapes/geometry.js`.
    fn crossing(&self, units: Units) -> Option<[usize; 2]> {
        let first = *self.points.first().filter(|_| self.kind.is_ring)?;
        let is_level = self.kind.is_flat || self.points.iter().any(|at| at.z.is_nan());
        let in_metres = |at: &DVec3| (at - first) * DVec3::from(units.0);
        let ring = self.points.iter().map(in_metres).map(|at| if is_level { at.with_z(0.0) } else { at });
        let ring = Vec::from_iter(ring);
        let size: DVec3 = ring.windows(2).map(|pair| pair[0].cross(pair[1]).abs()).sum();
        let facing = if size.z < WALL * size.truncate().length() { usize::from(size.y > size.x) } else { 2 };
        let side = |index: usize| [ring[index], ring[(index + 1) % ring.len()]];
        let parts = |[from, to]: [DVec3; 2], ends: [DVec3; 2]| {
            ends.map(|end| (to - from).cross(end - from)[facing]).iter().product::<f64>() < 0.0
        };
        let mut pairs = (0..ring.len()).flat_map(|one| (one + 2..ring.len()).map(move |other| [one, other]));
        let crosses =
            |&[one, other]: &[usize; 2]| parts(side(one), side(other)) && parts(side(other), side(one));
        pairs.find(crosses).map(|pair| pair.map(|index| index + 1))
    }

    /// Completes a sentence that starts with its name, if its outline holds no figure.
    pub fn fault(&self, units: Units) -> Option<String> {
        if let Some([one, other]) = self.crossing(units) {
            return Some(format!(
                "has an outline that crosses itself, in the sides after corners {one} and {other}"
            ));
        }
        let ring = self.points.iter().map(|at| [at.x, at.y]).collect();
        let invalid = (self.kind.name == "volume").then(|| Boundary::new(vec![vec![ring]]))?.err()?;
        Some(format!("has an outline without a volume: {invalid}"))
    }
}
