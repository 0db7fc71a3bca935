//! Fits each point's shape to its own neighbours, of whatever level.
//!
//! A block's points tell little alone: a coarse point on a pole looks like one on sparse ground. So a job takes
//! a block with the points of those above it, and fits all that no finer block will.

mod groups;
mod job;
mod neighbours;
mod patch;
mod sparse;
#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::rc::Rc;

use clod_core::space::Bounds;
use clod_core::tree::Node;
use clod_core::view::{Choice, Visit, fineness};
use glam::DVec3;

use self::job::PlacedPage;
pub use self::job::{FitJob, Fits};
use crate::cloud::{Cloud, Resident};
use crate::scene::GROWING_SECONDS;
use crate::shape::{Basis, Shapes};
use crate::splats::PAGE_POINTS;

/// How far beyond a block points count as neighbours, in spacings of its coarsest points.
const MARGIN: f64 = 6.0;

/// A leaf's points are large on the screen if the view would take this many more levels than its first.
const LARGE_LEVELS: f64 = 2.0;

type PageOfShapes = (Rc<RefCell<Shapes>>, usize);

/// Where the shapes of a job go.
pub struct Destination {
    /// Those of the block's first slice.
    first: Rc<RefCell<Shapes>>,
    /// One for each page of the job.
    pages: Vec<PageOfShapes>,
}

impl Destination {
    pub fn receive(self, fits: &Fits) {
        for ((shapes, page), fitted) in self.pages.iter().zip(fits.shapes.chunks(PAGE_POINTS)) {
            shapes.borrow_mut().improve(*page, fitted);
        }
        if let Some(basis) = self.first.borrow_mut().basis.as_mut().filter(|_| fits.is_final) {
            basis.thinned = 0.0;
        }
    }
}

/// The blocks of a choice that need a job, by their place among its visits, with what the job would know.
fn due(cloud: &Cloud, choice: &Choice) -> Vec<(usize, Basis)> {
    // A block waits for all its wanted slices, and for those of the blocks above it.
    let mut blocks: Vec<Option<Basis>> = Vec::with_capacity(choice.visits.len());
    for visit in &choice.visits {
        let above = visit.parent.map_or(Some(0), |parent| Some(blocks[parent].as_ref()?.latest));
        let (count, latest) = residents(cloud, visit)
            .fold((0, 0), |(count, latest), it| (count + 1, it.splats.shapes.borrow().serial.max(latest)));
        if let Some(Some(parent)) = visit.parent.map(|parent| &mut blocks[parent]) {
            parent.children.extend((!visit.slices.is_empty()).then(|| node_of(cloud, visit).summary.cell));
        }
        let layer = &cloud.manifest.layers[visit.layer];
        let thinned =
            (visit.rank - choice.threshold - fineness(layer, node_of(cloud, visit).summary.lods[0])).exp2();
        let above = above.filter(|_| count >= visit.slices.len());
        blocks.push(above.map(|above| Basis { latest: above.max(latest), children: Vec::new(), thinned }));
    }
    let is_due = |(place, basis): &(usize, Basis)| {
        let visit = &choice.visits[*place];
        let first = residents(cloud, visit).next().filter(|_| !visit.slices.is_empty());
        first
            .is_some_and(|it| it.splats.shapes.borrow().basis.as_ref().is_none_or(|last| basis.adds_to(last)))
    };
    blocks.into_iter().enumerate().filter_map(|(place, basis)| Some((place, basis?))).filter(is_due).collect()
}

pub fn has_jobs(cloud: &Cloud, choice: &Choice) -> bool {
    !due(cloud, choice).is_empty()
}

