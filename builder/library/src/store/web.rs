//! Reads a site from a web host, without assuming a good one.
//!
//! Failed requests and cut bodies are tried again. A host that ignores `Range` sends the whole file,
//! which is then kept in a temporary file, so that it is fetched only once. A query string on the
//! address goes with every request, as signed URLs need, and stays out of messages.

use std::collections::HashMap;
use std::fmt;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clod_core::fetch::http::{self, Status};
use clod_core::parallel::lock;
use flate2::read::GzDecoder;
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use ureq::http::{Request, Response, StatusCode, Uri};

use super::download::Download;
use super::folder::read_range;
use super::http::{Body, Client, TRIES, header, is_transient};
use super::throttle::{Throttle, retry_after};
use super::{Changed, Stat, Store, Traffic, Url, check_web_url};
use crate::error::RequestFailed;

/// What is escaped in the name of a file.
pub(super) const IN_NAMES: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');
/// What is escaped in an address that may be escaped already.
const IN_ADDRESSES: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`');
/// An endless answer must not fill the memory.
const LARGEST_FILE: u64 = 4 << 30;

/// A host that wants a longer pause is given up on.
const LONGEST_PAUSE: Duration = Duration::from_secs(300);

/// A folder on a web host.
pub struct Web {
    base: String,
    query: String,
    /// The address without its secrets.
    shown: String,
    client: Client,
    throttle: Arc<Throttle>,
    whole_files: Mutex<HashMap<String, Arc<Download>>>,
}

/// A failure that another try may not meet.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
struct Transient {
    cause: String,
    /// If the host has asked for fewer requests: how long it wants none, which may be no time.
    pause: Option<Duration>,
}

fn transient(cause: impl ToString) -> anyhow::Error {
    Transient { cause: cause.to_string(), pause: None }.into()
}

/// Whether a request has been tried as often as is worth it.
pub(super) fn has_given_up(error: &anyhow::Error) -> bool {
    error.is::<Transient>()
}

pub(super) fn decode(name: &str) -> String {
    percent_decode_str(name).decode_utf8_lossy().into_owned()
}

impl Web {
    /// The site at an address, if that is a web address.
    pub fn of_site(address: &Path) -> Result<Option<Self>> {
        Url::of(address).filter(|url| url.is_web()).map(|url| Self::new(url.site())).transpose()
    }

    pub(super) fn new(url @ Url { host, query, .. }: Url) -> Result<Self> {
        check_web_url(url.whole)?;
        let escape = |text: &str| utf8_percent_encode(text, IN_ADDRESSES).to_string();
        let web = Self {
            base: escape(&url.without_query()),
            query: if query.is_empty() { String::new() } else { format!("?{}", escape(query)) },
            shown: url.shown(),
            client: Client::new(true),
            throttle: Throttle::of(host.rsplit('@').next().unwrap_or_default()),
            whole_files: Mutex::default(),
        };
        ensure!(!host.is_empty() && web.url("").parse::<Uri>().is_ok(), "{web} is not a valid URL");
        Ok(web)
    }

    fn url(&self, path: &str) -> String {
        format!("{}/{}{}", self.base, utf8_percent_encode(path, IN_NAMES), self.query)
    }

    /// Hands the answer to a GET request to `read`, and starts again if either fails in a transient way.
    pub fn fetch<T>(
        &self,
        path: &str,
        headers: &[(&str, &str)],
        read: impl Fn(Response<Body>) -> Result<T>,
    ) -> Result<T> {
        let mut tries = 0;
        loop {
            let turn = self.throttle.wait_for_turn();
            let outcome = self.send(path, headers).and_then(&read);
            let failed = |how: String| RequestFailed(format!("cannot read {self}/{path}{how}"));
            let Some(&Transient { pause, .. }) =
                outcome.as_ref().err().and_then(|error| error.downcast_ref())
            else {
                turn.succeed();
                return outcome.with_context(|| failed(String::new()));
            };
            tries += 1;
            let wait = http::wait_after(tries.min(TRIES), fastrand::f64());
            match pause {
                Some(pause) if pause > LONGEST_PAUSE => {
                    return outcome
                        .with_context(|| failed(format!(" for another {} seconds", pause.as_secs())));
                }
                // A host that is only busy gets more tries.
                Some(pause) if tries < 2 * TRIES => turn.slow_down(pause.max(wait)),
                None if tries < TRIES => {
                    drop(turn);
                    std::thread::sleep(wait);
                }
                _ => return outcome.with_context(|| failed(format!(" in {tries} tries"))),
            }
        }
    }

    fn send(&self, path: &str, headers: &[(&str, &str)]) -> Result<Response<Body>> {
        let request = Request::get(self.url(path));
        let request = headers.iter().fold(request, |request, &(name, value)| request.header(name, value));
        let response = self.client.send(request.body(())?).map_err(|error| match error {
            ureq::Error::Io(ref cause) if is_transient(&error) => transient(cause),
            _ if is_transient(&error) => transient(error),
            _ => error.into(),
        })?;
        let status = response.status();
        match status_of(&response) {
            Status::Unauthorised | Status::Forbidden => bail!(
                "the host answered {status}. If the site is private, the URL needs a valid signed query \
                 string or user:password@. Some hosts also answer so for a file that is not there"
            ),
            Status::Transient => {
                let asked = retry_after(header(response.headers(), "retry-after"));
                let pause = asked.or((status == StatusCode::TOO_MANY_REQUESTS).then_some(Duration::ZERO));
                Err(Transient { cause: format!("the host answered {status}"), pause }.into())
            }
            _ => Ok(response),
        }
    }

    fn read_only(&self) -> anyhow::Error {
        anyhow!("{self} is on a web host, where files can only be read by name: use a folder or an s3:// URL")
    }

    fn whole_file(&self, path: &str) -> Arc<Download> {
        let mut files = lock(&self.whole_files);
        files.entry(path.to_owned()).or_default().clone()
    }
}

/// The body of a 200 answer. Some hosts store files gzipped and send them so to everyone.
fn decoded(response: Response<Body>) -> Result<Box<dyn Read>> {
    match header(response.headers(), "content-encoding") {
        "" | "identity" => Ok(Box::new(response.into_body())),
        "gzip" => Ok(Box::new(GzDecoder::new(response.into_body()))),
        other => bail!("the host sent it with Content-Encoding: {other}, which was not asked for"),
    }
}

fn read_up_to(body: impl Read, most: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    body.take(most.saturating_add(1)).read_to_end(&mut bytes).map_err(transient)?;
    ensure!(bytes.len() as u64 <= most, "the host sent more than {most} bytes");
    Ok(bytes)
}

fn keep(response: Response<Body>, download: &Download) -> Result<()> {
    download.fill(|file| {
        let is_page = http::is_html_type(header(response.headers(), "content-type"));
        ensure!(!is_page, "the host sent a web page in its place");
        io::copy(&mut decoded(response)?, file).map(drop).map_err(transient)
    })
}

fn content_range(response: &Response<Body>) -> (Option<u64>, Option<u64>) {
    http::content_range(header(response.headers(), "content-range"))
}

fn status_of(response: &Response<Body>) -> Status {
    response.status().as_u16().into()
}

fn unexpected(response: &Response<Body>) -> anyhow::Error {
    anyhow!("the host answered {}", response.status())
}

fn version(response: &Response<Body>) -> String {
    ["etag", "last-modified"].map(|name| header(response.headers(), name)).concat()
}

/// Whether an answer shows that a file is in another state than the expected one.
fn contradicts(response: &Response<Body>, expected: &Stat) -> bool {
    content_range(response).1.is_some_and(|size| size != expected.size)
        || (response.status().is_success() && version(response) != expected.version)
}

fn read_part(response: Response<Body>, range: &Range<u64>) -> Result<Vec<u8>> {
    let (first, length) = content_range(&response);
    if let Some(length) = length {
        ensure!(range.end <= length, "it is cut short: {} bytes are needed, but it has {length}", range.end);
    }
    ensure!(status_of(&response) == Status::Partial, unexpected(&response));
    let encoding = header(response.headers(), "content-encoding");
    ensure!(matches!(encoding, "" | "identity"), "the host compresses ranges with {encoding}: turn that off");
    let (start, count) = (range.start, range.end - range.start);
    let first = first.unwrap_or(start);
    ensure!(first == start, "the host sent bytes from {first} when asked for those from {start}");
    let bytes = read_up_to(response.into_body(), count)?;
    if http::is_cut_short(Status::Partial, range, bytes.len()) {
        return Err(transient(format!("the host sent {} of {count} bytes", bytes.len())));
    }
    Ok(bytes)
}

impl fmt::Display for Web {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.shown.fmt(formatter)
    }
}

impl Store for Web {
    fn get(&self, path: &str) -> Result<Option<Vec<u8>>> {
        self.fetch(path, &[], |response| match status_of(&response) {
            Status::Whole => read_up_to(decoded(response)?, LARGEST_FILE).map(Some),
            Status::Missing => Ok(None),
            _ => Err(unexpected(&response)),
        })
    }

    fn get_range(&self, path: &str, range: Range<u64>) -> Result<Vec<u8>> {
        self.get_range_of(path, range, None)
    }

    fn get_range_of(&self, path: &str, range: Range<u64>, expected: Option<&Stat>) -> Result<Vec<u8>> {
        if range.is_empty() {
            return Ok(Vec::new());
        }
        let file = self.whole_file(path);
        loop {
            let copy = file.read(|copy| read_range(copy, range.clone()));
            if let Some(bytes) = copy.with_context(|| format!("cannot read {self}/{path}"))? {
                return Ok(bytes);
            }
            let wanted = http::range_header(&range);
            let part = self.fetch(path, &[("range", &wanted)], |response| match status_of(&response) {
                _ if expected.is_some_and(|expected| contradicts(&response, expected)) => Err(Changed.into()),
                Status::Whole => keep(response, &file).map(|()| None),
                _ => read_part(response, &range).map(Some),
            })?;
            if let Some(bytes) = part {
                return Ok(bytes);
            }
        }
    }

    /// Asks for the first byte, because a signed URL is valid for GET alone.
    fn stat(&self, path: &str) -> Result<Option<Stat>> {
        let file = self.whole_file(path);
        self.fetch(path, &[("range", "bytes=0-0")], |response| {
            let version = version(&response);
            let size = match status_of(&response) {
                Status::Whole => {
                    keep(response, &file)?;
                    file.read(|copy| Ok(copy.metadata()?.len()))?
                }
                Status::Partial => {
                    let size = content_range(&response).1.context("the host does not say how long it is")?;
                    // Only a body that was read to its end leaves the connection fit for the next request.
                    read_up_to(response.into_body(), size)?;
                    Some(size)
                }
                Status::BeyondEnd => Some(0),
                Status::Missing => None,
                _ => return Err(unexpected(&response)),
            };
            Ok(size.map(|size| Stat { size, version }))
        })
    }

    fn put(&self, _: &str, _: &[u8]) -> Result<()> {
        Err(self.read_only())
    }

    fn list(&self, _: &str) -> Result<Vec<String>> {
        Err(self.read_only())
    }

    fn delete(&self, _: &str) -> Result<()> {
        Err(self.read_only())
    }

    fn traffic(&self) -> Traffic {
        self.client.traffic()
    }
}
