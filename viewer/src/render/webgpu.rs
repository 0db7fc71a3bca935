//! A canvas with WebGPU.

use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use glam::UVec2;
use wasm_bindgen::JsValue;
use web_sys::HtmlCanvasElement;
use wgpu::{BufferUsages, TextureFormat, TextureUsages};

use super::gpu::{Display, Geometry, Gpu, INPUTS, Pass, Target, Texture};
use super::shaders::{Program, Shaders};
use super::uniforms::{PageDraw, Uniforms};
use crate::Map;
use crate::splats::PAGE_POINTS;

const PAGE_ATTRIBUTES: [wgpu::VertexAttribute; 5] =
    wgpu::vertex_attr_array![0 => Float32x4, 1 => Float32x4, 2 => Float32x4, 3 => Float32x4, 4 => Uint32x4];

/// WebGPU draws nothing of a frame that it finds fault with, and would do so again. So the page gives it up.
static HAS_REJECTED: AtomicBool = AtomicBool::new(false);

pub struct WebGpu {
    device: wgpu::Device,
    queue: wgpu::Queue,
    surface: wgpu::Surface<'static>,
    config: wgpu::SurfaceConfiguration,
    picture: Option<wgpu::SurfaceTexture>,
    layout: wgpu::BindGroupLayout,
    pipelines: Map<Program, wgpu::RenderPipeline>,
    textures: Map<Texture, (wgpu::Texture, wgpu::TextureView)>,
    bindings: Map<[Texture; INPUTS], wgpu::BindGroup>,
    uniforms: wgpu::Buffer,
    pages: wgpu::Buffer,
    frames_in_flight: Arc<AtomicU32>,
    has_lost_canvas: bool,
}

impl WebGpu {
    pub async fn open(canvas: HtmlCanvasElement) -> Result<Self, Box<dyn Error>> {
        if HAS_REJECTED.load(Relaxed) || !wgpu::util::is_browser_webgpu_supported().await {
            return Err("there is no WebGPU adapter that works".into());
        }
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
        let surface = instance
            .create_surface(wgpu::SurfaceTarget::Canvas(canvas))
            .map_err(|_| "the canvas gives no context")?;
        let power_preference = wgpu::PowerPreference::HighPerformance;
        let options = wgpu::RequestAdapterOptions { power_preference, ..Default::default() };
        let adapter = instance.request_adapter(&options).await?;
        let required_limits = wgpu::Limits::downlevel_webgl2_defaults().using_resolution(adapter.limits());
        let (device, queue) =
            adapter.request_device(&wgpu::DeviceDescriptor { required_limits, ..Default::default() }).await?;
        device.on_uncaptured_error(Arc::new(|error| reject(&error)));
        let mut config = surface.get_default_config(&adapter, 0, 0).ok_or("the canvas has no format")?;
        config.format = config.format.remove_srgb_suffix();
        config.alpha_mode = wgpu::CompositeAlphaMode::PreMultiplied;

        let [validation, internal] = [wgpu::ErrorFilter::Validation, wgpu::ErrorFilter::Internal]
            .map(|it| device.push_error_scope(it));
        let layout = bind_group_layout(&device);
        let pipelines = Program::FOR_A_SCREEN.map(|it| (it, pipeline(&device, &layout, it, config.format)));
        let (internal, validation) = (internal.pop(), validation.pop());
        if let Some(error) = validation.await.or(internal.await) {
            reject(&error);
            device.destroy();
            return Err(error.to_string().into());
        }
        Ok(Self {
            uniforms: buffer(&device, size_of::<Uniforms>(), BufferUsages::UNIFORM),
            pages: buffer(&device, 1 << 16, BufferUsages::VERTEX),
            device,
            queue,
            surface,
            config,
            picture: None,
            layout,
            pipelines: pipelines.into_iter().collect(),
            textures: Map::default(),
            bindings: Map::default(),
            frames_in_flight: Arc::default(),
            has_lost_canvas: false,
        })
    }

    /// A promise of the loss of the device.
    pub fn lost(&self) -> JsValue {
        let lost = self.device.as_webgpu().and_then(|it| js_sys::Reflect::get(it, &"lost".into()).ok());
        lost.unwrap_or_default()
    }

    fn picture(&mut self, size: UVec2) -> Option<wgpu::TextureView> {
        if size != UVec2::new(self.config.width, self.config.height) {
            [self.config.width, self.config.height] = size.into();
            self.surface.configure(&self.device, &self.config);
        }
        use wgpu::CurrentSurfaceTexture::{Suboptimal, Success};
        let (Success(picture) | Suboptimal(picture)) = self.surface.get_current_texture() else {
            self.has_lost_canvas = true;
            return None;
        };
        Some(self.picture.insert(picture).texture.create_view(&Default::default()))
    }

