// Hands jobs to the query module, and reads the site for them. A job waits for the network if that is down, and
// starts again on a site that is rebuilt under it.

import { dispatch } from './dispatch.js';

/** @import { ClodViewer } from '../clod-viewer.js' */
/** @import { Job, Tools } from './service.js' */

/** As many as a browser opens to one host; more would only queue before the viewer's own requests. */
const REQUESTS_AT_ONCE = 6;

/** How often a job runs before damage counts as the site's, and not as that of a cache or the network. */
const TRIES = 3;

/**
 * @param {ClodViewer} viewer
 * @param {Parameters<ClodViewer['read']>[0][]} ranges
 * @param {{ signal: AbortSignal, fresh: boolean }} options
 */
async function readAll(viewer, ranges, options) {
  /** @type {Uint8Array[]} */
  const answers = [];
  const unread = ranges.entries();
  const readInTurn = async () => {
    for (const [index, range] of unread) answers[index] = await viewer.read(range, options);
  };
  await Promise.all(Array.from({ length: REQUESTS_AT_ONCE }, readInTurn));
  return answers;
}

/**
 * Runs a tool of viewer/tools/ on the site that an element shows.
 * @template {keyof Tools} Tool
 * @param {Tool} tool
 * @param {ClodViewer} viewer
 * @param {Parameters<Tools[Tool]>[1]} request
 * @param {{ signal?: AbortSignal, onProgress?: (fraction: number) => void }} [options]
 * @returns {Promise<Awaited<ReturnType<Tools[Tool]>>>}
 */
export async function runJob(tool, viewer, request, { signal = new AbortController().signal, onProgress } = {}) {
  if (!viewer.site) throw new Error('No site is open.');
  const { url } = viewer.site;
  const [wasm] = await Promise.all([
    viewer.loader.wasm(new URL('../queries_bg.wasm', import.meta.url), signal),
    // The browser may hold all that the job reads of a build that is gone.
    viewer.refresh({ signal }),
  ]);
  let done = 0;
  const progress = (/** @type {number} */ fraction) => onProgress?.((done = Math.max(done, fraction)));
  for (let failures = 0; ; ) {
    /** @type {ClodViewer['site']} */
    const site = viewer.site;
    if (site?.url !== url) throw new DOMException('Another site has been opened.', 'AbortError');
    // A plain copy: a framework's proxy cannot be posted, and undefined members count as absent.
    const job = { tool, wasm, manifest: JSON.stringify(site.manifest), request: JSON.parse(JSON.stringify(request)) };
    try {
      return await runOnce(viewer, job, { signal, fresh: failures > 0 }, progress);
    } catch (error) {
      signal.throwIfAborted();
      const mayBeCured = () => /is damaged/.test(`${error}`) && ++failures < TRIES;
      if (viewer.site === site && !mayBeCured()) throw error;
    }
  }
}

/**
 * @param {ClodViewer} viewer
 * @param {Job} job
 * @param {{ signal: AbortSignal, fresh: boolean }} options
 * @param {(fraction: number) => void} onProgress
 */
function runOnce(viewer, job, options, onProgress) {
  const { signal } = options;
  signal.throwIfAborted();
  const { port1: port, port2 } = new MessageChannel();
  const outcome = new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason);
    signal.addEventListener('abort', abort);
    port.onmessage = async ({ data: { call, argument, ticket, result, error } }) => {
      if (!call) {
        port.close();
        signal.removeEventListener('abort', abort);
        return error === undefined ? resolve(result) : reject(new Error(error));
      }
      try {
        // The job ends at its first call that fails.
        signal.throwIfAborted();
        if (call === 'progress') onProgress(argument);
        const value = call === 'read' ? await readAll(viewer, argument, options) : [];
        port.postMessage({ ticket, value }, value.map((bytes) => bytes.buffer));
      } catch (failure) {
        port.postMessage({ ticket, error: failure instanceof Error ? failure.message : String(failure) });
      }
    };
  });
  return dispatch(viewer.loader, job, port2, outcome);
}
