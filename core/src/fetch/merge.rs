//! Reads neighbouring parts in one request.

use std::ops::{Deref, Range};
use std::sync::Arc;

use super::part::{ByteRange, Part};

/// One range that covers several parts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Request {
    /// What to read.
    pub range: ByteRange,
    /// The indices of the parts that it brings.
    pub parts: Vec<usize>,
}

/// Covers `parts` with few requests, in the order of each request's first part in the list.
///
/// A request bridges gaps of up to `gap` unwanted bytes, and stops growing at `longest` bytes.
pub fn merge_requests(parts: &[Part], gap: u64, longest: u64) -> Vec<Request> {
    let mut order: Vec<usize> = (0..parts.len()).collect();
    order.sort_unstable_by_key(|&index| (parts[index].file, parts[index].offset));
    let mut requests: Vec<Request> = Vec::new();
    for index in order {
        let next = parts[index].range();
        match requests.last_mut() {
            Some(Request { range, parts })
                if range.file == next.file
                    && next.start <= range.end.saturating_add(gap)
                    && next.end - range.start <= longest =>
            {
                range.end = range.end.max(next.end);
                parts.push(index);
            }
            _ => requests.push(Request { range: next, parts: vec![index] }),
        }
    }
    requests.sort_by_cached_key(|request| request.parts.iter().min().copied());
    requests
}

/// The unchecked bytes of each part: none, for a part that did not arrive in full.
///
/// `read` is given the [merged](merge_requests) ranges, and answers with their bytes in the same order.
pub async fn read_parts<E>(
    parts: &[Part],
    gap: u64,
    longest: u64,
    read: impl AsyncFnOnce(&[ByteRange]) -> Result<Vec<Arc<Vec<u8>>>, E>,
) -> Result<Vec<Bytes>, E> {
    let requests = merge_requests(parts, gap, longest);
    let ranges: Vec<ByteRange> = requests.iter().map(|request| request.range).collect();
    let mut found = vec![Bytes::default(); parts.len()];
    for (request, answer) in requests.iter().zip(read(&ranges).await?) {
        for &index in &request.parts {
            found[index] = Bytes::within(request.range, &answer, &parts[index]).unwrap_or_default();
        }
    }
    Ok(found)
}

/// The bytes of a part, within those of the request that brought them.
#[derive(Clone, Debug, Default)]
pub struct Bytes(Arc<Vec<u8>>, Range<usize>);

impl Bytes {
    pub(crate) fn within(range: ByteRange, answer: &Arc<Vec<u8>>, part: &Part) -> Option<Self> {
        range.span_of(part, answer.len()).map(|span| Self(answer.clone(), span))
    }
}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0[self.1.clone()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbours_merge_and_the_most_important_request_comes_first() {
        let parts = [(2, 0, 10), (1, 500, 10), (1, 14, 10), (1, 0, 10), (2, 10, 95)];
        let parts = parts.map(|(file, offset, length)| Part::new(file.into(), offset, length));
        let requests = merge_requests(&parts, 4, 100);
        let found: Vec<_> = requests.iter().map(|it| (it.range.start, it.range.end, &it.parts[..])).collect();
        assert_eq!(found, [(0, 10, &[0][..]), (500, 510, &[1]), (0, 24, &[3, 2]), (10, 105, &[4])]);
    }

    #[test]
    fn a_whole_file_is_not_cut_from_its_first_bytes() {
        let (whole, start) = (Part::whole(1.into()), Part::new(1.into(), 0, 2));
        assert_eq!(start.range().cut(b"ab", &whole), None);
        assert_eq!(whole.range().cut(b"abc", &whole), Some(&b"abc"[..]));
        assert_eq!(whole.range().cut(b"abc", &start), Some(&b"ab"[..]));
        assert_eq!(whole.range().cut(b"a", &start), None);
    }
}
