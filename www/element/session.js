// One site being shown: its engine, its canvas, and the loop that drives them.
//
// The loop runs only while the engine says that something is left to do, and only while the owner is awake.

import { codedError, loadEngine } from './loading.js';

/** @import { Connection, Engine } from './types.js' */

/**
 * @typedef {object} Owner
 * @property {HTMLElement} stage
 * @property {() => boolean} isAwake
 * @property {(manifest: Record<string, any>) => void} opened Also called when the site has been rebuilt.
 * @property {(has: (flag: keyof typeof import('./types.js').Status) => boolean) => void} framed
 * @property {(error: unknown) => void} failed
 */

/** A GPU that is lost this often in a minute will not stay. */
const MOST_LOSSES = 5;

/** @param {Connection} connection */
const manifestOf = async (connection) => new TextDecoder().decode(await connection.file('clod.json'));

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
  /** What draws in place of the page, in AR or VR. @type {import('./types.js').Room | null} */
  room = null;

  #owner;
  #renderer;
  /** @type {typeof import('../engine.js') | undefined} */
  #module;
  /** @type {Connection | undefined} */
  #connection;
  #manifest = '';
  #isClosed = false;
  #frameRequest = 0;
  #turns = new MessageChannel();
  #hasTurn = false;
  /** @type {'none' | 'suspected' | 'confirmed'} */
  #failure = 'none';
  /** @type {number[]} */
  #losses = [];

  /** @param {import('./address.js').Address} address @param {string} renderer @param {Owner} owner */
  constructor(address, renderer, owner) {
    this.#owner = owner;
    this.#renderer = renderer;
    this.#turns.port1.onmessage = () => this.#guarded(() => this.#work());
    this.#open(address).catch((error) => this.#die(error));
  }

  close() {
    this.#isClosed = true;
    cancelAnimationFrame(this.#frameRequest);
    this.#turns.port1.close();
    const { engine, canvas } = this;
    this.engine = this.canvas = null;
    this.#connection?.free();
    this.#connection = undefined;
    // An engine that has crashed cannot be entered again.
    if (!(this.fatal instanceof WebAssembly.RuntimeError)) engine?.free();
    if (canvas) discardCanvas(canvas);
  }

  /** @param {string | object} what A path, or a range of a pack. */
  read(what) {
    return typeof what === 'string' ? this.#connection?.file(what) : this.#connection?.range(JSON.stringify(what));
  }

  /** Asks at once for all that has failed, as is worth it with new credentials. */
  forgive() {
    this.#failure = 'none';
    this.engine?.forgive();
  }

  /** Rests while a room's own loop drives the engine, and goes on after null. @param {Session['room']} room */
  lend(room) {
    this.room = room;
    this.wake();
  }

  /** Tells the owner what a frame has done. @param {number} flags */
  report(flags) {
    if (!this.engine || !this.#module) return;
    const { Status } = this.#module;
    this.#consider(this.engine.failure());
    this.#owner.framed((flag) => (flags & Status[flag]) !== 0);
  }

  /** Asks for a frame. */
  wake() {
    if (this.#frameRequest || !this.engine || this.room || !this.#owner.isAwake()) return;
    this.#frameRequest = requestAnimationFrame((time) => this.#guarded(() => this.#frame(time)));
  }

  /** @param {import('./address.js').Address} address */
  async #open(address) {
    if (address.href.startsWith('file:')) {
      const advice = 'Run “clod view” with its folder, or put it on a web server.';
      throw codedError('file', `Browsers cannot read a site from a file:// address. ${advice}`);
    }
    const module = (this.#module = await loadEngine());
    if (this.#isClosed) return;
    const connection = (this.#connection = new module.Connection(address));
    this.#manifest = await manifestOf(connection);
    if (this.#isClosed) return;
    this.engine = new module.Engine(connection, this.#manifest, () => this.#takeTurn());
    this.#owner.opened(JSON.parse(this.#manifest));
    // The first points travel while the GPU starts.
    this.engine?.work();
    await this.#openScreen(module);
  }

  /** @param {typeof import('../engine.js')} module */
  async #openScreen({ Screen }) {
    for (const renderer of this.#renderer === 'webgl' ? ['webgl'] : ['webgpu', 'webgl']) {
      const canvas = document.createElement('canvas');
      canvas.dataset.renderer = renderer;
      const screen = await Screen.open(canvas, renderer === 'webgpu').catch((error) => {
        if (renderer === 'webgl') throw error;
        if (this.#renderer === 'webgpu') throw codedError('gpu', 'This browser offers no WebGPU. Try renderer=auto.');
      });
      if (!screen) continue;
      if (!this.engine) {
        screen.free();
        return discardCanvas(canvas);
      }
      const lose = () => this.canvas === canvas && this.#recover();
      canvas.addEventListener('webglcontextlost', lose);
      screen.lost()?.then(lose);
      this.#owner.stage.append((this.canvas = canvas));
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
      return this.#die(
        codedError('gpu', 'The graphics device keeps failing. Try a lower quality, or reload the page.'),
      );
    }
    const reopen = () => this.#module && !this.#isClosed && this.#openScreen(this.#module).catch(() => this.#recover());
    setTimeout(reopen, 100 * this.#losses.length ** 2);
  }

  #takeTurn() {
    if (this.#hasTurn || this.room || !this.#owner.isAwake()) return;
    this.#hasTurn = true;
    this.#turns.port2.postMessage(null);
  }

  #work() {
    this.#hasTurn = false;
    if (this.engine?.work()) this.#takeTurn();
    this.wake();
  }

  /** @param {number} time */
  #frame(time) {
    this.#frameRequest = 0;
    if (!this.engine || !this.#module || this.room) return;
    const [flags, { Status }] = [this.engine.frame(time), this.#module];
    if (flags & Status.ScreenLost) return this.#recover();
    if (flags & Status.Decoding) this.#takeTurn();
    if (flags & Status.Busy) this.wake();
    this.report(flags);
  }

  /** A pack that cannot be had may only mean that the site has been rebuilt. @param {Error | null} failure */
  #consider(failure) {
    if (!failure) {
      this.#failure = 'none';
    } else if (this.#failure === 'confirmed') {
      this.#owner.failed(failure);
    } else if (this.#failure === 'none') {
      this.#failure = 'suspected';
      const reloaded = this.#connection && manifestOf(this.#connection).catch(() => this.#manifest);
      reloaded?.then((manifest) => this.#guarded(() => this.#adopt(manifest)));
    }
  }

  /** @param {string} manifest */
  #adopt(manifest) {
    if (!this.engine) return;
    if (manifest === this.#manifest) {
      if (this.#failure === 'suspected') this.#failure = 'confirmed';
    } else {
      this.engine.replace((this.#manifest = manifest));
      this.#failure = 'none';
      this.#owner.opened(JSON.parse(manifest));
    }
    this.wake();
  }

  /** @param {() => void} step */
  #guarded(step) {
    try {
      step();
    } catch (error) {
      this.#die(error);
    }
  }

  /** @param {unknown} error */
  #die(error) {
    if (this.#isClosed) return;
    this.fatal = error;
    this.close();
    this.#owner.failed(error);
  }
}
