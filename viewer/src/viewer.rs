//! Ties camera, cloud and look together, and knows when a new picture is due.
//!
//! Nothing here waits or touches the browser. Whoever drives it passes the time, in seconds, carries out the
//! loader's actions, and draws the scenes.

use std::rc::Rc;
use std::sync::Arc;

use clod_core::dataset::Dataset;
use clod_core::space::Bounds;
use clod_core::tree::Slice;
use clod_core::view::{Choice, Frustum, View, Visit};
use glam::{DVec2, DVec3, Vec3Swizzles};

use crate::camera::{Camera, Lens};
use crate::cloud::Cloud;
use crate::failure::Failure;
use crate::fitting::{Destination, Fits};
use crate::guest::Viewpoint;
use crate::loader::{Loader, RequestId};
use crate::look::Look;
use crate::navigation::Navigator;
use crate::pacing::Pace;
use crate::scene::{Sample, Scene, ViewQuery};
use crate::splats::{Decoded, Splats};

/// Points for each pixel of an overview. Every visitor with a minimap fetches them.
const OVERVIEW_DENSITY: f64 = 0.5;

/// About the top level, which comes with the first picture anyway. A part of it would leave holes.
const FEWEST_IN_OVERVIEW: f64 = 20_000.0;

/// In motion, plans are made this often. That spares most frames the work, and lets more requests merge.
const SCHEDULE_SECONDS: f64 = 0.08;

pub struct Viewer {
    pub cloud: Cloud,
    pub navigator: Navigator,
    /// That of a map or a scene in which the cloud is a guest. It counts instead of the navigator's.
    pub guest: Option<Viewpoint>,
    pub pace: Pace,
    pub look: Rc<Look>,
    /// The camera that chooses the points, while that is not the one that looks at them.
    pub frozen: Option<(Camera, Lens)>,
    /// A second picture that is being loaded.
    pub overview: Option<(Camera, Lens)>,
    /// Of the points that the look shows, for its colour range.
    pub sample: Sample,
    /// The last picture.
    pub scene: Option<Scene>,
    scene_camera: Camera,
    pub reduced_motion: bool,
    /// Until the first picture, nothing is fetched that would compete with it.
    pub is_opening: bool,
    /// The last picture is of an earlier build, and stays until the new one is whole or the camera moves.
    is_replaced: bool,
    /// The picture's own choice, the overview's and the sample's, or those of an external camera.
    pub choices: Vec<(ViewQuery, Choice)>,
    needs_schedule: bool,
    last_schedule: f64,
    /// Whether the picture would gain from being drawn again.
    has_changes: bool,
    /// Whether it was drawn in motion, without an exact count.
    is_untrimmed: bool,
    last_camera: (Camera, Option<Viewpoint>),
}

impl Viewer {
    pub fn new(dataset: Arc<dyn Dataset>) -> Self {
        let camera = Camera::new(DVec3::Z, DVec3::ZERO);
        Self {
            navigator: Navigator::new(
                camera,
                Lens { scale: dataset.manifest().units.0.into(), ..Lens::default() },
            ),
            cloud: Cloud::new(dataset, Loader::default()),
            guest: None,
            pace: Pace::default(),
            look: Rc::default(),
            frozen: None,
            overview: None,
            sample: Sample::Unwanted,
            scene: None,
            scene_camera: camera,
            reduced_motion: false,
            is_opening: true,
            is_replaced: false,
            choices: Vec::new(),
            needs_schedule: true,
            last_schedule: f64::NEG_INFINITY,
            has_changes: true,
            is_untrimmed: false,
            last_camera: (camera, None),
        }
    }

    /// Goes over to a new build of the site. What the two share need not be fetched again.
    pub fn replace(&mut self, dataset: Arc<dyn Dataset>) {
        self.cloud = Cloud::new(dataset, std::mem::take(&mut self.cloud.loader));
        self.cloud.loader.expire_failures(f64::INFINITY);
        self.is_replaced = true;
        self.choices.clear();
    }

    pub fn set_look(&mut self, look: Look) {
        let scale = DVec3::from(self.cloud.manifest.units.0) * DVec3::new(1.0, 1.0, look.exaggeration);
        self.navigator.lens.scale = scale;
        self.navigator.farthest =
            100.0 * (DVec3::from(self.cloud.manifest.bounds().size()) * scale).length().max(1.0);
        self.look = Rc::new(look);
        self.choices.clear();
    }

    pub fn home(&self) -> Camera {
        Camera::framing(&self.cloud.manifest.outline(), &self.navigator.lens)
    }

