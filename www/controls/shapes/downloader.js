// Makes and saves a LAZ file. Its progress shows over the picture, so it goes on whichever panel is open.

import { button, el, fill } from '../dom.js';
import { save } from '../files.js';
import { failure, sentence, tools } from './analysis.js';

/** @import { Selection } from '../../tools.js' */
/** @import { Shell } from '../shell.js' */

/** @param {Shell} shell */
export function downloader(shell) {
  const bar = el('div', { class: 'surface transfer' });
  /** @type {AbortController | null} */
  let running = null;
  shell.signal.addEventListener('abort', () => running?.abort());
  const dismiss = () => {
    if (bar.matches(':focus-within')) shell.focusPicture();
    bar.remove();
  };

  /** @param {Selection} selection */
  const start = async (selection) => {
    const life = (running = new AbortController());
    const progress = el('progress', { 'aria-label': 'Making the file' });
    const cancel = button('Cancel', () => life.abort());
    fill(bar, el('span', {}, 'LAZ'), progress, cancel);
    shell.slots.hint.append(bar);
    shell.focusPicture();
    shell.work.changed();
    const onProgress = (/** @type {number} */ fraction) => (progress.value = Math.max(progress.value, fraction));
    try {
      const file = await (await tools(shell)).download(shell.viewer, selection, { signal: life.signal, onProgress });
      save(shell.fileName('.laz'), file);
      dismiss();
    } catch (error) {
      const reason = `The file is not made. ${sentence(/** @type {Error} */ (error))}`;
      if (life.signal.aborted) dismiss();
      else fill(bar, failure(reason, () => start(selection)), button('Dismiss', dismiss));
    }
    running = null;
    shell.work.changed();
  };
  return { start, isRunning: () => running !== null };
}
