//! Tiles are tiny in these tests, so that small clouds have many seams.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::f64::consts::PI;
use std::task::{Context, Poll, Waker};

use fastrand::Rng;
use glam::DVec2;

use super::plane::{in_circle, keep_lowest, key, side, sides, xy};
use super::*;

/// A quadtree in memory. Each block keeps the first points that reach it.
#[derive(Default)]
struct Quadtree {
    blocks: Vec<(Branch<usize>, Vec<Vertex>, Vec<usize>)>,
}

impl Quadtree {
    fn add(&mut self, mut points: Vec<Vertex>) -> usize {
        let (id, area) = (self.blocks.len(), Rect::around(points.iter().copied().map(xy)));
        let rest = points.split_off(points.len().min(30));
        self.blocks.push((Branch { id, area, points: points.len() as f64 }, points, Vec::new()));
        let quarter =
            |point: &Vertex| [0, 1].map(|axis| point[axis] < area.min[axis].midpoint(area.max[axis]));
        for which in rest.iter().map(quarter).collect::<BTreeSet<_>>() {
            let child = self.add(rest.iter().copied().filter(|point| quarter(point) == which).collect());
            self.blocks[id].2.push(child);
        }
        id
    }
}

impl Cloud for Quadtree {
    type Id = usize;
    type Error = Infallible;

    async fn below(
        &self,
        parents: Option<&[Branch<usize>]>,
        mut matters: impl FnMut(&Rect) -> bool,
    ) -> Result<Vec<Branch<usize>>, Infallible> {
        let children =
            |parents: &[Branch<usize>]| parents.iter().flat_map(|it| self.blocks[it.id].2.clone()).collect();
        let blocks = parents.map_or(vec![0], children).into_iter().map(|id| self.blocks[id].0);
        Ok(blocks.filter(|block| matters(&block.area)).collect())
    }

    async fn read(&self, blocks: &[usize]) -> Result<Vec<Vec<Vertex>>, Infallible> {
        Ok(blocks.iter().map(|&id| self.blocks[id].1.clone()).collect())
    }
}

fn now<T>(future: impl Future<Output = T>) -> T {
    let Poll::Ready(value) = std::pin::pin!(future).poll(&mut Context::from_waker(Waker::noop())) else {
        unreachable!("a cloud in memory never waits")
    };
    value
}

fn open(points: &[Vertex], seed: u64, max_edge: Option<f64>) -> Answer<Surface<Quadtree>, Quadtree> {
    let (mut points, mut tree) = (points.to_vec(), Quadtree::default());
    Rng::with_seed(seed).shuffle(&mut points);
    tree.add(points);
    now(Surface::new(tree, Units::METRES, max_edge))
}

fn tins(surface: &Surface<Quadtree>) -> impl Iterator<Item = Tin> {
    now(surface.tiles(None)).unwrap().into_iter().map(|tile| now(surface.tin(tile)).unwrap())
}

/// The vertices of the stitched mesh, and its triangles in order.
fn mesh(surface: &Surface<Quadtree>) -> (Vec<Vertex>, Vec<[Vertex; 3]>) {
    let (mut stitcher, mut vertices, mut triangles) = (Stitcher::default(), Vec::new(), Vec::new());
    for tin in tins(surface) {
        let (new, numbered) = stitcher.add(tin.mesh());
        vertices.extend(new);
        triangles.extend(numbered.iter().map(|corners| corners.map(|corner| vertices[corner as usize])));
    }
    assert_eq!(stitcher.degrees().values().sum::<u64>(), vertices.len() as u64);
    triangles.sort_by(|a, b| a.partial_cmp(b).unwrap());
    (vertices, triangles)
}

/// Far from the origin, with a lake and a bay. Whole coordinates make ties, twins and straight rims common.
fn rough_cloud(seed: u64) -> Vec<Vertex> {
    let mut random = Rng::with_seed(seed);
    let steps = [40, 100, 1 << 30][seed as usize % 3];
    let mut point = || [0; 3].map(|_| f64::from(random.u32(0..=steps)) * 200.0 / f64::from(steps));
    let is_dry =
        |&[x, y, _]: &Vertex| (x - 80.0).hypot(y - 90.0) > 50.0 && x + y < 330.0 && (x < 160.0 || y > 60.0);
    (0..1500).map(|_| point()).filter(is_dry).map(|[x, y, z]| [x + 85_000.0, y + 447_000.0, z]).collect()
}

