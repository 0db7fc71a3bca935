//! The chunks that have been fetched, and the plan for getting those that have not.
//!
//! The loader does no fetching. It is told what is wanted, most important first, and answers with the requests
//! to start and to cancel. That keeps every decision testable without a network.

use std::rc::Rc;

use clod_core::format::{Chunk, PackRange, merge_requests};

use crate::failure::Failure;
use crate::{Map, Set};

/// Browsers open six connections to a host. More requests would queue there, out of reach of a change of plan.
const MOST_IN_FLIGHT: usize = 6;

/// A request bridges this many unwanted bytes, and grows to this length.
const GAP: u64 = 2 << 10;
const LONGEST: u64 = 512 << 10;

/// How often a chunk is fetched before damage counts as the site's and not the network's.
const TRIES: u32 = 3;

/// A chunk that failed is left alone for this many seconds.
const REST_SECONDS: f64 = 10.0;

pub type RequestId = u32;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    /// `fresh` asks to go past the browser's cache.
    Fetch {
        id: RequestId,
        range: PackRange,
        fresh: bool,
    },
    Cancel(RequestId),
}

struct Held {
    bytes: Rc<[u8]>,
    used: u64,
}

#[derive(Default)]
pub struct Loader {
    held: Map<Chunk, Held>,
    held_bytes: usize,
    in_flight: Vec<(RequestId, PackRange, Vec<Chunk>)>,
    damaged: Map<Chunk, u32>,
    /// With the time of the failure.
    failed: Map<Chunk, (Failure, f64)>,
    actions: Vec<Action>,
    last_id: RequestId,
    round: u64,
}

impl Loader {
    /// The bytes of a chunk, if they are here. They count as being in use.
    pub fn get(&mut self, chunk: &Chunk) -> Option<Rc<[u8]>> {
        self.held.get_mut(chunk).map(|held| {
            held.used = self.round;
            held.bytes.clone()
        })
    }

    pub fn put(&mut self, chunk: Chunk, bytes: &[u8]) {
        if self.held.insert(chunk, Held { bytes: bytes.into(), used: self.round }).is_none() {
            self.held_bytes += bytes.len();
        }
    }

    pub fn failure_of(&self, chunk: &Chunk) -> Option<&Failure> {
        self.failed.get(chunk).map(|(failure, _)| failure)
    }

    pub fn fail(&mut self, chunk: Chunk, failure: Failure, now: f64) {
        self.failed.insert(chunk, (failure, now));
    }

    /// Gives chunks that failed a while ago another chance.
    pub fn expire_failures(&mut self, now: f64) {
        self.failed.retain(|_, (_, when)| now - *when < REST_SECONDS);
    }

    /// Plans for the chunks that are `missing`, of which the first `urgent` may be asked for now.
    /// A request for a chunk that lies in one of `openings` takes all of that range.
    pub fn plan(&mut self, missing: &[Chunk], urgent: usize, openings: &[PackRange]) {
        let wanted: Set<_> = missing.iter().collect();
        let stale =
            self.in_flight.extract_if(.., |(_, _, chunks)| !chunks.iter().any(|it| wanted.contains(it)));
        self.actions.extend(stale.map(|(id, ..)| Action::Cancel(id)));
        if self.in_flight.len() == MOST_IN_FLIGHT {
            return;
        }
        let mut taken: Set<_> = self.in_flight.iter().flat_map(|(_, _, chunks)| chunks).collect();
        let open = missing[..urgent].iter().filter(|it| !self.failed.contains_key(it) && taken.insert(it));
        let open: Vec<_> = open.copied().collect();
        for request in merge_requests(&open, GAP, LONGEST).iter().take(MOST_IN_FLIGHT - self.in_flight.len())
        {
            let chunks: Vec<_> = request.chunks.iter().map(|&index| open[index]).collect();
            let PackRange { pack, start, end } = request.range;
            let opening = openings.iter().find(|it| it.pack == pack && it.start <= start && end <= it.end);
            let range = *opening.unwrap_or(&request.range);
            let fresh = chunks.iter().any(|chunk| self.damaged.contains_key(chunk));
            self.last_id += 1;
            self.actions.push(Action::Fetch { id: self.last_id, range, fresh });
            self.in_flight.push((self.last_id, range, chunks));
        }
    }

    /// The oldest actions, with at most that many to fetch among them.
    pub fn take_actions(&mut self, fetches: usize) -> Vec<Action> {
        let mut places =
            self.actions.iter().enumerate().filter(|(_, action)| matches!(action, Action::Fetch { .. }));
        let end = places.nth(fetches).map_or(self.actions.len(), |(place, _)| place);
        self.actions.drain(..end).collect()
    }

