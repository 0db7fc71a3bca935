// Coordinates as people type them, on a site in the Dutch grid.

import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';

import { DESKTOP, press, type } from './actions.js';
import { build, plain } from './clouds.js';
import { closeAll, open, serve } from './harness.js';
import { converted } from './places.js';

const ORIGIN = [84_700, 447_300, 0];
const CORNER = { position: [84_700, 447_200, 100], target: ORIGIN };
let page;

before(async () => {
  const site = build(plain(2000, 400), { origin: ORIGIN, flags: ['--source-crs', 'EPSG:28992'] });
  page = await open(`${await serve(site)}?renderer=webgl&lighting=0`, { ...DESKTOP, viewport: { width: 620, height: 300 } });
  await press(page, 'Search');
});
after(closeAll);

const inGrid = (latitude, longitude) => converted('EPSG:4326', 'EPSG:28992', [[longitude, latitude]])[0];

async function search(text) {
  await page.evaluate((camera) => void (viewer.camera = camera), CORNER);
  await type(page, 'Search', text);
}

const FORMS = [
  [[84_900, 447_500], ['x 84900, y 447500', '84900,447500', 'Y=447500 X=84900', '(84900; 447500; 3)', '84,900 447,500', '84 900 447 500', '84900\t447500']],
  [[84_900.5, 447_500.25], ['84900,5 447500,25', '84900,5; 447500,25', '84900,5, 447500,25', '84.900,5 447.500,25', 'POINT (84900.5 447500.25)']],
  [inGrid(52.01143, 4.36612), ['N 52.01143 E 4.36612', '52,01143 4,36612', '52,01143, 4,36612', '4.36612, 52.01143', '52.01143°N, 4.36612°E', 'lat 52.01143 lon 4.36612']],
  [inGrid(52 + 41.1 / 3600, 4 + 21 / 60 + 58 / 3600), ['52 00 41.1 N 4 21 58.0 E', '52°00’41.1”N 4°21’58.0”E', `52°00'41,1"N 4°21'58,0"E`, 'N52 00.685 E4 21.96667']],
];

for (const [place, texts] of FORMS) {
  test(`${texts[0]} and its other forms lead to one place`, async () => {
    for (const text of texts) {
      await search(text);
      await page.waitForFunction((east) => viewer.camera.target[0] !== east, ORIGIN[0]);
      const [x, y] = await page.evaluate(() => viewer.camera.target);
      assert.ok(Math.hypot(x - place[0], y - place[1]) < 0.1, `${text} leads to ${x}, ${y}`);
    }
  });
}

test('the other hemisphere, and numbers that are no coordinates, lead nowhere', async () => {
  for (const [text, answer] of [['S 52.01143 E 4.36612', /outside this site/], ['52.01143 N 4.36612 W', /outside this site/], ['84900', /No such place/]]) {
    await search(text);
    await page.getByText(answer).waitFor();
    assert.deepEqual(await page.evaluate(() => viewer.camera.target), ORIGIN);
  }
  assert.deepEqual(page.problems, []);
});
