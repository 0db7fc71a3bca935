//! A range of an input as a buffered stream, for decoders that want `Read` and `Seek`.

use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::Range;

use super::blob::Blob;

/// Bytes in one read of the input: few enough to stay in cache, enough to be worth a request.
const PIECE: u64 = 1 << 20;

/// The input could not be read, which says nothing about its contents.
#[derive(Debug, thiserror::Error)]
#[error("{0:#}")]
pub(super) struct Unreadable(anyhow::Error);

impl Unreadable {
    /// The failed read that a decoder's error goes back to, if any.
    pub fn behind(error: &anyhow::Error) -> Option<&anyhow::Error> {
        let mut failures = error.chain().filter_map(|cause| cause.downcast_ref::<io::Error>()?.get_ref());
        failures.find_map(|failure| Some(&failure.downcast_ref::<Self>()?.0))
    }
}

/// Reads a range of an input. Positions count from the start of the file.
#[derive(Clone)]
pub struct Stream<'a> {
    input: &'a Blob,
    end: u64,
    buffer: Vec<u8>,
    /// The position of the buffer's first byte.
    buffer_at: u64,
    used: usize,
}

impl<'a> Stream<'a> {
    /// A stream at the start of the range.
    pub fn new(input: &'a Blob, range: Range<u64>) -> Self {
        Self { input, end: range.end.min(input.size), buffer: Vec::new(), buffer_at: range.start, used: 0 }
    }

    /// Where the next byte lies in the file.
    pub fn position(&self) -> u64 {
        self.buffer_at + self.used as u64
    }

    /// The next bytes: at least `count` of them, unless the range ends first.
    pub fn peek(&mut self, count: usize) -> io::Result<&[u8]> {
        if self.buffer.len() - self.used < count {
            self.refill(count)?;
        }
        Ok(&self.buffer[self.used..])
    }

    #[cold]
    fn refill(&mut self, count: usize) -> io::Result<()> {
        self.buffer_at = self.position();
        self.buffer.drain(..std::mem::take(&mut self.used));
        let kept = self.buffer.len();
        let from = self.buffer_at + kept as u64;
        let more = self.end.saturating_sub(from).min(PIECE.max(count as u64)) as usize;
        if more > 0 {
            self.buffer.resize(kept + more, 0);
            if let Err(error) = self.input.bytes.read_at(from, &mut self.buffer[kept..]) {
                self.buffer.truncate(kept);
                return Err(io::Error::other(Unreadable(error)));
            }
        }
        Ok(())
    }

    #[cold]
    fn read_across(&mut self, mut out: &mut [u8]) -> io::Result<()> {
        while !out.is_empty() {
            match self.read(out)? {
                0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                count => out = &mut out[count..],
            }
        }
        Ok(())
    }
}

impl Read for Stream<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.peek(1)?.read(out)?;
        self.used += count;
        Ok(count)
    }

    // The arithmetic decoder of LAZ calls this for every byte.
    #[inline(always)]
    fn read_exact(&mut self, out: &mut [u8]) -> io::Result<()> {
        let Some(bytes) = self.buffer.get(self.used..self.used + out.len()) else {
            return self.read_across(out);
        };
        out.copy_from_slice(bytes);
        self.used += out.len();
        Ok(())
    }
}

impl BufRead for Stream<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.peek(1)
    }

    fn consume(&mut self, count: usize) {
        self.used += count;
    }
}

impl Seek for Stream<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(step) => self.end.checked_add_signed(step),
            SeekFrom::Current(step) => self.position().checked_add_signed(step),
        };
        let position = position.ok_or(io::ErrorKind::InvalidInput)?;
        match position.checked_sub(self.buffer_at) {
            Some(used) if used <= self.buffer.len() as u64 => self.used = used as usize,
            // A search from the end, as for the directory of a zip, must not cost a piece for each small step.
            None if self.buffer_at - position < PIECE / 2 && position < self.end => {
                *self = Self::new(self.input, position.saturating_sub(PIECE / 2)..self.end);
                self.refill(1)?;
                self.used = (position - self.buffer_at) as usize;
            }
            _ => *self = Self::new(self.input, position..self.end),
        }
        Ok(position)
    }
}
