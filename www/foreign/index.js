// Opens what is no site: COPC, EPT, Potree 2, a catalogue, or a visitor's own file.
//
// It takes an engine of its own, which has the readers. What that makes of the dataset stands in for a manifest.

import init, * as bindings from '../foreign-engine.js';

/** @import { Address } from '../element/address.js' */
/** @import { Owner } from '../element/session.js' */
/** @import { Transport } from '../element/transport.js' */

/** @type {Promise<unknown> | undefined} */
let started;

/** Their nodes take several times as long to decode as a site's slices. @type {import('../element/decoders.js').Decoders} */
export const decoders = {
  count: Math.min(Math.max(navigator.hardwareConcurrency - 2, 2), 6),
  wasm: new URL('../foreign-engine_bg.wasm', import.meta.url),
  script: import.meta.resolve('./decoder.js'),
  construct: () => new Worker(new URL('./decoder.js', import.meta.url), { type: 'module' }),
};

export class ForeignDataset {
  /** What the engine is to take for the manifest. That of a local file changes while it is read. */
  manifest = '';
  /** Whether it will change no more. */
  isComplete = true;

  #address;
  #owner;
  #signal;
  /** @type {import('./local-file.js').LocalFile | undefined} */
  #file;

  /** @param {Address} address @param {Owner} owner @param {AbortSignal} signal The end of the session. */
  constructor(address, owner, signal) {
    this.#address = address;
    this.#owner = owner;
    this.#signal = signal;
  }

  /** Loads the engine, and says how that is to fetch. @param {Transport} web */
  async load(web) {
    const { loader, opening, failed } = this.#owner;
    const { file } = this.#address;
    const [wasm, local] = await Promise.all([
      loader.wasm(decoders.wasm, this.#signal, failed, opening),
      file && loader.module(() => import('./local-file.js'), this.#signal, failed),
    ]);
    await (started ??= init({ module_or_path: wasm }));
    if (file && local) this.#file = new local.LocalFile(file, this.#address.name);
    const module = /** @type {typeof import('../engine.js')} */ (/** @type {unknown} */ (bindings));
    return { module, transport: /** @type {Transport} */ (this.#file ?? web) };
  }

  /**
   * Resolves when there is a manifest.
   * @param {import('../engine.js').Connection} connection
   * @param {() => void} changed Told of each later one.
   * @param {(error: unknown) => void} failed Told if the rest of a local file cannot be read.
   */
  async open(connection, changed, failed) {
    const { loader, network } = this.#owner;
    if (this.#file && !(await this.#file.isCopc())) {
      const wasm = await loader.wasm(decoders.wasm);
      return new Promise((resolve, reject) => {
        /** @param {string} manifest @param {boolean} isComplete */
        const described = (manifest, isComplete) => {
          Object.assign(this, { manifest, isComplete });
          resolve(changed());
        };
        this.#file?.rank(loader, wasm, this.#signal, described).catch((error) => (this.manifest ? failed : reject)(error));
      });
    }
    const { name } = this.#address;
    const describe = () => bindings.describe(/** @type {never} */ (connection), name);
    this.manifest = await network.keepTrying(describe, this.#signal, this.#owner.failed);
  }

  /** Outlines the members of a catalogue. @param {Record<string, any>} manifest */
  async showMembers({ foreign }) {
    /** @type {{ bounds: import('../clod-viewer.js').Box }[] | undefined} */
    const members = foreign?.members?.list;
    if (!members) return;
    const { loader, stage, viewer } = this.#owner;
    const { showOutlines } = await loader.module(() => import('./outlines.js'), this.#signal);
    showOutlines(viewer, stage, members.map(({ bounds }) => bounds), this.#signal);
  }
}
