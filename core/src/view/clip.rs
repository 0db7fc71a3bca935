//! The part of a site that a visitor has cut out, or cut away.
//!
//! A turned box, a polygon and a slab are all one shape here: a box with a ring in plan. A [`Region`] could say
//! as much, but a shader cannot run one, and it does not tell how much of a block is left.
//!
//! [`Region`]: crate::region::Region

use glam::{DVec2, DVec3, Vec3Swizzles};
use serde::Deserialize;

use crate::space::Bounds;

/// Floors and the ground are level, so a range of heights may hold far more than its share of a block's points.
/// No range counts for less than this, which also bounds what is fetched in vain.
const LEAST_SHARE_OF_HEIGHTS: f64 = 0.125;

/// `appearance.clip`, as `www/clod-viewer.d.ts` describes it.
///
/// ```
/// let text = r#"{"min": [0, 0, 0], "max": [9, 9, 3], "ring": [[0, 0], [9, 0], [0, 9]], "outside": true}"#;
/// let clip: clod_core::view::Clip = serde_json::from_str(text)?;
/// assert_eq!([[1.0, 1.0, 1.0], [1.0, 1.0, 4.0], [8.0, 8.0, 1.0]].map(|it| clip.keeps(it)), [false, true, true]);
/// # Ok::<(), serde_json::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
pub struct Clip {
    /// The lowest corner of the shape's box.
    pub min: [f64; 3],
    /// Its highest corner.
    pub max: [f64; 3],
    /// If it has corners, the shape is only the part of the box in it, by the even-odd rule.
    #[serde(default)]
    pub ring: Vec<[f64; 2]>,
    /// Whether all is kept that is not in the shape.
    #[serde(default)]
    pub outside: bool,
    /// Nothing beyond this box is kept, on either side of the shape.
    pub limits: Option<Bounds>,
}

impl From<Bounds> for Clip {
    fn from(Bounds { min, max }: Bounds) -> Self {
        Self { min, max, ..Self::default() }
    }
}

impl Clip {
    /// The most corners that the viewer draws with.
    pub const MOST_CORNERS: usize = 64;

    /// The box round the shape.
    pub fn bounds(&self) -> Bounds {
        Bounds { min: self.min, max: self.max }
    }

    /// Whether a position is kept. Its twins are in `points.wgsl` and `www/controls/clip/kept.js`.
    #[inline(never)]
    pub fn keeps(&self, position: [f64; 3]) -> bool {
        let is_in_shape = self.bounds().contains(position) && self.encloses(DVec3::from(position).xy());
        is_in_shape != self.outside && self.limits.is_none_or(|limits| limits.contains(position))
    }

    /// A box round all that is kept of another, unless that is plainly nothing.
    #[inline(never)]
    pub fn narrow(&self, bounds: Bounds) -> Option<Bounds> {
        let limited = bounds.intersection(self.limits.unwrap_or(bounds));
        let part = if self.outside { limited } else { limited.intersection(self.bounds()) };
        (!part.is_empty()).then_some(part)
    }

    /// Whether a box may hold a position that is kept.
    pub fn meets(&self, bounds: Bounds) -> bool {
        self.narrow(bounds).and_then(|part| self.share(part, [0.0; 2])).is_some()
    }

    /// About the share that is kept of the points over a box's footprint, which lie between some heights.
    /// `None` if nothing in the box is kept.
    #[inline(never)]
    pub(super) fn share(&self, bounds: Bounds, [low, high]: [f64; 2]) -> Option<f64> {
        let part = bounds.intersection(self.bounds());
        if part.is_empty() {
            return self.outside.then_some(1.0);
        }
        let sides = |it: Bounds| DVec3::from(it.size()).xy() + 1e-12;
        let (in_ring, is_cut) = self.cover(DVec3::from(part.min).xy(), sides(part));
        let in_plan = in_ring * (sides(part) / sides(bounds)).element_product();
        let in_height =
            ((high.min(self.max[2]) - low.max(self.min[2])).max(0.0) + 1e-9) / (high - low + 1e-9);
        if self.outside {
            let taken = if in_height < 1.0 { in_height.min(1.0 - LEAST_SHARE_OF_HEIGHTS) } else { 1.0 };
            (is_cut || in_ring == 0.0 || part != bounds).then_some(1.0 - in_plan * taken)
        } else {
            (is_cut || in_ring > 0.0).then_some(in_plan * in_height.max(LEAST_SHARE_OF_HEIGHTS))
        }
    }

    /// The ring's edges, from the one that ends in its first corner.
    pub fn edges(&self) -> impl Iterator<Item = [DVec2; 2]> {
        let mut last = self.ring.last().copied().unwrap_or_default();
        self.ring.iter().map(move |&corner| [std::mem::replace(&mut last, corner).into(), corner.into()])
    }

    #[inline(never)]
    fn encloses(&self, at: DVec2) -> bool {
        let crosses = |[a, b]: [DVec2; 2]| {
            (a.y > at.y) != (b.y > at.y) && at.x < a.x + (at.y - a.y) * (b.x - a.x) / (b.y - a.y)
        };
        self.edges().fold(self.ring.is_empty(), |is_inside, edge| is_inside != crosses(edge))
    }

    /// The share of a rectangle that is in the ring, and whether an edge meets it.
    fn cover(&self, corner: DVec2, size: DVec2) -> (f64, bool) {
        let (mut area, mut is_cut) = (0.0, false);
        for edge in self.edges() {
            // The rectangle is now the unit square, and each edge adds or takes the part of it that lies below.
            let [a, b] = edge.map(|end| (end - corner) / size);
            let [from, to] = [a.x, b.x].map(|x| x.clamp(0.0, 1.0));
            let y_at = |x: f64| a.y + (x - a.x) * (b.y - a.y) / (b.x - a.x);
            if a.x.max(b.x) < 0.0 || a.x.min(b.x) > 1.0 {
                continue;
            }
            let [start, end] = if a.x == b.x { [a.y, b.y] } else { [y_at(from), y_at(to)] };
            let (low, high) = (start.min(end) - 1e-6, start.max(end) + 1e-6);
            let integral = |y: f64| y.clamp(0.0, 1.0) * (y - y.clamp(0.0, 1.0) / 2.0);
            area +=
                (to - from) * if low > 1.0 { 1.0 } else { (integral(high) - integral(low)) / (high - low) };
            is_cut |= low <= 1.0 && high >= 0.0;
        }
        (if is_cut { area.abs().min(1.0) } else { self.encloses(corner + size / 2.0).into() }, is_cut)
    }
}