/// A narrow band: straight, half a ring or a whole one. Coarse coordinates make ties and twins common.
fn thin_cloud(seed: u64) -> Vec<Vertex> {
    let mut random = Rng::with_seed(seed);
    let step = [0.25, 0.001][seed as usize % 2];
    let mut point = || {
        let (along, across) = (random.f64(), random.f64());
        let (sin, cos) = (along * PI * (seed % 3) as f64).sin_cos();
        let [x, y] = match seed % 3 {
            0 => [300.0 * along + across, 300.0 * along - across],
            _ => [(100.0 + across) * cos, (100.0 + across) * sin],
        };
        [x + 85_000.0, y + 447_000.0, random.f64() * 10.0].map(|it| (it / step).round() * step)
    };
    (0..1500).map(|_| point()).collect()
}

/// A band whose edges are straight but for rounding, and so are lined with slivers.
fn slanted_lattice(rows: i32) -> Vec<Vertex> {
    let steps = (0..2000).map(|step| (step / rows, step % rows));
    let millimetres =
        steps.map(|(along, across)| [80 * along - 60 * across, 60 * along + 80 * across].map(f64::from));
    millimetres.map(|[x, y]| [x * 0.001 + 85_000.0, y * 0.001 + 447_000.0, 0.0]).collect()
}

fn lattice(height: impl Fn(f64, f64) -> f64) -> Vec<Vertex> {
    let place = |step: i32| [step % 41 - 20, step / 41 - 20].map(f64::from);
    (0..41 * 41).map(place).map(|[x, y]| [x, y, height(x, y)]).collect()
}

#[test]
fn tiles_make_up_the_one_delaunay_triangulation() {
    let clouds =
        (0..6).flat_map(|seed| [rough_cloud(seed), thin_cloud(seed)]).chain([2, 10].map(slanted_lattice));
    for (mut points, seed) in clouds.zip(0..) {
        let surface = open(&points, seed, None).unwrap();
        let (mut vertices, triangles) = mesh(&surface);
        assert_eq!(
            mesh(&open(&points, seed + 100, None).unwrap()).1,
            triangles,
            "the order of reading shows"
        );

        keep_lowest(&mut points);
        vertices.sort_by(plane::order);
        assert_eq!(vertices, points);
        for corners in triangles.iter().map(|triangle| triangle.map(xy)) {
            assert!(side(corners[0], corners[1], corners[2]) > 0.0);
            assert!(points.iter().all(|&point| in_circle(corners, xy(point)) <= 0.0), "{corners:?}");
        }
        let hull: Vec<_> = now(surface.hull()).unwrap().into_iter().map(xy).collect();
        let lean =
            |point: &Vertex| sides(&hull).map(|(from, to)| side(from, to, xy(*point))).fold(1.0, f64::min);
        assert!(points.iter().all(|point| lean(point) >= 0.0));
        let on_hull = points.iter().filter(|point| lean(point) == 0.0).count();
        assert_eq!(triangles.len(), 2 * points.len() - 2 - on_hull);
    }
}

#[test]
fn an_outline_finds_what_all_points_would() {
    for seed in 0..6 {
        let (mut points, mut random) = (thin_cloud(seed), Rng::with_seed(seed));
        keep_lowest(&mut points);
        let (block, mut served) = (&points[..300], 0);
        let outline =
            outline::Outline::new(block.to_vec(), &Rect::around(block.iter().copied().map(xy)), DVec2::ONE);
        for _ in 0..500 {
            let corners = [0; 3].map(|_| points[random.usize(..points.len())]);
            let [mut quick, mut full] = [0; 2].map(|_| ConflictZone::triangle(corners, DVec2::ONE, false));
            if side(xy(corners[0]), xy(corners[1]), xy(corners[2])) > 0.0 && outline.search(&mut quick) {
                block.iter().for_each(|&point| full.consider(point));
                assert_eq!(quick.found().next(), full.found().next(), "{corners:?}");
                served += 1;
            }
        }
        assert!(served > 100);
    }
}

#[test]
fn the_outline_of_a_slanted_lattice_is_its_edge() {
    let points = slanted_lattice(10);
    let area = Rect::around(points.iter().copied().map(xy));
    let bytes = size_of_val(&points[..]);
    assert!(outline::Outline::new(points, &area, DVec2::ONE).bytes() < bytes / 4);
}

#[test]
fn holes_take_just_the_long_triangles() {
    for (seed, max_edge) in [(0, 7.1), (1, 6.0), (2, 5.0), (2, 40.0)] {
        let points = rough_cloud(seed);
        let mut expected = mesh(&open(&points, 0, None).unwrap()).1;
        expected
            .retain(|triangle| sides(triangle).all(|(a, b)| (a[0] - b[0]).hypot(a[1] - b[1]) <= max_edge));
        assert_eq!(mesh(&open(&points, 1, Some(max_edge)).unwrap()).1, expected);
    }
}

