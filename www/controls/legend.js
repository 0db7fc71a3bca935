// What the colours mean.

import { el, fill, swatch } from './dom.js';
import { FOOT, columnLabel, decimalsFor, fixed } from './format.js';

/** @import { Shell } from './shell.js' */

/** @typedef {{title: string, low: number, high: number, colors: string[]}} RampKey */

/** @param {Shell} shell */
export function showLegend(shell) {
  const box = el('div', { class: 'legend', role: 'group', 'aria-label': 'Legend' });
  shell.caption.append(box);
  shell.watch(() => {
    const { legend, appearance } = shell.viewer;
    const parts = shell.drawings.flatMap(({ isShown, key }) => (isShown && key ? [rampKey(key)] : []));
    if (legend?.kind === 'ramp') {
      const { scale, unit } = shownUnit(shell, legend.column);
      const [low, high] = legend.range.map((value) => value * scale);
      const title = columnLabel(legend.column) + (unit && `, ${unit}`);
      parts.push(rampKey({ title, low, high, colors: legend.colors }));
    } else if (legend?.kind === 'categories') {
      const hidden = legend.color === 'classification' ? appearance.hiddenClasses : [];
      const shown = legend.entries.filter(({ value }) => !hidden.includes(value));
      parts.push(el('ul', {}, ...shown.map(({ color, label }) => el('li', {}, swatch(color), label))));
    }
    box.hidden = parts.length === 0;
    fill(box, ...parts);
  });
}

/**
 * @param {RampKey} key
 * @returns {HTMLElement}
 */
function rampKey({ title, low, high, colors }) {
  const ends = [low, high].map((end) => el('span', {}, fixed(end, decimalsFor(Math.abs(high - low) * 5))));
  return el('div', { class: 'ramp-key' }, title, ramp(colors), el('div', { class: 'ends' }, ...ends));
}

/** @param {string[]} colors */
export function ramp(colors) {
  const bar = el('span', { class: 'ramp' });
  bar.style.backgroundImage = `linear-gradient(to right, ${colors.join()})`;
  return bar;
}

/**
 * Heights are shown in the visitor's unit, and all other columns as they are stored.
 * @param {Shell} shell
 * @param {string} column
 */
export function shownUnit({ site, work }, column) {
  if (column !== 'z') return { scale: 1, unit: '' };
  return { scale: site.units[2] / (work.feet ? FOOT : 1), unit: work.feet ? 'ft' : 'm' };
}
