//! Counts points by rank, while a walk through the index adds them in roughly rising order.
//!
//! Points come spread evenly over a span of ranks. Such a span only changes the *slope* of the count at its
//! two ends, so adding one costs the same however wide it is.

const STEPS_PER_LEVEL: f64 = 32.0;

/// Steps that are kept below the ceiling. Lower ranks count as the lowest step.
const STEPS: usize = 1024;

pub(super) struct Tally {
    budget: f64,
    ceiling: f64,
    /// The change, at the start of each step, in the number of points per step.
    bends: Vec<f64>,
    /// The steps that have been summed, the points in the last of them, and the points in all of them.
    summed: usize,
    slope: f64,
    count: f64,
}

impl Tally {
    pub fn new(budget: f64, ceiling: f64) -> Self {
        Self { budget, ceiling, bends: vec![0.0; STEPS + 1], summed: 0, slope: 0.0, count: 0.0 }
    }

    /// A rank as a whole number to sort by.
    pub fn step_of(rank: f64) -> i32 {
        (rank * STEPS_PER_LEVEL).floor() as i32
    }

    #[inline]
    pub fn add(&mut self, [low, high]: [f64; 2], points: f64) {
        let low = self.place(low).max(self.summed as f64);
        let high = self.place(high).max(low + 1.0);
        let slope = points / (high - low);
        for (place, bend) in [(low, slope), (high, -slope)] {
            let step = place as usize;
            if step < STEPS {
                let late = place - step as f64;
                self.bends[step] += bend * (1.0 - late);
                self.bends[step + 1] += bend * late;
            }
        }
    }

    /// Whether the budget or the ceiling is reached below a step. Nothing lower may be added afterwards.
    pub fn fills_before(&mut self, step: i32) -> bool {
        let end = self.place(f64::from(step) / STEPS_PER_LEVEL) as usize;
        while self.summed < end.min(STEPS) && self.count < self.budget {
            self.slope += self.bends[self.summed];
            self.count += self.slope;
            self.summed += 1;
        }
        self.count >= self.budget || self.summed == STEPS
    }

    /// The rank at which the count reaches the budget, or else the ceiling.
    pub fn threshold(mut self) -> f64 {
        self.fills_before(i32::MAX);
        let excess = if self.count > self.budget { (self.count - self.budget) / self.slope } else { 0.0 };
        self.ceiling - ((STEPS - self.summed) as f64 + excess) / STEPS_PER_LEVEL
    }

    #[inline]
    fn place(&self, rank: f64) -> f64 {
        (rank - self.ceiling) * STEPS_PER_LEVEL + STEPS as f64
    }
}
