// <clod-viewer>: its appearance, and the questions that it answers. clod-viewer.d.ts describes each member.

import { DEFAULT_APPEARANCE, classesOf, legendOf, lookOf, validAppearance } from './appearance.js';
import { reflect } from './attributes.js';
import { ViewerWithCamera } from './camera.js';
import { COLOR_MAPS } from './colors.js';
import { siteDecoders, startDecoders } from './decoders.js';
import { internalsOf } from './internals.js';
import { sampleKey, spreadInSample } from './ranges.js';

/** @import { Appearance, Block, ClodViewer as DeclaredViewer, Legend, Site, Stats } from './types.js' */

/** The members of the appearance that are also attributes, by the attribute's name. */
const APPEARANCE_ATTRIBUTES = new Map(
  /** @type {const} */ ([
    ['color', 'color'],
    ['color-map', 'colorMap'],
    ['point-size', 'pointSize'],
    ['quality', 'quality'],
    ['exaggeration', 'exaggeration'],
    ['lighting', 'lighting'],
    ['background', 'background'],
  ]),
);

/** What a link may set on a stand-alone page. Nothing here can run a script or call another host. */
const LINK_ATTRIBUTES = ['alt', 'controls', 'gestures', 'renderer', 'point-budget', ...APPEARANCE_ATTRIBUTES.keys()];

/** The members of the appearance that speak of one site's coordinates, values or layers. */
const SITE_MEMBERS = /** @type {const} */ (['clip', 'filter', 'colorRange', 'hiddenLayers', 'swipe']);

/** A smaller site is decoded before a worker has started. */
const FEWEST_FOR_WORKER = 200_000;

/** @implements {DeclaredViewer} */
export class ClodViewer extends ViewerWithCamera {
  static observedAttributes = [...super.observedAttributes, 'point-budget', ...APPEARANCE_ATTRIBUTES.keys()];

  #inner = internalsOf(this);
  #defaults = DEFAULT_APPEARANCE;
  /** @type {Partial<Appearance>} */
  #changes = {};
  #appearance = this.#defaults;
  /** @type {Legend | null} */
  #legend = null;
  /**
   * The sample that the engine was asked for. Until it is there, `spread` is that of the last one of its column.
   * @type {{ key: string, column: string, spread: import('./ranges.js').Spread | null } | null}
   */
  #sample = null;
  #hasConnected = false;
  /** Overviews take turns, as the engine loads one at a time. @type {Promise<unknown>} */
  #overviews = Promise.resolve();

