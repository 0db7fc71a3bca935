//! What the server answers to one request, by RFC 9110.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::Write;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use anyhow::Result;
use bytes::Bytes;
use clod_core::parallel::lock;
use flate2::write::GzEncoder;
use futures_util::{StreamExt, stream};
use http_body_util::combinators::UnsyncBoxBody;
use http_body_util::{BodyExt, Full, StreamBody};
use hyper::body::Frame;
use hyper::header::HeaderValue;
use hyper::http::request::Parts;
use hyper::{Method, Response, StatusCode};
use tokio::task::spawn_blocking;

use super::access::{file_path, is_addressed_here, is_shared, leads_astray};
use super::{Audience, Log};
use crate::store::http::header;
use crate::store::{Store, media};

type Body = UnsyncBoxBody<Bytes, anyhow::Error>;

/// Large files go out in pieces of this size.
const PIECE: u64 = 4 << 20;
const METHODS: &str = "GET, HEAD, OPTIONS";

/// The files of a store, as answers.
pub struct Files {
    store: Arc<dyn Store>,
    /// The names that requests may have in `Host`, besides this machine's.
    hosts: Vec<String>,
    audience: Audience,
    log: Log,
    /// By path: the hash of the file when it was last compressed, and the result.
    compressed: Mutex<HashMap<String, (u64, Bytes)>>,
}

impl Files {
    pub fn new(store: Arc<dyn Store>, hosts: Vec<String>, audience: Audience, log: Log) -> Self {
        Self { store, hosts, audience, log, compressed: Mutex::default() }
    }

    pub async fn answer(self: Arc<Self>, request: Parts) -> Response<Body> {
        if !is_addressed_here(&request, &self.hosts) {
            return text(
                StatusCode::FORBIDDEN,
                "This server answers only to localhost; --allow-host adds a name.",
            );
        }
        let is_shared = is_shared(request.uri.path(), header(&request.headers, "origin"));
        let log = self.log;
        let mut response = blocking(move || self.route(&request)).await.unwrap_or_else(|error| {
            log(&format!("error: {error:#}"));
            text(StatusCode::INTERNAL_SERVER_ERROR, format!("{error:#}"))
        });
        for (name, value) in [
            ("allow", METHODS),
            ("access-control-expose-headers", "Accept-Ranges, Content-Range, ETag"),
            ("x-content-type-options", "nosniff"),
        ] {
            response.headers_mut().insert(name, HeaderValue::from_static(value));
        }
        if is_shared {
            response.headers_mut().insert("access-control-allow-origin", HeaderValue::from_static("*"));
        }
        response
    }

    fn route(&self, request: &Parts) -> Result<Response<Body>> {
        if request.method == Method::OPTIONS {
            let response = Response::builder()
                .status(StatusCode::NO_CONTENT)
                .header("access-control-allow-methods", METHODS)
                .header(
                    "access-control-allow-headers",
                    header(&request.headers, "access-control-request-headers"),
                )
                .header("access-control-max-age", 86_400);
            return Ok(response.body(whole(Bytes::new()))?);
        }
        if !matches!(request.method, Method::GET | Method::HEAD) {
            return Ok(text(StatusCode::METHOD_NOT_ALLOWED, format!("This server knows only {METHODS}.")));
        }
        if let Some(path) = file_path(request.uri.path()) {
            if self.store.local_path().is_some_and(|root| leads_astray(root, &path)) {
                (self.log)(&format!(
                    "note: {path} is not served: a link leads from it to a file that is hidden or outside {}",
                    self.store
                ));
                return Ok(text(StatusCode::NOT_FOUND, "There is no such file."));
            }
            if let Some(response) = self.file(request, &path)? {
                return Ok(response);
            }
            // A page's relative links work only from an address that ends in a slash.
            if self.store.local_path().is_some_and(|root| root.join(&path).is_dir()) {
                let query = request.uri.query().map(|query| format!("?{query}")).unwrap_or_default();
                let response = Response::builder()
                    .status(StatusCode::FOUND)
                    .header("location", format!("{}/{query}", request.uri.path()));
                return Ok(response.body(whole(Bytes::new()))?);
            }
        }
        Ok(text(StatusCode::NOT_FOUND, "There is no such file."))
    }

