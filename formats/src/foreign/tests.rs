use std::collections::{BTreeMap, HashSet};

use clod_core::crs::Declared;
use clod_core::fetch::FileRange;
use clod_core::lod::Lod;
use clod_core::query::{self, Host, Query, Reader};
use clod_core::record::{Column, Kind};
use clod_core::space::{Bounds, Grid, Units};
use pollster::block_on;
use serde_json::json;

use super::key::{File, Key, MAX_DEPTH, Role};
use super::members::{Member, Members};
use super::octree::Octree;
use super::packing::Packing;
use super::ranking::{Ranking, TOP_LEVEL, hash_of, lod_of, outranked};
use super::*;

#[derive(Default)]
struct Files(BTreeMap<String, Vec<u8>>);

impl Files {
    fn with(mut self, path: &str, content: serde_json::Value) -> Self {
        self.0.insert(path.into(), content.to_string().into());
        self
    }
}

impl Host for &Files {
    async fn read(&self, ranges: &[FileRange]) -> Result<Vec<Vec<u8>>, query::Error> {
        let missing = |path: &str| query::Error::Host(format!("{path} is missing").into());
        ranges.iter().map(|it| self.0.get(&it.path).cloned().ok_or_else(|| missing(&it.path))).collect()
    }
}

const GRID: Grid = Grid { scale: [1e-3; 3], offset: [0.0; 3] };

fn octree(side: f64, voxels: f64) -> Octree {
    let records = Packing::default().describe("", GRID, false);
    Octree::new(Bounds { min: [0.0; 3], max: [side; 3] }, voxels, records).unwrap()
}

/// The points that a query reads from an EPT dataset with that first page, and as many zeros as it says.
fn read_ept(page: serde_json::Value) -> anyhow::Result<usize> {
    let axis = |name| json!({"name": name, "type": "signed", "size": 4, "scale": 0.001});
    let counts =
        page.as_object().unwrap().iter().map(|(key, count)| (key, count.as_u64().unwrap_or(0) as usize));
    let points: usize = counts.clone().map(|(_, count)| count).sum();
    let schema = [axis("X"), axis("Y"), axis("Z")];
    let metadata =
        json!({"bounds": [0, 0, 0, 8, 8, 8], "dataType": "binary", "points": points, "schema": schema});
    let nodes = counts.map(|(key, count)| (format!("ept-data/{key}.bin"), vec![0; 12 * count.min(99)]));
    let files =
        Files(nodes.collect()).with("ept.json", metadata).with("ept-hierarchy/0-0-0-0.json", page.clone());
    block_on(async {
        let found = find(&&files, "ept.json").await?;
        let description = describe(&&files, "ept.json", found, &|_, _, _| (None, Units::METRES)).await?;
        let (reader, mut count) =
            (Reader::new(dataset_in(&description.to_json(), Boxes::Certain)?, &files), 0);
        reader.for_each(&Query::default(), |batch| count += batch.points.len()).await?;
        Ok(count)
    })
}

#[test]
fn a_hierarchy_may_leave_out_empty_nodes_but_not_contradict_itself() {
    assert_eq!(read_ept(json!({"0-0-0-0": 2, "1-1-1-1": 0, "3-0-0-0": 5})).unwrap(), 7);
    for (page, fault) in [
        (json!({"0-0-0-0": 1, "1-2-0-0": 1}), "1-2-0-0 is no node"),
        (json!({"0-0-0-0": 1, "31-0-0-0": 1}), "more than 30 levels deep"),
        (json!({"0-0-0-0": 1, "1-0-0-0": -1, "2-0-0-0": 1}), "node 2-0-0-0 is listed in two pages"),
        (json!({"0-0-0-0": 1, "1-0-0-0": -1}), "ept-hierarchy/1-0-0-0.json is missing"),
        (json!({"0-0-0-0": 1, "1-1-0-0": 1}), "node 1-1-0-0 has points outside its cube"),
        (json!({"0-0-0-0": 100}), "node 0-0-0-0: it holds 99 points, but the hierarchy says 100"),
        (json!({"0-0-0-0": 1 << 30}), "256 MiB, which is the limit"),
    ] {
        let message = format!("{:#}", read_ept(page).unwrap_err());
        assert!(message.contains(fault), "{message}");
    }
}

#[test]
fn a_key_comes_back_from_its_name_and_its_file() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let octants: Vec<u8> = (0..random.u8(..=MAX_DEPTH)).map(|_| random.u8(..8)).collect();
        let key = octants.iter().copied().try_fold(Key::ROOT, Key::child).unwrap();
        let digits: String = octants.iter().map(u8::to_string).collect();
        assert_eq!((Key::parse(&key.to_string()).unwrap(), key.potree_name()), (key, format!("r{digits}")));
        let number = random.u32(..1 << 30);
        let file = File::from(clod_core::fetch::FileId::from(File { octree: number, role: Role::Page, key }));
        assert_eq!((file.octree, file.role, file.key), (number, Role::Page, key));
    }
}

#[test]
fn a_density_is_four_to_its_clod() {
    for density in [1.0, 1.7, 4.0, 15.9, 16.0, 123_456.7, 1e15] {
        assert!((lod_of(density).value(TOP_LEVEL) - f64::log2(density) / 2.0).abs() < 1e-8, "{density}");
    }
}

