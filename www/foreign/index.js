// Opens what is no site: COPC, EPT, Potree 2, a catalogue, or a visitor's own file.
//
// It takes an engine of its own, which has the readers. What that makes of the dataset stands in for a manifest.

/** @import { Address } from '../element/address.js' */
/** @import { Owner } from '../element/session.js' */
/** @import { Transport } from '../element/transport.js' */

/** Bytes in an early request, and milliseconds that the engine waits for those. */
const [LONGEST_EARLY, LONGEST_WAIT] = [4 << 20, 1000];

/** Their nodes take several times as long to decode as a site's slices. @type {import('../element/decoders.js').Decoders} */
export const decoders = {
  count: Math.min(Math.max(navigator.hardwareConcurrency - 2, 2), 6),
  wasm: new URL('../foreign-engine_bg.wasm', import.meta.url),
  script: import.meta.resolve('./decoder.js'),
  construct: () => new Worker(new URL('./decoder.js', import.meta.url), { type: 'module' }),
};

/** @param {Owner['loader']} loader @param {AbortSignal} signal @param {Owner['failed']} failed */
const loadBindings = (loader, signal, failed) => loader.module(() => import('../foreign-engine.js'), signal, failed);

/**
 * Asks for a dataset's first bytes while the engine is on its way: of COPC, all up to its root's points.
 * These are the ranges that formats/src/foreign/find.rs and sample.rs read. Any other would only be wasted.
 * @param {Transport} web @param {string} name
 */
async function fetchOpening(web, name) {
  if (!/\.la[sz]$/i.test(name)) return void web.sendEarly(name, undefined, 'default');
  /** @param {number} start @param {number} length */
  const ask = async (start, length) => {
    const answer =
      length <= LONGEST_EARLY && (await web.sendEarly(name, `bytes=${start}-${start + length - 1}`, 'default'));
    return answer && answer.status === 206 ? answer : Promise.reject(new Error('no range'));
  };
  const read = async (/** @type {number} */ start, /** @type {number} */ length) =>
    new DataView(await (await ask(start, length)).clone().arrayBuffer());
  const head = await read(0, 589);
  if (new TextDecoder().decode(head.buffer.slice(377, 381)) !== 'copc') return;
  const [start, length] = [469, 477].map((at) => Number(head.getBigUint64(at, true)));
  const [page] = await Promise.all([read(start, length), ask(0, head.getUint32(96, true))]);
  for (let at = 0; at < length; at += 32) {
    const isRoot = page.getInt32(at, true) === 0 && page.getInt32(at + 28, true) > 0;
    if (isRoot) return void ask(Number(page.getBigUint64(at + 16, true)), page.getInt32(at + 24, true)).catch(() => {});
  }
}

export class ForeignDataset {
  /** What the engine is to take for the manifest. That of a local file changes while it is read. */
  manifest = '';
  /** Whether it will change no more. */
  isComplete = true;
  /** Resolves when that is so, and rejects if it never will be. @type {Promise<void> | undefined} */
  whole;

  #address;
  #owner;
  #signal;
  /** Resolves when the last early request has gone out. @type {Promise<void> | undefined} */
  #asked;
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
    const { loader, failed } = this.#owner;
    const { file } = this.#address;
    // The engine will meet the same fault, and say what it is.
    if (!file) this.#asked = fetchOpening(web, this.#address.name).catch(() => {});
    const [bindings, wasm, local] = await Promise.all([
      loadBindings(loader, this.#signal, failed),
      loader.wasm(decoders.wasm, this.#signal, failed),
      file && loader.module(() => import('./local-file.js'), this.#signal, failed),
    ]);
    await loader.start(bindings, wasm);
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
        this.whole = this.#file?.rank(loader, wasm, this.#signal, described);
        this.whole?.catch((error) => (this.manifest ? failed : reject)(error));
      });
    }
    const { name } = this.#address;
    const bindings = await loadBindings(loader, this.#signal, this.#owner.failed);
    // Were the engine to overtake those requests, they would be made twice. It alone has a remedy for a stall.
    await Promise.race([this.#asked, new Promise((wake) => setTimeout(wake, LONGEST_WAIT))]);
    const describe = () => bindings.describe(/** @type {never} */ (connection), name);
    this.manifest = await network.keepTrying(describe, this.#signal, this.#owner.failed);
  }

  /** Lists the classes that the first points did not have, and says whether there were any. @param {Uint8Array} met */
  addClasses(met) {
    const site = this.#owner.site();
    const statistics = site?.manifest.layers[0].statistics;
    const unlisted = [...met].filter((value) => !site?.classes.includes(value));
    if (!site || !(statistics.columns.classification || statistics.columns.derived_class) || unlisted.length === 0)
      return false;
    const classes = { ...Object.fromEntries(unlisted.map((value) => [value, 1])), ...statistics.classes };
    this.#owner.opened({
      ...site.manifest,
      layers: [{ ...site.manifest.layers[0], statistics: { ...statistics, classes } }],
    });
    return true;
  }

  /** Outlines the members of a catalogue. @param {Record<string, any>} manifest */
  async showMembers({ foreign }) {
    /** @type {{ bounds: import('../clod-viewer.js').Box }[] | undefined} */
    const members = foreign?.members?.list;
    const { loader, element } = this.#owner;
    if (!members || !element) return;
    const { showOutlines } = await loader.module(() => import('./outlines.js'), this.#signal);
    showOutlines(
      element.viewer,
      element.stage,
      members.map(({ bounds }) => bounds),
      this.#signal,
    );
  }
}
