//! The way to a site, for JavaScript.

use std::rc::Rc;

use clod_core::fetch::FileRange;
use clod_core::format::PackName;
use js_sys::{Promise, Uint8Array};
use tsify::{Ts, Tsify};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::future_to_promise;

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

impl Drop for Connection {
    fn drop(&mut self) {
        self.host.cancel_all();
    }
}
