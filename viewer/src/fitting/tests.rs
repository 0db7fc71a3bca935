//! Shapes of clouds whose form is known.

use std::f32::consts::TAU;

use fastrand::Rng;
use glam::{Vec3A, vec3a};

use super::groups::{self, Fitted};
use super::neighbours::{Point, Tree};
use super::sparse::{Candidate, Density, densities};
use crate::shape::{Shape, Spheroid};

fn numbered(positions: impl IntoIterator<Item = Vec3A>) -> Vec<Point> {
    positions.into_iter().zip(0..).map(|(position, id)| Point { position: position.into(), id }).collect()
}

/// In the order of the positions.
fn fit(positions: impl IntoIterator<Item = Vec3A>) -> Vec<Fitted> {
    let mut fitted = groups::fit(numbered(positions), |_| true);
    fitted.sort_by_key(|it| it.point.id);
    fitted
}

fn in_box(random: &mut Rng, size: Vec3A, count: usize) -> Vec<Vec3A> {
    (0..count).map(|_| size * vec3a(random.f32(), random.f32(), random.f32())).collect()
}

/// The share of a square of 10 m at z = 0, less its rim, that no disc covers.
fn open_share(fitted: &[Fitted]) -> f32 {
    let probes = in_box(&mut Rng::with_seed(1), vec3a(8.0, 8.0, 0.0), 4000);
    let covers = |it: &Fitted, at: Vec3A| it.is_connected && it.point.at().distance(at) < it.spheroid.across;
    probes.iter().filter(|&&at| !fitted.iter().any(|it| covers(it, at + vec3a(1.0, 1.0, 0.0)))).count() as f32
        / 4000.0
}

#[test]
fn the_tree_finds_what_a_full_search_does() {
    for seed in 0..20 {
        let random = &mut Rng::with_seed(seed);
        let count = random.usize(1..900);
        // Rounding makes doubles and ties.
        let positions = in_box(random, vec3a(30.0, 8.0, 2.0), count).into_iter().map(Vec3A::round);
        let (tree, mut found) = (Tree::new(numbered(positions)), Vec::new());
        for centre in in_box(random, Vec3A::splat(20.0), 20) {
            tree.nearest(centre, 22, &mut found);
            let square = |point: &Point| point.at().distance_squared(centre).to_bits();
            let mut found: Vec<_> = found.iter().map(|it| square(&tree.points[it.place()])).collect();
            let mut all: Vec<_> = tree.points.iter().map(square).collect();
            all.sort_unstable();
            assert_eq!(found.last(), all.get(count.min(22) - 1), "seed {seed}");
            found.sort_unstable();
            assert_eq!(found, all[..count.min(22)], "seed {seed}");
        }
    }
}

#[test]
fn a_surface_closes_however_it_was_scanned_with_discs_no_larger_than_that_takes() {
    let grid = |along: u16, across: u16| {
        let at = move |it: u16| {
            vec3a(f32::from(it % along) / f32::from(along), f32::from(it / along) / f32::from(across), 0.0)
        };
        (0..along * across).map(move |it| 10.0 * at(it)).collect::<Vec<_>>()
    };
    let scattered = in_box(&mut Rng::with_seed(2), vec3a(10.0, 10.0, 0.01), 2500);
    // Each has a mean spacing of 20 cm.
    for (positions, most_radius) in [(grid(50, 50), 0.165), (grid(100, 25), 0.24), (scattered, 0.24)] {
        let fitted = fit(positions);
        let radius = fitted.iter().map(|it| it.spheroid.across).sum::<f32>() / fitted.len() as f32;
        assert!(open_share(&fitted) < 0.002 && radius < most_radius, "{} {radius}", open_share(&fitted));
        assert!(fitted.iter().filter(|it| it.is_connected).all(|it| it.spheroid.axis.z.abs() > 0.99));
    }
}

