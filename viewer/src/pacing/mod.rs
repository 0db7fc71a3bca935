//! Keeps the frame rate up: fewer points while the camera moves, and no more frames than the GPU can take.
//!
//! The budget follows the time between drawn frames. Two things other than the GPU can lengthen that, and are
//! told from it: a slow [`display`], and reports that come late from the [`queue`].

mod display;
#[cfg(test)]
mod model;
mod queue;
#[cfg(test)]
mod tests;

use std::cell::{Cell, RefCell};

use self::display::{Display, JITTER};
use self::queue::{FULL, MOST_LATE, Queue, Reports};

/// While moving, frames should follow each other within this range of seconds, if the display allows.
const INTERVALS: [f64; 2] = [0.019, 0.026];

/// On a slower display, they may be this many of its periods apart.
const MOST_PERIODS: f64 = 1.25;

/// How fast the budget grows while frames are on time, as a share of itself in a second.
const GROWTH: f64 = 0.6;

/// The seconds that the frame rate is averaged over. Late reports come in bunches.
const MEAN_SECONDS: f64 = 0.15;

/// The fewest points while moving, and the number to start with.
const FEWEST: f64 = 150_000.0;
const FIRST: f64 = 1_000_000.0;

/// A still picture may take this many times as long as a moving one.
const AT_REST: f64 = 6.0;

/// The camera counts as moving until it has been still for this many seconds.
const STILL_SECONDS: f64 = 0.2;

/// A GPU that needs more seconds than this for a frame is spared all that is only for show.
const SLOW_SECONDS: f64 = 0.08;

pub struct Pace {
    /// What the GPU manages while moving.
    affordable: f64,
    /// The budget of the last frame, which follows its aim gradually.
    eased: Option<f64>,
    last_move: f64,
    moving_until: f64,
    last_draw: f64,
    last_done: f64,
    display: Display,
    /// This and the next learn from what [`Self::has_room`] is asked.
    queue: RefCell<Queue>,
    /// The last two times that there was room for a frame.
    last_room: Cell<[f64; 2]>,
    /// The mean time from one frame in motion to the next, and their mean budget.
    interval: f64,
    drawn: f64,
    /// Where reports are late, the next frame in motion waits until then.
    next_due: f64,
}

impl Default for Pace {
    fn default() -> Self {
        let never = f64::NEG_INFINITY;
        Self {
            affordable: FIRST,
            eased: None,
            last_move: never,
            moving_until: never,
            last_draw: never,
            last_done: never,
            display: Display::default(),
            queue: RefCell::default(),
            last_room: Cell::new([never; 2]),
            interval: 1.0 / 60.0,
            drawn: FIRST,
            next_due: never,
        }
    }
}

impl Pace {
    /// Notes that the camera has changed. A single jump is no movement.
    pub fn moved(&mut self, now: f64) {
        let still = STILL_SECONDS + self.cost();
        if now - self.last_move < still {
            self.moving_until = now + still;
        }
        self.last_move = now;
    }

    pub fn is_moving(&self, now: f64) -> bool {
        now < self.moving_until
    }

    /// Whether frames follow each other so closely that all other work must be spread over them.
    pub fn is_time_sliced(&self, now: f64) -> bool {
        self.is_moving(now) && !self.is_slow()
    }

    /// Notes the time of an animation frame, whether or not it draws.
    pub fn tick(&mut self, time: f64) {
        self.display.tick(time);
    }

    /// Whether the GPU can take another frame. It must be asked in each animation frame, drawing or not.
    pub fn has_room(&self, frames_in_flight: u32, now: f64) -> bool {
        self.queue.borrow_mut().count(frames_in_flight as usize, now);
        let has_room = frames_in_flight < self.most_in_flight(now) && now >= self.next_due;
        if has_room {
            self.last_room.set([self.last_room.get()[1], now]);
        }
        has_room
    }

