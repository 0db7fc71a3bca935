// The height of the ground, from the points that the picture has loaded.
//
// It is kept in nested squares of 64 × 64 nodes around the camera, each half as wide as the last, so a cell is about as
// large on the screen wherever it lies. Each level starts as the one before and is corrected by the points in it. Where
// there are none, the coarser surface goes on.

import { clamp } from '../controls/dom.js';
import { FIRST_ROWS, ROW, SIDE } from './grid.js';

/** @import { Grid } from './grid.js' */
/** @import { Sight } from './sight.js' */

const NODES = 64;
const MOST_LEVELS = 16;

/** The finest cells are at least this many CSS pixels wide. */
const CELL_PIXELS = 10;

/** The points that count in a cell. With more, some of the lowest would be noise. */
const MOST_IN_CELL = 12;

/** Without classes, the ground is at this quantile of a cell's points. */
const LOW = 0.15;

/** Without classes, what is narrower than about twice this may be a building, and a wall is at least this high. In metres. */
const [WIDEST_ROOF, LOWEST_WALL] = [32, 2.5];

/** The nodes over which a level's rim goes over into the coarser one, and the passes that spread a correction. */
const [RIM, SPREAD] = [5, 6];

/** Visits points in an order that has nothing to do with where they lie. */
const SHUFFLE = 1_000_003;

/** @param {number} node */
const neighboursOf = (node) =>
  [node % NODES > 0 ? node - 1 : -1, node % NODES < NODES - 1 ? node + 1 : -1, node - NODES, node + NODES].filter(
    (it) => it >= 0 && it < NODES ** 2,
  );

const NEIGHBOURS = Array.from({ length: NODES ** 2 }, (_, node) => neighboursOf(node));

class Level {
  heights = new Float64Array(NODES ** 2);

  /** @param {number[]} first Its south-west node. @param {number} cell */
  constructor([x, y], cell) {
    this.x = x;
    this.y = y;
    this.cell = cell;
  }

  /** @param {number} x @param {number} y */
  covers(x, y) {
    return x >= this.x && y >= this.y && Math.max(x - this.x, y - this.y) <= (NODES - 1) * this.cell;
  }

  /** @param {number} x @param {number} y */
  at(x, y) {
    const across = clamp((x - this.x) / this.cell, 0, NODES - 1.001);
    const up = clamp((y - this.y) / this.cell, 0, NODES - 1.001);
    const node = Math.floor(up) * NODES + Math.floor(across);
    const east = across - Math.floor(across);
    const { heights } = this;
    const south = heights[node] + east * (heights[node + 1] - heights[node]);
    const north = heights[node + NODES] + east * (heights[node + NODES + 1] - heights[node + NODES]);
    return south + (up - Math.floor(up)) * (north - south);
  }

  /** The same surface in the next level, as near to a place as this one leaves room for. @param {number[]} centre */
  finer(centre) {
    const cell = this.cell / 2;
    const first = [this.x, this.y].map((start, axis) => {
      const cells = Math.round((centre[axis] - start) / cell - NODES / 2);
      return start + (clamp(cells, RIM, NODES - RIM - 2) + 0.5) * cell;
    });
    const level = new Level(first, cell);
    for (let node = 0; node < NODES ** 2; node++) {
      level.heights[node] = this.at(level.x + (node % NODES) * cell, level.y + Math.floor(node / NODES) * cell);
    }
    return level;
  }

  /** For each node, a quantile of how far the points around it lie above the surface, or NaN. @param {Float64Array} points @param {number} quantile */
  residuals(points, quantile) {
    const [counts, lists, count] = [
      new Uint8Array(NODES ** 2),
      new Float32Array(MOST_IN_CELL * NODES ** 2),
      points.length / 3,
    ];
    for (let turn = 0; turn < count; turn++) {
      const at = 3 * ((turn * SHUFFLE) % count);
      const across = Math.round((points[at] - this.x) / this.cell);
      const up = Math.round((points[at + 1] - this.y) / this.cell);
      const node = up * NODES + across;
      if (across < 0 || up < 0 || across >= NODES || up >= NODES || counts[node] === MOST_IN_CELL) continue;
      lists[node * MOST_IN_CELL + counts[node]++] = points[at + 2] - this.at(points[at], points[at + 1]);
    }
    return Float64Array.from(counts, (found, node) =>
      found
        ? lists.subarray(node * MOST_IN_CELL, node * MOST_IN_CELL + found).sort()[Math.floor(quantile * found)]
        : NaN,
    );
  }

