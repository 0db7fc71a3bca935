//! Keeps what was used last, while there is room.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;

struct Entry<T> {
    value: Arc<T>,
    bytes: usize,
    last_use: u64,
}

pub(super) struct Cache<Id, T> {
    entries: HashMap<Id, Entry<T>>,
    clock: u64,
    bytes: usize,
    most_bytes: usize,
}

impl<Id: Clone + Eq + Hash, T> Cache<Id, T> {
    pub fn new(most_bytes: usize) -> Self {
        Self { entries: HashMap::new(), clock: 0, bytes: 0, most_bytes }
    }

    pub fn get(&mut self, id: &Id) -> Option<Arc<T>> {
        let entry = self.entries.get_mut(id)?;
        self.clock += 1;
        entry.last_use = self.clock;
        Some(entry.value.clone())
    }

    pub fn insert(&mut self, id: Id, value: Arc<T>, bytes: usize) {
        let twin = self.entries.insert(id, Entry { value, bytes, last_use: self.clock });
        self.bytes = self.bytes + bytes - twin.map_or(0, |twin| twin.bytes);
        while self.bytes > self.most_bytes
            && let Some(oldest) = self.entries.iter().min_by_key(|it| it.1.last_use).map(|it| it.0.clone())
        {
            self.bytes -= self.entries.remove(&oldest).map_or(0, |entry| entry.bytes);
        }
    }
}
