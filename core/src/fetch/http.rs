//! What a web host's answers mean, and when to ask again: the same for the command and the viewer.
//!
//! Each of them sends its own requests and words its own messages.

use std::ops::Range;
use std::time::Duration;

/// The wait after a first failure, which doubles with each further one.
pub const FIRST_WAIT: Duration = Duration::from_millis(50);
const LONGEST_WAIT: Duration = Duration::from_secs(20);

/// What the status of an answer to a GET request calls for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The whole file follows. If a range was asked for, the host ignores `Range`: keep the file for other ranges.
    Whole,
    /// The range follows.
    Partial,
    /// The host wants credentials.
    Unauthorised,
    /// The host refuses. Some also answer so for a file that is not there.
    Forbidden,
    /// There is no such file.
    Missing,
    /// The file ends before the range starts.
    BeyondEnd,
    /// The host is busy or failing, and another try may succeed.
    Transient,
    /// Anything else, which another try would only meet again.
    Unexpected,
}

impl From<u16> for Status {
    fn from(code: u16) -> Self {
        match code {
            200 => Self::Whole,
            206 => Self::Partial,
            401 => Self::Unauthorised,
            403 => Self::Forbidden,
            404 | 410 => Self::Missing,
            416 => Self::BeyondEnd,
            408 | 425 | 429 | 500.. => Self::Transient,
            _ => Self::Unexpected,
        }
    }
}

/// How long to wait after that many failures in a row.
///
/// `chance` is a random number from 0 to 1, which keeps many requests from returning at once.
pub fn wait_after(failures: u32, chance: f64) -> Duration {
    let doubled = FIRST_WAIT.saturating_mul(2u32.saturating_pow(failures.saturating_sub(1)));
    doubled.mul_f64(0.5 + chance / 2.0).min(LONGEST_WAIT)
}

/// A file's address for messages. Its query may be a signature.
pub fn without_query(address: &str) -> &str {
    address.split_once('?').map_or(address, |(path, _)| path)
}

/// The `Range` header that asks for some bytes.
pub fn range_header(bytes: &Range<u64>) -> String {
    format!("bytes={}-{}", bytes.start, bytes.end.saturating_sub(1))
}

/// The first byte and the file's length in a `Content-Range` such as `bytes 0-9/100` or `bytes */100`.
pub fn content_range(header: &str) -> (Option<u64>, Option<u64>) {
    let text = header.trim_start_matches("bytes").trim();
    let first = text.split_once('-').and_then(|(first, _)| first.parse().ok());
    (first, text.rsplit_once('/').and_then(|(_, length)| length.parse().ok()))
}

/// Whether a body is too short to hold the bytes that were asked for.
pub fn is_cut_short(status: Status, bytes: &Range<u64>, received: usize) -> bool {
    (received as u64) < bytes.end - if status == Status::Whole { 0 } else { bytes.start }
}

/// Whether a `Content-Type` is that of a web page, which some hosts send in place of a missing or private file.
pub fn is_html_type(content_type: &str) -> bool {
    content_type.starts_with("text/html")
}

/// Whether bytes are the start of a web page, whatever type the host gives them.
pub fn is_html(bytes: &[u8]) -> bool {
    let start = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes).trim_ascii_start();
    let opens_with =
        |tag: &str| start.get(..tag.len()).is_some_and(|it| it.eq_ignore_ascii_case(tag.as_bytes()));
    ["<!doctype", "<html", "<head", "<body"].into_iter().any(opens_with)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waits_double_up_to_a_limit() {
        let wait = |failures, chance| wait_after(failures, chance).as_millis();
        assert_eq!([wait(1, 1.0), wait(4, 1.0), wait(4, 0.0), wait(99, 1.0)], [50, 400, 200, 20_000]);
    }
}
