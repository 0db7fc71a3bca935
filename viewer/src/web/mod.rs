//! The viewer as JavaScript sees it. The build script writes its TypeScript types.
//!
//! The main thread calls [`Engine::frame`] in each animation frame while something changes, and [`Engine::work`]
//! between frames while the camera rests. Until there is a worker, or where none is allowed, those also decode.

mod connection;
mod datasets;
mod dxf;
mod external_view;
mod ground;
mod guest;
mod host;
mod inspect;
mod navigate;
mod requests;
mod tasks;
mod values;
mod worker;

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use js_sys::Function;
use tsify::Ts;
use wasm_bindgen::prelude::*;

pub use self::connection::{Connection, Files};
pub use self::datasets::open_datasets_with;
use self::host::{CancelToken, Host};
use self::tasks::Tasks;
use self::values::{Bounds, from_js, to_js};
use crate::cloud::Count;
use crate::failure::Failure;
use crate::guest::SharedTarget;
use crate::loader::RequestId;
use crate::look::Look;
use crate::render::Screen;
use crate::scene::Scene;
use crate::viewer::Viewer;

/// After this many seconds of a turn, no further slice is decoded.
const TURN_SECONDS: f64 = 0.002;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_namespace = performance, js_name = now)]
    fn milliseconds() -> f64;
}

fn clock() -> f64 {
    milliseconds() / 1000.0
}

#[wasm_bindgen(start)]
fn start() {
    std::panic::set_hook(Box::new(|panic| web_sys::console::error_1(&panic.to_string().into())));
}

impl From<Failure> for JsValue {
    fn from(failure: Failure) -> Self {
        let error = js_sys::Error::new(&failure.to_string());
        let _ = js_sys::Reflect::set(&error, &"code".into(), &failure.code().into());
        let _ = js_sys::Reflect::set(&error, &"isTransient".into(), &failure.is_transient().into());
        error.into()
    }
}

type Arrivals = RefCell<Vec<(RequestId, Result<Vec<u8>, Failure>)>>;

/// What a frame has done, and what is left.
#[wasm_bindgen]
pub enum Status {
    Drew = 1,
    Moved = 2,
    ScreenLost = 4,
    /// Another frame is needed, whatever happens.
    Busy = 8,
    /// All that is wanted has been decoded.
    Loaded = 16,
    Settled = 32,
    /// Some points have been drawn, or there are none to draw.
    Pictured = 64,
    /// `work` has something to do.
    Decoding = 128,
}

/// One site in one element.
#[wasm_bindgen]
pub struct Engine {
    viewer: Viewer,
    screen: Option<Screen>,
    /// Where a guest's picture goes.
    shared_target: SharedTarget,
    pixel_ratio: f64,
    host: Rc<Host>,
    tickets: HashMap<RequestId, Rc<CancelToken>>,
    arrivals: Rc<Arrivals>,
    /// Called when a request has ended.
    wake: Function,
    /// The time of the last frame, if the camera was then moving by itself.
    last_frame: Option<f64>,
    tasks: Tasks,
    /// Whether the camera rests, and some points of the picture are yet to get their shapes.
    is_fitting: bool,
    is_blank: bool,
    awaits_gpu: bool,
    frames: u32,
    decoding_seconds: f64,
}

#[wasm_bindgen]
impl Engine {
    #[wasm_bindgen(constructor)]
    pub fn new(connection: &Connection, manifest: &str, wake: Function) -> Result<Engine, JsValue> {
        let mut tasks = Tasks::default();
        tasks.open(manifest);
        Ok(Self {
            viewer: Viewer::new(datasets::open(manifest)?),
            screen: None,
            shared_target: SharedTarget::default(),
            pixel_ratio: 1.0,
            host: connection.host.clone(),
            tickets: HashMap::new(),
            arrivals: Rc::default(),
            wake,
            last_frame: None,
            tasks,
            is_fitting: false,
            is_blank: true,
            awaits_gpu: false,
            frames: 0,
            decoding_seconds: 0.0,
        })
    }

