//! Finds the chosen slices that are ready, and how large their points must be to close the surface.
//!
//! A coarse point must be as small as the fine points among which it lies. So the density of what is there
//! is summed down the tree, and the highest is handed back up.

use clod_core::format::Layer;
use clod_core::space::{Bounds, Units};
use clod_core::view::Choice;

use super::Shown;
use crate::cloud::Cloud;
use crate::look::Look;
use crate::splats::Scale;

/// Where the data runs out, its gaps are this much wider than those of an even sample as dense.
const UNEVENNESS: f64 = 1.12;

/// A slice grows in over this many seconds.
pub const GROWING_SECONDS: f64 = 0.3;

pub fn gather(cloud: &Cloud, look: &Look, choice: &Choice, now: f64) -> Vec<Shown> {
    let mut has_child = vec![false; choice.visits.len()];
    choice.visits.iter().filter_map(|visit| visit.parent).for_each(|parent| has_child[parent] = true);
    let (mut shown, mut owners, mut densities) = (Vec::new(), Vec::new(), Vec::<f64>::new());
    for (place, visit) in choice.visits.iter().enumerate() {
        let (node, layer) = (&cloud.trees[visit.layer][visit.node], &cloud.manifest.layers[visit.layer]);
        let (mut points, mut complete) = (0.0, node.link().is_none() && !has_child[place] && !look.discrete);
        for slice in &node.slices()[..visit.slices.len()] {
            let Some(resident) = cloud.resident(visit.layer, slice) else {
                complete = false;
                continue;
            };
            let (splats, growth) =
                (&resident.splats, ((now - resident.arrived) / GROWING_SECONDS).clamp(0.0, 1.0));
            let filter =
                look.filter.as_ref().filter(|filter| splats.extras.filter.as_ref() == Some(&filter.column));
            points += f64::from(slice.points) * growth;
            owners.push(place);
            shown.push(Shown {
                layer: visit.layer,
                slice: resident.slice.clone(),
                splats: splats.clone(),
                fineness: Scale { zero: splats.clod.zero - layer.spacing.log2(), ..splats.clod },
                passing: filter.map_or([0, 65535], |it| {
                    splats.filter.map_or([1, 0], |scale| scale.codes_within(it.range))
                }),
                spacing: 0.0,
                growth,
            });
        }
        // Points that the rule leaves out leave no gaps: it sizes the others to match.
        if complete
            && points
                == node.slices()[..visit.slices.len()].iter().map(|it| f64::from(it.points)).sum::<f64>()
        {
            points = node.summary.points as f64;
        }
        let above = visit.parent.map_or(0.0, |parent| densities[parent]);
        densities.push(above + points / footprint(&node.summary.bounds, layer, cloud.manifest.units));
    }
    for (place, visit) in choice.visits.iter().enumerate().rev() {
        if let Some(parent) = visit.parent {
            densities[parent] = densities[parent].max(densities[place]);
        }
    }
    for (shown, place) in shown.iter_mut().zip(owners) {
        shown.spacing = UNEVENNESS / densities[place].max(1e-12).sqrt();
    }
    shown
}

/// The largest side of a box in square metres, leaving out heights where only strays are.
fn footprint(bounds: &Bounds, layer: &Layer, units: Units) -> f64 {
    let [x, y, z] = units.metres(bounds.size());
    let z = z.min(units.metres(layer.statistics.framing.size())[2]);
    (x * y).max(z * x.max(y)).max(1e-12)
}