#[test]
fn a_single_place_finds_the_triangle_and_the_stars_of_the_whole_mesh() {
    for seed in 0..3 {
        let (points, mut random) = (rough_cloud(seed), Rng::with_seed(seed));
        let triangles = mesh(&open(&points, 0, None).unwrap()).1;
        let surface = open(&points, 1, None).unwrap();
        let anywhere = (0..60).map(|_| [84_990.0, 446_990.0].map(|start| start + random.f64() * 220.0));
        for at in anywhere.chain(points[..40].iter().copied().map(xy)) {
            let spot = now(surface.spots(&[at], true)).unwrap().remove(0);
            let expected = triangles.iter().map(|&it| Triangle(it)).find(|triangle| triangle.contains(at));
            assert_eq!(spot.as_ref().map(|spot| spot.triangle), expected);
            for (corner, star) in spot.iter().flat_map(|spot| spot.triangle.0.iter().zip(&spot.stars)) {
                let around = triangles.iter().filter(|triangle| triangle.contains(corner)).flatten();
                let neighbours: BTreeSet<_> = around.filter(|&it| it != corner).copied().map(key).collect();
                assert_eq!(star.iter().flatten().copied().map(key).collect::<BTreeSet<_>>(), neighbours);
            }
        }
    }
}

#[test]
fn a_plane_on_a_lattice_has_its_slope_raster_profile_and_volume() {
    let surface = open(&lattice(|x, _| x / 2.0), 0, None).unwrap();
    let triangle = now(surface.spots(&[[3.0, 4.0]], false)).unwrap()[0].clone().unwrap().triangle;
    assert_eq!(triangle.slope(Units::METRES), 0.5f64.atan().to_degrees());
    assert_eq!(triangle.aspect(Units::METRES), Some(270.0));

    // These centres lie on edges, vertices and the hull.
    let (pixels, mut painted) = (Pixels { size: [8.0, 1.0], steps: [-4..4, -21..21] }, 0);
    for tin in tins(&surface) {
        let part = pixels.within(&tin.area);
        for (value, column) in
            tin.raster(&part, Shading::Height).into_iter().zip(part.steps[0].clone().cycle())
        {
            assert_eq!(value, column as f32 * 4.0 + 2.0);
            painted += 1;
        }
    }
    assert_eq!(painted, 6 * 40);

    let runs = now(surface.profile(&[[-30.0, 0.0], [0.0, 0.0], [0.0, 2.5], [40.0, 2.5]])).unwrap();
    let distances: Vec<f64> =
        runs.concat().iter().map(|station| (station.distance * 1e6).round() / 1e6).collect();
    let expected = (10..33).map(f64::from).chain((65..=105).map(|half| f64::from(half) / 2.0));
    assert_eq!((runs.len(), distances), (1, expected.collect()));
    assert!(runs[0].iter().all(|it| (it.position[2] - it.position[0] / 2.0).abs() < 1e-12));

    let square = |half: f64| Rect { min: [-half; 2], max: [half; 2] }.corners().to_vec();
    let boundary = Boundary::new(vec![vec![square(10.5), square(2.25)]]).unwrap();
    let level = open(
        &rough_cloud(2).iter().map(|[x, y, _]| [x - 85_080.0, y - 447_090.0, 0.0]).collect::<Vec<_>>(),
        0,
        None,
    );
    for base in [Base::Level(0.0), Base::Surface(&level.unwrap())] {
        let mut volume = Volume::default();
        for tile in now(surface.tiles(Some(boundary.bounds()))).unwrap() {
            volume += now(surface.volume(&boundary, &base, tile)).unwrap();
        }
        let wedge = (10.5f64.powi(3) - 2.25f64.powi(3)) / 2.0;
        let errors = [volume.cut - wedge, volume.fill - wedge, volume.area - boundary.area()];
        assert!(errors.iter().all(|error| error.abs() < 1e-8), "{volume:?}");
    }
}

#[test]
fn the_contours_of_a_cone_are_whole_circles_and_arcs() {
    let surface = open(&lattice(|x, y| 30.0 - x.hypot(y)), 0, None).unwrap();
    let mut joiner = Joiner::default();
    let pieces = tins(&surface).flat_map(|tin| tin.contours(Levels { base: 0.5, interval: 5.0 }));
    let mut contours: Vec<Contour> = pieces.filter_map(|piece| joiner.add(piece)).collect();
    contours.sort_by(|a, b| a.height.total_cmp(&b.height));
    let heights: Vec<f64> = contours.iter().map(|contour| contour.height).collect();
    assert_eq!(heights, [5.5, 5.5, 5.5, 5.5, 10.5, 15.5, 20.5, 25.5]);
    for Contour { height, line } in &contours[4..] {
        assert_eq!(line.first(), line.last());
        assert!((ring_area(line) / (PI * (30.0 - height).powi(2)) - 1.0).abs() < 0.02);
    }
}

