//! Fuzzes the readers of COPC, EPT, Potree and catalogues, as a build and as a query use them.
//!
//! The input is some files with a separator between them. Each new path that is asked for gets the next one.
#![no_main]

use std::cell::RefCell;

use clod_core::crs::Stated;
use clod_core::fetch::FileRange;
use clod_core::query::{Error, Host, Query, Reader};
use clod_formats::foreign::{Boxes, Found, dataset_in, describe, find};

const SEPARATOR: &[u8] = b"\n--FILE\n";

/// A few bytes of LAZ can claim very many points.
const MOST_POINTS: u64 = 100_000;

struct Files<'a> {
    contents: Vec<&'a [u8]>,
    paths: RefCell<Vec<String>>,
}

impl Host for &Files<'_> {
    async fn read(&self, ranges: &[FileRange]) -> Result<Vec<Vec<u8>>, Error> {
        let read = |FileRange { path, bytes }: &FileRange| {
            let mut paths = self.paths.borrow_mut();
            let place = paths.iter().position(|known| known == path).unwrap_or(paths.len());
            let content = self.contents.get(place).ok_or_else(|| Error::Host("missing".into()))?;
            if place == paths.len() {
                paths.push(path.clone());
            }
            let within = |at: u64| at.min(content.len() as u64) as usize;
            Ok(bytes.as_ref().map_or(*content, |bytes| &content[within(bytes.start)..within(bytes.end)]).to_vec())
        };
        ranges.iter().map(read).collect()
    }
}

async fn read(files: &Files<'_>) -> Option<()> {
    let name = if files.contents[0].starts_with(b"LASF") { "fuzz.copc.laz" } else { "fuzz.json" };
    let found = find(&files, name).await.ok()?;
    if let Found::Octree(stored) = &found {
        let nodes = stored.nodes(&files, None).await.ok()?;
        nodes.iter().all(|node| node.points < Some(MOST_POINTS)).then_some(())?;
        for node in nodes.iter().take(4) {
            let records = stored.records(node, &files.read(&[stored.locate(node)]).await.ok()?[0]).ok()?;
            assert_eq!(records.len() % usize::from(stored.description().layout.length), 0);
        }
    }
    let place = |declared: &_, position, _: &mut _| {
        let Stated { crs, units, .. } = Stated::of(declared, position);
        (crs, units)
    };
    let mut description = describe(&files, name, found, &place).await.ok()?;
    (description.manifest.points() < MOST_POINTS).then_some(())?;
    description.sample(&files).await.ok()?;
    let reader = Reader::new(dataset_in(&description.to_json(), Boxes::Certain).ok()?, files);
    reader.sources(&Query::default()).await.ok()?;
    reader.for_each(&Query::default(), drop).await.ok()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (mut contents, mut rest) = (Vec::new(), bytes);
    while let Some(end) = rest.windows(SEPARATOR.len()).position(|window| window == SEPARATOR) {
        contents.push(&rest[..end]);
        rest = &rest[end + SEPARATOR.len()..];
    }
    contents.push(rest);
    pollster::block_on(read(&Files { contents, paths: RefCell::default() }));
});
