// The measurements of a report, as tables.

import { el } from '../dom.js';
import { quantity } from '../format.js';
import { layerLabel } from '../months.js';
import { classNames } from '../shapes/conditions.js';
import { coverage, figureText, figures, headline } from '../shapes/figures.js';
import { baseOf, kindOf } from '../shapes/kinds.js';

/** @import { Child } from '../dom.js' */
/** @import { Shape, Volume } from '../shapes/kinds.js' */
/** @import { Shell } from '../shell.js' */

/** @typedef {{shape: Shape, layer: string, volume?: Volume, failure?: string}} VolumeOnLayer */

const BASE_NAMES = { toe: 'Toe', lowest: 'Lowest', mean: 'Mean', corners: 'Corners', level: 'Level' };

/** @type {Record<string, string>} */
const BASE_METHODS = {
  toe: 'Toe: the ground along the outline, triangulated.',
  lowest: 'Lowest: level with the lowest ground along the outline.',
  mean: 'Mean: level with the mean of the ground along the outline.',
  corners: 'Corners: level with the mean of the ground at the corners.',
};

/**
 * @param {Shell} shell
 * @returns {Child[]}
 */
export function measurementTables(shell) {
  const { measurements } = shell.work;
  const piles = measurements.filter(({ kind }) => kind === 'volume');
  const others = measurements.filter(({ kind }) => kind !== 'volume');
  return [
    ...(piles.length > 0 ? volumeTable(shell, piles) : []),
    ...(others.length > 0 ? figureTable(shell, others) : []),
  ];
}

/**
 * @param {Shell} shell
 * @param {Shape} shape
 */
function nameOf({ work }, shape) {
  return (
    shape.title ??
    `${kindOf(shape).label} ${work.measurements.filter(({ kind }) => kind === shape.kind).indexOf(shape) + 1}`
  );
}

/**
 * @param {Shell} shell
 * @param {Shape[]} shapes
 */
function figureTable(shell, shapes) {
  const { site, work } = shell;
  const rows = shapes.map((shape) => {
    const all = figures(shape, site.units);
    const more = all.slice(1).map((figure) => `${figure[0]} ${figureText(figure, work.feet).replace(' ', '\u00a0')}`);
    const main = cell(headline(shape, site.units, work.feet), true);
    return el('tr', {}, cell(nameOf(shell, shape)), cell(all[0]?.[0]), main, cell(more.join(', ')));
  });
  const head = [heading('Name'), heading('Figure'), heading('Value', true), heading('Also')];
  const method = 'Lengths are those of the CRS’s grid, without its scale factor.';
  return [el('h2', {}, 'Measurements'), table(head, rows), el('p', { class: 'method' }, method)];
}

/**
 * A row for each volume, in a group for each layer that ends with its sum.
 * @param {Shell} shell
 * @param {Shape[]} shapes
 */
function volumeTable(shell, shapes) {
  const { site, work } = shell;
  /** @type {VolumeOnLayer[]} */
  const results = shapes.flatMap((shape) =>
    (shape.result?.layers ?? [{ layer: shape.layer ?? '', ...shape.result }]).map((result) => ({ shape, ...result })),
  );
  // Figures in a column line up.
  const largest = Math.max(...results.map(({ volume }) => (volume ? volume.cut + volume.fill : 0)));
  const decimals = largest < 1 ? 3 : largest < 100 ? 2 : 1;
  const namesLayers = site.layers.length > 1;
  const layerCell = (/** @type {string} */ layer) => namesLayers && cell(layerLabel(site, layer));
  const figureCells = (/** @type {Omit<Volume, 'level'>} */ { area, cut, fill, net }) =>
    [area, cut, fill, net].map((value, at) => cell(quantity(value, work.feet, at === 0 ? 2 : 3, decimals), true));

  /** @param {VolumeOnLayer} result */
  const row = ({ shape, layer, volume, failure }) => {
    const unknown = el('td', { colspan: 4 }, failure ?? headline(shape, site.units, work.feet));
    const share = coverage({ ...shape, result: { volume } }, site.units);
    const name = share < 100 ? `${nameOf(shell, shape)} (${share}% covered)` : nameOf(shell, shape);
    const named = [cell(name), layerCell(layer), cell(baseText(shell, shape, volume))];
    return el('tr', {}, ...named, ...(volume ? figureCells(volume) : [unknown]));
  };
  /** @type {(layer: string, group: VolumeOnLayer[]) => Child} */
  const sumRow = (layer, group) => {
    const known = group.flatMap(({ volume }) => volume ?? []);
    // With a pile missing, it would mislead.
    if (group.length < 2 || known.length < group.length) return null;
    const sum = (/** @type {'area' | 'cut' | 'fill' | 'net'} */ name) => known.reduce((total, volume) => total + volume[name], 0);
    const sums = figureCells({ area: sum('area'), cut: sum('cut'), fill: sum('fill'), net: sum('net') });
    return el('tr', { class: 'sum' }, cell('Sum'), layerCell(layer), cell(''), ...sums);
  };
  // A change between surveys is no stock, and is summed apart.
  const rows = [false, true].flatMap((isChange) => {
    const ofKind = results.filter(({ shape }) => Boolean(shape.against) === isChange);
    return [...new Set(ofKind.map(({ layer }) => layer))].flatMap((layer) => {
      const group = ofKind.filter((result) => result.layer === layer);
      return [...group.map(row), sumRow(layer, group)];
    });
  });
  const head = [heading('Name'), namesLayers && heading('Survey'), heading('Base')];
  head.push(...['Area', 'Cut', 'Fill', 'Net'].map((name) => heading(name, true)));
  const methods = new Set(shapes.flatMap((shape) => [BASE_METHODS[baseOf(shape)], surfaceText(shell, shape)]));
  const sums = shapes.length > 1 && 'A sum counts twice what lies in two outlines.';
  const method = ['Cut lies above the base, and fill below it.', ...methods, sums].filter(Boolean).join(' ');
  return [el('h2', {}, 'Volumes'), table(head, rows), el('p', { class: 'method' }, method)];
}

/**
 * @param {Shell} shell
 * @param {Shape} shape
 * @param {Volume} [volume]
 */
function baseText({ site, work }, shape, volume) {
  const base = baseOf(shape);
  if (base === 'layer') return layerLabel(site, shape.against ?? '');
  const { level = NaN, gap = 0 } = volume ?? {};
  const lack = gap > 0 && `no ground along ${quantity(gap, work.feet)}`;
  return [BASE_NAMES[base], !Number.isNaN(level) && quantity(level, work.feet), lack].filter(Boolean).join(', ');
}

/**
 * @param {Shell} shell
 * @param {Shape} shape
 */
function surfaceText(shell, shape) {
  if (shape.ground) return `${nameOf(shell, shape)} is measured on ground points only.`;
  const classes = classNames(shell, shape.without ?? []);
  return classes.length > 0 && `${nameOf(shell, shape)} leaves out: ${classes.join(', ')}.`;
}

/** @type {(text: string | undefined, isFigure?: boolean) => HTMLElement} */
const cell = (text, isFigure) => el('td', { class: isFigure && 'figure' }, text);

/** @type {(text: string, isFigure?: boolean) => HTMLElement} */
const heading = (text, isFigure) => el('th', { scope: 'col', class: isFigure && 'figure' }, text);

/** @type {(head: Child[], rows: Child[]) => HTMLElement} */
const table = (head, rows) =>
  el('div', { class: 'table' }, el('table', {}, el('thead', {}, el('tr', {}, ...head)), el('tbody', {}, ...rows)));
