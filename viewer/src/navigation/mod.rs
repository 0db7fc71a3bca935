//! Turns gestures, keys and flights into camera movement.
//!
//! A gesture holds on to a *pivot*, the point under the cursor, and moves the camera so that the pivot stays
//! under it. Inertia is the same gesture carried on by a cursor that slows down.

mod limits;

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use glam::{DVec2, DVec3};
use serde::Deserialize;

pub use self::limits::Ground;
use crate::camera::{Camera, DISTANCES, Lens, Pose};

/// Seconds in which a coasting cursor slows, and a turn of the wheel plays out, to 1/e.
const COAST_SECONDS: f64 = 0.22;
const WHEEL_SECONDS: f64 = 0.07;

/// The pitch runs from straight down to a little short of straight up.
const PITCHES: [f64; 2] = [-FRAC_PI_2, 1.5];

/// Rays that dip less than this meet the ground too far off to drag it by.
const GRAZING: f64 = 0.12;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[cfg_attr(target_arch = "wasm32", derive(tsify::Tsify))]
#[serde(rename_all = "lowercase")]
pub enum Gesture {
    /// Drags the ground.
    Pan,
    /// Drags the pivot across the screen.
    Slide,
    /// Circles the pivot.
    Orbit,
    /// Turns the head.
    Look,
}

/// What the held keys ask for, each from −1 to 1, or more for speed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[cfg_attr(target_arch = "wasm32", derive(tsify::Tsify))]
#[serde(default)]
pub struct Steering {
    right: f64,
    forward: f64,
    up: f64,
    turn: f64,
    tilt: f64,
    zoom: f64,
    /// Whether forward follows the gaze, and turns are about the camera.
    flying: bool,
}

/// The drawn point that a zoom goes toward.
#[derive(Clone, Copy, Debug)]
pub struct Focus {
    pub position: DVec3,
    /// How near to it the camera may come on the map, in shown metres.
    pub nearest: f64,
    /// Whether it is under the cursor, and not only the nearest to that.
    pub is_hit: bool,
}

#[derive(Clone, Copy)]
struct Grip {
    gesture: Gesture,
    pivot: DVec3,
    focus: Option<Focus>,
    cursor: DVec2,
    /// Pixels a second, once the cursor has been let go.
    coasting: Option<DVec2>,
}

struct Flight {
    from: Pose,
    to: Camera,
    seconds: f64,
    elapsed: f64,
}

pub struct Navigator {
    pub camera: Camera,
    pub lens: Lens,
    /// How far zooming out may go, in shown metres.
    pub farthest: f64,
    /// In fly navigation, the camera goes through the ground and up to any point.
    pub is_free: bool,
    /// The held keys, and what they zoom toward.
    pub steering: Option<(Steering, Option<Focus>)>,
    grip: Option<Grip>,
    /// A pivot, a focus, and the logarithm of the zoom that is still to come.
    wheel: Option<(DVec3, Option<Focus>, f64)>,
    flight: Option<Flight>,
    /// Whether the visitor's moves may have left the target in mid-air.
    has_strayed: bool,
}

impl Steering {
    pub fn zooms_in(&self) -> bool {
        self.zoom > 0.0
    }

    fn walks(&self) -> bool {
        self.right != 0.0 || self.forward != 0.0
    }
}

impl Navigator {
    pub fn new(camera: Camera, lens: Lens) -> Self {
        Self {
            camera,
            lens,
            farthest: DISTANCES[1],
            is_free: false,
            steering: None,
            grip: None,
            wheel: None,
            flight: None,
            has_strayed: false,
        }
    }

    pub fn jump(&mut self, camera: Camera) {
        (self.camera, self.grip, self.wheel, self.flight) = (camera, None, None, None);
        self.has_strayed = false;
    }

    pub fn fly(&mut self, to: Camera, seconds: f64) {
        self.jump(self.camera);
        self.flight = Some(Flight { from: self.pose(), to, seconds, elapsed: 0.0 });
    }

    pub fn is_flying(&self) -> bool {
        self.flight.is_some()
    }

    /// Whether the camera moves by itself.
    pub fn is_moving(&self) -> bool {
        let coasting = self.grip.is_some_and(|grip| grip.coasting.is_some());
        coasting || self.wheel.is_some() || self.flight.is_some() || self.steering.is_some()
    }

    pub fn pose(&self) -> Pose {
        self.camera.pose(&self.lens)
    }

    /// Starts a gesture.
    pub fn grab(&mut self, gesture: Gesture, cursor: DVec2, focus: Option<Focus>) {
        self.jump(self.camera);
        let misses = focus.is_none_or(|focus| !focus.is_hit);
        let pivot =
            if misses && gesture == Gesture::Orbit { self.camera.target } else { self.pivot(cursor, focus) };
        let slides = gesture == Gesture::Pan && self.dip(cursor) < GRAZING;
        let gesture = if slides { Gesture::Slide } else { gesture };
        self.grip = Some(Grip { gesture, pivot, focus, cursor, coasting: None });
    }

