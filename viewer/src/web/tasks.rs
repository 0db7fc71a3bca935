//! Decoding and fitting: in workers where the page allows them, or else in short turns on the main thread.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::rc::Rc;

use clod_core::tree::Slice;
use wasm_bindgen::prelude::*;

use super::worker::{Answer, Task, Worker};
use super::{Engine, clock};
use crate::cloud::DecodeJob;
use crate::failure::Failure;
use crate::fitting::{self, Destination, FitJob};
use crate::splats::{Decoded, Splats};

/// The most tasks that a worker has, at rest and in motion. More would be out of reach of a change of plan.
const MOST_SENT: [usize; 2] = [6, 2];

type Outcome = Result<Decoded, Failure>;

/// A task that a worker has. It is kept, in case the worker fails.
enum Sent {
    /// Its answer is of no use.
    Spent,
    Decode(DecodeJob, Slice),
    Fit(FitJob, Destination),
}

struct Queue {
    id: u32,
    worker: Worker,
    sent: VecDeque<Sent>,
}

impl Queue {
    fn open(&mut self, manifest: &str) {
        self.sent.iter_mut().for_each(|sent| *sent = Sent::Spent);
        self.worker.send(&Task::Open(manifest.into()));
        self.sent.push_back(Sent::Spent);
    }

    fn fits(&self) -> usize {
        self.sent.iter().filter(|sent| matches!(sent, Sent::Fit(..))).count()
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        self.worker.end();
    }
}

#[derive(Default)]
pub struct Tasks {
    queues: Vec<Queue>,
    manifest: String,
    /// Slices that are back from a worker, decoded or not, and wait for a turn.
    returned: VecDeque<(DecodeJob, Slice, Option<Outcome>)>,
}

impl Tasks {
    /// Starts on a build of a site.
    pub fn open(&mut self, manifest: &str) {
        manifest.clone_into(&mut self.manifest);
        self.returned.clear();
        self.queues.iter_mut().for_each(|queue| queue.open(manifest));
    }
}

#[wasm_bindgen]
impl Engine {
    #[wasm_bindgen(js_name = addWorker)]
    pub fn add_worker(&mut self, id: u32, worker: Worker) {
        let mut queue = Queue { id, worker, sent: VecDeque::new() };
        queue.open(&self.tasks.manifest);
        self.tasks.queues.push(queue);
    }

    /// Takes back the tasks of a worker that has failed.
    #[wasm_bindgen(js_name = removeWorker)]
    pub fn remove_worker(&mut self, id: u32) {
        let removed = self.tasks.queues.extract_if(.., |queue| queue.id == id);
        let sent: Vec<_> = removed.flat_map(|mut queue| std::mem::take(&mut queue.sent)).collect();
        sent.into_iter().for_each(|sent| self.finish_task(sent, Answer::Nothing));
    }

    #[wasm_bindgen(js_name = takeAnswer)]
    pub fn take_answer(&mut self, id: u32, answer: &[u8]) -> Result<(), JsError> {
        let queue = self.tasks.queues.iter_mut().find(|queue| queue.id == id);
        if let Some(sent) = queue.and_then(|queue| queue.sent.pop_front()) {
            self.finish_task(sent, Answer::from_bytes(answer)?);
        }
        Ok(())
    }
}

impl Engine {
    fn finish_task(&mut self, sent: Sent, answer: Answer) {
        match (sent, answer) {
            (Sent::Decode(job, slice), Answer::Decoded(decoded, seconds)) => {
                self.decoding_seconds += seconds;
                self.tasks.returned.push_back((job, slice, Some(Ok(decoded))));
            }
            (Sent::Decode(job, slice), Answer::Crashed) => {
                let failure = self.viewer.cloud.dataset.undecodable(&job.read).into();
                self.tasks.returned.push_back((job, slice, Some(Err(failure))));
            }
            (Sent::Decode(job, slice), _) => self.tasks.returned.push_back((job, slice, None)),
            (Sent::Fit(_, destination), Answer::Fits(fits)) => self.viewer.reshape(destination, &fits),
            (Sent::Fit(job, destination), _) => self.viewer.reshape(destination, &job.run()),
            (Sent::Spent, _) => {}
        }
        // In motion the next frame is near, and a turn before it could do nothing.
        if !self.viewer.pace.is_time_sliced(clock()) {
            let _ = self.wake.call0(&JsValue::NULL);
        }
    }

    /// The place of the worker that would come to a slice soonest, if any has room.
    fn queue_for_slice(&self) -> Option<usize> {
        let (most, queues) =
            (MOST_SENT[usize::from(self.viewer.pace.is_time_sliced(clock()))], &self.tasks.queues);
        (0..queues.len())
            .filter(|&at| queues[at].sent.len() < most)
            .min_by_key(|&at| (queues[at].fits(), queues[at].sent.len()))
    }

    /// Whether a turn of [`decode`](Self::decode) would get on.
    pub(super) fn can_decode(&self) -> bool {
        let has_room = self.tasks.queues.is_empty() || self.queue_for_slice().is_some();
        !self.tasks.returned.is_empty() || (self.viewer.cloud.has_jobs() && has_room)
    }

    /// For a turn, sends slices to the workers and takes back those that they have decoded, or decodes them here.
    pub(super) fn decode(&mut self, until: f64, mut upload: impl FnMut(&Rc<Splats>)) {
        while let Some(place) = self.queue_for_slice() {
            let Some((job, slice)) = self.viewer.cloud.take_job() else { break };
            let Queue { worker, sent, .. } = &mut self.tasks.queues[place];
            worker.send(&Task::Decode(Cow::Borrowed(&job)));
            sent.push_back(Sent::Decode(job, slice));
        }
        loop {
            let is_alone = self.tasks.queues.is_empty();
            let own =
                || is_alone.then(|| self.viewer.cloud.take_job())?.map(|(job, slice)| (job, slice, None));
            let Some((job, slice, decoded)) = self.tasks.returned.pop_front().or_else(own) else { return };
            let now = clock();
            let outcome = decoded.unwrap_or_else(|| job.run(&*self.viewer.cloud.dataset));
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
        self.tasks.queues.iter().any(|queue| queue.fits() > 0) || viewer.choices.first().is_some_and(is_due)
    }

    /// Starts to fit a block of the first so many choices, and says whether there was one. That takes far longer
    /// than a frame, so away from rest it needs a worker, and slices must not wait behind more than one.
    pub(super) fn fit(&mut self, choices: usize, is_at_rest: bool) -> bool {
        let (viewer, queue) = (&self.viewer, self.tasks.queues.iter_mut().min_by_key(|queue| queue.fits()));
        let has_room = queue.as_ref().map_or(is_at_rest, |queue| queue.fits() <= usize::from(is_at_rest));
        let is_wanted = viewer.look.has_shapes() && !viewer.is_opening && !viewer.cloud.has_jobs();
        let mut choices = viewer.choices.iter().take(choices).filter(|_| has_room && is_wanted);
        let next = choices.find_map(|(_, it)| fitting::next_job(&viewer.cloud, it, is_at_rest, clock()));
        let Some((job, destination)) = next else { return false };
        if let Some(Queue { worker, sent, .. }) = queue {
            worker.send(&Task::Fit(Cow::Borrowed(&job)));
            sent.push_back(Sent::Fit(job, destination));
        } else {
            self.viewer.reshape(destination, &job.run());
        }
        true
    }
}
