//! Scenes of a known cloud, against a scan of all its points. It is 256 m square and 10 m high.

use glam::{DVec2, Vec3Swizzles, Vec4Swizzles};

use super::*;
use crate::camera::Camera;
use crate::in_memory::{Files, Point};
use crate::loader::{Action, Loader};
use crate::look::Filter;

const SIZE: DVec2 = DVec2::new(600.0, 400.0);

fn look() -> Look {
    Look { sides: vec![Some(0.0)], point_size: 1.0, close_gaps: true, budget: 1e6, ..Look::default() }
}

/// The scene from above the south-west, at a time, with all that it needs having arrived at time 0.
fn scene_of(files: &Files, look: Look, orthographic: bool, now: f64) -> Scene {
    let lens = Lens { size: SIZE, orthographic, ..Lens::default() };
    let frustum = Camera::new(DVec3::new(10.0, -20.0, 70.0), DVec3::new(40.0, 40.0, 0.0)).frustum(&lens);
    let view = View { frustum, clip: look.clip.clone(), whole_blocks: false };
    let mut cloud = Cloud::new(files.dataset.clone(), Loader::default());
    loop {
        let choice = cloud.choose(&view, &look, look.budget, 0.02);
        if cloud.attach_pages(&choice, 0.0) {
            continue;
        }
        cloud.schedule(&[&choice], &look, false);
        if !cloud.progress.exploring && cloud.progress.loaded == cloud.progress.total {
            return Scene::new(&cloud, &Rc::new(look), (frustum, lens), (&view, &choice), now);
        }
        for action in cloud.loader.take_actions(usize::MAX) {
            if let Action::Fetch { id, range, .. } = action {
                cloud.receive(id, &Ok(files.bytes(&files.dataset.locate(range))), 0.0);
            }
        }
        cloud.decode_all();
    }
}

fn position_of((shown, point): (&Shown, usize)) -> DVec3 {
    shown.splats.position(shown.splats.texels[point].steps())
}

fn pixel_of(scene: &Scene, position: DVec3) -> DVec2 {
    let clip = scene.frustum.clip_from_offset() * scene.frustum.offset(position).extend(1.0);
    scene.lens.pixel_at(clip.xy() / clip.w)
}

#[test]
fn the_points_drawn_are_those_that_the_rule_and_the_look_pass() {
    let files = Files::new();
    let clip = Some(Arc::new(Bounds { min: [0.0; 3], max: [256.0, 256.0, 5.0] }.into()));
    let filter = Some(Filter { column: "classification".into(), range: [2.0, 4.0] });
    type Passes = fn(&Point) -> bool;
    let cases: [(Look, Passes); 4] = [
        (look(), |_| true),
        (Look { hidden_classes: vec![1, 6], ..look() }, |point| (2..6).contains(&point.class)),
        (Look { filter, ..look() }, |point| (2..5).contains(&point.class)),
        (Look { clip, ..look() }, |point| point.position[2] <= 5.0),
    ];
    for (look, passes) in cases {
        let scene = scene_of(&files, look, false, 1.0);
        let (layer, view) = (&files.dataset.manifest().layers[0], View { clip: None, ..scene.chooser });
        let is_ranked =
            |it: &&Point| view.rank(layer, it.position, it.lod).is_some_and(|it| it < scene.threshold);
        let expected = files.points.iter().filter(is_ranked).filter(|it| passes(it)).count() as f64;
        // A texel rounds its cLoD, and a slice with few wanted points is not fetched.
        let drawn = scene.points().count() as f64;
        assert!(expected > 1000.0 && (drawn / expected - 1.0).abs() < 0.03, "{drawn} of {expected}");
    }
}

#[test]
fn culling_pages_loses_no_point() {
    let scene = scene_of(&Files::new(), look(), false, 1.0);
    let all = scene.shown.iter().flat_map(|shown| (0..shown.splats.len()).map(move |point| (shown, point)));
    assert_eq!(scene.points().count(), all.filter(|&(it, point)| scene.rank(it, point).is_some()).count());
    assert!(scene.shown.iter().any(|shown| scene.pages(shown).count() < shown.splats.pages.len()));
}

#[test]
fn trimming_keeps_just_under_a_budget() {
    let mut scene = scene_of(&Files::new(), look(), false, 1.0);
    scene.trim(1000.0);
    let drawn = scene.points().count();
    assert!((950..=1000).contains(&drawn), "{drawn}");
}

#[test]
fn a_pick_finds_the_point_at_a_pixel_or_one_that_covers_it() {
    for orthographic in [false, true] {
        let scene = scene_of(&Files::new(), Look { point_size: 0.1, ..look() }, orthographic, 1.0);
        for position in scene.points().step_by(97).map(position_of) {
            let pixel = pixel_of(&scene, position);
            let found = scene.surface_at(pixel).unwrap();
            let depth = |at| (scene.frustum.clip_from_offset() * scene.frustum.offset(at).extend(1.0)).z;
            assert!(pixel_of(&scene, found).distance(pixel) <= 3.2 && depth(found) <= depth(position));
        }
        let beside = DVec2::new(0.0, SIZE.y);
        assert!(scene.pick(beside).is_none() && scene.focus(beside).is_some_and(|focus| !focus.is_hit));
    }
}

#[test]
fn the_ground_is_a_nearby_point_of_class_2_if_that_is_shown() {
    let (files, place) = (Files::new(), DVec3::new(16.0, 16.0, 50.0));
    let ground = scene_of(&files, look(), false, 1.0).ground_at(place).unwrap();
    let is_it = |point: &Point| {
        let position = DVec3::from(point.position);
        point.class == 2
            && (position.z - ground.height).abs() < 1e-3
            && position.xy().distance(place.xy()) < ground.radius + 1e-3
    };
    assert!(ground.is_classified && ground.radius < 16.0 && files.points.iter().any(is_it), "{ground:?}");
    let hidden = scene_of(&files, Look { hidden_classes: vec![2], ..look() }, false, 1.0);
    assert!(!hidden.ground_at(place).unwrap().is_classified);
}

#[test]
fn slices_grow_in_and_coarse_points_are_as_small_as_the_finest_among_them() {
    let files = Files::new();
    let [early, late] = [0.1, 1.0].map(|now| scene_of(&files, look(), false, now));
    assert!(early.is_growing() && !late.is_growing());
    // The densest node has 70,000 points on 32 × 32 m, which is 12 cm apart. The top has 400 on all of it.
    assert!((0.12..0.14).contains(&late.shown[0].spacing), "{}", late.shown[0].spacing);
    assert!(late.shown.iter().any(|shown| shown.spacing > 1.0));
}

#[test]
fn the_spread_of_heights_is_that_of_the_points_shown() {
    let clip = Some(Arc::new(Bounds { min: [0.0, 0.0, 2.0], max: [256.0, 256.0, 7.0] }.into()));
    let values = scene_of(&Files::new(), Look { clip, ..look() }, false, 1.0).spread().values.unwrap();
    assert!(
        values.iter().zip([2.0, 2.1, 6.9, 7.0]).all(|(found, it)| (found - it).abs() < 0.05),
        "{values:?}"
    );
}
