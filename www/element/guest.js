// A cloud as a guest in a map or a 3-D scene, whose owner has the context and the camera, and says when to draw.
//
// It loads and styles as the element does. The build joins it with those of the element's modules that it needs.

import { addressOf } from './address.js';
import { CodeLoader } from './loading.js';
import { Network, isTransient, withCode } from './network.js';
import { IDLE_STATS, Session } from './session.js';
import { digestSite } from './site.js';
import { Style } from './style.js';

/** @import { Appearance, Engine, GuestOptions, OwnerView, Site } from './types.js' */

/**
 * @typedef {object} GuestOwner
 * @property {() => void} requestFrame It answers with `draw` or `advance`.
 * @property {(site: Site, signal: AbortSignal) => unknown} place Finds where a site goes. Nothing is drawn until then.
 * @property {(type: string, detail: any) => void} emit
 */

/** Sees nothing. @type {OwnerView} */
const BLIND = {
  ...{ anchor: [0, 0, 0], matrix: Array(16).fill(0), bend: [], slack: 0, planes: [], viewport: [0, 0, 1, 1] },
  ...{ pixelRatio: 1, depthRange: [0, 1], depthLogarithm: 0, isLinear: false, share: 1 },
};

export class Guest {
  /** @type {Site | null} */
  site = null;
  /** @type {number | null} */
  pointBudget = null;
  /** @type {Record<string, string>} */
  headers;
  /** @type {string | null} */
  crossOrigin;
  style = new Style(
    () => ({ site: this.site, engine: this.engine, pointBudget: this.pointBudget }),
    (look) => {
      this.#look = look;
      this.#sendLook();
      this.#owner.emit('appearance-change', null);
    },
  );

  #owner;
  #network = new Network({ changed: () => {}, interrupted: (failure) => this.#report(failure) });
  /** @type {Session | null} */
  #session = null;
  /** @type {import('./types.js').Look | null} */
  #look = null;
  #stretch = 1;
  #isPlaced = false;
  #hasPicture = false;
  /** The context that the engine draws in. @type {WebGL2RenderingContext | null} */
  #gl = null;
  /** What waiting will not cure. @type {Error | null} */
  #failure = null;
  #progress = '';
  /** @type {{ awaits: 'site' | 'picture', resolve: (site: Site) => void, reject: (error: Error) => void }[]} */
  #waiters = [];

