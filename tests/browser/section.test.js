// The drawings that the viewer saves must be those that `clod section` writes.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { after, before, test } from 'node:test';

import { PNG } from 'pngjs';

import { button, press } from './actions.js';
import { build } from './clouds.js';
import { COARSE, clod, closeAll, open, scratch, serve } from './harness.js';

let site, page;

before(async () => {
  // A round tower with a noisy point in it.
  const wall = Array.from({ length: 20_000 }, (_, n) => ({
    at: [5 * Math.cos(n), 5 * Math.sin(n), (n % 101) / 30],
    rgb: [200, n % 256, 30],
  }));
  const points = [...wall, { at: [0, 0, 1.2], kind: 7 }];
  site = build(points, { origin: [85_000, 446_000, 0], flags: ['--source-crs', 'EPSG:28992'] });
  page = await open(`${await serve(site)}?renderer=webgl&point-budget=5000`, { ...COARSE, viewport: { width: 390, height: 420 } });
  await page.evaluate(async () => {
    const [{ sectionInputs }, { Shell }] = await Promise.all(
      ['section-file', 'shell'].map((name) => import(`/viewer/controls/${name}.js`)),
    );
    // The shell is the element's own, and shows itself to no page.
    const { watch } = Shell.prototype;
    const shell = await new Promise((resolve) => {
      Shell.prototype.watch = function (...parameters) {
        resolve(this);
        return watch.apply(this, parameters);
      };
      viewer.shadowRoot.querySelector('button[aria-expanded]').click();
    });
    viewer.shadowRoot
      .querySelector('.card .body')
      .replaceChildren(...sectionInputs(shell, () => window.cut, shell.signal));
  });
});
after(closeAll);

/** Saves a cut with some choices, and returns the bytes of its files by their endings. */
async function save(cut, choices, count) {
  await page.evaluate((cut) => (window.cut = cut), cut);
  for (const [name, value] of Object.entries(choices)) await page.getByRole('combobox', { name }).selectOption(value);
  const downloads = [];
  const saved = page.waitForEvent('download', (download) => downloads.push(download) === count);
  await Promise.all([saved, press(page, 'Save drawing')]);
  const entry = async (it) => [it.suggestedFilename().replace(/^[^.]*\./, ''), fs.readFileSync(await it.path())];
  return Object.fromEntries(await Promise.all(downloads.map(entry)));
}

function natively(format, ...flags) {
  const folder = scratch();
  clod('section', site, ...flags, '-o', path.join(folder, `a.${format}`));
  return Object.fromEntries(
    fs.readdirSync(folder).map((name) => [name.slice(2), fs.readFileSync(path.join(folder, name))]),
  );
}

test('a plan comes with its world file and its CRS, and without hidden classes', async () => {
  const ours = await save({ plan: 1.2, thickness: 0.3 }, { 'Draw in': 'rgb' }, 3);
  const theirs = natively('png', '--plan', 1.2, '--thickness', 0.3, '--color', 'rgb');
  assert.ok(PNG.sync.read(ours.png).data.equals(PNG.sync.read(theirs.png).data));
  assert.deepEqual({ ...ours, png: null }, { ...theirs, png: null });
  await button(page, 'World file').waitFor();
  await press(page, 'Done');
});

test('a GeoTIFF has the same CRS, place and pixels', async () => {
  const ours = await save({ plan: 1.2, thickness: 0.3 }, { Format: 'tif', 'Pixel size': '0.02', 'Draw in': 'ink' }, 1);
  const described = ({ tif }) => {
    const file = path.join(scratch(), 'a.tif');
    fs.writeFileSync(file, tif);
    const { coordinateSystem, geoTransform, bands } = JSON.parse(
      execFileSync('gdalinfo', ['-json', '-checksum', file]),
    );
    return [coordinateSystem.wkt.match(/ID\["EPSG",28992\]/)[0], geoTransform, bands];
  };
  assert.deepEqual(
    described(ours),
    described(natively('tif', '--plan', 1.2, '--thickness', 0.3, '--resolution', 0.02)),
  );
});

test('a section follows the clip, and an empty cut says so', async () => {
  const [line, clip] = [[84_990, 446_000, 85_010, 446_001], { min: [0, 0, 0], max: [1e6, 1e6, 2] }];
  await page.evaluate((clip) => (viewer.appearance = { clip }), clip);
  const ours = await save({ line: [line.slice(0, 2), line.slice(2)], thickness: 2 }, { Format: 'dxf' }, 1);
  assert.ok(ours.dxf.equals(natively('dxf', '--line', line.join(), '--thickness', 2, '--where', 'z <= 2').dxf));
  await page.evaluate(() => (window.cut = { plan: 9, thickness: 1 }));
  await press(page, 'Save drawing');
  await page.getByText('the cloud lies from z = 0.00 to 3.33').waitFor();
  assert.ok(await button(page, 'Retry').isVisible());
  assert.deepEqual(page.problems, []);
});
