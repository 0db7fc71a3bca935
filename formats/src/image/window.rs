//! Rectangles of pixels.

use std::ops::Range;

use glam::UVec2;

/// The columns and rows from `min` up to `max`. Rows count from the top.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    /// The first column and row.
    pub min: UVec2,
    /// Those past the last.
    pub max: UVec2,
}

impl Window {
    /// The smallest that holds one or more pixels.
    pub fn around(pixels: impl Iterator<Item = UVec2>) -> Self {
        let nothing = Self { min: UVec2::MAX, max: UVec2::ZERO };
        pixels.fold(nothing, |window, pixel| Self {
            min: window.min.min(pixel),
            max: window.max.max(pixel + 1),
        })
    }

    /// Where one of its pixels lies among them.
    pub fn index_of(self, pixel: UVec2) -> usize {
        let (column, row) = (pixel - self.min).as_usizevec2().into();
        row * self.size().x as usize + column
    }

    /// Its columns and rows.
    pub fn size(self) -> UVec2 {
        self.max.saturating_sub(self.min)
    }

    /// The number of its pixels.
    pub fn area(self) -> usize {
        self.size().as_usizevec2().element_product()
    }

    /// What it shares with another, which may be nothing.
    pub fn within(self, other: Self) -> Self {
        Self { min: self.min.max(other.min), max: self.max.min(other.max) }
    }

    /// The whole cells that it meets, of a grid that starts at 0, 0.
    pub fn cells(self, size: UVec2) -> impl Iterator<Item = Self> {
        let along = move |axis: usize| {
            (self.min[axis] / size[axis] * size[axis]..self.max[axis]).step_by(size[axis] as usize)
        };
        let corners = along(1).flat_map(move |y| along(0).map(move |x| UVec2::new(x, y)));
        corners.map(move |min| Self { min, max: min.saturating_add(size) })
    }

    /// Where each row of a part lies among this window's pixels.
    pub fn rows_of(self, part: Self) -> impl Iterator<Item = Range<usize>> {
        let (corner, size) = ((part.min - self.min).as_usizevec2(), part.size().as_usizevec2());
        let starts = (corner.y..corner.y + size.y).map(move |row| row * self.size().x as usize + corner.x);
        starts.map(move |start| start..start + size.x)
    }
}

/// The colours of a window.
pub struct Picture {
    /// Where it lies.
    pub window: Window,
    /// Red, green, blue and alpha, row by row. Colours are multiplied by alpha, so that pixels can be averaged.
    pub pixels: Vec<[u8; 4]>,
}

impl Picture {
    /// A picture of nothing.
    pub fn transparent(window: Window) -> Self {
        Self { window, pixels: vec![[0; 4]; window.area()] }
    }

    /// Takes over the pixels of another picture, where the two overlap.
    pub fn paste(&mut self, other: &Self) {
        let part = self.window.within(other.window);
        if part.area() > 0 {
            for (to, from) in self.window.rows_of(part).zip(other.window.rows_of(part)) {
                self.pixels[to].copy_from_slice(&other.pixels[from]);
            }
        }
    }
}
