// Where a site is, and what goes with each request to it. Nothing of that goes anywhere else.

export class Address {
  #manifest;
  #folder;
  #access;

  /**
   * @param {URL} url The manifest, or the folder that holds it.
   * @param {{ headers: Record<string, string>, crossOrigin: string | null }} access Read at each request, so
   *   that a token can be renewed.
   */
  constructor(url, access) {
    this.#manifest = url.pathname.endsWith('/') ? new URL(`clod.json${url.search}`, url) : url;
    this.#folder = new URL('.', url);
    this.#access = access;
  }

  get href() {
    return this.#manifest.href;
  }

  /**
   * @param {string} path
   * @returns {{ url: string, headers: Record<string, string>, credentials: RequestCredentials }}
   */
  #locate(path) {
    const url = new URL(path === 'clod.json' ? this.#manifest : path, this.#folder);
    if (!url.href.startsWith(this.#folder.href)) return { url: url.href, headers: {}, credentials: 'omit' };
    url.search ||= this.#manifest.search;
    const credentials = this.#access.crossOrigin === 'use-credentials' ? 'include' : 'same-origin';
    return { url: url.href, headers: { ...this.#access.headers }, credentials };
  }

  /** @param {string} path @param {RequestInit} init */
  toRequest(path, init) {
    const { url, headers, credentials } = this.#locate(path);
    // On a redirect to another host, browsers drop Authorization but pass on every other header.
    const mightLeak = Object.keys(headers).some((name) => name.toLowerCase() !== 'authorization');
    const request = new Request(url, { credentials, redirect: mightLeak ? 'error' : 'follow', ...init });
    for (const [name, value] of Object.entries(headers)) request.headers.set(name, value);
    return request;
  }

  /**
   * A script cannot tell a refusal by CORS from a dead network, except by asking without reading the answer.
   * @param {string} path
   */
  async answersOpaquely(path) {
    const { url, credentials } = this.#locate(path);
    const signal = AbortSignal.timeout(5000);
    const probe = fetch(url, { method: 'HEAD', mode: 'no-cors', cache: 'no-store', credentials, signal });
    return probe.then(({ type }) => type === 'opaque').catch(() => false);
  }
}
