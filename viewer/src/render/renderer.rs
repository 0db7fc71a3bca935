//! The passes, on any GPU.

use std::rc::Rc;

use glam::UVec2;

use super::atlas::{Atlas, SHEET_ROWS};
use super::gpu::{Draw, Geometry, Gpu, Pass, Target, Texture};
use super::ground::{Ground, ROW_WORDS};
use super::shaders::Program;
use super::uniforms::{PageDraw, Uniforms};
use crate::Map;
use crate::scene::Scene;
use crate::splats::Splats;

/// The colours of the look, and below them its tints.
const PALETTE_SIZE: UVec2 = UVec2::new(256, 2);

pub struct Renderer<G: ?Sized> {
    atlas: Atlas,
    /// The sizes of all other textures.
    sizes: Map<Texture, UVec2>,
    palette: Vec<u32>,
    /// The pages of a frame by sheet, and all in a row; both kept for their memory.
    pages: Vec<Vec<PageDraw>>,
    joined: Vec<PageDraw>,
    pub ground: Ground,
    /// Its targets then only grow, so that they are not made anew for each view in turn.
    pub serves_several_sizes: bool,
    pub gpu: G,
}

impl<G: Gpu> Renderer<G> {
    pub fn new(mut gpu: G) -> Self {
        gpu.allocate(Texture::Palette, PALETTE_SIZE);
        let (atlas, sizes, palette, pages, joined, ground) = Default::default();
        Self { atlas, sizes, palette, pages, joined, ground, serves_several_sizes: false, gpu }
    }
}

impl<G: Gpu + ?Sized> Renderer<G> {
    /// The GPU memory in use.
    pub fn bytes(&self) -> usize {
        let words = self.sizes.iter().map(|(texture, size)| texture.words() * size.element_product());
        self.atlas.bytes() + size_of_val(&self.joined[..]).max(1 << 16) + 4 * words.sum::<u32>() as usize
    }

    /// Uploads a slice now, so that the frame that first draws it need not.
    pub fn upload(&mut self, splats: &Rc<Splats>) {
        self.atlas.rows_of(&mut self.gpu, splats);
    }

    /// Writes whole rows of one of the ground's textures, which has so many. With another number, it is made anew.
    pub fn write_ground(&mut self, texture: Texture, rows: u32, first: u32, words: &[u32]) {
        let width = ROW_WORDS / texture.words();
        self.reserve(&[texture], UVec2::new(width, rows));
        self.gpu.write_rows(texture, first, UVec2::new(width, words.len() as u32 / ROW_WORDS), words);
    }

    /// Draws a scene on the whole canvas.
    pub fn draw(&mut self, scene: &Scene, uniforms: &Uniforms) {
        self.draw_points(scene, uniforms, true);
        self.cover(Program::Light, Target::Picture { corner: UVec2::ZERO }, uniforms, Texture::Palette);
    }

    /// Adds scenes to a viewport, where they hide each other and what is there by depth.
    pub fn draw_with_depth(&mut self, parts: &[(&Scene, Uniforms)], corner: UVec2) {
        for (index, (scene, uniforms)) in parts.iter().enumerate() {
            self.draw_points(scene, uniforms, index == 0);
        }
        parts.last().into_iter().for_each(|(_, uniforms)| self.show_with_depth(uniforms, corner, 0));
    }

    /// Adds what was last drawn to a viewport, in the colours of a mean of so many frames if there are any.
    pub fn show_with_depth(&mut self, uniforms: &Uniforms, corner: UVec2, frames: u32) {
        self.gpu.write_uniforms(bytemuck::bytes_of(&uniforms.with_mean(frames)));
        let mean = if frames > 0 { Texture::Mean(frames % 2) } else { Texture::Palette };
        self.cover(Program::LightWithDepth, Target::Picture { corner }, uniforms, mean);
    }

