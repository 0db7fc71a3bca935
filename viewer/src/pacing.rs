//! Keeps the frame rate up: fewer points while the camera moves, and no more frames than the GPU can take.

/// While moving, frames should follow each other within this range of seconds.
const INTERVALS: [f64; 2] = [0.019, 0.026];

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
    last_tick: f64,
    /// When the GPU last ran out of work, and how long that took it.
    last_done: f64,
    cost: f64,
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
            last_tick: never,
            last_done: never,
            cost: 0.0,
        }
    }
}

impl Pace {
    /// Notes that the camera has changed. A single jump is no movement.
    pub fn moved(&mut self, now: f64) {
        if now - self.last_move < STILL_SECONDS + self.cost {
            self.moving_until = now + STILL_SECONDS + self.cost;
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
        self.last_tick = time;
    }

    /// A second frame in the queue keeps a fast GPU busy, but would only delay a slow one.
    pub fn has_room(&self, frames_in_flight: u32, now: f64) -> bool {
        frames_in_flight < if self.is_slow() || !self.is_moving(now) { 1 } else { 3 }
    }

    pub fn is_slow(&self) -> bool {
        self.cost > SLOW_SECONDS
    }

    /// Whether a frame that only shows more points is worth its time yet.
    pub fn is_rested(&self, now: f64) -> bool {
        !self.is_slow() || now > self.last_done + 3.0 * self.cost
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
        let interval = now - self.last_draw;
        // Only frames in an unbroken run tell how fast the GPU is.
        if self.is_moving(now) && self.last_move == now && interval < 0.05 + 2.0 * self.cost {
            let factor =
                if interval > INTERVALS[1] { (INTERVALS[1] / interval).max(0.5).sqrt() } else { 1.0 };
            let factor = if interval < INTERVALS[0] { 1.01 } else { factor };
            self.affordable = (self.affordable * factor).min(most).max(FEWEST);
        }
        self.last_draw = now;
        let aim = self.aim(most, now);
        let off =
            self.eased.filter(|_| !self.is_slow()).map_or(1.0, |eased| (eased.min(most) / aim).powf(0.85));
        *self.eased.insert(if (off - 1.0).abs() < 0.02 { aim } else { aim * off })
    }

    /// Notes that the GPU has finished all its frames.
    pub fn done(&mut self, now: f64) {
        // A longer wait means that the page was hidden.
        (self.last_done, self.cost) = (now, (now - self.last_draw).clamp(0.0, 3.0));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Moves for a while on a GPU that draws so many points a second, and returns the last budget and the time.
    fn fly(pace: &mut Pace, speed: f64) -> (f64, f64) {
        (0..600).fold((0.0, 0.0), |(_, now), _| {
            pace.moved(now);
            let budget = pace.draw(5e6, now);
            let next = now + (budget / speed).max(1.0 / 60.0);
            pace.done(next);
            (budget, next)
        })
    }

    #[test]
    fn detail_follows_the_gpu_while_moving_and_fills_in_at_rest() {
        assert_eq!(fly(&mut Pace::default(), 1e9).0, 5e6);
        let mut pace = Pace::default();
        let (moving, now) = fly(&mut pace, 15e6);
        assert!((0.018..0.027).contains(&(moving / 15e6)), "{moving}");
        let resting: Vec<_> =
            (0..40).map(|frame| pace.draw(5e6, now + 1.0 + f64::from(frame) / 60.0)).collect();
        assert!(resting[0] < 1.5 * moving && resting.is_sorted() && resting[39] > 5.0 * moving);
        assert!(pace.is_eased(5e6, now + 2.0));
    }

    #[test]
    fn one_jump_is_no_movement() {
        let mut pace = Pace::default();
        pace.moved(5.0);
        assert!(!pace.is_moving(5.0));
        pace.moved(5.1);
        assert!(pace.is_moving(5.2) && !pace.is_moving(5.4));
    }
}
