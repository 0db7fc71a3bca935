//! How far two surveys lie apart where nothing has changed.
//!
//! The plain median would not do where much has been dug or heaped. Unchanged ground crowds around one value, while
//! change is spread out, so the search starts at the most common difference.

use super::report::Offset;

/// Metres from the offset within which ground counts as stable.
const TOLERANCE: f64 = 0.25;
const REFINEMENTS: usize = 8;

/// From the differences of points on the ground. Those that are NaN are passed over.
pub fn on_stable_ground(mut differences: Vec<f64>) -> Option<Offset> {
    differences.retain(|difference| !difference.is_nan());
    differences.sort_unstable_by(f64::total_cmp);
    let around = |middle: f64, reach: f64| {
        let start = differences.partition_point(|&it| it < middle - reach);
        &differences[start..differences.partition_point(|&it| it <= middle + reach)]
    };
    let mut median = *differences.iter().max_by_key(|&&it| around(it, TOLERANCE / 2.0).len())?;
    for _ in 0..REFINEMENTS {
        let stable = around(median, TOLERANCE);
        median = stable[stable.len() / 2];
    }
    let stable_share = around(median, TOLERANCE).len() as f64 / differences.len() as f64;
    Some(Offset { median: (median * 1e3).round() / 1e3, stable_share })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pit_in_most_of_the_site_does_not_move_it() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut difference = |index| {
            0.3 + 0.1 * (random.f64() - 0.5) - if index < 700 { 1.0 + 9.0 * random.f64() } else { 0.0 }
        };
        let offset = on_stable_ground((0..1000).map(&mut difference).chain([f64::NAN]).collect()).unwrap();
        assert!((offset.median - 0.3).abs() < 0.01 && offset.stable_share == 0.3, "{offset:?}");
        assert_eq!(on_stable_ground(vec![f64::NAN]), None);
    }
}
