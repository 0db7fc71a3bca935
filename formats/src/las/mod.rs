//! The bytes of LAS 1.0 to 1.5: the header, the variable-length records and the point formats.
//!
//! Readers and writers share these tables, so a column comes back under the name and at the place that it
//! was read from. Nothing here reads a file or decompresses.
//!
//! ```
//! use clod_formats::las::{ExtraBytes, PointFormat};
//! use clod_core::record::{Column, Kind};
//!
//! let tree = ExtraBytes::describing(&Column::new("tree", Kind::U16));
//! let layout = PointFormat::new(6)?.layout(32, &[tree])?;
//! assert_eq!(layout.field("gps_time").unwrap().byte, 22);
//! assert_eq!(layout.field("tree").unwrap().byte, 30);
//! # Ok::<(), clod_formats::las::Error>(())
//! ```

mod crs;
mod extra;
mod format;
mod header;
mod layout;
mod names;
mod vlr;

pub use clod_core::gps_time::TimeOffset;
pub use crs::declared_crs;
pub use extra::ExtraBytes;
#[cfg(feature = "foreign")]
pub(crate) use extra::element_name;
pub use format::{PointFormat, standard_kind};
pub use header::Header;
pub use names::Names;
pub use vlr::{Vlr, VlrId};

/// The most columns that one source may have, besides x, y and z.
pub const MAX_COLUMNS: usize = 1024;

/// What is wrong with a LAS header.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[expect(missing_docs, reason = "each message says it")]
pub enum Error {
    #[error("it is not a LAS file: it does not start with \"LASF\"")]
    Signature,
    #[error("it is cut short: the header needs {needed} bytes, but the file has {found}")]
    Cut { needed: usize, found: usize },
    #[error("its header says LAS {0}.{1}, but only LAS 1.x is known")]
    Version(u8, u8),
    #[error("its header says that it is {size} bytes long and that the points start at byte {points_at}")]
    Size { size: u16, points_at: u32 },
    #[error("its header says point format {0}, but only 0 to 10 are known")]
    Format(u8),
    #[error("its records have {length} bytes, but point format {format} needs {needed}")]
    RecordLength { length: u16, format: u8, needed: u16 },
    #[error("its header has the scales {scale:?} and offsets {offset:?}, which give no coordinates")]
    Grid { scale: [f64; 3], offset: [f64; 3] },
    #[error("its records have more than {MAX_COLUMNS} columns, which is the limit")]
    Columns,
}

/// The `N` bytes at a place that the caller knows to exist.
fn bytes_at<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    std::array::from_fn(|index| bytes[at + index])
}

/// The text of a fixed-width field: up to its terminator, as UTF-8 or else as Latin-1.
fn read_text(field: &[u8]) -> String {
    let bytes = field.split(|&byte| byte == 0).next().unwrap_or_default();
    match std::str::from_utf8(bytes) {
        Ok(text) => text.trim().to_owned(),
        Err(_) => bytes.trim_ascii().iter().map(|&byte| char::from(byte)).collect(),
    }
}

/// A fixed-width field that holds as much of a text as fits.
pub fn text_field<const N: usize>(text: &str) -> [u8; N] {
    let mut field = [0; N];
    let length = text.floor_char_boundary(N);
    field[..length].copy_from_slice(&text.as_bytes()[..length]);
    field
}
