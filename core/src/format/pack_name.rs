//! The names of packs, and their paths.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// The name of a pack: the first 16 bytes of the SHA-256 of its content.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PackName(pub [u8; 16]);

impl PackName {
    /// In a page, the pack that holds the page: its real name depends on those very bytes.
    pub const SAME: Self = Self([0; 16]);

    /// The pack's path within a site.
    pub fn path(&self) -> String {
        format!("packs/{self}.bin")
    }

    /// The pack that lives at a path within a site, if that is a pack's path.
    pub fn from_path(path: &str) -> Option<Self> {
        Self::from_hex(path.strip_prefix("packs/")?.strip_suffix(".bin")?)
    }

    /// The name that is written so.
    pub fn from_hex(hex: &str) -> Option<Self> {
        let name = Self(u128::from_str_radix(hex, 16).ok()?.to_be_bytes());
        (name.to_string() == hex).then_some(name)
    }
}

impl fmt::Display for PackName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:032x}", u128::from_be_bytes(self.0))
    }
}

impl fmt::Debug for PackName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl Serialize for PackName {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            serializer.collect_str(self)
        } else {
            self.0.serialize(serializer)
        }
    }
}

impl<'de> Deserialize<'de> for PackName {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if !deserializer.is_human_readable() {
            return Deserialize::deserialize(deserializer).map(Self);
        }
        Self::from_hex(&String::deserialize(deserializer)?)
            .ok_or_else(|| de::Error::custom("a pack's name must be 32 lower-case hexadecimal digits"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_our_own_paths_are_packs() {
        let name = PackName([0x0a; 16]);
        assert_eq!(PackName::from_path(&name.path()), Some(name));
        for foreign in ["packs/1.bin", "packs/notes.txt", &name.path().replace("0a", "0A")] {
            assert_eq!(PackName::from_path(foreign), None);
        }
    }
}
