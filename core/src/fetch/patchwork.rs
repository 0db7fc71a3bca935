//! Makes up a range from the pieces of it that are at hand, and one request for the rest.

use std::ops::Range;

/// Pieces of one file, which may overlap.
#[derive(Debug, Default)]
pub struct Patchwork {
    /// The first byte and the bytes of each, in the order of adding.
    pieces: Vec<(u64, Vec<u8>)>,
}

impl Patchwork {
    /// Adds a piece. Where it overlaps earlier ones, it counts.
    pub fn add(&mut self, start: u64, bytes: Vec<u8>) {
        self.pieces.push((start, bytes));
    }

    /// The shortest range with all bytes of `needed` that no piece has.
    pub fn lacking(&self, needed: &[Range<u64>]) -> Option<Range<u64>> {
        let spans = || self.pieces.iter().map(|(start, bytes)| *start..start + bytes.len() as u64);
        let trim = |Range { mut start, mut end }: Range<u64>| {
            while let Some(span) = spans().find(|span| span.contains(&start)) {
                start = span.end;
            }
            while let Some(span) = spans().find(|span| span.start < end && end <= span.end) {
                end = span.start;
            }
            (start < end).then_some(start..end)
        };
        needed.iter().cloned().filter_map(trim).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
    }

    /// The bytes of a range, with zeros where no piece lies.
    pub fn join(mut self, range: &Range<u64>) -> Vec<u8> {
        let length = (range.end - range.start) as usize;
        if let Some((_, all)) = self.pieces.pop_if(|it| (it.0, it.1.len()) == (range.start, length)) {
            return all;
        }
        let mut joined = vec![0; length];
        for (start, bytes) in &self.pieces {
            let shared = range.start.max(*start)..range.end.min(start + bytes.len() as u64);
            let from = |origin: u64| (shared.start - origin) as usize..(shared.end - origin) as usize;
            if !shared.is_empty() {
                joined[from(range.start)].copy_from_slice(&bytes[from(*start)]);
            }
        }
        joined
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn patchwork(spans: &[Range<u8>]) -> Patchwork {
        let mut patchwork = Patchwork::default();
        spans.iter().for_each(|span| patchwork.add(span.start.into(), span.clone().collect()));
        patchwork
    }

    #[test]
    fn only_needed_bytes_are_lacking() {
        let held = patchwork(&[20..30, 10..22, 32..40, 60..70]);
        assert_eq!(held.lacking(&[12..30, 32..40]), None);
        assert_eq!(held.lacking(&[12..31, 31..40]), Some(30..32));
        assert_eq!(held.lacking(&[5..15, 35..65]), Some(5..60));
        assert_eq!(Patchwork::default().lacking(&[5..15, 35..65]), Some(5..65));
    }

    #[test]
    fn pieces_are_cut_to_the_range_and_the_last_counts() {
        let mut held = patchwork(&[0..2, 3..6, 7..20, 30..40]);
        held.add(8, vec![99]);
        assert_eq!(held.join(&(4..10)), [4, 5, 0, 7, 99, 9]);
        assert_eq!(patchwork(&[0..2, 4..7]).join(&(4..7)), [4, 5, 6]);
    }
}
