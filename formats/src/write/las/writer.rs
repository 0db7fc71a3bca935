//! Writes records as LAS or LAZ, and at the end the header that is true of them.
//!
//! LAZ chunks do not depend on each other, so they are compressed on all cores, each into memory of its own.

use std::io::{self, Cursor, Seek, SeekFrom, Write};

use laz::laszip::{ChunkTable, ChunkTableEntry};
use laz::{LasZipCompressor, LazVlr, LazVlrBuilder};

use super::envelope::{Body, Envelope, Record, WAVEFORMS};
use super::{Error, LasPlan, Purpose};
use crate::las::{Vlr, VlrId};
use clod_core::parallel;
use clod_core::query::{Host, Reader};
use clod_core::record::Layout;
use clod_core::space::Bounds;

/// LASzip's usual number, which every reader expects.
const POINTS_PER_CHUNK: usize = 50_000;

/// Compressed points open with the place of the table of their chunks.
const TABLE_PLACE_BYTES: usize = 8;

const COPIED_AT_ONCE: u64 = 4 << 20;

/// How the points of a LAS file are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    /// As they are.
    None,
    /// As LAZ.
    Even,
    /// As LAZ, in the chunks given to [`LasWriter::write_chunks`].
    Chosen,
}

/// Where a chunk was written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stored {
    /// Its first byte in the file.
    pub offset: u64,
    /// Its length.
    pub bytes: u64,
    /// The points in it.
    pub points: u64,
}

/// A LAS or LAZ file being written.
pub struct LasWriter<W> {
    out: W,
    /// The length of the file so far.
    at: u64,
    envelope: Envelope,
    purpose: Purpose,
    layout: Layout,
    laz: Option<(LazVlr, ChunkTable)>,
    /// Records that wait for enough others to keep all cores busy.
    waiting: Vec<u8>,
    points: u64,
    points_by_return: [u64; 15],
    lowest: [i64; 3],
    highest: [i64; 3],
    /// The lowest and the highest time that is not zero.
    times: [f64; 2],
}

impl<W: Write + Seek> LasWriter<W> {
    /// Starts a file. `first` becomes its first VLR.
    pub fn new(
        mut out: W,
        plan: &LasPlan,
        compression: Compression,
        first: Option<Vlr>,
    ) -> Result<Self, Error> {
        let mut envelope = plan.envelope.clone();
        if let Some(vlr) = first {
            // A reader looks for it at a fixed place.
            envelope.header_surplus.clear();
            envelope.add(vlr);
            envelope.records.rotate_right(1);
        }
        let mut laz = None;
        envelope.header.compressed = compression != Compression::None;
        if envelope.header.compressed {
            let format = envelope.header.format;
            let builder = LazVlrBuilder::default()
                .with_point_format(format.id(), plan.layout().length - format.length());
            let builder = builder.map_err(io::Error::other)?;
            let vlr = match compression {
                Compression::Chosen => builder.with_variable_chunk_size().build(),
                _ => builder.with_fixed_chunk_size(POINTS_PER_CHUNK as u32).build(),
            };
            envelope.add(describe(&vlr)?);
            laz = Some((vlr, ChunkTable::default()));
        }
        let mut head = envelope.head()?;
        head.resize(head.len() + usize::from(laz.is_some()) * TABLE_PLACE_BYTES, 0);
        out.write_all(&head)?;
        Ok(Self {
            out,
            at: head.len() as u64,
            envelope,
            purpose: plan.purpose,
            layout: plan.layout().clone(),
            laz,
            waiting: Vec::new(),
            points: 0,
            points_by_return: [0; 15],
            lowest: [i64::MAX; 3],
            highest: [i64::MIN; 3],
            times: [f64::INFINITY, f64::NEG_INFINITY],
        })
    }

