//! Decoding and fitting: in a worker where the page has one, or else in short turns on the main thread.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::rc::Rc;

use clod_core::tree::Slice;
use wasm_bindgen::prelude::*;

use super::worker::{Answer, Task, Worker};
use super::{Engine, clock};
use crate::cloud::DecodeJob;
use crate::fitting::{self, Destination, FitJob};
use crate::splats::{Decoded, Splats};

/// The most tasks that a worker has, at rest and in motion. More would be out of reach of a change of plan.
const MOST_SENT: [usize; 2] = [12, 3];

/// A task that the worker has. It is kept, in case the worker fails.
enum Sent {
    /// Its answer is of no use.
    Spent,
    Decode(DecodeJob, Slice),
    Fit(FitJob, Destination),
}

#[derive(Default)]
pub struct Tasks {
    worker: Option<Worker>,
    manifest: String,
    sent: VecDeque<Sent>,
    /// Slices that are back from the worker, decoded or not, and wait for a turn.
    returned: VecDeque<(DecodeJob, Slice, Option<Decoded>)>,
}

impl Tasks {
    /// Starts on a build of a site.
    pub fn open(&mut self, manifest: &str) {
        manifest.clone_into(&mut self.manifest);
        self.returned.clear();
        self.sent.iter_mut().for_each(|sent| *sent = Sent::Spent);
        self.send_manifest();
    }

    fn send_manifest(&mut self) {
        if let Some(worker) = &self.worker {
            worker.send(&Task::Open(self.manifest.as_str().into()));
            self.sent.push_back(Sent::Spent);
        }
    }
}

impl Drop for Tasks {
    fn drop(&mut self) {
        self.worker.iter().for_each(Worker::end);
    }
}

#[wasm_bindgen]
impl Engine {
    /// Hands all further tasks to a worker, or takes them back from one that has failed.
    #[wasm_bindgen(js_name = setWorker)]
    pub fn set_worker(&mut self, worker: Option<Worker>) {
        std::mem::replace(&mut self.tasks.worker, worker).iter().for_each(Worker::end);
        while !self.tasks.sent.is_empty() {
            self.finish_task(Answer::Nothing);
        }
        self.tasks.send_manifest();
    }

    #[wasm_bindgen(js_name = takeAnswer)]
    pub fn take_answer(&mut self, answer: &[u8]) -> Result<(), JsError> {
        self.finish_task(Answer::from_bytes(answer)?);
        Ok(())
    }
}

impl Engine {
    fn finish_task(&mut self, answer: Answer) {
        match (self.tasks.sent.pop_front(), answer) {
            (Some(Sent::Decode(job, slice)), Answer::Decoded(decoded, seconds)) => {
                self.decoding_seconds += seconds;
                self.tasks.returned.push_back((job, slice, Some(decoded)));
            }
            (Some(Sent::Decode(job, slice)), _) => self.tasks.returned.push_back((job, slice, None)),
            (Some(Sent::Fit(_, destination)), Answer::Fits(fits)) => self.viewer.reshape(destination, &fits),
            (Some(Sent::Fit(job, destination)), _) => self.viewer.reshape(destination, &job.run()),
            (Some(Sent::Spent) | None, _) => {}
        }
        // In motion the next frame is near, and a turn before it could do nothing.
        if !self.viewer.pace.is_time_sliced(clock()) {
            let _ = self.wake.call0(&JsValue::NULL);
        }
    }

    fn has_room_for_task(&self) -> bool {
        self.tasks.sent.len() < MOST_SENT[usize::from(self.viewer.pace.is_time_sliced(clock()))]
    }

    /// Whether a turn of [`decode`](Self::decode) would get on.
    pub(super) fn can_decode(&self) -> bool {
        !self.tasks.returned.is_empty() || (self.viewer.cloud.has_jobs() && self.has_room_for_task())
    }

    /// For a turn, sends slices to the worker and takes back those that it has decoded, or decodes them here.
    pub(super) fn decode(&mut self, until: f64, mut upload: impl FnMut(&Rc<Splats>)) {
        while let Some(worker) = self.tasks.worker.as_ref().filter(|_| self.has_room_for_task()) {
            let Some((job, slice)) = self.viewer.cloud.take_job() else { break };
            worker.send(&Task::Decode(Cow::Borrowed(&job)));
            self.tasks.sent.push_back(Sent::Decode(job, slice));
        }
        loop {
            let is_alone = self.tasks.worker.is_none();
            let own =
                || is_alone.then(|| self.viewer.cloud.take_job())?.map(|(job, slice)| (job, slice, None));
            let Some((job, slice, decoded)) = self.tasks.returned.pop_front().or_else(own) else { return };
            let now = clock();
            let outcome = decoded.map_or_else(|| job.run(&*self.viewer.cloud.dataset), Ok);
            self.decoding_seconds += clock() - now;
            self.viewer.add((job.layer, slice), outcome, now).iter().for_each(&mut upload);
            if clock() >= until {
                return;
            }
        }
    }

    pub(super) fn has_shapes_to_fit(&self) -> bool {
        let viewer = &self.viewer;
        let is_due =
            |(_, choice): &(_, _)| viewer.look.has_shapes() && fitting::has_jobs(&viewer.cloud, choice);
        self.fits_sent() > 0 || viewer.choices.first().is_some_and(is_due)
    }

    fn fits_sent(&self) -> usize {
        self.tasks.sent.iter().filter(|sent| matches!(sent, Sent::Fit(..))).count()
    }

    /// Starts to fit a block of the first so many choices, and says whether there was one. That takes far longer
    /// than a frame, so away from rest it needs a worker, and slices must not wait behind more than one.
    pub(super) fn fit(&mut self, choices: usize, is_at_rest: bool) -> bool {
        let (viewer, worker) = (&self.viewer, self.tasks.worker.as_ref());
        let has_room = self.fits_sent() < usize::from(worker.is_some()) + usize::from(is_at_rest);
        let is_wanted = viewer.look.has_shapes() && !viewer.is_opening && !viewer.cloud.has_jobs();
        let mut choices = viewer.choices.iter().take(choices).filter(|_| has_room && is_wanted);
        let Some((job, destination)) =
            choices.find_map(|(_, it)| fitting::next_job(&viewer.cloud, it, is_at_rest, clock()))
        else {
            return false;
        };
        if let Some(worker) = worker {
            worker.send(&Task::Fit(Cow::Borrowed(&job)));
            self.tasks.sent.push_back(Sent::Fit(job, destination));
        } else {
            self.viewer.reshape(destination, &job.run());
        }
        true
    }
}
