// Hands jobs to the query module, and reads the site for them.

import { employ } from './employ.js';

/** @import { ClodViewer } from '../clod-viewer.js' */

/**
 * @typedef {object} Options
 * @property {AbortSignal} [signal] Stops the job, whose promise then rejects with the signal's reason.
 * @property {(fraction: number) => void} [onProgress]
 */

/** As many as a browser opens to one host; more would only queue before the viewer's own requests. */
const REQUESTS_AT_ONCE = 6;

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
  signal?.throwIfAborted();

  const { port1: port, port2 } = new MessageChannel();
  const outcome = new Promise((resolve, reject) => {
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
  });
  return employ(job, port2, outcome);
}
