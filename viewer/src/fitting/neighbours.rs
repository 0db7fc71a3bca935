//! The nearest neighbours of points, by a k-d tree that is only the order of the points.

use glam::Vec3A;

/// The most points that are searched one by one.
const LEAF: usize = 24;

#[derive(Clone, Copy)]
pub struct Point {
    pub position: [f32; 3],
    pub id: u32,
}

impl Point {
    #[inline]
    pub fn at(&self) -> Vec3A {
        self.position.into()
    }
}

/// A place in the tree's order, under the square of a distance: they sort by distance.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Neighbour(u64);

impl Neighbour {
    pub fn new(place: usize, distance_squared: f32) -> Self {
        Self(u64::from(distance_squared.to_bits()) << 32 | place as u64)
    }

    pub fn place(self) -> usize {
        self.0 as u32 as usize
    }

    fn distance_squared(self) -> f32 {
        f32::from_bits((self.0 >> 32) as u32)
    }
}

pub struct Tree {
    /// Those that are close in this order are close in space.
    pub points: Vec<Point>,
    /// The axis and the coordinate that halve each node. Node `n` has the children `2n` and `2n + 1`.
    splits: Vec<(usize, f32)>,
}

struct Search<'a> {
    centre: Vec3A,
    count: usize,
    /// The square of a distance within which that many points lie.
    bound: f32,
    found: &'a mut Vec<Neighbour>,
}

impl Search<'_> {
    fn keep_nearest(&mut self) {
        if self.found.len() >= self.count {
            self.bound = self.found.select_nth_unstable(self.count - 1).1.distance_squared();
            self.found.truncate(self.count);
        }
    }
}

impl Tree {
    pub fn new(mut points: Vec<Point>) -> Self {
        let mut splits = vec![(0, 0.0); points.len().div_ceil(LEAF).next_power_of_two()];
        halve(&mut points, 1, &mut splits);
        Self { points, splits }
    }

    /// Finds the `count` points that are nearest to a position, or all there are. The farthest is the last.
    pub fn nearest(&self, centre: Vec3A, count: usize, found: &mut Vec<Neighbour>) {
        found.clear();
        let mut search = Search { centre, count: count.min(self.points.len()), bound: f32::INFINITY, found };
        self.search(1, 0, self.points.len(), &mut search);
        search.keep_nearest();
    }

    fn search(&self, node: usize, start: usize, length: usize, search: &mut Search<'_>) {
        if length <= LEAF {
            for (point, place) in self.points[start..start + length].iter().zip(start..) {
                let square = point.at().distance_squared(search.centre);
                if square < search.bound {
                    search.found.push(Neighbour::new(place, square));
                }
            }
            if search.found.len() > search.count * 3 / 2 {
                search.keep_nearest();
            }
            return;
        }
        let ((axis, split), half) = (self.splits[node], length / 2);
        let beyond = search.centre[axis] - split;
        let halves = [(2 * node, start, half), (2 * node + 1, start + half, length - half)];
        let [near, far] = if beyond < 0.0 { halves } else { [halves[1], halves[0]] };
        self.search(near.0, near.1, near.2, search);
        if beyond * beyond < search.bound {
            self.search(far.0, far.1, far.2, search);
        }
    }
}

fn halve(points: &mut [Point], node: usize, splits: &mut [(usize, f32)]) {
    if points.len() <= LEAF {
        return;
    }
    let (low, high) =
        points.iter().fold((Vec3A::MAX, Vec3A::MIN), |(low, high), it| (low.min(it.at()), high.max(it.at())));
    let (axis, half) = ((high - low).max_position(), points.len() / 2);
    let middle = points.select_nth_unstable_by(half, |a, b| a.position[axis].total_cmp(&b.position[axis])).1;
    splits[node] = (axis, middle.position[axis]);
    let (lower, upper) = points.split_at_mut(half);
    halve(lower, 2 * node, splits);
    halve(upper, 2 * node + 1, splits);
}
