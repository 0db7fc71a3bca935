//! Fetches from a site's host, which may be slow, flaky or set up wrongly.
//!
//! Whatever might pass is tried again, as often as `www/element/network.js` allows. A host that ignores `Range`
//! sends whole packs: those are kept, and fetched once however many ranges wait for them.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::{Rc, Weak};

use clod_core::format::{PackName, PackRange};
use js_sys::{Function, Promise, Uint8Array};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;
use web_sys::{
    AbortController, ReadableStreamDefaultReader, ReadableStreamReadResult, RequestCache, Response,
};

use crate::failure::Failure;

/// Milliseconds without a byte after which the first try is given up. Each stall doubles it.
const PATIENCE: i32 = 3000;
const MOST_STALLS: u32 = 4;

const WHOLE_PACK_BYTES: usize = 128 << 20;

#[wasm_bindgen]
extern "C" {
    /// `www/element/transport.js` implements and documents it.
    pub type Transport;

    #[wasm_bindgen(method, catch)]
    fn send(
        this: &Transport,
        path: &str,
        range: Option<String>,
        cache: RequestCache,
        attempt: &AbortController,
        patience: i32,
    ) -> Result<Promise, JsValue>;

    #[wasm_bindgen(method)]
    fn worked(this: &Transport, path: &str);

    #[wasm_bindgen(method, js_name = mayRetry)]
    async fn may_retry(this: &Transport, failures: u32) -> JsValue;

    #[wasm_bindgen(method, js_name = corsAdvice)]
    async fn cors_advice(this: &Transport, path: &str) -> JsValue;

    #[wasm_bindgen(js_name = setTimeout)]
    fn set_timeout(callback: &Function, milliseconds: i32) -> i32;

    #[wasm_bindgen(js_name = clearTimeout)]
    fn clear_timeout(timer: i32);
}

async fn sleep(milliseconds: i32) {
    let _ = JsFuture::from(Promise::new(&mut |wake, _| _ = set_timeout(&wake, milliseconds))).await;
}

/// The means to stop a fetch and all its further tries.
#[derive(Default)]
pub struct CancelToken {
    is_cancelled: Cell<bool>,
    /// A whole pack is worth finishing, for the other ranges in it.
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

/// Aborts a try whose answer has begun, and then makes no progress.
struct Watchdog {
    attempt: AbortController,
    bark: Closure<dyn Fn()>,
    patience: i32,
    timer: i32,
}

impl Watchdog {
    fn new(attempt: AbortController, patience: i32) -> Self {
        let aborter = attempt.clone();
        let mut watchdog = Self { attempt, bark: Closure::new(move || aborter.abort()), patience, timer: 0 };
        watchdog.feed();
        watchdog
    }

