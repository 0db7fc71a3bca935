// The chart of a profile: height against distance, with every point of the corridor.
//
// The points are written straight into an image, which is many times faster than a rectangle for each.

import { clamp, el, freshContext, onPixelRatioChange, pixelOf } from '../dom.js';
import { FOOT, decimalsFor, fixed, roundStep } from '../format.js';
import { FONT } from '../overlay.js';

/** @import { Range } from '../../clod-viewer.js' */

/**
 * Distances and heights are in metres. Colours are RGBA bytes, four to a point.
 * @typedef {object} Section
 * @property {number} length
 * @property {Float64Array} distance
 * @property {Float64Array} height
 * @property {Uint8ClampedArray} colors
 * @property {Line[]} lines
 */

/** @typedef {{distance: ArrayLike<number>, height: ArrayLike<number>, color: string}} Line NaN heights are gaps. */

const MARGIN = { left: 46, right: 6, top: 6, bottom: 20 };

export class Chart {
  canvas = el('canvas', { role: 'img', tabindex: 0, 'aria-label': 'Elevation along the profile' });
  /** @type {Section | null} */
  #section = null;
  #feet = false;
  /** @type {Range} The distances in view. */
  #window = [0, 1];
  /** @type {Range} */
  #heights = [0, 1];
  /** @type {Map<number, number>} The x of each pointer that is down. */
  #pointers = new Map();

