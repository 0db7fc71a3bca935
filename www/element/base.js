// The life of the element: when it loads, rests and frees its session, and the events that tell of that.
//
// The element is built in layers, each adding one side of its interface: attributes.js, this one, camera.js
// and index.js.

import { addressOf } from './address.js';
import { ViewerAttributes, reflect } from './attributes.js';
import { internalsOf } from './internals.js';
import { isTransient, withCode } from './network.js';
import { Session } from './session.js';
import { digestSite } from './site.js';

/** @import { ClodViewer } from './types.js' */

export class ViewerBase extends ViewerAttributes {
  static observedAttributes = ['src', 'alt', 'poster', 'loading', 'controls', 'gestures', 'renderer', 'crossorigin'];

  #inner = internalsOf(this);
  /** @type {Record<string, string>} */
  #headers = {};
  /** @type {File | null} */
  #file = null;
  #files = 0;
  #isVisible = false;
  /** What waiting will not cure. @type {{ picture: Error | null, panels: Error | null }} */
  #failures = { picture: null, panels: null };
  /** Lasts as long as the panels are wanted. @type {AbortController | null} */
  #panels = null;

  /** What the page's content security policy last refused. To `fetch`, that looks like a network that is down. */
  #refusal = '';
  /** @param {SecurityPolicyViolationEvent} event */
  #noteRefusal = ({ disposition, effectiveDirective, blockedURI }) => {
    const isOurs = /\/(clod\.json|[^/]*engine[^/]*\.(js|wasm))(\?|$)/.test(blockedURI) && disposition === 'enforce';
    if (isOurs) this.#refusal = `The page’s content security policy needs ${new URL(blockedURI).origin} in ${effectiveDirective}.`;
  };

  #resizes = new ResizeObserver(() => this.#inner.tell('resize'));
  /** Matches the present pixel ratio, whose change resizes no box. @type {MediaQueryList | undefined} */
  #resolution;
  #resolutionChanged = () => {
    this.#watchResolution();
    this.#inner.tell('resize');
  };
  #intersections = new IntersectionObserver(
    (entries) => {
      this.#isVisible = entries[entries.length - 1].isIntersecting;
      this.#startSoon();
    },
    { rootMargin: '200px' },
  );

  constructor() {
    super();
    const inner = this.#inner;
    inner.on('wait', () => this.#startSoon());
    inner.on('network', () => this.#showMessage());
    inner.on('interrupted', ({ message, code }) => inner.emit('error', { message, code }));
    inner.shadow.retry.addEventListener('click', () => this.retry());
  }

  connectedCallback() {
    addEventListener('securitypolicyviolation', this.#noteRefusal);
    this.#resizes.observe(this);
    this.#watchResolution();
    this.#intersections.observe(this);
    this.#inner.shadow.stage.ariaLabel = this.alt || 'Point cloud';
    this.#inner.engagement.update();
    this.#startSoon();
  }

  disconnectedCallback() {
    removeEventListener('securitypolicyviolation', this.#noteRefusal);
    this.#resizes.disconnect();
    this.#resolution?.removeEventListener('change', this.#resolutionChanged);
    this.#intersections.disconnect();
    this.#isVisible = false;
    this.#inner.engagement.release();
    this.#stop();
    this.#startSoon();
  }

  /** @param {string} name @param {string | null} old @param {string | null} value */
  attributeChangedCallback(name, old, value) {
    const { shadow } = this.#inner;
    if (name === 'alt') shadow.stage.ariaLabel = value || 'Point cloud';
    if (name === 'poster') reflect(shadow.poster, 'src', value || null);
    if (name === 'controls') this.#showPanels();
    if (name === 'gestures') this.#inner.engagement.update();
    if (['src', 'renderer', 'crossorigin'].includes(name) && (value !== old || this.#inner.session?.fatal))
      this.#stop();
    // A renewed signature names the same site.
    if (name === 'src' && old && old.split('?')[0] !== value?.split('?')[0]) this.#inner.tell('leave');
    this.#startSoon();
  }

  get loader() {
    return this.#inner.loader;
  }
  get site() {
    return this.#inner.site;
  }
  get headers() {
    return this.#headers;
  }

  set headers(headers) {
    this.#headers = { ...headers };
    this.retry();
  }

  /** @param {File} file */
  open(file) {
    this.#file = file;
    this.src = `local:///${++this.#files}/${encodeURIComponent(file.name)}`;
  }

  retry() {
    const { session, network } = this.#inner;
    if (session?.fatal) this.#stop();
    else session?.retryNow();
    if (this.#failures.panels) this.#hidePanels();
    this.#failures.picture = null;
    network.retry();
    this.#showPanels();
    this.#showMessage();
    this.#startSoon();
  }

  settled() {
    return this.#inner.until('Settled');
  }

  /** @type {ClodViewer['refresh']} */
  async refresh({ signal } = {}) {
    const { session } = this.#inner;
    return session?.withRetries(async () => (await session.foreign?.whole, session.refresh()), signal) ?? false;
  }

  /** @type {ClodViewer['read']} */
  async read(what, { signal, fresh = false } = {}) {
    const { session } = this.#inner;
    if (!session) throw new Error('No site is open.');
    return session.withRetries(() => session.read(what, fresh), signal);
  }

  /** @type {ClodViewer['pick']} */
  async pick(x, y, { signal } = {}) {
    const { session, engine } = this.#inner;
    if (!session || !engine) return null;
    const place = engine.surfaceAt(x, y);
    let tries = 0;
    // By a later try, the camera may have moved.
    const pixel = () => (tries++ > 0 && place ? session.engine?.project([...place, ...place]) : [x, y]);
    return session.pick(pixel, () => this.settled(), signal);
  }

  /** Twin: `onPixelRatioChange` in controls/dom.js. */
  #watchResolution() {
    // A zoomed ratio such as 1.1 may not equal itself once it is written down.
    this.#resolution = matchMedia(`(${devicePixelRatio - 0.001}dppx < resolution < ${devicePixelRatio + 0.001}dppx)`);
    this.#resolution.addEventListener('change', this.#resolutionChanged, { once: true });
  }

  /** Waits for the script that is running, which may set more attributes. */
  #startSoon() {
    queueMicrotask(() => {
      const { session } = this.#inner;
      if (!this.isConnected || !this.src) {
        this.#rejectWaiters(new Error(`The viewer ${this.src ? 'is not in a document' : 'has no src'}.`));
      } else if (session?.fatal) {
        this.#fail(session.fatal);
      } else if (session) {
        session.wake();
      } else if (this.#isVisible || this.loading === 'eager' || this.#inner.waiters.length > 0) {
        this.#start();
      }
    });
  }

  #start() {
    const inner = this.#inner;
    const address = addressOf(this.src, this, this.#file);
    if (address instanceof Error) return this.#fail(address);
    const { progress } = inner.shadow;
    progress.opening(0);
    inner.session = new Session(address, this.renderer, {
      site: () => inner.site,
      element: { viewer: /** @type {ClodViewer} */ (/** @type {unknown} */ (this)), stage: inner.shadow.stage },
      network: inner.network,
      loader: inner.loader,
      opening: (bytes) => inner.session && progress.opening(bytes),
      isAwake: () => this.#isVisible || inner.waiters.length > 0 || inner.isFlying || !inner.hasPicture,
      opened: (manifest) => {
        inner.site = digestSite(address.href, manifest);
        inner.tell('configure');
        inner.emit('site-change');
      },
      framed: (has) => this.#framed(has),
      failed: (error) => this.#fail(error),
    });
  }

  #stop() {
    const inner = this.#inner;
    inner.hasPicture = false;
    this.#showPanels();
    inner.tell('close');
    inner.session?.close();
    inner.session = inner.site = null;
    inner.shadow.poster.classList.remove('gone');
    inner.shadow.credit.textContent = '';
    inner.shadow.progress.end();
    this.#failures.picture = null;
    this.#showMessage();
  }

  /** @param {Parameters<import('./session.js').Owner['framed']>[0]} has */
  #framed(has) {
    const inner = this.#inner;
    const { session, shadow } = inner;
    const [loaded, total] = inner.engine?.progress() ?? [0, 0];
    // Those who start to wait in a listener below must see another frame first.
    for (const { flag, resolve } of inner.waiters) if (has(flag)) resolve();
    inner.waiters = inner.waiters.filter(({ flag }) => !has(flag));
    if (has('Loaded') && this.#failures.picture) {
      this.#failures.picture = null;
      this.#showMessage();
    }
    if (!this.#failures.picture && shadow.progress.points(loaded, total, has('Moved'))) {
      inner.emit('progress', { loaded, total });
    }
    inner.tell('frame', has);
    if (has('Drew')) inner.emit('frame');
    // A listener may have removed the element, or given it another site.
    if (inner.session !== session) return;
    if (has('Pictured') && !inner.hasPicture) {
      inner.hasPicture = true;
      shadow.poster.classList.add('gone');
      inner.emit('load');
      this.#showPanels();
    }
    if (has('Settled')) shadow.comeToRest();
  }

  /** @param {unknown} cause */
  #fail(cause) {
    const error = withCode(cause);
    const { shadow, engine } = this.#inner;
    this.#rejectWaiters(error);
    // `Network` reports transient failures itself.
    if (isTransient(cause)) return;
    if (!engine) {
      this.#inner.tell('close');
      shadow.credit.textContent = '';
    }
    const shown = this.#failures.picture;
    if (shown && (engine || shown.message === error.message)) return;
    shadow.progress.end();
    this.#report('picture', error);
  }

  /** @param {'picture' | 'panels'} part @param {Error & { code?: unknown }} error */
  #report(part, error) {
    this.#failures[part] = error;
    this.#showMessage();
    this.#inner.emit('error', { message: error.message, code: error.code ?? 'internal' });
  }

  #showMessage() {
    const { shadow, network } = this.#inner;
    const error = this.#failures.picture ?? this.#failures.panels ?? (network.failure?.code === 'cors' && network.failure);
    const cause = !this.#inner.hasPicture && navigator.onLine && network.failure ? ` ${network.failure.message}` : '';
    if (error) shadow.showMessage('alert', error.message);
    else if (network.isFailing && this.#refusal && !this.#inner.hasPicture) shadow.showMessage('alert', this.#refusal);
    else if (network.isFailing) shadow.showMessage('status', 'Waiting for the connection', `Loading will go on by itself.${cause}`);
    else shadow.showMessage('status', '');
  }

  /** @param {Error} error */
  #rejectWaiters(error) {
    for (const { reject } of this.#inner.waiters.splice(0)) reject(error);
  }

  /** The panels are fetched after the first picture, and only if they are wanted. */
  async #showPanels() {
    if (!this.controls || !this.#inner.hasPicture) return this.#hidePanels();
    if (this.#panels) return;
    const { signal } = (this.#panels = new AbortController());
    const viewer = /** @type {ClodViewer} */ (/** @type {unknown} */ (this));
    try {
      const { mount } = await this.loader.module(() => import('../controls/index.js'), signal);
      if (!signal.aborted) signal.addEventListener('abort', mount(viewer, this.#inner.shadow.panels));
    } catch (error) {
      // The picture works without them, so no one who waits for it is turned down.
      if (!signal.aborted) this.#report('panels', /** @type {Error} */ (error));
    }
  }

  #hidePanels() {
    this.#panels?.abort();
    this.#panels = this.#failures.panels = null;
  }
}
