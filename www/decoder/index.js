// Gives an engine a worker, which decodes its points and fits their shapes.

import { startWorker } from '../start-worker.js';

/** @import { Loader } from '../clod-viewer.js' */
/** @import { Engine } from '../engine.js' */

/**
 * The engine ends the worker when it is freed.
 * @param {Loader} loader
 * @param {() => Engine | null} engine Null once it is closed.
 */
export async function startDecoder(loader, engine) {
  const wasm = await loader.wasm(new URL('../engine_bg.wasm', import.meta.url));
  const construct = () => new Worker(new URL('./worker.js', import.meta.url), { type: 'module' });
  const worker = await startWorker(import.meta.resolve('./worker.js'), construct);
  if (!engine()) return worker.terminate();
  worker.postMessage(wasm);
  worker.onmessage = ({ data }) => engine()?.takeAnswer(data);
  worker.onerror = (event) => {
    event.preventDefault();
    engine()?.setWorker(undefined);
  };
  engine()?.setWorker({ send: (task) => worker.postMessage(task, [task.buffer]), end: () => worker.terminate() });
}
