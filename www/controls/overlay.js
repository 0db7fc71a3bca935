// A 2-D canvas over the picture, for measurements, labels and outlines.
//
// Lines drawn here are crisp, never hidden by points, and the same under WebGPU and WebGL. It is redrawn in
// the engine's `frame` event, so it never lags behind the cloud.

import { el, freshContext, onPixelRatioChange } from './dom.js';

/** @import { Box, ClodViewer, Position } from '../clod-viewer.js' */
/** @typedef {(pen: Pen) => void} Painter */
/** @typedef {{color?: string, width?: number, dashed?: boolean, halo?: boolean}} Stroke */

export const FONT = 'Inter, system-ui, sans-serif';
/** White on a dark halo is the one mark that shows on every colour map. */
export const MARKER = '#ffffff';
const INK = '#14171c';
/** Pixels from a label to the position that it is about. */
const CLEARANCE = 9;
/** Below this share of the picture's height, controls may cover a label. */
const LOWEST_LABEL = 0.88;

export class Overlay {
  canvas = el('canvas', { class: 'overlay', 'aria-hidden': 'true' });
  /** Pixels that labels keep clear of. @type {() => [number, number][]} */
  obstacles = () => [];
  /** @type {Set<Painter>} */
  #painters = new Set();
  #viewer;
  #request = 0;

