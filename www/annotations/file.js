// Reads and writes a file of annotations; docs/annotations.md describes it. `clod configure` checks it more strictly.

import { rounded } from '../controls/format.js';
import { viewIn } from '../controls/link.js';
import { isPosition } from '../controls/shapes/geometry.js';
import { MEASUREMENTS } from '../controls/shapes/kinds.js';
import { readDocument } from '../map/document.js';
import { readGeoJson } from '../map/geojson.js';

/** @import { Position, Site } from '../clod-viewer.js' */
/** @import { Geography } from '../map/geography.js' */

/**
 * @typedef {object} Photo
 * @property {string} src A data URL, or a path as the file has it.
 * @property {string} caption
 * @property {string} [url] Where a path leads, if the file has an address.
 */

/**
 * @typedef {object} Annotation
 * @property {string} id
 * @property {string} title
 * @property {string} text Markdown.
 * @property {Photo[]} photos
 * @property {string} view The fragment of a link, or empty.
 * @property {Position} position
 * @property {boolean} isOnGround Whether it has no height of its own.
 * @property {Record<string, unknown>} others Properties that mean nothing here, and are saved again.
 */

/**
 * @typedef {object} Contents
 * @property {Annotation[]} annotations
 * @property {any[]} measurements As features.
 * @property {string} view The start view, or empty.
 * @property {Geography} [earth] What it was placed with.
 */

export const MOST_ANNOTATIONS = 2000;

/** In metres: how far `positions` may lie from the geometry. Any farther, the point has been moved in a GIS. */
const AGREEMENT = 1;

/** The part of a site's longer side by which an annotation may lie outside it. */
const MARGIN = 0.1;

const OWN_PROPERTIES = ['title', 'name', 'label', 'description', 'text', 'photos', 'photo', 'view', 'positions'];

/** @param {unknown[]} values */
const firstText = (...values) =>
  `${values.find((it) => typeof it === 'number' || (typeof it === 'string' && it.trim())) ?? ''}`;

/** @param {Record<string, unknown>} properties */
const inLowerCase = (properties) =>
  Object.fromEntries(
    Object.entries(properties).flatMap(([name, it]) => (it === null ? [] : [[name.toLowerCase(), it]])),
  );

