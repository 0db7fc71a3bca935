// One site being shown: its engine, the element's canvas, and the loop that drives them.
//
// The loop runs only while the engine says that something is left to do, and only while the owner is awake.

import { siteDecoders, startDecoders } from './decoders.js';
import { codedError, isTransient } from './network.js';
import { Transport } from './transport.js';

/** @import { ClodViewer, Connection, Engine } from './types.js' */

/**
 * @typedef {object} Owner
 * @property {() => import('./types.js').Site | null} site
 * @property {{ viewer: ClodViewer, stage: HTMLElement }} [element] It gets a canvas, and frames are drawn when they are due.
 * @property {() => void} [requestFrame] Without an element, the owner gives the engine its screen and calls `frame`.
 * @property {import('./network.js').Network} network
 * @property {import('./loading.js').CodeLoader} loader
 * @property {(bytes: number) => void} opening Told how much of the engine has arrived.
 * @property {() => boolean} isAwake
 * @property {(manifest: Record<string, any>) => void} opened Also called when the site has been rebuilt.
 * @property {(has: (flag: keyof typeof import('./types.js').Status) => boolean) => void} framed
 * @property {(error: unknown) => void} failed The view cannot be completed, for now or for good.
 */

/** A GPU that is lost this often in a minute will not stay. */
const MOST_LOSSES = 5;

/** A smaller site is decoded before a worker has started. */
const FEWEST_FOR_WORKER = 200_000;

export const IDLE_STATS = {
  ...{ renderer: null, pointsDrawn: 0, pointsFetched: 0, pointsResident: 0, bytesFetched: 0, requests: 0, gpuBytes: 0 },
  ...{ memoryBytes: 0, frames: 0, pointBudget: 0, decodeMilliseconds: 0 },
};

/** @param {Connection} connection */
const manifestOf = async (connection) => new TextDecoder().decode(await connection.file('clod.json'));

