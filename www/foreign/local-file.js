// A visitor's own file, as the engine's transport. No byte of it leaves the browser.
//
// COPC is read in place. Any other LAS or LAZ file is ranked by a worker, which then stands in for a host.

/** @import { CodeLoader } from '../element/loading.js' */

/** Where a COPC file says that it is one. */
const COPC_MARK = { at: 377, text: 'copc\0' };

/** @param {string} message */
const unreadable = (message) => Object.assign(new Error(message), { code: 'damaged' });

export class LocalFile {
  #file;
  #name;
  /** @type {Worker | undefined} */
  #worker;

  /** @param {File} file @param {string} name The path by which the engine asks for it. */
  constructor(file, name) {
    this.#file = file;
    this.#name = name;
  }

  async isCopc() {
    const { at, text } = COPC_MARK;
    const found = await this.#file.slice(at, at + text.length).text().catch(() => '');
    return found === text && /\.la[sz]$/i.test(this.#name);
  }

  /**
   * Resolves when all of the file has been ranked.
   * @param {CodeLoader} loader @param {WebAssembly.Module} wasm @param {AbortSignal} signal
   * @param {(manifest: string, isComplete: boolean) => void} described
   */
  async rank(loader, wasm, signal, described) {
    const { name } = this.#file;
    const construct = () => new Worker(new URL('./ranker.js', import.meta.url), { type: 'module' });
    const worker = (this.#worker = await loader.worker(import.meta.resolve('./ranker.js'), construct).catch(() => {
      throw Object.assign(new Error(`${name} needs a worker to be read, and none could be started.`), { code: 'network' });
    }));
    if (signal.aborted) return worker.terminate();
    signal.addEventListener('abort', () => worker.terminate());
    worker.postMessage({ wasm, file: this.#file });
    await new Promise((resolve, reject) => {
      worker.onmessage = ({ data: { manifest, isComplete, error } }) => {
        if (error) return reject(unreadable(error));
        described(manifest, isComplete);
        if (isComplete) resolve(null);
      };
      signal.addEventListener('abort', () => reject(signal.reason));
      worker.onerror = (event) => reject(unreadable(`${name} cannot be read (${event.message}).`));
    });
  }

  /** @param {string} path @param {string | undefined} range */
  async send(path, range) {
    const blob = this.#worker ? await this.#askWorker(path) : this.#file;
    const [first = 0, last = Infinity] = range?.match(/\d+/g)?.map(Number) ?? [];
    // A file that has changed on the disk can no longer be read.
    const bytes = await blob?.slice(first, Math.min(last + 1, blob.size)).arrayBuffer().catch(() => null);
    if (!blob || !bytes) return new Response(null, { status: 404 });
    return new Response(bytes, { status: range ? 206 : 200, headers: { 'content-range': `bytes */${blob.size}` } });
  }

  /** @param {string} path @returns {Promise<Blob | undefined>} */
  #askWorker(path) {
    const { port1, port2 } = new MessageChannel();
    this.#worker?.postMessage(path, [port2]);
    return new Promise((resolve) => (port1.onmessage = ({ data }) => (port1.close(), resolve(data && new Blob([data])))));
  }

  // The rest of a transport, for a line that cannot fail.
  watch = () => () => {};
  heard() {}
  worked() {}
  store() {}
  isMultiplexed = () => false;
  stored = async () => [];
  mayRetry = async () => false;
  corsAdvice = async () => undefined;
}
