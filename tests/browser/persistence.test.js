// Figures that are right and that last: through links, undo, other panels and failed queries. park.py and yard.py
// describe the two layers.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, afterEach, before, test } from 'node:test';

import { DESKTOP, button, card, facts, phone, press, saved, savedRows, savedText, type } from './actions.js';
import { assertNear } from './assertions.js';
import { ROOT, clod, clodLine, closeAll, open, python, scratch, serve, settled } from './harness.js';
import { at, buildYard, clickAt, lookDown, pixelOf } from './yard.js';

let url, page;

before(async () => {
  const { folder, site } = buildYard();
  python(path.join(ROOT, 'tests/browser/park.py'), folder);
  clod('build', path.join(folder, 'park.las'), '-o', site, '--layer', 'park');
  url = `${await serve(site)}?renderer=webgl`;
  page = await open(url, DESKTOP);
  await lookDown(page);
});
afterEach(() => assert.deepEqual(page.problems.splice(0), []));
after(closeAll);

const style = (appearance) => page.evaluate((appearance) => void (viewer.appearance = appearance), appearance);
const toggle = (name) => page.getByRole('switch', { name }).click();

/** The rows of the list of measurements, once all are worked out. */
async function listed() {
  await page.locator('.tiles').waitFor();
  await page.locator('.pick', { hasText: 'Working' }).first().waitFor({ state: 'detached' });
  return page.locator('.pick').allTextContents();
}

async function draw(kind, ...places) {
  await press(page, kind);
  await clickAt(page, ...places);
  await press(page, 'Done');
}

/** Replaces the measurements by those of a link, and keeps the view. */
async function follow(...parts) {
  const hash = `#view=${[at(35, 20, 55), at(35, 20)]}&top&${parts.join('&')}`;
  // The address may still be that of the last such link, and the same one would be no change.
  await page.evaluate((hash) => (history.replaceState(null, '', '#'), void (location.hash = hash)), hash);
  await page.waitForFunction((count) => viewer.shadowRoot.querySelectorAll('.pick').length === count, parts.length);
}

/** Lets the reads of queries fail or wait, until the function that it returns is called. */
async function disturbReads(how) {
  await page.evaluate((how) => {
    const { read } = Object.getPrototypeOf(viewer);
    const mended = new Promise((resolve) => (window.mend = () => resolve(delete viewer.read)));
    viewer.read = async (what) => {
      if (what.end && how === 'fail') throw new Error('the host answered 500');
      if (what.end) await mended;
      return read.call(viewer, what);
    };
  }, how);
  return () => page.evaluate(() => window.mend());
}

test('a rectangle with corners on trees has an area and a volume, and a bow tie has neither', async () => {
  await press(page, 'Measure');
  await draw('Area', [5, 5], [35, 5], [35, 10], [5, 10]);
  assert.equal((await facts(page))['Plan area'], '150.00 m²');
  await draw('Volume', [5, 5], [35, 5], [35, 10], [5, 10]);
  await type(page, 'Base level', '100');
  // A quarter of each crown and of the slopes around it.
  assertNear((await listed())[1].replace('Volume', ''), 2 * 20 * 1.25 ** 2, 1);

  await follow(`volume=${[at(5, 5, 20), at(35, 10, 20), at(35, 5), at(5, 10, 9)]}`);
  assert.deepEqual(await listed(), ['VolumeSides cross']);
  await follow(`area=${[at(5, 5), at(15, 5.02), at(15, 4.98, 4), at(5, 5.01, 4)]}`);
  await button(page, 'Area 40.00 m²').waitFor();
});

