// Inspecting, measuring and downloading, with the mouse, on a scene whose sizes are known.

import assert from 'node:assert/strict';
import path from 'node:path';
import { after, afterEach, before, test } from 'node:test';

import { DESKTOP, button, card, facts, press, saved, savedRows, savedText, type } from './actions.js';
import { assertNear } from './assertions.js';
import { clodLine, closeAll, nginx, open, python, settled } from './harness.js';
import { at, buildYard, clickAt, lookDown, pixelOf } from './yard.js';

const STRICT =
  "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; img-src 'self' data:";

let yard, page;

before(async () => {
  yard = buildYard();
  const url = await nginx(yard.site, `add_header Content-Security-Policy "${STRICT}";`);
  page = await open(`${url}?renderer=webgl`, DESKTOP);
  await lookDown(page);
});
afterEach(() => assert.deepEqual(page.problems.splice(0), []));
after(closeAll);

async function measure(kind, ...places) {
  await press(page, kind);
  await clickAt(page, ...places);
  if (!['Height', 'Angle'].includes(kind)) await press(page, 'Done');
  await page.locator('dt:visible').first().waitFor();
  return facts(page);
}

test('a click shows the stored point, cold columns too, and its place on Earth', async () => {
  await clickAt(page, [35, 5]);
  await card(page, 'Point').waitFor();
  const point = await facts(page);
  at(35, 5).forEach((value, axis) => assert.equal(point['XYZ'[axis]], `${Number(value.toFixed(3))} US ft`));
  assert.deepEqual([point.Class, point.Intensity, point['GPS time']], ['Ground (2)', '350', '1005 s']);
  assertNear(point.Longitude, yard.corners[1][0], 1e-7);
  assertNear(point.Latitude, yard.corners[1][1], 1e-7);
  await page.keyboard.press('Escape');
  assert.deepEqual(await facts(page), {});
});

test('distance, height, angle and area come in metres or feet, though the CRS is in survey feet', async () => {
  await press(page, 'Measure');
  assert.equal((await measure('Distance', [2, 2], [32, 2], [38, 10])).Length, '40.00 m');
  assert.deepEqual(await measure('Height', [10, 20], [20, 20, 5]), { Height: '5.00 m', Horizontal: '10.00 m' });
  assert.deepEqual(await measure('Angle', [30, 10], [10, 10], [18, 2]), { Angle: '45.0°' });
  const area = await measure('Area', [5, 5], [5, 35], [35, 35], [35, 5]);
  assert.deepEqual([area['Plan area'], area.Perimeter], ['900.00 m²', '120.00 m']);
  await press(page, 'Feet');
  assert.equal((await facts(page))['Plan area'], '9687.5 ft²');
  await press(page, 'Metres');
});

test('GeoJSON is in degrees and DXF in the CRS', async () => {
  const { features } = JSON.parse(await savedText(page, 'Save GeoJSON'));
  assert.deepEqual(
    features.map(({ properties }) => properties.kind),
    ['distance', 'height', 'angle', 'area'],
  );
  assertNear(features[3].properties.plan_area_m2, 900, 0.02);
  // It was drawn clockwise, and must be written anticlockwise.
  const [ring] = features[3].geometry.coordinates;
  [...yard.corners, yard.corners[0]].forEach((corner, index) =>
    [...corner, 100].forEach((value, axis) => assertNear(ring[index][axis], value, axis < 2 ? 1e-8 : 1e-3)),
  );

  const read = `import ezdxf, json, sys
space = ezdxf.readfile(sys.argv[1]).modelspace()
lines = [[line.is_closed, *line.vertices[0].dxf.location] for line in space.query("POLYLINE")]
print(json.dumps([lines, [text.plain_text() for text in space.query("TEXT")]]))`;
  const [lines, texts] = JSON.parse(python('-c', read, await saved(page, 'Save DXF')));
  assert.deepEqual(texts, ['40.00 m', '5.00 m', '45.0°', '900.00 m2']);
  assert.deepEqual(
    lines.map(([isClosed]) => isClosed),
    [false, false, false, true],
  );
  assertNear(lines[3].slice(1), at(5, 5), 1e-3);
});

