//! Scatters points over simple shapes.

use std::f32::consts::TAU;

use fastrand::Rng;
use glam::{Affine3A, Quat, Vec2, Vec3, vec2};

use super::light::{Class, Point};

/// A colour from its `0xRRGGBB` code, with channels in `0..1`.
pub const fn rgb(code: u32) -> Vec3 {
    let [_, red, green, blue] = code.to_be_bytes();
    Vec3::new(red as f32 / 255.0, green as f32 / 255.0, blue as f32 / 255.0)
}

/// Draws in a frame of its own, with one class and one spacing at a time.
pub struct Brush {
    pub points: Vec<Point>,
    pub rng: Rng,
    pub class: Class,
    /// Metres between the points of a surface.
    pub spacing: f32,
    world_from_local: Affine3A,
}

impl Brush {
    pub fn new(seed: u64, class: Class, spacing: f32) -> Self {
        Self {
            points: Vec::new(),
            rng: Rng::with_seed(seed),
            class,
            spacing,
            world_from_local: Affine3A::IDENTITY,
        }
    }

    /// Moves the origin, and turns the x axis to `heading`.
    pub fn stand(&mut self, at: Vec3, heading: Vec2) {
        self.world_from_local =
            Affine3A::from_rotation_translation(Quat::from_rotation_z(heading.to_angle()), at);
    }

    pub fn between(&mut self, low: f32, high: f32) -> f32 {
        low + (high - low) * self.rng.f32()
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.u32(..choices.len() as u32) as usize]
    }

    /// A place in the unit square.
    pub fn jitter(&mut self) -> Vec2 {
        vec2(self.rng.f32(), self.rng.f32())
    }

    pub fn heading(&mut self) -> Vec2 {
        Vec2::from_angle(self.between(0.0, TAU))
    }

    /// A direction, all of them equally likely.
    pub fn direction(&mut self) -> Vec3 {
        let up = self.between(-1.0, 1.0);
        (self.heading() * (1.0 - up * up).sqrt()).extend(up)
    }

    pub fn dot(&mut self, at: Vec3, normal: Vec3, colour: Vec3) {
        let grain = self.between(0.97, 1.03);
        let (at, normal) =
            (self.world_from_local.transform_point3(at), self.world_from_local.transform_vector3(normal));
        self.points.push(Point::new(at, normal, colour * grain, self.class));
    }

    /// Calls `draw` all over a rectangle of that size, evenly but not in rows.
    pub fn scatter(&mut self, size: Vec2, mut draw: impl FnMut(&mut Self, Vec2)) {
        let counts = (size / self.spacing).ceil();
        for row in 0..counts.y as u32 {
            for column in 0..counts.x as u32 {
                let place = vec2(column as f32, row as f32) + 0.15 + 0.7 * self.jitter();
                draw(self, place / counts * size);
            }
        }
    }

    /// A flat sheet that faces the side from which `across` points right and `up` points up.
    /// `paint` gives the colour at so many metres along each, or nothing for a hole.
    pub fn sheet(&mut self, corner: Vec3, across: Vec3, up: Vec3, paint: impl Fn(Vec2) -> Option<Vec3>) {
        let size = vec2(across.length(), up.length());
        let normal = across.cross(up).normalize();
        self.scatter(size, |brush, at| {
            if let Some(colour) = paint(at) {
                brush.dot(corner + across * (at.x / size.x) + up * (at.y / size.y), normal, colour);
            }
        });
    }

    /// The side of an upright cone or cylinder, with its radius at the foot and at the top.
    pub fn column(&mut self, foot: Vec3, radii: [f32; 2], height: f32, paint: impl Fn(Vec2) -> Option<Vec3>) {
        let widest = radii[0].max(radii[1]);
        let slant = height.hypot(radii[0] - radii[1]);
        self.scatter(vec2(TAU * widest, slant), |brush, at| {
            let radius = radii[0] + (radii[1] - radii[0]) * at.y / slant;
            if let Some(colour) = paint(at).filter(|_| brush.rng.f32() * widest < radius) {
                let outward = Vec2::from_angle(at.x / widest);
                let normal = (outward * height).extend(radii[0] - radii[1]) / slant;
                brush.dot(foot + (outward * radius).extend(height * at.y / slant), normal, colour);
            }
        });
    }

    pub fn line(&mut self, from: Vec3, to: Vec3, colour: Vec3) {
        let count = (2.0 * from.distance(to) / self.spacing).ceil();
        for step in 0..=count as u32 {
            self.dot(from.lerp(to, step as f32 / count), Vec3::Z, colour);
        }
    }
}
