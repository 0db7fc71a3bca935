// Keeps what lies on the ground up to date with the view, on one screen.

import { fillsOf } from './fills.js';
import { ROW } from './grid.js';
import { Heights } from './heights.js';
import { TileLayer } from './layer.js';
import { marksOf } from './marks.js';
import { Sight } from './sight.js';
import { TileAtlas, above, tilesInSight, tilesOver } from './tiles.js';
import { Turns } from './turns.js';

/** @import { ClodViewer, Site } from '../clod-viewer.js' */
/** @import { Engine } from '../engine.js' */
/** @import { Feature } from './geojson.js' */
/** @import { Grid } from './grid.js' */
/** @import { Labels } from './labels.js' */
/** @import { Source } from './tiles.js' */

/**
 * @typedef {object} Surroundings
 * @property {ClodViewer} viewer
 * @property {Engine} engine
 * @property {Site} site
 * @property {Grid} grid
 * @property {number} level A rough height of the ground, in steps.
 * @property {Labels} labels
 * @property {() => import('../annotations/pins.js').Pins | undefined} pins
 * @property {() => void} wake Asks for a frame.
 * @property {() => void} painted Told when the base map has all its tiles.
 * @property {(error: Error) => void} failed Told if no tile of the base map can be had.
 */

/** The twins of those in ground.wgsl. */
const [MAP, FILLS] = [0, 1];

/** The points that the ground is found from. */
const SAMPLE = 80_000;
const GROUND_CLASS = 2;

/** In milliseconds: how often tiles are chosen in motion, and how soon the first that come are shown. */
const INTERVAL = 150;

/** The picture counts as settled without the tiles that are left, if none has come for this many milliseconds. */
const PATIENCE = 3000;

export class Ground {
  #around;
  #signal;
  #turns;
  #atlas;
  #heights;
  /** @type {(TileLayer | null)[]} */
  #layers = [null, null];
  /** @type {import('./tiles.js').Tile[][]} */
  #leaves = [[], []];
  /** @type {Feature[]} */
  #features = [];
  #marks = { lineVertices: 0, triangleVertices: 0 };
  /** All that the work at rest depends on. */
  #seen = { view: '', points: '' };
  /** What the fills were made from. @type {Feature[]} */
  #filled = [];
  #isStale = true;
  #isWorking = false;
  #hasTiles = false;
  #lastProgress = 0;
  /** Since tiles began to come. */
  #commits = 0;
  #timers = { tiles: 0, commit: 0, patience: 0 };

