//! Writes a layer's table of sources, with the headers that give the files back.

use std::io::Read;

use anyhow::{Context, Result};
use clod_core::format::{Chunk, SourceDirectory, SourceEntry, SourcePage};

use super::Session;
use super::pack::PackWriter;
use super::survey::Survey;

const ENTRIES_PER_PAGE: usize = 128;

/// Headers and trailers are stored in pieces of at most this size, which fit the smallest pack.
const PIECE_BYTES: u64 = 64 << 10;

/// An entry whose head and tail lie in packs that are being written.
struct Pending {
    entry: SourceEntry,
    pieces: Option<[Vec<Chunk<usize>>; 2]>,
}

/// Returns the table's directory, and its entries.
pub fn write(session: &Session, survey: &Survey) -> Result<(Chunk, Vec<SourceEntry>)> {
    let job = session.job;
    let mut writer = PackWriter::new(&*session.store, job.options.pack_bytes());
    let mut pending = Vec::new();
    for entry in session.present_sources()?.into_iter().filter(|entry| !job.withdrawn.contains(&entry.id)) {
        // The header of a withdrawn source must leave the site too, so its neighbours in the pack move.
        let mut copy = |chunks: &[Chunk]| {
            chunks
                .iter()
                .map(|&chunk| writer.add(&session.base()?.read_chunks(&[chunk])?[0]))
                .collect::<Result<_>>()
        };
        let pieces =
            if job.withdrawn.is_empty() { None } else { Some([copy(&entry.head)?, copy(&entry.tail)?]) };
        pending.push(Pending { entry, pieces });
    }
    for (index, (input, tally)) in job.inputs.iter().zip(&survey.tallies).enumerate() {
        let Some(tally) = tally else { continue };
        let source = session.source(index)?;
        let envelope = source.envelope()?;
        let head = store(&mut writer, &envelope.head[..], &input.address)?;
        let tail = store(&mut writer, envelope.tail, &input.address)?;
        let (origin, shape) = survey.schema.origin(input.id);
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
