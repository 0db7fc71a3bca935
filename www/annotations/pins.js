// The numbered pins. They are buttons, so that keys and screen readers reach them, and follow each frame.

import { isKept } from '../controls/clip/kept.js';
import { el, freshContext } from '../controls/dom.js';
import { FONT } from '../controls/overlay.js';

/** @import { ClodViewer } from '../clod-viewer.js' */
/** @import { Grid } from '../map/grid.js' */
/** @import { Heights } from '../map/heights.js' */
/** @import { Sight } from '../map/sight.js' */
/** @import { Annotation } from './file.js' */

/**
 * @typedef {object} Pin
 * @property {Annotation} annotation
 * @property {number} number
 * @property {HTMLButtonElement} button
 * @property {number} titleWidth
 * @property {[number, number] | null} pixel Null while it is not shown.
 * @property {boolean} isDimmed
 * @property {boolean} isTitled
 */

/** In CSS pixels: the radius of a pin's head, the height of its middle above the point, and the longest title. */
export const [RADIUS, RISE, LONGEST] = [12, 22, 180];

/** Among more pins than this, only the open one has its title. */
const MOST_TITLED = 40;

/** A pin is dimmed behind a surface that is nearer by this many pixels' length. */
const CLEARANCE = 12;

const TITLE_FONT = `500 12px ${FONT}`;

export class Pins {
  /** @type {Pin[]} */
  #pins = [];
  /** @type {Annotation | null} */
  #open = null;
  board = el('div', { class: 'pins', role: 'group', 'aria-label': 'Pins' });
  #ruler = Object.assign(freshContext(el('canvas'), 1, 1), { font: TITLE_FONT });
  #viewer;
  #press;

