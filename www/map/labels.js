// The names of places. They are text, so they lie on a canvas over the picture.
//
// Which of them show, and which lie behind something, is settled at rest. A frame then draws a few dozen at most.

import { Overlay } from '../controls/overlay.js';

/** @import { ClodViewer, Position } from '../clod-viewer.js' */
/** @import { Feature } from './geojson.js' */
/** @import { Grid } from './grid.js' */
/** @import { Heights } from './heights.js' */
/** @import { Sight } from './sight.js' */

/** At most one label is kept for each box of this many CSS pixels. */
const BOX = [72, 40];

/** Labels are also kept this many views beyond each side, and there one for this many boxes along each axis. */
const [AROUND, SPARSER] = [1, 3];

/** A line or a polygon is named once it is this many CSS pixels across. */
const SMALLEST = 32;

/** A label is dimmed behind a surface that is nearer by this many pixels' length. */
const CLEARANCE = 24;

/** In CSS pixels: about the width of a letter, and how far a label reaches above its place. */
const [LETTER, ABOVE] = [7, 30];

export class Labels {
  /** @type {{ feature: Feature, position: Position, isDimmed: boolean }[]} */
  #shown = [];
  #viewer;

  /** @param {ClodViewer} viewer @param {HTMLElement} stage @param {AbortSignal} signal */
  constructor(viewer, stage, signal) {
    this.#viewer = viewer;
    this.overlay = new Overlay(viewer, signal);
    this.overlay.add(
      (pen) => this.#shown.forEach(({ feature, position, isDimmed }) => pen.label(position, feature.name, { isDimmed })),
      signal,
    );
    // It stays over a canvas that replaces a lost one.
    Object.assign(this.overlay.canvas.style, { zIndex: 1, pointerEvents: 'none' });
    stage.append(this.overlay.canvas);
    signal.addEventListener('abort', () => this.overlay.canvas.remove());
  }

  /** The features whose names lie about a pixel. @param {number} x @param {number} y */
  at(x, y) {
    const isAt = (/** @type {Position} */ position, /** @type {string} */ name) => {
      const [across, down] = this.#viewer.project(position) ?? [NaN, NaN];
      return Math.abs(x - across) <= Math.min(LETTER * name.length, 240) / 2 + 6 && y > down - ABOVE && y < down + 6;
    };
    return this.#shown.filter(({ feature, position }) => isAt(position, feature.name)).map(({ feature }) => feature);
  }

  /** @param {Feature[]} features @param {{ grid: Grid, sight: Sight, heights: Heights, pause: () => unknown }} around */
  async choose(features, { grid, sight, heights, pause }) {
    const taken = new Set();
    const shown = [];
    for (const [index, feature] of features.entries()) {
      const { name, middle, size, isOnGround } = feature;
      if (index % 1024 === 0) await pause();
      if (!name) continue;
      const [x, y] = [grid.stepsOf(middle[0], 0), grid.stepsOf(middle[1], 1)];
      const z = isOnGround ? heights.at(x, y) : grid.stepsOf(middle[2], 2);
      const w = sight.clip(3, x, y, z);
      const place = [sight.clip(0, x, y, z) / w, -sight.clip(1, x, y, z) / w];
      const outward = Math.max(...place.map(Math.abs));
      if (!(w > 0 && outward < 1 + 2 * AROUND)) continue;
      const pixel = [((place[0] + 1) * sight.width) / 2, ((place[1] + 1) * sight.height) / 2];
      const box = `${outward > 1} ${pixel.map((at, axis) => Math.floor(at / BOX[axis] / (outward > 1 ? SPARSER : 1)))}`;
      if (taken.has(box)) continue;
      if (size / grid.metres < SMALLEST * sight.pixelAt([x, y, z]).length) continue;
      taken.add(box);
      const surface = outward > 1 ? null : this.#viewer.surfaceAt(pixel[0], pixel[1]);
      const position = /** @type {Position} */ (grid.positionAt([x, y, z]));
      shown.push({ feature, position, isDimmed: sight.isBehind([x, y, z], surface, CLEARANCE) });
      await pause();
    }
    this.#shown = shown;
    this.overlay.paint();
  }
}