/// The same plane is divided two more levels deep, or left as one full node, as writers do side by side.
#[test]
fn a_node_that_was_not_divided_is_as_dense_as_one_that_was() {
    let (octree, mut random) = (octree(64.0, 32.0), fastrand::Rng::with_seed(2));
    let integers: Vec<[i64; 3]> =
        (0..60_000).map(|_| [random.i64(0..32_000), random.i64(0..32_000), 700]).collect();
    let lods = |key: Key, children: u8, points: &[u32]| {
        let own: Vec<_> = points.iter().map(|&point| integers[point as usize]).collect();
        Ranking::ALONE.lods(
            &octree,
            (key, children),
            &own,
            &own.iter().map(|&it| GRID.world(it)).collect::<Vec<_>>(),
        )
    };
    let (top, all) = (Key::ROOT.child(0).unwrap(), Vec::from_iter(0..60_000));
    let (mut divided, mut open) = (Vec::new(), vec![(top, all.clone())]);
    while let Some((key, points)) = open.pop() {
        let cube = key.cube(&octree.cube);
        let (own, rest) = outranked(&points, &cube, 32.0, |it| {
            (GRID.world(integers[it]), hash_of(integers[it]).rotate_left(9))
        });
        divided.extend(if key.depth == 3 { lods(key, 0, &points) } else { lods(key, u8::MAX, &own) });
        for child in (0..8).map(|octant| key.child(octant).unwrap()).filter(|_| key.depth < 3) {
            let is_within = |&point: &u32| {
                let (position, Bounds { min, max }) =
                    (GRID.world(integers[point as usize]), child.cube(&octree.cube));
                (0..3).all(|axis| (min[axis]..max[axis]).contains(&position[axis]))
            };
            open.push((child, rest.iter().copied().filter(is_within).collect()));
        }
    }
    let whole = lods(top, 0, &all);
    assert_eq!(divided.len(), whole.len());
    for clod in [2.0, 2.5, 3.0, 3.5, 4.0, 4.5] {
        let count = |lods: &[Lod]| lods.iter().filter(|lod| lod.value(TOP_LEVEL) <= clod).count() as f64;
        let ratio = count(&whole) / count(&divided);
        assert!((0.95..1.05).contains(&ratio), "{ratio} at cLoD {clod}");
    }
}

#[test]
fn the_groups_of_a_catalogue_hold_each_member_once_and_lie_apart() {
    let member = |index: u32| {
        let corner = [f64::from(index % 100), f64::from(index / 100), 0.0];
        Member {
            href: index.to_string(),
            points: 1,
            bounds: Bounds { min: corner, max: corner.map(|it| it + 1.0) },
        }
    };
    let mut list: Vec<_> = (0..10_000).map(member).collect();
    fastrand::Rng::with_seed(3).shuffle(&mut list);
    let members = Members::new(list, &octree(1.0, 128.0));
    let root = clod_core::tree::Summary {
        cell: clod_core::cell::Cell::ALL,
        points: 10_000,
        bounds: Bounds::EMPTY,
        lods: [Lod::MAX; 2],
        ranges: Vec::new(),
    };
    let (mut open, mut reached) = (vec![(root, Members::group(0..10_000))], HashSet::new());
    while let Some((summary, part)) = open.pop() {
        match File::from(part.file) {
            File { role: Role::Head, octree, .. } => assert!(reached.insert(octree)),
            File { key, .. } => {
                open.extend(members.page(&summary, key, Boxes::Likely)[1..].iter().map(|link| {
                    let [width, height, _] = link.summary.bounds.size();
                    assert!(width * height <= 4.0 * link.summary.points as f64);
                    (link.summary.clone(), *link.link().unwrap())
                }))
            }
        }
    }
    assert_eq!(reached.len(), 10_000);
}

#[test]
fn links_count_from_the_page_that_has_them() {
    let page = |href: &str, next: &str| {
        let links = Vec::from_iter((!next.is_empty()).then(|| json!({"rel": "next", "href": next})));
        json!({"features": [{"assets": {"data": {"href": href}}}], "links": links})
    };
    let files = Files::default()
        .with("items", page("./a.laz", "?page=2"))
        .with("items?page=2", page("../b.laz?sig=1", "more/3.json"))
        .with("more/3.json", page("c.laz", "https://b.example/x/4?k=/"))
        .with("https://b.example/x/4?k=/", page("/d.laz", "5"))
        .with("https://b.example/x/5", page("//c.example/e.laz", ""));
    let Ok(Found::Catalogue(listing)) = block_on(find(&&files, "items")) else { panic!("no catalogue") };
    let hrefs: Vec<_> = listing.items.iter().map(|item| &item.href).collect();
    assert_eq!(
        hrefs,
        ["a.laz", "../b.laz?sig=1", "more/c.laz", "https://b.example/d.laz", "https://c.example/e.laz"]
    );
    assert_eq!(listing.crs, Declared::default());
}

#[test]
fn packed_normals_are_of_unit_length_and_point_where_they_should() {
    for (is_octahedral, bytes, expected) in [
        (true, [255, 128], [1.0, 0.0, 0.0]),
        (true, [0, 0], [0.0, 0.0, -1.0]),
        (true, [128, 128], [0.0, 0.0, 1.0]),
        (false, [128, 218], [0.0, 1.0, 0.0]),
        (false, [128, 128], [0.0, 0.0, 1.0]),
    ] {
        let mut packing = Packing::default();
        (0..3).try_for_each(|axis| packing.add_axis(axis, Column::new("", Kind::U8))).unwrap();
        packing.add_normal(is_octahedral).unwrap();
        let layout = packing.describe("", GRID, false).layout;
        let record = packing.unpack(&[0, 0, 0, bytes[0], bytes[1]], &layout, None).unwrap();
        let normal =
            glam::DVec3::from([0, 1, 2].map(|axis| Kind::F32.number(layout.fields[axis].get(&record))));
        assert!(normal.is_normalized() && normal.distance(expected.into()) < 0.02, "{normal}");
    }
}
