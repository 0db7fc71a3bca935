// A WebXR device in a page, by the iwer emulator, in a room with one table.
//
// Its frames run only while a test waits for them, which spares the software GPU and keeps pictures still.

import path from 'node:path';

import { ROOT, newPage, settled } from './harness.js';
import { colorAt, pictureOf } from './pictures.js';

export const TABLE = 0.7;
/** The colour of the room behind what is drawn. */
export const WALL = [128, 0, 128];
const EYE_DISTANCE = 0.2;

function install({ isPhone, table, wall, ipd }) {
  const { XRDevice, metaQuest3 } = window.IWER;
  const phone = { supportedSessionModes: ['inline', 'immersive-ar'], interactionMode: 'screen-space' };
  const options = { stereoEnabled: !isPhone, ipd: isPhone ? 0 : ipd };
  const device = (window.device = new XRDevice({ ...metaQuest3, ...(isPhone && phone) }, options));
  device.installRuntime({ forceInstall: true });
  device.installSEM(
    class {
      environmentCanvas = document.createElement('canvas');
      constructor() {
        this.environmentCanvas.style.cssText = `position: absolute; width: 100%; height: 100%; background: rgb(${wall})`;
      }
      render() {}
      computeHitTestResults(ray) {
        const reach = (ray[13] - table) / ray[9];
        const hit = new DOMMatrix().translate(ray[12] - reach * ray[8], table, ray[14] - reach * ray[10]);
        return reach > 0 ? [hit.toFloat32Array()] : [];
      }
    },
  );
  // The emulator has no touch screen, so its two controllers stand in for fingers.
  for (const { inputSource } of isPhone ? Object.values(device.controllers) : [])
    Object.defineProperty(inputSource, 'targetRayMode', { value: 'screen' });

  const request = window.requestAnimationFrame.bind(window);
  const held = [];
  let isRunning = false;
  window.requestAnimationFrame = (callback) =>
    request((time) => (device.activeSession && !isRunning ? held.push(callback) : callback(time)));
  window.runFrames = async (count) => {
    isRunning = true;
    held.splice(0).forEach(request);
    for (let frame = 0; frame < count; frame++) await viewer.settled();
    isRunning = false;
  };
}

/** The quaternion that turns −z toward a spot, without roll. */
function facing(from, to) {
  const [x, y, z] = to.map((value, axis) => value - from[axis]);
  const [yaw, pitch] = [Math.atan2(-x, -z || 0) / 2, Math.atan2(y, Math.hypot(x, z)) / 2];
  const { sin, cos } = Math;
  return [cos(yaw) * sin(pitch), sin(yaw) * cos(pitch), -sin(yaw) * sin(pitch), cos(yaw) * cos(pitch)];
}

export class Visitor {
  static async open(url, { isPhone = false } = {}) {
    const page = await newPage();
    await page.addInitScript({ path: path.join(ROOT, 'node_modules/iwer/build/iwer.min.js') });
    await page.goto(url);
    await page.evaluate(install, { isPhone, table: TABLE, wall: WALL, ipd: EYE_DISTANCE });
    await page.evaluate(() => viewer.setAttribute('controls', ''));
    await settled(page);
    return Object.assign(new Visitor(), { page, eyes: isPhone ? [0] : [-EYE_DISTANCE / 2, EYE_DISTANCE / 2] });
  }

  async enter(mode) {
    await this.page.getByRole('button', { name: `View in ${mode}` }).press('Enter');
    await this.page.waitForFunction(() => window.device.activeSession, null, { polling: 50 });
    // The emulator shows its canvas once the viewer has given it one.
    while (!(await this.page.locator('[data-webxr_runtime]').count())) await this.wait();
    await this.wait();
  }

  /** Runs at least so many frames, until all is drawn, and returns the statistics. */
  wait(frames = 1) {
    return this.page.evaluate((frames) => window.runFrames(frames).then(() => viewer.stats()), frames);
  }

  /** Puts the head, or the `left` or `right` hand, at a spot and aims it at another. */
  async aim(part, from, to) {
    if (part === 'head') this.head = { from, to };
    const pose = ([part, position, quaternion]) => {
      const object = window.device.controllers[part] ?? window.device;
      object.position.set(...position);
      object.quaternion.set(...quaternion);
    };
    await this.page.evaluate(pose, [part, from, facing(from, to)]);
    // A pose takes a frame to arrive, and its hit test another.
    return this.wait(2);
  }

  async trigger(hand, value) {
    await this.page.evaluate(
      ([hand, value]) => window.device.controllers[hand].updateButtonValue('trigger', value),
      [hand, value],
    );
    return this.wait();
  }

  async tap(from, to) {
    await this.aim('right', from, to);
    await this.trigger('right', 1);
    return this.trigger('right', 0);
  }

  /** For each spot in the room, the colour at which each eye should see it. The head must face along −z. */
  async colorsAt(...spots) {
    const picture = await pictureOf(this.page);
    const { from, to } = this.head;
    const pitch = Math.atan2(to[1] - from[1], from[2] - to[2]);
    return spots.map((spot) =>
      this.eyes.map((aside, eye) => {
        const [x, y, z] = spot.map((value, axis) => value - from[axis]);
        const [up, depth] = [y * Math.cos(pitch) + z * Math.sin(pitch), y * Math.sin(pitch) - z * Math.cos(pitch)];
        // The emulator's eyes see 90° from top to bottom.
        const [focus, middle] = [picture.height / 2, ((eye + 0.5) * picture.width) / this.eyes.length];
        return colorAt(picture, [middle + (focus * (x - aside)) / depth, focus - (focus * up) / depth]);
      }),
    );
  }
}
