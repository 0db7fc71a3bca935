//! Reads point files of every supported format as records of a fixed [`Layout`].

use std::io::Read;

use anyhow::Result;
use clod_core::record::Layout;
use clod_core::space::{Bounds, Grid};

/// What a source says of itself before its points are read.
#[derive(Clone, Debug)]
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
    fn read(&self, part: usize, sink: &mut dyn FnMut(&mut [u8]) -> Result<()>) -> Result<()>;

    /// The header and the other bytes that giving the file back needs.
    fn envelope(&self) -> Result<Envelope<'_>>;
}
