// The walk-through in examples/quarry, run as it is written, and the page that it gives a client.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { after, afterEach, before, test } from 'node:test';

import { DESKTOP, card, press, saved, savedRows, type } from './actions.js';
import { CLOD, ROOT, clod, closeAll, open, scratch, serve, settled } from './harness.js';

/** The volumes in m³ of the cones and the ridge in make.py. */
const TRUTH = {
  april: { Gravel: 1114.9, Sand: 3009.5, 'Crushed rock': 534.4 },
  may: { Gravel: 2136.8, Sand: 1866.3, 'Crushed rock': 1266.7 },
};
const WINDOW = { ...DESKTOP, locale: 'en-GB' };

const folder = scratch();
const site = path.join(folder, 'site');
let url, page;

before(async () => {
  fs.cpSync(path.join(ROOT, 'examples/quarry'), folder, { recursive: true });
  const blocks = [...fs.readFileSync(path.join(folder, 'README.md'), 'utf8').matchAll(/^```sh\n([^]*?)^```/gm)];
  const script = blocks
    .map(([, text]) => text)
    .join('')
    .replace('make.py', 'make.py 0.6');
  const env = { ...process.env, PATH: path.dirname(CLOD) + path.delimiter + process.env.PATH };
  execFileSync('bash', ['-ec', script], { cwd: folder, env, stdio: 'pipe' });
  url = `${await serve(site)}?renderer=webgl&point-budget=20000`;
  page = await open(url, WINDOW);
});
afterEach(() => assert.deepEqual(page.problems.splice(0), []));
after(closeAll);

const number = (text) => parseFloat(text.replace(/\s/g, ''));
const assertTrue = (volume, month, pile) =>
  assert.ok(Math.abs(volume / TRUTH[month][pile] - 1) < 0.005, `${pile} in ${month} is ${volume}`);
const hiddenLayers = () => page.evaluate(() => viewer.appearance.hiddenLayers);
const slider = () => page.getByRole('slider', { name: 'Date' });

async function listedVolume(pile) {
  const row = page.getByRole('listitem').getByRole('button', { name: new RegExp(`^${pile}.*m³`) });
  return number((await row.textContent()).slice(pile.length));
}

async function load(address) {
  await page.goto('about:blank');
  await page.goto(address);
  await settled(page);
}

