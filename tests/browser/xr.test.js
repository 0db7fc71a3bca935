// AR and VR, on an emulated headset and phone. As a model, the garden is 80 cm wide, and its roof 25 cm.

import assert from 'node:assert/strict';
import { after, test } from 'node:test';

import { ABOVE, GRASS, ROOF, build, garden } from './clouds.js';
import { TABLE, Visitor, WALL } from './emulator.js';
import { closeAll, open, serve, servePage, set } from './harness.js';
import { BACKGROUND, assertSamePicture, isNear, pictureOf } from './pictures.js';

after(closeAll);

const url = `${await serve(build(garden(80_000)))}?controls=false&lighting=0`;
const loadsXr = (page) => page.requested.some((url) => url.includes('/xr/'));

const HEAD = [0, 1.6, 0];
const HAND = [0.5, 1.5, 0];
const onTable = (x, z, height = 0) => [x, TABLE + height, z];

/** Checks the colour at each of some spots, given as `[spot, colour]`, in every eye. */
async function assertSeen(visitor, ...expected) {
  const found = await visitor.colorsAt(...expected.map(([spot]) => spot));
  expected.forEach(([spot, color], index) => {
    assert.ok(
      found[index].every((it) => isNear(it, color)),
      `${spot} is ${found[index].join(' and ')}, not ${color}`,
    );
  });
}

/** Where a headset's menu has its left (−1), middle and right button. */
const buttonOf = ([x, y, z], side) => [x + 0.12 * side, y - 0.571, z - 0.259];

test('without a device there is no button, and no code for one', async () => {
  const page = await open(`${url}&renderer=webgl&controls=true`);
  await page.getByRole('button', { name: 'Home' }).waitFor({ state: 'attached' });
  await page.evaluate(() =>
    Promise.all(['ar', 'vr'].map((mode) => navigator.xr?.isSessionSupported(`immersive-${mode}`))),
  );
  assert.equal(await page.getByRole('button', { name: /View in/ }).count(), 0);
  assert.ok(!loadsXr(page));

  const frame = `<iframe src="${url}&renderer=webgl&controls=true"></iframe>`;
  await page.goto(await servePage(frame));
  await page.frameLocator('iframe').getByRole('button', { name: 'Home' }).waitFor({ state: 'attached' });
  assert.deepEqual(page.problems, [], 'an iframe that may not use XR must not ask for it');
  await page.close();
});

test('a headset places a model on a table, sees more from nearer, and leaves a WebGPU page as it was', async () => {
  const visitor = await Visitor.open(url);
  const { page } = visitor;
  const before = await set(page, { camera: ABOVE });
  const stateOf = () => page.evaluate(() => [viewer.camera, viewer.appearance]);
  const state = await stateOf();
  assert.equal(before.renderer, 'webgpu');
  assert.ok(!loadsXr(page));
  await set(page, { controls: false });
  const picture = await pictureOf(page);
  await set(page, { controls: true });

  await visitor.enter('AR');
  const empty = await visitor.aim('head', HEAD, onTable(0, -1));
  assert.deepEqual([empty.renderer, empty.pointsDrawn], ['webgl', 0]);
  await visitor.tap(HAND, onTable(0, -1));
  const far = await visitor.aim('right', HAND, [5, 1.5, 0]);
  await assertSeen(
    visitor,
    [onTable(-0.09, -1, 0.1), ROOF],
    [onTable(0.09, -1, 0.1), ROOF],
    [onTable(0.3, -0.9), GRASS],
    [onTable(0, -0.7), GRASS],
    [onTable(0.5, -1), WALL],
    // The withheld tarp leaves a hole in the south-west.
    [onTable(-0.35, -0.65), WALL],
    [onTable(0.35, -0.65), GRASS],
  );
  const near = await visitor.aim('head', [0, 1.05, -0.85], onTable(0, -1));
  assert.ok(near.pointsDrawn > 2 * far.pointsDrawn, `${far.pointsDrawn} points became ${near.pointsDrawn}`);
  assert.ok(near.pointBudget < empty.pointBudget, 'frames that are held back must lower the budget');

  await visitor.tap(HAND, buttonOf([0, 1.05, -0.85], 1));
  assert.equal(await page.evaluate(() => window.device.activeSession), undefined);
  assert.equal((await set(page, { controls: false })).renderer, 'webgpu');
  assert.deepEqual(await stateOf(), state);
  assertSamePicture(picture, await pictureOf(page));
  assert.deepEqual(page.problems, []);
  await page.close();
});

