//! Which points a view wants.
//!
//! One rule decides, for each point alone: it is drawn if it is in the frustum and its *rank*,
//! `fineness + log2(distance)`, is under a threshold. Fineness is cLoD on a scale that all layers share.
//! So the density of drawn points falls as `1/distance²`, with no step at any border, and a threshold `t`
//! leaves them `2⁻ᵗ` radians apart.
//!
//! [`View::choose`] finds the threshold that fills a budget of points, and the slices that it reaches into,
//! from the index alone. It visits blocks in order of their lowest rank and stops when the count is full,
//! so its work depends on the budget and not on the size of the cloud.

mod clip;
mod framing;
mod frustum;
mod tally;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use glam::DVec3;

pub use self::clip::Clip;
pub use self::framing::first_view;
pub use self::frustum::Frustum;
use self::tally::Tally;
use crate::format::Layer;
use crate::lod::Lod;
use crate::space::Bounds;
use crate::tree::{Slice, Tree};

/// How often a box may be halved to find out how much of it is in view, and how far away.
const HALVINGS: u32 = 5;

/// A point fades in as its rank falls this far below the threshold.
pub const FADE: f64 = 0.2;

/// A slice is not worth fetching for less than this share of its points, if all of those are still fading in.
const WORTHWHILE: f64 = 0.12;

/// The same for the nodes of other formats: leaving out this much of a level thins a place by under a tenth.
const FADE_OF_NODES: f64 = 0.06;

/// The cLoD of a point as `−log2` of the spacing, in metres, of the layer's points up to it.
#[inline]
pub fn fineness(layer: &Layer, lod: Lod) -> f64 {
    lod.value(layer.top_level) - layer.spacing.log2()
}

/// A way of ranking points.
#[derive(Clone, Debug, PartialEq)]
pub struct View {
    /// Points outside it have no rank.
    pub frustum: Frustum,
    /// Nor have points that this does not keep.
    pub clip: Option<Arc<Clip>>,
    /// Takes or leaves each block as a whole, and counts all its points, in view or not, as an octree viewer does.
    pub whole_blocks: bool,
}

/// A block that a view reaches into, or a link to a page of the index that it needs.
#[derive(Clone, Debug, PartialEq)]
pub struct Visit {
    /// Which of the layers that were offered.
    pub layer: usize,
    /// Which node of that layer's tree.
    pub node: usize,
    /// The place of its parent among the visits, which is an earlier one.
    pub parent: Option<usize>,
    /// No point of the subtree has a lower rank.
    pub rank: f64,
    /// The lowest possible rank in each wanted slice. These are always the block's first slices.
    pub slices: Vec<f64>,
}

/// What a view wants.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Choice {
    /// Points of lower rank are drawn.
    pub threshold: f64,
    /// The nodes that may have such points.
    pub visits: Vec<Visit>,
}

/// A part of a box in view: the share of the box's points that it stands for, and `log2` of its distance.
struct Piece {
    share: f64,
    log_distance: f64,
}

impl View {
    /// The rank of a point, or `None` if it is out of view.
    ///
    /// ```
    /// # use clod_core::{format::Layer, lod::Lod, space::Bounds, view::{Frustum, View}};
    /// # use glam::DVec3;
    /// let layer = Layer::from_header("street".into(), 1, Bounds::around([[0.0; 3]]), 4.0, Vec::new());
    /// let frustum = Frustum::look_at(DVec3::ZERO, DVec3::Y, DVec3::ONE, 60.0, 1.5);
    /// let view = View { frustum, clip: None, whole_blocks: false };
    /// let rank = |north, level| view.rank(&layer, [0.0, north, 0.0], Lod::new(layer.top_level + level, 0));
    ///
    /// // Twice as far costs as much as one level finer.
    /// assert_eq!([rank(8.0, 0), rank(16.0, 0), rank(8.0, 1)], [Some(1.0), Some(2.0), Some(2.0)]);
    /// assert_eq!(rank(-8.0, 0), None);
    /// ```
    #[inline]
    pub fn rank(&self, layer: &Layer, position: [f64; 3], lod: Lod) -> Option<f64> {
        let offset = self.frustum.offset(position.into());
        let seen = self.frustum.contains(offset) && self.keeps(position);
        seen.then(|| fineness(layer, lod) + self.frustum.distance(offset).log2())
    }