test('it opens with the newest month alone, in the firm’s colours, and the slider moves points and figures', async () => {
  assert.deepEqual(await hiddenLayers(), ['april']);
  assert.equal(await slider().getAttribute('aria-valuetext'), '12 May 2026');
  await page.getByRole('img', { name: 'Logo' }).waitFor();
  assert.match(await page.evaluate(() => getComputedStyle(viewer).getPropertyValue('--clod-accent')), /#d9731a/);
  await press(page, 'Measure');
  assertTrue(await listedVolume('Gravel'), 'may', 'Gravel');
  await slider().press('ArrowLeft');
  assert.deepEqual(await hiddenLayers(), ['may']);
  assertTrue(await listedVolume('Gravel'), 'april', 'Gravel');
});

test('a profile has the line of each month, and they part where the face was blasted', async () => {
  await page.getByRole('button', { name: /^Faces/ }).click();
  await card(page, 'Profile').getByText('14 Apr 2026').waitFor();
  const rows = await savedRows(page);
  // The yard lies at 316.75 m here, and the lowest face is 8 m high.
  const halfway = (month) =>
    Number(rows.find((row) => row[0] === 'ground' && row.at(-1) === month && row[2] > 320.75)[1]);
  assert.ok(Math.abs(halfway('may') - halfway('april') - 6) < 1, `${halfway('april')} and ${halfway('may')}`);
  await card(page, 'Profile').getByRole('button', { name: 'Close' }).click();
});

test('the report has the picture to scale, the CRS and the figures, and is all that is printed', async () => {
  await page.evaluate(() => viewer.topView());
  await press(page, 'Share');
  await press(page, 'Report');
  const report = page.getByRole('dialog', { name: 'Report' });
  const fact = (name) => report.locator(`dt:text-is("${name}") + dd`).textContent();
  assert.match(await fact('CRS'), /UTM zone 32N.*25832/);
  assert.equal(await fact('Survey shown'), '14 Apr 2026');
  for (const [month, label] of [
    ['april', '14 Apr 2026'],
    ['may', '12 May 2026'],
  ]) {
    const group = report.getByRole('rowgroup').filter({ hasText: label });
    const column = async (name, at) =>
      number(
        await group
          .getByRole('row', { name })
          .getByRole('cell')
          .allTextContents()
          .then((texts) => texts.at(at)),
      );
    const net = (name) => column(name, -2);
    if (month === 'may') assert.ok(Math.abs((await column('Gravel', -1)) - (2136.8 - 1114.9)) < 10);
    const piles = Object.keys(TRUTH[month]);
    const volumes = await Promise.all(piles.map(net));
    piles.forEach((pile, index) => assertTrue(volumes[index], month, pile));
    assert.ok(Math.abs((await net('Sum')) - volumes.reduce((a, b) => a + b)) < 0.2);
  }
  const metres = await page.evaluate(() => viewer.view.width * viewer.view.metresPerPixel);
  await page.emulateMedia({ media: 'print' });
  const onPaper = ((await report.getByRole('img', { name: 'The view' }).boundingBox()).width / 96) * 0.0254;
  assert.ok(Math.abs((onPaper * number((await fact('Scale')).slice(3))) / metres - 1) < 0.002);
  assert.equal(await page.locator('clod-viewer').isVisible(), false);
  await page.emulateMedia({ media: 'screen' });
  await page.keyboard.press('Escape');
  await report.waitFor({ state: 'detached' });
});

test('saved figures open at once, until a new month comes, which leaves an old link on its own month', async () => {
  await page.waitForURL(/date=2026-04-14/);
  const link = page.url();
  await press(page, 'Measure');
  await page.getByRole('button', { name: /^Sand/ }).click();
  await type(page, 'Name', '<b>Fine sand');
  clod('configure', site, '--annotations', await saved(page, 'Save GeoJSON'));
  const queries = () => page.requested.splice(0).filter((address) => address.includes('queries')).length;
  queries();
  await load(url);
  await press(page, 'Measure');
  assertTrue(await listedVolume('<b>Fine sand'), 'may', 'Sand');
  assert.equal(queries(), 0);

  clod('build', path.join(folder, 'april.laz'), '-o', site, '--layer', 'june', '--date', '2026-06');
  await load(link);
  assert.deepEqual(await hiddenLayers(), ['may', 'june']);
  await slider().press('End');
  await press(page, 'Measure');
  assertTrue(await listedVolume('Gravel'), 'april', 'Gravel');
  assert.ok(queries() > 0);
});

test('a phone sees every pile at the start, keeps the date beside a card, and a clip hides what it cuts away', async () => {
  await page.setViewportSize({ width: 390, height: 700 });
  clod('configure', site, '--annotations', path.join(folder, 'survey.geojson'));
  await load(url);
  for (const x of [512046, 512199]) {
    const [across] = await page.evaluate((x) => viewer.project([x, 5403062, 316]), x);
    assert.ok(across > 0 && across < 390, `${x} is at ${across}`);
  }
  await load(`${url}#annotation=gravel`);
  await page.getByText('in April to').waitFor();
  assert.equal(await slider().getAttribute('aria-valuetext'), '12 May 2026');
  const isBlank = () => viewer.shadowRoot.querySelector('.controls > .overlay').hidden;
  await page.waitForFunction(`!(${isBlank})()`);
  await page.evaluate(() => void (viewer.appearance = { clip: { min: [0, 0, 0], max: [1e7, 5403030, 400] } }));
  await page.waitForFunction(isBlank);
});
