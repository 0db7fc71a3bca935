// Small screens, where the controls compete with the picture for space.

import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';

import { button, card, phone, press } from './actions.js';
import { closeAll, open, serve, set } from './harness.js';
import { at, buildYard, pixelOf } from './yard.js';

let url;

before(async () => (url = `${await serve(buildYard().site)}?renderer=webgl`));
after(closeAll);

async function visit(width, height) {
  const page = await open(url, phone(width, height));
  await button(page, 'Measure').waitFor();
  return page;
}

async function tapAt(page, ...places) {
  for (const place of places) await page.touchscreen.tap(...(await pixelOf(page, place)));
}

test('a sheet does not cover the point or the shape that it is about', async () => {
  const page = await visit(360, 640);
  const low = [15, 5];
  const steps = {
    Point: () => tapAt(page, low),
    Measure: async () => {
      await press(page, 'Measure');
      await press(page, 'Height');
      await tapAt(page, low, [20, 20, 5]);
    },
    Profile: async () => {
      await press(page, 'Profile');
      await tapAt(page, [25, 8], low);
      await press(page, 'Done');
    },
  };
  for (const [name, act] of Object.entries(steps)) {
    await set(page, { camera: { position: at(20, -10, 50), target: at(20, 20) } });
    const [, before] = await pixelOf(page, low);
    await act();
    const { y: edge } = await card(page, name).boundingBox();
    assert.ok(before > edge, `${name} would not have covered it`);
    await page.waitForFunction(([position, edge]) => viewer.project(position)[1] < edge - 20, [at(...low), edge]);
  }
  assert.deepEqual(page.problems, []);
  await page.close();
});

test('a panel has room beside a chart on a phone on its side, and in an element the size of a video', async () => {
  const page = await visit(760, 360);
  await page.evaluate((line) => void (location.hash = `profile:1=${line}`), [at(5, 20), at(35, 20)]);
  await press(page, 'Measure');
  await page.locator('.pick').click();
  const [chart, panel] = [await card(page, 'Profile').boundingBox(), await card(page, 'Measure').boundingBox()];
  assert.ok(panel.height > 240 && chart.x + chart.width <= panel.x);

  await card(page, 'Profile').getByTitle('Close').click();
  await page.setViewportSize({ width: 358, height: 201 });
  const sheet = await card(page, 'Measure').boundingBox();
  assert.ok(sheet.height > 160 && sheet.y >= 0 && sheet.y + sheet.height <= 201);
  await press(page, 'Distance');
  const prompt = await page.locator('.aiming').boundingBox();
  assert.ok(prompt.y + prompt.height < 64 && !(await button(page, 'Style').isVisible()));
  await page.close();
});
