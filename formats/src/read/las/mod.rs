//! LAS and LAZ. Records pass through as they are, unless their times have an offset.
//!
//! The header is a hint: what the file holds decides. COPC is read as the plain LAZ that it also is, by its
//! chunk table, so a stale hierarchy does no harm.

mod chunks;
mod decode;
mod time;

use std::ops::Range;

use crate::las::{ExtraBytes, Header, Vlr, VlrId, declared_crs};
use anyhow::{Result, ensure};
use clod_core::record::Layout;
use clod_core::space::Bounds;

use self::chunks::Chunks;
pub(crate) use self::decode::read_chunk;
use self::time::Adjuster;
use super::damage::damaged;
use super::stream::Stream;
use super::{BATCH_BYTES, Blob, Description, Envelope, MAX_HEAD_BYTES, PART_POINTS, Sink, Source};
use crate::ensure_intact;

/// EVLRs are searched for the CRS and for extra bytes, up to this many.
const MAX_EVLRS: u32 = 10_000;

pub(crate) struct LasSource {
    input: Blob,
    description: Description,
    points: Points,
    record_length: usize,
    adjuster: Option<Adjuster>,
    /// From the first byte of the points to the first of what follows them.
    body: Range<u64>,
}

enum Points {
    Plain,
    Compressed(Chunks),
}

impl LasSource {
    /// Opens a file that begins with the bytes `start`.
    pub fn open(input: &Blob, start: &[u8]) -> Result<Self> {
        let header = Header::parse(start).map_err(damaged)?;
        let points_at = u64::from(header.points_at);
        ensure_intact!(
            points_at <= input.size,
            "it is cut short: its points should start at byte {points_at}, but it has {} bytes",
            input.size
        );
        ensure!(
            points_at <= MAX_HEAD_BYTES,
            "its header and VLRs take {points_at} bytes; the limit is {MAX_HEAD_BYTES}"
        );
        let mut vlrs = match start.get(..points_at as usize) {
            Some(head) => header.vlrs(head),
            None => header.vlrs(&input.read(0..points_at)?),
        };
        let (length, format) = (header.record_length, header.format);
        let bare = format.layout(length.min(format.length()), &[]).map_err(damaged)?;

        let mut notes = Vec::new();
        let (points, count, end) = if header.compressed {
            let chunks = Chunks::locate(input, &header, &vlrs)?;
            let (count, end) = (chunks.points(), tail_at(input, &header, chunks.known_end()));
            (Points::Compressed(chunks), count, end)
        } else {
            let count = count_records(input, &header, &bare, &mut notes)?;
            (Points::Plain, count, points_at + count * u64::from(length))
        };
        if count != header.points {
            notes.push(format!("its header says {} points, but it holds {count}", header.points));
        }
        if (end..=input.size).contains(&header.evlrs_at) {
            vlrs.extend(useful_evlrs(input, &header)?);
        }

        let descriptors = ExtraBytes::in_records(&vlrs);
        let mut layout = format.layout(length, &descriptors)?;
        let no_data = format.no_data(&layout, &descriptors);
        let adjuster = Adjuster::add_to(&mut layout, &header)?;
        notes.extend(time::warning(&header));
        let kind = if header.compressed { "LAZ" } else { "LAS" };
        let is_finite = header.bounds.size().iter().all(|side| side.is_finite());
        let description = Description {
            format: format!("{kind} 1.{}, point format {}", header.minor_version, format.id()),
            grid: header.grid,
            points_hint: count,
            bounds_hint: (is_finite && !header.bounds.is_empty()).then_some(header.bounds),
            // The flag dates from LAS 1.2, but writers of older versions set it too.
            standard_time: layout
                .field("gps_time")
                .map(|_| header.global_encoding & Header::STANDARD_TIME != 0),
            crs: declared_crs(&header, &vlrs),
            layout,
            no_data,
            notes,
        };
        Ok(Self {
            input: input.clone(),
            description,
            points,
            record_length: length.into(),
            adjuster,
            body: points_at..end,
        })
    }

    fn read_stored(&self, part: usize, sink: &mut Sink) -> Result<()> {
        match &self.points {
            Points::Plain => self.read_plain(part, sink),
            Points::Compressed(chunks) => decode::read_part(&self.input, chunks, part, sink),
        }
    }

    fn read_plain(&self, part: usize, sink: &mut Sink) -> Result<()> {
        let length = self.record_length;
        let part_bytes = PART_POINTS * length as u64;
        let start = self.body.start + part as u64 * part_bytes;
        let end = self.body.end.min(start + part_bytes);
        let mut buffer = vec![0; (BATCH_BYTES / length * length).min((end - start) as usize)];
        for at in (start..end).step_by(buffer.len()) {
            let count = buffer.len().min((end - at) as usize);
            self.input.bytes.read_at(at, &mut buffer[..count])?;
            sink(&mut buffer[..count])?;
        }
        Ok(())
    }
}

