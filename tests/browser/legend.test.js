// What the colours and numbers on screen mean: ranges, ramps, sliders, units, and the saved picture.

import assert from 'node:assert/strict';
import path from 'node:path';
import { after, afterEach, before, describe, test } from 'node:test';

import { DESKTOP, card, facts, field, press, savedPicture, type } from './actions.js';
import { assertNear } from './assertions.js';
import { ABOVE, build, garden } from './clouds.js';
import { ROOT, clod, closeAll, open, python, serve, set, settled } from './harness.js';
import { colorAt, colorAtPosition, isNear, pictureOf } from './pictures.js';
import { US_FOOT, buildYard, clickAt, lookDown } from './yard.js';

let page;

afterEach(() => assert.deepEqual(page.problems.splice(0), []));
after(closeAll);

const ends = () => page.locator('.legend .ends span').allTextContents();

/** WCAG's contrast between two colours. */
function contrast(...colors) {
  const linear = (channel) => (channel <= 10 ? channel / 3294.6 : ((channel / 255 + 0.055) / 1.055) ** 2.4);
  const [a, b] = colors.map(([r, g, b]) => 0.2126 * linear(r) + 0.7152 * linear(g) + 0.0722 * linear(b) + 0.05);
  return Math.max(a / b, b / a);
}

describe('in a garden with one stray intensity', () => {
  const points = [...garden(), { at: [1, 30, 0], intensity: 65_000 }];

  before(async () => {
    page = await open(`${await serve(build(points))}?renderer=webgl&lighting=0&color=intensity`, DESKTOP);
    await set(page, { camera: ABOVE });
  });

  /** Checks the legend against the 2nd and 98th percentile of some points' intensities. */
  async function assertFits(isShown) {
    await settled(page);
    const values = points
      .filter(isShown)
      .map(({ intensity }) => intensity)
      .sort((a, b) => a - b);
    const expected = [0.02, 0.98].map((share) => values[Math.floor(share * values.length)]);
    const found = (await ends()).map((text) => Number(text.replace(/\D/g, '')));
    assertNear(found, expected, 0.02 * (expected[1] - expected[0]));
  }

  test('the automatic range fits what a filter, a class or a box leaves, and marks its trimmed ends', async () => {
    await press(page, 'Show');
    await page.getByLabel('Filter by').selectOption('Elevation');
    await type(page, 'Keep from', 5);
    await assertFits(({ kind }) => kind === 6);
    assert.deepEqual(
      (await ends()).map((text) => text[0]),
      ['≤', '≥'],
    );
    await page.getByLabel('Filter by').selectOption('Nothing');
    await page.getByRole('switch', { name: 'Building' }).uncheck();
    await press(page, 'Box');
    await type(page, 'X from', 40);
    await assertFits(({ at, kind }) => at[0] >= 40 && !kind);
    await set(page, { appearance: { colorRange: [0, 7000] } });
    assert.deepEqual(
      (await ends()).map((text) => text.replace(/\s/g, '')),
      ['0', '7000'],
    );
    await set(page, { appearance: { clip: null, hiddenClasses: [7], colorRange: null } });
  });

  test('the middle of a slider lies in the bulk, and its end reaches the stray', async () => {
    await page.getByLabel('Filter by').selectOption('Intensity');
    const thumb = page.getByRole('slider', { name: 'Keep to' });
    await thumb.fill('100');
    const middle = Number(await field(page, 'Keep to').inputValue());
    assert.ok(middle > 3000 && middle < 4500, `${middle}`);
    await thumb.press('End');
    assert.equal(await field(page, 'Keep to').inputValue(), '65000');
  });

  test('From and then To are both kept, wherever the range was', async () => {
    for (const [panel, name, read] of [
      [null, 'Keep', () => viewer.appearance.filter.range],
      ['Style', 'Range', () => viewer.appearance.colorRange],
    ]) {
      if (panel) await press(page, panel);
      for (const range of [
        [10, 20],
        [7000, 8000],
        [-50, -40],
        [70_000, 80_000],
      ]) {
        await type(page, `${name} from`, range[0]);
        await type(page, `${name} to`, range[1]);
        assert.deepEqual(await page.evaluate(read), range);
      }
      await set(page, { appearance: { filter: null, colorRange: null } });
    }
    await page.keyboard.press('Escape');
  });

  test('both ends of every colour map show on a dark and on a light background', async () => {
    for (const colorMap of await page.evaluate(() => Object.keys(viewer.colorMaps))) {
      for (const [background, behind] of [
        ['#000000', [0, 0, 0]],
        ['#ffffff', [255, 255, 255]],
      ]) {
        await set(page, { appearance: { colorMap, background, colorRange: [3000, 3400], pointSize: 2 } });
        const picture = await pictureOf(page);
        for (const x of [5, 59])
          assert.ok(contrast(await colorAtPosition(page, picture, [x, 32, 0]), behind) > 2.3, `${colorMap} on ${background}`);
      }
    }
    await page.close();
  });
});

