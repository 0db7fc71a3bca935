//! Carries out the loader's plans, and hands it what has arrived.

use std::rc::Rc;

use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::spawn_local;

use super::Engine;
use crate::loader::Action;
use crate::scene::ViewQuery;

impl Engine {
    pub(super) fn plan(&mut self, now: f64) -> bool {
        self.plan_for(&self.viewer.queries(now), now)
    }

    /// A time-sliced frame has time either to plan, or to start one request and decode. Says whether this has planned.
    pub(super) fn plan_for(&mut self, queries: &[ViewQuery], now: f64) -> bool {
        for (id, outcome) in self.arrivals.take() {
            self.tickets.remove(&id);
            self.viewer.receive(id, &outcome, now);
        }
        self.viewer.cloud.loader.is_multiplexed = self.host.is_multiplexed.get();
        let has_planned = self.viewer.plan(queries, now);
        let fetches =
            if self.viewer.pace.is_time_sliced(now) { usize::from(!has_planned) } else { usize::MAX };
        for action in self.viewer.cloud.loader.take_actions(fetches) {
            match action {
                Action::Cancel(id) => self.tickets.remove(&id).iter().for_each(|ticket| ticket.cancel(false)),
                Action::Fetch { id, range, fresh } => {
                    let ticket = self.tickets.entry(id).or_insert(self.host.cancel_token()).clone();
                    let (host, arrivals, wake) =
                        (self.host.clone(), Rc::downgrade(&self.arrivals), self.wake.clone());
                    let range = self.viewer.cloud.dataset.locate(range);
                    let needed = self.viewer.cloud.loader.needed_by(id);
                    spawn_local(async move {
                        let outcome = host.parts(&range, &needed, fresh, &ticket).await;
                        if let Some(arrivals) = arrivals.upgrade() {
                            arrivals.borrow_mut().push((id, outcome));
                            let _ = wake.call0(&JsValue::NULL);
                        }
                    });
                }
            }
        }
        has_planned
    }
}
