//! The GPU's copy of the slices: textures, called sheets, with one page of points in each row.
//!
//! A slice takes any free rows, so nothing fragments and nothing is ever moved. Its rows are free again once
//! the last reference to it has gone.

use std::collections::BTreeSet;
use std::rc::{Rc, Weak};

use glam::UVec2;

use super::gpu::{Gpu, Texture};
use crate::Map;
use crate::splats::{PAGE_POINTS, Splats};

pub const SHEET_ROWS: u32 = 1024;

struct Uploaded {
    /// It keeps the address from being used again.
    splats: Weak<Splats>,
    rows: Vec<u32>,
    shapes_version: u32,
}

#[derive(Default)]
pub struct Atlas {
    pub sheets: u32,
    /// Rows are numbered through all sheets.
    free: BTreeSet<u32>,
    uploaded: Map<*const Splats, Uploaded>,
}

impl Atlas {
    pub fn bytes(&self) -> usize {
        let words = Texture::Texels(0).words() + Texture::Shapes(0).words();
        (self.sheets * SHEET_ROWS * 4 * words) as usize * PAGE_POINTS
    }

    /// The row of each page of a slice. What the GPU lacks of it is uploaded first.
    pub fn rows_of(&mut self, gpu: &mut (impl Gpu + ?Sized), splats: &Rc<Splats>) -> &[u32] {
        let (key, shapes) = (Rc::as_ptr(splats), splats.shapes.borrow());
        if !self.uploaded.contains_key(&key) {
            let rows = self.take_rows(gpu, splats.pages.len());
            write_pages(gpu, Texture::Texels, &rows, bytemuck::cast_slice(&splats.texels), |_| true);
            self.uploaded.insert(key, Uploaded { splats: Rc::downgrade(splats), rows, shapes_version: 0 });
        }
        let Uploaded { rows, shapes_version, .. } = self.uploaded.get_mut(&key).expect("it was just put in");
        let seen = std::mem::replace(shapes_version, shapes.version());
        if seen != shapes.version() {
            write_pages(gpu, Texture::Shapes, rows, shapes.words(), |page| shapes.has_changed(page, seen));
        }
        rows
    }

    fn take_rows(&mut self, gpu: &mut (impl Gpu + ?Sized), count: usize) -> Vec<u32> {
        if self.free.len() < count {
            let gone = self.uploaded.extract_if(|_, it| it.splats.strong_count() == 0);
            self.free.extend(gone.flat_map(|(_, it)| it.rows));
        }
        while self.free.len() < count {
            for texture in [Texture::Texels, Texture::Shapes] {
                gpu.allocate(texture(self.sheets), UVec2::new(PAGE_POINTS as u32, SHEET_ROWS));
            }
            self.free.extend(self.sheets * SHEET_ROWS..(self.sheets + 1) * SHEET_ROWS);
            self.sheets += 1;
        }
        std::iter::from_fn(|| self.free.pop_first()).take(count).collect()
    }
}

/// Writes each run of rows that follow each other in one call, from its first wanted page to its last.
fn write_pages(
    gpu: &mut (impl Gpu + ?Sized),
    sheet: fn(u32) -> Texture,
    rows: &[u32],
    words: &[u32],
    is_wanted: impl Fn(usize) -> bool,
) {
    let (page_words, mut start) = (PAGE_POINTS * sheet(0).words() as usize, 0);
    for run in rows.chunk_by(|&row, &next| next == row + 1 && next % SHEET_ROWS != 0) {
        let mut wanted = (start..start + run.len()).filter(|&page| is_wanted(page));
        if let Some(first) = wanted.next() {
            let (row, end) = (rows[first], wanted.next_back().unwrap_or(first) + 1);
            let size = UVec2::new(PAGE_POINTS as u32, (end - first) as u32);
            let words = &words[first * page_words..end * page_words];
            gpu.write_rows(sheet(row / SHEET_ROWS), row % SHEET_ROWS, size, words);
        }
        start += run.len();
    }
}
