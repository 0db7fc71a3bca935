// What a shape measures, and how it is drawn.

import { angle, quantity } from '../format.js';
import { datedLayers, datesOf, layerLabel } from '../months.js';
import { MARKER, footprint } from '../overlay.js';
import { between, centre, cornerAngle, crossesItself, inMetres, legs, length, slope, vectorArea } from './geometry.js';
import { baseOf, kindOf } from './kinds.js';

/** @import { Position, Site } from '../../clod-viewer.js' */
/** @import { Pen } from '../overlay.js' */
/** @import { Shell } from '../shell.js' */
/** @import { Shape } from './kinds.js' */

/** @typedef {[name: string, value: number, dimensions: 0 | 1 | 2 | 3]} Figure In metres, or with 0 in degrees. */

/** The share by which the areas of two volumes may differ, for those to be compared. */
const SAME_AREA = 0.005;

/** @type {WeakMap<Position[], Figure[]>} Labels are drawn in each frame, too often to look for crossing sides. */
const ofRings = new WeakMap();

/** The characters of a title that a label has room for. */
const LABEL_TITLE = 32;

/**
 * A volume as it is in the one month that is on the screen, if it has a figure for each. Else the shape itself.
 * @param {Shell} shell
 * @param {Shape} shape
 * @returns {Shape}
 */
export function asShown(shell, shape) {
  if (!shape.result?.layers) return shape;
  const { layers } = shell;
  const shown = shape.result.layers.filter(({ layer }) => layers.includes(layer));
  if (shown.length !== 1 || shown[0].layer === shape.layer) return shape;
  const [{ layer, volume, failure }] = shown;
  return { ...shape, layer, result: volume || failure ? { volume, failure } : { percent: 0 } };
}

/**
 * A volume's change on a dated layer since the one before, or NaN. One part of a survey does not follow on another,
 * and where a flight has missed a part, the difference is no change. Twin: cli/terrain/piles.rs.
 * @param {Site} site
 * @param {Shape} shape
 * @param {string} name
 */
export function changeOn(site, { result }, name) {
  const layers = result?.layers ?? [];
  const index = layers.findIndex(({ layer }) => layer === name);
  const [now, then] = [layers[index], layers[index - 1]];
  if (!now?.volume || !then?.volume || datesOf(site, [now.layer, then.layer]).length < 2) return NaN;
  return Math.abs(now.volume.area / then.volume.area - 1) <= SAME_AREA ? now.volume.net - then.volume.net : NaN;
}

/**
 * Says which surveys a volume's figure is of, where a site has several dates. Else it is empty.
 * @param {Site} site
 * @param {Shape} shape
 */
export function monthOf(site, { kind, layer, against }) {
  if (kind !== 'volume' || !layer || datedLayers(site).length < 2) return '';
  return [layer, against].flatMap((name) => (name ? layerLabel(site, name) : [])).join(' − ');
}

/**
 * @param {Shape} shape
 * @param {Position} units
 */
export function planArea(shape, units) {
  return figures(shape, units).find(([name]) => name === 'Plan area')?.[1] ?? 0;
}

/**
 * The percentage of a volume's polygon that has a surface.
 * @param {Shape} shape
 * @param {Position} units
 */
export function coverage(shape, units) {
  const area = shape.result?.volume?.area;
  return area === undefined ? 100 : Math.round((100 * area) / planArea(shape, units));
}

/**
 * The figures of a shape, the main one first.
 * @param {Shape} shape
 * @param {Position} units
 * @returns {Figure[]}
 */
export function figures(shape, units) {
  if (shape.points.length < kindOf(shape).least) return [];
  const line = inMetres(outline(shape), units);
  const rise = line[line.length - 1][2];
  /** @type {Figure[]} */
  const level = [['Horizontal', length(line, 2), 1]];
  switch (shape.kind) {
    case 'distance':
      return [['Length', length(line), 1], ...level, ['Rise', rise, 1], ['Slope', slope(line), 0]];
    case 'height':
      return [['Height', Math.abs(rise), 1], ...level];
    case 'angle':
      return [['Angle', cornerAngle(line), 0]];
    case 'profile':
      return [['Length', length(line, 2), 1]];
    default:
      if (!ofRings.has(shape.points)) ofRings.set(shape.points, ringFigures(line, shape.kind === 'area'));
      return [...volumeFigures(shape), ...(ofRings.get(shape.points) ?? [])];
  }
}

/**
 * While a volume is being worked out its figures are NaN, so that their rows keep their place.
 * @param {Shape} shape
 * @returns {Figure[]}
 */
function volumeFigures(shape) {
  const { result } = shape;
  if (!result || result.failure) return [];
  const { net = NaN, cut = NaN, fill = NaN, area = NaN, level = NaN } = result.volume ?? {};
  /** @type {Figure[]} */
  const base = ['layer', 'toe'].includes(baseOf(shape)) ? [] : [['Base level', level, 1]];
  return [['Net volume', net, 3], ['Cut', cut, 3], ['Fill', fill, 3], ['Covered area', area, 2], ...base];
}

/**
 * @param {Shape} shape
 * @param {Position} units
 */
export function sidesCross(shape, units) {
  return figures({ ...shape, result: undefined }, units)[0]?.[0] === 'Perimeter';
}

/**
 * @param {Position[]} ring
 * @param {boolean} mayTilt
 * @returns {Figure[]}
 */
