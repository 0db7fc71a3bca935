//! Made-up clouds, and ways to put them through a classifier.

use clod_core::space::Rect;
use fastrand::Rng;

use super::classifier::{Classifier, Echo};

/// Far from the origin, and such that a scene straddles x = 0.
const CORNER: [f64; 2] = [-20.25, 5_400_000.5];

/// The only return of a pulse, at a place measured from the corner of the scene.
pub fn echo(x: f64, y: f64, z: f64) -> Echo {
    Echo { position: [CORNER[0] + x, CORNER[1] + y, z], is_last: true }
}

/// The place of a point, from the corner of the scene.
pub fn place(echo: &Echo) -> [f64; 2] {
    [echo.position[0] - CORNER[0], echo.position[1] - CORNER[1]]
}

/// Points strewn over a surface, so many to a square metre. Heights are in whole centimetres, so that some tie.
pub fn survey([width, depth]: [f64; 2], density: f64, mut height: impl FnMut(f64, f64) -> f64) -> Vec<Echo> {
    let mut rng = Rng::with_seed(1);
    let strew = |_| {
        let [x, y] = [width * rng.f64(), depth * rng.f64()];
        echo(x, y, (100.0 * height(x, y) + 4.0 * rng.f64()).round() / 100.0)
    };
    (0..(width * depth * density) as usize).map(strew).collect()
}

/// The classes of all points, from one window that fits them tightly.
pub fn classes(classifier: &impl Classifier, echoes: &[Echo]) -> Vec<u8> {
    let window = Rect::around(echoes.iter().map(Echo::place));
    let model = model(classifier, echoes, window);
    echoes.iter().map(|&echo| classifier.class(&model, echo)).collect()
}

/// Cuts a scene across x into strips, and checks that each gets the same classes from its own shuffled window.
pub fn assert_seamless(classifier: &impl Classifier, echoes: &[Echo], strip: f64) {
    let whole = classes(classifier, echoes);
    let bounds = Rect::around(echoes.iter().map(Echo::place));
    assert!(bounds.size()[0] > strip + classifier.reach(), "every window would hold the whole scene");
    for index in 0..=(bounds.size()[0] / strip) as u64 {
        let left = bounds.min[0] + index as f64 * strip;
        let square = Rect { min: [left, bounds.min[1]], max: [left + strip, bounds.max[1]] };
        let window = square.grown([classifier.reach(), index as f64]);
        let mut near: Vec<Echo> = echoes.iter().copied().filter(|it| window.contains(it.place())).collect();
        Rng::with_seed(index).shuffle(&mut near);
        let model = model(classifier, &near, window);
        for (&echo, &class) in echoes.iter().zip(&whole).filter(|(it, _)| square.contains(it.place())) {
            assert_eq!(classifier.class(&model, echo), class, "{echo:?}");
        }
    }
}

/// No points, one point, one spot many times, and a level line.
pub fn degenerate() -> [Vec<Echo>; 4] {
    let line = (0..60).map(|step| echo(f64::from(step) / 2.0, 0.0, 7.0)).collect();
    [Vec::new(), vec![echo(0.0, 0.0, 7.0)], vec![echo(0.25, 0.5, 7.0); 70_000], line]
}

fn model<C: Classifier>(classifier: &C, echoes: &[Echo], window: Rect) -> C::Model {
    let mut sample = classifier.sample(window);
    echoes.chunks(1000).for_each(|batch| classifier.add(&mut sample, batch));
    classifier.fit(sample)
}