  /**
   * @param {ClodViewer} viewer
   * @param {AbortSignal} signal
   */
  constructor(viewer, signal) {
    this.#viewer = viewer;
    viewer.addEventListener('frame', () => this.paint(), { signal });
    onPixelRatioChange(() => this.paint(), signal);
    signal.addEventListener('abort', () => cancelAnimationFrame(this.#request));
  }

  /**
   * Calls `painter` for every picture, until `signal` aborts.
   * @param {Painter} painter
   * @param {AbortSignal} signal
   */
  add(painter, signal) {
    if (signal.aborted) return;
    this.#painters.add(painter);
    signal.addEventListener('abort', () => {
      this.#painters.delete(painter);
      if (this.canvas.isConnected) this.redraw();
    });
    this.redraw();
  }

  redraw() {
    this.#request ||= requestAnimationFrame(() => this.paint());
  }

  paint() {
    cancelAnimationFrame(this.#request);
    this.#request = 0;
    this.paintOn(this.canvas, devicePixelRatio);
  }

  /**
   * Hides the canvas if there is nothing to draw.
   * @param {HTMLCanvasElement} canvas
   * @param {number} ratio Its pixels in a CSS pixel.
   */
  paintOn(canvas, ratio) {
    const pen = new Pen(this.#viewer, canvas, ratio);
    for (const painter of this.#painters) painter(pen);
    pen.finish(this.obstacles());
  }
}

/** Draws positions of the site onto one picture. */
export class Pen {
  #viewer;
  #canvas;
  #ratio;
  #view;
  /** @type {CanvasRenderingContext2D | undefined} */
  #context;
  /** @type {{text: string, title: string, x: number, y: number, strong: boolean, isDimmed: boolean, isBelow: boolean, corners: Position[]}[]} */
  #labels = [];

  /**
   * @param {ClodViewer} viewer
   * @param {HTMLCanvasElement} canvas
   * @param {number} ratio
   */
  constructor(viewer, canvas, ratio) {
    this.#ratio = ratio;
    this.#viewer = viewer;
    this.#canvas = canvas;
    this.#view = viewer.view;
  }

  get #ink() {
    return (this.#context ??= freshContext(this.#canvas, this.#view.width, this.#view.height, this.#ratio));
  }

  /**
   * @param {Position[][]} lines
   * @param {Stroke} [stroke]
   */
  lines(lines, { color = MARKER, width = 2, dashed = false, halo = true } = {}) {
    const path = new Path2D();
    for (const line of lines) {
      for (let index = 1; index < line.length; index++) {
        const ends = this.#viewer.projectLine(line[index - 1], line[index]);
        if (!ends) continue;
        path.moveTo(...ends[0]);
        path.lineTo(...ends[1]);
      }
    }
    const ink = this.#ink;
    ink.lineCap = 'round';
    ink.setLineDash(dashed ? [3, 5] : []);
    if (halo) Object.assign(ink, { strokeStyle: `${INK}c0`, lineWidth: width + 2.5 }).stroke(path);
    Object.assign(ink, { strokeStyle: color, lineWidth: width }).stroke(path);
    ink.setLineDash([]);
  }

  /**
   * Fills closed rings. One that lies inside another is a hole.
   * @param {Position[][]} rings
   * @param {string} color
   * @param {number} opacity
   */
  fill(rings, color, opacity) {
    const ink = this.#ink;
    ink.beginPath();
    for (const ring of rings) {
      const pixels = this.#outline(ring);
      if (pixels.length > 0) ink.moveTo(...pixels[0]);
      for (const pixel of pixels) ink.lineTo(...pixel);
    }
    Object.assign(ink, { fillStyle: color, globalAlpha: opacity }).fill('evenodd');
    ink.globalAlpha = 1;
  }

  /**
   * @param {Path2D} path In pixels.
   * @param {string} color
   * @param {number} opacity
   */
  tint(path, color, opacity) {
    Object.assign(this.#ink, { fillStyle: color, globalAlpha: opacity }).fill(path);
    this.#ink.globalAlpha = 1;
  }

  /**
   * The pixels around the part of a ring that lies in front of the camera.
   * @param {Position[]} ring
   * @returns {[number, number][]}
   */
  #outline(ring) {
    const corners = ring.map((corner) => this.#viewer.project(corner));
    if (corners.every((pixel) => pixel !== null)) return corners;
    return ring.flatMap((corner, index) => this.#viewer.projectLine(corner, ring[(index + 1) % ring.length]) ?? []);
  }

  /**
   * @param {Position} position
   * @param {string} [color]
   * @param {number} [radius]
   */
  dot(position, color = MARKER, radius = 3.5) {
    const pixel = this.#viewer.project(position);
    if (!pixel) return;
    const ink = Object.assign(this.#ink, { fillStyle: color, strokeStyle: INK, lineWidth: 1.5 });
    ink.beginPath();
    ink.arc(...pixel, radius, 0, 2 * Math.PI);
    ink.fill();
    ink.stroke();
  }

  /**
   * Text just above a position. Where labels would overlap, strong ones win, and then earlier ones.
   * @param {Position} position
   * @param {string} text
   * @param {{strong?: boolean, isDimmed?: boolean, isBelow?: boolean, corners?: Position[], title?: string}} [manner]
   *   It moves up to clear the `corners`, as handles would cover its digits, or `isBelow` them all if there is room. The `title` is a line above the text.
   */
  label(position, text, { strong = false, isDimmed = false, isBelow = false, corners = [], title = '' } = {}) {
    const pixel = this.#viewer.project(position);
    if (!pixel) return;
    const [x, y] = pixel;
    if (x >= 0 && y >= 0 && x <= this.#view.width && y <= this.#view.height)
      this.#labels.push({ text, title, x, y, strong, isDimmed, isBelow, corners });
  }

  /**
   * Draws the labels over all else. An overlay with nothing on it is hidden, so that it costs no blending.
   * @param {[number, number][]} [obstacles]
   */
  finish(obstacles = []) {
    /** @type {{left: number, top: number, width: number, height: number}[]} */
    const taken = [];
    this.#labels.sort((a, b) => Number(b.strong) - Number(a.strong));
    for (const { text, title, x, y, strong, isDimmed, isBelow, corners } of this.#labels) {
      const ink = Object.assign(this.#ink, { font: `${strong ? 600 : 500} 12px ${FONT}`, textBaseline: 'middle' });
      const height = title ? 35 : 20;
      const width = Math.min(Math.max(ink.measureText(text).width, ink.measureText(title).width), 240) + 12;
      const left = Math.round(Math.max(Math.min(x - width / 2, this.#view.width - width), 0));
      const pixels = corners.map((corner) => this.#viewer.project(corner)).filter((pixel) => pixel !== null);
      let top = Math.round(y - height - CLEARANCE);
      for (const [across, down] of [...pixels, ...obstacles].sort((a, b) => b[1] - a[1])) {
        const isBeside = across > left - CLEARANCE && across < left + width + CLEARANCE;
        if (isBeside && Math.abs(down - top - height / 2) < height / 2 + CLEARANCE) top = Math.floor(down - height - CLEARANCE);
      }
      const under = Math.ceil(Math.max(y, ...pixels.map(([, down]) => down)) + CLEARANCE);
      if (isBelow && under + height < this.#view.height * LOWEST_LABEL) top = under;
      const overlaps = (/** @type {(typeof taken)[0]} */ other) =>
        left < other.left + other.width + 2 &&
        other.left < left + width + 2 &&
        top < other.top + other.height + 2 &&
        other.top < top + height + 2;
      if (taken.some(overlaps)) continue;
      taken.push({ left, top, width, height });
      ink.globalAlpha = isDimmed ? 0.5 : 1;
      ink.beginPath();
      ink.roundRect(left, top, width, height, 6);
      Object.assign(ink, { fillStyle: strong ? MARKER : `${INK}e6` }).fill();
      Object.assign(ink, { fillStyle: strong ? INK : '#fff' }).fillText(text, left + 6, top + height - 9.5, 240);
      if (title) Object.assign(ink, { font: `500 12px ${FONT}` }).fillText(title, left + 6, top + 10.5, 240);
    }
    this.#canvas.hidden = !this.#context;
  }
}

/**
 * The twelve edges between two faces of four corners.
 * @param {Position[]} one
 * @param {Position[]} other
 */
export function edgesBetween(one, other) {
  return [[...one, one[0]], [...other, other[0]], ...one.map((corner, index) => [corner, other[index]])];
}

/**
 * The corners of a box's footprint, at a height.
 * @param {Box} box
 * @param {number} z
 * @returns {Position[]}
 */
export function footprint({ min, max }, z) {
  return [
    [min[0], min[1], z],
    [max[0], min[1], z],
    [max[0], max[1], z],
    [min[0], max[1], z],
  ];
}

/** @param {Box} box */
export function boxEdges(box) {
  return edgesBetween(footprint(box, box.min[2]), footprint(box, box.max[2]));
}