    /// Goes over to a new build of the site.
    pub fn replace(&mut self, manifest: &str) -> Result<(), JsValue> {
        self.viewer.replace(datasets::open(manifest)?);
        self.tasks.open(manifest);
        Ok(())
    }

    #[wasm_bindgen(js_name = setScreen)]
    pub fn set_screen(&mut self, screen: Option<Screen>) {
        (self.screen, self.is_blank, self.awaits_gpu) = (screen, true, false);
    }

    #[wasm_bindgen(js_name = setLook)]
    pub fn set_look(&mut self, look: Ts<Look>) -> Result<(), JsValue> {
        self.viewer.set_look(from_js(look)?);
        Ok(())
    }

    /// Asks again for what failed a while ago.
    pub fn retry(&mut self) {
        self.viewer.retry(clock());
    }

    /// Asks again for all that has failed, however recently.
    #[wasm_bindgen(js_name = retryNow)]
    pub fn retry_now(&mut self) {
        self.viewer.retry(f64::INFINITY);
        self.viewer.cloud.progress.failure = None;
    }

    /// Why the view cannot be completed, if it cannot.
    #[wasm_bindgen(unchecked_return_type = "Error | null")]
    pub fn failure(&self) -> JsValue {
        self.viewer.cloud.progress.failure.clone().map_or(JsValue::NULL, JsValue::from)
    }

    /// The picture's points that are ready, and all of them. Until the index can tell, it errs on the high side.
    pub fn progress(&self) -> Vec<f64> {
        let (cloud, budget) = (&self.viewer.cloud, self.viewer.look.budget);
        let Count { loaded, total, is_known } = cloud.progress.picture;
        let most = budget.min(cloud.manifest.layers.iter().map(|layer| layer.points as f64).sum());
        vec![loaded as f64, if is_known { total as f64 } else { most.max(total as f64 + 1.0) }]
    }

    /// Takes a turn between frames, and says whether there is more to do.
    pub fn work(&mut self) -> bool {
        let now = clock();
        if self.viewer.pace.is_time_sliced(now) {
            return false;
        }
        self.plan(now);
        self.decode_for_screen(now);
        self.can_decode() || self.fit(1, !self.viewer.pace.is_moving(now))
    }

    /// Moves the camera and draws, if there is anything new. Returns a sum of [`Status`] flags.
    pub fn frame(&mut self, milliseconds: f64) -> u32 {
        let (time, now) = (milliseconds / 1000.0, clock());
        self.viewer.pace.tick(time);
        let moved =
            self.viewer.advance(self.last_frame.map_or(1.0 / 60.0, |last| (time - last).max(0.0)), now);
        self.last_frame = self.viewer.navigator.is_moving().then_some(time);
        let has_planned = self.plan(now);
        self.is_fitting = !self.viewer.pace.is_moving(now) && self.has_shapes_to_fit();
        let drew = self.draw(now);
        let (is_moving, is_loaded) = (self.viewer.pace.is_moving(now), self.viewer.is_loaded());
        if self.viewer.pace.is_time_sliced(now) && !has_planned {
            self.decode_for_screen(now);
            self.fit(1, false);
        }
        let viewer = &self.viewer;
        let wants_picture = self.screen.is_some() && (self.wants_picture(now) || self.wants_refining());
        let is_busy =
            is_moving || viewer.navigator.is_moving() || self.awaits_gpu || self.is_fitting || wants_picture;
        let has_points = |scene: &Scene| !scene.shown.is_empty() || is_loaded;
        let status = [
            (Status::Drew, drew),
            (Status::Moved, moved),
            (Status::Busy, is_busy),
            (Status::Loaded, is_loaded),
            (Status::Settled, is_loaded && !is_busy && !self.is_blank),
            (Status::Pictured, viewer.scene.as_ref().is_some_and(has_points)),
            (Status::Decoding, (self.can_decode() || self.is_fitting) && !viewer.pace.is_time_sliced(now)),
            (Status::ScreenLost, self.screen.as_ref().is_some_and(Screen::is_lost)),
        ];
        status.into_iter().filter(|(_, set)| *set).map(|(flag, _)| flag as u32).sum()
    }

