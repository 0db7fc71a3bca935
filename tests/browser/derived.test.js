// The columns of `clod derive` in the viewer. plot.py describes the scene.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, afterEach, before, test } from 'node:test';

import { DESKTOP, facts, press, type } from './actions.js';
import { ROOT, clod, closeAll, newPage, open, python, scratch, serve, set, settled, view } from './harness.js';
import { assertColors, pictureOf, shareOf } from './pictures.js';
import { at, clickAt, lookDown } from './yard.js';

const [IMAGE, ORIGINAL, NOISE] = [
  [200, 40, 0],
  [20, 40, 220],
  [0, 200, 0],
];
const [FLAT, SHED, PIT, BIRDS] = [at(20, 26), at(10, 10, 4), at(30, 10, -2), at(20, 20, 30)];
const PLAIN = '?renderer=webgl&lighting=0';

const folder = scratch();
const site = path.join(folder, 'site');
let page;

before(async () => {
  python(path.join(ROOT, 'tests/browser/plot.py'), folder);
  for (const name of ['old', 'new']) clod('build', path.join(folder, `${name}.las`), '-o', site, '--layer', name);
  const manifest = JSON.parse(fs.readFileSync(path.join(site, 'clod.json')));
  manifest.presentation.derived = { new: { difference: { against: 'old' } } };
  fs.writeFileSync(path.join(site, 'clod.json'), JSON.stringify(manifest));

  page = await newPage(DESKTOP);
  await page.addInitScript(() =>
    document.addEventListener('load', ({ target }) => target === viewer && (window.first = viewer.drawnPoints()), true),
  );
  await page.goto((await serve(site)) + PLAIN);
  await settled(page);
  await lookDown(page);
});
afterEach(() => assert.deepEqual(page.problems.splice(0), []));
after(closeAll);

const legend = () => page.locator('.legend').innerText();

async function colorBy(label) {
  await page.getByLabel('Colour by', { exact: true }).selectOption({ label });
  await settled(page);
}

test("it opens in the image's colours, which a colourless layer of the same ground does not speckle", async () => {
  const heights = await page.evaluate(() => [...window.first].filter((_, index) => index % 4 === 2));
  assert.ok(
    heights.some((z) => Math.abs(z - SHED[2]) < 0.1),
    'the first picture waits for the cold columns',
  );
  const row = Array.from({ length: 20 }, (_, step) => [at(10 + 0.37 * step, 26), IMAGE]);
  await assertColors(page, ...row, [BIRDS, IMAGE], [at(20, 35), ORIGINAL]);
  await press(page, 'Style');
  await colorBy('Original colour');
  await assertColors(page, [FLAT, ORIGINAL]);
  await colorBy('Image colour');
  await assertColors(page, [FLAT, IMAGE]);
});

test('derived ground and noise are classes, and the column itself has a legend of classes', async () => {
  const [ground, never, unclassified] = [
    [0xc9, 0xa9, 0x7c],
    [0xb4, 0xb8, 0xbd],
    [0xa9, 0xb8, 0xa4],
  ];
  await set(page, { appearance: { hiddenLayers: ['old'] } });
  await colorBy('Class');
  await assertColors(page, [FLAT, ground], [SHED, never]);
  await colorBy('Derived class');
  await assertColors(page, [FLAT, ground], [SHED, unclassified]);
  assert.equal(await legend(), 'Unclassified\nGround');
  await colorBy('Automatic');
  await press(page, 'Show');
  await page.getByRole('switch', { name: 'High noise' }).check();
  await settled(page);
  await assertColors(page, [BIRDS, NOISE]);
  await set(page, { appearance: { hiddenLayers: [], hiddenClasses: [7, 18] } });
});

test('a difference lies round zero, shows what was dug away, and tells no value from no change', async () => {
  await press(page, 'Style');
  await colorBy('Difference');
  assert.equal(await legend(), 'Difference against old, m\n−4.0\n≥ 4.0\nNo value');
  const [none, more, less] = [
    [0xf2, 0xf0, 0xea],
    [0xb3, 0x25, 0x2e],
    [0x79, 0xa8, 0xd8],
  ];
  await assertColors(page, [FLAT, none], [SHED, more], [PIT, less], [at(38, 20), [115, 115, 115]]);
  await type(page, 'Range to', '1');
  assert.deepEqual(await page.evaluate(() => viewer.legend.range), [-1, 1]);
});