test('corners can be dragged and removed, and measurements deleted', async () => {
  const drag = async (from, to) => {
    await page.mouse.move(...(await pixelOf(page, from)));
    await page.mouse.down();
    await page.mouse.move(...(await pixelOf(page, to)));
    await page.mouse.up();
  };
  await drag([35, 35], [15, 35]);
  assert.equal((await facts(page))['Plan area'], '600.00 m²');
  await drag([15, 35], [2, 20]);
  await page.getByText('Sides cross').waitFor();
  await button(page, 'Corner 3').press('Delete');
  assert.equal((await facts(page))['Plan area'], '450.00 m²');
  for (const kind of ['area', 'angle', 'height']) await press(page, `Delete ${kind}`);
  assert.equal(await page.locator('.item').count(), 1);
});

test('a link brings back the view, the style and the measurements', async () => {
  await page.evaluate(() => void (viewer.appearance = { color: 'classification' }));
  await page.waitForURL(/classification.*distance=/);
  const camera = await page.evaluate(() => viewer.camera);
  await page.reload();
  await settled(page);
  const shown = await page.evaluate(() => [viewer.camera, viewer.projection, viewer.color]);
  assert.deepEqual(shown.slice(1), ['orthographic', 'classification']);
  assertNear(shown[0].position, camera.position, 1e-3);
  await press(page, 'Measure');
  await button(page, 'Distance 40.00 m').waitFor();
  await press(page, 'Delete distance');
});

test('a volume is the cut above the ground at its toe', async () => {
  await measure('Volume', [10, 10], [30, 10], [30, 30], [10, 30]);
  await page.getByRole('button', { name: /^Volume .* m³/ }).waitFor();
  const volume = await facts(page);
  // The roof, and the slopes of half a metre around it.
  assertNear(volume.Cut, 5 * 10.5 ** 2, 1);
  assertNear(volume.Fill, 0, 0.1);
  await press(page, 'Delete volume');
});

test('a profile holds every point of its corridor, and the ground under the shed', async () => {
  await measure('Profile', [4.75, 20], [35.25, 20]);
  await type(page, 'Width', 1.2);
  await press(page, 'Ground line');
  await page.getByText(`All ${3 * 61} points`).waitFor();

  const rows = await savedRows(page);
  const [points, ground] = ['point', 'ground'].map((kind) => rows.filter((row) => row[0] === kind));
  assert.deepEqual(rows[0].slice(0, 6), ['kind', 'distance_m', 'height_m', 'x', 'y', 'z']);
  assert.ok(points.length === 3 * 61 && ground.length >= 40);
  for (const [, distance, height] of points) assertNear(height, Math.abs(distance - 15.25) < 5.1 ? 105 : 100, 1e-3);
  for (const [, , height] of ground) assertNear(height, 100, 1e-3);
  await button(page, 'CSV').press('Escape');
  await card(page, 'Profile').waitFor({ state: 'detached' });
  await press(page, 'Delete profile');
});

test('an area is counted, and then downloaded as LAZ', async () => {
  await press(page, 'Download');
  await press(page, 'Polygon');
  await clickAt(page, [20.25, -4], [40.4, -4], [40.4, 10.25], [20.25, 10.25], [20.25, -4]);
  await page.getByText(`${40 * 21} points, about`).waitFor();
  const count = 'import laspy, sys; las = laspy.read(sys.argv[1]); print(len(las), las.intensity.min())';
  const file = await saved(page, 'Download LAZ');
  assert.equal(path.basename(file), 'the-yard.laz');
  assert.equal(python('-c', count, file).trim(), `${40 * 21} 205`);
});

test('an area too large for a browser gets a command, and is refused only if that is certain', async () => {
  const body = `export * from './tools.js?real';
    export const estimate = async () => ({ points: 3e7, least: window.least, most: 4e7, bytes: 2e8 });`;
  await page.route('**/viewer/tools.js', (route) => route.fulfill({ contentType: 'text/javascript', body }));
  await page.reload();
  await lookDown(page);
  await press(page, 'Download');
  for (const least of [1e7, 2.5e7]) {
    await page.evaluate((least) => (window.least = least), least);
    await press(page, 'Box');
    await clickAt(page, [20.25, -least / 1e7], [40.4, 10.25]);
    await page.getByText('About 30 million points, 200 MB').waitFor();
    assert.equal(await button(page, 'Download LAZ').isEnabled(), least < 2e7);
  }
  const command = await page.locator('code:visible').textContent();
  assert.equal(Number(clodLine(command.replace('-o selection.laz', '--count'))), 40 * 21);
});
