// Finds a place by its coordinates, among the publisher's annotations and places, or through the publisher's geocoder.
//
// The geocoder is asked only when the visitor presses Enter: Nominatim's usage policy forbids a request for
// each keystroke, and half-typed words are no business of a third party.

import { tourOf } from '../annotations/index.js';
import { el, fill, icon, iconButton } from '../dom.js';
import { fixed } from '../format.js';
import { centre } from '../shapes/geometry.js';
import { readCoordinates } from './coordinates.js';
import { show as loadDrawings } from './drawings.js';
import { flyToPlace, geography } from './geography.js';

/** @import { Position } from '../../clod-viewer.js' */
/** @import { Shell } from '../shell.js' */
/** @import { Geography } from '../../map/geography.js' */

/**
 * @typedef {object} Found
 * @property {string} name
 * @property {Position} position
 * @property {import('../../annotations/file.js').Annotation} [annotation]
 * @property {import('../../map/geojson.js').Feature} [feature]
 */

const MOST_RESULTS = 7;
/** How far the camera ends from what was found, in metres, unless the site is small. */
const DISTANCE = 250;
const GEOCODER_PATIENCE = 10_000;

/**
 * @param {Shell} shell
 * @param {HTMLElement} opener The button that the search stands in for while it is open.
 */
export async function open(shell, opener) {
  const { geocoder } = shell.presentation;
  const life = new AbortController();
  const hasPlaces = shell.presentation.places || shell.presentation.overlays?.length;
  const ready = () =>
    Promise.all([
      shell.service(geography),
      hasPlaces && shell.service(loadDrawings),
      shell.hasAnnotations && shell.service(tourOf),
    ]);
  /** @type {Found[]} */
  let found = [];
  /** @type {Found | null} */
  let marked = null;
  shell.overlay.add((pen) => marked && pen.dot(marked.position, undefined, 5), life.signal);

  const close = () => {
    life.abort();
    box.replaceWith(opener);
    opener.focus();
  };
  /** @param {Found} place */
  const go = (place) => {
    if (place.annotation) {
      close();
      return shell.tour?.open(place.annotation);
    }
    const { min, max } = shell.site.frame;
    marked = place;
    if (place.feature) shell.map?.describe(place.feature);
    results.hidden = true;
    // A phone's keyboard would cover the place.
    if (matchMedia('(pointer: coarse)').matches) input.blur();
    else input.focus();
    flyToPlace(shell.viewer, {
      target: place.position,
      distance: Math.min(Math.hypot(...shell.offset(min, max)) / 4, DISTANCE),
    });
  };
  /** @type {(places: Found[], otherwise: string) => void} */
  const list = (places, otherwise) => {
    found = places.slice(0, MOST_RESULTS);
    const rows = found.map((place) => el('button', { title: place.name, click: () => go(place) }, place.name));
    fill(results, ...(rows.length > 0 ? rows : [el('p', { class: 'note' }, otherwise)]));
    results.hidden = false;
  };
  /** Lists what the text may mean, and returns the places that it gives the coordinates of, if it is any. */
  const suggest = async () => {
    const [earth] = await ready();
    const text = input.value.trim();
    const readings = readCoordinates(text);
    const example = `Type x, y${earth.isOnEarth ? ' or longitude, latitude' : ''}`;
    if (readings.length === 0) {
      list(named(shell, text), !text ? `${example}.` : geocoder ? 'Press Enter to search.' : `No such place. ${example}.`);
      return null;
    }
    const places = atCoordinates(readings, earth, shell);
    const isPlaceable = earth.isOnEarth || readings.some((reading) => reading.mayBeGrid);
    list([...places, ...named(shell, text)], isPlaceable ? 'That lies outside this site.' : `This site has no known CRS. ${example}.`);
    if (places.length > 1) results.prepend(el('p', { class: 'note' }, 'Which do you mean?'));
    return places;
  };
  const submit = async () => {
    const located = await suggest();
    const text = input.value.trim();
    if (located && located.length > 1) return results.querySelector('button')?.focus();
    if (found.length > 0) return go(found[0]);
    if (!geocoder || !text || located) return;
    list([], 'Searching…');
    const places = await geocode(shell, geocoder, text, (await ready())[0]).catch(() => null);
    if (input.value.trim() !== text || life.signal.aborted) return;
    list(places ?? [], places ? 'Nothing of that name lies in this site.' : 'The search service did not answer.');
    if (found.length === 1) go(found[0]);
  };
  /** @param {KeyboardEvent} event */
  const keydown = (event) => {
    const stops = [input, ...results.querySelectorAll('button')];
    const step = Number(event.key === 'ArrowDown') - Number(event.key === 'ArrowUp');
    if (step) stops[stops.findIndex((stop) => stop === event.target) + step]?.focus();
    else if (event.key === 'Enter' && event.target === input) shell.attempt(submit);
    else if (event.key === 'Escape') close();
    else return;
    event.preventDefault();
    event.stopPropagation();
  };

  const placeholder = geocoder || shell.presentation.places || shell.tour?.annotations.length ? 'Place or coordinates' : 'Coordinates';
  const attributes = {
    'aria-label': 'Search',
    placeholder,
    enterkeyhint: 'search',
    autocomplete: 'off',
    maxlength: 200,
  };
  const input = el('input', { ...attributes, input: () => shell.attempt(suggest) });
  const results = el('div', { class: 'surface results', 'aria-live': 'polite', hidden: true });
  const field = el(
    'div',
    { class: 'surface search' },
    icon('search'),
    input,
    iconButton('close', 'Close search', close),
  );
  const box = el('div', { role: 'search', keydown }, field, results);
  Object.assign(box.style, { position: 'relative', flex: '0 1 300px' });
  opener.replaceWith(box);
  input.focus();
  await suggest();
}

