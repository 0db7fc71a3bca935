// Gives an engine workers, which decode its points and fit their shapes.
//
// Their script must be asked for before the points are. Chromium gives it a lower priority, so over HTTP/2 it would
// come after all of them.

import { engineWasmUrl } from './loading.js';

/** @import { CodeLoader } from './loading.js' */
/** @import { Engine } from './types.js' */

/** With two, a slice need not wait behind the fitting of a block. */
const DECODERS = 2;

/**
 * The engine ends them when it is freed. Until they have started, or if they cannot, it does their work itself.
 * @param {CodeLoader} loader
 * @param {() => Engine | null} engine Null once it is closed.
 */
export function startDecoders(loader, engine) {
  for (let id = 0; id < DECODERS; id++) startDecoder(id, loader, engine).catch(() => {});
}

/** @param {number} id @param {CodeLoader} loader @param {() => Engine | null} engine */
async function startDecoder(id, loader, engine) {
  const construct = () => new Worker(new URL('../decoder/worker.js', import.meta.url), { type: 'module' });
  const wasm = await loader.wasm(engineWasmUrl());
  const worker = await loader.worker(import.meta.resolve('../decoder/worker.js'), construct);
  if (!engine()) return worker.terminate();
  worker.postMessage(wasm);
  worker.onmessage = ({ data }) => engine()?.takeAnswer(id, data);
  worker.onerror = (event) => {
    event.preventDefault();
    engine()?.removeWorker(id);
  };
  engine()?.addWorker(id, { send: (task) => worker.postMessage(task, [task.buffer]), end: () => worker.terminate() });
}