    /// Whether the clip, if there is one, keeps a position.
    #[inline]
    pub fn keeps(&self, position: [f64; 3]) -> bool {
        self.clip.as_ref().is_none_or(|clip| clip.keeps(position))
    }

    /// No point in a box with a cLoD from `lod` up has a lower rank. `None` if all of them are out of view.
    pub fn least_rank(&self, layer: &Layer, bounds: &Bounds, lod: Lod) -> Option<f64> {
        let nearest = self.frustum.nearest(self.frustum.offsets(&self.clipped(bounds)?))?;
        Some(fineness(layer, lod) + nearest.log2())
    }

    /// Chooses about `budget` points from some layers, with a threshold of at most `ceiling`.
    /// Subtrees whose pages have not been attached count as empty.
    pub fn choose(&self, layers: &[(&Layer, &Tree)], budget: f64, ceiling: f64) -> Choice {
        let mut queue = BinaryHeap::new();
        let offer = |queue: &mut BinaryHeap<_>, layer: usize, node: usize, parent: Option<usize>| {
            let summary = &layers[layer].1[node].summary;
            if let Some(rank) = self.least_rank(layers[layer].0, &summary.bounds, summary.lods[0]) {
                queue.push(Reverse((Tally::step_of(rank), layer, node, parent)));
            }
        };
        (0..layers.len()).for_each(|layer| offer(&mut queue, layer, Tree::ROOT, None));

        let (mut tally, mut visits, mut subdivisions) = (Tally::new(budget, ceiling), Vec::new(), Vec::new());
        while let Some(Reverse((step, layer, node, parent))) = queue.pop() {
            if tally.fills_before(step) {
                break;
            }
            let (about, block) = (layers[layer].0, &layers[layer].1[node]);
            let mut pieces = Vec::with_capacity(1 << HALVINGS);
            let Some(nearest) = self.subdivide(about, &block.summary.bounds, &mut pieces) else { continue };
            let rank = fineness(about, block.summary.lods[0]) + nearest.log2();
            let count = |slice: &Slice| {
                let (span, points) = (span_of(about, slice), f64::from(slice.points));
                if self.whole_blocks {
                    tally.add([rank; 2], points);
                    return rank;
                }
                for piece in &pieces {
                    tally.add(span.map(|end| end + piece.log_distance), points * piece.share);
                }
                span[0] + nearest.log2()
            };
            let slices = block.slices().iter().map(count).collect();
            block.children().iter().for_each(|&child| offer(&mut queue, layer, child, Some(visits.len())));
            visits.push(Visit { layer, node, parent, rank, slices });
            subdivisions.push(pieces);
        }

        if self.whole_blocks {
            return whole_blocks_within(layers, visits, budget, ceiling);
        }
        let threshold = tally.threshold();
        for (visit, pieces) in visits.iter_mut().zip(subdivisions) {
            let (layer, tree) = layers[visit.layer];
            let is_wanted = |&(&rank, slice): &(&f64, &Slice)| {
                let passing = || {
                    let [low, high] = span_of(layer, slice);
                    let share = |piece: &Piece| (threshold - piece.log_distance - low) / (high - low + 1e-9);
                    pieces.iter().map(|piece| piece.share * share(piece).clamp(0.0, 1.0)).sum::<f64>()
                };
                // A whole node that is left out is a large part of the picture, and its border would show.
                let spared = if slice.node != 0 { FADE_OF_NODES } else { FADE };
                rank < threshold && (rank < threshold - spared || passing() > WORTHWHILE)
            };
            let wanted = visit.slices.iter().zip(tree[visit.node].slices()).take_while(is_wanted).count();
            visit.slices.truncate(wanted);
        }
        Choice { threshold, visits }
    }

