//! Reads point files of every supported format as records of a fixed [`Layout`].
//!
//! A file is a [`Blob`], wherever its bytes are. [`open`] tells its format by its first bytes, and makes it a
//! [`Source`], whose parts can be read at the same time.

mod blob;
mod damage;
#[cfg(feature = "read")]
mod detect;
#[cfg(feature = "read")]
mod e57;
#[cfg(feature = "read")]
mod encoding;
pub(crate) mod las;
#[cfg(feature = "read")]
mod pcd;
#[cfg(feature = "read")]
mod ply;
#[cfg(feature = "read")]
mod ptx;
mod stream;
#[cfg(feature = "read")]
mod table;
#[cfg(feature = "read")]
pub mod text;
#[cfg(feature = "read")]
pub mod unsupported;

use std::io::Read;

use anyhow::Result;
use clod_core::crs::Declared;
use clod_core::record::Layout;
use clod_core::space::{Bounds, Grid};

pub use self::blob::{Appendable, Blob, Changed, ReadAt, extension};
pub use self::damage::{Damaged, damaged, decoding, is_change};
#[cfg(feature = "read")]
pub use self::detect::{Format, START_BYTES};
#[cfg(feature = "read")]
pub use self::encoding::decode;
pub use self::stream::Stream;
#[cfg(feature = "read")]
pub use self::text::TextHints;

/// About how many points make a part.
const PART_POINTS: u64 = 200_000;

/// The most bytes in a batch of records. A batch is still in cache when the sink gets it.
const BATCH_BYTES: usize = 512 << 10;

/// The most bytes that may come before the points of a file.
pub(crate) const MAX_HEAD_BYTES: u64 = 64 << 20;

/// Holds the number of a point's scan, from 1, in a file that has several.
#[cfg(feature = "read")]
const SCAN_COLUMN: &str = "point_source_id";

/// Takes a batch of whole records, which it may change.
pub type Sink<'a> = dyn FnMut(&mut [u8]) -> Result<()> + 'a;

/// What a source says of itself before its points are read.
#[derive(Clone, Debug)]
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
pub struct Envelope<'a> {
    /// All before the points: for LAS, the header, the VLRs and any padding.
    pub head: Vec<u8>,
    /// What follows the points: for LAS, waveform data and the EVLRs.
    pub tail: Box<dyn Read + 'a>,
}

/// An opened point file. It holds no file handle between calls, so thousands can be open at once.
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

/// Opens a file. Errors for damage are [`Damaged`], and none names the file.
#[cfg(feature = "read")]
pub fn open(input: &Blob, hints: &TextHints) -> Result<Box<dyn Source>> {
    let start = input.read(0..START_BYTES)?;
    let table = match Format::of(&input.name, &start)? {
        Format::Las => return Ok(Box::new(las::LasSource::open(input, &start)?)),
        Format::E57 => e57::table(input)?,
        Format::Ply => ply::table(input)?,
        Format::Pcd => pcd::table(input)?,
        Format::Ptx => ptx::table(input)?,
        Format::Text => text::table(input, hints)?,
        Format::Zip | Format::Gzip => anyhow::bail!("it is an archive, which has to be unpacked first"),
    };
    Ok(Box::new(table::TableSource::open(table)?))
}
