// The footprints of a catalogue's members that show no points, on a 2-D canvas over the picture.
//
// Asking the engine for each corner would take tens of milliseconds, so four of its answers give the projection as a
// matrix. The tiles lie in a quadtree, which is split as views need it. A group that is out of view is passed over, and
// one whose tiles are too small to tell apart gets one outline. So the screen bounds the cost, and not the catalogue.

import { groundOf } from '../background.js';
import { freshContext, onPixelRatioChange } from '../controls/dom.js';

/** @import { Box, ClodViewer, Position } from '../clod-viewer.js' */
/** @typedef {[x: number, y: number, z: number, constant: number]} Row A linear function of a position. */

/** Groups are joined up to a size of which this many fill the view, and at least up to `FINEST` pixels. */
const GROUPS_IN_VIEW = 2500;
const FINEST = 10;
/** Pixels across the mark for a footprint that would be smaller. */
const MARK = 3;
/** A browser may leave a very long path to its CPU. */
const OUTLINES_IN_PATH = 64;

/** The footprints of one or more tiles, as the centre and the half sides of their box. */
class Group {
  /** @type {Group[] | undefined} */
  #parts;
  #tiles;
  #meanArea;
  /** The last picture that had points of one of its tiles. */
  drawnIn = -1;

  /** @param {Box[]} tiles */
  constructor(tiles) {
    let [west, south, low, east, north, high, area] = [Infinity, Infinity, Infinity, -Infinity, -Infinity, -Infinity, 0];
    for (const { min, max } of tiles) {
      west = Math.min(west, min[0]);
      south = Math.min(south, min[1]);
      low = Math.min(low, min[2]);
      east = Math.max(east, max[0]);
      north = Math.max(north, max[1]);
      high = Math.max(high, min[2]);
      area += (max[0] - min[0]) * (max[1] - min[1]);
    }
    this.#tiles = tiles;
    this.#meanArea = area / tiles.length;
    this.isTile = tiles.length === 1;
    this.x = (west + east) / 2;
    this.y = (south + north) / 2;
    this.z = (low + high) / 2;
    this.dx = (east - west) / 2;
    this.dy = (north - south) / 2;
    this.dz = (high - low) / 2;
    /** The share of the box that has data. */
    this.cover = Math.min(area / (4 * this.dx * this.dy) || 0, 1);
  }

