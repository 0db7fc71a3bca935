//! The power of a place in the circle of a sliver.
//!
//! Along the straight edge of a lattice, all points lie on one line but for rounding. The usual bound on the error of
//! a power is then larger than the power, and rules out nothing. Here each of its terms has a factor that is as small
//! as that rounding, and right to its last bits.

use std::ops::RangeInclusive;

use glam::DVec2;

/// Far more than the relative error of a term.
const SLACK: f64 = 1e-14;

/// A counter-clockwise triangle whose x and y are equally long.
#[derive(Clone, Copy)]
pub(super) struct Sliver {
    origin: DVec2,
    b: DVec2,
    c: DVec2,
    /// Twice its area, which is how the power grows with the square of a distance.
    pub curve: f64,
}

impl Sliver {
    /// `None` if its sides would be rounded.
    pub fn new([origin, b, c]: [DVec2; 3]) -> Option<Self> {
        let (b, c) = (exact_offset(origin, b)?, exact_offset(origin, c)?);
        Some(Self { origin, b, c, curve: cross(b, c) })
    }

    /// Where the power of a place lies. It is negative inside the circle.
    #[inline]
    pub fn power(&self, at: DVec2) -> Option<RangeInclusive<f64>> {
        let q = exact_offset(self.origin, at)?;
        let first = q.length_squared() * self.curve;
        let second = self.b.length_squared() * cross(self.c, q);
        let third = self.c.length_squared() * cross(q, self.b);
        let (power, error) = (first + second + third, SLACK * (first.abs() + second.abs() + third.abs()));
        Some(power - error..=power + error)
    }
}

#[inline]
fn exact_offset(from: DVec2, to: DVec2) -> Option<DVec2> {
    let offset = to - from;
    (to - offset == from && from + offset == to).then_some(offset)
}

/// Kahan's determinant, which cancellation does not harm.
#[inline]
fn cross(a: DVec2, b: DVec2) -> f64 {
    let product = a.y * b.x;
    a.x.mul_add(b.y, -product) - a.y.mul_add(b.x, -product)
}

#[cfg(test)]
mod tests {
    use super::super::plane::in_circle;
    use super::*;

    #[test]
    fn the_bounds_tell_the_exact_sign_along_a_line_of_rounded_points() {
        let mut random = fastrand::Rng::with_seed(3);
        let mut on_line = || {
            let step = f64::from(random.u32(..300_000));
            DVec2::new(85_000.0 + 0.08 * step, 447_000.0 + 0.06 * step)
        };
        for _ in 0..10_000 {
            let (corners, at) = ([on_line(), on_line(), on_line()], on_line());
            let bounds = Sliver::new(corners).and_then(|sliver| sliver.power(at)).unwrap();
            let exact = -in_circle(corners.map(Into::into), at.into());
            assert_eq!(
                [bounds.start(), bounds.end()].map(|it| it.partial_cmp(&0.0)),
                [exact.partial_cmp(&0.0); 2]
            );
        }
    }
}