/** Whether JSON is the first file of another format, or the description that `clod view` makes of one. @param {string} text */
const isForeignJson = (text) => text.startsWith('{"foreign":') || (/^\s*\{/.test(text) && !/"clod"\s*:/.test(text));

/** @param {HTMLCanvasElement} canvas */
function discardCanvas(canvas) {
  canvas.remove();
  // Browsers allow only a few WebGL contexts, and would otherwise keep this one until it is collected.
  if (canvas.dataset.renderer === 'webgl')
    canvas.getContext('webgl2')?.getExtension('WEBGL_lose_context')?.loseContext();
}

export class Session {
  /** @type {Engine | null} */
  engine = null;
  /** @type {HTMLCanvasElement | null} */
  canvas = null;
  /** Why nothing more will come of this session. @type {unknown} */
  fatal = null;
  /** What draws in place of the page, in AR or VR. @type {import('./types.js').ExternalView | null} */
  externalView = null;
  /** The engine's code. @type {typeof import('../engine.js') | undefined} */
  module;
  /** What is shown, if that is no site. @type {import('../foreign/index.js').ForeignDataset | undefined} */
  foreign;
  /** Told of each frame, and says whether it has more to add to the picture. @type {((hasDrawn: boolean) => boolean) | null} */
  followFrame = null;

  #owner;
  #renderer;
  /** @type {Connection | undefined} */
  #connection;
  /** @type {Transport | undefined} */
  #transport;
  #manifest = '';
  #life = new AbortController();
  #frameRequest = 0;
  #turns = new MessageChannel();
  #hasTurn = false;
  /** @type {'none' | 'recovering' | 'confirmed'} */
  #failure = 'none';
  /** Hears of each frame while what had failed is being tried again. @type {((failure: Error | null, isLoaded: boolean) => void) | null} */
  #trial = null;
  /** @type {Promise<boolean> | null} */
  #refreshing = null;
  /** @type {number[]} */
  #losses = [];

  /** @param {import('./address.js').Address} address @param {string} renderer @param {Owner} owner */
  constructor(address, renderer, owner) {
    this.#owner = owner;
    this.#renderer = renderer;
    this.#turns.port1.onmessage = () => this.guarded(() => this.#work());
    this.#open(address).catch((error) => this.failForGood(error));
  }

  /** Aborts when the session ends. */
  get signal() {
    return this.#life.signal;
  }

  get #isClosed() {
    return this.#life.signal.aborted;
  }

  close() {
    this.#life.abort();
    this.#owner.network.need(this, false);
    cancelAnimationFrame(this.#frameRequest);
    this.#turns.port1.close();
    const { engine, canvas } = this;
    this.engine = this.canvas = null;
    this.#connection?.free();
    this.#connection = undefined;
    this.#transport?.close();
    // An engine that has crashed cannot be entered again.
    if (!(this.fatal instanceof WebAssembly.RuntimeError)) engine?.free();
    if (canvas) discardCanvas(canvas);
  }

  /**
   * With a signal to end it, waits for the network if that is down.
   * @template T @param {() => Promise<T>} attempt @param {AbortSignal} [signal]
   */
  withRetries(attempt, signal) {
    const whileOpen = async () => (this.#life.signal.throwIfAborted(), attempt());
    return signal ? this.#owner.network.keepTrying(whileOpen, signal) : whileOpen();
  }

  /** @param {Parameters<ClodViewer['read']>[0]} what @param {boolean} fresh */
  async read(what, fresh) {
    const [connection, manifest] = [this.#connection, this.#manifest];
    if (!connection) throw new Error('No site is open.');
    if (typeof what === 'string') return connection.file(what);
    return connection.range(what, fresh).catch(async (failure) => {
      await this.refresh();
      throw manifest === this.#manifest ? failure : codedError('missing', 'The site has been rebuilt.');
    });
  }

  /**
   * @param {() => ArrayLike<number> | undefined} pixel Asked for each try.
   * @param {() => Promise<void>} settled @param {AbortSignal} [signal]
   */
  pick(pixel, settled, signal) {
    const pickOnce = async () => {
      const [x, y] = Array.from(pixel() ?? []);
      return x === undefined ? null : (this.engine?.pick(x, y) ?? null);
    };
    const attempt = () =>
      pickOnce().catch(async (failure) => {
        // The picture may be that of a build whose packs are gone.
        if (!(await this.refresh()) && isTransient(failure)) throw failure;
        await settled();
        return pickOnce();
      });
    // The released type of `attributes` leaves out null.
    return /** @type {ReturnType<ClodViewer['pick']>} */ (this.withRetries(attempt, signal));
  }

  /** After the first picture, which they would hold up. @param {number} points Those of the site. */
  offerWorkers(points) {
    if (points >= FEWEST_FOR_WORKER && !this.foreign) startDecoders(this.#owner.loader, siteDecoders(), () => this.engine);
  }

  /** Goes over to a new build of the site if there is one, and says whether there was. */
  refresh() {
    const fetching = async () => {
      if (!this.#connection || !this.engine) return false;
      const unchanged = (/** @type {unknown} */ error) =>
        isTransient(error) && !this.#isClosed ? Promise.reject(error) : this.#manifest;
      const manifest = this.foreign?.manifest ?? (await manifestOf(this.#connection).catch(unchanged));
      if (manifest === this.#manifest || !this.engine) return false;
      this.guarded(() => {
        this.engine?.replace((this.#manifest = manifest));
        this.#owner.opened(JSON.parse(manifest));
      });
      this.retryNow();
      return true;
    };
    return (this.#refreshing ??= fetching().finally(() => (this.#refreshing = null)));
  }

  /** Asks at once for all that has failed, as is worth it with new credentials. */
  retryNow() {
    if (this.#failure === 'confirmed') this.#failure = 'none';
    this.engine?.retryNow();
    this.wake();
  }

  /** Pauses the page's loop while another drives the engine; null resumes it. @param {Session['externalView']} view */
  setExternalView(view) {
    this.externalView = view;
    this.wake();
  }

  /** Tells the owner what a frame has done. @param {number} flags */
  report(flags) {
    if (!this.engine || !this.module) return;
    const { Status } = this.module;
    const isLoaded = (flags & Status.Loaded) !== 0;
    if (flags & Status.Moved) this.#transport?.postponeStoring();
    const hasNewClasses = flags & Status.Drew && this.foreign?.addClasses(this.engine.classes());
    const isFollowed = !this.externalView && this.followFrame?.((flags & Status.Drew) !== 0);
    if (hasNewClasses || isFollowed || this.foreign?.isComplete === false) flags &= ~Status.Settled;
    // A listener to the new classes may have closed the session.
    if (!this.engine) return;
    this.#consider(this.engine.failure(), isLoaded);
    this.#owner.network.need(this, !isLoaded && this.#failure !== 'confirmed');
    this.#owner.framed((flag) => (flags & Status[flag]) !== 0);
  }

  /** Asks for a frame. */
  wake() {
    if (this.#frameRequest || !this.engine || this.externalView || !this.#owner.isAwake()) return;
    if (this.#owner.requestFrame) return this.#owner.requestFrame();
    this.#frameRequest = requestAnimationFrame((time) => this.frame(time));
  }

  /** @param {number} time @param {(engine: Engine) => void} [show] Runs before anyone hears of the frame. */
  frame(time, show) {
    this.#frameRequest = 0;
    this.guarded(() => {
      if (!this.engine || !this.module || this.externalView) return;
      const [flags, { Status }] = [this.engine.frame(time), this.module];
      show?.(this.engine);
      if (flags & Status.ScreenLost) return this.#recover();
      if (flags & Status.Decoding) this.#takeTurn();
      if (flags & Status.Busy) this.wake();
      this.report(flags);
    });
  }

  /** @param {import('./address.js').Address} address */
  async #open(address) {
    if (address.href.startsWith('file:')) {
      const advice = 'Run “clod view” with its folder, or put it on a web server.';
      throw codedError('file', `Browsers cannot read a site from a file:// address. ${advice}`);
    }
    const transport = (this.#transport = new Transport(address, this.#owner.network));
    if (!address.isForeign) await this.#openSite(address, transport);
    address.isForeign ||= isForeignJson(this.#manifest);
    if (address.isForeign) return this.#openForeign(address, transport);
    this.#startEngine();
    if (this.module && this.engine) await this.#openScreen(this.module);
  }

  /** @param {import('./address.js').Address} address @param {Transport} transport */
  async #openSite(address, transport) {
    const { network, loader, opening, failed } = this.#owner;
    const { signal } = this.#life;
    transport.startEarly();
    const connection = this.#connect(await loader.engine(signal, opening, failed), transport);
    this.#manifest = await network.keepTrying(() => address.findManifest(() => manifestOf(connection)), signal, failed);
  }

  /** @param {import('./address.js').Address} address @param {Transport} web */
  async #openForeign(address, web) {
    const { loader, opening, failed } = this.#owner;
    const { signal } = this.#life;
    // The largest file sets out first. Whoever asks for it next hears of a failure.
    loader.wasm(new URL('../foreign-engine_bg.wasm', import.meta.url), signal, undefined, opening).catch(() => {});
    const { ForeignDataset, decoders } = await loader.module(() => import('../foreign/index.js'), signal, failed);
    const foreign = (this.foreign = new ForeignDataset(address, this.#owner, signal));
    const { module, transport } = await foreign.load(web);
    const opened = foreign.open(this.#connect(module, transport), () => this.refresh(), (error) => this.failForGood(error));
    const started = opened.then(() => ((this.#manifest = foreign.manifest), this.#startEngine()));
    const ended = started.catch(() => {});
    startDecoders(loader, decoders, () => this.engine, ended);
    await Promise.all([started, this.#openScreen(module, ended)]);
  }

  /** @param {typeof import('../engine.js')} module @param {Transport} transport */
  #connect(module, transport) {
    this.#life.signal.throwIfAborted();
    this.#owner.opening(Infinity);
    this.#connection?.free();
    this.module = module;
    return (this.#connection = new module.Connection(transport));
  }

  #startEngine() {
    if (!this.module || !this.#connection) return;
    this.engine = new this.module.Engine(this.#connection, this.#manifest, () => this.#takeTurn());
    const manifest = JSON.parse(this.#manifest);
    this.#owner.opened(manifest);
    // The points are there without them.
    this.foreign?.showMembers(manifest).catch(() => {});
    // The first points travel while the GPU starts.
    this.engine?.work();
  }

  /** @param {typeof import('../engine.js')} module @param {Promise<void>} [started] If the engine is yet to come. */
  async #openScreen({ Screen }, started) {
    if (!this.#owner.element) return Promise.resolve(started).then(() => this.wake());
    for (const renderer of this.#renderer === 'webgl' ? ['webgl'] : ['webgpu', 'webgl']) {
      const canvas = document.createElement('canvas');
      canvas.dataset.renderer = renderer;
      const screen = await Screen.open(canvas, renderer === 'webgpu').catch((error) => {
        if (renderer === 'webgl') throw error;
        if (this.#renderer === 'webgpu') throw codedError('gpu', 'This browser offers no WebGPU. Try renderer=auto.');
      });
      if (!screen) continue;
      await started;
      if (!this.engine) {
        screen.free();
        return discardCanvas(canvas);
      }
      const lose = () => this.canvas === canvas && this.#recover();
      canvas.addEventListener('webglcontextlost', lose);
      screen.lost()?.then(lose);
      this.#owner.element.stage.append((this.canvas = canvas));
      this.engine.setScreen(screen);
      return this.wake();
    }
  }

  /** The engine still has all its points, so a new canvas is all that it needs. */
  #recover() {
    const { canvas } = this;
    this.canvas = null;
    this.engine?.setScreen(null);
    if (canvas) discardCanvas(canvas);
    this.#losses = [...this.#losses.filter((time) => Date.now() - time < 60_000), Date.now()];
    if (this.#losses.length > MOST_LOSSES) {
      return this.failForGood(
        codedError('gpu', 'The graphics device keeps failing. Try a lower quality, or reload the page.'),
      );
    }
    const reopen = () => this.module && !this.#isClosed && this.#openScreen(this.module).catch(() => this.#recover());
    setTimeout(reopen, 100 * this.#losses.length ** 2);
  }

  #takeTurn() {
    if (this.#hasTurn || this.externalView || !this.#owner.isAwake()) return;
    this.#hasTurn = true;
    this.#turns.port2.postMessage(null);
  }

  #work() {
    this.#hasTurn = false;
    if (this.engine?.work()) this.#takeTurn();
    this.wake();
  }

  /** @param {Error | null} failure @param {boolean} isLoaded */
  #consider(failure, isLoaded) {
    if (this.#failure === 'recovering') {
      this.#trial?.(failure, isLoaded);
    } else if (!failure) {
      this.#failure = 'none';
    } else if (this.#failure === 'confirmed') {
      this.#owner.failed(failure);
    } else {
      this.#resume(failure);
    }
  }

  /** A pack that cannot be had may only mean that the site has been rebuilt, or the network is down. @param {Error} failure */
  async #resume(failure) {
    let attempts = 0;
    const attempt = async () => {
      const isFirst = attempts++ === 0;
      if (await this.refresh()) return;
      if (isFirst) throw failure;
      this.retryNow();
      await this.#nextPoints();
    };
    this.#failure = 'recovering';
    const recovery = this.#owner.network.keepTrying(attempt, this.#life.signal, this.#owner.failed);
    this.#failure = await recovery.then(() => /** @type {const} */ ('none')).catch(() => 'confirmed');
    this.wake();
  }

  /** Resolves when more points have come, and rejects with the next failure. @returns {Promise<void>} */
  #nextPoints() {
    const loaded = () => this.engine?.progress()[0] ?? 0;
    const before = loaded();
    return new Promise((resolve, reject) => {
      this.#trial = (failure, isLoaded) => (failure ? reject(failure) : (isLoaded || loaded() > before) && resolve());
    });
  }

  /** Ends the session if a step throws. @param {() => void} step */
  guarded(step) {
    try {
      step();
    } catch (error) {
      this.failForGood(error);
    }
  }

  /** @param {unknown} error */
  failForGood(error) {
    if (this.#isClosed) return;
    this.fatal = error;
    this.close();
    this.#owner.failed(error);
  }
}
