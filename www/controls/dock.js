// The row of buttons that opens the panels, one at a time.

import { card, el, fill, tile } from './dom.js';

/** @import { Shell } from './shell.js' */

/** @typedef {{open(shell: Shell, signal: AbortSignal): import('./dom.js').Child[]}} Panel */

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
  /** @type {{tab: HTMLElement, life: AbortController} | null} */
  let current = null;
  const close = () => {
    current?.life.abort();
    current?.tab.setAttribute('aria-expanded', 'false');
    current = null;
    fill(shell.slots.panel);
  };
  shell.signal.addEventListener('abort', close);

  const tabs = PANELS.map(([icon, label, load]) => {
    const dismiss = () => {
      close();
      tab.focus();
    };
    const toggle = async () => {
      // On a phone, a point's card may be covering the panel.
      const wasOpen = current?.tab === tab && shell.slots.panel.offsetParent;
      close();
      if (wasOpen) return;
      shell.closePoint();
      const life = new AbortController();
      current = { tab, life };
      tab.setAttribute('aria-expanded', 'true');
      const { open } = await shell.load(load);
      if (!life.signal.aborted) fill(shell.slots.panel, card(label, dismiss, ...open(shell, life.signal)));
    };
    const tab = tile(icon, label, () => shell.attempt(toggle));
    tab.setAttribute('aria-expanded', 'false');
    return tab;
  });
  fill(shell.slots.dock, el('div', { class: 'surface dock', role: 'group', 'aria-label': 'Panels' }, ...tabs));
}
