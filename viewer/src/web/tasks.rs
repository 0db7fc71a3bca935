//! Decoding and fitting: in a worker where the page has one, or else in short turns on the main thread.

use std::collections::VecDeque;
use std::rc::Rc;

use wasm_bindgen::prelude::*;

use super::{Engine, clock};
use crate::fitting::{self, Destination};
use crate::splats::Splats;
use crate::task::{self, Answer, Task};

#[wasm_bindgen]
extern "C" {
    /// `www/decoder/` makes one. It answers each task, in order, through `takeAnswer`.
    #[wasm_bindgen(typescript_type = "{ send(task: Uint8Array<ArrayBuffer>): void, end(): void }")]
    pub type Worker;

    #[wasm_bindgen(method)]
    fn send(this: &Worker, task: Vec<u8>);

    #[wasm_bindgen(method)]
    fn end(this: &Worker);
}

/// The worker's side.
#[wasm_bindgen]
#[derive(Default)]
pub struct TaskRunner {}

#[wasm_bindgen]
impl TaskRunner {
    #[wasm_bindgen(constructor)]
    pub fn new() -> Self {
        Self::default()
    }

    #[wasm_bindgen(unchecked_return_type = "Uint8Array<ArrayBuffer>")]
    pub fn run(&mut self, task: &[u8]) -> Result<Vec<u8>, JsError> {
        Ok(task::to_bytes(&task::from_bytes::<Task>(task)?.run())?)
    }
}

#[derive(Default)]
pub struct Tasks {
    worker: Option<Worker>,
    /// Those that the worker has. They are kept, in case it fails.
    sent: VecDeque<(Task, Destination)>,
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
        for (task, destination) in std::mem::take(&mut self.tasks.sent) {
            self.start(task, destination);
        }
        let _ = self.wake.call0(&JsValue::NULL);
    }

    #[wasm_bindgen(js_name = takeAnswer)]
    pub fn take_answer(&mut self, answer: &[u8]) -> Result<(), JsError> {
        if let Some((_, destination)) = self.tasks.sent.pop_front() {
            self.finish(task::from_bytes(answer)?, destination);
        }
        let _ = self.wake.call0(&JsValue::NULL);
        Ok(())
    }
}

impl Engine {
    /// Decodes for a turn.
    pub(super) fn decode(&mut self, until: f64, mut upload: impl FnMut(&Rc<Splats>)) {
        let mut now = clock();
        while self.viewer.cloud.has_jobs() {
            let splats = self.viewer.decode_next(now);
            self.decoding_seconds += clock() - now;
            splats.iter().for_each(&mut upload);
            now = clock();
            if now >= until {
                break;
            }
        }
    }

    pub(super) fn has_shapes_to_fit(&self) -> bool {
        let viewer = &self.viewer;
        let is_due =
            |(_, choice): &(_, _)| viewer.look.has_shapes() && fitting::has_jobs(&viewer.cloud, choice);
        !self.tasks.sent.is_empty() || viewer.choices.first().is_some_and(is_due)
    }

    /// Starts to fit a block of the first so many choices, and says whether there was one. That takes far longer
    /// than a frame, so without a worker it waits until it `may_block`.
    pub(super) fn fit(&mut self, choices: usize, may_block: bool) -> bool {
        let (viewer, Tasks { worker, sent }) = (&self.viewer, &self.tasks);
        let has_room = if worker.is_some() { sent.len() < 2 } else { may_block };
        let choices = viewer.choices.iter().take(choices);
        let mut choices = choices.filter(|_| has_room && viewer.look.has_shapes() && !viewer.is_opening);
        let job = choices.find_map(|(_, choice)| fitting::next_job(&viewer.cloud, choice, clock()));
        job.map(|(job, destination)| self.start(Task::Fit(job), destination)).is_some()
    }

    fn start(&mut self, task: Task, destination: Destination) {
        match self.tasks.worker.as_ref().and_then(|worker| Some((worker, task::to_bytes(&task).ok()?))) {
            Some((worker, bytes)) => {
                worker.send(bytes);
                self.tasks.sent.push_back((task, destination));
            }
            None => self.finish(task.run(), destination),
        }
    }

    fn finish(&mut self, answer: Answer, destination: Destination) {
        match answer {
            Answer::Shapes(shapes) => self.viewer.reshape(destination, &shapes),
        }
    }
}
