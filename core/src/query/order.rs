//! The orders in which a query can want the first N points.

use glam::DVec3;

use crate::lod::Lod;
use crate::points::Points;
use crate::region::Extent;
use crate::space::Units;

/// A score for each point: the lower, the sooner.
#[derive(Clone, Debug)]
pub(super) enum Order {
    /// By absolute cLoD, so that layers of different sizes are thinned to the same density.
    Lod,
    /// By squared distance in metres.
    Distance(DVec3, Units),
}

impl Order {
    pub fn scores<'a>(&'a self, points: &'a Points) -> impl Iterator<Item = f64> + 'a {
        points
            .positions
            .iter()
            .zip(&points.lods)
            .map(move |(&position, &lod)| self.score(position.into(), lod))
    }

    /// No point in the box scores under the first number or over the second.
    pub fn range(&self, extent: &Extent) -> [f64; 2] {
        let (min, max) = (DVec3::from(extent.bounds.min), DVec3::from(extent.bounds.max));
        let centre = match self {
            Self::Lod => min,
            Self::Distance(centre, _) => *centre,
        };
        let farthest = DVec3::select((centre - min).abs().cmpgt((centre - max).abs()), min, max);
        [self.score(centre.max(min).min(max), extent.lods[0]), self.score(farthest, extent.lods[1])]
    }

    /// When a page must be read, those that score up to this much higher will likely be needed too.
    pub fn foresight(&self) -> f64 {
        match self {
            Self::Lod => 0.25,
            Self::Distance(..) => 0.0,
        }
    }

    fn score(&self, position: DVec3, lod: Lod) -> f64 {
        match self {
            Self::Lod => lod.0 as f64 / Lod::new(1, 0).0 as f64,
            Self::Distance(centre, units) => ((position - centre) * DVec3::from(units.0)).length_squared(),
        }
    }
}
