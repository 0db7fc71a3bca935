//! The command line: one module for each command, which parses its flags and calls the library.

/// Prints a line on standard error. Unlike `eprintln!`, it does not panic when no one is listening.
macro_rules! say {
    ($($words:tt)+) => {{
        use std::io::Write;
        let _ = writeln!(std::io::stderr(), $($words)+);
    }};
}

mod app;
mod build;
mod cell;
mod change;
mod check;
mod completions;
mod config;
mod configure;
mod demo;
mod derive;
mod explorer;
mod export;
mod info;
mod interrupt;
mod measured_points;
mod output;
mod publish;
mod query;
mod question;
mod section;
mod serve;
mod terrain;
mod view;

use std::ffi::{OsStr, OsString};
use std::path::Path;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};

#[doc(hidden)]
pub use self::info::describe;
#[doc(hidden)]
pub use self::section::Flags as SectionFlags;
#[doc(hidden)]
pub use crate::flags::parse as parse_flags;
use crate::{Usage, store};

const EXAMPLES: &str = "\
Examples:
  clod view                                    the demo landscape
  clod view scan.laz                           a scan of your own
  clod build tiles/ -o site                    a folder that any web host can serve
  clod derive color site --image ortho.tif     colour it from an orthophoto
  clod publish site s3://bucket/city           upload it
  clod check https://example.org/city/         test the host
  clod query site --box 0,0,50,50 -o part.laz  points back out, as they went in

`clod help COMMAND` explains a command's flags.";

/// Puts lidar of any size on a plain web host, with continuous level of detail.
#[derive(Parser)]
#[command(name = "clod", version, max_term_width = 100, after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Shows point files, a site, COPC, EPT, Potree or the demo landscape in a browser
    View(view::Arguments),
    /// Builds a site from point files, changes one, or brings the one of clod.toml up to date
    Build(build::Arguments),
    /// Changes a site's title, start view and the like, without rebuilding it
    Configure(configure::Arguments),
    /// Adds columns to a site: colour from images, noise, ground, height above it, difference
    #[command(subcommand)]
    Derive(Box<derive::Command>),
    /// Tells what a site or another dataset holds
    Info(info::Arguments),
    /// Serves a site on this machine
    Serve(serve::Arguments),
    /// Writes the viewer with no cloud: a page that opens any dataset by its URL, or a local file
    App(app::Arguments),
    /// Selects points of a site or another dataset, and counts them or writes them to a file
    Query(Box<query::Arguments>),
    /// Copies a site to a bucket or a folder, sending only what is missing or damaged
    Publish(publish::Arguments),
    /// Writes a site as 3D Tiles, for Cesium and other globes
    Export(Box<export::Arguments>),
    /// Verifies every byte of a site and, for a URL, how its host serves it
    Check(check::Arguments),
    /// Asks the Delaunay surface of a site's points: heights, profiles, rasters, contours, meshes, volumes
    #[command(subcommand)]
    Terrain(Box<terrain::Command>),
    /// Draws a floor plan, a section or a series of cross-sections to scale, as PNG, GeoTIFF or DXF
    Section(Box<section::Arguments>),
    /// Compares the height and density of two layers, cell by cell
    Change(Box<change::Arguments>),
    /// Converts between places and cells of the global grid
    #[command(subcommand)]
    Cell(cell::Command),
    /// Plans a build for a cluster, and prints each stage's name and number of tasks
    Plan(build::PlanArguments),
    /// Runs one task of a planned build
    Task(build::TaskArguments),
    /// Writes the demo landscape as a LAS file
    Demo(demo::Arguments),
    /// Prints a completion script for a shell
    Completions(completions::Arguments),
}

/// Runs the `clod` command and returns its exit status: 0 done, 1 failed, 2 wrong usage.
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> u8 {
    let mut words: Vec<OsString> = arguments.into_iter().map(Into::into).collect();
    let means_view = match words.get(1) {
        Some(first) => is_dropped(first),
        None => explorer::greet_double_click(),
    };
    if means_view {
        words.insert(1, "view".into());
    }
    let status = parse_and_run(&words);
    // Only then: a scheduled task has a console of its own too, and no one to press a key.
    if means_view && status != 0 {
        explorer::keep_console_open();
    }
    status
}

