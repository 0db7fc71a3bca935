// Moving with a real mouse, real fingers and keys.

import assert from 'node:assert/strict';
import { after, before, beforeEach, test } from 'node:test';

import { ROOF, build, garden } from './clouds.js';
import { closeAll, open, serve, set, settled } from './harness.js';
import { assertColors } from './pictures.js';

const START = { position: [32, -20, 50], target: [32, 32, 0] };
const SPOT = [175, 80];

let page, touches, held;

before(async () => {
  page = await open(`${await serve(build(garden(4000)))}?controls=false&renderer=webgl&lighting=0`, { hasTouch: true });
  touches = await page.context().newCDPSession(page);
});
beforeEach(async () => {
  await page.emulateMedia({ reducedMotion: 'reduce' });
  await set(page, { navigation: 'map', projection: 'perspective', camera: START });
  held = await page.evaluate((spot) => viewer.surfaceAt(...spot), SPOT);
  assert.ok(Math.abs(held[2] - 8) < 1e-5);
});
after(closeAll);

async function state() {
  await settled(page);
  return page.evaluate((held) => ({ ...viewer.view, ...viewer.camera, pixel: viewer.project(held) }), held);
}

const apart = (a, b) => Math.hypot(...a.map((along, axis) => along - b[axis]));
const assertAt = (pixel, expected) => assert.ok(apart(pixel, expected) < 4, `${pixel} is not ${expected}`);

async function drag(to, button = 'left') {
  await page.mouse.move(...SPOT);
  await page.mouse.down({ button });
  await page.mouse.move(...to, { steps: 3 });
  await page.mouse.up({ button });
  return state();
}

/** Moves fingers in steps, each along a list of pixels. The steps claim to be 10 ms apart. */
async function touch(...paths) {
  const start = Date.now() / 1000;
  const send = (type, step, touchPoints) =>
    touches.send('Input.dispatchTouchEvent', { type, touchPoints, timestamp: start + step / 100 });
  for (const step of paths[0].keys()) {
    await send(
      step ? 'touchMove' : 'touchStart',
      step,
      paths.map((path, id) => ({ id, x: path[step][0], y: path[step][1] })),
    );
  }
  await send('touchEnd', paths[0].length, []);
}

test('dragging moves the ground, and tells the page', async () => {
  await page.evaluate(() => viewer.addEventListener('camera-change', ({ detail }) => (window.change = detail)));
  const { pixel, position } = await drag([100, 120]);
  assertAt(pixel, [100, 120]);
  assert.equal(position[2], START.position[2]);
  assert.deepEqual(await page.evaluate(() => [window.change.position, window.change.user]), [position, true]);
});

test('the right button orbits the point under the cursor, and the wheel zooms toward it', async () => {
  const orbited = await drag([SPOT[0] + 50, SPOT[1]], 'right');
  assertAt(orbited.pixel, SPOT);
  assert.equal(Math.round(orbited.heading), 45);
  await page.mouse.move(...SPOT);
  await page.mouse.wheel(0, -300);
  await page.waitForFunction((height) => viewer.camera.position[2] < height - 1, orbited.position[2]);
  const zoomed = await state();
  assertAt(zoomed.pixel, SPOT);
  assert.ok(apart(zoomed.position, held) < 0.6 * apart(orbited.position, held));
});

test('a fling coasts on, unless motion is to be reduced', async () => {
  const path = [0, 15, 30, 45].map((by) => [SPOT[0] - by, SPOT[1]]);
  await touch(path);
  assertAt((await state()).pixel, path[3]);
  await page.emulateMedia({ reducedMotion: 'no-preference' });
  await set(page, { camera: START });
  await touch(path);
  assert.ok((await state()).pixel[0] < path[3][0] - 50);
});

test('two fingers pinch, turn and tilt', async () => {
  const steps = [0, 0.25, 0.5, 0.75, 1];
  const finger = (side) =>
    steps.map((done) =>
      [Math.cos, Math.sin].map((wave, axis) => SPOT[axis] + side * 30 * (1 + done) * wave(done * 0.5)),
    );
  await touch(finger(1), finger(-1));
  const pinched = await state();
  assertAt(pinched.pixel, SPOT);
  assert.ok(Math.abs(apart(pinched.position, held) / apart(START.position, held) - 0.5) < 0.05);
  assert.ok(Math.abs(pinched.heading - (360 - 28.6)) < 2);

  await touch(...[130, 190].map((x) => steps.map((done) => [x, 120 - 30 * done])));
  assert.equal(Math.round((await state()).pitch - pinched.pitch), 27);
});

