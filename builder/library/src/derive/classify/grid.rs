//! Rasters whose cells are the whole metres of the CRS, so that every window has the same cells.
//!
//! A cell is named by its index. An empty rim around the window stands for the area without points beyond it, and
//! spares searches from minding the edges.

use std::ops::{Index, IndexMut, Range};

use clod_core::space::Rect;

/// Cells of one metre, row by row, which cover a window and a rim around it.
#[derive(Clone)]
pub struct Grid<T> {
    origin: [i64; 2],
    width: usize,
    pub cells: Vec<T>,
}

impl<T: Clone> Grid<T> {
    /// The rim is in cells: as many as the longest step that will be taken from a cell of the window.
    pub fn new(window: Rect, rim: usize, empty: T) -> Self {
        let origin = window.min.map(|low| floor(low) - rim as i64);
        let length =
            |axis: usize| floor(window.max[axis]).saturating_sub(origin[axis]).max(0) as usize + 1 + rim;
        Self { origin, width: length(0), cells: vec![empty; length(0) * length(1)] }
    }
}

impl<T> Grid<T> {
    /// The cell of a place in the window.
    pub fn cell_at(&self, [x, y]: [f64; 2]) -> usize {
        (floor(y) - self.origin[1]) as usize * self.width + (floor(x) - self.origin[0]) as usize
    }

    /// The cell so many columns and rows from another.
    pub fn beside(&self, cell: usize, [columns, rows]: [i32; 2]) -> usize {
        cell.wrapping_add_signed(rows as isize * self.width as isize + columns as isize)
    }

    /// All cells, the rim's too.
    pub fn all(&self) -> Range<usize> {
        0..self.cells.len()
    }

    /// A grid of the same shape.
    pub fn with<U>(&self, value_of: impl FnMut(usize) -> U) -> Grid<U> {
        Grid { origin: self.origin, width: self.width, cells: self.all().map(value_of).collect() }
    }
}

impl<T: Copy> Grid<T> {
    /// Merges each value with all within `radius` columns and rows. Merging one twice must do no harm.
    pub fn spread(&mut self, radius: usize, merge: impl Fn(T, T) -> T + Copy) {
        self.cells.chunks_mut(self.width).for_each(|row| spread_line(row, 1, radius, merge));
        spread_line(&mut self.cells, self.width, radius, merge);
    }
}

/// Each step doubles the span that a value stands for, so a radius costs only its logarithm.
fn spread_line<T: Copy>(line: &mut [T], stride: usize, radius: usize, merge: impl Fn(T, T) -> T) {
    let mut before = line.to_vec();
    let mut reached = 0;
    while reached < radius {
        let step = (reached + 1).min(radius - reached);
        let shift = (step * stride).min(line.len());
        before.copy_from_slice(line);
        line.iter_mut().zip(&before[shift..]).for_each(|(value, &ahead)| *value = merge(*value, ahead));
        line[shift..].iter_mut().zip(&before).for_each(|(value, &behind)| *value = merge(*value, behind));
        reached += step;
    }
}

/// Rounds down. Unlike `f64::floor`, this needs no call on processors without SSE4.
pub fn floor(value: f64) -> i64 {
    let whole = value as i64;
    whole.saturating_sub(i64::from(whole as f64 > value))
}

/// The steps to all cells within a radius, nearest first, so from `[0, 0]`.
pub fn steps_within(radius: usize) -> Vec<[i32; 2]> {
    let radius = radius as i32;
    let square = (-radius..=radius).flat_map(|rows| (-radius..=radius).map(move |columns| [columns, rows]));
    let mut steps: Vec<_> = square.filter(|[x, y]| x * x + y * y <= radius * (radius + 1)).collect();
    steps.sort_by_key(|[x, y]| x * x + y * y);
    steps
}

impl<T> Index<usize> for Grid<T> {
    type Output = T;

    fn index(&self, cell: usize) -> &T {
        &self.cells[cell]
    }
}

impl<T> IndexMut<usize> for Grid<T> {
    fn index_mut(&mut self, cell: usize) -> &mut T {
        &mut self.cells[cell]
    }
}
