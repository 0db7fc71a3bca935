// Where the site lies on Earth, and how high its ground is, from a small table that the builder wrote.
//
// The table samples the CRS at Chebyshev nodes around the site. A polynomial through them is true to a
// millimetre across a country, for any projection, so the page needs no projection library. It holds unit
// vectors and not angles, which makes the poles and the antimeridian places like any other.

import { readJson } from './files.js';

/** @import { ClodViewer, Position, Site } from '../clod-viewer.js' */

/**
 * Both lists run row by row from the south-west. Its twins are `builder/library/src/page/geography.rs` and `crs/src/globe.rs`.
 * @typedef {object} Table
 * @property {number | null} [epsg] The code of the site's CRS, unless the site has that in other units.
 * @property {number | null} [vertical] The code of its heights.
 * @property {number} [heightUnit] The metres in a unit of z, if the manifest may not know.
 * @property {{xs: number[], ys: number[], vectors: Position[]} | null} [globe]
 * @property {{origin: number[], cell: number[], columns: number, heights: number[]}} [ground]
 */

const RADIANS = Math.PI / 180;

/** The same longitude, within 180° of a meridian. @param {number} longitude @param {number} meridian */
export const unwrapped = (longitude, meridian) => longitude + 360 * Math.round((meridian - longitude) / 360);

/**
 * The geography of a site's own table. Without one, or with a `crs` that counts instead of the dataset's, a module of
 * coordinate systems makes the table. That is large, so it is only loaded if `needsEarth`.
 * @param {Pick<ClodViewer, 'read' | 'loader'>} viewer
 * @param {Site} site
 * @param {{ signal: AbortSignal, needsEarth: boolean, crs?: string }} options
 */
export async function loadGeography(viewer, site, { signal, needsEarth, crs }) {
  const { manifest } = site;
  const path = manifest.presentation?.geography;
  /** @type {Table} */
  const table = path ? await readJson(viewer, path, signal) : {};
  if (!needsEarth || !(crs || (manifest.crs && !table.globe))) return new Geography(table, site);
  const [bindings, wasm] = await Promise.all([
    viewer.loader.module(() => import('../coordinates.js'), signal),
    viewer.loader.wasm(new URL('../coordinates_bg.wasm', import.meta.url), signal),
  ]);
  await viewer.loader.start(bindings, wasm);
  return new Geography({ ...table, ...JSON.parse(bindings.geography(JSON.stringify(manifest), crs)) }, site);
}

export class Geography {
  #table;
  #site;

  /**
   * @param {Table} table
   * @param {Site} site
   */
  constructor(table, site) {
    this.#table = table;
    this.#site = site;
  }

