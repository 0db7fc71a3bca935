//! Rectangles in the xy plane.

use std::array::from_fn;

use super::Bounds;

/// An upright rectangle in world coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rect {
    /// The lowest x and y.
    pub min: [f64; 2],
    /// The highest x and y.
    pub max: [f64; 2],
}

impl Rect {
    /// The rectangle around nothing.
    pub const EMPTY: Self = Self { min: [f64::INFINITY; 2], max: [f64::NEG_INFINITY; 2] };

    /// The smallest rectangle around some places.
    #[inline]
    pub fn around(places: impl IntoIterator<Item = impl Into<[f64; 2]>>) -> Self {
        places
            .into_iter()
            .map(Into::into)
            .fold(Self::EMPTY, |rect, at| rect.union(&Self { min: at, max: at }))
    }

    /// The box of any height over it.
    pub fn column(&self) -> Bounds {
        let Self { min, max } = *self;
        Bounds { min: [min[0], min[1], f64::NEG_INFINITY], max: [max[0], max[1], f64::INFINITY] }
    }

    /// The middle.
    pub fn centre(&self) -> [f64; 2] {
        from_fn(|axis| self.min[axis].midpoint(self.max[axis]))
    }

    /// The lengths of the sides.
    pub fn size(&self) -> [f64; 2] {
        from_fn(|axis| self.max[axis] - self.min[axis])
    }

    /// Whether the two share a place, edges included.
    #[inline]
    pub fn meets(&self, other: &Self) -> bool {
        (0..2).all(|axis| self.min[axis] <= other.max[axis] && other.min[axis] <= self.max[axis])
    }

    /// The smallest rectangle around both.
    #[inline]
    #[must_use]
    pub fn union(&self, other: &Self) -> Self {
        Self {
            min: from_fn(|axis| self.min[axis].min(other.min[axis])),
            max: from_fn(|axis| self.max[axis].max(other.max[axis])),
        }
    }

    /// What the two share, if they meet.
    pub fn intersection(&self, other: &Self) -> Option<Self> {
        self.meets(other).then(|| Self {
            min: from_fn(|axis| self.min[axis].max(other.min[axis])),
            max: from_fn(|axis| self.max[axis].min(other.max[axis])),
        })
    }

    /// The same with a margin on each side, along x and along y.
    #[inline]
    #[must_use]
    pub fn grown(&self, by: [f64; 2]) -> Self {
        Self {
            min: from_fn(|axis| self.min[axis] - by[axis]),
            max: from_fn(|axis| self.max[axis] + by[axis]),
        }
    }

    /// Whether a place lies in it or on its edge.
    #[inline]
    pub fn contains(&self, at: [f64; 2]) -> bool {
        self.meets(&Self { min: at, max: at })
    }

    /// Whether all of another lies in it.
    #[inline]
    pub fn encloses(&self, other: &Self) -> bool {
        self.contains(other.min) && self.contains(other.max)
    }

    /// Like `contains` without the upper edges, so that of rectangles side by side just one owns each place.
    #[inline]
    pub fn owns(&self, at: [f64; 2]) -> bool {
        (0..2).all(|axis| (self.min[axis]..self.max[axis]).contains(&at[axis]))
    }

    /// The corners, counter-clockwise from the lowest.
    pub fn corners(&self) -> [[f64; 2]; 4] {
        [self.min, [self.max[0], self.min[1]], self.max, [self.min[0], self.max[1]]]
    }

    /// Cut across its longer side, the lower half first.
    pub fn halves(&self) -> [Self; 2] {
        let (axis, mut lower, mut upper) = (self.longer_axis(), *self, *self);
        lower.max[axis] = self.min[axis].midpoint(self.max[axis]);
        upper.min[axis] = lower.max[axis];
        [lower, upper]
    }

    /// 1 if it is longer along y than along x, and else 0.
    pub fn longer_axis(&self) -> usize {
        usize::from(self.size()[1] > self.size()[0])
    }
}

impl From<Bounds> for Rect {
    fn from(bounds: Bounds) -> Self {
        Self { min: from_fn(|axis| bounds.min[axis]), max: from_fn(|axis| bounds.max[axis]) }
    }
}
