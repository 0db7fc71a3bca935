//! A WebGL2 context: a canvas of the viewer's own, or someone else's context.
//!
//! Each call sets all the state that it relies on. Putting an owner's state back is left to `www/gl-state.js`,
//! since reading it can stall the GPU and some owners set all that they need anyway.

use std::collections::VecDeque;

use glam::UVec2;
use wasm_bindgen::JsCast;
use web_sys::{
    HtmlCanvasElement, WebGl2RenderingContext as Gl, WebGlBuffer, WebGlContextAttributes, WebGlFramebuffer,
    WebGlPowerPreference, WebGlProgram, WebGlSync, WebGlTexture, WebGlVertexArrayObject,
};

use super::gpu::{Display, Geometry, Gpu, INPUTS, Pass, Target, Texture};
use super::shaders::Program;
use super::uniforms::PageDraw;
use crate::Map;
use crate::splats::PAGE_POINTS;

/// A page is this many vectors of floats, and then one of integers.
const FLOAT_ATTRIBUTES: u32 = 4;

pub struct WebGl {
    gl: Gl,
    /// `None` if it is someone else's.
    canvas: Option<HtmlCanvasElement>,
    /// Where pictures go; `None` is the canvas.
    pub framebuffer: Option<WebGlFramebuffer>,
    /// Whether nearer is greater there.
    has_reversed_depth: bool,
    /// `None` if it is rejected.
    programs: Map<Program, Option<WebGlProgram>>,
    textures: Map<Texture, WebGlTexture>,
    framebuffers: Map<Texture, WebGlFramebuffer>,
    /// Each of these is `None` only if the context is lost.
    uniforms: Option<WebGlBuffer>,
    pages: Option<WebGlBuffer>,
    page_layout: Option<WebGlVertexArrayObject>,
    no_layout: Option<WebGlVertexArrayObject>,
    longest_side: u32,
    fences: VecDeque<WebGlSync>,
}

impl WebGl {
    pub fn open(canvas: HtmlCanvasElement) -> Result<Self, String> {
        let options = WebGlContextAttributes::new();
        options.set_antialias(false);
        options.set_depth(false);
        options.set_power_preference(WebGlPowerPreference::HighPerformance);
        let context = canvas.get_context_with_context_options("webgl2", &options).ok().flatten();
        let gl = context.ok_or("the canvas gives no context")?.unchecked_into();
        Self::new(gl, Some(canvas), &Program::FOR_A_SCREEN)
    }

    /// Draws in someone else's context.
    pub fn adopt(gl: Gl) -> Result<Self, String> {
        Self::new(gl, None, &[Program::Points, Program::LightWithDepth])
    }

    fn new(gl: Gl, canvas: Option<HtmlCanvasElement>, programs: &[Program]) -> Result<Self, String> {
        let programs =
            programs.iter().map(|&it| Ok((it, Some(link(&gl, it)?)))).collect::<Result<_, String>>()?;
        let page_layout = gl.create_vertex_array();
        gl.bind_vertex_array(page_layout.as_ref());
        for attribute in 0..=FLOAT_ATTRIBUTES {
            gl.enable_vertex_attrib_array(attribute);
            gl.vertex_attrib_divisor(attribute, 1);
        }
        let longest_side = gl.get_parameter(Gl::MAX_TEXTURE_SIZE).ok().and_then(|it| it.as_f64());
        Ok(Self {
            canvas,
            framebuffer: None,
            has_reversed_depth: false,
            programs,
            textures: Map::default(),
            framebuffers: Map::default(),
            uniforms: gl.create_buffer(),
            pages: gl.create_buffer(),
            page_layout,
            no_layout: gl.create_vertex_array(),
            longest_side: longest_side.ok_or("the context is lost")? as u32,
            fences: VecDeque::new(),
            gl,
        })
    }

