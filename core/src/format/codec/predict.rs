//! Turns a column into small residuals, and back.
//!
//! Values are first reduced to `(value − base) / stride`, which strips the padding of 8-bit colour in 16
//! bits. A residual is then the reduced value itself, its step from the one before, or what is left of that
//! step after a linear guess from the steps of the two columns before. The last is what makes scan order
//! pay: along a scan line, the step in y all but follows from the steps in x and z.

use super::Shape;
use super::bins::estimate;
use super::bits::{Input, put_signed, put_varint};

/// Points that share the two slopes of a linear guess.
const STRETCH: usize = 256;

/// Slopes are fixed-point numbers with this many bits after the point.
const SLOPE_BITS: u32 = 12;

/// About how many residuals are looked at to choose a method.
const SAMPLE: usize = 192;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Method {
    Constant,
    Direct,
    Step,
    Linear,
}

const METHODS: [Method; 4] = [Method::Constant, Method::Direct, Method::Step, Method::Linear];

/// The steps of the last two columns of a chunk that were not constant.
#[derive(Default)]
pub(super) struct History {
    last: Vec<i64>,
    before_last: Vec<i64>,
    spare: Vec<i64>,
    residuals: Vec<i64>,
}

impl History {
    pub(super) fn clear(&mut self) {
        self.last.clear();
        self.before_last.clear();
    }

    /// Chooses a method, writes it and its parameters to `out`, and returns the residuals, if any are needed.
    pub(super) fn predict(&mut self, values: &[u64], shape: Shape, out: &mut Vec<u8>) -> Option<&[i64]> {
        let first = values[0] as i64;
        if is_constant(values) {
            out.push(Method::Constant as u8);
            put_signed(out, first);
            return None;
        }
        let stride = common_stride(values);
        let reduce = |value: u64, base: u64| match value.wrapping_sub(base) as i64 {
            difference if stride == 1 => difference,
            difference => difference / stride,
        };
        let sample = || (1..values.len()).step_by(values.len().div_ceil(SAMPLE));
        let lowest = sample().map(|index| values[index] as i64).min().unwrap_or(first);
        let direct_cost = estimate(sample().map(|index| reduce(values[index], lowest as u64)));
        let step_cost = estimate(sample().map(|index| reduce(values[index], values[index - 1])));
        let mut method =
            if direct_cost < step_cost && shape != Shape::Leads { Method::Direct } else { Method::Step };

        let (mut steps, mut slopes) = (std::mem::take(&mut self.spare), Vec::new());
        steps.clear();
        if method == Method::Step || shape == Shape::Follows {
            steps.push(0);
            steps.extend(
                values[1..].iter().zip(values).map(|(&value, &before)| value.wrapping_sub(before) as i64),
            );
            divide(&mut steps, stride);
        }
        if shape == Shape::Follows {
            slopes = self.subtract_guesses(&steps);
            let slope_bits = (sample().len() * 32) as f32 / STRETCH as f32;
            if slope_bits + estimate(sample().map(|index| self.residuals[index])) < direct_cost.min(step_cost)
            {
                method = Method::Linear;
            }
        }

        out.push(method as u8);
        put_signed(out, if method == Method::Direct { lowest } else { first });
        put_varint(out, stride as u64);
        if method == Method::Linear {
            out.extend(slopes.iter().flat_map(|slope| slope.to_le_bytes()));
        } else if method == Method::Direct {
            self.residuals.clear();
            self.residuals.extend(values.iter().map(|&value| (value as i64).wrapping_sub(lowest)));
            divide(&mut self.residuals, stride);
            // Neighbours say little about such a column, so it will not help to guess the next ones.
            steps.clear();
        }
        self.push(steps);
        Some(if method == Method::Step { &self.last } else { &self.residuals })
    }

    /// Leaves the residuals of the linear method, and returns its slopes.
    fn subtract_guesses(&mut self, steps: &[i64]) -> Vec<i16> {
        self.pad(steps.len());
        let (mut residuals, mut slopes) = (std::mem::take(&mut self.residuals), Vec::new());
        residuals.clear();
        for (steps, (last, before_last)) in steps.chunks(STRETCH).zip(self.stretches()) {
            let pair = fit(steps, last, before_last);
            let guesses = last.iter().zip(before_last).map(|(&a, &b)| guess(pair, a, b));
            residuals.extend(steps.iter().zip(guesses).map(|(step, guess)| step.wrapping_sub(guess)));
            slopes.extend(pair);
        }
        self.residuals = residuals;
        slopes
    }

