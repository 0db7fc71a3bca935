// Clips, elevations and walking in a generated house. What a clip should keep is worked out in the house's own frame.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, afterEach, before, test } from 'node:test';

import { DESKTOP, press, type } from './actions.js';
import { assertNear } from './assertions.js';
import { clodLine, closeAll, open, scratch, serve, set, settled } from './harness.js';
import { ORIGIN, TURN, UPSTAIRS, at, buildHouse, inHouse } from './house.js';
import { BACKGROUND, colorAtPosition, screenshotOf } from './pictures.js';

const PAGE = { ...DESKTOP, viewport: { width: 640, height: 400 } };
const ABOVE = { position: at(5, 4, 19), target: at(5, 4, 0) };
let site, positions, url, page;

before(async () => {
  ({ site, positions } = buildHouse());
  url = `${await serve(site)}?lighting=0&point-budget=200000&quality=high`;
  page = await open(`${url}&renderer=webgl`, PAGE);
});
afterEach(() => assert.deepEqual(page.problems.splice(0), []));
after(closeAll);

/** The clip of a ring in the house's frame. */
function prism(corners, low, high, more) {
  const ring = corners.map((corner) => at(...corner).slice(0, 2));
  const [xs, ys] = [0, 1].map((axis) => ring.map((corner) => corner[axis]));
  const [min, max] = [Math.min, Math.max].map((end, side) => [end(...xs), end(...ys), ORIGIN[2] + [low, high][side]]);
  return { min, max, ring, ...more };
}

// prettier-ignore
const [ELL, BOW_TIE] = [
  [[1, 1], [9, 1], [9, 3], [3, 3], [3, 7], [1, 7]],
  [[1, 1], [9, 7], [9, 1], [1, 7]],
];
const isInEll = ([x, y, z]) => x > 1 && y > 1 && x < 9 && y < 7 && Math.min(x, y) < 3 && z < 2.0005;
const isInBowTie = ([x, y]) => Math.abs(x - 5) < 4 && Math.abs(y - 4) / 3 < Math.abs(x - 5) / 4;

const countOf = (isKept) => positions.map(inHouse).filter(isKept).length;

/** The picture has only points that pass a test, and all but the finest. A query has them all, give or take the edge. */
async function assertKeeps(isKept) {
  const [{ pointsDrawn }, wanted] = [await settled(page), countOf(isKept)];
  const { drawn, points } = await page.evaluate(async () => {
    const [tools, { clipSelection }] = await Promise.all(
      ['tools.js', 'controls/shapes/conditions.js'].map((name) => import(`./viewer/${name}`)),
    );
    const { points } = await tools.estimate(viewer, clipSelection({ viewer, site: viewer.site }));
    return { points, drawn: viewer.drawnPoints().join() };
  });
  const numbers = drawn.split(',').map(Number);
  const strays = numbers.filter((_, index) => index % 4 === 0 && !isKept(inHouse(numbers.slice(index, index + 3))));
  assert.ok(wanted > 100 && strays.length <= 2, `${strays.length} strays`);
  assertNear(points, wanted, 2);
  assert.ok(pointsDrawn > 0.85 * wanted && pointsDrawn <= wanted + 2, `${pointsDrawn} of ${wanted} are drawn`);
}

async function clickAt(...places) {
  await settled(page);
  for (const place of places)
    await page.mouse.click(...(await page.evaluate((it) => viewer.project(it), at(...place))));
}

async function chooseView(name) {
  await press(page, 'Views');
  await page.getByRole('group', { name: 'Views' }).getByRole('button', { name }).click();
  await settled(page);
}

test('a ring keeps its inside or its outside: in the picture, in queries, for picks and in the overview', async () => {
  await set(page, { camera: ABOVE, projection: 'orthographic', appearance: { clip: prism(BOW_TIE, -1, 9) } });
  await assertKeeps(isInBowTie);
  await set(page, { appearance: { clip: prism(ELL, -1, 2, { outside: true }) } });
  await assertKeeps((place) => !isInEll(place));
  await set(page, { appearance: { clip: prism(ELL, -1, 2) } });
  await assertKeeps(isInEll);

  const [onFloor, inNotch] = await page.evaluate(
    (places) => Promise.all(places.map((place) => viewer.pick(...viewer.project(place)))),
    [at(7, 2), at(7, 5)],
  );
  assertNear(inHouse(onFloor.position), [7, 2, 0], 0.2);
  assert.equal(inNotch, null);
  const opacities = await page.evaluate(
    async (places) => {
      const { image, bounds } = await viewer.overview(64);
      const along = (place, axis) => (place[axis] - bounds.min[axis]) / (bounds.max[axis] - bounds.min[axis]);
      const pixel = (it) =>
        Math.floor((1 - along(it, 1)) * image.height) * image.width + Math.floor(along(it, 0) * image.width);
      return places.map((place) => image.data[4 * pixel(place) + 3]);
    },
    [at(7, 2), at(7, 5)],
  );
  assert.deepEqual(opacities, [255, 0]);
});

