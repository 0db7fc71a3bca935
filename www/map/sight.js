// The camera of the last picture, in steps of the ground's grid.

import { SIDE } from './grid.js';

/** @import { Grid } from './grid.js' */

/** The twin of that in ground.wgsl. */
const REACH_IN_HEIGHTS = 30;

export class Sight {
  #grid;
  #matrix;
  /** The length of a pixel where w is 1. */
  #pixel;

  /**
   * @param {Float64Array} projection From the engine.
   * @param {Grid} grid
   * @param {import('../clod-viewer.js').ClodViewer} viewer
   */
  constructor(projection, grid, { view, camera, appearance }) {
    this.eye = [0, 1, 2].map((axis) => grid.stepsOf(projection[axis], axis));
    this.target = camera.target.map((value, axis) => grid.stepsOf(value, axis));
    this.width = view.width;
    this.height = view.height;
    this.exaggeration = appearance.exaggeration;
    this.#grid = grid;
    const matrix = (this.#matrix = projection.slice(3).map((value, index) => value * (grid.step[index >> 2] ?? 1)));
    this.isParallel = matrix[15] !== 0;
    const height = Math.abs(this.eye[2] - SIDE / 2) * this.exaggeration;
    /** How far from the eye the map is drawn. */
    this.reach = this.isParallel ? Infinity : Math.max(grid.mapReach / grid.metres, REACH_IN_HEIGHTS * height);
    this.#pixel = 2 / view.height / Math.hypot(matrix[1], matrix[5], matrix[9] / this.exaggeration);
  }

  /** One of x, y, the depth and w. @param {number} row @param {number} x @param {number} y @param {number} z */
  clip(row, x, y, z) {
    const matrix = this.#matrix;
    const eye = this.eye;
    return (
      matrix[row] * (x - eye[0]) + matrix[4 + row] * (y - eye[1]) + matrix[8 + row] * (z - eye[2]) + matrix[12 + row]
    );
  }

  /** The length of a CSS pixel at a position, and the sine of the angle at which it sees level ground. @param {number[]} position */
  pixelAt(position) {
    const [x, y, z] = position.map((steps, axis) => steps - this.eye[axis]);
    const matrix = this.#matrix;
    if (this.isParallel) {
      const up = matrix[10] / this.exaggeration;
      return { length: this.#pixel * matrix[15], steepness: Math.abs(up) / Math.hypot(matrix[2], matrix[6], up) };
    }
    const distance = Math.max(Math.hypot(x, y, z * this.exaggeration), 1);
    return {
      length: this.#pixel * distance * Math.hypot(matrix[3], matrix[7], matrix[11] / this.exaggeration),
      steepness: Math.abs(z * this.exaggeration) / distance,
    };
  }

  /**
   * @param {number[]} position
   * @param {number[] | null} surface What is seen at its pixel, in the site's coordinates.
   * @param {number} clearance How much nearer that must be, in pixels' length.
   */
  isBehind([x, y, z], surface, clearance) {
    if (!surface) return false;
    const [east, north, up] = surface.map((value, axis) => this.#grid.stepsOf(value, axis));
    const { length, steepness } = this.pixelAt([x, y, z]);
    const before = (this.clip(2, x, y, z) - this.clip(2, east, north, up)) / this.#grid.metres;
    return before * Math.max(steepness, 0.25) > clearance * length;
  }

  /** Whether a box may be in view. @param {number[]} min @param {number[]} max */
  meets(min, max) {
    const corners = [0, 1, 2, 3, 4, 5, 6, 7].map((bits) => {
      const [x, y, z] = min.map((low, axis) => ((bits >> axis) & 1 ? max[axis] : low));
      return [0, 1, 3].map((row) => this.clip(row, x, y, z));
    });
    return [0, 1].every((axis) => [1, -1].every((side) => corners.some((clip) => clip[2] + side * clip[axis] >= 0)));
  }
}
