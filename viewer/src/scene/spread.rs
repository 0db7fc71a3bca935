//! How the coloured values are spread among the points of a scene, for automatic colour ranges.

use super::{Scene, Shown};
use crate::look::Source;
use crate::splats::Scale;

/// The share of points beyond each end of a colour map. The twin of `TAIL` in `core/src/statistics.rs`.
const TAIL: f64 = 0.02;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spread {
    pub points: usize,
    /// The lowest value, the two ends of the bulk, and the highest value. `None` without points.
    pub values: Option<[f64; 4]>,
}

impl Spread {
    fn of(mut values: Vec<f64>) -> Self {
        let (points, tail) = (values.len(), (values.len() as f64 * TAIL) as usize);
        let mut at = |rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1;
        Self { points, values: points.checked_sub(1).map(|last| [0, tail, last - tail, last].map(&mut at)) }
    }
}

impl Shown {
    /// How a source's codes stand for numbers, unless the slice lacks them.
    pub fn scale_of(&self, source: &Source) -> Option<Scale> {
        let splats = &self.splats;
        let heights = Scale { zero: splats.origin.z, step: splats.step.z };
        match source {
            Source::Height => Some(heights),
            Source::Landscape => Some(heights).filter(|_| splats.extras.paint == *source),
            Source::Clod => Some(splats.clod),
            Source::Class => Some(Scale { zero: 0.0, step: 1.0 }),
            Source::Layer => Some(Scale { zero: (self.layer % 256) as f64, step: 0.0 }),
            paint => splats.paint.filter(|_| splats.extras.paint == *paint),
        }
    }
}

impl Scene {
    /// The spread of the heights or the column that the points are coloured by.
    pub fn spread(&self) -> Spread {
        let source = &self.look.source;
        let mut values = Vec::new();
        for (shown, scale) in self.shown.iter().filter_map(|shown| Some((shown, shown.scale_of(source)?))) {
            let codes = self.points_in(shown).filter_map(|point| {
                let texel = shown.splats.texels[point];
                if matches!(source, Source::Height | Source::Landscape) {
                    Some(texel.steps().z)
                } else {
                    texel.painted()
                }
            });
            values.extend(codes.map(|code| scale.value(code)));
        }
        Spread::of(values)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bulk_leaves_out_two_in_a_hundred_at_each_end() {
        assert_eq!(
            Spread::of((0..=100).rev().map(f64::from).collect()).values,
            Some([0.0, 2.0, 98.0, 100.0])
        );
        assert_eq!(Spread::of(vec![7.0]).values, Some([7.0; 4]));
        assert_eq!(Spread::of(Vec::new()).values, None);
    }
}
