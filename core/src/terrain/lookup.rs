//! The triangles of a piece of the surface, sorted into a grid to be found by place.
//!
//! A bin that is crowded with points, as along a road or beside a stray point, gets a grid of its own.

use std::ops::RangeInclusive;

use super::plane::xy;
use super::tin::{Tin, Triangle};
use crate::space::Rect;

const POINTS_PER_BIN: usize = 4;
const CROWD: usize = 16 * POINTS_PER_BIN;

pub(super) struct Lookup<'a> {
    tin: &'a Tin,
    /// It has some size even if the piece is one place.
    area: Rect,
    /// Bins along each axis.
    side: usize,
    bins: Vec<Bin<'a>>,
}

enum Bin<'a> {
    Triangles(Vec<u32>),
    Grid(Box<Lookup<'a>>),
}

impl<'a> Lookup<'a> {
    pub fn new(tin: &'a Tin) -> Self {
        Self::of(tin, tin.area.padded(), (0..tin.triangles.len() as u32).collect(), tin.triangles.len() / 2)
    }

    fn of(tin: &'a Tin, area: Rect, triangles: Vec<u32>, points: usize) -> Self {
        let side = (points / POINTS_PER_BIN).isqrt() + 1;
        let mut lookup = Self { tin, area, side, bins: Vec::new() };
        let mut bins = vec![Vec::new(); side * side];
        for index in triangles {
            lookup.bins_under(&lookup.triangle(index)).for_each(|bin| bins[bin].push(index));
        }
        lookup.bins =
            bins.into_iter().enumerate().map(|(bin, triangles)| lookup.bin(bin, triangles)).collect();
        lookup
    }

    fn bin(&self, bin: usize, triangles: Vec<u32>) -> Bin<'a> {
        if triangles.len() <= CROWD {
            return Bin::Triangles(triangles);
        }
        let steps = [bin % self.side, bin / self.side];
        let corner = |shift: f64| [0, 1].map(|axis| self.edge(axis, steps[axis] as f64 + shift));
        let area = Rect { min: corner(0.0), max: corner(1.0) };
        // Points count and not triangles, since no grid parts the slivers that fan out from one point.
        let mut firsts: Vec<u32> = triangles.iter().map(|&it| self.tin.triangles[it as usize][0]).collect();
        firsts.dedup();
        match firsts.into_iter().filter(|&it| area.owns(xy(self.tin.vertices[it as usize]))).count() {
            ..CROWD => Bin::Triangles(triangles),
            points => Bin::Grid(Self::of(self.tin, area, triangles, points).into()),
        }
    }

    /// The first triangle that holds a place. One on the hull as typed may lie outside it as stored.
    pub fn first_at(&self, at: [f64; 2]) -> Option<Triangle> {
        self.at(at).find(|triangle| triangle.bounds().contains(at) && triangle.contains(at)).or_else(|| {
            let blurred = Rect::around([at]).padded();
            let ([x, y], [width, depth]) = (blurred.min, blurred.size());
            let around = Triangle([[x, y, 0.0], [x + 2.0 * width, y, 0.0], [x, y + 2.0 * depth, 0.0]]);
            self.near(&around).find(|triangle| blurred.touches(&triangle.0))
        })
    }

    /// The triangles that may hold a place, in the order of their coordinates.
    pub fn at(&self, at: [f64; 2]) -> impl Iterator<Item = Triangle> {
        self.indices_at(at).iter().map(|&index| self.triangle(index))
    }

    /// The triangles that may overlap another within the area, in the order of their coordinates.
    pub fn near(&self, other: &Triangle) -> impl Iterator<Item = Triangle> {
        let mut indices = Vec::new();
        self.add_indices_under(other, &mut indices);
        indices.sort_unstable();
        indices.dedup();
        let bounds = other.bounds();
        indices.into_iter().map(|index| self.triangle(index)).filter(move |it| it.bounds().meets(&bounds))
    }

    fn indices_at(&self, at: [f64; 2]) -> &[u32] {
        match &self.bins[self.step(1, at[1]) * self.side + self.step(0, at[0])] {
            Bin::Triangles(indices) => indices,
            Bin::Grid(grid) => grid.indices_at(at),
        }
    }

    fn add_indices_under(&self, triangle: &Triangle, found: &mut Vec<u32>) {
        self.bins_under(triangle).for_each(|bin| match &self.bins[bin] {
            Bin::Triangles(indices) => found.extend(indices),
            Bin::Grid(grid) => grid.add_indices_under(triangle, found),
        });
    }

    fn triangle(&self, index: u32) -> Triangle {
        self.tin.triangle(self.tin.triangles[index as usize])
    }

    /// Row by row, so that a long sliver is not put in every bin of its rectangle.
    fn bins_under(&self, triangle: &Triangle) -> impl Iterator<Item = usize> {
        let bounds = triangle.bounds();
        self.steps(1, [bounds.min[1], bounds.max[1]]).flat_map(move |row| {
            let span = triangle.span([self.edge(1, row as f64 - 0.01), self.edge(1, row as f64 + 1.01)]);
            self.steps(0, span).map(move |column| row * self.side + column)
        })
    }

    fn edge(&self, axis: usize, step: f64) -> f64 {
        self.area.min[axis] + self.area.size()[axis] * step / self.side as f64
    }

    fn steps(&self, axis: usize, [low, high]: [f64; 2]) -> RangeInclusive<usize> {
        let slack = self.area.size()[axis] / self.side as f64 * 0.01;
        self.step(axis, low - slack)..=self.step(axis, high + slack)
    }

    fn step(&self, axis: usize, along: f64) -> usize {
        let area = &self.area;
        (((along - area.min[axis]) / area.size()[axis] * self.side as f64) as usize).min(self.side - 1)
    }
}
