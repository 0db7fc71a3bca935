// Makes and saves files. The progress shows over the picture, so it goes on whichever panel is open.

import { button, el, fill } from '../dom.js';
import { save } from '../files.js';
import { failure, sentence } from './analysis.js';

/** @import { Options } from '../../tools.js' */
/** @import { Shell } from '../shell.js' */

/** @typedef {{label: string, name: string, content: Blob}} Made */

/** Milliseconds between two saves. Some browsers drop a download when the next starts at once. */
const BETWEEN_SAVES = 300;

/** @param {Shell} shell */
export function transfer(shell) {
  const bar = el('div', { class: 'surface transfer' });
  /** @type {AbortController | null} */
  let running = null;
  shell.signal.addEventListener('abort', () => running?.abort());
  const dismiss = () => shell.remove(bar);

  /**
   * @param {string} label
   * @param {(options: Options) => Promise<Made[]>} make
   */
  const start = async (label, make) => {
    const life = (running = new AbortController());
    const progress = el('progress', { 'aria-label': 'Making the file' });
    const cancel = button('Cancel', () => life.abort());
    fill(bar, el('span', {}, label), progress, cancel);
    shell.slots.hint.append(bar);
    shell.focusPicture();
    shell.work.changed();
    const onProgress = (/** @type {number} */ fraction) => (progress.value = Math.max(progress.value, fraction));
    try {
      const files = await make({ signal: life.signal, onProgress });
      for (const [index, { name, content }] of files.entries()) {
        if (index > 0) await new Promise((resolve) => setTimeout(resolve, BETWEEN_SAVES));
        save(name, content);
      }
      // A browser may hold back all but the first, and tells no one.
      const again = files.slice(1).map(({ label, name, content }) => button(label, () => save(name, content)));
      if (again.length > 0) fill(bar, el('span', {}, 'Save again:'), ...again, button('Done', dismiss));
      else dismiss();
    } catch (error) {
      const reason = `The file is not made. ${sentence(/** @type {Error} */ (error))}`;
      const retry = () => start(label, make);
      if (life.signal.aborted) dismiss();
      else fill(bar, failure(reason, retry), button('Dismiss', dismiss));
    }
    running = null;
    shell.work.changed();
  };
  return { start, isRunning: () => running !== null };
}
