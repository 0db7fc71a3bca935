//! Counts the points of a query: exactly, reading only the slices that an edge cuts, or roughly, reading none.

use super::piece::Piece;
use super::scan::POINTS_PER_LOAD;
use super::{Block, Error, Host, Query, Reader, Walk};
use crate::lod::Lod;
use crate::parallel;
use crate::region::{Extent, Filter, Region, Relation};

/// An estimate tries this many spots of a slice's box.
const PROBES: u32 = 64;

/// Steps that spread the spots evenly over x, y and cLoD: the powers of 1/φ for the φ with φ⁴ = φ + 1.
const PROBE_STEPS: [f64; 3] = [0.819_172_513_4, 0.671_043_606_7, 0.549_700_477_9];

/// The walk that both counts share: it adds up whole subtrees and slices, and stops at those that are cut.
struct Tally<'a, H> {
    reader: &'a Reader<H>,
    filter: &'a Filter,
    walk: Walk,
    whole: u64,
}

impl<'a, H: Host> Tally<'a, H> {
    fn new(reader: &'a Reader<H>, query: &'a Query) -> Result<Self, Error> {
        let walk = Walk::new(&reader.manifest, &query.layers(&reader.manifest)?);
        Ok(Self { reader, filter: &query.filter, walk, whole: 0 })
    }

    /// Some more cut slices; none at the end.
    async fn next_cut(&mut self) -> Result<Vec<Piece>, Error> {
        let Self { reader, filter, walk, whole } = self;
        let (mut cut, mut points) = (Vec::new(), 0);
        while points < 16 * POINTS_PER_LOAD {
            let is_cut = |block: &Block| {
                let relation = filter.relate(&block.extent(&reader.manifest));
                *whole += if relation == Relation::Inside { block.summary.points } else { 0 };
                relation == Relation::Cut
            };
            let Some(block) = walk.next(reader, is_cut).await? else { break };
            for piece in Piece::all_in(&block, filter, &reader.manifest) {
                if piece.is_whole() {
                    *whole += piece.points();
                } else {
                    points += piece.points();
                    cut.push(piece);
                }
            }
        }
        Ok(cut)
    }
}

impl<H: Host> Reader<H> {
    /// The number of points that a query selects.
    pub async fn count(&self, query: &Query) -> Result<u64, Error> {
        if query.filter.is_everything() {
            return self.estimate(query).await;
        }
        if let Some(found) = self.rank(query).await? {
            return Ok(found.points);
        }
        let (mut tally, mut counted) = (Tally::new(self, query)?, 0);
        let (bare, decoder) = (query.clone().with_columns([]), &self.decoder);
        loop {
            let cut = tally.next_cut().await?;
            if cut.is_empty() {
                return Ok(tally.whole + counted);
            }
            let fetched = self.fetch_pieces(cut, &bare, self.host.gap()).await?;
            let counts =
                parallel::map(fetched, |it| decoder.decode(it).map(|batch| batch.points.len() as u64));
            counted += counts.into_iter().sum::<Result<u64, Error>>()?;
        }
    }

    /// About how many points a query selects, from the index alone.
    ///
    /// It takes points to lie evenly over x, y and cLoD in each slice, and to pass conditions on anything else.
    pub async fn estimate(&self, query: &Query) -> Result<u64, Error> {
        let (mut tally, mut guessed) = (Tally::new(self, query)?, 0.0);
        loop {
            let cut = tally.next_cut().await?;
            if cut.is_empty() {
                let limits = query.max_points.into_iter().chain(query.near.map(|(_, count)| count));
                return Ok(limits.fold(tally.whole + f64::round(guessed) as u64, u64::min));
            }
            for piece in cut {
                guessed += piece.points() as f64 * share_within(&query.filter, &piece.extent(&self.manifest));
            }
        }
    }
}

fn share_within(filter: &Filter, extent: &Extent) -> f64 {
    let passes = |probe: &u32| {
        let shares = PROBE_STEPS.map(|step| (0.5 + step * f64::from(*probe)).fract());
        let mut spot = *extent;
        for (axis, share) in shares[..2].iter().enumerate() {
            spot.bounds.min[axis] += share * extent.bounds.size()[axis];
            spot.bounds.max[axis] = spot.bounds.min[axis];
        }
        let [Lod(lowest), Lod(highest)] = extent.lods;
        spot.lods = [Lod(lowest + (shares[2] * (highest - lowest) as f64) as u64); 2];
        filter.relate(&spot) != Relation::Outside
    };
    (0..PROBES).filter(passes).count() as f64 / f64::from(PROBES)
}