  /** Whether longitude and latitude mean anything here. */
  get isOnEarth() {
    return Boolean(this.#table.globe);
  }

  /** The metres in a unit of z. */
  get heightUnit() {
    return this.#table.heightUnit ?? this.#site.units[2];
  }

  /** How far the table reaches from the site's middle, along x and y. */
  get reach() {
    const { xs = [0], ys = [0] } = this.#table.globe ?? {};
    return [xs, ys].map((nodes) => (nodes[nodes.length - 1] - nodes[0]) / 2);
  }

  /** The height at which most of the ground lies. */
  get groundLevel() {
    const heights = this.#table.ground?.heights.toSorted((a, b) => a - b) ?? [this.#site.frame.min[2]];
    return heights[heights.length >> 1];
  }

  /**
   * Whether an EPSG code or some WKT names the site's own CRS.
   * @param {number | string} name
   */
  isNamed(name) {
    const { crs } = this.#site.manifest;
    // The tables of older sites have no code.
    const { epsg = Number(/\d+/.exec(crs?.code ?? '')?.[0]) } = this.#table;
    const codeOfWhole = /"?(\d+)"?\]\]\s*$/.exec(crs?.wkt?.startsWith('COMP') ? crs.wkt : '')?.[1];
    return [epsg, Number(codeOfWhole), crs?.wkt?.trim()].includes(name);
  }

  /**
   * Whether an EPSG code names the site's own heights.
   * @param {number} code
   */
  hasHeightsIn(code) {
    return code === (this.#table.vertical ?? Number(this.#site.manifest.crs?.code?.split('+')[1]));
  }

  /** The south-west and north-east corners of the degrees that the table covers. They may lie across 180°. */
  surroundings() {
    const { xs = [], ys = [] } = this.#table.globe ?? {};
    // The nodes stop a little short of what they cover.
    const [across, up] = [xs, ys].map((nodes) =>
      nodes.map((node) => node + (2 * node - nodes[0] - nodes[nodes.length - 1]) / 50),
    );
    const places = up.flatMap((y) => across.map((x) => this.toLonLat([x, y]) ?? [0, 0]));
    const [middle] = places[(places.length + across.length) >> 1];
    const longitudes = places.map(([longitude]) => unwrapped(longitude, middle));
    const latitudes = places.map(([, latitude]) => latitude);
    const poles = [-90, 90].filter((pole) => {
      const place = this.fromLonLat([0, pole]);
      const isWithin = (/** @type {number[]} */ nodes, /** @type {number} */ value) =>
        nodes[0] <= value && value <= nodes[nodes.length - 1];
      return place && isWithin(across, place[0]) && isWithin(up, place[1]);
    });
    const sides = poles.length > 0 ? [-180, 180] : longitudes;
    return [Math.min, Math.max].map((end) => [end(...sides), end(...latitudes, ...poles)]);
  }

  /**
   * A position on the ground, as far as a coarse sample tells its height.
   * @param {number[]} place
   * @returns {Position}
   */
  onGround([x, y]) {
    if (!this.#table.ground) return [x, y, this.#site.frame.min[2]];
    const { origin, cell, columns, heights } = this.#table.ground;
    const rows = heights.length / columns;
    const [u, v] = [x, y].map((value, axis) =>
      Math.min(Math.max((value - origin[axis]) / cell[axis] - 0.5, 0), [columns, rows][axis] - 1),
    );
    const [left, below] = [Math.floor(u), Math.floor(v)];
    /** @param {number} row */
    const along = (row) =>
      heights[row * columns + left] * (1 - u + left) + heights[row * columns + Math.ceil(u)] * (u - left);
    return [x, y, along(below) * (1 - v + below) + along(Math.ceil(v)) * (v - below)];
  }

  /**
   * @param {number[]} position
   * @returns {[longitude: number, latitude: number] | null}
   */
  toLonLat([x, y]) {
    if (!this.#table.globe) return null;
    const [a, b, c] = vectorAt(this.#table.globe, x, y);
    return [Math.atan2(b, a) / RADIANS, Math.atan2(c, Math.hypot(a, b)) / RADIANS];
  }

  /**
   * Solves for x and y by Newton's method.
   * @param {number[]} degrees Longitude and latitude.
   * @returns {[x: number, y: number] | null} Null far from the site.
   */
  fromLonLat([longitude, latitude]) {
    const { globe } = this.#table;
    if (!globe || Math.abs(latitude) > 90) return null;
    const [sinLon, cosLon] = [Math.sin(longitude * RADIANS), Math.cos(longitude * RADIANS)];
    const [sinLat, cosLat] = [Math.sin(latitude * RADIANS), Math.cos(latitude * RADIANS)];
    /** @type {(x: number, y: number) => Position} East, north and up, as seen from the wanted place. */
    const miss = (x, y) => {
      const [a, b, c] = vectorAt(globe, x, y);
      const outward = a * cosLon + b * sinLon;
      return [b * cosLon - a * sinLon, c * cosLat - outward * sinLat, c * sinLat + outward * cosLat];
    };
    const middle = [globe.xs, globe.ys].map((nodes) => (nodes[nodes.length - 1] + nodes[0]) / 2);
    const { reach } = this;
    const [dx, dy] = reach.map((half) => half * 1e-5);
    let [x, y] = middle;
    for (let step = 0; step < 12; step++) {
      const [east, north, up] = miss(x, y);
      if (Math.hypot(east, north) < 1e-11) {
        const isNear = up > 0 && Math.abs(x - middle[0]) < 3 * reach[0] && Math.abs(y - middle[1]) < 3 * reach[1];
        return isNear ? [x, y] : null;
      }
      const [byX, byY] = [miss(x + dx, y), miss(x, y + dy)].map((moved) => [moved[0] - east, moved[1] - north]);
      const determinant = byX[0] * byY[1] - byX[1] * byY[0];
      x -= (dx * (east * byY[1] - north * byY[0])) / determinant;
      y -= (dy * (north * byX[0] - east * byX[1])) / determinant;
    }
    return null;
  }

  /**
   * Whether a place is in the site, or at most a tenth of the site's size outside it.
   * @param {number[]} place
   */
  covers(place) {
    const { min, max } = this.#site.bounds;
    return [0, 1].every((axis) => Math.abs(place[axis] - (min[axis] + max[axis]) / 2) <= (max[axis] - min[axis]) * 0.6);
  }
}

/**
 * Overlays call this millions of times, so it makes no closures.
 * @param {NonNullable<Table['globe']>} globe
 * @param {number} x
 * @param {number} y
 */
function vectorAt({ xs, ys, vectors }, x, y) {
  const across = lagrangeWeights(xs, x);
  const up = lagrangeWeights(ys, y);
  const sum = [0, 0, 0];
  for (let row = 0; row < ys.length; row++) {
    for (let column = 0; column < xs.length; column++) {
      const weight = across[column] * up[row];
      const vector = vectors[row * xs.length + column];
      for (let axis = 0; axis < 3; axis++) sum[axis] += weight * vector[axis];
    }
  }
  return sum;
}

/**
 * @param {number[]} nodes
 * @param {number} value
 */
function lagrangeWeights(nodes, value) {
  const weights = [];
  for (const node of nodes) {
    let above = 1;
    let below = 1;
    for (const other of nodes) {
      above *= other === node ? 1 : value - other;
      below *= other === node ? 1 : node - other;
    }
    weights.push(above / below);
  }
  return weights;
}
