//! A source that is another one with its records changed: turned, reprojected or on another grid.

use anyhow::Result;
use clod_formats::read::{Description, Envelope, Sink, Source};

/// `convert` is given each batch of the source, and passes it on in the layout of the new `description`.
pub(super) fn converted(
    source: Box<dyn Source>,
    description: Description,
    convert: impl Fn(&mut [u8], &mut Sink) -> Result<()> + Send + Sync + 'static,
) -> Box<dyn Source> {
    Box::new(Converted { source, description, convert })
}

struct Converted<F> {
    source: Box<dyn Source>,
    description: Description,
    convert: F,
}

impl<F: Fn(&mut [u8], &mut Sink) -> Result<()> + Send + Sync> Source for Converted<F> {
    fn description(&self) -> &Description {
        &self.description
    }

    fn parts(&self) -> usize {
        self.source.parts()
    }

    fn read(&self, part: usize, sink: &mut Sink) -> Result<()> {
        self.source.read(part, &mut |batch| (self.convert)(batch, sink))
    }

    fn envelope(&self) -> Result<Envelope<'_>> {
        self.source.envelope()
    }
}
