//! Tells what a file is by its first bytes. Its name only decides which complaint a broken one gets.

use anyhow::{Result, bail};

use super::blob::extension;
use super::damage::damaged;
use super::{pcd, ptx, unsupported};
use crate::ensure_intact;

/// How much of a file tells its format.
pub const START_BYTES: u64 = 16 << 10;

/// What a file can be.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Format {
    Las,
    E57,
    Ply,
    Pcd,
    Ptx,
    Text,
    Zip,
    Gzip,
}

impl Format {
    /// The format of a file that begins with `start`. The error for any other says what the file is.
    pub fn of(name: &str, start: &[u8]) -> Result<Self> {
        ensure_intact!(!start.is_empty(), "the file is empty");
        let (start, extension) = (&start[..start.len().min(START_BYTES as usize)], extension(name));
        let signed = match start.strip_prefix("\u{feff}".as_bytes()).unwrap_or(start) {
            [b'L', b'A', b'S', b'F', ..] => return Ok(Self::Las),
            [b'A', b'S', b'T', b'M', b'-', b'E', b'5', b'7', ..] => return Ok(Self::E57),
            [b'p' | b'P', b'l' | b'L', b'y' | b'Y', b' ' | b'\t' | b'\r' | b'\n', ..] => {
                return Ok(Self::Ply);
            }
            [0x1f, 0x8b, ..] => return Ok(Self::Gzip),
            // Workbooks and some scanners' projects are zips too.
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] | [b'P', b'K', 7, 8, ..] => Some(Self::Zip),
            _ => None,
        };
        let text = crate::read::encoding::decode(start);
        if signed.is_none() && pcd::starts(&text) {
            return Ok(Self::Pcd);
        } else if ptx::starts(&text) {
            return Ok(Self::Ptx);
        }

        let is_binary_format = ["las", "laz", "e57", "ply", "zip"].contains(&&*extension);
        let denial = format!("it is not a {} file: it does not start as one does", extension.to_uppercase());
        match (unsupported::kind(&extension, start, &text), signed, &*extension) {
            (Some(kind), ..) if is_binary_format => bail!(damaged(format_args!("{denial}; {kind}"))),
            (Some(kind), ..) => bail!(damaged(kind)),
            (None, Some(format), _) => Ok(format),
            _ if is_binary_format => bail!(damaged(denial)),
            (.., "pcd") => Ok(Self::Pcd),
            (.., "ptx") => Ok(Self::Ptx),
            _ => Ok(Self::Text),
        }
    }
}
