//! A canvas of the viewer's own, and how far the picture on it has been refined.

use glam::UVec2;
use wasm_bindgen::prelude::*;
use web_sys::HtmlCanvasElement;

use super::gpu::Display;
use super::renderer::Renderer;
use super::uniforms::{REFINING_FRAMES, Uniforms};
use super::webgl::WebGl;
use super::webgpu::WebGpu;
use crate::failure::Failure;
use crate::scene::Scene;

/// Chromium shrinks a WebGL canvas with more pixels than this.
const MOST_PIXELS: f64 = 5760.0 * 5760.0;

/// A canvas that is ready to be drawn on.
#[wasm_bindgen]
pub struct Screen {
    pub(crate) renderer: Box<Renderer<dyn Display>>,
    pub(crate) name: &'static str,
    lost: JsValue,
    /// The frames in the mean of the last scene, and their size.
    refined: (u32, UVec2),
    /// Whether the renderer still holds its points as they were first drawn.
    is_fresh: bool,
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
        Ok(Self { renderer, name, lost, refined: (0, UVec2::ZERO), is_fresh: false })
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

    /// The frames that the GPU has yet to finish.
    pub(crate) fn frames_in_flight(&mut self) -> u32 {
        self.renderer.gpu.frames_in_flight()
    }

    /// Draws a new scene, at so many device pixels to a CSS pixel.
    pub(crate) fn show(&mut self, scene: &Scene, pixel_ratio: f64) {
        self.refined.0 = 0;
        self.show_again(scene, pixel_ratio, 0);
    }

    /// Draws another scene for a moment, on a clear background. The last one keeps its refinement.
    pub(crate) fn show_aside(&mut self, scene: &Scene) {
        self.is_fresh = false;
        self.renderer.draw(scene, &self.uniforms(scene, 1.0, 0.0));
        self.renderer.gpu.present();
    }

    pub(crate) fn is_refined(&self, scene: &Scene) -> bool {
        !scene.look.refine || self.refined.0 == REFINING_FRAMES
    }

    /// Draws the last scene again, refined by up to so many more frames.
    pub(crate) fn show_again(&mut self, scene: &Scene, pixel_ratio: f64, frames: u32) {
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

    /// For as many of the wanted pixels as the GPU allows.
    fn uniforms(&self, scene: &Scene, pixel_ratio: f64, opacity: f32) -> Uniforms {
        let size = scene.lens.size;
        let by_side = f64::from(self.renderer.gpu.longest_side()) / size.max_element();
        let by_area = (MOST_PIXELS / (size + 1.0).element_product()).sqrt();
        let size = (size * pixel_ratio.min(by_side).min(by_area)).round().as_uvec2().max(UVec2::ONE);
        let uniforms = Uniforms::new(scene, size, opacity);
        if self.name == "webgl" { uniforms.bottom_up() } else { uniforms }
    }
}
