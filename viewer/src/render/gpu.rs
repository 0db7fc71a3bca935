//! The little that the renderer needs of WebGPU or WebGL2.

use std::ops::Range;

use glam::UVec2;

use super::shaders::Program;

/// The textures that a program may read. They follow the uniforms, which have binding 0.
pub const INPUTS: usize = 3;

/// Each has one use, which fixes its format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Texture {
    Palette,
    /// A sheet of the atlas, and the shapes of its points.
    Texels(u32),
    Shapes(u32),
    /// What the first pass draws into.
    Samples,
    Depth,
    /// The mean of the refining frames. A pass cannot read what it writes, so two take turns.
    Mean(u32),
}

impl Texture {
    /// The 32-bit numbers in a texel. All but a depth are unsigned integers, which every GPU can draw into.
    pub fn words(self) -> u32 {
        match self {
            Self::Texels(_) => 4,
            Self::Samples => 2,
            Self::Palette | Self::Shapes(_) | Self::Depth | Self::Mean(_) => 1,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Target {
    /// With [`Texture::Depth`], where the greater value wins.
    Samples {
        clears: bool,
    },
    Mean(u32),
    /// The canvas, or a part of someone else's framebuffer, counted from its lower left corner.
    Picture {
        corner: UVec2,
    },
}

pub struct Draw {
    pub inputs: [Texture; INPUTS],
    /// The pages to draw, of those last written. Without any, one triangle covers the target.
    pub pages: Option<Range<u32>>,
}

pub struct Pass<'a> {
    pub program: Program,
    pub target: Target,
    pub size: UVec2,
    pub draws: &'a [Draw],
}

pub trait Gpu {
    /// Makes a texture, and frees the one that had its use.
    fn allocate(&mut self, texture: Texture, size: UVec2);

    /// Writes `size` texels, from the start of a row.
    fn write_rows(&mut self, texture: Texture, first: u32, size: UVec2, words: &[u32]);

    fn write_uniforms(&mut self, bytes: &[u8]);

    fn write_pages(&mut self, bytes: &[u8]);

    fn run(&mut self, pass: &Pass<'_>);
}

/// A [`Gpu`] with a canvas of its own.
pub trait Display: Gpu {
    /// The most pixels along a side of a picture.
    fn longest_side(&self) -> u32;

    /// Ends a frame.
    fn present(&mut self);

    /// The frames that it has yet to finish.
    fn frames_in_flight(&mut self) -> u32;

    /// Whether it has failed in a way that no event tells of.
    fn has_failed(&self) -> bool;
}
