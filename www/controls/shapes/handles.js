// The handles at the corners of a shape. They are real buttons over the picture, so touch, mouse and keyboard all
// work on them.

import { el, onGrab } from '../dom.js';
import { positionAt } from './drawing.js';
import { kindOf } from './kinds.js';

/** @import { Shell } from '../shell.js' */
/** @import { Editor } from './editor.js' */
/** @import { Shape } from './kinds.js' */

/** @type {Record<string, [number, number]>} */
const NUDGES = { ArrowLeft: [-6, 0], ArrowRight: [6, 0], ArrowUp: [0, -6], ArrowDown: [0, 6] };

export class Handles {
  /** @type {HTMLButtonElement[]} */
  #buttons = [];
  /** @type {Shape | null} */
  #shape = null;
  #shell;
  #editor;

  /**
   * @param {Shell} shell
   * @param {Editor} editor
   */
  constructor(shell, editor) {
    this.#shell = shell;
    this.#editor = editor;
  }

  /** @param {Shape | null} shape */
  place(shape) {
    const { viewer } = this.#shell;
    const { width, height } = viewer.view;
    this.#shape = shape;
    const points = shape?.points ?? [];
    for (const spare of this.#buttons.splice(points.length)) this.#shell.remove(spare);
    points.forEach((point, index) => {
      const [handle, pixel] = [(this.#buttons[index] ??= this.#add(index)), viewer.project(point)];
      handle.hidden = !(pixel && pixel[0] >= 0 && pixel[1] >= 0 && pixel[0] <= width && pixel[1] <= height);
      if (pixel) handle.style.translate = `${pixel[0]}px ${pixel[1]}px`;
    });
  }

  /** @param {number} index */
  #add(index) {
    const shell = this.#shell;
    /** A drag, or a key that is held, is one step to undo. */
    let gesture = {};
    /** @type {(x: number, y: number) => void} */
    const moveTo = (x, y) => {
      const shape = this.#shape;
      const position = shape && positionAt(shell, shape, x, y);
      if (!position || `${position}` === `${shape.points[index]}`) return;
      const points = shape.points.map((point, at) => (at === index ? position : point));
      this.#editor.change(shape, { points }, gesture);
    };
    const remove = () => {
      const shape = this.#shape;
      if (!shape) return;
      const { least } = kindOf(shape);
      if (shape.points.length <= least) return shell.say(`This shape needs ${least} corners.`);
      this.#editor.change(shape, { points: shape.points.filter((_, at) => at !== index) });
    };
    /** @param {KeyboardEvent} event */
    const keydown = (event) => {
      const [nudge, point] = [NUDGES[event.key], this.#shape?.points[index]];
      const pixel = point && shell.viewer.project(point);
      if (!event.repeat) gesture = {};
      if (nudge && pixel) moveTo(pixel[0] + nudge[0], pixel[1] + nudge[1]);
      else if (event.key === 'Delete' || event.key === 'Backspace') remove();
      else return;
      event.preventDefault();
    };
    const handle = el('button', {
      class: 'handle',
      title: 'Drag to move, double-click to remove',
      'aria-label': `Corner ${index + 1}`,
      keydown,
      pointerdown: () => (gesture = {}),
      dblclick: remove,
    });
    onGrab(handle, shell.pinboard, moveTo);
    shell.pinboard.append(handle);
    return handle;
  }
}
