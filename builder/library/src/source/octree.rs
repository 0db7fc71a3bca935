//! Other programs' octrees as inputs: EPT, Potree, the part of a COPC file under `--polygon`, and catalogues.

use std::sync::Arc;

use anyhow::{Result, bail};
use clod_core::fetch::FileRange;
use clod_core::query::{self, Host};
use clod_core::space::Bounds;
use clod_formats::foreign::{Entry, Found, Stored, find};
use clod_formats::read::{Blob, decode, extension};
use pollster::block_on;

use super::area::Area;
use super::{Description, Envelope, Input, ReadOptions, Sink, Source};
use crate::site::{FIRST_FILES, StoreHost};
use crate::store::Linked;

/// About how many points make a part.
const PART_POINTS: u64 = 200_000;

/// What JSON holds near its start if it is STAC.
const STAC_WORDS: [&str; 4] = ["\"stac_version\"", "\"assets\"", "\"pc:count\"", "\"rel\""];

/// Whether a file is the first of an EPT or Potree dataset.
pub fn is_octree(input: &Input) -> bool {
    input.inside.is_empty() && FIRST_FILES.contains(&Linked::from(&input.address).name())
}

/// Whether a file is a VPC or STAC, by its name, or by its first bytes if those may be text.
pub fn is_catalogue(input: &Input, start: Option<&[u8]>) -> bool {
    let text = start.map(decode).unwrap_or_default();
    let is_json = text.trim_start().starts_with('{');
    let is_stac = is_json && STAC_WORDS.iter().any(|word| text.contains(word));
    input.inside.is_empty() && (is_stac || extension(&input.name) == "vpc")
}

/// The files of an input. Its own is read as the input that it is, so that a change is noticed.
struct Files {
    first: Blob,
    linked: Arc<Linked>,
    host: StoreHost,
}

impl Files {
    fn of(input: &Input) -> Self {
        let linked = Arc::new(Linked::from(&input.address));
        Self { first: input.blob(), host: StoreHost::new(linked.clone()), linked }
    }

    fn find(&self) -> Result<Found> {
        block_on(find(self, self.linked.name()))
    }
}

impl Host for Files {
    async fn read(&self, ranges: &[FileRange]) -> Result<Vec<Vec<u8>>, query::Error> {
        if ranges.iter().any(|range| range.path != self.linked.name()) {
            return self.host.read(ranges).await;
        }
        let read = |range: &FileRange| self.first.read(range.bytes.clone().unwrap_or(0..u64::MAX));
        ranges.iter().map(read).collect::<Result<_>>().map_err(|error| query::Error::Host(error.into()))
    }
}

/// The addresses of the files in a catalogue that are needed, and the one CRS that it gives them.
pub fn members(input: &Input, options: &ReadOptions) -> Result<(Vec<String>, Option<String>)> {
    let files = Files::of(input);
    let Found::Catalogue(listing) = files.find()? else { bail!("it is no STAC item collection") };
    let all = listing.items.iter().filter_map(|item| item.reach()).fold(Bounds::EMPTY, Bounds::union);
    // A catalogue that names no CRS says nothing of that of its files.
    let is_placed = listing.clash.is_none() && (listing.crs.text.is_some() || options.crs.is_none());
    let area = Area::of(options, &listing.crs, all).filter(|_| is_placed && !all.is_empty());
    let needed = listing
        .items
        .iter()
        .filter(|item| area.as_ref().zip(item.reach()).is_none_or(|(area, it)| area.meets(it)));
    let addresses = needed.map(|item| files.linked.resolve(&item.href)).collect::<Result<_>>()?;
    Ok((addresses, listing.crs.text.filter(|_| listing.clash.is_none())))
}

struct OctreeSource {
    files: Files,
    stored: Box<Stored>,
    description: Description,
    parts: Vec<Vec<Entry>>,
    /// For COPC, the file as the plain LAZ that it also is.
    whole: Option<Box<dyn Source>>,
}

/// Opens an EPT or Potree dataset.
pub fn open(input: &Input, options: &ReadOptions) -> Result<Box<dyn Source>> {
    let files = Files::of(input);
    let Found::Octree(stored) = files.find()? else { bail!("it is no EPT or Potree dataset") };
    let area = Area::of(options, &stored.description().crs, stored.reach());
    Ok(Box::new(OctreeSource::new(files, stored, area)?))
}

/// Only the nodes under the build's polygon, if the source is a COPC file with a sound hierarchy.
pub fn narrowed(input: &Input, whole: Box<dyn Source>, options: &ReadOptions) -> Box<dyn Source> {
    let nodes = || {
        options.within.as_ref().filter(|_| input.inside.is_empty() && extension(&input.name) == "laz")?;
        let files = Files::of(input);
        let Ok(Found::Octree(stored)) = files.find() else { return None };
        let (own, known) = (stored.description(), whole.description());
        let area = Area::of(options, &known.crs, stored.reach())?;
        let agrees = (&own.layout, own.points_hint) == (&known.layout, known.points_hint);
        OctreeSource::new(files, stored, Some(area)).ok().filter(|_| agrees)
    };
    let Some(source) = nodes() else { return whole };
    let description =
        Description { points_hint: source.description.points_hint, ..whole.description().clone() };
    Box::new(OctreeSource { description, whole: Some(whole), ..source })
}

impl OctreeSource {
    fn new(files: Files, stored: Box<Stored>, area: Option<Area>) -> Result<Self> {
        let meets = area.as_ref().map(|area| |bounds| area.meets(bounds));
        let (mut parts, mut points) = (Vec::<Vec<Entry>>::new(), 0);
        for node in block_on(stored.nodes(&files, meets.as_ref().map(|it| it as _)))? {
            let has_room = points < parts.len() as u64 * PART_POINTS;
            match parts.last_mut().filter(|_| has_room) {
                Some(part) => part.push(node),
                None => parts.push(vec![node]),
            }
            points += node.points.unwrap_or(0);
        }
        let description = Description { points_hint: points, ..stored.description() };
        Ok(Self { files, stored, description, parts, whole: None })
    }
}

impl Source for OctreeSource {
    fn description(&self) -> &Description {
        &self.description
    }

    fn parts(&self) -> usize {
        self.parts.len()
    }

    fn read(&self, part: usize, sink: &mut Sink) -> Result<()> {
        let nodes = self.parts.get(part).map_or(&[][..], Vec::as_slice);
        let ranges: Vec<_> = nodes.iter().map(|node| self.stored.locate(node)).collect();
        for (node, bytes) in nodes.iter().zip(block_on(self.files.read(&ranges))?) {
            let mut records = self.stored.records(node, &bytes)?;
            let length = usize::from(self.description.layout.length);
            records.chunks_mut((1 << 20) / length * length).try_for_each(&mut *sink)?;
        }
        Ok(())
    }

    fn envelope(&self) -> Result<Envelope<'_>> {
        if let Some(whole) = &self.whole {
            return whole.envelope();
        }
        let head = self.stored.head().map(|range| block_on(self.files.read(&[range]))).transpose()?;
        Ok(Envelope { head: head.unwrap_or_default().concat(), tail: Box::new(std::io::empty()) })
    }
}
