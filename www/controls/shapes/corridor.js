// The points of a profile, with their places along it, and those as CSV.

import { coordinateDecimals } from '../format.js';
import { shownUnit } from '../units.js';
import { inPlan, tools } from './analysis.js';
import { inMetres, stationing } from './geometry.js';

/** @import { Position, Site } from '../../clod-viewer.js' */
/** @import { Shell } from '../shell.js' */

/** @typedef {{points: Position[], width: number, layers: string[], where?: string, columns: string[]}} Request */
/** @typedef {Awaited<ReturnType<typeof readCorridor>>} Corridor */
/** @typedef {Record<'distance' | 'x' | 'y' | 'z', Float64Array>} Corners */
/** @typedef {{layer: string, corners: Corners}} GroundLine */

/** A corridor with more points than this is sampled evenly. */
const MOST_POINTS = 1_000_000;

const AXES = ['x', 'y', 'z'];

/**
 * The points that lie beside a leg of a line. A query's corridor is round at its ends and bends, and the points
 * there would all stand at one distance, like a wall.
 * @param {Shell} shell
 * @param {Request} request
 * @param {AbortSignal} signal
 */
export async function readCorridor(shell, { points, ...request }, signal) {
  const selection = { line: inPlan(points), ...request, blanks: true, maxPoints: MOST_POINTS };
  const { columns, layers } = await (await tools(shell)).corridor(shell.viewer, selection, { signal });
  signal.throwIfAborted();
  const [{ units }, [east, north]] = [shell.site, points[0]];
  const station = stationing(inMetres(points, units), request.width);
  const distance = columns.x.map((x, at) => station((x - east) * units[0], (columns.y[at] - north) * units[1]));
  const beside = (/** @type {Float64Array} */ values) => values.filter((_, at) => distance[at] >= 0);
  return {
    columns: Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, beside(values)])),
    layers: beside(layers),
    distance: beside(distance),
    isSample: distance.length >= MOST_POINTS,
  };
}

/**
 * The columns of all layers, in their stored order.
 * @param {Site} site
 * @returns {{name: string, type: string, scale: number, offset: number}[]}
 */
function storedColumns(site) {
  return site.manifest.layers.flatMap((/** @type {{columns: object[]}} */ layer) => layer.columns);
}

/**
 * Reads a profile again with all the site's columns, which the chart has no need for, and gives its points in
 * order of distance, and then the corners of each ground line.
 * @param {Shell} shell
 * @param {Request} request
 * @param {GroundLine[]} ground
 */
export async function profileCsv(shell, request, ground) {
  const names = [...new Set(storedColumns(shell.site).map(({ name }) => name)), 'clod'];
  const { columns, layers, distance } = await readCorridor(shell, { ...request, columns: names }, shell.signal);
  const { site } = shell;
  const decimals = coordinateDecimals(site);
  /** @type {(along: number, from: Record<string, Float64Array>, at: number) => unknown[]} */
  const place = (along, from, at) =>
    Number.isNaN(along)
      ? Array(5).fill('')
      : [
          along.toFixed(3),
          (from.z[at] * site.units[2]).toFixed(3),
          ...AXES.map((axis, index) => Number(from[axis][at].toFixed(decimals[index] + 2))),
        ];
  const layerCell = (/** @type {string} */ name) => (site.layers.length > 1 ? [cell(name)] : []);

  const fields = names.map((name) => ({ name, title: name, print: printer(site, name) }));
  // LAS 1.4 counts this angle in steps that few know by heart.
  const { scale } = shownUnit(shell, 'scan_angle');
  if (scale !== 1) fields.push({ name: 'scan_angle', title: 'scan_angle_deg', print: printer(site, 'scan_angle', scale) });
  const rows = [...distance.keys()]
    .sort((a, b) => distance[a] - distance[b])
    .map((at) => {
      const values = fields.map(({ name, print }) => print(columns[name][at]));
      return line('point', place(distance[at], columns, at), values, layerCell(site.layers[layers[at]]));
    });
  const blanks = fields.map(() => '');
  const groundRows = ground.flatMap(({ layer, corners }) =>
    Array.from(corners.distance, (along, at) => line('ground', place(along, corners, at), blanks, layerCell(layer))),
  );
  const titles = fields.map(({ title }) => cell(title));
  const header = line('kind', 'distance_m', 'height_m', AXES, titles, layerCell('layer'));
  return new Blob([header, ...rows, ...groundRows], { type: 'text/csv' });
}

/** @param {unknown[]} cells */
function line(...cells) {
  return `${cells.flat().join()}\r\n`;
}

/**
 * A name comes from a file, and a spreadsheet must not take it for a formula.
 * @param {string} name
 */
function cell(name) {
  return /^\w*$/.test(name) ? name : `"${name.replace(/^(?=[-+=@\t\r])/, "'").replaceAll('"', '""')}"`;
}

/**
 * Writes a column's values without the noise that widening or scaling leaves in their last digits.
 * @param {Site} site
 * @param {string} name
 * @returns {(value: number) => number | string}
 */
function printer(site, name, factor = 1) {
  const { type, scale = 1, offset = 0 } = storedColumns(site).find((column) => column.name === name) ?? {};
  return (value) => {
    if (Number.isNaN(value)) return '';
    if (scale !== 1 || offset !== 0 || factor !== 1) return Number((value * factor).toPrecision(14));
    if (type !== 'f32') return value;
    const shorter = [7, 8, 9].map((digits) => Number(value.toPrecision(digits)));
    return shorter.find((it) => Math.fround(it) === value) ?? value;
  };
}