/** In a GIS, a list may have become its JSON. @param {unknown} value @returns {any[]} */
function asList(value) {
  try {
    return [typeof value === 'string' && /^\s*\[/.test(value) ? JSON.parse(value) : (value ?? [])].flat();
  } catch {
    return [value];
  }
}

/** @param {unknown} view A link, its fragment, or the six numbers alone. */
function fragmentOf(view) {
  const fragment = firstText(view)
    .trim()
    .replace(/^(?!view=)[^#{]*#/, '');
  return !fragment || fragment.includes('=') ? fragment : `view=${fragment}`;
}

/**
 * @param {any} json
 * @param {{site: Site, earth: Geography, url?: string, isPublished?: boolean}} origin
 * @returns {Contents}
 */
export function readAnnotations(json, { site, earth, url, isPublished }) {
  const { features } = readDocument(json);
  const members = json.type === 'FeatureCollection' ? json.features : [json];
  /** @type {(index: number, reason: string) => Error} */
  const fault = (index, reason) => {
    const { title, name, label } = inLowerCase(features[index].properties);
    const named = firstText(title, name, label).slice(0, 60);
    return new Error(`feature ${index + 1}${named && ` (“${named}”)`} ${reason}`);
  };
  const isMeasured = (/** @type {number} */ index) => MEASUREMENTS.some((it) => it === features[index].properties.kind);
  const indices = [...features.keys()].filter((index) => !isMeasured(index));
  if (indices.length > MOST_ANNOTATIONS)
    throw new Error(`it has ${indices.length} annotations, and the limit is ${MOST_ANNOTATIONS}`);
  for (const index of indices) {
    const { points, lines, polygons } = features[index].geometry;
    if (lines.length + polygons.length > 0) throw fault(index, 'is no point, and has no `kind` of measurement');
    if (points.length !== 1) throw fault(index, 'must have one point');
  }
  const numbered = indices.map((index) => ({ ...members[index], properties: { index } }));
  const collection = { type: 'FeatureCollection', crs: json.crs, features: numbered };
  const placed = indices.length > 0 ? readGeoJson(collection, site, earth).features : [];
  const ids = new Set();
  const annotations = indices.map((index, order) => {
    const given = features[index].properties;
    const properties = inLowerCase(given);
    const place = placed.find((feature) => feature.properties.index === index);
    if (!place || !(isPublished || isNear(place.middle, site))) throw fault(index, 'lies outside this site');
    const title = firstText(properties.title, properties.name, properties.label).trim();
    if (!title) throw fault(index, 'has no title');
    const id = firstText(members[index].id, order + 1);
    if (ids.has(id)) throw fault(index, `has the id ${id.slice(0, 60)}, as an earlier one does`);
    ids.add(id);
    const view = fragmentOf(properties.view);
    if (view && !viewIn(view).camera) throw fault(index, 'has a `view` that is no link with #view=');
    const exact = exactPosition(asList(properties.positions), place, site);
    return {
      id,
      title,
      text: firstText(properties.description, properties.text),
      photos: photosIn(properties, url, (reason) => fault(index, reason)),
      view,
      position: exact ?? place.middle,
      isOnGround: !exact && place.isOnGround,
      others: Object.fromEntries(
        Object.entries(given).filter(([name]) => !OWN_PROPERTIES.includes(name.toLowerCase())),
      ),
    };
  });
  // Each takes the collection's system along.
  const measurements = [...features.keys()].filter(isMeasured).map((index) => ({ crs: json.crs, ...members[index] }));
  return { annotations, measurements, view: fragmentOf(json.view), earth };
}

/** @param {Position} position @param {Site} site */
function isNear(position, { bounds: { min, max }, units }) {
  const margin = Math.max(MARGIN * (max[0] - min[0]), MARGIN * (max[1] - min[1]), AGREEMENT / units[0]);
  return [0, 1].every((axis) => position[axis] >= min[axis] - margin && position[axis] <= max[axis] + margin);
}

/**
 * @param {any} positions
 * @param {import('../map/geojson.js').Feature} place
 * @param {Site} site
 * @returns {Position | null}
 */
function exactPosition(positions, { middle, isOnGround }, { units }) {
  const exact = positions?.[0];
  if (!isPosition(exact)) return null;
  const apart = (isOnGround ? [0, 1] : [0, 1, 2]).map((axis) => (exact[axis] - middle[axis]) * units[axis]);
  return Math.hypot(...apart) <= AGREEMENT ? [exact[0], exact[1], exact[2]] : null;
}

/**
 * @param {Record<string, any>} properties
 * @param {string | undefined} base
 * @param {(reason: string) => Error} fault
 * @returns {Photo[]}
 */
function photosIn({ photos, photo }, base, fault) {
  return [photos, photo]
    .flatMap(asList)
    .filter(Boolean)
    .map((entry) => {
      const [src, caption] = [firstText(entry, entry.src).trim(), firstText(entry.caption)];
      if (!src) throw fault('has a photo without a `src`');
      if (/^data:image\/(jpe?g|png|webp);base64,/i.test(src)) return { src, caption };
      if (/^data:/i.test(src)) throw fault('has a photo that is no JPEG, PNG or WebP');
      const from = new URL(base && /^https?:/.test(base) ? base : 'https://file.invalid/');
      const url = URL.canParse(src, from) ? new URL(src, from) : null;
      if (url?.origin !== from.origin) throw fault(`has a photo on another host, ${src.slice(0, 80)}`);
      return { src, caption, url: from.href === base ? url.href : undefined };
    });
}

/**
 * As measurements are, it is in degrees and metres where the site's place on Earth is known.
 * @param {Annotation} annotation
 * @param {Site} site
 * @param {Geography} earth
 */
export function toFeature({ id, title, text, photos, view, position, isOnGround, others }, site, earth) {
  const exact = rounded(position, site);
  const degrees = earth.toLonLat(exact)?.map((value) => Number(value.toFixed(9)));
  const coordinates = degrees ? [...degrees, Number((exact[2] * site.units[2]).toFixed(3))] : exact;
  const properties = {
    ...others,
    title,
    description: text || undefined,
    view: view || undefined,
    positions: isOnGround ? undefined : [exact],
    photos: photos.length > 0 ? photos.map(({ src, caption }) => ({ caption: caption || undefined, src })) : undefined,
  };
  const geometry = { type: 'Point', coordinates: coordinates.slice(0, isOnGround ? 2 : 3) };
  return { type: 'Feature', id, geometry, properties };
}