    /// Appends records that the plan has [encoded](LasPlan::encode).
    pub fn write(&mut self, records: &[u8]) -> Result<(), Error> {
        if self.laz.is_none() {
            self.tally(records);
            return self.append(records);
        }
        self.waiting.extend(records);
        let chunk = POINTS_PER_CHUNK * usize::from(self.layout.length);
        if self.waiting.len() >= 2 * parallel::width() * chunk {
            self.write_waiting(self.waiting.len() / chunk * chunk)?;
        }
        Ok(())
    }

    /// Appends each list of records as one chunk of a compressed file.
    pub fn write_chunks(&mut self, chunks: Vec<&[u8]>) -> Result<Vec<Stored>, Error> {
        chunks.iter().for_each(|records| self.tally(records));
        let Some((vlr, table)) = &mut self.laz else { return Ok(Vec::new()) };
        let (length, mut stored) = (usize::from(self.layout.length), Vec::new());
        for (points, bytes) in
            parallel::map(chunks, |records| (records.len() / length, compress(records, vlr)))
        {
            let (points, bytes) = (points as u64, bytes?);
            table.push(ChunkTableEntry { point_count: points, byte_count: bytes.len() as u64 });
            stored.push(Stored { offset: self.at, bytes: bytes.len() as u64, points });
            self.out.write_all(&bytes)?;
            self.at += bytes.len() as u64;
        }
        Ok(stored)
    }

    /// Ends the points, and writes `last` as the first EVLR. `first` is told where the data of that starts,
    /// and gives the final form of the first VLR, as long as the one that the file was started with.
    pub async fn finish_indexed(
        mut self,
        reader: &Reader<impl Host>,
        last: Vlr,
        first: impl FnOnce(u64) -> Vlr,
    ) -> Result<W, Error> {
        self.end_points()?;
        let vlr = first(self.at + Vlr::EXTENDED_HEAD as u64);
        let record = |vlr: Vlr, extended| Record {
            body: Body::Bytes(vlr.to_bytes(extended).unwrap_or_default()),
            vlr,
            extended,
        };
        self.envelope.records.splice(..1, [record(vlr, false), record(last, true)]);
        self.end_file(reader).await
    }

    /// Completes the file. Its EVLRs are copied from the site.
    pub async fn finish(mut self, reader: &Reader<impl Host>) -> Result<W, Error> {
        self.end_points()?;
        self.end_file(reader).await
    }

    fn append(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.at += bytes.len() as u64;
        Ok(self.out.write_all(bytes)?)
    }

    fn write_waiting(&mut self, bytes: usize) -> Result<(), Error> {
        let mut waiting = std::mem::take(&mut self.waiting);
        self.write_chunks(
            waiting[..bytes].chunks(POINTS_PER_CHUNK * usize::from(self.layout.length)).collect(),
        )?;
        waiting.drain(..bytes);
        self.waiting = waiting;
        Ok(())
    }

    fn tally(&mut self, records: &[u8]) {
        let returns = self.layout.field("return_number");
        let times = self.layout.field("gps_time").filter(|_| self.envelope.header.minor_version >= 5);
        for record in records.chunks_exact(self.layout.length.into()) {
            for (axis, integer) in self.layout.integers(record).into_iter().enumerate() {
                self.lowest[axis] = self.lowest[axis].min(integer);
                self.highest[axis] = self.highest[axis].max(integer);
            }
            if let Some(number @ 1..) = returns.map(|field| field.get(record)) {
                self.points_by_return[number as usize - 1] += 1;
            }
            if let Some(time) = times.map(|field| f64::from_bits(field.get(record))).filter(|&it| it != 0.0) {
                self.times = [self.times[0].min(time), self.times[1].max(time)];
            }
            self.points += 1;
        }
    }

    fn end_points(&mut self) -> Result<(), Error> {
        self.write_waiting(self.waiting.len())?;
        let Some((vlr, table)) = &self.laz else { return Ok(()) };
        let mut bytes = Vec::new();
        table.write_to(&mut bytes, vlr)?;
        self.out.seek(SeekFrom::Start(self.envelope.header.points_at.into()))?;
        self.out.write_all(&self.at.to_le_bytes())?;
        self.out.seek(SeekFrom::Start(self.at))?;
        self.append(&bytes)
    }

