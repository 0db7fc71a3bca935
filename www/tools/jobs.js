// Hands jobs to the query module, and reads the site for them.

/** @import { ClodViewer } from '../clod-viewer.js' */
/** @import { Job } from './service.js' */

/**
 * @typedef {object} Options
 * @property {AbortSignal} [signal] Stops the job, whose promise then rejects with the signal's reason.
 * @property {(fraction: number) => void} [onProgress]
 */

/** As many as a browser opens to one host; more would only queue before the viewer's own requests. */
const REQUESTS_AT_ONCE = 6;

/** @type {Promise<(job: Job, port: MessagePort) => void> | undefined} */
let service;

/** A worker where the page allows one, or else the page's own thread. */
async function startService() {
  // A worker's script must come from the page's origin, though what it imports need not.
  const relay = new Blob([`import ${JSON.stringify(import.meta.resolve('./worker.js'))};`], { type: 'text/javascript' });
  const script = URL.createObjectURL(relay);
  try {
    // Bundlers know a worker only when it is written in just this way.
    const worker = import.meta.url.startsWith(`${location.origin}/`)
      ? new Worker(new URL('./worker.js', import.meta.url), { type: 'module' })
      : new Worker(script, { type: 'module' });
    await new Promise((onmessage, onerror) => Object.assign(worker, { onmessage, onerror }));
    return (/** @type {Job} */ job, /** @type {MessagePort} */ port) => worker.postMessage(job, [port]);
  } catch {
    return (await import('./service.js')).serve;
  } finally {
    URL.revokeObjectURL(script);
  }
}

/**
 * @param {ClodViewer} viewer
 * @param {Parameters<ClodViewer['read']>[0][]} ranges
 * @param {AbortSignal} [signal]
 */
async function readAll(viewer, ranges, signal) {
  /** @type {Uint8Array[]} */
  const answers = [];
  const unread = ranges.entries();
  const readInTurn = async () => {
    for (const [index, range] of unread) {
      signal?.throwIfAborted();
      answers[index] = await viewer.read(range);
    }
  };
  await Promise.all(Array.from({ length: REQUESTS_AT_ONCE }, readInTurn));
  return answers;
}

/**
 * Runs a tool of viewer/tools/ on the site that an element shows.
 * @param {string} tool
 * @param {ClodViewer} viewer
 * @param {object} request
 * @param {Options} [options]
 * @returns {Promise<any>}
 */
export async function runJob(tool, viewer, request, { signal, onProgress } = {}) {
  if (!viewer.site) throw new Error('No site is open.');
  const job = { tool, manifest: JSON.stringify(viewer.site.manifest), request: JSON.stringify(request) };
  const start = await (service ??= startService().catch((error) => {
    service = undefined;
    throw error;
  }));
  signal?.throwIfAborted();

  const { port1: port, port2 } = new MessageChannel();
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal?.reason);
    signal?.addEventListener('abort', abort);
    port.onmessage = async ({ data: { call, argument, ticket, result, error } }) => {
      if (!call) {
        port.close();
        signal?.removeEventListener('abort', abort);
        return error === undefined ? resolve(result) : reject(new Error(error));
      }
      try {
        // The job ends at its first call that fails.
        signal?.throwIfAborted();
        if (call === 'progress') onProgress?.(argument);
        const value = call === 'read' ? await readAll(viewer, JSON.parse(argument), signal) : [];
        port.postMessage({ ticket, value }, value.map((bytes) => bytes.buffer));
      } catch (failure) {
        port.postMessage({ ticket, error: failure instanceof Error ? failure.message : String(failure) });
      }
    };
    start(job, port2);
  });
}
