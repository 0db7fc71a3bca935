//! Every documented path of the released `clod` crate, with its signature. `core.rs` has the members of the types
//! that it takes from `clod-core`.

mod examples;
#[macro_use]
mod promises;

use std::error::Error as StdError;
use std::ffi::OsString;
use std::fmt::{Debug, Display};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use anyhow::Result;
use clap::{Args, ValueEnum};
use clod::build::cluster::{self, Stage};
use clod::build::{BuildOptions, Change, Exclusions, Report, Resources};
use clod::export::{Placement, Tileset};
use clod::page::{Presentation, Setting};
use clod::query::{
    Batch, Bounds, Corridor, Cost, Export, Exported, Extent, Filters, Format, Frustum, GlobalCell, InCell,
    Locator, Mistake, Not, Polygon, Polytope, Query, Region, Relation, Sample, Spacing, Split, Stream, Units,
};
use clod::serve::Server;
use clod::source::{Damaged, Input, ReadOptions};
use clod::{Progress, Published, Site, Usage};
use clod_core::format::{Layer, Manifest, Skipped, SourceEntry};
use clod_core::lod::Sampling;
use serde::Serialize;
use serde::de::DeserializeOwned;

function!(clod::cli::run(impl IntoIterator<Item = impl Into<OsString> + Clone>) -> u8);

traits!(Progress: Send, Sync);
methods!(Progress {
    on_terminal() -> Progress;
    hidden() -> Progress;
    stop(&Progress);
});

traits!(Usage: Debug, StdError);
all_fields!(Usage { 0: String });
function!(Usage::caused(&anyhow::Error) -> bool);

traits!(Site: Clone, Display, Send, Sync);
methods!(Site {
    open(impl AsRef<Path>) -> Result<Site>;
    manifest(&Site) -> &Manifest;
    sources(&Site, &Layer) -> Result<Vec<SourceEntry>>;
});

traits!(Published: Clone, Debug);
fields!(Published { packs: usize, copied: usize, bytes: u64, notes: Vec<String> });
function!(Site::publish(&Site, impl AsRef<Path>, bool, &Progress) -> Result<Published>);

