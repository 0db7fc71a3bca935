//! A scene in the terms of the shaders. World coordinates stop here: the GPU sees offsets from the eye.

use bytemuck::{Pod, Zeroable};
use clod_core::space::Bounds;
use clod_core::view::{Clip, Frustum};
use glam::{DMat3, DMat4, DVec3, DVec4, UVec2, Vec2, Vec4Swizzles};

use super::ground::Ground;
use crate::external_camera::Eye;
use crate::guest::{SharedTarget, window_depth};
use crate::look::Source;
use crate::scene::{Scene, Shown};
use crate::splats::Scale;

include!(concat!(env!("OUT_DIR"), "/sizes.rs"));
const _: () = assert!(FRAME_BYTES == size_of::<Uniforms>() && PAGE_BYTES == size_of::<PageDraw>());

/// Where in a pixel each refining frame looks, in tenths: no two share a row or a column. The first
/// looks where any frame does.
const JITTERS: [[f32; 2]; 5] = [[0.0, 0.0], [4.0, 2.0], [-4.0, -2.0], [-2.0, 4.0], [2.0, -4.0]];

pub const REFINING_FRAMES: u32 = JITTERS.len() as u32;

/// The twins of the flags in frame.wgsl.
const BOTTOM_UP: u32 = 64;
const SHARED: u32 = 128;
const LINEAR: u32 = 256;
const BENT: u32 = 512;
const HAS_MAP: u32 = 1024;

/// The twin of `Frame` in frame.wgsl.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Uniforms {
    clip_from_offset: [f32; 16],
    chooser_from_offset: [f32; 16],
    chooser_eye: [f32; 3],
    chooser_distance: f32,
    limits_min: [f32; 3],
    threshold: f32,
    limits_max: [f32; 3],
    spacing: f32,
    hidden_classes: [u32; 8],
    background: [f32; 3],
    lighting: f32,
    size: [f32; 2],
    pixel: f32,
    point_size: f32,
    radii: [f32; 2],
    swipe_at: f32,
    pixel_ratio: f32,
    flags: u32,
    source: u32,
    opacity: f32,
    target_distance: f32,
    depth_projection: [f32; 4],
    corner: [f32; 2],
    jitter: [f32; 2],
    up: [f32; 3],
    refined: u32,
    exaggeration: f32,
    cut_count: u32,
    depth_limits: [f32; 2],
    cuts: [[f32; 4]; Frustum::MOST_CUTS],
    bend: [[[f32; 4]; 3]; 3],
    bend_centre: [f32; 3],
    depth_logarithm: f32,
    grid_anchor: [i32; 3],
    line_vertices: u32,
    grid_offset: [f32; 3],
    map_opacity: f32,
    grid_step: [f32; 3],
    height_levels: u32,
    offset_from_clip: [[f32; 4]; 3],
    map_reach: f32,
    padding: [f32; 3],
    shape_min: [f32; 3],
    edge_count: u32,
    shape_max: [f32; 3],
    keeps_outside: u32,
    edges: [[f32; 4]; Clip::MOST_CORNERS],
}

/// Each switch in the next higher bit.
fn bits(switches: &[bool]) -> u32 {
    switches.iter().enumerate().map(|(bit, &set)| u32::from(set) << bit).sum()
}

fn columns(matrix: DMat3) -> [[f32; 4]; 3] {
    [0, 1, 2].map(|column| matrix.col(column).as_vec3().extend(0.0).into())
}

fn floats(vector: DVec3) -> [f32; 3] {
    vector.as_vec3().into()
}

/// The offsets of a box, or of one that holds everything.
#[inline(never)]
fn corners(frustum: &Frustum, bounds: Option<Bounds>) -> [[f32; 3]; 2] {
    let offsets = bounds.map_or([DVec3::MIN, DVec3::MAX], |bounds| frustum.offsets(&bounds));
    offsets.map(|corner| floats(corner.clamp(DVec3::splat(-1e30), DVec3::splat(1e30))))
}

/// The world's z along an eye's right, down and ahead. The picture's middle need not lie straight ahead.
fn zenith_in(clip_from_offset: DMat4) -> [f32; 3] {
    let [x, y, ahead] = [0, 1, 2].map(|row| clip_from_offset.row(row).xyz());
    let [right, up] = [x, y].map(|axis| axis.reject_from(ahead).normalize());
    floats(DVec3::new(right.z, -up.z, ahead.normalize().z))
}