    fn file(&self, request: &Parts, path: &str) -> Result<Option<Response<Body>>> {
        let asked = |name| header(&request.headers, name);
        let mut response = Response::builder()
            .header("content-type", media::content_type(path))
            .header("cache-control", media::cache_control(path))
            .header("accept-ranges", "bytes");

        // Text is read whole, to tag it by its content and to compress it. The rest is read in pieces.
        let is_text = media::is_compressible(path);
        let mut content = None;
        if is_text && self.store.local_path().is_none_or(|root| root.join(path).is_file()) {
            content = self.store.get(path)?.map(Bytes::from);
        }
        if self.audience == Audience::Publisher && path == "index.html" {
            content = content.map(editable);
        }
        let mut tag = media::is_pack(path).then(|| format!("\"{:x}\"", hash(path.as_bytes())));
        if let Some(bytes) = &mut content {
            let hash = hash(bytes);
            response = response.header("vary", "Accept-Encoding");
            tag = Some(format!("\"{hash:x}\""));
            if asked("range").is_empty() && accepts_gzip(asked("accept-encoding")) {
                *bytes = self.compress(path, hash, bytes)?;
                response = response.header("content-encoding", "gzip");
                tag = Some(format!("\"{hash:x}-gzip\""));
            }
        }
        let size =
            if is_text { content.as_ref().map(|bytes| bytes.len() as u64) } else { self.store.size(path)? };
        let Some(size) = size else { return Ok(None) };

        if let Some(tag) = &tag {
            response = response.header("etag", tag);
            if asked("if-none-match").contains(tag) {
                return Ok(Some(response.status(StatusCode::NOT_MODIFIED).body(whole(Bytes::new()))?));
            }
        }
        let is_same_file = asked("if-range").is_empty() || Some(asked("if-range")) == tag.as_deref();
        let mut range = 0..size;
        if let Some(part) = single_range(asked("range"), size).filter(|_| is_same_file) {
            if part.is_empty() {
                let mut refusal =
                    text(StatusCode::RANGE_NOT_SATISFIABLE, format!("The file has {size} bytes."));
                refusal.headers_mut().insert("content-range", format!("bytes */{size}").try_into()?);
                return Ok(Some(refusal));
            }
            let described = format!("bytes {}-{}/{size}", part.start, part.end - 1);
            response = response.status(StatusCode::PARTIAL_CONTENT).header("content-range", described);
            range = part;
        }
        response = response.header("content-length", range.end - range.start);
        Ok(Some(response.body(match content {
            Some(bytes) => whole(bytes.slice(range.start as usize..range.end as usize)),
            None => self.pieces(path, range),
        })?))
    }

    fn compress(&self, path: &str, hash: u64, bytes: &[u8]) -> Result<Bytes> {
        let cache = || lock(&self.compressed);
        if let Some((_, compressed)) = cache().get(path).filter(|(known, _)| *known == hash) {
            return Ok(compressed.clone());
        }
        let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::default());
        encoder.write_all(bytes)?;
        let compressed = Bytes::from(encoder.finish()?);
        cache().insert(path.to_owned(), (hash, compressed.clone()));
        Ok(compressed)
    }

    /// A body that is read only as the client takes it, and so never for HEAD.
    fn pieces(&self, path: &str, range: Range<u64>) -> Body {
        let (store, path, end) = (self.store.clone(), path.to_owned(), range.end);
        let pieces = stream::iter(range.step_by(PIECE as usize)).then(move |start| {
            let (store, path) = (store.clone(), path.clone());
            blocking(move || Ok(Frame::data(store.get_range(&path, start..end.min(start + PIECE))?.into())))
        });
        StreamBody::new(pieces).boxed_unsync()
    }
}

/// A page whose `<clod-viewer>` has the attribute `editable`.
fn editable(page: Bytes) -> Bytes {
    const TAG: &[u8] = b"<clod-viewer";
    let mut ends = memchr::memmem::find_iter(&page, TAG).map(|start| start + TAG.len());
    match ends.find(|&end| page.get(end).is_some_and(u8::is_ascii_whitespace)) {
        Some(end) => [&page[..end], b" editable", &page[end..]].concat().into(),
        None => page.clone(),
    }
}

async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    spawn_blocking(work).await?
}

fn whole(bytes: Bytes) -> Body {
    Full::new(bytes).map_err(|never| match never {}).boxed_unsync()
}

fn text(status: StatusCode, message: impl Into<Bytes>) -> Response<Body> {
    let mut response = Response::new(whole(message.into()));
    *response.status_mut() = status;
    response.headers_mut().insert("content-type", HeaderValue::from_static("text/plain; charset=utf-8"));
    response
}

fn hash(bytes: &[u8]) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(bytes)
}

/// The bytes of a file that a `Range` header asks for: empty if they lie past its end, and `None` if the
/// header is to be ignored, being absent, malformed or a list.
fn single_range(header: &str, size: u64) -> Option<Range<u64>> {
    let number = |digits: &str| {
        let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
        is_number.then(|| digits.parse().unwrap_or(u64::MAX))
    };
    match header.strip_prefix("bytes=")?.split_once('-')? {
        ("", count) => Some(size.saturating_sub(number(count)?)..size),
        (first, "") => Some(number(first)?..size),
        (first, last) => {
            let (first, last) = (number(first)?, number(last)?);
            (first <= last).then(|| first..last.saturating_add(1).min(size))
        }
    }
}

fn accepts_gzip(header: &str) -> bool {
    header.split(',').any(|entry| {
        let (coding, weight) = entry.split_once(';').unwrap_or((entry, ""));
        coding.trim().eq_ignore_ascii_case("gzip")
            && weight.trim().trim_start_matches("q=").parse() != Ok(0.0)
    })
}
