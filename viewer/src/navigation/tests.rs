use super::*;
use crate::camera::tests::{far_view, pixel_of};

const CURSOR: DVec2 = DVec2::new(600.0, 350.0);

/// A navigator in each projection, and the roof under the cursor.
fn scenes() -> [(Navigator, DVec3); 2] {
    let (camera, lens) = far_view();
    [false, true].map(|orthographic| {
        let lens = Lens { orthographic, ..lens };
        (Navigator::new(camera, lens), camera.at_height(&lens, CURSOR, 70.0).unwrap())
    })
}

fn on(position: DVec3) -> Option<Focus> {
    Some(Focus { position, nearest: 0.0, is_hit: true })
}

fn assert_at(navigator: &Navigator, position: DVec3, pixel: DVec2) {
    let found = pixel_of(&navigator.camera, &navigator.lens, position);
    assert!(found.distance(pixel) < 1e-4, "{found} is not {pixel}");
}

fn run_out(navigator: &mut Navigator) {
    for _ in 0..200 {
        navigator.advance(0.016);
    }
    assert!(!navigator.is_moving());
}

#[test]
fn a_dragged_point_follows_the_cursor() {
    for gesture in [Gesture::Pan, Gesture::Slide] {
        for (mut navigator, roof) in scenes() {
            let height = navigator.camera.position.z;
            navigator.grab(gesture, CURSOR, on(roof));
            navigator.drag(DVec2::new(200.0, 100.0));
            assert_at(&navigator, roof, DVec2::new(200.0, 100.0));
            assert_eq!(navigator.camera.position.z == height, gesture == Gesture::Pan);
        }
    }
}

#[test]
fn orbiting_and_zooming_keep_the_point_under_the_cursor() {
    for (mut navigator, roof) in scenes() {
        let before = navigator.pose();
        navigator.grab(Gesture::Orbit, CURSOR, on(roof));
        navigator.drag(CURSOR + DVec2::new(125.0, 5000.0));
        navigator.release(DVec2::ZERO);
        navigator.scroll(CURSOR, on(roof), -2f64.ln(), true);
        run_out(&mut navigator);
        let after = navigator.pose();
        assert_at(&navigator, roof, CURSOR);
        assert!((after.heading - before.heading - PI / 4.0).abs() < 1e-6);
        assert_eq!(after.pitch, -FRAC_PI_2);
        assert!((after.distance / before.distance - 0.5).abs() < 1e-6);
    }
}

#[test]
fn zooming_stops_a_millimetre_from_the_surface() {
    let [(mut navigator, roof), _] = scenes();
    navigator.scroll(CURSOR, on(roof), -100.0, false);
    assert!((((navigator.camera.position - roof) * navigator.lens.scale).length() - 1e-3).abs() < 1e-6);
}

#[test]
fn a_flung_view_coasts_and_stops() {
    let [(mut navigator, roof), _] = scenes();
    navigator.grab(Gesture::Pan, CURSOR, on(roof));
    navigator.release(DVec2::new(-1000.0, 0.0));
    run_out(&mut navigator);
    let coasted = CURSOR.x - pixel_of(&navigator.camera, &navigator.lens, roof).x;
    assert!((coasted - 1000.0 * COAST_SECONDS).abs() < 3.0, "{coasted}");
}

#[test]
fn a_flight_turns_the_short_way_and_ends_exactly() {
    let [(mut navigator, _), _] = scenes();
    let facing =
        |degrees: f64| Pose { heading: degrees.to_radians(), ..navigator.pose() }.camera(&navigator.lens);
    let (from, to) = (facing(170.0), facing(-170.0).shifted(DVec3::X * 5000.0));
    navigator.jump(from);
    navigator.fly(to, 1.0);
    navigator.advance(0.5);
    assert!((navigator.pose().heading.abs() - PI).abs() < 1e-6);
    assert!(navigator.pose().distance > 1000.0);
    run_out(&mut navigator);
    assert_eq!(navigator.camera, to);
}

fn level(height: f64, is_classified: bool) -> Option<Ground> {
    Some(Ground { height, radius: 0.5, is_classified })
}

#[test]
fn an_orbit_stops_at_the_ground_with_its_pivot_in_place() {
    let [(mut navigator, roof), _] = scenes();
    let before = navigator.camera;
    navigator.grab(Gesture::Orbit, CURSOR, on(roof));
    navigator.drag(CURSOR - DVec2::Y * 300.0);
    assert!(navigator.camera.position.z < 0.0);
    navigator.stay_above(before, |_| level(30.0, true));
    assert!((navigator.camera.position.z - 30.0 - 0.5 / 0.3048).abs() < 0.5);
    assert_at(&navigator, roof, CURSOR);
}

#[test]
fn walking_climbs_a_hill_but_not_onto_a_ceiling() {
    for (is_classified, height) in [(true, 300.0), (false, 280.0)] {
        let [(mut navigator, _), _] = scenes();
        let before = navigator.camera;
        navigator.steering = Some((Steering { forward: 1.0, ..Steering::default() }, None));
        navigator.advance(0.001);
        navigator
            .stay_above(before, |at| level(if at == before.position { 275.0 } else { 300.0 }, is_classified));
        assert!((0.0..2.0).contains(&(navigator.camera.position.z - height)));
    }
}