  /** @param {Omit<GuestOptions, 'pointBudget'>} options @param {GuestOwner} owner */
  constructor({ src, appearance, headers, crossOrigin }, owner) {
    if (!src) throw new TypeError('A cloud needs a src: the address of a site or of another dataset.');
    this.src = String(src);
    this.#owner = owner;
    this.headers = { ...headers };
    this.crossOrigin = crossOrigin ?? null;
    this.loader = new CodeLoader(this.#network, this);
    this.style.changes = { ...this.style.sift(appearance).valid };
    this.style.appearance = Object.freeze({ ...this.style.defaults, ...this.style.changes });
  }

  get engine() {
    return this.#session?.engine ?? null;
  }

  /** The open site, once it has been placed. */
  get placedSite() {
    return this.#isPlaced && this.engine ? this.site : null;
  }

  open() {
    if (this.#session) return;
    this.#failure = null;
    const address = addressOf(this.src, this);
    if (address instanceof Error) return queueMicrotask(() => this.#fail(address));
    this.#session = new Session(address, 'webgl', {
      site: () => this.site,
      network: this.#network,
      loader: this.loader,
      opening: () => {},
      isAwake: () => true,
      requestFrame: this.#owner.requestFrame,
      opened: (manifest) => this.#opened(digestSite(address.href, manifest)),
      framed: (has) => this.#framed(has),
      failed: (error) => this.#fail(error),
    });
  }

  /** Frees its memory, its workers and all that it has on the GPU. @param {string} [reason] For those who wait. */
  close(reason) {
    this.leaveContext();
    this.#session?.close();
    this.#session = this.site = this.#failure = null;
    this.#isPlaced = this.#hasPicture = false;
    if (reason) this.#rejectWaiters((this.#failure = new Error(reason)));
  }

  retry() {
    if (!this.#session) return;
    if (this.#session.fatal) this.close();
    this.#failure = null;
    this.open();
    this.#session?.retryNow();
    this.#network.retry();
  }

  /** @param {Partial<Appearance> | null | undefined} changes */
  restyle(changes) {
    this.style.change(this.style.sift(changes).valid);
  }

  /** Exaggerates heights beyond the appearance, and returns the product of the two. @param {number} factor */
  stretch(factor) {
    if (this.#stretch !== (this.#stretch = factor)) this.#sendLook();
    return this.style.appearance.exaggeration * factor;
  }

  /** @param {unknown} points */
  setBudget(points) {
    this.pointBudget = Number(points) >= 1 ? Math.floor(Number(points)) : null;
    if (this.site) this.style.update();
  }

  /**
   * Adds the cloud to the framebuffer that is bound.
   * @param {WebGL2RenderingContext} gl
   * @param {OwnerView} view
   * @param {() => () => void} saveState Returns what puts the context's state back.
   * @param {boolean} [isAside] The view does not choose points, but shows those that the last one chose.
   */
  draw(gl, view, saveState, isAside) {
    const [session, engine] = [this.#session, this.engine];
    if (!session || !engine || gl.isContextLost()) return;
    /** @param {Engine} engine */
    const show = (engine) => {
      const restore = saveState();
      try {
        if (this.#gl !== gl) this.#enterContext(gl);
        engine.addToFramebuffer(isAside ? view : undefined);
      } finally {
        restore();
      }
    };
    // A frame makes no picture without a screen.
    if (isAside || this.#gl !== gl) session.guarded(() => show(engine));
    if (!isAside) this.advance(view, show);
  }

  /** Goes on loading for a view, or for none, without drawing. @param {OwnerView | null} view @param {(engine: Engine) => void} [show] */
  advance(view, show) {
    this.engine?.setOwnerView(view ?? BLIND);
    this.#session?.frame(performance.now(), show);
  }

  leaveContext = () => {
    this.#gl?.canvas.removeEventListener('webglcontextlost', this.leaveContext);
    this.#gl = null;
    if (!this.#session?.fatal) this.engine?.setScreen(null);
  };

  async opened() {
    return this.placedSite ?? this.#wait('site');
  }

  async settled() {
    this.engine?.retry();
    this.#network.wake();
    this.#session?.wake();
    await this.#wait('picture');
  }

  async stats() {
    return { ...IDLE_STATS, ...this.engine?.stats(), ...this.engine?.pictureStats() };
  }

  /** @param {number} x @param {number} y */
  async pick(x, y) {
    return this.engine && this.#session
      ? this.#session.pick(
          () => [x, y],
          () => this.settled(),
        )
      : null;
  }

  /** @type {import('./types.js').ClodViewer['read']} */
  async read(what, { signal } = {}) {
    const session = this.#session;
    if (!session) throw new Error('No site is open.');
    return session.withRetries(() => session.read(what, false), signal);
  }

  #sendLook() {
    if (this.#look) this.engine?.setLook({ ...this.#look, exaggeration: this.#look.exaggeration * this.#stretch });
    this.#session?.wake();
  }

  /** @param {WebGL2RenderingContext} gl */
  #enterContext(gl) {
    this.leaveContext();
    this.engine?.setScreen(this.#session?.module?.Screen.adopt(gl));
    this.#gl = gl;
    gl.canvas.addEventListener('webglcontextlost', this.leaveContext);
  }

  /** @param {Site} site */
  async #opened(site) {
    const session = this.#session;
    if (!session) return;
    // A dataset that has only met more classes stays where it is.
    const hasMoved = JSON.stringify(site.bounds) !== JSON.stringify(this.site?.bounds);
    this.site = site;
    this.style.open();
    try {
      if (hasMoved) await this.#owner.place(site, session.signal);
    } catch (error) {
      return session.failForGood(error);
    }
    if (session !== this.#session) return;
    this.#isPlaced ||= hasMoved;
    if (!this.#isPlaced) return;
    this.#resolveWaiters('site', site);
    this.#owner.emit('site-change', null);
    session.wake();
  }

  /** @param {Parameters<import('./session.js').Owner['framed']>[0]} has */
  #framed(has) {
    const { site, engine } = this;
    if (!site || !engine || !this.#isPlaced) return;
    // Those who start to wait in a listener below must see another frame first.
    if (has(this.#gl ? 'Settled' : 'Loaded')) this.#resolveWaiters('picture', site);
    if (has('Loaded')) this.#failure = null;
    const [loaded, total] = engine.progress();
    this.style.takeSample();
    if (has('Pictured') && !this.#hasPicture) {
      this.#hasPicture = true;
      this.#session?.offerWorkers(site.points);
      this.#owner.emit('load', null);
    }
    if (this.#progress !== (this.#progress = `${loaded} ${total}`)) this.#owner.emit('progress', { loaded, total });
  }

  /** @param {unknown} cause */
  #fail(cause) {
    const error = withCode(cause);
    // The site will come once the line is back.
    this.#rejectWaiters(error, isTransient(cause) ? 'site' : null);
    // `Network` reports transient failures itself.
    if (isTransient(cause) || this.#failure?.message === error.message) return;
    this.#failure = error;
    this.#report(error);
  }

  /** @param {import('./network.js').Failure} failure */
  #report({ message, code }) {
    this.#owner.emit('error', { message, code });
  }

  /** @param {'site' | 'picture'} awaits @returns {Promise<Site>} */
  #wait(awaits) {
    if (this.#failure && !this.engine) return Promise.reject(this.#failure);
    return new Promise((resolve, reject) => this.#waiters.push({ awaits, resolve, reject }));
  }

  /** @param {'site' | 'picture'} arrived @param {Site} site */
  #resolveWaiters(arrived, site) {
    for (const { awaits, resolve } of this.#waiters) if (awaits === arrived) resolve(site);
    this.#waiters = this.#waiters.filter(({ awaits }) => awaits !== arrived);
  }

  /** @param {Error} error @param {'site' | null} [spared] */
  #rejectWaiters(error, spared) {
    for (const { awaits, reject } of this.#waiters) if (awaits !== spared) reject(error);
    this.#waiters = this.#waiters.filter(({ awaits }) => awaits === spared);
  }
}