  /**
   * @param {(index: number | null) => void} point Told which point the pointer is at.
   * @param {AbortSignal} signal
   */
  constructor(point, signal) {
    const { canvas } = this;
    const resizes = new ResizeObserver(() => this.#draw());
    resizes.observe(canvas);
    onPixelRatioChange(() => this.#draw(), signal);
    signal.addEventListener('abort', () => resizes.disconnect());
    canvas.addEventListener('wheel', (event) => {
      event.preventDefault();
      this.#move(pixelOf(event, canvas)[0], event.deltaY > 0 ? 1.25 : 0.8, 0);
    });
    canvas.addEventListener('keydown', (event) => {
      const step = { '+': [0.8, 0], '=': [0.8, 0], '-': [1.25, 0], ArrowLeft: [1, 40], ArrowRight: [1, -40] }[
        event.key
      ];
      if (step) this.#move(canvas.clientWidth / 2, step[0], step[1]);
    });
    canvas.addEventListener('dblclick', () => this.#move(0, Infinity, 0));
    canvas.addEventListener('pointerdown', (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.#pointers.set(event.pointerId, pixelOf(event, canvas)[0]);
      point(this.#nearest(...pixelOf(event, canvas)));
    });
    canvas.addEventListener('lostpointercapture', (event) => this.#pointers.delete(event.pointerId));
    canvas.addEventListener('pointerleave', (event) => event.pointerType === 'touch' || point(null));
    canvas.addEventListener('pointermove', (event) => {
      const [x, y] = pixelOf(event, canvas);
      const before = this.#pointers.get(event.pointerId);
      if (before === undefined) return point(this.#nearest(x, y));
      this.#pointers.set(event.pointerId, x);
      const other = [...this.#pointers].find(([id]) => id !== event.pointerId)?.[1];
      if (other === undefined) this.#move(x, 1, x - before);
      else this.#move(other, clamp(Math.abs((before - other) / (x - other || 1)), 0.5, 2), 0);
    });
  }

  /**
   * @param {Section} section
   * @param {boolean} feet
   */
  show(section, feet) {
    if (section.length !== this.#section?.length) this.#window = [0, section.length];
    this.#section = section;
    this.#feet = feet;
    this.#draw();
  }

  /** The size of the plot, and the pixel of a distance and of a height. */
  #scales() {
    const width = this.canvas.clientWidth - MARGIN.left - MARGIN.right;
    const height = this.canvas.clientHeight - MARGIN.top - MARGIN.bottom;
    const [[start, end], [low, high]] = [this.#window, this.#heights];
    return {
      width,
      height,
      x: (/** @type {number} */ distance) => MARGIN.left + ((distance - start) / (end - start)) * width,
      y: (/** @type {number} */ level) => MARGIN.top + ((high - level) / (high - low)) * height,
    };
  }

  /**
   * Widens the window by a factor around a pixel, and drags it by some pixels.
   * @param {number} x
   * @param {number} factor
   * @param {number} shift
   */
  #move(x, factor, shift) {
    const length = this.#section?.length ?? 1;
    const [[start, end], { width }] = [this.#window, this.#scales()];
    const span = Math.min(Math.max((end - start) * factor, 0.1), length);
    const from = clamp(start + ((x - MARGIN.left) * (end - start - span) - shift * span) / width, 0, length - span);
    this.#window = [from, from + span];
    this.#draw();
  }

  /**
   * @param {number} left
   * @param {number} top
   */
  #nearest(left, top) {
    if (!this.#section) return null;
    const [{ distance, height }, { x, y }] = [this.#section, this.#scales()];
    let [nearest, least] = [-1, 24 ** 2];
    for (let index = 0; index < distance.length; index++) {
      const gap = (x(distance[index]) - left) ** 2 + (y(height[index]) - top) ** 2;
      if (gap < least) [nearest, least] = [index, gap];
    }
    return nearest < 0 ? null : nearest;
  }

  #draw() {
    const section = this.#section;
    if (!section || this.#scales().width < 1 || this.#scales().height < 1) return;
    const [start, end] = this.#window;
    let [low, high, count] = [Infinity, -Infinity, 0];
    section.distance.forEach((distance, index) => {
      if (distance < start || distance > end) return;
      low = Math.min(low, section.height[index]);
      high = Math.max(high, section.height[index]);
      count++;
    });
    // The ground may lie beyond all that is shown, as when its class or its layer is hidden.
    for (const { distance, height } of section.lines) {
      for (let index = 0; index < distance.length; index++) {
        if (!(distance[index] >= start && distance[index] <= end)) continue;
        [low, high] = [Math.min(low, height[index]), Math.max(high, height[index])];
      }
    }
    const room = Math.max((high - low) * 0.06, 0.05);
    if (low <= high) this.#heights = [low - room, high + room];

    const ink = freshContext(this.canvas, this.canvas.clientWidth, this.canvas.clientHeight);
    this.#drawPoints(ink, section, count < 5000 ? 2.5 : count < 50_000 ? 1.7 : 1);
    this.#drawAxes(ink);
    for (const line of section.lines) this.#drawLine(ink, line);
  }

  /**
   * @param {CanvasRenderingContext2D} ink
   * @param {Section} section
   * @param {number} size
   */
  #drawPoints(ink, { distance, height, colors }, size) {
    const { x, y } = this.#scales();
    const image = ink.createImageData(this.canvas.width, this.canvas.height);
    const [pixels, packed] = [new Uint32Array(image.data.buffer), new Uint32Array(colors.buffer)];
    const ratio = devicePixelRatio;
    const side = Math.round(size * ratio);
    for (let index = 0; index < distance.length; index++) {
      if (distance[index] < this.#window[0] || distance[index] > this.#window[1]) continue;
      const corner =
        Math.round(y(height[index]) * ratio - side / 2) * image.width +
        Math.round(x(distance[index]) * ratio - side / 2);
      for (let row = 0; row < side; row++) {
        for (let column = 0; column < side; column++) pixels[corner + row * image.width + column] = packed[index];
      }
    }
    ink.putImageData(image, 0, 0);
  }

  /** @param {CanvasRenderingContext2D} ink */
  #drawAxes(ink) {
    const { width, height, x, y } = this.#scales();
    const [unit, metres] = this.#feet ? ['ft', FOOT] : ['m', 1];
    /** @type {(range: Range, most: number) => [metres: number, label: string][]} */
    const ticks = ([low, high], most) => {
      const step = roundStep(((high - low) / metres / most) * 2.5);
      const first = Math.ceil(low / metres / step);
      const values = Array.from(
        { length: Math.floor(high / metres / step) - first + 1 },
        (_, at) => (first + at) * step,
      );
      return values.map((value) => [value * metres, fixed(value, decimalsFor(step * 100.01))]);
    };
    Object.assign(ink, {
      font: `11px ${FONT}`,
      fillStyle: '#a3abb6',
      strokeStyle: '#ffffff16',
      textBaseline: 'middle',
    });
    ink.beginPath();
    ink.textAlign = 'right';
    for (const [level, label] of ticks(this.#heights, height / 20)) {
      ink.rect(MARGIN.left, Math.round(y(level)) + 0.5, width, 0);
      ink.fillText(label, MARGIN.left - 8, y(level));
    }
    const below = MARGIN.top + height + 12;
    ink.fillText(unit, MARGIN.left - 18, below);
    ink.textAlign = 'center';
    for (const [distance, label] of ticks(this.#window, width / 50)) {
      ink.rect(Math.round(x(distance)) + 0.5, MARGIN.top, 0, height);
      if (x(distance) < MARGIN.left + width - 8) ink.fillText(label, x(distance), below);
    }
    ink.stroke();
  }

  /**
   * @param {CanvasRenderingContext2D} ink
   * @param {Line} line
   */
  #drawLine(ink, { distance, height, color }) {
    const { x, y, ...plot } = this.#scales();
    const [frame, line] = [new Path2D(), new Path2D()];
    frame.rect(MARGIN.left, MARGIN.top, plot.width, plot.height);
    for (let index = 0; index < distance.length; index++) {
      // A path ignores a corner that is NaN.
      line[Number.isFinite(height[index - 1]) ? 'lineTo' : 'moveTo'](x(distance[index]), y(height[index]));
    }
    ink.save();
    ink.clip(frame);
    Object.assign(ink, { strokeStyle: color, lineWidth: 1.25, lineJoin: 'round' }).stroke(line);
    ink.restore();
  }
}
