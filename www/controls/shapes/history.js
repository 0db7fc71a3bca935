// The steps that can be undone and redone.

/**
 * @typedef {object} Step
 * @property {() => void} undo
 * @property {() => void} [redo] Without it, the step is gone once it is undone.
 * @property {object} [gesture] Steps in a row with the same one are a single step, such as the moves of a drag.
 */

const MOST_STEPS = 500;

export class History {
  /** @type {Step[]} */
  done = [];
  /** @type {Step[]} */
  undone = [];

  /** @param {Step} step */
  add(step) {
    const last = this.done.at(-1);
    if (step.gesture && step.gesture === last?.gesture) last.redo = step.redo;
    else this.done = [...this.done.slice(1 - MOST_STEPS), step];
    this.undone = [];
  }

  undo() {
    const step = this.done.pop();
    if (step?.redo) this.undone.push(step);
    step?.undo();
  }

  redo() {
    const step = this.undone.pop();
    if (step) this.done.push(step);
    step?.redo?.();
  }
}
