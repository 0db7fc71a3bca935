// A cone on a slope in two months: its base, its colours, and the month that its figure is of.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, afterEach, before, test } from 'node:test';

import { DESKTOP, facts, press } from './actions.js';
import { clod, closeAll, open, scratch, serve } from './harness.js';

const CONE = (Math.PI * 15 ** 2 * 9.07) / 3;
const ground = (x, y) => [x, y, 100 + 0.05 * x];
const OUTLINE = [ground(-17, -18), ground(30, -21), ground(27, 20), ground(-18, 17)];

let page;

before(async () => {
  const folder = scratch();
  const site = path.join(folder, 'site');
  for (const [layer, height] of Object.entries({ may: 9.07 / 2, june: 9.07 })) {
    const lines = [];
    for (let x = -22; x <= 34; x += 0.5) {
      for (let y = -24; y <= 24; y += 0.5) {
        const pit = layer === 'june' ? Math.max(2 - Math.hypot(x - 22, y) / 2, 0) : 0;
        lines.push(
          `${x} ${y} ${(ground(x, y)[2] + Math.max(height * (1 - Math.hypot(x, y) / 15), 0) - pit).toFixed(3)}`,
        );
      }
    }
    fs.writeFileSync(path.join(folder, `${layer}.xyz`), lines.join('\n'));
    clod('build', path.join(folder, `${layer}.xyz`), '-o', site, '--layer', layer);
  }
  const manifest = JSON.parse(fs.readFileSync(path.join(site, 'clod.json'), 'utf8'));
  manifest.presentation = { ...manifest.presentation, dates: { may: '2026-05', june: '2026-06' } };
  fs.writeFileSync(path.join(site, 'clod.json'), JSON.stringify(manifest));
  const link = `view=22,-62,140,22,0,100&style={"hiddenLayers":["may"]}&volume=${OUTLINE}&volume.title=Sand%20%26%20grit&volume.base=toe`;
  page = await open(`${await serve(site)}?renderer=webgl#${link}`, { ...DESKTOP, locale: 'en-GB' });
  await page.evaluate(() => {
    const { fillText } = CanvasRenderingContext2D.prototype;
    CanvasRenderingContext2D.prototype.fillText = function (text, ...rest) {
      (window.texts ??= []).push(text);
      fillText.call(this, text, ...rest);
    };
  });
});
afterEach(() => assert.deepEqual(page.problems.splice(0), []));
after(closeAll);

const numberIn = (text) => parseFloat(text.replace(/\s/g, ''));
const near = (text, truth) => assert.ok(Math.abs(numberIn(text) / truth - 1) < 0.005, `${text} is not ${truth}`);

/** The red and the blue of the overlay, a little beside a position. */
const tintAt = (position) =>
  page.evaluate(async (position) => {
    await new Promise(requestAnimationFrame);
    const pixel = viewer.project(position).map((it) => it * devicePixelRatio);
    const [red, , blue] = viewer.shadowRoot
      .querySelector('.overlay')
      .getContext('2d')
      .getImageData(...pixel, 1, 1).data;
    return red - blue;
  }, position);

test('a volume from its toe has a figure for each month, and shows cut in red and fill in blue', async () => {
  if (!(await page.locator('.pick').isVisible())) await press(page, 'Measure');
  await page.locator('.pick').click();
  await page.getByRole('group', { name: 'Legend' }).getByText('From the base').waitFor();
  const found = await facts(page);
  near(found.Cut, CONE);
  assert.equal(found['Base level'], undefined);
  const months = page.getByRole('table', { name: 'Volume by date' });
  await months.getByText(/^\+/).waitFor();
  near(await months.getByRole('cell').first().textContent(), CONE / 2);
  assert.ok((await tintAt([-3, -8, 103.8])) > 40);
  assert.ok((await tintAt([22, 0.5, 99.4])) < -30);
});

test('the label has the title, and the figure of the month on the screen', async () => {
  await page.evaluate(() => void (viewer.appearance = { hiddenLayers: ['june'] }));
  await page.waitForFunction((most) => parseFloat(window.texts.at(-2)) < most, 0.75 * CONE);
  const [text, title] = await page.evaluate(() => window.texts.slice(-2));
  near(text, CONE / 2);
  assert.equal(title, 'Sand & grit');
  await page.evaluate(() => void (viewer.appearance = { hiddenLayers: [] }));
  await page.waitForFunction(() => window.texts.at(-2)?.endsWith('2026'));
  await page.evaluate(() => void (viewer.appearance = { hiddenLayers: ['june'] }));
});

test('published figures stand until the shape is changed', async () => {
  const nets = await page.evaluate(async (points) => {
    const { volumes } = await import('./viewer/controls/shapes/volumes.js');
    const { Work } = await import('./viewer/controls/work.js');
    const shape = {
      kind: 'volume',
      points,
      base: 'toe',
      layer: 'may',
      result: { volume: { net: 7 }, isPublished: true },
    };
    const work = Object.assign(new Work(), { measurements: [shape] });
    const watch = (update) => (work.addEventListener('change', update), update());
    const { signal } = new AbortController();
    const { settled } = volumes({
      viewer,
      site: viewer.site,
      layers: ['may'],
      work,
      signal,
      watch,
      load: (it) => it(),
    });
    const nets = [];
    for (const changes of [{ title: 'Sand' }, { points: points.toReversed() }]) {
      Object.assign(shape, changes);
      work.changed();
      await settled();
      nets.push(shape.result.volume.net);
    }
    return nets;
  }, OUTLINE);
  assert.equal(nets[0], 7);
  near(`${nets[1]}`, CONE / 2);
});

test('another base goes into the link', async () => {
  await page.getByLabel('Against').selectOption({ label: 'Lowest on the toe' });
  await page.locator('dd', { hasText: '99.10 m' }).waitFor();
  await page.waitForFunction(() => location.hash.includes('volume.title=Sand%20%26%20grit&volume.base=lowest'));
});
