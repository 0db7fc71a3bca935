// Sends the requests of viewer/src/web/host.rs, and finds out what the browser will not say about them.

/** @import { Address } from './address.js' */
/** @import { Network } from './network.js' */

const PROBE_MILLISECONDS = 5000;

/** @param {string} path */
const folderOf = (path) => path.slice(0, path.lastIndexOf('/') + 1);

export class Transport {
  #address;
  #network;
  /** The site's folders from which a file has come, so that no password will be asked for them. */
  #admitted = new Set();

  /** @param {Address} address @param {Network} network */
  constructor(address, network) {
    this.#address = address;
    this.#network = network;
  }

  /**
   * Aborts `attempt` if no answer has begun after `patience` milliseconds, unless the visitor is typing a password.
   * @param {string} path @param {string | undefined} range @param {RequestCache} cache
   * @param {AbortController} attempt @param {number} patience
   */
  send(path, range, cache, attempt, patience) {
    const { url, headers, credentials } = this.#address.locate(path);
    // On a redirect to another host, browsers drop Authorization but pass on every other header.
    const redirect = [...headers.keys()].some((name) => name !== 'authorization') ? 'error' : 'follow';
    if (range) headers.set('range', range);
    const request = new Request(url, { headers, credentials, redirect, cache, signal: attempt.signal });
    const { unanswered } = this.#network;
    const giveUp = async () => {
      const mayAsk = credentials !== 'omit' && !this.#admitted.has(folderOf(path));
      // A request without credentials opens no dialog.
      const isAsking = mayAsk && (await this.#probe(path, { credentials: 'omit' }, patience))?.status === 401;
      if (unanswered.delete(attempt) && !isAsking) attempt.abort();
    };
    const timer = setTimeout(giveUp, patience);
    unanswered.add(attempt);
    return fetch(request).finally(() => {
      clearTimeout(timer);
      unanswered.delete(attempt);
    });
  }

  /** @param {string} path */
  worked(path) {
    this.#admitted.add(folderOf(path));
    this.#network.worked();
  }

  /** @param {number} failures */
  mayRetry(failures) {
    return this.#network.mayRetry(failures);
  }

  /**
   * What the host must change, if it is CORS that keeps its answers from the page. A script cannot tell that from a
   * dead network, except by asking in other ways.
   * @param {string} path
   */
  async corsAdvice(path) {
    const { url, headers, credentials } = this.#address.locate(path);
    if (url.origin === origin || !(await this.#probe(path, { mode: 'no-cors', credentials: 'omit' }))) return undefined;
    const plain = await this.#probe(path, { credentials: 'omit' });
    const names = [...headers.keys()].join(', ');
    const needs = [
      !plain && 'send an Access-Control-Allow-Origin header, also when it refuses a request or asks for a password',
      credentials === 'include' &&
        `answer with Access-Control-Allow-Credentials: true, and allow the origin ${origin} by name, since * does not count with cookies`,
      names &&
        `answer the browser's OPTIONS request with no password or redirect, and list ${names} and range in Access-Control-Allow-Headers`,
    ].filter(Boolean);
    if (needs.length > 0) return `The server must ${needs.join('; and ')}.`;
    // Nothing is wrong any more: the network has just come back.
    return undefined;
  }

  /** @param {string} path @param {RequestInit} init @param {number} milliseconds */
  #probe(path, init, milliseconds = PROBE_MILLISECONDS) {
    const signal = AbortSignal.timeout(milliseconds);
    return fetch(this.#address.locate(path).url, { method: 'HEAD', cache: 'no-store', signal, ...init }).catch(() => null);
  }
}