/**
 * The places in the site that some readings lead to.
 * @param {import('./coordinates.js').Reading[]} readings
 * @param {Geography} earth
 * @param {Shell} shell
 * @returns {Found[]}
 */
function atCoordinates(readings, earth, shell) {
  const { units } = shell.site;
  /** @type {(degrees: number, sides: string) => string} */
  const angle = (degrees, sides) => `${fixed(Math.abs(degrees), 5)}° ${sides[Number(degrees < 0)]}`;
  const places = readings.flatMap(({ east, north, z, zMetres = units[2], mayBeGrid, mayBeDegrees, isSwapped }) => {
    const onEarth = mayBeDegrees && Math.abs(east) <= 360 && earth.fromLonLat([east, north]);
    return [
      { name: `${angle(north, 'NS')}, ${angle(east, 'EW')}`, place: onEarth, isUnusual: false },
      { name: `x ${east}, y ${north}`, place: mayBeGrid && [east, north], isUnusual: isSwapped },
    ].flatMap(({ name, place, isUnusual }) => {
      if (!place || !earth.covers(place)) return [];
      /** @type {Position} */
      const position = z === undefined ? earth.onGround(place) : [place[0], place[1], (z * zMetres) / units[2]];
      return { name: z === undefined ? name : `${name}, z ${z}`, position, isUnusual };
    });
  });
  // A northing comes first only where nothing else fits.
  const likely = places.filter(({ isUnusual }) => !isUnusual || places.every((other) => other.isUnusual));
  /** @type {(a: Found, b: Found) => boolean} */
  const isSame = (a, b) => Math.hypot(...shell.offset(a.position, b.position)) < 0.01;
  return likely.filter((place) => likely.find((other) => isSame(place, other)) === place);
}

/**
 * The annotations, named measurements and features that hold each word of the text, whatever their case and accents.
 * @param {Shell} shell
 * @param {string} text
 * @returns {Found[]}
 */
function named(shell, text) {
  const bare = (/** @type {string} */ name) => name.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();
  const words = bare(text).split(/\s+/);
  const annotations = (shell.tour?.annotations ?? []).map((annotation, index) => {
    const { title, text, photos, position } = annotation;
    const key = bare([title, text, ...photos.map(({ caption }) => caption)].join(' '));
    return { name: `${index + 1}. ${title}`, position, annotation, key };
  });
  const places = shell.drawings
    .flatMap(({ features }) => features)
    .map((feature) => ({ name: feature.name, position: feature.middle, feature, key: bare(feature.name) }));
  const measured = shell.work.measurements.flatMap(({ title, points }) =>
    title ? { name: title, position: centre(points), key: bare(title) } : [],
  );
  return [...annotations, ...measured, ...places]
    .filter(({ key }) => key && words.every((word) => key.includes(word) || key.replace(/[\s-]/g, '').includes(word)))
    .sort((a, b) => a.key.indexOf(words[0]) - b.key.indexOf(words[0]));
}

/**
 * Asks a service that speaks as Nominatim does. None of the site's credentials go with it.
 * @param {Shell} shell
 * @param {string} address
 * @param {string} text
 * @param {Geography} earth
 * @returns {Promise<Found[]>}
 */
async function geocode({ site }, address, text, earth) {
  const { min, max } = site.bounds;
  const corners = [min, max, [min[0], max[1]], [max[0], min[1]]].map((corner) => earth.toLonLat(corner) ?? [0, 0]);
  const viewbox = [Math.min, Math.max].flatMap((end) =>
    [0, 1].map((axis) => end(...corners.map((at) => at[axis])).toFixed(6)),
  );
  const url = new URL(address, site.url);
  const query = { q: text, format: 'json', limit: MOST_RESULTS, viewbox, bounded: 1 };
  for (const [name, value] of Object.entries(query)) url.searchParams.set(name, `${value}`);

  const signal = AbortSignal.timeout(GEOCODER_PATIENCE);
  const response = await fetch(url, { credentials: 'omit', referrerPolicy: 'origin', signal });
  if (!response.ok) throw new Error(`${url.host} answers HTTP ${response.status}`);
  /** @type {{display_name: string, lon: string, lat: string}[]} */
  const answers = await response.json();
  return answers.flatMap((answer) => {
    const place = earth.fromLonLat([Number(answer.lon), Number(answer.lat)]);
    return place && earth.covers(place) ? [{ name: `${answer.display_name}`, position: earth.onGround(place) }] : [];
  });
}
