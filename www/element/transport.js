// Sends the requests of viewer/src/web/host.rs, and finds out what the browser will not say about them.

import { openingsInManifest, openingsInPage } from './openings.js';
import { StoredRanges } from './storage.js';
import { heedAnswer, isThrottled, waitForTurn } from './throttle.js';

/** @import { Address } from './address.js' */
/** @import { Network } from './network.js' */

const PROBE_MILLISECONDS = 5000;

/** @param {string} path */
const folderOf = (path) => path.slice(0, path.lastIndexOf('/') + 1);

/** A pack is named by its hash, so it never changes. @param {string} path */
const isPack = (path) => /^packs\/[0-9a-f]{32}\.bin$/.test(path);

/**
 * Chromium's HTTP cache lets one range of a file through at a time. Other browsers are left to their usual mode, since
 * `no-store` adds headers, for which some would ask another origin's leave.
 */
const locksRanges = () => navigator.userAgent.includes('Chrome/');

/** What makes two requests the same. @param {Request} request */
const identityOf = ({ url, headers, credentials }) => JSON.stringify([url, [...headers], credentials]);

export class Transport {
  #address;
  #network;
  /** The site's folders from which a file has come, so that no password will be asked for them. */
  #admitted = new Set();
  /** Requests that went out before the engine made them. @type {Map<string, { answer: Promise<Response>, life: AbortController }>} */
  #early = new Map();
  /** Until the engine asks for points itself. */
  #isEarly = true;
  /** It stays set, for the answers that are still on their way when the page takes a header back. */
  #hasSentCredentials = false;
  #lastHeard = 0;
  /** The host's protocol, which is empty if the browser may not tell. @type {string | undefined} */
  #protocol;
  /** @type {StoredRanges | undefined} */
  #storage;
  /** @type {Promise<boolean> | undefined} */
  #isPublic;

  /** @param {Address} address @param {Network} network */
  constructor(address, network) {
    this.#address = address;
    this.#network = network;
  }

  close() {
    this.#isEarly = false;
    this.#dropEarly();
    this.#storage?.flush();
  }

