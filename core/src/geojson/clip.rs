//! Cuts shapes to a rectangle, one side at a time.
//!
//! Sutherland and Hodgman's method would join the pieces of a concave polygon by edges of no width, which
//! neither a volume nor a GIS accepts. Here each piece becomes a polygon of its own.

use glam::{DVec2, DVec3};

use super::{Geometry, Path, closed};

impl Geometry {
    /// What lies within a rectangle.
    pub(super) fn within(mut self, min: DVec2, max: DVec2) -> Self {
        for axis in 0..2 {
            for side in
                [Side { axis, at: min[axis], inward: 1.0 }, Side { axis, at: max[axis], inward: -1.0 }]
            {
                self.points.retain(|&point| side.depth(point) >= 0.0);
                self.lines = self.lines.into_iter().flat_map(|line| side.line(line)).collect();
                self.polygons = self.polygons.into_iter().flat_map(|rings| side.polygon(rings)).collect();
            }
        }
        self
    }
}

#[derive(Clone, Copy)]
struct Side {
    axis: usize,
    at: f64,
    inward: f64,
}

impl Side {
    fn depth(self, position: DVec3) -> f64 {
        (position[self.axis] - self.at) * self.inward
    }

    fn holds(self, path: &[DVec3]) -> bool {
        path.iter().all(|&position| self.depth(position) >= 0.0)
    }

    fn crossing(self, inside: DVec3, outside: DVec3) -> DVec3 {
        let share = self.depth(outside) / (self.depth(outside) - self.depth(inside));
        let mut crossing = outside + (inside - outside) * share;
        crossing[self.axis] = self.at;
        crossing
    }

    fn line(self, line: Path) -> Vec<Path> {
        if self.holds(&line) { vec![line] } else { self.runs(&line) }
    }

    /// The stretches of a path that lie inside.
    fn runs(self, path: &[DVec3]) -> Vec<Path> {
        let (mut runs, mut run) = (Vec::new(), Path::new());
        for (index, &to) in path.iter().enumerate() {
            let from = path[index.saturating_sub(1)];
            match [from, to].map(|end| self.depth(end) > 0.0) {
                [true, true] => run.push(to),
                [false, true] => run.extend([self.crossing(to, from), to]),
                [true, false] => {
                    run.push(self.crossing(from, to));
                    runs.push(std::mem::take(&mut run));
                }
                [false, false] => {}
            }
        }
        runs.extend(Some(run).filter(|run| !run.is_empty()));
        runs
    }

    fn polygon(self, rings: Vec<Path>) -> Vec<Vec<Path>> {
        if rings.iter().all(|ring| self.holds(ring)) {
            return vec![rings];
        }
        let (mut outers, mut holes, mut runs) = (Vec::new(), Vec::new(), Vec::new());
        for (index, mut ring) in rings.into_iter().enumerate() {
            match ring.iter().position(|&position| self.depth(position) <= 0.0) {
                Some(outside) => {
                    ring.rotate_left(outside);
                    runs.extend(self.runs(&closed(&ring)));
                }
                None if index == 0 => outers.push(ring),
                None => holes.push(ring),
            }
        }
        outers.extend(self.join(runs));
        let mut polygons: Vec<Vec<Path>> = outers.into_iter().map(|ring| vec![ring]).collect();
        let last = polygons.len().saturating_sub(1);
        for hole in holes.into_iter().filter(|hole| !hole.is_empty()) {
            let owner =
                polygons[..last].iter().position(|rings| encloses(&rings[0], hole[0])).unwrap_or(last);
            polygons.get_mut(owner).into_iter().for_each(|rings| rings.push(hole.clone()));
        }
        polygons
    }

    /// Closes runs into rings. Along the side, a polygon lies between the first crossing and the second, the
    /// third and the fourth, and so on.
    fn join(self, runs: Vec<Path>) -> Vec<Path> {
        // Run `n` has the ends `2n` and `2n + 1`.
        let along = |end: usize| runs[end / 2][end % 2 * (runs[end / 2].len() - 1)][1 - self.axis];
        let mut ends: Vec<usize> = (0..2 * runs.len()).collect();
        ends.sort_by(|&one, &other| along(one).total_cmp(&along(other)));
        let mut partner = vec![0; ends.len()];
        for &[one, other] in ends.as_chunks().0 {
            (partner[one], partner[other]) = (other, one);
        }

        let mut unused: Vec<Option<Path>> = runs.into_iter().map(Some).collect();
        let ring_from = |first: usize| {
            let (mut ring, mut end) = (Path::new(), 2 * first);
            while let Some(mut run) = unused[end / 2].take() {
                if end % 2 == 1 {
                    run.reverse();
                }
                ring.extend(run);
                end = partner[end ^ 1];
            }
            ring.dedup_by_key(|position| position.truncate());
            Some(closed(&ring)).filter(|ring| ring.len() > 3)
        };
        (0..ends.len() / 2).filter_map(ring_from).collect()
    }
}

fn encloses(ring: &[DVec3], point: DVec3) -> bool {
    let crosses = |(a, b): &(&DVec3, &DVec3)| {
        (a.y > point.y) != (b.y > point.y) && point.x < a.x + (b.x - a.x) * (point.y - a.y) / (b.y - a.y)
    };
    ring.iter().zip(ring.iter().cycle().skip(1)).filter(crosses).count() % 2 == 1
}
