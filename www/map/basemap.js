// A base map as a source of the ground's tiles: a tile server's Web Mercator, or the site's own orthophoto.

import { clamp } from '../controls/dom.js';
import { readJson } from './files.js';
import { unwrapped } from './geography.js';
import { SIDE } from './grid.js';
import { TEXELS } from './tiles.js';

/** @import { ClodViewer, Site } from '../clod-viewer.js' */
/** @import { Geography } from './geography.js' */
/** @import { Grid } from './grid.js' */
/** @import { Source, Tile } from './tiles.js' */

/**
 * As a manifest has it, with either a template or the path of an orthophoto's index.
 * @typedef {{ tiles?: string, path?: string, maxZoom?: number, attribution?: string }} Basemap
 */

/**
 * Images in a quadtree over a unit square, whose y runs down.
 * @typedef {object} Pyramid
 * @property {(position: number[]) => number[]} placeOf
 * @property {number} tileSize
 * @property {number} maxZoom
 * @property {number} density
 * @property {boolean} wraps Whether the square repeats to the east and west.
 * @property {{ min: number[], max: number[] }} extent In the site's coordinates.
 * @property {(zoom: number, x: number, y: number) => Promise<Blob | null>} load
 */

const USUAL_MAX_ZOOM = 19;
const PATIENCE = 10_000;
const MOST_KEPT = 64;

/** Across this many metres, one projection is as good as a turn and a stretch of the other. */
const STRAIGHT = 20_000;

/**
 * @param {Basemap} basemap
 * @param {{ viewer: ClodViewer, site: Site, earth: Geography, grid: Grid, signal: AbortSignal }} around
 */
export async function openBasemap(
  { tiles, path = '', maxZoom = USUAL_MAX_ZOOM },
  { viewer, site, earth, grid, signal },
) {
  const pyramid =
    tiles === undefined ? await orthophoto(viewer, path, signal) : tileServer(tiles, maxZoom, site, earth, signal);
  return new BasemapSource(pyramid, grid);
}

/** @param {ClodViewer} viewer @param {string} path @param {AbortSignal} signal @returns {Promise<Pyramid>} */
async function orthophoto(viewer, path, signal) {
  const { left, top, width, height, tileSize, maxZoom, files, tiles } = await readJson(viewer, path, signal);
  return {
    ...{ tileSize, maxZoom, density: Math.min(devicePixelRatio, 2), wraps: false },
    extent: { min: [left, top - height], max: [left + width, top] },
    placeOf: ([x, y]) => [(x - left) / width, (top - y) / height],
    load: async (zoom, x, y) => {
      const [file, start, end] = tiles[`${zoom}/${x}/${y}`] ?? [];
      const bytes = end && (await viewer.read({ path: files[file], start, end }, { signal }));
      return new Blob(bytes ? [bytes] : []);
    },
  };
}

/** @param {string} template @param {number} maxZoom @param {Site} site @param {Geography} earth @param {AbortSignal} signal @returns {Pyramid} */
function tileServer(template, maxZoom, { bounds }, earth, signal) {
  if (![/\{z\}/, /\{x\}/, /\{-?y\}/].every((name) => name.test(template)))
    throw new Error('its address needs {z}, {x} and {y}');
  if (!earth.isOnEarth) throw new Error('this site has no CRS to place it by');
  const middle = [0, 1].map((axis) => (bounds.min[axis] + bounds.max[axis]) / 2);
  const [meridian] = earth.toLonLat(middle) ?? [0];
  const [min, max] = [-2, 2].map((times) => middle.map((value, axis) => value + times * earth.reach[axis]));
  return {
    // A map's lettering is made for one of its pixels to a CSS pixel.
    ...{ tileSize: 256, maxZoom, density: 1, wraps: true, extent: { min, max } },
    placeOf: (position) => {
      const [longitude, latitude] = earth.toLonLat(position) ?? [0, 0];
      const northing = Math.asinh(Math.tan((latitude * Math.PI) / 180));
      return [unwrapped(longitude, meridian) / 360 + 0.5, 0.5 - northing / (2 * Math.PI)];
    },
    load: async (z, x, y) => {
      /** @type {Record<string, number>} */
      const numbers = { z, x, y, '-y': 2 ** z - 1 - y };
      const url = new URL(
        template.replace(/\{(z|x|-?y)\}/g, (_, name) => `${numbers[name]}`),
        document.baseURI,
      );
      // None of the site's credentials go with it.
      const asking = fetch(url, {
        credentials: 'omit',
        signal: AbortSignal.any([signal, AbortSignal.timeout(PATIENCE)]),
      });
      const response = await asking.catch(() =>
        Promise.reject(new Error(`${url.host} does not answer, or does not allow this page to read it`)),
      );
      if ([204, 404].includes(response.status)) return null;
      if (!response.ok) throw new Error(`${url.host} answers HTTP ${response.status}`);
      return response.blob();
    },
  };
}

/** @implements {Source} */
class BasemapSource {
  /** The last few, as neighbouring tiles need the same. @type {Map<string, Promise<ImageBitmap | 'clear' | 'missing'>>} */
  #images = new Map();
  #pyramid;
  #grid;

