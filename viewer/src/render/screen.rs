//! A canvas of the viewer's own, as the renderer's device and target.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use glam::UVec2;
use wasm_bindgen::prelude::*;
use web_sys::HtmlCanvasElement;

use super::renderer::{Renderer, Target};
use super::resources::{instance, request_device};
use super::uniforms::Uniforms;
use crate::failure::Failure;
use crate::scene::Scene;

/// A canvas that is ready to be drawn on.
#[wasm_bindgen]
pub struct Screen {
    surface: wgpu::Surface<'static>,
    config: wgpu::SurfaceConfiguration,
    pub(crate) renderer: Renderer,
    pub(crate) name: &'static str,
    is_lost: bool,
    frames_in_flight: Arc<AtomicU32>,
}

#[wasm_bindgen]
impl Screen {
    /// Opens a new canvas with WebGPU or with WebGL2. A canvas keeps its first kind of context, so each try needs its own.
    pub async fn open(canvas: HtmlCanvasElement, webgpu: bool) -> Result<Screen, JsValue> {
        Self::try_open(canvas, webgpu).await.map_err(|cause| Failure::NoGpu(cause.to_string()).into())
    }

    /// For WebGPU, a promise of the loss of the device. WebGL2 has an event for that.
    #[wasm_bindgen(unchecked_return_type = "Promise<unknown> | undefined")]
    pub fn lost(&self) -> Result<JsValue, JsValue> {
        let device = self.renderer.device.as_webgpu();
        device.map_or(Ok(JsValue::UNDEFINED), |device| js_sys::Reflect::get(device, &"lost".into()))
    }
}

impl Screen {
    async fn try_open(canvas: HtmlCanvasElement, webgpu: bool) -> Result<Self, Box<dyn std::error::Error>> {
        if webgpu && !wgpu::util::is_browser_webgpu_supported().await {
            return Err("there is no WebGPU adapter".into());
        }
        let backends = if webgpu { wgpu::Backends::BROWSER_WEBGPU } else { wgpu::Backends::GL };
        let instance = instance(backends);
        let surface = instance
            .create_surface(wgpu::SurfaceTarget::Canvas(canvas))
            .map_err(|_| "the canvas gives no context")?;
        let power_preference = wgpu::PowerPreference::HighPerformance;
        let options = wgpu::RequestAdapterOptions {
            power_preference,
            compatible_surface: Some(&surface),
            ..Default::default()
        };
        let adapter = instance.request_adapter(&options).await?;
        let (device, queue) = request_device(&adapter).await?;
        let mut config = surface.get_default_config(&adapter, 0, 0).ok_or("the canvas has no format")?;
        config.format = config.format.remove_srgb_suffix();
        if webgpu {
            config.alpha_mode = wgpu::CompositeAlphaMode::PreMultiplied;
        }
        let (renderer, name) =
            (Renderer::new(device, queue, config.format, false), if webgpu { "webgpu" } else { "webgl" });
        Ok(Self { surface, config, renderer, name, is_lost: false, frames_in_flight: Arc::default() })
    }

    /// Whether the canvas has refused a frame.
    pub(crate) fn is_lost(&self) -> bool {
        self.is_lost
    }

    /// The frames that the GPU has yet to finish.
    pub(crate) fn frames_in_flight(&self) -> u32 {
        // WebGL2 only finds out when it is asked. If that fails, the context is lost, which has its own event.
        let _ = self.renderer.device.poll(wgpu::PollType::Poll);
        self.frames_in_flight.load(Relaxed)
    }

    /// Draws at so many device pixels to a CSS pixel, or as many as the GPU allows.
    pub(crate) fn show(&mut self, scene: &Scene, pixel_ratio: f64, opacity: f32) {
        let Renderer { device, .. } = &self.renderer;
        let most = f64::from(device.limits().max_texture_dimension_2d) / scene.lens.size.max_element();
        let size = (scene.lens.size * pixel_ratio.min(most)).round().as_uvec2().max(UVec2::ONE);
        if size != UVec2::new(self.config.width, self.config.height) {
            [self.config.width, self.config.height] = size.into();
            self.surface.configure(&self.renderer.device, &self.config);
        }
        use wgpu::CurrentSurfaceTexture::{Suboptimal, Success};
        let (Success(picture) | Suboptimal(picture)) = self.surface.get_current_texture() else {
            self.is_lost = true;
            return;
        };
        let colour = picture.texture.create_view(&Default::default());
        let target = Target { colour, depth: None, corner: UVec2::ZERO, size };
        self.renderer.draw(&[(scene, Uniforms::new(scene, size, opacity))], &target);
        let frames_in_flight = self.frames_in_flight.clone();
        frames_in_flight.fetch_add(1, Relaxed);
        self.renderer.queue.on_submitted_work_done(move || _ = frames_in_flight.fetch_sub(1, Relaxed));
        self.renderer.queue.present(picture);
    }
}