impl Uniforms {
    /// For a picture of `size` device pixels, whose background has an opacity.
    pub fn new(scene: &Scene, size: UVec2, opacity: f32) -> Self {
        let (look, frustum, chooser) = (&scene.look, &scene.frustum, &scene.chooser.frustum);
        let chooser_eye = frustum.offset(chooser.eye());
        let chooser_from_offset = chooser.clip_from_offset() * DMat4::from_translation(-chooser_eye);
        let clip = scene.chooser.clip.as_deref();
        let [limits_min, limits_max] = corners(frustum, clip.and_then(|clip| clip.limits));
        let [shape_min, shape_max] = corners(frustum, clip.map(Clip::bounds));
        let (mut edges, mut edge_count) = ([[0.0; 4]; Clip::MOST_CORNERS], 0);
        if let Some(clip) = clip {
            for (edge, ends) in edges.iter_mut().zip(clip.edges()) {
                let [from, to] = ends.map(|end| frustum.offset(end.extend(0.0)).as_vec3());
                (*edge, edge_count) = ([from.x, from.y, to.x, to.y], edge_count + 1);
            }
        }
        let mut hidden_classes = [0; 8];
        look.hidden_classes
            .iter()
            .for_each(|class| hidden_classes[usize::from(class / 32)] |= 1 << (class % 32));
        let flags = [
            scene.lens.orthographic,
            chooser != frustum,
            look.discrete,
            look.show_withheld,
            look.close_gaps,
            look.sky,
        ];
        let mut cuts = [[0.0; 4]; Frustum::MOST_CUTS];
        cuts.iter_mut().zip(frustum.cuts()).for_each(|(cut, plane)| *cut = plane.as_vec4().into());
        let bend = scene.bend.unwrap_or_default();
        let pixel_ratio = f64::from(size.y) / scene.lens.size.y;
        Self {
            clip_from_offset: frustum.clip_from_offset().as_mat4().to_cols_array(),
            chooser_from_offset: chooser_from_offset.as_mat4().to_cols_array(),
            chooser_eye: floats(chooser_eye),
            chooser_distance: chooser.fixed_distance().unwrap_or(0.0) as f32,
            limits_min,
            threshold: scene.threshold as f32,
            limits_max,
            spacing: (-scene.threshold).exp2() as f32,
            hidden_classes,
            background: look.background,
            lighting: look.lighting,
            size: size.as_vec2().into(),
            pixel: (scene.lens.pixel() / pixel_ratio) as f32,
            point_size: look.point_size as f32,
            radii: scene.radii().map(|limit| (limit * pixel_ratio) as f32),
            swipe_at: look.swipe_at * size.x as f32,
            pixel_ratio: pixel_ratio as f32,
            flags: bits(&flags) | (BENT * u32::from(scene.bend.is_some())),
            source: match look.source {
                Source::Rgb | Source::Original => 0,
                Source::Returns | Source::Column(_) => 1,
                Source::Height => 2,
                Source::Clod => 3,
                Source::Class | Source::Layer => 4,
                Source::Landscape => 5,
            },
            opacity,
            target_distance: frustum.fixed_distance().unwrap_or(0.0) as f32,
            up: zenith_in(frustum.clip_from_offset()),
            exaggeration: look.exaggeration as f32,
            cut_count: frustum.cuts().len() as u32,
            cuts,
            bend: bend.terms.map(columns),
            bend_centre: floats(bend.centre),
            shape_min,
            edge_count,
            shape_max,
            keeps_outside: clip.is_some_and(|clip| clip.outside).into(),
            edges,
            ..Self::zeroed()
        }
    }

    /// In device pixels.
    pub fn size(&self) -> UVec2 {
        Vec2::from(self.size).as_uvec2()
    }

    /// For a target whose rows count from the bottom.
    pub fn bottom_up(self) -> Self {
        Self { flags: self.flags | BOTTOM_UP, ..self }
    }

    /// For the frame that is added to a mean of so many.
    pub fn refining(self, refined: u32) -> Self {
        // A shared target gets the outlines and depths of the last frame, so there that one is not shifted.
        let turn = if self.flags & SHARED == 0 { refined } else { REFINING_FRAMES - 1 - refined };
        Self { jitter: JITTERS[turn as usize].map(|it| it / 10.0), refined, ..self }
    }

