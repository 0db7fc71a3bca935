// Runs one job of the query module for the page at the other end of a port.

import init, * as queries from '../queries.js';

/** @typedef {Pick<typeof queries, 'estimate' | 'download' | 'corridor' | 'groundLine' | 'volume' | 'section'>} Tools */
/** @typedef {{ tool: keyof Tools, manifest: string, request: object, wasm: WebAssembly.Module }} Job */

/** @type {Promise<unknown> | undefined} */
let loading;

/**
 * Sends `{call, argument, ticket}` for what it needs from the page, and ends with `{result}` or `{error}`.
 * @param {Job} job
 * @param {MessagePort} port
 */
export async function serve({ tool, manifest, request, wasm }, port) {
  /** @type {Map<number, (answer: { value?: any, error?: string }) => void>} */
  const waiting = new Map();
  let tickets = 0;
  port.onmessage = ({ data }) => {
    waiting.get(data.ticket)?.(data);
    waiting.delete(data.ticket);
  };
  /** @type {(call: string) => (argument: unknown) => Promise<any>} */
  const ask = (call) => (argument) =>
    new Promise((resolve, reject) => {
      waiting.set(++tickets, ({ value, error }) => (error === undefined ? resolve(value) : reject(new Error(error))));
      port.postMessage({ call, argument, ticket: tickets });
    });
  try {
    await (loading ??= init({ module_or_path: wasm }));
    const result = await queries[tool](manifest, request, { read: ask('read'), progress: ask('progress') });
    port.postMessage({ result });
  } catch (error) {
    port.postMessage({ error: error instanceof Error ? error.message : String(error) });
  }
}
