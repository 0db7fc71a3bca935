// Gives an engine workers, which decode its points and fit their shapes.

import { startWorker } from '../start-worker.js';

/** @import { Loader } from '../clod-viewer.js' */
/** @import { Engine } from '../engine.js' */

/** With two, a slice need not wait behind the fitting of a block. */
const WORKERS = 2;

/**
 * The engine ends them when it is freed.
 * @param {Loader} loader
 * @param {() => Engine | null} engine Null once it is closed.
 */
export async function startDecoders(loader, engine) {
  const wasm = await loader.wasm(new URL('../engine_bg.wasm', import.meta.url));
  const construct = () => new Worker(new URL('./worker.js', import.meta.url), { type: 'module' });
  for (let id = 0; id < WORKERS; id++) {
    const worker = await startWorker(import.meta.resolve('./worker.js'), construct);
    if (!engine()) return worker.terminate();
    worker.postMessage(wasm);
    worker.onmessage = ({ data }) => engine()?.takeAnswer(id, data);
    worker.onerror = (event) => {
      event.preventDefault();
      engine()?.removeWorker(id);
    };
    engine()?.addWorker(id, { send: (task) => worker.postMessage(task, [task.buffer]), end: () => worker.terminate() });
  }
}
