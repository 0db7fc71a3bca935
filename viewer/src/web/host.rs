//! Fetches from a dataset's host, which may be slow, flaky or set up wrongly.
//!
//! A transient failure is tried again, as often as `www/element/network.js` allows. A host that ignores `Range`
//! sends whole files: those are kept, and fetched once however many ranges wait for them. What an earlier visit has
//! left in the browser's storage is not fetched.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::ops::Range;
use std::rc::{Rc, Weak};

use clod_core::fetch::http::{self, Status};
use clod_core::fetch::{FileRange, Kept, Patchwork};
use js_sys::{Array, Function, Promise, Uint8Array};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;
use web_sys::{
    AbortController, ReadableStreamDefaultReader, ReadableStreamReadResult, RequestCache, Response,
};

use crate::failure::Failure;

/// Milliseconds without a byte from the host after which the first try is given up. Each stall doubles it.
const FIRST_TIMEOUT: i32 = 3000;
const MOST_STALLS: u32 = 4;

const WHOLE_FILE_BYTES: usize = 128 << 20;
const LARGEST_WHOLE_FILE: u64 = 512 << 20;

#[wasm_bindgen]
extern "C" {
    /// `www/element/transport.js` implements and documents it.
    #[wasm_bindgen(typescript_type = "import('./element/transport.js').Transport")]
    pub type Transport;

    #[wasm_bindgen(method, catch)]
    fn send(
        this: &Transport,
        path: &str,
        range: Option<String>,
        cache: RequestCache,
        attempt: &AbortController,
        timeout: i32,
    ) -> Result<Promise, JsValue>;

    #[wasm_bindgen(method)]
    fn watch(this: &Transport, attempt: &AbortController, timeout: i32) -> Function;

    #[wasm_bindgen(method)]
    fn heard(this: &Transport);

    #[wasm_bindgen(method)]
    fn worked(this: &Transport, path: &str);

    #[wasm_bindgen(method, js_name = isMultiplexed)]
    fn is_multiplexed(this: &Transport) -> bool;

    #[wasm_bindgen(method)]
    async fn stored(this: &Transport, path: &str, start: f64, end: f64, fresh: bool) -> JsValue;

    #[wasm_bindgen(method)]
    fn store(this: &Transport, path: &str, response: &Response, start: f64, bytes: &[u8]);

    /// Bytes of a pack from the browser's storage.
    type StoredPiece;

    #[wasm_bindgen(method, getter)]
    fn start(this: &StoredPiece) -> f64;

    #[wasm_bindgen(method, getter)]
    fn bytes(this: &StoredPiece) -> Vec<u8>;

    #[wasm_bindgen(method, js_name = mayRetry)]
    async fn may_retry(this: &Transport, failures: u32) -> JsValue;

    #[wasm_bindgen(method, js_name = corsAdvice)]
    async fn cors_advice(this: &Transport, path: &str) -> JsValue;

    #[wasm_bindgen(js_name = setTimeout)]
    fn set_timeout(callback: &Function, milliseconds: i32) -> i32;
}

async fn sleep(milliseconds: i32) {
    let _ = JsFuture::from(Promise::new(&mut |wake, _| _ = set_timeout(&wake, milliseconds))).await;
}

/// The means to stop a fetch and all its further tries.
#[derive(Default)]
pub struct CancelToken {
    is_cancelled: Cell<bool>,
    /// A whole file is worth finishing, for the other ranges in it.
    is_whole: Cell<bool>,
    attempt: RefCell<Option<AbortController>>,
}

impl CancelToken {
    /// With `even_if_whole`, nothing is finished for the sake of others.
    pub fn cancel(&self, even_if_whole: bool) {
        self.is_cancelled.set(true);
        if let Some(attempt) =
            self.attempt.borrow().as_ref().filter(|_| even_if_whole || !self.is_whole.get())
        {
            attempt.abort();
        }
    }
}

/// Why one try brought nothing.
enum TryError {
    NoAnswer,
    Stalled,
    Failed(Failure),
    /// The whole file is on its way in another request.
    Duplicate,
}

pub struct Host {
    transport: Transport,
    /// The most recently used last.
    whole_files: RefCell<VecDeque<(String, Vec<u8>)>>,
    coming: RefCell<Vec<String>>,
    tokens: RefCell<Vec<Weak<CancelToken>>>,
    pub kept: RefCell<Kept>,
    pub is_multiplexed: Cell<bool>,
    /// These two count what storage gives as well.
    pub requests: Cell<u32>,
    pub bytes: Cell<u64>,
}

impl Host {
    pub fn new(transport: Transport) -> Rc<Self> {
        let (whole_files, coming, tokens, kept, is_multiplexed, requests, bytes) = Default::default();
        Rc::new(Self { transport, whole_files, coming, tokens, kept, is_multiplexed, requests, bytes })
    }

