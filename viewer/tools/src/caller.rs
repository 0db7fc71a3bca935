//! The page that asked for a job, as the host of the dataset's files.

use clod_core::fetch::FileRange;
use clod_core::query::{Error, Host};
use js_sys::{Array, Uint8Array};
use tsify::serde_wasm_bindgen::to_value;
use wasm_bindgen::prelude::*;

#[wasm_bindgen]
extern "C" {
    /// `www/tools/service.js` implements it. Once the job is cancelled, each call fails, which ends the job.
    #[wasm_bindgen(typescript_type = "{
        read(ranges: Wanted[]): Promise<Uint8Array[]>,
        progress(fraction: number): Promise<unknown>,
    }")]
    pub type Caller;

    #[wasm_bindgen(method, catch, js_name = read)]
    async fn read_ranges(this: &Caller, ranges: JsValue) -> Result<JsValue, JsValue>;

    #[wasm_bindgen(method, catch, js_name = progress)]
    async fn show_progress(this: &Caller, fraction: f64) -> Result<JsValue, JsValue>;
}

/// What the element's `read` takes.
#[derive(serde::Serialize, tsify::Tsify)]
#[serde(untagged)]
enum Wanted<'a> {
    File(&'a str),
    Range { path: &'a str, start: u64, end: u64 },
}

impl<'a> From<&'a FileRange> for Wanted<'a> {
    fn from(FileRange { path, bytes }: &'a FileRange) -> Self {
        bytes.as_ref().map_or(Self::File(path), |bytes| Self::Range {
            path,
            start: bytes.start,
            end: bytes.end,
        })
    }
}

impl Caller {
    /// Reports the share of the job that is done.
    pub(crate) async fn progress(&self, fraction: f64) -> Result<(), Error> {
        self.show_progress(fraction).await.map(drop).map_err(failure)
    }
}

impl Host for Caller {
    async fn read(&self, ranges: &[FileRange]) -> Result<Vec<Vec<u8>>, Error> {
        let ranges: Vec<_> = ranges.iter().map(Wanted::from).collect();
        let ranges = to_value(&ranges).map_err(|error| failure(error.into()))?;
        let answers: Array = self.read_ranges(ranges).await.map_err(failure)?.unchecked_into();
        Ok(answers.iter().map(|bytes| bytes.unchecked_into::<Uint8Array>().to_vec()).collect())
    }

    /// A browser has few connections to a host, so a request costs more here than natively.
    fn gap(&self) -> u64 {
        32 << 10
    }
}

fn failure(error: JsValue) -> Error {
    Error::Host(String::from(error.unchecked_into::<js_sys::Error>().message()).into())
}
