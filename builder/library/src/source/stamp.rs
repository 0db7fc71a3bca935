//! What tells one state of an input from another, so that a build never mixes two.

use std::fs::Metadata;

use serde::{Deserialize, Serialize};

use crate::store::Stat;

/// Differs once the file has been written to, or another has taken its place.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Stamp {
    pub size: u64,
    /// The time of modification, or the entity tag.
    pub version: String,
    /// The inode and the time of its last change, which `cp -p` and `rsync -t` cannot set back.
    status: Option<(u64, [i64; 2])>,
}

impl Stamp {
    /// Whether this is the same state of the same file.
    pub fn is_same(&self, other: &Self) -> bool {
        // Some file systems make their inode numbers up anew.
        let time = |stamp: &Self| stamp.status.map(|(_, time)| time);
        (self.size, &self.version, time(self)) == (other.size, &other.version, time(other))
    }

    /// Whether this is another file with the same size and date, as a copy on another machine is.
    pub fn may_be_copy_of(&self, other: &Self) -> bool {
        let inode = |stamp: &Self| stamp.status.map(|(inode, _)| inode);
        (self.size, &self.version) == (other.size, &other.version) && inode(self) != inode(other)
    }
}

impl From<Stat> for Stamp {
    fn from(Stat { size, version }: Stat) -> Self {
        Self { size, version, status: None }
    }
}

impl From<&Metadata> for Stamp {
    fn from(file: &Metadata) -> Self {
        Self { status: status(file), ..Stat::from(file).into() }
    }
}

#[cfg(unix)]
fn status(file: &Metadata) -> Option<(u64, [i64; 2])> {
    use std::os::unix::fs::MetadataExt;
    Some((file.ino(), [file.ctime(), file.ctime_nsec()]))
}

#[cfg(not(unix))]
fn status(_: &Metadata) -> Option<(u64, [i64; 2])> {
    None
}