describe('on two layers in US feet', () => {
  before(async () => {
    const { folder, site } = buildYard('--attribution', 'Open data');
    python(path.join(ROOT, 'tests/browser/park.py'), folder);
    clod('build', path.join(folder, 'park.las'), '-o', site, '--layer', 'park');
    page = await open(`${await serve(site)}?renderer=webgl`, DESKTOP);
    await lookDown(page);
  });

  test("heights have one unit, the visitor's, and coordinates name theirs", async () => {
    const shown = async () => {
      const lowest = await Promise.all(['Keep from', 'Z from'].map((name) => field(page, name).inputValue()));
      return [await page.locator('.range .name:visible').allTextContents(), lowest.map(Math.round)];
    };
    await press(page, 'Show');
    await page.getByLabel('Filter by').selectOption('Elevation');
    await press(page, 'Box');
    assert.deepEqual(await shown(), [
      ['Keep, m', 'X, US ft', 'Y, US ft', 'Z, m'],
      [100, 100],
    ]);
    await type(page, 'Z to', 110);
    assert.ok(Math.abs((await page.evaluate(() => viewer.appearance.clip.max[2])) * US_FOOT - 110) < 1e-9);
    await press(page, 'Style');
    await page.getByText('Feet', { exact: true }).click();
    await press(page, 'Show');
    assert.deepEqual(await shown(), [
      ['Keep, ft', 'X, US ft', 'Y, US ft', 'Z, ft'],
      [328, 328],
    ]);
    await page.keyboard.press('Escape');
    await set(page, { appearance: { clip: null, filter: null, hiddenLayers: ['old'] } });
  });

  test('a point has its units, and its scan angle in degrees', async () => {
    await clickAt(page, [5, 5, 20]);
    await card(page, 'Point').waitFor();
    const point = await facts(page);
    assert.deepEqual([point.Z, point['Scan angle'], point['GPS time']], ['393.7 US ft', '15°', '0 s']);
    await page.keyboard.press('Escape');
  });

  test('a saved picture has the legend, the scale, the sides of a swipe and the attribution', async () => {
    await set(page, {
      appearance: { color: 'height', colorMap: 'plasma', swipe: { left: 'old', right: 'park', at: 0.5 } },
    });
    await page.evaluate(() => {
      const { prototype } = OffscreenCanvasRenderingContext2D;
      const { fillText } = prototype;
      window.written = [];
      prototype.fillText = function (...parameters) {
        window.written.push(parameters[0]);
        fillText.apply(this, parameters);
      };
    });
    await press(page, 'Share');
    const picture = await savedPicture(page);
    const onScreen = [
      'old',
      'park',
      'Open data',
      'Elevation, ft',
      ...(await ends()),
      await page.locator('.scale').textContent(),
    ];
    assert.deepEqual(await page.evaluate(() => window.written), onScreen);
    // The cloud has few heights, so only the legend can have the colours between them.
    const middle = await page.evaluate(() =>
      viewer.legend.colors
        .at(-2)
        .match(/\w\w/g)
        .map((it) => parseInt(it, 16)),
    );
    const corner = Array.from({ length: 160 * 120 }, (_, at) => colorAt(picture, [at % 160, 360 + at / 160]));
    assert.ok(corner.some((color) => isNear(color, middle, 4)));
  });
});
