//! All of a LAS file but its points, as a source had it, ready to be changed as little as possible.

use std::ops::Range;

use super::Error;
use crate::las::{Header, PointFormat, Vlr, VlrId};
use clod_core::format::{Chunk, SourceEntry};
use clod_core::query::{Host, Reader};
use clod_core::space::{Bounds, Grid};

pub(super) const WAVEFORMS: VlrId = VlrId("LASF_Spec", 65535);

/// The flags for waveforms that are within the file, and in a file beside it.
const HAS_WAVEFORMS: u16 = 1 << 1 | 1 << 2;

/// The flags that LAS 1.4 defines.
const FLAGS_OF_1_4: u16 = 0b1_1111;

/// EVLRs up to this length are read with the header. Longer ones are only copied, at the end.
const LONGEST_READ: u64 = 1 << 20;

/// A VLR or an EVLR.
#[derive(Clone, Debug)]
pub(super) struct Record {
    /// What it says. A long EVLR has no data here.
    pub vlr: Vlr,
    pub extended: bool,
    pub body: Body,
}

/// A record's very bytes, reserved fields and leftovers included.
#[derive(Clone, Debug)]
pub(super) enum Body {
    Bytes(Vec<u8>),
    InTail(Range<u64>),
}

#[derive(Clone, Debug)]
pub(super) struct Envelope {
    pub header: Header,
    /// What a header has after the fields that LAS defines.
    pub header_surplus: Vec<u8>,
    pub records: Vec<Record>,
    /// What lies between the VLRs and the points.
    pub padding: Vec<u8>,
    pub tail: Vec<Chunk>,
}

impl Envelope {
    pub fn blank() -> Result<Self, Error> {
        let header = Header {
            file_source_id: 0,
            global_encoding: Header::WKT,
            project_id: [0; 16],
            minor_version: 4,
            system: crate::las::text_field("EXTRACTION"),
            software: [0; 32],
            created: [0; 2],
            size: 0,
            points_at: 0,
            vlr_count: 0,
            format: PointFormat::new(6)?,
            compressed: false,
            record_length: 0,
            points: 0,
            points_by_return: [0; 15],
            grid: Grid { scale: [1.0; 3], offset: [0.0; 3] },
            bounds: Bounds::EMPTY,
            waveform_at: 0,
            evlrs_at: 0,
            evlr_count: 0,
            times: [0.0; 2],
            time_offset: 0,
        };
        Ok(Self {
            header,
            header_surplus: Vec::new(),
            records: Vec::new(),
            padding: Vec::new(),
            tail: Vec::new(),
        })
    }

    /// The envelope of a LAS source, without the records on where and how its points lay.
    pub async fn of(entry: &SourceEntry, reader: &Reader<impl Host>) -> Result<Self, Error> {
        let head = reader.envelope_bytes(&entry.head, 0..u64::MAX).await?;
        let header = Header::parse(&head)?;
        let mut at = usize::from(header.size).min(head.len());
        let header_surplus =
            head.get(Header::standard_size(header.minor_version).into()..at).unwrap_or_default();
        let mut records = Vec::new();
        for vlr in header.vlrs(&head) {
            let end = at + Vlr::HEAD + vlr.data.len();
            records.push(Record { vlr, extended: false, body: Body::Bytes(head[at..end].to_vec()) });
            at = end;
        }
        let (header_surplus, padding) = (header_surplus.to_vec(), head[at..].to_vec());
        let mut envelope = Self { header, header_surplus, records, padding, tail: entry.tail.clone() };
        envelope.read_evlrs(reader).await?;
        envelope.remove(tells_storage);
        Ok(envelope)
    }

    async fn read_evlrs(&mut self, reader: &Reader<impl Host>) -> Result<(), Error> {
        let Header { waveform_at, evlrs_at, evlr_count, .. } = self.header;
        let length: u64 = self.tail.iter().map(|chunk| u64::from(chunk.length)).sum();
        let declared =
            [waveform_at, if evlr_count > 0 { evlrs_at } else { 0 }].into_iter().filter(|&at| at > 0);
        let Some(first) = declared.min() else { return Ok(()) };
        // The tail of a compressed file starts at its first record, and that of a plain one after its points.
        let points_end = self.header.points.saturating_mul(self.header.record_length.into());
        let gap = first.saturating_sub(points_end.saturating_add(self.header.points_at.into()));
        let mut at = if self.header.compressed || gap >= length { 0 } else { gap };

        if self.header.minor_version == 3 && at < length {
            // The one record that LAS 1.3 allows runs to the end, whatever its own length says.
            let vlr = Vlr::new(WAVEFORMS, "", Vec::new());
            self.records.push(Record { vlr, extended: true, body: Body::InTail(at..length) });
            return Ok(());
        }
        for _ in 0..u64::from(evlr_count) + u64::from(waveform_at > 0) {
            let data_at = at + Vlr::EXTENDED_HEAD as u64;
            let head = reader.envelope_bytes(&self.tail, at..data_at).await?;
            let Some((mut vlr, size)) = Vlr::parse_head(&head, true).filter(|it| it.1 <= length - data_at)
            else {
                break;
            };
            if size <= LONGEST_READ && vlr.user != "copc" {
                vlr.data = reader.envelope_bytes(&self.tail, data_at..data_at + size).await?;
            }
            self.records.push(Record { vlr, extended: true, body: Body::InTail(at..data_at + size) });
            at = data_at + size;
        }
        Ok(())
    }

