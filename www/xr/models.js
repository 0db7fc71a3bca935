// The copies of the cloud that stand in the room, and the one at full size that takes their place for a walk.

import { along, distance, levelled, turnOf } from './space.js';

/** @import { Position } from '../clod-viewer.js' */
/** @import { Spot } from './space.js' */
/** @typedef {{ anchor: Position, at: Spot, turn: number, scale: number }} Model World position `anchor` lies `at` a spot. */

export const TABLE_HEIGHT = 0.8;
const MOST_MODELS = 6;

/** The longest side of a model in metres: at first, and the least that a pinch leaves. */
const [FIRST_SIDE, SHORTEST_SIDE] = [0.8, 0.1];
const [STEP_METRES, RISE_METRES] = [2, 0.5];

/**
 * A level step, so that pointing at the ground ahead does not lead into it. Only a steep ray rises or sinks.
 * @param {DOMMatrix} ray
 * @returns {Spot}
 */
function stepAlong({ m31: x, m32: y, m33: z }) {
  const run = Math.hypot(x, z);
  return Math.abs(y) > run
    ? [0, -Math.sign(y) * RISE_METRES, 0]
    : [(-x / run) * STEP_METRES, 0, (-z / run) * STEP_METRES];
}

export class Models {
  head = new DOMMatrix();
  /** The one that was touched last comes last. @type {Model[]} */
  #placed = [];
  /** @type {Model | null} */
  #walked = null;
  #base;
  #start;
  #heading;

  /**
   * @param {{ anchor: Position, side: number }} base
   * @param {Position} start Where a walk starts.
   * @param {number} heading The page's, which a new model is first seen in too.
   */
  constructor(base, start, heading) {
    this.#base = base;
    this.#start = start;
    this.#heading = (heading * Math.PI) / 180;
  }

  get shown() {
    return this.#walked ? [this.#walked] : this.#placed;
  }
  /** @returns {import('../engine.js').Placement[]} */
  get placements() {
    return this.shown.map(({ anchor, at, turn, scale }) => {
      // Before its turn, a model has north along −z.
      const matrix = new DOMMatrix().translate(...at).rotate(0, (turn * 180) / Math.PI, 0).rotate(-90, 0, 0);
      return { anchor, matrix: matrix.scale3d(scale).toFloat64Array() };
    });
  }
  get isWalking() {
    return this.#walked !== null;
  }
  get isFull() {
    return this.#placed.length >= MOST_MODELS;
  }

  placeAhead() {
    const [x, , z] = along(levelled(this.head), 0.9);
    this.#place([x, Math.min(TABLE_HEIGHT, this.head.m42 - 0.4), z]);
  }

  removeLast() {
    this.#placed.pop();
  }

  toggleWalk() {
    /** @type {Spot} */
    const feet = [this.head.m41, 0, this.head.m43];
    this.#walked = this.#walked ? null : { anchor: this.#start, at: feet, turn: this.#facing(), scale: 1 };
  }

  /** Takes a step along a ray, or picks a model, or puts one on a free spot. @param {DOMMatrix} ray @param {Spot | null} spot */
  tap(ray, spot) {
    if (this.#walked) {
      this.move(this.#walked, stepAlong(ray), [0, 0, 0]);
    } else if (spot && !this.isFull && this.#placed.every((model) => distance(model.at, spot) > this.#radius(model))) {
      this.#place(spot);
    } else {
      this.pick(ray);
    }
  }

  /** The model that a ray points at, or else the one that was touched last. @param {DOMMatrix} ray */
  pick(ray) {
    const miss = (/** @type {Model} */ { at }) => distance(at, along(ray, distance(at, along(ray, 0))));
    const [hit] = this.#placed.filter((model) => miss(model) < this.#radius(model)).sort((a, b) => miss(a) - miss(b));
    if (hit) this.#placed = [...this.#placed.filter((model) => model !== hit), hit];
    return this.shown.at(-1);
  }

  /**
   * Turns and scales a model about one spot, and carries that spot to another. A walk stays at full size.
   * @param {Model} model @param {Spot} from @param {Spot} to @param {number} turn @param {number} growth
   */
  move(model, from, to, turn = 0, growth = 1) {
    const { side } = this.#base;
    const limited = Math.min(Math.max(model.scale * growth, Math.min(SHORTEST_SIDE / side, 1)), Math.max(10 / side, 1));
    const scale = this.#walked ? 1 : limited;
    const [x, z] = [0, 2].map((axis) => ((model.at[axis] - from[axis]) * scale) / model.scale);
    const [cos, sin] = [Math.cos(turn), Math.sin(turn)];
    model.at = [to[0] + x * cos + z * sin, model.at[1] + to[1] - from[1], to[2] + z * cos - x * sin];
    model.turn += turn;
    model.scale = scale;
  }

  /** @param {Spot} at */
  #place(at) {
    const { anchor, side } = this.#base;
    this.#placed.push({ anchor, at, turn: this.#facing(), scale: Math.min(FIRST_SIDE / side, 1) });
  }

  #facing() {
    return turnOf(this.head) + this.#heading;
  }

  /** @param {Model} model */
  #radius(model) {
    return (model.scale * this.#base.side) / 2;
  }
}
