//! The parts that have been fetched, and the plan for getting those that have not.
//!
//! The loader does no fetching. It is told what is wanted, most important first, and answers with the requests
//! to start and to cancel. That keeps every decision testable without a network.

use std::ops::Range;
use std::rc::Rc;

use clod_core::dataset::Dataset;
use clod_core::fetch::{ByteRange, Part, Request, merge_requests};

use crate::failure::Failure;
use crate::{Map, Set};

/// Browsers open six connections to a host. More requests would queue there, out of reach of a change of plan.
const CONNECTIONS: usize = 6;

/// HTTP/2 and 3 take more, up to as many bytes as six long requests. That fills 200 Mbit/s at a round trip of 100 ms.
const STREAMS: usize = 32;
const STREAM_BYTES: u64 = CONNECTIONS as u64 * LONGEST;

/// This many long requests fill the line. Short ones mostly wait for their round trip, which on the other connections
/// costs nothing, and at the end would leave the line idle.
const ENOUGH_LONG: usize = 4;
const SHORT: u64 = 64 << 10;

/// A request bridges this many unwanted bytes, and grows to this length.
const GAP: u64 = 2 << 10;
const LONGEST: u64 = 512 << 10;

/// How often a part is fetched before damage counts as the dataset's and not the network's.
const TRIES: u32 = 3;

/// A part that failed is not asked for again for this many seconds.
const RETRY_SECONDS: f64 = 10.0;

pub type RequestId = u32;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    /// `fresh` asks to go past the browser's cache.
    Fetch {
        id: RequestId,
        range: ByteRange,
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
    /// Whether the host takes many requests on one connection.
    pub is_multiplexed: bool,
    held: Map<Part, Held>,
    held_bytes: usize,
    in_flight: Vec<(RequestId, ByteRange, Vec<Part>)>,
    damaged: Map<Part, u32>,
    /// With the time of the failure.
    failed: Map<Part, (Failure, f64)>,
    actions: Vec<Action>,
    last_id: RequestId,
    round: u64,
}

impl Loader {
    /// The bytes of a part, if they are here. They count as being in use.
    pub fn get(&mut self, part: &Part) -> Option<Rc<[u8]>> {
        if part.is_empty() {
            return Some(Rc::default());
        }
        self.held.get_mut(part).map(|held| {
            held.used = self.round;
            held.bytes.clone()
        })
    }

    pub fn put(&mut self, part: Part, bytes: &[u8]) {
        if self.held.insert(part, Held { bytes: bytes.into(), used: self.round }).is_none() {
            self.held_bytes += bytes.len();
        }
    }

    pub fn failure_of(&self, part: &Part) -> Option<&Failure> {
        self.failed.get(part).map(|(failure, _)| failure)
    }

    pub fn fail(&mut self, part: Part, failure: Failure, now: f64) {
        self.failed.insert(part, (failure, now));
    }

    /// Gives parts that failed a while ago another chance.
    pub fn expire_failures(&mut self, now: f64) {
        self.failed.retain(|_, (_, when)| now - *when < RETRY_SECONDS);
    }

    /// Plans for the parts that are `missing`, of which the first `urgent` may be asked for now.
    /// A request for a part that lies in one of `openings` takes all of that range.
    pub fn plan(&mut self, missing: &[Part], urgent: usize, openings: &[ByteRange]) {
        let wanted: Set<_> = missing.iter().collect();
        let stale =
            self.in_flight.extract_if(.., |(_, _, parts)| !parts.iter().any(|it| wanted.contains(it)));
        self.actions.extend(stale.map(|(id, ..)| Action::Cancel(id)));
        if !self.has_room() {
            return;
        }
        let mut taken: Set<_> = self.in_flight.iter().flat_map(|(_, _, parts)| parts).collect();
        let open = missing[..urgent].iter().filter(|it| !self.failed.contains_key(it) && taken.insert(it));
        let open: Vec<_> = open.copied().collect();
        let mut requests = merge_requests(&open, GAP, LONGEST);
        while !requests.is_empty() && self.has_room() {
            let request = requests.remove(self.next_among(&requests));
            let parts: Vec<_> = request.parts.iter().map(|&index| open[index]).collect();
            let range = *openings.iter().find(|it| it.covers(&request.range)).unwrap_or(&request.range);
            let fresh = parts.iter().any(|part| self.damaged.contains_key(part));
            self.last_id += 1;
            self.actions.push(Action::Fetch { id: self.last_id, range, fresh });
            self.in_flight.push((self.last_id, range, parts));
        }
    }

