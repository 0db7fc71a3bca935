//! `clod view`: from point files, a site or nothing at all to a picture in the browser.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;

use anyhow::{Context, Result, ensure};
use clod_core::format::MANIFEST_PATH;
use serde_json::json;
use tempfile::TempDir;

use super::build::build_and_report;
use super::interrupt::Interrupt;
use super::serve::{Listen, announce};
use crate::Usage;
use crate::build::BuildOptions;
use crate::serve::Server;
use crate::store::{self, Store};
use crate::{Progress, Site, demo, source};

#[derive(clap::Args)]
pub struct Arguments {
    /// Point files, folders of them, URLs or @list.txt; or one site. With none, the demo landscape
    #[arg(value_name = "INPUT|SITE")]
    inputs: Vec<PathBuf>,
    /// Keep the site here [default: a temporary folder]
    #[arg(short, long, value_name = "SITE")]
    output: Option<PathBuf>,
    /// Print the URL, and do not open a browser
    #[arg(long)]
    no_open: bool,
    #[command(flatten)]
    listen: Listen,
    #[command(flatten)]
    options: BuildOptions,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let progress = Arc::new(Progress::on_terminal());
    let (interrupt, build) = (Interrupt::catch()?, progress.clone());
    let interrupted = thread::spawn(move || {
        interrupt.wait();
        build.stop();
    });

    let (server, _scratch) = match find_site(&arguments.inputs) {
        Some(store) => (serve_site(store, &arguments)?, None),
        None => {
            let scratch = TempDir::with_prefix("clod-view-").context("cannot make a temporary folder")?;
            (build_and_serve(&arguments, scratch.path(), &progress)?, Some(scratch))
        }
    };
    announce(&server)?;
    if !arguments.no_open && open::that_detached(server.url()).is_err() {
        eprintln!("note: no browser could be started, so open that address in one");
    }
    // The thread has nothing to report but that it has ended.
    let _ = interrupted.join();
    Ok(())
}

/// The store that the only argument names, if that holds a site. What does not is tried as an input.
fn find_site(inputs: &[PathBuf]) -> Option<Arc<dyn Store>> {
    let [address] = inputs else { return None };
    let store = store::open(address).ok()?;
    // Some hosts answer any address with their front page.
    let is_manifest = !store.get(MANIFEST_PATH).ok()??.trim_ascii_start().starts_with(b"<");
    is_manifest.then_some(store)
}

fn serve_site(store: Arc<dyn Store>, arguments: &Arguments) -> Result<Server> {
    ensure!(
        arguments.output.is_none() && json!(arguments.options) == json!(BuildOptions::default()),
        Usage(format!("{store} is a site already, so the flags for building do not apply"))
    );
    Site::in_store(store.clone())?;
    arguments.listen.start(store)
}

fn build_and_serve(arguments: &Arguments, scratch: &Path, progress: &Progress) -> Result<Server> {
    let site = arguments.output.clone().unwrap_or_else(|| scratch.join("site"));
    // Started first, so that a port in use is not found out after a long build.
    let server = arguments.listen.start(store::open(&site)?)?;
    let (mut inputs, mut options) = (arguments.inputs.clone(), arguments.options.clone());
    if inputs.is_empty() {
        eprintln!("Generating the demo landscape. To see a scan of your own: clod view scan.laz");
        inputs.push(scratch.join("demo.las"));
        demo::write(&inputs[0])?;
        demo::present(&mut options.presentation);
    }
    build_and_report(source::find(&inputs)?, &site, &options, progress)?;
    Ok(server)
}
