//! The GPU's copy of the slices: textures, called sheets, with one page of points in each row.
//!
//! A slice takes any free rows, so nothing fragments and nothing is ever moved. Its rows are free again once
//! the last reference to it has gone.

use std::collections::BTreeSet;
use std::rc::{Rc, Weak};

use super::resources::{bind, texture, write_rows};
use crate::Map;
use crate::splats::{PAGE_POINTS, Splats, Texel};

pub const SHEET_ROWS: u32 = 512;

pub struct Sheet {
    texture: wgpu::Texture,
    pub bindings: wgpu::BindGroup,
}

pub struct Atlas {
    layout: wgpu::BindGroupLayout,
    pub sheets: Vec<Sheet>,
    /// Rows are numbered through all sheets.
    free: BTreeSet<u32>,
    /// The weak reference keeps the address from being used again.
    rows: Map<*const Splats, (Weak<Splats>, Vec<u32>)>,
}

impl Atlas {
    pub fn new(layout: wgpu::BindGroupLayout) -> Self {
        Self { layout, sheets: Vec::new(), free: BTreeSet::new(), rows: Map::default() }
    }

    pub fn bytes(&self) -> usize {
        self.sheets.len() * SHEET_ROWS as usize * PAGE_POINTS * size_of::<Texel>()
    }

    /// The row of each page of a slice, which is uploaded first if need be.
    pub fn rows_of(&mut self, device: &wgpu::Device, queue: &wgpu::Queue, splats: &Rc<Splats>) -> &[u32] {
        let key = Rc::as_ptr(splats);
        if !self.rows.contains_key(&key) {
            let rows = self.take_rows(device, splats.pages.len());
            let mut texels = &splats.texels[..];
            for run in rows.chunk_by(|&row, &next| next == row + 1 && next % SHEET_ROWS != 0) {
                let (these, rest) = texels.split_at(run.len() * PAGE_POINTS);
                let sheet = &self.sheets[(run[0] / SHEET_ROWS) as usize];
                write_rows(
                    queue,
                    &sheet.texture,
                    run[0] % SHEET_ROWS,
                    run.len() as u32,
                    bytemuck::cast_slice(these),
                );
                texels = rest;
            }
            self.rows.insert(key, (Rc::downgrade(splats), rows));
        }
        &self.rows[&key].1
    }

    fn take_rows(&mut self, device: &wgpu::Device, count: usize) -> Vec<u32> {
        if self.free.len() < count {
            let gone = self.rows.extract_if(|_, (splats, _)| splats.strong_count() == 0);
            self.free.extend(gone.flat_map(|(_, (_, rows))| rows));
        }
        while self.free.len() < count {
            let first = self.sheets.len() as u32 * SHEET_ROWS;
            let size = [PAGE_POINTS as u32, SHEET_ROWS];
            let texture =
                texture(device, size, wgpu::TextureFormat::Rgba32Uint, wgpu::TextureUsages::COPY_DST);
            self.sheets.push(Sheet { bindings: bind(device, &self.layout, None, &texture), texture });
            self.free.extend(first..first + SHEET_ROWS);
        }
        std::iter::from_fn(|| self.free.pop_first()).take(count).collect()
    }
}
