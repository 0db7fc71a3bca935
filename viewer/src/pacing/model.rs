//! A display, a GPU and its reports on a virtual clock, which drive [`Pace`] as `Engine::frame` does.

use super::Pace;

pub const MOST: f64 = 3e6;

/// When the page hears that the GPU has finished a frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reporting {
    /// So many seconds later.
    After(f64),
    /// At the next look, with so many seconds between looks.
    Polled(f64),
    /// At any time within so many seconds, but in order.
    Within(f64),
}

#[derive(Clone, Copy, Debug)]
pub struct Device {
    pub hertz: f64,
    /// The points that the GPU draws in a second.
    pub speed: f64,
    pub reporting: Reporting,
    /// Whether the browser holds animation frames back while two pictures are unfinished.
    pub holds_back: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Frame {
    pub sent: f64,
    pub finished: f64,
    reported: f64,
    pub points: f64,
}

pub struct Model {
    pub device: Device,
    pub pace: Pace,
    pub now: f64,
    /// No budget gets more points drawn than this.
    pub in_view: f64,
    frames: Vec<Frame>,
    awaits_gpu: bool,
    seed: u32,
}

impl Model {
    pub fn new(device: Device) -> Self {
        Self {
            device,
            pace: Pace::default(),
            now: 1.0,
            in_view: MOST,
            frames: Vec::new(),
            awaits_gpu: false,
            seed: 1,
        }
    }

    /// Moves the camera in each animation frame, and returns the frames that were drawn.
    pub fn fly(&mut self, seconds: f64) -> Vec<Frame> {
        self.steer(seconds, 1)
    }

    /// The same, with input in only one of every so many animation frames.
    pub fn steer(&mut self, seconds: f64, every: usize) -> Vec<Frame> {
        let (first, end) = (self.frames.len(), self.now + seconds);
        let (mut ticks, mut is_outdated) = (0, false);
        while self.now < end {
            let moves = ticks % every == 0;
            is_outdated |= moves;
            if self.tick(moves) && (is_outdated || !self.pace.is_eased(MOST, self.now)) {
                self.draw();
                is_outdated = false;
            }
            ticks += 1;
        }
        self.frames[first..].to_vec()
    }

    /// Runs until the camera counts as still and the budget has eased, and returns the frames that were drawn.
    pub fn stop(&mut self) -> Vec<Frame> {
        let first = self.frames.len();
        while self.pace.is_moving(self.now) || !self.pace.is_eased(MOST, self.now) {
            if self.tick(false) && !self.pace.is_eased(MOST, self.now) {
                self.draw();
            }
        }
        self.frames[first..].to_vec()
    }

    /// Draws one picture without moving.
    pub fn show(&mut self) {
        while !self.tick(false) {}
        self.draw();
    }

    /// Sends the last picture some more times, unannounced, and returns the seconds until the last is finished.
    pub fn refine(&mut self, times: usize) -> f64 {
        let start = self.now;
        for _ in 0..times {
            while !self.tick(false) {}
            self.send(self.last().points);
        }
        self.last().finished - start
    }

    /// Waits for the GPU, and then runs no animation frames for a while.
    pub fn sleep(&mut self, seconds: f64) {
        while self.awaits_gpu {
            self.tick(false);
        }
        self.now += seconds;
    }

    fn last(&self) -> Frame {
        self.frames.last().copied().unwrap_or(Frame { sent: 0.0, finished: 0.0, reported: 0.0, points: 0.0 })
    }

    fn random(&mut self) -> f64 {
        self.seed = self.seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        f64::from(self.seed) / f64::from(u32::MAX)
    }

    /// Goes on to the next animation frame, and says whether it may draw.
    fn tick(&mut self, moves: bool) -> bool {
        let held = self.frames.iter().nth_back(1).filter(|_| self.device.holds_back);
        let earliest = held.map_or(self.now, |frame| frame.finished.max(self.now));
        let time = ((earliest * self.device.hertz).floor() + 1.0) / self.device.hertz;
        // The page's script starts a little after the display's beat.
        self.now = time + 0.0002 + 0.001 * self.random();
        self.pace.tick(time);
        if moves {
            self.pace.moved(self.now);
        }
        let in_flight = self.frames.iter().rev().take_while(|frame| frame.reported > self.now).count();
        if in_flight == 0 && std::mem::take(&mut self.awaits_gpu) {
            self.pace.done(self.now);
        }
        self.pace.has_room(in_flight as u32, self.now)
    }

    fn draw(&mut self) {
        let points = self.pace.draw(MOST, self.now);
        self.send(points.min(self.in_view));
    }

    fn send(&mut self, points: f64) {
        let last = self.last();
        // Lighting takes a millisecond whatever the points, and no two frames cost quite the same.
        let cost = (0.001 + points / self.device.speed) * (0.95 + 0.1 * self.random());
        let finished = last.finished.max(self.now) + cost;
        let reported = match self.device.reporting {
            Reporting::After(seconds) => finished + seconds,
            Reporting::Polled(seconds) => (finished / seconds).ceil() * seconds,
            Reporting::Within(seconds) => (finished + seconds * self.random()).max(last.reported),
        };
        self.frames.push(Frame { sent: self.now, finished, reported, points });
        self.awaits_gpu = true;
    }
}
