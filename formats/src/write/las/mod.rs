//! LAS and LAZ.

mod envelope;
mod extra;
mod grid;
mod options;
mod plan;
mod time;
mod writer;

use clod_core::query;

pub use self::options::{LasOptions, Purpose};
pub use self::plan::LasPlan;
pub use self::writer::{Compression, LasWriter, Stored};

/// Why points could not be written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message names its fields")]
pub enum Error {
    #[error(
        "no LAS file can hold these points exactly: {axis} spans {span:.3} units, and the sources' scales and \
         offsets share no grid that covers that in 32 bits; a scale of {scale} would fit"
    )]
    NoGrid { axis: char, span: f64, scale: f64 },
    #[error("a LAS file with a scale of {scale} cannot reach {axis} = {value} in 32 bits")]
    OffGrid { axis: char, value: f64, scale: f64 },
    #[error("a LAS file cannot hold {0}")]
    TooLarge(String),
    #[error(
        "the sources differ in the no-data value of {0}, and leave none free for one LAS file; \
         --split source, CSV and PLY can hold them"
    )]
    NoDataClash(String),
    #[error(
        "this file needs adjusted standard time, but the site was built without applying the time offset of a \
         source; build it again"
    )]
    UnadjustedTime,
    #[error(transparent)]
    Las(#[from] crate::las::Error),
    #[error(transparent)]
    Query(#[from] query::Error),
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

const AXES: [char; 3] = ['x', 'y', 'z'];
