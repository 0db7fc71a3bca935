// What all controls share: the places on screen, the overlay, the visitor's work, and one way to report trouble.

import { el, fill } from './dom.js';
import { Overlay } from './overlay.js';

/** @import { Camera, ClodViewer, Position, Site } from '../clod-viewer.js' */
/** @import { Shape } from './shapes/kinds.js' */
/** @import { Drawing } from './map/geojson.js' */

/**
 * What the publisher set; docs/viewer.md describes it. Paths are relative to the manifest.
 * @typedef {object} Presentation
 * @property {string} [title]
 * @property {string} [attribution]
 * @property {string} [geocoder]
 * @property {string} [geography]
 * @property {string} [places]
 * @property {{name: string, path: string}[]} [overlays]
 */

/**
 * Something that takes over taps on the picture.
 * @typedef {{tap(x: number, y: number): void, finish(): void, cancel(): void}} Tool
 */

/** The visitor's work. It outlives the controls, which are made anew when a site is rebuilt in mid-view. */
export class Work extends EventTarget {
  feet = false;
  /** @type {Shape[]} */
  measurements = [];
  /** @type {(Camera & {time: number})[]} */
  path = [];
  showsBlocks = false;
  /** @type {Camera | null} Where the camera stood when the selection was frozen. */
  frozenAt = null;

  changed() {
    this.dispatchEvent(new Event('change'));
  }
}

export class Shell {
  /** The cells of the layout. */
  slots = {
    heading: el('div', { class: 'heading' }),
    dock: el('div', { class: 'dock-slot' }),
    panel: el('div', { class: 'panel' }),
    point: el('div', { class: 'point' }),
    hint: el('div', { class: 'hint', role: 'status' }),
    key: el('div', { class: 'key' }),
    navigation: el('div', { class: 'navigation' }),
    chart: el('div', { class: 'chart' }),
    credit: el('div', { class: 'credit' }),
  };
  /** Holds the legend and the scale bar. */
  caption = el('div', { class: 'caption' });
  /** Holds what is placed by the pixel, such as handles. */
  pinboard = el('div', { class: 'pinboard' });
  /** @type {Tool | null} */
  tool = null;
  /** Closes the card of an inspected point, to make room for other work. */
  closePoint = () => {};
  /** @type {Drawing[]} The publisher's places and overlays, and the files that the visitor has opened. */
  drawings = [];
  /** @type {Map<Function, unknown>} */
  #services = new Map();
  #message = el('p', { class: 'surface toast' });
  #timer = 0;

  /**
   * @param {ClodViewer} viewer
   * @param {Site} site
   * @param {Work} work
   * @param {AbortSignal} signal Aborts when the controls go.
   */
  constructor(viewer, site, work, signal) {
    this.viewer = viewer;
    this.site = site;
    this.work = work;
    this.signal = signal;
    /** @type {Presentation} */
    this.presentation = site.manifest.presentation ?? {};
    this.overlay = new Overlay(viewer, signal);
    this.root = el('div', { class: 'controls' }, this.overlay.canvas, this.pinboard);
    this.slots.key.append(this.caption);
    this.root.append(el('div', { class: 'layout' }, ...Object.values(this.slots)));
    work.addEventListener('change', () => this.overlay.redraw(), { signal });
    signal.addEventListener('abort', () => clearTimeout(this.#timer));
  }

  /**
   * The one thing that `make` makes for these controls.
   * @template T
   * @param {(shell: Shell) => T} make
   * @returns {T}
   */
  service(make) {
    if (!this.#services.has(make)) {
      const made = make(this);
      // A failed download may work the next time.
      if (made instanceof Promise) made.catch(() => this.#services.delete(make));
      this.#services.set(make, made);
    }
    return /** @type {T} */ (this.#services.get(make));
  }

  /**
   * Calls `update` now, and whenever the appearance or the visitor's work changes.
   * @param {() => void} update
   * @param {AbortSignal} [signal]
   */
  watch(update, signal = this.signal) {
    this.viewer.addEventListener('appearance-change', update, { signal });
    this.work.addEventListener('change', update, { signal });
    update();
  }

  /**
   * Shows a line of text for a few seconds.
   * @param {string} text
   */
  say(text) {
    fill(this.#message, text);
    this.slots.hint.prepend(this.#message);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#message.remove(), 2500 + 50 * text.length);
  }

  /**
   * Runs a job, and tells the visitor if it fails.
   * @param {() => unknown} job
   */
  async attempt(job) {
    try {
      await job();
    } catch (error) {
      const { name, message } = /** @type {Error} */ (error);
      if (name !== 'AbortError' && !this.signal.aborted) this.say(message);
    }
  }

  /**
   * One of the site's own JSON files.
   * @param {string} path
   */
  async fetchJson(path) {
    const text = new TextDecoder().decode(await this.viewer.read(path));
    this.signal.throwIfAborted();
    try {
      return JSON.parse(text);
    } catch (cause) {
      throw new Error(`${path} is not JSON.`, { cause });
    }
  }

  /** Gives the keys to the picture. The element hands on the focus only when it comes from outside. */
  focusPicture() {
    /** @type {HTMLElement | null} */ (this.root.querySelector(':focus'))?.blur();
    this.viewer.focus({ preventScroll: true });
  }

  /** The layers that are on screen. */
  get layers() {
    const { swipe, hiddenLayers } = this.viewer.appearance;
    return swipe ? [swipe.left, swipe.right] : this.site.layers.filter((name) => !hiddenLayers.includes(name));
  }

  /**
   * A name for a saved file, after the site's title.
   * @param {string} ending
   */
  fileName(ending) {
    const words = (this.presentation.title ?? '').toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? ['cloud'];
    return `${words.slice(0, 5).join('-')}${ending}`;
  }

  /**
   * The offset between two positions, in metres.
   * @param {Position} from
   * @param {Position} to
   */
  offset(from, to) {
    return /** @type {Position} */ (this.site.units.map((metres, axis) => (to[axis] - from[axis]) * metres));
  }
}
