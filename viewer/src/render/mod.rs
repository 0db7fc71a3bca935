//! Draws scenes, with the same two passes on WebGPU and on WebGL2.
//!
//! The first pass draws each point as a triangle that is cut to a disc, into a target of colour and depth.
//! WebGPU has no point size and WebGL2 no storage buffers, so the vertex shader reads its point from a
//! texture. An instance is a page of 256 points, not one point: GPUs run tiny instances badly, and pages let
//! one call draw a whole sheet of the atlas. The second pass lights the result.
//!
//! The renderer owns no canvas and no camera. Its device and target come from a `Screen`, which is a canvas of
//! the viewer's own, or from a `SharedContext`, which is someone else's WebGL2 context and framebuffer.

#[cfg(target_arch = "wasm32")]
mod atlas;
#[cfg(target_arch = "wasm32")]
mod renderer;
#[cfg(target_arch = "wasm32")]
mod resources;
#[cfg(target_arch = "wasm32")]
mod screen;
mod shaders;
#[cfg(target_arch = "wasm32")]
mod shared_context;
mod uniforms;

#[cfg(target_arch = "wasm32")]
pub use self::{renderer::Renderer, screen::Screen, shared_context::SharedContext, uniforms::Uniforms};