    fn clipped(&self, bounds: &Bounds) -> Option<Bounds> {
        let Some(clip) = &self.clip else { return Some(*bounds).filter(|bounds| !bounds.is_empty()) };
        clip.narrow(*bounds).filter(|&part| clip.meets(part))
    }

    /// Cuts the visible part of a box into pieces, and returns its least distance.
    fn subdivide(&self, layer: &Layer, bounds: &Bounds, pieces: &mut Vec<Piece>) -> Option<f64> {
        let (whole, part) = (self.frustum.offsets(bounds), self.frustum.offsets(&self.clipped(bounds)?));
        let area = |[min, max]: [DVec3; 2]| (max - min + 1e-9).truncate().element_product();
        let framing = &layer.statistics.framing;
        let heights = [framing.min[2], framing.max[2]].map(|z| z.max(bounds.min[2]).min(bounds.max[2]));
        let bulk = self.frustum.offsets(framing).map(|corner| corner.z);
        self.halve(part, area(part) / area(whole), HALVINGS, &[bulk, heights], pieces)
    }

    /// `bulk` is the range of heights with most of the layer's points: a bird must not stretch the count.
    /// `heights` is the block's part of that, in world units.
    fn halve(
        &self,
        part: [DVec3; 2],
        share: f64,
        left: u32,
        ranges @ [bulk, heights]: &[[f64; 2]; 2],
        out: &mut Vec<Piece>,
    ) -> Option<f64> {
        let nearest = self.frustum.nearest(part)?;
        let [min, max] = part;
        let filled = bulk.map(|height| height.max(min.z).min(max.z));
        let filled = [min.with_z(filled[0]), max.with_z(filled[1])];
        let (seen, size) = (self.frustum.share(filled), filled[1] - filled[0]);
        if left == 0 || (seen == 1.0 && size.max_element() < 0.25 * nearest) {
            let kept = match &self.clip {
                Some(clip) => clip.share(self.frustum.bounds_of(part), *heights)?,
                None => 1.0,
            };
            let log_distance = (self.frustum.distance(filled[0].midpoint(filled[1])) as f32).log2().into();
            out.push(Piece { share: share * seen * kept, log_distance });
            return Some(nearest);
        }
        let (axis, mut lower, mut upper) = (size.max_position(), part, part);
        lower[1][axis] = filled[0][axis].midpoint(filled[1][axis]);
        upper[0][axis] = lower[1][axis];
        let halves = [lower, upper].map(|half| self.halve(half, share / 2.0, left - 1, ranges, out));
        halves.into_iter().flatten().reduce(f64::min)
    }
}

/// Keeps blocks, by rank, while all their points fit in the budget. Nothing thins a whole block afterwards,
/// so an estimate will not do. If none fits, one slice is better than no picture.
fn whole_blocks_within(
    layers: &[(&Layer, &Tree)],
    mut visits: Vec<Visit>,
    budget: f64,
    ceiling: f64,
) -> Choice {
    let mut order: Vec<_> = visits.iter_mut().filter(|visit| !visit.slices.is_empty()).collect();
    order.sort_by(|a, b| a.rank.total_cmp(&b.rank));
    let (mut room, mut threshold) = (budget, ceiling);
    for (place, visit) in order.into_iter().enumerate() {
        let slices = layers[visit.layer].1[visit.node].slices();
        room -= slices.iter().map(|slice| f64::from(slice.points)).sum::<f64>();
        if visit.rank >= threshold || room < 0.0 {
            visit.slices.truncate(usize::from(place == 0 && visit.rank < ceiling));
            threshold = threshold.min(visit.rank);
        }
    }
    Choice { threshold, visits }
}

/// The fineness between which the points of a slice lie. If it spans many levels, that is for a few stragglers.
fn span_of(layer: &Layer, slice: &Slice) -> [f64; 2] {
    let [low, high] = slice.lods.map(|lod| fineness(layer, lod));
    [low, high.min(low + 1.5)]
}
