use super::model::Reporting::{After, Polled, Within};
use super::model::{Device, Frame, MOST, Model};
use super::{FEWEST, FIRST, Pace};

/// Points a second. The second manages a third of the budget at 40 frames a second.
const IDLE: f64 = 3e9;
const SLOW: f64 = 4e7;

const RATES: [f64; 6] = [30.0, 50.0, 60.0, 90.0, 120.0, 144.0];

fn devices(speed: f64) -> impl Iterator<Item = Device> {
    let delays = (0..=10).map(|step| After(f64::from(step) / 100.0));
    delays.chain([Polled(0.05), Polled(0.1), Within(0.1)]).flat_map(move |reporting| {
        let at = move |hertz| [false, true].map(|holds_back| Device { hertz, speed, reporting, holds_back });
        RATES.into_iter().flat_map(at)
    })
}

/// After the first picture of a site.
fn opened(device: Device) -> Model {
    let mut model = Model::new(device);
    model.show();
    model.sleep(1.0);
    model
}

fn rate(frames: &[Frame]) -> f64 {
    (frames.len() - 1) as f64 / (frames[frames.len() - 1].sent - frames[0].sent)
}

fn mean_points(frames: &[Frame]) -> f64 {
    frames.iter().map(|frame| frame.points).sum::<f64>() / frames.len() as f64
}

fn longest_lag(frames: &[Frame]) -> f64 {
    frames.iter().map(|frame| frame.finished - frame.sent).fold(0.0, f64::max)
}

#[track_caller]
fn assert_full(model: &mut Model) {
    let (frames, device) = (model.fly(3.0), model.device);
    let (rate, points) = (rate(&frames), mean_points(&frames));
    assert!(rate > 0.98 * device.hertz && points > 0.98 * MOST, "{points} points at {rate} Hz on {device:?}");
}

/// The GPU is well used, frames are fluent, and they do not pile up.
#[track_caller]
fn assert_fitted(model: &mut Model) {
    let (frames, device) = (model.fly(5.0), model.device);
    let (rate, points, lag) = (rate(&frames), mean_points(&frames), longest_lag(&frames));
    let is_fluent = rate > (0.8 * device.hertz).min(37.0);
    let most_lag = 4.0 / rate + if device.reporting == After(0.0) { 0.0 } else { 0.12 };
    let is_fitted = is_fluent && points * rate > 0.65 * device.speed && lag < most_lag;
    assert!(is_fitted, "{points} points at {rate} Hz, {lag} s behind, on {device:?}");
}

#[test]
fn an_idle_gpu_gets_all_points_at_the_rate_of_any_display_however_late_its_reports() {
    for mut model in devices(IDLE).map(opened) {
        model.fly(5.0);
        assert_full(&mut model);
    }
}

#[test]
fn finding_out_that_reports_are_late_costs_little_detail() {
    for mut model in devices(IDLE).filter(|device| device.hertz > 30.0).map(opened) {
        let points = mean_points(&model.fly(2.0));
        assert!(points > 0.7 * FIRST, "{points} points on {:?}", model.device);
    }
}

#[test]
fn a_slow_gpu_gets_the_points_that_it_can_draw() {
    for mut model in devices(SLOW).chain(devices(SLOW / 4.0)).map(opened) {
        model.fly(4.0);
        assert_fitted(&mut model);
    }
}

#[test]
fn a_gpu_that_cannot_keep_up_gets_the_fewest_points_and_a_short_queue() {
    for mut model in devices(5e5).map(opened) {
        model.fly(10.0);
        let frames = model.fly(5.0);
        let is_spared = mean_points(&frames) == FEWEST && longest_lag(&frames) < 0.35 && model.pace.is_slow();
        assert!(is_spared, "{frames:?} on {:?}", model.device);
    }
}

#[test]
fn the_rate_of_the_display_may_change_in_flight() {
    for (speed, check) in [(IDLE, assert_full as fn(&mut Model)), (SLOW, assert_fitted)] {
        for mut model in devices(speed).map(opened) {
            model.fly(4.0);
            for hertz in [30.0, 144.0, 60.0] {
                model.device.hertz = hertz;
                // A browser that holds every frame back shows no faster display until the camera rests.
                if speed == SLOW && model.device.holds_back && hertz > 30.0 {
                    model.stop();
                    model.sleep(1.0);
                }
                model.fly(5.0);
                check(&mut model);
            }
        }
    }
}

#[test]
fn the_speed_of_the_gpu_may_change_in_flight() {
    for mut model in devices(IDLE).map(opened) {
        model.fly(5.0);
        model.device.speed = SLOW;
        model.fly(3.0);
        assert_fitted(&mut model);
        model.device.speed = IDLE;
        model.fly(5.0);
        assert_full(&mut model);
    }
}

#[test]
fn a_cut_in_a_budget_that_the_view_does_not_fill_proves_nothing() {
    for mut model in devices(SLOW / 4.0).filter(|device| device.hertz >= 60.0).map(Model::new) {
        model.in_view = 10_000.0;
        model.fly(5.0);
        model.in_view = 330_000.0;
        model.fly(8.0);
        assert_fitted(&mut model);
    }
}

#[test]
fn a_hidden_page_comes_back_as_it_was() {
    for mut model in devices(IDLE).map(opened) {
        model.fly(5.0);
        for seconds in [0.5, 2.0, 600.0] {
            model.now += seconds;
            model.show();
            assert!(!model.pace.is_slow(), "after {seconds} s on {:?}", model.device);
            assert_full(&mut model);
        }
    }
}

#[test]
fn short_gestures_add_up() {
    for (speed, least) in [(IDLE, 0.9 * MOST), (SLOW, SLOW / 100.0)] {
        for mut model in devices(speed).map(opened) {
            let mut gesture = || {
                let frames = model.fly(1.0);
                model.stop();
                model.refine(6);
                model.sleep(0.5);
                frames[frames.len() - 1].points
            };
            let last = (0..12).map(|_| gesture()).last().unwrap();
            assert!(last >= least, "{last} points on {:?}", model.device);
        }
    }
}

#[test]
fn a_slow_hand_is_no_slow_gpu() {
    for mut model in devices(IDLE).filter(|device| device.hertz >= 60.0).map(opened) {
        model.steer(10.0, 3);
        let points = mean_points(&model.steer(1.0, 3));
        assert!(points == MOST, "{points} points on {:?}", model.device);
    }
}

#[test]
fn late_reports_do_not_hold_up_refinement() {
    for mut model in devices(IDLE).map(Model::new) {
        model.show();
        let at_first = model.refine(8);
        model.fly(2.0);
        model.stop();
        let later = model.refine(8);
        assert!(at_first.max(later) < 0.6, "{at_first} s, then {later} s on {:?}", model.device);
    }
}

#[test]
fn detail_fills_in_gradually_at_rest() {
    let mut model = opened(Device { hertz: 60.0, speed: 1.5e7, reporting: After(0.0), holds_back: false });
    let moving = model.fly(5.0).last().unwrap().points;
    let resting: Vec<_> = model.stop().iter().map(|frame| frame.points).collect();
    assert!(resting[0] < 1.5 * moving && resting[resting.len() - 1] > 5.0 * moving, "{moving}: {resting:?}");
    assert!(resting.len() > 5 && resting.is_sorted(), "{resting:?}");
}

#[test]
fn one_jump_is_no_movement() {
    let mut pace = Pace::default();
    pace.moved(5.0);
    assert!(!pace.is_moving(5.0));
    pace.moved(5.1);
    assert!(pace.is_moving(5.2) && !pace.is_moving(5.4));
}
