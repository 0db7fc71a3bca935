//! The little that the renderer needs of WebGPU or WebGL2.

use std::ops::Range;

use glam::UVec2;

use super::shaders::Program;

/// The textures that a program may read. They follow the uniforms, which have binding 0.
pub const INPUTS: usize = 4;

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
    /// What `www/map/` writes: the ground's heights and tiles, and the vertices of marks.
    Ground,
    Vertices,
    /// For each pixel: the depth of the ground, the paint on it, and the marks over it.
    GroundDepths,
    Paint,
    Marks,
}

impl Texture {
    /// Those that are drawn into with [`Self::Depth`], where the greater value wins.
    pub const TESTED: [Self; 3] = [Self::Samples, Self::GroundDepths, Self::Marks];

    pub fn is_drawn_into(self) -> bool {
        Self::TESTED.contains(&self) || matches!(self, Self::Mean(_) | Self::Paint)
    }

    /// The 32-bit numbers in a texel. All but a depth are unsigned integers, which every GPU can draw into.
    pub fn words(self) -> u32 {
        match self {
            Self::Texels(_) | Self::Vertices => 4,
            Self::Samples => 2,
            _ => 1,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Target {
    Texture {
        texture: Texture,
        clears: bool,
    },
    /// The canvas, or a part of someone else's framebuffer, counted from its lower left corner.
    Picture {
        corner: UVec2,
    },
}

pub enum Geometry {
    /// Some of the pages that were last written.
    Pages(Range<u32>),
    /// So many vertices, which the shader places by their numbers.
    Vertices(u32),
}

pub struct Draw {
    pub inputs: [Texture; INPUTS],
    pub geometry: Geometry,
}

impl Draw {
    /// The palette fills the places that are left, as it is always there and never drawn into.
    pub fn new(inputs: &[Texture], geometry: Geometry) -> Self {
        Self {
            inputs: std::array::from_fn(|at| inputs.get(at).copied().unwrap_or(Texture::Palette)),
            geometry,
        }
    }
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

/// A [`Gpu`] whose pictures are shown.
pub trait Display: Gpu {
    /// In someone else's context, sends pictures to the framebuffer that is bound now.
    fn take_framebuffer(&mut self, _has_reversed_depth: bool) {}

    /// The most pixels along a side of a picture.
    fn longest_side(&self) -> u32;

    /// Ends a frame.
    fn present(&mut self);

    /// The frames that it has yet to finish.
    fn frames_in_flight(&mut self) -> u32;

    /// Whether it has failed in a way that no event tells of.
    fn has_failed(&self) -> bool;
}
