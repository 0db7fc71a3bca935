//! `clod view`: from point files, a dataset or nothing at all to a picture in the browser.

use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clod_core::fetch::http::without_query;
use clod_core::format::MANIFEST_PATH;
use clod_formats::read::extension;
use serde_json::json;

use super::build::build_and_report;
use super::interrupt::{Interrupt, abandon};
use super::serve::{Listen, announce};
use crate::Usage;
use crate::building::{BuildOptions, flags_given};
use crate::scratch::{Purpose, Scratch};
use crate::serve::{Audience, Server, files_of};
use crate::site::first_file;
use crate::store::{self, Store};
use crate::{ErrorKind, Progress, Site, demo, source};

/// How long a build gets to stop by itself.
const GRACE: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
pub struct Arguments {
    /// Point files, archives or folders of them, patterns, URLs or @list.txt; or one site, COPC file, ept.json, Potree folder or catalogue. With none, the demo landscape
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
    let dataset = find_dataset(&arguments)?;
    let site = if dataset.is_none() { find_site(&arguments.inputs)? } else { None };
    let interrupt = Interrupt::catch()?;
    let is_site = dataset.is_none();
    let relay = dataset.map(|dataset| arguments.listen.start(files_of(&dataset)?, Audience::Publisher));
    if let Some(server) = relay.or_else(|| site.map(|store| serve_site(store, &arguments))) {
        let server = server?;
        present(&server, &arguments, is_site)?;
        interrupt.wait();
        return Ok(());
    }

    refuse_idle_changes(&arguments)?;
    let scratch = Scratch::temporary(Purpose::View).context("cannot make a temporary folder")?;
    let (progress, (stop, stopped)) = (Arc::new(Progress::on_terminal()), mpsc::channel());
    let (build, folder) = (progress.clone(), scratch.path().to_owned());
    thread::spawn(move || {
        interrupt.wait();
        build.stop();
        let _ = stop.send(());
        // A host that has stalled would keep the build from noticing.
        thread::sleep(GRACE);
        abandon(&folder);
    });
    let server = build_and_serve(&arguments, scratch.path(), &progress)?;
    present(&server, &arguments, arguments.output.is_some())?;
    Ok(stopped.recv()?)
}

/// A temporary site has nothing to change, and the demo is no input to change a real one with.
fn refuse_idle_changes(Arguments { inputs, output, options, .. }: &Arguments) -> Result<()> {
    let mut flags = flags_given(&options.change);
    let (idle, lacking): (&[&str], _) = match (output, &inputs[..]) {
        (None, _) => (&["--append", "--replace", "--remove", "--remove-layer", "--keep-old"], "-o SITE"),
        (_, []) => {
            (&["--replace", "--remove", "--remove-layer"], "inputs; `clod build` needs none to withdraw")
        }
        _ => return Ok(()),
    };
    flags.retain(|flag| idle.contains(&&**flag));
    ensure!(
        flags.is_empty(),
        Usage(format!("{} would change a site, so `clod view` needs {lacking}", flags.join(" and ")))
    );
    Ok(())
}

/// Only a site that stays can be given annotations.
fn present(server: &Server, arguments: &Arguments, is_lasting_site: bool) -> Result<()> {
    announce(server)?;
    if is_lasting_site {
        say!("To annotate, use the button beside the title, then `clod configure SITE --annotations FILE`.");
    }
    if !arguments.no_open && open::that_detached(server.url()).is_err() {
        say!("note: no browser could be started, so open that address in one");
    }
    Ok(())
}

/// The dataset that the only argument names, if it can be shown as it is. Whatever else it is gets built.
fn find_dataset(arguments: &Arguments) -> Result<Option<Site>> {
    let [address] = &arguments.inputs[..] else { return Ok(None) };
    let is_readable =
        |first: &String| !without_query(first).ends_with("cloud.js") && !asks_for_build(arguments);
    let Some(first) = first_file(address).filter(is_readable) else { return Ok(None) };
    // A build takes plain files, also from a catalogue, and says best what is wrong with one.
    let is_indexed = without_query(&first).ends_with(".copc.laz")
        || !matches!(&*extension(without_query(&first)), "las" | "laz");
    match super::open_dataset(&first) {
        Ok(site) => Ok(Some(site).filter(|site| site.foreign().is_some())),
        Err(error) if is_indexed && ErrorKind::of(&error) != ErrorKind::NoSite => Err(error),
        Err(_) => Ok(None),
    }
}

fn asks_for_build(arguments: &Arguments) -> bool {
    arguments.output.is_some() || json!(arguments.options) != json!(BuildOptions::default())
}

/// The store that the only argument names, if that holds a site. What does not is tried as an input.
fn find_site(inputs: &[PathBuf]) -> Result<Option<Arc<dyn Store>>> {
    let [address] = inputs else { return Ok(None) };
    let store = store::open(address)?;
    // Hosts refuse a path below a file in many ways.
    let names_a_file =
        store.to_string().splitn(4, '/').nth(3).is_some_and(|path| Path::new(path).extension().is_some());
    let manifest = match store.get(MANIFEST_PATH) {
        Err(_) if names_a_file || store.local_path().is_some() => None,
        outcome => outcome?,
    };
    // Some hosts answer any address with their front page.
    Ok(manifest.filter(|bytes| !bytes.trim_ascii_start().starts_with(b"<")).map(|_| store))
}

fn serve_site(store: Arc<dyn Store>, arguments: &Arguments) -> Result<Server> {
    ensure!(
        !asks_for_build(arguments),
        Usage(format!("{store} is a site already, so the flags for building do not apply"))
    );
    Site::in_store(store.clone())?;
    arguments.listen.start(store, Audience::Publisher)
}

fn build_and_serve(arguments: &Arguments, scratch: &Path, progress: &Progress) -> Result<Server> {
    let site = arguments.output.clone().unwrap_or_else(|| scratch.join("site"));
    // Started first, so that a port in use is not found out after a long build.
    let server = arguments.listen.start(store::open(&site)?, Audience::Publisher)?;
    let (mut inputs, mut options) = (arguments.inputs.clone(), arguments.options.clone());
    if inputs.is_empty() {
        say!("Generating the demo landscape. To see a scan of your own: clod view scan.laz");
        inputs.push(scratch.join("demo.las"));
        demo::write(&inputs[0])?;
        demo::present(&mut options.presentation);
    }
    build_and_report(source::find(&inputs)?, &site, &options, progress)?;
    Ok(server)
}
