//! The two passes, on any device and into any target.

use std::rc::Rc;

use glam::UVec2;
use wgpu::{CompareFunction, TextureFormat, TextureUsages, TextureView};

use super::atlas::{Atlas, SHEET_ROWS};
use super::resources::{DEPTH_FORMAT, bind, buffer, texture, write_rows};
use super::shaders::{self, Shader};
use super::uniforms::{PageDraw, Uniforms};
use crate::scene::Scene;
use crate::splats::{PAGE_POINTS, Splats};

const SAMPLES_FORMAT: TextureFormat = TextureFormat::Rg32Uint;
const G_BUFFER_BYTES_PER_PIXEL: usize = 12;

const PAGE_ATTRIBUTES: [wgpu::VertexAttribute; 5] =
    wgpu::vertex_attr_array![0 => Float32x4, 1 => Float32x4, 2 => Float32x4, 3 => Float32x4, 4 => Uint32x4];

/// Where a picture goes.
pub struct Target {
    pub colour: TextureView,
    /// With this, the points are added to what the target holds. Without it, they replace that.
    pub depth: Option<TextureView>,
    /// The picture's place in the target, in device pixels.
    pub corner: UVec2,
    pub size: UVec2,
}

/// What the first pass draws into.
struct GBuffer {
    size: UVec2,
    samples: TextureView,
    depth: TextureView,
    bindings: wgpu::BindGroup,
}

pub struct Renderer {
    pub(super) device: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    points: wgpu::RenderPipeline,
    light: wgpu::RenderPipeline,
    uniforms: wgpu::Buffer,
    instances: wgpu::Buffer,
    palette: wgpu::Texture,
    colours: Vec<u32>,
    bindings: wgpu::BindGroup,
    atlas: Atlas,
    g_buffer: Option<GBuffer>,
    /// The pages of a frame by sheet, and all in a row; both kept for their memory.
    draws: Vec<Vec<PageDraw>>,
    joined: Vec<PageDraw>,
}

impl Renderer {
    /// A renderer for targets with or without depth, in a format that does no sRGB encoding of its own.
    pub fn new(device: wgpu::Device, queue: wgpu::Queue, format: TextureFormat, has_depth: bool) -> Self {
        let pages = wgpu::VertexBufferLayout {
            array_stride: size_of::<PageDraw>() as u64,
            step_mode: wgpu::VertexStepMode::Instance,
            attributes: &PAGE_ATTRIBUTES,
        };
        let points =
            pipeline(&device, &shaders::POINTS, SAMPLES_FORMAT, Some(CompareFunction::Greater), Some(pages));
        let light = if has_depth { &shaders::LIGHT_WITH_DEPTH } else { &shaders::LIGHT };
        let light = pipeline(&device, light, format, has_depth.then_some(CompareFunction::LessEqual), None);
        let uniforms = buffer(&device, size_of::<Uniforms>(), wgpu::BufferUsages::UNIFORM);
        let palette = texture(&device, [256, 1], TextureFormat::Rgba8Unorm, TextureUsages::COPY_DST);
        Self {
            bindings: bind(&device, &points.get_bind_group_layout(0), Some(&uniforms), &palette),
            atlas: Atlas::new(points.get_bind_group_layout(1)),
            instances: buffer(&device, 1 << 16, wgpu::BufferUsages::VERTEX),
            device,
            queue,
            points,
            light,
            uniforms,
            palette,
            colours: Vec::new(),
            g_buffer: None,
            draws: Vec::new(),
            joined: Vec::new(),
        }
    }

    /// The GPU memory in use.
    pub fn bytes(&self) -> usize {
        let pixels = self.g_buffer.as_ref().map_or(0, |g_buffer| g_buffer.size.element_product() as usize);
        self.atlas.bytes() + self.instances.size() as usize + pixels * G_BUFFER_BYTES_PER_PIXEL
    }

    /// Uploads a slice now, so that the frame that first draws it need not.
    pub fn upload(&mut self, splats: &Rc<Splats>) {
        self.atlas.rows_of(&self.device, &self.queue, splats);
    }

    /// Draws scenes into one picture, where they hide each other by depth.
    pub fn draw(&mut self, parts: &[(&Scene, Uniforms)], target: &Target) {
        let (corner, size) = (target.corner.as_vec2(), target.size);
        let g_buffer =
            self.g_buffer.take().filter(|it| it.size == size).unwrap_or_else(|| self.new_g_buffer(size));
        for (index, (scene, uniforms)) in parts.iter().enumerate() {
            self.queue.write_buffer(&self.uniforms, 0, bytemuck::bytes_of(uniforms));
            if self.colours != scene.look.palette && scene.look.palette.len() == 256 {
                self.colours.clone_from(&scene.look.palette);
                write_rows(&self.queue, &self.palette, 0, 1, bytemuck::cast_slice(&self.colours));
            }
            self.list_pages(scene);

            let (is_first, is_last) = (index == 0, index + 1 == parts.len());
            let mut encoder = self.device.create_command_encoder(&Default::default());
            self.draw_points(begin_pass(
                &mut encoder,
                &g_buffer.samples,
                Some(&g_buffer.depth),
                is_first,
                is_last,
            ));
            if is_last {
                let depth = target.depth.as_ref();
                let mut pass = begin_pass(&mut encoder, &target.colour, depth, depth.is_none(), false);
                pass.set_viewport(corner.x, corner.y, size.x as f32, size.y as f32, 0.0, 1.0);
                pass.set_pipeline(&self.light);
                pass.set_bind_group(0, &g_buffer.bindings, &[]);
                pass.draw(0..3, 0..1);
            }
            self.queue.submit([encoder.finish()]);
        }
        self.g_buffer = Some(g_buffer);
    }

