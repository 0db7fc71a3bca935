// What the colours mean.

import { groundOf } from '../background.js';
import { DERIVED_LENGTHS, NOISE_CLASSES, differenceBases, layersNamed } from './derived.js';
import { el, fill, swatch } from './dom.js';
import { columnLabel, decimalsFor, fixed } from './format.js';
import { labelWithUnit, shownUnit } from './units.js';

/** @import { Category } from '../clod-viewer.js' */
/** @import { Shell } from './shell.js' */

/** @typedef {{title: string, low: number, high: number, colors: string[]}} RampKey */
/** @typedef {{title: string, ends: string[], colors: string[]} | {entries: Category[]}} Key One part of the legend. */

/** In the colour of `UNKNOWN` in points.wgsl. */
const NO_VALUE = { value: NaN, label: 'No value', color: '#737373' };

/** @param {Shell} shell */
export function showLegend(shell) {
  const box = el('div', { class: 'legend', role: 'group', 'aria-label': 'Legend' });
  shell.caption.append(box);
  shell.watch(() => {
    const keys = keysOf(shell);
    box.hidden = keys.length === 0;
    box.style.setProperty('--behind', groundOf(shell.viewer.appearance.background));
    fill(box, ...keys.map(keyElement));
  });
}

/**
 * @param {Shell} shell
 * @returns {Key[]}
 */
export function keysOf(shell) {
  const { legend, appearance } = shell.viewer;
  /** @type {Key[]} */
  const keys = shell.drawings.flatMap(({ isShown, key }) =>
    isShown && key ? [{ ...key, ends: endsOf([key.low, key.high]) }] : [],
  );
  if (shell.volumeKey) keys.push(shell.volumeKey);
  if (appearance.color === 'basemap' && shell.viewer.shownBasemap) return keys;
  if (legend?.kind === 'ramp') {
    const { scale, unit, step } = shownUnit(shell, legend.column);
    const range = legend.range.map((value) => value * scale);
    const marks = range[0] > range[1] ? '≥≤' : '≤≥';
    const ends = endsOf(range, step).map((text, end) => (legend.trimmed[end] ? `${marks[end]} ${text}` : text));
    const bases = legend.column === 'difference' ? differenceBases(shell.site, shell.layers) : [];
    const label = columnLabel(legend.column) + (bases.length > 0 ? ` against ${bases.join(' and ')}` : '');
    keys.push({ title: labelWithUnit(label, unit), ends, colors: legend.colors });
    if (DERIVED_LENGTHS.includes(legend.column) && mayLack(shell, legend.column)) keys.push({ entries: [NO_VALUE] });
    const entries = legend.tints?.filter(({ value }) => !appearance.hiddenClasses.includes(value));
    if (entries?.length) keys.push({ entries });
  } else if (legend?.kind === 'categories') {
    /** @param {Category} entry */
    const isShown = ({ value, label }) => {
      if (legend.color === 'layer') return shell.layers.includes(label);
      // Of the derived classes, only noise is always shown as itself.
      const isClass =
        legend.color === 'classification' || (legend.color === 'derived_class' && NOISE_CLASSES.includes(value));
      return !isClass || !appearance.hiddenClasses.includes(value);
    };
    if (legend.entries.some(isShown)) keys.push({ entries: legend.entries.filter(isShown) });
  }
  return keys;
}

/**
 * Whether points on screen may have no value in a column.
 * @param {Shell} shell
 * @param {string} column
 */
function mayLack({ site, layers }, column) {
  const { noData } = site.manifest.presentation ?? {};
  return layersNamed(site, layers).some(
    ({ name, statistics }) => !statistics.columns[column] || noData?.[name]?.[column],
  );
}

/**
 * @param {number[]} range
 * @param {number} [step] Given for a column of whole numbers.
 */
function endsOf(range, step) {
  const span = Math.abs(range[1] - range[0]) || 1;
  return range.map((end) => fixed(end, step && range.every(Number.isInteger) ? 0 : decimalsFor(span * 2)));
}

/** @param {Key} key */
function keyElement(key) {
  if ('entries' in key)
    return el('ul', {}, ...key.entries.map(({ color, label }) => el('li', {}, swatch(color), label)));
  const ends = el('div', { class: 'ends' }, ...key.ends.map((end) => el('span', {}, end)));
  return el('div', { class: 'ramp-key' }, key.title, ramp(key.colors), ends);
}

/** @param {string[]} colors */
export function ramp(colors) {
  const bar = el('span', { class: 'ramp' });
  bar.style.backgroundImage = `linear-gradient(to right, ${colors.join()})`;
  return bar;
}