    pub fn drag(&mut self, to: DVec2) {
        let Some(grip) = &mut self.grip else { return };
        let Grip { gesture, pivot, cursor: from, .. } = *grip;
        (grip.cursor, self.has_strayed) = (to, true);
        let (camera, lens, moved) = (self.camera, self.lens, to - from);
        match gesture {
            Gesture::Pan if self.dip(from).min(self.dip(to)) >= GRAZING / 2.0 => {
                if let [Some(from), Some(to)] =
                    [from, to].map(|pixel| camera.at_height(&lens, pixel, pivot.z))
                {
                    self.camera = camera.shifted(from - to);
                }
            }
            Gesture::Pan => {}
            Gesture::Slide => {
                let depth = camera.depth_of(&lens, pivot);
                let [from, to] = [from, to].map(|pixel| camera.at_depth(&lens, pixel, depth));
                self.camera = camera.shifted(from - to);
            }
            Gesture::Orbit => self.turn(pivot, moved.x * PI / lens.size.y, -moved.y * PI / lens.size.y),
            Gesture::Look => self.turn(camera.position, -moved.x * lens.pixel(), moved.y * lens.pixel()),
        }
    }

    /// Two fingers: spreads the picture by a factor about the pivot, and turns and tilts it by radians.
    pub fn pinch(&mut self, spread: f64, turn: f64, tilt: f64) {
        if let Some(Grip { pivot, focus, .. }) = self.grip {
            self.has_strayed = true;
            self.zoom(pivot, focus, 1.0 / spread);
            self.turn(pivot, -turn, tilt);
        }
    }

    /// Ends a gesture, which coasts on if the cursor has a speed, in pixels a second.
    pub fn release(&mut self, velocity: DVec2) {
        self.grip = self.grip.filter(|_| velocity.length() > 60.0);
        if let Some(grip) = &mut self.grip {
            grip.coasting = Some(velocity.clamp_length_max(3000.0));
        }
    }

    /// Zooms out by `e^amount` from the point under the cursor.
    pub fn scroll(&mut self, cursor: DVec2, focus: Option<Focus>, amount: f64, smoothly: bool) {
        let (pivot, to_come) = (self.pivot(cursor, focus), self.wheel.map_or(0.0, |(.., to_come)| to_come));
        (self.flight, self.has_strayed) = (None, true);
        if smoothly {
            self.wheel = Some((pivot, focus, to_come + amount));
        } else {
            self.zoom(pivot, focus, amount.exp());
        }
    }

    /// Once the visitor has come to rest, moves the target along the line of sight to the surface at the
    /// middle pixel. That changes nothing in the picture, but keeps the scale and the speed of keys true.
    pub fn refocus(&mut self, surface_at: impl FnOnce(DVec2) -> Option<DVec3>) {
        if self.grip.is_some()
            || self.is_moving()
            || !std::mem::take(&mut self.has_strayed)
            || self.lens.orthographic
        {
            return;
        }
        let middle = self.lens.size / 2.0;
        let depth = surface_at(middle).map(|surface| self.camera.depth_of(&self.lens, surface));
        if let Some(depth) = depth.filter(|&depth| depth > DISTANCES[0]) {
            self.camera.target = self.camera.at_depth(&self.lens, middle, depth);
        }
    }

    /// Lets time pass.
    pub fn advance(&mut self, seconds: f64) {
        if let Some(Grip { cursor, coasting: Some(velocity), .. }) = self.grip {
            let kept = (-seconds / COAST_SECONDS).exp();
            self.drag(cursor + velocity * COAST_SECONDS * (1.0 - kept));
            let coasting = Some(velocity * kept).filter(|velocity| velocity.length() > 8.0);
            self.grip = self.grip.filter(|_| coasting.is_some()).map(|grip| Grip { coasting, ..grip });
        }
        if let Some((pivot, focus, to_come)) = self.wheel {
            let left = Some(to_come * (-seconds / WHEEL_SECONDS).exp()).filter(|left| left.abs() > 1e-3);
            self.zoom(pivot, focus, (to_come - left.unwrap_or(0.0)).exp());
            self.wheel = left.map(|left| (pivot, focus, left));
        }
        if let Some((steering, focus)) = self.steering {
            (self.flight, self.has_strayed) = (None, true);
            self.steer(steering, focus, seconds.min(0.25));
        }
        if let Some(flight) = &mut self.flight {
            flight.elapsed += seconds;
            let (from, to, done) = (flight.from, flight.to, flight.elapsed / flight.seconds);
            if done < 1.0 {
                self.camera = between(from, to.pose(&self.lens), done, self.lens.scale).camera(&self.lens);
            } else {
                self.jump(to);
            }
        }
    }

