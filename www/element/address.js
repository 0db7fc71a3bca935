// Where a dataset is, and what goes with each request to it. Nothing of that goes anywhere else.

import { codedError } from './network.js';

/** Browsers refuse to fetch an address with a password, and no message may show one. @param {URL | string} url */
export const withoutPassword = (url) => Object.assign(new URL(url), { username: '', password: '' });

/** The address of a public bucket's folder on Amazon's own service. @param {string} src */
function ofBucket(src) {
  const [, bucket, key] = /^s3:\/\/([a-z0-9.-]+)(\/.*)?$/i.exec(src) ?? [];
  // Amazon's certificate does not cover a bucket with a dot in its name.
  const root = bucket?.includes('.') ? `https://s3.amazonaws.com/${bucket}` : `https://${bucket}.s3.amazonaws.com`;
  return bucket && root + (key ?? '').split('/').map(encodeURIComponent).join('/');
}

/** @param {URL} url */
function basicAuthorization({ username, password }) {
  // The URL has them as escaped UTF-8, and `btoa` takes a character for each byte.
  const bytes = `${username}:${password}`.replace(/%([0-9a-f]{2})/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
  return `Basic ${btoa(bytes)}`;
}

/** The names that tell of another format than the site. Any other JSON tells by what it holds. */
const FOREIGN_NAME = /(\.(la[sz]|vpc|geojson)|\/(ept\.json|metadata\.json|cloud\.js))$/i;

export class Address {
  /** Whether it is known to be no site. The files of such a dataset may lie anywhere on its origin. */
  isForeign;
  /** The visitor's own, at a `local:` address. @type {File | null} */
  file;
  #manifest;
  /** What else the manifest's address may be. @type {URL | null} */
  #otherwise = null;
  #access;
  /** @type {Record<string, string>} */
  #password = {};

  /**
   * @param {string} src The site's folder, its manifest or its page, or the first file of another dataset.
   * @param {string} base
   * @param {{ headers: Record<string, string>, crossOrigin: string | null }} access Read at each request, so
   *   that a token can be renewed.
   * @param {File | null} [file]
   */
  constructor(src, base, access, file = null) {
    const url = new URL(ofBucket(src.trim()) ?? src, base);
    this.file = url.protocol === 'local:' ? file : null;
    this.isForeign = Boolean(this.file) || FOREIGN_NAME.test(url.pathname);
    if (!this.file && !/^(https?|file):$/.test(url.protocol)) throw new TypeError('not a web address');
    // The end of such a password would be taken for the host, and be sent the rest.
    if (url.password && /@.*[/?#].*@/s.test(src)) throw new TypeError('an unescaped password');
    if (url.username || url.password) this.#password = { authorization: basicAuthorization(url) };
    const path = url.pathname.replace(/\/+$/, '').replace(/\/index\.html$/, '');
    const pathname = this.isForeign || /\/clod\.json\/*$|\.json$/.test(url.pathname) ? path : `${path}/clod.json`;
    this.#manifest = Object.assign(withoutPassword(url), { pathname, hash: '' });
    if (pathname !== path && url.pathname === path) this.#otherwise = Object.assign(withoutPassword(url), { hash: '' });
    this.#access = access;
  }

  get href() {
    return this.#manifest.href;
  }

  /** The path of the first file. */
  get name() {
    return this.#manifest.pathname.slice(this.#manifest.pathname.lastIndexOf('/') + 1);
  }

  /** Whether the page has given anything that may be a credential. What the browser adds by itself does not show here. */
  get hasCredentials() {
    const { headers, crossOrigin } = this.#access;
    const hasHeaders = Object.keys({ ...this.#password, ...headers }).length > 0;
    return hasHeaders || crossOrigin === 'use-credentials' || this.#manifest.search !== '';
  }

  /**
   * A name without a slash or `.json` at its end is most often a folder, but may be the manifest itself. This reads
   * the manifest, and settles which it is.
   * @param {() => Promise<string>} read
   */
  async findManifest(read) {
    try {
      return await read();
    } catch (failure) {
      if (!this.#otherwise || Reflect.get(Object(failure), 'code') === 'network') throw failure;
      const usual = this.#manifest;
      this.#manifest = this.#otherwise;
      return read().catch(() => {
        this.#manifest = usual;
        throw failure;
      });
    }
  }

  /**
   * @param {string} path
   * @returns {{ url: URL, headers: Headers, credentials: RequestCredentials }}
   */
  locate(path) {
    const folder = new URL('.', this.#manifest);
    const isFirst = path === 'clod.json' || path === this.name;
    const url = withoutPassword(new URL(isFirst ? this.#manifest : (ofBucket(path) ?? path), folder));
    if (!url.href.startsWith(this.isForeign ? `${folder.origin}/` : folder.href)) return { url, headers: new Headers(), credentials: 'omit' };
    url.search ||= this.#manifest.search;
    const headers = new Headers(this.#password);
    for (const [name, value] of Object.entries(this.#access.headers)) headers.set(name, value);
    return { url, headers, credentials: this.#access.crossOrigin === 'use-credentials' ? 'include' : 'same-origin' };
  }
}

/**
 * The address in a `src`, or why it is none.
 * @param {string} src @param {ConstructorParameters<typeof Address>[2]} access @param {File | null} [file]
 */
export function addressOf(src, access, file) {
  try {
    return new Address(src, document.baseURI, access, file);
  } catch {
    const shown = src.replace(/\/\/.*@/s, '//').split('?')[0];
    const advice = /\/\/.*@/s.test(src) ? ' Percent-encode any of @ / ? # in its password.' : '';
    return codedError('missing', `“${shown}” is not the address of a site.${advice}`);
  }
}