  /** Leaves out pits, which are noise, and what rises behind a wall. @param {Float64Array} residuals @param {number} metre In steps. */
  onlyGround(residuals, metre) {
    const isPit = (/** @type {number} */ node) => {
      const around = NEIGHBOURS[node].map((other) => residuals[other]).filter((it) => !Number.isNaN(it));
      return (
        around.filter((it) => it < residuals[node] + Math.max(this.cell, 0.3 * metre)).length <
        Math.max(around.length / 2, 1)
      );
    };
    const isAlone = this.cell > WIDEST_ROOF * metre;
    const kept = residuals.map((value, node) =>
      Number.isNaN(value) || (value < 0 && !isAlone && isPit(node)) ? NaN : value,
    );
    if (isAlone) return kept;
    const ground = kept.map((value) => (value < Math.max(this.cell / 4, metre / 2) ? value : NaN));
    const reached = [...ground.keys()].filter((node) => !Number.isNaN(ground[node]));
    for (const node of reached) {
      for (const other of NEIGHBOURS[node]) {
        const rise = this.heights[other] + kept[other] - this.heights[node] - kept[node];
        if (!Number.isNaN(ground[other]) || !(rise < Math.min(1.2 * this.cell, LOWEST_WALL * metre))) continue;
        ground[other] = kept[other];
        reached.push(other);
      }
    }
    return ground;
  }

  /** @param {Float64Array} residuals */
  correct(residuals) {
    const spread = residuals.map((value) => value || 0);
    for (let pass = 0; pass < SPREAD; pass++) {
      for (let node = 0; node < NODES ** 2; node++) {
        if (!Number.isNaN(residuals[node])) continue;
        spread[node] = 0;
        for (const other of NEIGHBOURS[node]) spread[node] += spread[other] / 4;
      }
    }
    for (let node = 0; node < NODES ** 2; node++) {
      const fromMiddle = Math.max(Math.abs((node % NODES) - 31.5), Math.abs(Math.floor(node / NODES) - 31.5));
      this.heights[node] += spread[node] * clamp((29.5 - fromMiddle) / RIM, 0, 1);
    }
  }
}

/** All its numbers are steps of the ground's grid. */
export class Heights {
  /** The coarsest first. */
  levels = [new Level([SIDE / NODES / 2, SIDE / NODES / 2], SIDE / NODES)];

  /** A level plane. @param {number} height */
  constructor(height) {
    this.levels[0].heights.fill(height);
  }

  /**
   * @param {Float64Array} sample x, y and z of points in the site's coordinates. It is overwritten.
   * @param {{ grid: Grid, sight: Sight, isClassified: boolean, level: number, pause: () => unknown }} around
   *   `level` is a rough height of the ground.
   */
  static async of(sample, { grid, sight, isClassified, level, pause }) {
    sample.forEach((value, index) => (sample[index] = grid.stepsOf(value, index % 3)));
    const centre = sight.isParallel ? sight.target : [sight.eye[0], sight.eye[1], sight.target[2]];
    const finest = CELL_PIXELS * Math.max(sight.pixelAt(centre).length, sight.pixelAt(sight.target).length / 16);
    const heights = new Heights(level);
    for (let [last] = heights.levels; last.cell >= 2 * finest && heights.levels.length < MOST_LEVELS;) {
      heights.levels.push((last = last.finer(centre)));
      const residuals = last.residuals(sample, isClassified ? 0.5 : LOW);
      last.correct(isClassified ? residuals : last.onlyGround(residuals, 1 / grid.metres));
      await pause();
    }
    return heights;
  }

  /** The finest level that has a place. @param {number} x @param {number} y */
  levelAt(x, y) {
    let index = this.levels.length - 1;
    while (index > 0 && !this.levels[index].covers(x, y)) index--;
    return this.levels[index];
  }

  /** @param {number} x @param {number} y */
  at(x, y) {
    return this.levelAt(x, y).at(x, y);
  }

  /** @param {Uint32Array} words The first rows of the ground's texture. */
  writeTo(words) {
    this.levels.forEach(({ x, y, cell, heights }, index) => {
      words.set([x, y, cell], 3 * index);
      words.set(heights, (FIRST_ROWS.heights + index) * ROW);
    });
  }
}
