// Square pictures of the ground in a quadtree over its grid: those that a view wants, and their places on the GPU.

import { clamp } from '../controls/dom.js';
import { FIRST_ROWS, ROW, SIDE } from './grid.js';

/** @import { Heights } from './heights.js' */
/** @import { Sight } from './sight.js' */

/** @typedef {{ zoom: number, x: number, y: number, side: number, min: number[], max: number[], key: string }} Tile All but the first three count steps. */

/**
 * What a layer shows.
 * @typedef {object} Source
 * @property {number} finestTexel In steps. Finer tiles would show no more.
 * @property {number} density The texels that it is worth giving a CSS pixel.
 * @property {boolean} [coversAll] Whether it also lies on all that stands on the ground.
 * @property {(tile: Tile) => boolean} meets
 * @property {(ink: OffscreenCanvasRenderingContext2D, tile: Tile) => Promise<unknown>} paint With the south at the top.
 *   Where it rejects, a coarser tile shows.
 */

export const TEXELS = 256;

/** The twins of those in ground.wgsl. */
const [ZOOMS, LAST_ZOOM] = [24, 22];
const ROWS_IN_SLOT = TEXELS ** 2 / ROW;

/** All of the texture's 4,096 rows. */
const MOST_SLOTS = 254;

/** The slot that stays clear, for tiles with nothing in them. */
const CLEAR = 0;

/** @param {number} zoom @param {number} x @param {number} y @returns {Tile} */
function tileAt(zoom, x, y) {
  const side = SIDE / 2 ** zoom;
  return {
    zoom,
    x,
    y,
    side,
    min: [x * side, y * side],
    max: [(x + 1) * side, (y + 1) * side],
    key: `${zoom}/${x}/${y}`,
  };
}

/** @param {Tile} tile @param {number} [zooms] */
export const above = ({ zoom, x, y }, zooms = 1) =>
  zoom < zooms ? tileAt(0, 0, 0) : tileAt(zoom - zooms, x >> zooms, y >> zooms);

/** The few tiles that show a box with about as many texels as one has. @param {number[]} min @param {number[]} max */
export function tilesOver(min, max) {
  const zoom = Math.min(Math.floor(Math.log2(SIDE / Math.max(max[0] - min[0], max[1] - min[1], 1))), LAST_ZOOM);
  const [xs, ys] = [0, 1].map((axis) => [
    ...new Set([min, max].map((end) => Math.floor(end[axis] / (SIDE / 2 ** zoom)))),
  ]);
  return xs.flatMap((x) => ys.map((y) => tileAt(zoom, x, y)));
}

/**
 * At most so many tiles that cover a view, the nearest first, where the one that is coarsest on the screen is always split first.
 * @param {Source} source @param {Sight} sight @param {Heights} heights @param {number} most
 */
export function tilesInSight(source, sight, heights, most) {
  /** @param {Tile} tile */
  const judged = (tile) => {
    const { min, max, side } = tile;
    const nearest = [0, 1].map((axis) => clamp(sight.eye[axis], min[axis], max[axis]));
    const levels = [0, 0.5, 1].flatMap((east) =>
      [0, 0.5, 1].map((north) => heights.at(min[0] + east * side, min[1] + north * side)),
    );
    const ground = heights.at(nearest[0], nearest[1]);
    if (Math.hypot(nearest[0] - sight.eye[0], nearest[1] - sight.eye[1]) > sight.reach) return [];
    // Hills between those places, and what stands on the ground, get a margin.
    if (
      !source.meets(tile) ||
      !sight.meets([...min, Math.min(...levels, ground) - side / 8], [...max, Math.max(...levels, ground) + side / 4])
    )
      return [];
    const { length, steepness } = sight.pixelAt([...nearest, ground]);
    const canSplit = tile.zoom < LAST_ZOOM && side / TEXELS > source.finestTexel;
    // Toward the horizon a texel shrinks to a sliver, unless it lies on a slope.
    const slant = Math.max(steepness, (Math.max(...levels) - Math.min(...levels)) / side, 0.05) ** 0.6;
    return { tile, length, blur: canSplit ? ((side / TEXELS) * source.density * Math.min(slant, 1)) / length : 0 };
  };
  const leaves = [tileAt(0, 0, 0)].flatMap(judged);
  while (
    leaves.length > 0 &&
    leaves.length + 3 <= most &&
    leaves.sort((a, b) => b.blur - a.blur)[0].blur > Math.SQRT2
  ) {
    const [{ tile }] = leaves.splice(0, 1);
    leaves.push(
      ...[0, 1, 2, 3]
        .map((quarter) => tileAt(tile.zoom + 1, 2 * tile.x + (quarter & 1), 2 * tile.y + (quarter >> 1)))
        .flatMap(judged),
    );
  }
  return leaves.sort((a, b) => a.length - b.length).map(({ tile }) => tile);
}

