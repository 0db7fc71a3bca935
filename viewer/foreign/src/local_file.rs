//! A visitor's own LAS or LAZ file, for the worker that ranks it.

use std::cell::RefCell;
use std::sync::Arc;

use anyhow::{Context, anyhow, ensure};
use clod_formats::foreign::Ranker;
use clod_formats::read::{Blob, ReadAt};
use js_sys::{Function, Uint8Array};
use wasm_bindgen::prelude::*;

use crate::{failure, place, with_notes};

/// The most bytes of records that are kept. A phone's browser ends a page that takes a gigabyte.
const MOST_BYTES: u64 = 400 << 20;

thread_local! {
    /// A reader's bytes must be fit for threads, which a JavaScript function is not.
    static READ: RefCell<Option<Function>> = const { RefCell::new(None) };
}

struct FileOfThisWorker;

impl ReadAt for FileOfThisWorker {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> anyhow::Result<()> {
        let (read, [start, length]) = (READ.with_borrow(Clone::clone), [offset as f64, buffer.len() as f64]);
        let bytes =
            read.context("no file is open")?.call2(&JsValue::NULL, &start.into(), &(start + length).into());
        let bytes: Uint8Array = bytes.map_err(|_| anyhow!("it has been changed or moved"))?.unchecked_into();
        ensure!(bytes.length() as usize == buffer.len(), "it is cut short");
        bytes.copy_to(buffer);
        Ok(())
    }
}

/// A file that is being ranked.
#[wasm_bindgen]
pub struct LocalFile {
    name: String,
    ranker: Ranker,
}

#[wasm_bindgen]
impl LocalFile {
    /// Opens a file, of which it will keep about `most_points`.
    #[wasm_bindgen(constructor)]
    pub fn new(
        name: String,
        size: f64,
        most_points: f64,
        #[wasm_bindgen(unchecked_param_type = "(start: number, end: number) => Uint8Array")] read: Function,
    ) -> Result<Self, JsValue> {
        READ.set(Some(read));
        let file = Blob {
            size: size as u64,
            bytes: Arc::new(FileOfThisWorker),
            ..Blob::in_memory(&name, Vec::new())
        };
        let ranker = Ranker::new(&file, most_points as u64, MOST_BYTES).with_context(|| name.clone());
        Ok(Self { ranker: ranker.map_err(failure)?, name })
    }

    /// Reads some more points, and returns the share of the file that has been read.
    #[wasm_bindgen(js_name = readOn)]
    pub fn read_on(&mut self) -> Result<f64, JsValue> {
        Ok(self.ranker.read_on().with_context(|| self.name.clone()).map_err(failure)?)
    }

    /// Ranks the points so far, and gives the text that an engine takes for their manifest.
    pub fn describe(&mut self, note: Option<String>) -> Result<String, JsValue> {
        let described = pollster::block_on(self.ranker.describe(&place)).with_context(|| self.name.clone());
        let mut description = described.map_err(failure)?;
        description.notes.splice(..0, note);
        Ok(with_notes(description))
    }

    /// A file of the dataset that was last described.
    #[wasm_bindgen(unchecked_return_type = "Uint8Array<ArrayBuffer> | undefined")]
    pub fn file(&self, path: &str) -> Option<Vec<u8>> {
        self.ranker.file(path)
    }
}
