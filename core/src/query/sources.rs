//! Reads the table of the files that a site was built from.

use std::ops::Range;

use super::{Block, Error, Host, Query, Reader, Walk};
use crate::dataset::Sources;
use crate::fetch::{ByteRange, Part};
use crate::format::{Chunk, SourceDirectory, SourceEntry, SourcePage};
use crate::region::{Extent, Region, Relation};

const PAGES_AT_ONCE: usize = 64;

/// The pages and headers of a few sources lie this close before the directory, and would cost two more trips.
const READ_WITH_DIRECTORY: u64 = 16 << 10;

/// One input file of a site.
#[derive(Clone, Debug)]
pub struct LayerSource {
    /// The index of its layer in the manifest.
    pub layer: usize,
    /// What the site knows of it.
    pub entry: SourceEntry,
}

impl<H: Host> Reader<H> {
    /// The sources that may have points in a query's region. If none may, one of the others, so that an empty
    /// answer still has a shape.
    pub async fn sources(&self, query: &Query) -> Result<Vec<LayerSource>, Error> {
        let (mut found, mut other) = (Vec::new(), None);
        for index in query.layers(&self.manifest)? {
            let layer = &self.manifest.layers[index];
            let mut consider = |entry: SourceEntry| {
                let extent = Extent::within(entry.bounds, layer, self.manifest.units);
                let may_meet = entry.points > 0 && query.filter.relate(&extent) != Relation::Outside;
                if may_meet || query.filter.is_everything() {
                    found.push(LayerSource { layer: index, entry });
                } else {
                    other.get_or_insert(LayerSource { layer: index, entry });
                }
            };
            if let Sources::Catalogued(_, level) = self.dataset().sources(layer) {
                let mut walk = Walk::new(self.dataset(), &[index]);
                let is_wanted = |block: &Block| {
                    block.summary.cell.level <= level
                        && query.filter.relate(&block.extent(&self.manifest)) != Relation::Outside
                };
                while walk.next(self, is_wanted).await?.is_some() {}
            }
            match self.dataset().sources(layer) {
                Sources::Listed(entries) | Sources::Catalogued(entries, _) => {
                    entries.into_iter().for_each(consider)
                }
                Sources::Table(directory) => self.read_table(directory, &mut consider).await?,
            }
        }
        Ok(if found.is_empty() { other.into_iter().collect() } else { found })
    }

    async fn read_table(&self, directory: Chunk, visit: &mut impl FnMut(SourceEntry)) -> Result<(), Error> {
        let part = Part::from(directory);
        if self.cached(&part).is_none() {
            let start = part.offset.saturating_sub(READ_WITH_DIRECTORY);
            self.fetch_ranges(&[ByteRange { start, ..part.range() }]).await?;
        }
        let bytes = self.parts(&[part], 0).await?;
        for pages in SourceDirectory::decode(&directory, &bytes[0])?.pages().chunks(PAGES_AT_ONCE) {
            let parts: Vec<Part> = pages.iter().copied().map(Part::from).collect();
            for (page, bytes) in pages.iter().zip(self.parts(&parts, self.host.gap()).await?) {
                SourcePage::decode(page, &bytes)?.0.into_iter().for_each(&mut *visit);
            }
        }
        Ok(())
    }

    /// Checked bytes of a source's head or tail, which is `chunks` end to end. Fewer, if it ends sooner.
    pub async fn envelope_bytes(&self, chunks: &[Chunk], range: Range<u64>) -> Result<Vec<u8>, Error> {
        let (mut found, mut start) = (Vec::new(), 0);
        for chunk in chunks {
            let end = start + u64::from(chunk.length);
            if start < range.end && range.start < end {
                let bytes = &self.parts(&[Part::from(*chunk)], 0).await?[0];
                chunk.verify(bytes)?;
                found.extend(
                    &bytes[range.start.saturating_sub(start) as usize..(range.end.min(end) - start) as usize],
                );
            }
            start = end;
        }
        Ok(found)
    }
}
