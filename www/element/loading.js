// Fetches the viewer's own code. The elements on a page share that, and nothing else.

import { withoutPassword } from './address.js';
import { codedError } from './network.js';

/** @typedef {(failure: Error) => void} Failed Told each time that loading has to wait. */

/** Milliseconds without a byte, after which a try is given up. */
const CODE_PATIENCE = 10_000;

/** WebAssembly that is compiled or on its way, by its address. @type {Map<string, Promise<WebAssembly.Module>>} */
const compiled = new Map();

/** Modules that were loaded under another address, by their own. @type {Map<string | undefined, any>} */
const copies = new Map();

/** @type {Promise<typeof import('../engine.js')> | undefined} */
let engineModule;

export const engineWasmUrl = () => new URL('../engine_bg.wasm', import.meta.url);

/** @param {string} url @param {number} status 0 without an answer. */
function codeFailure(url, status) {
  const name = new URL(url).pathname.split('/').pop();
  if (status < 400 || status >= 500 || [408, 425, 429].includes(status)) {
    return codedError('network', `${name} could not be fetched.`, true);
  }
  const advice = [401, 403].includes(status)
    ? 'The viewer’s code holds no data: serve it without a password, or load it with the site’s credentials.'
    : 'The folder viewer/ must lie next to clod-viewer.js. If the site has just changed, reload the page.';
  return codedError('network', `The viewer could not be loaded: ${name} gives HTTP ${status}. ${advice}`);
}

/** @template T @param {Promise<T>} loading @returns {Promise<T>} */
function inTime(loading) {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new TypeError('no answer')), CODE_PATIENCE);
    loading.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** @param {string} url @param {RequestCredentials} credentials @param {(bytes: number) => void} onBytes */
async function compile(url, credentials, onBytes) {
  const stall = new AbortController();
  const lost = () => (stall.abort(), Promise.reject(codeFailure(url, 0)));
  const response = await inTime(fetch(url, { credentials, signal: stall.signal })).catch(lost);
  if (!response.ok) throw codeFailure(url, response.status);
  // Compiling goes on during the download, unless the host gives the file a wrong type.
  const streamed = WebAssembly.compileStreaming(response.clone()).catch(() => null);
  const reader = /** @type {NonNullable<Response['body']>} */ (response.body).getReader();
  const pieces = [];
  for (let piece, bytes = 0; (piece = (await inTime(reader.read()).catch(lost)).value); ) {
    pieces.push(piece);
    onBytes((bytes += piece.length));
  }
  try {
    return (await streamed) ?? (await WebAssembly.compile(await new Blob(pieces).arrayBuffer()));
  } catch (cause) {
    const advice = 'The page must allow WebAssembly, and the folder viewer/ must lie next to clod-viewer.js.';
    throw codedError('network', `The viewer could not be loaded (${cause}). ${advice}`);
  }
}

export class CodeLoader {
  #network;
  #access;
  #sendsCookies = false;

  /** @param {import('./network.js').Network} network @param {{ crossOrigin: string | null }} access */
  constructor(network, access) {
    this.#network = network;
    this.#access = access;
  }

  /** @template Module @param {() => Promise<Module>} load @param {AbortSignal} [signal] @param {Failed} [failed] */
  module(load, signal, failed) {
    /** @returns {Promise<Module>} */
    const attempt = async () => {
      for (let failures = 1; ; failures++) {
        try {
          return await inTime(load());
        } catch (error) {
          if (!(error instanceof TypeError)) throw error;
          // Only the message says which file a bundler has made of the module.
          const url = /module: (https?:\S+)/.exec(error.message)?.[1];
          if (copies.has(url)) return copies.get(url);
          if (signal?.aborted || !(await this.#network.mayRetry(failures))) return this.#lastTry(load, url);
        }
      }
    };
    return this.#network.keepTrying(attempt, signal, failed);
  }

  /** @param {URL} url @param {AbortSignal} [signal] @param {Failed} [failed] @param {(bytes: number) => void} [onBytes] */
  wasm(url, signal, failed, onBytes) {
    const { href } = withoutPassword(url);
    /** @param {() => void} underway */
    const attempt = async (underway) => {
      for (let failures = 1; ; failures++) {
        const credentials = this.#sendsCookies ? 'include' : 'same-origin';
        const compiling = compiled.get(href) ?? compile(href, credentials, (bytes) => (underway(), onBytes?.(bytes)));
        compiled.set(href, compiling);
        try {
          return await compiling.then((module) => (this.#network.worked(), module));
        } catch (error) {
          if (compiled.get(href) === compiling) compiled.delete(href);
          // Beside a site that needs cookies, the code may need them too, or be open to all and so refuse them.
          this.#sendsCookies = !this.#sendsCookies && this.#access.crossOrigin === 'use-credentials';
          if (signal?.aborted || !(await this.#network.mayRetry(failures))) throw error;
        }
      }
    };
    return this.#network.keepTrying(attempt, signal, failed);
  }

  /**
   * Resolves with a module worker's first message, and rejects where the page allows no worker.
   * @param {string} url Its script.
   * @param {() => Worker} construct Names that script once more, in the one way that bundlers know.
   */
  async worker(url, construct) {
    // A worker's script must come from the page's origin, though what it imports need not.
    const relay = URL.createObjectURL(new Blob([`import ${JSON.stringify(url)};`], { type: 'text/javascript' }));
    try {
      const worker = new URL(import.meta.url).origin === origin ? construct() : new Worker(relay, { type: 'module' });
      await new Promise((onmessage, onerror) => Object.assign(worker, { onmessage, onerror }));
      return worker;
    } finally {
      URL.revokeObjectURL(relay);
    }
  }

  /** @param {AbortSignal} signal @param {(bytes: number) => void} [onBytes] @param {Failed} [failed] */
  async engine(signal, onBytes, failed) {
    if (engineModule) return engineModule;
    const [bindings, wasm] = await Promise.all([
      this.module(() => import('../engine.js'), signal, failed),
      this.wasm(engineWasmUrl(), signal, failed, onBytes),
    ]);
    return (engineModule ??= this.start(bindings, wasm));
  }

  /**
   * Starts a module once, even if an element and a map's layer each bring a copy of this script.
   * @template {{ default: (options: { module_or_path: WebAssembly.Module }) => Promise<unknown> }} Bindings
   * @param {Bindings} bindings @param {WebAssembly.Module} wasm
   */
  async start(bindings, wasm) {
    await (Object(bindings.default).started ??= bindings.default({ module_or_path: wasm }));
    return bindings;
  }

  /**
   * `import()` does not say why it failed, so this asks the host.
   * @template Module @param {() => Promise<Module>} load @param {string | undefined} url @returns {Promise<Module>}
   */
  async #lastTry(load, url) {
    if (!url) throw codedError('network', 'A script of the viewer could not be fetched.', true);
    const asking = fetch(withoutPassword(url), { method: 'HEAD', signal: AbortSignal.timeout(CODE_PATIENCE) });
    const { status } = await asking.catch(() => ({ status: 0 }));
    if (status !== 200) throw codeFailure(url, status);
    this.#network.worked();
    try {
      // Older browsers remember that a module failed, and need a new address for it.
      const copy = async () => copies.set(url, await import(/* @vite-ignore */ `${url}?try=${Date.now()}`)).get(url);
      return await inTime(load().catch(copy));
    } catch {
      throw codedError('network', 'A script of the viewer could not be fetched. If this lasts, reload the page.', true);
    }
  }
}
