// Keeps the result of a query in step with the shape and the settings that it was asked for.

/** @import { Shell } from '../shell.js' */

export const GROUND_CLASS = 2;

/** A query starts once its question has rested this long, so that dragging a handle asks once. */
const PAUSE = 250;

/**
 * Calls `answer` whenever the question changes, and aborts the call before it.
 * @template Question
 * @param {Shell} shell
 * @param {AbortSignal} signal
 * @param {object} steps
 * @param {() => Question | null} steps.ask Plain JSON, or null while there is nothing to ask.
 * @param {(question: Question, signal: AbortSignal) => Promise<unknown>} steps.answer
 * @param {(text: string) => void} steps.report Told that the work has begun, or why it failed.
 */
export function keepAnswered(shell, signal, { ask, answer, report }) {
  if (signal.aborted) return;
  let asked = '';
  let life = new AbortController();
  signal.addEventListener('abort', () => life.abort());
  shell.watch(() => {
    const question = ask();
    if (JSON.stringify(question) === asked) return;
    asked = JSON.stringify(question);
    life.abort();
    if (!question) return;
    const mine = (life = new AbortController()).signal;
    report('Reading points…');
    const run = () => mine.aborted || answer(question, mine).catch((error) => mine.aborted || report(error.message));
    setTimeout(run, PAUSE);
  }, signal);
}

/** The client of the query worker, which is large and so is fetched when first needed. */
export function tools() {
  return import('../../tools.js');
}

/**
 * @param {number[][]} positions
 * @returns {[x: number, y: number][]}
 */
export function inPlan(positions) {
  return positions.map(([x, y]) => [x, y]);
}
