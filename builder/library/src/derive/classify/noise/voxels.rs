//! How many points lie in each voxel. Only the voxels with points are kept, so a stray far above costs just one.

use clod_core::space::Rect;

use super::super::grid::Grid;

/// What is known of the points in a voxel.
#[derive(Clone, Copy, PartialEq)]
pub enum Standing {
    /// Not known to be part of anything.
    Loose,
    /// Part of a surface, a crown or a wire.
    Firm,
    /// Stray, under all that is firm nearby.
    Low,
    /// Stray, over it.
    High,
}

/// One level of a column.
#[derive(Clone, Copy)]
pub struct Voxel {
    pub level: i32,
    /// Counting stops at the type's limit, which is crowd enough.
    pub points: u16,
    pub standing: Standing,
}

/// The voxels of a window.
pub struct Voxels {
    /// Each from the bottom up.
    pub columns: Grid<Vec<Voxel>>,
}

impl Voxels {
    pub fn new(window: Rect, rim: usize) -> Self {
        Self { columns: Grid::new(window, rim, Vec::new()) }
    }

    pub fn add(&mut self, place: [f64; 2], level: i32) {
        let cell = self.columns.cell_at(place);
        let column = &mut self.columns[cell];
        match column.binary_search_by_key(&level, |it| it.level) {
            Ok(index) => column[index].points = column[index].points.saturating_add(1),
            Err(index) => column.insert(index, Voxel { level, points: 1, standing: Standing::Loose }),
        }
    }

    pub fn standing(&self, place: [f64; 2], level: i32) -> Option<Standing> {
        let column = &self.columns[self.columns.cell_at(place)];
        column.binary_search_by_key(&level, |it| it.level).ok().map(|index| column[index].standing)
    }

    /// The voxels in a cell that are at most `spread` levels from a level.
    pub fn slab(&self, cell: usize, level: i32, spread: i32) -> impl Iterator<Item = &Voxel> {
        let column = &self.columns[cell];
        let from = column.partition_point(|it| it.level < level - spread);
        column[from..].iter().take_while(move |it| it.level <= level + spread)
    }

    /// Offers each loose voxel a new standing. All are judged before any changes, so their order cannot matter.
    pub fn judge(&mut self, verdict: impl Fn(&Self, usize, i32) -> Standing) {
        let mut verdicts = Vec::new();
        for cell in self.columns.all() {
            verdicts.extend(self.loose(cell).map(|level| verdict(self, cell, level)));
        }
        let loose = self.columns.cells.iter_mut().flatten().filter(|it| it.standing == Standing::Loose);
        loose.zip(verdicts).for_each(|(voxel, standing)| voxel.standing = standing);
    }

    fn loose(&self, cell: usize) -> impl Iterator<Item = i32> {
        self.columns[cell].iter().filter(|it| it.standing == Standing::Loose).map(|it| it.level)
    }

    /// Around each cell of the window, the points to a square metre within `radius` columns and rows.
    pub fn densities(&self, radius: usize) -> Grid<f32> {
        let span = -(radius as i32)..=radius as i32;
        let summed = |counts: Grid<u64>, [x, y]: [i32; 2]| {
            let count = |cell, far| counts.cells.get(counts.beside(cell, [far * x, far * y]));
            counts.with(|cell| span.clone().filter_map(|far| count(cell, far)).sum::<u64>())
        };
        let counts = self.columns.with(|cell| self.columns[cell].iter().map(|it| u64::from(it.points)).sum());
        let counts = summed(summed(counts, [1, 0]), [0, 1]);
        counts.with(|cell| counts[cell] as f32 / (2 * radius + 1).pow(2) as f32)
    }
}
