// Ranges of packs that outlast the page, so that a repeat visit needs no network for them.
//
// The HTTP cache cannot do this: Chromium's lets one range of a file through at a time, and transport.js goes past
// it. IndexedDB is used and not the Cache API, which insecure origins lack, and which has no transactions to hold
// two tabs to one bound. Storage may be refused, full or stuck, and then it simply holds nothing. What it gives is
// checked like any bytes from the network.

/** @typedef {[url: string, start: number, end: number]} RangeKey */

/** For all sites that the pages of one origin show. */
const MOST_STORED_BYTES = 256e6;

/** A range counts as at least this long, which bounds their number too. */
const LEAST_STORED_BYTES = 16e3;

/** To spare a moving camera's frames, writing waits for this many milliseconds of rest, or for this many bytes. */
const QUIET_MILLISECONDS = 300;
const BACKLOG_BYTES = 32e6;

/** Milliseconds after which the network is asked in place of a storage that does not answer. */
const STORAGE_PATIENCE = 1000;

/** @type {Promise<IDBDatabase> | undefined} */
let rangeDatabase;

/** @param {RangeKey} key */
const costOf = ([, start, end]) => Math.max(end - start, LEAST_STORED_BYTES);

/** @param {RangeKey} a @param {RangeKey} b */
const overlap = (a, b) => a[0] === b[0] && a[1] < b[2] && b[1] < a[2];

/** @template T @param {IDBRequest<T>} request @returns {Promise<T>} */
const resultOf = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

/** Gives undefined for what fails or is late. @template T @param {Promise<T>} reading @returns {Promise<T | undefined>} */
const ifPrompt = (reading) =>
  new Promise((resolve) => {
    const timer = setTimeout(resolve, STORAGE_PATIENCE, undefined);
    reading.then(resolve, () => resolve(undefined)).finally(() => clearTimeout(timer));
  });

async function openRangeDatabase() {
  const request = indexedDB.open('clod-viewer', 1);
  request.onupgradeneeded = () => {
    // Blobs, and the times of their last use, have the same keys. They are apart so that noting a use holds up no read.
    request.result.createObjectStore('ranges');
    request.result.createObjectStore('uses').createIndex('time', '');
    request.result.createObjectStore('totals');
  };
  const database = await resultOf(request);
  // The page or the visitor may delete it.
  database.onversionchange = database.onclose = () => {
    database.close();
    rangeDatabase = undefined;
  };
  return database;
}

/** @param {string[]} stores @param {IDBTransactionMode} [mode] */
const transactionOn = async (stores, mode) =>
  (await (rangeDatabase ??= openRangeDatabase())).transaction(stores, mode, { durability: 'relaxed' });

/**
 * Stores a range, or without a blob deletes it. Then deletes the longest unused, down to the bound.
 * @param {RangeKey} key @param {Blob | null} blob @param {(total: number) => number} boundFor
 */
async function replaceRange(key, blob, boundFor = () => MOST_STORED_BYTES) {
  const transaction = await transactionOn(['ranges', 'uses', 'totals'], 'readwrite');
  const [ranges, uses, totals] = ['ranges', 'uses', 'totals'].map((name) => transaction.objectStore(name));
  const write = async () => {
    let [total = 0, count] = await Promise.all([resultOf(totals.get('bytes')), resultOf(uses.count(key))]);
    const bound = boundFor(total);
    /** @param {RangeKey} key */
    const remove = (key) => {
      for (const store of [ranges, uses]) store.delete(key);
      total -= costOf(key);
    };
    if (count > 0) remove(key);
    if (blob) {
      ranges.put(blob, key);
      uses.put(Date.now(), key);
      total += costOf(key);
    }
    while (total > bound) remove(/** @type {RangeKey} */ (await resultOf(uses.index('time').getKey(IDBKeyRange.lowerBound(0)))));
    totals.put(total, 'bytes');
  };
  await new Promise((resolve, reject) => {
    transaction.oncomplete = resolve;
    transaction.onabort = () => reject(transaction.error);
    write().catch(() => transaction.error || transaction.abort());
  });
}

/** @param {RangeKey} key */
async function noteUse(key) {
  const uses = (await transactionOn(['uses'], 'readwrite')).objectStore('uses');
  // Another tab may have deleted it meanwhile.
  (await resultOf(uses.openCursor(key)))?.update(Date.now());
}

