//! The cache on a dataset that is no site.

use clod_core::view::Frustum;
use glam::DVec3;

use super::*;
use crate::in_memory::Files;
use crate::loader::Action;

/// Fetches and decodes until nothing is left to do, for a view from high above the middle.
fn load(files: &Files, look: &Look) -> Cloud {
    let [eye, target] = [400.0, 0.0].map(|height| DVec3::new(128.0, 128.0, height));
    let view = View {
        frustum: Frustum::look_at(eye, target, DVec3::ONE, 60.0, 1.0),
        clip: None,
        whole_blocks: false,
    };
    let mut cloud = Cloud::new(files.dataset.clone(), Loader::default());
    for _ in 0..100 {
        let choice = cloud.choose(&view, look, look.budget, 1e-6);
        if !cloud.attach_pages(&choice, 0.0) {
            cloud.schedule(&[&choice], look, false);
        }
        for action in cloud.loader.take_actions(usize::MAX) {
            if let Action::Fetch { id, range, .. } = action {
                cloud.receive(id, &Ok(files.bytes(&files.dataset.locate(range))), 0.0);
            }
        }
        cloud.decode_all();
    }
    cloud
}

fn look(budget: f64) -> Look {
    let filter = Some(crate::look::Filter { column: "gps_time".into(), range: [0.0, 1e6] });
    Look { source: Source::Rgb, sides: vec![Some(0.0)], filter, budget, ..Look::default() }
}

#[test]
fn every_point_arrives_with_its_place_class_colour_and_filtered_column() {
    let files = Files::new();
    let cloud = load(&files, &look(1e6));
    let (total, layer) = (files.points.len() as u64, &cloud.manifest.layers[0]);
    assert_eq!(
        (cloud.progress.loaded, cloud.progress.total, cloud.progress.exploring),
        (total, total, false)
    );

    for Resident { slice, splats, .. } in cloud.residents.values() {
        let read = files.dataset.plan_read(layer, slice, &|_| true);
        let stored = files
            .dataset
            .decode(layer, &read, &[&files.bytes(&files.dataset.locate(slice.hot.range()))])
            .unwrap();
        let times = stored.column(layer.column_index("gps_time").unwrap()).unwrap();
        for point in (0..splats.len()).step_by(splats.len() / 40) {
            let (texel, filter) = (splats.texels[point], splats.filter.unwrap());
            let expected = files.points[f64::from_bits(times[splats.stored_index(&stored, point)]) as usize];
            assert!(splats.position(texel.steps()).distance(expected.position.into()) < 1e-4);
            assert_eq!(
                (texel.class(), texel.painted().unwrap_or(0)),
                (expected.class, u32::from(expected.red >> 8))
            );
            assert!((filter.value(texel.filtered()) - expected.time).abs() <= filter.step);
        }
    }
}

#[test]
fn a_small_budget_fetches_only_the_coarse_nodes() {
    let cloud = load(&Files::new(), &look(1500.0));
    assert_eq!((cloud.progress.loaded, cloud.points_fetched), (2000, 2000));
}

#[test]
fn a_miscounted_node_is_named_and_spares_the_others() {
    let mut files = Files::new();
    files.files.get_mut("nodes/3.dat").unwrap().1.truncate(64);
    let progress = load(&files, &look(1e6)).progress;
    assert_eq!(progress.total - progress.loaded, 400);
    assert!(progress.failure.unwrap().to_string().contains("nodes/3.dat is malformed"));
}