test('both renderers cut the same, and a filter of heights holds outside a clip too', async () => {
  const appearance = {
    clip: prism(ELL, -1, 2, { outside: true }),
    filter: { column: 'z', range: [0, ORIGIN[2] + 0.5] },
  };
  for (const [renderer, other] of [
    ['webgpu', await open(`${url}&controls=false`)],
    ['webgl', page],
  ]) {
    assert.equal((await set(other, { camera: ABOVE, projection: 'orthographic', appearance })).renderer, renderer);
    const picture = await screenshotOf(other);
    const colors = await Promise.all([at(7, 2), at(2, 6), at(7, 5)].map((it) => colorAtPosition(other, picture, it)));
    assertNear(colors.flat(), [...BACKGROUND, ...BACKGROUND, 150, 150, 160], 12);
    if (other !== page) await other.close();
  }
});

test('the panel draws a polygon, and the download and its command follow it', async () => {
  await set(page, {
    appearance: { clip: null, filter: null },
    camera: { position: at(12, 10.5, 22), target: at(12, 10.5, 0) },
  });
  await press(page, 'Show');
  await press(page, 'Polygon');
  await page.getByText('Pick the corners').waitFor();
  await clickAt(...ELL);
  await press(page, 'Done');
  const { ring } = await page.evaluate(() => viewer.appearance.clip);
  ring.forEach((corner, index) => assertNear(inHouse([...corner, 0]).slice(0, 2), ELL[index], 0.1));

  await set(page, { appearance: { clip: prism(ELL, -1, 2) } });
  await press(page, 'Outside');
  await page.waitForFunction(() => location.hash.includes('outside'));
  await page.evaluate(
    (area) => void (location.hash += `&polygon=${area}`),
    [at(-9, -9), at(40, -9), at(-9, 40)].join(),
  );
  await press(page, 'Download');
  const wanted = countOf((place) => !isInEll(place));
  await page.getByText(/^[\d\s]+ points, about/).waitFor();
  const command = (await page.locator('code').textContent()).replace('.laz', '.csv');
  const folder = scratch();
  clodLine(command, folder);
  assertNear(fs.readFileSync(path.join(folder, 'selection.csv'), 'utf8').trim().split('\n').length - 1, wanted, 2);
});

test('a turned box has its own sides, and the elevations follow it', async () => {
  await set(page, { appearance: { clip: null } });
  await press(page, 'Show');
  await press(page, 'Box');
  await type(page, 'Turn', TURN);
  const { min, max } = await page.evaluate(() => viewer.site.frame);
  const [right, back] = inHouse(min.map((low, axis) => (low + max[axis]) / 2));
  for (const [name, value] of [
    ['Width from', 0.5 - right],
    ['Width to', 9.5 - right],
    ['Depth from', 2.5 - back],
    ['Depth to', 5 - back],
  ])
    await type(page, name, value);
  await page.keyboard.press('Escape');
  await chooseView('Right');
  await chooseView('Front');
  await assertKeeps(([x, y]) => x > 0.5 && x < 9.5 && y > 2.5 && y < 5);

  const table = [at(2, 3, 0.75), at(4, 3, 0.75), at(4, 4.2, 0.75), at(4, 3, 0)];
  const seen = () => page.evaluate((places) => [places.map((it) => viewer.project(it)), viewer.view], table);
  const [[[x, y], ...others], { metresPerPixel }] = await seen();
  const offsets = others.flatMap((pixel) => [pixel[0] - x, pixel[1] - y]).map((pixels) => pixels * metresPerPixel);
  assertNear(offsets, [2, 0, 2, 0, 2, 0.75], 1e-6);
  await page.mouse.move(300, 200);
  await page.mouse.down();
  await page.mouse.move(330, 180);
  await page.mouse.up();
  assertNear((await seen())[0][0], [x + 30, y - 20], 0.01);

  await page.waitForFunction(() => Math.abs(location.hash.split(/[,&]/)[5] - viewer.camera.target[2]) < 0.002);
  await page.reload();
  await settled(page);
  const [[again], { pitch }] = await seen();
  assertNear([...again, pitch], [x + 30, y - 20, 0], 0.1);
  assert.equal(await page.evaluate(() => viewer.appearance.clip.turn), TURN);
});