  /**
   * @param {ClodViewer} viewer
   * @param {HTMLElement} stage
   * @param {(annotation: Annotation) => void} press
   * @param {AbortSignal} signal
   */
  constructor(viewer, stage, press, signal) {
    this.#viewer = viewer;
    this.#press = press;
    this.board.addEventListener('pointerdown', (event) => event.stopPropagation());
    this.board.addEventListener('keydown', (event) => event.key === 'Enter' && event.stopPropagation());
    /** @param {WheelEvent} event */
    const passOn = (event) => {
      event.stopPropagation();
      if (!stage.dispatchEvent(new WheelEvent('wheel', event))) event.preventDefault();
    };
    this.board.addEventListener('wheel', passOn, { passive: false });
    stage.append(this.board);
    for (const type of ['frame', 'appearance-change']) viewer.addEventListener(type, () => this.#place(), { signal });
    signal.addEventListener('abort', () => this.board.remove());
  }

  /** Whether some pin takes its height from the ground. */
  get needsGround() {
    return this.#pins.some(({ annotation }) => annotation.isOnGround);
  }

  /** Pixels that the labels of measurements keep clear of. @returns {[number, number][]} */
  get heads() {
    return this.#pins.flatMap(({ pixel }) => (pixel ? [[pixel[0], pixel[1] - RISE - RADIUS / 2]] : []));
  }

  /** @param {Annotation[]} annotations @param {Annotation | null} open */
  show(annotations, open) {
    const before = new Map(this.#pins.map((pin) => [pin.annotation, pin]));
    this.#open = open;
    this.#pins = annotations.map((annotation, index) => {
      const { title } = annotation;
      const { button = el('button', { class: 'pin', click: () => this.#press(annotation) }), isDimmed = false } =
        before.get(annotation) ?? {};
      button.replaceChildren(el('b', {}, `${index + 1}`), el('span', {}, title));
      Object.assign(button, { ariaLabel: `${index + 1}. ${title}`, ariaExpanded: `${annotation === open}` });
      const titleWidth = Math.min(this.#ruler.measureText(title).width, LONGEST) + 14;
      return { annotation, number: index + 1, button, titleWidth, pixel: null, isDimmed, isTitled: false };
    });
    const buttons = this.#pins.map(({ button }) => button);
    const { children } = this.board;
    // A button that is put in anew loses the focus.
    if (children.length !== buttons.length || buttons.some((button, index) => button !== children[index]))
      this.board.replaceChildren(...buttons);
    this.#place();
  }

  /**
   * Finds, at rest, which lie behind something.
   * @param {{ grid: Grid, sight: Sight, heights?: Heights, pause: () => unknown }} around
   */
  async settle({ grid, sight, heights, pause }) {
    for (const { annotation } of heights ? this.#pins : []) {
      if (!annotation.isOnGround) continue;
      const [x, y] = annotation.position.map((value, axis) => grid.stepsOf(value, axis));
      annotation.position[2] = grid.positionAt([x, y, heights?.at(x, y) ?? 0])[2];
    }
    this.#place();
    const dimmed = new Set();
    for (const { annotation, pixel } of this.#pins) {
      if (!pixel) continue;
      const steps = annotation.position.map((value, axis) => grid.stepsOf(value, axis));
      if (sight.isBehind(steps, this.#viewer.surfaceAt(...pixel), CLEARANCE)) dimmed.add(annotation);
      await pause();
    }
    for (const pin of this.#pins) pin.isDimmed = dimmed.has(pin.annotation);
    this.#place();
  }

  #place() {
    const viewer = this.#viewer;
    const { width, height } = viewer.view;
    for (const pin of this.#pins) {
      const { position } = pin.annotation;
      const pixel = isKept(viewer.appearance.clip, position) ? viewer.project(position) : null;
      pin.pixel = pixel && pixel[0] >= 0 && pixel[0] <= width && pixel[1] >= 0 && pixel[1] <= height ? pixel : null;
    }
    const shown = this.#pins.flatMap((pin) => (pin.pixel ? { pin, x: pin.pixel[0], y: pin.pixel[1] } : []));
    const taken = shown.map(({ pin, x, y }) => ({ pin, left: x - RADIUS, right: x + RADIUS, y }));
    const isOpen = (/** @type {Pin} */ pin) => pin.annotation === this.#open;
    for (const { pin, x, y } of shown.sort((a, b) => Number(isOpen(b.pin)) - Number(isOpen(a.pin)))) {
      const box = { pin, left: x + RADIUS, right: x + RADIUS + pin.titleWidth + 4, y };
      const meets = (/** @type {typeof box} */ other) =>
        other.pin !== pin && other.left < box.right && box.left < other.right && Math.abs(other.y - y) < 2 * RADIUS;
      const hasRoom = shown.length <= MOST_TITLED && !pin.isDimmed && !taken.some(meets);
      pin.isTitled = box.right <= width && (hasRoom || isOpen(pin));
      if (pin.isTitled) taken.push(box);
      pin.button.style.translate = `${Math.round(x)}px ${Math.round(y)}px`;
      pin.button.classList.toggle('titled', pin.isTitled);
      pin.button.classList.toggle('dimmed', pin.isDimmed);
    }
    for (const { button, pixel } of this.#pins) if (button.hidden !== !pixel) button.hidden = !pixel;
  }

  /** Draws them for a saved picture, as an `Overlay` does. @param {HTMLCanvasElement} canvas @param {number} ratio */
  paintOn(canvas, ratio) {
    const { width, height } = this.#viewer.view;
    const ink = Object.assign(freshContext(canvas, width, height, ratio), { textBaseline: 'middle' });
    canvas.hidden = false;
    for (const { annotation, number, pixel, titleWidth, isDimmed, isTitled } of this.#pins) {
      if (!pixel) continue;
      const [x, y] = [pixel[0], pixel[1] - RISE];
      Object.assign(ink, { globalAlpha: isDimmed ? 0.5 : 1, font: TITLE_FONT, textAlign: 'left', lineWidth: 3 });
      if (isTitled) {
        ink.beginPath();
        ink.roundRect(x, y - 10, RADIUS + titleWidth, 20, 6);
        Object.assign(ink, { fillStyle: '#14171ce6' }).fill();
        Object.assign(ink, { fillStyle: '#fff' }).fillText(this.#shortened(annotation.title), x + RADIUS + 6, y + 0.5);
      }
      ink.beginPath();
      ink.arc(x, y, RADIUS, 0, 2 * Math.PI);
      ink.rect(x - 1, y + RADIUS - 1, 2, RISE - RADIUS + 1);
      Object.assign(ink, { strokeStyle: '#14171c' }).stroke();
      Object.assign(ink, { fillStyle: '#fff' }).fill();
      Object.assign(ink, { fillStyle: '#14171c', font: `600 12px ${FONT}`, textAlign: 'center' });
      ink.fillText(`${number}`, x, y + 0.5, 2 * RADIUS - 4);
    }
  }

  /** @param {string} title */
  #shortened(title) {
    const fits = (/** @type {string} */ text) => this.#ruler.measureText(text).width <= LONGEST;
    if (fits(title)) return title;
    const letters = [...title].slice(0, 100);
    while (!fits(`${letters.join('')}…`)) letters.pop();
    return `${letters.join('')}…`;
  }
}
