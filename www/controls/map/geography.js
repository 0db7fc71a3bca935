// Where the site lies on Earth, and how high its ground is, from a small table that the builder wrote.
//
// The table samples the CRS at Chebyshev nodes around the site. A polynomial through them is true to a
// millimetre across a country, for any projection, so the page needs no projection library. It holds unit
// vectors and not angles, which makes the poles and the antimeridian places like any other.

import { clamp } from '../dom.js';

/** @import { Position, Site } from '../../clod-viewer.js' */
/** @import { Shell } from '../shell.js' */

/**
 * Both lists run row by row from the south-west. Its twin is `builder/library/src/page/geography.rs`.
 * @typedef {object} Table
 * @property {number | null} [epsg] The code of the site's CRS, unless the site has that in other units.
 * @property {number | null} [vertical] The code of its heights.
 * @property {{xs: number[], ys: number[], vectors: Position[]} | null} [globe]
 * @property {{origin: number[], cell: number[], columns: number, heights: number[]}} [ground]
 */

const RADIANS = Math.PI / 180;

/** @param {Shell} shell */
export async function geography(shell) {
  shell.onRebuild(() => shell.forget(geography));
  const path = shell.presentation.geography;
  return new Geography(path ? await shell.fetchJson(path) : {}, shell.site);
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
    const longitudes = places.map(([longitude]) => longitude + 360 * Math.round((middle - longitude) / 360));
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
      clamp((value - origin[axis]) / cell[axis] - 0.5, 0, [columns, rows][axis] - 1),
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
    const [middle, reach] = [1, -1].map((sign) =>
      [globe.xs, globe.ys].map((nodes) => (nodes[nodes.length - 1] + sign * nodes[0]) / 2),
    );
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
    return [0, 1].every(
      (axis) => Math.abs(place[axis] - (min[axis] + max[axis]) / 2) <= (max[axis] - min[axis]) * 0.6,
    );
  }
}

/**
 * @param {NonNullable<Table['globe']>} globe
 * @param {number} x
 * @param {number} y
 */
function vectorAt({ xs, ys, vectors }, x, y) {
  const [across, up] = [lagrangeWeights(xs, x), lagrangeWeights(ys, y)];
  let [a, b, c] = [0, 0, 0];
  for (let index = 0; index < vectors.length; index++) {
    const weight = across[index % xs.length] * up[Math.floor(index / xs.length)];
    a += weight * vectors[index][0];
    b += weight * vectors[index][1];
    c += weight * vectors[index][2];
  }
  return [a, b, c];
}

/**
 * @param {number[]} nodes
 * @param {number} value
 */
function lagrangeWeights(nodes, value) {
  return nodes.map((node) =>
    nodes.reduce((weight, other) => (other === node ? weight : (weight * (value - other)) / (node - other)), 1),
  );
}

/**
 * Flies to a place on the ground. On the map it looks down on that, as a level view would end in a hill.
 * @param {Shell['viewer']} viewer
 * @param {{target: import('../../clod-viewer.js').Position, distance?: number}} place
 * @param {number} [seconds]
 */
export function flyToPlace(viewer, place, seconds) {
  const pitch = Math.min(viewer.view.pitch, viewer.navigation === 'map' ? -20 : 0);
  return viewer.flyTo({ ...place, pitch }, { seconds });
}
