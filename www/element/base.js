// The life of the element: when it loads, rests and frees its session, and the events that tell of that.
//
// The element is built in layers, each adding one side of its interface: attributes.js, this one, camera.js
// and index.js.

import { Address } from './address.js';
import { ViewerAttributes, reflect } from './attributes.js';
import { internalsOf } from './internals.js';
import { codedError } from './loading.js';
import { Session } from './session.js';
import { digestSite } from './site.js';

/** @import { ClodViewer } from './types.js' */

export class ViewerBase extends ViewerAttributes {
  static observedAttributes = ['src', 'alt', 'poster', 'loading', 'controls', 'renderer', 'crossorigin'];

  #inner = internalsOf(this);
  /** @type {Record<string, string>} */
  #headers = {};
  #isVisible = false;
  #hasPicture = false;
  #lastProgress = '';
  /** @type {Promise<() => void> | null} */
  #panels = null;

  #resizes = new ResizeObserver(() => this.#inner.tell('resize'));
  #sightings = new IntersectionObserver(
    (entries) => {
      this.#isVisible = entries[entries.length - 1].isIntersecting;
      this.#startSoon();
    },
    { rootMargin: '200px' },
  );

  constructor() {
    super();
    this.#inner.on('wait', () => this.#startSoon());
  }

  connectedCallback() {
    this.#resizes.observe(this);
    this.#sightings.observe(this);
    this.#inner.shadow.stage.ariaLabel = this.alt || 'Point cloud';
    this.#startSoon();
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
    this.#sightings.disconnect();
    this.#isVisible = false;
    this.#stop();
    this.#startSoon();
  }

  /** @param {string} name @param {string | null} old @param {string | null} value */
  attributeChangedCallback(name, old, value) {
    const { shadow } = this.#inner;
    if (name === 'alt') shadow.stage.ariaLabel = value || 'Point cloud';
    if (name === 'poster') reflect(shadow.poster, 'src', value || null);
    if (name === 'controls') this.#showPanels();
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
    if (this.#inner.session?.fatal) this.#stop();
    this.#inner.session?.forgive();
    this.#startSoon();
  }

  settled() {
    return this.#inner.until('Settled');
  }

  /** @type {ClodViewer['read']} */
  async read(what) {
    return this.#inner.session?.read(what) ?? Promise.reject(new Error('No site is open.'));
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
    /** @type {Address} */
    let address;
    try {
      address = new Address(new URL(this.src, document.baseURI), this);
    } catch {
      return this.#fail(codedError('missing', `“${this.src}” is not the address of a site.`));
    }
    inner.shadow.showProgress(0.05);
    inner.session = new Session(address, this.renderer, {
      stage: inner.shadow.stage,
      isAwake: () => this.#isVisible || inner.waiters.length > 0 || inner.isFlying || !this.#hasPicture,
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
    this.#hasPicture = false;
    this.#showPanels();
    inner.tell('close');
    inner.session?.close();
    inner.session = inner.site = null;
    inner.shadow.poster.classList.remove('gone');
    inner.shadow.showMessage('');
  }

  /** @param {Parameters<import('./session.js').Owner['framed']>[0]} has */
  #framed(has) {
    const inner = this.#inner;
    const { session, shadow } = inner;
    const [loaded, total] = inner.engine?.progress() ?? [0, 0];
    // Those who start to wait in a listener below must see another frame first.
    for (const { flag, resolve } of inner.waiters) if (has(flag)) resolve();
    inner.waiters = inner.waiters.filter(({ flag }) => !has(flag));
    if (has('Loaded') && shadow.message.textContent) shadow.showMessage('');
    if (`${loaded}/${total}` !== this.#lastProgress) {
      this.#lastProgress = `${loaded}/${total}`;
      if (!shadow.message.textContent) shadow.showProgress(total ? loaded / total : 1);
      inner.emit('progress', { loaded, total });
    }
    inner.tell('frame', has);
    if (has('Drew')) inner.emit('frame');
    // A listener may have removed the element, or given it another site.
    if (inner.session !== session) return;
    if (has('Pictured') && !this.#hasPicture) {
      this.#hasPicture = true;
      shadow.poster.classList.add('gone');
      inner.emit('load');
      this.#showPanels();
    }
    if (has('Settled')) shadow.comeToRest();
  }

  /** @param {unknown} cause */
  #fail(cause) {
    const isKnown = cause instanceof Error && 'code' in cause && typeof cause.code === 'string';
    const error = isKnown ? cause : codedError('internal', `The viewer has stopped (${cause}). Reload the page.`);
    const { shadow, engine } = this.#inner;
    const isNew = !shadow.message.textContent || (!engine && shadow.message.textContent !== error.message);
    this.#rejectWaiters(error);
    if (!engine) this.#inner.tell('close');
    if (!isNew) return;
    shadow.showProgress(1);
    shadow.showMessage(error.message, this.#hasPicture && engine !== null);
    this.#inner.emit('error', { message: error.message, code: error.code });
  }

  /** @param {Error} error */
  #rejectWaiters(error) {
    for (const { reject } of this.#inner.waiters.splice(0)) reject(error);
  }

  /** The panels are fetched after the first picture, and only if they are wanted. */
  #showPanels() {
    if (!this.controls || !this.#hasPicture) {
      this.#panels?.then((unmount) => unmount());
      this.#panels = null;
      return;
    }
    if (this.#panels) return;
    const viewer = /** @type {ClodViewer} */ (/** @type {unknown} */ (this));
    /** @type {Promise<() => void>} */
    const panels = import('../controls/index.js').then(
      ({ mount }) => (this.#panels === panels ? mount(viewer, this.#inner.shadow.panels) : () => {}),
      (cause) => {
        // The picture works without them, so no one who waits for it is turned down.
        const message = `The controls could not be loaded (${cause}). Reload the page.`;
        this.#inner.shadow.panels.append(this.#inner.shadow.notice(message));
        this.#inner.emit('error', { message, code: 'network' });
        return () => this.#inner.shadow.panels.replaceChildren();
      },
    );
    this.#panels = panels;
  }
}
