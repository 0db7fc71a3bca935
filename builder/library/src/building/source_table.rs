//! Writes a layer's table of sources, with the headers that give the files back.

use std::io::Read;

use anyhow::{Context, Result};
use clod_core::format::{Chunk, SourceDirectory, SourceEntry, SourcePage};
use clod_core::parallel;

use super::Session;
use super::inventory::Inventory;
use crate::site::PackWriter;
use crate::source::{Envelope, Source};

const ENTRIES_PER_PAGE: usize = 128;

/// Headers and trailers are stored in pieces of at most this size, which fit the smallest pack.
const PIECE_BYTES: u64 = 64 << 10;

const PIECES_AT_ONCE: usize = 128;

/// An entry whose head and tail lie in packs that are being written.
struct Pending {
    entry: SourceEntry,
    pieces: Option<[Vec<Chunk<usize>>; 2]>,
}

/// Returns the table's directory, and its entries.
pub fn write(session: &Session, inventory: &Inventory) -> Result<(Chunk, Vec<SourceEntry>)> {
    let job = session.job;
    let mut writer = PackWriter::new(&*session.store, job.options.pack_bytes());
    let mut pending = Vec::new();
    let mut staying = session.present_sources()?;
    staying.retain(|entry| !job.withdrawn.contains(&entry.id));
    if job.withdrawn.is_empty() {
        pending.extend(staying.drain(..).map(|entry| Pending { entry, pieces: None }));
    }
    // The header of a withdrawn source must leave the site too, so its neighbours in the pack move.
    let pieces =
        staying.iter().flat_map(|entry| entry.head.iter().chain(&entry.tail)).copied().collect::<Vec<_>>();
    let mut copies = Vec::new();
    for some in pieces.chunks(PIECES_AT_ONCE) {
        for bytes in session.base()?.read_chunks(some)? {
            copies.push(writer.add(&bytes)?);
        }
    }
    let mut copies = copies.into_iter();
    for entry in staying {
        let pieces = [&entry.head, &entry.tail].map(|old| copies.by_ref().take(old.len()).collect());
        pending.push(Pending { entry, pieces: Some(pieces) });
    }

    let added: Vec<_> =
        inventory.tallies.iter().enumerate().filter_map(|(index, it)| Some((index, it.as_ref()?))).collect();
    let fetched = added.chunks(session.pool.current_num_threads() * 4).flat_map(|some| {
        let fetch = |&(index, tally)| anyhow::Ok((index, tally, small_envelope(&*session.source(index)?)?));
        session.pool.install(|| parallel::map(some, fetch))
    });
    for fetched in fetched {
        let (index, tally, small) = fetched?;
        let input = &job.inputs[index];
        let mut keep = |bytes: &mut dyn Read| store(&mut writer, bytes, &input.to_string());
        let [head, tail] = match small {
            Some([head, tail]) => [keep(&mut &head[..])?, keep(&mut &tail[..])?],
            None => {
                let source = session.source(index)?;
                let Envelope { head, mut tail } = source.envelope()?;
                [keep(&mut &head[..])?, keep(&mut tail)?]
            }
        };
        let (origin, shape) = inventory.schema.origin(input.id);
        let entry = SourceEntry {
            id: input.id,
            name: input.name.clone(),
            format: input.format.clone(),
            fingerprint: input.fingerprint.clone(),
            points: tally.points,
            bounds: tally.bounds,
            classes: tally.classes.clone().into_iter().collect(),
            grid: origin.grid,
            colour: origin.colour,
            layout: shape.layout.clone(),
            columns: shape.columns.clone(),
            head: Vec::new(),
            tail: Vec::new(),
        };
        pending.push(Pending { entry, pieces: Some([head, tail]) });
    }

    let mut pages = Vec::new();
    for some in pending.chunks(ENTRIES_PER_PAGE) {
        let page = writer.add_referring(|writer| {
            SourcePage(some.iter().map(|it| it.addressed(writer)).collect()).encode()
        })?;
        pages.push((some[0].entry.id, page));
    }
    let directory = writer.add_referring(|writer| {
        SourceDirectory(pages.iter().map(|(first, page)| (*first, writer.address(page))).collect()).encode()
    })?;
    writer.seal()?;
    Ok((writer.address(&directory), pending.into_iter().map(|it| it.entry).collect()))
}

/// A source's head and tail, unless they are too large to wait in memory. Most are small, and fetching
/// those side by side matters when there are thousands in a bucket.
fn small_envelope(source: &dyn Source) -> Result<Option<[Vec<u8>; 2]>> {
    let (Envelope { head, tail }, mut start) = (source.envelope()?, Vec::new());
    let is_whole = tail.take(PIECE_BYTES).read_to_end(&mut start).is_ok();
    Ok((is_whole && head.len() + start.len() < PIECE_BYTES as usize).then_some([head, start]))
}

impl Pending {
    fn addressed(&self, writer: &PackWriter) -> SourceEntry {
        let mut entry = self.entry.clone();
        if let Some(pieces) = &self.pieces {
            [entry.head, entry.tail] =
                pieces.each_ref().map(|it| it.iter().map(|piece| writer.address(piece)).collect());
        }
        entry
    }
}

fn store(writer: &mut PackWriter, mut bytes: impl Read, address: &str) -> Result<Vec<Chunk<usize>>> {
    let (mut pieces, mut piece) = (Vec::new(), Vec::new());
    while bytes
        .by_ref()
        .take(PIECE_BYTES)
        .read_to_end(&mut piece)
        .with_context(|| format!("cannot read {address}"))?
        > 0
    {
        pieces.push(writer.add(&piece)?);
        piece.clear();
    }
    Ok(pieces)
}
