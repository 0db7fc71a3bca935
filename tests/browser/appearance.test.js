// Each rendering option, judged by the colours on screen, and the questions that the element answers.

import assert from 'node:assert/strict';
import { after, before, beforeEach, test } from 'node:test';

import { ABOVE, BIRDS, GRASS, ROOF, TARP, build, garden, plain } from './clouds.js';
import { closeAll, open, serve, set, settled } from './harness.js';
import { BACKGROUND, assertColors, assertSamePicture, colorAt, isNear, pictureOf, screenshotOf } from './pictures.js';

const [WEST, EAST, NORTH, SOUTH] = [
  [8, 32, 0],
  [56, 32, 0],
  [32, 56, 0],
  [32, 8, 0],
];
const [ON_ROOF, ON_TARP, IN_FLOCK] = [
  [32, 32, 8],
  [5, 5, 0],
  [56, 56, 30],
];
const SNOW = [240, 240, 250];
/** The `gray` map, as far lightened as the usual background needs. */
const BLACK_TO_WHITE = [
  [0x56, 0x58, 0x5b],
  [0xbb, 0xbc, 0xbe],
  [255, 255, 255],
];

const points = garden();
let page;

before(async () => {
  const site = build(points, { flags: ['--layer', 'summer'] });
  build(
    plain(40_000, 64, () => ({ rgb: SNOW })),
    { site, flags: ['--layer', 'winter'] },
  );
  page = await open(`${await serve(site)}?controls=false`);
});
beforeEach(async () => {
  await page.evaluate((camera) => {
    const appearance = { ...viewer.defaultAppearance, lighting: 0, hiddenLayers: ['winter'] };
    Object.assign(viewer, { frozen: false, appearance, camera });
  }, ABOVE);
});
after(closeAll);

const show = (appearance) => set(page, { appearance });

test('noise and withheld points start hidden, and spoil neither the frame nor the range of heights', async () => {
  const { pointsDrawn } = await show({});
  await assertColors(page, [WEST, GRASS], [ON_ROOF, ROOF], [ON_TARP, BACKGROUND], [IN_FLOCK, BACKGROUND]);
  assert.equal(await page.evaluate(() => viewer.site.frame.max[2]), 8);
  assert.ok((await show({ showWithheld: true, hiddenClasses: [6] })).pointsDrawn < pointsDrawn);
  await assertColors(page, [ON_ROOF, BACKGROUND], [ON_TARP, TARP], [IN_FLOCK, BIRDS]);
  await show({ color: 'height' });
  assert.deepEqual(await page.evaluate(() => viewer.legend.range), [0, 30]);
  await show({ showWithheld: false, hiddenClasses: [7] });
  assert.deepEqual(await page.evaluate(() => viewer.legend.range), [0, 8]);
});

test('colour by height, by a hot column and by a cold one', async () => {
  const [black, gray, white] = BLACK_TO_WHITE;
  await show({ color: 'height', colorMap: 'gray' });
  await assertColors(page, [WEST, black], [ON_ROOF, white]);
  const { requests } = await show({ color: 'intensity', colorRange: [1000, 5400] });
  await assertColors(page, [WEST, black], [NORTH, gray], [EAST, white]);
  assert.ok((await show({ color: 'gps_time', colorRange: [3e8 + 10, 3e8 + 54] })).requests > requests);
  await assertColors(page, [SOUTH, black], [EAST, gray], [NORTH, white]);
  await show({ color: 'clod', colorRange: [-2, -1] });
  await assertColors(page, [SOUTH, white]);
});

test('classes, returns and layers have the colours of their legend', async () => {
  for (const [color, position, value] of [
    ['classification', ON_ROOF, 6],
    ['returns', WEST, 0],
    ['layer', WEST, 0],
  ]) {
    await show({ color, classColors: { 6: '#123456' } });
    const { entries } = await page.evaluate(() => viewer.legend);
    const hex = entries.find((entry) => entry.value === value).color;
    assert.equal(hex === '#123456', color === 'classification');
    await assertColors(page, [position, [...Buffer.from(hex.slice(1), 'hex')]]);
  }
});

test('a filter and a clip box keep just their points', async () => {
  const drawn = () => page.evaluate(() => [...viewer.drawnPoints()]);
  const extent = (numbers, axis) => {
    const values = numbers.filter((_, index) => index % 4 === axis);
    return [Math.min(...values), Math.max(...values)].map(Math.round);
  };
  await show({ filter: { column: 'gps_time', range: [3e8 + 20, 3e8 + 50] } });
  await assertColors(page, [SOUTH, BACKGROUND], [WEST, GRASS], [NORTH, BACKGROUND]);
  assert.deepEqual(extent(await drawn(), 1), [20, 50]);
  await show({ filter: { column: 'z', range: [-1, 1] }, clip: { min: [0, 0, -99], max: [40, 64, 99] } });
  await assertColors(page, [WEST, GRASS], [ON_ROOF, BACKGROUND], [EAST, BACKGROUND]);
  assert.deepEqual(extent(await drawn(), 0), [0, 40]);
});

