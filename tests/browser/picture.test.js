// Pictures with a known answer: the shapes of points, refinement at rest, and light.

import assert from 'node:assert/strict';
import { after, test } from 'node:test';

import { GRASS, ROOF, WHITE, build, plain, pole, room, seeded } from './clouds.js';
import { closeAll, newPage, nginx, serve, set, settled } from './harness.js';
import { assertSamePicture, colorAt, colorAtPosition, isNear, pictureOf, screenshotOf } from './pictures.js';

after(closeAll);

const PLAIN = { lighting: 0, background: '#000000' };

async function look(url, camera, appearance, viewport = { width: 320, height: 200 }) {
  const page = await newPage({ viewport, refines: true });
  const place = (properties) => document.addEventListener('site-change', () => Object.assign(viewer, properties), true);
  await page.addInitScript(place, { camera, appearance });
  await page.goto(`${url}?controls=false&renderer=webgl&point-budget=1000000`);
  await settled(page);
  return page;
}

/** The red of each pixel in some rows. */
const redsOf = ({ data, width }, top, bottom) =>
  Array.from({ length: (bottom - top) * width }, (_, at) => data[4 * (top * width + at)]);

const mean = (numbers) => numbers.reduce((sum, it) => sum + it) / numbers.length;

test('a sparse wall closes above a dense floor, with workers, without any, and when they fail', async () => {
  const [site, camera] = [build(room()), { position: [6, 4, 2.2], target: [6, 8, 2.2] }];
  const hosts = [
    await serve(site),
    await nginx(site, `add_header Content-Security-Policy "worker-src 'none'";`),
    await nginx(site, `location ~ decoder/worker.js { return 200 "onmessage = () => { onmessage = () => fail(); }; postMessage(0);"; }`),
  ];
  const [pictures, workers] = [[], []];
  for (const url of hosts) {
    const page = await look(url, camera, { ...PLAIN, refine: false }, { width: 640, height: 720 });
    const assertClosed = async (top, bottom, most) => {
      const holes = mean(redsOf(await pictureOf(page), top, bottom).map((red) => red < 255));
      assert.ok(holes < most, `${holes} of the wall is open`);
    };
    pictures.push(await pictureOf(page));
    workers.push(page.workers().length);
    await assertClosed(0, 690, 0.01);
    if (url === hosts[0]) {
      await set(page, { appearance: { ...PLAIN, refine: true } });
      await assertClosed(0, 690, 0.002);
      // From afar its points lie two pixels apart, and the borders of blocks cross it.
      await set(page, { camera: { position: [0.3, 4, 3], target: [12, 4, 3] } });
      await assertClosed(215, 505, 0.004);
    }
    assert.deepEqual(await page.evaluate(() => errors), []);
    await page.evaluate(() => viewer.remove());
    while (page.workers().length > 0) await page.workers()[0].waitForEvent('close');
    await page.close();
  }
  assert.deepEqual(workers, [2, 0, 0]);
  assertSamePicture(pictures[0], pictures[1], 0);
  assertSamePicture(pictures[0], pictures[2], 0);
});

test('a pole on sparse ground', async (t) => {
  const camera = { position: [50, 46, 2.5], target: [50, 50, 2.5] };
  const page = await look(await serve(build(pole())), camera, PLAIN, { width: 200, height: 720 });
  const trueWidth = (0.05 * 360) / (4 * Math.tan(Math.PI / 6));
  const widthOf = (picture, scale = 1) => (mean(redsOf(picture, 50 * scale, 300 * scale)) / 255) * 200;
  const greysOf = (picture, scale = 1) => redsOf(picture, 50 * scale, 300 * scale).filter((red) => red % 255).length;
  const screenshot = (scale) => screenshotOf(page, { scale });
  const picture = await pictureOf(page);

  await t.test('keeps its width, and is picked only where it is', async () => {
    assert.ok(widthOf(picture) > 0.9 * trueWidth && widthOf(picture) < 1.4 * trueWidth, `${widthOf(picture)}`);
    const picks = await page.evaluate(() => [100, 115].map((x) => viewer.surfaceAt(x, 100)));
    assert.ok(Math.abs(picks[0][1] - 49.975) < 0.01 && picks[1] === null, `${picks}`);
  });

  await t.test('has smooth edges at rest, also in saved pictures of any size', async () => {
    assert.ok(greysOf(picture) > 200);
    assertSamePicture(await screenshot(1), picture, 0);
    const large = await screenshot(4);
    assert.deepEqual([large.width, large.height], [800, 2880]);
    assert.ok(greysOf(large, 4) > 800 && Math.abs(widthOf(large, 4) / widthOf(picture) - 1) < 0.03);
    await settled(page);
    assertSamePicture(await pictureOf(page), picture, 0);
    await assert.rejects(screenshot(5), /from 1 to 4/);
    await set(page, { appearance: { refine: false } });
    assert.equal(greysOf(await pictureOf(page)), 0);
  });
  await page.close();
});