    pub fn vlrs(&self) -> Vec<Vlr> {
        self.records.iter().map(|record| record.vlr.clone()).collect()
    }

    pub fn remove(&mut self, is_unwanted: impl Fn(&Vlr) -> bool) {
        self.records.retain(|record| !is_unwanted(&record.vlr));
    }

    /// Adds a VLR, or an EVLR if it is too long for that.
    pub fn add(&mut self, vlr: Vlr) {
        self.insert(self.records.len(), vlr);
    }

    fn insert(&mut self, place: usize, vlr: Vlr) {
        let plain = vlr.to_bytes(false);
        let extended = plain.is_none();
        if extended {
            self.upgrade();
        }
        let bytes = plain.or_else(|| vlr.to_bytes(true)).unwrap_or_default();
        self.records.insert(place, Record { vlr, extended, body: Body::Bytes(bytes) });
    }

    /// Leaves one record of a kind, with that data, in the place of the first; or none, if there is no data.
    pub fn replace(&mut self, id: VlrId, description: &str, data: Vec<u8>) {
        let first = self.records.iter().position(|record| record.vlr.is(id));
        let description = first.map_or(description, |place| &self.records[place].vlr.description);
        let vlr = Vlr::new(id, description, data);
        self.remove(|vlr| vlr.is(id));
        if !vlr.data.is_empty() {
            self.insert(first.unwrap_or(self.records.len()), vlr);
        }
    }

    /// Removes the waveforms, and the flags that say where they are. Returns whether there were any.
    pub fn remove_waveforms(&mut self) -> bool {
        let had_any = self.records.iter().any(|record| record.vlr.is(WAVEFORMS));
        self.remove(|vlr| vlr.is(WAVEFORMS));
        self.header.global_encoding &= !HAS_WAVEFORMS;
        had_any
    }

    /// Makes the file LAS 1.4, unless it is later.
    pub fn upgrade(&mut self) {
        self.header.minor_version = self.header.minor_version.max(4);
    }

    /// Makes the file LAS 1.4 if it is later. It must have no time offset.
    pub fn downgrade(&mut self) {
        if self.header.minor_version > 4 {
            self.header.minor_version = 4;
            self.header.global_encoding &= FLAGS_OF_1_4;
            self.header_surplus.clear();
        }
    }

    /// The bytes before the points. Sets the sizes and counts that the header gives of them.
    pub fn head(&mut self) -> Result<Vec<u8>, Error> {
        let vlrs: Vec<&[u8]> = (self.records.iter())
            .filter_map(|record| match &record.body {
                Body::Bytes(bytes) if !record.extended => Some(&bytes[..]),
                _ => None,
            })
            .collect();
        let standard = usize::from(Header::standard_size(self.header.minor_version));
        let size = standard + self.header_surplus.len();
        let rest = [&self.header_surplus[..], &vlrs.concat(), &self.padding].concat();
        let too_large = |_| Error::TooLarge(format!("a header and VLRs of {} bytes", standard + rest.len()));
        self.header.size = size.try_into().map_err(too_large)?;
        self.header.points_at = (standard + rest.len()).try_into().map_err(too_large)?;
        self.header.vlr_count = vlrs.len() as u32;
        Ok([&self.header.to_bytes()[..standard], &rest].concat())
    }
}

/// Whether a record tells how or where the points lie in the file: their compression, or an index.
fn tells_storage(vlr: &Vlr) -> bool {
    let of_copc = vlr.user == "copc" || vlr.is(VlrId("rock_robotic", 10001));
    vlr.is(VlrId::LASZIP) || of_copc || vlr.is(VlrId("LAStools", 30))
}

/// Whether a record counts the points of its file, or sums them up.
pub(super) fn tells_totals(vlr: &Vlr) -> bool {
    vlr.is(VlrId("lascompatible", 22204)) || vlr.user == "qgis"
}

/// Whether a record describes the waveforms that points refer to.
pub(super) fn tells_wave_packets(vlr: &Vlr) -> bool {
    vlr.user == WAVEFORMS.0 && (100..355).contains(&vlr.id)
}

/// Whether a record is part of the description of the CRS.
pub(super) fn tells_crs(vlr: &Vlr) -> bool {
    vlr.user == VlrId::WKT.0 || vlr.is(VlrId("liblas", 2112))
}
