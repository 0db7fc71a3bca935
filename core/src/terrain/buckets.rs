//! A counting sort.

/// The items in the order of their buckets; and where each bucket starts among them, and where the last ends.
pub(super) fn sort<T: Copy>(
    items: &[T],
    buckets: usize,
    bucket_of: impl Fn(&T) -> usize,
) -> (Vec<T>, Vec<usize>) {
    let mut starts = vec![0; buckets + 1];
    items.iter().for_each(|item| starts[bucket_of(item)] += 1);
    (1..starts.len()).for_each(|bucket| starts[bucket] += starts[bucket - 1]);
    let mut sorted = items.to_vec();
    for item in items {
        let start = &mut starts[bucket_of(item)];
        *start -= 1;
        sorted[*start] = *item;
    }
    (sorted, starts)
}
