//! Queries against a plain scan, on the same points as a foreign dataset and as a site.

mod in_memory;

use clod_core::dataset::{self, SliceRead};
use clod_core::format::{Chunk, Manifest, PackName, Page, SliceEncoder};
use clod_core::points::Run;
use clod_core::query::{Count, Query, Reader};
use clod_core::region::Polytope;
use clod_core::space::{Rect, Units};
use clod_core::terrain::{Selection, Surface};
use clod_core::tree::{Content, Node, Tree};
use clod_core::view::{Frustum, View};
use glam::DVec3;
use in_memory::{Files, Point, now};

/// The whole index of the only layer.
fn index_of(files: &Files) -> Tree {
    let (mut tree, mut node) = (files.dataset.tree(&files.dataset.manifest().layers[0]), 0);
    while node < tree.nodes().len() {
        if let Some(page) = tree[node].link() {
            let bytes = files.bytes(&files.dataset.locate(page.range()));
            files.dataset.attach(&mut tree, node, &bytes).unwrap();
        }
        node += 1;
    }
    tree
}

/// The same blocks in one pack, cut into slices of 150 points, with `gps_time` as a cold column.
fn as_site(foreign: &Files) -> Files {
    let (mut manifest, name) = (Manifest::clone(foreign.dataset.manifest()), PackName([7; 16]));
    let (layer, mut pack, mut encoder) = (&mut manifest.layers[0], Vec::new(), SliceEncoder::default());
    let mut store = |bytes: Vec<u8>| {
        pack.extend(&bytes);
        Chunk::new(name, (pack.len() - bytes.len()) as u32, &bytes)
    };
    let mut nodes: Vec<Node<Chunk>> = Vec::new();
    for node in index_of(foreign).nodes() {
        let read = foreign.dataset.plan_read(layer, &node.slices()[0], &|_| true);
        let points = foreign
            .dataset
            .decode(layer, &read, &[&foreign.bytes(&foreign.dataset.locate(read.hot.range()))])
            .unwrap();
        let mut order: Vec<usize> = (0..points.len()).collect();
        order.sort_by_key(|&at| points.lods[at]);
        let slices = order.chunks(150).map(|some| {
            let (integers, lods): (Vec<_>, Vec<_>) =
                some.iter().map(|&at| (points.integers[at], points.lods[at])).unzip();
            let fill = |column, values: &mut Vec<u64>| {
                values.extend(some.iter().map(|&at| points.column(column).unwrap()[at]))
            };
            let runs = [Run { points: some.len() as u32, ..points.runs[0] }];
            encoder.encode(&runs, &integers, &lods, &layer.columns, fill).map(&mut store)
        });
        let content = Content::Block { slices: slices.collect(), children: node.children().into() };
        nodes.push(Node { summary: node.summary.clone(), content });
    }
    for at in (0..nodes.len()).rev() {
        let below = nodes[at].children().iter().map(|&child| nodes[child].summary.points);
        nodes[at].summary.points = below.chain(nodes[at].slices().iter().map(|it| it.points.into())).sum();
    }
    layer.index = store(Page::encode(nodes));
    Files {
        dataset: dataset::site(manifest),
        points: foreign.points.clone(),
        files: [(name.path(), (0, pack))].into(),
    }
}

fn both() -> [Files; 2] {
    let foreign = Files::new();
    [as_site(&foreign), foreign]
}

fn reader(files: &Files) -> Reader<&Files> {
    Reader::new(files.dataset.clone(), files)
}

/// In the order of the answer.
fn answer(reader: &Reader<&Files>, query: &Query) -> Vec<Point> {
    let mut found = Vec::new();
    let visit = |batch: clod_core::query::Batch| {
        let [time, class, red] =
            ["gps_time", "classification", "red"].map(|name| batch.values(name).unwrap());
        found.extend((0..batch.points.len()).map(|at| Point {
            time: time[at],
            position: batch.points.positions[at],
            lod: batch.points.lods[at],
            class: class[at] as u8,
            red: red[at] as u16,
        }));
    };
    now(reader.for_each(query, visit)).unwrap();
    found
}

