// Finds a place by its coordinates, among the publisher's places, or through the publisher's geocoder.
//
// The geocoder is asked only when the visitor presses Enter: Nominatim's usage policy forbids a request for
// each keystroke, and half-typed words are no business of a third party.

import { el, fill, icon, iconButton } from '../dom.js';
import { fixed } from '../format.js';
import { show as loadDrawings } from './drawings.js';
import { geography } from './geography.js';

/** @import { Position } from '../../clod-viewer.js' */
/** @import { Shell } from '../shell.js' */
/** @import { Geography } from './geography.js' */

/** @typedef {{name: string, position: Position}} Found */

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
  const ready = Promise.all([shell.service(geography), shell.service(loadDrawings)]);
  /** @type {Found[]} */
  let found = [];
  /** @type {Found | null} */
  let marked = null;
  shell.overlay.add((pen) => marked && pen.dot(marked.position, undefined, 5), life.signal);

  const close = () => {
    life.abort();
    fill(shell.slots.heading, opener);
    opener.focus();
  };
  /** @param {Found} place */
  const go = (place) => {
    const { min, max } = shell.site.frame;
    marked = place;
    results.hidden = true;
    // A phone's keyboard would cover the place.
    if (matchMedia('(pointer: coarse)').matches) input.blur();
    else input.focus();
    shell.viewer.flyTo({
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
  const suggest = async () => {
    const [earth] = await ready;
    const text = input.value.trim();
    const numbers = coordinatesIn(text);
    const example = `Type x, y${earth.isOnEarth ? ' or longitude, latitude' : ''}`;
    if (numbers) list(atCoordinates(numbers, earth), 'That lies outside this site.');
    else
      list(
        named(shell, text),
        !text ? `${example}.` : geocoder ? 'Press Enter to search.' : `No such place. ${example}.`,
      );
  };
  const submit = async () => {
    await suggest();
    const text = input.value.trim();
    if (found.length > 0) return go(found[0]);
    if (!geocoder || !text || coordinatesIn(text)) return;
    list([], 'Searching…');
    const places = await geocode(shell, geocoder, text, (await ready)[0]).catch(() => null);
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

  const placeholder = geocoder || shell.presentation.places ? 'Place or coordinates' : 'Coordinates';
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
  fill(shell.slots.heading, el('div', { role: 'search', keydown }, field, results));
  input.focus();
  await suggest();
}

/**
 * Reads `85000, 447500`, `4.36 52.01`, `52,01; 4,36` and `52°00'43"N 4°21'30"E`.
 * @param {string} text
 * @returns {number[] | null} Two or three numbers.
 */
function coordinatesIn(text) {
  const plain = text
    .replaceAll('−', '-')
    .replace(/[()[\]\u202f]/g, '')
    .trim();
  const angles = [...plain.matchAll(/([\d.]+)°?\s*(?:([\d.]+)['′]\s*)?(?:([\d.]+)["″]\s*)?([NSEW])\b/gi)];
  const hasDecimalCommas = /^-?\d+,\d+[;\s]+-?\d+,\d+$/.test(plain);
  const numbers =
    angles.length === 2
      ? angles.map(
          ([, whole, minutes = 0, seconds = 0, side]) =>
            (/[SW]/i.test(side) ? -1 : 1) * (+whole + +minutes / 60 + +seconds / 3600),
        )
      : (hasDecimalCommas ? plain.replaceAll(',', '.') : plain)
          .split(/[\s,;°]+/)
          .filter(Boolean)
          .map(Number);
  return [2, 3].includes(numbers.length) && numbers.every(Number.isFinite) ? numbers : null;
}

/**
 * Each reading of some numbers that lies in the site: x and y, or degrees in either order.
 * @param {number[]} numbers
 * @param {Geography} earth
 * @returns {Found[]}
 */
function atCoordinates([a, b, z], earth) {
  /** @type {(longitude: number, latitude: number) => {name: string, place: number[] | null}} */
  const degrees = (longitude, latitude) => ({
    name: `${fixed(Math.abs(latitude), 5)}° ${latitude < 0 ? 'S' : 'N'}, ${fixed(Math.abs(longitude), 5)}° ${longitude < 0 ? 'W' : 'E'}`,
    place: Math.abs(longitude) <= 360 ? earth.fromLonLat([longitude, latitude]) : null,
  });
  return [{ name: `x ${a}, y ${b}`, place: [a, b] }, degrees(a, b), degrees(b, a)].flatMap(({ name, place }) =>
    place && earth.covers(place)
      ? [{ name, position: z === undefined ? earth.onGround(place) : [place[0], place[1], z] }]
      : [],
  );
}

/**
 * The named features that hold each word of the text, whatever their case and accents.
 * @param {Shell} shell
 * @param {string} text
 * @returns {Found[]}
 */
function named(shell, text) {
  const bare = (/** @type {string} */ name) => name.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();
  const words = bare(text).split(/\s+/);
  return shell.drawings
    .flatMap(({ features }) => features)
    .map(({ name, middle }) => ({ name, position: middle, key: bare(name) }))
    .filter(({ key }) => key && words.every((word) => key.includes(word)))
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
  /** @type {{display_name: string, lon: string, lat: string}[]} */
  const answers = await response.json();
  return answers.flatMap((answer) => {
    const place = earth.fromLonLat([Number(answer.lon), Number(answer.lat)]);
    return place && earth.covers(place) ? [{ name: `${answer.display_name}`, position: earth.onGround(place) }] : [];
  });
}