    fn bind(&self, unit: u32, texture: Texture) {
        self.gl.active_texture(Gl::TEXTURE0 + unit);
        self.gl.bind_texture(Gl::TEXTURE_2D, self.textures.get(&texture));
    }

    fn aim_at(&self, target: Target, size: UVec2) {
        let (framebuffer, corner) = match target {
            Target::Texture { texture, .. } => (self.framebuffers.get(&texture), UVec2::ZERO),
            Target::Picture { corner } => (self.framebuffer.as_ref(), corner),
        };
        let canvas = self.canvas.as_ref().filter(|_| matches!(target, Target::Picture { .. }));
        if let Some(canvas) = canvas.filter(|it| UVec2::new(it.width(), it.height()) != size) {
            canvas.set_width(size.x);
            canvas.set_height(size.y);
        }
        self.gl.bind_framebuffer(Gl::DRAW_FRAMEBUFFER, framebuffer);
        self.gl.viewport(corner.x as i32, corner.y as i32, size.x as i32, size.y as i32);
    }

    fn set_fixed_functions(&self, program: Program) {
        let gl = &self.gl;
        let unused = [
            Gl::BLEND,
            Gl::CULL_FACE,
            Gl::POLYGON_OFFSET_FILL,
            Gl::RASTERIZER_DISCARD,
            Gl::SAMPLE_ALPHA_TO_COVERAGE,
            Gl::SCISSOR_TEST,
            Gl::STENCIL_TEST,
        ];
        unused.into_iter().for_each(|it| gl.disable(it));
        gl.color_mask(true, true, true, true);
        gl.depth_mask(true);
        gl.enable(Gl::DEPTH_TEST);
        gl.depth_func(match program {
            Program::Points | Program::Terrain | Program::Marks => Gl::GREATER,
            Program::LightWithDepth if self.has_reversed_depth => Gl::GEQUAL,
            Program::LightWithDepth => Gl::LEQUAL,
            _ => Gl::ALWAYS,
        });
    }

    /// WebGL2 has no first instance, so the attributes are moved instead.
    fn point_at_page(&self, page: u32) {
        let (gl, stride) = (&self.gl, size_of::<PageDraw>() as i32);
        let offset = |attribute| page as i32 * stride + 16 * attribute as i32;
        gl.bind_vertex_array(self.page_layout.as_ref());
        gl.bind_buffer(Gl::ARRAY_BUFFER, self.pages.as_ref());
        for attribute in 0..FLOAT_ATTRIBUTES {
            gl.vertex_attrib_pointer_with_i32(attribute, 4, Gl::FLOAT, false, stride, offset(attribute));
        }
        let last = FLOAT_ATTRIBUTES;
        gl.vertex_attrib_i_pointer_with_i32(last, 4, Gl::UNSIGNED_INT, stride, offset(last));
    }
}

impl Gpu for WebGl {
    fn allocate(&mut self, name: Texture, size: UVec2) {
        let gl = &self.gl;
        let Some(texture) = gl.create_texture() else { return };
        gl.delete_texture(self.textures.insert(name, texture).as_ref());
        self.bind(0, name);
        gl.tex_storage_2d(Gl::TEXTURE_2D, 1, formats_of(name).0, size.x as i32, size.y as i32);
        for filter in [Gl::TEXTURE_MIN_FILTER, Gl::TEXTURE_MAG_FILTER] {
            gl.tex_parameteri(Gl::TEXTURE_2D, filter, Gl::NEAREST as i32);
        }
        if name.is_drawn_into() && !self.framebuffers.contains_key(&name) {
            self.framebuffers.extend(gl.create_framebuffer().map(|it| (name, it)));
        }
        for (owner, framebuffer) in
            self.framebuffers.iter().filter(|it| *it.0 == name || name == Texture::Depth)
        {
            gl.bind_framebuffer(Gl::DRAW_FRAMEBUFFER, Some(framebuffer));
            let depth = self.textures.get(&Texture::Depth).filter(|_| Texture::TESTED.contains(owner));
            for (place, texture) in
                [(Gl::COLOR_ATTACHMENT0, self.textures.get(owner)), (Gl::DEPTH_ATTACHMENT, depth)]
            {
                gl.framebuffer_texture_2d(Gl::DRAW_FRAMEBUFFER, place, Gl::TEXTURE_2D, texture, 0);
            }
        }
    }