#[test]
fn clouds_without_a_surface_are_told_apart() {
    let failure = |points: &[Vertex]| open(points, 0, None).err();
    assert_eq!(failure(&[]), Some(Error::TooFewPoints(0)));
    assert_eq!(failure(&[[1.0, 1.0, 0.0], [1.0, 1.0, 5.0], [2.0, 1.0, 0.0]]), Some(Error::TooFewPoints(2)));
    let along = |step: i32| [85_000.0 + f64::from(step) * 0.013, 447_000.0 + f64::from(step) * 0.007, 0.0];
    let mut line: Vec<Vertex> = (0..500).map(along).collect();
    assert_eq!(failure(&line), Some(Error::OnOneLine));
    line[250][1] += 0.001;
    assert_eq!(failure(&line), None);
}

#[test]
fn boundaries_may_touch_but_not_cross_or_overlap() {
    let square = |low: f64, high: f64| Rect { min: [low, 0.0], max: [high, high - low] }.corners().to_vec();
    assert_eq!(Boundary::new(vec![vec![square(0.0, 2.0)], vec![square(2.0, 3.0)]]).unwrap().area(), 5.0);
    let bow_tie = vec![[0.0, 0.0], [2.0, 2.0], [2.0, 0.0], [0.0, 1.0]];
    let (nested, stray_hole) =
        (vec![vec![square(0.0, 9.0)], vec![square(1.0, 2.0)]], vec![square(0.0, 1.0), square(5.0, 6.0)]);
    for polygons in [vec![vec![bow_tie]], nested, vec![stray_hole]] {
        assert!(Boundary::new(polygons).unwrap_err().to_string().contains("crosses or overlaps"));
    }
}

#[test]
fn groups_hold_each_place_once_and_leave_out_those_far_off() {
    let surface = open(&lattice(|_, _| 0.0), 0, None).unwrap();
    let places: Vec<_> = (-20..=20).map(|x| [f64::from(x), 3.0]).chain([[1e300, 0.0]]).collect();
    let groups = now(surface.group(&places)).unwrap();
    assert!(groups.len() > 1);
    assert_eq!(groups.concat().into_iter().collect::<BTreeSet<_>>(), (0..41).collect());
    assert!(now(surface.group(&places[41..])).unwrap().is_empty());
}

/// On an even slope the base is the ground, so it must cover any outline just once, and leave no cut or fill.
#[test]
fn the_base_across_any_toe_on_a_slope_is_that_slope() {
    let slope = |[x, y, _]: Vertex| [x, y, 0.05 * (x - 85_000.0) - 0.2 * (y - 447_000.0)];
    let surface = open(&Vec::from_iter(rough_cloud(2).into_iter().map(slope)), 0, None).unwrap();
    for seed in 0..30 {
        let mut random = Rng::with_seed(seed);
        let (corners, step) = (random.u32(5..30), [1.0, 0.001][seed as usize % 2]);
        let mut star = |least: f64, most: f64| {
            let corner = |index| {
                let away = DVec2::from_angle(2.0 * PI * f64::from(index) / f64::from(corners));
                let at = DVec2::new(85_080.0, 447_090.0) + away * (least + (most - least) * random.f64());
                ((at / step).round() * step).to_array()
            };
            Vec::from_iter((0..corners).map(corner))
        };
        let boundary = Boundary::new(vec![vec![star(30.0, 70.0), star(15.0, 20.0)]]).unwrap();
        let toe = now(surface.toe(&boundary)).unwrap();
        let (base, mut total) = (toe.base::<Infallible>().unwrap(), Volume::default());
        for tile in now(surface.tiles(Some(boundary.bounds()))).unwrap() {
            total += now(surface.volume(&boundary, &Base::Tin(&base), tile)).unwrap();
        }
        assert_eq!(toe.gap(), 0.0, "{seed}");
        assert!((total.area - boundary.area()).abs() < 1e-5, "{seed}: {total:?}");
        assert!(total.cut.abs() + total.fill.abs() < 1e-4, "{seed}: {total:?}");
        assert!((boundary.area_shared_with(&boundary) - boundary.area()).abs() < 1e-5, "{seed}");
    }
}
