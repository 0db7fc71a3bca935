// `ClodPoints` in the real three.js, against where that puts things itself.

import assert from 'node:assert/strict';
import { after, test } from 'node:test';

import { GRASS, ROOF, build, garden } from './clouds.js';
import { openGuestPage, serveGuestPage } from './guests.js';
import { closeAll } from './harness.js';
import { colorAt, isNear, pictureOf } from './pictures.js';

after(closeAll);

const ORIGIN = [500_000, 6_000_000, 300];
const [NOTHING, SLAB] = [
  [0, 0, 0],
  [0, 0, 255],
];
const url = await serveGuestPage({ site: build(garden(60_000), { origin: ORIGIN }) });

/**
 * The garden, turned and doubled in a scene with y up, and a slab between its lawn and its roof. Nothing renders but
 * `shoot`, which returns the pixels of some places in the garden.
 */
async function openScene(rendererOptions = {}) {
  const page = await openGuestPage(url);
  await page.evaluate(
    async ([origin, options]) => {
      const [THREE, { ClodPoints, PointBudget }] = await Promise.all([
        import('three'),
        import('./site/viewer/three.js'),
      ]);
      const renderer = new THREE.WebGLRenderer({ preserveDrawingBuffer: true, ...options });
      renderer.setSize(innerWidth, innerHeight);
      document.querySelector('#view').append(renderer.domElement);
      const cloud = await new ClodPoints({ src: 'site/', appearance: { lighting: 0 } }).placeAtOrigin([
        origin[0] + 32,
        origin[1] + 32,
        origin[2],
      ]);
      const inWorld = (place) => cloud.localToWorld(new THREE.Vector3(...place).add(new THREE.Vector3(...origin)));
      const group = new THREE.Group().add(cloud);
      const slab = new THREE.Mesh(new THREE.BoxGeometry(28, 1, 10), new THREE.MeshBasicMaterial({ color: 0x0000ff }));
      group.add(slab.translateX(-16).translateY(4)).rotateY(0.5).scale.setScalar(2);
      const scene = new THREE.Scene().add(group);
      const camera = new THREE.PerspectiveCamera(50, innerWidth / innerHeight, 1, 1000).translateY(190).translateZ(40);
      camera.lookAt(0, 0, 0);
      Object.assign(window, { THREE, PointBudget, renderer, cloud, slab, scene, camera, inWorld });
      window.shoot = async (places) => {
        renderer.render(scene, window.camera);
        await cloud.settled();
        renderer.render(scene, window.camera);
        return places
          .map((place) => inWorld(place).project(window.camera))
          .map(({ x, y }) => [((1 + x) * innerWidth) / 2, ((1 - y) * innerHeight) / 2]);
      };
    },
    [ORIGIN, rendererOptions],
  );
  return page;
}

async function assertSeen(page, ...expected) {
  const pixels = await page.evaluate(
    (places) => window.shoot(places),
    expected.map(([place]) => place),
  );
  const picture = await pictureOf(page);
  expected.forEach(([place, color], index) => {
    assert.ok(
      isNear(colorAt(picture, pixels[index]), color),
      `${place} is ${colorAt(picture, pixels[index])}, not ${color}`,
    );
  });
  return pixels;
}

// The withheld tarp leaves a hole in the south-west alone, so a mirrored picture would fail.
const USUAL = [
  [[32, 55, 0], GRASS],
  [[6, 6, 0], NOTHING],
  [[58, 6, 0], GRASS],
  [[10, 32, 4.5], SLAB],
  [[26, 32, 8], ROOF],
  [[-4, 50, 0], NOTHING],
];

