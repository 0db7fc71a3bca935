//! `clod serve`: a site on a local port.

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, ensure};
use clod_core::format::MANIFEST_PATH;

use super::interrupt::Interrupt;
use crate::serve::{Audience, Server};
use crate::site::not_a_site;
use crate::store::{self, Store};

#[derive(clap::Args)]
pub struct Arguments {
    /// The site: a folder, an http(s):// URL or an s3:// URL
    site: PathBuf,
    #[command(flatten)]
    listen: Listen,
}

#[derive(clap::Args)]
pub struct Listen {
    /// The port on 127.0.0.1; 0 picks a free one [default: 8037, or a free one]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Also answer to this host name, as behind a proxy; may be repeated
    #[arg(long, value_name = "NAME", value_parser = host_name)]
    allow_host: Vec<String>,
}

fn host_name(text: &str) -> Result<String, String> {
    url::Host::parse(text)
        .map(|host| host.to_string())
        .map_err(|_| "give a name without a scheme or a port".into())
}

impl Listen {
    pub fn start(&self, store: Arc<dyn Store>, audience: Audience) -> Result<Server> {
        Server::start(store, self.port, self.allow_host.clone(), audience, |line| say!("{line}"))
    }
}

/// Prints the URL as a line of its own, for scripts to read.
pub fn announce(server: &Server) -> Result<()> {
    writeln!(std::io::stdout(), "{}", server.url())?;
    say!("Serving until you press Ctrl-C.");
    Ok(())
}

pub fn run(arguments: Arguments) -> Result<()> {
    let store = store::open(&arguments.site)?;
    // A folder of sites, of pages that embed them, or from `clod app` is served too.
    let holds_site = store.get(MANIFEST_PATH)?.is_some()
        || store.local_path().is_some_and(|folder| folder.join("clod-viewer.js").is_file())
        || store.local_path().is_some() && store.list("")?.iter().any(|path| path.ends_with(MANIFEST_PATH));
    ensure!(holds_site, not_a_site(&*store));
    let interrupt = Interrupt::catch()?;
    let server = arguments.listen.start(store, Audience::Visitors)?;
    announce(&server)?;
    interrupt.wait();
    Ok(())
}
