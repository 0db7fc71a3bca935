// The tool that adds a corner to a shape at each tap.

import { button, pixelOf, preventClickAfterTap } from '../dom.js';
import { rounded } from '../format.js';
import { kindOf } from './kinds.js';

/** @import { Position } from '../../clod-viewer.js' */
/** @import { Shell } from '../shell.js' */
/** @import { Editor } from './editor.js' */
/** @import { Shape } from './kinds.js' */

/** A tap this many pixels from the first corner closes a ring. */
const SNAP = 12;

/**
 * Where a corner of a shape goes that is put at a pixel.
 * @param {Shell} shell
 * @param {Shape} shape
 * @param {number} x
 * @param {number} y
 */
export function positionAt({ viewer, site }, shape, x, y) {
  const level = (shape.points[0] ?? viewer.camera.target)[2];
  const isBoxCorner = shape.kind === 'box' && shape.points.length > 0;
  const surface = isBoxCorner ? null : viewer.surfaceAt(x, y);
  if (!kindOf(shape).flat) return surface;
  // A flat shape goes exactly where it is put, and takes only its height from the cloud.
  const position = viewer.unproject(x, y, surface?.[2] ?? level) ?? surface;
  // With no more digits than a link holds, it selects the same points when it comes back.
  return position && rounded(position, site);
}

export class Drawing {
  /** @type {Position | null} Where the next corner would go. */
  next = null;
  /** @type {Position[]} Corners that were taken back, the latest last. */
  #undone = [];
  #life = new AbortController();
  #shell;
  #before;
  #ended;
  #bar;

  /**
   * @param {Shell} shell
   * @param {Editor} editor
   * @param {Shape} shape
   * @param {AbortSignal} signal Cancels it.
   * @param {(points: Position[], isKept: boolean) => void} ended The shape then has its first points again.
   */
  constructor(shell, editor, shape, signal, ended) {
    this.shape = shape;
    this.#shell = shell;
    this.#before = shape.points;
    this.#ended = ended;
    const { least, most, prompt } = kindOf(shape);
    const undo = button('Undo', () => editor.undo());
    const cancel = button('Cancel', () => this.cancel());
    const done = button('Done', () => this.finish(), { class: 'button primary', hidden: least === most });
    this.#bar = shell.prompt(prompt, { class: 'surface prompt aiming' }, undo, cancel, done);

    const listening = { signal: this.#life.signal };
    // On a phone, the panel that a drawing starts from makes way for it.
    const panel = shell.slots.panel.firstElementChild;
    panel?.classList.add('drawing');
    listening.signal.addEventListener('abort', () => panel?.classList.remove('drawing'));
    shell.closePoint();
    shell.focusPicture();
    shell.viewer.addEventListener('pointermove', (event) => this.#hover(event), listening);
    signal.addEventListener('abort', () => this.cancel(), listening);
    shell.watch(() => {
      const hadFocus = undo.matches(':focus');
      undo.disabled = !this.hasCorners && !editor.canResume;
      done.disabled = shape.points.length < least;
      if (hadFocus && undo.disabled) shell.focusPicture();
    }, listening.signal);
  }

  /** Whether it has added any. */
  get hasCorners() {
    return this.shape.points.length > this.#before.length;
  }

  /** Whether it would be a pity to lose it: a lone corner is not. */
  get hasWork() {
    return this.hasCorners && this.shape.points.length > 1;
  }

  /**
   * @param {number} x
   * @param {number} y
   */
  tap(x, y) {
    const { shape } = this;
    const { viewer } = this.#shell;
    const position = positionAt(this.#shell, shape, x, y);
    const first = kindOf(shape).closed && shape.points.length > 2 && viewer.project(shape.points[0]);
    if (first && Math.hypot(first[0] - x, first[1] - y) < SNAP) return this.finish();
    if (!position) return this.#shell.say('There is no point there.');
    if (`${position}` === `${shape.points.at(-1)}`) return;
    this.#undone = [];
    this.#setPoints([...shape.points, position]);
  }

  undo() {
    this.#undone.push(...this.shape.points.slice(-1));
    this.#setPoints(this.shape.points.slice(0, -1));
  }

  redo() {
    this.#setPoints([...this.shape.points, ...this.#undone.splice(-1)]);
  }

  finish() {
    if (this.shape.points.length < kindOf(this.shape).least) return;
    preventClickAfterTap(this.#shell.viewer);
    this.#end(true);
  }

  cancel() {
    this.#end(false);
  }

  /** @param {Position[]} points */
  #setPoints(points) {
    this.shape.points = points;
    this.next = null;
    if (points.length >= kindOf(this.shape).most) this.finish();
    else this.#shell.work.changed();
  }

  /** @param {boolean} isKept */
  #end(isKept) {
    const { points } = this.shape;
    this.#life.abort();
    this.#shell.remove(this.#bar);
    this.shape.points = this.#before;
    this.#ended(points, isKept);
  }

  /** @param {PointerEvent} event */
  #hover(event) {
    const { viewer, root, overlay } = this.#shell;
    const isAiming = event.buttons === 0 && !event.composedPath().includes(root);
    this.next = isAiming ? positionAt(this.#shell, this.shape, ...pixelOf(event, viewer)) : null;
    overlay.redraw();
  }
}