    fn bind_group(&mut self, inputs: [Texture; INPUTS]) -> &wgpu::BindGroup {
        self.bindings.entry(inputs).or_insert_with(|| {
            let views = inputs.iter().map(|it| wgpu::BindingResource::TextureView(&self.textures[it].1));
            let resources = std::iter::once(self.uniforms.as_entire_binding()).chain(views);
            let entries: Vec<_> = resources
                .zip(0..)
                .map(|(resource, binding)| wgpu::BindGroupEntry { binding, resource })
                .collect();
            let descriptor =
                wgpu::BindGroupDescriptor { label: None, layout: &self.layout, entries: &entries };
            self.device.create_bind_group(&descriptor)
        })
    }
}

impl Gpu for WebGpu {
    fn allocate(&mut self, name: Texture, size: UVec2) {
        let texture = self.device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: extent(size),
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: format_of(name),
            usage: match name {
                Texture::Depth => TextureUsages::RENDER_ATTACHMENT,
                _ if name.is_drawn_into() => {
                    TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING
                }
                _ => TextureUsages::COPY_DST | TextureUsages::TEXTURE_BINDING,
            },
            view_formats: &[],
            texture_binding_view_dimension: None,
        });
        let view = texture.create_view(&Default::default());
        if let Some((old, _)) = self.textures.insert(name, (texture, view)) {
            self.bindings.retain(|inputs, _| !inputs.contains(&name));
            old.destroy();
        }
    }

    fn write_rows(&mut self, texture: Texture, first: u32, size: UVec2, words: &[u32]) {
        let origin = wgpu::Origin3d { x: 0, y: first, z: 0 };
        let place = wgpu::TexelCopyTextureInfo { origin, ..self.textures[&texture].0.as_image_copy() };
        let bytes_per_row = Some(4 * texture.words() * size.x);
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row, ..Default::default() };
        self.queue.write_texture(place, bytemuck::cast_slice(words), layout, extent(size));
    }

    fn write_uniforms(&mut self, bytes: &[u8]) {
        self.queue.write_buffer(&self.uniforms, 0, bytes);
    }

    fn write_pages(&mut self, bytes: &[u8]) {
        if bytes.len() as u64 > self.pages.size() {
            self.pages = buffer(&self.device, bytes.len().next_power_of_two(), BufferUsages::VERTEX);
        }
        self.queue.write_buffer(&self.pages, 0, bytes);
    }

    fn run(&mut self, Pass { program, target, size, draws }: &Pass<'_>) {
        let view = |texture| Some(self.textures[&texture].1.clone());
        let (colour, depth, clears) = match *target {
            Target::Texture { texture, clears } if Texture::TESTED.contains(&texture) => {
                (view(texture), view(Texture::Depth), clears)
            }
            Target::Texture { texture, .. } => (view(texture), None, true),
            Target::Picture { .. } => (self.picture(*size), None, true),
        };
        let Some(view) = &colour else { return };
        let ops = operations(clears.then_some(wgpu::Color::TRANSPARENT));
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let colour = wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops };
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(colour)],
            depth_stencil_attachment: depth.as_ref().map(|view| wgpu::RenderPassDepthStencilAttachment {
                view,
                depth_ops: Some(operations(clears.then_some(0.0))),
                stencil_ops: None,
            }),
            ..Default::default()
        });
        let compile = || pipeline(&self.device, &self.layout, *program, self.config.format);
        pass.set_pipeline(self.pipelines.entry(*program).or_insert_with(compile));
        pass.set_vertex_buffer(0, self.pages.slice(..));
        for draw in *draws {
            pass.set_bind_group(0, self.bind_group(draw.inputs), &[]);
            match &draw.geometry {
                Geometry::Pages(pages) => pass.draw(0..3 * PAGE_POINTS as u32, pages.clone()),
                Geometry::Vertices(count) => pass.draw(0..*count, 0..1),
            }
        }
        drop(pass);
        self.queue.submit([encoder.finish()]);
    }
}

impl Display for WebGpu {
    fn longest_side(&self) -> u32 {
        self.device.limits().max_texture_dimension_2d
    }

    fn present(&mut self) {
        let frames_in_flight = self.frames_in_flight.clone();
        frames_in_flight.fetch_add(1, Relaxed);
        self.queue.on_submitted_work_done(move || _ = frames_in_flight.fetch_sub(1, Relaxed));
        if let Some(picture) = self.picture.take() {
            self.queue.present(picture);
        }
    }