    fn write_rows(&mut self, texture: Texture, first: u32, size: UVec2, words: &[u32]) {
        let gl = &self.gl;
        if self.canvas.is_none() {
            // Rows are long enough for any alignment.
            let unused = [
                Gl::UNPACK_FLIP_Y_WEBGL,
                Gl::UNPACK_PREMULTIPLY_ALPHA_WEBGL,
                Gl::UNPACK_ROW_LENGTH,
                Gl::UNPACK_SKIP_PIXELS,
                Gl::UNPACK_SKIP_ROWS,
            ];
            unused.into_iter().for_each(|it| gl.pixel_storei(it, 0));
            gl.bind_buffer(Gl::PIXEL_UNPACK_BUFFER, None);
        }
        self.bind(0, texture);
        let ([width, height], format) = (size.as_ivec2().to_array(), formats_of(texture).1);
        gl.unchecked_ref::<Unpacking>().write(
            Gl::TEXTURE_2D,
            0,
            0,
            first,
            width,
            height,
            format,
            Gl::UNSIGNED_INT,
            words,
        );
    }

    fn write_uniforms(&mut self, bytes: &[u8]) {
        self.gl.bind_buffer(Gl::UNIFORM_BUFFER, self.uniforms.as_ref());
        self.gl.buffer_data_with_u8_array(Gl::UNIFORM_BUFFER, bytes, Gl::STREAM_DRAW);
    }

    fn write_pages(&mut self, bytes: &[u8]) {
        self.gl.bind_buffer(Gl::ARRAY_BUFFER, self.pages.as_ref());
        self.gl.buffer_data_with_u8_array(Gl::ARRAY_BUFFER, bytes, Gl::STREAM_DRAW);
    }

    fn run(&mut self, Pass { program, target, size, draws }: &Pass<'_>) {
        let gl = &self.gl;
        let warn =
            |cause: String| web_sys::console::warn_1(&format!("clod leaves out a pass: {cause}").into());
        let linked = self.programs.entry(*program).or_insert_with(|| link(gl, *program).map_err(warn).ok());
        let Some(linked) = linked else { return };
        gl.use_program(Some(linked));
        self.aim_at(*target, *size);
        self.set_fixed_functions(*program);
        if matches!(target, Target::Texture { clears: true, .. }) {
            gl.clear_bufferuiv_with_u32_array(Gl::COLOR, 0, &[0; 4]);
            gl.clear_bufferfv_with_f32_array(Gl::DEPTH, 0, &[0.0]);
        }
        gl.bind_buffer_base(Gl::UNIFORM_BUFFER, 0, self.uniforms.as_ref());
        (0..INPUTS as u32).for_each(|unit| gl.bind_sampler(unit, None));
        let mut bound = [None; INPUTS];
        for draw in *draws {
            for (unit, &texture) in draw.inputs.iter().enumerate() {
                if bound[unit].replace(texture) != Some(texture) {
                    self.bind(unit as u32, texture);
                }
            }
            match &draw.geometry {
                Geometry::Pages(pages) => {
                    self.point_at_page(pages.start);
                    gl.draw_arrays_instanced(Gl::TRIANGLES, 0, 3 * PAGE_POINTS as i32, pages.len() as i32);
                }
                Geometry::Vertices(count) => {
                    gl.bind_vertex_array(self.no_layout.as_ref());
                    gl.draw_arrays_instanced(Gl::TRIANGLES, 0, *count as i32, 1);
                }
            }
        }
    }
}

