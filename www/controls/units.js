// The unit in which each column and coordinate is shown.

import { DERIVED_LENGTHS } from './derived.js';
import { FOOT } from './format.js';

/** @import { Site } from '../clod-viewer.js' */
/** @import { Shell } from './shell.js' */

/** @type {[name: string, metres: number][]} */
const LENGTHS = [
  ['m', 1],
  ['ft', FOOT],
  ['US ft', 1200 / 3937],
  ['km', 1000],
  ['cm', 0.01],
  ['mm', 0.001],
  ['in', 0.0254],
];

/** The degrees in one step of the scan angle of LAS 1.4. */
const SCAN_ANGLE_STEP = 0.006;

/**
 * The unit of the site's own x, y or z.
 * @param {Site} site
 * @param {number} axis
 */
export function coordinateUnit({ manifest: { crs }, units }, axis) {
  if (axis < 2 && crs?.geographic) return '°';
  // In Web Mercator, `units` has the length on the ground.
  const metres = (axis < 2 && Number(/\+to_meter=(\S+)/.exec(crs?.proj ?? '')?.[1])) || units[axis];
  return LENGTHS.find(([, size]) => Math.abs(metres / size - 1) < 1e-7)?.[0] ?? `× ${Number(metres.toPrecision(6))} m`;
}

/**
 * A column's values are shown times `scale`, and `step` apart if they are whole numbers as stored. Heights are in
 * the visitor's unit, while x and y stay coordinates of the CRS.
 * @param {Pick<Shell, 'site' | 'work'>} shell
 * @param {string} name
 * @returns {{scale: number, unit: string, step?: number}}
 */
export function shownUnit({ site, work }, name) {
  const metres = name === 'z' ? site.units[2] : DERIVED_LENGTHS.includes(name) && 1;
  if (metres) return { scale: metres / (work.feet ? FOOT : 1), unit: work.feet ? 'ft' : 'm' };
  if (name === 'x' || name === 'y') return { scale: 1, unit: coordinateUnit(site, 'xy'.indexOf(name)) };
  /** @type {{columns: {name: string, type: string, scale: number, offset: number}[]}[]} */
  const layers = site.manifest.layers;
  const column = layers.flatMap((layer) => layer.columns).find((it) => it.name === name);
  const isWhole = column?.scale === 1 && Number.isInteger(column.offset) && !column.type.startsWith('f');
  // A column of that name from a text file has degrees already.
  if (name === 'scan_angle' && isWhole && column.type === 'i16') return { scale: SCAN_ANGLE_STEP, unit: '°' };
  const unit = ['scan_angle', 'scan_angle_rank'].includes(name) ? '°' : name === 'gps_time' ? 's' : '';
  return { scale: 1, unit, step: isWhole ? 1 : undefined };
}

/** A heading such as `Elevation, m`. @param {string} label @param {string} unit */
export const labelWithUnit = (label, unit) => (unit ? `${label}, ${unit}` : label);

/** A value such as `12 m` or `12°`. @param {string} number @param {string} unit */
export const numberWithUnit = (number, unit) => (unit && unit !== '°' ? `${number} ${unit}` : number + unit);
