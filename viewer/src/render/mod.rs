//! Draws a scene, with the same two passes on WebGPU and on WebGL2.
//!
//! The first pass draws each point as a triangle that is cut to a disc, into a target of colour and depth.
//! WebGPU has no point size and WebGL2 no storage buffers, so the vertex shader reads its point from a
//! texture. An instance is a page of 256 points, not one point: GPUs run tiny instances badly, and pages let
//! one call draw a whole sheet of the [`atlas`]. The second pass lights the result.

mod atlas;
pub mod screen;
mod uniforms;

use std::rc::Rc;

use glam::UVec2;
use wgpu::{TextureFormat, TextureUsages};

use self::atlas::{Atlas, SHEET_ROWS};
use self::uniforms::PageDraw;
pub use self::uniforms::Uniforms;
use crate::scene::Scene;
use crate::splats::{PAGE_POINTS, Splats};

const SAMPLES_FORMAT: TextureFormat = TextureFormat::Rg32Uint;
const DEPTH_FORMAT: TextureFormat = TextureFormat::Depth32Float;
const TARGET_BYTES_PER_PIXEL: usize = 12;

/// What the first pass draws into.
struct Targets {
    size: UVec2,
    samples: wgpu::TextureView,
    depth: wgpu::TextureView,
    bindings: wgpu::BindGroup,
}

pub struct Renderer {
    device: wgpu::Device,
    queue: wgpu::Queue,
    points: wgpu::RenderPipeline,
    light: wgpu::RenderPipeline,
    uniforms: wgpu::Buffer,
    instances: wgpu::Buffer,
    palette: wgpu::Texture,
    colours: Vec<u32>,
    bindings: wgpu::BindGroup,
    atlas: Atlas,
    targets: Option<Targets>,
    /// The pages of a frame by sheet, and all in a row; both kept for their memory.
    draws: Vec<Vec<PageDraw>>,
    joined: Vec<PageDraw>,
}

impl Renderer {
    /// A renderer for pictures of a format that does no sRGB encoding of its own.
    pub fn new(device: wgpu::Device, queue: wgpu::Queue, format: TextureFormat) -> Self {
        let pages = wgpu::VertexBufferLayout {
            array_stride: size_of::<PageDraw>() as u64,
            step_mode: wgpu::VertexStepMode::Instance,
            attributes: &PageDraw::ATTRIBUTES,
        };
        let points = concat!(include_str!("frame.wgsl"), include_str!("points.wgsl"));
        let points = pipeline(&device, points, SAMPLES_FORMAT, Some(pages));
        let light =
            pipeline(&device, concat!(include_str!("frame.wgsl"), include_str!("light.wgsl")), format, None);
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
            targets: None,
            draws: Vec::new(),
            joined: Vec::new(),
        }
    }

    /// The GPU memory in use.
    pub fn bytes(&self) -> usize {
        let pixels = self.targets.as_ref().map_or(0, |targets| targets.size.element_product() as usize);
        self.atlas.bytes() + self.instances.size() as usize + pixels * TARGET_BYTES_PER_PIXEL
    }

    /// Uploads a slice now, so that the frame that first draws it need not.
    pub fn upload(&mut self, splats: &Rc<Splats>) {
        self.atlas.rows_of(&self.device, &self.queue, splats);
    }

    /// Draws scenes into a texture, where they hide each other by depth.
    pub fn draw(&mut self, parts: &[(&Scene, Uniforms)], picture: &wgpu::Texture) {
        let size = UVec2::new(picture.width(), picture.height());
        let targets =
            self.targets.take().filter(|it| it.size == size).unwrap_or_else(|| self.new_targets(size));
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
                &targets.samples,
                Some(&targets.depth),
                is_first,
                is_last,
            ));
            if is_last {
                let picture = picture.create_view(&Default::default());
                let mut pass = begin_pass(&mut encoder, &picture, None, true, true);
                pass.set_pipeline(&self.light);
                pass.set_bind_group(0, &targets.bindings, &[]);
                pass.draw(0..3, 0..1);
            }
            self.queue.submit([encoder.finish()]);
        }
        self.targets = Some(targets);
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

    fn new_targets(&self, size: UVec2) -> Targets {
        let target = |format| texture(&self.device, size.into(), format, TextureUsages::RENDER_ATTACHMENT);
        let samples = target(SAMPLES_FORMAT);
        Targets {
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

/// The pipeline of a shader with one vertex and one fragment function. With `pages` it tests depth.
fn pipeline(
    device: &wgpu::Device,
    source: &str,
    format: TextureFormat,
    pages: Option<wgpu::VertexBufferLayout<'_>>,
) -> wgpu::RenderPipeline {
    let source = wgpu::ShaderSource::Wgsl(source.into());
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
    let depth_stencil = pages.is_some().then(|| wgpu::DepthStencilState {
        format: DEPTH_FORMAT,
        depth_write_enabled: Some(true),
        depth_compare: Some(wgpu::CompareFunction::Greater),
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
            entry_point: None,
            compilation_options: Default::default(),
            targets: &[Some(format.into())],
        }),
        multiview_mask: None,
        cache: None,
    })
}