test('it obeys its transform and either camera, shares depth, and answers rays and clipping planes', async () => {
  const page = await openScene();
  const castAt = (pixel) =>
    page.evaluate(([x, y]) => {
      const { THREE, scene, camera, cloud } = window;
      const raycaster = new THREE.Raycaster();
      raycaster.setFromCamera({ x: (2 * x) / innerWidth - 1, y: 1 - (2 * y) / innerHeight }, camera);
      return raycaster.intersectObject(scene).map(({ object, point }) => [object === cloud, Math.round(point.y)]);
    }, pixel);
  for (const isOrthographic of [false, true]) {
    if (isOrthographic) {
      await page.evaluate(() => {
        window.camera = new window.THREE.OrthographicCamera(-144, 144, 90, -90, 1, 1000).translateY(190).translateZ(40);
        window.camera.lookAt(0, 0, 0);
      });
    }
    for (const renderOrder of [-1, 1]) {
      await page.evaluate((order) => void (window.slab.renderOrder = order), renderOrder);
      const pixels = await assertSeen(page, ...USUAL);
      assert.deepEqual(await castAt(pixels[4]), [
        [true, 16],
        [false, 9],
      ]);
      assert.deepEqual(await castAt(pixels[3]), [
        [false, 9],
        [true, 0],
      ]);
      const { position, attributes } = await page.evaluate(([x, y]) => window.cloud.pick(x, y), pixels[4]);
      assert.ok(
        Math.hypot(position[0] - ORIGIN[0] - 26, position[1] - ORIGIN[1] - 32) < 1 && attributes.classification === 6,
      );
    }
  }

  await page.evaluate(() => {
    const { THREE, renderer, cloud, inWorld } = window;
    renderer.clippingPlanes = [new THREE.Plane(new THREE.Vector3(0, -1, 0), 12)];
    const south = inWorld([0, 0, 0])
      .sub(inWorld([0, 1, 0]))
      .normalize();
    cloud.clippingPlanes = [new THREE.Plane().setFromNormalAndCoplanarPoint(south, inWorld([0, 50, 0]))];
  });
  const pixels = await assertSeen(
    page,
    [[26, 32, 4.5], SLAB],
    [[32, 58, 0], NOTHING],
    [[58, 6, 0], GRASS],
    [[37, 32, 8], NOTHING],
  );
  assert.deepEqual([await castAt(pixels[1]), await castAt(pixels[3])], [[], []]);
  const ring = [[50, 0], [70, 0], [70, 30]].map(([x, y]) => [x + ORIGIN[0], y + ORIGIN[1]]);
  const clip = { min: [-1e9, -1e9, -99], max: [1e9, 1e9, 9999], ring, outside: true };
  await page.evaluate((clip) => void (window.cloud.appearance = { clip }), clip);
  await assertSeen(page, [[58, 6, 0], NOTHING], [[52, 16, 0], GRASS]);

  await page.evaluate(() => window.cloud.dispose());
  assert.equal(await page.evaluate(() => window.living()), 0);
  await assert.rejects(
    page.evaluate(() => window.cloud.settled()),
    /disposed/,
  );
  assert.deepEqual(page.problems, []);
  await page.close();
});

for (const option of ['logarithmicDepthBuffer', 'reversedDepthBuffer']) {
  test(`it shares depth with ${option}`, async () => {
    const page = await openScene({ [option]: true, antialias: true });
    assert.ok(await page.evaluate((option) => window.renderer.capabilities[option], option));
    await assertSeen(page, ...USUAL);
    assert.deepEqual(page.problems, []);
    await page.close();
  });
}

test('clouds share a budget by their size on the screen, and say when a still scene with an inset should be rendered', async () => {
  const page = await openScene();
  const [near, far, alone, later] = await page.evaluate(async () => {
    const { PointBudget, renderer, scene, camera, cloud } = window;
    const inset = camera.clone().translateX(30);
    const render = () => {
      for (const [seer, part] of [
        [camera, 1],
        [inset, 0.3],
      ]) {
        renderer.setViewport(0, 0, part * innerWidth, part * innerHeight);
        renderer.render(scene, seer);
      }
    };
    cloud.pointBudget = new PointBudget(8000);
    const other = await cloud.clone().placeAtOrigin();
    scene.add(other).children[1].position.x += 70;
    let renders = 0;
    for (const each of [cloud, other]) each.addEventListener('change', () => (renders++, render()));
    const drawn = async (...clouds) => {
      await Promise.all(clouds.map((each) => each.settled()));
      return Promise.all(clouds.map(async (each) => (await each.stats()).pointsDrawn));
    };
    render();
    const counts = await drawn(cloud, other);
    other.visible = false;
    counts.push(...(await drawn(cloud)));
    const settled = renders;
    await window.passFrames(15);
    return [...counts, renders - settled];
  });
  assert.ok(near + far <= 8000 && far > 300 && near > 4 * far, `${near} and ${far}`);
  assert.ok(alone > 1.1 * near && alone <= 8000, `${alone}`);
  assert.equal(later, 0);
  await page.close();
});