test('a double click flies to the point, and a click is a tap', async () => {
  await page.emulateMedia({ reducedMotion: 'no-preference' });
  await page.evaluate(() => viewer.addEventListener('tap', ({ detail }) => (window.tap = detail)));
  await touch([SPOT]);
  const timestamp = Date.now() / 1000 + 5;
  for (const type of ['mousePressed', 'mouseReleased', 'mousePressed', 'mouseReleased']) {
    await touches.send('Input.dispatchMouseEvent', { type, x: SPOT[0], y: SPOT[1], button: 'left', timestamp });
  }
  const { target, position } = await state();
  assert.deepEqual([target, await page.evaluate(() => window.tap)], [held, { x: SPOT[0], y: SPOT[1] }]);
  assert.ok(apart(position, held) < 0.4 * apart(START.position, held));
});

test('keys walk over the map, and fly along the gaze', async () => {
  const walk = async () => {
    await set(page, { camera: START });
    await page.evaluate(() => viewer.focus());
    await page.keyboard.press('ArrowUp');
    const { position } = await state();
    return position.map((along, axis) => Math.sign(Math.round(100 * (along - START.position[axis]))) + 0);
  };
  assert.deepEqual(await walk(), [0, 1, 0]);
  await set(page, { navigation: 'fly' });
  assert.deepEqual(await walk(), [0, 1, -1]);
  const { position } = await state();
  const looked = await drag([100, 80]);
  assert.ok(apart(looked.position, position) < 1e-9 && looked.heading > 15 && looked.heading < 30);
});

test('on the map the camera stays above the ground, and in fly mode it need not', async () => {
  const sink = async () => {
    await drag([SPOT[0], -400], 'right');
    await page.keyboard.down('f');
    await page.evaluate(() => window.passFrames(40));
    await page.keyboard.up('f');
    return (await state()).position[2];
  };
  await set(page, { camera: { position: [32, 2, 14], target: [32, 32, 6] } });
  const lowest = await sink();
  assert.ok(lowest > 0 && lowest < 3, `${lowest}`);
  await set(page, { navigation: 'fly' });
  assert.ok((await sink()) < 0);
});

test('the wheel stops short of the cloud, also over the sky, and keys stop at its edge', async () => {
  for (const pixel of [SPOT, [5, 5]]) {
    await set(page, { camera: START });
    await page.mouse.move(...pixel);
    for (let notch = 0; notch < 25; notch++) {
      await page.mouse.wheel(0, -500);
      await settled(page);
    }
    const { position } = await state();
    assert.ok(apart(position, START.position) > 40 && position[2] > 0, `${position}`);
    assert.ok((await settled(page)).pointsDrawn > 5);
  }
  await set(page, { camera: START });
  await page.evaluate(() => viewer.focus());
  await page.keyboard.down('ArrowRight');
  await page.waitForFunction(() => viewer.camera.target[0] > 64);
  await page.evaluate(() => window.passFrames(60));
  await page.keyboard.up('ArrowRight');
  assert.ok((await state()).target[0] < 72);
});

test('the top view is orthographic with north up, and home comes back', async () => {
  assert.ok(await page.evaluate(() => viewer.topView()));
  const { heading, pitch } = await state();
  assert.deepEqual([heading, pitch], [0, -90]);
  const [foot, top] = await page.evaluate(() => [0, 50].map((z) => viewer.project([41, 41, z])));
  assert.ok(apart(foot, top) < 1e-6 && foot[0] > 160 && foot[1] < 100);
  await assertColors(page, [[40, 40, 0], ROOF]);
  await page.evaluate(() => viewer.home());
  assert.deepEqual(await page.evaluate(() => [viewer.projection, Math.round(viewer.view.pitch)]), ['perspective', -40]);
});
