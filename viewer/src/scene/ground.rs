//! How high the ground is, as far as the points of a picture tell, to keep the camera above it and to lay
//! maps on it.

use clod_core::space::Bounds;
use glam::{DVec2, DVec3, Vec3Swizzles};

use super::{Scene, Shown};
use crate::navigation::Ground;
use crate::splats::Texel;

/// Ground and water.
const GROUND_CLASSES: [u8; 2] = [2, 9];

const NOISE_CLASSES: [u8; 2] = [7, 18];

/// The ground is the lowest of this many nearest points: a few where they are classified as ground, and
/// otherwise enough to see past foliage and ceilings.
const NEIGHBOURS: [usize; 2] = [4, 32];

impl Scene {
    /// Out of about so many points of the picture's slices, those that may be ground, whatever the look hides.
    pub fn ground_sample(&self, count: usize, is_classified: bool) -> impl Iterator<Item = DVec3> {
        let stride = (self.shown.iter().map(|shown| shown.splats.len()).sum::<usize>() / count) | 1;
        self.shown.iter().flat_map(move |Shown { splats, .. }| {
            let may_be_ground = move |texel: &&Texel| match is_classified {
                _ if texel.is_withheld() => false,
                true => GROUND_CLASSES.contains(&texel.class()),
                false => !NOISE_CLASSES.contains(&texel.class()),
            };
            let texels = splats.texels[..splats.len()].iter().step_by(stride);
            texels.filter(may_be_ground).map(|texel| splats.position(texel.steps()))
        })
    }

    /// x, y and z of the points of the picture's slices that lie in a box, in view or not, without noise.
    pub fn points_within(&self, bounds: Bounds) -> Vec<f64> {
        let mut found = Vec::new();
        for Shown { splats, .. } in
            self.shown.iter().filter(|it| !it.splats.bounds().intersection(bounds).is_empty())
        {
            for page in 0..splats.pages.len() {
                let [min, max] = splats.corners_of(page).map(Into::into);
                if bounds.intersection(Bounds { min, max }).is_empty() {
                    continue;
                }
                for texel in &splats.texels[splats.points_of(page)] {
                    let position = splats.position(texel.steps()).into();
                    if bounds.contains(position) && !NOISE_CLASSES.contains(&texel.class()) {
                        found.extend_from_slice(&position);
                    }
                }
            }
        }
        found
    }

    /// The ground below or above a position, or beside it where that is outside the cloud.
    pub fn ground_at(&self, position: DVec3) -> Option<Ground> {
        let (place, scale) = (position.xy(), self.lens.scale.xy());
        let apart = |[min, max]: [DVec3; 2]| {
            ((min.xy() - place).max(place - max.xy()).max(DVec2::ZERO) * scale).length()
        };
        // Slices are whole, so they also have the points under the camera, which are out of view.
        let pages = nearest(&self.shown, |shown| {
            let bounds = shown.splats.bounds();
            apart([bounds.min.into(), bounds.max.into()])
        });
        let pages = pages.into_iter().flat_map(|it| (0..it.splats.pages.len()).map(move |page| (it, page)));
        let (mut classified, mut others) = (Vec::new(), Vec::new());
        for (shown, page) in nearest(pages, |(shown, page)| apart(shown.splats.corners_of(page))) {
            for texel in &shown.splats.texels[shown.splats.points_of(page)] {
                let point = shown.splats.position(texel.steps());
                if self.passes(shown, *texel, point) {
                    let list =
                        if GROUND_CLASSES.contains(&texel.class()) { &mut classified } else { &mut others };
                    list.push((((point.xy() - place) * scale).length_squared(), point.z));
                }
            }
        }
        let is_classified = !classified.is_empty();
        let (points, most) =
            if is_classified { (classified, NEIGHBOURS[0]) } else { (others, NEIGHBOURS[1]) };
        lowest(points, most).map(|(height, radius)| Ground { height, radius, is_classified })
    }
}

/// The items that share the least distance.
fn nearest<T: Copy>(items: impl IntoIterator<Item = T>, distance: impl Fn(T) -> f64) -> Vec<T> {
    let (mut least, mut found) = (f64::INFINITY, Vec::new());
    for item in items {
        let distance = distance(item);
        if distance < least {
            least = distance;
            found.clear();
        }
        found.extend((distance == least).then_some(item));
    }
    found
}

/// Of the nearest few of some squared distances and heights: the lowest height, and the greatest distance.
fn lowest(mut points: Vec<(f64, f64)>, most: usize) -> Option<(f64, f64)> {
    let last = points.len().min(most).checked_sub(1)?;
    let (nearer, &mut (square, z), _) = points.select_nth_unstable_by(last, |a, b| a.0.total_cmp(&b.0));
    Some((nearer.iter().fold(z, |lowest, point| lowest.min(point.1)), square.sqrt()))
}
