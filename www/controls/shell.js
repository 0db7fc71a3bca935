// What all controls share: the places on screen, the overlay, the visitor's work, and one way to report trouble.

import { button, el, fill, styleSheet } from './dom.js';
import { Overlay } from './overlay.js';

/** @import { ClodViewer, Position } from '../clod-viewer.js' */
/** @import { Work } from './work.js' */

/**
 * What the publisher set; docs/publishing.md describes it. Paths are relative to the manifest.
 * @typedef {object} Presentation
 * @property {string} [title]
 * @property {string} [attribution]
 * @property {string} [geocoder]
 * @property {string} [geography]
 * @property {string} [places]
 * @property {string} [annotations]
 * @property {string} [measurements] Those of the start view, as parts of a link.
 * @property {{fov?: number, projection?: string, navigation?: string, feet?: boolean}} [view]
 * @property {import('../clod-viewer.js').Camera & {aspect?: number}} [camera]
 * @property {Record<string, unknown>} [appearance]
 * @property {string} [logo]
 * @property {string} [accent]
 * @property {Record<string, string>} [dates] By layer.
 * @property {{name: string, path: string}[]} [overlays]
 */

/**
 * Something that takes over taps on the picture.
 * @typedef {{tap(x: number, y: number): void, finish(): void, cancel(): void, hasWork: boolean}} Tool
 */

/** @type {import('../map/geojson.js').Drawing[]} */
const NO_DRAWINGS = [];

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
  };
  /** Holds the legend and the scale bar. */
  caption = el('div', { class: 'caption' });
  /** Holds what is placed by the pixel, such as handles. */
  pinboard = el('div', { class: 'pinboard' });
  /** @type {Tool | null} */
  tool = null;
  /** Closes the card of an inspected point, to make room for other work. */
  closePoint = () => {};
  /** Once it has been needed. @type {import('../map/index.js').SiteMap | null} */
  map = null;
  /** Once the annotations have been read. @type {import('../annotations/tour.js').Tour | null} */
  tour = null;
  /** What the colours of the selected volume mean. @type {import('./legend.js').Key | null} */
  volumeKey = null;
  /** @type {Map<Function, unknown>} */
  #services = new Map();
  #message = el('p', { class: 'surface toast' });
  #timer = 0;
  #rebuilds = new EventTarget();
  #dismissQuestion = () => {};

  /**
   * @param {ClodViewer} viewer
   * @param {NonNullable<ClodViewer['site']>} site Replaced when the site is rebuilt.
   * @param {Work} work
   * @param {AbortSignal} signal Aborts when the controls go.
   */
  constructor(viewer, site, work, signal) {
    this.viewer = viewer;
    this.site = site;
    this.work = work;
    this.signal = signal;
    this.overlay = new Overlay(viewer, signal);
    this.root = el('div', { class: 'controls' }, this.overlay.canvas, this.pinboard);
    this.slots.key.append(this.caption);
    this.root.append(el('div', { class: 'layout' }, ...Object.values(this.slots)));
    work.addEventListener('change', () => this.overlay.redraw(), { signal });
    signal.addEventListener('abort', () => clearTimeout(this.#timer));
  }

  /** @returns {Presentation} */
  get presentation() {
    return this.site.manifest.presentation ?? {};
  }

  /** Whether the publisher, or the page, names a file of annotations. */
  get hasAnnotations() {
    return (this.viewer.annotations || this.presentation.annotations || 'none') !== 'none';
  }

  /** The publisher's places and overlays, and the files that the visitor has opened. */
  get drawings() {
    return this.map?.drawings ?? NO_DRAWINGS;
  }

  /** Goes over to a new build of the site, with all that the visitor has in hand. @param {Shell['site']} site */
  rebuilt(site) {
    this.site = site;
    this.#rebuilds.dispatchEvent(new Event('rebuild'));
    this.work.changed();
  }

  /** @param {() => unknown} listener */
  onRebuild(listener) {
    this.#rebuilds.addEventListener('rebuild', listener);
  }

  /** Has `make` make its thing anew when that is next asked for. @param {Function} make */
  forget(make) {
    this.#services.delete(make);
  }

  /**
   * Fetches a module, and waits for the network if that is down.
   * @template Module
   * @param {() => Promise<Module>} load Calls `import()`.
   */
  load(load) {
    return this.viewer.loader.module(load, this.signal);
  }

  /**
   * Adds styles for as long as the controls last.
   * @param {string} css
   */
  adopt(css) {
    const shadow = /** @type {ShadowRoot} */ (this.viewer.shadowRoot);
    const sheet = styleSheet(css);
    shadow.adoptedStyleSheets = [...shadow.adoptedStyleSheets, sheet];
    const drop = () => (shadow.adoptedStyleSheets = shadow.adoptedStyleSheets.filter((other) => other !== sheet));
    this.signal.addEventListener('abort', drop);
  }

  /**
   * Shows a bar over the picture, until the caller removes it.
   * @param {string} text
   * @param {import('./dom.js').Attributes} attributes
   * @param {HTMLElement[]} buttons
   */
  prompt(text, attributes, ...buttons) {
    const bar = el('div', { class: 'surface prompt', ...attributes }, el('span', {}, text), ...buttons);
    return this.slots.hint.appendChild(bar);
  }

  /** Removes a part of the controls. If it has the focus, the keys would leave the element with it. @param {Element} part */
  remove(part) {
    if (part.matches(':focus-within')) this.focusPicture();
    part.remove();
  }

  /**
   * Asks before something is lost. `confirm()` would block the page, and is refused in sandboxed frames.
   * @param {string} question
   * @param {string} yes The label of the button that agrees.
   * @returns {Promise<boolean>}
   */
  confirm(question, yes) {
    this.#dismissQuestion();
    const asker = this.root.querySelector(':focus');
    return new Promise((resolve) => {
      /** @param {boolean} isAgreed */
      const answer = (isAgreed) => {
        const hadFocus = bar.matches(':focus-within');
        bar.remove();
        if (hadFocus && asker instanceof HTMLElement) asker.focus({ preventScroll: true });
        resolve(isAgreed);
      };
      const keep = button('Keep', (this.#dismissQuestion = () => answer(false)), { class: 'button primary' });
      /** @param {KeyboardEvent} event */
      const keydown = (event) => event.key === 'Escape' && (event.stopPropagation(), answer(false));
      const agree = button(yes, () => answer(true));
      const bar = this.prompt(question, { role: 'alertdialog', 'aria-label': question, keydown }, keep, agree);
      keep.focus({ preventScroll: true });
    });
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
   * Calls `update` now, and whenever the appearance, the visitor's work or the site's build changes.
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

  /** Takes a line of text away sooner, if it is still the one shown. @param {string} text */
  unsay(text) {
    if (this.#message.textContent === text) this.#message.remove();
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

  /** Gives the keys to the picture. The element hands on the focus only when it comes from outside. */
  focusPicture() {
    /** @type {HTMLElement | null} */ (this.root.querySelector(':focus'))?.blur();
    this.viewer.focus({ preventScroll: true });
  }

  /** The layers that are on screen. */
  get layers() {
    const { appearance, legend } = this.viewer;
    const hidden = [...appearance.hiddenLayers, ...((legend?.kind === 'ramp' && legend.leftOut) || [])];
    const { swipe } = appearance;
    return swipe ? [swipe.left, swipe.right] : this.site.layers.filter((name) => !hidden.includes(name));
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
