//! Finds one scale and offset for points of several sources, within the 32 bits that LAS gives a coordinate.

use super::{AXES, Error, LasOptions};
use clod_core::query::LayerSource;
use clod_core::space::{Bounds, Grid};

/// The steps that 32 bits hold, less a few for rounding.
const STEPS: f64 = u32::MAX as f64 - 8.0;

/// A scale and an offset.
type Axis = (f64, f64);

/// A grid that has every position of all `grids` within `reach`, and the axes for which there is none.
/// Those get the finest decimal step that fits.
pub(super) fn shared(grids: &[Grid], reach: Bounds) -> (Grid, Vec<usize>) {
    let mut inexact = Vec::new();
    let axes = [0, 1, 2].map(|axis| {
        let axes: Vec<Axis> = grids.iter().map(|grid| (grid.scale[axis].abs(), grid.offset[axis])).collect();
        let (ends, span) = ([reach.min[axis], reach.max[axis]], reach.size()[axis]);
        let (finest, origin) = axes.iter().copied().min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((1.0, 0.0));
        let holds_all = |step: f64| {
            let holds = |&(scale, offset): &Axis| {
                is_multiple(scale, step, scale)
                    && is_multiple(offset - origin, step, offset.abs() + origin.abs())
            };
            axes.iter().all(holds)
        };
        let found = finer_steps(finest).take_while(|step| span / step < STEPS).find(|&step| holds_all(step));
        inexact.extend(found.is_none().then_some(axis));
        let (step, origin) = found.map_or((finest_decimal(span), 0.0), |step| (step, origin));
        (step, offset_for(step, origin, ends))
    });
    (assemble(axes), inexact)
}

/// A grid of one scale that covers `reach`. A step that suits degrees is too fine for heights, which then get
/// one of their own.
pub(super) fn rounded(scale: f64, reach: Bounds) -> Result<Grid, Error> {
    let spans = reach.size();
    if let Some(axis) = (0..2).find(|&axis| spans[axis] / scale >= STEPS) {
        return Err(Error::OffGrid { axis: AXES[axis], value: reach.max[axis], scale });
    }
    Ok(assemble([0, 1, 2].map(|axis| {
        let step = if spans[axis] / scale < STEPS { scale } else { finest_decimal(spans[axis]) };
        (step, offset_for(step, 0.0, [reach.min[axis], reach.max[axis]]))
    })))
}

/// The smallest power of ten whose steps cover a span, down to a nanometre or so.
pub(super) fn finest_decimal(span: f64) -> f64 {
    (-9..=9).map(|power| tidy(10f64.powi(power))).find(|step| span / step < STEPS).unwrap_or(1e9)
}

fn assemble(axes: [Axis; 3]) -> Grid {
    Grid { scale: axes.map(|axis| axis.0), offset: axes.map(|axis| axis.1) }
}

/// A step, then those that divide it in ever more parts and are decimals if it is one.
fn finer_steps(step: f64) -> impl Iterator<Item = f64> {
    let mut parts: Vec<u64> =
        (0..8).flat_map(|twos| (0..8).map(move |fives| 5u64.pow(fives) << twos)).collect();
    parts.sort_unstable();
    parts.into_iter().map(move |parts| if parts == 1 { step } else { tidy(step / parts as f64) })
}

/// The decimal that a calculation was meant to give.
fn tidy(number: f64) -> f64 {
    format!("{number:.14e}").parse().unwrap_or(number)
}

/// Whether `length` is a whole number of steps, but for the rounding of numbers of some `size`.
fn is_multiple(length: f64, step: f64, size: f64) -> bool {
    (length - (length / step).round() * step).abs() <= 4.0 * f64::EPSILON * size
}

/// The roundest offset on the grid through `origin` from which 32 bits reach both ends.
fn offset_for(step: f64, origin: f64, ends: [f64; 2]) -> f64 {
    let middle = (ends[0].midpoint(ends[1]) - origin) / step;
    let offset = |steps: f64| origin + (middle / steps).round() * steps * step;
    let reaches = |offset: &f64| ends.iter().all(|end| ((end - offset) / step).abs() <= STEPS / 2.0 + 1.0);
    [origin, offset(1e8), offset(1e4)].into_iter().find(reaches).unwrap_or(offset(1.0))
}

/// The grid, and a note if that rounds coordinates unasked.
pub(super) fn choose(sources: &[LayerSource], options: LasOptions) -> Result<(Grid, Option<String>), Error> {
    let all = sources.iter().fold(Bounds::EMPTY, |bounds, source| bounds.union(source.entry.bounds));
    let reach = Some(all.intersection(options.reach)).filter(|reach| !reach.is_empty());
    let reach = reach.unwrap_or(Bounds { min: [0.0; 3], max: [0.0; 3] });
    if let Some(scale) = options.scale {
        return Ok((rounded(scale, reach)?, None));
    }
    let grids: Vec<Grid> = sources.iter().map(|source| source.entry.grid).collect();
    let is_wide = sources.iter().any(|source| source.entry.layout.wide);
    if let [first, others @ ..] = &grids[..]
        && !is_wide
        && others.iter().all(|grid| grid == first)
        && (options.gives_back() || first.scale[2] > 0.0)
    {
        return Ok((*first, None));
    }
    let (grid, inexact) = shared(&grids, reach);
    // A wide source fits no LAS file at all, so there is nothing better to advise.
    if let Some(&axis) = inexact.first().filter(|_| !is_wide && !options.may_round) {
        let spans = reach.size();
        let scale = finest_decimal(spans.into_iter().fold(0.0, f64::max));
        return Err(Error::NoGrid { axis: AXES[axis], span: spans[axis], scale });
    }
    let steps: Vec<_> =
        inexact.iter().map(|&axis| format!("{} to {}", AXES[axis], grid.scale[axis])).collect();
    let note = format!(
        "coordinates are rounded to fit LAS ({}); a .ply or .csv file would keep every digit",
        steps.join(", ")
    );
    Ok((grid, (!steps.is_empty()).then_some(note)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grid(scale: f64, offset: f64) -> Grid {
        Grid { scale: [scale; 3], offset: [offset; 3] }
    }

    fn reach(min: f64, max: f64) -> Bounds {
        Bounds { min: [min; 3], max: [max; 3] }
    }

    #[test]
    fn the_coarsest_grid_that_holds_all_is_chosen() {
        let shared = |grids: &[Grid]| shared(grids, reach(500_000.0, 500_300.0)).0;
        assert_eq!(shared(&[grid(0.01, 0.0), grid(0.001, 500_000.0)]), grid(0.001, 500_000.0));
        assert_eq!(shared(&[grid(0.001, 500_000.0), grid(0.001, 500_000.000_5)]), grid(0.0005, 500_000.0));
        assert_eq!(shared(&[grid(0.0001, 0.0), grid(0.01, 7.0)]), grid(0.0001, 500_000.0));
    }

    #[test]
    fn only_an_axis_that_does_not_fit_is_rounded() {
        let degrees = Bounds { min: [4.0, 52.0, 0.0], max: [4.1, 52.1, 1000.0] };
        let (found, inexact) = shared(&[grid(1e-9, 0.0)], degrees);
        assert_eq!((found.scale, inexact), ([1e-9, 1e-9, 1e-6], vec![2]));
        assert_eq!(rounded(1e-7, degrees).unwrap().scale, [1e-7, 1e-7, 1e-6]);
        assert!(rounded(0.0001, reach(0.0, 600_000.0)).is_err());
    }
}