    /// A token for one fetch at a time.
    pub fn cancel_token(&self) -> Rc<CancelToken> {
        let (token, mut tokens) = (Rc::default(), self.tokens.borrow_mut());
        tokens.retain(|token| token.strong_count() > 0);
        tokens.push(Rc::downgrade(&token));
        token
    }

    pub fn cancel_all(&self) {
        self.tokens.take().iter().filter_map(Weak::upgrade).for_each(|token| token.cancel(true));
    }

    /// A whole file, never from the browser's cache without asking the host.
    pub async fn file(&self, path: &str, token: &CancelToken) -> Result<Vec<u8>, Failure> {
        self.fetch(path, None, RequestCache::NoCache, token).await
    }

    /// The bytes of a range. With `fresh`, no cache is trusted.
    pub async fn range(
        &self,
        range: &FileRange,
        fresh: bool,
        token: &CancelToken,
    ) -> Result<Vec<u8>, Failure> {
        self.parts(range, range.bytes.as_slice(), fresh, token).await
    }

    /// The same, but bytes outside `needed` may be zeros.
    pub async fn parts(
        &self,
        wanted @ FileRange { path, bytes }: &FileRange,
        needed: &[Range<u64>],
        fresh: bool,
        token: &CancelToken,
    ) -> Result<Vec<u8>, Failure> {
        if fresh {
            self.whole_files.borrow_mut().retain(|(kept, _)| kept != path);
        } else if let Some(bytes) = self.kept.borrow().get(wanted) {
            return Ok(bytes);
        }
        let cache = if fresh { RequestCache::Reload } else { RequestCache::Default };
        let Some(range) = bytes else { return self.fetch(path, None, cache, token).await };
        let stored: Array =
            self.transport.stored(path, range.start as f64, range.end as f64, fresh).await.unchecked_into();
        if stored.length() == 0 {
            return self.fetch(path, Some(range), cache, token).await;
        }
        let mut patchwork = Patchwork::default();
        for piece in stored.iter().map(JsCast::unchecked_into::<StoredPiece>) {
            let bytes = piece.bytes();
            self.bytes.set(self.bytes.get() + bytes.len() as u64);
            patchwork.add(piece.start() as u64, bytes);
        }
        match patchwork.lacking(needed) {
            Some(rest) => patchwork.add(rest.start, self.fetch(path, Some(&rest), cache, token).await?),
            None => self.requests.set(self.requests.get() + 1),
        }
        Ok(patchwork.join(range))
    }

    async fn fetch(
        &self,
        path: &str,
        range: Option<&Range<u64>>,
        mut cache: RequestCache,
        token: &CancelToken,
    ) -> Result<Vec<u8>, Failure> {
        let name = http::without_query(path);
        let failure = |cause: &str| Failure::Interrupted { path: name.into(), cause: cause.into() };
        let (mut tries, mut stalls) = (0, 0);
        while !token.is_cancelled.get() {
            if let Some(bytes) = range.and_then(|range| self.cut_from_whole(path, range)) {
                return Ok(bytes);
            }
            if range.is_some() && self.is_coming(path) {
                sleep(30).await;
                continue;
            }
            let error = match self.try_once(path, range, cache, token, FIRST_TIMEOUT << stalls).await {
                Ok(bytes) => {
                    self.transport.worked(path);
                    self.is_multiplexed.set(self.transport.is_multiplexed());
                    return Ok(bytes);
                }
                Err(TryError::Failed(failure)) if !failure.is_transient() => return Err(failure),
                Err(TryError::Duplicate) => continue,
                Err(_) if token.is_cancelled.get() => break,
                Err(error) => error,
            };
            tries += 1;
            stalls += u32::from(matches!(error, TryError::Stalled));
            if stalls > MOST_STALLS || self.transport.may_retry(tries).await.is_falsy() {
                return Err(match error {
                    TryError::Failed(failure) => failure,
                    TryError::Stalled => failure("the server stopped sending"),
                    _ => match self.transport.cors_advice(path).await.as_string() {
                        Some(advice) => Failure::Cors { path: name.into(), advice },
                        None => failure("there is no connection to the server"),
                    },
                });
            }
            cache = RequestCache::Reload;
        }
        Err(Failure::Network { path: name.into(), cause: "it is no longer needed".into() })
    }