test('a slab slides across a bent line with the camera, and along it', async () => {
  const line = [at(1, 1), at(7, 1), at(7, 7)].map((it) => it.slice(0, 2));
  await set(page, { appearance: { clip: prism(ELL, 0, 1, { slab: { line, across: true, at: 0, thickness: 0.4 } }) } });
  await press(page, 'Show');
  await type(page, 'Position', 2);
  await press(page, 'Look at it');
  await assertKeeps(([x]) => Math.abs(x - 3) < 0.2);
  await type(page, 'Position', 9);
  await type(page, 'Width', 4);
  await settled(page);
  assertNear(await page.evaluate(() => [viewer.view.heading, viewer.view.pitch]), [TURN, 0], 0.03);
  await press(page, 'Look at it');
  await assertKeeps(([x, y]) => Math.abs(y - 4) < 0.2 && Math.abs(x - 7) < 2);

  await page.getByLabel('Cut').selectOption('Along a line');
  await type(page, 'Position', -1);
  await set(page, { camera: ABOVE });
  await assertKeeps(([x, y]) => x > 1 && y < 7 && Math.abs(Math.max(x - 6, 2 - y)) < 0.2);
  await page.getByLabel('Cut').selectOption('Level, as a floor plan');
  await type(page, 'Position', ORIGIN[2] + 1.2005);
  await assertKeeps(([, , z]) => Math.abs(z - 1.2005) < 0.2);
  await page.keyboard.press('Escape');
});

test('a walker comes in by the roof, passes over a table, and takes the stairs both ways', async () => {
  const eye = async () => inHouse((await settled(page), await page.evaluate(() => viewer.camera.position)));
  const face = (place, [right, back, up]) =>
    set(page, { camera: { position: at(...place), target: at(right, back, up) } });
  // The eye eases to its height, and goes on with that after the picture has settled.
  const reachHeight = (up) =>
    page.waitForFunction((z) => Math.abs(viewer.camera.position[2] - z) < 0.03, ORIGIN[2] + up, { timeout: 20_000 });
  const arrive = async (place, wanted) => {
    await clickAt(place);
    const isThere = ([x, y]) => Math.hypot(viewer.camera.position[0] - x, viewer.camera.position[1] - y) < 0.4;
    await page.waitForFunction(isThere, at(...wanted));
    await settled(page);
    await reachHeight(wanted[2]);
  };
  await set(page, { appearance: { clip: null, quality: 'low' }, camera: ABOVE, projection: 'perspective' });
  await chooseView('Walk');
  await page.waitForFunction(() =>
    performance.getEntriesByType('resource').some(({ name }) => name.includes('floors')),
  );
  await arrive([3, 2, 6.4], [3, 2, 1.6]);
  await face([3, 1, 1.6], [3, 3.7, 0.75]);
  await arrive([3, 3.7, 0.75], [3, 3.7, 1.6]);

  await face([9.4, 1, 1.6], [9.4, 5, 2]);
  await page.keyboard.down('ArrowUp');
  await page.waitForFunction((z) => viewer.camera.position[2] > z, ORIGIN[2] + UPSTAIRS + 1.55);
  await page.keyboard.up('ArrowUp');
  await reachHeight(UPSTAIRS + 1.6);
  assertNear((await eye())[0], 9.4, 0.03);
  await face([9.4, 7, UPSTAIRS + 1.6], [9.4, 1, 0]);
  await page.mouse.move(320, 200);
  for (let turn = 0; turn < 3; turn++) await page.mouse.wheel(0, -340);
  await page.waitForFunction((z) => viewer.camera.position[2] < z, ORIGIN[2] + 1.63);

  await press(page, 'Home');
  assert.deepEqual(await page.evaluate(() => [viewer.navigation, viewer.fov]), ['map', 60]);
});

test('a published view holds at the start and for Home, and a script overrules it', async () => {
  const manifest = JSON.parse(fs.readFileSync(path.join(site, 'clod.json'), 'utf8'));
  const view = { fov: 40, projection: 'orthographic', navigation: 'fly' };
  await page.route('**/clod.json', (route) => route.fulfill({ json: { ...manifest, presentation: { view } } }));
  await page.goto(`${url}&renderer=webgl&controls=false`);
  await settled(page);
  const now = () =>
    page.evaluate(() => ({ fov: viewer.fov, projection: viewer.projection, navigation: viewer.navigation }));
  assert.deepEqual(await now(), view);
  await page.evaluate(() => void Object.assign(viewer, { fov: 70, navigation: 'map' }));
  assert.deepEqual(await now(), { ...view, fov: 70, navigation: 'map' });
  await page.evaluate(() => viewer.home());
  assert.deepEqual(await now(), view);
});
