//! The engine's camera. Positions cross to JavaScript as arrays of x, y and z, one after another.

use std::f64::consts::FRAC_PI_2;

use clod_core::space::Bounds;
use glam::{DVec2, DVec3};
use tsify::Ts;
use wasm_bindgen::prelude::*;

use super::Engine;
use super::values::from_js;
use crate::camera::{Camera, Lens, Pose};
use crate::navigation::{Focus, Gesture, Steering};

/// The position, the target and, for a vertical view, the heading in degrees.
fn camera_from(numbers: &[f64]) -> Camera {
    let [position, target] = [numbers, &numbers[3..]].map(DVec3::from_slice);
    Camera { position, target, heading: numbers.get(6).map_or(0.0, |heading| heading.to_radians()) }
}

fn numbers_of(camera: Camera, lens: &Lens) -> Vec<f64> {
    let pose = camera.pose(lens);
    let heading = (pose.pitch.abs() == FRAC_PI_2).then(|| bearing(pose.heading));
    [camera.position, camera.target].iter().flat_map(DVec3::to_array).chain(heading).collect()
}

/// Degrees from 0 up to 360. What a flight to north leaves over by rounding counts as 0.
fn bearing(radians: f64) -> f64 {
    (radians.to_degrees().rem_euclid(360.0) * 1e9).round() / 1e9 % 360.0
}

#[wasm_bindgen]
impl Engine {
    /// `width` and `height` are in CSS pixels, `fov` is in degrees.
    #[wasm_bindgen(js_name = setLens)]
    pub fn set_lens(&mut self, width: f64, height: f64, pixel_ratio: f64, fov: f64, orthographic: bool) {
        let lens = &mut self.viewer.navigator.lens;
        (lens.size, lens.fov) = (DVec2::new(width, height).max(DVec2::ONE), fov.to_radians());
        lens.orthographic = orthographic;
        self.is_blank |= std::mem::replace(&mut self.pixel_ratio, pixel_ratio) != pixel_ratio;
    }

    #[wasm_bindgen(js_name = setReducedMotion)]
    pub fn set_reduced_motion(&mut self, reduced: bool) {
        self.viewer.reduced_motion = reduced;
    }

    /// Lifts the limits of map navigation, or sets them.
    #[wasm_bindgen(js_name = setFree)]
    pub fn set_free(&mut self, is_free: bool) {
        self.viewer.navigator.is_free = is_free;
    }

    pub fn camera(&self) -> Vec<f64> {
        numbers_of(self.viewer.navigator.camera, &self.viewer.navigator.lens)
    }

    /// The camera that frames the data.
    pub fn home(&self) -> Vec<f64> {
        numbers_of(self.viewer.home(), &self.viewer.navigator.lens)
    }

    /// Distance, heading and pitch of a camera or else the present one, and the length of a pixel at its target.
    pub fn pose(
        &self,
        #[wasm_bindgen(unchecked_optional_param_type = "ArrayLike<number>")] camera: Option<Vec<f64>>,
    ) -> Vec<f64> {
        let navigator = &self.viewer.navigator;
        let pose = camera.map_or(navigator.camera, |numbers| camera_from(&numbers)).pose(&navigator.lens);
        vec![
            pose.distance,
            bearing(pose.heading),
            pose.pitch.to_degrees(),
            pose.distance * navigator.lens.pixel(),
        ]
    }

    /// Flies to a camera, or jumps if there is no time.
    pub fn go(
        &mut self,
        #[wasm_bindgen(unchecked_param_type = "ArrayLike<number>")] camera: &[f64],
        seconds: f64,
    ) {
        self.fly_or_jump(camera_from(camera), seconds);
    }

    #[wasm_bindgen(js_name = goToPose)]
    pub fn go_to_pose(
        &mut self,
        #[wasm_bindgen(unchecked_param_type = "ArrayLike<number>")] target: &[f64],
        distance: f64,
        heading: f64,
        pitch: f64,
        seconds: f64,
    ) {
        let [heading, pitch] = [heading, pitch].map(f64::to_radians);
        let pose = Pose { target: DVec3::from_slice(target), distance, heading, pitch };
        self.fly_or_jump(pose.camera(&self.viewer.navigator.lens), seconds);
    }

    /// The camera that is at `share` of its present distance from the point at a pixel, if there is one.
    pub fn approach(&self, x: f64, y: f64, share: f64) -> Option<Vec<f64>> {
        let (navigator, scene) = (&self.viewer.navigator, self.viewer.scene.as_ref()?);
        let focus = scene.focus(DVec2::new(x, y)).filter(|focus| focus.is_hit)?;
        Some(numbers_of(navigator.approach(focus, share, |at| scene.ground_at(at)), &navigator.lens))
    }