test('volumes keep their settings in a link, and are worked out and saved without being selected', async () => {
  await follow();
  const square = [[10, 10], [30, 10], [30, 30], [10, 30]];
  await style({ hiddenClasses: [1] });
  await draw('Volume', ...square);
  await type(page, 'Base level', '99');
  await style({ hiddenClasses: [] });
  await draw('Volume', ...square);
  await page.getByLabel('Layer', { exact: true }).selectOption('old');
  await page.getByLabel('Against').selectOption('park');
  await draw('Volume', ...square);
  await page.getByLabel('Layer', { exact: true }).selectOption('old');
  await toggle('Ground points only');
  await type(page, 'Base level', '102');
  const rows = await listed();
  const expected = [400, 5 * 10.5 ** 2 - 4 * 1.5 ** 2, -800];
  rows.forEach((row, index) => assertNear(row.replace('Volume', '').replace('−', '-'), expected[index], 1));

  await page.waitForURL(/level=102/);
  await page.reload();
  const mend = await disturbReads('wait');
  await settled(page);
  await press(page, 'Measure');
  const saving = savedText(page, 'Save GeoJSON');
  await page.getByText('as soon as the volumes are worked out').waitFor();
  assert.doesNotMatch((await page.locator('.pick').allTextContents()).join(), /m²/);
  await mend();
  const found = JSON.parse(await saving).features.map(({ properties }) => properties);
  found.forEach((properties, index) => assertNear(properties.net_volume_m3, expected[index], 1));
  assert.deepEqual([found[0].without_classes, found[1].against, found[2].ground_only], [[1], 'park', true]);
  assert.deepEqual(await listed(), rows);

  await page.locator('.pick').first().click();
  await press(page, 'Use the classes shown');
  assertNear((await listed())[0].replace('Volume', ''), 400 + 4 * 1.5 ** 2, 0.5);
});

test('a volume of an older link follows its style, and one that fails says so, in files too', async () => {
  const mend = await disturbReads('fail');
  await follow(`style={"hiddenLayers":["park"]}&volume=${[at(10, 10), at(30, 10), at(30, 30), at(10, 30)]}`);
  await press(page, 'Volume Volume not known');
  await page.getByText('The host answered 500.').waitFor();
  const [{ properties }] = JSON.parse(await savedText(page, 'Save GeoJSON')).features;
  assert.deepEqual([properties.net_volume_m3, properties.problem], [null, 'The host answered 500.']);
  assert.match(await savedText(page, 'Save DXF'), /Volume not known/);
  await mend();
  await press(page, 'Retry');
  assertNear((await listed())[0].replace('Volume', ''), 5 * 10.5 ** 2, 1);
});

test('a link may hold many volumes', async () => {
  const triangle = `volume=${[at(1, 20), at(3, 20), at(3, 21)]}`;
  await follow(...Array.from({ length: 50 }, (_, depth) => `${triangle}&volume.level=${100 - depth}`));
  (await listed()).forEach((row, depth) => assertNear(row.replace('Volume', ''), depth, 0.05));
});

test('every change can be undone and redone, and a handle does not jump', async () => {
  await follow();
  const states = [await listed()];
  const note = async () => states.push(await listed());
  await draw('Volume', [10, 10], [30, 10], [30, 30], [10, 30]);
  await note();
  await type(page, 'Base level', '99');
  await note();
  // Pressed 10 px off its centre, it goes as far as the pointer does.
  const [[x, y], [farther]] = [await pixelOf(page, [30, 30]), await pixelOf(page, [34, 30])];
  await page.mouse.move(x + 10, y);
  await page.mouse.down();
  await page.mouse.move(farther + 10, y, { steps: 5 });
  await page.mouse.up();
  assert.equal((await facts(page))['Plan area'], '440.00 m²');
  await note();
  await button(page, 'Corner 4').dblclick();
  await note();
  await press(page, 'Delete volume');
  await note();
  assert.equal(new Set(states.map(String)).size, 5);

  for (const state of states.slice(0, -1).reverse()) {
    await page.keyboard.press('Control+z');
    assert.deepEqual(await listed(), state);
  }
  await press(page, 'Redo');
  await page.keyboard.press('Control+Shift+z');
  assert.deepEqual(await listed(), states[2]);
  await type(page, 'Base level', '98');
  await page.keyboard.press('Control+z');
  assert.deepEqual([await listed(), await page.getByLabel('Base level').inputValue()], [states[2], '99']);
});

test('a drawing outlives its panel, and comes back after Escape or another tool', async () => {
  await follow();
  await press(page, 'Distance');
  await clickAt(page, [2, 2], [12, 2]);
  await press(page, 'Style');
  await clickAt(page, [12, 12]);
  await page.keyboard.press('Escape');
  await press(page, 'Measure');
  await press(page, 'Undo');
  assert.equal(await page.getByText('The drawing is cancelled').count(), 0);
  await clickAt(page, [2, 12]);
  await press(page, 'Angle');
  await press(page, 'Undo');
  await clickAt(page, [2, 30]);
  await page.keyboard.press('Control+z');
  await press(page, 'Done');
  assert.deepEqual(await listed(), ['Distance30.00 m']);
});

