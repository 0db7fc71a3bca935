//! A static web server for a site in any store, on this machine's loopback address alone.
//!
//! One thread runs all connections, and reading and compressing go to a pool, so a slow bucket or a
//! large file holds up no other request.

mod access;
mod relay;
mod response;

use std::convert::Infallible;
use std::io::ErrorKind;
use std::net::{Ipv4Addr, TcpListener};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Context, Result};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::task::AbortHandle;

use crate::Site;
use crate::store::Store;
use response::Files;

/// The port that is tried when none is asked for.
const USUAL_PORT: u16 = 8037;

/// Hears why a request failed, besides the client that sent it.
type Log = fn(&str);

/// Whom a site's page is served to.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Audience {
    /// It is as it lies in the store.
    Visitors,
    /// It has the tools to annotate.
    Publisher,
}

/// The files that show a site, or another program's dataset.
pub(crate) fn files_of(site: &Site) -> Result<Arc<dyn Store>> {
    let Some(foreign) = site.foreign() else { return Ok(site.store().clone()) };
    Ok(Arc::new(relay::Relay::new(site, foreign.clone())?))
}

/// A running server. It stops when dropped.
#[derive(Debug)]
pub struct Server {
    url: String,
    listening: AbortHandle,
    thread: Option<JoinHandle<()>>,
}

impl Server {
    /// Serves a site on a port. 0 picks a free one; `None` prefers the usual one.
    pub fn of(site: &Site, port: Option<u16>) -> Result<Self> {
        Self::start(files_of(site)?, port, Vec::new(), Audience::Visitors, |_| {})
    }

    /// `hosts` are the names to answer to besides this machine's.
    pub(crate) fn start(
        store: Arc<dyn Store>,
        port: Option<u16>,
        hosts: Vec<String>,
        audience: Audience,
        log: Log,
    ) -> Result<Self> {
        let bind = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port));
        let wanted = port.unwrap_or(USUAL_PORT);
        let listener = match bind(wanted) {
            Err(_) if port.is_none() => bind(0)?,
            Err(error) if error.kind() == ErrorKind::AddrInUse => {
                anyhow::bail!("port {wanted} is in use: choose another, or --port 0 for any free one")
            }
            bound => bound.with_context(|| format!("cannot listen on port {wanted}"))?,
        };
        let url = format!("http://{}/", listener.local_addr()?);
        listener.set_nonblocking(true)?;

        let runtime =
            tokio::runtime::Builder::new_current_thread().enable_all().max_blocking_threads(64).build()?;
        let listener = runtime.block_on(async { tokio::net::TcpListener::from_std(listener) })?;
        let task = runtime.spawn(listen(listener, Arc::new(Files::new(store, hosts, audience, log))));
        let listening = task.abort_handle();
        let thread = thread::Builder::new().name("serve".into()).spawn(move || {
            // The task ends only by being aborted.
            let _ = runtime.block_on(task);
            runtime.shutdown_background();
        })?;
        Ok(Self { url, listening, thread: Some(thread) })
    }

    /// The address of the site, ending in a slash.
    pub fn url(&self) -> &str {
        &self.url
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.listening.abort();
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

async fn listen(listener: tokio::net::TcpListener, files: Arc<Files>) {
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            // Out of file handles, most likely: some will come free.
            tokio::time::sleep(Duration::from_millis(50)).await;
            continue;
        };
        let _ = stream.set_nodelay(true);
        let files = files.clone();
        let service = service_fn(move |request: hyper::Request<_>| {
            let answer = files.clone().answer(request.into_parts().0);
            async { Ok::<_, Infallible>(answer.await) }
        });
        // A connection's errors are dropped with it: browsers hang up on what they no longer want.
        tokio::spawn(http1::Builder::new().half_close(true).serve_connection(TokioIo::new(stream), service));
    }
}
