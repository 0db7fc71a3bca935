// The `crs` member of GeoJSON, and the systems that the page can convert without the EPSG database.
//
// The twin of `crsName` is `core/src/geojson/crs_name.rs`.

import { EARTH_RADIUS } from './trace.js';

/**
 * @typedef {object} System
 * @property {(position: number[]) => number[]} toLonLat
 * @property {(degrees: number[]) => number[]} fromLonLat
 * @property {number} turn What x adds in going round the Earth.
 */

export const WGS84 = 4326;

/** @type {Map<string | undefined, number>} Names other than EPSG's codes, by their last word. */
const ALIASES = new Map([
  ['crs84', WGS84],
  ['crs84h', WGS84],
  ['84', WGS84],
  ['wgs84', WGS84],
  ['crs83', 4269],
  ['crs27', 4267],
  ['900913', 3857],
  ['102100', 3857],
  ['3785', 3857],
]);

/**
 * Longitude and latitude on datums within a metre or two of WGS 84: ETRS89 and its national forms, NAD83, GDA,
 * NZGD2000, SIRGAS 2000, JGD, CGCS2000, Korea 2000 and Hartebeesthoek94.
 */
const NEAR_WGS84 = [
  4258, 4937, 4171, 4619, 6706, 4269, 4152, 4617, 4759, 6318, 4283, 7844, 4167, 4674, 4612, 6668, 4490, 4737, 4148,
];

const RADIANS = Math.PI / 180;

/** @type {System} */
export const DEGREES = { toLonLat: (position) => position, fromLonLat: (degrees) => degrees, turn: 360 };

/** @type {System} */
const WEB_MERCATOR = {
  toLonLat: ([x, y]) => [x / EARTH_RADIUS / RADIANS, Math.atan(Math.sinh(y / EARTH_RADIUS)) / RADIANS],
  fromLonLat: ([longitude, latitude]) => [
    longitude * RADIANS * EARTH_RADIUS,
    Math.asinh(Math.tan(latitude * RADIANS)) * EARTH_RADIUS,
  ],
  turn: 2 * Math.PI * EARTH_RADIUS,
};

/** @param {number | string} name */
export const isNearWgs84 = (name) => NEAR_WGS84.includes(Number(name));

/** @param {number | string} name */
export function systemNamed(name) {
  if (name === WGS84 || name === 4979 || isNearWgs84(name)) return DEGREES;
  return name === 3857 ? WEB_MERCATOR : null;
}

/** @param {number | string} name */
export const inWords = (name) => (typeof name === 'number' ? `EPSG:${name}` : name.slice(0, 60));

/**
 * A link is never followed: it counts only if its address tells the code.
 * @param {any} member
 * @returns {[number | string, number?]} The EPSG codes of the system and its heights, or else WKT or a PROJ string.
 */
export function crsName(member) {
  const { name, href, urn, code } = member.properties ?? {};
  const coded = code === undefined ? undefined : `${member.type}:${code}`;
  const text = [member, name, href, urn, coded].find((it) => typeof it === 'string')?.trim();
  if (text === undefined) throw new Error('its crs names no system');
  if (text.includes('[') || text.includes('+proj=')) return [text];
  const [horizontal, vertical] = text.toLowerCase().replace('urn:ogc:def:crs,', '').split(/[,+&]/).map(codeIn);
  if (horizontal === undefined) throw new Error(`its crs, ${text.slice(0, 80)}, is not known`);
  return [horizontal, vertical];
}

/**
 * After a `+`, a code stands alone.
 * @param {string} part
 */
function codeIn(part) {
  const words = part.split(/\s*[:/#]\s*/).filter(Boolean).reverse();
  const number = part.includes('epsg') || part === words[0] ? words.find((word) => /^\d+$/.test(word)) : undefined;
  return ALIASES.get(words[0]) ?? (number === undefined ? undefined : Number(number));
}
