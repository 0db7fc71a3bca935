//! Draws the start view on the CPU, for link previews and for the moment before the first picture.
//!
//! It is a small relative of the viewer's drawing: round dots in a depth buffer, true colour or height, and
//! eye-dome lighting. A build has no GPU to count on, and this takes a few hundredths of a second.

use anyhow::Result;
use clod_core::colour::{GREY, as_landscape, by_height, channels};
use clod_core::derived::image_depth;
use clod_core::query::Query;
use clod_core::region::{Layers, Polytope};
use clod_core::view::{Clip, Frustum, first_view};
use glam::{DVec2, DVec3, Vec3, Vec4Swizzles};
use jpeg_encoder::{ColorType, Encoder};
use serde::Deserialize;
use serde_json::Value;

use super::dates;
use super::sample::{self, Dot};
use crate::Site;

/// The 1.91 : 1 that link previews show uncut.
pub const WIDTH: usize = 840;
pub const HEIGHT: usize = 440;
const QUALITY: u8 = 62;
const FIELD_OF_VIEW: f64 = 60.0;

/// The twin of the viewer's background, in `www/element/`.
const BACKGROUND: u32 = 0x14171c;

/// The side of the squares, in pixels, in which the crowding of dots is counted.
const TILE: usize = 8;

/// The share of their distance by which dots without a colour stand back, so that they do not speckle another layer of the same ground.
const UNCOLOURED_SETBACK: f64 = 0.02;

#[derive(Deserialize)]
struct Camera {
    position: [f64; 3],
    target: [f64; 3],
    /// Of a vertical view, in degrees.
    #[serde(default)]
    heading: f64,
}

impl Camera {
    /// `spread` is half the width and half the height of the view at a depth of 1.
    fn frustum(&self, scale: DVec3, spread: DVec2, is_orthographic: bool) -> Frustum {
        let eye = DVec3::from(self.position);
        let gaze = (DVec3::from(self.target) - eye) * scale;
        let (forward, (east, north)) = (gaze.normalize_or(DVec3::NEG_Z), self.heading.to_radians().sin_cos());
        let right = forward.cross(DVec3::Z).normalize_or(DVec3::new(north, -east, 0.0));
        let axes = [right, right.cross(forward), forward];
        match is_orthographic {
            true => Frustum::orthographic(eye, scale, axes, spread.into(), gaze.length()),
            false => Frustum::perspective(eye, scale, axes, spread.into()),
        }
    }
}

/// The poster as a JPEG.
pub fn draw(site: &Site, overview: Vec<Dot>) -> Result<Vec<u8>> {
    let manifest = site.manifest();
    let setting = |name: &str| manifest.presentation.get("appearance")?.get(name);
    let exaggeration = setting("exaggeration").and_then(|it| it.as_f64()).unwrap_or(1.0);
    let scale = DVec3::from(manifest.units.0) * DVec3::new(1.0, 1.0, exaggeration);
    let camera = manifest.presentation.get("camera").and_then(|camera| Camera::deserialize(camera).ok());
    let view = manifest.presentation.get("view").unwrap_or(&Value::Null);
    let fov = view["fov"].as_f64().unwrap_or(FIELD_OF_VIEW);
    let spread = DVec2::new(WIDTH as f64 / HEIGHT as f64, 1.0) * (fov / 2.0).to_radians().tan();
    let has_camera = camera.is_some();
    let camera = camera.unwrap_or_else(|| {
        let [position, target] = first_view(&manifest.outline(), scale, spread).map(Into::into);
        Camera { position, target, heading: 0.0 }
    });
    let frustum = camera.frustum(scale, spread, view["projection"] == "orthographic");

    let (layers, mut query) = (dates::shown_at_first(manifest), Query::default());
    if layers.len() < manifest.layers.len() {
        query = query.within(Layers(layers.iter().map(|name| name.to_string()).collect()));
    }
    let clip = setting("clip").and_then(|it| Clip::deserialize(it).ok());
    if let Some(clip) = clip.as_ref().filter(|clip| !clip.outside) {
        // So the sample goes to what is left.
        query = query.within(Polytope::cuboid(clip.bounds()));
    }
    let mut dots = match has_camera {
        true => sample::seen_in(site, query, frustum)?,
        false if query.filter.is_everything() => overview,
        false => sample::overview(site, query)?,
    };

    dots.retain(|dot| clip.as_ref().is_none_or(|clip| clip.keeps(dot.position.into())));
    let hidden = setting("hiddenClasses").and_then(|it| Vec::<u8>::deserialize(it).ok());
    dots.retain(|dot| !hidden.as_ref().is_some_and(|hidden| hidden.contains(&dot.class)));
    let shown = || manifest.layers.iter().filter(|layer| layers.contains(&&*layer.name));
    let is_in_colour =
        shown().all(|layer| layer.statistics.has_colour) || shown().any(|layer| image_depth(layer).is_some());
    if setting("color").is_some_and(|color| color == "height") {
        let colour_at = by_height(manifest);
        dots.iter_mut().for_each(|dot| dot.colour = colour_at(dot.position.z));
    } else if !is_in_colour {
        let colour_at = as_landscape(manifest);
        dots.iter_mut().for_each(|dot| dot.colour = colour_at(dot.position.z, dot.class));
    }

    let mut jpeg = Vec::new();
    let pixels = Canvas::of(&dots, &frustum).lit(spread, frustum.fixed_distance());
    Encoder::new(&mut jpeg, QUALITY).encode(&pixels, WIDTH as u16, HEIGHT as u16, ColorType::Rgb)?;
    Ok(jpeg)
}