/** The stored ranges of one site. */
export class StoredRanges {
  /** The keys, by pack. With these at hand, a range that is not stored costs no wait. @type {Map<string, RangeKey[]>} */
  #keys = new Map();
  #listed;
  /** What is yet to be written. @type {{ key: RangeKey, bytes: Uint8Array<ArrayBuffer> }[]} */
  #backlog = [];
  #timer = 0;
  #isWriting = false;

  /** @param {string} folder The address that those of the site's packs start with. */
  constructor(folder) {
    this.folder = folder;
    const list = async () => {
      const uses = (await transactionOn(['uses'])).objectStore('uses');
      const keys = await resultOf(uses.getAllKeys(IDBKeyRange.bound([folder], [`${folder}\uffff`])));
      for (const key of keys) this.#add(/** @type {RangeKey} */ (key));
    };
    this.#listed = ifPrompt(list());
  }

  get #waitingBytes() {
    return this.#backlog.reduce((sum, { bytes }) => sum + bytes.length, 0);
  }

  /** @param {RangeKey} range */
  async holdsSomeOf(range) {
    await this.#listed;
    return this.#overlapping(range).length > 0;
  }

  /**
   * The stored pieces of a range, however the requests that brought them were cut.
   * @param {RangeKey} range @returns {Promise<{ start: number, bytes: Uint8Array }[]>}
   */
  async read(range) {
    await this.#listed;
    const reads = [];
    let [, next] = range;
    for (const key of this.#overlapping(range).sort((a, b) => a[1] - b[1])) {
      const [start, end] = [Math.max(next, key[1]), Math.min(range[2], key[2])];
      if (start < end) reads.push(this.#piece(key, start, end));
      next = Math.max(next, end);
    }
    return (await Promise.all(reads)).filter((piece) => piece !== null);
  }

  /** @param {RangeKey} key @param {Uint8Array<ArrayBuffer>} bytes */
  keep(key, bytes) {
    // Storage cannot keep up, or the range would push out too much.
    if (this.#waitingBytes + bytes.length > 2 * BACKLOG_BYTES) return;
    this.#backlog.push({ key, bytes });
    this.postpone();
  }

  /** Starts the wait for rest anew. */
  postpone() {
    if (this.#backlog.length === 0) return;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#writeWhileQuiet(), this.#waitingBytes > BACKLOG_BYTES ? 0 : QUIET_MILLISECONDS);
  }

  /** Writes all that is waiting. */
  async flush() {
    await Promise.all(this.#backlog.splice(0).map((it) => this.#write(it)));
  }

  /** Deletes all that has a byte of a range. @param {RangeKey} range */
  forget(range) {
    this.#backlog = this.#backlog.filter(({ key }) => !overlap(key, range));
    for (const key of this.#overlapping(range)) {
      this.#drop(key);
      replaceRange(key, null).catch(() => {});
    }
  }

  async #writeWhileQuiet() {
    this.#timer = 0;
    if (this.#isWriting) return;
    this.#isWriting = true;
    for (let next; this.#timer === 0 && (next = this.#backlog.shift()); ) await this.#write(next);
    this.#isWriting = false;
  }

  /** @param {{ key: RangeKey, bytes: Uint8Array<ArrayBuffer> }} range */
  async #write({ key, bytes }) {
    try {
      await replaceRange(key, new Blob([bytes]));
      this.#add(key);
    } catch (error) {
      // Without room, old ranges would stay for ever and keep all new ones out.
      const isFull = error instanceof DOMException && error.name === 'QuotaExceededError';
      if (isFull) await replaceRange(key, null, (total) => total / 2).catch(() => {});
    }
  }

  /** @param {RangeKey} key @param {number} start @param {number} end */
  async #piece(key, start, end) {
    const read = async () => {
      /** @type {Blob} */
      const blob = await resultOf((await transactionOn(['ranges'])).objectStore('ranges').get(key));
      return new Uint8Array(await blob.slice(start - key[1], end - key[1]).arrayBuffer());
    };
    const bytes = await ifPrompt(read());
    if (bytes?.length !== end - start) return (this.#drop(key), null);
    noteUse(key).catch(() => {});
    return { start, bytes };
  }

  /** @param {RangeKey} range */
  #overlapping(range) {
    return this.#keys.get(range[0])?.filter((key) => overlap(key, range)) ?? [];
  }

  /** @param {RangeKey} key */
  #add(key) {
    const keys = this.#keys.get(key[0]) ?? [];
    keys.push(key);
    this.#keys.set(key[0], keys);
  }

  /** @param {RangeKey} key */
  #drop(key) {
    this.#keys.set(key[0], this.#keys.get(key[0])?.filter((other) => other !== key) ?? []);
  }
}