test('a typed number may have a decimal comma, and what is no number changes nothing', async () => {
  await follow(`volume=${[at(2, 2), at(8, 2), at(8, 8), at(2, 8)]}`);
  await page.locator('.pick').click();
  for (const [text, level] of [['99,5', '99.50 m'], ['1,099.5', '1099.5 m'], ['1.098,5', '1098.5 m'], ['−0,125', '−0.125 m'], ['1,5,', '−0.125 m']]) {
    await type(page, 'Base level', text);
    await listed();
    assert.equal((await facts(page))['Base level'], level, text);
  }
  await page.getByText('“1,5,” is not a number.').waitFor();
});

test('a reload keeps the area to download, and asks before it erases a drawing or a path', async () => {
  const visitor = await open(url, DESKTOP);
  const questions = [];
  visitor.on('dialog', (dialog) => (questions.push(dialog.type()), dialog.accept()));
  const reload = () => visitor.reload().then(() => settled(visitor));
  await lookDown(visitor);
  await press(visitor, 'Download');
  await press(visitor, 'Box');
  await clickAt(visitor, [4.75, 4.75], [9.75, 9.75]);
  const count = await visitor.getByText(/^\d+ points, about/).textContent();
  await visitor.waitForURL(/box=/);
  await reload();
  await press(visitor, 'Download');
  await visitor.getByText(count).waitFor();
  await visitor.getByText('The layers old and park go into one file').waitFor();
  assert.deepEqual(questions, []);

  await press(visitor, 'Polygon');
  await clickAt(visitor, [2, 2], [12, 2]);
  await reload();
  await press(visitor, 'Share');
  await press(visitor, 'Add view');
  await reload();
  assert.deepEqual(questions, ['beforeunload', 'beforeunload']);
  await visitor.close();
});

test('a profile has the shown points beside its legs, with every column, and nothing stale', async () => {
  // The round ends and the bend would take in more points, all at one distance.
  await follow(`style={"hiddenClasses":[1]}&profile:1.2=${[at(9.8, 20), at(30.2, 20), at(30.2, 30.2)]}&profile.ground`);
  await page.locator('.pick').click();
  const inEachLayer = 41 * 3 + 21 * 2 - 2;
  await page.getByText(`All ${2 * inEachLayer - 9 - 1} shown points`).waitFor();
  const [header, ...cells] = await savedRows(page);
  const rows = cells.map((row) => Object.fromEntries(header.map((name, index) => [name, row[index]])));
  assert.deepEqual(header.slice(0, 6), ['kind', 'distance_m', 'height_m', 'x', 'y', 'z']);
  assert.ok(cells.every((row) => row.length === header.length));
  const point = (layer, distance) =>
    rows.find((row) => row.layer === layer && Math.abs(row.distance_m - distance) < 0.01 && Math.abs(row.y - at(0, 20)[1]) < 0.1);
  assert.deepEqual([point('park', 0.2).depth, point('park', 6.2).depth, point('old', 6.2).depth], ['', '2.01', '']);
  assert.deepEqual([point('park', 0.2).scan_angle_deg, point('old', 0.2).gps_time], ['15', '1020']);
  const ground = rows.find(({ kind }) => kind === 'ground');
  ['x', 'y', 'z'].forEach((axis, index) => assertNear(ground[axis], at(9.8, 20)[index], 0.002));

  const mend = await disturbReads('fail');
  await type(page, 'Width', '0.2');
  await page.getByText('The host answered 500.').waitFor();
  assert.ok((await button(page, 'CSV').isDisabled()) && (await page.locator('.chart canvas').isHidden()));
  await mend();
  await press(page, 'Retry');
  await page.getByText(`All ${2 * 41 - 3 - 1} shown points`).waitFor();
  await follow();
});