  /** Asks for the manifest and the first points while the engine is on its way. */
  startEarly() {
    /** @param {import('./openings.js').Opening} opening */
    const open = async ({ pack, start, end }) => {
      const path = `packs/${pack}.bin`;
      // The layer of a relayed dataset has an empty opening.
      if (start >= end || !isPack(path)) return;
      if (await this.#storageFor(path)?.holdsSomeOf([this.#urlOf(path), start, end])) return;
      if (this.#isEarly) this.sendEarly(path, `bytes=${start}-${end - 1}`, 'default');
    };
    const start = async () => {
      const answer = this.sendEarly('clod.json', undefined, 'no-cache');
      if (!this.#hasSentCredentials) this.#openStorage();
      const hinted = Promise.all(openingsInPage(this.#address.href).map(open));
      const named = answer.then(async (it) => Promise.all(openingsInManifest(await it.clone().json()).map(open)));
      await Promise.all([hinted, named]);
    };
    // The engine will meet the same fault, and say what it is.
    start().catch(() => {});
  }

  /**
   * Aborts `attempt` if no answer has begun and the host has been silent for `patience` milliseconds, unless the
   * visitor is typing a password.
   * @param {string} path @param {string | undefined} range @param {RequestCache} cache
   * @param {AbortController} attempt @param {number} patience
   */
  send(path, range, cache, attempt, patience) {
    const request = this.#request(path, range, cache, attempt.signal);
    const host = new URL(request.url).origin;
    if (range) this.#isEarly = false;
    const send = async () => {
      const [sent, response] = [performance.now(), await this.#answerTo(request, path, attempt, patience)];
      heedAnswer(host, response, sent);
      return response;
    };
    return isThrottled(host) ? waitForTurn(host, attempt.signal).then(send) : send();
  }

  /** @param {Request} request @param {string} path @param {AbortController} attempt @param {number} patience */
  #answerTo(request, path, attempt, patience) {
    const { credentials } = request;
    const early = this.#early.size > 0 ? this.#early.get(identityOf(request)) : undefined;
    if (early) {
      this.#early.delete(identityOf(request));
      attempt.signal.addEventListener('abort', () => early.life.abort());
    }
    const { unanswered } = this.#network;
    const giveUp = async () => {
      const mayAsk = credentials !== 'omit' && !this.#admitted.has(folderOf(path));
      // A request without credentials opens no dialog.
      const isAsking = mayAsk && (await this.#probe(path, { credentials: 'omit' }, patience))?.status === 401;
      if (unanswered.delete(attempt) && !isAsking) attempt.abort();
    };
    const stopWaiting = this.#afterSilence(patience, giveUp);
    unanswered.add(attempt);
    return (early?.answer ?? fetch(request)).finally(() => {
      stopWaiting();
      unanswered.delete(attempt);
    });
  }

  /** The same for an answer that has begun. Returns the way to stop. @param {AbortController} attempt @param {number} patience */
  watch(attempt, patience) {
    return this.#afterSilence(patience, () => attempt.abort());
  }

  /** Some bytes have come. */
  heard() {
    this.#lastHeard = performance.now();
  }

  /** Whether the host speaks HTTP/2 or 3. Most that have TLS do, and another origin need not say. */
  isMultiplexed() {
    const { href } = this.#address;
    if (!href.startsWith('https:')) return false;
    this.#protocol ??= /** @type {PerformanceResourceTiming[]} */ (performance.getEntriesByName(href)).at(-1)?.nextHopProtocol;
    return !this.#protocol?.startsWith('http/1');
  }

  /**
   * The pieces of a range that are in the browser's storage. With `fresh`, they are deleted.
   * @param {string} path @param {number} start @param {number} end @param {boolean} fresh
   */
  async stored(path, start, end, fresh) {
    const storage = this.#storageFor(path);
    if (fresh) storage?.forget([this.#urlOf(path), start, end]);
    return storage?.read([this.#urlOf(path), start, end]) ?? [];
  }

  /**
   * Keeps bytes of a pack for later visits, if anyone may have them.
   * @param {string} path @param {Response} response @param {number} start
   * @param {Uint8Array<ArrayBuffer>} bytes They last only for this call.
   */
  store(path, response, start, bytes) {
    const storage = this.#storageFor(path);
    if (!storage || /\b(private|no-store)\b/i.test(response.headers.get('cache-control') ?? '')) return;
    const [url, copy] = [this.#urlOf(path), bytes.slice()];
    this.#isPublic ??= this.#isOpenToAll(path, response);
    this.#isPublic.then((isPublic) => isPublic && storage.keep([url, start, start + copy.length], copy));
  }

  postponeStoring() {
    this.#storage?.postpone();
  }

  /** @param {string} path */
  worked(path) {
    // The engine asks for all its openings at once, so the others are of hidden layers or another build.
    if (isPack(path)) this.#dropEarly();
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
    const otherwise = this.#address.isForeign ? ' “clod view” with its address shows it without that.' : '';
    if (needs.length > 0) return `The server must ${needs.join('; and ')}.${otherwise}`;
    // Nothing is wrong any more: the network has just come back.
    return undefined;
  }

  /** @param {string} path */
  #urlOf(path) {
    return this.#address.locate(path).url.href;
  }

  /** @param {string} path @param {string | undefined} range @param {RequestCache} cache @param {AbortSignal} signal */
  #request(path, range, cache, signal) {
    const { url, headers, credentials } = this.#address.locate(path);
    // On a redirect to another host, browsers drop Authorization but pass on every other header.
    const redirect = [...headers.keys()].some((name) => name !== 'authorization') ? 'error' : 'follow';
    this.#hasSentCredentials ||= this.#address.hasCredentials;
    if (range) headers.set('range', range);
    if (range && (isPack(path) || this.#address.isForeign) && locksRanges()) cache = 'no-store';
    return new Request(url, { headers, credentials, redirect, cache, signal });
  }

  /**
   * Sends a request that the engine will make. Its answer must be cloned to be read.
   * @param {string} path @param {string | undefined} range @param {RequestCache} cache
   */
  sendEarly(path, range, cache) {
    const life = new AbortController();
    const request = this.#request(path, range, cache, life.signal);
    const early = this.#early.get(identityOf(request)) ?? { answer: fetch(request), life };
    this.#early.set(identityOf(request), early);
    early.answer.catch(() => this.#early.delete(identityOf(request)));
    return early.answer;
  }

  #dropEarly() {
    for (const { life } of this.#early.values()) life.abort();
    this.#early.clear();
  }

  /**
   * On a slow line a request may only be waiting behind the others, so a byte of any counts.
   * @param {number} patience @param {() => void} act
   */
  #afterSilence(patience, act) {
    const check = () => {
      const left = this.#lastHeard + patience - performance.now();
      if (left > 0) timer = setTimeout(check, left);
      else act();
    };
    let timer = setTimeout(check, patience);
    return () => clearTimeout(timer);
  }

  /** @param {string} path */
  #storageFor(path) {
    if (!isPack(path) || this.#hasSentCredentials || this.#address.hasCredentials) return null;
    return this.#openStorage();
  }

  /** The site's folder is not certain until its manifest has been found. */
  #openStorage() {
    const folder = this.#urlOf('packs/');
    return this.#storage?.folder === folder ? this.#storage : (this.#storage = new StoredRanges(folder));
  }

  /**
   * To the page's own origin, the browser sends cookies and passwords unseen. So this asks without them.
   * @param {string} path @param {Response} response
   */
  async #isOpenToAll(path, response) {
    if (this.#address.locate(path).url.origin !== origin) return true;
    const plain = await this.#probe(path, { credentials: 'omit' });
    // A sign-in page may come with any status.
    const isSame = plain?.url === response.url && plain.headers.get('content-type') === response.headers.get('content-type');
    return isSame && plain.ok;
  }

  /** @param {string} path @param {RequestInit} init @param {number} milliseconds */
  #probe(path, init, milliseconds = PROBE_MILLISECONDS) {
    const signal = AbortSignal.timeout(milliseconds);
    return fetch(this.#address.locate(path).url, { method: 'HEAD', cache: 'no-store', signal, ...init }).catch(() => null);
  }
}