    fn draw_points(&self, mut pass: wgpu::RenderPass<'_>) {
        pass.set_pipeline(&self.points);
        pass.set_bind_group(0, &self.bindings, &[]);
        let mut start = 0;
        for (sheet, pages) in self.atlas.sheets.iter().zip(&self.draws).filter(|(_, pages)| !pages.is_empty())
        {
            pass.set_bind_group(1, &sheet.bindings, &[]);
            pass.set_vertex_buffer(0, self.instances.slice(start..));
            pass.draw(0..3 * PAGE_POINTS as u32, 0..pages.len() as u32);
            start += size_of_val(&pages[..]) as u64;
        }
    }

    fn list_pages(&mut self, scene: &Scene) {
        self.draws.iter_mut().for_each(Vec::clear);
        for shown in &scene.shown {
            let (rows, mut draw) =
                (self.atlas.rows_of(&self.device, &self.queue, &shown.splats), PageDraw::new(scene, shown));
            for (page, points) in scene.pages(shown) {
                let sheet = (rows[page] / SHEET_ROWS) as usize;
                (draw.row, draw.points) = (rows[page] % SHEET_ROWS, points.len() as u32);
                self.draws.resize_with(self.draws.len().max(sheet + 1), Vec::new);
                self.draws[sheet].push(draw);
            }
        }
        self.joined.clear();
        self.draws.iter().for_each(|pages| self.joined.extend_from_slice(pages));
        let bytes: &[u8] = bytemuck::cast_slice(&self.joined);
        if bytes.len() as u64 > self.instances.size() {
            self.instances =
                buffer(&self.device, bytes.len().next_power_of_two(), wgpu::BufferUsages::VERTEX);
        }
        self.queue.write_buffer(&self.instances, 0, bytes);
    }

    fn new_g_buffer(&self, size: UVec2) -> GBuffer {
        let target = |format| texture(&self.device, size.into(), format, TextureUsages::RENDER_ATTACHMENT);
        let samples = target(SAMPLES_FORMAT);
        GBuffer {
            size,
            bindings: bind(
                &self.device,
                &self.light.get_bind_group_layout(0),
                Some(&self.uniforms),
                &samples,
            ),
            samples: samples.create_view(&Default::default()),
            depth: target(DEPTH_FORMAT).create_view(&Default::default()),
        }
    }
}

impl Drop for Renderer {
    /// Frees the GPU's memory now, and not when the garbage collector comes round.
    fn drop(&mut self) {
        self.device.destroy();
    }
}

fn pipeline(
    device: &wgpu::Device,
    shader: &Shader,
    format: TextureFormat,
    depth_test: Option<CompareFunction>,
    pages: Option<wgpu::VertexBufferLayout<'_>>,
) -> wgpu::RenderPipeline {
    let source = wgpu::ShaderSource::Wgsl(shader.source.into());
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
    let depth_stencil = depth_test.map(|test| wgpu::DepthStencilState {
        format: DEPTH_FORMAT,
        depth_write_enabled: Some(true),
        depth_compare: Some(test),
        stencil: Default::default(),
        bias: Default::default(),
    });
    let buffers: Vec<_> = pages.into_iter().map(Some).collect();
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: None,
        vertex: wgpu::VertexState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            buffers: &buffers,
        },
        primitive: Default::default(),
        depth_stencil,
        multisample: Default::default(),
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: Some(shader.fragment),
            compilation_options: Default::default(),
            targets: &[Some(format.into())],
        }),
        multiview_mask: None,
        cache: None,
    })
}

fn begin_pass<'a>(
    encoder: &'a mut wgpu::CommandEncoder,
    colour: &TextureView,
    depth: Option<&TextureView>,
    clears: bool,
    discards_depth: bool,
) -> wgpu::RenderPass<'a> {
    use wgpu::LoadOp::{Clear, Load};
    use wgpu::StoreOp::{Discard, Store};
    let (load, depth_load) =
        if clears { (Clear(wgpu::Color::TRANSPARENT), Clear(0.0)) } else { (Load, Load) };
    let ops = wgpu::Operations { load, store: Store };
    let depth_ops =
        Some(wgpu::Operations { load: depth_load, store: if discards_depth { Discard } else { Store } });
    let colour =
        wgpu::RenderPassColorAttachment { view: colour, depth_slice: None, resolve_target: None, ops };
    encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(colour)],
        depth_stencil_attachment: depth.map(|view| wgpu::RenderPassDepthStencilAttachment {
            view,
            depth_ops,
            stencil_ops: None,
        }),
        ..Default::default()
    })
}
