// <clod-viewer>: its appearance, and the questions that it answers. clod-viewer.d.ts describes each member.

import { DEFAULT_APPEARANCE, classesOf, validAppearance } from './appearance.js';
import { reflect } from './attributes.js';
import { ViewerWithCamera } from './camera.js';
import { COLOR_MAPS } from './colors.js';
import { internalsOf } from './internals.js';
import { IDLE_STATS } from './session.js';
import { Style } from './style.js';

/** @import { Appearance, Block, ClodViewer as DeclaredViewer, Stats } from './types.js' */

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
    ['basemap-opacity', 'basemapOpacity'],
  ]),
);

const MAP_ATTRIBUTES = ['basemap', 'basemap-attribution', 'annotations'];

/** What a link may set on a stand-alone page. Nothing here can run a script or call another host. */
const LINK_ATTRIBUTES = ['alt', 'controls', 'editable', 'gestures', 'renderer', 'point-budget', ...APPEARANCE_ATTRIBUTES.keys()];

/** The members of the appearance that speak of one site's coordinates, values or layers. */
const SITE_MEMBERS = /** @type {const} */ (['clip', 'filter', 'colorRange', 'hiddenLayers', 'swipe']);

/** @implements {DeclaredViewer} */
export class ClodViewer extends ViewerWithCamera {
  static observedAttributes = [...super.observedAttributes, 'point-budget', ...MAP_ATTRIBUTES, ...APPEARANCE_ATTRIBUTES.keys()];

  #inner = internalsOf(this);
  #style = new Style(
    () => ({ site: this.site, engine: this.#inner.engine, pointBudget: this.pointBudget }),
    (look) => {
      if (look) this.#inner.change((engine) => engine.setLook(look));
      if (look) this.#inner.tell('styled');
      this.#inner.emit('appearance-change');
    },
  );
  #hasConnected = false;
  /** @type {WeakMap<object, Promise<import('../map/index.js').SiteMap>>} */
  #maps = new WeakMap();
  /** Overviews take turns, as the engine loads one at a time. @type {Promise<unknown>} */
  #overviews = Promise.resolve();

  constructor() {
    super();
    this.#inner.on('configure', () => (this.#followMap(), this.#style.open()));
    this.#inner.on('frame', () => this.#style.takeSample());
    this.addEventListener('load', () => this.site && this.#inner.session?.offerWorkers(this.site.points));
    this.#inner.on('network', () => this.#inner.session?.followFrame && this.#inner.session.wake());
    this.#inner.on('leave', () => {
      for (const member of SITE_MEMBERS) if (!this.#inner.justAssigned.has(member)) delete this.#style.changes[member];
      this.#style.update();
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
      this.#style.change(changes, this.#inner.justAssigned.has('colorRange'));
    } else if (member || name === 'point-budget') {
      if (member) delete this.#style.changes[member];
      this.#style.update();
    } else if (MAP_ATTRIBUTES.includes(name)) {
      this.#followMap();
      this.#style.update();
    } else {
      super.attributeChangedCallback(name, old, value);
    }
  }

  get color() {
    return this.#style.appearance.color;
  }
  set color(mode) {
    reflect(this, 'color', mode);
  }
  get basemap() {
    return this.getAttribute('basemap');
  }
  set basemap(template) {
    reflect(this, 'basemap', template);
  }
  /** @returns {DeclaredViewer['shownBasemap']} */
  get shownBasemap() {
    const [tiles, attribution] = MAP_ATTRIBUTES.map((name) => this.getAttribute(name) ?? undefined);
    return tiles === 'none' ? null : tiles ? { tiles, attribution } : (this.site?.manifest.presentation?.basemap ?? null);
  }
  get credit() {
    return [this.site?.manifest.presentation?.attribution, this.site && this.shownBasemap?.attribution].filter(Boolean).join(' · ');
  }
  get defaultAppearance() {
    return this.#style.defaults;
  }
  get legend() {
    return this.#style.legend;
  }
  get classes() {
    return this.site ? classesOf(this.#style.appearance, this.site) : [];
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
    return this.#style.appearance;
  }

  /** @param {Partial<Appearance> | null | undefined} changes */
  set appearance(changes) {
    const { unset, valid } = this.#style.sift(changes);
    this.#inner.noteAssigned(...Object.keys(valid));
    this.#style.change(valid);
    for (const [name, member] of APPEARANCE_ATTRIBUTES) {
      if (unset.includes(member)) this.attributeChangedCallback(name, null, this.getAttribute(name));
    }
  }

  /** @returns {Promise<Stats>} */
  async stats() {
    const { engine, session } = this.#inner;
    if (!engine) return { ...IDLE_STATS };
    return { ...engine.stats(), ...(session?.externalView?.stats() ?? engine.pictureStats()) };
  }

  retry() {
    super.retry();
    this.#maps.get(this.#inner.session ?? {})?.then((map) => map.retry(), () => {});
  }

  siteMap() {
    const { session, network, shadow } = this.#inner;
    if (!session) return Promise.reject(new Error('No site is open.'));
    const load = async () => {
      // Until it is there, the picture is not complete.
      session.followFrame = () => !network.isFailing;
      try {
        // Its code must not compete with the first picture.
        if (!this.#inner.hasPicture) await new Promise((resolve) => this.addEventListener('load', resolve, { once: true, signal: session.signal }));
        const { SiteMap } = await this.loader.module(() => import('../map/index.js'), session.signal);
        const map = new SiteMap(this, session, shadow.stage);
        session.followFrame = (hasDrawn) => map.followFrame(hasDrawn) && !network.isFailing;
        return map;
      } catch (error) {
        session.followFrame = null;
        this.#maps.delete(session);
        throw error;
      } finally {
        session.wake();
      }
    };
    const map = this.#maps.get(session) ?? load();
    this.#maps.set(session, map);
    return map;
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

  #followMap() {
    const { places, overlays, annotations = 'none' } = this.site?.manifest.presentation ?? {};
    this.#inner.shadow.credit.textContent = this.credit;
    const isNeeded = this.site && (places || overlays?.length || this.shownBasemap || (this.annotations || annotations) !== 'none');
    if (isNeeded) this.siteMap().catch((error) => error.name === 'AbortError' || console.warn(`<clod-viewer>: ${error.message}`));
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
