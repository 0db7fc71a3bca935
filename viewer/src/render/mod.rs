//! Draws scenes, with the same passes and shaders on WebGPU and on WebGL2.
//!
//! The first pass draws each point as a triangle that is cut to an ellipse, into a target of colour and depth.
//! WebGPU has no point size and WebGL2 no storage buffers, so the vertex shader reads its point from a
//! texture. An instance is a page of 256 points, not one point: GPUs run tiny instances badly, and pages let
//! one call draw a whole sheet of the atlas. The second pass lights the result. At rest both are repeated with
//! the picture shifted by parts of a pixel, and the mean is shown. A base map and overlays add passes between the two.
//!
//! The renderer owns no canvas and no camera, and knows an API only as a `Gpu`. A `Screen` gives it a canvas
//! of the viewer's own, or someone else's context.

mod atlas;
mod gpu;
mod ground;
mod renderer;
#[cfg(target_arch = "wasm32")]
mod screen;
mod shaders;
mod uniforms;
#[cfg(target_arch = "wasm32")]
mod webgl;
#[cfg(target_arch = "wasm32")]
mod webgpu;

#[cfg(target_arch = "wasm32")]
pub use self::{
    gpu::Texture, ground::Ground, renderer::Renderer, screen::Screen, uniforms::Uniforms, webgl::WebGl,
};