/// Files that are dropped on the program arrive as plain arguments, where a command would stand.
fn is_dropped(word: &OsStr) -> bool {
    let is_flag = word.as_encoded_bytes().starts_with(b"-");
    !is_flag
        && word != "help"
        && !word.to_str().is_some_and(Command::has_subcommand)
        && Path::new(word).exists()
}

fn parse_and_run(words: &[OsString]) -> u8 {
    let arguments = match Arguments::try_parse_from(words) {
        Ok(arguments) => arguments,
        Err(message) => {
            // There is nowhere left to report a closed pipe.
            let _ = message.print();
            return if message.use_stderr() { 2 } else { 0 };
        }
    };
    match dispatch(arguments.command) {
        Ok(()) => 0,
        Err(error) if is_closed_pipe(&error) => 0,
        Err(error) => {
            say!("error: {}", hide_secrets(format!("{error:#}"), words));
            if Usage::caused(&error) { 2 } else { 1 }
        }
    }
}

fn dispatch(command: Option<Command>) -> Result<()> {
    match command {
        None => Ok(Arguments::command().print_help()?),
        Some(Command::View(arguments)) => view::run(arguments),
        Some(Command::Build(arguments)) => build::run(arguments),
        Some(Command::Configure(arguments)) => configure::run(arguments),
        Some(Command::Derive(command)) => derive::run(*command),
        Some(Command::Info(arguments)) => info::run(arguments),
        Some(Command::Plan(arguments)) => build::plan(arguments),
        Some(Command::Task(arguments)) => build::task(arguments),
        Some(Command::App(arguments)) => app::run(arguments),
        Some(Command::Serve(arguments)) => serve::run(arguments),
        Some(Command::Query(arguments)) => query::run(*arguments),
        Some(Command::Publish(arguments)) => publish::run(arguments),
        Some(Command::Export(arguments)) => export::run(*arguments),
        Some(Command::Check(arguments)) => check::run(arguments),
        Some(Command::Terrain(command)) => terrain::run(*command),
        Some(Command::Section(arguments)) => section::run(*arguments),
        Some(Command::Change(arguments)) => change::run(*arguments),
        Some(Command::Cell(command)) => cell::run(command),
        Some(Command::Demo(arguments)) => demo::run(arguments),
        Some(Command::Completions(arguments)) => completions::run(arguments),
    }
}

/// Opens a site or another dataset, and prints its notes.
fn open_dataset(address: impl AsRef<Path>) -> Result<crate::Site> {
    crate::Site::open(address).inspect(|site| say_notes(site.notes()))
}

/// Does some work, and prints its notes even if it fails.
fn with_notes<T>(work: impl FnOnce(&mut Vec<String>) -> T) -> T {
    let mut notes = Vec::new();
    let outcome = work(&mut notes);
    say_notes(notes);
    outcome
}

fn say_notes(notes: impl IntoIterator<Item = String>) {
    notes.into_iter().for_each(|note| say!("note: {note}"));
}

/// A URL that is given where none is expected, such as for a polygon, is quoted as it stands.
fn hide_secrets(message: String, words: &[OsString]) -> String {
    let words = words.iter().filter_map(|word| word.to_str());
    let values =
        words.map(|word| word.split_once('=').filter(|_| word.starts_with("--")).map_or(word, |it| it.1));
    values.fold(message, |message, value| match store::has_secrets(value) {
        true => message.replace(value, &store::without_secrets(value)),
        false => message,
    })
}

/// `clod … | head` has done its job when the reader leaves.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let cause = error.downcast_ref().or_else(|| error.downcast_ref::<crate::Error>()?.downcast_ref());
    // Windows has a third way of saying so, which Rust does not count.
    const PIPE_NOT_CONNECTED: i32 = 233;
    cause.is_some_and(|cause: &std::io::Error| {
        cause.kind() == std::io::ErrorKind::BrokenPipe
            || cfg!(windows) && cause.raw_os_error() == Some(PIPE_NOT_CONNECTED)
    })
}