    /// Reads what `predict` wrote, then the residuals, and returns the column.
    pub(super) fn restore(
        &mut self,
        input: &mut Input<'_>,
        count: usize,
        read_residuals: impl FnOnce(&mut Input<'_>) -> Result<Vec<i64>, &'static str>,
    ) -> Result<Vec<u64>, &'static str> {
        let method = *METHODS.get(usize::from(input.byte()?)).ok_or("a column's method is unknown")?;
        let base = input.signed()? as u64;
        if method == Method::Constant {
            return Ok(vec![base; count]);
        }
        let stride = input.varint()?;
        let stretches = if method == Method::Linear { count.div_ceil(STRETCH) } else { 0 };
        let slopes = (0..stretches).map(|_| Ok([input.array()?, input.array()?].map(i16::from_le_bytes)));
        let slopes = slopes.collect::<Result<Vec<_>, &'static str>>()?;
        let mut steps = read_residuals(input)?;
        if method == Method::Direct {
            self.push(Vec::new());
            return Ok(steps
                .into_iter()
                .map(|reduced| base.wrapping_add(stride.wrapping_mul(reduced as u64)))
                .collect());
        }
        if method == Method::Linear {
            self.pad(count);
            for ((steps, (last, before_last)), pair) in
                steps.chunks_mut(STRETCH).zip(self.stretches()).zip(slopes)
            {
                for ((step, &a), &b) in steps.iter_mut().zip(last).zip(before_last) {
                    *step = step.wrapping_add(guess(pair, a, b));
                }
            }
        }
        let mut value = base;
        let advance = |&step: &i64| {
            value = value.wrapping_add(stride.wrapping_mul(step as u64));
            value
        };
        let values = steps.iter().map(advance).collect();
        self.push(steps);
        Ok(values)
    }

    fn push(&mut self, steps: Vec<i64>) {
        self.spare = std::mem::replace(&mut self.before_last, std::mem::replace(&mut self.last, steps));
    }

    /// A column that is missing, or has no steps, counts as zeros.
    fn pad(&mut self, count: usize) {
        self.last.resize(count, 0);
        self.before_last.resize(count, 0);
    }

    fn stretches(&self) -> impl Iterator<Item = (&[i64], &[i64])> {
        self.last.chunks(STRETCH).zip(self.before_last.chunks(STRETCH))
    }
}

fn divide(differences: &mut [i64], stride: i64) {
    if stride > 1 {
        differences.iter_mut().for_each(|difference| *difference /= stride);
    }
}

pub(in crate::format) fn is_constant(values: &[u64]) -> bool {
    // Whole pieces at a time, so that it vectorises and still stops early.
    values
        .chunks(64)
        .all(|some| some.iter().fold(0, |differences, value| differences | value ^ values[0]) == 0)
}

#[inline(always)]
fn guess([a_slope, b_slope]: [i16; 2], a: i64, b: i64) -> i64 {
    let sum = a.wrapping_mul(a_slope.into()).wrapping_add(b.wrapping_mul(b_slope.into()));
    sum.wrapping_add(1 << (SLOPE_BITS - 1)) >> SLOPE_BITS
}

/// Least squares on the directions of the steps, so that the long jump to the next line counts only once.
fn fit(steps: &[i64], a: &[i64], b: &[i64]) -> [i16; 2] {
    let [mut aa, mut ab, mut bb, mut a_step, mut b_step] = [1e-3, 0.0, 1e-3, 0.0, 0.0];
    for ((&step, &a), &b) in steps.iter().zip(a).zip(b).step_by(3) {
        let (step, a, b) = (step as f64, a as f64, b as f64);
        let weight = 1.0 / (a * a + b * b + 16.0);
        let (weighted_a, weighted_b) = (a * weight, b * weight);
        aa += weighted_a * a;
        ab += weighted_a * b;
        bb += weighted_b * b;
        a_step += weighted_a * step;
        b_step += weighted_b * step;
    }
    let scale = f64::from(1 << SLOPE_BITS) / (aa * bb - ab * ab);
    [a_step * bb - b_step * ab, b_step * aa - a_step * ab].map(|slope| (slope * scale).round() as i16)
}

/// The greatest common divisor of the differences between values, where they are small enough not to wrap.
fn common_stride(values: &[u64]) -> i64 {
    let mut stride = 0;
    for value in values {
        let Ok(difference) = i32::try_from(value.wrapping_sub(values[0]) as i64) else { return 1 };
        let mut other = difference.unsigned_abs();
        if stride != 0 {
            other %= stride;
        }
        while other != 0 {
            (stride, other) = (other, stride % other);
        }
        if stride == 1 {
            break;
        }
    }
    stride.into()
}