    pub fn grab(&mut self, gesture: Ts<Gesture>, x: f64, y: f64) -> Result<(), JsValue> {
        let (cursor, gesture) = (DVec2::new(x, y), from_js(gesture)?);
        let focus = self.focus(cursor);
        self.viewer.navigator.grab(gesture, cursor, focus);
        Ok(())
    }

    pub fn drag(&mut self, x: f64, y: f64) {
        self.viewer.steer(|navigator| navigator.drag(DVec2::new(x, y)));
    }

    /// Moves the camera by a world offset, and lets a gesture go on.
    pub fn shift(&mut self, x: f64, y: f64, z: f64) {
        let camera = &mut self.viewer.navigator.camera;
        *camera = camera.shifted(DVec3::new(x, y, z));
    }

    /// The loaded points in a box, given by its lowest and its highest corner.
    #[wasm_bindgen(js_name = pointsWithin)]
    pub fn points_within(
        &self,
        #[wasm_bindgen(unchecked_param_type = "ArrayLike<number>")] corners: &[f64],
    ) -> Vec<f64> {
        let [min, max] = [corners, &corners[3..]].map(|it| DVec3::from_slice(it).into());
        self.viewer.scene.as_ref().map_or(Vec::new(), |scene| scene.points_within(Bounds { min, max }))
    }

    pub fn pinch(&mut self, spread: f64, turn: f64, tilt: f64) {
        self.viewer.steer(|navigator| navigator.pinch(spread, turn, tilt));
    }

    /// Lets go, at a velocity in pixels a second.
    pub fn release(&mut self, x: f64, y: f64) {
        self.viewer.navigator.release(if self.viewer.reduced_motion {
            DVec2::ZERO
        } else {
            DVec2::new(x, y)
        });
    }

    pub fn scroll(&mut self, x: f64, y: f64, amount: f64) {
        let cursor = DVec2::new(x, y);
        let (focus, smoothly) = (self.focus(cursor), !self.viewer.reduced_motion);
        self.viewer.steer(|navigator| navigator.scroll(cursor, focus, amount, smoothly));
    }

    /// Takes `null` when no key is held.
    pub fn steer(&mut self, steering: Option<Ts<Steering>>) -> Result<(), JsValue> {
        let steering = steering.map(from_js).transpose()?;
        let focus = steering
            .filter(Steering::zooms_in)
            .and_then(|_| self.focus(self.viewer.navigator.lens.size / 2.0));
        self.viewer.navigator.steering = steering.map(|steering| (steering, focus));
        Ok(())
    }

    #[wasm_bindgen(js_name = isFlying)]
    pub fn is_flying(&self) -> bool {
        self.viewer.navigator.is_flying()
    }

    pub fn freeze(&mut self, frozen: bool) {
        let navigator = &self.viewer.navigator;
        self.viewer.frozen = frozen.then_some((navigator.camera, navigator.lens));
    }

    /// The frozen eye, then four near and four far corners.
    pub fn frustum(&self) -> Option<Vec<f64>> {
        let (camera, lens) = self.viewer.frozen?;
        let corners = [DVec2::Y, DVec2::ONE, DVec2::X, DVec2::ZERO].map(|corner| corner * lens.size);
        let reach = camera.pose(&lens).distance;
        let ends =
            [0.1, 1.5].map(|depth| corners.map(|corner| camera.at_depth(&lens, corner, depth * reach)));
        Some([&[camera.position], ends.as_flattened()].concat().iter().flat_map(DVec3::to_array).collect())
    }

    /// The pixels at the two ends of a line.
    pub fn project(
        &self,
        #[wasm_bindgen(unchecked_param_type = "ArrayLike<number>")] line: &[f64],
    ) -> Option<Vec<f64>> {
        let (navigator, line) = (&self.viewer.navigator, [line, &line[3..]].map(DVec3::from_slice));
        Some(navigator.camera.project(&navigator.lens, line)?.map(|pixel| pixel.to_array()).concat())
    }

    pub fn unproject(&self, x: f64, y: f64, z: f64) -> Option<Vec<f64>> {
        let navigator = &self.viewer.navigator;
        Some(navigator.camera.at_height(&navigator.lens, DVec2::new(x, y), z)?.to_array().into())
    }

    #[wasm_bindgen(js_name = surfaceAt)]
    pub fn surface_at(&self, x: f64, y: f64) -> Option<Vec<f64>> {
        Some(self.viewer.scene.as_ref()?.surface_at(DVec2::new(x, y))?.to_array().into())
    }
}

impl Engine {
    fn focus(&self, pixel: DVec2) -> Option<Focus> {
        self.viewer.scene.as_ref()?.focus(pixel)
    }

    fn fly_or_jump(&mut self, camera: Camera, seconds: f64) {
        if seconds > 0.0 && !self.viewer.reduced_motion {
            self.viewer.navigator.fly(camera, seconds);
        } else {
            self.viewer.navigator.jump(camera);
        }
    }
}