#[test]
fn two_wires_a_pole_and_a_stray_stay_thin_above_sparse_ground() {
    let random = &mut Rng::with_seed(3);
    let wires = (0..200).map(|it| vec3a(0.4 * (it / 2) as f32, 5.0 + (it % 2) as f32, 12.0));
    let ground = in_box(random, vec3a(40.0, 40.0, 0.0), 3200);
    let pole = in_box(random, vec3a(TAU, 0.0, 5.0), 8000).into_iter();
    let pole = pole.map(|it| vec3a(20.0 + 0.025 * it.x.cos(), 20.0 + 0.025 * it.x.sin(), it.z));
    let fitted = fit(wires.chain(pole).chain([vec3a(30.0, 30.0, 25.0)]).chain(ground));
    // At an end, the other wire is nearer than the fourth point of its own.
    for Fitted { spheroid, is_connected, .. } in &fitted[4..196] {
        assert!(
            *is_connected && spheroid.axis.x.abs() > 0.99 && spheroid.along > 0.2 && spheroid.across < 0.01
        );
    }
    assert!(fitted[200..8200].iter().all(|it| it.spheroid.across < 0.03));
    assert!(!fitted[8200].is_connected);
    assert!(fitted[8201..].iter().filter(|it| it.is_connected && it.spheroid.across > 0.4).count() > 2700);
}

#[test]
fn both_sides_of_a_ridge_are_flat_and_foliage_is_open() {
    let random = &mut Rng::with_seed(4);
    let roof =
        in_box(random, vec3a(10.0, 10.0, 0.0), 4000).into_iter().map(|it| it.with_z(-(it.x - 5.0).abs()));
    let roof = fit(roof);
    let near_ridge: Vec<_> =
        roof.iter().filter(|it| (0.05..0.3).contains(&(it.point.at().x - 5.0))).collect();
    let is_true = |it: &&&Fitted| it.spheroid.axis.dot(vec3a(1.0, 0.0, 1.0).normalize()).abs() > 0.98;
    assert!(near_ridge.iter().filter(is_true).count() > near_ridge.len() * 85 / 100);

    // These lie 20 cm apart.
    let leaves = fit(in_box(random, Vec3A::splat(4.0), 8000));
    assert!(leaves.iter().all(|it| !it.is_connected && it.spheroid.across < 0.1));
}

#[test]
fn doubles_get_a_shape_too() {
    let fitted = fit([Vec3A::ONE; 500]);
    assert_eq!(fitted.len(), 500);
    for Fitted { spheroid, reach, .. } in fitted {
        let kept = Shape::new(spheroid, reach, true).spheroid().unwrap();
        assert!(kept.axis.is_normalized() && kept.across < 1e-4 && kept.along < 1e-4, "{kept:?}");
    }
}

#[test]
fn a_shape_keeps_its_spheroid_and_the_one_with_nearer_neighbours_wins() {
    let random = &mut Rng::with_seed(5);
    for axis in in_box(random, Vec3A::splat(2.0), 500).into_iter().map(|it| (it - 1.0).normalize()) {
        let across = (20.0 * random.f32() - 12.0).exp2();
        let spheroid = Spheroid { axis, across, along: across * (6.0 * random.f32() - 3.0).exp2() };
        let shape = Shape::new(spheroid, 3.0 * across, random.bool());
        let kept = shape.spheroid().unwrap();
        assert!(
            kept.axis.dot(axis).abs() > 0.998 && (kept.across / across - 1.0).abs() < 0.05,
            "{spheroid:?}"
        );
        assert!((kept.along / spheroid.along - 1.0).abs() < 0.25);
        assert!(shape < Shape::new(Spheroid { across: across / 9.0, ..spheroid }, 4.0 * across, false));
    }
}

#[test]
fn only_a_sparse_wall_and_the_floor_at_its_foot_are_searched() {
    let random = &mut Rng::with_seed(6);
    let (floor, wall) =
        (in_box(random, vec3a(4.0, 4.0, 0.0), 40_000), in_box(random, vec3a(0.0, 4.0, 3.0), 2000));
    let candidate = |point: Point| {
        let is_fine = point.id < 30_000 || point.id.is_multiple_of(12);
        Candidate { point, is_fine, is_wanted: true, is_in_block: true }
    };
    let points = numbered(floor.into_iter().chain(wall).map(|it| it - 2.0));
    let densities = densities(&points.iter().copied().map(candidate).collect::<Vec<_>>(), 0.02);
    for (point, density) in points.iter().zip(densities) {
        let is_sparse = density == Density::Sparse;
        let [x, _, z] = point.position.map(|it| it + 2.0);
        assert!(if z > 0.3 { is_sparse } else { x < 0.5 || !is_sparse }, "{:?}", point.position);
    }
}
