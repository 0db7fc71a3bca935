//! The one HTTP client, under web hosts and buckets alike.

use std::io::{self, Read};
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use clod_core::parallel::lock;
use ureq::config::Config;
use ureq::http::{HeaderMap, Request, Response, Uri};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::unversioned::resolver::{DefaultResolver, ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{DefaultConnector, NextTimeout};
use ureq::{Agent, AsSendBody, BodyReader};

use super::{Meter, Traffic};

/// A transfer may take as long as it likes, so long as it never stands still for this long.
const STALL: Duration = Duration::from_secs(30);
const CONNECT: Duration = Duration::from_secs(10);
const KEPT_CONNECTIONS: usize = 64;

/// How often a request is tried.
pub const TRIES: u32 = 7;

/// Sends requests over kept-alive connections, trusting the system's certificates, and counts them.
#[derive(Clone, Debug)]
pub struct Client {
    agent: Arc<Agent>,
    follows_redirects: bool,
    meter: Arc<Meter>,
}

impl Client {
    /// Clients share their connections, so that thousands of inputs on one host need only a few.
    pub fn new(follows_redirects: bool) -> Self {
        static SHARED: Mutex<Weak<Agent>> = Mutex::new(Weak::new());
        let mut shared = lock(&SHARED);
        let agent = shared.upgrade().unwrap_or_else(|| Arc::new(new_agent()));
        *shared = Arc::downgrade(&agent);
        Self { agent, follows_redirects, meter: Arc::default() }
    }

    /// Sends a request once. Any status is an answer.
    pub fn send(&self, request: Request<impl AsSendBody>) -> Result<Response<Body>, ureq::Error> {
        self.meter.add(1, 0);
        let redirects = if self.follows_redirects { 10 } else { 0 };
        let response =
            self.agent.run(self.agent.configure_request(request).max_redirects(redirects).build())?;
        Ok(response.map(|body| Body { reader: body.into_reader(), meter: self.meter.clone() }))
    }

    pub fn traffic(&self) -> Traffic {
        self.meter.total()
    }
}

fn new_agent() -> Agent {
    #[expect(deprecated, reason = "ring has no post-quantum key exchange, but builds many times faster")]
    let cryptography = Arc::new(rustls::crypto::ring::default_provider());
    let tls = TlsConfig::builder()
        .root_certs(RootCerts::PlatformVerifier)
        .unversioned_rustls_crypto_provider(cryptography);
    let config = Agent::config_builder()
        .tls_config(tls.build())
        .user_agent(concat!("clod/", env!("CARGO_PKG_VERSION")))
        .accept_encoding("identity")
        .http_status_as_error(false)
        .max_idle_connections(KEPT_CONNECTIONS)
        .max_idle_connections_per_host(KEPT_CONNECTIONS)
        .timeout_connect(Some(CONNECT))
        .timeout_per_read(Some(STALL))
        .timeout_per_write(Some(STALL));
    Agent::with_parts(config.build(), DefaultConnector::default(), PortChecker)
}

/// `ureq` takes a port that it cannot parse for the scheme's own. Redirects and proxies can bring such a port.
#[derive(Debug)]
struct PortChecker;

impl Resolver for PortChecker {
    fn resolve(
        &self,
        uri: &Uri,
        config: &Config,
        timeout: NextTimeout,
    ) -> Result<ResolvedSocketAddrs, ureq::Error> {
        check_port(uri)?;
        DefaultResolver::default().resolve(uri, config, timeout)
    }
}

fn check_port(uri: &Uri) -> Result<(), ureq::Error> {
    let Some(authority) = uri.authority() else { return Ok(()) };
    let place = authority.as_str().rsplit('@').next().unwrap_or_default();
    match authority.port_u16().is_some() || place.trim_end_matches(':') == authority.host() {
        true => Ok(()),
        false => Err(ureq::Error::BadUri(format!("the port of {place} is not a number up to 65535"))),
    }
}

/// The body of an answer, as it came over the wire. One that is cut short ends in an error.
pub struct Body {
    reader: BodyReader<'static>,
    meter: Arc<Meter>,
}

impl Read for Body {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.reader.read(buffer).inspect(|&count| self.meter.add(0, count))
    }
}

/// The text of a header, or `""` where there is none.
pub fn header<'a>(headers: &'a HeaderMap, name: &str) -> &'a str {
    headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or("").trim()
}

/// Whether trying again can help. A wrong name or certificate stays wrong.
pub fn is_transient(error: &ureq::Error) -> bool {
    match error {
        ureq::Error::Io(error) => error.kind() != io::ErrorKind::InvalidData,
        ureq::Error::Timeout(_) | ureq::Error::ConnectionFailed | ureq::Error::Protocol(_) => true,
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_port_that_does_not_fit_is_not_taken_for_the_usual_one() {
        for host in ["localhost", "[::1]", "ann:secret@localhost"] {
            for (port, fits) in [("", true), (":", true), (":65535", true), (":65536", false)] {
                let uri = format!("http://{host}{port}/").parse().unwrap();
                assert_eq!(check_port(&uri).is_ok(), fits, "{uri}");
            }
        }
    }
}
