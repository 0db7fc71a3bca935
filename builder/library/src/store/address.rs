//! Tells URLs from paths, and keeps the secrets in them out of messages.

use std::path::Path;

use anyhow::{Result, anyhow};

/// The files whose address people copy when they mean the site around them.
pub(super) const ENTRY_FILES: [&str; 2] = ["clod.json", "index.html"];

/// Whether an address is a URL, and not a path on this machine.
pub fn is_url(address: impl AsRef<Path>) -> bool {
    Url::of(address.as_ref()).is_some()
}

/// Whether an address is an `s3://` URL.
pub fn is_bucket(address: impl AsRef<Path>) -> bool {
    Url::of(address.as_ref()).is_some_and(Url::is_bucket)
}

/// An address for messages: a URL without its password and its query, which may be a signature.
pub fn without_secrets(address: &str) -> String {
    match Url::of(address.as_ref()) {
        // A `/`, `?` or `#` in a password ends the host early, and makes the URL invalid.
        Some(url) if url.is_web() && url::Url::parse(address).is_err() && address.contains('@') => {
            format!("{}://…", url.scheme)
        }
        Some(url) if url.is_web() || url.host.contains('@') => url.shown(),
        _ => address.into(),
    }
}

pub fn has_password(address: &str) -> bool {
    Url::of(address.as_ref()).is_some_and(|url| url.is_web() && url.host.contains('@'))
}

/// Whether an address has a password or a query.
pub fn has_secrets(address: &str) -> bool {
    has_password(address) || Url::of(address.as_ref()).is_some_and(|url| !url.query.is_empty())
}

/// Refuses what a browser would, such as a port past 65535.
pub fn check_web_url(address: &str) -> Result<()> {
    let invalid = |cause| anyhow!("{} is not a valid URL: {cause}", without_secrets(address));
    url::Url::parse(address).map(drop).map_err(invalid)
}

/// `scheme://host/path?query`, cut into those parts but otherwise as typed, since a signature covers its very bytes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Url<'a> {
    pub whole: &'a str,
    pub scheme: &'a str,
    pub host: &'a str,
    pub path: &'a str,
    pub query: &'a str,
}

impl<'a> Url<'a> {
    pub fn of(address: &'a Path) -> Option<Self> {
        let whole = address.to_str()?;
        let (scheme, rest) = whole.split_once("://")?;
        // One letter is a Windows drive.
        if scheme.len() < 2 || !scheme.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
            return None;
        }
        let mut url = Self { whole, scheme, host: rest, path: "", query: "" };
        // In a bucket's keys, `?` and `#` are letters like any other.
        if url.is_web() {
            let rest = rest.split_once('#').map_or(rest, |(before, _)| before);
            (url.host, url.query) = rest.split_once('?').unwrap_or((rest, ""));
        }
        (url.host, url.path) = url.host.split_once('/').unwrap_or((url.host, ""));
        url.path = url.path.trim_end_matches('/');
        Some(url)
    }

    pub fn is_web(self) -> bool {
        ["http", "https"].iter().any(|web| self.scheme.eq_ignore_ascii_case(web))
    }

    pub fn is_bucket(self) -> bool {
        self.scheme.eq_ignore_ascii_case("s3")
    }

    pub fn without_query(self) -> String {
        let Self { scheme, host, path, .. } = self;
        format!("{}://{host}/{path}", scheme.to_lowercase()).trim_end_matches('/').to_owned()
    }

    pub fn shown(self) -> String {
        let host = self.host.rsplit_once('@').map_or(self.host, |(_, host)| host);
        Self { host, ..self }.without_query()
    }

    pub fn split_name(self) -> (Self, &'a str) {
        let (path, name) = self.path.rsplit_once('/').unwrap_or(("", self.path));
        (Self { path, ..self }, name)
    }

    pub fn site(self) -> Self {
        let (folder, name) = self.split_name();
        if ENTRY_FILES.contains(&name) { folder } else { self }
    }
}

#[cfg(test)]
mod tests {
    use crate::store::{open, open_file};

    #[test]
    fn a_port_is_a_number_up_to_65535() {
        for host in ["localhost", "127.0.0.1", "[::1]", "ann:secret@localhost"] {
            for port in ["", ":", ":0", ":65535"] {
                assert!(open(format!("http://{host}{port}/site")).is_ok(), "{host}{port}");
            }
            for port in ["65536", "4294967376", "-1", "+80", "80a"] {
                let url = format!("https://{host}:{port}/a.laz?key=secret");
                for error in [open(&url).err(), open_file(&url).err()] {
                    let message = error.expect(&url).to_string();
                    assert!(message.contains("port") && !message.contains("secret"), "{message}");
                }
            }
        }
    }

    #[test]
    fn a_refused_address_keeps_its_password() {
        for url in
            ["http://ann:secret/1@localhost/a", "http://ann:secret#1@localhost", "s3://ann:secret@bucket/a"]
        {
            assert!(!open(url).err().expect(url).to_string().contains("secret"), "{url}");
        }
    }
}
