//! Choices from the index of a flat, uniform cloud, against a scan of all its points.

use super::*;
use crate::cell::Cell;
use crate::fetch::Part;
use crate::tree::{Content, Node, Summary};

const TOP_LEVEL: u8 = 1;
const SIDE: f64 = 1024.0;
const SLICE_POINTS: usize = 100;

struct Plain {
    layer: Layer,
    tree: Tree,
    points: Vec<Point>,
}

/// A point's node, slice, position and cLoD.
type Point = (usize, usize, [f64; 3], Lod);

fn add_block(points: &mut Vec<Point>, nodes: &mut Vec<Node>, depth: u8, [x, y]: [u64; 2]) -> usize {
    let (index, level, side) = (nodes.len(), TOP_LEVEL + depth, SIDE / f64::from(1 << depth));
    let mut random = fastrand::Rng::with_seed(index as u64);
    let mut slices = Vec::new();
    for (slice, start) in (0..4).map(|quarter| quarter << 30).enumerate() {
        let lods = [start, start + ((1 << 30) - 1)].map(|fraction| Lod::new(level, fraction));
        for _ in 0..SLICE_POINTS {
            let [x, y] = [x, y].map(|along| (along as f64 + random.f64()) * side);
            points.push((index, slice, [x, y, 0.0], Lod(random.u64(lods[0].0..=lods[1].0))));
        }
        slices.push(Slice {
            node: 0,
            points: SLICE_POINTS as u32,
            lods,
            hot: Part::whole(0.into()),
            cold: Vec::new(),
        });
    }
    let corner = |x: u64, y: u64| [x as f64 * side, y as f64 * side, 0.0];
    let summary = Summary {
        cell: if depth == 0 { Cell::ALL } else { Cell { level, x, y, z: None } },
        points: 4 * SLICE_POINTS as u64,
        bounds: Bounds { min: corner(x, y), max: corner(x + 1, y + 1) },
        lods: [Lod::new(level, 0), Lod::MAX],
        ranges: Vec::new(),
    };
    nodes.push(Node { summary, content: Content::Link(Part::whole(0.into())) });
    let quarters = 0..if depth < 5 { 4 } else { 0 };
    let children: Vec<_> =
        quarters.map(|at| add_block(points, nodes, depth + 1, [2 * x + at % 2, 2 * y + at / 2])).collect();
    nodes[index].summary.points += children.iter().map(|&child| nodes[child].summary.points).sum::<u64>();
    nodes[index].content = Content::Block { slices, children };
    index
}

fn plain() -> Plain {
    let bounds = Bounds { min: [0.0; 3], max: [SIDE, SIDE, 0.0] };
    let layer = Layer::from_header("plain".into(), 0, bounds, 88.0, Vec::new());
    let (mut nodes, mut points) = (Vec::new(), Vec::new());
    add_block(&mut points, &mut nodes, 0, [0, 0]);
    let mut tree = Tree::below(nodes[0].summary.clone(), Part::whole(0.into()));
    tree.attach(Tree::ROOT, nodes, true).unwrap();
    Plain { layer, tree, points }
}

#[test]
fn a_choice_fills_its_budget_and_misses_only_a_few_fading_points() {
    let plain = plain();
    let mut random = fastrand::Rng::with_seed(7);
    for case in 0..20 {
        let mut somewhere =
            |height| DVec3::new(300.0 + 400.0 * random.f64(), 300.0 + 400.0 * random.f64(), height);
        let frustum = Frustum::look_at(somewhere(200.0), somewhere(0.0), DVec3::ONE, 60.0, 1.6);
        // The budget must go to what a plane leaves.
        let frustum = frustum.cut_by((case % 5 == 1).then_some(glam::DVec4::new(0.6, 0.8, 0.0, 150.0)));
        let clip = (case % 4 == 0)
            .then(|| Arc::new(Bounds { min: [0.0, 0.0, -1.0], max: [700.0, 650.0, 1.0] }.into()));
        let view = View { frustum, clip, whole_blocks: false };
        let choice = view.choose(&[(&plain.layer, &plain.tree)], 10_000.0, 20.0);

        let mut wanted = vec![0; plain.tree.nodes().len()];
        choice.visits.iter().for_each(|visit| wanted[visit.node] = visit.slices.len());
        let (mut drawn, mut missed) = (0, 0);
        for &(node, slice, position, lod) in &plain.points {
            match view.rank(&plain.layer, position, lod).filter(|&rank| rank < choice.threshold) {
                Some(_) if slice < wanted[node] => drawn += 1,
                Some(rank) if rank > choice.threshold - FADE => missed += 1,
                Some(_) => panic!("case {case} misses slice {slice} of node {node}"),
                None => {}
            }
        }
        assert!(missed < drawn / 40, "case {case} misses {missed}");
        assert!((9_200..10_600).contains(&drawn), "case {case} draws {drawn}");
        assert!(wanted.iter().sum::<usize>() * SLICE_POINTS < 4 * drawn, "case {case} wants too much");
    }
}

#[test]
fn the_ceiling_holds_and_a_view_of_nothing_wants_nothing() {
    let Plain { layer, tree, .. } = plain();
    let choose = |target| {
        let frustum = Frustum::look_at(DVec3::new(500.0, 500.0, 900.0), target, DVec3::ONE, 60.0, 1.0);
        View { frustum, clip: None, whole_blocks: false }.choose(&[(&layer, &tree)], 1e9, 4.0)
    };
    let down = choose(DVec3::new(500.0, 500.0, 0.0));
    assert_eq!(down.threshold, 4.0);
    assert_eq!(down.visits.len(), 1);
    assert_eq!(choose(DVec3::new(500.0, 500.0, 1000.0)).visits, []);
}

