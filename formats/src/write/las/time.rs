//! Settles what the times in a LAS file count from.
//!
//! Sources that share a time offset keep it, with every digit. Any others get adjusted standard time.

use super::Error;
use crate::las::{Header, TimeOffset};
use crate::write::columns::Shared;
use clod_core::format::Manifest;
use clod_core::query::LayerSource;

/// The times of a file.
pub(super) struct Times {
    /// The column to write in place of `gps_time`.
    pub own: Option<Shared>,
    pub notes: Vec<String>,
}

/// Takes the columns of offset times out of `columns`, and makes `header` say what is written.
pub(super) fn settle(
    header: &mut Header,
    columns: &mut Vec<Shared>,
    manifest: &Manifest,
    sources: &[LayerSource],
    copc: bool,
) -> Result<Times, Error> {
    let offset_times: Vec<Shared> =
        columns.extract_if(.., |it| TimeOffset::of_column(&it.column.name).is_some()).collect();
    let own = offset_times.first().filter(|own| !copc && sources.iter().all(|source| own.is_in(source)));

    // A stored header has an offset only in a site of the first release, which kept all times as they were.
    if header.own_time_offset().is_some() && (copc || !offset_times.is_empty()) {
        return Err(Error::UnadjustedTime);
    }
    if let Some(offset) = own.and_then(|own| TimeOffset::of_column(&own.column.name)) {
        header.set_time_offset(offset);
    }

    let mut notes = Vec::new();
    if own.is_none() && !offset_times.is_empty() {
        notes.push("times with an offset become adjusted standard time, to about 0.1 microseconds".into());
    }
    let kinds = || sources.iter().map(|source| manifest.layers[source.layer].standard_time);
    if [false, true].into_iter().all(|standard| kinds().any(|kind| kind == Some(standard))) {
        notes.push("the layers mix GPS week time and standard time, and a LAS header names only one".into());
    }
    Ok(Times { own: own.cloned(), notes })
}