  /** @param {Surroundings} around @param {AbortSignal} signal */
  constructor(around, signal) {
    this.#around = around;
    this.#signal = signal;
    this.#turns = new Turns(signal);
    this.#atlas = new TileAtlas(this.#pixels);
    this.#heights = new Heights(around.level);
    addEventListener('online', () => this.retry(), { signal });
    signal.addEventListener('abort', () => {
      for (const layer of this.#layers) layer?.close();
      Object.values(this.#timers).forEach(clearTimeout);
    });
  }

  get #pixels() {
    const { width, height } = this.#around.viewer.view;
    return width * height * Math.min(devicePixelRatio, 2) ** 2;
  }

  /** Whether the picture has grown past the room for its tiles. */
  get isOutgrown() {
    return TileAtlas.slotsFor(this.#pixels) > 1.3 * this.#atlas.slots;
  }

  /** Whether more is to come. A tile server that hangs is not waited for. */
  get isBusy() {
    const [map, fills] = this.#layers;
    const awaitsMap = map?.isBusy && performance.now() < this.#lastProgress + PATIENCE;
    return Boolean(this.#isWorking || this.#timers.commit || awaitsMap || fills?.isBusy);
  }

  /** @param {Source | null} source */
  setBasemap(source) {
    if (source === (this.#layers[MAP]?.source ?? null)) return;
    this.#hasTiles = false;
    this.#setLayer(MAP, source, 4);
    this.#turns.hurry();
    this.#work();
  }

  /** @param {Feature[]} features */
  setFeatures(features) {
    this.#features = features;
    this.#turns.hurry();
    this.#work();
  }

  /** Something has changed that the work at rest depends on. */
  lookAgain() {
    this.#work();
  }

  /** After each new picture. */
  follow() {
    const { engine, viewer } = this.#around;
    const { hiddenLayers, hiddenClasses, clip, filter } = viewer.appearance;
    const points = JSON.stringify([`${engine.progress()}`, hiddenLayers, hiddenClasses, clip, filter]);
    const seen = { view: `${engine.projection()}`, points };
    const hasMoved = seen.view !== this.#seen.view;
    if (hasMoved && this.#seen.view) this.#turns.moved();
    if (hasMoved) this.#commits = 0;
    if (hasMoved) this.#timers.tiles ||= setTimeout(() => ((this.#timers.tiles = 0), this.#chooseTiles(MAP)), INTERVAL);
    if (hasMoved || seen.points !== this.#seen.points) this.#work();
    this.#seen = seen;
  }

  /** Hands the engine what has been made so far. */
  commit() {
    const { engine, grid, viewer, wake } = this.#around;
    const [map, fills] = this.#layers;
    const { basemapOpacity: mapOpacity, color } = viewer.appearance;
    const isDraped = color === 'basemap';
    clearTimeout(this.#timers.commit);
    this.#timers.commit = 0;
    if (this.#signal.aborted) return;
    if (map || fills) this.#atlas.writeTo(engine, this.#heights, this.#leaves);
    const layers = {
      hasMap: Boolean(map) && this.#hasTiles && (mapOpacity > 0 || isDraped),
      mapOpacity,
      isDraped,
      mapReach: grid.mapReach,
    };
    const filling = { hasFills: Boolean(fills), fillsCoverAll: Boolean(fills?.source.coversAll) };
    engine.setGround({
      origin: grid.origin,
      step: grid.step,
      heightLevels: this.#heights.levels.length,
      ...layers,
      ...filling,
      ...this.#marks,
    });
    wake();
  }

  retry() {
    this.#layers[MAP]?.retry();
  }

  /** Opacity or draping have changed. */
  restyle() {
    this.#chooseTiles(MAP);
    this.commit();
  }

  get #sight() {
    const { engine, grid, viewer } = this.#around;
    const projection = engine.projection();
    return projection && new Sight(projection, grid, viewer);
  }

  async #work() {
    this.#isStale = true;
    if (this.#isWorking) return;
    this.#isWorking = true;
    try {
      while (this.#isStale) await this.#update();
      this.#turns.hurry(false);
    } catch (error) {
      if (!this.#signal.aborted) throw error;
    } finally {
      this.#isWorking = false;
    }
  }

  async #update() {
    const { engine, site, grid, level, labels } = this.#around;
    const { pause } = this.#turns;
    // While points stream in, each frame would start this anew.
    await new Promise((wake) => setTimeout(wake, INTERVAL / 3));
    await pause();
    this.#signal.throwIfAborted();
    this.#isStale = false;
    const [sight, features, isClassified] = [this.#sight, this.#features, site.classes.includes(GROUND_CLASS)];
    const pins = this.#around.pins();
    const hasWork = features.length > 0 || this.#filled.length > 0 || this.#layers[MAP] || pins?.needsGround;
    if (sight && !hasWork) await pins?.settle({ grid, sight, pause });
    if (!sight || !hasWork) return this.commit();
    const heights = await Heights.of(engine.groundSample(SAMPLE, isClassified), {
      grid,
      sight,
      isClassified,
      level,
      pause,
    });
    const { words, ...marks } = await marksOf(features, grid, heights, pause);
    if (features !== this.#filled) this.#setLayer(FILLS, await fillsOf(features, grid, pause), 1);
    await labels.choose(features, { grid, sight, heights, pause });
    await pins?.settle({ grid, sight, heights, pause });
    this.#signal.throwIfAborted();
    [this.#heights, this.#marks, this.#filled] = [heights, marks, features];
    engine.writeVertices(words.length / ROW, 0, words);
    this.#layers.forEach((_, index) => this.#chooseTiles(index));
    this.commit();
  }

  /** @param {number} index @param {Source | null} source @param {number} lanes */
  #setLayer(index, source, lanes) {
    this.#layers[index]?.close();
    const painted = () => {
      this.#hasTiles ||= index === MAP;
      if (index === MAP) this.#madeProgress();
      // Each costs a picture, so they come ever more seldom.
      if (this.#layers[index]?.isBusy)
        return void (this.#timers.commit ||= setTimeout(() => this.commit(), INTERVAL << Math.min(this.#commits++, 3)));
      this.#commits = 0;
      this.commit();
      if (index === MAP) this.#around.painted();
    };
    /** @param {Error} error */
    const failed = (error) => {
      const hasGivenUp = !this.#layers[index]?.isBusy || performance.now() > this.#lastProgress + PATIENCE;
      if (!this.#hasTiles && hasGivenUp) this.#around.failed(error);
      this.#around.wake();
    };
    this.#layers[index] = source && new TileLayer(source, { index, atlas: this.#atlas, lanes }, { painted, failed });
  }

  /** @param {number} index */
  #chooseTiles(index) {
    const { viewer, site, grid } = this.#around;
    const [layer, sight] = [this.#layers[index], this.#signal.aborted ? null : this.#sight];
    if (!layer || !sight) return;
    const { basemapOpacity, color } = viewer.appearance;
    if (index === MAP && basemapOpacity === 0 && color !== 'basemap') return layer.want([]);
    // With more than there is room for, tiles would push each other out for ever.
    const room = Math.floor((this.#atlas.slots - 2) / this.#layers.filter(Boolean).length);
    const leaves = tilesInSight(layer.source, sight, this.#heights, 0.75 * room - 4);
    // Those over the site's frame give a first picture and the minimap's. Coarser ones cover what a move lays bare.
    const [min, max] = [site.frame.min, site.frame.max].map((corner) =>
      corner.map((value, axis) => grid.stepsOf(value, axis)),
    );
    const all = [
      ...tilesOver(min, max).filter((tile) => layer.source.meets(tile)),
      ...leaves,
      ...leaves.map((tile) => above(tile, 3)),
    ];
    this.#leaves[index] = leaves;
    const wasBusy = layer.isBusy;
    layer.want([...new Map(all.map((tile) => [tile.key, tile])).values()].slice(0, room));
    if (index === MAP && !wasBusy && layer.isBusy) this.#madeProgress();
  }

  #madeProgress() {
    this.#lastProgress = performance.now();
    clearTimeout(this.#timers.patience);
    this.#timers.patience = setTimeout(this.#around.wake, PATIENCE + 20);
  }
}
