//! The shaders, as they are written for WebGPU and as `build.rs` has translated them for WebGL2.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Program {
    Points,
    Light,
    /// Adds to what a framebuffer holds, by its depth.
    LightWithDepth,
    LightIntoMean,
    ShowMean,
    Terrain,
    PaintGround,
    Marks,
}

pub struct Shaders {
    pub wgsl: &'static str,
    /// The vertex function and the fragment function: their names, and each as GLSL.
    pub functions: [&'static str; 2],
    pub glsl: [&'static str; 2],
}

macro_rules! shaders {
    ($module:literal: $($function:literal),+) => {
        Shaders {
            wgsl: include_str!(concat!(env!("OUT_DIR"), "/", $module, ".wgsl")),
            functions: [$($function),+],
            glsl: [$(include_str!(concat!(env!("OUT_DIR"), "/", $function, ".glsl"))),+],
        }
    };
}

impl Program {
    /// Those that a canvas of the viewer's own always needs. Others are compiled when they first run.
    pub const FOR_A_SCREEN: [Self; 4] = [Self::Points, Self::Light, Self::LightIntoMean, Self::ShowMean];

    pub fn shaders(self) -> Shaders {
        match self {
            Self::Points => shaders!("points": "splat", "shade"),
            Self::Light => shaders!("picture": "cover", "light"),
            Self::LightWithDepth => shaders!("picture": "cover", "light_with_depth"),
            Self::LightIntoMean => shaders!("picture": "cover", "light_into_mean"),
            Self::ShowMean => shaders!("picture": "cover", "show_mean"),
            Self::Terrain => shaders!("ground": "terrain", "terrain_depth"),
            Self::PaintGround => shaders!("ground": "cover", "paint_ground"),
            Self::Marks => shaders!("marks": "mark", "shade_mark"),
        }
    }
}