/// Of the passes into one target, the first clears it and the last drops its depths.
fn begin_pass<'a>(
    encoder: &'a mut wgpu::CommandEncoder,
    colour: &wgpu::TextureView,
    depth: Option<&wgpu::TextureView>,
    is_first: bool,
    is_last: bool,
) -> wgpu::RenderPass<'a> {
    use wgpu::LoadOp::{Clear, Load};
    use wgpu::StoreOp::{Discard, Store};
    let (load, depth_load) =
        if is_first { (Clear(wgpu::Color::TRANSPARENT), Clear(0.0)) } else { (Load, Load) };
    let ops = wgpu::Operations { load, store: Store };
    let depth_ops = Some(wgpu::Operations { load: depth_load, store: if is_last { Discard } else { Store } });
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

fn buffer(device: &wgpu::Device, size: usize, usage: wgpu::BufferUsages) -> wgpu::Buffer {
    let usage = usage | wgpu::BufferUsages::COPY_DST;
    device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: size as u64,
        usage,
        mapped_at_creation: false,
    })
}

fn texture(
    device: &wgpu::Device,
    [width, height]: [u32; 2],
    format: TextureFormat,
    usage: TextureUsages,
) -> wgpu::Texture {
    device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: if format == DEPTH_FORMAT { usage } else { usage | TextureUsages::TEXTURE_BINDING },
        view_formats: &[],
        texture_binding_view_dimension: None,
    })
}

/// Binds the uniforms, if given, and then a texture.
fn bind(
    device: &wgpu::Device,
    layout: &wgpu::BindGroupLayout,
    uniforms: Option<&wgpu::Buffer>,
    texture: &wgpu::Texture,
) -> wgpu::BindGroup {
    let view = texture.create_view(&Default::default());
    let resources = uniforms
        .map(wgpu::Buffer::as_entire_binding)
        .into_iter()
        .chain([wgpu::BindingResource::TextureView(&view)]);
    let entries: Vec<_> =
        resources.zip(0..).map(|(resource, binding)| wgpu::BindGroupEntry { binding, resource }).collect();
    device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
}

fn write_rows(queue: &wgpu::Queue, texture: &wgpu::Texture, first: u32, rows: u32, bytes: &[u8]) {
    queue.write_texture(
        wgpu::TexelCopyTextureInfo {
            origin: wgpu::Origin3d { x: 0, y: first, z: 0 },
            ..texture.as_image_copy()
        },
        bytes,
        wgpu::TexelCopyBufferLayout {
            offset: 0,
            bytes_per_row: Some(bytes.len() as u32 / rows),
            rows_per_image: None,
        },
        wgpu::Extent3d { width: texture.width(), height: rows, depth_or_array_layers: 1 },
    );
}
