// Finds floors among the points that are loaded.
//
// The lowest point would lead a walker down through the stairs, and the highest on to the roof. So a square round
// the feet is cut into cells, each cell gives its highest point within a step, and their median is the floor. Walls
// and the legs of tables are few among the cells, and a ceiling is never within a step.

/** @import { Position } from '../clod-viewer.js' */

/** In metres: how far a foot steps up and down, and the height above that in which a point makes a cell a wall. */
const [STEP_UP, STEP_DOWN, KNEE] = [0.35, 0.6, 0.35];
/** A surface that is no higher than this over another is furniture. */
const FURNITURE = 1.3;
export const EYE_HEIGHT = 1.6;

/** Cells along a side of the square, and how many of them make a floor. */
const [CELLS, ENOUGH] = [6, 12];
/** Half the square's side. It grows where points are sparse, or where the scanner did not see the floor. */
const REACHES = [0.3, 0.6, 1.2, 2.4, 4.8];

/** Positions are in metres here: those of the site, times its units. */
export class Floors {
  #pointsWithin;

  /** @param {(corners: number[]) => ArrayLike<number>} pointsWithin x, y and z of the points in a box. */
  constructor(pointsWithin) {
    this.#pointsWithin = pointsWithin;
  }

  /**
   * The floor within a step of a foot.
   * @param {Position} foot
   */
  atFoot([x, y, z]) {
    return this.#highest(x, y, z - STEP_DOWN, z + STEP_UP);
  }

  /**
   * Where a foot comes to rest: within a step, or else far below, or else on ground that has risen round it.
   * @param {Position} foot
   */
  under([x, y, z]) {
    return this.atFoot([x, y, z]) ?? this.#highest(x, y, -Infinity, z) ?? this.#highest(x, y, z, z + EYE_HEIGHT);
  }

  /**
   * Whether a position lies on a floor, and not on a wall.
   * @param {Position} position
   */
  isLevel([x, y, z]) {
    return Math.abs((this.#highest(x, y, z - 0.2, z + 0.2, 2) ?? Infinity) - z) < 0.1;
  }

  /**
   * The floor that is meant by a position that someone has pointed at.
   * @param {Position} position
   * @param {boolean} mayBeRoof
   */
  meantBy([x, y, z], mayBeRoof) {
    const top = this.#highest(x, y, z - STEP_DOWN, z + 0.2, 3) ?? this.#highest(x, y, -Infinity, z + 0.2) ?? z;
    let floor = this.#highest(x, y, top - FURNITURE, top - STEP_UP, 3) ?? top;
    const overhead = [x - 1, y - 1, floor + EYE_HEIGHT + 0.3, x + 1, y + 1, Infinity];
    if (!mayBeRoof || this.#pointsWithin(overhead).length > 0) return floor;
    for (let lower; (lower = this.#highest(x, y, -Infinity, floor - EYE_HEIGHT, 3)) !== undefined;) floor = lower;
    return floor;
  }

  /**
   * The highest floor between two heights, looked for at the first few reaches.
   * @param {number} x @param {number} y @param {number} low @param {number} high
   * @returns {number | undefined}
   */
  #highest(x, y, low, high, reaches = REACHES.length) {
    for (const reach of REACHES.slice(0, reaches)) {
      const points = this.#pointsWithin([x - reach, y - reach, low, x + reach, y + reach, high + KNEE]);
      const cellOf = (/** @type {number} */ apart) =>
        Math.min(Math.floor(((apart / reach + 1) * CELLS) / 2), CELLS - 1);
      const tops = new Float64Array(CELLS ** 2).fill(-Infinity);
      for (let at = 0; at < points.length; at += 3) {
        const cell = cellOf(points[at] - x) + CELLS * cellOf(points[at + 1] - y);
        tops[cell] = Math.max(tops[cell], points[at + 2]);
      }
      const treads = tops.filter((top) => top > -Infinity && top <= high).sort();
      if (treads.length >= ENOUGH) return treads[treads.length >> 1];
    }
    return undefined;
  }
}
