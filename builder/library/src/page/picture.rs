//! Photos and logos as files of a site. They are published byte for byte, under names that hold their hashes.
//!
//! A picture is checked by its structure and not decoded: that finds a wrong or cut file, at no cost for a
//! hundred photos.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use anyhow::{Result, bail, ensure};
use indicatif::HumanBytes;

use crate::site::name_of;

/// The bytes of new pictures, by their paths in the site.
pub(crate) type Pictures = BTreeMap<String, Vec<u8>>;

pub fn read(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let metadata = fs::metadata(path)?;
    ensure!(metadata.is_file(), "it is not a file");
    check_size(metadata.len(), limit)?;
    Ok(fs::read(path)?)
}

pub fn check_size(size: u64, limit: u64) -> Result<()> {
    ensure!(size <= limit, "it has {}, and the limit is {} MiB", HumanBytes(size), limit >> 20);
    Ok(())
}

/// The extension that suits a whole JPEG, PNG or WebP.
pub fn extension(bytes: &[u8]) -> Result<&'static str> {
    let (name, extension, is_whole) = match bytes {
        [0xff, 0xd8, rest @ ..] => ("JPEG", "jpg", ends_as_jpeg(rest)),
        [0x89, b'P', b'N', b'G', b'\r', b'\n', 0x1a, b'\n', rest @ ..] => ("PNG", "png", ends_as_png(rest)),
        [b'R', b'I', b'F', b'F', a, b, c, d, rest @ ..] if rest.starts_with(b"WEBPVP8") => {
            ("WebP", "webp", (rest.len() >= u32::from_le_bytes([*a, *b, *c, *d]) as usize).then_some(()))
        }
        _ => bail!("it is no JPEG, PNG or WebP; save it as one of those"),
    };
    ensure!(is_whole.is_some(), "the {name} is cut short or damaged");
    Ok(extension)
}

/// Segments are skipped by their lengths, as one may hold a thumbnail with an end of its own.
fn ends_as_jpeg(mut bytes: &[u8]) -> Option<()> {
    let mut has_scan = false;
    loop {
        let (&marker, rest) = bytes[memchr::memchr(0xff, bytes)? + 1..].split_first()?;
        bytes = match marker {
            0xd9 => return has_scan.then_some(()),
            0xff => &bytes[bytes.len() - rest.len() - 1..],
            // These have no length. They stand within a scan.
            0x00 | 0x01 | 0xd0..=0xd8 => rest,
            _ => rest.get(u16::from_be_bytes(*rest.first_chunk()?).into()..)?,
        };
        has_scan |= marker == 0xda;
    }
}

fn ends_as_png(mut bytes: &[u8]) -> Option<()> {
    let mut has_pixels = false;
    loop {
        let (length, rest) = bytes.split_first_chunk()?;
        let (chunk, rest) = rest.split_at_checked((u32::from_be_bytes(*length) as usize).checked_add(4)?)?;
        let (stated, rest) = rest.split_first_chunk()?;
        let mut checksum = flate2::Crc::new();
        checksum.update(chunk);
        match &chunk[..4] {
            b"IEND" => return has_pixels.then_some(()),
            b"IDAT" if checksum.sum() != u32::from_be_bytes(*stated) => return None,
            kind => has_pixels |= kind == b"IDAT",
        }
        bytes = rest;
    }
}

/// `stem` is such as `page/photo`.
pub fn path_for(stem: &str, bytes: &[u8], extension: &str) -> String {
    format!("{stem}-{}.{extension}", name_of(bytes))
}

/// Whether [`path_for`] could have given a path.
pub fn is_path_of(stem: &str, path: &str) -> bool {
    let name = path.strip_prefix(stem).and_then(|rest| rest.strip_prefix('-')?.split_once('.'));
    name.is_some_and(|(hash, extension)| {
        hash.len() == 32
            && hash.bytes().all(|digit| digit.is_ascii_hexdigit())
            && ["jpg", "png", "webp", "svg"].contains(&extension)
    })
}

/// Whether the bytes at such a path are those that it was given for.
pub fn is_sound(path: &str, bytes: &[u8]) -> bool {
    path.contains(&name_of(bytes).to_string())
}
