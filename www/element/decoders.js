// Gives an engine workers, which decode its points and fit their shapes.
//
// Their script must be asked for before the points are. Chromium gives it a lower priority, so over HTTP/2 it would
// come after all of them.

import { engineWasmUrl } from './loading.js';

/** @import { CodeLoader } from './loading.js' */
/** @import { Engine } from './types.js' */

/**
 * The workers of one kind of engine.
 * @typedef {{ count: number, wasm: URL, script: string, construct: () => Worker }} Decoders
 */

/** With two, a slice need not wait behind the fitting of a block. @returns {Decoders} */
export const siteDecoders = () => ({
  count: 2,
  wasm: engineWasmUrl(),
  script: import.meta.resolve('../decoder/worker.js'),
  construct: () => new Worker(new URL('../decoder/worker.js', import.meta.url), { type: 'module' }),
});

/**
 * The engine ends them when it is freed. Until they have started, or if they cannot, it does their work itself.
 * @param {CodeLoader} loader
 * @param {Decoders} decoders
 * @param {() => Engine | null} engine Null once it is closed.
 * @param {Promise<unknown>} [opened] Resolves when the engine is there, or never will be.
 */
export function startDecoders(loader, { count, wasm, script, construct }, engine, opened) {
  /** @param {number} id */
  const start = async (id) => {
    const [module, worker] = [await loader.wasm(wasm), await loader.worker(script, construct)];
    worker.postMessage(module);
    await opened;
    if (!engine()) return worker.terminate();
    worker.onmessage = ({ data }) => engine()?.takeAnswer(id, data);
    worker.onerror = (event) => {
      event.preventDefault();
      engine()?.removeWorker(id);
    };
    engine()?.addWorker(id, { send: (task) => worker.postMessage(task, [task.buffer]), end: () => worker.terminate() });
  };
  for (let id = 0; id < count; id++) start(id).catch(() => {});
}
