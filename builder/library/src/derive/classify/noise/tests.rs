use fastrand::Rng;

use super::super::scenes::{assert_seamless, classes, degenerate, echo, survey};
use super::*;

/// The classes of some points that are added to a level field, none of whose own points may be marked.
fn over_a_field(isolation: f64, density: f64, added: &[Echo]) -> Vec<u8> {
    let field = survey([30.0; 2], density, |_, _| 0.0);
    let mut classes = classes(&NoiseFilter::new(isolation), &[added, &field].concat());
    assert!(classes.split_off(added.len()).iter().all(|&class| class == UNASSIGNED));
    classes
}

#[test]
fn strays_are_marked_alone_in_threes_and_however_far_off() {
    for density in [0.2, 10.0] {
        for (z, class) in [(-2.5, LOW_NOISE), (-1e30, LOW_NOISE), (20.0, HIGH_NOISE), (9000.0, HIGH_NOISE)] {
            let strays = [echo(3.0, 3.0, z), echo(20.0, 20.0, z), echo(20.2, 20.0, z), echo(20.0, 20.3, z)];
            assert_eq!(over_a_field(ISOLATION, density, &strays), [class; 4], "{z} m at {density}");
        }
    }
}

#[test]
fn a_gap_under_the_isolation_makes_no_stray() {
    let points = [echo(5.0, 5.0, -4.0), echo(25.0, 25.0, 9.0)];
    assert_eq!(over_a_field(ISOLATION, 10.0, &points), [LOW_NOISE, HIGH_NOISE]);
    assert_eq!(over_a_field(5.0, 10.0, &points), [UNASSIGNED; 2]);
}

#[test]
fn a_wire_is_real() {
    let wire: Vec<Echo> = (0..30).map(|x| echo(x.into(), 15.0, 20.0)).collect();
    assert_eq!(over_a_field(ISOLATION, 10.0, &wire), [UNASSIGNED; 30]);
}

#[test]
fn beyond_the_shore_water_is_real_and_a_bird_is_not() {
    let points = [echo(60.0, 10.0, -3.0), echo(60.0, 20.0, 50.0)];
    assert_eq!(over_a_field(ISOLATION, 10.0, &points), [UNASSIGNED, HIGH_NOISE]);
}

#[test]
fn windows_and_order_make_no_difference() {
    let mut rng = Rng::with_seed(4);
    let noisy = |x: f64, _| 0.2 * x + if rng.f64() < 0.05 { 80.0 * rng.f64() - 30.0 } else { 0.0 };
    let mut echoes = survey([150.0, 10.0], 2.0, noisy);
    echoes.extend(survey([260.0, 10.0], 0.05, |_, _| 100.0 * rng.f64()));
    assert_seamless(&NoiseFilter::new(ISOLATION), &echoes, 64.0);
}

#[test]
fn a_cloud_without_area_has_no_strays() {
    for echoes in degenerate() {
        assert!(classes(&NoiseFilter::new(ISOLATION), &echoes).iter().all(|&class| class == UNASSIGNED));
    }
}
