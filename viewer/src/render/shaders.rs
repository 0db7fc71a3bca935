//! The shaders, as they are written for WebGPU and as `build.rs` has translated them for WebGL2.

use super::uniforms::{PageDraw, Uniforms};

include!(concat!(env!("OUT_DIR"), "/sizes.rs"));
const _: () = assert!(FRAME_BYTES == size_of::<Uniforms>() && PAGE_BYTES == size_of::<PageDraw>());

/// The twin of `MODULES` in `build.rs`.
const POINTS: &str = concat!(include_str!("frame.wgsl"), include_str!("points.wgsl"));
const PICTURE: &str = concat!(
    include_str!("frame.wgsl"),
    include_str!("surface.wgsl"),
    include_str!("light.wgsl"),
    include_str!("picture.wgsl"),
);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Program {
    Points,
    Light,
    /// Adds to what a framebuffer holds, by its depth.
    LightWithDepth,
    LightIntoMean,
    ShowMean,
}

macro_rules! glsl {
    ($function:literal) => {
        include_str!(concat!(env!("OUT_DIR"), "/", $function, ".glsl"))
    };
}

impl Program {
    /// Those that a canvas of the viewer's own needs.
    pub const FOR_A_SCREEN: [Self; 4] = [Self::Points, Self::Light, Self::LightIntoMean, Self::ShowMean];

    /// A module with one vertex function, and the fragment function to use.
    pub fn wgsl(self) -> (&'static str, &'static str) {
        match self {
            Self::Points => (POINTS, "shade"),
            Self::Light => (PICTURE, "light"),
            Self::LightWithDepth => (PICTURE, "light_with_depth"),
            Self::LightIntoMean => (PICTURE, "light_into_mean"),
            Self::ShowMean => (PICTURE, "show_mean"),
        }
    }

    /// The vertex shader and the fragment shader.
    pub fn glsl(self) -> [&'static str; 2] {
        const COVER: &str = glsl!("cover");
        match self {
            Self::Points => [glsl!("splat"), glsl!("shade")],
            Self::Light => [COVER, glsl!("light")],
            Self::LightWithDepth => [COVER, glsl!("light_with_depth")],
            Self::LightIntoMean => [COVER, glsl!("light_into_mean")],
            Self::ShowMean => [COVER, glsl!("show_mean")],
        }
    }
}