    fn frames_in_flight(&mut self) -> u32 {
        self.frames_in_flight.load(Relaxed)
    }

    fn has_failed(&self) -> bool {
        self.has_lost_canvas || HAS_REJECTED.load(Relaxed)
    }
}

impl Drop for WebGpu {
    /// Frees the GPU's memory now, and not when the garbage collector comes round.
    fn drop(&mut self) {
        self.device.destroy();
    }
}

fn reject(error: &wgpu::Error) {
    if !HAS_REJECTED.swap(true, Relaxed) {
        web_sys::console::warn_1(&format!("<clod-viewer> gives up WebGPU: {error}").into());
    }
}

fn format_of(texture: Texture) -> TextureFormat {
    match texture.words() {
        _ if texture == Texture::Depth => TextureFormat::Depth32Float,
        1 => TextureFormat::R32Uint,
        2 => TextureFormat::Rg32Uint,
        _ => TextureFormat::Rgba32Uint,
    }
}

fn extent(size: UVec2) -> wgpu::Extent3d {
    wgpu::Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 }
}

fn operations<T>(clear: Option<T>) -> wgpu::Operations<T> {
    wgpu::Operations {
        load: clear.map_or(wgpu::LoadOp::Load, wgpu::LoadOp::Clear),
        store: wgpu::StoreOp::Store,
    }
}

fn buffer(device: &wgpu::Device, size: usize, usage: BufferUsages) -> wgpu::Buffer {
    let (size, usage) = (size as u64, usage | BufferUsages::COPY_DST);
    device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
}

fn bind_group_layout(device: &wgpu::Device) -> wgpu::BindGroupLayout {
    let uniforms = wgpu::BindingType::Buffer {
        ty: wgpu::BufferBindingType::Uniform,
        has_dynamic_offset: false,
        min_binding_size: None,
    };
    let texture = wgpu::BindingType::Texture {
        sample_type: wgpu::TextureSampleType::Uint,
        view_dimension: wgpu::TextureViewDimension::D2,
        multisampled: false,
    };
    let entries: [_; 1 + INPUTS] = std::array::from_fn(|binding| wgpu::BindGroupLayoutEntry {
        binding: binding as u32,
        visibility: wgpu::ShaderStages::VERTEX_FRAGMENT,
        ty: if binding == 0 { uniforms } else { texture },
        count: None,
    });
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
}

fn pipeline(
    device: &wgpu::Device,
    bindings: &wgpu::BindGroupLayout,
    program: Program,
    canvas_format: TextureFormat,
) -> wgpu::RenderPipeline {
    let Shaders { wgsl, functions: [vertex, fragment], .. } = program.shaders();
    let source = wgpu::ShaderSource::Wgsl(wgsl.into());
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
    let layout =
        wgpu::PipelineLayoutDescriptor { bind_group_layouts: &[Some(bindings)], ..Default::default() };
    let pages = [Some(wgpu::VertexBufferLayout {
        array_stride: size_of::<PageDraw>() as u64,
        step_mode: wgpu::VertexStepMode::Instance,
        attributes: &PAGE_ATTRIBUTES,
    })];
    let buffers = if program == Program::Points { &pages[..] } else { &[] };
    let target = match program {
        Program::Points => Some(Texture::Samples),
        Program::LightIntoMean => Some(Texture::Mean(0)),
        Program::Terrain => Some(Texture::GroundDepths),
        Program::PaintGround => Some(Texture::Paint),
        Program::Marks => Some(Texture::Marks),
        Program::Light | Program::LightWithDepth | Program::ShowMean => None,
    };
    let format = target.map_or(canvas_format, format_of);
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: Some(&device.create_pipeline_layout(&layout)),
        vertex: wgpu::VertexState {
            module,
            entry_point: Some(vertex),
            compilation_options: Default::default(),
            buffers,
        },
        primitive: Default::default(),
        depth_stencil: target.filter(|it| Texture::TESTED.contains(it)).map(|_| wgpu::DepthStencilState {
            format: format_of(Texture::Depth),
            depth_write_enabled: Some(true),
            depth_compare: Some(wgpu::CompareFunction::Greater),
            stencil: Default::default(),
            bias: Default::default(),
        }),
        multisample: Default::default(),
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: Some(fragment),
            compilation_options: Default::default(),
            targets: &[Some(format.into())],
        }),
        multiview_mask: None,
        cache: None,
    })
}