fn sorted_by(mut points: Vec<Point>, key: impl Fn(&Point) -> f64) -> Vec<Point> {
    points.sort_by(|a, b| key(a).total_cmp(&key(b)));
    points
}

fn by_time(points: Vec<Point>) -> Vec<Point> {
    sorted_by(points, |point| point.time)
}

/// Queries with the points that a scan selects: boxes, some with a condition on a hot or a cold column.
fn cases(files: &Files) -> impl Iterator<Item = (Query, Vec<Point>)> {
    let mut random = fastrand::Rng::with_seed(5);
    (0..12).map(move |case| {
        let min = [0; 2].map(|_| f64::from(random.i32(-60..120)) + 0.005);
        let area = Rect { min, max: min.map(|low| low + f64::from(random.u32(90..200))) };
        let (condition, passes): (_, fn(&Point) -> bool) = match case % 3 {
            0 => ("z >= 0", |_| true),
            1 => ("classification in (2, 6)", |point| matches!(point.class, 2 | 6)),
            _ => ("gps_time > 80000", |point| point.time > 80_000.0),
        };
        let Rect { min: [west, south], max: [east, north] } = area;
        let text = format!("{west} <= x <= {east} and {south} <= y <= {north} and {condition}");
        let is_selected = |point: &&Point| area.column().contains(point.position) && passes(point);
        let expected: Vec<_> = files.points.iter().filter(is_selected).copied().collect();
        assert!(expected.len() > 50, "{text} selects too few points to test with");
        (Query::default().within(Polytope::parse(&text).unwrap()), expected)
    })
}

#[test]
fn a_filter_selects_and_counts_what_a_scan_does() {
    for files in &both() {
        for (query, expected) in cases(files).chain([(Query::default(), files.points.clone())]) {
            assert_eq!(now(reader(files).count(&query)).unwrap(), expected.len() as u64);
            assert!(by_time(answer(&reader(files), &query)) == expected, "{query:?}");
        }
    }
}

#[test]
fn a_count_reads_only_the_slices_that_an_edge_cuts() {
    for files in &both() {
        let (reader, east) = (reader(files), Polytope::parse("x > 127.005").unwrap());
        let expected = files.points.iter().filter(|point| point.position[0] > 127.005).count();
        assert_eq!(now(reader.count(&Query::default().within(east))).unwrap(), expected as u64);
        assert_eq!(reader.points_read(), 400 * (1 + 2 + 4 + 8));
    }
}

#[test]
fn a_count_within_a_budget_keeps_to_it_and_encloses_the_truth() {
    for files in &both() {
        let mut inexact = 0;
        for (query, expected) in cases(files) {
            let (reader, truth) = (reader(files), expected.len() as u64);
            let Count { points, least, most } = now(reader.count_within(&query, 4000)).unwrap();
            assert!(reader.points_read() <= 4000);
            assert!([points, truth].iter().all(|count| (least..=most).contains(count)), "{query:?}");
            inexact += usize::from(least < most);
            let exact = Count { points: truth, least: truth, most: truth };
            assert_eq!(now(reader.count_within(&query, u64::MAX)).unwrap(), exact);
        }
        assert!(inexact > 6);

        // The index cannot tell that only one class in six passes; the slices that are read correct that.
        let query = Query::default().within(Polytope::parse("classification == 2 and x > 64.005").unwrap());
        let truth = files.points.iter().filter(|it| it.class == 2 && it.position[0] > 64.005).count() as f64;
        let guess = now(reader(files).count_within(&query, 8000)).unwrap().points as f64;
        assert!((0.85..1.15).contains(&(guess / truth)), "{guess} for {truth}");
    }
}