impl Display for WebGl {
    fn take_framebuffer(&mut self, has_reversed_depth: bool) {
        self.framebuffer =
            self.gl.get_parameter(Gl::DRAW_FRAMEBUFFER_BINDING).and_then(JsCast::dyn_into).ok();
        self.has_reversed_depth = has_reversed_depth;
    }

    fn longest_side(&self) -> u32 {
        self.longest_side
    }

    fn present(&mut self) {
        self.fences.extend(self.gl.fence_sync(Gl::SYNC_GPU_COMMANDS_COMPLETE, 0));
        self.gl.flush();
    }

    fn frames_in_flight(&mut self) -> u32 {
        // A lost context has no answer, and an event of its own.
        let is_done = |fence: &mut _| self.gl.get_sync_parameter(fence, Gl::SYNC_STATUS) != Gl::UNSIGNALED;
        while let Some(fence) = self.fences.pop_front_if(is_done) {
            self.gl.delete_sync(Some(&fence));
        }
        self.fences.len() as u32
    }

    fn has_failed(&self) -> bool {
        false
    }
}

impl Drop for WebGl {
    fn drop(&mut self) {
        let gl = &self.gl;
        self.programs.values().for_each(|it| gl.delete_program(it.as_ref()));
        self.fences.iter().for_each(|it| gl.delete_sync(Some(it)));
        self.textures.values().for_each(|it| gl.delete_texture(Some(it)));
        self.framebuffers.values().for_each(|it| gl.delete_framebuffer(Some(it)));
        [&self.uniforms, &self.pages].into_iter().for_each(|it| gl.delete_buffer(it.as_ref()));
        [&self.page_layout, &self.no_layout].into_iter().for_each(|it| gl.delete_vertex_array(it.as_ref()));
    }
}

#[wasm_bindgen::prelude::wasm_bindgen]
extern "C" {
    /// The context again. `web_sys` takes only bytes without a copy, and WebGL wants these as 32-bit words.
    type Unpacking;

    #[wasm_bindgen(method, js_name = texSubImage2D)]
    fn write(
        this: &Unpacking,
        target: u32,
        level: u32,
        x: u32,
        y: u32,
        width: i32,
        height: i32,
        format: u32,
        kind: u32,
        words: &[u32],
    );
}

/// How a texture is stored, and how it is written.
fn formats_of(texture: Texture) -> (u32, u32) {
    match texture.words() {
        _ if texture == Texture::Depth => (Gl::DEPTH_COMPONENT32F, Gl::DEPTH_COMPONENT),
        1 => (Gl::R32UI, Gl::RED_INTEGER),
        2 => (Gl::RG32UI, Gl::RG_INTEGER),
        _ => (Gl::RGBA32UI, Gl::RGBA_INTEGER),
    }
}

fn link(gl: &Gl, program: Program) -> Result<WebGlProgram, String> {
    const LOST: &str = "the context is lost";
    let linked = gl.create_program().ok_or(LOST)?;
    for (kind, source) in [Gl::VERTEX_SHADER, Gl::FRAGMENT_SHADER].into_iter().zip(program.shaders().glsl) {
        let shader = gl.create_shader(kind).ok_or(LOST)?;
        gl.shader_source(&shader, source);
        gl.compile_shader(&shader);
        gl.attach_shader(&linked, &shader);
        gl.delete_shader(Some(&shader));
    }
    gl.link_program(&linked);
    if gl.get_program_parameter(&linked, Gl::LINK_STATUS).is_falsy() {
        let log = gl.get_program_info_log(&linked);
        return Err(log.map_or(LOST.into(), |log| format!("a shader is rejected: {}", log.trim())));
    }
    gl.use_program(Some(&linked));
    for (unit, stage) in (0..INPUTS as i32).flat_map(|unit| [(unit, "vs"), (unit, "fs")]) {
        // These are naga's names.
        let name = format!("_group_0_binding_{}_{stage}", unit + 1);
        gl.uniform1i(gl.get_uniform_location(&linked, &name).as_ref(), unit);
    }
    Ok(linked)
}