#[test]
fn whole_blocks_keep_to_the_budget_and_come_with_their_parents() {
    let Plain { layer, tree, .. } = plain();
    let (eye, axes) = (DVec3::new(400.0, 300.0, 150.0), [DVec3::X, DVec3::Y, DVec3::NEG_Z]);
    let oblique = Frustum::look_at(eye, DVec3::new(450.0, 500.0, 0.0), DVec3::ONE, 60.0, 1.6);
    // Here all the blocks of a level have one rank.
    let parallel = Frustum::orthographic(eye, DVec3::ONE, axes, [1.0; 2], 400.0);
    for frustum in [oblique, parallel] {
        let choose = |budget: usize| {
            View { frustum, clip: None, whole_blocks: true }
                .choose(&[(&layer, &tree)], budget as f64, 20.0)
                .visits
        };
        let points = |visits: &[Visit]| visits.iter().map(|it| it.slices.len() * SLICE_POINTS).sum::<usize>();
        for budget in (500..30_000).step_by(1234) {
            let visits = choose(budget);
            assert!((budget - 4 * SLICE_POINTS + 1..=budget).contains(&points(&visits)), "{budget}");
            for visit in visits.iter().filter(|visit| !visit.slices.is_empty()) {
                assert_eq!([visit, &visits[visit.parent.unwrap_or(0)]].map(|it| it.slices.len()), [4, 4]);
            }
        }
        assert_eq!(points(&choose(10)), SLICE_POINTS);
    }
}

/// A clip of the plain, and the same shape told another way.
type Cut = (Clip, fn([f64; 2]) -> bool);

fn cuts() -> [Cut; 3] {
    let of = |ring: &[[f64; 2]], outside| {
        let Bounds { min, max } = Bounds::around(ring.iter().flat_map(|&[x, y]| [[x, y, -1.0], [x, y, 1.0]]));
        Clip { min, max, ring: ring.into(), outside, limits: None }
    };
    let slab = [[0.0, 60.0], [0.0, -60.0], [1100.0, 1040.0], [1100.0, 1160.0]];
    let corner =
        [[-9.0, -9.0], [1100.0, -9.0], [1100.0, 150.0], [150.0, 150.0], [150.0, 1100.0], [-9.0, 1100.0]];
    let diamond = [[500.0, -200.0], [-200.0, 500.0], [500.0, 1200.0], [1200.0, 500.0]];
    [
        (of(&slab, false), |[x, y]| (x - y).abs() < 60.0),
        (of(&corner, false), |[x, y]| x.min(y) < 150.0),
        (of(&diamond, true), |[x, y]| (x - 500.0).abs() + (y - 500.0).abs() > 700.0),
    ]
}

#[test]
fn the_budget_goes_to_what_a_clip_keeps_and_no_other_block_is_wanted() {
    let plain = plain();
    let eye = DVec3::new(500.0, 500.0, 1100.0);
    let frustum = Frustum::look_at(eye, eye.with_z(0.0), DVec3::ONE, 60.0, 1.0);
    for (case, (clip, is_kept)) in cuts().into_iter().enumerate() {
        let view = View { frustum, clip: Some(Arc::new(clip)), whole_blocks: false };
        let choice = view.choose(&[(&plain.layer, &plain.tree)], 8_000.0, 20.0);
        let mut wanted = vec![0; plain.tree.nodes().len()];
        choice.visits.iter().for_each(|visit| wanted[visit.node] = visit.slices.len());
        let mut drawn = 0;
        for &(node, slice, position, lod) in &plain.points {
            let rank = view.rank(&plain.layer, position, lod);
            assert_eq!(rank.is_some(), is_kept([position[0], position[1]]), "case {case} at {position:?}");
            let margin = rank.map_or(0.0, |rank| choice.threshold - rank);
            assert!(slice < wanted[node] || margin < FADE, "case {case} misses node {node}");
            drawn += usize::from(slice < wanted[node] && margin > 0.0);
        }
        assert!((7_200..8_800).contains(&drawn), "case {case} draws {drawn}");
        for visit in &choice.visits {
            let Bounds { min, max } = plain.tree[visit.node].summary.bounds;
            let along =
                |axis: usize, step: u32| min[axis] + (max[axis] - min[axis]) * f64::from(step) / 100.0;
            let is_met = (0..101 * 101).any(|at| is_kept([along(0, at % 101), along(1, at / 101)]));
            assert!(is_met, "case {case} wants {min:?} to {max:?}");
        }
    }
}

#[test]
fn a_clip_meets_each_box_in_which_it_keeps_a_point() {
    let mut random = fastrand::Rng::with_seed(3);
    // Whole numbers put corners and edges on each other, and many of the rings cross themselves.
    let mut somewhere = || [0; 3].map(|_| f64::from(random.u8(0..8)));
    let mut missed = 0;
    for case in 0..4000 {
        let ring = (0..[0, 3, 4, 7][case % 4]).map(|_| somewhere()).map(|[x, y, _]| [x, y]).collect();
        let shape = Bounds::around([somewhere(), somewhere(), somewhere()]);
        let clip = Clip { ring, outside: case % 3 == 0, ..shape.into() };
        let part = Bounds::around([somewhere(), somewhere()]);
        let at = |index: u32, axis: usize| part.min[axis] + part.size()[axis] * f64::from(index % 7) / 6.0;
        let keeps_any = (0..343).any(|it| clip.keeps([at(it, 0), at(it / 7, 1), at(it / 49, 2)]));
        assert!(clip.meets(part) || !keeps_any, "{clip:?} misses {part:?}");
        missed += usize::from(!clip.meets(part));
    }
    assert!(missed > 1000, "only {missed} boxes are spared");
}
