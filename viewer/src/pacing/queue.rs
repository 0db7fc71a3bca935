//! Follows the frames that the GPU has yet to report as finished, and tells a slow GPU from late reports.
//!
//! Firefox looks for finished work only ten times a second, so one frame's wait says little. But a GPU that
//! was slow over a frame is as slow over those queued behind it, whereas late reports of them follow at once.

use std::collections::VecDeque;

/// The most seconds by which a browser's reports are late.
pub const MOST_LATE: f64 = 0.1;

/// Reports count as late from the first of these doubts. Proof raises the doubt to the second, and each
/// prompt report lowers it by one, so that a few lucky ones do not undo it.
const DOUBTS: [u8; 2] = [3, 6];

/// A first frame that waits longer than this is worth a trial that no new frames disturb.
const SUSPECT_SECONDS: f64 = 0.06;

/// A queue that stays full is run empty after this many seconds, but only so many times: the picture skips.
const PROBES: (f64, u8) = (1.0, 2);

/// The frames that keep a GPU busy if its reports are prompt.
pub const FULL: u32 = 3;

/// A longer time between two animation frames may mean that the page was hidden.
const PAUSE: f64 = 0.25;

/// No frame is taken to need more seconds.
const LONGEST_WAIT: f64 = 3.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Reports {
    Unknown,
    Prompt,
    Late,
}

#[derive(Clone, Copy)]
struct Frame {
    sent: f64,
    points: f64,
    /// Whether it found the queue empty.
    is_first: bool,
}

/// Compares the wait for one frame with that for the frames that were queued behind it.
struct Trial {
    head: Frame,
    /// It was reported between these times.
    start: [f64; 2],
    /// The least that the others would take together, if the wait for it was all the GPU's.
    expected: f64,
    unreported: usize,
}

pub struct Queue {
    frames: VecDeque<Frame>,
    last_points: f64,
    last_count: f64,
    last_report: f64,
    /// How long the last frame to be reported was at the head of the queue, in all and without any pause.
    waits: (f64, f64),
    trial: Option<Trial>,
    doubt: u8,
    last_empty: f64,
    probes_left: u8,
    is_probing: bool,
}

impl Default for Queue {
    fn default() -> Self {
        Self {
            frames: VecDeque::new(),
            last_points: 1.0,
            last_count: f64::NEG_INFINITY,
            last_report: f64::NEG_INFINITY,
            waits: (LONGEST_WAIT, 0.0),
            trial: None,
            doubt: DOUBTS[0] - 1,
            last_empty: f64::NEG_INFINITY,
            probes_left: PROBES.1,
            is_probing: false,
        }
    }
}

impl Queue {
    pub fn reports(&self) -> Reports {
        match self.doubt {
            0 => Reports::Prompt,
            doubt if doubt < DOUBTS[0] => Reports::Unknown,
            _ => Reports::Late,
        }
    }

    /// Whether the queue should run empty, to find out why frames take so long.
    pub fn is_on_trial(&self) -> bool {
        let is_suspect = |it: &Trial| it.head.is_first && it.start[0] - it.head.sent > SUSPECT_SECONDS;
        self.is_probing || (self.reports() == Reports::Unknown && self.trial.as_ref().is_some_and(is_suspect))
    }

    /// The seconds that reports may be late by.
    pub fn lateness(&self) -> f64 {
        if self.reports() == Reports::Late { MOST_LATE } else { 0.0 }
    }

    /// The seconds that the last frame took, with the lateness of its report.
    pub fn wait(&self) -> f64 {
        self.waits.1
    }

    pub fn send(&mut self, points: f64, now: f64) {
        self.last_points = points.max(1.0);
        self.frames.push_back(Frame {
            sent: now,
            points: self.last_points,
            is_first: self.frames.is_empty(),
        });
    }

    /// Notes how many frames are in flight. It must be told in each animation frame.
    pub fn count(&mut self, in_flight: usize, now: f64) {
        let before = std::mem::replace(&mut self.last_count, now);
        self.probe(in_flight, now);
        // Frames that only draw the last picture again need not be announced.
        while self.frames.len() < in_flight {
            self.send(self.last_points, before);
        }
        let reported = self.frames.len() - in_flight;
        let Some(&head) = self.frames.front().filter(|_| reported > 0) else { return };
        let start = head.sent.max(std::mem::replace(&mut self.last_report, now));
        let wait = (now - start).min(LONGEST_WAIT);
        // One pause is a hidden page, but two in a row are a GPU that holds the page up.
        let is_paused = now - before > PAUSE;
        self.waits = (wait, if is_paused { wait.min(self.waits.0.max(before - start)) } else { wait });
        if self.trial.is_none() {
            let shares: f64 = self.frames.iter().skip(1).map(|it| (it.points / head.points).min(1.0)).sum();
            let (expected, unreported) = (shares * (before - start), self.frames.len());
            self.trial = Some(Trial { head, start: [before, now], expected, unreported });
        }
        self.frames.drain(..reported);
        self.trial.take_if(|it| is_paused || (it.expected <= 0.0 && it.unreported > 1));
        let is_over = |trial: &mut Trial| {
            trial.unreported = trial.unreported.saturating_sub(reported);
            trial.unreported == 0
        };
        if let Some(trial) = self.trial.take_if(is_over) {
            self.judge(&trial, [before, now]);
        }
    }

    /// Evenly spaced reports from a full queue may be a busy GPU's, or all equally late. A first frame tells.
    fn probe(&mut self, in_flight: usize, now: f64) {
        let is_stuck = in_flight >= FULL as usize && now > self.last_empty + PROBES.0;
        if in_flight == 0 {
            (self.last_empty, self.is_probing) = (now, false);
        } else if is_stuck && !self.is_probing && self.probes_left > 0 && self.reports() != Reports::Late {
            (self.is_probing, self.probes_left) = (true, self.probes_left - 1);
        }
    }

    /// Ends a trial whose last frame was reported between two times.
    fn judge(&mut self, &Trial { head, start, expected, .. }: &Trial, end: [f64; 2]) {
        let (least, most) = (end[0] - start[1], end[1] - start[0]);
        let (is_late, waited) = (self.reports() == Reports::Late, start[0] - head.sent);
        let is_even = (0.75 * expected..2.0 * expected).contains(&least);
        self.doubt = match head.is_first {
            false if most < 0.8 * expected && self.doubt + 1 < DOUBTS[0] => self.doubt + 1,
            _ if most < 0.8 * expected => DOUBTS[1],
            // Reports of a busy GPU are evenly spaced, however late they are.
            false if is_even && !is_late => self.doubt.saturating_sub(1),
            true if is_even || (is_late && waited <= 0.0) => self.doubt.saturating_sub(1),
            true if is_late && waited > SUSPECT_SECONDS => DOUBTS[1],
            _ => self.doubt,
        };
    }
}