test('a sparse wire is picked between its points, and the ground closes under a dense railing', async () => {
  const wire = Array.from({ length: 60 }, (_, x) => ({ at: [x / 2, 12, 3], kind: 14, rgb: ROOF }));
  const rails = Array.from({ length: 6000 }, (_, at) => ({ at: [at / 200, 15, 0.02 * (1 + (at % 5))], kind: 1, rgb: ROOF }));
  const url = await serve(build([...plain(14_000, 30, () => ({ rgb: WHITE })), ...wire, ...rails]));
  const page = await look(url, { position: [15, 13, 8], target: [15, 13, 0] }, { ...PLAIN, hiddenClasses: [1] });
  const heights = await page.evaluate(() => [14.2, 14.75, 15.3].map((x) => viewer.surfaceAt(...viewer.project([x, 12, 3]))[2]));
  assert.ok(heights.every((z) => Math.abs(z - 3) < 0.01), `${heights}`);
  const holes = mean(redsOf(await pictureOf(page), 40, 75).map((red) => red < 128));
  assert.ok(holes < 0.003, `${holes} of the ground is open`);
  await page.close();
});

test('overlapping points blend at rest, and their middles keep their colours', async () => {
  const colorOf = (x, y) => ((x + y) % 2 ? GRASS : ROOF);
  const board = Array.from({ length: 900 }, (_, at) => [at % 30, Math.floor(at / 30)]);
  const site = build(board.map(([x, y]) => ({ at: [x, y, 0], rgb: colorOf(x, y) })));
  const page = await look(await serve(site), { position: [15, 15, 8], target: [15, 15, 0] }, PLAIN);
  const picture = await pictureOf(page);
  for (const x of [14, 15, 16]) assert.deepEqual(await colorAtPosition(page, picture, [x, 15, 0]), colorOf(x, 15));
  const { 0: red } = await colorAtPosition(page, picture, [15.4, 15, 0]);
  assert.ok(red < ROOF[0] - 20 && red > (ROOF[0] + GRASS[0]) / 2, `${red}`);
  await page.close();
});

test('a house and a tree on a lawn', async (t) => {
  const random = seeded(6);
  const isInHouse = (x, y) => Math.abs(x - 20) < 6 && Math.abs(y - 30) < 8;
  const land = plain(90_000, 60, (x, y) => ({
    intensity: y < 8 ? 100 : 900 + Math.floor(9 * random()),
    ...(isInHouse(x, y) && { at: [x, y, 8 - Math.abs(x - 20)], kind: 6 }),
  }));
  const ball = Array.from({ length: 8000 }, () => [random(), random(), random()].map((it) => 6 * it - 3));
  const crown = ball.filter((it) => Math.hypot(...it) < 3).map(([x, y, z]) => ({ at: [44 + x, 20 + y, 24 + z], kind: 5 }));
  const above = { position: [30, 30, 70], target: [30, 30, 0] };

  await t.test('the sun models the roof, the eaves shade the lawn, and the tree has no halo', async () => {
    const url = await serve(build([...land, ...crown].map((point) => ({ ...point, rgb: WHITE.map((it) => it - 75) }))));
    const page = await look(url, above, {}, { width: 400, height: 400 });
    const greensAt = async (...positions) => {
      const picture = await pictureOf(page);
      return Promise.all(positions.map(async (it) => (await colorAtPosition(page, picture, it))[1]));
    };
    const [west, east, open, byTheHouse] = await greensAt([17, 30, 5], [23, 30, 5], [45, 50, 0], [26.5, 30, 0]);
    assert.ok(Math.abs(open - 180) < 4 && west > open && east < 0.87 * open && byTheHouse < 0.95 * open, `${[west, east, open, byTheHouse]}`);

    await set(page, { camera: { position: [44, -5, 44], target: [44, 20, 24] } });
    const [far, ...beside] = await greensAt([56, 56, 0], [40.4, 20, 24], [47.6, 20, 24]);
    assert.ok(beside.every((it) => Math.abs(it - far) < 0.04 * far), `${beside} against ${far}`);
    await page.close();
  });

  await t.test('without colours of its own it is a landscape, under a sky', async () => {
    const page = await look(await serve(build([...land, ...crown])), above, { lighting: 0 });
    const { colorMap, tints } = await page.evaluate(() => viewer.legend);
    assert.deepEqual([colorMap, tints.map(({ label }) => label)], ['landscape', ['Building']]);
    const picture = await pictureOf(page);
    const places = [[17, 30, 5], [44, 20, 26], [10, 50, 0], [10, 4, 0]];
    const [roof, tree, bright, dull] = await Promise.all(places.map((it) => colorAtPosition(page, picture, it)));
    assert.ok(roof[0] > roof[1] + 15 && tree[1] > tree[0] + 10 && bright[1] > dull[1] + 20, `${[roof, tree, bright, dull]}`);

    await set(page, { camera: { position: [30, -200, 40], target: [30, 30, 40] }, appearance: { background: 'sky' } });
    const sky = await pictureOf(page);
    const [zenith, horizon, below] = [2, 100, 197].map((y) => colorAt(sky, [5, y]));
    assert.ok(zenith[2] > zenith[0] + 60 && horizon[0] > 190 && isNear(below, [0x33, 0x3b, 0x42]), `${[zenith, horizon, below]}`);
    await page.close();
  });
});
