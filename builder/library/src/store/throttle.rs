//! Slows all requests to a host that has said that it gets too many.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use clod_core::parallel::lock;

struct State {
    quiet_until: Instant,
    active: u32,
    /// How many requests may be active. It halves on a complaint, and grows by one with as many successes.
    limit: f64,
}

/// What one host has asked of this process.
pub struct Throttle {
    state: Mutex<State>,
    freed: Condvar,
}

/// The leave to send one request.
pub struct Turn<'a>(&'a Throttle);

impl Throttle {
    pub fn of(host: &str) -> Arc<Self> {
        static HOSTS: Mutex<BTreeMap<String, Arc<Throttle>>> = Mutex::new(BTreeMap::new());
        let state = State { quiet_until: Instant::now(), active: 0, limit: f64::INFINITY };
        let new = || Arc::new(Self { state: state.into(), freed: Condvar::new() });
        lock(&HOSTS).entry(host.to_ascii_lowercase()).or_insert_with(new).clone()
    }

    pub fn wait_for_turn(&self) -> Turn<'_> {
        let mut state = lock(&self.state);
        loop {
            let quiet = state.quiet_until.saturating_duration_since(Instant::now());
            if quiet.is_zero() && f64::from(state.active + 1) <= state.limit {
                state.active += 1;
                return Turn(self);
            }
            let patience = if quiet.is_zero() { Duration::MAX } else { quiet };
            state = self.freed.wait_timeout(state, patience).unwrap_or_else(PoisonError::into_inner).0;
        }
    }
}

impl Turn<'_> {
    /// The host has answered that it wants no request for a while.
    pub fn slow_down(&self, pause: Duration) {
        let (mut state, now) = (lock(&self.0.state), Instant::now());
        // The complaints about requests that went out together are one.
        if state.quiet_until <= now {
            state.limit = (state.limit.min(state.active.into()) / 2.0).max(1.0);
        }
        state.quiet_until = state.quiet_until.max(now + pause);
    }

    pub fn succeed(&self) {
        let mut state = lock(&self.0.state);
        state.limit += 1.0 / state.limit;
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        lock(&self.0.state).active -= 1;
        self.0.freed.notify_all();
    }
}

/// The wait that a `Retry-After` header asks for, in seconds or by a date.
pub fn retry_after(header: &str) -> Option<Duration> {
    let until = || {
        Some(httpdate::parse_http_date(header).ok()?.duration_since(SystemTime::now()).unwrap_or_default())
    };
    header.parse().ok().map(Duration::from_secs).or_else(until)
}