    fn has_room(&self) -> bool {
        let lengths = self.in_flight.iter().map(|(_, range, _)| range.end - range.start);
        self.in_flight.len() < CONNECTIONS
            || self.is_multiplexed
                && self.in_flight.len() < STREAMS
                && lengths.fold(0, u64::saturating_add) < STREAM_BYTES
    }

    fn next_among(&self, requests: &[Request]) -> usize {
        let is_short = |range: &ByteRange| range.end - range.start <= SHORT;
        let long = self.in_flight.iter().filter(|(_, range, _)| !is_short(range)).count();
        if self.is_multiplexed || long < ENOUGH_LONG {
            return 0;
        }
        requests.iter().position(|request| is_short(&request.range)).unwrap_or(0)
    }

    /// The bytes of a request without the gaps that it bridges.
    pub fn needed_by(&self, id: RequestId) -> Vec<Range<u64>> {
        let Some((_, range, parts)) = self.in_flight.iter().find(|it| it.0 == id) else { return Vec::new() };
        let mut needed: Vec<_> = parts.iter().map(Part::range).map(|it| it.start..it.end).collect();
        // An opening brings parts that are not known yet.
        if needed.first().map(|it| it.start) != Some(range.start)
            || needed.last().map(|it| it.end) != Some(range.end)
        {
            needed.push(range.start..range.end);
        }
        needed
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
        dataset: &dyn Dataset,
        id: RequestId,
        outcome: &Result<Vec<u8>, Failure>,
        now: f64,
    ) -> Option<ByteRange> {
        let (_, range, parts) = self.in_flight.remove(self.in_flight.iter().position(|it| it.0 == id)?);
        for part in parts {
            let bytes = match outcome {
                Ok(bytes) => range.cut(bytes, &part).unwrap_or_default(),
                Err(failure) => {
                    self.fail(part, failure.clone(), now);
                    continue;
                }
            };
            let tries = self.damaged.remove(&part).unwrap_or(0) + 1;
            match dataset.verify(&part, bytes) {
                Ok(()) => self.put(part, bytes),
                Err(error) if tries == TRIES => self.fail(part, error.into(), now),
                Err(_) => _ = self.damaged.insert(part, tries),
            }
        }
        Some(range)
    }

    /// Ends a round of use. If there are more than `limit` bytes, drops what has been unused the longest.
    pub fn trim(&mut self, limit: usize) {
        if self.held_bytes > limit {
            let unused = self.held.iter().filter(|(_, held)| held.used < self.round);
            let mut unused: Vec<_> = unused.map(|(part, held)| (held.used, *part)).collect();
            unused.sort_unstable_by_key(|(used, _)| *used);
            for (_, part) in unused {
                if self.held_bytes > limit / 8 * 7 {
                    self.held_bytes -= self.held.remove(&part).map_or(0, |held| held.bytes.len());
                }
            }
        }
        self.round += 1;
    }
}

#[cfg(test)]
mod tests {
    use clod_core::format::{Chunk, PackName};

    use super::*;
    use crate::in_memory::Files;

    const BYTES: [u8; 100] = [7; 100];

    fn part(pack: u8, place: u32) -> Part {
        Chunk::new(PackName([pack; 16]), place * 100, &BYTES).into()
    }

    fn fetches(loader: &mut Loader, missing: &[Part]) -> Vec<(RequestId, u8, u64, bool)> {
        loader.plan(missing, missing.len(), &[]);
        let fetch = |action| match action {
            Action::Fetch { id, range, fresh } => Some((id, range.file.0[0], range.end - range.start, fresh)),
            Action::Cancel(_) => None,
        };
        loader.take_actions(usize::MAX).into_iter().filter_map(fetch).collect()
    }