    /// Takes the outcome of a request, and returns the range that was asked for unless it was cancelled.
    pub fn receive(
        &mut self,
        id: RequestId,
        outcome: &Result<Vec<u8>, Failure>,
        now: f64,
    ) -> Option<PackRange> {
        let (_, range, chunks) = self.in_flight.remove(self.in_flight.iter().position(|it| it.0 == id)?);
        for chunk in chunks {
            let bytes = match outcome {
                Ok(bytes) => range.cut(bytes, &chunk).unwrap_or_default(),
                Err(failure) => {
                    self.fail(chunk, failure.clone(), now);
                    continue;
                }
            };
            let tries = self.damaged.remove(&chunk).unwrap_or(0) + 1;
            match chunk.verify(bytes) {
                Ok(()) => self.put(chunk, bytes),
                Err(error) if tries == TRIES => self.fail(chunk, error.into(), now),
                Err(_) => _ = self.damaged.insert(chunk, tries),
            }
        }
        Some(range)
    }

    /// Ends a round of use. If there are more than `limit` bytes, drops what has been unused the longest.
    pub fn trim(&mut self, limit: usize) {
        if self.held_bytes > limit {
            let unused = self.held.iter().filter(|(_, held)| held.used < self.round);
            let mut unused: Vec<_> = unused.map(|(chunk, held)| (held.used, *chunk)).collect();
            unused.sort_unstable_by_key(|(used, _)| *used);
            for (_, chunk) in unused {
                if self.held_bytes > limit / 8 * 7 {
                    self.held_bytes -= self.held.remove(&chunk).map_or(0, |held| held.bytes.len());
                }
            }
        }
        self.round += 1;
    }
}

#[cfg(test)]
mod tests {
    use clod_core::format::PackName;

    use super::*;

    const BYTES: [u8; 100] = [7; 100];

    fn chunk(pack: u8, place: u32) -> Chunk {
        Chunk::new(PackName([pack; 16]), place * 100, &BYTES)
    }

    fn fetches(loader: &mut Loader, missing: &[Chunk]) -> Vec<(RequestId, u8, u64, bool)> {
        loader.plan(missing, missing.len(), &[]);
        let fetch = |action| match action {
            Action::Fetch { id, range, fresh } => Some((id, range.pack.0[0], range.end - range.start, fresh)),
            Action::Cancel(_) => None,
        };
        loader.take_actions(usize::MAX).into_iter().filter_map(fetch).collect()
    }

    #[test]
    fn requests_are_merged_ordered_bounded_and_cancelled() {
        let mut loader = Loader::default();
        let missing: Vec<_> = (0..9).rev().map(|pack| chunk(pack, 0)).chain([chunk(8, 1)]).collect();
        let started: Vec<_> = fetches(&mut loader, &missing).iter().map(|it| (it.1, it.2)).collect();
        assert_eq!(started, [(8, 200), (7, 100), (6, 100), (5, 100), (4, 100), (3, 100)]);
        assert_eq!(fetches(&mut loader, &missing), []);

        loader.plan(&missing[2..], missing.len() - 2, &[]);
        let next = Action::Fetch { id: 7, range: chunk(2, 0).range(), fresh: false };
        assert_eq!(loader.take_actions(0), [Action::Cancel(2)]);
        assert_eq!(loader.take_actions(1), [next]);
        assert_eq!(loader.receive(2, &Ok(BYTES.into()), 0.0), None);
    }

    #[test]
    fn a_damaged_chunk_is_fetched_again_and_spares_its_neighbour() {
        let (mut loader, [good, bad]) = (Loader::default(), [chunk(0, 0), chunk(0, 1)]);
        let id = fetches(&mut loader, &[good, bad])[0].0;
        loader.receive(id, &Ok([BYTES, [0; 100]].concat()), 0.0);
        assert!(loader.get(&good).is_some());
        for _ in 1..TRIES {
            let (id, _, _, fresh) = fetches(&mut loader, &[bad])[0];
            assert!(fresh && loader.failure_of(&bad).is_none());
            loader.receive(id, &Ok(vec![0; 100]), 0.0);
        }
        assert_eq!(loader.failure_of(&bad).map(Failure::code), Some("damaged"));
        assert_eq!(fetches(&mut loader, &[bad]), []);
        loader.expire_failures(REST_SECONDS);
        assert_eq!(fetches(&mut loader, &[bad]).len(), 1);
    }

    #[test]
    fn the_longest_unused_go_first_and_those_in_use_never() {
        let mut loader = Loader::default();
        for place in 0..10 {
            loader.put(chunk(0, place), &BYTES);
            loader.get(&chunk(0, 0));
            loader.trim(450);
        }
        let held: Vec<_> = (0..10).filter(|&place| loader.held.contains_key(&chunk(0, place))).collect();
        assert_eq!(held, [0, 7, 8, 9]);
    }
}