test("heights above ground are in the visitor's unit, not the site's", async () => {
  await colorBy('Height above ground');
  assert.match(await legend(), /^Height above ground, m\n0.00\n.*4.00/);
  await press(page, 'Feet');
  assert.match(await legend(), /^Height above ground, ft\n0.0\n.*13.1/);
  await page.keyboard.press('Escape');
  await clickAt(page, [10, 10, 4]);
  await page.locator('dt:visible').first().waitFor();
  const rows = await facts(page);
  assert.deepEqual(
    [rows['Height above ground'], rows.Difference, rows['Derived class']],
    ['13.123 ft', '+13.123 ft', 'Unclassified (1)'],
  );
});

test('queries of what is shown count the points that are drawn, and the ground is the derived one', async () => {
  for (const hiddenClasses of [[7, 18], [0], [2], [0, 2, 7]]) {
    const { pointsDrawn } = await set(page, { appearance: { hiddenClasses, hiddenLayers: ['old'] } });
    const counted = await page.evaluate(async () => {
      const { shownConditions } = await import('./viewer/controls/shapes/conditions.js');
      const where = shownConditions({ viewer, site: viewer.site }, ['new']).classes;
      return (await import('./viewer/tools.js')).estimate(viewer, { where, layers: ['new'] });
    });
    assert.equal(counted.points, pointsDrawn, `${hiddenClasses}`);
  }
  const polygon = [at(2, 2), at(23, 2), at(23, 23), at(2, 23)].map(([x, y]) => [x, y]);
  const cutOf = (request) =>
    page.evaluate(async (request) => (await (await import('./viewer/tools.js')).volume(viewer, request)).cut, {
      polygon,
      layer: 'new',
      ...request,
    });
  assert.ok((await cutOf({})) < 0.1);
  assert.ok((await cutOf({ where: '', ground: true })) < 0.1);
  assert.ok((await cutOf({ where: '' })) > 400);
});

test('a COPC file with these columns is shown alike', async () => {
  const file = path.join(folder, 'new.copc.laz');
  clod('query', site, '--layer', 'new', '-o', file);
  const other = await open(`${await view(file)}${PLAIN}&controls=false`);
  const picture = await pictureOf(other);
  assert.ok(shareOf(picture, IMAGE) > 0.05 && shareOf(picture, ORIGINAL) > 0.005);
  assert.equal((await settled(other)).pointsDrawn, 81 * 81);
  assert.deepEqual(await other.evaluate(() => viewer.site.classes), [0, 2, 7, 18]);
  assert.deepEqual(other.problems, []);
});

test("the poster and 3D Tiles have the image's colours and no derived noise", async () => {
  const poster = await newPage({ viewport: { width: 840, height: 440 } });
  await poster.goto(new URL('poster.jpg', page.url()).href);
  const picture = await pictureOf(poster);
  const greens = picture.data.filter(
    (value, at, data) => at % 4 === 1 && value > data[at - 1] + 80 && value > data[at + 1] + 80,
  );
  const reds = picture.data.filter((value, at, data) => at % 4 === 0 && value > data[at + 1] + 60);
  assert.ok(reds.length > 5000 && greens.length === 0, `${reds.length} red and ${greens.length} green pixels`);

  /** How many points have each class and brightest channel. */
  const exported = (...flags) => {
    const [globe, counts] = [scratch(), {}];
    clod('export', site, '--3d-tiles', globe, '--layer', 'new', ...flags);
    for (const name of fs.readdirSync(globe, { recursive: true }).filter((name) => name.endsWith('.glb'))) {
      const glb = fs.readFileSync(path.join(globe, name));
      const end = 20 + glb.readUInt32LE(12);
      const { meshes, accessors, bufferViews } = JSON.parse(glb.subarray(20, end));
      const { COLOR_0, _CLASSIFICATION } = meshes[0].primitives[0].attributes;
      const [colors, classes] = [COLOR_0, _CLASSIFICATION].map((it) => end + 8 + bufferViews[it].byteOffset);
      for (let point = 0; point < accessors[0].count; point++) {
        const rgb = [0, 2, 4].map((offset) => glb.readUInt16LE(colors + 8 * point + offset));
        const key = `${glb[classes + 4 * point]} ${'rgb'[rgb.indexOf(Math.max(...rgb))]}`;
        counts[key] = (counts[key] ?? 0) + 1;
      }
    }
    return counts;
  };
  const shown = { '0 r': 21 * 21, '2 r': 81 * 61 - 21 * 21, '2 b': 81 * 20 };
  assert.deepEqual(exported(), shown);
  assert.deepEqual(exported('--where', 'derived_class >= 0'), { ...shown, '18 g': 9 * 9 });
});