    /// Adds a frame to a mean of so many. Without a scene, that is the one that was last drawn.
    pub fn refine(&mut self, scene: Option<&Scene>, uniforms: &Uniforms, frames: u32) {
        let uniforms = &uniforms.refining(frames);
        self.reserve(&[Texture::Mean(0), Texture::Mean(1)], uniforms.size());
        match scene {
            Some(scene) => self.draw_points(scene, uniforms, true),
            None => self.gpu.write_uniforms(bytemuck::bytes_of(uniforms)),
        }
        let target = Target::Texture { texture: Texture::Mean((frames + 1) % 2), clears: false };
        self.cover(Program::LightIntoMean, target, uniforms, Texture::Mean(frames % 2));
    }

    /// Shows a mean of so many frames on the whole canvas.
    pub fn show_mean(&mut self, uniforms: &Uniforms, frames: u32) {
        self.gpu.write_uniforms(bytemuck::bytes_of(uniforms));
        let target = Target::Picture { corner: UVec2::ZERO };
        self.cover(Program::ShowMean, target, uniforms, Texture::Mean(frames % 2));
    }

    fn cover(&mut self, program: Program, target: Target, uniforms: &Uniforms, mean: Texture) {
        let [paint, marks] = [Texture::Paint, Texture::Marks]
            .map(|it| if self.sizes.contains_key(&it) { it } else { Texture::Palette });
        let draws = &[Draw::new(&[Texture::Samples, mean, paint, marks], Geometry::Vertices(3))];
        self.gpu.run(&Pass { program, target, size: uniforms.size(), draws });
    }

    fn reserve(&mut self, textures: &[Texture], size: UVec2) {
        for &texture in textures {
            let least = self.sizes.get(&texture).filter(|_| self.serves_several_sizes);
            let size = least.map_or(size, |least| least.max(size));
            if self.sizes.insert(texture, size) != Some(size) {
                self.gpu.allocate(texture, size);
            }
        }
    }

    /// Draws all that is then lit: the points, and what lies on the ground.
    pub fn draw_points(&mut self, scene: &Scene, uniforms: &Uniforms, clears: bool) {
        self.reserve(&[Texture::Samples, Texture::Depth], uniforms.size());
        self.gpu.write_uniforms(bytemuck::bytes_of(uniforms));
        let rows = [&scene.look.palette, &scene.look.tints];
        let palette = rows.into_iter().flat_map(|row| (0..256).map(|at| row.get(at).copied().unwrap_or(0)));
        if !palette.clone().eq(self.palette.iter().copied()) {
            self.palette = palette.collect();
            self.gpu.write_rows(Texture::Palette, 0, PALETTE_SIZE, &self.palette);
        }
        let (draws, target) =
            (&self.write_pages(scene), Target::Texture { texture: Texture::Samples, clears });
        let size = uniforms.size();
        self.gpu.run(&Pass { program: Program::Points, target, size, draws });
        for (program, texture, draw) in self.ground.passes() {
            self.reserve(&[texture], size);
            self.gpu.run(&Pass {
                program,
                target: Target::Texture { texture, clears },
                size,
                draws: &[draw],
            });
        }
    }

    /// Returns one draw for each sheet that has points in the picture.
    fn write_pages(&mut self, scene: &Scene) -> Vec<Draw> {
        self.pages.iter_mut().for_each(Vec::clear);
        for shown in &scene.shown {
            let (rows, mut draw) =
                (self.atlas.rows_of(&mut self.gpu, &shown.splats), PageDraw::new(scene, shown));
            for (page, points) in scene.pages(shown) {
                let sheet = (rows[page] / SHEET_ROWS) as usize;
                (draw.row, draw.points) = (rows[page] % SHEET_ROWS, points.len() as u32);
                self.pages.resize_with(self.pages.len().max(sheet + 1), Vec::new);
                self.pages[sheet].push(draw);
            }
        }
        self.joined.clear();
        let mut draws = Vec::new();
        for (pages, sheet) in self.pages.iter().zip(0..).filter(|(pages, _)| !pages.is_empty()) {
            let start = self.joined.len() as u32;
            self.joined.extend_from_slice(pages);
            let inputs = [Texture::Palette, Texture::Texels(sheet), Texture::Shapes(sheet)];
            draws.push(Draw::new(&inputs, Geometry::Pages(start..self.joined.len() as u32)));
        }
        self.gpu.write_pages(bytemuck::cast_slice(&self.joined));
        draws
    }
}
