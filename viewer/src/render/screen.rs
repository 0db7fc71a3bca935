//! Where pictures go, and how far the one that is there has been refined.
//!
//! That is a canvas of the viewer's own, or someone else's context. There, nothing may be drawn until its owner
//! asks, so the screen only notes what is due, and catches up in [`Screen::add_to`].

use glam::UVec2;
use wasm_bindgen::prelude::*;
use web_sys::{HtmlCanvasElement, WebGl2RenderingContext};

use super::gpu::Display;
use super::ground::Ground;
use super::renderer::Renderer;
use super::uniforms::{REFINING_FRAMES, Uniforms};
use super::webgl::WebGl;
use super::webgpu::WebGpu;
use crate::failure::Failure;
use crate::guest::SharedTarget;
use crate::scene::Scene;

/// Chromium shrinks a WebGL canvas with more pixels than this.
const MOST_PIXELS: f64 = 5760.0 * 5760.0;

/// A canvas or a context that is ready to be drawn in.
#[wasm_bindgen]
pub struct Screen {
    pub(crate) renderer: Box<Renderer<dyn Display>>,
    pub(crate) name: &'static str,
    lost: JsValue,
    /// The frames in the mean of the last scene, and their size.
    refined: (u32, UVec2),
    /// Whether the renderer still holds its points as they were first drawn.
    is_fresh: bool,
    /// In someone else's context: what has been asked for.
    due: Option<Due>,
}

#[derive(Clone, Copy, Default)]
struct Due {
    /// The frames that the mean is to hold.
    frames: u32,
    /// Whether the owner has yet to draw it.
    is_new: bool,
    /// Whether another view has used the renderer since. All of a mean would then have to be drawn again.
    is_overdrawn: bool,
}

#[wasm_bindgen]
impl Screen {
    /// Opens a new canvas with WebGPU or with WebGL2. A canvas keeps its first kind of context, so each try needs its own.
    pub async fn open(canvas: HtmlCanvasElement, webgpu: bool) -> Result<Screen, JsValue> {
        let (renderer, name, lost): (Box<Renderer<dyn Display>>, _, _) = if webgpu {
            let gpu = WebGpu::open(canvas).await.map_err(|cause| Failure::NoGpu(cause.to_string()))?;
            let lost = gpu.lost();
            (Box::new(Renderer::new(gpu)), "webgpu", lost)
        } else {
            (
                Box::new(Renderer::new(WebGl::open(canvas).map_err(Failure::NoGpu)?)),
                "webgl",
                JsValue::UNDEFINED,
            )
        };
        Ok(Self { renderer, name, lost, refined: (0, UVec2::ZERO), is_fresh: false, due: None })
    }

    /// Opens someone else's context, and changes its state.
    pub fn adopt(gl: WebGl2RenderingContext) -> Result<Screen, JsValue> {
        let mut renderer = Box::new(Renderer::new(WebGl::adopt(gl).map_err(Failure::NoGpu)?));
        renderer.serves_several_sizes = true;
        let (lost, refined) = (JsValue::UNDEFINED, (0, UVec2::ZERO));
        Ok(Self { renderer, name: "webgl", lost, refined, is_fresh: false, due: Some(Due::default()) })
    }

    /// For WebGPU, a promise of the loss of the device. WebGL2 has an event for that.
    #[wasm_bindgen(unchecked_return_type = "Promise<unknown> | undefined")]
    pub fn lost(&self) -> JsValue {
        self.lost.clone()
    }
}

impl Screen {
    pub(crate) fn is_lost(&self) -> bool {
        self.renderer.gpu.has_failed()
    }

    pub(crate) fn is_shared(&self) -> bool {
        self.due.is_some()
    }

    /// The frames that the GPU has yet to finish.
    pub(crate) fn frames_in_flight(&mut self) -> u32 {
        self.renderer.gpu.frames_in_flight()
    }

    /// Draws a new scene, at so many device pixels to a CSS pixel.
    pub(crate) fn show(&mut self, scene: &Scene, pixel_ratio: f64) {
        (self.refined.0, self.is_fresh) = (0, false);
        self.due.iter_mut().for_each(|due| due.frames = 0);
        self.show_again(scene, pixel_ratio, 0);
    }

