// A window that is dragged to another screen keeps its size in CSS pixels, so only its pixel ratio tells.
//
// So does a frame that its page zooms. The ratio that DevTools emulates would not do: it tells no media query.

import assert from 'node:assert/strict';
import { after, test } from 'node:test';

import { press } from './actions.js';
import { closeAll, newPage, serve, servePage, settled } from './harness.js';
import { at, buildYard } from './yard.js';

after(closeAll);

/** Runs in the page: the device pixels to a CSS pixel of each canvas that shows, the cloud's first. */
const ratios = () =>
  Array.from(viewer.shadowRoot.querySelectorAll('canvas:not([hidden])'), (canvas) => {
    return Math.round((10 * canvas.width) / canvas.getBoundingClientRect().width) / 10;
  });

test('the picture, the overlay, the minimap and the chart follow the pixel ratio', async () => {
  const url = `${await serve(buildYard().site)}?renderer=webgl&lighting=0&point-size=0.1#profile:1=${[at(5, 20), at(35, 20)]}`;
  const html = `<iframe src="${url}" style="width: 640px; height: 620px; border: 0"></iframe>`;
  const page = await newPage({ viewport: { width: 660, height: 640 }, reducedMotion: 'reduce' });
  await page.goto(await servePage(html));
  const [, frame] = page.frames();
  for (const name of ['Views', 'Minimap', 'Measure']) await press(frame, name);
  await frame.locator('.pick').click();
  await frame.getByText(/^All \d+ points/).waitFor();
  await frame.locator('.minimap').waitFor();

  // The picture stops at 2, so from there to 3 no new frame prompts the controls.
  for (const ratio of [2, 3, 1.1]) {
    await page.evaluate((zoom) => void (document.querySelector('iframe').style.zoom = zoom), ratio);
    await frame.waitForFunction((ratio) => Math.abs(devicePixelRatio - ratio) < 0.01, ratio);
    await frame.evaluate(() => new Promise(requestAnimationFrame));
    await settled(frame);
    assert.deepEqual(await frame.evaluate(ratios), [Math.min(ratio, 2), ratio, ratio, ratio]);
  }
  assert.deepEqual(page.problems, []);
  await page.close();
});
