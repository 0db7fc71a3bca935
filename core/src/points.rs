//! Decoded points, column by column.

use crate::lod::Lod;
use crate::space::Grid;

/// How bright a source's colours get, which tells 8-bit colour in 16-bit fields from the real thing.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub enum ColourDepth {
    /// No colour, or only black.
    #[default]
    None,
    /// No channel above 255.
    Eight,
    /// Some channel above 255.
    Sixteen,
}

/// Consecutive points that came from one source.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Run {
    /// The source's id in the layer's table of sources.
    pub source: u32,
    /// How many points.
    pub points: u32,
    /// What their integers mean.
    pub grid: Grid,
    /// What their colours mean.
    pub colour: ColourDepth,
}

/// The points of one slice, or some of them. All vectors of one value per point have the same order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Points {
    /// Where the points came from, in order.
    pub runs: Vec<Run>,
    /// X, Y and Z as the source stored them.
    pub integers: Vec<[i64; 3]>,
    /// World coordinates.
    pub positions: Vec<[f64; 3]>,
    /// Each point's cLoD.
    pub lods: Vec<Lod>,
    /// Raw values for each of the layer's columns, or `None` where a cold column was not read.
    /// A point whose source lacks a column has 0 in it.
    pub columns: Vec<Option<Vec<u64>>>,
}

impl Points {
    /// The number of points.
    pub fn len(&self) -> usize {
        self.lods.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.lods.is_empty()
    }

    /// The raw values of the layer's column with that index, if they were read.
    pub fn column(&self, index: usize) -> Option<&[u64]> {
        self.columns.get(index)?.as_deref()
    }

    /// Each run, with the indices of its points.
    pub fn spans(&self) -> impl Iterator<Item = (&Run, std::ops::Range<usize>)> {
        self.runs.iter().scan(0, |start, run| {
            let span = *start..*start + run.points as usize;
            *start = span.end;
            Some((run, span))
        })
    }

    /// Keeps the points whose entry in `keep` is true.
    pub fn retain(&mut self, keep: &[bool]) {
        /// Into a vector of its own, so that the few points of a narrow filter hold on to little memory.
        fn sift<T: Copy>(values: &mut Vec<T>, indices: &[usize]) {
            *values = indices.iter().map(|&index| values[index]).collect();
        }
        let indices: &Vec<usize> = &(0..keep.len()).filter(|&index| keep[index]).collect();
        let kept = |(run, span): (&Run, std::ops::Range<usize>)| Run {
            points: keep[span].iter().map(|&kept| u32::from(kept)).sum(),
            ..*run
        };
        self.runs = self.spans().map(kept).filter(|run| run.points > 0).collect();
        sift(&mut self.integers, indices);
        sift(&mut self.positions, indices);
        sift(&mut self.lods, indices);
        self.columns.iter_mut().flatten().for_each(|values| sift(values, indices));
    }
}
