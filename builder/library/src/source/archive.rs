//! The files in a zip or a gzip, each unpacked into the spool file as an input of its own.
//!
//! Even a member that is only stored is copied, since that is when its checksum is verified.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, ensure};
use clod_formats::ensure_intact;
use clod_formats::read::{Appendable, Blob, Format, START_BYTES, Stream, decoding};
use flate2::bufread::MultiGzDecoder;
use zip::{CompressionMethod, ZipArchive};

use super::input::{Input, Member};
use super::search_filter::{is_hidden, without_gz};
use super::spool::Unpacked;
use super::wildcard::matcher;
use crate::Progress;

const PIECE_BYTES: u64 = 1 << 20;

pub(crate) fn is_archive(input: &Input) -> bool {
    let format = input.blob().read(0..START_BYTES).and_then(|start| Format::of(&input.name, &start));
    matches!(format, Ok(Format::Zip | Format::Gzip))
}

/// The file in a gzip, which may be several gzips joined.
pub(super) fn gunzip(input: &Input, progress: &Progress) -> Result<Input> {
    let blob = input.blob();
    let decoder = MultiGzDecoder::new(Stream::new(&blob, 0..input.size));
    unpack(input, without_gz(&input.name), Member::default(), decoder, progress)
}

/// The directory of a zip. Clones read members at the same time.
#[derive(Clone)]
pub(super) struct Zip<'a> {
    input: &'a Input,
    archive: ZipArchive<Stream<'a>>,
}

impl<'a> Zip<'a> {
    /// `blob` has the bytes of `input`.
    pub fn open(input: &'a Input, blob: &'a Blob) -> Result<Self> {
        // The record that ends a zip has a comment of at most 64 KiB. The library would search the whole file.
        let end = blob.read(input.size.saturating_sub(128 << 10)..input.size)?;
        ensure_intact!(
            memchr::memmem::rfind(&end, b"PK\x05\x06").is_some(),
            "it is cut short, or one part of a split zip: the directory at its end is missing"
        );
        let archive = decoding("the zip's directory", || ZipArchive::new(Stream::new(blob, 0..input.size)))?;
        // The library would show only the last of them.
        ensure!(
            !archive.has_duplicate_names(),
            "it holds several files of one name; unpack those that are meant"
        );
        Ok(Self { input, archive })
    }

    /// The files that are not hidden, each with its unpacked size.
    pub fn members(&self) -> Result<Vec<(Member, u64)>> {
        let mut members = Vec::new();
        for index in 0..self.archive.len() {
            let entry = decoding("the zip's directory", || self.archive.by_index_data(index))?;
            // Some Windows programs write their own separator.
            let path = decoding("the zip's directory", || entry.name())?.replace('\\', "/");
            if entry.is_file() && !path.split('/').any(is_hidden) {
                members.push((Member { index, path: path.replace(char::is_control, "_") }, entry.size()));
            }
        }
        Ok(members)
    }

    /// The members that are meant, each with its unpacked size and whether a search came upon it. A zip is searched
    /// like a folder, but naming one that holds a single file is naming that file.
    pub fn chosen(&self, members: &[(Member, u64)]) -> Result<Vec<(Member, u64, bool)>> {
        let is_searched = self.input.was_searched || members.len() > 1;
        let mut searched = vec![self.input.chosen.is_empty().then_some(is_searched); members.len()];
        for pattern in &self.input.chosen {
            let is_real = members.iter().any(|(member, _)| Path::new(&member.path).starts_with(pattern));
            let matches = (!is_real).then(|| matcher(pattern)).transpose()?;
            let is_meant = |path: &str| matches.as_ref().map_or(path == pattern, |matches| matches(path));
            let mut is_found = false;
            for ((member, _), searched) in members.iter().zip(&mut searched) {
                let mut places = Path::new(&member.path).ancestors().filter_map(Path::to_str);
                if let Some(depth) = places.position(is_meant) {
                    *searched = Some(searched.unwrap_or(true) && (depth > 0 || pattern.ends_with("**")));
                    is_found = true;
                }
            }
            ensure!(is_found, "no file in it matches {pattern}");
        }
        Ok(members
            .iter()
            .cloned()
            .zip(searched)
            .filter_map(|((it, size), how)| Some((it, size, how?)))
            .collect())
    }

    pub fn unpack(&mut self, member: &Member, progress: &Progress) -> Result<Input> {
        use CompressionMethod::{Deflate64, Deflated, Stored};
        let entry = decoding("the zip's directory", || self.archive.by_index_data(member.index))?;
        let (method, size) = (entry.compression(), entry.size());
        ensure!(!entry.encrypted(), "it is encrypted; unpack it with its password");
        ensure!(
            matches!(method, Stored | Deflated | Deflate64),
            "it is compressed with another method than deflate; unpack it, or zip it again"
        );
        let file = decoding("its header in the zip", || self.archive.by_index(member.index))?;
        // One byte more lets the library reach the end, where it compares the checksum.
        let unpacked =
            unpack(self.input, member.name(), member.clone(), file.take(size.saturating_add(1)), progress)?;
        ensure_intact!(
            unpacked.size <= size,
            "it holds more than the {size} bytes that the zip's directory says"
        );
        Ok(unpacked)
    }
}

/// One member of an archive, which another process has chosen.
pub(crate) fn member(archive: &Input, member: &Member, progress: &Progress) -> Result<Input> {
    let blob = archive.blob();
    match Format::of(&archive.name, &blob.read(0..START_BYTES)?)? {
        Format::Gzip => gunzip(archive, progress),
        _ => Zip::open(archive, &blob)?.unpack(member, progress),
    }
}

fn unpack(
    archive: &Input,
    name: &str,
    member: Member,
    mut file: impl Read,
    progress: &Progress,
) -> Result<Input> {
    let (mut bytes, mut piece) = (Unpacked::new(&archive.spool), Vec::new());
    while decoding("its packed data", || file.by_ref().take(PIECE_BYTES).read_to_end(&mut piece))? > 0 {
        progress.check()?;
        // A file of another kind will be refused by its start, so its gigabytes need not fill the disk.
        let is_foreign = bytes.size() == 0 && Format::of(name, &piece).is_err();
        bytes.append(&piece)?;
        if is_foreign {
            break;
        }
        piece.clear();
    }
    Ok(Input {
        name: name.into(),
        size: bytes.size(),
        inside: archive.inside.iter().cloned().chain([member]).collect(),
        bytes: Arc::new(bytes),
        chosen: Vec::new(),
        ..archive.clone()
    })
}
