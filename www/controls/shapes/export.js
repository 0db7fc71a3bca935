// Measurements as GeoJSON and DXF.

import { rounded } from '../format.js';
import { datedLayers } from '../months.js';
import { toDegrees } from '../../map/trace.js';
import { anchor, figures, headline, monthOf, outline, plumbLine, sidesCross } from './figures.js';
import { inMetres, length, vectorArea } from './geometry.js';
import { baseOf, kindOf } from './kinds.js';

/** @import { Position, Site } from '../../clod-viewer.js' */
/** @import { Geography } from '../../map/geography.js' */
/** @import { Shape } from './kinds.js' */

const UNIT_SUFFIXES = ['degrees', 'm', 'm2', 'm3'];

/**
 * @param {Shape[]} shapes
 * @param {Site} site
 * @param {Geography} earth
 */
export function toGeoJson(shapes, site, earth) {
  return `${JSON.stringify({ type: 'FeatureCollection', features: toFeatures(shapes, site, earth) })}\n`;
}

/**
 * Geometries are in longitude, latitude and metres (RFC 7946) where the site's place on Earth is known, and else in
 * the site's coordinates. Those are always in the property `positions`.
 * @param {Shape[]} shapes
 * @param {Site} site
 * @param {Geography} earth
 */
export function toFeatures(shapes, site, earth) {
  return shapes.map((shape) => {
    const { kind, title, points } = shape;
    const positions = points.map((point) => rounded(point, site));
    const name = title ?? `${kindOf(shape).label}: ${headline(shape, site.units, false)}`;
    return {
      type: 'Feature',
      properties: { kind, name, title, ...figuresByName(shape, site), ...detailsOf(shape, site), positions },
      geometry: geometryOf(shape, site, earth),
    };
  });
}

/**
 * @param {Shape} shape
 * @param {Site} site
 */
function figuresByName(shape, site) {
  const named = figures(shape, site.units).map(([name, value, dimensions]) => [
    `${name.toLowerCase().replaceAll(' ', '_')}_${UNIT_SUFFIXES[dimensions]}`,
    Number(value.toFixed(4)),
  ]);
  return { ...Object.fromEntries(named), toe_gap_m: Number(shape.result?.volume?.gap?.toFixed(4)) || undefined };
}

/**
 * The settings that a measurement's figures depend on, and why any are missing.
 * @param {Shape} shape
 * @param {Site} site
 */
function detailsOf(shape, site) {
  const { kind, width, layer, against, level, ground, without, withheld, result } = shape;
  const problem = sidesCross(shape, site.units) ? 'Sides cross.' : result?.failure;
  if (kind !== 'volume') return { width_m: width, ground_line: ground || undefined, problem };
  const unknown = !result?.volume && { net_volume_m3: null, base_level_m: against ? undefined : level };
  const surface = { ground_only: Boolean(ground), without_classes: ground ? undefined : without };
  const layers = result?.layers?.map(({ layer, ...result }) => ({
    layer,
    date: site.manifest.presentation?.dates?.[layer],
    ...figuresByName({ ...shape, result }, site),
    problem: result.failure,
  }));
  const [base, stamp] = [baseOf(shape), result?.volume && stampOf(shape, site)];
  return { ...unknown, layer, against, base, ...surface, withheld: Boolean(withheld), problem, layers, stamp };
}

/**
 * A checksum (FNV-1a) of all that a volume's figures follow from. While it holds, saved figures need not be worked
 * out again.
 * @param {Shape} volume
 * @param {Site} site
 */
export function stampOf(volume, site) {
  const { points, layer, against, level, ground, without, withheld } = volume;
  const names = [layer, against, ...datedLayers(site).map(({ name }) => name)];
  const settings = [baseOf(volume), against ? '' : level?.toFixed(4), ground ? 'ground' : without, Boolean(withheld)];
  const indexes = names.map((name) => site.manifest.layers[site.layers.indexOf(name ?? '')]?.index);
  const text = JSON.stringify([points.map((point) => rounded(point, site)), settings, names, indexes]);
  const hash = new TextEncoder().encode(text).reduce((sum, byte) => Math.imul(sum ^ byte, 0x01000193), 0x811c9dc5);
  return (hash >>> 0).toString(16).padStart(8, '0');
}

/**
 * @param {Shape} shape
 * @param {Site} site
 * @param {Geography} earth
 */
function geometryOf(shape, site, earth) {
  const [path, isRing] = [outline(shape), Boolean(kindOf(shape).closed)];
  /** @type {(position: Position) => Position} */
  const convert = (position) => [...(earth.toLonLat(position) ?? [0, 0]), position[2] * site.units[2]];
  const cutUp = earth.isOnEarth ? toDegrees(path, isRing, convert) : null;
  const paths = cutUp ? [...cutUp.lines, ...cutUp.polygons.flat()] : [path];
  /** @param {Position} position */
  const round = (position) =>
    cutUp ? position.map((value, axis) => Number(value.toFixed(axis < 2 ? 9 : 3))) : rounded(position, site);
  const parts = paths.map((part) => {
    const line = part.map(round);
    // An outer ring runs anticlockwise.
    return isRing ? [vectorArea(inMetres(part, [1, 1, 1]))[2] < 0 ? line.reverse() : line] : line;
  });
  const type = isRing ? 'Polygon' : 'LineString';
  return parts.length === 1 ? { type, coordinates: parts[0] } : { type: `Multi${type}`, coordinates: parts };
}

/**
 * What a DXF file shows of a measurement, in the site's coordinates and on a layer named after its kind.
 * @param {Shape} shape
 * @param {Site} site
 * @param {boolean} feet
 * @returns {import('../../engine.js').LabelledLine}
 */
export function toLabelledLine(shape, site, feet) {
  const { level, upright } = plumbLine(shape.points);
  const line = shape.kind === 'height' ? [level[0], ...upright] : shape.points;
  return {
    layer: shape.kind.toUpperCase(),
    vertices: line.map((point) => rounded(point, site)),
    isClosed: Boolean(kindOf(shape).closed),
    text: [shape.title, monthOf(site, shape), headline(shape, site.units, feet)].filter(Boolean).join(': '),
    textPosition: rounded(anchor(shape), site),
    textHeight: Number((length(inMetres(line, site.units)) / site.units[0] / 40).toFixed(9)),
  };
}