    /// Draws the last picture again: a canvas can only be read in the task that drew it.
    pub fn redraw(&mut self) {
        if let (Some(screen), Some(scene)) = (&mut self.screen, &self.viewer.scene) {
            screen.show_again(scene, self.pixel_ratio, 0);
        }
    }

    /// Draws the last picture wholly refined, with so many times the pixels along each side.
    #[wasm_bindgen(js_name = drawRefined)]
    pub fn draw_refined(&mut self, scale: f64) {
        if let (Some(screen), Some(scene)) = (&mut self.screen, &self.viewer.scene) {
            screen.show_again(scene, self.pixel_ratio * scale, u32::MAX);
        }
    }

    /// Starts to load an overview, and returns its box.
    #[wasm_bindgen(js_name = startOverview)]
    pub fn start_overview(&mut self, size: f64) -> Result<Ts<Bounds>, JsValue> {
        to_js(&self.viewer.start_overview(size).into())
    }

    /// Draws the overview on the canvas, once it has loaded.
    #[wasm_bindgen(js_name = drawOverview)]
    pub fn draw_overview(&mut self) {
        if let (Some(scene), Some(screen)) = (self.viewer.overview_picture(), &mut self.screen) {
            screen.show_aside(&scene);
        }
    }

    #[wasm_bindgen(js_name = endOverview)]
    pub fn end_overview(&mut self) {
        self.viewer.overview = None;
    }
}

impl Engine {
    /// Decodes for a turn, for the page's screen.
    fn decode_for_screen(&mut self, now: f64) {
        let mut screen = self.screen.take();
        let mut own = screen.as_mut().filter(|screen| !screen.is_shared());
        self.decode(now + TURN_SECONDS, |splats| own.iter_mut().for_each(|it| it.renderer.upload(splats)));
        self.screen = screen;
    }

    fn wants_picture(&self, now: f64) -> bool {
        self.viewer.wants_picture(now) || (self.is_blank && self.viewer.scene.is_some())
    }

    /// Whether the picture is all that it will be, but for more refining frames.
    fn wants_refining(&self) -> bool {
        let (viewer, is_complete) = (&self.viewer, self.viewer.is_loaded() && !self.is_fitting);
        let is_rough = |(screen, scene): (&Screen, _)| !screen.is_refined(scene);
        is_complete && self.screen.as_ref().zip(viewer.scene.as_ref()).is_some_and(is_rough)
    }

    fn draw(&mut self, now: f64) -> bool {
        let (wants_picture, wants_refining) = (self.wants_picture(now), self.wants_refining());
        let (Some(screen), viewer) = (&mut self.screen, &mut self.viewer) else { return false };
        let in_flight = screen.frames_in_flight();
        if in_flight == 0 && std::mem::take(&mut self.awaits_gpu) {
            viewer.pace.done(now);
        }
        let is_complete = viewer.is_loaded() && !self.is_fitting;
        let is_due = self.is_blank || viewer.is_outdated() || is_complete || viewer.pace.is_rested(now);
        // The owner of a shared screen waits for no one, and the cloud must not lag behind their camera.
        let has_room = viewer.pace.has_room(in_flight, now) || (screen.is_shared() && viewer.is_outdated());
        match &viewer.scene {
            _ if !has_room => return false,
            _ if wants_picture && is_due => screen.show(viewer.picture(now), self.pixel_ratio),
            Some(scene) if wants_refining && !viewer.pace.is_moving(now) => {
                screen.show_again(scene, self.pixel_ratio, 1);
            }
            _ => return false,
        }
        (self.is_blank, self.awaits_gpu, self.frames) = (false, true, self.frames + 1);
        true
    }
}