  constructor() {
    super();
    this.#inner.on('configure', () => {
      const published = validAppearance(this.site?.manifest.presentation?.appearance);
      this.#defaults = Object.freeze({ ...DEFAULT_APPEARANCE, ...published });
      this.#sample = null;
      this.#restyle();
    });
    this.#inner.on('frame', () => this.#takeSample());
    this.addEventListener('load', () => this.#offerWorkers());
    this.#inner.on('leave', () => {
      for (const member of SITE_MEMBERS) if (!this.#inner.justAssigned.has(member)) delete this.#changes[member];
      this.#restyle();
    });
  }

  connectedCallback() {
    if (!this.#hasConnected) {
      this.#hasConnected = true;
      this.#adoptEarlyProperties();
      if (this.hasAttribute('standalone')) this.#adoptLink();
    }
    super.connectedCallback();
  }

  /** @param {string} name @param {string | null} old @param {string | null} value */
  attributeChangedCallback(name, old, value) {
    const member = APPEARANCE_ATTRIBUTES.get(/** @type {never} */ (name));
    if (member && value !== null) {
      const changes = validAppearance({ [member]: typeof DEFAULT_APPEARANCE[member] === 'number' ? Number(value) : value });
      this.#change(changes, this.#inner.justAssigned.has('colorRange'));
    } else if (member || name === 'point-budget') {
      if (member) delete this.#changes[member];
      this.#restyle();
    } else {
      super.attributeChangedCallback(name, old, value);
    }
  }

  get color() {
    return this.#appearance.color;
  }
  set color(mode) {
    reflect(this, 'color', mode);
  }
  get defaultAppearance() {
    return this.#defaults;
  }
  get legend() {
    return this.#legend;
  }
  get classes() {
    return this.site ? classesOf(this.#appearance, this.site) : [];
  }
  get colorMaps() {
    return COLOR_MAPS;
  }

  /** @returns {number | null} */
  get pointBudget() {
    const budget = Number(this.getAttribute('point-budget'));
    return budget >= 1 ? Math.floor(budget) : null;
  }

  set pointBudget(points) {
    reflect(this, 'point-budget', points);
  }

  /** @returns {Readonly<Appearance>} */
  get appearance() {
    return this.#appearance;
  }

  /** @param {Partial<Appearance> | null | undefined} changes */
  set appearance(changes) {
    // Frameworks assign undefined to what a template no longer names.
    const members = /** @type {(keyof Appearance)[]} */ (Object.keys(changes ?? this.#changes));
    const unset = members.filter((member) => changes?.[member] === undefined);
    for (const member of unset) delete this.#changes[member];
    const valid = validAppearance(Object.fromEntries(Object.entries(changes ?? {}).filter(([, it]) => it !== undefined)));
    this.#inner.noteAssigned(...Object.keys(valid));
    this.#change(valid, false);
    for (const [name, member] of APPEARANCE_ATTRIBUTES) {
      if (unset.includes(member)) this.attributeChangedCallback(name, null, this.getAttribute(name));
    }
  }

  /** @returns {Promise<Stats>} */
  async stats() {
    const nothing = { pointsDrawn: 0, pointsFetched: 0, pointsResident: 0, bytesFetched: 0, requests: 0, gpuBytes: 0 };
    const idle = { memoryBytes: 0, frames: 0, pointBudget: 0, decodeMilliseconds: 0 };
    const { engine, session } = this.#inner;
    if (!engine) return { renderer: null, ...nothing, ...idle };
    return { ...engine.stats(), ...(session?.externalView?.stats() ?? engine.pictureStats()) };
  }

  /** @param {'ar' | 'vr'} mode */
  async enterXR(mode) {
    const { session } = this.#inner;
    if (!session?.engine) throw new Error('No site is open.');
    if (!navigator.xr) throw new Error('This browser offers no WebXR.');
    // The browser wants to be asked soon after a click, so this cannot wait for the code.
    const features = { requiredFeatures: ['local-floor'], optionalFeatures: mode === 'ar' ? ['hit-test'] : [] };
    const xr = await navigator.xr.requestSession(`immersive-${mode}`, features);
    let hasEnded = false;
    const ended = new Promise((resolve) => xr.addEventListener('end', resolve)).then(() => (hasEnded = true));
    try {
      const { runXr } = await this.loader.module(() => import('../xr/index.js'));
      await runXr(xr, this, session, ended);
    } catch (error) {
      // Leaving while it starts is no failure.
      if (!hasEnded) throw error;
    } finally {
      if (!hasEnded) await xr.end();
    }
  }

  /** @returns {Block[]} */
  blocks() {
    return this.#inner.engine?.blocks() ?? [];
  }

  drawnPoints() {
    return this.#inner.engine?.drawnPoints() ?? new Float64Array();
  }

  /** @param {string} type @param {{ scale?: number }} options */
  async screenshot(type = 'image/png', { scale = 1 } = {}) {
    if (!(scale >= 1 && scale <= 4)) throw new RangeError(`A screenshot's scale of ${scale} is not from 1 to 4.`);
    if (!this.#inner.session?.canvas) await this.settled();
    const { canvas } = this.#copyCanvas((engine) => engine.drawRefined(scale));
    if (scale !== 1) this.#inner.change((engine) => engine.redraw());
    return canvas.convertToBlob({ type });
  }

  /** @param {number} size */
  overview(size) {
    const overview = this.#overviews.then(async () => {
      if (!(size >= 1 && size <= 2048)) throw new RangeError(`An overview of ${size} pixels is not from 1 to 2048.`);
      if (!this.#inner.engine) await this.settled();
      const { engine } = this.#inner;
      const bounds = engine?.startOverview(size);
      try {
        await this.#inner.until('Loaded');
        if (!bounds || engine !== this.#inner.engine) {
          throw new DOMException('Another site has been opened.', 'AbortError');
        }
        const copy = this.#copyCanvas((engine) => engine.drawOverview());
        engine?.redraw();
        return { image: copy.getImageData(0, 0, copy.canvas.width, copy.canvas.height), bounds };
      } finally {
        this.#inner.change((engine) => engine.endOverview());
      }
    });
    this.#overviews = overview.catch(() => {});
    return overview;
  }

  /** A canvas can only be read in the task that drew it. @param {(engine: import('./types.js').Engine) => void} draw */
  #copyCanvas(draw) {
    const { engine, canvas } = this.#inner.session ?? {};
    if (!engine || !canvas) throw new Error('The viewer has no picture.');
    draw(engine);
    const copy = /** @type {OffscreenCanvasRenderingContext2D} */ (
      new OffscreenCanvas(canvas.width, canvas.height).getContext('2d')
    );
    copy.drawImage(canvas, 0, 0);
    return copy;
  }

  /** @param {Partial<Appearance>} changes @param {boolean} keepsRange */
  #change(changes, keepsRange) {
    // A range of heights makes no sense for intensities.
    if (changes.color !== undefined && changes.color !== this.color && !keepsRange) this.#changes.colorRange = null;
    Object.assign(this.#changes, changes);
    this.#restyle();
  }

  #restyle() {
    const { site } = this;
    const appearance = (this.#appearance = Object.freeze({ ...this.#defaults, ...this.#changes }));
    const legend = (this.#legend = site && legendOf(appearance, site, this.#askForSample(appearance, site)));
    if (site && legend) {
      const look = lookOf(appearance, legend, site, this.pointBudget);
      this.#inner.change((engine) => engine.setLook(look));
      this.#inner.tell('styled');
    }
    this.#inner.emit('appearance-change');
  }

  /** Returns the best spread that is known meanwhile. @param {Appearance} appearance @param {Site} site */
  #askForSample(appearance, site) {
    const [legend, last] = [legendOf(appearance, site), this.#sample];
    const key = sampleKey(appearance, legend, site);
    if (key === last?.key) return last.spread;
    this.#inner.engine?.setSampling(key !== null);
    const column = legend.kind === 'ramp' ? legend.column : '';
    this.#sample = key === null ? null : { key, column, spread: last?.column === column ? last.spread : null };
    return this.#sample?.spread;
  }

  #takeSample() {
    const { engine, site } = this.#inner;
    const values = this.#sample && engine?.spread();
    if (!this.#sample || !values || !site) return;
    engine?.setSampling(false);
    this.#sample.spread = spreadInSample(values, this.#sample.column, site);
    this.#restyle();
  }

  #offerWorkers() {
    const { engine, site, loader, session } = this.#inner;
    if (!engine || !site || site.points < FEWEST_FOR_WORKER || session?.foreign) return;
    startDecoders(loader, siteDecoders(), () => (this.#inner.engine === engine ? engine : null));
  }

  /** Properties that were set before the element was defined would hide its own. */
  #adoptEarlyProperties() {
    for (const [name, value] of Object.entries(this)) {
      if (name in ClodViewer.prototype && Reflect.deleteProperty(this, name)) Reflect.set(this, name, value);
    }
  }

  #adoptLink() {
    for (const [name, value] of new URLSearchParams(location.search)) {
      const isOwnSite =
        name === 'src' &&
        URL.canParse(value, location.href) &&
        new URL(value, location.href).origin === location.origin;
      if (isOwnSite || LINK_ATTRIBUTES.includes(name)) this.setAttribute(name, value);
    }
    // If it cannot be had, neither can the controls, which say so.
    const link = location.hash && this.loader.module(() => import('../controls/link.js'));
    if (link) link.then(({ restoreView }) => restoreView(this)).catch(() => {});
  }
}

// Two sites on one page each bring a copy of this script.
if (globalThis.customElements && !customElements.get('clod-viewer')) customElements.define('clod-viewer', ClodViewer);
