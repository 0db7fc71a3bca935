//! Gets every key of a bucket past `object_store`.
//!
//! To S3 a key is any text, but `object_store` takes it for a path: one key with `//`, a `.` segment or a control
//! character fails a whole listing, and a slash at either end is dropped. So the keys of a listing are escaped before
//! it parses them, and a request for such a key is made for a placeholder, then pointed at the key and signed again.

use anyhow::{Context, Result, ensure};
use object_store::aws::{AwsAuthorizer, AwsCredentialProvider};
use object_store::client::HttpRequest;
use object_store::path::Path;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::web::{IN_NAMES, decode};

const PLACEHOLDER: &str = "clod-placeholder";

/// Marks a request whose answer is a listing.
#[derive(Clone)]
pub struct Listing;

impl Listing {
    /// The same XML, with each key as a single percent-encoded segment.
    pub fn escape(xml: &[u8]) -> Result<Vec<u8>> {
        let mut parts = str::from_utf8(xml)?.split("<Key>");
        let mut escaped = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let (key, rest) = part.split_once("</Key>").context("the listing is cut short")?;
            let key = quick_xml::escape::unescape(key).unwrap_or(key.into());
            escaped += &format!("<Key>{}</Key>{rest}", utf8_percent_encode(&key, NON_ALPHANUMERIC));
        }
        Ok(escaped.into())
    }

    pub fn key(listed: &Path) -> String {
        decode(listed.as_ref())
    }
}

/// The path that stands for exactly this key, if there is one.
pub fn path_of(key: &str) -> Option<Path> {
    Path::parse(key).ok().filter(|path| path.as_ref() == key)
}

/// Marks a request for the [placeholder](Self::placeholder) with the key that is meant.
#[derive(Clone)]
pub struct OddKey {
    pub key: String,
    pub region: String,
    pub credentials: AwsCredentialProvider,
}

impl OddKey {
    pub fn placeholder() -> Path {
        PLACEHOLDER.into()
    }

    pub async fn redirect(&self, request: &mut HttpRequest) -> Result<()> {
        // Servers and proxies may resolve these, and answer with another file.
        ensure!(
            !self.key.split('/').any(|name| matches!(name, "." | "..")),
            "no URL can name a key with . or .. in it"
        );
        let uri = request.uri().to_string();
        let bucket = uri.strip_suffix(PLACEHOLDER).context("the request is not for the placeholder")?;
        *request.uri_mut() = format!("{bucket}{}", utf8_percent_encode(&self.key, IN_NAMES)).parse()?;
        if request.headers_mut().remove("authorization").is_some() {
            let credential = self.credentials.get_credential().await?;
            AwsAuthorizer::new(&credential, "s3", &self.region).try_authorize(request, None)?;
        }
        Ok(())
    }
}
