use fastrand::Rng;

use super::super::scenes::{assert_seamless, classes, degenerate, echo, place, survey};
use super::*;

fn usual() -> GroundFilter {
    GroundFilter::new(LARGEST_OBJECT, STEEPEST_SLOPE)
}

/// The share of the points that are given the wrong class, when the ground is known.
fn wrong(filter: &GroundFilter, echoes: &[Echo], ground: impl Fn(f64, f64) -> f64) -> f64 {
    let is_wrong = |&(echo, class): &(&Echo, u8)| {
        let [x, y] = place(echo);
        ((echo.position[2] - ground(x, y)).abs() < 0.1) != (class == GROUND)
    };
    echoes.iter().zip(classes(filter, echoes)).filter(is_wrong).count() as f64 / echoes.len() as f64
}

/// How many metres a place lies outside a square.
fn outside(middle: f64, side: f64, x: f64, y: f64) -> f64 {
    (x - middle).abs().max((y - middle).abs()) - side / 2.0
}

#[test]
fn a_low_hall_is_no_ground_unless_it_is_wider_than_the_largest_object() {
    let hall = |x, y| if outside(38.0, 60.0, x, y) < 0.0 { 3.0 } else { 0.0 };
    let echoes = survey([76.0; 2], 1.0, hall);
    assert_eq!(wrong(&usual(), &echoes, |_, _| 0.0), 0.0);
    assert!(wrong(&GroundFilter::new(10.0, STEEPEST_SLOPE), &echoes, hall) < 0.01);
}

#[test]
fn the_ground_is_found_under_a_forest_on_a_steep_slope() {
    let (slope, mut rng) = (|x: f64, _| 0.7 * x, Rng::with_seed(2));
    let forest = |x, y| slope(x, y) + if rng.f64() < 0.25 { 0.0 } else { 2.0 + 20.0 * rng.f64() };
    assert!(wrong(&usual(), &survey([30.0; 2], 4.0, forest), slope) < 0.01);
}

#[test]
fn a_car_is_told_from_the_road_in_a_dense_cloud() {
    let car = |x, y| if outside(6.0, 2.5, x, y) < 0.0 { 1.3 } else { 0.0 };
    assert_eq!(wrong(&usual(), &survey([12.0; 2], 200.0, car), |_, _| 0.0), 0.0);
}

#[test]
fn a_rib_of_rock_is_ground_once_its_slope_is_allowed() {
    let rib = |x: f64, _| (2.75 * (9.0 - (x - 20.0).abs())).clamp(0.0, 14.0);
    let echoes = survey([40.0, 20.0], 4.0, rib);
    assert!(wrong(&usual(), &echoes, rib) > 0.2);
    assert!(wrong(&GroundFilter::new(20.0, 75.0), &echoes, rib) < 0.02);
}

#[test]
fn strays_below_and_earlier_returns_are_no_ground() {
    let mut echoes = survey([30.0; 2], 2.0, |_, _| 0.0);
    echoes.extend([5.0, 15.0, 25.0].into_iter().flat_map(|x| [echo(x, 8.0, -x), echo(x, 22.0, -3.0)]));
    assert_eq!(wrong(&usual(), &echoes, |_, _| 0.0), 0.0);
    echoes[0].is_last = false;
    assert_eq!(classes(&usual(), &echoes)[0], UNASSIGNED);
}

#[test]
fn windows_and_order_make_no_difference() {
    let mut rng = Rng::with_seed(3);
    let rough = |x: f64, y: f64| {
        let roof = if x % 37.0 < 11.0 && y > 4.0 { 5.0 } else { 0.0 };
        6.0 * (x / 9.0).sin() + 0.3 * y + roof + 3.0 * rng.f64().powi(3)
    };
    let mut echoes = survey([280.0, 12.0], 1.0, rough);
    echoes.retain(|it| !(150.0..165.0).contains(&place(it)[0]));
    assert_seamless(&GroundFilter::new(16.0, STEEPEST_SLOPE), &echoes, 64.0);
}

#[test]
fn a_cloud_without_area_is_ground() {
    for echoes in degenerate() {
        assert!(classes(&usual(), &echoes).iter().all(|&class| class == GROUND));
    }
}