    /// More frames in the queue keep a fast GPU busy, but would only delay a slow one.
    fn most_in_flight(&self, now: f64) -> u32 {
        let queue = self.queue.borrow();
        match (queue.reports(), self.is_moving(now)) {
            _ if queue.is_on_trial() => 0,
            _ if queue.wait() > SLOW_SECONDS + MOST_LATE => 1,
            (Reports::Late, true) => 2 + (MOST_LATE / self.interval.max(self.cost())).ceil() as u32,
            (Reports::Late, false) => FULL,
            (_, true) if !self.is_slow() => FULL,
            (Reports::Prompt, false) => 1,
            // It takes a second frame to find out whether the GPU is as slow as it seems.
            _ => 2,
        }
    }

    /// The seconds that the GPU needed for the last frame.
    fn cost(&self) -> f64 {
        let queue = self.queue.borrow();
        (queue.wait() - queue.lateness()).max(0.0)
    }

    pub fn is_slow(&self) -> bool {
        self.cost() > SLOW_SECONDS
    }

    /// Whether a frame that only shows more points is worth its time yet.
    pub fn is_rested(&self, now: f64) -> bool {
        !self.is_slow() || now > self.last_done + 3.0 * self.cost()
    }

    /// The budget to aim for, out of at most `most`.
    pub fn aim(&self, most: f64, now: f64) -> f64 {
        most.min(self.affordable * if self.is_moving(now) { 1.0 } else { AT_REST })
    }

    /// The budget that points must be at hand for: the aim, or more while easing down to it.
    pub fn needed(&self, most: f64, now: f64) -> f64 {
        self.aim(most, now).max(self.eased.unwrap_or(0.0).min(most))
    }

    pub fn is_eased(&self, most: f64, now: f64) -> bool {
        self.eased.is_none_or(|eased| eased == self.aim(most, now))
    }

    /// Notes that a frame is being drawn, and returns its budget.
    pub fn draw(&mut self, most: f64, now: f64) -> f64 {
        if self.is_moving(now) && self.last_move == now {
            self.adapt(most, now);
        }
        self.last_draw = now;
        let aim = self.aim(most, now);
        let off =
            self.eased.filter(|_| !self.is_slow()).map_or(1.0, |eased| (eased.min(most) / aim).powf(0.85));
        let budget = *self.eased.insert(if (off - 1.0).abs() < 0.02 { aim } else { aim * off });
        self.queue.get_mut().send(budget, now);
        budget
    }

    /// Learns from the time that a frame in motion has had to wait.
    fn adapt(&mut self, most: f64, now: f64) {
        let (waited, queue) = ((now - self.last_room.get()[0]).min(1.0), self.queue.get_mut());
        let (lateness, tick) = (queue.lateness(), self.display.interval());
        // Only frames in an unbroken run tell how fast the GPU is.
        let Some(drawn) = self.eased.filter(|_| self.display.last_interval() < 0.05 + 2.0 * queue.wait())
        else {
            return;
        };
        // Each frame has the same weight, or the long waits of a bunch would count twice.
        let weight = (self.interval / MEAN_SECONDS).min(0.3);
        self.interval += weight * (waited - self.interval);
        self.drawn += weight * (drawn - self.drawn);
        if lateness > 0.0 {
            // A bunch of reports must not let a bunch of frames through.
            self.next_due = self.next_due.max(now - tick) + 0.9 * self.interval.min(INTERVALS[0]);
        }
        if let Some(points) = self.display.acquit_points(self.affordable, drawn < JITTER * FEWEST) {
            self.affordable = points;
        }
        let longest = INTERVALS[1].max(MOST_PERIODS * self.display.period());
        if self.interval > longest {
            self.affordable = self.affordable.min(self.drawn * longest / self.interval / JITTER);
        } else if self.interval < INTERVALS[0].max(JITTER * tick) {
            self.affordable *= 1.0 + GROWTH * (now - self.last_draw).min(0.05);
        }
        self.affordable = self.affordable.min(most).max(FEWEST);
    }

    /// Notes that the GPU has finished all its frames.
    pub fn done(&mut self, now: f64) {
        self.last_done = now;
    }
}
