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

export class Labels {
  /** @type {{ name: string, position: Position, isDimmed: boolean }[]} */
  #shown = [];
  #viewer;

  /** @param {ClodViewer} viewer @param {HTMLElement} stage @param {AbortSignal} signal */
  constructor(viewer, stage, signal) {
    this.#viewer = viewer;
    this.overlay = new Overlay(viewer, signal);
    this.overlay.add(
      (pen) => this.#shown.forEach(({ name, position, isDimmed }) => pen.label(position, name, { isDimmed })),
      signal,
    );
    // It stays over a canvas that replaces a lost one.
    Object.assign(this.overlay.canvas.style, { zIndex: 1, pointerEvents: 'none' });
    stage.append(this.overlay.canvas);
    signal.addEventListener('abort', () => this.overlay.canvas.remove());
  }

  /** @param {Feature[]} features @param {{ grid: Grid, sight: Sight, heights: Heights, pause: () => unknown }} around */
  async choose(features, { grid, sight, heights, pause }) {
    const taken = new Set();
    const shown = [];
    for (const [index, { name, middle, size, isOnGround }] of features.entries()) {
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
      const { length, steepness } = sight.pixelAt([x, y, z]);
      if (size / grid.metres < SMALLEST * length) continue;
      taken.add(box);
      const surface =
        outward > 1
          ? null
          : this.#viewer.surfaceAt(pixel[0], pixel[1])?.map((value, axis) => grid.stepsOf(value, axis));
      const before = surface
        ? (sight.clip(2, x, y, z) - sight.clip(2, surface[0], surface[1], surface[2])) / grid.metres
        : 0;
      const position = /** @type {Position} */ (grid.positionAt([x, y, z]));
      shown.push({ name, position, isDimmed: before * Math.max(steepness, 0.25) > CLEARANCE * length });
      await pause();
    }
    this.#shown = shown;
    this.overlay.paint();
  }
}
