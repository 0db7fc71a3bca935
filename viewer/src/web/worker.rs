//! The worker: what it is sent, and what it does with that. `www/element/decoders.js` starts it.

use std::borrow::Cow;
use std::sync::Arc;

use bincode::config::standard;
use bincode::serde::{borrow_decode_from_slice, encode_to_vec};
use clod_core::dataset::Dataset;
use serde::{Deserialize, Serialize};
use wasm_bindgen::prelude::*;

use super::{clock, datasets};
use crate::cloud::DecodeJob;
use crate::fitting::{FitJob, Fits};
use crate::splats::Decoded;

#[derive(Serialize, Deserialize)]
pub enum Task<'a> {
    /// The manifest that later slices belong to. `www/foreign/decoder.js` knows that this is the first kind.
    Open(Cow<'a, str>),
    Decode(Cow<'a, DecodeJob>),
    Fit(Cow<'a, FitJob>),
}

#[derive(Serialize, Deserialize)]
pub enum Answer {
    /// Also for a slice that cannot be decoded. The engine then finds the cause itself.
    Nothing,
    /// With the seconds that it took.
    Decoded(Decoded, f64),
    Fits(Fits),
    /// The task has crashed, as no bytes at all say.
    Crashed,
}

#[wasm_bindgen]
extern "C" {
    /// It answers each task, in order, through the engine's `takeAnswer`.
    #[wasm_bindgen(typescript_type = "{ send(task: Uint8Array<ArrayBuffer>): void, end(): void }")]
    pub type Worker;

    #[wasm_bindgen(method, js_name = send)]
    fn send_bytes(this: &Worker, task: Vec<u8>);

    #[wasm_bindgen(method)]
    pub fn end(this: &Worker);
}

impl Worker {
    pub fn send(&self, task: &Task<'_>) {
        self.send_bytes(encode_to_vec(task, standard()).expect("a task is plain data"));
    }
}

impl Answer {
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, JsError> {
        Ok(if bytes.is_empty() { Self::Crashed } else { borrow_decode_from_slice(bytes, standard())?.0 })
    }
}

/// The worker's side.
#[wasm_bindgen]
#[derive(Default)]
pub struct TaskRunner {
    dataset: Option<Arc<dyn Dataset>>,
}

#[wasm_bindgen]
impl TaskRunner {
    #[wasm_bindgen(constructor)]
    pub fn new() -> Self {
        Self::default()
    }

    #[wasm_bindgen(unchecked_return_type = "Uint8Array<ArrayBuffer>")]
    pub fn run(&mut self, task: &[u8]) -> Result<Vec<u8>, JsError> {
        let start = clock();
        let answer = match borrow_decode_from_slice(task, standard())?.0 {
            Task::Open(manifest) => {
                self.dataset = Some(datasets::open(&manifest)?);
                Answer::Nothing
            }
            Task::Decode(job) => {
                let decoded = self.dataset.as_deref().and_then(|dataset| job.run(dataset).ok());
                decoded.map_or(Answer::Nothing, |decoded| Answer::Decoded(decoded, clock() - start))
            }
            Task::Fit(job) => Answer::Fits(job.run()),
        };
        Ok(encode_to_vec(&answer, standard())?)
    }
}
