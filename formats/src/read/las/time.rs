//! Brings the times of a LAS 1.5 file with a time offset to adjusted standard time.

use crate::las::{Header, TimeOffset};
use anyhow::{Context, Result};
use clod_core::record::{Field, Layout};

/// Adjusts the time in each record, and appends the time as it was.
pub(super) struct Adjuster {
    offset: TimeOffset,
    time: Field,
    /// The appended field. Its first byte is the length of the file's records.
    original: Field,
}

impl Adjuster {
    /// If the file's times need adjusting, adds the field for the original ones to its layout.
    pub fn add_to(layout: &mut Layout, header: &Header) -> Result<Option<Self>> {
        let Some((offset, time)) = header.own_time_offset().zip(layout.field("gps_time").cloned()) else {
            return Ok(None);
        };
        let original = Field { column: offset.column(), byte: layout.length, bits: None };
        layout.length =
            layout.length.checked_add(size_of::<f64>() as u16).context("its records are too long")?;
        layout.fields.push(original.clone());
        Ok(Some(Self { offset, time, original }))
    }

    /// Fills `adjusted` from some of the file's records.
    pub fn adjust(&self, records: &[u8], adjusted: &mut Vec<u8>) {
        let length = usize::from(self.original.byte);
        let longer = length + size_of::<f64>();
        adjusted.resize(records.len() / length * longer, 0);
        for (record, out) in records.chunks_exact(length).zip(adjusted.chunks_exact_mut(longer)) {
            let time = self.time.get(record);
            out[..length].copy_from_slice(record);
            self.time.put(out, self.offset.adjust(f64::from_bits(time)).to_bits());
            self.original.put(out, time);
        }
    }
}

/// A note on a header whose time offset and flags contradict each other.
pub(super) fn warning(header: &Header) -> Option<String> {
    let has = |flag: u16| header.global_encoding & flag != 0;
    let lacking = match (has(Header::OFFSET_TIME), has(Header::STANDARD_TIME)) {
        (false, _) => "a time offset",
        (true, false) => "standard time",
        (true, true) => return None,
    };
    let offset = header.time_offset;
    (offset > 0).then(|| {
        format!(
            "its header has the time offset {offset} but not the flag for {lacking}, so it is not applied"
        )
    })
}