    #[test]
    fn requests_are_merged_ordered_bounded_and_cancelled() {
        let mut loader = Loader::default();
        let missing: Vec<_> = (0..9).rev().map(|pack| part(pack, 0)).chain([part(8, 1)]).collect();
        let started: Vec<_> = fetches(&mut loader, &missing).iter().map(|it| (it.1, it.2)).collect();
        assert_eq!(started, [(8, 200), (7, 100), (6, 100), (5, 100), (4, 100), (3, 100)]);
        assert_eq!(fetches(&mut loader, &missing), []);

        loader.plan(&missing[2..], missing.len() - 2, &[]);
        let next = Action::Fetch { id: 7, range: part(2, 0).range(), fresh: false };
        assert_eq!(loader.take_actions(0), [Action::Cancel(2)]);
        assert_eq!(loader.take_actions(1), [next]);
        assert_eq!(loader.receive(&*Files::new().dataset, 2, &Ok(BYTES.into()), 0.0), None);
    }

    #[test]
    fn a_multiplexed_host_gets_more_requests_but_no_more_bytes() {
        let started = |length: u64| {
            let missing: Vec<_> = (0..99).map(|at| Part::new(1.into(), at << 20, length as u32)).collect();
            fetches(&mut Loader { is_multiplexed: true, ..Loader::default() }, &missing).len()
        };
        assert_eq!([100, LONGEST / 2, LONGEST].map(started), [STREAMS, 2 * CONNECTIONS, CONNECTIONS]);
    }

    #[test]
    fn short_requests_take_the_connections_that_long_ones_can_spare() {
        let part = |(pack, length)| Part::new(clod_core::fetch::FileId([pack; 16]), 0, length);
        let missing: Vec<_> = (0..).zip([200_000; 8].into_iter().chain([900])).map(part).collect();
        let packs: Vec<_> = fetches(&mut Loader::default(), &missing).iter().map(|it| it.1).collect();
        assert_eq!(packs, [0, 1, 2, 3, 8, 4]);
    }

    #[test]
    fn a_request_needs_all_of_an_opening_and_none_of_a_gap() {
        let (mut loader, opening) = (Loader::default(), ByteRange { start: 0, ..part(1, 5).range() });
        loader.plan(&[part(0, 3), part(0, 1), part(1, 5)], 3, &[opening]);
        assert_eq!(loader.needed_by(1), [100..200, 300..400]);
        assert!(loader.needed_by(2).contains(&(0..600)));
    }

    #[test]
    fn a_damaged_part_is_fetched_again_and_spares_its_neighbour() {
        let (mut loader, [good, bad]) = (Loader::default(), [part(0, 0), part(0, 1)]);
        let id = fetches(&mut loader, &[good, bad])[0].0;
        loader.receive(&*Files::new().dataset, id, &Ok([BYTES, [0; 100]].concat()), 0.0);
        assert!(loader.get(&good).is_some());
        for _ in 1..TRIES {
            let (id, _, _, fresh) = fetches(&mut loader, &[bad])[0];
            assert!(fresh && loader.failure_of(&bad).is_none());
            loader.receive(&*Files::new().dataset, id, &Ok(vec![0; 100]), 0.0);
        }
        assert_eq!(loader.failure_of(&bad).map(Failure::code), Some("damaged"));
        assert_eq!(fetches(&mut loader, &[bad]), []);
        loader.expire_failures(RETRY_SECONDS);
        assert_eq!(fetches(&mut loader, &[bad]).len(), 1);
    }

    #[test]
    fn the_longest_unused_go_first_and_those_in_use_never() {
        let mut loader = Loader::default();
        for place in 0..10 {
            loader.put(part(0, place), &BYTES);
            loader.get(&part(0, 0));
            loader.trim(450);
        }
        let held: Vec<_> = (0..10).filter(|&place| loader.held.contains_key(&part(0, place))).collect();
        assert_eq!(held, [0, 7, 8, 9]);
    }
}
