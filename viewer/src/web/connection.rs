//! The way to a site, for JavaScript.

use std::cell::Cell;
use std::rc::Rc;

use clod_core::fetch::{FileRange, Kept};
use clod_core::format::PackName;
use clod_core::query;
use js_sys::{Promise, Uint8Array};
use tsify::{Ts, Tsify};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::{JsFuture, future_to_promise};

use super::host::{Host, Transport};
use super::values::from_js;

/// Bytes of the file at a path, or of a pack.
#[derive(serde::Deserialize, Tsify)]
pub struct Wanted {
    #[tsify(optional)]
    path: Option<String>,
    #[tsify(optional, type = "string")]
    pack: Option<PackName>,
    start: u64,
    end: u64,
}

/// Dropping it ends every request to the site, those of its engine too.
#[wasm_bindgen]
pub struct Connection {
    pub(super) host: Rc<Host>,
}

#[wasm_bindgen]
impl Connection {
    /// One that sends its requests in that way.
    #[wasm_bindgen(constructor)]
    pub fn new(transport: Transport) -> Self {
        Self { host: Host::new(transport) }
    }

    /// Fetches a whole file.
    #[wasm_bindgen(unchecked_return_type = "Promise<Uint8Array>")]
    pub fn file(&self, path: String) -> Promise {
        let (host, token) = (self.host.clone(), self.host.cancel_token());
        future_to_promise(async move { Ok(Uint8Array::from(&host.file(&path, &token).await?[..]).into()) })
    }

    /// Fetches bytes of a file. With `fresh`, no cache is trusted.
    #[wasm_bindgen(unchecked_return_type = "Promise<Uint8Array>")]
    pub fn range(&self, range: Ts<Wanted>, fresh: bool) -> Result<Promise, JsValue> {
        let Wanted { pack, path, start, end } = from_js(range)?;
        let path = pack
            .map(|pack| pack.path())
            .or(path)
            .ok_or_else(|| JsError::new("a range needs a path or a pack"))?;
        let (host, token, range) =
            (self.host.clone(), self.host.cancel_token(), FileRange { path, bytes: Some(start..end) });
        let bytes = async move { Ok(Uint8Array::from(&host.range(&range, fresh, &token).await?[..]).into()) };
        Ok(future_to_promise(bytes))
    }
}

impl Connection {
    /// Its files, for a reader of another format to open.
    pub fn files(&self) -> Files {
        Files(self.host.clone())
    }
}

/// The files of a connection. Their errors are [`Failure`](crate::Failure)s.
#[derive(Clone)]
pub struct Files(Rc<Host>);

impl Files {
    /// Spares the engine from fetching some bytes again.
    pub fn keep(&self, kept: Kept) {
        self.0.kept.replace(kept);
    }
}

impl query::Host for Files {
    async fn read(&self, ranges: &[FileRange]) -> Result<Vec<Vec<u8>>, query::Error> {
        // Each request runs by itself, so that they overlap.
        let start = |range: &FileRange| {
            let (host, range, outcome) = (self.0.clone(), range.clone(), Rc::new(Cell::new(None)));
            let (token, filled) = (host.cancel_token(), outcome.clone());
            let done = future_to_promise(async move {
                filled.set(Some(host.range(&range, false, &token).await));
                Ok(JsValue::NULL)
            });
            (JsFuture::from(done), outcome)
        };
        let mut answers = Vec::new();
        for (done, outcome) in ranges.iter().map(start).collect::<Vec<_>>() {
            let _ = done.await;
            answers.extend(outcome.take().transpose().map_err(|failure| query::Error::Host(failure.into()))?);
        }
        Ok(answers)
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.host.cancel_all();
    }
}
