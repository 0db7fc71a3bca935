//! Draws an engine's cloud for WebXR, one eye at a time, on a canvas that is not the page's.
//!
//! The points that the engine holds serve both, and nothing of the page's camera or picture is touched.

use clod_core::space::Bounds;
use clod_core::view::View;
use glam::{DVec3, Vec3Swizzles};
use serde_json::json;
use wasm_bindgen::prelude::*;

use super::{Engine, Status, TURN_SECONDS, clock, to_js};
use crate::external_camera::Sight;
use crate::render::Uniforms;
use crate::render::screen::Screen;
use crate::scene::Scene;
use crate::viewer::{ViewQuery, Viewer};

#[wasm_bindgen]
pub struct Room {
    screen: Screen,
    sight: Sight,
    /// One for each model of the sight.
    scenes: Vec<Scene>,
    budget: f64,
}

/// The part of a box that the clip box leaves, if any.
fn clipped(viewer: &Viewer, bounds: Bounds) -> Option<Bounds> {
    let clip = viewer.look.clip.unwrap_or(bounds);
    let min = DVec3::from(bounds.min).max(clip.min.into()).into();
    let max = DVec3::from(bounds.max).min(clip.max.into()).into();
    Some(Bounds { min, max }).filter(|bounds| !bounds.is_empty())
}

#[wasm_bindgen]
impl Room {
    #[wasm_bindgen(constructor)]
    pub fn new(screen: Screen) -> Self {
        Self { screen, sight: Sight::default(), scenes: Vec::new(), budget: 0.0 }
    }

    /// What a model stands on: the world position under its middle, and its longest side in shown metres.
    pub fn base(engine: &Engine) -> JsValue {
        let viewer = &engine.viewer;
        let boxes = [viewer.cloud.manifest.frame(), viewer.cloud.manifest.bounds()];
        let bounds = boxes.into_iter().find_map(|it| clipped(viewer, it)).unwrap_or(boxes[0]);
        let anchor = DVec3::from(bounds.centre()).xy().extend(bounds.min[2]);
        let side = (DVec3::from(bounds.size()) * viewer.navigator.lens.scale).max_element();
        to_js(&json!({ "anchor": anchor.to_array(), "side": side.max(1e-3) }))
    }

    /// Chooses, fetches and decodes for the JSON of a [`Sight`]. Returns a sum of [`Status`] flags.
    pub fn choose(&mut self, engine: &mut Engine, sight: &str, affordable: f64) -> Result<u32, JsError> {
        let (mut sight, now): (Sight, _) = (serde_json::from_str(sight)?, clock());
        let (look, scale) = (engine.viewer.look.clone(), engine.viewer.navigator.lens.scale);
        let lens = sight.eyes.first().ok_or_else(|| JsError::new("there is no eye"))?.lens(scale);
        let bounds = clipped(&engine.viewer, engine.viewer.cloud.manifest.bounds());

        let mut views = Vec::new();
        for model in std::mem::take(&mut sight.models) {
            let frustum = sight.frustum(&model, scale);
            if bounds.is_some_and(|bounds| frustum.nearest(frustum.offsets(&bounds)).is_some()) {
                views.push(View { frustum, clip: look.clip, whole_blocks: look.discrete });
                sight.models.push(model);
            }
        }
        self.budget = if look.adaptive { look.budget.min(affordable) } else { look.budget };
        let (budget, angle) = (self.budget / views.len() as f64, look.spacing * lens.pixel());
        let queries: Vec<_> = views.into_iter().map(|view| ViewQuery { view, budget, angle }).collect();
        engine.viewer.retry(now);
        engine.plan_for(&queries, now);

        let viewer = &mut engine.viewer;
        let scene = |(query, choice): &(ViewQuery, _)| Scene {
            frustum: query.view.frustum,
            ..Scene::new(&viewer.cloud, &look, (viewer.navigator.camera, lens), (&query.view, choice), now)
        };
        (self.scenes, self.sight) = (viewer.choices.iter().map(scene).collect(), sight);
        let is_settled = viewer.is_loaded() && !self.scenes.iter().any(Scene::is_growing);

        engine.decode(Some(&mut self.screen), clock() + TURN_SECONDS);
        Ok(if is_settled { Status::Settled as u32 } else { 0 })
    }

    /// Draws what an eye sees on a clear background. Returns false if that is nothing.
    pub fn draw(&mut self, eye: usize) -> bool {
        let sight = &self.sight;
        let Some(eye) = sight.eyes.get(eye).filter(|_| !self.scenes.is_empty()) else { return false };
        let parts = self.scenes.iter().zip(&sight.models).map(|(scene, model)| {
            let uniforms = Uniforms::new(scene, eye.size(), 0.0);
            (scene, uniforms.in_room(sight.clip_from_offset(model, eye), model.scale))
        });
        self.screen.show_together(&parts.collect::<Vec<_>>(), eye.size());
        true
    }

    /// The members of the engine's statistics that differ here.
    pub fn stats(&self) -> JsValue {
        let drawn: usize = self.scenes.iter().map(|scene| scene.points().count()).sum();
        to_js(
            &json!({ "renderer": self.screen.name, "pointsDrawn": drawn, "pointBudget": self.budget.round() }),
        )
    }
}