    fn feed(&mut self) {
        clear_timeout(self.timer);
        self.timer = set_timeout(self.bark.as_ref().unchecked_ref(), self.patience);
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        clear_timeout(self.timer);
    }
}

/// Why one try brought nothing.
enum Setback {
    NoAnswer,
    Stalled,
    Failed(Failure),
    /// The whole pack is on its way in another request.
    Duplicate,
}

pub struct Host {
    transport: Transport,
    /// The most recently used last.
    whole_packs: RefCell<VecDeque<(PackName, Vec<u8>)>>,
    coming: RefCell<Vec<PackName>>,
    tokens: RefCell<Vec<Weak<CancelToken>>>,
    pub requests: Cell<u32>,
    pub bytes: Cell<u64>,
}

impl Host {
    pub fn new(transport: Transport) -> Rc<Self> {
        let (whole_packs, coming, tokens, requests, bytes) = Default::default();
        Rc::new(Self { transport, whole_packs, coming, tokens, requests, bytes })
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

    /// Bytes of a pack; fewer if the pack is cut short. With `fresh`, no cache is trusted.
    pub async fn range(
        &self,
        range: PackRange,
        fresh: bool,
        token: &CancelToken,
    ) -> Result<Vec<u8>, Failure> {
        if fresh {
            self.whole_packs.borrow_mut().retain(|(pack, _)| *pack != range.pack);
        }
        let cache = if fresh { RequestCache::Reload } else { RequestCache::Default };
        self.fetch(&range.pack.path(), Some(range), cache, token).await
    }

    async fn fetch(
        &self,
        path: &str,
        range: Option<PackRange>,
        mut cache: RequestCache,
        token: &CancelToken,
    ) -> Result<Vec<u8>, Failure> {
        let failure = |cause: &str| Failure::Interrupted { path: path.into(), cause: cause.into() };
        let (mut tries, mut stalls) = (0, 0);
        while !token.is_cancelled.get() {
            if let Some(bytes) = range.and_then(|range| self.cut_from_whole(range)) {
                return Ok(bytes);
            }
            if range.is_some_and(|range| self.coming.borrow().contains(&range.pack)) {
                sleep(30).await;
                continue;
            }
            let setback = match self.try_once(path, range, cache, token, PATIENCE << stalls).await {
                Ok(bytes) => {
                    self.transport.worked(path);
                    return Ok(bytes);
                }
                Err(Setback::Failed(failure)) if !failure.is_transient() => return Err(failure),
                Err(Setback::Duplicate) => continue,
                Err(_) if token.is_cancelled.get() => break,
                Err(setback) => setback,
            };
            tries += 1;
            stalls += u32::from(matches!(setback, Setback::Stalled));
            if stalls > MOST_STALLS || self.transport.may_retry(tries).await.is_falsy() {
                return Err(match setback {
                    Setback::Failed(failure) => failure,
                    Setback::Stalled => failure("the server stopped sending"),
                    _ => match self.transport.cors_advice(path).await.as_string() {
                        Some(advice) => Failure::Cors { path: path.into(), advice },
                        None => failure("there is no connection to the server"),
                    },
                });
            }
            cache = RequestCache::Reload;
        }
        Err(Failure::Network { path: path.into(), cause: "it is no longer needed".into() })
    }

    async fn try_once(
        &self,
        path: &str,
        range: Option<PackRange>,
        cache: RequestCache,
        token: &CancelToken,
        patience: i32,
    ) -> Result<Vec<u8>, Setback> {
        let unusable = |error: JsValue| {
            let cause = js_sys::Error::from(error).message().into();
            Setback::Failed(Failure::Network { path: path.into(), cause })
        };
        let attempt = AbortController::new().map_err(unusable)?;
        token.attempt.replace(Some(attempt.clone()));
        let header = range.map(|range| format!("bytes={}-{}", range.start, range.end.saturating_sub(1)));
        let sent = self.transport.send(path, header, cache, &attempt, patience).map_err(unusable)?;
        let or_stalled = |setback| if attempt.signal().aborted() { Setback::Stalled } else { setback };
        self.requests.set(self.requests.get() + 1);
        let response: Response =
            JsFuture::from(sent).await.map_err(|_| or_stalled(Setback::NoAnswer))?.unchecked_into();
        let mut watchdog = Watchdog::new(attempt.clone(), patience);

        let status = response.status();
        let whole = range.filter(|_| status == 200);
        let refusal = match Failure::of_status(path, status) {
            Some(failure) => Some(Setback::Failed(failure)),
            None => whole.filter(|range| self.has_or_awaits(range.pack)).map(|_| Setback::Duplicate),
        };
        if let Some(setback) = refusal {
            watchdog.attempt.abort();
            return Err(setback);
        }
        token.is_whole.set(whole.is_some());
        self.coming.borrow_mut().extend(whole.map(|range| range.pack));
        let body = self.read(&response, &mut watchdog).await;
        self.coming.borrow_mut().retain(|pack| whole.is_none_or(|range| range.pack != *pack));

        let cut = || {
            Setback::Failed(Failure::Interrupted {
                path: path.into(),
                cause: "the answer is cut short".into(),
            })
        };
        let body = body.map_err(|_| or_stalled(cut()))?;
        // A host may serve ranges of its error page too.
        let is_page = response
            .headers()
            .get("content-type")
            .ok()
            .flatten()
            .is_some_and(|kind| kind.starts_with("text/html"));
        match range {
            _ if Failure::is_html(&body) => Err(Setback::Failed(Failure::Html { path: path.into() })),
            Some(range)
                if (body.len() as u64) < range.end - if whole.is_some() { 0 } else { range.start } =>
            {
                Err(if is_page { Setback::Failed(Failure::Html { path: path.into() }) } else { cut() })
            }
            Some(range) if whole.is_some() => {
                self.keep(range.pack, body);
                self.cut_from_whole(range).ok_or_else(cut)
            }
            _ => Ok(body),
        }
    }

    async fn read(&self, response: &Response, watchdog: &mut Watchdog) -> Result<Vec<u8>, JsValue> {
        let mut body = Vec::new();
        let Some(stream) = response.body() else { return Ok(body) };
        let reader: ReadableStreamDefaultReader = stream.get_reader().unchecked_into();
        loop {
            watchdog.feed();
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

    fn has_or_awaits(&self, pack: PackName) -> bool {
        self.coming.borrow().contains(&pack)
            || self.whole_packs.borrow().iter().any(|(name, _)| *name == pack)
    }

    fn keep(&self, pack: PackName, mut bytes: Vec<u8>) {
        let mut packs = self.whole_packs.borrow_mut();
        while packs.iter().map(|(_, bytes)| bytes.len()).sum::<usize>()
            > WHOLE_PACK_BYTES.saturating_sub(bytes.len())
        {
            packs.pop_front();
        }
        bytes.shrink_to_fit();
        packs.push_back((pack, bytes));
    }

    /// A kept pack that is too short for the range is dropped: it must have been cut on its way.
    fn cut_from_whole(&self, range: PackRange) -> Option<Vec<u8>> {
        let mut packs = self.whole_packs.borrow_mut();
        let place = packs.iter().position(|(pack, _)| *pack == range.pack)?;
        let whole = packs.remove(place)?;
        let bytes = whole.1.get(range.start as usize..range.end as usize)?.to_vec();
        packs.push_back(whole);
        Some(bytes)
    }
}