    async fn try_once(
        &self,
        path: &str,
        range: Option<&Range<u64>>,
        cache: RequestCache,
        token: &CancelToken,
        timeout: i32,
    ) -> Result<Vec<u8>, TryError> {
        let name = http::without_query(path);
        let unusable = |error: JsValue| {
            let cause = js_sys::Error::from(error).message().into();
            TryError::Failed(Failure::Network { path: name.into(), cause })
        };
        let attempt = AbortController::new().map_err(unusable)?;
        token.attempt.replace(Some(attempt.clone()));
        let header = range.map(http::range_header);
        let sent = self.transport.send(path, header, cache, &attempt, timeout).map_err(unusable)?;
        let or_stalled = |error| if attempt.signal().aborted() { TryError::Stalled } else { error };
        self.requests.set(self.requests.get() + 1);
        let response: Response =
            JsFuture::from(sent).await.map_err(|_| or_stalled(TryError::NoAnswer))?.unchecked_into();

        let status = Status::from(response.status());
        let is_whole = range.is_some() && status == Status::Whole;
        let header = |name: &str| response.headers().get(name).ok().flatten().unwrap_or_default();
        let lasting =
            |cause: &str| Some(TryError::Failed(Failure::Network { path: name.into(), cause: cause.into() }));
        let is_huge = || header("content-length").parse().is_ok_and(|bytes: u64| bytes > LARGEST_WHOLE_FILE);
        let ends_before = |range: &Range<u64>| {
            http::content_range(&header("content-range")).1.is_some_and(|size| size < range.end)
        };
        let is_page = http::is_html_type(&header("content-type"));
        let refusal = match Failure::of_status(name, response.status()) {
            Some(failure) => Some(TryError::Failed(failure)),
            None if is_whole && is_huge() => {
                lasting("its host ignores range requests, and it is too large to take whole")
            }
            None if !is_page && range.is_some_and(ends_before) => lasting("the file is cut short"),
            None => (is_whole && self.has_or_awaits(path)).then_some(TryError::Duplicate),
        };
        if let Some(error) = refusal {
            attempt.abort();
            return Err(error);
        }
        token.is_whole.set(is_whole);
        self.coming.borrow_mut().extend(is_whole.then(|| path.into()));
        let stop_watching = self.transport.watch(&attempt, timeout);
        let body = self.read(&response).await;
        let _ = stop_watching.call0(&JsValue::NULL);
        self.coming.borrow_mut().retain(|coming| !is_whole || coming != path);

        let cut = || {
            TryError::Failed(Failure::Interrupted {
                path: name.into(),
                cause: "the answer is cut short".into(),
            })
        };
        let body = body.map_err(|_| or_stalled(cut()))?;
        // A host may serve ranges of its error page too.
        match range {
            _ if http::is_html(&body) => Err(TryError::Failed(Failure::Html { path: name.into() })),
            Some(range) if http::is_cut_short(status, range, body.len()) => {
                Err(if is_page { TryError::Failed(Failure::Html { path: name.into() }) } else { cut() })
            }
            Some(range) if is_whole => {
                self.transport.store(path, &response, 0.0, &body);
                self.keep(path, body);
                self.cut_from_whole(path, range).ok_or_else(cut)
            }
            Some(range) => {
                self.transport.store(path, &response, range.start as f64, &body);
                Ok(body)
            }
            None => Ok(body),
        }
    }

    async fn read(&self, response: &Response) -> Result<Vec<u8>, JsValue> {
        let mut body = Vec::new();
        let Some(stream) = response.body() else { return Ok(body) };
        let reader: ReadableStreamDefaultReader = stream.get_reader().unchecked_into();
        loop {
            self.transport.heard();
            let step: ReadableStreamReadResult = JsFuture::from(reader.read()).await?.unchecked_into();
            if step.get_done() == Some(true) {
                return Ok(body);
            }
            let (piece, start) = (step.get_value().unchecked_into::<Uint8Array>(), body.len());
            body.try_reserve(piece.length() as usize).map_err(|_| JsValue::NULL)?;
            body.resize(start + piece.length() as usize, 0);
            piece.copy_to(&mut body[start..]);
            self.bytes.set(self.bytes.get() + u64::from(piece.length()));
        }
    }

    fn is_coming(&self, path: &str) -> bool {
        self.coming.borrow().iter().any(|coming| coming == path)
    }

    fn has_or_awaits(&self, path: &str) -> bool {
        self.is_coming(path) || self.whole_files.borrow().iter().any(|(kept, _)| kept == path)
    }

    fn keep(&self, path: &str, mut bytes: Vec<u8>) {
        let mut files = self.whole_files.borrow_mut();
        while files.iter().map(|(_, bytes)| bytes.len()).sum::<usize>()
            > WHOLE_FILE_BYTES.saturating_sub(bytes.len())
        {
            files.pop_front();
        }
        bytes.shrink_to_fit();
        files.push_back((path.into(), bytes));
    }

    /// A kept file that is too short for the range is dropped: it must have been cut on its way.
    fn cut_from_whole(&self, path: &str, range: &Range<u64>) -> Option<Vec<u8>> {
        let mut files = self.whole_files.borrow_mut();
        let place = files.iter().position(|(kept, _)| kept == path)?;
        let whole = files.remove(place)?;
        let bytes = whole.1.get(range.start.try_into().ok()?..range.end.try_into().ok()?)?.to_vec();
        files.push_back(whole);
        Some(bytes)
    }
}
