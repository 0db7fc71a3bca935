// The measurements of a report, as tables.

import { el } from '../dom.js';
import { quantity } from '../format.js';
import { layerLabel } from '../months.js';
import { classNames } from '../shapes/conditions.js';
import { changeOn, coverage, figureText, figures, headline } from '../shapes/figures.js';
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
  layer: 'Against an earlier survey, cut was added and fill was taken away.',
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
  const head = [heading('Name'), heading('Figure'), heading('Value', true), heading('Other figures')];
  const method = 'Lengths are those of the CRS’s grid, without its scale factor.';
  return [el('h2', {}, 'Measurements'), table(head, [rows]), el('p', { class: 'method' }, method)];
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
  const hasChanges = shapes.some(({ result }) => result?.layers);
  const head = [heading('Name'), heading('Base')];
  head.push(...['Area', 'Cut', 'Fill', 'Net', ...(hasChanges ? ['Change'] : [])].map((name) => heading(name, true)));

  /** @param {VolumeOnLayer} result */
  const valuesOf = ({ shape, layer, volume }) =>
    volume && [volume.area, volume.cut, volume.fill, volume.net, ...(hasChanges ? [changeOn(site, shape, layer)] : [])];
  /** @param {number[]} values */
  const figureCells = (values) =>
    values.map((value, at) => {
      const text = quantity(value, work.feet, at === 0 ? 2 : 3, decimals);
      return cell(Number.isNaN(value) ? '' : at === 4 && value > 0 ? `+${text}` : text, true);
    });
  /** @param {VolumeOnLayer} result */
  const shareOf = ({ shape, volume }) => coverage({ ...shape, result: { volume } }, site.units);

  /** @param {VolumeOnLayer} result */
  const row = (result) => {
    const [{ shape, volume, failure }, values, share] = [result, valuesOf(result), shareOf(result)];
    const unknown = el('td', { colspan: head.length - 2 }, failure ?? headline(shape, site.units, work.feet));
    const name = cell(nameOf(shell, shape) + (share < 100 ? ` (${share}% covered)` : ''));
    return el('tr', {}, name, cell(baseText(shell, shape, volume)), ...(values ? figureCells(values) : [unknown]));
  };
  /** @param {VolumeOnLayer[]} group */
  const sumRow = (group) => {
    const known = group.map(valuesOf).filter((values) => values !== undefined);
    // With a pile missing, it would mislead.
    if (group.length < 2 || known.length < group.length) return null;
    const sums = known.reduce((total, values) => total.map((sum, at) => sum + values[at]));
    const name = group.some((result) => shareOf(result) < 100) ? 'Sum of what is covered' : 'Sum';
    return el('tr', { class: 'sum' }, el('td', { colspan: 2 }, name), ...figureCells(sums));
  };
  // A volume between surveys is no stock, and is summed apart.
  const groups = [false, true].flatMap((isBetween) => {
    const ofKind = results.filter(({ shape }) => Boolean(shape.against) === isBetween);
    return [...new Set(ofKind.map(({ layer }) => layer))].map((layer) => {
      const group = ofKind.filter((result) => result.layer === layer);
      const name = layerLabel(site, layer) + (isBetween ? ', against another survey' : '');
      const title = site.layers.length > 1 && el('tr', {}, el('th', { colspan: head.length, scope: 'rowgroup' }, name));
      return [title, ...group.map(row), sumRow(group)];
    });
  });
  const methods = new Set(shapes.flatMap((shape) => [BASE_METHODS[baseOf(shape)], surfaceText(shell, shape)]));
  const sums = shapes.length > 1 && 'A sum counts twice what lies in two outlines.';
  const method = ['Cut lies above the base, and fill below it.', ...methods, sums].filter(Boolean).join(' ');
  return [el('h2', {}, 'Volumes'), table(head, groups), el('p', { class: 'method' }, method)];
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

/** @type {(head: Child[], groups: Child[][]) => HTMLElement} */
function table(head, groups) {
  const bodies = groups.map((rows) => el('tbody', {}, ...rows));
  return el('div', { class: 'table' }, el('table', {}, el('thead', {}, el('tr', {}, ...head)), ...bodies));
}