/// The next job of a choice. The finest blocks come first, as they are the nearest. A block waits until its points
/// have grown in, or the coarser ones would shrink and leave holes. In motion, only large points are worth a job.
pub fn next_job(cloud: &Cloud, choice: &Choice, is_at_rest: bool, now: f64) -> Option<(FitJob, Destination)> {
    let is_worthwhile = |visit: &Visit| {
        is_at_rest
            || (visit.rank < choice.threshold - LARGE_LEVELS && node_of(cloud, visit).children().is_empty())
    };
    choice.visits.iter().find(|visit| is_worthwhile(visit))?;
    let visit = |(place, _): &(usize, Basis)| &choice.visits[*place];
    let grown = due(cloud, choice).into_iter().filter(|it| {
        let mut slices = residents(cloud, visit(it));
        is_worthwhile(visit(it)) && slices.all(|resident| now >= resident.arrived + GROWING_SECONDS)
    });
    let (place, basis) = grown.max_by_key(|it| node_of(cloud, visit(it)).summary.lods[0].level())?;
    let (job, pages) = job_for(cloud, choice, place, &basis);
    let first = residents(cloud, &choice.visits[place]).next()?.splats.shapes.clone();
    first.borrow_mut().basis = Some(basis);
    Some((job, Destination { first, pages }))
}

fn node_of<'a>(cloud: &'a Cloud, visit: &Visit) -> &'a Node {
    &cloud.trees[visit.layer][visit.node]
}

/// The first slices of a block, as far as they are decoded.
fn residents<'a>(cloud: &'a Cloud, visit: &'a Visit) -> impl Iterator<Item = &'a Resident> {
    node_of(cloud, visit).slices().iter().map_while(|slice| cloud.resident(visit.layer, slice))
}

fn job_for(cloud: &Cloud, choice: &Choice, place: usize, basis: &Basis) -> (FitJob, Vec<PageOfShapes>) {
    let visit = &choice.visits[place];
    let (node, layer) = (node_of(cloud, visit), &cloud.manifest.layers[visit.layer]);
    let (middle, scale) = (DVec3::from(node.summary.bounds.centre()), DVec3::from(cloud.manifest.units.0));
    let offset = |position: DVec3| (position - middle) * scale;
    // The step covers the rounding of a texel.
    let corners = |Bounds { min, max }: Bounds| {
        let [min, max] = [min, max].map(|corner| offset(corner.into()));
        let step = 1e-5 * (max - min).max_element() + 1e-6;
        [min - step, max + step].map(|corner| corner.as_vec3().to_array())
    };
    let spacing_at = |lod| (-fineness(layer, lod)).exp2();
    let margin = MARGIN * spacing_at(node.summary.lods[0]);
    let reach = DVec3::from(node.summary.bounds.size()) * scale / 2.0 + margin;

    let summaries = node.children().iter().map(|&child| &cloud.trees[visit.layer][child].summary);
    let (wanted, unwanted): (Vec<_>, Vec<_>) = summaries.partition(|it| basis.children.contains(&it.cell));
    let left_out = unwanted.iter().filter(|it| it.points > 0).map(|it| it.lods[0]);
    let next = node.slices().get(residents(cloud, visit).count()).map(|slice| slice.lods[0]);
    let spacing = next.or_else(|| left_out.min()).map_or(0.0, spacing_at).max(basis.thinned);
    let first_fine = (layer.spacing / (2.0 * spacing)).log2();

    let (mut pages, mut texels, mut destination) = (Vec::new(), Vec::new(), Vec::new());
    let above = std::iter::successors(Some(visit), |visit| Some(&choice.visits[visit.parent?]));
    for splats in above.flat_map(|visit| residents(cloud, visit)).map(|resident| &resident.splats) {
        let first_fine = ((first_fine - splats.clod.zero) / splats.clod.step).ceil() as u32;
        for page in 0..splats.pages.len() {
            let [low, high] = splats.corners_of(page).map(offset);
            if low.cmple(reach).all() && high.cmpge(-reach).all() {
                let (origin, step) = (offset(splats.origin).into(), (splats.step * scale).into());
                pages.push(PlacedPage {
                    origin,
                    step,
                    points: splats.points_of(page).len() as u32,
                    first_fine,
                });
                texels.push(&splats.texels[page * PAGE_POINTS..][..PAGE_POINTS]);
                destination.push((splats.shapes.clone(), page));
            }
        }
    }

    let job = FitJob {
        pages,
        texels: texels.concat(),
        block: corners(node.summary.bounds),
        margin: margin as f32,
        children: wanted.iter().map(|it| corners(it.bounds)).collect(),
        spacing: spacing as f32,
    };
    (job, destination)
}
