//! What was read lately, up to a fixed weight. The oldest goes first: a scan reads each thing once, and a
//! search comes back soon or never, so tracking use would gain nothing.

use std::collections::{BTreeMap, VecDeque};

#[derive(Debug)]
pub(super) struct Cache<K, V> {
    entries: BTreeMap<K, V>,
    by_age: VecDeque<(K, usize)>,
    weight: usize,
    capacity: usize,
}

impl<K: Ord + Copy, V> Cache<K, V> {
    pub fn new(capacity: usize) -> Self {
        Self { entries: BTreeMap::new(), by_age: VecDeque::new(), weight: 0, capacity }
    }

    pub fn get(&self, key: &K) -> Option<&V> {
        self.entries.get(key)
    }

    /// The entries with keys up to `key`, from the highest down.
    pub fn down_from(&self, key: K) -> impl Iterator<Item = (&K, &V)> {
        self.entries.range(..=key).rev()
    }

    pub fn insert(&mut self, key: K, value: V, weight: usize) {
        self.entries.insert(key, value);
        self.by_age.push_back((key, weight));
        self.weight += weight;
        while self.weight > self.capacity
            && let Some((oldest, weight)) = self.by_age.pop_front()
        {
            self.entries.remove(&oldest);
            self.weight -= weight;
        }
    }
}