/** The tiles that the GPU has, of all layers. Those that were wanted longest ago make room. */
export class TileAtlas {
  /** In the order in which they were last wanted. @type {Map<string, { layer: number, tile: Tile, slot: number }>} */
  #held = new Map();
  /** @type {number[]} */
  #free;
  /** Pixels reach the GPU together with the table that names them. @type {Map<number, Uint32Array>} */
  #unwritten = new Map();

  /** @param {number} pixels Those of the picture. */
  constructor(pixels) {
    this.slots = TileAtlas.slotsFor(pixels);
    this.rows = FIRST_ROWS.tiles + this.slots * ROWS_IN_SLOT;
    this.#free = Array.from({ length: this.slots - 1 }, (_, index) => index + 1);
  }

  /** @param {number} pixels */
  static slotsFor(pixels) {
    return Math.min(Math.ceil((12 * pixels) / TEXELS ** 2) + 64, MOST_SLOTS);
  }

  /** Says whether it has a tile, and keeps that. @param {number} layer @param {Tile} tile */
  touch(layer, tile) {
    const key = `${layer}/${tile.key}`;
    const held = this.#held.get(key);
    if (held && this.#held.delete(key)) this.#held.set(key, held);
    return Boolean(held);
  }

  /** @param {number} layer @param {Tile} tile @param {Uint32Array} texels */
  put(layer, tile, texels) {
    const isClear = !texels.some(Boolean);
    for (const key of this.#held.keys())
      if (this.#free.length === 0 || this.#held.size > 4 * this.slots) this.#drop(key);
    const slot = isClear ? CLEAR : (this.#free.pop() ?? CLEAR);
    if (slot !== CLEAR) this.#unwritten.set(slot, texels);
    this.#drop(`${layer}/${tile.key}`);
    this.#held.set(`${layer}/${tile.key}`, { layer, tile, slot });
  }

  /** @param {number} layer */
  forget(layer) {
    for (const [key, held] of this.#held) if (held.layer === layer) this.#drop(key);
  }

  /**
   * @param {import('../engine.js').Engine} engine @param {Heights} heights
   * @param {Tile[][]} leaves The finest of each layer that the view wants. Finer ones from other views would be patches.
   */
  writeTo(engine, heights, leaves) {
    const finest = new Set(
      leaves.flatMap((tiles, layer) => tiles.map(({ key }) => `${layer}/${key}`)).filter((key) => this.#held.has(key)),
    );
    /** @type {(layer: number, tile: Tile) => boolean} */
    const isTooFine = (layer, tile) =>
      tile.zoom > 0 && (finest.has(`${layer}/${above(tile).key}`) || isTooFine(layer, above(tile)));
    const words = new Uint32Array((FIRST_ROWS.lookup + Math.ceil((2 * ZOOMS * 256) / ROW)) * ROW);
    heights.writeTo(words);
    // A table wraps round after 16 tiles, and its entries tell which turn they are of.
    for (const { layer, tile, slot } of this.#held.values()) {
      if (isTooFine(layer, tile)) continue;
      const { zoom, x, y } = tile;
      const turn = ((x >> 4) % 2048) * 2048 + ((y >> 4) % 2048);
      words[FIRST_ROWS.lookup * ROW + (layer * ZOOMS + zoom) * 256 + (y % 16) * 16 + (x % 16)] = turn * 1024 + slot + 1;
    }
    engine.writeGround(this.rows, 0, words);
    for (const [slot, texels] of this.#unwritten)
      engine.writeGround(this.rows, FIRST_ROWS.tiles + slot * ROWS_IN_SLOT, texels);
    this.#unwritten.clear();
  }

  /** @param {string} key */
  #drop(key) {
    const slot = this.#held.get(key)?.slot ?? CLEAR;
    this.#held.delete(key);
    if (slot !== CLEAR) this.#free.push(slot);
  }
}