struct Canvas {
    colours: Vec<Vec3>,
    /// In metres; infinite where there is no dot.
    depths: Vec<f32>,
}

impl Canvas {
    /// Each dot is made as large as the crowd around it leaves room for, which closes surfaces near and far.
    fn of(dots: &[Dot], frustum: &Frustum) -> Self {
        let size = DVec2::new(WIDTH as f64, HEIGHT as f64);
        let project = |dot: &Dot| {
            let clip = frustum.clip_from_offset() * frustum.offset(dot.position).extend(1.0);
            let pixel = (clip.xy() / clip.w * DVec2::new(1.0, -1.0) + 1.0) * size / 2.0;
            let is_seen = clip.w > 0.0 && pixel.cmpge(DVec2::ZERO).all() && pixel.cmplt(size).all();
            let setback = if dot.colour == GREY { UNCOLOURED_SETBACK } else { 0.0 };
            is_seen.then_some((pixel, (clip.z + clip.w * setback) as f32, dot.colour))
        };
        let seen: Vec<_> = dots.iter().filter_map(project).collect();
        let tile_of = |pixel: DVec2| pixel.y as usize / TILE * (WIDTH / TILE) + pixel.x as usize / TILE;
        let mut crowds = vec![0.0f64; WIDTH * HEIGHT / (TILE * TILE)];
        seen.iter().for_each(|(pixel, ..)| crowds[tile_of(*pixel)] += 1.0);

        let mut canvas = Self {
            colours: vec![channels(BACKGROUND); WIDTH * HEIGHT],
            depths: vec![f32::INFINITY; WIDTH * HEIGHT],
        };
        for (pixel, depth, colour) in seen {
            let radius = (0.9 * TILE as f64 / crowds[tile_of(pixel)].sqrt()).clamp(1.0, 2.4);
            let (first, last) =
                ((pixel - radius).as_usizevec2(), (pixel + radius).min(size - 1.0).as_usizevec2());
            for (x, y) in (first.y..=last.y).flat_map(|y| (first.x..=last.x).map(move |x| (x, y))) {
                let is_inside =
                    pixel.distance_squared(DVec2::new(x as f64, y as f64) + 0.5) <= radius * radius;
                if is_inside && depth < canvas.depths[y * WIDTH + x] {
                    (canvas.depths[y * WIDTH + x], canvas.colours[y * WIDTH + x]) = (depth, colour);
                }
            }
        }
        canvas
    }

    /// RGB bytes, with each pixel darkened by how many pixels' lengths it lies behind its neighbours.
    fn lit(&self, spread: DVec2, fixed_distance: Option<f64>) -> Vec<u8> {
        let pixel_length = (2.0 * spread.y / HEIGHT as f64) as f32;
        let light = |at: usize| {
            let depth = self.depths[at];
            if depth.is_infinite() {
                return 1.0;
            }
            let around = [at.wrapping_sub(1), at + 1, at.wrapping_sub(WIDTH), at + WIDTH];
            let steps = around.into_iter().filter_map(|other| self.depths.get(other));
            let distance = fixed_distance.map_or(depth, |it| it as f32);
            let behind = steps.map(|other| (depth - other).max(0.0) / (distance * pixel_length));
            1.0 / (1.0 + 0.9 * behind.map(|pixels| pixels / (pixels + 14.0)).sum::<f32>())
        };
        let mut bytes = vec![0; 3 * WIDTH * HEIGHT];
        for (at, (rgb, colour)) in bytes.chunks_exact_mut(3).zip(&self.colours).enumerate() {
            rgb.copy_from_slice(&(colour * light(at)).as_u8vec3().to_array());
        }
        bytes
    }
}