    /// Starts to load the whole frame from above, `size` pixels along its longer side, and returns its box.
    pub fn start_overview(&mut self, size: f64) -> Bounds {
        let (frame, scale) = (self.cloud.manifest.frame(), self.navigator.lens.scale);
        let extent = (DVec3::from(frame.size()) * scale).xy().max(DVec2::splat(1e-3));
        let pixel = extent.max_element() / size;
        let lens =
            Lens { scale, size: (extent / pixel - 1e-6).ceil(), orthographic: true, ..Lens::default() };
        let target = DVec3::from(frame.centre());
        self.overview = Some((Camera::new(target + DVec3::Z * pixel / lens.pixel() / scale, target), lens));
        let half = (lens.size * pixel / 2.0 / scale.xy()).extend(frame.size()[2] / 2.0);
        Bounds { min: (target - half).into(), max: (target + half).into() }
    }

    pub fn receive(&mut self, id: RequestId, outcome: &Result<Vec<u8>, Failure>, now: f64) {
        if self.cloud.receive(id, outcome, now) {
            self.choices.clear();
        }
        self.needs_schedule = true;
    }

    /// Gives what failed a while ago another chance.
    pub fn retry(&mut self, now: f64) {
        self.cloud.loader.expire_failures(now);
        self.needs_schedule = true;
    }

    /// Makes a move of the visitor's, within the limits of the map.
    pub fn steer(&mut self, act: impl FnOnce(&mut Navigator)) {
        let before = self.navigator.camera;
        act(&mut self.navigator);
        let Some(scene) = self.scene.as_ref().filter(|_| self.navigator.camera != before) else { return };
        let bounds = self.cloud.manifest.bounds();
        self.navigator.stay_near(before, bounds);
        // High above the cloud there is no need to look at its points.
        let is_high = self.navigator.camera.position.z > bounds.max[2] + bounds.size()[2];
        self.navigator.stay_above(before, |position| if is_high { None } else { scene.ground_at(position) });
    }

    /// Moves the camera on by some seconds, and says whether it has changed since the last time.
    pub fn advance(&mut self, seconds: f64, now: f64) -> bool {
        if let Some(scene) = self.scene.as_ref().filter(|_| self.scene_camera == self.navigator.camera) {
            self.navigator.refocus(|pixel| scene.surface_at(pixel));
        }
        self.steer(|navigator| navigator.advance(seconds));
        let camera = (self.navigator.camera, self.guest);
        let moved = std::mem::replace(&mut self.last_camera, camera) != camera;
        if moved {
            self.pace.moved(now);
            self.retry(now);
        }
        moved
    }

    fn viewpoint(&self) -> (Frustum, Lens) {
        let Navigator { camera, lens, .. } = self.navigator;
        self.guest.map_or_else(|| (camera.frustum(&lens), lens), |guest| (guest.frustum, guest.lens))
    }

    /// The most points in a picture.
    pub fn budget(&self) -> f64 {
        self.look.budget * self.guest.map_or(1.0, |guest| guest.share)
    }

    /// What the page wants to see.
    pub fn queries(&self, now: f64) -> Vec<ViewQuery> {
        let look = &self.look;
        let scale = self.navigator.lens.scale;
        let seen_by = |(camera, lens): (Camera, Lens)| (camera.frustum(&Lens { scale, ..lens }), lens);
        let query = |(frustum, lens): (Frustum, Lens), whole_blocks, budget, spacing: f64| ViewQuery {
            view: View { frustum, clip: look.clip.clone(), whole_blocks },
            budget,
            angle: spacing * lens.pixel(),
        };
        let budget = if look.adaptive { self.pace.needed(self.budget(), now) } else { self.budget() };
        let chooser = self.frozen.map_or_else(|| self.viewpoint(), seen_by);
        let own = query(chooser, look.discrete, budget, look.spacing);
        let points = |lens: Lens| (OVERVIEW_DENSITY * lens.size.element_product()).max(FEWEST_IN_OVERVIEW);
        let overview = self.overview.map(|it| query(seen_by(it), false, points(it.1), 1.0));
        std::iter::once(own).chain(overview).chain(self.sample.query(&self.cloud.manifest, look)).collect()
    }

    /// Brings the choices up to date and, unless that can wait, the plans for fetching and decoding.
    /// Says whether it has made plans.
    pub fn plan(&mut self, queries: &[ViewQuery], now: f64) -> bool {
        let mut stale = self.cloud.prune() || !queries.iter().eq(self.choices.iter().map(|(query, _)| query));
        if !stale && !self.needs_schedule {
            self.advance_sample(now);
            return false;
        }
        while stale
            || self.choices.iter().filter(|(_, choice)| self.cloud.attach_pages(choice, now)).count() > 0
        {
            let choose = |query: &ViewQuery| {
                (query.clone(), self.cloud.choose(&query.view, &self.look, query.budget, query.angle))
            };
            (self.choices, self.has_changes, stale) = (queries.iter().map(choose).collect(), true, false);
        }
        if self.pace.is_time_sliced(now) && now < self.last_schedule + SCHEDULE_SECONDS {
            self.needs_schedule = true;
            return false;
        }
        let choices: Vec<_> = self.choices.iter().map(|(_, choice)| choice).collect();
        self.cloud.schedule(&choices, &self.look, self.is_opening);
        (self.needs_schedule, self.last_schedule) = (false, now);
        self.advance_sample(now);
        true
    }

