//! Reads point files of every supported format as records of a fixed [`Layout`].
//!
//! [`find`] turns what the user names into [`Input`]s. A build then opens each by its first bytes, as a source
//! whose parts can be read at the same time, so that one huge file keeps as many cores busy as a thousand small
//! ones. Those steps are hidden: they are public only for the fuzzer.

mod damage;
mod e57;
mod find;
mod input;
mod las;
mod ply;
mod remote;
mod stream;
mod table;
#[cfg(test)]
mod tests;
mod text;

use std::io::Read;

use anyhow::{Context, Result, ensure};
use clod_core::record::Layout;
use clod_core::space::{Bounds, Grid};
use serde::{Deserialize, Serialize};

pub use self::damage::Damaged;
use self::damage::intact;
pub use self::find::find;
pub use self::input::Input;
use self::table::TableSource;
use crate::crs::{self, Declared};

/// About how many points make a part.
const PART_POINTS: u64 = 200_000;

/// The most bytes in a batch of records. A batch is still in cache when the sink gets it.
const BATCH_BYTES: usize = 512 << 10;

/// The most bytes that may come before the points of a file.
const MAX_HEAD_BYTES: u64 = 64 << 20;

/// How to read files that do not say it all themselves.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, clap::Args)]
#[command(next_help_heading = "Reading")]
#[non_exhaustive]
pub struct ReadOptions {
    /// What the columns of text files hold, such as x,y,z,-,intensity (- leaves one out)
    #[arg(long, value_name = "NAMES", allow_hyphen_values = true)]
    pub columns: Option<String>,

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
    let source = open_by_content(input, options).with_context(|| input.to_string())?;
    Ok(Box::new(Named { address: input.to_string(), source }))
}

fn open_by_content(input: &Input, options: &ReadOptions) -> Result<Box<dyn Source>> {
    intact!(input.size > 0, "the file is empty");
    let start = input.read(0..16 << 10)?;
    let table = match start.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&start) {
        [b'L', b'A', b'S', b'F', ..] => return Ok(Box::new(las::LasSource::open(input, &start)?)),
        [b'A', b'S', b'T', b'M', b'-', b'E', b'5', b'7', ..] => e57::table(input)?,
        [b'p' | b'P', b'l' | b'L', b'y' | b'Y', b' ' | b'\t' | b'\r' | b'\n', ..] => ply::table(input)?,
        _ => {
            may_be_text(input, &start)?;
            text::table(input, options.columns.as_deref())?
        }
    };
    Ok(Box::new(TableSource::open(table)?))
}

/// Refuses what is known not to be a text file of points, with the likely reason.
fn may_be_text(input: &Input, start: &[u8]) -> Result<()> {
    const LOOKALIKES: [(&[u8], &str); 6] = [
        (b"PK\x03\x04", "a ZIP archive or a workbook: unpack it, or save it as CSV"),
        (b"\x1f\x8b", "compressed with gzip: unpack it"),
        (b"7z\xbc\xaf", "a 7z archive: unpack it"),
        (b"<", "a web page or other XML, as a failed download leaves"),
        (b"version https://git-lfs", "a Git LFS pointer: fetch the file with git lfs pull"),
        (b"\0\0\0\0", "zeros at its start, as an unfinished download leaves"),
    ];
    let lookalike = LOOKALIKES.into_iter().find(|(signature, _)| start.starts_with(signature));
    let reason = lookalike.map(|(_, what)| format!("; it is {what}")).unwrap_or_default();
    let extension = input::extension(&input.name);
    let kind = extension.to_ascii_uppercase();
    intact!(
        !["las", "laz", "e57", "ply"].contains(&&*extension),
        "it is not a {kind} file: it does not start as one does{reason}"
    );
    intact!(lookalike.is_none(), "it is not a point file{reason}");
    // These are text too, but their headers and faces would be taken for points.
    let is_raster = start.get(..5).is_some_and(|word| word.eq_ignore_ascii_case(b"ncols"));
    ensure!(
        !["ptx", "pcd", "obj", "off", "stl", "dxf"].contains(&&*extension) && !is_raster,
        "clod does not read this kind of {kind} file; convert it to LAS, LAZ, E57 or PLY"
    );
    Ok(())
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