test('a download is counted exactly, takes along what is chosen, and matches its command', async () => {
  await press(page, 'Feet');
  await press(page, 'Download');
  await press(page, 'Box');
  await clickAt(page, [1.75, 1.75], [2.25, 8.25]);
  await page.getByText(`${2 * 13} points, about`).waitFor();
  assert.match((await page.getByLabel('Density').locator('option').allTextContents()).join(), /^Every point(,A point every \d+ ft)*$/);

  const clip = { min: [-1e7, ...at(0, 19.25, -1).slice(1)], max: at(40, 40, 30) };
  await style({ hiddenLayers: ['old'], hiddenClasses: [1], filter: { column: 'depth', range: [-1, 2.12] }, clip });
  await press(page, 'Box');
  await clickAt(page, [9.75, 17.75], [30.25, 22.25]);
  await page.getByText(/leaves out hidden layers and points that are clipped away/).waitFor();
  await toggle('clipped away');
  await page.getByText(`${41 * 9} points, about`).waitFor();
  await page.getByText(/includes hidden classes, withheld points, .* clipped away. The file leaves out hidden layers/).waitFor();
  for (const name of ['hidden classes', 'withheld points', 'outside the filter', 'clipped away']) await toggle(name);
  const count = 31 * 4 - 9 - 1;
  await page.getByText(`${count} points, about`).waitFor();
  const folder = scratch();
  clodLine(await page.locator('code').textContent(), folder);

  // It goes on under another panel.
  const mend = await disturbReads('wait');
  const saving = saved(page, 'Download LAZ');
  await page.getByRole('progressbar', { name: 'Making the file' }).waitFor();
  await press(page, 'Style');
  await mend();
  const records = 'import laspy, sys; print(*sorted(laspy.read(sys.argv[1]).points.array.tolist()), sep="\\n")';
  const [ours, theirs] = [await saving, path.join(folder, 'selection.laz')].map((file) => python('-c', records, file));
  assert.deepEqual([ours, ours.trim().split('\n').length], [theirs, count]);
});

test('a count or a download that fails says why, and can be tried again', async () => {
  let mend = await disturbReads('fail');
  await press(page, 'Download');
  await page.getByText('The host answered 500.').waitFor();
  await mend();
  await press(page, 'Retry');
  await page.getByText('points, about').waitFor();
  mend = await disturbReads('fail');
  await press(page, 'Download LAZ');
  await page.getByText('The file is not made. The host answered 500.').waitFor();
  await mend();
  assert.equal(path.basename(await saved(page, 'Retry')), 'the-yard.laz');
  await page.close();
});

test('on a phone, fingers draw under any panel, reach Undo, and press nothing by accident', async () => {
  page = await open(url, phone(360, 640));
  const camera = { position: at(20, 20, 40), target: at(20, 20) };
  await page.evaluate((camera) => void Object.assign(viewer, { projection: 'orthographic', camera }), camera);
  await settled(page);
  const tap = (name) => button(page, name).tap();
  await tap('Measure');
  const tile = await button(page, 'Angle').boundingBox();
  await tap('Height');
  await page.touchscreen.tap(100, 200);
  // The panel comes back under the finger that ends the drawing.
  await page.touchscreen.tap(tile.x + 40, tile.y + 20);
  assert.deepEqual([await listed(), await page.locator('.aiming').count()], [['Height0.000 m'], 0]);
  await tap('Undo');
  assert.deepEqual(await listed(), []);

  await tap('Profile');
  await page.touchscreen.tap(60, 300);
  await tap('Style');
  await card(page, 'Style').waitFor();
  await page.touchscreen.tap(250, 300);
  await tap('Done');
  await tap('Style');
  await card(page, 'Profile').waitFor();
  await tap('Measure');
  await page.getByLabel('Width').waitFor();
  await page.close();
});

test('on a site in degrees, a volume is in metres', async () => {
  const folder = scratch();
  const rows = Array.from({ length: 1600 }, (_, n) => `${4 + (n % 40) / 1e5} ${52 + Math.floor(n / 40) / 1e5} 3\n`);
  fs.writeFileSync(path.join(folder, 'in.xyz'), rows.join(''));
  clod('build', path.join(folder, 'in.xyz'), '-o', path.join(folder, 'site'), '--source-crs', 'EPSG:4326');
  const ring = [[4.00005, 52.00005, 9], [4.00035, 52.00005, 0], [4.00035, 52.0003, 8], [4.00005, 52.0003, 1]];
  const geodesic = 'import json, pyproj, sys; print(pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*list(zip(*json.loads(sys.argv[1])))[:2])[0])';
  const area = Number(python('-c', geodesic, JSON.stringify(ring)));
  page = await open(`${await serve(path.join(folder, 'site'))}?renderer=webgl#volume=${ring}&volume.level=2`);
  await press(page, 'Measure');
  assertNear((await listed())[0].replace('Volume', ''), area, area / 2000);
});