  get parts() {
    if (this.#parts) return this.#parts;
    const tiles = this.#tiles;
    // Parting a grid after a power of two of its tiles makes groups of one size, which look calm.
    const side = Math.sqrt(this.#meanArea);
    const longest = 2 * Math.max(this.dx, this.dy);
    const half = side > 0 ? side * 2 ** Math.ceil(Math.log2(longest / side) - 1.1) : longest / 2;
    const [x, y] = [this.x - this.dx + half, this.y - this.dy + half];
    /** @type {Box[][]} */
    let lists = [[], [], [], []];
    for (const tile of tiles) {
      const { min, max } = tile;
      lists[+(min[0] + max[0] > 2 * x) + 2 * +(min[1] + max[1] > 2 * y)].push(tile);
    }
    // Tiles that lie on each other cannot be parted by place.
    const middle = tiles.length >> 1;
    if (lists.some(({ length }) => length === tiles.length)) lists = [tiles.slice(0, middle), tiles.slice(middle)];
    this.#tiles = [];
    return (this.#parts = lists.filter(({ length }) => length > 0).map((list) => new Group(list)));
  }

  /** Notes that a picture has points at a place. @param {number} x @param {number} y @param {number} picture */
  markDrawn(x, y, picture) {
    if (Math.abs(x - this.x) > this.dx || Math.abs(y - this.y) > this.dy) return;
    this.drawnIn = picture;
    if (!this.isTile) for (const part of this.parts) part.markDrawn(x, y, picture);
  }

  /** A function's value at the centre. @param {Row} row */
  at(row) {
    return row[0] * this.x + row[1] * this.y + row[2] * this.z + row[3];
  }

  /** How far a function's value strays from that within the box. @param {Row} row */
  reach(row) {
    return Math.abs(row[0]) * this.dx + Math.abs(row[1]) * this.dy + Math.abs(row[2]) * this.dz;
  }
}

/**
 * The rows x, y and w, such that a position's pixel is (x / w, y / w). Behind the camera, w is negative.
 * @param {ClodViewer} viewer
 * @returns {Row[] | null}
 */
function projectionOf(viewer) {
  const { camera, site } = viewer;
  const { position, target } = camera;
  const middle = viewer.project(target);
  if (!site || !middle) return null;
  const scale = site.units.map((metres, axis) => metres * (axis === 2 ? viewer.appearance.exaggeration : 1));
  const gaze = scale.map((metres, axis) => metres * (target[axis] - position[axis]));
  const distance = Math.hypot(...gaze);
  const atTarget = [...middle, 1];
  const slopes = scale.map((metres, axis) => {
    // Half the way to the camera cannot lead behind it.
    const step = distance / metres / 2;
    const w = viewer.projection === 'orthographic' ? 1 : 1 + gaze[axis] / distance / 2;
    const [x, y] = viewer.project(/** @type {Position} */ (target.with(axis, target[axis] + step))) ?? middle;
    return [x * w, y * w, w].map((value, row) => (value - atTarget[row]) / step);
  });
  return atTarget.map((value, row) => {
    const [x, y, z] = slopes.map((slope) => slope[row]);
    return [x, y, z, value - x * target[0] - y * target[1] - z * target[2]];
  });
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Group} root
 * @param {Row[]} projection
 * @param {{ width: number, height: number }} view
 * @param {number} picture
 */
function trace(context, root, [X, Y, W], { width, height }, picture) {
  /** @param {Row} row @param {number} end */
  const upTo = (row, end) => /** @type {Row} */ (row.map((value, index) => end * W[index] - value));
  // All four are positive just for what is in view, so they also cut off what lies behind the camera.
  const sides = [X, upTo(X, width), Y, upTo(Y, height)];
  const joined = Math.max(Math.sqrt((width * height) / GROUPS_IN_VIEW), FINEST);
  let outlines = 0;

  /** Draws the part in view of a level line. @type {(x: number, y: number, z: number, dx: number, dy: number) => void} */
  const cutLine = (x, y, z, dx, dy) => {
    let from = 0;
    let to = 1;
    for (const side of sides) {
      const start = side[0] * x + side[1] * y + side[2] * z + side[3];
      const slope = side[0] * dx + side[1] * dy;
      if (slope > 0) from = Math.max(from, -start / slope);
      else if (slope < 0) to = Math.min(to, -start / slope);
      else if (start < 0) return;
    }
    if (from >= to) return;
    penTo(x + from * dx, y + from * dy, z, false);
    penTo(x + to * dx, y + to * dy, z, true);
  };

  /** @type {(x: number, y: number, z: number, isDown: boolean) => void} */
  const penTo = (x, y, z, isDown) => {
    const w = W[0] * x + W[1] * y + W[2] * z + W[3];
    const across = (X[0] * x + X[1] * y + X[2] * z + X[3]) / w;
    const down = (Y[0] * x + Y[1] * y + Y[2] * z + Y[3]) / w;
    if (isDown) context.lineTo(across, down);
    else context.moveTo(across, down);
  };

  /** @param {Group} group @param {boolean} isInside */
  const outline = ({ x, y, z, dx, dy }, isInside) => {
    if (isInside) {
      penTo(x - dx, y - dy, z, false);
      penTo(x + dx, y - dy, z, true);
      penTo(x + dx, y + dy, z, true);
      penTo(x - dx, y + dy, z, true);
      penTo(x - dx, y - dy, z, true);
    } else {
      for (let sign = -1; sign <= 1; sign += 2) {
        cutLine(x - dx, y + sign * dy, z, 2 * dx, 0);
        cutLine(x + sign * dx, y - dy, z, 0, 2 * dy);
      }
    }
  };

  /** @param {Group} group @param {boolean} isInside Whether all of it is known to be in view. */
  const visit = (group, isInside) => {
    if (!isInside) {
      isInside = true;
      for (const side of sides) {
        if (group.at(side) < -group.reach(side)) return;
        isInside &&= group.at(side) > group.reach(side);
      }
    }
    const w = group.at(W);
    const x = group.at(X) / w;
    const y = group.at(Y) / w;
    // About the pixels that it spans, each way.
    let across = Infinity;
    let down = Infinity;
    if (w > 2 * group.reach(W)) {
      const { dx, dy, dz } = group;
      across = (2 / w) * (Math.abs(X[0] - x * W[0]) * dx + Math.abs(X[1] - x * W[1]) * dy + Math.abs(X[2] - x * W[2]) * dz);
      down = (2 / w) * (Math.abs(Y[0] - y * W[0]) * dx + Math.abs(Y[1] - y * W[1]) * dy + Math.abs(Y[2] - y * W[2]) * dz);
    }
    // One outline round scattered tiles would show data where there is none. Toward the horizon, wider ones are joined.
    const limit = joined * Math.max(group.cover, 0.4);
    const isSmall = across * down < limit * limit && Math.max(across, down) < 4 * limit;
    if (!group.isTile && (!isSmall || group.drawnIn === picture)) {
      for (const part of group.parts) visit(part, isInside);
    } else if (group.drawnIn !== picture) {
      if (across < MARK && down < MARK) context.rect(x - MARK / 2, y - MARK / 2, MARK, MARK);
      else outline(group, isInside);
      if (++outlines % OUTLINES_IN_PATH > 0) return;
      context.stroke();
      context.beginPath();
    }
  };

  context.beginPath();
  visit(root, false);
  context.stroke();
  return outlines;
}

/**
 * A colour a little off the background, and how to blend it. The canvas has no depths, but most points stand out from
 * the background more than that, and so hide the lines behind them.
 * @param {string} background
 */
function inkOn(background) {
  const ground = groundOf(background);
  const [red, green, blue] = [1, 3, 5].map((start) => parseInt(ground.slice(start, start + 2), 16));
  const isLight = 0.3 * red + 0.59 * green + 0.11 * blue > 128;
  const color = `color-mix(in srgb, ${ground}, ${isLight ? '#002438' : '#d0eeff'} ${devicePixelRatio < 1.5 ? 40 : 50}%)`;
  return { color, blend: isLight ? 'darken' : 'lighten' };
}

/**
 * Outlines the tiles that the picture has no points of, until `signal` aborts.
 * @param {ClodViewer} viewer
 * @param {HTMLElement} stage Holds the picture's canvas.
 * @param {Box[]} tiles
 * @param {AbortSignal} signal
 */
export function showOutlines(viewer, stage, tiles, signal) {
  if (signal.aborted || tiles.length === 0) return;
  const root = new Group(tiles);
  const canvas = Object.assign(document.createElement('canvas'), { className: 'outlines', ariaHidden: 'true', hidden: true });
  Object.assign(canvas.style, { position: 'absolute', inset: '0', width: '100%', height: '100%', pointerEvents: 'none' });
  let picture = 0;
  /** All that the canvas depends on, as it was last painted. @type {unknown[]} */
  let painted = [];

  const paint = () => {
    // The picture's canvas comes later, and again after a lost GPU. A z-index would also lift this one over the panels.
    if (stage.lastChild !== canvas) stage.append(canvas);
    const [projection, { view }] = [projectionOf(viewer), viewer];
    if (!projection || !view.width || !view.height) return;
    const centres = viewer.blocks().map(({ bounds: { min, max } }) => [(min[0] + max[0]) / 2, (min[1] + max[1]) / 2]);
    const ink = inkOn(viewer.appearance.background);
    // Most frames at rest only add points, or refine them.
    const state = [projection, view.width, view.height, devicePixelRatio, ink.color, centres].flat(2);
    if (state.length === painted.length && state.every((value, index) => value === painted[index])) return;
    painted = state;
    picture++;
    for (const [x, y] of centres) root.markDrawn(x, y, picture);
    const context = freshContext(canvas, view.width, view.height);
    // Browsers have a fast way to draw lines of at most one device pixel.
    context.lineWidth = 0.99 / devicePixelRatio;
    context.strokeStyle = ink.color;
    canvas.style.mixBlendMode = ink.blend;
    canvas.hidden = trace(context, root, projection, view, picture) === 0;
    if (canvas.hidden || centres.length > 0 || viewer.appearance.hiddenLayers.length > 0) return;
    Object.assign(context, { font: '14px system-ui, sans-serif', textAlign: 'center', fillStyle: ink.color });
    context.fillText('Zoom in to see the points', view.width / 2, Math.min(96, view.height / 4));
  };

  viewer.addEventListener('frame', paint, { signal });
  onPixelRatioChange(paint, signal);
  signal.addEventListener('abort', () => canvas.remove());
  paint();
}
