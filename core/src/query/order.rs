//! The orders in which a query can want the first N points.

use glam::{BVec3, DVec3};

use crate::format::Layer;
use crate::lod::Lod;
use crate::region::{Extent, Region, Relation, Sample};
use crate::space::Units;
use crate::view::{Frustum, View, fineness};

/// A score for each point: the lower, the sooner.
#[derive(Clone, Debug)]
pub(super) enum Order {
    /// By cLoD on the scale that layers share, so that all are thinned to the same density.
    Lod,
    /// By the viewer's rule.
    View(Box<View>),
    /// By squared distance in metres.
    Distance(DVec3, Units),
}

impl Order {
    pub fn seen_in(frustum: Frustum) -> Self {
        Self::View(Box::new(View { frustum, clip: None, whole_blocks: false }))
    }

    pub fn scores(&self, sample: &Sample) -> Vec<f64> {
        let Some((lods, layer)) = sample.lods() else { return Vec::new() };
        let score = |(&position, &lod)| match self {
            Self::View(view) => view.rank(layer, position, lod).unwrap_or(f64::INFINITY),
            _ => self.score(layer, DVec3::from(position), lod),
        };
        sample.positions.iter().zip(lods).map(score).collect()
    }

    /// No point in the box that has a score scores under the first number or over the second.
    pub fn range(&self, extent: &Extent) -> [f64; 2] {
        let (min, max) = (DVec3::from(extent.bounds.min), DVec3::from(extent.bounds.max));
        let centre = match self {
            Self::Lod => min,
            Self::View(view) => view.frustum.eye(),
            Self::Distance(centre, _) => *centre,
        };
        let farthest = DVec3::select((centre - min).abs().cmpgt((centre - max).abs()), min, max);
        let ends = [(centre.max(min).min(max), extent.lods[0]), (farthest, extent.lods[1])];
        ends.map(|(position, lod)| self.score(extent.layer, position, lod))
    }

    /// When a page must be read, those that score up to this much higher will likely be needed too.
    pub fn lookahead(&self) -> f64 {
        if matches!(self, Self::Distance(..)) { 0.0 } else { 0.25 }
    }

    /// The score that a position would have if nothing were out of view.
    fn score(&self, layer: &Layer, position: DVec3, lod: Lod) -> f64 {
        match self {
            Self::Lod => fineness(layer, lod),
            Self::View(view) => {
                fineness(layer, lod) + view.frustum.distance(view.frustum.offset(position)).log2()
            }
            Self::Distance(centre, units) => ((position - centre) * DVec3::from(units.0)).length_squared(),
        }
    }
}

/// The points that score no more than a limit.
#[derive(Clone, Debug)]
pub(super) struct UpTo(pub Order, pub f64);

impl Region for UpTo {
    fn relate(&self, extent: &Extent) -> Relation {
        let [lowest, highest] = self.0.range(extent);
        Relation::known(lowest > self.1, highest <= self.1)
    }

    fn sift(&self, sample: &Sample, keep: &mut [bool]) {
        keep.iter_mut().zip(self.0.scores(sample)).for_each(|(keep, score)| *keep &= score <= self.1);
    }
}

impl Region for Frustum {
    fn relate(&self, extent: &Extent) -> Relation {
        let [min, max] = self.offsets(&extent.bounds);
        let corner = |bits: u8| DVec3::select(BVec3::new(bits & 1 > 0, bits & 2 > 0, bits & 4 > 0), min, max);
        // The margin keeps a rounding from ruling out a point that lies on a side.
        let is_unseen = self.nearest([min - 1e-6, max + 1e-6]).is_none();
        Relation::known(is_unseen, (0..8).all(|bits| self.contains(corner(bits))))
    }

    fn sift(&self, sample: &Sample, keep: &mut [bool]) {
        sample.sift_positions(keep, |position| self.contains(self.offset(position.into())));
    }
}
