// The row of buttons that opens the panels, one at a time.

import { card, el, fill, tile } from './dom.js';

/** @import { Child } from './dom.js' */
/** @import { Shell } from './shell.js' */

/** @typedef {{open(shell: Shell, signal: AbortSignal): Child[]}} Panel */

/** A panel that takes longer to arrive says so. */
const SLOW_MILLISECONDS = 300;

/** @type {[icon: Parameters<typeof tile>[0], label: string, load: () => Promise<Panel>][]} */
const PANELS = [
  ['style', 'Style', () => import('./panels/style.js')],
  ['show', 'Show', () => import('./panels/show.js')],
  ['measure', 'Measure', () => import('./panels/measure.js')],
  ['download', 'Download', () => import('./panels/download.js')],
  ['share', 'Share', () => import('./panels/share.js')],
];

/** @param {Shell} shell */
export function showDock(shell) {
  /** @type {{tab: HTMLElement, life: AbortController, reopen: () => unknown} | null} */
  let current = null;
  const close = () => {
    current?.life.abort();
    current?.tab.setAttribute('aria-expanded', 'false');
    current = null;
    fill(shell.slots.panel);
  };
  shell.signal.addEventListener('abort', close);
  // A new build may have other layers, classes and columns.
  shell.onRebuild(() => current?.reopen());

  const tabs = PANELS.map(([icon, label, load]) => {
    const dismiss = () => {
      close();
      tab.focus();
    };
    const open = async () => {
      const scrolled = current?.tab === tab ? (shell.slots.panel.querySelector('.body')?.scrollTop ?? 0) : 0;
      close();
      const life = new AbortController();
      current = { tab, life, reopen: () => shell.attempt(open) };
      tab.setAttribute('aria-expanded', 'true');
      const show = (/** @type {Child[]} */ children) =>
        life.signal.aborted || fill(shell.slots.panel, card(label, dismiss, ...children));
      const timer = setTimeout(show, SLOW_MILLISECONDS, [el('p', { class: 'note' }, 'Loading…')]);
      try {
        const panel = await shell.load(load).finally(() => clearTimeout(timer));
        if (life.signal.aborted) return;
        show(panel.open(shell, life.signal));
        shell.slots.panel.querySelector('.body')?.scrollTo(0, scrolled);
      } catch (error) {
        if (!life.signal.aborted) close();
        throw error;
      }
    };
    const tab = tile(icon, label, () => {
      // On a phone, a point's card may be covering the panel.
      if (current?.tab === tab && shell.slots.panel.offsetParent) return close();
      shell.closePoint();
      return shell.attempt(open);
    });
    tab.setAttribute('aria-expanded', 'false');
    return tab;
  });
  fill(shell.slots.dock, el('div', { class: 'surface dock', role: 'group', 'aria-label': 'Panels' }, ...tabs));
}