    fn steer(&mut self, steering: Steering, focus: Option<Focus>, seconds: f64) {
        let pose = self.pose();
        let [right, up, gaze] = pose.axes();
        let mut forward = if steering.flying { gaze } else { DVec3::Z.cross(right) };
        if self.lens.orthographic && gaze.z.abs() < GRAZING {
            // In an elevation, a step ahead would not show.
            forward = up;
        }
        let velocity = right * steering.right + forward * steering.forward + DVec3::Z * steering.up;
        self.camera = self.camera.shifted(velocity * 0.7 * pose.distance * seconds / self.lens.scale);
        let pivot = if steering.flying { self.camera.position } else { self.camera.target };
        self.turn(pivot, steering.turn * 1.2 * seconds, steering.tilt * 0.8 * seconds);
        self.zoom(self.camera.target, focus, (-steering.zoom * 1.5 * seconds).exp());
    }

    /// What a gesture holds when the cursor is on nothing: the target's level plane, or else its depth.
    fn pivot(&self, cursor: DVec2, focus: Option<Focus>) -> DVec3 {
        let (camera, lens) = (&self.camera, &self.lens);
        let hit = focus.filter(|focus| focus.is_hit).map(|focus| focus.position);
        hit.or_else(|| {
            camera.at_height(lens, cursor, camera.target.z).filter(|_| self.dip(cursor) >= GRAZING)
        })
        .unwrap_or_else(|| camera.at_depth(lens, cursor, self.pose().distance))
    }

    /// The sine of the angle by which the ray through a pixel points down.
    fn dip(&self, pixel: DVec2) -> f64 {
        let [start, end] =
            [0.0, self.pose().distance].map(|depth| self.camera.at_depth(&self.lens, pixel, depth));
        -((end - start) * self.lens.scale).normalize_or_zero().z
    }

    /// How far off a position seems, in shown metres.
    fn reach(&self, position: DVec3) -> f64 {
        let apart = ((position - self.camera.position) * self.lens.scale).length().max(DISTANCES[0]);
        if self.lens.orthographic { self.pose().distance } else { apart }
    }

    fn nearest(&self, focus: Option<Focus>) -> f64 {
        focus.filter(|_| !self.is_free).map_or(0.0, |focus| focus.nearest).max(10.0 * DISTANCES[0])
    }

    /// On the map, zooming in goes toward the focus: toward a pivot in mid-air, it would pass the cloud by.
    fn zoom(&mut self, pivot: DVec3, focus: Option<Focus>, factor: f64) {
        let pivot = focus.filter(|_| factor < 1.0 && !self.is_free).map_or(pivot, |focus| focus.position);
        let (pose, reach) = (self.pose(), self.reach(pivot));
        let factor = factor.max((self.nearest(focus) / reach).min(1.0)).min((self.farthest / reach).max(1.0));
        if factor != 1.0 {
            let (target, distance) = (pivot.lerp(pose.target, factor), pose.distance * factor);
            self.camera = Pose { target, distance, ..pose }.camera(&self.lens);
        }
    }

    fn turn(&mut self, pivot: DVec3, heading: f64, pitch: f64) {
        let old = self.pose();
        let pitch = (old.pitch + pitch).clamp(PITCHES[0], PITCHES[1].max(old.pitch));
        let mut new = Pose { heading: old.heading + heading, pitch, ..old };
        let arm = (old.target - pivot) * self.lens.scale;
        let turned: DVec3 = old.axes().iter().zip(new.axes()).map(|(old, new)| new * arm.dot(*old)).sum();
        new.target = pivot + turned / self.lens.scale;
        self.camera = new.camera(&self.lens);
    }
}

/// The pose at a share of the time of a flight. It backs off on the way if the ends are far apart.
fn between(from: Pose, to: Pose, done: f64, scale: DVec3) -> Pose {
    let eased = done * done * (3.0 - 2.0 * done);
    let distance = from.distance * (to.distance / from.distance).powf(eased);
    // Moving the target in step with the distance makes it cross the screen at an even pace.
    let zoom = to.distance - from.distance;
    let along = if zoom.abs() > 1e-3 * distance { (distance - from.distance) / zoom } else { eased };
    let apart = ((to.target - from.target) * scale).length();
    let lift = (apart - from.distance.max(to.distance)).max(0.0) * 2.0 * along * (1.0 - along);
    Pose {
        target: from.target.lerp(to.target, along),
        distance: distance + lift,
        heading: from.heading + ((to.heading - from.heading + PI).rem_euclid(TAU) - PI) * eased,
        pitch: from.pitch + (to.pitch - from.pitch) * eased,
    }
}

#[cfg(test)]
mod tests;