    async fn end_file(mut self, reader: &Reader<impl Host>) -> Result<W, Error> {
        let evlrs: Vec<Record> =
            self.envelope.records.iter().filter(|record| record.extended).cloned().collect();
        let (evlrs_at, mut waveform_at) = (if evlrs.is_empty() { 0 } else { self.at }, 0);
        for Record { vlr, body, .. } in &evlrs {
            if vlr.is(WAVEFORMS) {
                waveform_at = self.at;
            }
            match body {
                Body::Bytes(bytes) => self.append(bytes)?,
                Body::InTail(range) => {
                    for start in range.clone().step_by(COPIED_AT_ONCE as usize) {
                        let part = start..range.end.min(start + COPIED_AT_ONCE);
                        self.append(&reader.envelope_bytes(&self.envelope.tail, part).await?)?;
                    }
                }
            }
        }

        let header = &mut self.envelope.header;
        let ends = if self.points > 0 {
            [self.lowest, self.highest].map(|it| header.grid.world(it))
        } else {
            [[0.0; 3]; 2]
        };
        let bounds = Bounds::around(ends);
        // Bounds that were right but for their rounding are part of the header that is given back.
        let is_near = |was: [f64; 3], is: [f64; 3]| {
            (0..3).all(|at| (was[at] - is[at]).abs() < header.grid.scale[at] / 2.0)
        };
        if self.purpose != Purpose::Original
            || !is_near(header.bounds.min, bounds.min)
            || !is_near(header.bounds.max, bounds.max)
        {
            header.bounds = bounds;
        }
        let times = if self.times[0] <= self.times[1] { self.times } else { [0.0; 2] };
        // These may be left at zero, and some writers count a time of zero among them.
        let may_stay = |end: usize| [0.0, times[end]].contains(&header.times[end]);
        if self.purpose != Purpose::Original || self.points > 0 && !(0..2).all(may_stay) {
            header.times = times;
        }
        if self.purpose != Purpose::Original && self.points == 0 {
            header.drop_time_offset();
        }
        (header.points, header.points_by_return) = (self.points, self.points_by_return);
        (header.evlrs_at, header.evlr_count, header.waveform_at) =
            (evlrs_at, evlrs.len() as u32, waveform_at);
        self.out.rewind()?;
        self.out.write_all(&self.envelope.head()?)?;
        self.out.flush()?;
        Ok(self.out)
    }
}

/// The record that tells readers how the points are compressed.
fn describe(vlr: &LazVlr) -> io::Result<Vlr> {
    const ITEMS_AT: usize = 34;
    const OLD_WAVE_PACKET: u8 = 9;
    let mut data = Vec::new();
    vlr.write_to(&mut data)?;
    // The `laz` crate calls its only coding of these packets version 2, which LASzip refuses to read.
    for [kind, _, _size, _, version, _] in data[ITEMS_AT..].as_chunks_mut().0 {
        if *kind == OLD_WAVE_PACKET {
            *version = 1;
        }
    }
    Ok(Vlr::new(VlrId::LASZIP, "LASzip", data))
}

/// One chunk, cut out of a whole stream of compressed points that holds nothing else.
fn compress(records: &[u8], vlr: &LazVlr) -> io::Result<Vec<u8>> {
    let mut compressor =
        LasZipCompressor::new(Cursor::new(Vec::new()), vlr.clone()).map_err(io::Error::other)?;
    compressor.compress_many(records)?;
    compressor.done()?;
    let stream = compressor.into_inner().into_inner();
    let table_at = stream.first_chunk().map_or(0, |place| u64::from_le_bytes(*place));
    Ok(stream[TABLE_PLACE_BYTES..table_at as usize].to_vec())
}
