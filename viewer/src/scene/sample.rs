//! Samples the points that a look shows, all over the site, to fit its colour range to them.
//!
//! The sample is a second view, from straight above and with a fixed budget. The points on screen would need
//! no fetching, but their range would change with each move of the camera and each size of the window.

use std::rc::Rc;

use clod_core::format::Manifest;
use clod_core::view::{Choice, Frustum, View};
use glam::{DVec3, Vec3Swizzles};

use super::spread::Spread;
use super::{Scene, ViewQuery};
use crate::camera::{Camera, Lens};
use crate::cloud::Cloud;
use crate::look::Look;

/// The points to look at. The next budget is tried where fewer than `ENOUGH` of them are shown.
const BUDGETS: [f64; 2] = [60_000.0, 500_000.0];
const ENOUGH: usize = 200;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Sample {
    #[default]
    Unwanted,
    /// With the index of its budget.
    Loading(usize),
    Ready(Spread),
}

impl Sample {
    pub fn query(self, manifest: &Manifest, look: &Look) -> Option<ViewQuery> {
        let Self::Loading(attempt) = self else { return None };
        let (frustum, _) = top_view(manifest);
        let view = View { frustum, clip: look.clip.clone(), whole_blocks: false };
        // The budget alone decides, down to points that lie this share of the site's size apart.
        Some(ViewQuery { view, budget: BUDGETS[attempt], angle: 1e-7 })
    }

    /// Goes on, if all the points of its choice are here.
    pub fn advance(&mut self, cloud: &Cloud, look: &Look, choices: &[(ViewQuery, Choice)]) {
        let (Self::Loading(attempt), Some(wanted)) = (*self, self.query(&cloud.manifest, look)) else {
            return;
        };
        let choice =
            choices.iter().find(|(query, choice)| *query == wanted && is_loaded(choice, cloud, look));
        let Some((query, choice)) = choice else { return };
        let look = Rc::new(Look { discrete: false, ..look.clone() });
        let scene = Scene::new(cloud, &look, top_view(&cloud.manifest), (&query.view, choice), f64::INFINITY);
        let spread = scene.spread();
        let is_scant = spread.points < ENOUGH && attempt + 1 < BUDGETS.len();
        *self = if is_scant { Self::Loading(attempt + 1) } else { Self::Ready(spread) };
    }
}

/// Sees the whole site, without exaggeration.
fn top_view(manifest: &Manifest) -> (Frustum, Lens) {
    let (bounds, scale) = (manifest.bounds(), DVec3::from(manifest.units.0));
    let side = (DVec3::from(bounds.size()) * scale).xy().max_element().max(1e-3);
    let target = DVec3::from(bounds.centre());
    let lens = Lens { scale, orthographic: true, ..Lens::default() };
    (Camera::new(target + DVec3::Z * side / scale, target).frustum(&lens), lens)
}

/// Whether a choice is final, and all its slices have the columns that the look needs.
fn is_loaded(choice: &Choice, cloud: &Cloud, look: &Look) -> bool {
    choice.visits.iter().all(|visit| {
        let node = &cloud.trees[visit.layer][visit.node];
        let is_open = node.link().is_none() || (visit.parent.is_some() && visit.rank >= choice.threshold);
        let mut slices = node.slices()[..visit.slices.len()].iter();
        is_open
            && slices.all(|it| cloud.resident(visit.layer, it).is_some_and(|it| it.splats.extras.suits(look)))
    })
}
