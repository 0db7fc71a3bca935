// Links and camera paths that give back what was seen, and a phone's way of getting about.

import assert from 'node:assert/strict';
import { after, afterEach, before, test } from 'node:test';

import { DESKTOP, button, card, choose, phone, press, savedText } from './actions.js';
import { build, garden } from './clouds.js';
import { closeAll, open, serve, set, settled } from './harness.js';
import { assertSamePicture, screenshotOf } from './pictures.js';

const WINDOW = { ...DESKTOP, viewport: { width: 620, height: 480 } };
const OBLIQUE = { position: [20, -10, 25], target: [32, 32, 0] };
let url, page;

before(async () => {
  url = `${await serve(build(garden(8000)))}?renderer=webgl`;
  page = await open(url, WINDOW);
});
afterEach(() => assert.deepEqual(page.problems.splice(0), []));
after(closeAll);

/** The picture without the controls, with one pixel for each CSS pixel. */
async function seen(page) {
  await settled(page);
  return screenshotOf(page, { scale: 2 });
}

test('exaggeration leaves the camera that a script has set', async () => {
  await set(page, { camera: OBLIQUE, appearance: { exaggeration: 3 } });
  assert.deepEqual(await page.evaluate(() => viewer.camera.position), OBLIQUE.position);
});

test('a link gives the same picture in a new page, after a reload, and when it is pasted', async () => {
  await press(page, 'Style');
  await page.getByRole('slider', { name: 'Exaggeration' }).press('ArrowRight');
  await set(page, { fov: 40, appearance: { color: 'intensity', filter: { column: 'z', range: [0, 5] } } });
  await page.waitForURL(/fov=40.*intensity/);
  const [link, picture] = [page.url(), await seen(page)];
  const other = await open(link, WINDOW);
  assertSamePicture(await seen(other), picture);
  await other.close();
  await page.reload();
  assertSamePicture(await seen(page), picture);
  await press(page, 'Top view');
  await set(page, { fov: 70, appearance: { exaggeration: 1, color: 'height' } });
  await page.waitForURL(/fov=70&top/);
  await page.goto(link);
  await page.waitForFunction(() => viewer.fov === 40);
  assertSamePicture(await seen(page), picture);
});

test('a saved path ends on the picture that was added last, with its projection and exaggeration', async () => {
  await press(page, 'Share');
  await press(page, 'Add view');
  await press(page, 'Top view');
  await set(page, { appearance: { exaggeration: 2 } });
  await press(page, 'Add view');
  const picture = await seen(page);
  const { path: [first, last] } = JSON.parse(await savedText(page, 'Save'));
  await set(page, { projection: 'perspective', fov: 60, camera: OBLIQUE, appearance: { exaggeration: 1 } });
  await choose(page, 'Open…', 'path.json', JSON.stringify({ path: [first, { ...last, time: 0.5 }] }));
  await page.getByText(/2 views in [01] s/).waitFor();
  await press(page, 'Play');
  await page.waitForFunction(() => viewer.projection === 'orthographic');
  assert.equal(await page.evaluate(() => viewer.appearance.exaggeration), 2);
  assertSamePicture(await seen(page), picture);
});

test('Record, Open and Clear ask before an unsaved path is lost, and another panel leaves it', async () => {
  await press(page, 'Add view');
  for (const name of ['Record', 'Open…', 'Clear']) {
    await press(page, name);
    await page.getByRole('alertdialog').getByRole('button', { name: 'Keep' }).click();
  }
  await press(page, 'Show');
  await press(page, 'Share');
  await page.getByText('3 views').waitFor();
  await press(page, 'Clear');
  await press(page, 'Discard');
  await page.getByText('3 views').waitFor({ state: 'detached' });
});

test('the file picker is in the page while it is open', async () => {
  const [chooser] = await Promise.all([page.waitForEvent('filechooser'), press(page, 'Open…')]);
  assert.ok(await chooser.element().evaluate((input) => input.isConnected));
  await page.close();
});

test('a phone has a minimap, and a double tap gets past the sheet that its first tap opens', async () => {
  page = await open(url, phone(360, 640));
  for (const name of ['Views', 'Minimap']) await button(page, name).tap();
  await page.getByRole('img', { name: 'Minimap' }).waitFor();
  await set(page, { camera: { position: [32, 32, 50], target: [32, 32, 0] } });
  const [touches, spot] = [await page.context().newCDPSession(page), { x: 180, y: 480 }];
  const sheet = card(page, 'Point');
  const tap = async (timestamp) => {
    await touches.send('Input.dispatchTouchEvent', { type: 'touchStart', touchPoints: [spot], timestamp });
    await touches.send('Input.dispatchTouchEvent', { type: 'touchEnd', touchPoints: [], timestamp });
  };
  // The clock stands still between the taps, however slow the machine.
  await page.clock.install();
  await page.clock.pauseAt(Date.now() + 60_000);
  const start = Date.now() / 1000;
  await tap(start);
  while (!(await sheet.isVisible())) await page.clock.runFor(1);
  const { y, height } = await sheet.boundingBox();
  assert.ok(y < spot.y && spot.y < y + height);
  await tap(start + 0.1);
  await page.clock.resume();
  await page.waitForFunction(() => viewer.camera.position[2] < 30);
  assert.ok(!(await sheet.isVisible()) && (await button(page, 'Style').isVisible()));
});
