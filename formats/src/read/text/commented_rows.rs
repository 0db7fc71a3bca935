//! Counts the lines that start with a comment mark and may as well be points, in a table that starts with names.
//!
//! `#1,10,20,5` may be the point `#1`, or the point `1` commented out. Either way, the user must hear of it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// For each part, how many were taken as points and how many were left out. A part may be read several times.
pub(super) struct Marked(Vec<[AtomicU64; 2]>);

impl Marked {
    pub fn new(parts: usize) -> Self {
        Self((0..parts).map(|_| Default::default()).collect())
    }

    pub fn set(&self, part: usize, taken: u64, left: u64) {
        self.0[part].iter().zip([taken, left]).for_each(|(slot, count)| slot.store(count, Relaxed));
    }

    pub fn notes(&self) -> Vec<String> {
        let fates = [
            "read as points, since the mark may be part of a name; delete any that are commented out",
            "left out as comments, since their numbers do not fit the columns",
        ];
        let note = |(index, fate): (usize, &str)| {
            let count: u64 = self.0.iter().map(|part| part[index].load(Relaxed)).sum();
            (count > 0).then(|| format!("lines that start with a comment mark ({count}) are {fate}"))
        };
        fates.into_iter().enumerate().filter_map(note).collect()
    }
}