    /// Draws another scene for a moment, on a clear background and without marks. The last one keeps its refinement.
    pub(crate) fn show_aside(&mut self, scene: &Scene) {
        self.is_fresh = false;
        let ground = self.renderer.ground;
        self.renderer.ground = Ground { line_vertices: 0, triangle_vertices: 0, ..ground };
        self.renderer.draw(scene, &self.uniforms(scene, 1.0, 0.0));
        self.renderer.ground = ground;
        self.renderer.gpu.present();
    }

    pub(crate) fn is_refined(&self, scene: &Scene) -> bool {
        !scene.look.refine || self.due.map_or(self.refined.0, |due| due.frames) == REFINING_FRAMES
    }

    /// Draws the last scene again, refined by up to so many more frames.
    pub(crate) fn show_again(&mut self, scene: &Scene, pixel_ratio: f64, frames: u32) {
        if let Some(due) = &mut self.due {
            (due.frames, due.is_new) = (due.frames.saturating_add(frames).min(REFINING_FRAMES), true);
            return;
        }
        let uniforms = self.uniforms(scene, pixel_ratio, 1.0);
        if self.refined.1 != uniforms.size() {
            (self.refined, self.is_fresh) = ((0, uniforms.size()), false);
        }
        for _ in 0..frames {
            if self.is_refined(scene) {
                break;
            }
            let points = (!std::mem::take(&mut self.is_fresh)).then_some(scene);
            self.renderer.refine(points, &uniforms, self.refined.0);
            self.refined.0 += 1;
        }
        self.is_fresh = self.refined.0 == 0;
        match self.refined.0 {
            0 => self.renderer.draw(scene, &uniforms),
            frames => self.renderer.show_mean(&uniforms, frames),
        }
        self.renderer.gpu.present();
    }

    /// Adds the last scene to the framebuffer that is bound. Its points are only drawn if they have changed.
    pub(crate) fn add_to(&mut self, target: &SharedTarget, scene: &Scene) {
        let Some(due) = self.due else { return };
        self.add_with_mean(target, scene, if due.is_overdrawn { 0 } else { due.frames });
        self.due = Some(Due { frames: due.frames, ..Due::default() });
        if due.is_new {
            self.renderer.gpu.present();
        }
    }

    /// The same for another view of that scene's points.
    pub(crate) fn add_aside(&mut self, target: &SharedTarget, scene: &Scene) {
        (self.refined.0, self.is_fresh) = (0, false);
        self.add_with_mean(target, scene, 0);
        self.is_fresh = false;
        self.due.iter_mut().for_each(|due| due.is_overdrawn = true);
    }

    fn add_with_mean(&mut self, target: &SharedTarget, scene: &Scene, frames: u32) {
        let [corner, size] = target.viewport;
        self.renderer.gpu.take_framebuffer(target.depth_range[0] > target.depth_range[1]);
        let uniforms = Uniforms::new(scene, size, 0.0).shared(target);
        if self.refined.1 != size {
            (self.refined, self.is_fresh) = ((0, size), false);
        }
        if frames == 0 && !self.is_fresh {
            self.renderer.draw_points(scene, &uniforms, true);
        }
        (self.refined.0..frames).for_each(|held| self.renderer.refine(Some(scene), &uniforms, held));
        (self.refined.0, self.is_fresh) = (frames, true);
        self.renderer.show_with_depth(&uniforms, corner, frames);
    }

    /// For as many of the wanted pixels as the GPU allows.
    fn uniforms(&self, scene: &Scene, pixel_ratio: f64, opacity: f32) -> Uniforms {
        let size = scene.lens.size;
        let by_side = f64::from(self.renderer.gpu.longest_side()) / size.max_element();
        let by_area = (MOST_PIXELS / (size + 1.0).element_product()).sqrt();
        let size = (size * pixel_ratio.min(by_side).min(by_area)).round().as_uvec2().max(UVec2::ONE);
        let uniforms = Uniforms::new(scene, size, opacity).on_ground(&self.renderer.ground, &scene.frustum);
        if self.name == "webgl" { uniforms.bottom_up() } else { uniforms }
    }
}
