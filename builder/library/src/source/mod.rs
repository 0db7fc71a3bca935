//! Reads point files of every supported format as records of a fixed [`Layout`].
//!
//! [`find`] turns what the user names into [`Input`]s. A build unpacks the archives among them, and opens each file
//! by its first bytes, as a source whose parts can be read at the same time, so that one huge file keeps as many
//! cores busy as a thousand small ones. Those steps are hidden: they are public only for the fuzzer.

mod archive;
mod damage;
mod doubts;
mod e57;
mod find;
mod foreign;
mod format;
mod input;
mod las;
mod passed;
mod pcd;
mod ply;
mod ptx;
mod remote;
mod sift;
mod spool;
mod stamp;
mod stream;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod unify;
mod upright;
mod wildcard;

use std::io::Read;

use anyhow::{Context, Result, bail};
use clod_core::record::Layout;
use clod_core::space::{Bounds, Grid};
use serde::{Deserialize, Serialize};

pub(crate) use self::archive::member;
pub use self::damage::Damaged;
pub(crate) use self::damage::is_change;
pub(crate) use self::doubts::doubts;
pub use self::find::find;
pub(crate) use self::format::is_archive;
use self::format::{Format, START_BYTES};
pub use self::input::Input;
pub(crate) use self::input::{Member, shown};
pub(crate) use self::sift::some_of;
pub use self::sift::{Sifted, sift};
pub(crate) use self::spool::Spool;
pub(crate) use self::stamp::Stamp;
use self::table::TableSource;
pub(crate) use self::text::places;
pub use self::unify::{Unified, unify};
pub use self::upright::Up;
use self::upright::Upright;
use crate::crs::{self, Declared};

/// About how many points make a part.
const PART_POINTS: u64 = 200_000;

/// The most bytes in a batch of records. A batch is still in cache when the sink gets it.
const BATCH_BYTES: usize = 512 << 10;

/// The most bytes that may come before the points of a file.
const MAX_HEAD_BYTES: u64 = 64 << 20;

/// Holds the number of a point's scan, from 1, in a file that has several.
const SCAN_COLUMN: &str = "point_source_id";

/// How to read files that do not say it all themselves.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, clap::Args)]
#[command(next_help_heading = "Reading")]
#[non_exhaustive]
pub struct ReadOptions {
    /// What the columns of text files hold, such as x,y,z,-,intensity (- leaves one out)
    #[arg(long, value_name = "NAMES", allow_hyphen_values = true)]
    pub columns: Option<String>,

    /// The axis of the inputs that points up. They are turned, with their normals, so that it becomes z
    #[arg(long, value_name = "AXIS", allow_hyphen_values = true, ignore_case = true)]
    #[serde(default)]
    pub up: Option<Up>,

    /// The CRS of inputs that name none: EPSG:28992, EPSG:2991+6360, WKT, a PROJ string or a .prj file
    #[arg(long, value_name = "CRS")]
    pub source_crs: Option<String>,

    /// Disregard the CRS that inputs name, as when it is wrong
    #[arg(long)]
    pub ignore_crs: bool,

    /// Reproject all inputs to this CRS
    #[arg(long, value_name = "CRS")]
    pub crs: Option<String>,

    /// A folder with PROJ's grids of datums and geoids for --crs, before those of PROJ_DATA
    #[arg(long, value_name = "DIR")]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub grids: Option<std::path::PathBuf>,

    /// Take inputs that mix GPS week time and standard time, and keep each time as it is
    #[arg(long)]
    pub mixed_gps_time: bool,
}

impl ReadOptions {
    /// The same options with the text of any `.prj` file in place of its name, so that they mean the same on
    /// another machine.
    pub(crate) fn self_contained(&self) -> Result<Self> {
        let read =
            |flag, value: &Option<String>| value.as_ref().map(|it| crs::definition(flag, it)).transpose();
        Ok(Self {
            source_crs: read("--source-crs", &self.source_crs)?,
            crs: read("--crs", &self.crs)?,
            grids: self.grids.as_ref().map(std::path::absolute).transpose()?,
            ..self.clone()
        })
    }
}