traits!(Stream<Batch>: Iterator<Item = Result<Batch>>, Send, Sync);
traits!(Cost: Copy, Debug, Default, Eq, Serialize);
fields!(Cost { points_read: u64, bytes_read: u64, requests: u64 });
methods!(Site {
    query(&Site, &Query) -> Stream<Batch>;
    query_map(&Site, &Query, impl Fn(Batch) -> Result<u8> + Send + Sync + 'static) -> Stream<u8>;
    count(&Site, &Query) -> Result<u64>;
    cost(&Site) -> Cost;
});

function!(clod::build::build(Vec<Input>, impl AsRef<Path>, &BuildOptions, &Progress) -> Result<Report>);
traits!(BuildOptions: Clone, Debug, Default, Serialize, DeserializeOwned, Args);
fields!(BuildOptions {
    sampling: Option<Sampling>,
    pack_size: Option<u64>,
    skip_damaged: bool,
    resources: Resources,
    change: Change,
    reading: ReadOptions,
    exclusions: Exclusions,
    presentation: Presentation,
});

traits!(Resources: Clone, Debug, Default, Serialize, DeserializeOwned, Args);
fields!(Resources { memory: Option<u64>, threads: Option<u16>, tmp: Option<PathBuf> });

traits!(Change: Clone, Debug, Default, Serialize, DeserializeOwned, Args);
fields!(Change {
    layer: Option<String>,
    append: bool,
    replace: bool,
    remove: Vec<PathBuf>,
    remove_layer: Vec<String>,
    keep_old: bool,
});

traits!(Exclusions: Clone, Debug, Default, Serialize, DeserializeOwned, Args);
fields!(Exclusions {
    polygon: Option<String>,
    exclude_polygon: Vec<String>,
    conditions: Vec<String>,
    drop_columns: Vec<String>,
});

traits!(Report: Clone, Debug, Default, Serialize);
fields!(Report {
    files: usize,
    points: u64,
    excluded: u64,
    withdrawn: u64,
    skipped: Vec<Skipped>,
    site_points: u64,
    pack_bytes: u64,
    resumed: bool,
    notes: Vec<String>,
});

function!(cluster::plan(Vec<Input>, impl AsRef<Path>, &BuildOptions) -> Result<Vec<Stage>>);
function!(cluster::run_task(impl AsRef<Path>, &str, usize, &Resources) -> Result<Option<Report>>);
traits!(Stage: Clone, Debug, Eq, Serialize, DeserializeOwned);
fields!(Stage { name: String, tasks: usize });

traits!(ReadOptions: Clone, Debug, Default, PartialEq, Serialize, DeserializeOwned, Args);
fields!(ReadOptions {
    columns: Option<String>,
    source_crs: Option<String>,
    ignore_crs: bool,
    crs: Option<String>,
    mixed_gps_time: bool,
});

function!(clod::source::find(&[PathBuf]) -> Result<Vec<Input>>);
traits!(Input: Clone, Display, Send, Sync);
fields!(Input { name: String, address: String, size: u64 });
methods!(Input {
    at(&str) -> Result<Input>;
    local(&Path) -> Result<Input>;
    in_memory(&str, Vec<u8>) -> Input;
});

traits!(Damaged: Debug, StdError);

function!(clod::page::configure(impl AsRef<Path>, &Presentation) -> Result<Vec<String>>);
traits!(Presentation: Clone, Debug, Default, Serialize, DeserializeOwned, Args);
fields!(Presentation {
    title: Option<String>,
    attribution: Option<String>,
    public_url: Option<String>,
    start_view: Option<String>,
    color: Option<String>,
    class_name: Vec<String>,
    class_color: Vec<String>,
    hide_classes: Option<String>,
    places: Option<PathBuf>,
    overlay: Vec<PathBuf>,
    geocoder: Option<String>,
    unset: Vec<Setting>,
});

traits!(Setting: Copy, Debug, Eq, Serialize, DeserializeOwned, ValueEnum);
variants!(Setting {
    Setting::Title, Setting::Attribution, Setting::PublicUrl, Setting::StartView, Setting::Style,
    Setting::ClassName, Setting::Places, Setting::Overlay, Setting::Geocoder, _
});

function!(clod::export::tiles(&Site, &Query, &Path, &Placement, &Progress) -> Result<Tileset>);
traits!(Placement: Clone, Debug, Default, Args);
fields!(Placement { height_offset: f64, source_crs: Option<String> });

traits!(Tileset: Clone, Debug);
fields!(Tileset { path: PathBuf, points: u64, notes: Vec<String> });

traits!(Export: Debug);
fields!(Export { scale: Option<f64>, cells: Option<Arc<Locator>> });
methods!(Export {
    to(impl AsRef<Path>, Option<Format>, Option<Split>) -> Result<Export>;
    scratch(&Export) -> &Path;
    run(Export, &Site, &Query, impl FnMut(u64)) -> Result<Exported>;
    csv(&Site, &Query, Option<Arc<Locator>>, &mut dyn Write) -> Result<u64>;
});

traits!(Exported: Clone, Debug, Default);
fields!(Exported { points: u64, files: Vec<PathBuf>, notes: Vec<String> });

traits!(Format: Copy, Debug, Eq, ValueEnum);
variants!(Format { Format::Las, Format::Laz, Format::Copc, Format::Ply, Format::Csv, _ });
methods!(Format {
    extension(Format) -> &'static str;
    of_name(&str) -> Option<(Format, &str)>;
});

traits!(Split: Copy, Debug, PartialEq, FromStr<Err = String>);
variants!(Split { Split::Source, Split::Grid(0.0), _ });

traits!(Filters: Clone, Debug, Default, Args);
fields!(Filters {
    bounds: Option<Bounds>,
    polygon: Option<String>,
    exclude_polygon: Vec<String>,
    corridor: Option<String>,
    width: Option<f64>,
    conditions: Vec<String>,
    lod: Option<f64>,
    spacing: Option<f64>,
    max_points: Option<u64>,
    eye: Option<[f64; 3]>,
    target: Option<[f64; 3]>,
    fov: Option<f64>,
    aspect: Option<f64>,
    near: Option<[f64; 3]>,
    neighbours: Option<u64>,
    cell: Option<GlobalCell>,
    layer: Option<String>,
});
function!(Filters::query(&Filters, &Manifest) -> Result<Query>);

traits!(Locator: Debug);
methods!(Locator {
    new(&Manifest, &Query, usize, u8) -> Result<Locator>;
    cells(&Locator, &Batch) -> Result<Vec<GlobalCell>>;
});

traits!(InCell: Debug, Region);
function!(InCell::new(&Manifest, &Query, GlobalCell) -> Result<InCell>);

traits!(Server: Debug, Send);
methods!(Server {
    of(&Site, Option<u16>) -> Result<Server>;
    url(&Server) -> &str;
});

// The rest of `clod::query` comes from `clod-core`.
function!(Region::relate(&Not<Spacing>, &Extent) -> Relation);
function!(Region::sift(&Polytope, &Sample, &mut [bool]));
function!(Polygon::contains(&Polygon, [f64; 2], Units) -> bool);
function!(Corridor::parse(&str, f64) -> Result<Corridor, Mistake>);
function!(Query::seen_in(Query, Frustum, u64) -> Query);
