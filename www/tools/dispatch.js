// Runs jobs in a worker where the page allows one, or else on the page's own thread.
//
// WebAssembly never gives memory back, so the worker is ended once it has been idle for a while.

/** @import { Loader } from '../clod-viewer.js' */
/** @import { Job } from './service.js' */

/**
 * @typedef {object} Service
 * @property {(job: Job, port: MessagePort) => void} start
 * @property {Promise<never>} crashed
 * @property {() => void} end
 */

const IDLE_MILLISECONDS = 20_000;

/** @type {Promise<Service> | undefined} */
let service;
let running = 0;
let idleTimer = 0;

/** @param {Loader} loader @returns {Promise<Service>} */
async function startService(loader) {
  try {
    const construct = () => new Worker(new URL('./worker.js', import.meta.url), { type: 'module' });
    const worker = await loader.worker(import.meta.resolve('./worker.js'), construct);
    /** @type {Promise<never>} */
    const crashed = new Promise((_, reject) => {
      worker.onerror = (event) => {
        event.preventDefault();
        endService();
        reject(new Error(`The query stopped (${event.message}). A smaller selection needs less memory.`));
      };
    });
    return { start: (job, port) => worker.postMessage(job, [port]), crashed, end: () => worker.terminate() };
  } catch {
    const { serve } = await loader.module(() => import('./service.js'));
    return { start: serve, crashed: new Promise(() => {}), end() {} };
  }
}

function endService() {
  service?.then(({ end }) => end()).catch(() => {});
  service = undefined;
}

/**
 * Starts a job, and settles as its `outcome` does, unless the worker crashes first.
 * @template T
 * @param {Loader} loader
 * @param {Job} job
 * @param {MessagePort} port
 * @param {Promise<T>} outcome
 * @returns {Promise<T>}
 */
export async function dispatch(loader, job, port, outcome) {
  clearTimeout(idleTimer);
  running++;
  const working = (service ??= startService(loader)).then(
    ({ start, crashed }) => (start(job, port), crashed),
    (error) => (endService(), Promise.reject(error)),
  );
  try {
    return await Promise.race([outcome, working]);
  } finally {
    if (--running === 0) idleTimer = setTimeout(endService, IDLE_MILLISECONDS);
  }
}
