//! Chooses the grid on which floating-point coordinates become integers.
//!
//! Most such coordinates were decimals or `f32` once, and that grid holds them exactly. The rest get the finest
//! decimal grid that LAS's 32 bits allow, or 64 bits if that would be coarser than a millionth.

use anyhow::{Result, ensure};
use clod_core::space::Grid;

/// The powers of ten up to the most decimals that a grid has.
const TENS: [f64; 13] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12];

/// Integers stay below this, so that they and their coordinates convert exactly.
const MAX_INTEGER: f64 = 1e15;

/// Steps that fit 32 bits around an offset that is rounded to [`OFFSET_STEPS`].
const NARROW_STEPS: f64 = 4e9;
const OFFSET_STEPS: f64 = 1e8;

/// What is known of the coordinates on one axis.
#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    pub min: f64,
    pub max: f64,
    /// The decimals that write them all, or the length of [`TENS`] if none do.
    decimals: usize,
    /// If they are all `f32`, a power of two that they are all multiples of.
    binary_step: Option<f32>,
}

impl Axis {
    pub const NONE: Self =
        Self { min: f64::INFINITY, max: f64::NEG_INFINITY, decimals: 0, binary_step: Some(1.0) };

    #[inline]
    pub fn add(&mut self, coordinate: f64) {
        self.min = self.min.min(coordinate);
        self.max = self.max.max(coordinate);
        while TENS.get(self.decimals).is_some_and(|&ten| !is_multiple(coordinate, ten)) {
            self.decimals += 1;
        }
        let single = coordinate as f32;
        self.binary_step = self.binary_step.filter(|_| f64::from(single) == coordinate).map(|mut step| {
            while (single / step).fract().abs() > 0.0 {
                step /= 2.0;
            }
            step
        });
    }

    pub fn join(self, other: &Self) -> Self {
        Self {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
            decimals: self.decimals.max(other.decimals),
            binary_step: self.binary_step.zip(other.binary_step).map(|(one, other)| one.min(other)),
        }
    }

    fn reach(&self) -> f64 {
        self.max.max(-self.min).max(0.0)
    }

    fn is_narrow(&self, step: f64) -> bool {
        self.max - self.min < NARROW_STEPS * step
    }

    fn step(&self, noise: f64) -> f64 {
        let possible = |decimals: usize| TENS.get(decimals).filter(|&&ten| self.reach() * ten < MAX_INTEGER);
        let exact = possible(self.decimals).map(|ten| ten.recip());
        match (exact, self.binary_step) {
            (Some(step), _) if self.is_narrow(step) => step,
            // Exact down to a 64th of the largest value. Smaller ones are kept 64 times as finely as that one.
            (_, Some(step)) => {
                f64::from(step).max(2f64.powi((self.reach().log2().floor() as i32 - 29).max(-40)))
            }
            (Some(step), None) if self.decimals <= 9 => step,
            _ => {
                let steps = (0..TENS.len()).filter_map(possible).map(|ten| ten.recip());
                steps
                    .take_while(|&step| step >= noise && (step >= 1e-6 || self.is_narrow(step)))
                    .last()
                    .unwrap_or(1.0)
            }
        }
    }
}

/// Whether a number is a whole multiple of `1 / ten`, but for the rounding of an addition or two.
#[inline]
fn is_multiple(number: f64, ten: f64) -> bool {
    let scaled = number * ten;
    let nearest = (scaled + 0.5f64.copysign(scaled)) as i64 as f64;
    (scaled - nearest).abs() <= scaled.abs() * 2.0 * f64::EPSILON + 1e-13 * ten
}

/// The grid, and whether its integers need 64 bits.
pub(super) fn choose(axes: &[Axis; 3], noise: f64) -> Result<(Grid, bool)> {
    let reach = axes.iter().map(Axis::reach).fold(0.0, f64::max);
    ensure!(reach < MAX_INTEGER, "it has a coordinate as large as {reach:e}, which is no place");
    let scale = axes.map(|axis| axis.step(noise));
    let wide = !(0..3).all(|axis| axes[axis].is_narrow(scale[axis]));
    // Without an offset, files of one survey share a grid.
    let offset =
        std::array::from_fn(|axis| match wide || axes[axis].reach() < f64::from(i32::MAX) * scale[axis] {
            true => 0.0,
            false => {
                let round = OFFSET_STEPS / scale[axis].recip().round().max(1.0);
                (axes[axis].min.midpoint(axes[axis].max) / round).round() * round
            }
        });
    Ok((Grid { scale, offset }, wide))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The step and the width chosen for some coordinates, and the most that one moves.
    fn fit(coordinates: impl Iterator<Item = f64>) -> (f64, bool, f64) {
        let coordinates: Vec<_> = coordinates.take(2000).collect();
        let mut axis = Axis::NONE;
        coordinates.iter().for_each(|&coordinate| axis.add(coordinate));
        let (grid, wide) = choose(&[axis; 3], 0.0).unwrap();
        let moved = coordinates.iter().map(|&coordinate| {
            let integers = grid.integers([coordinate; 3]);
            assert!(wide || i32::try_from(integers[0]).is_ok());
            (grid.world(integers)[0] - coordinate).abs()
        });
        (grid.scale[0], wide, moved.fold(0.0, f64::max))
    }

    #[test]
    fn each_kind_of_coordinate_keeps_its_precision() {
        let mut random = fastrand::Rng::with_seed(7);
        let mut draw = |make: fn(f64) -> f64| fit(std::iter::repeat_with(|| make(random.f64())));

        let (step, wide, moved) = draw(|u| (u * 1e6).round() * 0.001 + 5_400_000.0);
        assert!(step == 0.001 && !wide && moved < 2e-9, "millimetres from a LAS file");
        assert_eq!(draw(|u| f64::from((u * 99.0 + 1.0) as f32 + 1.0)).2, 0.0, "single precision");
        assert_eq!(
            draw(|u| f64::from((u * 100.0 + 5e6) as f32)),
            (0.1, false, 0.0),
            "coarse single precision"
        );
        let (step, wide, moved) = draw(|u| u * 100.0 + 5e6);
        assert!(step == 1e-7 && !wide && moved < 6e-8, "doubles on a small site");
        let (step, wide, moved) = draw(|u| u * 50_000.0);
        assert!(step == 1e-6 && wide && moved < 6e-7, "doubles on a large one");
    }
}
