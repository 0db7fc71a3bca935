//! The time offset of LAS 1.5.
//!
//! A file with an offset counts its times from that many million seconds, so that they keep more digits. A site
//! has adjusted standard time in `gps_time`, which makes all files comparable. That rounds, so the file's own
//! numbers stay in a column beside it, whose name tells the offset.

use crate::record::{Column, Kind};

const COLUMN_PREFIX: &str = "offset_gps_time_";

/// Millions of seconds between the start of GPS time and the zero of a file's times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeOffset(pub u16);

impl TimeOffset {
    /// That of adjusted standard time.
    pub const ADJUSTED: Self = Self(1000);

    /// The adjusted standard time of a time that counts from this offset.
    ///
    /// ```
    /// assert_eq!(clod_core::gps_time::TimeOffset(1400).adjust(2.5), 400_000_002.5);
    /// ```
    pub fn adjust(self, time: f64) -> f64 {
        time + (f64::from(self.0) - f64::from(Self::ADJUSTED.0)) * 1e6
    }

    /// The column for times that count from this offset.
    pub fn column(self) -> Column {
        Column::new(format!("{COLUMN_PREFIX}{}", self.0), Kind::F64)
    }

    /// The offset whose column has that name.
    pub fn of_column(name: &str) -> Option<Self> {
        name.strip_prefix(COLUMN_PREFIX)?.parse().ok().map(Self)
    }
}
