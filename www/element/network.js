// The network's state, and the one retry policy for all that an element fetches: code, manifest, points and queries.
//
// A request that fails is tried again at once, a few times. If that does not help, whoever needs it waits: for
// a timer, the browser's word that it is online, another request's success, or the visitor's Retry.

/** With one request in four failing, all of these fail once in a million. */
const QUICK_TRIES = 10;

/** Milliseconds of nothing but failures, after which the visitor is told. */
const WARNING_MILLISECONDS = 2000;

/** An error that waiting may cure has `isTransient`. @typedef {Error & { code: string, isTransient?: boolean }} Failure */

/** @param {string} code @param {string} message @param {boolean} isTransient @returns {Failure} */
export const codedError = (code, message, isTransient = false) => Object.assign(new Error(message), { code, isTransient });

/** @param {unknown} cause @returns {Failure} */
export function withCode(cause) {
  const isKnown = cause instanceof Error && 'code' in cause && typeof cause.code === 'string';
  return isKnown ? /** @type {Failure} */ (cause) : codedError('internal', `The viewer has stopped (${cause}). Reload the page.`);
}

/** @param {unknown} error @returns {error is Failure} */
export const isTransient = (error) => error instanceof Error && 'isTransient' in error && error.isTransient === true;

/** @param {number} rounds */
const waitAfter = (rounds) => (rounds < 30 ? Math.min(1000 * rounds, 3000) : 15_000);

export class Network {
  /** What is being fetched, and the failure that holds it up. @type {Map<object, Failure | null>} */
  #needs = new Map();
  /** @type {Set<() => void>} */
  #waiting = new Set();
  /** Requests that have had no answer yet. @type {Set<AbortController>} */
  unanswered = new Set();
  /** The time of the first failure since a success. @type {number | null} */
  #failingSince = null;
  #isDown = false;
  #owner;

  /** @param {{ changed(): void, interrupted(failure: Failure): void }} owner */
  constructor(owner) {
    this.#owner = owner;
  }

  /** What holds something up, once the quick tries have run out. */
  get failure() {
    return [...this.#needs.values()].find(Boolean) ?? null;
  }

  get isFailing() {
    const isOverdue = this.#failingSince !== null && performance.now() - this.#failingSince >= WARNING_MILLISECONDS;
    return this.failure !== null || (isOverdue && this.#needs.size > 0);
  }

  /** Says whether someone has more to fetch. @param {object} who @param {boolean} isInNeed */
  need(who, isInNeed) {
    if (this.#needs.has(who) === isInNeed) return;
    if (!isInNeed) this.#needs.delete(who);
    // Failures that no one waits on any more say little about the next request.
    if (this.#needs.size === 0) [this.#isDown, this.#failingSince] = [false, null];
    if (isInNeed) this.#needs.set(who, null);
    this.#owner.changed();
  }

  /** Pauses after a failed try, and says whether to make another. @param {number} failures */
  async mayRetry(failures) {
    if (this.#failingSince === null) setTimeout(() => this.#owner.changed(), WARNING_MILLISECONDS + 50);
    this.#failingSince ??= performance.now();
    this.#isDown ||= failures >= QUICK_TRIES && this.#needs.size > 0;
    if (this.#isDown || failures >= QUICK_TRIES) return false;
    await new Promise((wake) => setTimeout(wake, 25 << Math.min(failures, 5)));
    return true;
  }

  /** A request has been answered in full. */
  worked() {
    const wasDown = this.#isDown;
    if (!wasDown && this.#failingSince === null) return;
    [this.#isDown, this.#failingSince] = [false, null];
    if (wasDown) this.wake();
    this.#owner.changed();
  }

  /** Ends all waiting. */
  wake() {
    for (const wake of this.#waiting) wake();
  }

  /** Also gives up on the requests that hang, since they may have gone out on a connection that is dead. */
  retry() {
    if (this.isFailing) for (const request of this.unanswered) request.abort();
    this.wake();
  }

  /**
   * Makes attempts until one succeeds or fails for good.
   * @template T
   * @param {(underway: () => void) => Promise<T>} attempt A long one calls `underway` when bytes arrive.
   * @param {AbortSignal} [signal]
   * @param {(failure: Failure) => void} [beforeWait]
   */
  async keepTrying(attempt, signal, beforeWait) {
    const life = new AbortController();
    const listening = { signal: life.signal };
    /** @param {Failure | null} failure */
    const holdUp = (failure) => {
      if (!this.#needs.has(life) || this.#needs.get(life) === failure) return;
      this.#needs.set(life, failure);
      this.#owner.changed();
    };
    signal?.throwIfAborted();
    /** @type {Promise<never>} */
    const aborted = new Promise((_, reject) => signal?.addEventListener('abort', () => reject(signal.reason), listening));
    addEventListener('online', () => this.retry(), listening);
    this.need(life, true);
    try {
      for (let rounds = 1; ; rounds++) {
        try {
          return await Promise.race([attempt(() => holdUp(null)), aborted]);
        } catch (error) {
          if (!isTransient(error)) throw error;
          const isNews = this.failure?.code !== error.code;
          holdUp(error);
          const waited = this.#wait(waitAfter(rounds), life.signal);
          beforeWait?.(error);
          if (isNews) this.#owner.interrupted(error);
          await Promise.race([waited, aborted]);
        }
      }
    } finally {
      life.abort();
      this.need(life, false);
    }
  }

  /** @param {number} milliseconds @param {AbortSignal} signal @returns {Promise<void>} */
  #wait(milliseconds, signal) {
    return new Promise((resolve) => {
      const wake = () => {
        clearTimeout(timer);
        this.#waiting.delete(wake);
        signal.removeEventListener('abort', wake);
        resolve();
      };
      const timer = setTimeout(wake, milliseconds);
      this.#waiting.add(wake);
      signal.addEventListener('abort', wake);
    });
  }
}
