// The ground's grid: whole steps of a fraction of a millimetre, from a corner far out from the site.
//
// Heights, tiles and marks all count in it, so the GPU needs only integers to stay exact. Its twins are grid.wgsl and
// ground.wgsl in viewer/src/render/.

/** @import { Position, Site } from '../clod-viewer.js' */

/** The steps along each side. */
export const SIDE = 2 ** 30;

/** The words in a row of the ground's textures. */
export const ROW = 4096;

/**
 * Where each part of the ground's texture starts. Row 0 has three words for each level of heights, and a row for each
 * level follows. Then come the tables that say where each tile is, and the tiles.
 */
export const FIRST_ROWS = { heights: 1, lookup: 17, tiles: 32 };

/** The metres that it reaches beyond the site. Its rim fades out. */
const MARGIN = 100_000;

const LEAST_MAP_REACH = 2000;

export class Grid {
  /** @param {Site} site */
  constructor({ bounds: { min, max }, frame, units }) {
    const diagonal = Math.hypot((max[0] - min[0]) * units[0], (max[1] - min[1]) * units[1]);
    /** The metres from a low eye at which the map has faded out. */
    this.mapReach = Math.max(3 * diagonal, LEAST_MAP_REACH);
    /** The length of a step. */
    this.metres = (1.5 * diagonal + 2 * MARGIN) / SIDE;
    this.step = /** @type {Position} */ (units.map((unit) => this.metres / unit));
    const middle = [(min[0] + max[0]) / 2, (min[1] + max[1]) / 2, frame.min[2]];
    this.origin = /** @type {Position} */ (middle.map((value, axis) => value - (this.step[axis] * SIDE) / 2));
  }

  /** @param {number} value A coordinate of the site. @param {number} axis */
  stepsOf(value, axis) {
    return (value - this.origin[axis]) / this.step[axis];
  }

  /** @param {number[]} steps */
  positionAt(steps) {
    return steps.map((count, axis) => this.origin[axis] + count * this.step[axis]);
  }
}
