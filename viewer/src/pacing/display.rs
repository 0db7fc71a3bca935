//! Learns the display's rate from the times of animation frames.
//!
//! A browser also holds frames back for a busy GPU, so 30 of them a second prove nothing. It is the display
//! only if they come no faster with the fewest points. A lesser cut would not do, as the view may hold far
//! fewer points than the budget. Twin: `www/xr/budget.js`.

/// The frames at the fewest points that it takes for the display to get the blame.
const PROOF: u32 = 4;

/// No display has more seconds between frames.
const LONGEST_PERIOD: f64 = 1.0 / 23.0;

/// Intervals that differ by less than this factor are the same.
pub const JITTER: f64 = 1.1;

pub struct Display {
    last_tick: f64,
    /// The last few times between animation frames.
    intervals: [f64; 5],
    /// The display's own time between frames, as far as it is proven.
    period: f64,
    slowdown: Option<Slowdown>,
}

/// Frames that come more slowly than the display should allow.
struct Slowdown {
    interval: f64,
    /// What was affordable when it began.
    points: f64,
    frames_at_fewest: u32,
}

impl Default for Display {
    fn default() -> Self {
        let period = 1.0 / 60.0;
        Self { last_tick: f64::NEG_INFINITY, intervals: [period; 5], period, slowdown: None }
    }
}

impl Display {
    pub fn tick(&mut self, time: f64) {
        self.intervals.rotate_left(1);
        self.intervals[4] = time - std::mem::replace(&mut self.last_tick, time);
        self.period = self.period.min(self.interval());
    }

    pub fn period(&self) -> f64 {
        self.period
    }

    pub fn last_interval(&self) -> f64 {
        self.intervals[4]
    }

    /// The usual time between animation frames of late. A median passes over pauses.
    pub fn interval(&self) -> f64 {
        let mut sorted = self.intervals;
        sorted.sort_by(f64::total_cmp);
        sorted[2]
    }

    /// Notes a frame in motion. If the display turns out to be what is slow, returns what was affordable
    /// before points were given up for it.
    pub fn acquit_points(&mut self, affordable: f64, has_fewest: bool) -> Option<f64> {
        let interval = self.interval();
        self.slowdown.take_if(|it| interval * JITTER < it.interval || interval > it.interval * JITTER);
        if interval < self.period * JITTER || interval > LONGEST_PERIOD {
            return None;
        }
        let slowdown =
            self.slowdown.get_or_insert(Slowdown { interval, points: affordable, frames_at_fewest: 0 });
        slowdown.frames_at_fewest += u32::from(has_fewest);
        let points = self.slowdown.take_if(|it| it.frames_at_fewest >= PROOF)?.points;
        self.period = interval;
        Some(points)
    }
}