/// Takes a batch of whole records, which it may change.
#[doc(hidden)]
pub type Sink<'a> = dyn FnMut(&mut [u8]) -> Result<()> + 'a;

/// What a source says of itself before its points are read.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Description {
    /// The format in words, such as `LAZ 1.4, point format 8`.
    pub format: String,
    /// The shape of the records. Its fields cover every bit that carries information.
    pub layout: Layout,
    /// The fields that declare a value as no data, by name, and those raw values.
    pub no_data: Vec<(String, u64)>,
    /// How the records' integers become coordinates.
    pub grid: Grid,
    /// About how many points there are.
    pub points_hint: u64,
    /// The bounds that the header claims, which may be wrong.
    pub bounds_hint: Option<Bounds>,
    /// Whether `gps_time` is adjusted standard time and not week time, where the file says.
    pub standard_time: Option<bool>,
    /// What the file says of its CRS.
    pub crs: Declared,
    /// What the user should hear about how the file was understood. They do not name the file.
    pub notes: Vec<String>,
}

/// The bytes of a source file that are not points.
#[doc(hidden)]
pub struct Envelope<'a> {
    /// All before the points: for LAS, the header, the VLRs and any padding.
    pub head: Vec<u8>,
    /// What follows the points: for LAS, waveform data and the EVLRs.
    pub tail: Box<dyn Read + 'a>,
}

/// An opened point file. It holds no file handle between calls, so thousands can be open at once.
#[doc(hidden)]
pub trait Source: Send + Sync {
    /// What is known before reading.
    fn description(&self) -> &Description;

    /// The number of parts. Parts can be read in any order and at the same time.
    fn parts(&self) -> usize;

    /// Passes the records of one part to `sink`, in batches of at most a few megabytes.
    fn read(&self, part: usize, sink: &mut Sink) -> Result<()>;

    /// The header and the other bytes that giving the file back needs.
    fn envelope(&self) -> Result<Envelope<'_>>;
}

/// Opens an input. Its errors, and those of the source, name the file; those for damage are [`Damaged`].
#[doc(hidden)]
pub fn open(input: &Input, options: &ReadOptions) -> Result<Box<dyn Source>> {
    let mut source = open_by_content(input, options).with_context(|| input.to_string())?;
    if let Some(up) = options.up.filter(|&up| up != Up::Z) {
        source = Box::new(Upright::new(source, up));
    }
    Ok(Box::new(Named { address: input.to_string(), source }))
}

fn open_by_content(input: &Input, options: &ReadOptions) -> Result<Box<dyn Source>> {
    let start = input.read(0..START_BYTES)?;
    let table = match Format::of(&input.name, &start)? {
        Format::Las => return Ok(Box::new(las::LasSource::open(input, &start)?)),
        Format::E57 => e57::table(input)?,
        Format::Ply => ply::table(input)?,
        Format::Pcd => pcd::table(input)?,
        Format::Ptx => ptx::table(input)?,
        Format::Text => text::table(input, options)?,
        Format::Zip | Format::Gzip => bail!("it is an archive, which has to be sifted first"),
    };
    Ok(Box::new(TableSource::open(table)?))
}

/// Puts the file's address in a source's errors.
struct Named {
    address: String,
    source: Box<dyn Source>,
}

impl Source for Named {
    fn description(&self) -> &Description {
        self.source.description()
    }

    fn parts(&self) -> usize {
        self.source.parts()
    }

    fn read(&self, part: usize, sink: &mut Sink) -> Result<()> {
        // A sink that fails, as on a full disk, is no fault of the file.
        let mut sink_failed = false;
        let outcome = self.source.read(part, &mut |batch| sink(batch).inspect_err(|_| sink_failed = true));
        if sink_failed { outcome } else { outcome.with_context(|| self.address.clone()) }
    }

    fn envelope(&self) -> Result<Envelope<'_>> {
        self.source.envelope().with_context(|| self.address.clone())
    }
}
