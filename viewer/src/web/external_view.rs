//! Draws an engine's cloud with someone else's camera, into their WebGL2 context, as `www/xr/` does.
//!
//! The points that the engine holds serve both, and nothing of the page's camera or picture is touched. Each
//! call but `stats` changes the context's state.

use clod_core::space::Bounds;
use clod_core::view::View;
use glam::{DVec3, Vec3Swizzles};
use tsify::Ts;
use wasm_bindgen::prelude::*;
use web_sys::{WebGl2RenderingContext, WebGlFramebuffer};

use super::values::{ModelBase, PictureStats, from_js, to_js};
use super::{Engine, Status, TURN_SECONDS, clock};
use crate::external_camera::ExternalCamera;
use crate::failure::Failure;
use crate::render::{Renderer, Uniforms, WebGl};
use crate::scene::{Scene, ViewQuery};
use crate::viewer::Viewer;

#[wasm_bindgen]
pub struct ExternalView {
    renderer: Renderer<WebGl>,
    camera: ExternalCamera,
    /// One for each placement of the camera.
    scenes: Vec<Scene>,
    budget: f64,
}

/// The part of a box that the clip leaves, if any.
fn clipped(viewer: &Viewer, bounds: Bounds) -> Option<Bounds> {
    viewer.look.clip.as_ref().map_or(Some(bounds), |clip| clip.narrow(bounds))
}

#[wasm_bindgen]
impl Engine {
    #[wasm_bindgen(js_name = modelBase)]
    pub fn model_base(&self) -> Result<Ts<ModelBase>, JsValue> {
        let viewer = &self.viewer;
        let boxes = [viewer.cloud.manifest.frame(), viewer.cloud.manifest.bounds()];
        let bounds = boxes.into_iter().find_map(|it| clipped(viewer, it)).unwrap_or(boxes[0]);
        let anchor = DVec3::from(bounds.centre()).xy().extend(bounds.min[2]);
        let side = (DVec3::from(bounds.size()) * viewer.navigator.lens.scale).max_element();
        to_js(&ModelBase { anchor: anchor.into(), side: side.max(1e-3) })
    }
}

#[wasm_bindgen]
impl ExternalView {
    #[wasm_bindgen(constructor)]
    pub fn new(gl: WebGl2RenderingContext) -> Result<Self, JsValue> {
        let renderer = Renderer::new(WebGl::adopt(gl).map_err(Failure::NoGpu)?);
        Ok(Self { renderer, camera: ExternalCamera::default(), scenes: Vec::new(), budget: 0.0 })
    }

    /// Chooses, fetches and decodes for a camera. Returns a sum of [`Status`] flags.
    pub fn update(
        &mut self,
        engine: &mut Engine,
        camera: Ts<ExternalCamera>,
        affordable: f64,
    ) -> Result<u32, JsValue> {
        let (mut camera, now) = (from_js(camera)?, clock());
        let (look, scale) = (engine.viewer.look.clone(), engine.viewer.navigator.lens.scale);
        let lens = camera.eyes.first().ok_or_else(|| JsError::new("there is no eye"))?.lens(scale);
        let bounds = clipped(&engine.viewer, engine.viewer.cloud.manifest.bounds());

        let mut views = Vec::new();
        for placement in std::mem::take(&mut camera.placements) {
            let frustum = camera.frustum(&placement, scale);
            if bounds.is_some_and(|bounds| frustum.nearest(frustum.offsets(&bounds)).is_some()) {
                views.push(View { frustum, clip: look.clip.clone(), whole_blocks: look.discrete });
                camera.placements.push(placement);
            }
        }
        self.budget = if look.adaptive { look.budget.min(affordable) } else { look.budget };
        let (budget, angle) = (self.budget / views.len() as f64, look.spacing * lens.pixel());
        let queries: Vec<_> = views.into_iter().map(|view| ViewQuery { view, budget, angle }).collect();
        engine.viewer.is_opening = false;
        engine.viewer.retry(now);
        engine.plan_for(&queries, now);

        let viewer = &engine.viewer;
        let scene = |(query, choice): &(ViewQuery, _)| {
            Scene::new(&viewer.cloud, &look, (query.view.frustum, lens), (&query.view, choice), now)
        };
        (self.scenes, self.camera) = (viewer.choices.iter().map(scene).collect(), camera);
        let is_settled = viewer.is_loaded() && !self.scenes.iter().any(Scene::is_growing);

        engine.decode(clock() + TURN_SECONDS, |splats| self.renderer.upload(splats));
        engine.fit(queries.len(), false);
        Ok(if is_settled { Status::Settled as u32 } else { 0 })
    }

    /// Adds what an eye sees to a framebuffer, testing and writing its depth if it has any.
    pub fn draw(
        &mut self,
        eye: usize,
        #[wasm_bindgen(unchecked_param_type = "WebGLFramebuffer | null")] framebuffer: Option<
            WebGlFramebuffer,
        >,
    ) {
        let camera = &self.camera;
        let Some(eye) = camera.eyes.get(eye).filter(|_| !self.scenes.is_empty()) else { return };
        let parts = self.scenes.iter().zip(&camera.placements).map(|(scene, placement)| {
            let uniforms = Uniforms::new(scene, eye.viewport()[1], 0.0);
            (scene, uniforms.through(eye, camera.clip_from_offset(placement, eye)))
        });
        self.renderer.gpu.framebuffer = framebuffer;
        self.renderer.draw_with_depth(&parts.collect::<Vec<_>>(), eye.viewport()[0]);
    }

    pub fn stats(&self) -> Result<Ts<PictureStats>, JsValue> {
        let points_drawn = self.scenes.iter().map(|scene| scene.points().count()).sum();
        to_js(&PictureStats { renderer: Some("webgl"), points_drawn, point_budget: self.budget.round() })
    }
}
