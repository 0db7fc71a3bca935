// Taps, drags and pinches. WebXR reports a finger on a phone, a trigger and a pinching hand alike: as a ray that selects.

import { along, distance, rayOf, reachTo } from './space.js';

/** @import { Model, Models } from './models.js' */
/** @import { Spot } from './space.js' */

/** A press is a tap until the spot a metre along its ray has moved this many metres. */
const SLACK = 0.04;

/** A ray that is nearly level holds a model no further away than this. */
const LONGEST_REACH = 5;

export class Gestures {
  /** For each press, its ray when it last had an effect. @type {Map<XRInputSource, DOMMatrix>} */
  #presses = new Map();
  isDragging = false;
  /** @type {Model | undefined} */
  #held;
  #space;
  #models;

  /**
   * @param {XRSession} xr @param {XRReferenceSpace} space @param {Models} models
   * @param {(ray: DOMMatrix, source: XRInputSource) => void} tap
   */
  constructor(xr, space, models, tap) {
    this.#space = space;
    this.#models = models;
    xr.addEventListener('selectstart', ({ frame, inputSource }) => {
      const ray = rayOf(frame, inputSource, space);
      if (ray) this.#presses.set(inputSource, ray);
    });
    xr.addEventListener('selectend', ({ inputSource }) => {
      const ray = this.#presses.get(inputSource);
      this.#presses.delete(inputSource);
      if (ray && !this.isDragging) tap(ray, inputSource);
      if (this.#presses.size === 0) this.isDragging = false;
    });
  }

  /** @param {XRFrame} frame */
  update(frame) {
    const moves = [...this.#presses].slice(0, 2).map(([source, last]) => {
      return { source, last, ray: rayOf(frame, source, this.#space) ?? last };
    });
    if (moves.length === 0) return;
    if (!this.isDragging) {
      if (moves.length === 1 && distance(along(moves[0].last, 1), along(moves[0].ray, 1)) < SLACK) return;
      this.isDragging = true;
      this.#held = this.#models.pick(moves[0].last);
    }
    for (const { source, ray } of moves) this.#presses.set(source, ray);
    const model = this.#held;
    if (!model) return;

    // A hand lifts what it holds. A finger on a screen only slides it.
    const lifts = moves.map(({ source, last, ray }) => (source.targetRayMode === 'screen' ? 0 : ray.m42 - last.m42));
    const height = this.#models.isWalking ? 0 : model.at[1];
    const before = span(moves.map(({ last }) => grip(last, height)));
    const after = span(moves.map(({ ray }, index) => grip(ray, height + lifts[index])));
    const isPinch = Math.min(before.length, after.length) > 0.01;
    if (isPinch)
      this.#models.move(model, before.middle, after.middle, after.turn - before.turn, after.length / before.length);
    else this.#models.move(model, before.middle, after.middle);
  }
}

/** Where a ray holds the level plane at a height. @param {DOMMatrix} ray @param {number} height @returns {Spot} */
function grip(ray, height) {
  const [x, , z] = along(ray, Math.min(reachTo(ray, height), LONGEST_REACH));
  return [x, height, z];
}

/** The line between two grips, seen from above. With one grip it has no length. @param {Spot[]} grips */
function span([a, b = a]) {
  const [x, z] = [b[0] - a[0], b[2] - a[2]];
  const middle = /** @type {Spot} */ (a.map((value, axis) => (value + b[axis]) / 2));
  return { middle, length: Math.hypot(x, z), turn: Math.atan2(-z, x) };
}