function ringFigures(ring, mayTilt) {
  /** @type {Figure} */
  const perimeter = ['Perimeter', length(ring, mayTilt ? 3 : 2), 1];
  if (crossesItself(ring.slice(1), mayTilt)) return [perimeter];
  const area = vectorArea(ring);
  /** @type {Figure[]} */
  const [plan, tilted] = [
    ['Plan area', Math.abs(area[2]), 2],
    ['Sloped area', Math.hypot(...area), 2],
  ];
  if (!mayTilt) return [plan, perimeter];
  const isWall = tilted[1] > 2 * plan[1];
  return isWall ? [tilted, plan, perimeter] : [plan, tilted, perimeter];
}

/**
 * @param {Figure} figure
 * @param {boolean} feet
 */
export function figureText([, value, dimensions], feet) {
  if (Number.isNaN(value)) return '…';
  return dimensions === 0 ? angle(value) : quantity(value, feet, dimensions);
}

/**
 * The main figure of a shape as text, or why there is none.
 * @param {Shape} shape
 * @param {Position} units
 * @param {boolean} feet
 */
export function headline(shape, units, feet) {
  const { kind, result } = shape;
  if (sidesCross(shape, units)) return 'Sides cross';
  if (result?.failure) return 'Volume not known';
  if (result?.percent !== undefined) return result.percent > 0 ? `Working, ${result.percent}%` : 'Working…';
  const [main] = kind === 'volume' ? volumeFigures(shape) : figures(shape, units);
  return main && figureText(main, feet);
}

/**
 * The line through a shape's points. That of a closed shape ends where it starts.
 * @param {Shape} shape
 */
export function outline(shape) {
  const { points } = shape;
  if (shape.kind === 'box' && points.length === 2) {
    const corners = footprint({ min: points[0], max: points[1] }, points[0][2]);
    return [...corners, corners[0]];
  }
  return kindOf(shape).closed && points.length > 2 ? [...points, points[0]] : points;
}

/**
 * The upright line that a height is measured on, and the level one from there to the lower point.
 * @param {Position[]} points
 */
export function plumbLine(points) {
  const [low, high] = [...points].sort((a, b) => a[2] - b[2]);
  /** @type {Position} */
  const foot = [high[0], high[1], low[2]];
  return { upright: [foot, high], level: [low, foot] };
}

/**
 * Where a shape's main label goes.
 * @param {Shape} shape
 */
export function anchor(shape) {
  const { kind, points } = shape;
  if (kind === 'height') return centre(plumbLine(points).upright);
  if (kind === 'angle') return points[1];
  return kindOf(shape).closed || points.length === 2 ? centre(points) : points[points.length - 1];
}

/**
 * @param {Shell} shell
 * @param {Pen} pen
 * @param {Shape} shape
 * @param {boolean} isDetailed Whether each leg gets its length.
 */
export function paintShape(shell, pen, shape, isDetailed) {
  const { site, work } = shell;
  const { kind, points } = shape;
  const line = outline(shape);
  if (kindOf(shape).closed) pen.fill([line], MARKER, 0.16);
  if (shape.width) for (const band of bands(points, shape.width, site.units)) pen.fill([band], MARKER, 0.25);
  if (kind === 'height' && points.length === 2) {
    const { upright, level } = plumbLine(points);
    pen.lines([level], { dashed: true, width: 1.5 });
    pen.lines([upright]);
  } else {
    pen.lines([line]);
  }
  if (kind !== 'box') for (const point of points) pen.dot(point);

  const { text, title } = labelOf(shell, shape);
  // In the middle of its outline, it would hide the pile.
  const isBelow = kind === 'volume' && points.length > 2;
  const corners = isDetailed || isBelow ? points : [];
  if (text) pen.label(anchor(shape), text, { strong: true, corners, isBelow, title });
  if (!isDetailed || points.length < 3 || (kind !== 'distance' && kind !== 'area')) return;
  legs(inMetres(line, site.units)).forEach((leg, index) =>
    pen.label(between(line[index], line[index + 1], 0.5), quantity(leg, work.feet)),
  );
}

/**
 * A figure on the picture says which month it is of, and if part of the pile is missing from it.
 * @param {Shell} shell
 * @param {Shape} shape
 */
function labelOf(shell, shape) {
  const [{ site, work }, shown] = [shell, asShown(shell, shape)];
  const [figure, share] = [headline(shown, site.units, work.feet), coverage(shown, site.units)];
  const letters = [...(shape.title ?? '')];
  // The slider names the date of the picture, and a label only one that differs.
  const isOfPicture = !shown.against && `${shell.layers}` === shown.layer;
  const parts = figure ? [figure, share < 100 && `${share}% covered`, !isOfPicture && monthOf(site, shown)] : [];
  const title = letters.length > LABEL_TITLE ? `${letters.slice(0, LABEL_TITLE - 1).join('')}…` : shape.title;
  return { text: parts.filter(Boolean).join(' · '), title };
}

/**
 * A rectangle along each leg of a line.
 * @param {Position[]} line
 * @param {number} width In metres.
 * @param {Position} units
 */
function bands(line, width, units) {
  return line.slice(1).map((to, index) => {
    const from = line[index];
    const [, [east, north]] = inMetres([from, to], units);
    const half = width / 2 / (Math.hypot(east, north) || 1);
    /** @type {(point: Position, side: number) => Position} */
    const beside = ([x, y, z], side) => [
      x - (side * half * north) / units[0],
      y + (side * half * east) / units[1],
      z,
    ];
    return [beside(from, 1), beside(to, 1), beside(to, -1), beside(from, -1)];
  });
}