test('a phone places the clipped part, drags, pinches and turns it, and adds and removes a copy', async () => {
  const visitor = await Visitor.open(`${url}&renderer=webgl`, { isPhone: true });
  const { page } = visitor;
  // This leaves a strip of 80 × 20 cm, with the roof across its middle.
  await set(page, { camera: ABOVE, appearance: { clip: { min: [0, 24, -1], max: [64, 40, 9] } } });
  await visitor.enter('AR');
  assert.equal(await page.getByRole('button', { name: 'View in VR' }).count(), 0);
  await visitor.aim('head', HEAD, [0, 2, -1]);
  assert.equal((await visitor.tap(HEAD, [0, 2, -1])).pointsDrawn, 0, 'there is no surface up there');
  await visitor.aim('head', HEAD, onTable(0, -0.6));
  await visitor.tap(HEAD, onTable(0, -0.6));
  await assertSeen(visitor, [onTable(-0.3, -0.6), GRASS], [onTable(-0.3, -0.8), WALL]);

  await visitor.trigger('right', 1);
  await visitor.aim('right', HEAD, onTable(0.8, -0.6));
  await assertSeen(visitor, [onTable(0.8, -0.6, 0.1), ROOF], [onTable(-0.3, -0.6), WALL]);

  // The fingers go from 40 cm along x to 60 cm along z, about the model's middle.
  await visitor.trigger('right', 0);
  await visitor.aim('right', HEAD, onTable(1, -0.6));
  await visitor.aim('left', HEAD, onTable(0.6, -0.6));
  for (const hand of ['left', 'right']) await visitor.trigger(hand, 1);
  await visitor.aim('right', HEAD, onTable(0.8, -0.9));
  await visitor.aim('left', HEAD, onTable(0.8, -0.3));
  for (const hand of ['left', 'right']) await visitor.trigger(hand, 0);
  const turned = [onTable(0.8, -1.12), GRASS];
  await assertSeen(visitor, turned, [onTable(0.5, -0.6), WALL], [onTable(-0.3, -0.6), WALL]);

  await visitor.tap(HEAD, onTable(0, -0.6));
  await assertSeen(visitor, turned, [onTable(-0.3, -0.6), GRASS]);
  // Remove is in the middle of the screen's foot.
  await visitor.tap(HEAD, onTable(0, 0.06));
  await assertSeen(visitor, turned, [onTable(-0.3, -0.6), WALL]);
  assert.deepEqual(page.problems, []);
  await page.close();
});

test('VR starts with a model, walks on the roof at full size, and ends with its element', async () => {
  const visitor = await Visitor.open(`${url}&renderer=webgl`);
  const { page } = visitor;
  await set(page, { camera: ABOVE });
  await visitor.enter('VR');
  await visitor.aim('head', HEAD, [0, 1.2, -1]);
  await assertSeen(visitor, [[0, 0.9, -0.9], ROOF], [[0, 1.6, -5], BACKGROUND]);

  await visitor.tap(HAND, buttonOf(HEAD, -1));
  // The roof ends 10 m ahead, and the lawn lies 8 m below it. A step is 2 m.
  await assertSeen(visitor, [[-1, 0, -7], ROOF]);
  for (let step = 0; step < 3; step++) await visitor.tap(HAND, [0.5, 1.5, -9]);
  await assertSeen(visitor, [[-1, 0, -2.5], ROOF], [[-1, 0, -7], BACKGROUND]);

  await page.evaluate(() => void (window.runFrames(1).catch(() => {}), viewer.remove()));
  await page.waitForFunction(() => !window.device.activeSession, null, { polling: 50 });
  assert.deepEqual(page.problems, []);
  await page.close();
});
