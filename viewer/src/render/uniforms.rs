//! A scene in the terms of the shaders. World coordinates stop here: the GPU sees offsets from the eye.

use bytemuck::{Pod, Zeroable};
use glam::{DMat4, DVec3, UVec2};

use crate::external_camera::{Eye, Placement};
use crate::look::Source;
use crate::scene::{Scene, Shown};
use crate::splats::Scale;

/// The twin of `Frame` in frame.wgsl.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Uniforms {
    clip_from_offset: [f32; 16],
    chooser_from_offset: [f32; 16],
    chooser_eye: [f32; 3],
    chooser_distance: f32,
    clip_min: [f32; 3],
    threshold: f32,
    clip_max: [f32; 3],
    spacing: f32,
    hidden_classes: [u32; 8],
    background: [f32; 3],
    lighting: f32,
    size: [f32; 2],
    pixel: f32,
    radius: f32,
    radii: [f32; 2],
    swipe_at: f32,
    pixel_ratio: f32,
    flags: u32,
    source: u32,
    opacity: f32,
    target_distance: f32,
    depth_projection: [f32; 4],
    corner: [f32; 2],
    padding: [f32; 2],
}

fn floats(vector: DVec3) -> [f32; 3] {
    vector.as_vec3().into()
}

impl Uniforms {
    /// For a picture of `size` device pixels, whose background has an opacity.
    pub fn new(scene: &Scene, size: UVec2, opacity: f32) -> Self {
        let (look, frustum, chooser) = (&scene.look, &scene.frustum, &scene.chooser.frustum);
        let chooser_eye = frustum.offset(chooser.eye());
        let chooser_from_offset = chooser.clip_from_offset() * DMat4::from_translation(-chooser_eye);
        let clip = scene.chooser.clip.map_or([DVec3::MIN, DVec3::MAX], |clip| frustum.offsets(&clip));
        let [clip_min, clip_max] =
            clip.map(|corner| floats(corner.clamp(DVec3::splat(-1e30), DVec3::splat(1e30))));
        let mut hidden_classes = [0; 8];
        look.hidden_classes
            .iter()
            .for_each(|class| hidden_classes[usize::from(class / 32)] |= 1 << (class % 32));
        let flags =
            [scene.lens.orthographic, chooser != frustum, look.discrete, look.show_withheld, look.close_gaps];
        let (pixel_ratio, (radius, radii)) = (f64::from(size.y) / scene.lens.size.y, scene.sizing());
        Self {
            clip_from_offset: frustum.clip_from_offset().as_mat4().to_cols_array(),
            chooser_from_offset: chooser_from_offset.as_mat4().to_cols_array(),
            chooser_eye: floats(chooser_eye),
            chooser_distance: chooser.fixed_distance().unwrap_or(0.0) as f32,
            clip_min,
            threshold: scene.threshold as f32,
            clip_max,
            spacing: (-scene.threshold).exp2() as f32,
            hidden_classes,
            background: look.background,
            lighting: look.lighting,
            size: size.as_vec2().into(),
            pixel: (scene.lens.pixel() / pixel_ratio) as f32,
            radius: radius as f32,
            radii: radii.map(|limit| (limit * pixel_ratio) as f32),
            swipe_at: look.swipe_at * size.x as f32,
            pixel_ratio: pixel_ratio as f32,
            flags: flags.iter().enumerate().map(|(bit, &set)| u32::from(set) << bit).sum(),
            source: match look.source {
                Source::Rgb => 0,
                Source::Returns | Source::Column(_) => 1,
                Source::Height => 2,
                Source::Clod => 3,
                Source::Class | Source::Layer => 4,
            },
            opacity,
            target_distance: frustum.fixed_distance().unwrap_or(0.0) as f32,
            ..Self::zeroed()
        }
    }

    /// The same points through an eye of an external camera.
    pub fn through(self, eye: &Eye, placement: &Placement, clip_from_offset: DMat4) -> Self {
        let ([corner, _], projection) = (eye.viewport(), eye.projection());
        Self {
            clip_from_offset: clip_from_offset.as_mat4().to_cols_array(),
            radius: self.radius * placement.scale() as f32,
            depth_projection: [
                -projection.z_axis.z,
                -projection.z_axis.w,
                projection.w_axis.z,
                projection.w_axis.w,
            ]
            .map(|it| it as f32),
            corner: corner.as_vec2().into(),
            ..self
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
    is_painted: u32,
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
            is_painted: values.is_some().into(),
        }
    }
}