  /** @param {Pyramid} pyramid @param {Grid} grid */
  constructor(pyramid, grid) {
    this.#pyramid = pyramid;
    this.#grid = grid;
    this.density = pyramid.density;
    const [here, beside] = [0, 1024].map((steps) => pyramid.placeOf(grid.positionAt([SIDE / 2 + steps, SIDE / 2])));
    this.finestTexel =
      1024 / Math.hypot(beside[0] - here[0], beside[1] - here[1]) / pyramid.tileSize / 2 ** pyramid.maxZoom;
  }

  /** @param {Tile} tile */
  meets(tile) {
    const [{ min, max }, low, high] = [
      this.#pyramid.extent,
      this.#grid.positionAt(tile.min),
      this.#grid.positionAt(tile.max),
    ];
    return [0, 1].every((axis) => low[axis] < max[axis] && high[axis] > min[axis]);
  }

  /** @param {OffscreenCanvasRenderingContext2D} ink @param {Tile} tile */
  async paint(ink, { min, side }) {
    const { placeOf, tileSize, maxZoom, wraps } = this.#pyramid;
    const pieces = 2 ** clamp(Math.ceil(Math.log2((side * this.#grid.metres) / STRAIGHT)), 0, 4);
    const stops = Array.from({ length: pieces + 1 }, (_, index) => (index * side) / pieces);
    const corners = stops.map((north) =>
      stops.map((east) => placeOf(this.#grid.positionAt([min[0] + east, min[1] + north]))),
    );
    const [low, high] = [Math.min, Math.max].map((end) =>
      [0, 1].map((axis) => end(...corners.flat().map((place) => place[axis]))),
    );
    // By the longer way round, so that a tile near a pole cannot ask for thousands.
    const diagonal = Math.max(
      ...[0, pieces].map((end) =>
        Math.hypot(...[0, 1].map((axis) => corners[0][end][axis] - corners[pieces][pieces - end][axis])),
      ),
    );
    const span = Math.max(diagonal / Math.SQRT2, (high[0] - low[0]) / 2, (high[1] - low[1]) / 2);
    const zoom = clamp(Math.round(Math.log2(TEXELS / tileSize / span)), 0, maxZoom);
    const count = 2 ** zoom;
    const [first, last] = [low, high].map((place) =>
      place.map((value, axis) =>
        wraps && axis === 0 ? Math.floor(value * count) : clamp(Math.floor(value * count), 0, count - 1),
      ),
    );
    const mosaic = await this.#mosaic(zoom, first, last);

    /** @param {number[]} place */
    const inMosaic = (place) => place.map((value, axis) => (value * count - first[axis]) * tileSize);
    const size = TEXELS / pieces;
    ink.imageSmoothingQuality = 'high';
    for (let piece = 0; piece < pieces ** 2; piece++) {
      const [column, row] = [piece % pieces, Math.floor(piece / pieces)];
      const [start, east, north] = [corners[row][column], corners[row][column + 1], corners[row + 1][column]].map(
        inMosaic,
      );
      const axes = [east, north].flatMap(([x, y]) => [(x - start[0]) / size, (y - start[1]) / size]);
      ink.save();
      ink.translate(column * size, row * size);
      ink.beginPath();
      ink.rect(0, 0, size, size);
      ink.clip();
      ink.setTransform(ink.getTransform().multiply(new DOMMatrix([...axes, ...start]).inverse()));
      ink.drawImage(mosaic, 0, 0);
      ink.restore();
    }
  }

  /** Drawn one by one at an angle, they would leave seams. @param {number} zoom @param {number[]} first @param {number[]} last */
  async #mosaic(zoom, first, last) {
    const { tileSize } = this.#pyramid;
    const [columns, rows] = [0, 1].map((axis) => last[axis] - first[axis] + 1);
    const places = Array.from({ length: columns * rows }, (_, index) => [index % columns, Math.floor(index / columns)]);
    const images = await Promise.all(
      places.map(([x, y]) => this.#image(zoom, (first[0] + x + 2 ** zoom) % 2 ** zoom, first[1] + y)),
    );
    if (images.every((image) => image === 'missing'))
      throw Object.assign(new Error('its server has no tiles here'), { isMissing: true });
    const mosaic = new OffscreenCanvas(columns * tileSize, rows * tileSize);
    const ink = mosaic.getContext('2d', { willReadFrequently: true });
    images.forEach(
      (image, index) =>
        typeof image === 'object' &&
        ink?.drawImage(image, places[index][0] * tileSize, places[index][1] * tileSize, tileSize, tileSize),
    );
    return mosaic;
  }

  /** @param {number} zoom @param {number} x @param {number} y */
  #image(zoom, x, y) {
    const key = `${zoom}/${x}/${y}`;
    const decode = async () => {
      const blob = await this.#pyramid.load(zoom, x, y);
      if (!blob?.size) return blob ? 'clear' : 'missing';
      return createImageBitmap(blob).catch(() => Promise.reject(new Error('a tile is no image')));
    };
    const image = this.#images.get(key) ?? decode();
    // The neighbours that need it now need not ask again.
    image.catch(() => setTimeout(() => this.#images.get(key) === image && this.#images.delete(key), 500));
    this.#images.delete(key);
    this.#images.set(key, image);
    for (const old of this.#images.keys()) if (this.#images.size > MOST_KEPT) this.#images.delete(old);
    return image;
  }
}
