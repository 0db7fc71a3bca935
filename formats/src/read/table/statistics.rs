//! What one pass over a table learns of its values.

use clod_core::space::Bounds;

use super::Value;
use super::grid::Axis;
use super::positions::{NoPosition, Positions};

/// The values of one column, in the rows that have a position.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spread {
    pub min: f64,
    pub max: f64,
    pub numbers: u64,
    pub texts: u64,
    /// Whether any number was written or stored as a floating-point one.
    pub has_reals: bool,
    pub all_whole: bool,
    /// Whether `f32` holds every number exactly.
    pub all_single: bool,
}

impl Spread {
    const NONE: Self = Self {
        min: f64::INFINITY,
        max: f64::NEG_INFINITY,
        numbers: 0,
        texts: 0,
        has_reals: false,
        all_whole: true,
        all_single: true,
    };

    #[inline]
    fn add(&mut self, value: Value) {
        self.texts += u64::from(value == Value::Text);
        let Some(number) = value.number().filter(|number| !number.is_nan()) else { return };
        self.min = self.min.min(number);
        self.max = self.max.max(number);
        self.numbers += 1;
        self.all_single &= f64::from(number as f32) == number;
        if let Value::Real(_) = value {
            self.has_reals = true;
            self.all_whole &= number as i64 as f64 == number;
        }
    }

    pub fn join(self, other: &Self) -> Self {
        Self {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
            numbers: self.numbers + other.numbers,
            texts: self.texts + other.texts,
            has_reals: self.has_reals || other.has_reals,
            all_whole: self.all_whole && other.all_whole,
            all_single: self.all_single && other.all_single,
        }
    }

    pub fn is_within(&self, min: f64, max: f64) -> bool {
        min <= self.min && self.max <= max
    }
}

pub(super) struct Statistics {
    pub positions: Positions,
    pub axes: [Axis; 3],
    pub columns: Vec<Spread>,
    /// Rows with a position.
    pub points: u64,
    /// Rows without a number for some coordinate.
    pub unplaced: u64,
    /// Rows with a no-data value for one, and the axis and value of the first.
    pub no_data: u64,
    pub first_no_data: Option<(usize, f64)>,
    /// Rows that the file says it has.
    pub announced: u64,
}

impl Statistics {
    pub fn new(columns: usize, positions: Positions) -> Self {
        let columns = vec![Spread::NONE; columns];
        Self {
            positions,
            axes: [Axis::NONE; 3],
            columns,
            points: 0,
            unplaced: 0,
            no_data: 0,
            first_no_data: None,
            announced: 0,
        }
    }

    #[inline]
    pub fn add(&mut self, row: &[Value]) {
        match self.positions.of(row) {
            Ok(position) => self.add_point(position, row),
            Err(NoPosition::NoNumber) => self.unplaced += 1,
            Err(NoPosition::NoData { axis, value }) => {
                self.no_data += 1;
                self.first_no_data.get_or_insert((axis, value));
            }
        }
    }

    #[inline]
    fn add_point(&mut self, position: [f64; 3], row: &[Value]) {
        self.points += 1;
        self.axes.iter_mut().zip(position).for_each(|(axis, coordinate)| axis.add(coordinate));
        self.columns.iter_mut().zip(row).for_each(|(spread, &value)| spread.add(value));
    }

    pub fn join(self, other: &Self) -> Self {
        Self {
            positions: self.positions,
            axes: std::array::from_fn(|axis| self.axes[axis].join(&other.axes[axis])),
            columns: self.columns.iter().zip(&other.columns).map(|(one, other)| one.join(other)).collect(),
            points: self.points + other.points,
            unplaced: self.unplaced + other.unplaced,
            no_data: self.no_data + other.no_data,
            first_no_data: self.first_no_data.or(other.first_no_data),
            announced: self.announced.saturating_add(other.announced),
        }
    }

    pub fn rows(&self) -> u64 {
        self.points + self.unplaced + self.no_data
    }

    pub fn bounds(&self) -> Bounds {
        Bounds { min: self.axes.map(|axis| axis.min), max: self.axes.map(|axis| axis.max) }
    }
}