    /// For showing a mean of so many frames.
    pub fn with_mean(self, refined: u32) -> Self {
        Self { refined, ..self }
    }

    pub fn on_ground(self, ground: &Ground, frustum: &Frustum) -> Self {
        let (origin, step) = (DVec3::from(ground.origin), DVec3::from(ground.step));
        let anchor = ((frustum.eye() - origin) / step).as_ivec3().map(|it| it.clamp(0, 1 << 30));
        let switches = [
            ground.has_map,
            ground.has_fills,
            ground.has_marks(),
            ground.has_map && ground.is_draped,
            ground.fills_cover_all,
        ];
        Self {
            flags: self.flags | (HAS_MAP * bits(&switches)),
            grid_anchor: anchor.into(),
            line_vertices: ground.line_vertices,
            grid_offset: floats(frustum.offset(origin + anchor.as_dvec3() * step)),
            map_opacity: ground.map_opacity,
            map_reach: ground.map_reach,
            grid_step: floats(step * frustum.scale()),
            height_levels: ground.height_levels,
            offset_from_clip: columns(DMat3::from_mat4(frustum.clip_from_offset()).inverse()),
            ..self
        }
    }

    /// For a part of someone else's framebuffer.
    pub fn shared(self, target: &SharedTarget) -> Self {
        let [near, far] = target.depth_range.map(|it| it as f32);
        Self {
            flags: self.flags | BOTTOM_UP | SHARED | (LINEAR * u32::from(target.is_linear)),
            depth_projection: window_depth(target.projection, target.depth_range).as_vec4().into(),
            depth_limits: [near.min(far), near.max(far)],
            depth_logarithm: target.depth_logarithm as f32,
            corner: target.viewport[0].as_vec2().into(),
            ..self
        }
    }

    /// The same points through an eye of an external camera.
    pub fn through(self, eye: &Eye, clip_from_offset: DMat4) -> Self {
        let DMat4 { z_axis, w_axis, .. } = eye.projection();
        let projection = DVec4::new(-z_axis.z, -z_axis.w, w_axis.z, w_axis.w);
        let target = SharedTarget {
            viewport: eye.viewport(),
            projection,
            depth_range: [0.0, 1.0],
            ..Default::default()
        };
        Self {
            clip_from_offset: clip_from_offset.as_mat4().to_cols_array(),
            up: zenith_in(clip_from_offset),
            ..self.shared(&target)
        }
    }
}

/// One instance: a page of a slice. The twin of `Page` in points.wgsl.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct PageDraw {
    anchor: [f32; 3],
    fineness: f32,
    anchor_offset: [f32; 3],
    fineness_step: f32,
    step: [f32; 3],
    spacing: f32,
    palette: [f32; 2],
    growth: f32,
    side: f32,
    pub row: u32,
    pub points: u32,
    passing: u32,
    /// Whether it has its colours, and in the next bit whether it has shapes.
    flags: u32,
}

impl PageDraw {
    /// All but the row and its points, which are what the pages of a slice differ in.
    pub fn new(scene: &Scene, shown: &Shown) -> Self {
        let (look, splats) = (&scene.look, &shown.splats);
        let anchor = splats.steps_near(scene.frustum.eye());
        let values = shown.scale_of(&look.source);
        let (Scale { zero, step }, [low, high]) = (values.unwrap_or_default(), look.range);
        let palette =
            if low == high { [128.0, 0.0] } else { [zero - low, step].map(|it| it * 255.0 / (high - low)) };
        Self {
            anchor: anchor.as_vec3().into(),
            fineness: shown.fineness.zero as f32,
            anchor_offset: floats(scene.frustum.offset(splats.position(anchor))),
            fineness_step: shown.fineness.step as f32,
            step: floats(splats.step * scene.lens.scale),
            spacing: scene.least_spacing(shown) as f32,
            palette: palette.map(|it| it as f32),
            growth: shown.growth as f32,
            side: look.side_of(shown.layer).unwrap_or(0.0),
            row: 0,
            points: 0,
            passing: shown.passing[0] | shown.passing[1] << 16,
            flags: u32::from(values.is_some())
                | u32::from(look.has_shapes() && splats.shapes.borrow().version() > 0) << 1,
        }
    }
}
