// Has a source paint the tiles that a view wants.

import { TEXELS, above } from './tiles.js';

/** @import { Source, Tile, TileAtlas } from './tiles.js' */

/** The milliseconds after which tiles that have failed are asked for again. The last repeats. */
const RETRIES = [3000, 10_000, 30_000, 60_000];

/** After this many failures in a row, a source is left alone until then. Some fail only beyond their last zoom. */
const MOST_FAILURES = 16;

export class TileLayer {
  /** @type {Tile[]} */
  #wanted = [];
  /** @type {Set<string>} */
  #painting = new Set();
  /** @type {Set<string>} */
  #failed = new Set();
  #failuresInRow = 0;
  #retries = 0;
  #timer = 0;
  #isClosed = false;
  #index;
  #atlas;
  #lanes;
  #owner;

  /**
   * @param {Source} source
   * @param {{ index: number, atlas: TileAtlas, lanes: number }} place `lanes` tiles are painted at the same time.
   * @param {{ painted(): void, failed(error: Error): void }} owner
   */
  constructor(source, { index, atlas, lanes }, owner) {
    this.source = source;
    this.#index = index;
    this.#atlas = atlas;
    this.#lanes = lanes;
    this.#owner = owner;
  }

  get isBusy() {
    return this.#painting.size > 0;
  }

  /** @param {Tile[]} tiles In order. */
  want(tiles) {
    this.#wanted = tiles;
    this.#goOn();
  }

  retry() {
    clearTimeout(this.#timer);
    this.#timer = this.#failuresInRow = 0;
    // Requests that are on their way note their failures in the old set, and so are made again.
    this.#failed = new Set();
    this.#goOn();
  }

  close() {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    this.#atlas.forget(this.#index);
  }

  #goOn() {
    /** @type {(tile: Tile) => Tile[]} */
    const orCoarser = (tile) => (!this.#failed.has(tile.key) ? [tile] : tile.zoom > 0 ? orCoarser(above(tile)) : []);
    const lacking = this.#wanted.flatMap(orCoarser).filter((tile) => !this.#atlas.touch(this.#index, tile));
    for (const tile of this.#failuresInRow < MOST_FAILURES ? lacking : []) {
      if (!this.#isClosed && this.#painting.size < this.#lanes && !this.#painting.has(tile.key)) this.#paint(tile);
    }
  }

  #retryLater() {
    this.#failuresInRow++;
    this.#timer ||= setTimeout(() => this.retry(), RETRIES[Math.min(this.#retries++, RETRIES.length - 1)]);
  }

  /** @param {Tile} tile */
  async #paint(tile) {
    this.#painting.add(tile.key);
    const failed = this.#failed;
    const canvas = new OffscreenCanvas(TEXELS, TEXELS);
    const ink = /** @type {OffscreenCanvasRenderingContext2D} */ (
      canvas.getContext('2d', { willReadFrequently: true })
    );
    const failure = await this.source.paint(ink, tile).then(
      () => null,
      (error) => error,
    );
    this.#painting.delete(tile.key);
    if (this.#isClosed) return;
    if (failure) {
      failed.add(tile.key);
      // A tile that does not exist will not come later.
      if (!failure.isMissing) this.#retryLater();
    } else {
      this.#failuresInRow = 0;
      this.#atlas.put(this.#index, tile, new Uint32Array(ink.getImageData(0, 0, TEXELS, TEXELS).data.buffer));
    }
    this.#goOn();
    if (failure) this.#owner.failed(failure);
    else this.#owner.painted();
  }
}