    fn advance_sample(&mut self, now: f64) {
        // It takes a few milliseconds, which a frame in motion cannot spare.
        if !self.pace.is_moving(now) {
            let before = self.sample;
            self.sample.advance(&self.cloud, &self.look, &self.choices);
            self.has_changes |= self.sample != before;
            self.needs_schedule |= self.sample != before;
        }
    }

    /// Takes a slice of a layer that has been decoded.
    pub fn add(
        &mut self,
        slice: (usize, Slice),
        outcome: Result<Decoded, Failure>,
        now: f64,
    ) -> Option<Rc<Splats>> {
        let at_once = self.is_opening || self.is_replaced || self.reduced_motion || self.pace.is_slow();
        (self.needs_schedule, self.has_changes) = (true, true);
        self.cloud.add(slice, outcome, if at_once { f64::NEG_INFINITY } else { now }, now)
    }

    /// Gives points the shapes that a job has fitted.
    pub fn reshape(&mut self, destination: Destination, fits: &Fits) {
        destination.receive(fits);
        self.has_changes = true;
    }

    pub fn is_loaded(&self) -> bool {
        let progress = &self.cloud.progress;
        // The colours are not final until the element has taken the sample.
        let is_final = !matches!(self.sample, Sample::Ready(_));
        is_final && !self.needs_schedule && !progress.exploring && progress.loaded == progress.total
    }

    /// Whether the last picture shows another view or look than the present one.
    pub fn is_outdated(&self) -> bool {
        self.scene.as_ref().is_none_or(|scene| {
            (scene.frustum, scene.lens) != self.viewpoint()
                || !Rc::ptr_eq(&scene.look, &self.look)
                || self.choices.first().is_none_or(|(query, _)| query.view != scene.chooser)
        })
    }

    /// Whether a new picture would differ from the last.
    pub fn wants_picture(&self, now: f64) -> bool {
        let Some(scene) = &self.scene else {
            let opened = |(_, choice): &(ViewQuery, Choice)| {
                choice
                    .visits
                    .iter()
                    .all(|it| it.parent.is_some() || self.cloud.trees[it.layer][it.node].link().is_none())
            };
            let is_awaited = self.cloud.has_jobs() || self.cloud.progress.lacks_columns;
            return !is_awaited && self.choices.first().is_some_and(opened);
        };
        let is_awaited = !self.is_loaded() && self.cloud.progress.failure.is_none();
        if self.is_replaced && is_awaited && (scene.frustum, scene.lens) == self.viewpoint() {
            return false;
        }
        let easing = self.look.adaptive && !self.pace.is_eased(self.budget(), now);
        let refining = self.is_untrimmed && !self.pace.is_moving(now);
        self.has_changes || easing || refining || scene.is_growing() || self.is_outdated()
    }

    /// Makes the next picture the last one. It must follow [`plan`](Self::plan).
    pub fn picture(&mut self, now: f64) -> &Scene {
        let eased = self.pace.draw(self.budget(), now);
        let budget = if self.look.adaptive { eased } else { self.budget() };
        let (query, choice) = &self.choices[0];
        self.needs_schedule |= std::mem::take(&mut self.is_opening);
        (self.has_changes, self.is_replaced) = (false, false);
        self.scene_camera = self.navigator.camera;
        let mut scene = Scene::new(&self.cloud, &self.look, self.viewpoint(), (&query.view, choice), now);
        scene.bend = self.guest.and_then(|guest| guest.bend);
        // In motion there is no time for it, and no one could tell.
        self.is_untrimmed = self.pace.is_moving(now);
        if !self.is_untrimmed && !self.look.discrete {
            scene.trim(budget);
        }
        self.scene.insert(scene)
    }

    pub fn overview_picture(&self) -> Option<Scene> {
        let ((camera, lens), (query, choice)) = (self.overview?, self.choices.get(1)?);
        let look =
            Rc::new(Look { discrete: false, point_size: 1.0, close_gaps: true, ..Look::clone(&self.look) });
        Some(Scene::new(
            &self.cloud,
            &look,
            (camera.frustum(&lens), lens),
            (&query.view, choice),
            f64::INFINITY,
        ))
    }

    /// The blocks that the picture draws from: each one's layer, level and box.
    pub fn blocks(&self) -> impl Iterator<Item = (usize, u8, Bounds)> {
        let visits = self.choices.iter().take(1).flat_map(|(_, choice)| &choice.visits);
        let is_drawn = |visit: &&Visit| {
            let first = self.cloud.trees[visit.layer][visit.node].slices()[..visit.slices.len()].first();
            first.is_some_and(|slice| self.cloud.resident(visit.layer, slice).is_some())
        };
        visits.filter(is_drawn).map(|visit| {
            let summary = &self.cloud.trees[visit.layer][visit.node].summary;
            let top_level = self.cloud.manifest.layers[visit.layer].top_level;
            (visit.layer, summary.cell.level.saturating_sub(top_level), summary.bounds)
        })
    }
}
