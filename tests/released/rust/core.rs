//! The types of `clod-core` that the released `clod` crate hands out. Their paths there may change; their members
//! may not.

#[macro_use]
mod promises;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::error::Error as StdError;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::Range;
use std::str::FromStr;

use clod_core::crs::Crs;
use clod_core::format::{
    Chunk, ColumnStatistics, Error, Layer, Manifest, PackName, PackRange, Skipped, SourceEntry, Statistics,
    Summary,
};
use clod_core::global_grid::{Error as CellError, GlobalCell};
use clod_core::lod::{Lod, Sampling};
use clod_core::points::{ColourDepth, Points, Run};
use clod_core::query::{Batch, Query};
use clod_core::record::{Column, Field, Kind, Layout};
use clod_core::region::{
    Corridor, Extent, Filter, InvalidArgument as Mistake, Not, Polygon, Polytope, Region, Relation, Sample,
    Spacing,
};
use clod_core::space::{Bounds, Grid, Units};
use clod_core::view::Frustum;
use glam::{DMat4, DVec3, DVec4};
use serde::Serialize;
use serde::de::DeserializeOwned;

traits!(Query: Clone, Debug, Default, Send, Sync);
fields!(Query {
    layer: Option<String>,
    filter: Filter,
    max_points: Option<u64>,
    near: Option<([f64; 3], u64)>,
    columns: Option<Vec<String>>,
});
methods!(Query {
    within(Query, impl Region + 'static) -> Query;
    seen_in(Query, Frustum, u64) -> Query;
    with_columns(Query, impl IntoIterator<Item = &'a str>) -> Query;
    layers(&Query, &Manifest) -> Result<Vec<usize>, Mistake>;
    wants(&Query, &str) -> bool;
});

traits!(Batch: Clone, Debug, Send, Sync);
fields!(Batch { points: Points });
methods!(Batch {
    layer(&Batch) -> &Layer;
    layer_index(&Batch) -> usize;
    values(&Batch, &str) -> Option<Vec<f64>>;
    emptied(&Batch) -> Batch;
    push(&mut Batch, &Batch, usize);
});

traits!(Points: Clone, Debug, Default, PartialEq);
all_fields!(Points {
    runs: Vec<Run>,
    integers: Vec<[i64; 3]>,
    positions: Vec<[f64; 3]>,
    lods: Vec<Lod>,
    columns: Vec<Option<Vec<u64>>>,
});
methods!(Points {
    len(&Points) -> usize;
    is_empty(&Points) -> bool;
    column(&Points, usize) -> Option<&[u64]>;
    spans(&Points) -> impl Iterator<Item = (&Run, Range<usize>)>;
    retain(&mut Points, &[bool]);
});

traits!(Run: Copy, Debug, PartialEq);
all_fields!(Run { source: u32, points: u32, grid: Grid, colour: ColourDepth });

traits!(ColourDepth: Copy, Debug, Default, Ord, Serialize, DeserializeOwned);
variants!(ColourDepth { ColourDepth::None, ColourDepth::Eight, ColourDepth::Sixteen });

traits!(Lod: Copy, Debug, Ord, Hash, Serialize, DeserializeOwned);
all_fields!(Lod { 0: u64 });
const _: Lod = Lod::MAX;
methods!(Lod {
    new(u8, u32) -> Lod;
    level(Lod) -> u8;
    fraction(Lod) -> u32;
    value(Lod, u8) -> f64;
    at_most(f64, u8) -> Option<Lod>;
});

traits!(Sampling: Copy, Debug, Default, Eq, Serialize, DeserializeOwned);
variants!(Sampling { Sampling::Even, Sampling::Random });

traits!(Relation: Copy, Debug, Ord);
variants!(Relation { Relation::Outside, Relation::Cut, Relation::Inside });
function!(Relation::known(bool, bool) -> Relation);

/// A program's own region needs two methods, and may have three more.
#[derive(Debug)]
struct Own;

impl Region for Own {
    fn relate(&self, _: &Extent) -> Relation {
        Relation::Cut
    }

    fn sift(&self, _: &Sample, _: &mut [bool]) {}
}

traits!(Own: Region);
methods!(Region {
    reads(&dyn Region, &str) -> bool;
    check(&dyn Region, &[&str]) -> Result<(), Mistake>;
    bounds(&dyn Region, Units) -> Bounds;
});

traits!(Filter: Clone, Debug, Default, Region);
methods!(Filter {
    and(Filter, impl Region + 'static) -> Filter;
    is_everything(&Filter) -> bool;
    keeps_records(&Filter, &[u8], &Layout, &Grid, Units) -> Vec<bool>;
});

traits!(Mistake: Clone, Debug, Eq, Display, StdError);
function!(Mistake::new(impl Into<String>) -> Mistake);

traits!(Polytope: Clone, Debug, Region);
methods!(Polytope {
    parse(&str) -> Result<Polytope, Mistake>;
    cuboid(Bounds) -> Polytope;
    up_to_lod(f64) -> Polytope;
});

traits!(Polygon: Clone, Debug, Region);
methods!(Polygon {
    parse(&str) -> Result<Polygon, Mistake>;
    new(&[Vec<[f64; 2]>]) -> Result<Polygon, Mistake>;
    rings_in(&str) -> Result<Vec<Vec<Vec<[f64; 2]>>>, Mistake>;
    contains(&Polygon, [f64; 2], Units) -> bool;
});

traits!(Corridor: Clone, Debug, Region);
methods!(Corridor {
    parse(&str, f64) -> Result<Corridor, Mistake>;
    new(&[[f64; 2]], f64) -> Result<Corridor, Mistake>;
    lines_in(&str) -> Result<Vec<Vec<[f64; 2]>>, Mistake>;
});

traits!(Spacing: Copy, Debug, Region);
all_fields!(Spacing { 0: f64 });
function!(Spacing::of(Lod, &Layer) -> f64);

traits!(Not<Spacing>: Clone, Debug, Region);
all_fields!(Not<Spacing> { 0: Spacing });

traits!(Extent<'static>: Copy, Debug);
fields!(Extent<'static> { layer: &'static Layer, units: Units, bounds: Bounds, lods: [Lod; 2] });
methods!(Extent {
    of(&'a Summary, &'a Layer, Units) -> Extent<'a>;
    within(Bounds, &'a Layer, Units) -> Extent<'a>;
    range(&Extent, usize) -> Option<[u64; 2]>;
});

traits!(Sample<'static>: Copy, Debug);
fields!(Sample<'static> { positions: &'static [[f64; 3]], units: Units });
methods!(Sample {
    of(&'a Points, &'a Layer, Units) -> Sample<'a>;
    column(&Sample<'a>, &str) -> Option<(&'a Column, Cow<'a, [u64]>)>;
    lods(&Sample<'a>) -> Option<(&'a [Lod], &'a Layer)>;
    sift_positions(&Sample, &mut [bool], impl Fn([f64; 3]) -> bool);
});

traits!(Frustum: Copy, Debug, PartialEq);
methods!(Frustum {
    perspective(DVec3, DVec3, [DVec3; 3], [f64; 2]) -> Frustum;
    orthographic(DVec3, DVec3, [DVec3; 3], [f64; 2], f64) -> Frustum;
    look_at(DVec3, DVec3, DVec3, f64, f64) -> Frustum;
    eye(&Frustum) -> DVec3;
    scale(&Frustum) -> DVec3;
    clip_from_offset(&Frustum) -> DMat4;
    sides(&Frustum) -> [DVec4; 4];
    fixed_distance(&Frustum) -> Option<f64>;
    offset(&Frustum, DVec3) -> DVec3;
    offsets(&Frustum, &Bounds) -> [DVec3; 2];
    distance(&Frustum, DVec3) -> f64;
    contains(&Frustum, DVec3) -> bool;
    nearest(&Frustum, [DVec3; 2]) -> Option<f64>;
});

traits!(GlobalCell: Copy, Debug, Ord, Hash, Display, FromStr);
methods!(GlobalCell {
    around(&[f64], u8) -> Result<GlobalCell, CellError>;
    dimensions(&GlobalCell) -> usize;
    resolution(&GlobalCell) -> u8;
    face(&GlobalCell) -> u8;
    area(&GlobalCell) -> f64;
    heights(&GlobalCell) -> Option<[f64; 2]>;
    times(&GlobalCell) -> Option<[f64; 2]>;
    centre(&GlobalCell) -> Vec<f64>;
    contains(&GlobalCell, &[f64]) -> bool;
    may_meet(&GlobalCell, &[[f64; 2]]) -> bool;
    border(&GlobalCell, u32) -> Vec<[f64; 2]>;
    outline(&GlobalCell, u32) -> Vec<Vec<[f64; 2]>>;
});

traits!(CellError: Clone, Debug, PartialEq, StdError);
const _: [CellError; 4] = [
    CellError::OutOfRange { axis: 0_usize, value: 0_f64 },
    CellError::Dimensions(0_usize),
    CellError::Resolution(0_usize),
    CellError::Code(String::new()),
];

traits!(Bounds: Copy, Debug, PartialEq, Serialize, DeserializeOwned);
all_fields!(Bounds { min: [f64; 3], max: [f64; 3] });
const _: Bounds = Bounds::EMPTY;
methods!(Bounds {
    around(impl IntoIterator<Item = [f64; 3]>) -> Bounds;
    of_integers(impl IntoIterator<Item = [i64; 3]>, Grid) -> Bounds;
    union(Bounds, Bounds) -> Bounds;
    intersection(Bounds, Bounds) -> Bounds;
    is_empty(&Bounds) -> bool;
    contains(&Bounds, [f64; 3]) -> bool;
    meets(&Bounds, &Bounds) -> bool;
    centre(&Bounds) -> [f64; 3];
    corners(&Bounds) -> [[f64; 3]; 8];
    size(&Bounds) -> [f64; 3];
});

traits!(Units: Copy, Debug, PartialEq, Serialize, DeserializeOwned);
all_fields!(Units { 0: [f64; 3] });
const _: Units = Units::METRES;
methods!(Units {
    metres(&Units, [f64; 3]) -> [f64; 3];
    fine(&Units, [f64; 3]) -> [u64; 3];
});

traits!(Grid: Copy, Debug, PartialEq, Serialize, DeserializeOwned);
all_fields!(Grid { scale: [f64; 3], offset: [f64; 3] });
methods!(Grid {
    world(&Grid, [i64; 3]) -> [f64; 3];
    integers(&Grid, [f64; 3]) -> [i64; 3];
});

traits!(Kind: Copy, Debug, Eq, Hash, Serialize, DeserializeOwned);
variants!(Kind {
    Kind::U8, Kind::I8, Kind::U16, Kind::I16, Kind::U32,
    Kind::I32, Kind::U64, Kind::I64, Kind::F32, Kind::F64
});
methods!(Kind {
    size(Kind) -> usize;
    is_signed(Kind) -> bool;
    is_float(Kind) -> bool;
    number(Kind, u64) -> f64;
});

traits!(Column: Clone, Debug, PartialEq, Serialize, DeserializeOwned);
all_fields!(Column { name: String, kind: Kind, scale: f64, offset: f64 });
methods!(Column {
    new(impl Into<String>, Kind) -> Column;
    is_scaled(&Column) -> bool;
    value(&Column, u64) -> f64;
});

traits!(Field: Clone, Debug, PartialEq, Serialize, DeserializeOwned);
all_fields!(Field { column: Column, byte: u16, bits: Option<(u8, u8)> });
methods!(Field {
    get(&Field, &[u8]) -> u64;
    get_all(&Field, &[u8], usize, &mut Vec<u64>);
    put(&Field, &mut [u8], u64);
});

traits!(Layout: Clone, Debug, PartialEq, Serialize, DeserializeOwned);
all_fields!(Layout { length: u16, wide: bool, fields: Vec<Field> });
methods!(Layout {
    packed(bool, impl IntoIterator<Item = Column>) -> Layout;
    is_sound(&Layout) -> bool;
    field(&'a Layout, &str) -> Option<&'a Field>;
    integers(&Layout, &[u8]) -> [i64; 3];
    put_integers(&Layout, &mut [u8], [i64; 3]);
});

traits!(Manifest: Clone, Debug, PartialEq, Serialize, DeserializeOwned);
all_fields!(Manifest {
    version: u64,
    crs: Option<Crs>,
    units: Units,
    layers: Vec<Layer>,
    presentation: serde_json::Map<String, serde_json::Value>,
});
methods!(Manifest {
    parse(&[u8]) -> Result<Manifest, Error>;
    to_json(&Manifest) -> String;
    points(&Manifest) -> u64;
    bounds(&Manifest) -> Bounds;
    frame(&Manifest) -> Bounds;
    outline(&Manifest) -> Vec<[f64; 3]>;
});

traits!(Layer: Clone, Debug, PartialEq, Serialize, DeserializeOwned);
all_fields!(Layer {
    name: String,
    points: u64,
    bounds: Bounds,
    sampling: Sampling,
    top_level: u8,
    random_level: Option<u8>,
    spacing: f64,
    columns: Vec<Column>,
    standard_time: Option<bool>,
    index: Chunk,
    opening: PackRange,
    sources: Chunk,
    statistics: Statistics,
    skipped: Vec<Skipped>,
});
function!(Layer::column_index(&Layer, &str) -> Option<usize>);

traits!(Statistics: Clone, Debug, PartialEq, Serialize, DeserializeOwned);
all_fields!(Statistics {
    framing: Bounds,
    outline: Vec<[f64; 3]>,
    columns: BTreeMap<String, ColumnStatistics>,
    classes: BTreeMap<u8, u64>,
    has_colour: bool,
});

traits!(ColumnStatistics: Copy, Debug, PartialEq, Serialize, DeserializeOwned);
all_fields!(ColumnStatistics { min: f64, max: f64, low: f64, high: f64 });

traits!(Skipped: Clone, Debug, Eq, Serialize, DeserializeOwned);
all_fields!(Skipped { name: String, reason: String });

traits!(Crs: Clone, Debug, PartialEq, Serialize, DeserializeOwned);
all_fields!(Crs {
    name: String,
    code: Option<String>,
    wkt: Option<String>,
    proj: Option<String>,
    geographic: bool,
});

traits!(SourceEntry: Clone, Debug, PartialEq, Serialize, DeserializeOwned);
all_fields!(SourceEntry {
    id: u32,
    name: String,
    format: String,
    fingerprint: String,
    points: u64,
    bounds: Bounds,
    classes: Vec<(u8, u64)>,
    grid: Grid,
    colour: ColourDepth,
    layout: Layout,
    columns: Vec<Option<u16>>,
    head: Vec<Chunk>,
    tail: Vec<Chunk>,
});

traits!(Chunk: Copy, Debug, Eq, Hash, Serialize, DeserializeOwned);
all_fields!(Chunk { pack: PackName, offset: u32, length: u32, checksum: u32 });
methods!(Chunk {
    new(PackName, u32, &[u8]) -> Chunk;
    in_pack(&Chunk, u8) -> Chunk<u8>;
    range(&Chunk) -> PackRange;
    verify(&Chunk, &[u8]) -> Result<(), Error>;
});

traits!(PackRange: Copy, Debug, Eq, Hash, Serialize, DeserializeOwned);
all_fields!(PackRange { pack: PackName, start: u64, end: u64 });
function!(PackRange::cut(&PackRange, &'a [u8], &Chunk) -> Option<&'a [u8]>);

traits!(PackName: Copy, Ord, Hash, Display, Debug, Serialize, DeserializeOwned);
all_fields!(PackName { 0: [u8; 16] });
const _: PackName = PackName::SAME;
methods!(PackName {
    path(&PackName) -> String;
    from_path(&str) -> Option<PackName>;
});

traits!(Error: Clone, Debug, PartialEq, StdError);
const _: [Error; 5] = [
    Error::NotAManifest(String::new()),
    Error::NewerVersion(0_u64),
    Error::Length { pack: PackName::SAME, offset: 0_u64, expected: 0_u32, found: 0_usize },
    Error::Checksum { pack: PackName::SAME, offset: 0_u64, length: 0_u32 },
    Error::Malformed { pack: PackName::SAME, offset: 0_u64, cause: String::new() },
];