test('layers switch, and a swipe shows one on each side', async () => {
  await show({ hiddenLayers: ['summer'] });
  await assertColors(page, [WEST, SNOW], [ON_ROOF, SNOW]);
  await show({ swipe: { left: 'summer', right: 'winter', at: 0.5 } });
  await assertColors(page, [WEST, GRASS], [[28, 32, 8], ROOF], [[36, 32, 8], SNOW], [EAST, SNOW]);
  const layers = await page.evaluate(() => Promise.all([155, 165].map(async (x) => (await viewer.pick(x, 100)).layer)));
  assert.deepEqual(layers, ['summer', 'winter']);
});

test('exaggeration lifts the roof, but not the coordinates of its points', async () => {
  await set(page, { camera: { position: [32, -60, 0.5], target: [32, 32, 0.5] } });
  const rise = () => page.evaluate(() => viewer.project([32, 32, 0])[1] - viewer.project([32, 32, 8])[1]);
  const usual = await rise();
  await show({ exaggeration: 3 });
  assert.ok(Math.abs((await rise()) / usual - 3) < 1e-6);
  await assertColors(page, [ON_ROOF, ROOF]);
  assert.equal((await page.evaluate(() => viewer.pick(...viewer.project([32, 32, 8])))).position[2], 8);
});

test('lighting darkens the foot of the roof and leaves the lawn', async () => {
  await show({ lighting: 1 });
  const [picture, [x, y]] = [await pictureOf(page), await page.evaluate(() => viewer.project([42, 32, 8]))];
  const greens = [0, 1, 2, 3, 4].map((out) => colorAt(picture, [x + out, y])).filter(([red, green]) => green > red);
  assert.ok(Math.min(...greens.map(([, green]) => green)) < 0.8 * GRASS[1]);
  await assertColors(page, [WEST, GRASS]);
});

test('a pick gives the stored point under the pixel, with its cold columns', async () => {
  await show({});
  for (const [position, kind] of [
    [ON_ROOF, 6],
    [WEST, 2],
  ]) {
    const picked = await page.evaluate((position) => viewer.pick(...viewer.project(position)), position);
    const stored = points.find(({ time }) => time === picked.attributes.gps_time);
    assert.deepEqual(
      picked.position,
      stored.at.map((along) => Math.round(along / 0.001) * 0.001),
    );
    assert.deepEqual([picked.attributes.intensity, picked.attributes.classification], [stored.intensity, kind]);
    assert.ok(Math.hypot(...position.map((along, axis) => along - stored.at[axis])) < 1);
  }
  assert.equal(await page.evaluate(() => viewer.pick(3, 3)), null);
  assert.equal(await page.evaluate((position) => viewer.pick(...viewer.project(position)), ON_TARP), null);
});

test('a frozen selection is seen from outside', async () => {
  await set(page, { camera: { position: [8, 32, 10], target: WEST } });
  await set(page, { frozen: true, camera: ABOVE });
  await assertColors(page, [WEST, GRASS], [[8, 44, 0], BACKGROUND], [EAST, BACKGROUND]);
  assert.deepEqual(await page.evaluate(() => viewer.frustum().eye), [8, 32, 10]);
  await set(page, { frozen: false });
  await assertColors(page, [EAST, GRASS]);
});

test('a screenshot is the picture, and an overview shows the site from above', async () => {
  await set(page, { camera: { position: [0, 0, 30], target: [20, 20, 0] } });
  const { width, height, data, bounds } = await page.evaluate(async () => {
    const { image, bounds } = await viewer.overview(64);
    return { width: image.width, height: image.height, data: [...image.data], bounds };
  });
  const overview = { width, data: Uint8Array.from(data) };
  assert.deepEqual([width, height, Math.round(bounds.max[0])], [64, 64, 64]);
  assert.ok(isNear(colorAt(overview, [32, 32]), ROOF) && isNear(colorAt(overview, [5, 5]), GRASS));
  assert.equal(data[4 * (60 * width + 4) + 3], 0);
  const lawn = Array.from({ length: 20 * 20 }, (_, at) => colorAt(overview, [at % 20, at / 20]));
  assert.ok(lawn.filter((color) => isNear(color, GRASS)).length > 390);

  await settled(page);
  assertSamePicture(await screenshotOf(page), await pictureOf(page), 0);
});

test('colour by x runs from west to east', async () => {
  await show({ color: 'x', colorMap: 'gray', colorRange: [8, 56] });
  await assertColors(page, [WEST, BLACK_TO_WHITE[0]], [NORTH, BLACK_TO_WHITE[1]], [EAST, BLACK_TO_WHITE[2]]);
});

test('nonsense is ignored', async () => {
  await show({ pointSize: NaN, background: 'url(x)', clip: { min: [0] }, colorMap: 'constructor', color: 'no such' });
  await assertColors(page, [WEST, GRASS], [ON_TARP, BACKGROUND]);
  await assert.rejects(set(page, { camera: { position: [0, NaN, 0], target: [1, 1, 1] } }), /three finite numbers/);
  assert.deepEqual(page.problems, []);
});
