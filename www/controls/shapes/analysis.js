// Keeps the result of a query in step with the site, the shape and the settings that it was asked for.

import { button, el } from '../dom.js';
import { note } from '../form.js';

/** @import { Shell } from '../shell.js' */

/** A query starts once its question has rested this long, so that dragging a handle asks once. */
const PAUSE = 250;

/**
 * Calls `answer` whenever the question or the site's build changes, and aborts the call before it.
 * @template Question
 * @param {Shell} shell
 * @param {AbortSignal} signal
 * @param {object} steps
 * @param {() => Question | null} steps.ask Plain JSON, or null while there is nothing to ask.
 * @param {() => void} steps.forget Told at once that the last answer no longer holds.
 * @param {(question: Question, signal: AbortSignal) => Promise<unknown>} steps.answer
 * @param {(reason: string) => void} steps.fail
 * @returns {() => void} Asks again.
 */
export function followQuery(shell, signal, { ask, forget, answer, fail }) {
  let [asked, site] = ['', shell.site];
  let life = new AbortController();
  const update = () => {
    if (signal.aborted) return;
    const question = ask();
    if (JSON.stringify(question) === asked && shell.site === site) return;
    [asked, site] = [JSON.stringify(question), shell.site];
    life.abort();
    const mine = (life = new AbortController()).signal;
    forget();
    if (!question) return;
    const run = () => mine.aborted || answer(question, mine).catch((error) => mine.aborted || fail(sentence(error)));
    setTimeout(run, PAUSE);
  };
  signal.addEventListener('abort', () => life.abort());
  shell.watch(update, signal);
  return () => {
    asked = '';
    update();
  };
}

/**
 * The query module words its errors for a terminal.
 * @param {Error} error
 */
export function sentence({ message }) {
  return message.replace(/^[a-z](?=[a-z]* )/, (first) => first.toUpperCase()).replace(/[^.?]$/, '$&.');
}

/**
 * Why a query failed, and a button to try it again.
 * @param {string} reason
 * @param {() => void} retry
 */
export function failure(reason, retry) {
  return el('div', { class: 'failure' }, note(reason), button('Retry', retry));
}

/**
 * The client of the query worker, which is large and so is fetched when first needed.
 * @param {Shell} shell
 */
export function tools(shell) {
  return shell.load(() => import('../../tools.js'));
}

/**
 * @param {number[][]} positions
 * @returns {[x: number, y: number][]}
 */
export function inPlan(positions) {
  return positions.map(([x, y]) => [x, y]);
}