impl Source for LasSource {
    fn description(&self) -> &Description {
        &self.description
    }

    fn parts(&self) -> usize {
        match &self.points {
            Points::Plain => self.description.points_hint.div_ceil(PART_POINTS) as usize,
            Points::Compressed(chunks) => chunks.parts(),
        }
    }

    fn read(&self, part: usize, sink: &mut Sink) -> Result<()> {
        let Some(adjuster) = &self.adjuster else { return self.read_stored(part, sink) };
        let mut adjusted = Vec::new();
        self.read_stored(part, &mut |records| {
            adjuster.adjust(records, &mut adjusted);
            sink(&mut adjusted)
        })
    }

    fn envelope(&self) -> Result<Envelope<'_>> {
        let tail = Box::new(Stream::new(&self.input, self.body.end..self.input.size));
        let mut head = self.input.read(0..self.body.start)?;
        // The header must be true of `gps_time` for readers that know nothing of offsets.
        if self.adjuster.is_some() && head.len() >= Header::standard_size(5).into() {
            Header::erase_time_offset(&mut head);
        }
        Ok(Envelope { head, tail })
    }
}

/// Where the waveforms or the EVLRs start, or else the end of the file. An offset before `earliest` is stale.
fn tail_at(input: &Blob, header: &Header, earliest: u64) -> u64 {
    let evlrs_at = if header.evlr_count > 0 { header.evlrs_at } else { 0 };
    [header.waveform_at, evlrs_at].into_iter().filter(|&at| at >= earliest).fold(input.size, u64::min)
}

/// How many records an uncompressed file holds. A writer that was stopped leaves the header's count too low.
fn count_records(input: &Blob, header: &Header, layout: &Layout, notes: &mut Vec<String>) -> Result<u64> {
    let (start, length) = (u64::from(header.points_at), u64::from(header.record_length));
    let capacity = (input.size - start) / length;
    ensure_intact!(
        header.points <= capacity,
        "it is cut short: its header says {} points, but it holds {capacity}",
        header.points
    );

    let claimed_end = start + header.points * length;
    let surplus = tail_at(input, header, claimed_end) - claimed_end;
    if surplus < length {
        return Ok(header.points);
    }
    if header.points == 0 {
        ensure_intact!(
            surplus.is_multiple_of(length),
            "it is cut short: its header has no count, and it ends within a record"
        );
        return Ok(surplus / length);
    }
    // Records that go on where the others stop are points. Anything else is padding or a private trailer.
    let recent = (BATCH_BYTES as u64 / length).min(header.points);
    let bytes = input.read(claimed_end - recent * length..claimed_end + length)?;
    let (earlier, next) = bytes.split_at(bytes.len() - length as usize);
    let position = |record| header.grid.world(layout.integers(record));
    let known = Bounds::around(earlier.chunks(length as usize).map(position));
    // The header's bounds are as stale as its count, or were never written.
    let reach = 2.0 * known.size().into_iter().chain(header.bounds.size()).fold(0.0, f64::max);
    let is_near = |axis: usize| (position(next)[axis] - known.centre()[axis]).abs() <= reach;
    if !(next.iter().any(|&byte| byte != 0) && (0..3).all(is_near)) {
        notes.push(format!(
            "{surplus} bytes after its points do not look like points, and are kept as they are"
        ));
        return Ok(header.points);
    }
    ensure_intact!(
        surplus.is_multiple_of(length),
        "it is cut short: it goes on past the {} points of its header, and ends within a record",
        header.points
    );
    Ok(header.points + surplus / length)
}

/// The EVLRs that tell the CRS or describe extra bytes. The others can be huge, and are stepped over.
fn useful_evlrs(input: &Blob, header: &Header) -> Result<Vec<Vlr>> {
    let useful = [VlrId::WKT, VlrId::GEO_KEYS, VlrId::GEO_DOUBLES, VlrId::GEO_TEXT, VlrId::EXTRA_BYTES];
    let (mut records, mut at, mut budget) = (Vec::new(), header.evlrs_at, MAX_HEAD_BYTES);
    for number in 1..=header.evlr_count.min(MAX_EVLRS) {
        let cut = || damaged(format_args!("it is cut short in EVLR {number} of {}", header.evlr_count));
        let data_at = at + Vlr::EXTENDED_HEAD as u64;
        let (record, length) = Vlr::parse_head(&input.read(at..data_at)?, true).ok_or_else(cut)?;
        if !record.user.bytes().all(|byte| (b' '..=b'~').contains(&byte)) {
            break; // No record starts here: the offset is stale.
        }
        at = data_at.checked_add(length).filter(|&end| end <= input.size).ok_or_else(cut)?;
        if useful.into_iter().any(|id| record.is(id)) {
            ensure!(length <= budget, "its EVLRs on the CRS and extra bytes exceed {MAX_HEAD_BYTES} bytes");
            budget -= length;
            records.push(Vlr { data: input.read(data_at..at)?, ..record });
        }
    }
    Ok(records)
}