#[test]
fn a_number_of_points_are_those_of_lowest_clod_and_of_those_the_nearest() {
    for files in &both() {
        for (mut query, expected) in cases(files) {
            let mut expected = sorted_by(expected, |point| point.lod.0 as f64);
            expected.truncate(expected.len() / 3);
            query.max_points = Some(expected.len() as u64);
            assert!(by_time(answer(&reader(files), &query)) == by_time(expected.clone()), "{query:?}");

            let at = DVec3::new(100.001, 90.002, 4.003);
            query.near = Some((at.into(), 15));
            let nearest = sorted_by(expected, |point| at.distance(point.position.into()));
            assert_eq!(answer(&reader(files), &query), nearest[..15]);
        }
    }
}

#[test]
fn a_perspective_selection_is_the_points_of_lowest_rank() {
    let frustum = Frustum::look_at(
        DVec3::new(128.0, -20.0, 60.0),
        DVec3::new(128.0, 100.0, 0.0),
        DVec3::ONE,
        50.0,
        1.5,
    );
    for files in &both() {
        let (view, layer) =
            (View { frustum, clip: None, whole_blocks: false }, &files.dataset.manifest().layers[0]);
        let rank = |point: &Point| view.rank(layer, point.position, point.lod).unwrap_or(f64::INFINITY);
        let expected = sorted_by(files.points.clone(), rank)[..3000].to_vec();
        assert!(
            by_time(answer(&reader(files), &Query::default().seen_in(frustum, 3000))) == by_time(expected)
        );
    }
}

#[test]
fn a_terrain_passes_through_the_lowest_point_of_each_place() {
    for files in &both() {
        let reader = reader(files);
        let selection = now(Selection::new(&reader, &Query::default())).unwrap();
        let surface = now(Surface::new(selection, Units::METRES, None)).unwrap();
        for &Point { position: [x, y, _], .. } in files.points.iter().step_by(9001) {
            let here = files.points.iter().map(|point| point.position).filter(|at| at[..2] == [x, y]);
            let spot = now(surface.spots(&[[x, y]], false)).unwrap().remove(0).unwrap();
            assert!(spot.triangle.0.contains(&here.min_by(|a, b| a[2].total_cmp(&b[2])).unwrap()));
        }
    }
}

#[test]
fn a_read_sent_as_plain_data_decodes_to_the_points_of_its_slice() {
    for files in &both() {
        let (dataset, layer) = (&files.dataset, &files.dataset.manifest().layers[0]);
        let read = dataset.plan_read(layer, &index_of(files)[Tree::ROOT].slices()[0], &|_| true);
        let bytes: Vec<_> = read.parts().map(|part| files.bytes(&dataset.locate(part.range()))).collect();
        let message = serde_json::to_string(&(read, bytes)).unwrap();

        let (read, bytes): (SliceRead, Vec<Vec<u8>>) = serde_json::from_str(&message).unwrap();
        let points =
            dataset.decode(layer, &read, &bytes.iter().map(Vec::as_slice).collect::<Vec<_>>()).unwrap();
        let times = points.column(layer.column_index("gps_time").unwrap()).unwrap();
        let expected = times.iter().map(|&bits| files.points[f64::from_bits(bits) as usize].position);
        assert!(times.len() >= 150 && expected.eq(points.positions.iter().copied()));
    }
}

#[test]
fn damage_is_an_error_that_names_the_file() {
    let [mut site, mut foreign] = both();
    site.files.values_mut().for_each(|(_, bytes)| bytes[20] ^= 1);
    foreign.files.get_mut("nodes/3.dat").unwrap().1.truncate(64 * 399);
    let error = |files| now(reader(files).for_each(&Query::default(), drop)).unwrap_err().to_string();
    assert!(error(&site).starts_with(&format!("packs/{}.bin is damaged", "07".repeat(16))));
    assert_eq!(
        error(&foreign),
        "nodes/3.dat is malformed at byte 0: the index claims 400 points, but there are 399"
    );
}
