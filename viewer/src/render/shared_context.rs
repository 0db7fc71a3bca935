//! Someone else's WebGL2 context and framebuffer, as the renderer's device and target.
//!
//! wgpu expects to be alone in a context: it binds its vertex array once, and relies on defaults that it never
//! sets. So [`SharedContext::enter`] sets those before each use. Putting the owner's state back is left to
//! `www/gl-state.js`, since reading it can stall the GPU and some owners set all that they need anyway.

#![allow(unsafe_code, reason = "wgpu takes a foreign framebuffer only through its hardware layer")]

use std::pin::pin;
use std::task::{Context, Poll, Waker};

use glam::UVec2;
use wasm_bindgen::prelude::*;
use web_sys::{WebGl2RenderingContext as Gl, WebGlFramebuffer, WebGlVertexArrayObject};
use wgpu::hal::gles;
use wgpu::{TextureFormat, TextureUsages, TextureUses};

use super::renderer::{Renderer, Target};
use super::resources::{DEPTH_FORMAT, instance, request_device, texture_descriptor};
use super::uniforms::Uniforms;
use crate::scene::Scene;

/// Only wgpu's checks see this. GL converts to whatever the framebuffer has.
const FORMAT: TextureFormat = TextureFormat::Rgba8Unorm;

pub struct SharedContext {
    gl: Gl,
    vertex_array: WebGlVertexArrayObject,
    renderer: Renderer,
}

impl SharedContext {
    /// `None` if the context is lost. It does not wait, so the owner cannot draw in between.
    pub fn adopt(gl: Gl) -> Option<Self> {
        if gl.is_context_lost() {
            return None;
        }
        reset(&gl);
        // A canvas hands out the context that it already has. wgpu's `Adapter::new_external` does as well, but
        // would have this crate compile all of wgpu's dynamic dispatch a second time.
        let instance = instance(wgpu::Backends::GL);
        let surface =
            instance.create_surface(wgpu::SurfaceTarget::Canvas(gl.canvas()?.unchecked_into())).ok()?;
        let options =
            wgpu::RequestAdapterOptions { compatible_surface: Some(&surface), ..Default::default() };
        let adapter = at_once(instance.request_adapter(&options))?;
        let (device, queue) = at_once(request_device(&adapter))?;
        let vertex_array = gl.get_parameter(Gl::VERTEX_ARRAY_BINDING).ok()?.unchecked_into();
        Some(Self { gl, vertex_array, renderer: Renderer::new(device, queue, FORMAT, true) })
    }

    /// The renderer, with the context in the state that wgpu expects.
    pub fn enter(&mut self) -> &mut Renderer {
        self.gl.bind_vertex_array(Some(&self.vertex_array));
        reset(&self.gl);
        &mut self.renderer
    }

    /// Adds scenes to a viewport of a framebuffer, which is the canvas's if it is `null`.
    pub fn draw(
        &mut self,
        parts: &[(&Scene, Uniforms)],
        framebuffer: &WebGlFramebuffer,
        [corner, size]: [UVec2; 2],
    ) {
        let renderer = self.enter();
        // Attaching such a texture binds the whole framebuffer, so one stands for its colour and one for its depth.
        let view = |format, usage| {
            let mut texture = gles::Texture::default_framebuffer(format);
            texture.inner = gles::TextureInner::ExternalFramebuffer { inner: framebuffer.clone() };
            let descriptor =
                texture_descriptor((corner + size).into(), format, TextureUsages::RENDER_ATTACHMENT);
            // SAFETY: It is only drawn into, and wgpu does not delete an external framebuffer.
            unsafe { renderer.device.create_texture_from_hal::<gles::Api>(texture, &descriptor, usage, true) }
                .create_view(&Default::default())
        };
        let (colour, depth) =
            (view(FORMAT, TextureUses::COLOR_TARGET), view(DEPTH_FORMAT, TextureUses::DEPTH_WRITE));
        renderer.draw(parts, &Target { colour, depth: Some(depth), corner, size });
    }
}

/// On WebGL2, wgpu's futures are ready from the start.
fn at_once<T, E>(future: impl Future<Output = Result<T, E>>) -> Option<T> {
    let Poll::Ready(result) = pin!(future).poll(&mut Context::from_waker(Waker::noop())) else { return None };
    result.ok()
}

fn reset(gl: &Gl) {
    for name in [
        Gl::UNPACK_FLIP_Y_WEBGL,
        Gl::UNPACK_PREMULTIPLY_ALPHA_WEBGL,
        Gl::UNPACK_SKIP_PIXELS,
        Gl::UNPACK_SKIP_ROWS,
    ] {
        gl.pixel_storei(name, 0);
    }
    gl.disable(Gl::RASTERIZER_DISCARD);
    gl.active_texture(Gl::TEXTURE0);
    (0..2).for_each(|unit| gl.bind_sampler(unit, None));
}
